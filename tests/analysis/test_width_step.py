"""The step that follows range correction: a typical board's allowance, or a design's correction."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from labmts.analysis.board_model import Misreading
from labmts.analysis.corrections import width
from labmts.analysis.notes import Notes
from labmts.analysis.pipeline import analyze_run
from labmts.analysis.source_fit import Aperture, Pilot
from labmts.model.errors import InputError
from labmts.model.sweep import Run
from tests.analysis import closed_forms as closed
from tests.analysis.closed_forms import (
    GAIN_DBI,
    LENGTH_M,
    WIDTH_M,
    C,
    F,
    bench,
    reflector,
    says,
    shares,
    state_of,
)

NEAR, HORNS = reflector(near=True), closed.horns_on_bench()
FOUND = Misreading(
    pattern=np.full((5, 73), 0.7),
    at_target=np.full(5, 0.8),
    integral=np.array([0.5, 0.9, 1.0, 1.2, 1.5]),
    scatter=np.array([[0.01], [0.02], [0.03]]),
    mismatch=np.zeros(5),
)


def fitted(width_m=WIDTH_M, sweep=NEAR, sample=(), **changes):
    pilot = Pilot(Aperture(LENGTH_M, width_m), 0.0, 1.0, None, np.ones((5, 73)))
    return state_of(sweep, bench(sample=dict(sample)), **{"pilot": pilot} | changes)


def applied(*sizes, **changes):
    notes = Notes()
    return width.apply(fitted(*sizes, **changes), notes), notes


def roots(state):
    result = state.evaluation.result(state.evaluation.read())
    return np.sqrt([result.illumination_efficiency, result.total_efficiency, result.power_efficiency])


def excess(width_m, gamma_over_k=width.TYPICAL_GAMMA_OVER_K):
    """Of the current 1 - cosh(γx)/cosh(γW/2), between point horns at 1.5 m and 2 m."""

    def at(k):
        def current(x):
            return 1 - np.cosh(gamma_over_k * k * x) / np.cosh(gamma_over_k * k * width_m / 2)

        def wave(x):
            return np.exp(-0.5j * k * x**2 * (1 / 1.5 + 1 / 2))

        both, own, uniform = (
            quad(one, -width_m / 2, width_m / 2, complex_func=True)[0] / width_m
            for one in (lambda x: current(x) * wave(x), current, wave)
        )
        return abs(both / own / uniform) ** 2 - 1

    return np.array([at(k) for k in 2 * np.pi * F / C])


def refuses(horns):
    raise InputError("it is another board.")


@pytest.fixture
def design(monkeypatch):
    """Makes the options for a design that is misread as `FOUND`. `given` is what was asked of it."""

    def options(**changes):
        def misreading(*given):
            options.given = given
            return replace(FOUND, **changes)

        monkeypatch.setattr(width, "misreading", misreading)
        return {"board_model": lambda horns: "the model"}

    return options


@pytest.mark.parametrize("width_m", [0.03, 0.2])
def test_the_excess_is_that_of_an_open_ended_line(width_m):
    np.testing.assert_allclose(width.typical_excess(HORNS, width_m, 0.2 + 0.5j), excess(width_m, 0.2 + 0.5j))


def test_a_current_that_is_uniform_reads_true_and_one_with_dead_ends_does_not():
    """Dead ends of length d leave a board 2d narrower, whose Fresnel factor is nearer to 1."""
    horns = closed.horns_with(
        frequency_hz=closed.F,
        tx_taped_m=np.array([1.0, 9]),
        rx_taped_m=np.array([1.0, 9]),
        phase_centre_m=np.zeros(5),
    )
    assert np.abs(width.typical_excess(horns, 0.15, 300)).max() < 1e-3
    x_m = np.linspace(-0.5, 0.5, 2001)

    def fresnel(width_m):
        return (
            np.abs(np.exp(-2j * np.pi * np.outer(closed.F / closed.C, (width_m * x_m) ** 2)).mean(axis=1))
            ** 2
        )

    dead_m = closed.C / (2 * np.pi * closed.F[2] * 6)
    expected = (fresnel(0.15 - 2 * dead_m) / fresnel(0.15))[2] - 1
    assert width.typical_excess(horns, 0.15, 6)[2] == pytest.approx(expected, rel=0.1)


def test_without_range_correction_there_is_nothing_to_add():
    assert applied(pilot=None, board_model=pytest.fail)[1] == Notes()


@pytest.mark.parametrize(("target_deg", "slope"), [(0, 0), (-30, 2 / 3), (60, 12**0.5)])
def test_the_curvature_along_the_board_counts_by_its_lag_and_more_for_a_steep_beam(target_deg, slope):
    """`slope` is sin θ/cos²θ. The width, though it be the greater size, has no part in this lag."""
    state, notes = applied(0.3, reflector(0.0, target_deg, near=True), {"target_deg": target_deg})
    edge_rad = 2 * np.pi * 10e9 / C * LENGTH_M**2 * (1 / 1.5 + 1 / 2) / 8
    expected = edge_rad * np.hypot(width._PER_RAD, slope * width._SHIFTED_PER_RAD)[:, None] / roots(state)
    np.testing.assert_allclose(shares(state, notes, "finite range"), expected)


def test_without_a_target_or_a_width_only_what_is_known_is_allowed_for():
    state, notes = applied(0.0, sample={"target_deg": None, "width_mm": None})
    assert ([term.name for term in notes.terms], notes.warnings) == (["finite range"], [])
    assert np.isnan(shares(state, notes, "finite range")).all()


def test_the_truth_is_expected_below_the_reading_by_the_typical_excess():
    spread, lower = np.hypot(width.SPREAD, 0.15), np.outer([0, 1, 1], 1 / (1 + excess(WIDTH_M)) - 1)
    expected = [(1 - spread) * lower, lower, (1 + 2 * spread) * lower]
    np.testing.assert_allclose(shares(*applied(), "finite width", [-1, 0, 2]), expected)


@pytest.mark.parametrize(
    ("typical", "changes", "words"),
    [
        (0.009, {}, None),
        (0.011, {}, "about 1% high"),
        (-0.03, {}, "about 3% low"),
        (0.05, {"gain_product": None}, None),
        (0.05, {}, "A design (--design) would correct that"),
        (0.05, {"board_model": refuses}, "The design cannot narrow them: it is another board."),
    ],
)
def test_an_excess_of_over_one_per_cent_is_told_with_its_remedy(monkeypatch, typical, changes, words):
    monkeypatch.setattr(width, "typical_excess", lambda horns, width_m: np.full(5, typical))
    assert [words in warning for warning in applied(**changes)[1].warnings] == [True] * bool(words)


def test_the_design_is_held_against_the_uncorrected_pattern_and_its_share_of_noise(design):
    s21 = closed.at_main_ranges(NEAR).s21
    applied(noise_power=0.01 * np.abs(s21) ** 2, **design())
    model, measured, noise = design.given
    np.testing.assert_allclose(
        np.ptp(measured.directivity_db - 20 * np.log10(np.abs(s21)), axis=1), 0, atol=1e-9
    )
    assert (model, noise) == ("the model", pytest.approx([0.01] * 5))


def test_a_silent_sweep_has_no_share_of_noise(design):
    applied(sweep=replace(NEAR, s21=0 * NEAR.s21), **design())
    np.testing.assert_array_equal(design.given[2], 0)


def test_the_designs_factors_scale_the_result_and_leave_their_own_doubts(design):
    state, notes = applied(**design())
    expected = [0.8 / FOUND.integral, FOUND.at_target, FOUND.integral]
    np.testing.assert_allclose((roots(state) / roots(fitted())) ** 2, expected)
    np.testing.assert_allclose(state.evaluation.read().power, 0.7 * fitted().evaluation.read().power)
    np.testing.assert_allclose(shares(state, notes, "finite range"), 2 * FOUND.scatter / roots(state))
    doubt = np.outer([0, 0.15, 0.15], [0.5, 0.1, 0, 0.2, 0.5])
    np.testing.assert_allclose(shares(state, notes, "finite width"), doubt)


@pytest.mark.parametrize(
    ("band_ghz", "change", "mismatch", "warned"),
    [
        ((9.4, 10.6), "-10.0% to +20.0%", [1, 0, 0.44, 1, 1], False),
        ((9.4, 10.6), "-10.0% to +20.0%", [0, 0, 0.46, 1, 0], True),
        ((20, 21), "-50.0% to +50.0%", [1, 0, 0.46, 0, 1], True),
    ],
)
def test_the_design_is_judged_in_the_band_or_else_over_the_sweep(design, band_ghz, change, mismatch, warned):
    _, notes = applied(sample={"band_ghz": band_ghz}, **design(mismatch=np.array(mismatch)))
    assert change in notes.corrections[0]
    assert says(notes.warnings, "unlike the design's") == warned


@pytest.mark.parametrize(
    ("choice", "usable", "doubted"), [("on", True, False), ("on", False, True), ("off", True, True)]
)
def test_only_a_design_that_is_used_takes_the_doubt_from_the_leans_correction(
    design, choice, usable, doubted
):
    run = Run(NEAR, bench(geometry={"lean_deg": 1}, analysis={"range_correction": choice}))
    result = analyze_run(run, gain=GAIN_DBI, **(design() if usable else {"board_model": refuses}))
    sources = result.uncertainty["total_efficiency"].contributions
    assert ("lean" in sources, "lean correction" in sources) == (True, doubted)
    assert result.corrections[-1].startswith("Finite width") != doubted
