"""What an analysis has to tell its reader, gathered as it goes."""

from dataclasses import dataclass, field

from labmts.analysis.uncertainty import Term


@dataclass
class Notes:
    """`corrections` has a sentence for each change to the data, and `terms` what stays uncertain."""

    corrections: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    provenance: dict[str, str] = field(default_factory=dict)
    terms: list[Term] = field(default_factory=list)
