"""Read a run file's records, as they stood at one moment even while the run is being written."""

import json
import sqlite3
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields, replace
from functools import cache, lru_cache, partial
from itertools import chain
from pathlib import Path
from typing import TypeVar

import numpy as np
from pydantic import ValidationError

from labmts.formats.run import schema
from labmts.formats.run.contents import DamagedContentError, fetch
from labmts.formats.run.records import Records
from labmts.formats.run.schema import (
    Header,
    Note,
    Planned,
    Request,
    Sitting,
    TraceLabel,
    columns,
)
from labmts.formats.run.upgrades import VERSION, upgrade, version_of
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError
from labmts.model.saved import HeldFile, Recipe, SavedAnalysis
from labmts.model.sets.conditions import NO_CONDITIONS, AngleMap, Conditions, one_case
from labmts.model.settings.stored import stored_table
from labmts.model.setup import Setup

Record = TypeVar("Record")


def is_run_file(path: str | Path) -> bool:
    """Say whether a file is a labmts run, going by its content alone.

    Parameters
    ----------
    path
        Any path.

    Returns
    -------
    bool
        True for a run of any format, even a damaged one.

    Raises
    ------
    OSError
        If the file may not be read.
    """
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


@contextmanager
def opened(path: Path) -> Iterator[sqlite3.Connection]:
    """A connection for reading a run, in the newest format. Any failure to read it becomes an InputError."""
    if not path.exists():
        raise InputError(f"{path} does not exist: check the name of the run.")
    if not is_run_file(path):
        raise InputError(f"{path} is not a labmts run: `labmts import` makes one from other files.")
    try:
        with closing(schema.connect(path)) as database:
            version = version_of(database)
            if version > VERSION:
                raise InputError(
                    f"{path} is a run of format {version}, and this labmts reads up to "
                    f"{VERSION}: upgrade labmts."
                )
            with _in_newest_format(database) as newest:
                yield newest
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


@contextmanager
def _in_newest_format(database: sqlite3.Connection) -> Iterator[sqlite3.Connection]:
    """An older run is upgraded in a copy in memory, so that reading it writes nothing."""
    if version_of(database) == VERSION:
        yield database
        return
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as copy:
        with database:  # the lock is taken here, with a deadline: a backup would wait for it for ever
            database.execute("BEGIN")
            database.execute("SELECT count(*) FROM run").fetchall()
            database.backup(copy)
        with copy:
            copy.execute("BEGIN")
            upgrade(copy)
        yield copy


@lru_cache(maxsize=4096)
def _conditions(text: str) -> Conditions:
    return Conditions(json.loads(text))


def read_cases(database: sqlite3.Connection) -> tuple[Conditions, ...]:
    """The conditions of each case, in the order planned. A plain run has one case, with none."""
    rows = database.execute("SELECT conditions FROM plan ORDER BY rowid").fetchall()
    rows = (
        rows or database.execute("SELECT conditions FROM trace WHERE role = 'angle' ORDER BY id").fetchall()
    )
    return tuple(dict.fromkeys(_conditions(text) for (text,) in rows)) or (NO_CONDITIONS,)


def read_records(database: sqlite3.Connection, select: Mapping[str, object] | None = None) -> Records:
    """The records of the one case that `select` leaves."""
    [records] = read_each_case(database, lambda cases: [one_case(cases, select or {})])
    return records


def read_each_case(
    database: sqlite3.Connection, choose: Callable[[Sequence[Conditions]], Sequence[Conditions]]
) -> list[Records]:
    """The records of the cases that `choose` takes from the run's. Each table is read once."""

    def rows(kind: type[Record], table: str) -> dict[int, Record]:
        names = [item.name for item in fields(kind)]  # type: ignore[arg-type]
        found = {}
        for key, *row in database.execute(f"SELECT id, {columns(kind)} FROM {table} ORDER BY id").fetchall():
            values = dict(zip(names, row, strict=True))
            if "conditions" in values:
                values["conditions"] = _conditions(values["conditions"])
            found[key] = kind(**values)
        return found

    with database:
        database.execute("BEGIN")
        cases = choose(read_cases(database))
        header = _header(database)
        sittings, notes = tuple(rows(Sitting, "sitting").values()), tuple(rows(Note, "note").values())
        requests, labels = rows(Request, "request").values(), rows(TraceLabel, "trace")
    plans = defaultdict[Conditions, list[Planned]](list)
    angles, references = defaultdict[Conditions, list[int]](list), defaultdict[Conditions, list[int]](list)
    for planned in header.plan:
        plans[planned.conditions].append(planned)
    for key, label in labels.items():
        (angles if label.role == "angle" else references)[label.conditions].append(key)
    is_intact, found = cache(partial(_is_intact, database, points=len(header.frequency_hz))), []
    for case in cases:
        shared = (keys for conditions, keys in references.items() if conditions.within(case))
        traces = {key: labels[key] for key in sorted(chain(angles[case], *shared))}
        damaged = frozenset(key for key in traces if not is_intact(key))
        own = replace(
            header, plan=tuple(plans[case]), warnings=(*header.warnings, *header.case_warnings.get(case, ()))
        )
        asked = tuple(request for request in requests if request.conditions == case)
        found.append(Records(own, sittings, traces, notes, damaged, asked, case))
    return found


