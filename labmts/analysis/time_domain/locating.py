"""Which of a sweep's echoes is the sample's.

The sample answers at one delay from every angle, with a strength that varies. The direct path and the walls
move with the arm and keep their strength, and a fixed echo does not change at all. Each candidate is scored
in dB: its level, less what speaks against it, plus what the geometry says for it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from labmts.analysis.time_domain.delay import DelayAxis
from labmts.model.arrays import Bools, Complexes, Floats, Indices
from labmts.model.radiation import to_db

FEWEST_ANGLES = 5
"""It takes this many to tell what changes with the angle from what does not."""
_MOST_CANDIDATES = 40
# The standard deviation over the mean of an amplitude that varies as fully as a sample's.
_FULL_VARIATION = 0.3
_UNCHANGING, _LEAST_LOBES = 1e-9, 0.1
_TOO_EARLY_DB, _ON_TIME_DB, _DIRECT_PATH_DB = -10.0, 6.0, 20.0
_PRESENCE_DB, _RIVAL_WITHIN_DB = 25.0, 3.0
# Two echoes that beat can pass for lobes on a short scan, and under five angles show no lobes at all.
_RIVAL_ON_A_SHORT_SCAN_DB, _RIVAL_OF_FEW_ANGLES_DB = 9.0, 15.0
_WANDER_NS = 0.3
_MOVING_DB, _DETOUR = -12.0, 2.0
# What a tape measure, and the feeds of two horns, may take from the delay of the ranges or add to it.
_TAPING_NS, _FEEDS_NS = 2.0, 6.0


@dataclass(frozen=True, eq=False)
class Expected:
    """What is known before looking at a sweep.

    `sample_ns` is the delay of the ranges, to which cables can only add. `lead_ns` is how much earlier than
    the sample's echo the direct path arrives at each angle. `spread_ns` is how far the sample's size can move
    its echo. `within_ns` is a gate that is known to hold it.
    """

    sample_ns: float | None = None
    lead_ns: Floats | None = None
    spread_ns: float | None = None
    within_ns: tuple[float, float] | None = None


def complex_median(response: Complexes) -> Complexes:
    """Over the angles, of the real and imaginary parts apart."""
    return np.asarray(np.median(response.real, axis=1) + 1j * np.median(response.imag, axis=1))


def without_slope(rows: Floats, place: Floats) -> Floats:
    """Each row less its least-squares slope against `place`. Its mean stays."""
    across = place - place.mean()
    return rows - np.outer(rows @ across / (across @ across), across)


def fixed_part(response: Complexes) -> Complexes:
    """What is the same at most angles, at each delay."""
    if response.shape[1] < FEWEST_ANGLES:
        return np.zeros(len(response), dtype=complex)
    return complex_median(response[:, :: max(response.shape[1] // 16, 1)])


def _steady_level(axis: DelayAxis, power: Floats) -> Floats:
    """A mean over the angles that favours what is there at all of them over a flash at a few."""
    smooth = ndimage.gaussian_filter1d(power, axis.cell, axis=0, mode="wrap", truncate=2.5)
    return np.mean(np.sqrt(np.sqrt(np.sqrt(smooth))), axis=1) ** 8


def _peaks(level: Floats) -> Indices:
    found = np.flatnonzero((level >= np.roll(level, 1)) & (level >= np.roll(level, -1)))
    return found[np.argsort(-level[found])][:_MOST_CANDIDATES]


def _tracks(axis: DelayAxis, power: Floats, candidates: Indices) -> Indices:
    """The bin of the peak that is nearest to each candidate, as [candidate][angle]."""
    angles = np.arange(power.shape[1])
    at = np.repeat(candidates[:, None], len(angles), axis=1)
    for _ in range(round(4 * axis.cell)):
        at = at + power[(at + np.array([-1, 0, 1])[:, None, None]) % axis.bins, angles].argmax(axis=0) - 1
    return at


def _moves(axis: DelayAxis, tracks: Indices) -> Bools:
    """Whether each echo's delay runs one way over the scan, and further than a sample's on its mount."""
    moved = np.abs(tracks[:, -1] - tracks[:, 0])
    is_far = moved * axis.step_ns > axis.resolution_ns + _WANDER_NS
    return np.asarray(is_far & (np.abs(np.diff(tracks)).sum(axis=1) <= _DETOUR * moved))


def _variation(axis: DelayAxis, power: Floats, tracks: Indices, floor: float) -> Floats:
    """How fully each echo's strength varies along its track, beyond its noise, where 1 is fully."""
    angles = np.arange(power.shape[1])
    amplitude = np.sqrt(power[tracks % axis.bins, angles])
    # A horn's pattern tilts the strength of any echo over a short scan. Only a sample has lobes.
    lobes = without_slope(amplitude, angles.astype(float)) if len(angles) >= FEWEST_ANGLES else amplitude
    spread = np.maximum(lobes.var(axis=1) - 2 * floor, 0) / (amplitude.mean(axis=1) ** 2 + 1e-300)
    return np.asarray(spread / _FULL_VARIATION**2)


