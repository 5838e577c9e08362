"""What a gate cannot separate from the sample: which echo, at which angles, and how much of it."""

from dataclasses import dataclass

import numpy as np

from labmts.analysis.radar import angle_list
from labmts.analysis.time_domain.echoes import Echoes
from labmts.analysis.time_domain.extent import Parts
from labmts.analysis.time_domain.gating import transmission
from labmts.analysis.time_domain.locating import FEWEST_ANGLES, along_direct_path
from labmts.analysis.time_domain.second_look import cut_ringing, steady_echoes
from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.radiation import from_db, to_db
from labmts.model.sweep import Sweep

_WORTH_A_WARNING_DB = 0.5
_RMS_WORTH_A_WARNING_DB = 0.25
# Horns that turn towards each other can raise the direct path by this much for each degree of the arm.
_GROWTH_DB_PER_DEG = 1.0
_NEIGHBOURS = 3
_RINGING_RMS_DB, _STEADY_RMS_DB = 0.3, 0.6


@dataclass(frozen=True, eq=False)
class Doubt:
    """`power` is the mean square error that this leaves in S21, by angle or as [frequency][angle]."""

    source: str
    warning: str
    power: Floats


def _error_db(share: Floats) -> Floats:
    """The rms change of a level by an echo of any phase, with this share of its power."""
    return np.hypot(6.14 * np.sqrt(np.minimum(share, 1)), to_db(np.maximum(share, 1)))


def _where(angle_deg: Floats | None, spoilt: Bools) -> str:
    """Runs of neighbouring angles, such as " at -90° to -80° and 45°"."""
    if angle_deg is None:
        return ""
    if spoilt.all() and len(spoilt) > 1:
        return " at every angle"
    edges = np.flatnonzero(np.diff(spoilt, prepend=False, append=False)).reshape(-1, 2)
    runs = [angle_deg[first:end] for first, end in edges]
    named = [angle_list(run) if len(run) < 3 else f"{run[0]:g}° to {run[-1]:g}°" for run in runs]
    return " at " + ", ".join(named[:6]) + " and more" * (len(named) > 6)


