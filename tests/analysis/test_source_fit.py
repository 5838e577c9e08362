"""The fit of line sources, on a uniform aperture whose far field is a sinc."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import quad

from labmts.analysis import source_fit
from labmts.analysis.source_fit import Aperture, Pilot, edge_phase_rad, pilot_fit, read_far_field
from tests.analysis.closed_forms import (
    ANGLES,
    LENGTH_M,
    WIDTH_M,
    C,
    F,
    at_main_ranges,
    horns_on_bench,
    horns_with,
    reflector,
    white_noise,
)

APERTURE, HORNS = Aperture(LENGTH_M, WIDTH_M), horns_on_bench(20.0)
NEAR, FAR = (at_main_ranges(reflector(20.0, -45.0, near=near)).s21 for near in (True, False))
QUIET = np.zeros(NEAR.shape)


def slipped(s21, horns, path_m, phase_rad):
    lag = 2 * np.pi * horns.frequency_hz[:, None] * path_m / C + phase_rad
    return s21 * np.where(horns.diagonal, np.exp(-1j * lag), 1)


def read(s21, noise=QUIET, horns=HORNS, target_deg=-45.0, aperture=APERTURE, factor=1.0):
    return read_far_field(
        s21, noise, horns, Pilot(aperture, 0, 0, None, factor * np.ones(s21.shape)), target_deg
    )


def test_the_sources_reach_past_the_edges_and_lie_under_a_third_of_the_shortest_wave_apart():
    y_m = Aperture(20.0, 1.0).sources_m(np.array([C / 4, C / 2, C]))
    assert (y_m[0], y_m[-1]) == pytest.approx((-11, 11))
    assert 0.3 < np.diff(y_m).min() <= np.diff(y_m).max() < 1 / 3


@pytest.mark.parametrize("sizes_m", [(0.2, 0.1), (0.1, 0.2)])
def test_the_edge_lags_by_its_extra_path_to_both_horns(sizes_m):
    extra_m = np.hypot(2, 0.1) - 2 + np.hypot(3, 0.1) - 3
    np.testing.assert_allclose(
        edge_phase_rad(horns_with(), *sizes_m), [2, 4] * np.array(np.pi * extra_m), 1e-3
    )


@pytest.mark.parametrize(("noise", "stiffness"), [(0.0, 1.0), (0.0, 4.0), (16.0, 1.0), (4.0, 2.0)])
def test_orthogonal_sources_are_shrunk_as_by_a_wiener_filter(noise, stiffness):
    """Each of two sources has the power 4, and eight angles see them: the signal to noise is 32/noise."""
    kernel = np.exp(2j * np.pi * np.outer(np.arange(8), [1, 3]) / 8)[None]
    sources, kept = np.array([[2, 2j]]), 1 / (1 + stiffness * (3e-4 + noise / 32))
    s21 = sources @ kernel[0].T
    fit = source_fit._Fit(kernel, s21, np.full((1, 8), noise), stiffness)
    np.testing.assert_allclose(fit.sources(s21), kept * sources)
    assert fit.residual(s21) == pytest.approx(1 - kept)


def test_each_model_fits_the_data_of_its_own_range():
    near, far = (pilot_fit(s21, QUIET, HORNS, APERTURE) for s21 in (NEAR, FAR))
    assert near.residual < min(0.003, 0.7 * near.far_residual)
    assert far.far_residual < min(0.003, 0.7 * far.residual)


def test_the_residual_is_the_share_that_no_source_explains_among_the_samples_that_count():
    """No source this near the axis can change its sign from each angle to the next."""
    stray = 0.1 * np.sqrt(np.mean(np.abs(NEAR) ** 2, axis=1, keepdims=True)) * (-1) ** np.arange(73)
    assert pilot_fit(NEAR + stray, QUIET, HORNS, APERTURE).residual == pytest.approx(0.1, rel=0.05)
    wild = 10 * np.abs(NEAR).max() * (ANGLES == 60) * np.ones((5, 1))
    assert pilot_fit(NEAR + wild, 1e8 * wild**2, HORNS, APERTURE).residual < 0.003


@pytest.mark.parametrize(("count", "path_m"), [(3, 0.04), (12, -0.16), (12, 0.16), (40, 0.0125)])
def test_a_wrong_diagonal_path_and_phase_are_found_and_undone(count, path_m):
    """Three frequencies 1 GHz apart cannot tell 0.04 m from -0.26 m, and the shorter is taken."""
    frequency_hz = np.linspace(9e9, 11e9, count)
    horns = horns_on_bench(20.0, frequency_hz)
    true = at_main_ranges(reflector(20.0, 15.0, near=True, frequency_hz=frequency_hz)).s21
    s21 = slipped(true, horns, path_m, 1.0)
    pilot = pilot_fit(s21, np.zeros(s21.shape), horns, APERTURE)
    assert pilot.path_error_m == pytest.approx(path_m, abs=2e-4)
    assert pilot.residual < 0.003
    np.testing.assert_allclose(s21 * pilot.diagonal_factor, true, rtol=0.01)


@pytest.mark.parametrize("rows", [slice(1), slice(2)])
def test_too_few_frequencies_for_a_path_still_give_the_phase(rows):
    horns, true = HORNS.at(rows), at_main_ranges(reflector(20.0, 15.0, near=True)).s21[rows]
    pilot = pilot_fit(slipped(true, horns, 0.001, 1.0), QUIET[rows], horns, APERTURE)
    assert pilot.path_error_m == 0
    np.testing.assert_allclose(slipped(pilot.diagonal_factor, horns, 0.001, 1.0), 1, atol=0.02)


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_single_pass_has_no_phase_to_fit(diagonal):
    pilot = pilot_fit(NEAR, QUIET, replace(HORNS, diagonal=np.full(73, diagonal)), APERTURE)
    assert pilot.path_error_m is None
    np.testing.assert_array_equal(pilot.diagonal_factor, np.ones((5, 73)))


def test_the_far_field_is_the_sinc():
    found, peak = (
        read(slipped(NEAR, HORNS, 0, 2.0), factor=1 / slipped(1, HORNS, 0, 2.0)),
        np.abs(FAR[:, 18]) ** 2,
    )

    def lobes(angle, size):
        return np.sinc(size * (np.sin(angle) + 0.5**0.5)) ** 2

    integral = [quad(lobes, -np.pi / 2, np.pi / 2, args=size)[0] for size in LENGTH_M * F / C]
    np.testing.assert_allclose(found.power / peak[:, None], np.abs(FAR) ** 2 / peak[:, None], atol=0.003)
    np.testing.assert_allclose([found.at_target, found.integral], [peak, peak * integral], rtol=0.003)
    np.testing.assert_allclose(found.beam_deg, -45, atol=0.005)


@pytest.mark.parametrize(("length_m", "beam_deg"), [(6.0, -30.37), (40.0, -30.18)])
def test_the_beam_is_found_between_the_angles_of_a_short_and_a_long_sample(length_m, beam_deg):
    angle_deg, far_m = np.linspace(-90, 90, 361), np.full(2, 1e6)
    horns = horns_on_bench(0.0, np.array([C]), angle_deg, tx_taped_m=far_m, rx_taped_m=far_m)
    s21 = np.sinc(length_m * (np.sin(np.radians([angle_deg])) - np.sin(np.radians(beam_deg)))) + 0j
    found = read(s21, np.zeros(s21.shape), horns, aperture=Aperture(length_m, 0.0))
    assert found.beam_deg == pytest.approx([beam_deg], abs=0.01)


def test_the_gradients_give_the_effect_of_a_small_change():
    factor, change = (
        1 / slipped(1, HORNS, 0.01, 2.0),
        white_noise(NEAR.shape, 1e-12 * np.abs(NEAR).max() ** 2),
    )
    before, after = (read(NEAR / factor + step, factor=factor) for step in (0, change))
    np.testing.assert_allclose(
        np.sum([before.target_gradient, before.integral_gradient] * change, axis=2).real,
        np.log([after.at_target / before.at_target, after.integral / before.integral]),
        rtol=1e-3,
    )


def test_a_silent_frequency_has_no_beam_and_no_target_has_no_level():
    found = read(NEAR * [[1], [0], [1], [1], [1]], target_deg=None)
    np.testing.assert_allclose(found.beam_deg, [-45, np.nan, -45, -45, -45], atol=0.005)
    assert (found.integral[1], np.isnan(found.at_target).all()) == (0, True)
    assert pilot_fit(0 * NEAR, QUIET, HORNS, APERTURE).residual == 0


def test_an_estimate_from_every_frequency_is_the_reading():
    pilot, exact = Pilot(APERTURE, 0, 0, None, np.ones(NEAR.shape)), read(NEAR)
    found = source_fit.estimate_far_field(NEAR, QUIET, HORNS, pilot, -45.0, np.ones(5, dtype=bool))
    np.testing.assert_allclose([found.at_target, found.integral], [exact.at_target, exact.integral])


def test_the_frequencies_on_both_sides_of_a_gap_are_fitted():
    frequency_hz = np.r_[8e9 + 1e3 * np.arange(4), 12e9 + 1e3 * np.arange(4)]
    assert np.flatnonzero(source_fit.sparse_rows(frequency_hz, APERTURE)).tolist() == [0, 3, 4, 7]


@pytest.mark.parametrize("elements", [1, 22_000])
def test_the_frequencies_may_be_read_a_few_at_a_time(monkeypatch, elements):
    whole = read(NEAR)
    monkeypatch.setattr(source_fit, "_CHUNK_ELEMENTS", elements)
    np.testing.assert_allclose(read(NEAR).power, whole.power)
