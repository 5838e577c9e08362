"""A sweep against delay."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from labmts.model.arrays import Bools, Complexes, Floats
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
    def cell(self) -> float:
        """The resolution, in bins."""
        return self.bins / self.points

    @property
    def noise_per_bin(self) -> float:
        """The mean of |response|² for white noise of unit variance."""
        window = np.kaiser(self.points, _KAISER_BETA)
        return float((window**2).sum() / window.sum() ** 2)

    @property
    def band_mean_per_bin(self) -> float:
        """The factor that makes a sum of |response|² over the delays a mean of |S21|² over the band."""
        return 1 / (self.bins * self.noise_per_bin)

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
        # The quietest stretch of delay that is long enough for a steady mean.
        stretch = int(np.clip(_NOISE_SAMPLES * OVERSAMPLING / power.shape[1], 1, self.bins / 4))
        floor = ndimage.convolve1d(power.mean(axis=1), np.full(stretch, 1 / stretch), mode="wrap").min()
        return float(floor / self.noise_per_bin)


def _last_digit_hz(frequency_hz: Floats) -> float:
    """The largest power of ten that divides them all."""
    for digit_hz in 10.0 ** np.arange(9, -1, -1):
        if np.abs(frequency_hz / digit_hz - np.rint(frequency_hz / digit_hz)).max() < 1e-3:
            return float(digit_hz)
    return 0.0


def _is_even(frequency_hz: Floats) -> bool:
    """To a hundredth of a step, or to the printed digits, be they decimals or significant figures."""
    even_hz, step_hz = np.linspace(frequency_hz[0], frequency_hz[-1], len(frequency_hz), retstep=True)
    off_hz = np.abs(frequency_hz - even_hz).max()
    if off_hz <= 0.01 * step_hz:
        return True
    finest_hz = _last_digit_hz(frequency_hz)
    top_decade = frequency_hz[frequency_hz >= 10 ** np.floor(np.log10(frequency_hz[-1]))]
    coarsest_hz = _last_digit_hz(top_decade) if len(top_decade) > 1 else finest_hz
    # Rounding makes steps that differ by one digit. Where that is a whole step, a point is missing instead.
    return any(
        digit_hz < step_hz / 1.2 and max(off_hz, np.ptp(np.diff(frequency_hz))) <= 1.01 * digit_hz
        for digit_hz in (finest_hz, coarsest_hz, coarsest_hz + finest_hz)
    )


def why_no_delay(sweep: Sweep) -> str | None:
    """Why this sweep cannot be taken to the time domain, or None if it can."""
    frequency_hz = sweep.frequency_hz
    if not sweep.has_phase:
        return "the data have no phase"
    if len(frequency_hz) < FEWEST_POINTS:
        return f"the sweep has fewer than {FEWEST_POINTS} frequencies"
    if not _is_even(frequency_hz):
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


def main_pass(sweep: Sweep) -> Bools:
    """The angles at the main ranges, or all of them if there are none."""
    if sweep.diagonal is None or sweep.diagonal.all():
        return np.ones(sweep.s21.shape[1], dtype=bool)
    return ~sweep.diagonal
