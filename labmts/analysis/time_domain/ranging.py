"""The length of an echo's path in one trace, to hold against a tape measure."""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from labmts.analysis.time_domain.delay import delay_axis, why_no_delay
from labmts.model.arrays import Floats
from labmts.model.radiation import SPEED_OF_LIGHT_M_S, from_db
from labmts.model.sweep import Sweep

_METRES_PER_NS = SPEED_OF_LIGHT_M_S / 1e9
_SHORTEST_PERIOD_M = 2.5
_ABOVE_NOISE_DB = 15.0
_DYNAMIC_RANGE_DB = 50.0  # the window's side lobes lie below this
_SKIRT_DB = -10.0


@dataclass(frozen=True, eq=False)
class Paths:
    """The echoes of one trace, strongest first. A path is known only to within a whole number of periods."""

    path_m: Floats
    power: Floats
    period_m: float
    resolution_m: float

    def beyond_m(self, expected_m: float, earliest_m: float | None = None) -> Floats:
        """How much longer each path is, from `earliest_m` up. By default from half a period shorter."""
        earliest_m = max(-self.period_m / 2, -np.inf if earliest_m is None else earliest_m)
        return (self.path_m - expected_m - earliest_m) % self.period_m + earliest_m


def echo_paths(trace: Sweep) -> Paths | None:
    """None if the sweep cannot tell paths apart. Each is the centre of its echo, which may be spread."""
    if why_no_delay(trace) or (axis := delay_axis(trace)).period_ns * _METRES_PER_NS < _SHORTEST_PERIOD_M:
        return None
    power = np.abs(axis.response(trace.s21[:, :1])[:, 0]) ** 2
    first = int(power.argmin())
    power = np.roll(power, -first)
    floor = max(np.median(power) * from_db(_ABOVE_NOISE_DB), power.max() / from_db(_DYNAMIC_RANGE_DB))
    peaks, taken, centres, heights = (
        signal.find_peaks(power, height=floor)[0],
        np.zeros(axis.bins, bool),
        [],
        [],
    )
    for peak in peaks[np.argsort(-power[peaks])]:
        if taken[peak]:
            continue
        ends = np.flatnonzero((power < power[peak] * from_db(_SKIRT_DB)) | taken)
        echo = np.arange(ends[ends < peak].max(initial=-1) + 1, ends[ends > peak].min(initial=axis.bins))
        taken[echo] = True
        centres.append(first + np.average(echo, weights=power[echo]))
        heights.append(power[peak])
    path_m = np.array(centres) % axis.bins * axis.step_ns * _METRES_PER_NS
    return Paths(
        path_m, np.array(heights), axis.period_ns * _METRES_PER_NS, axis.resolution_ns * _METRES_PER_NS
    )


def link_excess_m(trace: Sweep, taped_m: float) -> float | None:
    """How much longer than the tape the path is between horns face to face: their feeds, and any cables."""
    paths = echo_paths(trace)
    return float(paths.beyond_m(taped_m, -taped_m)[0]) if paths and len(paths.path_m) else None
