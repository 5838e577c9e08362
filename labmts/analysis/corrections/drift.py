"""Drift of level and phase over a pass, from the reference angle's first and last traces."""

from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.setup import Placement
from labmts.model.sweep import DriftCheck, Run

NEPER_DB = 20 / np.log(10)
_SIGNIFICANT_SIGMAS = 3.0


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
        start, change = reached.get(placement, after_main), drift.log_ratio * drift.significant
        if elapsed is not None:
            within = np.isfinite(elapsed)
            exponent[:, within] = start[:, None] + np.outer(change, elapsed[within])
        if placement == "main" and not reached:
            after_main = change
            if run.sweep.diagonal is not None:
                exponent[:, run.sweep.diagonal] = change[:, None]
        reached[placement] = start + change
    return np.exp(exponent)
