"""Find the sample's echo among the chamber's, place a gate round it, and judge a gate."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from labmts.analysis.memo import remembered
from labmts.analysis.time_domain.delay import DelayAxis, delay_axis
from labmts.model.arrays import Floats
from labmts.model.radiation import from_db, to_db
from labmts.model.sweep import Sweep

# In dB: a rise this far above the valley before it is another echo, not the sample's ringing.
_NEW_ECHO_RISE = 8.0
_DEEPEST_TAIL = -80.0
_STRAY_WORTH_A_WARNING = -25.0
_CLIPPED_ABOVE = -30.0
# The narrowest half-gate, in resolution cells: the window's main lobe.
_LEAST_CELLS = 3


@dataclass(frozen=True, eq=False)
class Echoes:
    """`power` is the mean over the angles at each delay of `axis`; `peak_ns` is the sample's echo."""

    axis: DelayAxis
    power: Floats
    noise_power: float
    peak_ns: float
    rival_ns: float | None
    gate_ns: tuple[float, float]

    def outside_db(self, gate_ns: tuple[float, float]) -> float:
        """The echoes' energy outside the gate over that inside."""
        inside = (self.axis.time_ns - gate_ns[0]) % self.axis.period_ns <= gate_ns[1] - gate_ns[0]
        above_noise = np.maximum(self.power - 2 * np.quantile(self.power, 0.25), 0)
        return float(to_db(above_noise[~inside].sum() / max(self.power[inside].sum(), 1e-300)))


def _reach(level: Floats, floor: float, least: int) -> int:
    """How many bins the echo at level[0] lasts: to the valley before the next echo, or past the floor."""
    lowest = np.minimum.accumulate(level)
    rises = np.flatnonzero(level > np.maximum(lowest, floor) * from_db(_NEW_ECHO_RISE))
    valley = int(np.argmin(level[: rises[0]])) if rises.size else len(level) - 1
    fades = np.flatnonzero(level <= floor)
    if fades.size:
        # Ringing goes on beneath the floor, and its sum over delay still shapes a sharp resonance.
        halfway = (fades[0] + rises[0]) // 2 if rises.size else len(level) - 1
        valley = min(int(1.5 * fades[0]), int(halfway)) if fades[0] <= valley else valley
    return max(valley, least)


