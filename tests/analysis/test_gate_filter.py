"""What the gate passes and stops: near its edges, on steep bands, and beside strong or many echoes."""

import numpy as np
import pytest

from labmts.analysis.time_domain.delay import DelayAxis
from labmts.analysis.time_domain.gating import _steep_trend, apply_gate, transmission
from labmts.model.errors import InputError
from labmts.model.sweep import Sweep
from tests.analysis.closed_forms import delayed, white_noise

F = 8e9 + 20e6 * np.arange(100)  # repeats every 50 ns, and resolves 0.5 ns
ACROSS = np.linspace(-0.5, 0.5, 100)


def gated(s21, gate_ns=(15, 19), frequency_hz=F):
    s21 = s21.reshape(len(frequency_hz), -1)
    return apply_gate(Sweep(frequency_hz, np.arange(float(s21.shape[1])), s21), gate_ns)


@pytest.mark.parametrize(
    ("gate_ns", "time_ns"),
    [((15, 19), [14.5, 14.75, 15, 19, 19.25, 19.5]), ((40, 60), [39, 39.5, 40, 10, 10.5, 11])],
)
def test_the_skirt_lies_outside_the_gate_and_is_a_cell_or_a_twentieth_wide(gate_ns, time_ns):
    axis = DelayAxis(points=100, period_ns=50.0, bins=200)
    kept = transmission(axis, gate_ns, axis.time_ns)
    np.testing.assert_allclose(kept[(4 * np.array(time_ns)).astype(int)], [0, 0.5, 1, 1, 0.5, 0], atol=1e-12)
    assert kept.sum() == pytest.approx(4 * (time_ns[4] - time_ns[1]) % 200)


@pytest.mark.parametrize(("rise_db", "levelled"), [(9.5, False), (10.5, True), (-10.5, True), (60, True)])
def test_a_trend_of_over_10_db_is_levelled(rise_db, levelled):
    level = 10 ** (ACROSS * rise_db / 20)[:, None]
    found = _steep_trend(1e-3 * level * delayed(17, F)[:, None] * [1, 2j])
    np.testing.assert_allclose(found, level**levelled, rtol=1e-5)


@pytest.mark.parametrize("rise_db", [-60, 60])
def test_the_weak_end_of_a_steep_band_is_as_true_as_the_strong_end(rise_db):
    level = 10 ** (ACROSS * rise_db / 20)
    found = gated(level * (delayed(17.1, F) + 0.3 * delayed(30.1, F))).s21[:, 0]
    np.testing.assert_allclose(found, level * delayed(17.1, F), rtol=1e-3)


def test_a_silent_frequency_does_not_spoil_the_rest():
    found = gated(delayed(17, F) * (F[50] != F)).s21[:, 0]
    assert np.abs(found - delayed(17, F)).max() < 0.2


def test_a_gate_round_the_whole_period_changes_nothing():
    noise = white_noise((100, 2), 1.0)
    found = gated(noise, (0, 50))
    np.testing.assert_array_equal(found.s21, noise)
    np.testing.assert_array_equal(found.noise_gain, 1)


def test_a_gate_of_too_many_delays_is_refused_with_a_width_that_would_do():
    frequency_hz = 8e9 + 1e6 * np.arange(2000)
    with pytest.raises(InputError, match="keep it under 540 ns"):
        gated(delayed(17, frequency_hz), (0, 550), frequency_hz)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize(("echo", "error"), [(0.3, 1.2e-4), (30, 1e-2)])
def test_the_gate_is_true_to_a_thousandth_of_a_decibel_at_any_level(scale, echo, error):
    """That is the documented figure for an echo of 0.3. A stronger one leaves more in proportion."""
    found = gated(scale * (delayed(17.3, F) + echo * delayed(30.3, F)), (15.3, 19.3)).s21[:, 0]
    assert np.abs(found / scale - delayed(17.3, F)).max() < error


def test_the_strongest_echoes_of_a_long_sweep_are_the_ones_modelled():
    frequency_hz = 8e9 + 2e6 * np.arange(1000)
    echoes = sum(delayed(time_ns, frequency_hz) for time_ns in (4.1, 23.3, 30.7, 140.2, 333.3))
    found = gated(delayed(17.1, frequency_hz) + echoes, frequency_hz=frequency_hz).s21[:, 0]
    assert np.abs(found - delayed(17.1, frequency_hz)).max() < 0.01


def test_the_noise_gain_is_the_filters_own():
    """One filter serves every angle, so faint unit samples beside the signal trace out its matrix."""
    signal = (delayed(17, F) + 0.5 * delayed(21, F))[:, None] + white_noise((100, 20), 1e-3)
    found = gated(np.hstack([signal, 1e-6 * np.eye(100)]))
    np.testing.assert_allclose(
        found.noise_gain, np.sum(np.abs(1e6 * found.s21[:, 20:]) ** 2, axis=1), rtol=1e-6
    )


def test_an_empty_part_of_the_gate_passes_a_signal_below_the_noise():
    signal = delayed(17, F)[:, None] + white_noise((100, 40), 1e-2)
    found = gated(np.hstack([signal, 1e-4 * delayed(24, F)[:, None]]), (15, 30)).s21[:, -1]
    assert np.abs(found[10:-10] / 1e-4 - delayed(24, F)[10:-10]).max() < 0.05


def test_the_gates_own_delays_do_not_crowd_out_the_echoes(monkeypatch):
    """With room for fewer echo delays than the gate holds, as on a long sweep with a wide gate."""
    monkeypatch.setattr("labmts.analysis.time_domain.gating._MOST_ECHO_DELAYS", 16)
    wanted = sum(delayed(time_ns, F) for time_ns in (15.6, 17.1, 18.4))
    found = 1e3 * gated(1e-3 * (wanted + 0.1 * delayed(24.1, F))).s21[:, 0]
    assert np.abs(found - wanted).max() < 0.005


@pytest.mark.parametrize("factor", [1e-3, 1j, 1 + 1j])
def test_ringing_at_the_bands_edge_is_gated_alike_at_any_level_and_phase(factor):
    s21 = delayed(17, F) * (1 - 0.8 / (1 + 600j * (F / 8.02e9 - 1)))
    np.testing.assert_allclose(gated(factor * s21).s21 / factor, gated(s21).s21, atol=1e-6)
