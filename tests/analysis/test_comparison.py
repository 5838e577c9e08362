"""Differences and shifts between curves made by hand, and the rating of a pattern whose integral is known."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.comparison import compare, frequency_shift_hz, rate_pattern
from labmts.model.result import Result
from labmts.model.setup import Sample
from tests.analysis.closed_forms import C

BAND_HZ = np.linspace(8e9, 12e9, 81)
SAMPLE = Sample(length_mm=4000, width_mm=500, target_deg=-60, band_ghz=(0.2, 0.7))


def peak(shift_hz=0.0, frequency_hz=BAND_HZ, width_hz=5e8):
    return 0.2 + np.exp(-(((frequency_hz - 10e9 - shift_hz) / width_hz) ** 2))


def curves(frequency_hz=BAND_HZ, **fields):
    return Result(frequency_hz=frequency_hz, angle_deg=np.zeros(1), **fields)


@pytest.mark.parametrize("shift_hz", [0.0, 1.22e8, -5.98e8, 5.98e8])
def test_a_shift_is_found_whatever_the_scale(shift_hz):
    assert frequency_shift_hz(BAND_HZ, 0.7 * peak(shift_hz), peak()) == pytest.approx(shift_hz, abs=1)


@pytest.mark.parametrize("shift_hz", [-6.1e8, 6.1e8])
def test_a_shift_beyond_six_per_cent_is_not_reported(shift_hz):
    assert frequency_shift_hz(BAND_HZ, peak(shift_hz), peak()) is None


@pytest.mark.parametrize(("shift_hz", "expected"), [(2.4e8, pytest.approx(2.4e8)), (2.6e8, None)])
def test_a_narrow_sweep_is_shifted_by_a_quarter_of_itself_at_most(shift_hz, expected):
    narrow_hz = np.linspace(9.5e9, 10.5e9, 41)
    assert frequency_shift_hz(narrow_hz, peak(shift_hz, narrow_hz), peak(0, narrow_hz)) == expected


@pytest.mark.parametrize("lacking", [0, 1])
@pytest.mark.parametrize(("known", "expected"), [(8, pytest.approx(1e8, rel=0.02)), (7, None)])
def test_a_shift_needs_eight_points_that_both_curves_have(lacking, known, expected):
    pair = [peak(1e8), peak()]
    pair[lacking][~np.isin(np.arange(81), 26 + 4 * np.arange(known))] = np.nan
    assert frequency_shift_hz(BAND_HZ, *pair) == expected


@pytest.mark.parametrize(("kept", "shift_hz", "found"), [(4, 2e8, True), (3, 2e8, False), (3, -2e8, True)])
def test_a_shift_needs_four_points_that_still_overlap(kept, shift_hz, found):
    """The other points crowd at the low end, and any shift upwards takes them off the prediction."""
    frequency_hz = np.r_[9e9 + 1e3 * np.arange(9 - kept), np.linspace(9.6e9, 11e9, kept)]
    measured, predicted = (
        1 + ((frequency_hz - centre_hz) / 1e9) ** 2 for centre_hz in (10e9 + shift_hz, 10e9)
    )
    assert (
        frequency_shift_hz(frequency_hz, measured, predicted) == pytest.approx(shift_hz, rel=0.01)
    ) == found


@pytest.mark.parametrize(("ripple", "found"), [(0.1, True), (0.8, False)])
def test_a_shift_must_stand_out_from_what_no_shift_explains(ripple, found):
    measured = peak(1e8) + ripple * (-1) ** np.arange(81)
    assert (frequency_shift_hz(BAND_HZ, measured, peak()) is not None) == found


def test_a_curve_of_zeros_has_no_shift():
    assert frequency_shift_hz(BAND_HZ, np.zeros(81), peak()) is None


def test_what_both_have_is_subtracted_and_its_rms_taken_in_the_band():
    frequency_hz, ones = np.array([1.0, 2.0, 3.0]), np.ones(3)
    measured = curves(
        frequency_hz,
        band_hz=(2.0, 3.0),
        beam_deg=np.array([9.0, 2.0, -6.0]),
        total_efficiency=np.array([0.5, np.nan, np.nan]),
        power_efficiency=ones,
    )
    found = compare(
        measured, curves(frequency_hz, beam_deg=ones, total_efficiency=ones, illumination_efficiency=ones)
    )
    assert set(found.difference) == {"beam_deg", "total_efficiency"}
    np.testing.assert_array_equal(found.difference["beam_deg"], [8, 1, -7])
    assert found.rms_in_band == {"beam_deg": 5}


def test_the_shift_is_the_illumination_efficiencys_or_else_the_totals():
    predicted = curves(illumination_efficiency=peak(), total_efficiency=peak())
    measured = curves(illumination_efficiency=peak(1e8), total_efficiency=peak(-2e8))
    others = (measured, replace(measured, illumination_efficiency=None), curves())
    assert [compare(one, predicted).frequency_shift_hz for one in others] == pytest.approx([1e8, -2e8, None])


def pattern(*kinds, angle_deg=(-120, -90, -60, 0, 90, 90.5), power=(50, 1, 4, 1, 1e-30, 50)):
    """At λ = 1 m and 0.5 m. The trapezoids in front add up to 3π/2, so D is 4/3 of the power."""
    level_db = 10 * np.log10([power, power])
    levels = {"directivity_db": level_db + 7, "rcs_dbsm": level_db + np.array([[0], [10]])}
    return Result(
        frequency_hz=np.array([C, 2 * C]),
        angle_deg=np.array(angle_deg, dtype=float),
        **{kind: levels[kind] for kind in kinds},
    )


@pytest.mark.parametrize("kinds", [("rcs_dbsm",), ("rcs_dbsm", "directivity_db")])
def test_a_pattern_is_rated_over_the_front_alone(kinds):
    """The ideal directivity is 4π/λ, and the ideal RCS 4π/λ² with the transmitter at 60°."""
    rated = rate_pattern(pattern(*kinds), SAMPLE, 60.0)
    assert (rated.tx_deg, rated.target_deg, rated.band_hz) == (60, -60, (2e8, 7e8))
    assert (list(rated.angle_deg), list(rated.beam_deg)) == ([-90, -60, 0, 90], [-60, -60])
    np.testing.assert_allclose(10 ** (rated.directivity_db / 10), [[4 / 3, 16 / 3, 4 / 3, 0]] * 2, atol=1e-12)
    np.testing.assert_allclose(10 ** (rated.rcs_dbsm / 10), [[1, 4, 1, 0], [10, 40, 10, 0]], atol=1e-12)
    np.testing.assert_allclose(np.pi * rated.illumination_efficiency, [4 / 3, 2 / 3])
    np.testing.assert_allclose(np.pi * rated.total_efficiency, [1, 2.5])
    np.testing.assert_allclose(rated.power_efficiency, [0.75, 3.75])


@pytest.mark.parametrize(
    ("given", "lack", "expected"),
    [
        (pattern("directivity_db"), None, [True, False, False]),
        (pattern("rcs_dbsm", angle_deg=(-60, 0), power=(4, 1)), None, [False, True, False]),
        (pattern("rcs_dbsm"), "width_mm", [True, False, False]),
        (pattern("rcs_dbsm"), "length_mm", [False] * 3),
        (pattern("rcs_dbsm"), "target_deg", [False] * 3),
        (pattern("rcs_dbsm", angle_deg=(100, 120), power=(4, 1)), None, [False] * 3),
        (pattern(), None, [False] * 3),
    ],
)
def test_an_efficiency_is_given_only_where_its_inputs_are(given, lack, expected):
    rated = rate_pattern(given, SAMPLE.model_copy(update={lack: None} if lack else {}), 0.0)
    found = (rated.illumination_efficiency, rated.total_efficiency, rated.power_efficiency)
    assert [one is not None for one in found] == expected