@remembered
def find_echoes(sweep: Sweep, expected_ns: float | None = None) -> Echoes:
    """Locate the sample's echo in a sweep at the main ranges. Cables can only add to `expected_ns`.

    The sample answers at one delay from every angle, with a strength that varies. Leakage and walls either
    move with the arm or do not change at all. So the score is the mean root amplitude of what varies.
    """
    axis = delay_axis(sweep)
    response = axis.response(sweep.s21)
    by_angle = np.abs(response) ** 2
    power = by_angle.mean(axis=1)
    cell = axis.bins / axis.points
    if response.shape[1] >= 5:
        response = response - response.mean(axis=1, keepdims=True)
    varying = ndimage.gaussian_filter1d(np.abs(response) ** 2, cell, axis=0, mode="wrap")
    score = np.mean(varying**0.25, axis=1) ** 4
    if score.max() < 1e-12 * power.max():
        score = power

    first_ns = 0.0
    if expected_ns is not None:
        first_ns = expected_ns - 2.0 - 2 * axis.resolution_ns
        possible = np.where(axis.time_ns >= first_ns % axis.period_ns, score, 0)
        if 0 < first_ns < axis.period_ns and possible.max() > score.max() / 100:
            score = possible
        else:
            first_ns = max(expected_ns - axis.period_ns / 2, 0.0)
    near = np.argmax(score) + np.arange(-round(2 * cell), round(2 * cell) + 1)
    peak = int(near[np.argmax(power.take(near, mode="wrap"))]) % axis.bins
    peak_ns = first_ns + (peak * axis.step_ns - first_ns) % axis.period_ns

    smooth = np.roll(ndimage.gaussian_filter1d(power, 1.5 * cell, mode="wrap"), -peak)
    noise = axis.noise_power(by_angle)
    floor = max(2 * float(np.quantile(smooth, 0.1)), smooth[0] * float(from_db(_DEEPEST_TAIL)))
    least = round(_LEAST_CELLS * cell)
    before = _reach(np.roll(smooth[::-1], 1)[: axis.bins // 4], floor, least)
    after = _reach(smooth[: axis.bins - before], floor, least)
    gate_ns = (peak_ns - before * axis.step_ns, peak_ns + after * axis.step_ns)

    others = np.roll(score, -peak)[after + 1 : axis.bins - before]
    rival_ns = None
    if others.size and others.max() > score.max() / 2:
        rival_ns = (peak + after + 1 + int(np.argmax(others))) % axis.bins * axis.step_ns
    return Echoes(axis, power, noise, peak_ns, rival_ns, gate_ns)


def ungated_warnings(echoes: Echoes) -> list[str]:
    stray_db = echoes.outside_db(echoes.gate_ns)
    if stray_db < _STRAY_WORTH_A_WARNING:
        return []
    return [
        f"Other echoes carry {stray_db:+.0f} dB of the energy of the one at {echoes.peak_ns:.1f} ns, and "
        "are in these results. Remove them with a gate (--gate auto)."
    ]


def rival_warnings(echoes: Echoes) -> list[str]:
    if echoes.rival_ns is None:
        return []
    return [
        f"The automatic gate took the echo at {echoes.peak_ns:.1f} ns for the sample's, but the one at "
        f"{echoes.rival_ns:.1f} ns is nearly as likely. Check the time response."
    ]


def gate_warnings(echoes: Echoes, gate_ns: tuple[float, float], longest_ns: float | None) -> list[str]:
    """What is wrong with this gate. `longest_ns` is the longest path that the geometry implies."""
    axis, (start, stop) = echoes.axis, gate_ns
    warnings = []
    if (latest_ns := max(stop, longest_ns or 0.0)) > axis.period_ns:
        warnings.append(
            f"Aliasing: the frequency step repeats the time axis every {axis.period_ns:.4g} ns, and delays "
            f"reach {latest_ns:.4g} ns. Other echoes may fold into the gate: measure with more points."
        )
    if stop - start >= axis.period_ns:
        return [*warnings, "The gate is as wide as the time axis, so it removes nothing."]
    if stop - start < 3 * axis.resolution_ns:
        warnings.append(
            f"The gate is {stop - start:.3g} ns wide and this band resolves {axis.resolution_ns:.3g} ns: "
            "so narrow a gate distorts the result."
        )
    if gate_ns == echoes.gate_ns:
        warnings += rival_warnings(echoes)
    peak_ns = start + (echoes.peak_ns - start) % axis.period_ns
    if peak_ns > stop:
        warnings.append(
            f"The gate {start:g}:{stop:g} ns misses the sample's echo, which seems to lie at "
            f"{echoes.peak_ns:.1f} ns."
        )
        return warnings
    # The window spreads even a pure delay over the main lobe, so look just beyond it.
    lobe_ns = _LEAST_CELLS * axis.resolution_ns
    edges_ns = [min(start, peak_ns - lobe_ns), max(stop, peak_ns + lobe_ns), peak_ns]
    early, late, top = np.interp(edges_ns, axis.time_ns, echoes.power, period=axis.period_ns)
    edge = max(early, late)
    if edge > 4 * np.quantile(echoes.power, 0.25) and to_db(edge / top) > _CLIPPED_ABOVE:
        warnings.append(
            f"At the gate's {'end' if late >= early else 'start'} the response is only "
            f"{-to_db(edge / top):.0f} dB below its peak: the gate cuts the sample's ringing or another echo."
        )
    return warnings
