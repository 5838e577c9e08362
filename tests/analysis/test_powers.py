"""The power at the target and the pattern's integral, from samples."""

import numpy as np
import pytest

from labmts.analysis.powers import read_samples, target_weights, trapezoid_weights
from tests.analysis.closed_forms import white_noise

UNEVEN = np.array([-40.0, -30.0, -10.0, 0.0, 30.0, 45.0, 50.0])


def test_each_sample_weighs_half_of_its_two_steps():
    np.testing.assert_allclose(np.degrees(trapezoid_weights(UNEVEN)), [5, 15, 15, 20, 22.5, 10, 2.5])


@pytest.mark.parametrize(("target_deg", "index"), [(-40.0005, 0), (-9.9995, 2), (50.0005, 6)])
def test_a_recorded_target_is_read_as_it_is(target_deg, index):
    np.testing.assert_array_equal(target_weights(UNEVEN, target_deg), np.eye(7)[index])


@pytest.mark.parametrize(
    ("target_deg", "sixteenths"),
    [
        (2.5, [0, -1, 9, 9, -1, 0]),
        (1.5, [-1, 9, 9, -1, 0, 0]),
        (0.5, [6, 12, -2, 0, 0, 0]),
        (4.5, [0, 0, 0, -2, 12, 6]),
    ],
)
def test_between_samples_the_weights_are_lagranges(target_deg, sixteenths):
    np.testing.assert_allclose(16 * target_weights(np.arange(6.0), target_deg), sixteenths, atol=1e-12)


@pytest.mark.parametrize("target_deg", [None, -40.01, 50.01])
def test_nothing_is_extrapolated(target_deg):
    assert np.isnan(target_weights(UNEVEN, target_deg)).all()


def test_an_interpolated_power_is_never_negative():
    assert read_samples(np.array([[1, 0, 0, 1 + 0j]]), np.arange(4.0), 1.5).at_target == [0]


def test_a_silent_frequency_has_no_beam():
    powers = read_samples(np.array([[0, 3j, 1], [0, 0, 0]]), np.array([-90.0, 0.0, 90.0]), 0.0)
    np.testing.assert_array_equal(powers.beam_deg, [0, np.nan])
    np.testing.assert_allclose([powers.at_target, powers.integral], [[9, 0], [4.75 * np.pi, 0]])


def test_the_gradients_are_the_finite_differences():
    s21, change = 3 + 2j + white_noise((2, 7), 1.0), white_noise((2, 7), 1e-14, seed=1)
    before, after = (read_samples(one, UNEVEN, -5.0) for one in (s21, s21 + change))
    for value, gradient in [("at_target", before.target_gradient), ("integral", before.integral_gradient)]:
        moved = np.log(getattr(after, value) / getattr(before, value))
        np.testing.assert_allclose(np.sum(gradient * change, axis=1).real, moved, rtol=1e-4)
