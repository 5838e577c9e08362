"""When the range is corrected, what is said of it, and what goes into the budget either way."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.corrections import far_field
from labmts.analysis.notes import Notes
from labmts.analysis.source_fit import Aperture, Pilot
from tests.analysis.closed_forms import (
    LENGTH_M,
    WIDTH_M,
    C,
    F,
    bench,
    horns_on_bench,
    reflector,
    says,
    shares,
    state_of,
)

NEAR, FAR = reflector(near=True), reflector()
# kL²(1/R1 + 1/R2)/8 at the middle frequency.
EDGE_RAD = 2 * np.pi * 10e9 / C * LENGTH_M**2 * (1 / 1.5 + 1 / 2) / 8


def applied(choice="auto", sweep=NEAR, sample=(), **changes):
    setup, notes = bench(analysis={"range_correction": choice}, sample=dict(sample)), Notes()
    return far_field.apply(state_of(sweep, setup, **changes), notes), notes


def names(notes):
    return [term.name for term in notes.terms]


def sized_for(edge_rad):
    return {"length_mm": 1e3 * LENGTH_M * np.sqrt(edge_rad / EDGE_RAD), "width_mm": None}


def taper_loss(beam_rad, width_m=WIDTH_M):
    """Each horn's field is exp(-(r/Rψ0)²), and the mean of r² over the sample is (L² + W²)/12."""
    return 1 - np.exp(-(LENGTH_M**2 + width_m**2) / 12 * (1 / 1.5**2 + 1 / 2**2) / beam_rad**2) ** 2


def typical_rad(gain):
    """G = 32,000/(half-power width in degrees)², and the power halves at ψ0 √(ln 2 / 2)."""
    return np.radians(np.sqrt(32_000 / gain) / 2) / np.sqrt(np.log(2) / 2)


@pytest.fixture
def fit(monkeypatch):
    """Sets what the pilot fit finds."""

    def finds(residual=0.01, far_residual=1.0, path_error_m=None):
        def pilot_fit(s21, noise_power, horns, aperture):
            return Pilot(aperture, residual, far_residual, path_error_m, np.ones(s21.shape))

        monkeypatch.setattr(far_field, "pilot_fit", pilot_fit)

    finds()
    return finds


def test_near_data_are_corrected_and_the_record_says_how():
    state, notes = applied(gain_product=None)
    assert (state.pilot.aperture.length_m, state.pilot.aperture.width_m) == (LENGTH_M, WIDTH_M)
    assert "line sources, fitted with point horns to a residual of 0." in notes.corrections[0]
    assert (notes.warnings, names(notes)) == ([], ["angular sampling"])


def test_a_plate_is_left_alone():
    state, notes = applied("on", scene="plate")
    assert (state.pilot, notes) == (None, Notes())


@pytest.mark.parametrize("lack", [{"horns": None}, {"sample": {"length_mm": None}}])
@pytest.mark.parametrize(
    ("choice", "asked", "warned"),
    [("on", False, True), ("auto", True, True), ("auto", False, False), ("off", True, False)],
)
def test_only_who_asked_for_it_hears_what_it_lacks(lack, choice, asked, warned):
    state, notes = applied(choice, asked=frozenset(["range_correction"] * asked), **lack)
    assert (state.pilot, says(notes.warnings, "needs [geometry] and sample.length_mm")) == (None, warned)


@pytest.mark.parametrize(
    ("edge_rad", "choice", "corrected", "warned"),
    [
        (0.14, "auto", False, False),
        (0.16, "auto", True, False),
        (0.14, "on", True, False),
        (0.14, "off", False, False),
        (0.16, "off", False, True),
    ],
)
def test_a_slight_lag_is_corrected_only_on_demand(fit, edge_rad, choice, corrected, warned):
    state, notes = applied(choice, sample=sized_for(edge_rad))
    assert (state.pilot is not None, bool(notes.warnings)) == (corrected, warned)
    assert says(notes.warnings, "switched off. The horns are not in the sample's far field") == warned


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"sweep": replace(NEAR, has_phase=False)}, "the data have no phase. The horns"),
        ({"sweep": reflector(angle_deg=np.linspace(-60, 0, 25))}, "the sweep is partial"),
        ({"sample": {"length_mm": 200.5e3 * C / 11e9}}, "the sample is over 200 wavelengths long"),
        ({"sample": {"length_mm": 199.5e3 * C / 11e9}}, "the angles are too far apart"),
    ],
)
def test_data_that_cannot_be_fitted_say_why(changes, reason):
    state, notes = applied("on", **changes)
    assert (state.pilot, says(notes.warnings, f"left out, because {reason}")) == (None, True)


def test_a_slight_lag_left_uncorrected_is_not_blamed():
    _, notes = applied("on", replace(NEAR, has_phase=False), sized_for(0.14))
    assert notes.warnings == ["Range correction is left out, because the data have no phase."]


