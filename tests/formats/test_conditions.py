"""Conditions from names and columns, the command that a refusal prints, and exports that are read back."""

import json
import shlex

import numpy as np
import pytest

from labmts.formats.export.arrays import write_touchstone
from labmts.formats.patterns.pattern_file import load_pattern
from labmts.formats.run.file import load_runs
from labmts.formats.sweeps.export_notes import ExportNotes
from labmts.model.errors import InputError
from labmts.model.sets.conditions import Conditions
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.workflows.analysis import analyze, analyze_set
from labmts.workflows.exporting import export
from labmts.workflows.importing import read_cases, read_pattern_cut, read_sweep

COLUMNS = "angle_deg,elevation,state,frequency_hz,level_db"


def turntable(azimuths=(-10, 0, 10)):
    points = [(az, el, state) for az in azimuths for el in (-4.5, 0.0) for state in (1, 2, 3)]
    return "".join(f"{az:.1f};{el};{state};5.5E9;{-60 + az / 10 - state:.4f}\n" for az, el, state in points)


def as_told(cli, *arguments):
    """Run the command with which the refusal of this one ends."""
    refused = cli(*arguments)
    assert refused.code == 2
    program, *words = shlex.split(refused.err.splitlines()[-1])
    assert program == "labmts"
    return words, cli(*words)


def test_the_refusal_of_a_folder_prints_the_command_that_works(cli, tmp_path):
    for name in (
        "tx_30_VV/rx_0/1",
        "tx_30_VV/rx_0/2",
        "tx_30_VV/rx_5/1",
        "tx_45_VH/rx_5/1",
        "doc/tx_30_rx_5",
    ):
        path = tmp_path / "my day" / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("Freq(Hz),S33(dB),S43(dB)\n8e9,-3,-20\n9e9,-3,-20\n", encoding="utf-8")
    words, outcome = as_told(cli, "import", tmp_path / "my day", "-o", tmp_path / "run", "--angle-offset", 2)
    assert outcome.code == 0
    assert "tx_{tx}_{polarisation}/rx_{angle}/{state}.csv" in words
    found = {str(run.sweep.conditions): run.sweep.angle_deg.tolist() for run in load_runs(tmp_path / "run")}
    assert found == {
        "polarisation=VV, state=1, tx=30": [2, 7],
        "polarisation=VV, state=2, tx=30": [2],
        "polarisation=VH, state=1, tx=45": [7],
    }


def test_the_refusal_of_a_table_prints_the_command_that_works(cli, tmp_path):
    (tmp_path / "a.csv").write_text(turntable((-10, -5, 0, 5, 10)), encoding="utf-8")
    words, outcome = as_told(cli, "show", tmp_path / "a.csv", "--json", "--select", "state=2")
    assert COLUMNS in words
    assert [case["conditions"]["elevation"] for case in outcome.json()["cases"]] == ["-4.5", "0.0"]


def test_tables_with_the_same_angles_become_a_case_each(cli, tmp_path):
    for name in ("plate", "board"):
        (tmp_path / f"{name}.csv").write_text("angle_deg,f_ghz,s21_db\n0,8,-3\n5,8,-4\n", encoding="utf-8")
    cases = as_told(cli, "show", tmp_path, "--json")[1].json()["cases"]
    assert [case["conditions"] for case in cases] == [{"series": "board"}, {"series": "plate"}]


@pytest.mark.parametrize("lost", [1, 3, 7, 10, 14, 20])
def test_a_last_line_cut_short_is_dropped_with_a_warning(tmp_path, lost):
    header = "Azimuth (deg);Elevation (deg);State;Frequency;Level (dB)\n"
    (tmp_path / "a.csv").write_text(header + turntable()[: -1 - lost], encoding="utf-8")
    *whole, last = (case.run.sweep for case in read_cases(tmp_path / "a.csv"))
    assert [len(sweep.angle_deg) for sweep in (*whole, last)] == [3] * 5 + [2]
    assert "line 19 was cut short" in last.warnings[0]
    np.testing.assert_allclose(20 * np.log10(last.s21.real), [[-64, -63]])


def test_a_cut_file_at_one_frequency_keeps_its_whole_rows(tmp_path):
    rows = "0;1;8e9;-3\n0;1;8e9;-3\n5;1;8e9;-4\n9;1\n"
    (tmp_path / "a.csv").write_text(rows, encoding="utf-8")
    assert read_sweep(tmp_path / "a.csv", columns="angle_deg,state,f_hz,level_db").angle_deg.tolist() == [
        0,
        5,
    ]


def test_levels_in_dbm_at_one_frequency(tmp_path):
    path = tmp_path / "levels.csv"
    path.write_text("Angle (deg),Power (dBm)\n-10,-50\n0,-30\n10,-50\n", encoding="utf-8")
    with pytest.raises(InputError, match="--frequency-ghz"):
        read_sweep(path)
    assert "source of 0 dBm" in read_sweep(path, frequency_ghz=5.5).warnings[0]
    sweep = read_sweep(path.rename(tmp_path / "levels_5p5GHz.csv"), source_dbm=-10)
    assert (sweep.frequency_hz.tolist(), sweep.has_phase) == ([5.5e9], False)
    np.testing.assert_allclose(sweep.s21, [[0.01, 0.1, 0.01]])
    assert analyze(sweep, uncertainty=False).s21_db.argmax() == 1


