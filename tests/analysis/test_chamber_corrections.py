"""Corrections and uncertainty in emulated chambers.

These prove the plumbing. test_finite_width.py holds the same corrections to another solver's answers.
"""

from dataclasses import replace

import numpy as np
import pytest

from labmts import mom
from labmts.analysis.comparison import frequency_shift_hz
from labmts.emulators import chamber
from labmts.emulators.chamber import Chamber
from labmts.formats.config import load_design
from labmts.model.board.cell import TableCell
from labmts.model.errors import InputError
from labmts.model.result import Result
from labmts.model.sweep import DriftCheck
from labmts.workflows.analysis import analyze
from labmts.workflows.calibration import gain_by_plate
from tests.analysis.closed_forms import white_noise
from tests.support import chambers
from tests.support.chambers import GAIN_DBI, HORN_PATTERN, papers_chamber, record, stacked, worst_errors

F = np.linspace(8e9, 12e9, 81)
DENSE = np.linspace(8.6e9, 11.4e9, 181)
SPARSE = np.linspace(8.8e9, 11.2e9, 21)


@pytest.fixture(scope="module")
def finite_curves(design):
    return chambers.true_efficiencies(design, F)


def test_the_chamber_gives_the_known_finite_sweep_but_for_the_strips_ends(design, finite, gain, monkeypatch):
    monkeypatch.setattr(chamber, "_response", lambda board, _: mom.BoardResponse(board, F, width="infinite"))
    sweep = record(papers_chamber(design), design, F).sweep
    s21 = sweep.s21 * 10 ** ((gain.gain_dbi - GAIN_DBI) / 10)[:, None]
    assert np.abs(s21 - finite.s21).max() < 1e-3 * np.abs(finite.s21).max()


def test_noise_is_seeded_and_of_the_stated_level(design):
    def sweeps(seed):
        empty = Chamber(papers_chamber(design, emulator={"seed": seed, "noise_db": -60}), design)
        empty.scene = "background"
        return np.array([empty.measure(DENSE, 20.0) for _ in range(20)])

    np.testing.assert_array_equal(sweeps(1), sweeps(1))
    assert not np.array_equal(sweeps(1), sweeps(2))
    assert 10 * np.log10(np.mean(np.abs(sweeps(1)) ** 2)) == pytest.approx(-60, abs=0.2)


def test_the_prediction_in_the_chamber_is_the_uncorrected_reading(
    finite, setup, gain, design, true_curves, said
):
    result = analyze(finite, setup=setup, gain=gain, design=design, width="infinite")
    np.testing.assert_allclose(stacked(result.predicted), true_curves, atol=1e-4)
    assert worst_errors(result.uncorrected, stacked(result.predicted_in_chamber)).max() < 1e-4
    assert abs(result.comparison.frequency_shift_hz) < 5e6
    difference = result.comparison.difference["total_efficiency"]
    np.testing.assert_allclose(difference, result.total_efficiency - true_curves[1], atol=1e-4)

    other = design.model_copy(update={"goal": design.goal.model_copy(update={"target_deg": -45.0})})
    result = analyze(finite, setup=setup, design=other, width="infinite", uncertainty=False)
    assert said(result, "target_deg is -45° and the setup's -30°")
    np.testing.assert_allclose(stacked(result.predicted), true_curves, atol=1e-4)


@pytest.mark.parametrize("shift_hz", [-100e6, 37e6])
def test_the_frequency_shift_is_found_whatever_the_scale(truth, shift_hz):
    measured = 0.8 * np.interp(F - shift_hz, F, truth["illumination_efficiency"])
    assert frequency_shift_hz(F, measured, truth["illumination_efficiency"]) == pytest.approx(
        shift_hz, abs=5e6
    )


def test_no_shift_is_claimed_for_unrelated_curves():
    assert frequency_shift_hz(F, np.random.default_rng(0).random(81), np.ones(81)) is None


