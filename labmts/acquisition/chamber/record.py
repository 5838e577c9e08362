"""What one process tells the next about the chamber: the scene, the horns, and a first move still to come."""

import time
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel

from labmts.drivers.stages.position_record import record_path, save_record
from labmts.model.instruments import StageSettings
from labmts.model.setup import Placement, Scene

_SUFFIX = ".chamber"


class ChamberRecord(BaseModel):
    """Without a file, the sample is mounted and the horns are at the main ranges. Times are since 1970."""

    version: Literal[1] = 1
    scene: Scene | None = "sample"
    placement: Placement | None = "main"
    displaced: bool = False
    """A person may have taken a horn from the main ranges, and none has said that it is back."""
    off_diagonal_s: float = 0.0
    """When the horns were last confirmed anywhere but on the diagonal."""
    first_move: str | None = None
    """Why the next move is to be announced."""
    tx_deg: float | None = None
    """Where the transmitter stood when the arm last moved."""
    motion: str = "receiver"
    """What the stage was then taken to turn. A turntable has no blind zone, so a slip here is dangerous."""
    incidence_deg: float | Literal["unknown"] | None = None
    """Where a set left the transmitter, if not at `geometry.tx_deg`."""
    polarisation: str | None = None
    """How a set left the horns turned, or "unknown"."""
    time_s: float = 0.0


def _read(path: Path) -> ChamberRecord:
    try:
        return ChamberRecord.model_validate_json(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return ChamberRecord()
    except (OSError, ValueError):
        return ChamberRecord(scene=None, placement=None, displaced=True)


def load_chamber(settings: StageSettings) -> ChamberRecord:
    """The record beside the stage's position. Its port may have been renamed, so newer ones count too."""
    path = record_path(settings).with_suffix(_SUFFIX)
    record = _read(path)
    others = () if settings.position_file else map(_read, path.parent.glob(f"*{_SUFFIX}"))
    for other in [one for one in others if one.time_s > record.time_s]:
        record.off_diagonal_s = max(record.off_diagonal_s, other.off_diagonal_s)
        record.first_move = record.first_move or other.first_move
        if other.incidence_deg is not None:
            record.incidence_deg = "unknown"
        if other.polarisation is not None:
            record.polarisation = "unknown"
        if other.displaced:
            record.placement, record.displaced = None, True
    return record


def save_chamber(record: ChamberRecord, settings: StageSettings) -> None:
    """A full disk must not strand the arm, and every run begins by having the horns confirmed."""
    record.time_s = time.time()
    with suppress(OSError):
        save_record(record, record_path(settings).with_suffix(_SUFFIX))
