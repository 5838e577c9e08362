import csv
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import openpyxl
import pandas as pd
import pytest
import skrf
from scipy.io import loadmat

from labmts.formats.run.file import write_run
from labmts.model.errors import InputError
from labmts.model.sweep import Run, Sweep
from labmts.workflows.calibration import friis
from labmts.workflows.exporting import export
from labmts.workflows.importing import read_sweep

FORMULAS = ("=1+1", "+1+1", "-1+1", "@SUM(A1)", "\t=1+1", " =1+1")


@pytest.fixture
def sweep():
    values = np.random.default_rng(0).normal(scale=0.01, size=(2, 5, 4))
    angles, diagonal = np.array([-30.0, -2.5, 7.125, 90.0]), np.array([False, True, False, False])
    return Sweep(np.linspace(8e9, 12e9, 5), angles, values[0] + 1j * values[1], diagonal)


@pytest.mark.parametrize(("name", "written"), [("csv", "sweep.csv"), ("touchstone", "touchstone")])
def test_raw_export_imports_again_to_the_last_digit(sweep, tmp_path, name, written):
    export(tmp_path, run=sweep, formats=[name])
    again = read_sweep([tmp_path / written])
    assert np.array_equal(again.angle_deg, sweep.angle_deg)
    assert np.array_equal(again.frequency_hz, sweep.frequency_hz)
    np.testing.assert_allclose(again.s21, sweep.s21, rtol=1e-15)


def test_touchstone_says_what_it_holds(sweep, tmp_path):
    export(tmp_path, run=replace(sweep, parameter="S43"), formats=["touchstone"])
    network = skrf.Network(tmp_path / "touchstone" / "angle_-2.5deg.s2p")
    assert np.array_equal(network.s[:, 1, 0], sweep.s21[:, 1])
    assert "S43" in network.comments
    assert "diagonal" in network.comments


def test_no_phase_is_invented(sweep, tmp_path):
    magnitudes = replace(sweep, s21=np.abs(sweep.s21) + 0j, has_phase=False)
    with pytest.raises(InputError, match="phase"):
        export(tmp_path, run=magnitudes, formats=["touchstone"])
    exported = export(tmp_path, run=magnitudes)
    assert [path.name for path in exported.paths] == ["sweep.csv", "sweep.mat"]
    assert "left out" in exported.warnings[0]
    again = read_sweep([tmp_path / "sweep.csv"])
    assert not again.has_phase
    np.testing.assert_allclose(again.s21, magnitudes.s21, rtol=1e-12)


def test_tables_hold_the_result(analysis, tmp_path):
    holed = replace(analysis, beam_deg=np.where(analysis.in_band, analysis.beam_deg, np.nan))
    export(tmp_path, result=holed, formats=["csv"])
    table = np.genfromtxt(tmp_path / "efficiencies.csv", delimiter=",", names=True)
    assert np.array_equal(table["total_efficiency"], analysis.total_efficiency)
    assert np.array_equal(table["predicted_total_efficiency"], analysis.predicted.total_efficiency)
    assert np.array_equal(table["power_efficiency_low95"], analysis.uncertainty["power_efficiency"].low)
    assert np.array_equal(np.isfinite(table["beam_deg"]), analysis.in_band)
    patterns = pd.read_csv(tmp_path / "patterns.csv").pivot(index="frequency_hz", columns="angle_deg")
    np.testing.assert_allclose(patterns["rcs_dbsm"], analysis.rcs_dbsm)
    assert analysis.warnings[0] in (tmp_path / "notes.csv").read_text(encoding="utf-8")


