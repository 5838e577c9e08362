"""Damped Newton steps to the nearest optimum, within the cell's range."""

from collections.abc import Iterator

import numpy as np
from scipy.linalg import lapack

from labmts.design.objective import Point
from labmts.model.arrays import Floats

_LARGEST_STEP = 0.5


def _step(gradient: Floats, hessian: Floats, room: Floats, damping: float) -> tuple[Floats, float]:
    """The maximum of the damped quadratic model, with each strip that would pass its limit held there.

    `room` is [down, up][strip]. The damping is raised until the model has a maximum, and returned.
    """
    step = np.zeros_like(gradient)
    free = ~((room[0] >= 0) & (gradient < 0) | (room[1] <= 0) & (gradient > 0))
    while free.any():
        system = -hessian[free][:, free]
        system.flat[:: len(system) + 1] += damping
        _, solution, failed = lapack.dposv(system, (gradient + hessian @ np.where(free, 0, step))[free])
        if failed or np.abs(solution).max() > _LARGEST_STEP:
            damping *= 2
            continue
        step[free] = solution
        beyond = (step < room[0]) | (step > room[1])
        if not beyond.any():
            break
        step = np.clip(step, *room)
        free &= ~beyond
    return step, damping


def climb(start: Point, tolerance: float) -> Iterator[Point]:
    """The best point so far, after each evaluation, until a step promises less than `tolerance`."""
    point, damping = start, 0.05
    bounds = np.array(start.objective.tuning.bounds)[:, None]
    while True:
        gradient, hessian = point.derivatives()
        if not np.isfinite(hessian).all():
            return
        while True:
            step, damping = _step(gradient, hessian, bounds - point.position, damping)
            promised = gradient @ step + step @ hessian @ step / 2
            if promised < 0:
                damping *= 4
                continue
            if promised < tolerance * min(1.0, 0.05 / damping) or damping > 1e9:
                return
            trial = point.objective.at(np.clip(point.position + step, *bounds))
            agreement = float((trial.value - point.value) / promised)
            if agreement > 0:
                damping = max(damping * max(1 / 3, 1 - (2 * min(agreement, 1) - 1) ** 3), 1e-6)
                point = trial
                yield point
                break
            damping *= 3
            yield point
