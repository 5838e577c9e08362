"""Append to a run, one commit at a time, as its only writer."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from labmts.formats.run import schema
from labmts.formats.run.schema import Note, NoteKind, Sitting, TraceLabel
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError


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
    mend = {
        "SQLITE_BUSY": "Close the other program that holds it open",
        "SQLITE_READONLY": "Lift its write protection",
    }.get(getattr(error, "sqlite_errorname", ""), "Make room on the disk, or check that it is still there")
    return InputError(f"Cannot write {path}: {error}. {mend}.")


class RunWriter:
    """One sitting at a run. What a method has written is committed when it returns.

    The run keeps a rollback journal, not a write-ahead log: after a crash every finished angle is in the
    one file, which people copy on its own, and the file may lie on a network share.
    """

    def __init__(self, path: Path, sitting: Sitting) -> None:
        self._path = path
        self._sitting: int | None = None
        try:
            self._database = schema.connect(path)
        except sqlite3.Error as error:
            raise _cannot_write(path, error) from error
        try:
            with self._commit():
                sitting_id = schema.insert(self._database, "sitting", sitting)
        except BaseException:
            self.close()
            raise
        self._sitting = sitting_id

    def add_trace(self, label: TraceLabel, s21: Complexes) -> None:
        with self._commit():
            schema.insert_trace(self._database, self._sitting, label, s21)

    def add_note(self, kind: NoteKind, text: str) -> None:
        with self._commit():
            schema.insert(self._database, "note", Note(time.time(), kind, text), sitting=self._sitting)

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def _commit(self) -> Iterator[None]:
        try:
            if self._sitting is None:
                # A small cache: pages once written are never read again.
                self._database.executescript("PRAGMA synchronous = FULL; PRAGMA cache_size = 64")
            with self._database:
                self._database.execute("BEGIN IMMEDIATE")
                self._refuse_if_overtaken()
                yield
        except sqlite3.Error as error:
            raise _cannot_write(self._path, error) from error

    def _refuse_if_overtaken(self) -> None:
        """The lock goes by the run's name, so a second name for the file would slip past it."""
        [(newest,)] = self._database.execute("SELECT max(id) FROM sitting").fetchall()
        if self._sitting not in (None, newest):
            raise InputError(
                f"Another labmts process has taken over {self._path}: leave the run to that one."
            )
