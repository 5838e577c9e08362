"""What an analysis has to tell its reader, gathered as it goes."""

from dataclasses import dataclass, field


@dataclass
class Notes:
    corrections: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, str] = field(default_factory=dict)
