"""Range correction of a board of finite width, and the lean, against a 3-D solver that is not ours."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.corrections import width
from labmts.formats.config import load_design, load_setup
from labmts.model.board.cell import TableCell
from labmts.model.result import EFFICIENCIES
from labmts.model.sweep import Run
from labmts.workflows.analysis import analyze
from labmts.workflows.calibration import friis, gain_by_plate
from tests.analysis import closed_forms as closed
from tests.support import chambers
from tests.support.chambers import holds_truth, stacked, with_width, worst_errors

FOLDER = chambers.KNOWN / "three-d"
EXACT = {"gain_db": 0.0, "range_m": 0.0, "phase_centre_m": 0.0, "angle_deg": 0.0, "lean_deg": 0.0}


@pytest.fixture(scope="module")
def wires():
    return load_design(FOLDER / "design.toml")


@pytest.fixture(scope="module")
def true():
    rows = np.genfromtxt(FOLDER / "truth.csv", delimiter=",", names=True)
    return np.array([rows[name] for name in EFFICIENCIES])


@pytest.fixture(scope="module")
def read():
    """Analyses one of the two sweeps, on a bench of which nothing is in doubt but `doubt_deg` of lean."""
    setup = load_setup(FOLDER / "setup.toml")
    gain = friis(setup, source=FOLDER / "horn_to_horn.s2p").gain

    def analysed(name="upright", lean_deg=0.0, doubt_deg=0.0, **options):
        tables = {
            "geometry": setup.geometry.model_copy(update={"lean_deg": lean_deg}),
            "uncertainty": setup.uncertainty.model_copy(update=EXACT | {"lean_deg": doubt_deg}),
        }
        return analyze(FOLDER / f"{name}.csv", setup=setup.model_copy(update=tables), gain=gain, **options)

    return analysed


def test_the_design_gives_what_the_sweep_cannot_see(read, wires, true, said):
    result = read(design=wires)
    assert worst_errors(result, true).max() < 0.025
    assert holds_truth(result, true).mean() > 0.9
    assert "taken from the design. That changes the level by -8." in result.corrections[-1]
    assert not said(result, "width")

    at_target = 10 ** (result.rcs_dbsm[:, result.angle_deg == -30][:, 0] / 10)
    ideal = 4 * np.pi * (0.2398339664 * 0.174779003 * result.frequency_hz / closed.C) ** 2 * np.cos(np.pi / 6)
    np.testing.assert_allclose(at_target / ideal, result.total_efficiency, rtol=1e-4)


@pytest.mark.parametrize("errors", [-0.06, 0.06, 0.06 * np.random.default_rng(0).choice([-1, 1], 56)])
def test_a_wrong_design_does_not_pull_the_measurement(read, wires, true, errors):
    result = read(design=wires.with_reactances(wires.reactance_ohm * (1 + errors)))
    assert worst_errors(result.predicted, true).max() > 0.06
    assert worst_errors(result, true).max() < 0.04


def test_without_a_design_the_interval_reaches_down_to_the_truth(read, wires, true, said):
    result, narrowed = read(), read(design=wires)
    assert worst_errors(result, true)[1] > 0.07
    assert holds_truth(result, true).all()
    assert said(result, "% high, and their intervals are widened")
    assert said(result, "A design (--design) would correct that, and narrow them.")
    wide, narrow = (one.uncertainty["total_efficiency"] for one in (result, narrowed))
    assert np.array_equal(wide.high, result.total_efficiency)
    assert ((wide.high - wide.low) > 1.5 * (narrow.high - narrow.low)).all()


def test_the_typical_current_foretells_that_error(read, true):
    """To within the 23% that the budget gives it. It was fitted to other boards, by another solver."""
    result = read()
    foretold = result.uncertainty["total_efficiency"].contributions["finite width"]
    np.testing.assert_allclose(result.total_efficiency - true[1], foretold, rtol=1.96 * 0.23)


def test_the_fitted_constants_are_those_that_the_manuals_coverage_was_measured_with():
    """After a new fit, run benchmarks/coverage.py and bring docs/corrections.md up to date."""
    assert (width.TYPICAL_GAMMA_OVER_K, width.SPREAD) == (0.28 + 0.32j, 0.17)
    assert width.left_per_rad(0).tolist() == [0.006] * 3
    assert width.left_per_rad(-60) == pytest.approx([0.01606, 0.00917, 0.01833], abs=1e-5)


def test_a_design_that_cannot_help_says_why(read, wires, said):
    rows = [(size, 0.25, ghz, 0.3, x0) for size, x0 in ((0.9, -200), (3.0, -10)) for ghz in (20, 21, 22)]
    elsewhere = wires.model_copy(update={"cell": TableCell(rows=rows, centre_ghz=21)})
    for options, reason in (
        ({"design": wires, "width": "infinite"}, "--width infinite leaves"),
        ({"design": with_width(wires, 180)}, "it is not of the sample's size"),
        ({"design": elsewhere}, "its cell table covers only 20 to 22 GHz"),
    ):
        result = read(**options)
        assert said(result, f"The design cannot narrow them: {reason}")
        assert np.array_equal(stacked(result), stacked(read()))


def test_another_boards_design_is_doubted(read, wires, said):
    assert said(read(design=wires.with_reactances(wires.reactance_ohm[::-1])), "unlike the design's")


def test_one_frequency_is_corrected_as_it_is_in_a_band(wires):
    setup = chambers.papers_chamber(wires, horn=chambers.PYRAMIDAL)
    run = chambers.record(setup, wires, np.array([10e9]))
    result = analyze(replace(run, drift=()), gain=chambers.GAIN_DBI, design=wires)
    assert worst_errors(result, chambers.true_efficiencies(wires, [10e9])).max() < 0.01


def test_a_known_lean_is_corrected_for(read, wires, true):
    result = read("lean-1deg", 1.0, design=wires)
    assert worst_errors(result, true).max() < 0.04
    assert result.corrections[0].startswith("Lean: corrected for 1°")
    assert worst_errors(read("lean-1deg", design=wires), true)[1] > 0.06
    np.testing.assert_array_equal(stacked(result.uncorrected), stacked(read("lean-1deg").uncorrected))
    np.testing.assert_allclose(
        stacked(result.predicted_in_chamber)[1], stacked(result.uncorrected)[1], atol=0.04
    )

    alone = read("lean-1deg", -1.0)
    assert worst_errors(alone, stacked(read())).max() < 0.02
    assert holds_truth(alone, true).all()


def test_an_unknown_lean_widens_the_interval_upwards_alone(read, wires, true):
    upright, doubted = (read("lean-1deg", doubt_deg=doubt, design=wires) for doubt in (0.0, 0.5))
    assert not holds_truth(upright, true)[1:].any()
    assert holds_truth(doubted, true)[1:].all()
    assert (doubted.uncertainty["total_efficiency"].low >= upright.uncertainty["total_efficiency"].low).all()


def sinc_loss(lean_deg, obliquity):
    u = np.pi * closed.F[:, None] / closed.C * closed.WIDTH_M * np.radians(lean_deg) * obliquity
    return np.sin(u) / u


def test_the_lean_of_a_uniform_aperture_is_undone_at_every_angle_without_range_correction():
    sweep, tables = closed.reflector(20, -45), {"uncertainty": EXACT}
    left = sinc_loss(2, np.cos(np.radians(20)) + np.cos(np.radians(closed.ANGLES)))
    upright = analyze(Run(sweep, closed.bench(20, -45, **tables)), gain=closed.GAIN_DBI)
    setup = closed.bench(20, -45, geometry={"lean_deg": 2}, **tables)
    result = analyze(Run(replace(sweep, s21=sweep.s21 * left), setup), gain=closed.GAIN_DBI)
    np.testing.assert_allclose(stacked(result), stacked(upright), rtol=2e-3)
    lost = 1 - left[:, closed.ANGLES == -45][:, 0] ** 2
    np.testing.assert_allclose(
        result.uncertainty["total_efficiency"].contributions["lean correction"], 0.2 * 0.64 * lost, rtol=0.01
    )


def test_an_unknown_lean_reaches_as_far_as_its_95_per_cent_point():
    setup = closed.bench(20, -45, uncertainty=EXACT | {"lean_deg": 0.5}, analysis={"range_correction": "off"})
    far = setup.model_copy(
        update={"geometry": setup.geometry.model_copy(update={"tx_range_m": 900, "rx_range_m": 900})}
    )
    result = analyze(Run(closed.reflector(20, -45), far), gain=closed.GAIN_DBI)
    budget, obliquity = result.uncertainty["total_efficiency"], np.cos(np.radians([20, 45])).sum()
    np.testing.assert_allclose(
        budget.high / result.total_efficiency, sinc_loss(0.5 * 2.2414, obliquity)[:, 0] ** -2, rtol=2e-3
    )
    np.testing.assert_allclose(budget.low, result.total_efficiency, rtol=2e-3)


def test_a_lean_that_cannot_be_trusted_or_used_says_so(said):
    sweep = closed.reflector()
    steep = analyze(Run(sweep, closed.bench(geometry={"lean_deg": 7.7})), gain=closed.GAIN_DBI)
    assert said(steep, "costs over 3 dB")
    assert "by up to 10.00 dB" in steep.corrections[0]
    assert steep.total_efficiency.max() == pytest.approx(6.4)
    assert not said(analyze(Run(sweep, closed.bench(geometry={"lean_deg": 2.8}))), "costs over")
    no_width = closed.bench(geometry={"lean_deg": 1}, sample={"width_mm": None})
    assert said(analyze(Run(sweep, no_width)), "geometry.lean_deg is not corrected for")


def test_a_plate_in_the_leaning_holder_still_gives_the_gain(design):
    sizes, frequency_hz = {"plate_length_mm": 200, "plate_width_mm": 140}, np.linspace(9e9, 11e9, 5)
    setup = chambers.papers_chamber(
        design, horn=chambers.PYRAMIDAL, geometry={"lean_deg": 1.5}, analysis=sizes
    )
    found = gain_by_plate(chambers.record(setup, design, frequency_hz, "plate")).gain
    assert np.abs(found.gain_dbi - chambers.GAIN_DBI).max() < 0.1
