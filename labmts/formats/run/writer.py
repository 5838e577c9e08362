"""Append to a run, one commit at a time, as its only writer."""

import sqlite3
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from labmts.formats.run import schema
from labmts.formats.run.schema import Note, NoteKind, Planned, Request, Sitting, TraceLabel
from labmts.formats.run.upgrades import upgrade
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError
from labmts.model.saved import SavedAnalysis


@contextmanager
def sole_writer(path: Path) -> Iterator[None]:
    """Hold the right to write the run at `path`, which need not exist yet.

    The lock is SQLite's own, on an empty file beside the run. It works on every system, keeps no reader
    out, and ends with the process however that dies.
    """
    path = path.resolve()
    lock_path = path.with_name(f".{path.name}.lock")
    try:
        lock = schema.connect(lock_path, "rwc")
    except sqlite3.Error as error:
        raise InputError(f"Cannot write in {path.parent} ({error}): choose another folder.") from error
    with closing(lock):
        try:
            lock.executescript("PRAGMA busy_timeout = 200; PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise _cannot_write(path, error) from error
            raise InputError(
                f"{path} is being written by another labmts process: let that finish, or stop it."
            ) from error
        try:
            yield
        finally:
            lock.close()
            with suppress(OSError):
                lock_path.unlink()


def _cannot_write(path: Path, error: sqlite3.Error) -> InputError:
    fix = {
        "SQLITE_BUSY": "Close the other program that holds it open",
        "SQLITE_READONLY": "Lift its write protection",
    }.get(getattr(error, "sqlite_errorname", ""), "Make room on the disk, or check that it is still there")
    return InputError(f"Cannot write {path}: {error}. {fix}.")


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    try:
        with closing(schema.connect(path)) as database:
            # A small cache: pages once written are never read again.
            database.executescript("PRAGMA synchronous = FULL; PRAGMA cache_size = 64")
            yield database
    except sqlite3.Error as error:
        raise _cannot_write(path, error) from error


@contextmanager
def _commit(database: sqlite3.Connection, path: Path) -> Iterator[None]:
    """One transaction. A run of an older format is upgraded within it, so a kill leaves it as it was."""
    try:
        with database:
            database.execute("BEGIN IMMEDIATE")
            upgrade(database)
            yield
    except sqlite3.Error as error:
        raise _cannot_write(path, error) from error


def add_analysis(path: Path, *cases: SavedAnalysis) -> int:
    """Add a saved analysis of one case or several, and return its number. The caller is the `sole_writer`."""
    with _connected(path) as database, _commit(database, path):
        schema.insert_analyses(database, cases)
        return max(schema.analysis_numbers(database).values())


class RunWriter:
    """One sitting at a run, which is to measure the angles in `again` anew. Each method commits.

    The run keeps a rollback journal, not a write-ahead log: after a crash every finished angle is in the
    one file, which people copy on its own, and the file may lie on a network share.
    """

    def __init__(self, path: Path, sitting: Sitting, again: Iterable[Planned] = ()) -> None:
        self._path = path
        with ExitStack() as stack:
            database = self._database = stack.enter_context(_connected(path))
            with _commit(database, path):
                self._sitting = schema.insert(database, "sitting", sitting)
                [(newest,)] = database.execute("SELECT coalesce(max(id), 0) FROM trace").fetchall()
                for placement, angle_deg, conditions in again:
                    request = Request(newest, placement or "main", angle_deg, conditions)
                    schema.insert(database, "request", request, sitting=self._sitting)
            self.close = stack.pop_all().close

    def add_trace(self, label: TraceLabel, s21: Complexes) -> None:
        with _commit(self._database, self._path):
            self._refuse_if_overtaken()
            schema.insert_trace(self._database, self._sitting, label, s21)

    def add_note(self, kind: NoteKind, text: str) -> None:
        with _commit(self._database, self._path):
            self._refuse_if_overtaken()
            schema.insert(self._database, "note", Note(time.time(), kind, text), sitting=self._sitting)

    def _refuse_if_overtaken(self) -> None:
        """The lock goes by the run's name, so a second name for the file would slip past it."""
        [(newest,)] = self._database.execute("SELECT max(id) FROM sitting").fetchall()
        if self._sitting != newest:
            raise InputError(
                f"Another labmts process has taken over {self._path}: leave the run to that one."
            )
