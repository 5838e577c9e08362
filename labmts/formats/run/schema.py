"""The tables of a run file, and the records that they hold."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.setup import Placement, Scene, Setup

APPLICATION_ID = int.from_bytes(b"LMTS", "big")
VERSION = 1
BUSY_TIMEOUT_S = 30.0
EMULATED_WARNING = "These data come from emulated instruments: nothing was measured."

Role = Literal["angle", "drift_start", "drift_end"]
"""One of the sweep's own angles, or the reference angle at the start or the end of a pass."""

_TABLES = """
CREATE TABLE run (
    time_s REAL NOT NULL, labmts_version TEXT NOT NULL, scene TEXT NOT NULL, setup TEXT NOT NULL,
    parameter TEXT NOT NULL, has_phase INTEGER NOT NULL, provenance TEXT NOT NULL, warnings TEXT NOT NULL,
    frequency_hz BLOB NOT NULL
);
CREATE TABLE plan (layout TEXT, angle_deg REAL NOT NULL UNIQUE);
CREATE TABLE sitting (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, labmts_version TEXT NOT NULL, setup TEXT NOT NULL,
    vna TEXT NOT NULL, stage TEXT NOT NULL, if_bandwidth_hz REAL NOT NULL, power_dbm REAL NOT NULL,
    averages INTEGER NOT NULL, sweep_time_s REAL NOT NULL, correction INTEGER
);
CREATE TABLE trace (
    id INTEGER PRIMARY KEY, sitting INTEGER REFERENCES sitting, role TEXT NOT NULL, layout TEXT,
    commanded_deg REAL, read_back_deg REAL, time_s REAL, tx_range_m REAL, rx_range_m REAL,
    crc32 INTEGER NOT NULL, s21 BLOB NOT NULL
);
CREATE TABLE note (
    id INTEGER PRIMARY KEY, sitting INTEGER REFERENCES sitting, time_s REAL NOT NULL, kind TEXT NOT NULL,
    text TEXT NOT NULL
);
"""


@dataclass(frozen=True, eq=False)
class Header:
    """What is fixed when a run is made. Times are in seconds since 1970, UTC."""

    time_s: float
    labmts_version: str
    scene: Scene
    setup: Setup
    frequency_hz: Floats
    plan: tuple[tuple[Placement | None, float], ...]
    parameter: str = "S21"
    has_phase: bool = True
    provenance: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Sitting:
    """One start or resumption of a run: the instruments, and their settings as read back."""

    time_s: float
    labmts_version: str
    setup: str
    vna: str
    stage: str
    if_bandwidth_hz: float
    power_dbm: float
    averages: int
    sweep_time_s: float
    correction: bool | None


@dataclass(frozen=True)
class TraceLabel:
    """How one trace was taken. An imported trace has None for whatever its source did not say."""

    role: Role
    placement: Placement | None = field(metadata={"column": "layout"})
    commanded_deg: float | None
    read_back_deg: float | None = None
    time_s: float | None = None
    tx_range_m: float | None = None
    rx_range_m: float | None = None


NoteKind = Literal["warning", "retry", "prompt", "layout", "position", "end"]
UNKNOWN = "unknown"
"""The text of a "layout" or "position" note once the horns or the arm can no longer be vouched for."""


@dataclass(frozen=True)
class Note:
    """A line of the run's logbook."""

    time_s: float
    kind: NoteKind
    text: str


def connect(path: Path, mode: Literal["rw", "rwc"] = "rw") -> sqlite3.Connection:
    """Readers too ask for "rw", so as to undo a commit that a crash cut short.

    SQLite falls back to reading alone where the file is write-protected.
    """
    address = path.absolute().as_uri()
    if not address.startswith("file:///"):  # a Windows share: SQLite wants the host inside the path
        address = address.replace("file://", "file:////", 1)
    return sqlite3.connect(f"{address}?mode={mode}", uri=True, timeout=BUSY_TIMEOUT_S, isolation_level=None)


def is_emulated(vna_identity: str | None) -> bool:
    return "EMULATED" in (vna_identity or "").upper()


def setup_json(setup: Setup) -> str:
    """Linked files get absolute paths, so that the run reads the same from any folder."""
    return json.dumps(setup.model_dump(), default=lambda path: str(Path(path).resolve()))


def columns(record_type: type[Any]) -> str:
    return ", ".join(item.metadata.get("column", item.name) for item in fields(record_type))


def insert(database: sqlite3.Connection, table: str, record: Any, **more: object) -> int:
    names = ", ".join([columns(type(record)), *more])
    values = (*astuple(record), *more.values())
    marks = ", ".join("?" * len(values))
    return database.execute(f"INSERT INTO {table} ({names}) VALUES ({marks})", values).lastrowid or 0


def insert_trace(database: sqlite3.Connection, sitting: int | None, label: TraceLabel, s21: Complexes) -> int:
    data = np.asarray(s21, dtype="<c16").tobytes()
    return insert(database, "trace", label, sitting=sitting, crc32=zlib.crc32(data), s21=data)


def create(path: Path, header: Header, traces: Iterable[tuple[TraceLabel, Complexes]] = ()) -> None:
    """Lay out a run at `path`, a scratch name that nothing else knows yet."""
    database = connect(path, "rwc")
    try:
        database.executescript(
            f"PRAGMA journal_mode = MEMORY; BEGIN; PRAGMA application_id = {APPLICATION_ID};"
            f"PRAGMA user_version = {VERSION}; {_TABLES}"
        )
        database.execute(
            "INSERT INTO run VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                header.time_s,
                header.labmts_version,
                header.scene,
                setup_json(header.setup),
                header.parameter,
                bool(header.has_phase),
                json.dumps(dict(header.provenance)),
                json.dumps(header.warnings),
                np.asarray(header.frequency_hz, dtype="<f8").tobytes(),
            ),
        )
        database.executemany("INSERT INTO plan VALUES (?, ?)", header.plan)
        for label, s21 in traces:
            insert_trace(database, None, label, s21)
        database.execute("COMMIT")
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
    finally:
        database.close()