def _header(database: sqlite3.Connection) -> Header:
    [row] = database.execute("SELECT * FROM run").fetchall()
    time_s, version, scene, setup, parameter, has_phase, provenance, warnings, axis, *mapping = row
    plan = database.execute("SELECT layout, angle_deg, conditions FROM plan ORDER BY rowid")
    warnings = json.loads(warnings)
    return Header(
        time_s,
        version,
        scene,
        stored_table(Setup, json.loads(setup)),
        np.frombuffer(axis, dtype="<f8").astype(float),
        tuple(Planned(placement, angle_deg, _conditions(case)) for placement, angle_deg, case in plan),
        parameter,
        bool(has_phase),
        json.loads(provenance),
        tuple(text for text in warnings if isinstance(text, str)),
        AngleMap(*mapping),
        {Conditions(one[0]): tuple(one[1:]) for one in warnings if isinstance(one, list)},
    )


def read_linked_files(database: sqlite3.Connection, warnings: list[str]) -> dict[str, HeldFile]:
    """By the setup's keys. Damage costs that file, with a warning, and never the traces."""
    files = {}
    for key, path, digest in database.execute("SELECT * FROM linked_file ORDER BY rowid").fetchall():
        try:
            files[key] = HeldFile(Path(path), fetch(database, digest))
        except DamagedContentError:
            warnings.append(
                f"The run's copy of {key} is damaged, and is left out. Give the file itself, if you have it."
            )
    return files


def read_analyses(
    database: sqlite3.Connection, warnings: Mapping[Conditions, list[str]]
) -> dict[Conditions, list[SavedAnalysis]]:
    """Those saved for each case in `warnings`, oldest first. What the cases share is loaded once."""
    content = cache(partial(fetch, database))
    found: dict[Conditions, list[SavedAnalysis]] = {case: [] for case in warnings}
    numbers = schema.analysis_numbers(database)
    for row in database.execute(
        "SELECT * FROM analysis WHERE id <= ? ORDER BY id", (max(numbers, default=0),)
    ).fetchall():
        key, time_s, version, conditions, traces, options, files, names, efficiencies = row
        if (case := _conditions(conditions)) not in found:
            continue
        try:
            recipe = Recipe(
                {key: content(digest) for key, digest in json.loads(options).items()},
                json.loads(names),
                {key: HeldFile(Path(path), content(d)) for key, (path, d) in json.loads(files).items()},
                traces,
                case,
            )
            found[case].append(SavedAnalysis(numbers[key], time_s, version, recipe, content(efficiencies)))
        except (DamagedContentError, json.JSONDecodeError):
            warnings[case].append(
                f"Saved analysis {numbers[key]} is damaged in the run file, and is left out. Give its "
                "options again, and --save them."
            )
    return found


def _is_intact(database: sqlite3.Connection, key: int, points: int) -> bool:
    [(crc32, data)] = database.execute("SELECT crc32, s21 FROM trace WHERE id = ?", (key,)).fetchall()
    return isinstance(data, bytes) and len(data) == 16 * points and zlib.crc32(data) == crc32


def read_trace(database: sqlite3.Connection, key: int) -> Complexes:
    """A stored trace never changes, so each is read on its own and the writer is not kept waiting."""
    [(data,)] = database.execute("SELECT s21 FROM trace WHERE id = ?", (key,)).fetchall()
    return np.frombuffer(data, dtype="<c16").astype(complex)
