"""Drift of level and phase, from the first and last traces of each reference angle."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.notes import Notes
from labmts.analysis.state import State
from labmts.analysis.uncertainty import Term
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import NEPER_DB
from labmts.model.setup import Placement
from labmts.model.sweep import DriftCheck, Run

_SIGNIFICANT_SIGMAS = 3.0
_LARGE_DB, _LARGE_DEG = 0.2, 10.0
# The share of a measured drift that is not steady, and so stays after its correction.
_UNSTEADY_SHARE = 1 / 3


@dataclass(frozen=True, eq=False)
class Drift:
    """ln(last/first) as a straight line in frequency, with the standard error of its mean."""

    check: DriftCheck
    log_ratio: Complexes
    standard_error: float

    @property
    def significant(self) -> bool:
        return bool(np.abs(self.log_ratio).mean() > _SIGNIFICANT_SIGMAS * self.standard_error)

    @property
    def level_db(self) -> float:
        return float(NEPER_DB * self.log_ratio.real.mean())

    @property
    def phase_deg(self) -> float:
        return float(np.degrees(self.log_ratio.imag.mean()))


def fit_drift(check: DriftCheck, frequency_hz: Floats) -> Drift | None:
    """Warming cables and receivers change smoothly with frequency. None if the traces do not agree at all."""
    first, last = check.first, check.last
    weight = np.abs(first * last)
    if len(frequency_hz) < 4 or not weight.all():
        return None
    turn = np.vdot(first, last)
    if abs(turn) < 0.7 * np.linalg.norm(first) * np.linalg.norm(last):
        return None
    mean_phase = np.angle(turn)
    log_ratio = np.log(last / first * np.exp(-1j * mean_phase)) + 1j * mean_phase
    line = np.vander((frequency_hz - frequency_hz.mean()) / np.ptp(frequency_hz), 2)
    root = np.sqrt(weight)
    fitted = line @ np.linalg.lstsq(line * root[:, None], log_ratio * root, rcond=None)[0]
    scatter = np.average(np.abs(log_ratio - fitted) ** 2, weights=weight)
    return Drift(check, fitted, float(np.sqrt(scatter / (len(frequency_hz) - 2))) + 1e-9)


def _reference(check: DriftCheck) -> tuple[Placement, float]:
    return check.placement, check.angle_deg


def drift_factors(run: Run, drifts: list[Drift]) -> Complexes:
    """What each sample was multiplied by, taking the drift as steady between two reference traces.

    The checks are in the order measured. Those of one reference follow on from each other, and a new
    reference starts where the one before it first ended.
    """
    exponent = np.zeros_like(run.sweep.s21)
    reached: dict[tuple[Placement, float], Complexes] = {}
    latest = np.zeros(len(exponent), dtype=complex)
    for drift in drifts:
        check, change = drift.check, drift.log_ratio * drift.significant
        if check.elapsed is None:
            continue
        start, within = reached.get(_reference(check), latest), np.isfinite(check.elapsed)
        exponent[:, within] = start[:, None] + np.outer(change, check.elapsed[within])
        if not reached and check.placement == "main" and run.sweep.diagonal is not None:
            exponent[:, run.sweep.diagonal] = change[:, None]  # it may have no check of its own
        if _reference(check) not in reached:
            latest = start + change
        reached[_reference(check)] = start + change
    return np.exp(exponent)


def _fit_and_report(run: Run, wanted: bool, notes: Notes) -> list[Drift]:
    """A drift that is not known counts as none, with an endless error."""
    drifts = []
    for check in run.drift:
        drift = fit_drift(check, run.sweep.frequency_hz)
        if drift is None:
            notes.warnings.append(
                f"The {check.placement} pass's two reference traces at {check.angle_deg:g}° do not agree, so "
                "its drift is unknown: the signal there is too weak, or something moved. Check the cables "
                "and the mount, and set plan.reference_deg in the beam."
            )
            drifts.append(Drift(check, np.zeros(len(run.sweep.frequency_hz), dtype=complex), np.inf))
            continue
        drifts.append(drift)
        legs = {one.angle_deg for one in run.drift if one.placement == check.placement}
        name = f"{check.placement} pass" + f", on the side of {check.angle_deg:g}°" * (len(legs) > 1)
        text = f"{drift.level_db:+.3f} dB and {drift.phase_deg:+.1f}° over the {name}"
        notes.provenance.setdefault(f"Drift, {name}", text)
        removed = wanted and drift.significant and check.elapsed is not None
        if removed:
            notes.corrections.append(f"Drift: {text}, removed as a steady change.")
        if abs(drift.level_db) > _LARGE_DB or abs(drift.phase_deg) > _LARGE_DEG:
            notes.warnings.append(
                f"The bench drifted by {text}"
                + (". Only a steady drift is removed." if removed else ", and that is in these results.")
            )
    return drifts


def _term(state: State, drifts: list[Drift]) -> Term:
    """From the setup's figure, or else from what is left of the drift over the main pass's legs."""
    stated_db, (points, angles) = state.run.setup.uncertainty.drift_db, state.sweep.s21.shape
    firsts: dict[float, Drift] = {}
    for drift in drifts:
        if drift.check.placement == "main" and np.isfinite(drift.standard_error):
            firsts.setdefault(drift.check.angle_deg, drift)
    if stated_db is None and not firsts:
        return Term("drift", None, "drift not known, so not in the budget")
    in_turn = np.linspace(0, 1, angles)
    legs = [in_turn if one.check.elapsed is None else one.check.elapsed for one in firsts.values()] or [
        in_turn
    ]
    if stated_db is None:
        corrected, basis = state.settings.drift_correction, "from the reference angle"
        sizes = [
            one.log_ratio
            * (_UNSTEADY_SHARE if corrected and one.significant and one.check.elapsed is not None else 1.0)
            for one in firsts.values()
        ]
    else:
        counts, basis = np.isfinite(legs).sum(axis=1), f"{stated_db:g} dB"
        sizes = [
            np.full(points, stated_db / NEPER_DB * count / max(counts.sum(), 1) + 0j) for count in counts
        ]
    left, earlier = np.zeros((points, angles), dtype=complex), np.zeros(angles, dtype=bool)
    for size, elapsed in zip(sizes, legs, strict=True):
        left += np.outer(size, np.where(earlier, 0.0, np.nan_to_num(elapsed, nan=1.0)))
        earlier |= np.isfinite(elapsed)
    return Term("drift", lambda effect: effect.to_samples(left), f"drift {basis}")


def apply(state: State, notes: Notes) -> State:
    run, wanted = state.run, state.settings.drift_correction
    drifts = _fit_and_report(run, wanted, notes)
    notes.terms.append(_term(state, drifts))
    if not wanted:
        return state
    if "drift_correction" in state.asked and not run.drift:
        notes.warnings.append(
            "No drift was removed, because the run has no pair of reference traces. Only runs that labmts "
            "measured have them: leave --drift out."
        )
    return replace(state, sweep=replace(state.sweep, s21=state.sweep.s21 / drift_factors(run, drifts)))
