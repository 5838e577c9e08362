"""Read a run file's records, as they stood at one moment even while the run is being written."""

import json
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from labmts.formats.run import schema
from labmts.formats.run.schema import Header, Note, Sitting, TraceLabel, columns
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError
from labmts.model.setup import Setup


def is_run_file(path: str | Path) -> bool:
    """Whether the file is a labmts run, going by its content alone."""
    path = Path(path)
    if not path.is_file():
        return False
    try:
        # Through SQLite first: on POSIX, closing the file ourselves would drop this process's locks on it.
        with closing(schema.connect(path)) as database:
            return database.execute("PRAGMA application_id").fetchone()[0] == schema.APPLICATION_ID
    except sqlite3.Error:
        with path.open("rb") as file:
            start = file.read(72)
        return start.startswith(b"SQLite format 3\0") and start[68:] == b"LMTS"


@dataclass(frozen=True, eq=False)
class Records:
    """Everything in a run but the numbers of its traces. `traces` is by id, oldest first."""

    header: Header
    sittings: tuple[Sitting, ...]
    traces: dict[int, TraceLabel]
    notes: tuple[Note, ...]
    damaged: frozenset[int]

    @cached_property
    def usable(self) -> dict[int, TraceLabel]:
        """The intact traces. Those of the diagonal all come from the last placing of the horns there.

        A placing has a phase of its own, and shows as new ranges or as a new opening reference.
        """
        intact = {key: label for key, label in self.traces.items() if key not in self.damaged}
        placed, ranges_m = 0, None
        for key, label in intact.items():
            taped_m = label.tx_range_m, label.rx_range_m
            anew = label.role == "drift_start" or taped_m != ranges_m
            if label.placement == "diagonal" and label.tx_range_m is not None and anew:
                placed, ranges_m = key, taped_m
        return {key: label for key, label in intact.items() if label.placement != "diagonal" or key >= placed}

    @cached_property
    def latest(self) -> dict[float | None, int]:
        """The id of the trace that counts at each angle."""
        return {label.commanded_deg: key for key, label in self.usable.items() if label.role == "angle"}

    @property
    def missing_deg(self) -> tuple[float, ...]:
        return tuple(sorted(angle for _, angle in self.header.plan if angle not in self.latest))


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection to a run of a version that we know. Any failure to read it becomes an InputError."""
    if not path.exists():
        raise InputError(f"{path} does not exist: check the name of the run.")
    if not is_run_file(path):
        raise InputError(f"{path} is not a labmts run: `labmts import` makes one from other files.")
    try:
        with closing(schema.connect(path)) as database:
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version > schema.VERSION:
                raise InputError(
                    f"{path} is a run of format {version}, and this labmts reads up to "
                    f"{schema.VERSION}: upgrade labmts."
                )
            yield database
    except InputError:
        raise
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{path} holds a setup that this labmts cannot read ({key}: {first['msg']}): upgrade labmts."
        ) from error
    except (sqlite3.Error, ValueError, TypeError) as error:
        if getattr(error, "sqlite_errorname", "") == "SQLITE_BUSY":
            raise InputError(f"{path} is locked by another program: close that and try again.") from error
        raise InputError(
            f"{path} is damaged or was not copied whole ({error}): copy it again from the bench, "
            f"together with {path.name}-journal if there is one."
        ) from error


def read_records(database: sqlite3.Connection) -> Records:
    def rows(query: str) -> sqlite3.Cursor:
        return database.execute(query)

    database.execute("BEGIN")
    time_s, version, scene, setup, parameter, has_phase, provenance, warnings, axis = rows(
        "SELECT * FROM run"
    ).fetchone()
    plan = tuple(rows("SELECT layout, angle_deg FROM plan ORDER BY rowid"))
    sittings = tuple(Sitting(*row) for row in rows(f"SELECT {columns(Sitting)} FROM sitting ORDER BY id"))
    notes = tuple(Note(*row) for row in rows(f"SELECT {columns(Note)} FROM note ORDER BY id"))
    traces = {
        row[0]: TraceLabel(*row[1:])
        for row in rows(f"SELECT id, {columns(TraceLabel)} FROM trace ORDER BY id")
    }
    database.execute("COMMIT")
    header = Header(
        time_s,
        version,
        scene,
        Setup.model_validate(json.loads(setup)),
        np.frombuffer(axis, dtype="<f8").astype(float),
        plan,
        parameter,
        bool(has_phase),
        json.loads(provenance),
        tuple(json.loads(warnings)),
    )
    damaged = frozenset(key for key in traces if not _is_intact(database, key, len(header.frequency_hz)))
    return Records(header, sittings, traces, notes, damaged)


def _is_intact(database: sqlite3.Connection, key: int, points: int) -> bool:
    [(crc32, data)] = database.execute("SELECT crc32, s21 FROM trace WHERE id = ?", (key,)).fetchall()
    return isinstance(data, bytes) and len(data) == 16 * points and zlib.crc32(data) == crc32


def read_trace(database: sqlite3.Connection, key: int) -> Complexes:
    """A stored trace never changes, so each is read on its own and the writer is not kept waiting."""
    [(data,)] = database.execute("SELECT s21 FROM trace WHERE id = ?", (key,)).fetchall()
    return np.frombuffer(data, dtype="<c16").astype(complex)