def direct_path(
    echoes: Echoes, gate_ns: tuple[float, float], lead_ns: Floats, angle_deg: Floats
) -> Doubt | None:
    """The direct path is measured where it is clear of the sample, which bounds it where it is not."""
    axis, parts = echoes.axis, echoes.parts
    peak, angles = np.array(round(echoes.peak_ns / axis.step_ns)), np.arange(len(lead_ns))
    # The sample's peak lags its geometric delay by its own response, and the tape may be out.
    shifts = np.arange(-round(2 * axis.cell + 2 / axis.step_ns), round(axis.cell + 1 / axis.step_ns) + 1)
    clear = np.abs(axis.offset_ns(-lead_ns, 0.0)) > 5 * axis.resolution_ns + 1
    usual = (
        np.median(echoes.by_angle[:: max(axis.bins // 400, 1)], axis=0)
        + 1e-7 * echoes.by_angle.max(axis=0)
        + 1e-300
    )
    if clear.any():
        seen = along_direct_path(axis, echoes.by_angle, peak + shifts, lead_ns) / usual
        track_db = to_db(1 + seen[:, clear]).mean(axis=1)
        peak = peak + shifts[np.argmax(track_db)] * (track_db.max() > 10)
    time_ns = peak * axis.step_ns - lead_ns
    around = along_direct_path(axis, echoes.by_angle, peak + np.array([-4, -1, 0, 1, 4]), lead_ns)
    power = around[1:4].max(axis=0)

    # The filter cannot quite place an echo within half a cell.
    passed = np.max(
        [transmission(axis, gate_ns, time_ns + side * axis.resolution_ns / 2) for side in (-1, 1)], axis=0
    )
    outside = angles[passed == 0]
    if outside.size:
        stands_out = (power > 30 * usual) & (power > around[[0, 4]].min(axis=0) * 10)
        apart_deg = np.abs(angle_deg[:, None] - angle_deg[outside])
        nearest = np.argsort(apart_deg, axis=1)[:, :_NEIGHBOURS]
        growth = from_db(np.minimum(_GROWTH_DB_PER_DEG * np.take_along_axis(apart_deg, nearest, axis=1), 40))
        power = np.minimum(power, np.median((power * stands_out)[outside][nearest] * growth, axis=1))
    else:
        power = np.where((lead_ns < 3 * axis.resolution_ns) | _mostly_stray(parts, time_ns), power, 0)
    power = power * passed**2
    error_db = _error_db(power / np.maximum(parts.pattern, 1e-4 * parts.pattern.max()))
    spoilt = error_db > _WORTH_A_WARNING_DB
    if not spoilt.any():
        return None
    folded = lead_ns[spoilt].min() > axis.period_ns / 2
    cause, cure = (
        ("folds into the gate, because the frequency step is too coarse", "measure with more points")
        if folded
        else (
            f"arrives as little as {lead_ns[spoilt].min():.2g} ns before the sample's echo, and this band "
            f"resolves {axis.resolution_ns:.2g} ns",
            "widen the band",
        )
    )
    warning = (
        f"The gate cannot separate the direct path from the sample{_where(angle_deg, spoilt)}: it {cause}. "
        f"The level there may be out by {error_db.max():.1f} dB, and the uncertainty includes that. "
        f"Subtract a background, put absorber between the horns, or {cure}."
    )
    return Doubt("direct path", warning, power * spoilt)


def _mostly_stray(parts: Parts, time_ns: Floats) -> Bools:
    """Whether each trace is mostly stray at its own one of these delays."""
    rows = np.abs(parts.axis.offset_ns(parts.time_ns[:, None] - time_ns, 0.0)).argmin(axis=0)
    angles = np.arange(len(rows))
    return parts.stray[rows, angles] > parts.sample[rows, angles] + 10 * parts.floor


def stray_echo(
    parts: Parts, gate_ns: tuple[float, float], angle_deg: Floats | None, known: Doubt | None
) -> Doubt | None:
    """The echo that most harms the pattern's upper 20 dB, by being kept or by cutting the ringing short."""
    lost, kept = parts.errors(gate_ns)
    counted = parts.major & (True if known is None else known.power == 0)
    power = (lost + kept).sum(axis=0)
    error_db = _error_db(power / parts.pattern) * counted
    rms_db = np.sqrt(np.sum(error_db**2) / np.count_nonzero(parts.major))
    if rms_db < _RMS_WORTH_A_WARNING_DB:
        return None
    spoilt, weights = error_db > _RMS_WORTH_A_WARNING_DB, counted / parts.pattern
    worst = int(np.argmax((lost + kept) @ weights))
    # The harm is greatest on the flank of an echo: climb to its top.
    stray = parts.stray @ (weights * error_db)
    while 0 < worst < len(stray) - 1 and (step := int(np.argmax(stray[worst - 1 : worst + 2][[1, 0, 2]]))):
        worst += (0, -1, 1)[step]
    echo_ns = parts.time_ns[worst]
    is_kept = bool(gate_ns[0] <= echo_ns <= gate_ns[1])
    outcome = "keeps it" if is_kept else "cannot cut cleanly between them"
    warning = (
        f"The echo at {echo_ns:.1f} ns is in doubt: it overlaps the sample's echo, which peaks at "
        f"{parts.time_ns[parts.peak]:.1f} ns, and the automatic gate {outcome}. The level may be out by "
        f"{error_db.max():.1f} dB{_where(angle_deg, spoilt)}. "
    )
    warning += "If it is the sample's own ringing, the level is right. " * is_kept
    if angle_deg is None:
        warning += "Cover what reflects with absorber, widen the band, or set the gate by hand."
    else:
        warning += (
            "The uncertainty includes that. Subtract a background, or check the time response and set the "
            "gate by hand."
        )
    return Doubt("gate", warning, power * counted)


def steady_echo(echoes: Echoes, gated: Complexes, angle_deg: Floats) -> Doubt | None:
    """The kept echo without lobes that most harms the pattern."""
    time_ns, power = steady_echoes(echoes.axis, echoes.gate_ns, gated, angle_deg)
    pattern, major = np.mean(np.abs(gated) ** 2, axis=0), echoes.parts.major
    error_db = _error_db(power / (np.maximum(pattern - power, pattern / 20) + 1e-300)) * major
    worst = int(np.argmax(np.sum(error_db**2, axis=1)))
    if np.sqrt(np.mean(error_db[worst, major] ** 2)) < _STEADY_RMS_DB:
        return None
    warning = (
        f"The echo at {time_ns[worst]:.1f} ns is in doubt: the automatic gate keeps it, but it hardly "
        "changes with the angle, like the echo of a wall or a mount. Unless it is the sample's own, the "
        f"level may be out by {error_db[worst].max():.1f} "
        f"dB{_where(angle_deg, error_db[worst] > _WORTH_A_WARNING_DB)}. The uncertainty includes that. "
        "Subtract a background, or widen the band."
    )
    return Doubt("gate", warning, power[worst] * major)


def resonance(sweep: Sweep, echoes: Echoes, gated: Complexes) -> Doubt | None:
    """Ringing that the gate cuts short, judged on the pattern's upper 20 dB at each frequency."""
    start, stop = echoes.gate_ns
    ringing = cut_ringing(sweep, echoes.axis, echoes.gate_ns, gated)
    whole = np.abs(gated + ringing.s21) ** 2 + 1e-300
    shown = whole >= whole.max(axis=1, keepdims=True) / 100
    error_db = np.abs(to_db((np.abs(gated) ** 2 + 1e-300) / whole)) * shown
    if np.sqrt(np.mean(error_db[shown] ** 2)) < _RINGING_RMS_DB:
        return None
    power = np.abs(ringing.s21) ** 2
    near_ghz = sweep.frequency_hz[np.argmax(power.sum(axis=1) / whole.max(axis=1))] / 1e9
    warning = (
        f"What follows the automatic gate's end at {stop:.1f} ns is in doubt: it lies near "
        f"{near_ghz:.4g} GHz alone, like the ringing of a sharp resonance, which the "
        f"gate would smooth. The level there may be out by {error_db.max():.1f} dB, and the "
        f"uncertainty includes that. Compare with --gate {start:.1f}:{ringing.stop_ns:.1f}, or subtract a "
        "background."
    )
    return Doubt("cut ringing", warning, power)


def find_doubts(
    sweep: Sweep,
    echoes: Echoes,
    gate_ns: tuple[float, float],
    gated: Complexes,
    lead_ns: Floats | None,
    *,
    automatic: bool,
) -> tuple[Doubt, ...]:
    """Whoever sets a gate says which echoes are the sample's, so only the direct path is then in doubt."""
    angle_deg = sweep.angle_deg
    direct = (
        None if lead_ns is None or angle_deg is None else direct_path(echoes, gate_ns, lead_ns, angle_deg)
    )
    stray = stray_echo(echoes.parts, gate_ns, angle_deg, direct) if automatic else None
    doubts = [direct, stray]
    if automatic and angle_deg is not None and len(angle_deg) >= FEWEST_ANGLES:
        if echoes.has_lobes and not stray:
            doubts.append(steady_echo(echoes, gated, angle_deg))
        doubts.append(resonance(sweep, echoes, gated))
    return tuple(doubt for doubt in doubts if doubt)
