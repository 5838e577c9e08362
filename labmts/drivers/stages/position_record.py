"""What one process tells the next about a stage: its zero, where it was, and whether that can be trusted."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Self, TypeAlias

import platformdirs
from pydantic import BaseModel, ConfigDict

from labmts._disk import replace_durably
from labmts.model.instruments import StageSettings
from labmts.model.tables import OnResume, Version2

_NOT_OF_THE_SCALE = {
    "port",
    "step_deg",
    "limits_deg",
    "tolerance_deg",
    "approach",
    "overshoot_deg",
    "settle_s",
}
Scale: TypeAlias = dict[str, str | int | float | None]


class PositionRecord(BaseModel):
    """Angles are the stage's own. Version 1 ends at `doubt`, and leaves the rest unknown."""

    model_config = ConfigDict(allow_inf_nan=False)

    version: Version2 = 2
    identity: str = ""
    shift_deg: float = 0.0
    """Added to the controller's reading. Few controllers can be told an arbitrary position."""
    span_deg: tuple[float, float] | None = None
    """The readings to expect: one value twice when at rest, or the two ends of the move under way."""
    in_use: bool = False
    """Still true in the file if the process was killed."""
    doubt: str | None = None
    serial_number: str = ""
    emulated: bool | None = None
    port: str | None = None
    scale: Scale = {}
    """The keys of [stage] that turned a reading into the arm's angle, as they were."""
    time_s: float | None = None
    """When it was written, in seconds since 1970."""

    @property
    def rest_deg(self) -> float | None:
        """The last reading, unless a move was under way."""
        return self.span_deg[0] if self.span_deg and self.span_deg[0] == self.span_deg[1] else None

    def rests_at(self, reading_deg: float, slack_deg: float) -> bool:
        return self.rest_deg is not None and abs(self.rest_deg - reading_deg) <= slack_deg

    def arm_deg(self, settings: StageSettings) -> float | None:
        """Where the arm was left, by the scale of that time. `settings` stands in for one not recorded."""
        if self.rest_deg is None:
            return None
        return round(settings.model_copy(update=self.scale).arm_deg(self.rest_deg + self.shift_deg), 9) + 0.0

    def dated(self, path: Path) -> Self:
        """Version 1 has only its file's date."""
        with suppress(OSError):
            return self.model_copy(update={"time_s": self.time_s or path.stat().st_mtime})
        return self


def scale_of(settings: StageSettings) -> Scale:
    """The keys that decide which angle of the arm a reading means. A new fixed key counts among them."""
    fields = StageSettings.model_fields.items()
    fixed = {key for key, field in fields if OnResume.FIXED in field.metadata}
    return settings.model_dump(include=fixed - _NOT_OF_THE_SCALE)


def changes(old: Scale, new: Scale, table: str = "") -> str:
    """The keys that both have and that differ, as part of a sentence. Empty if there are none."""

    def shown(value: str | float | None) -> str:
        return "not given" if value is None else f'"{value}"' if isinstance(value, str) else f"{value:.12g}"

    differing = (key for key in old if key in new and old[key] != new[key])
    return " and ".join(
        f"{table}{key} was {shown(old[key])} and is now {shown(new[key])}" for key in differing
    )


def record_path(settings: StageSettings) -> Path:
    if settings.position_file is not None:
        return settings.position_file
    folder = os.environ.get("LABMTS_STATE_DIR") or platformdirs.user_state_dir("labmts", appauthor=False)
    name = re.sub(r"\W+", "-", f"{settings.driver}-{settings.port}-{settings.address}-{settings.axis}")
    return Path(folder, f"{name}.json")


def load_record(path: Path) -> PositionRecord:
    try:
        return PositionRecord.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return PositionRecord()
    except (OSError, ValueError):
        return PositionRecord(doubt=f"The record of the stage's position, {path}, cannot be read.")


def other_records(settings: StageSettings) -> Iterator[PositionRecord]:
    """Those that this user has under other ports and drivers. A `position_file` stands alone."""
    own = record_path(settings)
    for path in () if settings.position_file else sorted(own.parent.glob("*.json")):
        if path != own:
            yield load_record(path).dated(path)


def save_record(record: BaseModel, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.new")
    scratch.write_text(record.model_dump_json(indent=1) + "\n", encoding="utf-8")
    replace_durably(scratch, path)
