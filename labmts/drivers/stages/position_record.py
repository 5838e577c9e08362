"""What one process tells the next about a stage: its zero, where it was, and whether that can be trusted."""

import os
import re
from pathlib import Path
from typing import Literal

import platformdirs
from pydantic import BaseModel, ConfigDict

from labmts.model.instruments import StageSettings


class PositionRecord(BaseModel):
    """Angles are the stage's own."""

    model_config = ConfigDict(allow_inf_nan=False)

    version: Literal[1] = 1
    identity: str = ""
    shift_deg: float = 0.0
    """Added to the controller's reading. Few controllers can be told an arbitrary position."""
    span_deg: tuple[float, float] | None = None
    """The readings to expect: one value twice when at rest, or the two ends of the move under way."""
    in_use: bool = False
    """Still true in the file if the process was killed."""
    doubt: str | None = None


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


def save_record(record: PositionRecord, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{path.name}.new")
    scratch.write_text(record.model_dump_json(indent=1) + "\n", encoding="utf-8")
    scratch.replace(path)
