"""Older runs: read as they are, upgraded whole or not at all, and not held to later limits."""

import json
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest

import labmts
from labmts import InputError, analyze, load_run
from labmts.formats.run import upgrades
from labmts.model.settings.stored import stored_table
from labmts.workflows.measurement import is_finished
from tests.support.marked_bench import MarkedChamber, audit, small_setup
from tests.support.samples import SAMPLES, rows_of, sql

TABLES = "SELECT name, sql FROM sqlite_schema ORDER BY name"


def go_on(path, **options):
    chamber = MarkedChamber()
    chamber.sweeps = 100
    with labmts.open_bench(small_setup(), chamber=chamber) as bench:
        return labmts.measure(small_setup(), path, confirm=bool, bench=bench, **options)


@pytest.mark.parametrize("version", upgrades.STEPS)
def test_each_format_has_a_sample_that_upgrades_with_every_row_kept(version, tmp_path):
    path = shutil.copy(SAMPLES / f"run-v{version}.labmts", tmp_path)
    assert sql(path, "PRAGMA user_version") == [(version,)]
    before, run = rows_of(path), load_run(path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database, database:
        database.execute("BEGIN")
        upgrades.upgrade(database)
    after = rows_of(path)
    for table, rows in before.items():
        assert [new[: len(old)] for old, new in zip(rows, after[table], strict=False)] == rows
    assert [row[-1] for row in after["upgrade"]] == [version] * (version < upgrades.VERSION)
    np.testing.assert_equal(vars(load_run(path).sweep), vars(run.sweep))
    assert sql(path, TABLES) == sql(go_on(tmp_path / "new.labmts"), TABLES)


def test_an_old_run_is_not_written_to_unless_there_is_something_to_add(cli, day_v1):
    before = {path: path.read_bytes() for path in day_v1.iterdir()}
    run = day_v1 / "sample.labmts"
    assert (cli("show", run).code, cli("analyze", run).code, is_finished(run)) == (0, 0, True)
    assert cli("measure", day_v1 / "setup.toml", "-o", run, "--resume").code == 0
    with pytest.raises(InputError, match="has changed"):
        go_on(run, remeasure_deg=[-30])
    assert {path: path.read_bytes() for path in day_v1.iterdir()} == before


def test_an_old_run_resumes_and_is_measured_again(day_v1):
    path = day_v1 / "unfinished.labmts"
    assert load_run(path).missing_deg == (-10, -5, 5, 10, 20)
    go_on(path, resume=True)
    assert audit(path) == ([1, 2, 3, 4, *range(101, 113)], [])
    assert (is_finished(path), sql(path, "PRAGMA user_version")) == (True, [(upgrades.VERSION,)])
    finished = day_v1 / "sample.labmts"
    labmts.measure(day_v1 / "setup.toml", finished, remeasure_deg=[10], confirm=bool)
    assert load_run(finished).provenance["Earlier traces kept"] == "3"


def test_an_old_run_that_was_half_measured_again_says_so_until_that_is_repeated(day_v1):
    def warned(name):
        return any("--remeasure was interrupted" in text for text in load_run(day_v1 / name).sweep.warnings)

    assert [warned(f"{name}.labmts") for name in ("half-remeasured", "sample", "unfinished")] == [1, 0, 0]
    assert warned(go_on(day_v1 / "half-remeasured.labmts", resume=True))
    assert not warned(go_on(day_v1 / "half-remeasured.labmts", remeasure_deg=[-40, -20, 20]))


def test_an_old_run_reads_its_gain_from_the_disk_with_a_warning_until_it_is_saved(day_v1):
    run = day_v1 / "sample.labmts"
    result = analyze(run)
    assert any("no copy of horn.gain" in warning for warning in result.warnings)
    labmts.save_analysis(result)
    (day_v1 / "gain.csv").unlink()
    np.testing.assert_array_equal(analyze(run).total_efficiency, result.total_efficiency)


KILLED_AT_A_STATEMENT = """
import os, sys
from pathlib import Path
from labmts.formats.run import schema
from labmts.formats.run.writer import RunWriter

connect, seen = schema.connect, []

def watched(path):
    database = connect(path)
    def count(statement):
        seen.append(statement)
        if len(seen) == last:
            os.kill(os.getpid(), 9)
    database.execute("PRAGMA cache_spill = 1")
    database.set_trace_callback(count)
    return Spilling(database)

class Spilling:
    "Its cache holds one page, so that a half-made upgrade reaches the file."
    def __init__(self, database): self.database = database
    def __getattr__(self, name): return getattr(self.database, name)
    def __enter__(self): return self.database.__enter__()
    def __exit__(self, *error): return self.database.__exit__(*error)
    def executescript(self, script): self.database.execute("PRAGMA cache_size = 1")

schema.connect = watched
for last, name in enumerate(sys.argv[1:], 1):
    if not os.fork():
        RunWriter(Path(name), schema.Sitting(0, "", "", "", "", 1, 0, 1, 1, None)).close()
        os._exit(0)
    os.wait()
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs fork")
def test_a_kill_at_any_statement_of_an_upgrade_leaves_the_old_run_or_the_new(tmp_path):
    sample = SAMPLES / "run-v1.labmts"
    paths = [shutil.copy(sample, tmp_path / f"{number}.labmts") for number in range(25)]
    subprocess.run([sys.executable, "-c", KILLED_AT_A_STATEMENT, *paths], check=True, timeout=120)
    assert any(path.read_bytes() != sample.read_bytes() for path in paths[:12])  # some were left half-made
    versions, old = [], rows_of(shutil.copy(sample, tmp_path / "old"))
    for path in paths:
        np.testing.assert_array_equal(load_run(path).sweep.s21, load_run(sample).sweep.s21)
        versions += sql(path, "PRAGMA user_version")[0]
        assert sql(path, "PRAGMA integrity_check") == [("ok",)]
        assert rows_of(path) == old if versions[-1] == 1 else sql(path, TABLES) == sql(paths[-1], TABLES)
    assert (versions[:12], versions[-1], sorted(versions)) == ([1] * 12, upgrades.VERSION, versions)


def with_stored(path, table, **keys):
    setup = json.loads(sql(path, "SELECT setup FROM run")[0][0])
    setup[table] |= keys
    sql(path, "UPDATE run SET setup = ?", json.dumps(setup))
    return path


def test_a_stored_setup_loads_whatever_its_limits_have_become(day_v1):
    before = analyze(day_v1 / "sample.labmts")
    path = with_stored(day_v1 / "sample.labmts", "stage", poll_s=1e6, limits_deg=[-1e9, 1e9])
    setup = load_run(path).setup
    assert (setup.stage.poll_s, setup.stage.limits_deg) == (1e6, (-1e9, 1e9))
    assert (setup.horn.gain.name, setup.geometry.diagonal.rx_range_m) == ("gain.csv", 2.6)
    after = analyze(path)
    assert (after.total_efficiency.tolist(), after.warnings) == (
        before.total_efficiency.tolist(),
        before.warnings,
    )
    doubtful = analyze(with_stored(path, "uncertainty", gain_db=500.0), gate="auto")
    assert any("uncertainty.gain_db beyond" in warning for warning in doubtful.warnings)
    assert labmts.save_analysis(doubtful) == 1
    with pytest.raises(InputError, match=r"sample\.width_mm"):
        analyze(with_stored(path, "sample", width_mm=1e300), saved="none")


def test_a_run_with_a_setting_that_is_now_refused_resumes_with_it_corrected(day_v1):
    assert is_finished(go_on(with_stored(day_v1 / "unfinished.labmts", "stage", poll_s=1e6), resume=True))


@pytest.mark.parametrize("keys", [{"height_m": 1}, {"tx_range_m": "far"}])
def test_a_stored_setup_that_is_no_setup_is_refused_by_name(day_v1, keys):
    with pytest.raises(InputError, match=f"geometry.{next(iter(keys))}"):
        load_run(with_stored(day_v1 / "sample.labmts", "geometry", **keys))


def test_a_stored_design_beyond_a_limit_still_seats_its_cell():
    data = labmts.load_design(SAMPLES / "design-v1.toml").model_dump()
    data |= {
        "cell": {"model": "printed", "resistance_ohm": 1e13},
        "board": data["board"] | {"permittivity": 4.4},
    }
    cell = stored_table(labmts.Design, data).cell
    assert (cell.resistance_ohm, cell.host.permittivity) == (1e13, 4.4)
