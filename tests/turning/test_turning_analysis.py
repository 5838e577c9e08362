"""The analysis of a sample that turns: closed forms, the emulated chamber, and published sweeps."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.formats.export.document import result_document
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.report.tables import headline, key_phrases, summary_tables
from tests.analysis.closed_forms import C, F, says
from tests.mom.boards import small_board
from tests.support.chambers import GAIN_DBI, PYRAMIDAL, papers_chamber, record

LENGTH_M, WIDTH_M, FAR_M = 0.2, 0.15, 900.0
ROUND = np.arange(-179.0, 181.0)


def turning(separation_deg=0.0, range_m=FAR_M, lean_deg=0.0, **sample):
    geometry = {"motion": "sample", "separation_deg": separation_deg, "lean_deg": lean_deg}
    return Setup(geometry=geometry | {"tx_range_m": range_m, "rx_range_m": range_m}, sample=sample)


def plate_m2(separation_deg):
    """Physical optics, with both faces alike."""
    tx, rx = np.radians([ROUND + separation_deg / 2, ROUND - separation_deg / 2])
    size = LENGTH_M * F[:, None] / C
    return (
        4
        * np.pi
        * (size * WIDTH_M * np.sinc(size * (np.sin(tx) + np.sin(rx)))) ** 2
        * np.abs(np.cos(tx) * np.cos(rx))
    )


def plate_sweep(separation_deg=0.0, **fields):
    """Between horns of 20 dBi."""
    s21 = 100 * C / F[:, None] * np.sqrt(plate_m2(separation_deg) / (4 * np.pi) ** 3) / FAR_M**2
    return Sweep(F, ROUND, s21 + 0j, **fields)


@pytest.mark.parametrize("sample", [{}, {"length_mm": 200, "width_mm": 150, "target_deg": -30}])
def test_it_gives_rcs_all_the_way_round_and_says_why_there_is_no_efficiency(sample):
    result = labmts.analyze(Run(plate_sweep(40), turning(40, **sample)), gain=20, range_correction="on")
    np.testing.assert_allclose(10 ** (result.rcs_dbsm / 10), plate_m2(40), rtol=1e-9)
    document = result_document(result)
    for key in (
        "directivity_db",
        "illumination_efficiency",
        "total_efficiency",
        "power_efficiency",
        "tx_deg",
        "periodic_beam_deg",
    ):
        assert document[key] is None
    assert (document["separation_deg"], document["uncertainty"]) == (40, {})
    assert says(result.warnings, "each angle has its own incidence")
    assert says(result.warnings, "Range correction is left out, because it needs one incidence")
    assert not says(result.warnings, "target")
    assert not says(result.warnings, "±90°")


def test_a_plate_gives_the_gain_from_its_narrower_lobe():
    setup = turning(40, length_mm=200, width_mm=150)
    np.testing.assert_allclose(labmts.gain_by_plate(Run(plate_sweep(40), setup)).gain.gain_dbi, 20, atol=1e-3)


def test_a_lean_is_undone_with_both_horns_angles():
    obliquity = 2 * np.cos(np.radians(ROUND)) * np.cos(np.radians(30))
    left = np.sinc(F[:, None] / C * WIDTH_M * np.sin(np.radians(1.5)) * obliquity)
    sweep = plate_sweep(60)
    result = labmts.analyze(
        Run(replace(sweep, s21=sweep.s21 * left), turning(60, lean_deg=1.5, width_mm=150)), gain=20
    )
    np.testing.assert_allclose(10 ** (result.rcs_dbsm / 10), plate_m2(60), rtol=1e-4)


def test_near_horns_coarse_steps_and_one_horn_at_two_places_are_warned_of():
    sweep = plate_sweep(parameter="S11").at_angles(ROUND % 5 == 0)
    warnings = labmts.analyze(Run(sweep, turning(10, 1.0, length_mm=200))).warnings
    # Fresnel's integrals give |C + jS|²/v² = 0.62 at v = L/√(λR) = 1.21.
    for words in (
        "up to 2.1 dB low",
        "only 3.9° wide",
        "S11 is measured with one horn",
        "RCS needs the horns' gain",
    ):
        assert says(warnings, words)


def test_each_case_has_its_own_separation(tmp_path):
    runs = [Run(plate_sweep(apart, conditions={"separation": apart}), turning()) for apart in (20, 90)]
    results = labmts.analyze_set(runs, gain=20)
    assert [case.analysis.separation_deg for case in results.cases] == [20, 90]
    peaks_dbsm = [10 * np.log10(plate_m2(apart)[2].max()) for apart in (20, 90)]
    assert [beam.peak_rcs_dbsm for beam in results.beams] == pytest.approx(peaks_dbsm)
    labmts.export(tmp_path, result=results, formats=["csv"])
    with (tmp_path / "patterns.csv").open() as file:
        last = list(csv.DictReader(file))[-1]
    assert [float(last[key]) for key in ("separation", "angle_deg", "tx_deg", "rx_deg")] == [
        90,
        180,
        225,
        135,
    ]
    lit = Run(plate_sweep(conditions={"incidence": 30}), turning())
    assert says(labmts.analyze(lit).warnings, "incidence does not place a horn")


def test_the_summary_is_of_the_peaks():
    result = labmts.analyze(Run(plate_sweep().at_angles(np.abs(ROUND) < 90), turning()), gain=20)
    assert headline(result).endswith("the sample turns in a monostatic sweep")
    assert summary_tables(result)[0].rows[0][:3] == ("Peak RCS (dBsm)", "measured", "10.08")
    assert key_phrases(result)[0].startswith("RCS 11.0 dBsm")


def test_an_emulated_board_is_as_predicted_and_as_at_one_incidence(cli, tmp_path):
    design, hz = small_board(), F[1:4:2]
    geometry = {"motion": "sample", "separation_deg": 30, "diagonal": None}
    setup = papers_chamber(
        design, geometry=geometry, horn=PYRAMIDAL, sample={"target_deg": None}, plan={"coarse_step_deg": 5}
    )
    run = record(setup, design, hz)
    result = labmts.analyze(run, gain=GAIN_DBI + 0.5, design=design)
    assert result.target_deg is None
    assert result.comparison.rms_in_band.keys() <= {"peak_rcs_dbsm", "beam_deg", "pattern_db"}
    np.testing.assert_allclose(result.comparison.difference["peak_rcs_dbsm"], -1, atol=1e-3)
    np.testing.assert_allclose(result.comparison.difference["pattern_db"], 0, atol=1e-3)
    # At -15° the transmitter is on the normal, as the design has it, and the receiver at -30°.
    fixed, far = labmts.predict(design, hz), result.predicted
    np.testing.assert_allclose(
        far.rcs_dbsm[:, far.angle_deg == -15], fixed.rcs_dbsm[:, fixed.angle_deg == -30], atol=0.01
    )

    labmts.save_design(design, tmp_path / "design.toml")
    labmts.save_setup(setup, tmp_path / "setup.toml")
    read = cli(
        "predict",
        tmp_path / "design.toml",
        "--setup",
        tmp_path / "setup.toml",
        "--freq",
        "9.5:10.5:2",
        "--json",
    ).json()
    np.testing.assert_allclose(read["rcs_dbsm"], result.rcs_dbsm + 1, atol=0.01)
    assert (read["total_efficiency"], says(read["warnings"], "its own incidence")) == (None, True)
    with pytest.raises(labmts.InputError, match="this sample turned"):
        labmts.diagnose(run, design=design)


def test_a_published_wing_has_its_published_rcs(real_data):
    """15 dBi horns and a 21 dB amplifier. The files count 400 to the turn."""
    sweep = labmts.read_sweep(real_data / "wing-rcs-kband/wing", parameter="S12", angle_scale=0.9)
    result = labmts.analyze(Run(sweep, turning(0, 2.7)), gain=25.5, gate=(17.5, 21))
    found = result.rcs_dbsm[result.frequency_hz == 22.25e9][0, np.isin(result.angle_deg, [0, 90, 180])]
    np.testing.assert_allclose(found, [9.4, -6.8, 2.4], atol=0.5)
    assert len(result.angle_deg) == 20


def test_a_published_plate_gives_back_the_gain(real_data):
    """Its table is of RCS, and so is S21 between horns whose gain undoes the rest of the radar equation."""
    _, _, angle_deg, dbsm = np.loadtxt(real_data / "austin-plate-rcs/meas.m1_rcs.II.B.sx1.f11.V.txt").T
    hz, setup = np.array([10.24e9]), turning(length_mm=266.7, width_mm=152.4)
    s21 = 100 * C / hz * np.sqrt(10 ** (dbsm / 10) / (4 * np.pi) ** 3) / FAR_M**2
    run = Run(Sweep(hz, angle_deg, s21[None] + 0j, has_phase=False), setup)
    assert labmts.gain_by_plate(run).gain.gain_dbi == pytest.approx(20, abs=0.15)


def test_a_published_surface_peaks_where_each_state_sends_it(real_data, cli, tmp_path):
    labmts.save_setup(turning(60, 1.5), tmp_path / "setup.toml")
    table, run = real_data / "ris-turntable/13_08_3D_5_5Ghz_1_5m_chamber.csv", tmp_path / "run.labmts"
    columns = "angle_deg,elevation,state,frequency_hz,level_db"
    cli(
        "import",
        table,
        "--columns",
        columns,
        "--angle-offset",
        -91.8,
        "--setup",
        tmp_path / "setup.toml",
        "-o",
        run,
    )
    results = labmts.analyze_set(run, select={"elevation": 0})
    beams = {case.conditions["state"]: beam for case, beam in zip(results.cases, results.beams, strict=True)}
    for state, azimuth_deg, level_db in (("1", 91.8, -53.24), ("9", 142.2, -59.17), ("15", 70.2, -55.79)):
        assert beams[state].beam_deg == pytest.approx(azimuth_deg - 91.8, abs=0.9)
        assert beams[state].peak_db == pytest.approx(level_db, abs=0.005)