@pytest.mark.parametrize(
    ("choice", "residuals", "corrected", "words"),
    [
        ("auto", (0.11, 1.0), True, None),
        ("auto", (0.13, 1.0), True, "leaves 13% of the signal unexplained"),
        ("auto", (0.24, 1.0), True, "leaves 24% of the signal unexplained"),
        ("on", (0.26, 1.0), False, "the fit is poor (26%"),
        ("auto", (0.1, 0.071), True, None),
        ("auto", (0.1, 0.069), False, "fit horns at infinity better"),
        ("on", (0.1, 0.069), True, None),
        ("auto", (0.9, 0.17), False, "fit horns at infinity better"),
        ("auto", (0.9, 0.18), False, "the fit is poor (90%"),
    ],
)
def test_the_residuals_decide(fit, choice, residuals, corrected, words):
    fit(*residuals)
    state, notes = applied(choice, gain_product=None)
    assert (state.pilot is not None, len(notes.corrections)) == (corrected, corrected)
    assert [words in warning for warning in notes.warnings] == [True] * bool(words)


def test_computed_far_field_data_have_no_error_of_range(fit):
    fit(0.2, 0.0)
    np.testing.assert_array_equal(shares(*applied(sweep=FAR), "finite range"), 0)


@pytest.mark.parametrize(("path_m", "warned"), [(0.049, False), (0.051, True), (-0.051, True)])
def test_the_diagonal_path_is_recorded_and_doubted_beyond_five_centimetres(fit, path_m, warned):
    fit(path_error_m=path_m)
    _, notes = applied()
    assert notes.provenance == {"Diagonal path, fitted minus taped": f"{1e3 * path_m:+.0f} mm"}
    assert says(notes.warnings, "check the diagonal ranges") == warned


@pytest.mark.parametrize(("gain", "warned"), [(25.0, False), (28.0, True)])
def test_horns_of_unknown_pattern_taper_as_typical_ones_of_their_gain(fit, gain, warned):
    state, notes = applied(gain_product=np.array([np.nan, 1, 1, 1, 1]) * gain**2)
    loss = taper_loss(typical_rad(gain))
    assert (loss > 0.02, says(notes.warnings, "read about 2% low")) == (warned, warned)
    np.testing.assert_allclose(shares(state, notes, "horn pattern")[:, 1], [0, loss, loss])


@pytest.mark.parametrize(
    "changes", [{"horns": horns_on_bench(beam_rad=np.full(5, 0.2))}, {"gain_product": np.full(5, np.nan)}]
)
def test_a_pattern_that_is_fitted_or_cannot_be_guessed_adds_no_term(fit, changes):
    _, notes = applied(**changes)
    assert (notes.warnings, names(notes)) == ([], ["angular sampling"])
    assert ("the horns' patterns" in notes.corrections[0]) == ("horns" in changes)


@pytest.mark.parametrize("width_m", [WIDTH_M, 0.2])
def test_without_correction_the_lag_counts_as_its_square_and_the_taper_in_full(width_m):
    horns = horns_on_bench(beam_rad=np.full(5, 0.2))
    state, notes = applied("off", FAR, {"width_mm": 1e3 * width_m}, horns=horns)
    result = state.evaluation.result(state.evaluation.read())
    values = np.array([result.illumination_efficiency, result.total_efficiency, result.power_efficiency])
    edge_rad = EDGE_RAD * max(width_m / LENGTH_M, 1) ** 2
    expected = np.array([[0.06], [0.07], [0.025]]) * edge_rad**2 / np.sqrt(values)
    expected[1:] += taper_loss(0.2, width_m)
    np.testing.assert_allclose(shares(state, notes, "finite range"), expected)


def test_the_sampling_of_a_fit_is_what_four_times_the_regularisation_takes_away():
    state, notes = applied(noise_power=np.full(NEAR.s21.shape, 1e-3 * np.abs(NEAR.s21).max() ** 2))
    stiffer = replace(state, pilot=replace(state.pilot, aperture=Aperture(LENGTH_M, WIDTH_M, 4.0)))
    lost = 1 - stiffer.evaluation.read().at_target / state.evaluation.read().at_target
    assert (lost > 0).all()
    np.testing.assert_allclose(shares(state, notes, "angular sampling")[1], lost)


@pytest.mark.parametrize(("first", "last"), [(-90, 90), (-80, 75), (-94, 80), (-75, 94)])
def test_the_sampling_of_plain_data_is_the_trapezoids_error_and_half_of_the_unseen_ends(first, last):
    """The trapezoid rule overrates P = 3 + θ + θ² by h²/6 for each radian, and a spline is exact."""
    angle_deg = np.linspace(first, last, 13)
    angle, power = np.radians(angle_deg), np.polynomial.Polynomial([3, 1, 1])
    sweep = replace(
        reflector(angle_deg=angle_deg), s21=np.sqrt([power(angle)] * 5), diagonal=np.zeros(13, bool)
    )
    exact = power.integ()(angle[-1]) - power.integ()(angle[0])
    excess = np.ptp(angle) * (angle[1] - angle[0]) ** 2 / 6
    ends = power(angle[[0, -1]]) @ np.radians([max(90 + first, 0), max(90 - last, 0)]) / 2
    ratio = (exact + ends) / (exact + excess)
    found = shares(*applied("off", sweep), "angular sampling")
    np.testing.assert_allclose(found[:, 0], np.abs([1 / ratio - 1, 0, ratio - 1]), atol=1e-12)


def test_one_angle_has_no_integral_to_doubt():
    state, notes = applied("off", reflector(angle_deg=np.array([-30.0])))
    np.testing.assert_array_equal(shares(state, notes, "angular sampling")[1], np.zeros_like(F))
