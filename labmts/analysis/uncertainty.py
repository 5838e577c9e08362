"""A budget for each efficiency: first-order propagation of independent sources, and a 95% interval."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from labmts.analysis.corrections.drift import NEPER_DB, Drift
from labmts.analysis.corrections.far_field import Nearness
from labmts.analysis.efficiency import Evaluation
from labmts.analysis.powers import Powers
from labmts.model.arrays import Complexes, Floats
from labmts.model.processing import UncertaintySettings
from labmts.model.result import EFFICIENCIES, Budget, Efficiency

COVERAGE_FACTOR = 1.96

# What a finite range leaves in (e_il, e_tot, e_p), relative. Without correction it goes as the square of
# the edge phase. With it, as the edge phase: surface waves carry the incident wave's curvature along the
# board, which no fit to one illumination can undo. Part of that shifts the beam in sin θ, and so changes its
# power as sin θ/cos²θ. The corrected values are fitted to optimised boards aimed at -15° to -60°;
# benchmarks/accuracy.py measures how often the intervals then hold.
_UNCORRECTED_PER_RAD2 = np.array([0.06, 0.07, 0.025])
_CORRECTED_PER_RAD = np.array([0.004, 0.004, 0.003])
_SHIFTED_PER_RAD = np.array([0.005, 0.0, 0.004])
# Which efficiencies depend on the absolute level.
_ABSOLUTE = np.array([[0.0], [1.0], [1.0]])
# The share of a measured drift that is not steady, and so stays after its correction.
_UNSTEADY_SHARE = 1 / 3


def _stack(evaluation: Evaluation, powers: Powers | None = None) -> Floats:
    """The three efficiencies as [efficiency][frequency], NaN where unknown."""
    result = evaluation.result(powers or evaluation.read())
    columns = [getattr(result, name) for name in EFFICIENCIES]
    return np.array([np.full_like(result.frequency_hz, np.nan) if c is None else c for c in columns])


def _geometry_terms(
    evaluation: Evaluation, inputs: UncertaintySettings, change: Callable[[Evaluation], Floats]
) -> dict[str, Floats]:
    def turned(by_deg: float) -> Evaluation:
        angle_deg = evaluation.angle_deg + by_deg
        horns = evaluation.horns and replace(evaluation.horns, angle_deg=angle_deg)
        return replace(evaluation, angle_deg=angle_deg, horns=horns)

    terms = {}
    if horns := evaluation.horns:
        step_m = np.array([inputs.range_m, 0.0])
        terms["ranges"] = np.hypot(
            change(evaluation.moved(replace(horns, tx_taped_m=horns.tx_taped_m + step_m))),
            change(evaluation.moved(replace(horns, rx_taped_m=horns.rx_taped_m + step_m))),
        )
        deeper = replace(horns, phase_centre_m=horns.phase_centre_m + inputs.phase_centre_m)
        terms["phase centre"] = change(evaluation.moved(deeper))
    # Both ways, since at the beam's peak the effect is of second order.
    terms["angle"] = np.hypot(change(turned(inputs.angle_deg)), change(turned(-inputs.angle_deg))) / np.sqrt(
        2
    )
    return terms


def _sampling_term(evaluation: Evaluation, powers: Powers, values: Floats) -> Floats:
    """How far a second, equally fair way of filling in between the angles moves the result."""
    if pilot := evaluation.pilot:
        stiffer = replace(pilot, aperture=replace(pilot.aperture, stiffness=4.0))
        return np.abs(_stack(replace(evaluation, pilot=stiffer)) - values)
    if not evaluation.coverage.integrable:
        return np.zeros_like(values)
    angle = np.radians(evaluation.angle_deg)
    spline = CubicSpline(angle, np.eye(len(angle))).integrate(angle[0], angle[-1])
    unseen = np.maximum([angle[0] + np.pi / 2, np.pi / 2 - angle[-1]], 0)
    integral = powers.power @ spline + powers.power[:, [0, -1]] @ unseen / 2
    return np.abs(_stack(evaluation, replace(powers, integral=integral)) - values)


def _left_by_range(evaluation: Evaluation, edge_rad: float) -> Floats:
    if evaluation.pilot is None:
        return _UNCORRECTED_PER_RAD2 * edge_rad**2
    target = np.radians(evaluation.sample.target_deg or 0.0)
    return edge_rad * np.hypot(_CORRECTED_PER_RAD, _SHIFTED_PER_RAD * np.sin(target) / np.cos(target) ** 2)


def _drift_exponent(
    evaluation: Evaluation, inputs: UncertaintySettings, drift: Drift | None, removed: bool
) -> tuple[Complexes | None, str]:
    """The standard change of ln S21 in each sample, and where it comes from."""
    elapsed = np.linspace(0, 1, len(evaluation.angle_deg))
    if drift and drift.check.elapsed is not None:
        elapsed = np.nan_to_num(drift.check.elapsed, nan=1.0)
    if inputs.drift_db is not None:
        return np.asarray(elapsed * inputs.drift_db / NEPER_DB, dtype=complex), f"{inputs.drift_db:g} dB"
    if drift is None:
        return None, "not known, so not in the budget"
    left = drift.log_ratio * (_UNSTEADY_SHARE if removed and drift.significant else 1.0)
    return np.outer(left, elapsed), "from the reference angle"


def budgets(
    evaluation: Evaluation,
    powers: Powers,
    inputs: UncertaintySettings,
    *,
    near: Nearness,
    drift: Drift | None,
    drift_removed: bool,
) -> tuple[dict[Efficiency, Budget], str]:
    """The budget of each efficiency that exists, and a sentence on the inputs."""
    values = _stack(evaluation, powers)
    if not np.isfinite(values).any():
        return {}, ""
    # e_il ∝ P(θr)/∫P, e_tot ∝ P(θr) and e_p ∝ ∫P.
    at_target, integral = powers.target_gradient, powers.integral_gradient
    gradients = np.array([at_target - integral, at_target, integral])

    terms = {"gain": values * _ABSOLUTE * 4 * inputs.gain_db / NEPER_DB}
    terms |= _geometry_terms(evaluation, inputs, lambda other: np.abs(_stack(other) - values))
    terms["noise"] = values * np.sqrt(np.sum(np.abs(gradients) ** 2 * evaluation.noise_power, axis=2) / 2)
    exponent, drift_text = _drift_exponent(evaluation, inputs, drift, drift_removed)
    if exponent is not None:
        terms["drift"] = values * np.abs(np.sum(gradients * evaluation.s21 * exponent, axis=2).real)
    terms["angular sampling"] = _sampling_term(evaluation, powers, values)
    left = _left_by_range(evaluation, near.edge_phase_rad)
    # The curvature adds an error to the field, so its effect on a power goes as the field does.
    terms["finite range"] = np.sqrt(values) * left[:, None] + values * _ABSOLUTE * near.taper_loss

    half_width = COVERAGE_FACTOR * np.sqrt(np.nansum(np.square(list(terms.values())), axis=0))
    found = {
        name: Budget(
            np.maximum(values[row] - half_width[row], 0),
            values[row] + half_width[row],
            {source: term[row] for source, term in terms.items()},
        )
        for row, name in enumerate(EFFICIENCIES)
        if np.isfinite(values[row]).any()
    }
    noise_text = "from the run" if inputs.noise_db is None else f"{inputs.noise_db:g} dB"
    return found, (
        f"gain {inputs.gain_db:g} dB, each range {1e3 * inputs.range_m:g} mm, phase centre "
        f"{1e3 * inputs.phase_centre_m:g} mm, angle {inputs.angle_deg:g}°, noise {noise_text}, "
        f"drift {drift_text}"
    )
