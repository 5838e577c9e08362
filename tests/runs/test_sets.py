"""Analysing, saving, reporting and exporting the cases of a run."""

import csv
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from openpyxl import load_workbook
from scipy.io import loadmat

from labmts import InputError, Setup, analyze, analyze_set, export, import_run, load_run, save_analysis
from labmts.analysis.sets.digest import digest
from labmts.formats.run.file import load_runs, write_run
from labmts.model.sets.conditions import AngleMap, Conditions
from labmts.workflows.importing import as_runs
from tests.support.samples import sql
from tests.support.surfaces import TARGETS, case, echo, steered, surface_cases, surface_setup

FIRST = {"state": 1, "polarisation": "VV", "tx": 21}
SELECT_FIRST = [word for name, value in FIRST.items() for word in ("--select", f"{name}={value}")]


@pytest.fixture
def path(tmp_path):
    write_run(tmp_path / "set.labmts", *surface_cases())
    return tmp_path / "set.labmts"


def rows_of(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_case_has_its_own_transmitter_target_and_partner(path):
    results = analyze_set(path, gain=20)
    assert repr(results).startswith("AnalysisSet: 5 cases; state 1, 2, 3; tx -12, 21; polarisation VV, VH")
    assert [(one.analysis.tx_deg, one.analysis.target_deg) for one in results.cases] == [
        (-12, -30),
        (21, -30),
        (21, 0),
        (21, 45),
        (21, -30),
    ]
    assert [beam.pointing_error_deg for beam in results.beams] == pytest.approx([3, 0, 0, 0, 0], abs=0.1)
    assert [beam.cross_polar_ratio_db for beam in results.beams] == [None, pytest.approx(20), *[None] * 3]
    beam, wavelength_m = results.beams[1], 0.0299792458
    specular = np.sinc(0.15 / wavelength_m * (np.sin(np.radians(-21)) + 0.5))
    assert (results.frequency_hz, beam.peak_db) == pytest.approx((10e9, -40))
    assert beam.specular_suppression_db == pytest.approx(-20 * np.log10(abs(specular)))
    assert beam.peak_rcs_dbsm == pytest.approx(-80 + 10 * np.log10((4 * np.pi) ** 3 * 3**4 / wavelength_m**2))


def test_selecting_changes_no_number(path):
    whole, alone = (analyze_set(path, gate="auto", select=select) for select in (None, FIRST))
    assert whole.select(**FIRST).beams == alone.beams
    assert np.array_equal(whole.one(**FIRST).level_db, analyze(path, gate="auto", select=FIRST).level_db)
    with pytest.raises(InputError, match=r"5 such cases.*--select.*state=1, 2, 3"):
        analyze(path)
    with pytest.raises(InputError, match="not in every combination"):
        analyze_set(path, select={"state": 2, "Pol": "vh"})


def test_the_json_is_a_list_of_todays_objects(cli, path, tmp_path):
    whole, one = (json.loads(cli("analyze", path, "--json", *more).out) for more in ([], SELECT_FIRST))
    assert [entry["conditions"] for entry in whole["beams"]] == [e["conditions"] for e in whole["cases"]]
    assert whole["cases"][1] == one | {"conditions": {"state": "1", "polarisation": "VV", "tx": "21"}}
    write_run(tmp_path / "plain.labmts", case(steered(0)))
    assert json.loads(cli("analyze", tmp_path / "plain.labmts", "--json").out).keys() == one.keys()
    assert "Beams at" not in cli("analyze", tmp_path / "plain.labmts").out
    assert "Beams at 9.5 GHz" in cli("analyze", tmp_path / "plain.labmts", "--at-ghz", 9.5).out
    assert "no conditions" in cli("analyze", tmp_path / "plain.labmts", "--select", "state=1").err
    assert "no figures at 12 GHz" in cli("analyze", path, "--at-ghz", 12).err
    printed = cli("analyze", path, "--select", "state=1.0").out
    assert re.search(r"VV +-12 +-30.0 +-27.0 +\+3.0 +-40.00", printed)


def test_one_gate_serves_a_geometry_and_finds_a_case_that_is_too_weak_to_show_it():
    stray = echo(0.0005, 28) * np.cos(np.arange(61))
    cases = [replace(run, sweep=replace(run.sweep, s21=run.sweep.s21 + stray)) for run in surface_cases()]
    results = analyze_set(cases, gate="auto")
    [shared] = {one.analysis.gate_ns for one in results.select(tx=21).cases}
    assert shared[0] < 20 < shared[1] < 28
    assert results.one(tx=-12).gate_ns != shared
    assert results.beams[1].cross_polar_ratio_db == pytest.approx(20, abs=0.1)
    assert analyze(cases[3], gate="auto").gate_ns[0] > 20
    assert "from the 4 cases of this geometry" in results.corrections[1]


def test_a_background_is_matched_by_the_conditions_that_it_has():
    walls = {21: echo(0.003, 31), -12: echo(0.005, 12)}
    cases = [case(steered(0) + walls[tx], state=state, tx=tx) for tx in walls for state in (1, 2)]
    empty = [case(wall, "background", Incidence_deg=f"{tx}.0") for tx, wall in walls.items()]
    results = analyze_set(cases, background=empty)
    assert all(np.allclose(10 ** (one.analysis.level_db / 20), abs(steered(0))) for one in results.cases)
    assert not [text for text in results.warnings if "background" in text]

    partly = analyze_set(cases, background=empty[0])
    assert "tx=-12: The background has no case with these conditions, so none is used." in partly.warnings
    assert [len(one.analysis.corrections) for one in partly.cases] == [0, 0, 1, 1]
    with pytest.raises(InputError, match=r"no case for state=1, tx=-12: it holds Incidence_deg=21\.0"):
        analyze(cases[2], background=empty[0])
    unlabelled = analyze_set(cases, background=case(walls[21], "background"))
    assert "does not say which tx" in unlabelled.warnings[0]
    with pytest.raises(InputError, match=r"state=1, tx=21: 2 cases of the background fit.*day=1, 2"):
        analyze_set(cases, background=[case(walls[21], "background", day=day) for day in (1, 2)])


def test_each_polarisation_takes_its_gain_from_its_own_plate():
    setup = surface_setup(sample={"length_mm": 150, "width_mm": 150}, analysis={"range_correction": "off"})
    levels = {"VV": 0.02, "HH": 0.01}
    cases = [
        case(steered(-30, level / 2), "sample", setup, state=1, pol=pol) for pol, level in levels.items()
    ]
    plates = [case(steered(0, level), "plate", polarisation=pol) for pol, level in levels.items()]
    vv, hh = (one.analysis for one in analyze_set(cases, plate=plates, uncertainty=False).cases)
    assert vv.plate_gain.mean_dbi - hh.plate_gain.mean_dbi == pytest.approx(10 * np.log10(2))
    assert vv.total_efficiency == pytest.approx(hh.total_efficiency)
    assert vv.total_efficiency == pytest.approx(0.25 / np.cos(np.radians(30)), rel=0.03)


def test_a_set_is_saved_under_one_number_with_one_copy_of_its_background(cli, path, tmp_path):
    write_run(
        empty := tmp_path / "empty.labmts", *(case(echo(1e-4, 9), "background", tx=tx) for tx in (21, -12))
    )
    assert "as analysis 1" in cli("analyze", path, "--gate", "auto", "--background", empty, "--save").err
    first = analyze_set(path)
    empty.unlink()
    assert save_analysis(analyze(path, select=FIRST, gate="15:25")) == 2
    assert [[one.number for one in run.saved] for run in load_runs(path)] == [[1, 2], [1], [1], [1], [1]]
    assert sql(path, """SELECT count(*) FROM content WHERE json LIKE '%"background"%'""") == [(1,)]
    assert analyze_set(path, saved=1).beams == first.beams
    latest = analyze_set(path)
    assert (latest.one(**FIRST).gate_ns, latest.one(state=2).gate_ns) == (
        (15, 25),
        first.one(state=2).gate_ns,
    )
    assert "another gate" in latest.beams[1].warnings[-1]
    with pytest.raises(InputError, match="state=2, tx=21: The run has no saved analysis 2"):
        analyze_set(path, saved=2)


def test_a_gate_that_the_run_would_not_find_again_is_not_saved(tmp_path):
    write_run(path := tmp_path / "set", case(steered(0), state=1), case(steered(9, delay_ns=21), state=2))
    with pytest.raises(InputError, match="would not give this gate again"):
        save_analysis(analyze(load_run(path, select={"state": 1}), gate="auto"))
    assert sql(path, "SELECT count(*) FROM analysis") == [(0,)]


def test_a_warning_is_given_once_and_names_its_cases():
    cases = [Conditions({"state": state, "tx": tx}) for tx in (0, 30) for state in range(4)]
    told = {
        one: ["All.", f"Level {n} dB.", *["Oblique."] * (n > 3), *["Odd."] * (n in (0, 5))]
        for n, one in enumerate(cases)
    }
    assert digest(told) == (
        "All.",
        "Every case: Level 0 dB. (The numbers are those of state=0, tx=0.)",
        "state=0, tx=0; state=1, tx=30: Odd.",
        "tx=30: Oblique.",
    )
    assert digest({Conditions({"state": 1}): ["On."], Conditions(): []}) == ("state=1: On.",)


def test_exports_are_tidy_and_the_sweeps_read_back(cli, tmp_path):
    def few(run):
        sweep = run.sweep.at_angles(
            np.abs(run.sweep.angle_deg - 3) < 4 + 3 * (run.sweep.conditions["state"] == "01")
        )
        sweep = replace(sweep, frequency_hz=sweep.frequency_hz[::40], s21=sweep.s21[::40])
        return replace(run, sweep=sweep, angle_map=AngleMap(1, -90))

    labels = [{"state": "01", "tx": "60", "text": "-9.0"}, {"state": "=a/b", "tx": "120", "text": "9"}]
    write_run(path := tmp_path / "set.labmts", *(cases := [few(case(steered(3), **one)) for one in labels]))
    out = tmp_path / "out"
    assert cli("export", path, "-o", out, "-f", "csv,xlsx,mat,touchstone").code == 0
    for table in out.glob("*.csv"):
        assert {row["tx"] for row in rows_of(table)} == {"60", "120"}, table
    beams = rows_of(out / "beams.csv")
    assert [(row["state"], row["text"]) for row in beams] == [("01", "-9.0"), ("'=a/b", "9")]
    assert [float(row["peak_db"]) for row in beams] == pytest.approx([-40, -40])
    assert list(rows_of(out / "notes.csv")[0]) == ["state", "condition_text", "tx", "label", "text"]
    assert len(rows_of(out / "patterns.csv")) == 3 * (5 + 3)
    assert [cell.value for cell in load_workbook(out / "results.xlsx")["beams"][2]][:3] == ["01", -9, 60]
    stored = loadmat(out / "results.mat", simplify_cells=True)["cases"]
    assert [(one["conditions"], one["tx_deg"]) for one in stored] == [(labels[0], -30), (labels[1], 30)]
    for source in (out / "sweep.csv", out / "touchstone"):
        [back] = as_runs(source, select={"tx": 60})
        assert (back.sweep.conditions, analyze(back).tx_deg) == (labels[0], -30), source
        assert back.sweep.s21 == pytest.approx(cases[0].sweep.s21)

    export(one := tmp_path / "one", run=path, result=analyze(path, select={"tx": 60}), formats=["csv"])
    assert {row["tx"] for table in one.glob("*.csv") for row in rows_of(table)} == {"60"}
    assert cli("export", path, "-o", tmp_path / "raw.csv", "--raw", "--select", "tx=120").code == 0
    assert {row["tx"] for row in rows_of(tmp_path / "raw.csv")} == {"120"}


def test_the_report_holds_the_table_and_every_figure_with_no_markup_from_a_condition(cli, tmp_path):
    cases = [case(steered(to), state=state, note="<b>") for state, to in TARGETS.items()]
    write_run(path := tmp_path / "set.labmts", *cases)
    assert cli("analyze", path, "--report", tmp_path / "set.html").code == 0
    page = (tmp_path / "set.html").read_text(encoding="utf-8")
    names = ["set_patterns", "state_map", "state_patterns", "pointing", "time_response"]
    assert re.findall(r'<figure id="(\w+)"', page) == names
    assert ("<b>" in page, "note &lt;b&gt;" in page, page.count(">-40.00</td>")) == (False, True, 3)


def test_openris_peaks_where_its_authors_show(real_data, tmp_path):
    targets = {str(state): 15 * state - 90 for state in (2, 3, 4, 5, 6, 8)}
    import_run(
        real_data / "openris-bistatic",
        path := tmp_path / "ris.labmts",
        names="tx_{tx}_{polarisation}/rx_{angle}/{state}.csv",
        parameter="S43",
        angle_offset=-90,
        setup=Setup(surface={"targets_deg": targets}),
    )
    results = analyze_set(path, gate="50:70", at_hz=3.58e9)
    assert len(results.cases) == 8
    assert max(abs(beam.pointing_error_deg) for beam in results.beams if beam.peak_db > -60) <= 3
    for state, angle_deg, level_db in [(4, 60, -44.11), (5, 75, -48.44), (3, 42, -49.85)]:
        [beam] = results.select(state=state, polarisation="VV").beams
        assert beam.beam_deg + 90 == pytest.approx(angle_deg, abs=1.5)
        assert beam.peak_db == pytest.approx(level_db, abs=0.2)
    assert (beam.side_lobe_deg + 90, beam.side_lobe_db) == (
        pytest.approx(129, abs=1.5),
        pytest.approx(0, abs=0.2),
    )
    assert results.one(state=5).tx_deg == 30


def test_the_turntables_levels_peak_where_numpy_finds(real_data, tmp_path):
    source = real_data / "ris-turntable" / "13_08_3D_5_5Ghz_1_5m_chamber.csv"
    import_run(source, tmp_path / "run", columns="angle_deg,elevation,state,frequency_hz,level_db")
    beams = analyze_set(tmp_path / "run", select={"elevation": 0}).beams
    found = np.array([(beams[state - 1].beam_deg, beams[state - 1].peak_db) for state in (1, 9, 15, 17)])
    assert len(beams) == 27
    assert found[:, 0] == pytest.approx([91.8, 142.2, 70.2, 102.6], abs=0.9)
    assert found[:, 1] == pytest.approx([-53.24, -59.17, -55.79, -53.52], abs=0.005)
