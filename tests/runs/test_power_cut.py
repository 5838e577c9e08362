"""What labmts has reported as written is on the disk, and not only in the system's cache.

A killed process loses nothing of that cache, so the tests that kill one cannot see these faults.
"""

import os
import sqlite3

import pytest

import labmts
from labmts.drivers.stages.position_record import PositionRecord, save_record
from labmts.formats.gain_file import save_gain
from tests.support.samples import DAY_V2

FULL = 2  # SQLite's `synchronous`: 0 is OFF, 1 NORMAL and 3 EXTRA


def test_every_commit_to_a_run_waits_for_the_disk_and_can_be_undone(day, monkeypatch):
    settings, connect = [], sqlite3.connect

    class Watched(sqlite3.Connection):
        def __exit__(self, *error):
            """This is where a transaction commits."""
            if self.total_changes:
                pragmas = ("synchronous", "journal_mode")
                settings.append(tuple(self.execute(f"PRAGMA {name}").fetchone()[0] for name in pragmas))
            return super().__exit__(*error)

    monkeypatch.setattr(sqlite3, "connect", lambda *a, **k: connect(*a, **k, factory=Watched))
    labmts.measure("setup.toml", "new.labmts", confirm=bool)
    commits = len(settings)
    assert commits >= len(labmts.load_run("new.labmts").sweep.angle_deg)
    labmts.save_analysis(labmts.analyze("new.labmts", uncertainty=False))
    assert len(settings) > commits
    assert set(settings) == {(FULL, "delete")}


@pytest.mark.parametrize(
    "write",
    [
        lambda path: labmts.import_run(DAY_V2 / "sweep.csv", path),
        lambda path: save_gain(labmts.load_gain(DAY_V2 / "gain.csv"), path),
        lambda path: save_record(PositionRecord(in_use=True), path),
    ],
    ids=["run", "gain", "position"],
)
def test_a_file_is_whole_on_the_disk_before_it_takes_its_name(write, tmp_path, monkeypatch):
    path, flushed = tmp_path / "new", []

    def fsync(descriptor):
        status = os.fstat(descriptor)
        flushed.append((status.st_ino, status.st_size, path.exists()))

    monkeypatch.setattr(os, "fsync", fsync)
    write(path)
    assert (path.stat().st_ino, path.stat().st_size, False) in flushed
    if os.name == "posix":  # the name is kept in the folder, which Windows cannot flush
        assert (tmp_path.stat().st_ino, True) in [(inode, named) for inode, _, named in flushed]
