"""The stored samples, and raw access to a run's tables."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "samples"
DAY_V1 = SAMPLES / "day-v1"
DAY_V2 = SAMPLES / "day-v2"
PROJECT = SAMPLES.parent / "released" / "project"


def sql(run, statement, *values):
    with closing(sqlite3.connect(run, isolation_level=None)) as database:
        return database.execute(statement, values).fetchall()


def rows_of(run):
    """Every row of every table."""
    tables = sql(run, "SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY name")
    return {name: sql(run, f"SELECT * FROM {name} ORDER BY rowid") for (name,) in tables}


def relink(folder, old):
    """Make the runs in `folder` name the files there, as if they had been measured there and not in `old`."""
    for run in folder.glob("*.labmts"):
        sql(run, "UPDATE run SET setup = replace(setup, ?, ?)", f"{old}/", f"{folder}/")
        if sql(run, "PRAGMA user_version") != [(1,)]:
            sql(run, "UPDATE linked_file SET path = replace(path, ?, ?)", f"{old}/", f"{folder}/")


def copy_day(version, folder):
    """A day's files, as the release with this version of the run wrote them in /lab."""
    shutil.copytree(SAMPLES / f"day-v{version}", folder)
    if version == 1:
        shutil.copytree(PROJECT, folder, dirs_exist_ok=True)
    relink(folder, "/lab")
    return folder
