"""The kernels against sums over points in space, at their true distances from the horns."""

import numpy as np
import pytest
from scipy.integrate import quad

from labmts.analysis.aperture import across_width, far_kernel, near_kernel, two_way_profile
from tests.analysis.closed_forms import C, horns_on_bench

TWO_HZ, THREE_DEG = np.array([8e9, 12e9]), np.array([-50.0, 22.0, 70.0])
RANGES_M = [(1.5, 2.0), (4.0, 5.0), (1.5, 2.0)]
BEAMS = [None, np.array([0.4, 0.25])]


def horns(beam_rad=None, **changes):
    return horns_on_bench(20.0, TWO_HZ, THREE_DEG, beam_rad=beam_rad, **changes)


def received(points_m, beam_rad):
    """From each point (x, y, z), over what the centre gives, as [frequency][angle][...]."""
    k, field = 2 * np.pi * TWO_HZ / C, np.ones((2, 3, *points_m.shape[:-1]), dtype=complex)
    for row, column in np.ndindex(2, 3):
        for range_m, angle in zip(RANGES_M[column], np.radians([20, THREE_DEG[column]]), strict=True):
            axis = np.array([0, np.sin(angle), np.cos(angle)])
            ray = range_m * axis - points_m
            distance = np.linalg.norm(ray, axis=-1)
            field[row, column] *= range_m / distance * np.exp(-1j * k[row] * (distance - range_m))
            if beam_rad is not None:
                off_axis = np.arctan2(np.linalg.norm(np.cross(ray, axis), axis=-1), ray @ axis)
                field[row, column] *= np.exp(-((off_axis / beam_rad[row]) ** 2))
    return field


@pytest.mark.parametrize("beam_rad", BEAMS)
@pytest.mark.parametrize(("width_m", "error"), [(0.0, 4e-4), (0.12, 6e-3)])
def test_a_line_source_is_the_mean_of_its_points(beam_rad, width_m, error):
    """Across the width the kernel is paraxial, and takes the distances of the sample's centre."""
    y_m, x_m = np.array([-0.1, 0.0, 0.07]), width_m * (np.arange(100) - 49.5) / 100
    points_m = np.stack(np.broadcast_arrays(x_m, y_m[:, None], 0.0), axis=-1)
    expected = received(points_m, beam_rad).mean(axis=-1)
    np.testing.assert_allclose(near_kernel(horns(beam_rad), y_m, width_m), expected, atol=error)


def test_at_infinity_only_the_path_along_the_sample_is_left():
    """With λ = 1 m and the transmitter at 30°, a source at 0.5 m gains a half, a quarter and no period."""
    found = far_kernel(np.array([C, 2 * C]), np.array([30.0, 0.0, -30.0]), 30.0, np.array([0.0, 0.5]))
    np.testing.assert_allclose(found, [[[1, -1], [1, 1j], [1, 1]], [[1, 1], [1, -1], [1, 1]]], atol=1e-6)


@pytest.mark.parametrize("beam_rad", BEAMS)
def test_the_profile_along_the_strips_is_that_of_each_pass(beam_rad):
    x_m = np.array([0.0, 0.03, -0.06])
    expected = received(np.outer(x_m, [1, 0, 0]), beam_rad)[:, :2]
    np.testing.assert_allclose(two_way_profile(horns(beam_rad), x_m), expected, atol=2e-3)


@pytest.mark.parametrize("beam_rad", BEAMS)
@pytest.mark.parametrize("lean_deg", [0.0, 2.0, -3.0])
def test_a_leaning_sample_is_the_mean_of_its_points(beam_rad, lean_deg):
    lean = np.radians(lean_deg)
    points_m = np.outer(0.12 * (np.arange(200) - 99.5) / 200, [np.cos(lean), 0, np.sin(lean)])
    expected = received(points_m, beam_rad).mean(axis=-1)
    np.testing.assert_allclose(across_width(horns(beam_rad), 0.12, lean_deg), expected, atol=2e-3)


@pytest.mark.parametrize(
    ("width_m", "lean_deg", "tx_m", "rx_m"), [(0.8, 0, 0.7, 40), (0.8, 0, 40, 0.7), (0.8, -15, 40, 40)]
)
def test_many_fresnel_zones_or_a_steep_lean_are_still_resolved(width_m, lean_deg, tx_m, rx_m):
    placed = horns(tx_taped_m=np.array([tx_m - 0.1, 90]), rx_taped_m=np.array([rx_m - 0.1, 90]))
    k, tilt = 2 * np.pi * 12e9 / C, np.sin(np.radians(lean_deg)) * np.cos(np.radians([20, 50])).sum()

    def field(x):
        return np.exp(1j * k * (tilt * x - x**2 * (1 / tx_m + 1 / rx_m) / 2))

    expected = quad(field, -width_m / 2, width_m / 2, complex_func=True, limit=200)[0] / width_m
    assert across_width(placed, width_m, lean_deg)[1, 0] == pytest.approx(expected, abs=1e-5)