def test_text_stays_text_in_a_spreadsheet(analysis, tmp_path):
    marked = replace(analysis, name="007", provenance={text: text for text in (*FORMULAS, "bell\a")})
    export(tmp_path, result=marked, formats=["csv", "xlsx"])
    with (tmp_path / "notes.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.reader(file))
    assert all([f"'{text}"] * 2 in rows for text in FORMULAS)

    workbook = openpyxl.load_workbook(tmp_path / "results.xlsx")
    cells = [cell for row in workbook["notes"].iter_rows() for cell in row]
    assert {cell.data_type for cell in cells} == {"s"}
    assert {cell.value for cell in cells} >= {*FORMULAS, "007"}
    beam = next(row for row in workbook["summary"].values if row[0] == "beam_deg")
    assert beam[2:5] == pytest.approx((-31, -30, -29))


def test_mat_file_holds_the_sweep_and_the_result(analysis, sweep, tmp_path):
    export(tmp_path / "all.mat", run=sweep, result=analysis)
    variables = loadmat(tmp_path / "all.mat", simplify_cells=True)
    assert np.array_equal(variables["sweep"]["s21"], sweep.s21)
    assert np.array_equal(variables["predicted"]["directivity_db"], analysis.predicted.directivity_db)
    assert variables["uncertainty"]["total_efficiency"]["contributions"]["phase_centre"][0] == 0.004
    assert list(variables["corrections"]) == list(analysis.corrections)
    assert variables["provenance"][1].tolist() == ["VNA", "Keysight N5222B"]
    assert variables["simulated"]["total_efficiency"].size == 0


def test_figures_are_a_column_wide_with_truetype_fonts(bare, tmp_path):
    export(tmp_path, result=bare, formats=["pdf,svg", "png"])
    pdf = (tmp_path / "patterns.pdf").read_bytes()
    assert b"/FontFile2" in pdf
    assert b"/Type3" not in pdf
    assert ElementTree.parse(tmp_path / "patterns.svg").getroot().get("width") == "252pt"
    assert int.from_bytes((tmp_path / "patterns.png").read_bytes()[16:20]) == 3.5 * 300
    assert export(tmp_path / "all.pdf", result=bare).paths[0].read_bytes().count(b"/Type /Page ") == 1


def test_one_existing_file_stops_the_whole_export(sweep, tmp_path):
    (tmp_path / "sweep.mat").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"sweep\.mat already exists"):
        export(tmp_path, run=sweep)
    assert [path.name for path in tmp_path.iterdir()] == ["sweep.mat"]
    assert len(export(tmp_path, run=sweep, overwrite=True).paths) == 6


def test_two_sweeps_are_never_mixed_in_one_folder(sweep, tmp_path):
    export(tmp_path, run=sweep, formats=["touchstone"])
    with pytest.raises(InputError, match="from another sweep"):
        export(tmp_path, run=replace(sweep, angle_deg=sweep.angle_deg - 1), overwrite=True)


def test_a_run_is_never_replaced(sweep, tmp_path):
    write_run(tmp_path / "run.csv", Run(sweep))
    with pytest.raises(InputError, match="is a run"):
        export(tmp_path / "run.csv", run=tmp_path / "run.csv", overwrite=True)


def test_command_meets_the_known_answer(cli, known, truth, tmp_path):
    friis(known / "setup.toml", source=known / "horn_to_horn.s2p", output=tmp_path / "g.csv")
    options = ("--setup", known / "setup.toml", "--gain", tmp_path / "g.csv", "--range-correction", "off")
    outcome = cli("export", known / "far", "-o", tmp_path / "e.csv", *options, "--no-uncertainty")
    assert outcome.code == 0, outcome.err
    table = pd.read_csv(tmp_path / "e.csv")
    assert np.abs(table["total_efficiency"] - truth["total_efficiency"]).max() < 0.005


def test_command_exports_raw_data_without_a_setup(cli, sweep, tmp_path):
    write_run(tmp_path / "run.labmts", Run(sweep, missing_deg=(45.0,)))
    outcome = cli("export", tmp_path / "run.labmts", "-o", tmp_path / "out", "--raw")
    assert (outcome.code, outcome.out) == (0, f"Wrote 7 files in {tmp_path / 'out'}\n")
    assert "unfinished" in outcome.err


@pytest.mark.parametrize(
    ("output", "options", "message"),
    [
        ("out", ["--format", "docx"], "choose from csv"),
        ("out.svg", [], "name it with --figure"),
        ("out.csv", ["--format", "mat"], "names one csv file"),
        ("out", ["--raw", "--format", "pdf"], "raw sweep has none"),
        ("out", ["--raw", "--gate", "auto"], "never corrected"),
    ],
)
def test_command_refuses_what_it_cannot_do(cli, sweep, tmp_path, output, options, message):
    write_run(tmp_path / "run.labmts", Run(sweep))
    outcome = cli("export", tmp_path / "run.labmts", "-o", tmp_path / output, *options)
    assert outcome.code == 2
    assert message in outcome.err
    assert not (tmp_path / output).exists()


def test_files_left_from_other_results_are_pointed_out(analysis, tmp_path):
    export(tmp_path, result=analysis, formats=["csv"])
    exported = export(tmp_path, result=replace(analysis, simulated=None), formats=["csv"], overwrite=True)
    assert "still holds simulated_patterns.csv from" in exported.warnings[-1]


def test_the_first_versions_sweep_table_still_opens():
    sweep = read_sweep(Path(__file__).parents[1] / "samples" / "export-sweep-v1.csv")
    assert sweep.s21.tolist() == [[0.01 - 0.02j, 0.001j], [0.02 + 0.01j, -0.001]]
    assert sweep.diagonal.tolist() == [False, True]
