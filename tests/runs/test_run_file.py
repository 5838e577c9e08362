import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from labmts.formats.config import load_setup
from labmts.formats.run.file import is_run_file, load_run, write_run
from labmts.formats.run.writer import sole_writer
from labmts.model.errors import InputError
from labmts.model.sweep import DriftCheck, Run, Sweep
from tests.support.outputs import numbers

SAMPLE = Path(__file__).parents[1] / "samples" / "run-v1.labmts"
FREQUENCY_HZ = np.linspace(8e9, 12e9, 301)
S21 = np.random.default_rng(0).normal(size=(301, 6)).view(complex)


@pytest.fixture
def stored(tmp_path):
    path = tmp_path / "run #1 100% λ?.dat"
    write_run(path, Run(Sweep(FREQUENCY_HZ, np.array([-30.0, 2.5, 40.0]), S21)))
    return path


def alter(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


def test_a_run_comes_back_as_it_was_written(tmp_path, known):
    flags = np.array([False, True, False])
    sweep = Sweep(FREQUENCY_HZ, np.array([-30.0, 2.5, 40.0]), S21, flags, False, "S43", ("Mind this.",))
    drift = DriftCheck("main", -30.0, S21[:, 0], S21[:, 1], np.array([0.25, np.nan, 0.75]))
    run = Run(sweep, load_setup(known / "setup.toml"), "plate", (50.0,), (drift,), {"Source": "λ files"})
    write_run(tmp_path / "a.labmts", run)
    back = load_run(tmp_path / "a.labmts")
    np.testing.assert_equal(vars(back.sweep), vars(sweep))
    np.testing.assert_equal([vars(check) for check in back.drift], [vars(drift)])
    assert (back.setup, back.scene, back.missing_deg) == (run.setup, "plate", (50.0,))
    assert back.provenance == run.provenance
    assert [path.name for path in tmp_path.iterdir()] == ["a.labmts"]


def test_a_measured_run_gives_the_analysers_settings(day):
    run = load_run("sample.labmts")
    vna = run.setup.vna
    expected = [vna.start_ghz, vna.stop_ghz, vna.points, vna.if_bandwidth_hz, vna.power_dbm, vna.averages]
    assert numbers(run.provenance["VNA settings"]) == expected


def test_a_single_trace_has_no_angle(tmp_path):
    write_run(tmp_path / "a", Run(Sweep(FREQUENCY_HZ, None, S21[:, :1])))
    sweep = load_run(tmp_path / "a").sweep
    assert (sweep.angle_deg, sweep.diagonal) == (None, None)
    np.testing.assert_array_equal(sweep.s21, S21[:, :1])


def test_a_run_is_never_overwritten(stored):
    before = stored.read_bytes()
    with pytest.raises(InputError, match="already exists"):
        write_run(stored, Run(Sweep(FREQUENCY_HZ, None, S21[:, :1])))
    assert stored.read_bytes() == before


def test_a_run_is_known_by_its_content(stored, tmp_path):
    (tmp_path / "text.labmts").write_text("frequency,s21\n", encoding="utf-8")
    (tmp_path / "empty.labmts").touch()
    alter(tmp_path / "other.labmts", "CREATE TABLE run (x)")
    assert is_run_file(stored)
    for name in ("text.labmts", "empty.labmts", "other.labmts", "absent.labmts", "."):
        assert not is_run_file(tmp_path / name)
        with pytest.raises(InputError, match=r"not a labmts run|does not exist"):
            load_run(tmp_path / name)


def test_a_run_cut_short_in_copying_says_so(stored):
    stored.write_bytes(stored.read_bytes()[:-9000])
    assert is_run_file(stored)
    with pytest.raises(InputError, match="not copied whole"):
        load_run(stored)


def test_a_flipped_bit_costs_one_angle_and_is_reported(stored):
    data = bytearray(stored.read_bytes())
    data[data.index(S21[7, 1].tobytes())] ^= 1
    stored.write_bytes(data)
    run = load_run(stored)
    assert (run.sweep.angle_deg.tolist(), run.missing_deg) == ([-30, 40], (2.5,))
    assert "2.5° is damaged" in run.sweep.warnings[0]


def test_a_newer_format_asks_for_an_upgrade(stored):
    alter(stored, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="upgrade labmts"):
        load_run(stored)


def test_a_write_protected_run_opens(stored):
    stored.chmod(0o444)
    assert load_run(stored).sweep.s21.shape == (301, 3)


def test_there_is_one_writer_at_a_time_and_readers_pass(stored):
    with sole_writer(stored):
        assert load_run(stored).sweep.s21.shape == (301, 3)
        with pytest.raises(InputError, match="another labmts process"), sole_writer(stored):
            pass
    with sole_writer(stored):
        pass
    assert list(stored.parent.iterdir()) == [stored]


def test_the_first_format_still_opens(tmp_path):
    run = load_run(shutil.copy(SAMPLE, tmp_path))
    assert run.sweep.angle_deg.tolist() == [-40, -30, -20, -10, -5, 5, 10, 20]
    assert run.sweep.diagonal.tolist() == [False] * 4 + [True] * 2 + [False] * 2
    np.testing.assert_allclose(run.sweep.s21[0], 1e-3 * (1 + 1j * run.sweep.angle_deg), rtol=1e-6)
    assert run.setup.geometry.diagonal.tx_range_m == 5.5
    assert [check.layout for check in run.drift] == ["main", "diagonal"]
    assert run.provenance["Angles"] == "8 of 8"
