"""Folders of files, the angles in their names, and the import and show commands."""

from pathlib import Path

import numpy as np
import pytest

from labmts.formats.config import load_setup
from labmts.formats.names.angles import angles_in_names
from labmts.formats.patterns.pattern_file import load_pattern
from labmts.formats.run.file import load_run
from labmts.formats.sweeps import file_search
from labmts.model.errors import InputError
from labmts.model.result import Result
from labmts.model.sweep import Run, Sweep
from labmts.workflows.exporting import export
from labmts.workflows.importing import as_run, read_sweep


def angles(names, angle_in=None):
    files = [Path("day_7", name) for name in names.split()]
    found = angles_in_names(files, angle_in)
    return [found.found.get(file) for file in files], " ".join(found.warnings)


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("m30.s2p p2p5.s2p 0.s2p", [-30, 2.5, 0]),
        ("mts_NEG30.S2P mts_pos30.s2p mts_minus_5.s2p", [-30, 30, -5]),
        ("a_-2p5.s2p a_+2,5.s2p a_−7.5.s2p", [-2.5, 2.5, -7.5]),
        ("beam30.s2p beam40.s2p", [30, 40]),
        ("sweep30.s2p sweep40.s2p", [30, 40]),
        ("mtsm30.s2p mtsp30.s2p", [-30, 30]),
        ("thetam30.s2p thetam40.s2p", [-30, -40]),
        ("mts-30.s2p mts30.s2p", [-30, 30]),
        ("mts-30.s2p mts--30.s2p mts-m40.s2p", [30, -30, -40]),
        ("-30.s2p -40.s2p", [-30, -40]),
        ("rx-0.csv rx-30.csv", [0, 30]),
        ("2024-05-10_S21_10GHz_-30.csv 2024-05-10_S21_10GHz_12.csv", [-30, 12]),
        ("001_30deg.s2p 002_40°.s2p", [30, 40]),
        ("001_-30.s2p 002_40.s2p", [-30, 40]),
        ("tx30deg_rx10.s2p tx30deg_rx20.s2p", [10, 20]),
        ("rx_3/4.csv rx_6/4.csv", [3, 6]),
        ("day1/a_10.s2p day1/a_20.s2p day2/a_30.s2p", [10, 20, 30]),
        ("main/a_10.s2p diagonal/a_5.s2p", [10, 5]),
        ("a_10.s2p a_20.s2p cal2.s2p horn.s2p cal_2024_05.s2p", [10, 20, None, None, None]),
    ],
)
def test_angles_in_names(names, expected):
    assert angles(names) == (expected, "")


@pytest.mark.parametrize(
    ("names", "warning"),
    [
        ("mts-30.s2p mts-40.s2p", "not read as a minus sign"),
        ("trace1.s2p trace2.s2p trace3.s2p", "may not be degrees"),
    ],
)
def test_doubtful_names_are_reported(names, warning):
    assert warning in angles(names)[1]


def test_ambiguous_names_are_refused_until_the_angle_is_pointed_out():
    with pytest.raises(InputError, match="several numbers change"):
        angles("001_30.s2p 002_40.s2p")
    assert angles("001_30.s2p 002_m2p5.s2p", "_{angle}.s2p")[0] == [30, -2.5]
    with pytest.raises(InputError, match="underscore may be a decimal point"):
        angles("a_10deg.s2p a_12_5deg.s2p a_15deg.s2p")


@pytest.fixture
def folder(tmp_path):
    """Write a two-point Touchstone file for each name, with S21 counting the files from 1."""

    def write(names):
        for count, name in enumerate(names.split(), 1):
            path = tmp_path / "sweep [1]" / name
            path.parent.mkdir(parents=True, exist_ok=True)
            rows = "".join(f"{ghz} 0 0 {count} 0 {count} 0 0 0\n" for ghz in (8, 9))
            path.write_text(f"# GHz S RI R 50\n{rows}", encoding="utf-8")
        return tmp_path / "sweep [1]"

    return write


def test_angles_wrap_after_scale_and_offset_and_the_mapping_is_shown(cli, folder):
    path = folder("a_0.s2p a_30.s2p a_180.s2p a_330.s2p a_360.s2p")
    sweep = read_sweep(path)
    assert sweep.angle_deg.tolist() == [-30, 0, 30, 180]
    assert sweep.s21[0].tolist() == [4, 1, 2, 3]
    assert "skipped 360" in sweep.warnings[0]
    assert "13.98 dB" in sweep.warnings[0]
    assert read_sweep(path, angle_scale=-0.5, angle_offset=90).angle_deg.tolist() == [-90, -75, 0, 75, 90]
    assert "a_330.s2p -> -30°" in cli("show", path).out


def test_every_skipped_file_is_reported(folder):
    sweep = read_sweep(folder("a_10.s2p a_20.s2p horn.s2p notes.md ._a_10.s2p"))
    assert sweep.angle_deg.tolist() == [10, 20]
    assert all(name in " ".join(sweep.warnings) for name in ("horn.s2p", "notes.md", "._a_10.s2p"))


