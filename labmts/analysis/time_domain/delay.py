"""A sweep against delay."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.sweep import Sweep

OVERSAMPLING = 2
FEWEST_POINTS = 16
_KAISER_BETA = 8.0
_NOISE_SAMPLES = 600


@dataclass(frozen=True, eq=False)
class DelayAxis:
    """One period of delay, from zero, in steps of about half the resolution."""

    points: int
    period_ns: float
    bins: int

    @property
    def step_ns(self) -> float:
        return self.period_ns / self.bins

    @property
    def resolution_ns(self) -> float:
        return self.period_ns / self.points

    @property
    def time_ns(self) -> Floats:
        return np.linspace(0, self.period_ns, self.bins, endpoint=False)

    def offset_ns(self, time_ns: Floats | float, origin_ns: float) -> Floats:
        """The delay after `origin_ns`, folded to within half a period."""
        return (np.asarray(time_ns) - origin_ns + self.period_ns / 2) % self.period_ns - self.period_ns / 2

    def response(self, s21: Complexes) -> Complexes:
        """The windowed inverse transform as [delay][angle]. An echo of amplitude a peaks at a."""
        window = np.kaiser(self.points, _KAISER_BETA)
        return fft.ifft(s21 * (window / window.sum())[:, None], self.bins, axis=0, norm="forward")

    def noise_power(self, power: Floats) -> float:
        """The variance of white noise in S21 that the quietest delays of |response|² imply."""
        window = np.kaiser(self.points, _KAISER_BETA)
        # The quietest stretch of delay that is long enough for a steady mean.
        stretch = int(np.clip(_NOISE_SAMPLES * OVERSAMPLING / power.shape[1], 1, self.bins / 4))
        floor = ndimage.convolve1d(power.mean(axis=1), np.full(stretch, 1 / stretch), mode="wrap").min()
        return float(floor * window.sum() ** 2 / (window**2).sum())


def why_no_delay(sweep: Sweep) -> str | None:
    """Why this sweep cannot be taken to the time domain, or None if it can."""
    frequency_hz = sweep.frequency_hz
    if not sweep.has_phase:
        return "the data have no phase"
    if len(frequency_hz) < FEWEST_POINTS:
        return f"the sweep has fewer than {FEWEST_POINTS} frequencies"
    even_hz, step_hz = np.linspace(frequency_hz[0], frequency_hz[-1], len(frequency_hz), retstep=True)
    if np.abs(frequency_hz - even_hz).max() > 0.01 * step_hz:
        return "the frequencies are not evenly spaced"
    if not sweep.s21.any():
        return f"{sweep.parameter} is zero throughout"
    return None


def delay_axis(sweep: Sweep) -> DelayAxis:
    if reason := why_no_delay(sweep):
        raise InputError(f"There is no time response: {reason}.")
    points = len(sweep.frequency_hz)
    period_ns = 1e9 * (points - 1) / float(sweep.frequency_hz[-1] - sweep.frequency_hz[0])
    return DelayAxis(points, period_ns, fft.next_fast_len(OVERSAMPLING * points))
