"""The peak hold and the scan across the beam, on levels given by hand."""

import numpy as np
import pytest

from labmts.analysis.alignment import PeakHold, ZeroCheck, beam_peak
from tests.analysis.closed_forms import C

SCAN_DEG = np.linspace(-33, -27, 7)


def shown(levels_db, noise_db=0.0):
    """With λ = 1 m, a width of 5 m and an obliquity of 2, a lean τ leaves sinc²(10τ) of the power."""
    hold = PeakHold(C, 5.0, 2.0)
    return [hold.add(level_db, noise_db) for level_db in levels_db]


def test_the_fall_from_the_peak_gives_the_loss_and_the_lean():
    last = shown([-41, -40, -40 + 20 * np.log10(2 / np.pi)])[-1]
    assert (last.peak_db, last.peak_found, last.upright) == (-40, True, False)
    assert (last.loss, last.lean_deg) == pytest.approx((1 - 4 / np.pi**2, np.degrees(0.05)))
    assert "leans by about 2.86°, which costs 59.5%" in last.advice


@pytest.mark.parametrize(
    ("levels_db", "noise_db", "found"),
    [
        ([-0.24, 0, -0.24], 0, True),
        ([-0.22, 0, -0.24], 0, False),
        ([-0.24, 0, -0.22], 0, False),
        ([-0.64, 0, -0.64], 0.1, True),
        ([-0.62, 0, -0.62], 0.1, False),
        ([0, -1, -0.1, -1], 0, False),
        ([0, -1, -2, -1, 0], 0, False),
        ([-1, 0, -1, 1], 0, False),
        ([-1, -0.5, 0, 0, 0, 0, -1, 0], 0, True),
    ],
)
def test_a_peak_needs_a_clear_fall_on_both_sides(levels_db, noise_db, found):
    last = shown(np.array(levels_db) - 40, noise_db)[-1]
    assert (last.peak_found, "has passed through a peak" not in last.advice) == (found, found)
    assert found or not last.upright


@pytest.mark.parametrize(
    ("noise_db", "down_db", "upright", "lost_db"),
    [(0, 0.02, True, 0.03), (0, 0.04, False, 0.04), (0.1, 0.42, True, 0.43), (0.1, 0.44, False, 0.44)],
)
def test_upright_is_back_at_the_peak_as_nearly_as_the_level_can_tell(noise_db, down_db, upright, lost_db):
    last = shown([-41, -40, -41, -40 - down_db], noise_db)[-1]
    assert (last.upright, "Clamp the sample" in last.advice) == (upright, upright)
    assert last.loss == pytest.approx(1 - 10 ** (-lost_db / 10))


def test_noise_is_not_taken_for_a_peak_and_widens_what_counts_as_upright():
    noisy, steady = PeakHold(10e9, 0.15, 2.0), PeakHold(10e9, 0.15, 2.0)
    assert not any(noisy.add(level, 0.1).peak_found for level in np.random.default_rng(0).normal(0, 0.1, 300))
    assert noisy.add(0.3, 0.1).lean_deg > 3 * steady.add(0.3, 0.0).lean_deg


@pytest.mark.parametrize(("loss", "words"), [(0.004, "zero is right"), (0.006, "zero is +0.50° out")])
def test_the_arms_zero_is_right_while_it_costs_under_half_a_per_cent(loss, words):
    assert words in ZeroCheck(-29.5, -30.0, loss, predicted=False).advice


def test_a_trough_or_a_slope_is_no_beam():
    angle_deg = np.arange(5.0)
    assert beam_peak(angle_deg, -0.5 * (angle_deg - 2.6) ** 2) == pytest.approx((2.6, 0.5))
    assert (
        beam_peak(angle_deg, (angle_deg - 2.6) ** 2) is beam_peak(angle_deg, -((angle_deg - 5) ** 2)) is None
    )


@pytest.mark.parametrize(
    ("peak_deg", "found"), [(-33.1, False), (-32.9, True), (-27.1, True), (-26.9, False)]
)
def test_the_peak_must_lie_within_the_scan(peak_deg, found):
    expected = pytest.approx((peak_deg, 0.3)) if found else None
    assert beam_peak(SCAN_DEG, -40 - 0.3 * (SCAN_DEG - peak_deg) ** 2) == expected


@pytest.mark.parametrize("level_db", [-3000.0, -75.3, -40.0, -0.1])
def test_a_level_that_does_not_change_with_the_angle_is_no_beam(level_db):
    """As from a dead cable, or from leakage alone. Rounding gives its parabola a curvature of either sign."""
    assert beam_peak(SCAN_DEG, np.full(7, level_db)) is None


@pytest.mark.parametrize(
    ("fall_db", "ripple_db", "found"),
    [(0.19, 0, False), (0.21, 0, True), (2.1, 0.5, False), (2.3, 0.5, True)],
)
def test_a_beam_falls_by_clearly_more_than_the_levels_scatter(fall_db, ripple_db, found):
    """The ripple is orthogonal to every parabola, and its rms is 1."""
    ripple = np.array([-1, 1, 1, 0, -1, -1, 1]) * (7 / 6) ** 0.5
    level_db = -40 - fall_db * ((SCAN_DEG + 29) / 4) ** 2 + ripple_db * ripple
    assert (beam_peak(SCAN_DEG, level_db) is not None) == found
