"""How much of the response round the sample's echo is the sample's own, and the gate that keeps that.

A sample's ringing only ever fades. So the power at a delay is the sample's as far as it continues the decay
of its own trace, or of the typical trace. The rest is stray. The gate's edges go where the sample's power
left outside and the stray power let in, each against the sample's at its own angle, add up to least.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from labmts.analysis.time_domain.delay import DelayAxis
from labmts.analysis.time_domain.gating import skirt_ns, transmission
from labmts.model.arrays import Bools, Complexes, Floats, Indices
from labmts.model.radiation import from_db

# How far ringing may beat above the decay of the typical trace, and above that of its own.
_TYPICAL_BEAT, _OWN_BEAT = 6.0, 2.0
_USUAL_SPREAD_NS, _WIDEST_SPREAD_NS = 0.8, 4.0
_MOST_CELLS_BEFORE, _MOST_CELLS_AFTER = 100, 700
# Angles this far below the pattern's peak count for a tenth, and are beneath a warning.
_MINOR = 10**-2.3
_ONSET_DB_PER_CELL = 5.0
# How far a fixed echo must stand above what changes with the angle.
_FIRM, _FIRM_ON_A_SHORT_SCAN = 2.0, 30.0
# An error of this share of the power is 0.04 dB rms.
_HARMLESS = 5e-5
# A track through the gate is this many cells longer than the sample explains, and turns back little.
_TRACK_CELLS, _TRACK_DETOUR = 2.0, 3.3
_LOBE_CELLS, _USUAL_CELLS_AFTER = 3, 12
_SHORT_SCAN_DEG = 50.0


@dataclass(frozen=True, eq=False)
class Parts:
    """The response split into the `sample`'s power and `stray` power, as [delay][angle] at `time_ns`.

    `floor` is the noise within `stray`. A sum over the delays gives a mean over the band.
    """

    axis: DelayAxis
    time_ns: Floats
    peak: int
    sample: Floats
    stray: Floats
    floor: Floats

    @property
    def pattern(self) -> Floats:
        return self.sample.sum(axis=0) + 1e-300

    @property
    def major(self) -> Bools:
        return self.pattern >= _MINOR * self.pattern.max()

    def errors(self, gate_ns: tuple[float, float]) -> tuple[Floats, Floats]:
        """The sample's power that this gate loses, and the other echoes' that it keeps."""
        axis, stray = self.axis, self.stray
        passed = transmission(axis, gate_ns, self.time_ns)[:, None]
        # The window spreads an echo over a lobe, and the filter does not. So count each at its top.
        tops = (stray == ndimage.maximum_filter1d(stray, 3, axis=0)) * axis.bins * axis.noise_per_bin
        sure = np.maximum(stray - self.sample - 4 * self.floor, 0)
        lost = (1 - passed) ** 2 * self.sample
        # What seems to be the sample's on the flank of an earlier echo is that echo's.
        lost[: self.peak] *= (self.sample > ndimage.maximum_filter1d(stray, 7, axis=0))[: self.peak]
        return lost, ndimage.maximum_filter1d(passed, 3, axis=0) ** 2 * sure * tops


def is_short_scan(angle_deg: Floats | None) -> bool:
    """Over so few degrees, much of the sample's echo keeps its phase, and a wall's echo hardly moves."""
    return angle_deg is None or bool(np.ptp(angle_deg) < _SHORT_SCAN_DEG)


def _fading(power: Floats, peak: Indices, steepness: Floats) -> Floats:
    """The highest curve under each column that falls away from its `peak`, at least as `steepness` does."""
    rows, level = np.arange(len(power))[:, None], power / steepness
    later = np.minimum.accumulate(np.where(rows >= peak, level, np.inf), axis=0)
    earlier = np.minimum.accumulate(np.where(rows <= peak, level, np.inf)[::-1], axis=0)[::-1]
    return np.asarray(np.minimum(later, earlier) * steepness)


def _typical(axis: DelayAxis, power: Floats) -> Floats:
    """The median over the angles, as a column."""
    some = power[:, :: max(power.shape[1] // 32, 1)]
    return np.asarray(ndimage.gaussian_filter1d(np.median(some, axis=1), axis.cell / 2))[:, None]


def _fixed_echoes(axis: DelayAxis, fixed: Floats, changing: Floats, peak: int, short_scan: bool) -> Bools:
    """The delays at which what is the same at most angles is a fixed echo, and no part of the sample's.

    The sample's own such part peaks with the rest of it, and fades. Over a short scan it is the greater part.
    """
    typical, lobe = _typical(axis, changing)[:, 0], round(1.5 * axis.cell)
    firm = fixed > (_FIRM_ON_A_SHORT_SCAN if short_scan else _FIRM) * typical
    near = slice(max(peak - lobe, 0), peak + lobe + 1)
    top = near.start + int(np.argmax(fixed[near]))
    own = _fading((fixed + typical * short_scan)[:, None], np.array(top), np.ones(1))[:, 0]
    if abs(top - peak) == lobe and fixed[top] > 10 * typical[top] and not short_scan:
        own[:] = 0
    return np.asarray(ndimage.maximum_filter1d(firm & (fixed > 2 * own), 2 * round(axis.cell) + 1))


def split(
    axis: DelayAxis,
    response: Complexes,
    fixed: Complexes,
    floor: float,
    peak_ns: float,
    spread_ns: float | None,
    *,
    short_scan: bool,
) -> Parts:
    """`fixed` is the part of `response` that is the same at most angles, and `floor` its noise power."""
    before = min(axis.bins // 4, round(_MOST_CELLS_BEFORE * axis.cell))
    offsets = np.arange(-before, min(axis.bins - before, round(_MOST_CELLS_AFTER * axis.cell)))
    rows, after_ns = (round(peak_ns / axis.step_ns) + offsets) % axis.bins, offsets * axis.step_ns
    response, fixed = response[rows], fixed[rows]
    foreign = _fixed_echoes(
        axis, np.abs(fixed).max(axis=1) ** 2, np.abs(response - fixed) ** 2, before, short_scan
    )
    fixed = fixed * foreign[:, None]
    power = np.abs(response - fixed) ** 2
    typical = _typical(axis, power)
    clutter = max(2 * float(np.quantile(typical, 0.3)), floor)

    # The core is all the sample's: as far as its size reaches, or the typical trace stays near its top.
    core = np.abs(after_ns) <= max(spread_ns or _USUAL_SPREAD_NS, axis.resolution_ns)
    runs = ndimage.label(core | (typical[:, 0] > max(typical[core].max() / 4, 4 * clutter)))[0]
    core = runs == runs[before]
    strength, own_peak = power[core].max(axis=0), np.full(power.shape[1], before)
    if spread_ns is None:
        # A deep body, or one off the axis, takes its echo further. Follow it where it leaves nothing behind.
        near = power * (np.abs(after_ns) <= _WIDEST_SPREAD_NS)[:, None]
        left = (strength < 10 * clutter) & (near.max(axis=0) > 1000 * clutter)
        own_peak = np.where(left & (left.mean() > 0.2), near.argmax(axis=0), before)
    # Nothing rings before it is struck.
    early_cells = (np.minimum(after_ns[own_peak], after_ns[core][0]) - after_ns[:, None]) / axis.resolution_ns
    onset = from_db(-_ONSET_DB_PER_CELL * np.clip(early_cells - 1, 0, 50))

    smooth, top = ndimage.gaussian_filter1d(power, axis.cell / 2, axis=0), typical[core].max() + 1e-300
    smooth[core], typical[core] = strength, top
    own = _fading(smooth, own_peak, onset) - clutter
    usual = _fading(typical, np.array(before), onset.max(axis=1, keepdims=True)) - clutter
    most = np.maximum(np.maximum(_TYPICAL_BEAT, strength / top) * usual, _OWN_BEAT * own)
    sample = np.clip(most, 0, power)
    sample[:before] *= sample[:before] / (power[:before] + 1e-300)  # ringing may hide under a later echo only
    sample[core] = power[core]
    stray, scale = power - sample + np.abs(fixed) ** 2, axis.band_mean_per_bin
    floors = np.maximum(clutter, np.median(power[:: round(2 * axis.cell)], axis=0))
    return Parts(axis, peak_ns + after_ns, before, scale * sample, scale * stray, scale * floors)


def _edge(parts: Parts, outwards: slice) -> tuple[int, int]:
    """How many bins from the peak the best cut lies on one side, and the furthest that is nearly as good."""
    pattern = np.maximum(parts.pattern, 1e-4 * parts.pattern.max())
    # The filter passes less of the noise where the gate is empty.
    stray = parts.stray[outwards] - 0.75 * np.minimum(parts.stray[outwards], 2 * parts.floor)
    sample = np.cumsum(parts.sample[outwards], axis=0)
    share = (sample[-1] - sample + np.cumsum(stray, axis=0)) / pattern
    # No gate saves an angle that is already spoilt, so it must not decide the gate of the others.
    cost = np.log1p(10 * share) @ np.where(parts.major, 1, 0.1) / (10 * np.count_nonzero(parts.major))
    best = int(np.argmax(cost <= cost.min() + _HARMLESS / 500))
    worse = np.flatnonzero(cost[best:] > 1.15 * cost[best] + _HARMLESS)
    return best, best + int(worse[0]) - 1 if worse.size else len(cost) - 1


def best_gate(parts: Parts) -> tuple[float, float]:
    """The gate closes late where that is harmless.

    Ringing beneath the noise, or at a band's edge where the window hides it, still shapes a sharp resonance.
    """
    axis, peak_ns = parts.axis, float(parts.time_ns[parts.peak])
    early, earliest = _edge(parts, slice(parts.peak, None, -1))
    late, latest = _edge(parts, slice(parts.peak, None))
    before_ns = min(max(early + axis.cell, _LOBE_CELLS * axis.cell), earliest) * axis.step_ns
    latest = max(latest - round(_LOBE_CELLS * axis.cell), (late + latest) // 2)  # clear of the next echo
    after_ns = min(max(2 * late, _USUAL_CELLS_AFTER * axis.cell), latest) * axis.step_ns
    # The filter's skirts lie outside the gate.
    inset_ns, least_ns = skirt_ns(axis, before_ns + after_ns) / 2, 1.51 * axis.resolution_ns
    return peak_ns - max(before_ns - inset_ns, least_ns), peak_ns + max(after_ns - inset_ns, least_ns)


def track_ns(parts: Parts, gate_ns: tuple[float, float], spread_ns: float | None) -> float | None:
    """How far the gate's strongest echo moves steadily with the angle, if the sample's own could not.

    A wall's echo that runs through the sample's is otherwise taken for its ringing.
    """
    inside = (parts.time_ns >= gate_ns[0]) & (parts.time_ns <= gate_ns[1])
    peaks_ns = parts.time_ns[inside][(parts.sample + parts.stray)[inside].argmax(axis=0)][parts.major]
    if len(peaks_ns) < 5:
        return None
    moved_ns = float(np.ptp(ndimage.median_filter(peaks_ns, 3, mode="nearest")))
    is_far = moved_ns > (spread_ns or _USUAL_SPREAD_NS) + _TRACK_CELLS * parts.axis.resolution_ns
    return moved_ns if is_far and np.abs(np.diff(peaks_ns)).sum() < _TRACK_DETOUR * moved_ns else None