def test_a_simulated_pattern_is_rated_like_a_measured_one(far, setup, design, true_curves):
    predicted = mom.predict(design, F)
    pattern = Result(frequency_hz=F, angle_deg=predicted.angle_deg, rcs_dbsm=predicted.rcs_dbsm)
    rated = analyze(far, setup=setup, simulated=pattern, uncertainty=False).simulated
    np.testing.assert_allclose(stacked(rated), true_curves, atol=1e-4)


@pytest.mark.slow
def test_the_interval_holds_the_truth_as_often_as_it_claims():
    """With the design and without. benchmarks/coverage.py does this at length."""
    design = load_design(chambers.KNOWN.parent / "samples" / "boards" / "unseen" / "minus50.toml")
    truth, held = chambers.true_efficiencies(design, SPARSE), []
    for setup in chambers.random_chambers(design, 40, 0, chambers.INPUTS):
        stated = setup.uncertainty.model_copy(update={"noise_db": setup.emulator.noise_db})
        run = record(setup.model_copy(update={"uncertainty": stated}), design, SPARSE)
        held.append(
            [chambers.holds_truth(analyze(run, gain=GAIN_DBI, design=d), truth) for d in (design, None)]
        )
    coverage = np.mean(held, axis=(0, 3))
    assert ((coverage >= 0.90) & (coverage <= 0.99)).all(), coverage


@pytest.mark.slow
def test_the_interval_allows_for_what_the_correction_leaves_in_a_steep_beam():
    steep = load_design(chambers.KNOWN.parent / "samples" / "boards" / "minus60.toml")
    truth = chambers.true_efficiencies(steep, F)
    result = analyze(record(papers_chamber(steep, horn=HORN_PATTERN), steep, F), gain=GAIN_DBI)
    assert worst_errors(result, truth)[0] > 0.025
    assert chambers.holds_truth(result, truth).all()


@pytest.mark.parametrize("range_correction", ["on", "off"])
def test_the_noise_term_is_the_scatter_between_repeats(design, range_correction):
    quiet = record(papers_chamber(design), design, F)
    noisy = (quiet.sweep.s21 + white_noise(quiet.sweep.s21.shape, 1e-7, seed) for seed in range(8))
    runs = [replace(quiet, sweep=replace(quiet.sweep, s21=s21)) for s21 in noisy]
    results = [analyze(run, gain=GAIN_DBI, range_correction=range_correction) for run in runs]
    band = results[0].in_band
    scatter = np.sqrt(np.var([stacked(result) for result in results], axis=0, ddof=1)[:, band].mean(axis=1))
    stated = [np.sqrt(np.mean(b.contributions["noise"][band] ** 2)) for b in results[0].uncertainty.values()]
    np.testing.assert_allclose(stated, scatter, rtol=0.2)


def test_gain_and_range_terms_follow_the_radar_equation(far, setup, gain):
    result = analyze(far, setup=setup, gain=gain)
    terms = result.uncertainty["total_efficiency"].contributions
    np.testing.assert_allclose(terms["gain"] / result.total_efficiency, np.log(10) / 10 * 2 * 0.15)
    np.testing.assert_allclose(
        terms["ranges"] / result.total_efficiency, 2 * 0.005 / 2.54 * 2**0.5, rtol=0.03
    )
    assert not result.uncertainty["illumination_efficiency"].contributions["gain"].any()


def test_drift_is_measured_and_removed(design, said):
    steady = analyze(record(papers_chamber(design), design, F), gain=GAIN_DBI, uncertainty=False)
    run = record(papers_chamber(design, emulator={"drift_db": 0.6, "drift_deg": 25}), design, F)
    removed, kept = (analyze(run, gain=GAIN_DBI, drift_correction=wanted) for wanted in (True, False))
    assert removed.corrections[0].startswith("Drift: +0.558 dB and +23.")
    assert worst_errors(removed, stacked(steady)).max() < 0.002
    assert worst_errors(kept, stacked(steady)).max() > 0.03
    assert said(kept, "that is in these results")

    first = run.drift[0].first
    broken = replace(run, drift=(DriftCheck("main", -30.0, first, first[::-1]),))
    assert said(analyze(broken, uncertainty=False), "do not agree")


