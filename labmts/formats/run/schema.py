"""The records of a run file, and how each becomes a row. `upgrades` has the tables themselves."""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Literal, NamedTuple

import numpy as np

from labmts.formats.run.contents import store
from labmts.formats.run.upgrades import upgrade
from labmts.model.arrays import Complexes, Floats
from labmts.model.saved import HeldFile, SavedAnalysis
from labmts.model.sets.conditions import AS_FOUND, NO_CONDITIONS, AngleMap, Conditions
from labmts.model.setup import Placement, Scene, Setup

APPLICATION_ID = int.from_bytes(b"LMTS", "big")
BUSY_TIMEOUT_S = 30.0
EMULATED_WARNING = "These data come from emulated instruments: nothing was measured."

Role = Literal["angle", "drift_start", "drift_end"]
"""One of the sweep's own angles, or the reference angle at the start or the end of a pass."""


class Planned(NamedTuple):
    """One angle of one case."""

    placement: Placement | None
    angle_deg: float
    conditions: Conditions = NO_CONDITIONS


@dataclass(frozen=True, eq=False)
class Header:
    """What is fixed when a run is made. Times are in seconds since 1970, UTC."""

    time_s: float
    labmts_version: str
    scene: Scene
    setup: Setup
    frequency_hz: Floats
    plan: tuple[Planned, ...]
    parameter: str = "S21"
    has_phase: bool = True
    provenance: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    angle_map: AngleMap = AS_FOUND
    case_warnings: Mapping[Conditions, tuple[str, ...]] = field(default_factory=dict)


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
    conditions: Conditions = NO_CONDITIONS


@dataclass(frozen=True)
class Request:
    """An angle to be measured again. It is met by a trace whose id is above `after_trace`."""

    after_trace: int
    placement: Placement = field(metadata={"column": "layout"})
    angle_deg: float
    conditions: Conditions = NO_CONDITIONS


NoteKind = Literal["warning", "retry", "prompt", "layout", "position", "surface", "end"]
COMPLETE = "Complete."
"""The text of the "end" note of a sitting that left nothing to do."""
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


def conditions_json(conditions: Conditions) -> str:
    return json.dumps(dict(conditions))


def columns(record_type: type[Any]) -> str:
    return ", ".join(item.metadata.get("column", item.name) for item in fields(record_type))


def insert(database: sqlite3.Connection, table: str, record: Any, **more: object) -> int:
    names = ", ".join([columns(type(record)), *more])
    values = [conditions_json(v) if isinstance(v, Conditions) else v for v in (vars(record) | more).values()]
    marks = ", ".join("?" * len(values))
    return database.execute(f"INSERT INTO {table} ({names}) VALUES ({marks})", values).lastrowid or 0


def insert_trace(database: sqlite3.Connection, sitting: int | None, label: TraceLabel, s21: Complexes) -> int:
    data = np.asarray(s21, dtype="<c16").tobytes()
    return insert(database, "trace", label, sitting=sitting, crc32=zlib.crc32(data), s21=data)


def insert_analyses(database: sqlite3.Connection, analyses: Sequence[SavedAnalysis]) -> None:
    """They take the next numbers in the run, whatever their own are."""
    digests: dict[int, str] = {}

    def stored(value: Any) -> str:
        """A background that serves many cases is turned into text once."""
        if id(value) not in digests:
            digests[id(value)] = store(database, value)
        return digests[id(value)]

    for saved in analyses:
        recipe = saved.recipe
        parts = {
            "options": {key: stored(value) for key, value in recipe.options.items()},
            "files": {key: [str(file.path), stored(file.content)] for key, file in recipe.files.items()},
            "names": dict(recipe.names),
        }
        row = (
            saved.time_s,
            saved.labmts_version,
            conditions_json(recipe.conditions),
            recipe.traces,
            *map(json.dumps, parts.values()),
            stored(saved.efficiencies),
        )
        database.execute("INSERT INTO analysis VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", row)


def analysis_numbers(database: sqlite3.Connection) -> dict[int, int]:
    """The number of each row of `analysis`, by its id. Cases that were saved together share one."""
    numbers, number, saved_s, together = {}, 0, None, set[str]()
    for key, time_s, case in database.execute("SELECT id, time_s, conditions FROM analysis ORDER BY id"):
        if time_s != saved_s or case in together:
            number, saved_s, together = number + 1, time_s, set()
        numbers[key] = number
        together.add(case)
    return numbers


def create(
    path: Path,
    header: Header,
    traces: Iterable[tuple[TraceLabel, Complexes]] = (),
    files: Mapping[str, HeldFile] | None = None,
    saved: Iterable[SavedAnalysis] = (),
) -> None:
    """Make a run at `path`, a scratch name that nothing else knows yet."""
    database = connect(path, "rwc")
    try:
        database.executescript(
            f"PRAGMA journal_mode = MEMORY; BEGIN; PRAGMA application_id = {APPLICATION_ID}"
        )
        upgrade(database)
        database.execute(
            "INSERT INTO run VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
            (
                header.time_s,
                header.labmts_version,
                header.scene,
                setup_json(header.setup),
                header.parameter,
                bool(header.has_phase),
                json.dumps(dict(header.provenance)),
                json.dumps(
                    [
                        *header.warnings,
                        *([dict(case), *texts] for case, texts in header.case_warnings.items()),
                    ]
                ),
                np.asarray(header.frequency_hz, dtype="<f8").tobytes(),
                *header.angle_map,
            ),
        )
        plan = ((one.placement, one.angle_deg, conditions_json(one.conditions)) for one in header.plan)
        database.executemany("INSERT INTO plan VALUES (?, ?, ?)", plan)
        for key, file in (files or {}).items():
            row = key, str(file.path), store(database, file.content)
            database.execute("INSERT INTO linked_file VALUES (?, ?, ?)", row)
        insert_analyses(database, sorted(saved, key=lambda one: one.number))
        for label, s21 in traces:
            insert_trace(database, None, label, s21)
        database.execute("COMMIT")
    except sqlite3.Error as error:
        raise OSError(str(error)) from error
    finally:
        database.close()
