"""A time gate that is flat to the band's edges.

A gate that windows and transforms has no data beyond the band, and is wrong near its edges. This one
models the sweep instead, as a sum of delays S(f) = Σ x(τ) exp(-j2πfτ), and keeps those inside the gate.
The x are the least-squares (Wiener) estimate under a power profile p(τ) that is learnt from all the angles
together, so one linear filter serves the whole sweep.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, ndimage

from labmts.analysis.memo import remembered
from labmts.analysis.time_domain.delay import DelayAxis, delay_axis, main_pass
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.radiation import from_db, to_db
from labmts.model.result import TimeResponse
from labmts.model.sweep import Sweep

# Echoes are modelled at this many of the strongest delays; what is weaker counts as noise.
_MOST_ECHO_DELAYS = 400
_MOST_GATE_DELAYS = 2400
_DYNAMIC_RANGE = 1e-8
_REFINEMENTS = 5
_STEEP_DB = 10.0


@dataclass(frozen=True, eq=False)
class Gated:
    """`noise_gain` is the share of white noise power that passes, at each frequency."""

    s21: Complexes
    noise_gain: Floats


def skirt_ns(axis: DelayAxis, width_ns: float) -> float:
    """A resolution cell, or a twentieth of a wide gate."""
    return max(axis.resolution_ns, width_ns / 20)


def transmission(axis: DelayAxis, gate_ns: tuple[float, float], time_ns: Floats) -> Floats:
    """1 inside the gate, falling to 0 over the skirt outside it."""
    start, stop = gate_ns
    beyond_ns = np.abs(axis.offset_ns(time_ns, (start + stop) / 2)) - (stop - start) / 2
    return (1 + np.cos(np.pi * np.clip(beyond_ns / skirt_ns(axis, stop - start), 0, 1))) / 2


def _steep_trend(s21: Complexes) -> Floats:
    """The level's exponential trend over the band, as a column, or ones if it is slight.

    Levelling by it keeps the strong end of a wide band from leaking into the weak end.
    """
    across, power = np.linspace(-0.5, 0.5, len(s21)), np.mean(np.abs(s21) ** 2, axis=1)
    rise_db = np.polyfit(across, to_db(power + 1e-12 * power.max()), 1)[0]
    return from_db(across * rise_db / 2 * (abs(rise_db) > _STEEP_DB))[:, None]


@remembered
def apply_gate(sweep: Sweep, gate_ns: tuple[float, float]) -> Gated:
    """Keep the delays from `gate_ns[0]` to `gate_ns[1]`, modulo the period 1/Δf."""
    axis = delay_axis(sweep)
    kept = transmission(axis, gate_ns, axis.time_ns)
    if kept.min() == 1:
        return Gated(sweep.s21, np.ones(axis.points))
    if np.count_nonzero(kept) > _MOST_GATE_DELAYS:
        raise InputError(
            f"The gate {gate_ns[0]:g}:{gate_ns[1]:g} ns is too wide for this band: keep it under "
            f"{0.9 * _MOST_GATE_DELAYS * axis.step_ns:.0f} ns."
        )
    trend = _steep_trend(sweep.s21)
    s21 = sweep.s21 / trend
    power = np.abs(axis.response(s21)) ** 2
    profile = power.mean(axis=1)
    echoes = np.argsort(np.where(kept > 0, 0, profile))[::-1][:_MOST_ECHO_DELAYS]
    bins = np.union1d(np.flatnonzero(kept), echoes)
    noise = max(axis.noise_power(power), np.delete(profile, bins).sum() / 3, _DYNAMIC_RANGE * profile.sum())

    # With the band's centre as the origin of phase, the delays' overlaps are real.
    turn = np.exp(1j * np.pi * (axis.points - 1) / axis.bins * np.arange(axis.bins))
    overlap = (fft.ifft(np.ones(axis.points), axis.bins, norm="forward") / turn).real
    gram = overlap[np.abs(bins[:, None] - bins)]
    projection = fft.ifft(s21, axis.bins, axis=0, norm="forward")[bins] / turn[bins, None]
    projection = np.asfortranarray(np.hstack([projection.real, projection.imag]))
    prior, learnt, energy = profile[bins], np.zeros(axis.bins), np.sum(np.abs(s21) ** 2)
    for _ in range(_REFINEMENTS + 1):
        # Even an empty part of the gate must pass a signal, or the gate would act as a noise reducer.
        least = np.where(kept[bins] > 0, 30, 0.1) * noise / axis.points
        penalty = noise / np.maximum(prior, least)
        normal = gram.T.copy(order="F")
        np.fill_diagonal(normal, axis.points + penalty)
        factor = linalg.cho_factor(normal, lower=True, overwrite_a=True, check_finite=False)
        amplitudes = linalg.cho_solve(factor, projection, check_finite=False)
        # The profile may sharpen but not grow, and what stays unexplained counts as noise. Otherwise
        # ringing at a band edge, which the window hides, gets huge amplitudes that the gate unbalances.
        learnt[bins] = np.sum(amplitudes**2, axis=1) / s21.shape[1]
        prior = np.minimum(2 * ndimage.gaussian_filter1d(learnt, 1.0, mode="wrap"), profile)[bins]
        unexplained = energy - np.sum(amplitudes * projection) - penalty @ learnt[bins] * s21.shape[1]
        noise = max(noise, float(unexplained / s21.size))

    spectrum = np.zeros((axis.bins, s21.shape[1]), dtype=complex)
    real, imaginary = np.hsplit(amplitudes, 2)
    spectrum[bins] = (real + 1j * imaginary) * (kept * turn)[bins, None]
    # The variance at each frequency is the transform of the kept amplitudes' covariance, summed by lag.
    inside = bins[kept[bins] > 0]
    passed = linalg.cho_solve(factor, (bins[:, None] == inside) * kept[inside], check_finite=False)
    covariance = (passed.T @ gram @ passed) * np.outer(turn[inside], turn[inside].conj())
    by_lag = np.zeros(axis.bins, dtype=complex)
    np.add.at(by_lag, (inside[:, None] - inside) % axis.bins, covariance)
    noise_gain = np.maximum(fft.fft(by_lag)[: axis.points].real, 0)
    return Gated(fft.fft(spectrum, axis=0)[: axis.points] * trend, noise_gain)


@remembered
def _strongest_db(axis: DelayAxis, s21: Complexes) -> Floats:
    return to_db(np.maximum(np.abs(axis.response(s21)).max(axis=1) ** 2, 1e-30))


def time_response(sweep: Sweep, gated: Complexes | None = None, start_ns: float = 0.0) -> TimeResponse:
    """The strongest main-pass angle at each delay, over one period from `start_ns`."""
    axis = delay_axis(sweep)
    main = main_pass(sweep)
    first = int(np.floor(start_ns / axis.step_ns + 1e-6))

    def level_db(s21: Complexes) -> Floats:
        return np.roll(_strongest_db(axis, s21[:, main]), -first)

    time_ns = axis.time_ns + first * axis.step_ns
    return TimeResponse(time_ns, level_db(sweep.s21), None if gated is None else level_db(gated))
