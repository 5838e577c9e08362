"""Two faults of a gate that the time response hides, found from the gated sweep itself."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from labmts.analysis.time_domain.delay import DelayAxis
from labmts.analysis.time_domain.extent import is_short_scan
from labmts.analysis.time_domain.gating import apply_gate
from labmts.analysis.time_domain.locating import complex_median, without_slope
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import to_db
from labmts.model.sweep import Sweep

_LONGER_CELLS, _WIDEST_SHARE = 15, 0.7
# A resonance's top and its flanks, over the band's median. A real echo's spectrum can reach five times that.
_TOP, _FLANKS = 8.0, 3.0
# The gate has taken out the strong echoes, so a milder window serves, and resolves more.
_KAISER_BETA, _BINS_PER_CELL = 5.0, 4
# A steady echo keeps within this of a slope over the angles, and is at least twice as smooth as the sample.
_STEADY_DB, _SMOOTHER = 1.2, 2.0
_WANDER_BINS = 5


@dataclass(frozen=True, eq=False)
class Ringing:
    """What a gate that closes at `stop_ns` adds, as [frequency][angle], at the frequencies that stand out."""

    stop_ns: float
    s21: Complexes


def cut_ringing(sweep: Sweep, axis: DelayAxis, gate_ns: tuple[float, float], gated: Complexes) -> Ringing:
    """A sharp resonance rings beneath the clutter, or at a band's edge where the window hides it.

    A longer gate shows it. The echoes and noise that this lets in change the whole band alike, and a
    resonance changes a small part.
    """
    start, stop = gate_ns
    stop = max(min(stop + _LONGER_CELLS * axis.resolution_ns, start + _WIDEST_SHARE * axis.period_ns), stop)
    added = apply_gate(sweep, (start, stop)).s21 - gated
    power = np.mean(np.abs(added) ** 2, axis=1)
    usual = np.median(power)
    return Ringing(stop, added * ((power > _FLANKS * usual) & (power.max() > _TOP * usual))[:, None])


def _sharp_response(
    axis: DelayAxis, gate_ns: tuple[float, float], gated: Complexes
) -> tuple[Floats, Complexes]:
    """The delays of the gate and a cell beyond, and the response there as [delay][angle]."""
    window, bins = np.kaiser(axis.points, _KAISER_BETA), _BINS_PER_CELL * axis.points
    step_ns = axis.period_ns / bins
    first, last = (int(edge_ns / step_ns) for edge_ns in gate_ns)
    rows = np.arange(first - _BINS_PER_CELL, last + _BINS_PER_CELL + 1)
    response = fft.ifft(gated * (window / window.sum())[:, None], bins, axis=0, norm="forward")
    return rows.astype(float) * step_ns, response[rows % bins]


def _without_lobes(power: Floats, angle_deg: Floats) -> Floats:
    """The power of each echo whose strength only slopes over a short scan, while another's has lobes."""
    followed = ndimage.maximum_filter1d(power, 2 * _WANDER_BINS + 1, axis=0)
    rough_db = np.std(without_slope(to_db(followed), angle_deg), axis=1)
    mean_db = to_db(power).mean(axis=1)
    lobes_db = rough_db[mean_db > mean_db.max() - 15].max()
    is_peak = mean_db == ndimage.maximum_filter1d(mean_db, 3)
    return followed * (is_peak & (rough_db < min(_STEADY_DB, lobes_db / _SMOOTHER)))[:, None]


def _fixed(response: Complexes) -> Floats:
    """The power of each echo that keeps its phase too over a long scan, and outweighs what changes.

    A resonance may have no pattern either, but it leaves a tail.
    """
    fixed = complex_median(response)
    changing = np.median(np.abs(response - fixed[:, None]) ** 2, axis=1)
    power = np.abs(fixed) ** 2
    is_peak = power == ndimage.maximum_filter1d(power, 4 * _BINS_PER_CELL + 1)
    ends = power > 10 * np.roll(power, -2 * _BINS_PER_CELL)
    return np.outer(power * (is_peak & ends & (power > changing)), np.ones(response.shape[1]))


def steady_echoes(
    axis: DelayAxis, gate_ns: tuple[float, float], gated: Complexes, angle_deg: Floats
) -> tuple[Floats, Floats]:
    """Delays in the gate, and the power at each, as [delay][angle], that hardly changes with the angle.

    Close behind the sample's echo, such an echo continues its decay, and so passes for its ringing.
    """
    time_ns, response = _sharp_response(axis, gate_ns, gated)
    if is_short_scan(angle_deg):
        return time_ns, _without_lobes(np.abs(response) ** 2 + 1e-300, angle_deg)
    return time_ns, _fixed(response)
