"""Find the sample's echo among the chamber's, place a gate round it, and judge a gate."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.memo import remembered
from labmts.analysis.time_domain.delay import DelayAxis, delay_axis, main_pass
from labmts.analysis.time_domain.extent import Parts, best_gate, is_short_scan, split, track_ns
from labmts.analysis.time_domain.locating import Expected, fixed_part, locate_sample, unfolded_ns
from labmts.model.arrays import Floats
from labmts.model.radiation import to_db
from labmts.model.sweep import Sweep

_DEEPEST_TAIL = 1e-9
_STRAY_WORTH_A_WARNING = -25.0
_CLIPPED_ABOVE = -30.0
# The narrowest half-gate, in resolution cells: the window's main lobe.
_LEAST_CELLS = 3


@dataclass(frozen=True, eq=False)
class Echoes:
    """`peak_ns` is the sample's echo, and `rival_ns` another that could be.

    `by_angle` is the power as [delay][angle], and `power` its mean over the main pass. `moved_ns` is how
    far the gate's strongest echo moves with the angle, if that is too far for the sample's.
    """

    axis: DelayAxis
    power: Floats
    noise_power: float
    peak_ns: float
    rival_ns: float | None
    gate_ns: tuple[float, float]
    parts: Parts
    by_angle: Floats
    has_lobes: bool = True
    moved_ns: float | None = None

    def outside_db(self, gate_ns: tuple[float, float]) -> float:
        """The echoes' energy outside the gate over that inside."""
        inside = (self.axis.time_ns - gate_ns[0]) % self.axis.period_ns <= gate_ns[1] - gate_ns[0]
        above_noise = np.maximum(self.power - 2 * np.quantile(self.power, 0.25), 0)
        return float(to_db(above_noise[~inside].sum() / max(self.power[inside].sum(), 1e-300)))


@remembered
def find_echoes(sweep: Sweep, expected_ns: Expected | float | None = None) -> Echoes:
    """Locate the sample's echo in a sweep at the main ranges, and place a gate round it.

    The diagonal pass has other walls and more noise, so it counts only towards the gate's edges.
    """
    expected = expected_ns if isinstance(expected_ns, Expected) else Expected(expected_ns)
    axis, main = delay_axis(sweep), main_pass(sweep)
    response = axis.response(sweep.s21)
    power = response.real**2 + response.imag**2
    fixed = fixed_part(response[:, main])[:, None] * main
    changing = np.abs(response - fixed) ** 2
    noise = axis.noise_power(power[:, main])
    floor = max(noise * axis.noise_per_bin, _DEEPEST_TAIL * power.max())
    of_main = replace(expected, lead_ns=None if expected.lead_ns is None else expected.lead_ns[main])
    short_scan = is_short_scan(sweep.angle_deg)
    peak, rivals, has_lobes = locate_sample(
        axis, power[:, main], changing[:, main], floor, of_main, short_scan=short_scan
    )
    peak_ns = unfolded_ns(axis, peak, expected.sample_ns)

    parts = split(axis, response, fixed, floor, peak_ns, expected.spread_ns, short_scan=short_scan)
    start, stop = gate_ns = best_gate(parts)
    rivals_ns = (unfolded_ns(axis, rival, expected.sample_ns) for rival in rivals)
    rival_ns = next((ns for ns in rivals_ns if (ns - start) % axis.period_ns > stop - start), None)
    mean, moved_ns = power[:, main].mean(axis=1), track_ns(parts, gate_ns, expected.spread_ns)
    return Echoes(axis, mean, noise, peak_ns, rival_ns, gate_ns, parts, power, has_lobes, moved_ns)


def ungated_warnings(echoes: Echoes) -> list[str]:
    stray_db = echoes.outside_db(echoes.gate_ns)
    if stray_db < _STRAY_WORTH_A_WARNING:
        return []
    return [
        f"Other echoes carry {stray_db:+.0f} dB of the energy of the one at {echoes.peak_ns:.1f} ns, and "
        "are in these results. Remove them with a gate (--gate auto)."
    ]


def rival_warnings(echoes: Echoes) -> list[str]:
    """Why the automatic gate may hold another echo than the sample's."""
    taken = f"The automatic gate took the echo at {echoes.peak_ns:.1f} ns for the sample's echo"
    if echoes.rival_ns is not None:
        return [
            f"{taken}, but the one at {echoes.rival_ns:.1f} ns is nearly as likely. Check the time response."
        ]
    if not echoes.has_lobes:
        return [
            f"{taken}, and that is in doubt: it has no lobes over these angles, like the echo of a wall. "
            "Check the time response, or measure over more angles. A cylinder or a sphere has none either."
        ]
    if echoes.moved_ns is not None:
        return [
            f"{taken}, and that is in doubt: it moves by {echoes.moved_ns:.1f} ns with the angle, as if a "
            "wall's echo ran through it. Subtract a background, and check that the sample is on the axis."
        ]
    return []


def gate_warnings(echoes: Echoes, gate_ns: tuple[float, float], longest_ns: float | None) -> list[str]:
    """What is wrong with this gate. `longest_ns` is the longest path that the geometry implies."""
    axis, (start, stop) = echoes.axis, gate_ns
    warnings = []
    automatic = gate_ns == echoes.gate_ns
    if (latest_ns := max(echoes.peak_ns if automatic else stop, longest_ns or 0.0)) > axis.period_ns:
        warnings.append(
            f"Aliasing: the frequency step repeats the time axis every {axis.period_ns:.4g} ns, and delays "
            f"reach {latest_ns:.4g} ns. Other echoes may fold into the gate: measure with more points."
        )
    if stop - start >= axis.period_ns:
        return [
            *warnings,
            "The gate is as wide as the time axis, so it removes nothing. Narrow it, or use --gate auto.",
        ]
    if stop - start < 3 * axis.resolution_ns:
        warnings.append(
            f"The gate is {stop - start:.3g} ns wide and this band resolves {axis.resolution_ns:.3g} ns: so "
            "narrow a gate distorts the result. Widen it, or use --gate auto."
        )
    if automatic:
        return warnings + rival_warnings(echoes)
    peak_ns = start + (echoes.peak_ns - start) % axis.period_ns
    if peak_ns > stop:
        warnings.append(
            f"The gate {start:g}:{stop:g} ns misses the sample's echo, which seems to lie at "
            f"{echoes.peak_ns:.1f} ns. Move it, or use --gate auto."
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
            f"{-to_db(edge / top):.0f} dB below its peak: the gate cuts the sample's ringing or another "
            "echo. Move that edge to where the time response is lower."
        )
    return warnings
