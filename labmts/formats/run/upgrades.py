"""The tables of a run, as numbered steps from an empty file. A released step is never edited.

A new run takes every step, and an old one those that it lacks, so the two end up alike.
"""

import sqlite3
import time

from labmts._version import __version__

_TO_1 = """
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

_TO_2 = """
CREATE TABLE content (sha256 TEXT PRIMARY KEY, json TEXT NOT NULL);
CREATE TABLE linked_file (key TEXT PRIMARY KEY, path TEXT NOT NULL, sha256 TEXT NOT NULL REFERENCES content);
CREATE TABLE analysis (
    id INTEGER PRIMARY KEY, time_s REAL NOT NULL, labmts_version TEXT NOT NULL, conditions TEXT NOT NULL,
    traces TEXT NOT NULL, options TEXT NOT NULL, files TEXT NOT NULL, names TEXT NOT NULL,
    efficiencies TEXT NOT NULL REFERENCES content
);
CREATE TABLE request (
    id INTEGER PRIMARY KEY, sitting INTEGER REFERENCES sitting, after_trace INTEGER NOT NULL,
    layout TEXT NOT NULL, angle_deg REAL NOT NULL, conditions TEXT NOT NULL
);
CREATE TABLE upgrade (time_s REAL NOT NULL, labmts_version TEXT NOT NULL, from_format INTEGER NOT NULL);
ALTER TABLE run ADD COLUMN angle_scale REAL NOT NULL DEFAULT 1;
ALTER TABLE run ADD COLUMN angle_offset_deg REAL NOT NULL DEFAULT 0;
ALTER TABLE trace ADD COLUMN conditions TEXT NOT NULL DEFAULT '{}';
ALTER TABLE plan RENAME TO plan_1;
CREATE TABLE plan (
    layout TEXT, angle_deg REAL NOT NULL, conditions TEXT NOT NULL DEFAULT '{}',
    UNIQUE (angle_deg, conditions)
);
INSERT INTO plan (layout, angle_deg) SELECT layout, angle_deg FROM plan_1 ORDER BY rowid;
DROP TABLE plan_1;
"""

STEPS = {1: _TO_1, 2: _TO_2}
"""Step n takes a run from format n - 1 to format n."""
VERSION = max(STEPS)


def version_of(database: sqlite3.Connection) -> int:
    [(version,)] = database.execute("PRAGMA user_version").fetchall()
    return int(version)


def upgrade(database: sqlite3.Connection) -> None:
    """Take the steps that the run lacks, within the caller's transaction: all of them happen, or none."""
    assert database.in_transaction
    found = version_of(database)
    for number in range(found + 1, VERSION + 1):
        for statement in STEPS[number].split(";"):  # executescript would commit
            database.execute(statement)
        database.execute(f"PRAGMA user_version = {number}")
    if 0 < found < VERSION:
        database.execute("INSERT INTO upgrade VALUES (?, ?, ?)", (time.time(), __version__, found))