@pytest.mark.parametrize(
    ("names", "pattern"),
    [
        ("rx_3/4.s2p rx_3/5.s2p rx_6/4.s2p rx_6/5.s2p rx_9/4.s2p", "rx_*/4.s2p"),
        ("a_1deg.s2p a_5deg.s2p b_1deg.s2p b_5deg.s2p", "b_*deg.s2p"),
        ("a_2.s2p a_5.s2p a_9.s2p b_2.s2p b_5.s2p b_9.s2p", "a_*.s2p"),
    ],
)
def test_two_configurations_are_refused_with_a_pattern_that_works(folder, names, pattern):
    path = folder(names)
    with pytest.raises(InputError, match="repeated") as error:
        read_sweep(path)
    assert f'"{path.as_posix()}/{pattern}"' in str(error.value)
    assert read_sweep(path / pattern).warnings == ()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n9 ", "\n9.1 ", r"Unequal frequency axes: .*a_20.s2p has 2 points from 8 to 9.1 GHz"),
        (" 2 0", " 0 0", r"a_20.s2p: S21 is a placeholder"),
        ("\n9 0 0 2", "\n9", r"a_20.s2p, line 3"),
    ],
)
def test_one_bad_file_stops_the_import(folder, old, new, message):
    bad = folder("a_10.s2p a_20.s2p a_30.s2p") / "a_20.s2p"
    bad.write_text(bad.read_text(encoding="utf-8").replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        read_sweep(bad.parent)


def test_pairs_of_magnitude_and_phase_files_by_angle(tmp_path):
    for angle in (-10, 20):
        for name, unit, value in (("mag", "dB", -20), ("phase", "Degrees", angle)):
            head = f"! DATA Freq,S21\n! FREQ UNIT GHz\n! DATA UNIT {unit}\n"
            text = f"{head}BEGIN\n8,{value}\n9,{value}\nEND\n"
            (tmp_path / f"s21_{angle}_{name}.csv").write_text(text, encoding="utf-8")
    np.testing.assert_allclose(read_sweep(tmp_path).s21[0], 0.1 * np.exp(1j * np.radians([-10, 20])))


def test_several_tables_make_one_sweep(tmp_path):
    for name, angle in (("part1", 10), ("part2", -5), ("part3", 10)):
        rows = f"angle_deg,f_ghz,re,im\n{angle},8,{angle},0\n{angle},9,1,0\n"
        (tmp_path / f"{name}.csv").write_text(rows, encoding="utf-8")
    assert read_sweep(tmp_path / "part[12].csv").s21[0].tolist() == [-5, 10]
    with pytest.raises(InputError, match="10° is repeated"):
        read_sweep(tmp_path)


def test_paths_that_give_nothing(cli, tmp_path, folder, monkeypatch):
    assert "holds no Touchstone" in cli("show", tmp_path).err
    assert "matches no file" in cli("show", tmp_path / "*.s2p").err
    assert "does not exist" in cli("show", tmp_path / "a.s2p").err
    assert "no angle in these names" in cli("show", folder("with.s2p without.s2p")).err
    assert "is a setup or design" in cli("show", folder("setup.toml") / "setup.toml").err
    assert "scale not zero" in cli("show", tmp_path, "--angle-scale", 0).err
    monkeypatch.setattr(file_search, "MAX_FILES", 1)
    assert "limit is 1 files" in cli("show", tmp_path).err


def test_import_stores_the_sweep_and_the_setup_and_never_overwrites(cli, known, tmp_path):
    output = tmp_path / "far.labmts"
    imported = cli("import", known / "far", "-o", output, "--setup", known / "setup.toml", "--json").json()
    assert len(imported["angle_sources"]) == 96
    assert load_run(output).setup == load_setup(known / "setup.toml")

    shown = cli("show", output, "--json").json()
    rows = np.loadtxt(known / "far/mts_-30deg.s2p", comments=("!", "#"))
    column = shown["angle_deg"].index(-30)
    assert shown["frequency_hz"] == rows[:, 0].tolist()
    assert [[re[column], im[column]] for re, im in zip(shown["real"], shown["imag"], strict=True)] == rows[
        :, 3:5
    ].tolist()

    before = output.read_bytes()
    assert cli("import", known / "finite.csv", "-o", output).code == 2
    assert output.read_bytes() == before
    assert "holds S21 alone" in cli("show", output, "--parameter", "S12").err


@pytest.mark.parametrize("has_phase", [True, False])
def test_an_exported_table_imports_again(known, tmp_path, has_phase):
    whole = as_run(known / "finite.csv").sweep
    s21 = whole.s21[:5] if has_phase else np.abs(whole.s21[:5]) + 0j
    sweep = Sweep(whole.frequency_hz[:5], whole.angle_deg, s21, np.abs(whole.angle_deg) < 6, has_phase)
    export(tmp_path / "sweep.csv", run=Run(sweep))
    again = read_sweep(tmp_path / "sweep.csv")
    np.testing.assert_allclose(again.s21, sweep.s21, rtol=1e-12)
    np.testing.assert_array_equal(again.angle_deg, sweep.angle_deg)
    np.testing.assert_array_equal(again.diagonal, sweep.diagonal)
    assert again.has_phase == has_phase


def test_an_exported_pattern_loads_again(tmp_path):
    rcs_dbsm = np.arange(6.0).reshape(2, 3)
    result = Result(frequency_hz=np.array([8e9, 9e9]), angle_deg=np.array([-90.0, 0, 90]), rcs_dbsm=rcs_dbsm)
    export(tmp_path / "out", result=result, formats=["csv"])
    np.testing.assert_array_equal(load_pattern(tmp_path / "out/patterns.csv").rcs_dbsm, rcs_dbsm)


def test_exported_touchstone_files_import_again(tmp_path):
    sweep = Sweep(np.array([8e9, 9e9]), np.array([-2.5, 0, 30]), np.arange(1, 7).reshape(2, 3) * (0.1 - 0.2j))
    export(tmp_path / "out", run=Run(sweep), formats=["touchstone"])
    again = read_sweep(tmp_path / "out")
    np.testing.assert_allclose(again.s21, sweep.s21)
    np.testing.assert_array_equal(again.angle_deg, sweep.angle_deg)