def _presence_db(axis: DelayAxis, changing: Floats, candidates: Indices) -> Floats:
    """How clearly each echo is there at four angles in five. A wall's dwells at one delay over some only."""
    reach = round(max(axis.cell, _WANDER_NS / axis.step_ns))
    sparse = np.arange(0, axis.bins, max(axis.bins // 40, 1))
    near = np.concatenate([candidates, sparse])[:, None] + np.arange(-reach, reach + 1)
    level = np.quantile(changing[near % axis.bins].max(axis=1), 0.2, axis=1)
    usual = np.median(level[len(candidates) :]) + 1e-7 * changing.max() + 1e-300
    return np.minimum(to_db(np.maximum(level[: len(candidates)] / usual, 1)), _PRESENCE_DB)


def along_direct_path(axis: DelayAxis, power: Floats, bins: Indices, lead_ns: Floats) -> Floats:
    """The power where the direct path would be at each angle, were the sample's echo at each of `bins`."""
    at = np.rint(bins[..., None] - lead_ns / axis.step_ns).astype(int) % axis.bins
    return power[at, np.arange(power.shape[1])]


def _geometry_db(
    axis: DelayAxis, power: Floats, candidates: Indices, expected: Expected
) -> tuple[Floats, Floats]:
    """What the direct path says for each candidate, and what its delay does if the cables are short."""
    timing_db, time_ns = np.zeros(len(candidates)), candidates * axis.step_ns
    if expected.sample_ns is not None:
        first_ns = expected.sample_ns - _TAPING_NS - 2 * axis.resolution_ns
        late_ns = (time_ns - first_ns) % axis.period_ns
        timing_db += _ON_TIME_DB * (late_ns <= expected.sample_ns + _FEEDS_NS - first_ns)
        timing_db += _TOO_EARLY_DB * ((time_ns < first_ns) & (first_ns < axis.period_ns) & (timing_db == 0))
    if expected.lead_ns is None:
        return 0 * timing_db, timing_db
    # The direct path has come through the same cables, so it places the sample whatever their length.
    reach = round(1.0 / axis.step_ns) + 1
    aside = round(8 * axis.cell)
    near = candidates[:, None] + np.arange(-reach - aside, reach + aside + 1)
    tracks = np.median(along_direct_path(axis, power, near, expected.lead_ns), axis=2)
    seen, usual = tracks[:, aside:-aside].max(axis=1), np.median(tracks, axis=1) + 1e-6 * power.max()
    sure = np.clip(to_db(seen / usual + 1e-30) / 10 - 0.6, 0, 1)
    if np.ptp(expected.lead_ns) < 10 * axis.resolution_ns:  # any other echo could pass for so short a track
        sure = sure / 3
    return sure * _DIRECT_PATH_DB, np.where(timing_db < 0, 1 - sure, 1) * timing_db


def locate_sample(
    axis: DelayAxis, power: Floats, changing: Floats, floor: float, expected: Expected, *, short_scan: bool
) -> tuple[int, list[int], bool]:
    """The bin of the sample's echo, those of others nearly as likely, and whether it has a sample's lobes.

    `floor` is the noise in `power`.
    """
    level, changing_level = _steady_level(axis, power), _steady_level(axis, changing)
    if expected.within_ns:
        start, stop = expected.within_ns
        allowed = (axis.time_ns - start) % axis.period_ns <= max(stop - start, axis.step_ns)
    else:
        allowed = np.ones(axis.bins, dtype=bool)
    candidates = np.union1d(_peaks(level * allowed), _peaks(changing_level * allowed))
    candidates = np.union1d(
        candidates[level[candidates] > floor * (2 + 16 / power.shape[1] ** 0.5)], [np.argmax(level * allowed)]
    )
    candidates = candidates[allowed[candidates]]
    share = (
        np.maximum(changing_level - 2 * floor, 0)[candidates]
        / (level[candidates] + 1e-300)
        / _FULL_VARIATION**2
    )
    tracks = _tracks(axis, power, candidates)
    if power.shape[1] >= 3:
        share = np.minimum(share, _variation(axis, power, tracks, floor))
    score_db = to_db(level[candidates] * np.clip(share, _UNCHANGING, 1) + 1e-300)
    if short_scan:
        score_db += _MOVING_DB * _moves(axis, tracks)
    if power.shape[1] >= FEWEST_ANGLES:
        score_db += _presence_db(axis, np.minimum(changing, power), candidates)
    direct_db, timing_db = _geometry_db(axis, power, candidates, expected)
    untimed_db = score_db + direct_db
    score_db = untimed_db + timing_db
    best, *others = (int(one) for one in np.argsort(-score_db))
    within_db = _RIVAL_WITHIN_DB
    if short_scan and power.shape[1] >= 3:
        within_db = _RIVAL_OF_FEW_ANGLES_DB if power.shape[1] < FEWEST_ANGLES else _RIVAL_ON_A_SHORT_SCAN_DB
    # Long cables make the timing mislead, so an echo that loses by timing alone stays a rival.
    likely = (score_db > score_db[best] - within_db) | (untimed_db > untimed_db[best] + _RIVAL_WITHIN_DB)
    # So does a stronger one where the ranges put the sample: a cylinder does not vary.
    if timing_db[best] <= 0 and direct_db[best] < _DIRECT_PATH_DB / 2:
        likely |= (timing_db > 0) & (level[candidates] > level[candidates[best]])
    near = (candidates[best] + np.arange(-round(1.5 * axis.cell), round(1.5 * axis.cell) + 1)) % axis.bins
    peak = near[np.argmax((power if share[best] < _UNCHANGING else changing)[near].mean(axis=1))]
    has_lobes = power.shape[1] < FEWEST_ANGLES or share[best] > _LEAST_LOBES
    return int(peak), [int(candidates[one]) for one in others if likely[one]], bool(has_lobes)


def unfolded_ns(axis: DelayAxis, peak: int, sample_ns: float | None) -> float:
    """The delay of a bin. Beyond one period, it is put within half a period of the ranges' delay."""
    first_ns = 0.0 if sample_ns is None else max(sample_ns - axis.period_ns / 2, 0.0)
    return first_ns + (peak * axis.step_ns - first_ns) % axis.period_ns
