"""Where the stored samples are."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

SAMPLES = Path(__file__).parents[1] / "samples"
DAY_V1 = SAMPLES / "day-v1"
PROJECT = SAMPLES.parent / "released" / "project"


def copy_day_v1(folder):
    """A day's files as 0.1.0 wrote them in /lab, with the runs' linked paths pointed at the copy."""
    shutil.copytree(DAY_V1, folder)
    shutil.copytree(PROJECT, folder, dirs_exist_ok=True)
    for run in folder.glob("*.labmts"):
        with closing(sqlite3.connect(run, isolation_level=None)) as database:
            database.execute("UPDATE run SET setup = replace(setup, '/lab/', ?)", (f"{folder.as_posix()}/",))
    return folder
