"""Drift of level and phase over a pass, from the reference angle's first and last traces."""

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


def drift_factors(run: Run, drifts: list[Drift]) -> Complexes:
    """What each sample was multiplied by, taking the drift as steady between two reference traces.

    The checks of one placement follow on from each other, and the diagonal starts where the main pass ended.
    """
    exponent = np.zeros_like(run.sweep.s21)
    reached: dict[Placement, Complexes] = {}
    after_main = np.zeros(len(exponent), dtype=complex)
    for drift in sorted(drifts, key=lambda drift: drift.check.placement != "main"):
        placement, elapsed = drift.check.placement, drift.check.elapsed
        if elapsed is None:
            continue
        start, change = reached.get(placement, after_main), drift.log_ratio * drift.significant
        within = np.isfinite(elapsed)
        exponent[:, within] = start[:, None] + np.outer(change, elapsed[within])
        if placement == "main" and not reached:
            after_main = change
            if run.sweep.diagonal is not None:
                exponent[:, run.sweep.diagonal] = change[:, None]
        reached[placement] = start + change
    return np.exp(exponent)


def _fit_and_report(run: Run, wanted: bool, notes: Notes) -> list[Drift]:
    drifts = []
    for check in run.drift:
        drift = fit_drift(check, run.sweep.frequency_hz)
        if drift is None:
            notes.warnings.append(
                f"The {check.placement} pass's two reference traces at {check.angle_deg:g}° do not agree, so "
                "its drift is unknown: the signal there is too weak, or something moved."
            )
            continue
        drifts.append(drift)
        text = f"{drift.level_db:+.3f} dB and {drift.phase_deg:+.1f}° over the {check.placement} pass"
        notes.provenance.setdefault(f"Drift, {check.placement} pass", text)
        removed = wanted and drift.significant and check.elapsed is not None
        if removed:
            notes.corrections.append(f"Drift: {text}, removed as a steady change.")
        if abs(drift.level_db) > _LARGE_DB or abs(drift.phase_deg) > _LARGE_DEG:
            notes.warnings.append(
                f"The bench drifted by {text}"
                + (". Only a steady drift is removed." if removed else ", and that is in these results.")
            )
    return drifts


def _term(state: State, drift: Drift | None) -> Term:
    """From the setup's figure, or else from what is left of the main pass's `drift`."""
    stated_db = state.run.setup.uncertainty.drift_db
    elapsed = np.linspace(0, 1, state.sweep.s21.shape[1])
    if drift and drift.check.elapsed is not None:
        elapsed = np.nan_to_num(drift.check.elapsed, nan=1.0)
    if stated_db is not None:
        left, basis = np.array([stated_db / NEPER_DB], dtype=complex), f"{stated_db:g} dB"
    elif drift:
        removed = state.settings.drift_correction and drift.significant and drift.check.elapsed is not None
        left, basis = drift.log_ratio * (_UNSTEADY_SHARE if removed else 1.0), "from the reference angle"
    else:
        return Term("drift", None, "drift not known, so not in the budget")
    return Term("drift", lambda effect: effect.to_samples(left[:, None] * elapsed), f"drift {basis}")


def apply(state: State, notes: Notes) -> State:
    run, wanted = state.run, state.settings.drift_correction
    drifts = _fit_and_report(run, wanted, notes)
    notes.terms.append(_term(state, next((one for one in drifts if one.check.placement == "main"), None)))
    if not wanted:
        return state
    if "drift_correction" in state.asked and not run.drift:
        notes.warnings.append("No drift was removed, because the run has no pair of reference traces.")
    return replace(state, sweep=replace(state.sweep, s21=state.sweep.s21 / drift_factors(run, drifts)))
