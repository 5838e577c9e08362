"""The time axis, the noise floor and the time response, on pure delays and white noise."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.time_domain.delay import delay_axis, why_no_delay
from labmts.analysis.time_domain.gating import time_response
from labmts.model.errors import InputError
from labmts.model.sweep import Sweep
from tests.analysis.closed_forms import delayed, white_noise

F = 8e9 + 20e6 * np.arange(100)  # repeats every 50 ns, and resolves 0.5 ns
TRACE = Sweep(F, None, 0.1 * delayed(17, F)[:, None])
AXIS = delay_axis(TRACE)


def test_the_step_sets_the_period_and_the_band_the_resolution():
    axis = delay_axis(TRACE)
    assert (axis.period_ns, axis.resolution_ns, axis.step_ns) == pytest.approx((50, 0.5, 0.25))
    np.testing.assert_allclose(axis.time_ns, np.arange(200) / 4)


def test_an_offset_is_folded_to_the_nearer_side():
    np.testing.assert_allclose(AXIS.offset_ns(np.array([12, 34, 36, 49, 108]), 10), [2, 24, -24, -11, -2])


def test_an_echo_peaks_at_its_amplitude_and_stays_within_three_cells():
    level = np.abs(AXIS.response(TRACE.s21))[:, 0]
    assert (AXIS.time_ns[level.argmax()], level.max()) == pytest.approx((17, 0.1))
    assert level[np.abs(AXIS.time_ns - 17) >= 1.5].max() < 0.1 * 10 ** (-55 / 20)


@pytest.mark.parametrize(("points", "angles", "within"), [(100, 100, 0.2), (100, 3000, 0.1), (4000, 1, 0.2)])
def test_the_noise_is_found_between_the_echoes(points, angles, within):
    frequency_hz = 8e9 + 20e6 * np.arange(points)
    echoes = sum(delayed(time_ns, frequency_hz) for time_ns in (3, 17, 40))
    s21 = echoes[:, None] / 100 + white_noise((points, angles), 1e-4)
    axis = delay_axis(Sweep(frequency_hz, np.arange(angles), s21))
    assert axis.noise_power(np.abs(axis.response(s21)) ** 2) == pytest.approx(1e-4, rel=within)


@pytest.mark.parametrize(("angles", "bins"), [(1, 50), (120, 10), (2400, 1)])
def test_the_noise_is_the_mean_of_600_cells_or_of_a_quarter_of_the_period(angles, bins):
    window, power = np.kaiser(100, 8), np.outer(1.0 + np.arange(200), np.ones(angles))
    assert AXIS.noise_power(power) * np.sum(window**2) / window.sum() ** 2 == pytest.approx((1 + bins) / 2)


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"has_phase": False}, "no phase"),
        ({"frequency_hz": F[:15], "s21": TRACE.s21[:15]}, "fewer than 16"),
        ({"frequency_hz": F[:16], "s21": TRACE.s21[:16]}, None),
        ({"frequency_hz": F + 0.19e6 * (np.arange(100) == 7)}, None),
        ({"frequency_hz": F + 0.21e6 * (np.arange(100) == 7)}, "not evenly spaced"),
        ({"frequency_hz": F - 0.21e6 * (np.arange(100) == 7)}, "not evenly spaced"),
        ({"frequency_hz": np.linspace(8e9, 9e9, 100).round(-6)}, None),
        ({"frequency_hz": np.linspace(8e9, 8.25e9, 100).round(-6)}, None),
        ({"frequency_hz": np.array([float(f"{hz:.4g}") for hz in np.linspace(8e9, 12.1e9, 100)])}, None),
        ({"frequency_hz": np.delete(8e9 + 1e6 * np.arange(101), 50)}, "not evenly spaced"),
        ({"frequency_hz": np.delete(8e9 + 2e6 * np.arange(101), 50)}, "not evenly spaced"),
        ({"frequency_hz": 8e9 + np.cumsum(np.repeat([10e6, 11e6], 50))}, "not evenly spaced"),
        ({"frequency_hz": np.geomspace(8e9, 9e9, 100).round(-6)}, "not evenly spaced"),
        ({"s21": 0 * TRACE.s21}, "zero throughout"),
        ({"s21": TRACE.s21 * (F > 9e9)[:, None]}, None),
    ],
)
def test_what_has_no_time_response_says_why(changes, reason):
    sweep = replace(TRACE, **changes)
    if reason is None:
        assert why_no_delay(sweep) is None
    else:
        with pytest.raises(InputError, match=reason):
            delay_axis(sweep)


@pytest.mark.parametrize(("start_ns", "first_ns"), [(0, 0), (10 - 1e-9, 10), (10.2, 10), (-5, -5)])
def test_the_time_response_spans_one_period_from_its_start(start_ns, first_ns):
    response = time_response(TRACE, TRACE.s21 / 10, start_ns)
    np.testing.assert_allclose(response.time_ns, first_ns + np.arange(200) / 4, atol=1e-9)
    for level_db, peak_db in [(response.level_db, -20), (response.gated_db, -40)]:
        assert (response.time_ns[level_db.argmax()], level_db.max()) == pytest.approx((17, peak_db))


@pytest.mark.parametrize(
    ("diagonal", "peak_db"), [(None, 0), ([False, False, True], -20), ([True, True, True], 0)]
)
def test_the_time_response_is_the_strongest_angle_of_the_main_pass(diagonal, peak_db):
    sweep = Sweep(F, np.arange(3.0), TRACE.s21 * [0.5, 1, 10], diagonal and np.array(diagonal))
    response = time_response(sweep)
    assert (response.level_db.max(), response.gated_db) == (pytest.approx(peak_db, abs=1e-9), None)
    assert np.isfinite(time_response(sweep, 0 * sweep.s21).gated_db).all()
