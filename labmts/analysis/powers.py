"""What a pattern gives: the power at the target, its integral, and from them the efficiencies."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from labmts.analysis.radar import SAME_ANGLE_DEG
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import beam_angle_deg


@dataclass(frozen=True, eq=False)
class Powers:
    """Powers are |S21|² at the main ranges; `power` is at the recorded angles.

    The gradients g give the first-order effect of a change in the samples: δ ln(value) = Re Σ g δS21.
    What a reading was not asked for may be NaN.
    """

    power: Floats
    at_target: Floats
    integral: Floats
    beam_deg: Floats
    target_gradient: Complexes
    integral_gradient: Complexes


def trapezoid_weights(angle_deg: Floats) -> Floats:
    half_steps = np.diff(np.radians(angle_deg)) / 2
    return np.pad(half_steps, (0, 1)) + np.pad(half_steps, (1, 0))


def target_weights(angle_deg: Floats, target_deg: float | None) -> Floats:
    """Weights that pick the target's sample, or interpolate it from up to four; NaN beyond the sweep."""
    weights = np.zeros_like(angle_deg)
    if target_deg is None:
        return weights + np.nan
    nearest = np.argmin(np.abs(angle_deg - target_deg))
    if abs(angle_deg[nearest] - target_deg) < SAME_ANGLE_DEG:
        weights[nearest] = 1.0
    elif angle_deg[0] < target_deg < angle_deg[-1]:
        above = int(np.searchsorted(angle_deg, target_deg))
        near = slice(max(above - 2, 0), above + 2)
        weights[near] = CubicSpline(angle_deg[near], np.eye(len(weights[near])))(target_deg)
    else:
        weights += np.nan
    return weights


def read_samples(s21: Complexes, angle_deg: Floats, target_deg: float | None) -> Powers:
    """The paper's procedure: the samples are the far field, and the integral is the trapezoid rule."""
    power = np.abs(s21) ** 2
    at, over = target_weights(angle_deg, target_deg), trapezoid_weights(angle_deg)
    at_target, integral = np.maximum(power @ at, 0), power @ over
    with np.errstate(divide="ignore", invalid="ignore"):
        return Powers(
            power=power,
            at_target=at_target,
            integral=integral,
            beam_deg=np.where(power.any(axis=1), beam_angle_deg(angle_deg, power), np.nan),
            target_gradient=2 * at * s21.conj() / at_target[:, None],
            integral_gradient=2 * over * s21.conj() / integral[:, None],
        )