def test_the_published_sets_import_as_their_refusals_say(cli, real_data, tmp_path):
    table = real_data / "ris-turntable/12_08_ch_ka_3D_horizontal_5_5Ghz_2m_komora.csv"
    words, outcome = as_told(cli, "show", table, "--select", "state=9", "--select", "elevation=0")
    assert (outcome.code, COLUMNS in words, "was cut short" in outcome.err) == (0, True, True)
    table = real_data / "ris-turntable/13_08_3D_5_5Ghz_1_5m_chamber.csv"
    sweep = read_sweep(table, columns=COLUMNS, select={"state": 9, "elevation": 0})
    assert (len(sweep.angle_deg), sweep.angle_deg[sweep.s21.argmax()]) == (63, 142.2)
    assert 20 * np.log10(sweep.s21.real.max()) == pytest.approx(-59.17, abs=0.005)
    plate = real_data / "austin-plate-rcs/meas.m1_rcs.II.B.sx1.f11.V.txt"
    cut = read_pattern_cut(plate, columns="frequency_hz,theta,phi,rcs_dbsm")
    assert (cut.is_rcs, cut.level_db[0, cut.angle_deg == 0]) == (True, pytest.approx(13.97, abs=0.005))


def run_of(conditions, angle_deg):
    random = np.random.default_rng(len(str(conditions)))
    s21 = 0.01 * (random.normal(size=(3, len(angle_deg), 2)) @ [1, 1j])
    diagonal = np.array(angle_deg) == 0
    sweep = Sweep(
        np.array([8e9, 9e9, 1e10]), np.array(angle_deg), s21, diagonal, True, "S21", ("Mind.",), conditions
    )
    ranges = {
        "tx_range_m": 2,
        "rx_range_m": 3,
        "diagonal": {"tx_range_m": 5, "rx_range_m": 5, "angles_deg": [0]},
    }
    return Run(sweep, Setup(geometry=ranges), "sample", provenance={"Scene": "sample"})


@pytest.fixture(scope="module", params=["plain", "set"])
def exported(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    cases = [{"state": "01", "pol": "VV"}, {"state": "all off", "pol": "VV"}, {"state": "01", "pol": "VH"}]
    runs = [run_of(Conditions(case), [-60.0, 0, 45, 80][: 4 - place % 2]) for place, case in enumerate(cases)]
    runs = runs if request.param == "set" else [run_of(Conditions(), [-60.0, 0, 45])]
    options = {"gain": 20.0, "uncertainty": False, "range_correction": "off"}
    result = analyze_set(runs, **options) if len(runs) > 1 else analyze(runs[0], **options)
    export(folder / "all", run=runs, result=result, formats=["csv", "touchstone", "mat", "xlsx"])
    export(folder / "raw.mat", run=runs)
    return folder, runs, result


@pytest.mark.parametrize(
    "name", ["all", "all/sweep.csv", "all/touchstone", "all/results.mat", "raw.mat", "json"]
)
def test_an_exported_sweep_reads_back(cli, exported, name):
    folder, runs, _ = exported
    if name == "json":
        (folder / name).write_text(cli("show", folder / "raw.mat", "--json").out, encoding="utf-8")
    again = {Conditions(case.run.sweep.conditions): case.run for case in read_cases(folder / name)}
    assert again.keys() == {run.sweep.conditions for run in runs}
    for run in runs:
        read = again[run.sweep.conditions]
        for key in ("frequency_hz", "angle_deg", "s21", "diagonal"):
            np.testing.assert_allclose(getattr(read.sweep, key), getattr(run.sweep, key), rtol=1e-12)
        assert read.sweep.warnings == ("Mind.",)
        assert read.setup.geometry == (None if name == "json" else run.setup.geometry)


@pytest.mark.parametrize("name", ["all", "all/patterns.csv", "all/results.mat"])
def test_an_exported_pattern_reads_back(exported, name):
    folder, runs, result = exported
    select = dict(runs[-1].sweep.conditions)
    expected = result.one(**select) if select else result
    np.testing.assert_allclose(load_pattern(folder / name, select=select).rcs_dbsm, expected.rcs_dbsm)


def test_a_printed_result_reads_back(cli, exported, tmp_path):
    printed = cli("analyze", exported[0] / "raw.mat", "--gain", 20, "--no-uncertainty", "--json")
    (tmp_path / "result.json").write_text(printed.out, encoding="utf-8")
    first = json.loads(printed.out).get("cases", [json.loads(printed.out)])[0]
    assert cli("show", tmp_path / "result.json", "--json").json()["rcs_dbsm"] == first["rcs_dbsm"]


def test_a_table_of_results_is_not_taken_for_a_sweep(cli, exported):
    for path in (exported[0] / "all").iterdir():
        if path.stem in ("efficiencies", "beams", "beams_by_frequency") or path.suffix == ".xlsx":
            assert "table of results that labmts exported" in cli("show", path).err


def test_a_corrected_sweep_says_that_it_is_not_raw(tmp_path):
    notes = ExportNotes(corrections=("Gated from 8 to 12 ns.",))
    write_touchstone(run_of(Conditions(), [5.0]).sweep, notes, 0, tmp_path / "a.s2p")
    [warning] = read_sweep(tmp_path / "a.s2p").warnings
    assert warning.startswith("This is not a raw sweep")
    assert warning.endswith("Gated from 8 to 12 ns.")
