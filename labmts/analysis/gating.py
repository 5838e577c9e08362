"""A time gate that is flat to the band's edges.

A gate that windows and transforms has no data beyond the band, and is wrong near its edges. This one
models the sweep instead, as a sum of delays S(f) = Σ x(τ) exp(-j2πfτ), and keeps those inside the gate.
The x are the least-squares (Wiener) estimate under a power profile p(τ) that is learnt from all the angles
together, so one linear filter serves the whole sweep.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg, ndimage

from labmts.analysis.delay import DelayAxis, delay_axis
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.radiation import to_db
from labmts.model.result import TimeResponse
from labmts.model.sweep import Sweep

# Echoes are modelled at this many of the strongest delays; what is weaker counts as noise.
_MOST_ECHO_DELAYS = 400
_MOST_GATE_DELAYS = 2400
_DYNAMIC_RANGE = 1e-8
_REFINEMENTS = 5


@dataclass(frozen=True, eq=False)
class Gated:
    """`noise_gain` is the share of white noise power that passes, at each frequency."""

    s21: Complexes
    noise_gain: Floats


def _transmission(axis: DelayAxis, gate_ns: tuple[float, float]) -> Floats:
    """1 inside the gate, falling to 0 over one resolution cell outside it."""
    start, stop = gate_ns
    beyond_ns = np.abs(axis.offset_ns(axis.time_ns, (start + stop) / 2)) - (stop - start) / 2
    return (1 + np.cos(np.pi * np.clip(beyond_ns / axis.resolution_ns, 0, 1))) / 2


def apply_gate(sweep: Sweep, gate_ns: tuple[float, float]) -> Gated:
    """Keep the delays from `gate_ns[0]` to `gate_ns[1]`, modulo the period 1/Δf."""
    axis = delay_axis(sweep)
    kept = _transmission(axis, gate_ns)
    if kept.min() == 1:
        return Gated(sweep.s21, np.ones(axis.points))
    if np.count_nonzero(kept) > _MOST_GATE_DELAYS:
        raise InputError(
            f"The gate {gate_ns[0]:g}:{gate_ns[1]:g} ns is too wide for this band: keep it under "
            f"{_MOST_GATE_DELAYS * axis.step_ns - 2 * axis.resolution_ns:.0f} ns."
        )
    power = np.abs(axis.response(sweep.s21)) ** 2
    profile = power.mean(axis=1)
    echoes = np.argsort(np.where(kept > 0, 0, profile))[::-1][:_MOST_ECHO_DELAYS]
    bins = np.union1d(np.flatnonzero(kept), echoes)
    noise = max(axis.noise_power(power), np.delete(profile, bins).sum() / 3, _DYNAMIC_RANGE * profile.sum())

    overlap = fft.ifft(np.ones(axis.points), axis.bins, norm="forward")
    gram = overlap[(bins[:, None] - bins) % axis.bins]
    projection = fft.ifft(sweep.s21, axis.bins, axis=0, norm="forward")[bins]
    # Even an empty part of the gate must pass a signal, or the gate would act as a noise reducer.
    least = np.where(kept[bins] > 0, 30, 0.1) * noise / axis.points
    prior = profile[bins]
    for _ in range(_REFINEMENTS + 1):
        inverse = linalg.inv(gram + np.diag(noise / np.maximum(prior, least)))
        amplitude = inverse @ projection
        learnt = np.zeros(axis.bins)
        learnt[bins] = np.mean(np.abs(amplitude) ** 2, axis=1)
        prior = 2 * ndimage.gaussian_filter1d(learnt, 1.0, mode="wrap")[bins]

    spectrum = np.zeros((axis.bins, sweep.s21.shape[1]), dtype=complex)
    spectrum[bins] = kept[bins, None] * amplitude
    # The variance at each frequency is the transform of the kept amplitudes' covariance, summed by lag.
    passed = kept[bins, None] * inverse
    by_lag = np.zeros(axis.bins, dtype=complex)
    np.add.at(by_lag, (bins[:, None] - bins) % axis.bins, passed @ gram @ passed.conj().T)
    noise_gain = np.maximum(fft.fft(by_lag)[: axis.points].real, 0)
    return Gated(fft.fft(spectrum, axis=0)[: axis.points], noise_gain)


def time_response(sweep: Sweep, gated: Complexes | None = None, start_ns: float = 0.0) -> TimeResponse:
    """The strongest main-pass angle at each delay, over one period from `start_ns`."""
    axis = delay_axis(sweep)
    main = slice(None) if sweep.diagonal is None or sweep.diagonal.all() else ~sweep.diagonal
    first = int(np.floor(start_ns / axis.step_ns))

    def level_db(s21: Complexes) -> Floats:
        strongest = np.max(np.abs(axis.response(s21[:, main])) ** 2, axis=1)
        return np.roll(to_db(np.maximum(strongest, 1e-30)), -first)

    time_ns = axis.time_ns + first * axis.step_ns
    return TimeResponse(time_ns, level_db(sweep.s21), None if gated is None else level_db(gated))