@pytest.mark.parametrize("tx_deg", [0.0, 20.0])
def test_a_plate_gives_the_gain(design, tx_deg):
    """Physical optics in the analysis, against the moment method in the chamber."""
    setup = papers_chamber(
        design,
        horn=HORN_PATTERN,
        geometry={"tx_deg": tx_deg, "diagonal": {"tx_range_m": 5.55, "rx_range_m": 5.56}},
        analysis={"plate_length_mm": 200, "plate_width_mm": 150},
    )
    found = gain_by_plate(record(setup, design, F, "plate")).gain
    assert np.abs(found.gain_dbi - GAIN_DBI).max() < 0.1
    assert found.warnings == ()


def test_a_plate_checks_the_gain_or_stands_in(design, finite_curves, said):
    setup = papers_chamber(design, horn=HORN_PATTERN)
    run, plate = (record(setup, design, F, scene) for scene in ("sample", "plate"))
    assert (
        worst_errors(analyze(run, plate=plate, design=design, uncertainty=False), finite_curves).max() < 0.03
    )
    assert not said(analyze(run, gain=GAIN_DBI, plate=plate, uncertainty=False), "The plate gives")
    assert said(analyze(run, gain=GAIN_DBI + 1, plate=plate, uncertainty=False), "from the one used by -1.0")
    off_lobe = replace(plate.sweep, angle_deg=np.linspace(20, 80, 96))
    with pytest.raises(InputError, match="no angle in its main lobe"):
        analyze(run, plate=replace(plate, sweep=off_lobe))


def test_gate_and_background_each_remove_the_echoes(design, said):
    truth = chambers.true_efficiencies(design, DENSE)
    flaws = {"leakage_db": -45, "wall_echo_db": -50, "cable_delay_ns": 11, "noise_db": -95}
    setup = papers_chamber(design, horn=HORN_PATTERN, emulator=flaws)
    run, empty = (record(setup, design, DENSE, scene) for scene in ("sample", "background"))
    spoilt = analyze(run, gain=GAIN_DBI, uncertainty=False)
    assert worst_errors(spoilt, truth).min() > 0.1
    assert said(spoilt, "Other echoes")
    for cure in ({"gate": "auto"}, {"gate": (26, 39)}, {"background": empty}):
        result = analyze(run, gain=GAIN_DBI, design=design, uncertainty=False, **cure)
        assert worst_errors(result, truth).max() < 0.02
        assert result.warnings == ()


def test_range_correction_holds_in_a_real_chamber(design):
    """The radar equation scales the level by a mis-taped range, and no analysis can know of that."""
    setup = chambers.real_chamber(design, 0, chambers.noise_below_peak_db(design, DENSE, 40))
    result = analyze(
        record(setup, design, DENSE), gain=GAIN_DBI, gate="auto", design=design, uncertainty=False
    )
    errors, truth = setup.emulator.errors, chambers.true_efficiencies(design, DENSE)
    truth[1:] /= ((1 + errors.tx_range_m / 2.53) * (1 + errors.rx_range_m / 2.56)) ** 2
    assert worst_errors(result, truth).max() < 0.03


def test_a_cell_table_is_not_extrapolated_for_the_comparison(far, setup, design, true_curves, said):
    """The table holds the stand-in cell itself, from 9 to 11 GHz."""
    capacitors = [(0.9, -200), (1.5, -60), (2.0, -30), (3.0, -10)]
    rows = [(width, 0.25, ghz, 0.3, x0 * 10 / ghz) for width, x0 in capacitors for ghz in (9, 10, 11)]
    tabled = design.model_copy(update={"cell": TableCell(rows=rows)})
    result = analyze(far, setup=setup, design=tabled, width="infinite", uncertainty=False)
    assert said(result, "cell table covers 9 to 11 GHz")
    expected = np.where(np.abs(F - 10e9) <= 1e9, true_curves, np.nan)
    np.testing.assert_allclose(stacked(result.predicted), expected, atol=1e-3)
    assert abs(result.comparison.frequency_shift_hz) < 20e6
