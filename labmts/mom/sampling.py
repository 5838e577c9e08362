"""Solve at only as many frequencies as a board's resonances need, and interpolate between them.

A spline of degree 5 gives the values. Where one of degree 3 disagrees with it, the step is halved. A
resonance much narrower than the first step still shows in that test, by its tails.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import make_interp_spline

from labmts.model.arrays import Floats, Indices

Answer: TypeAlias = Sequence[NDArray[Any]]

FIRST_STEP = 0.004
"""Relative to the frequency."""

TOLERANCE = 1e-3
"""Of the rms of the answer's first array."""

_FEWEST = 12


def _first_choice(frequency_hz: Floats) -> Indices:
    every = np.arange(len(frequency_hz))
    if len(every) < 2 * _FEWEST or not np.diff(frequency_hz).all():
        return every
    position = np.log(frequency_hz / frequency_hz[0])
    steps = np.floor(position / min(FIRST_STEP, position[-1] / _FEWEST))
    chosen = np.union1d(np.unique(steps, return_index=True)[1], every[-1:])
    return chosen if _FEWEST <= len(chosen) < len(every) / 1.5 else every


def _doubtful(frequency_hz: Floats, solved: Indices, values: NDArray[Any]) -> Indices:
    """The middle of each gap that the splines disagree over, and of the gaps beside it."""
    middles = (solved[:-1] + solved[1:]) // 2
    fine, coarse = (
        make_interp_spline(frequency_hz[solved], values, n)(frequency_hz[middles]) for n in (5, 3)
    )
    size = np.linalg.norm(values) / np.sqrt(len(values))
    apart = np.linalg.norm((fine - coarse).reshape(len(middles), -1), axis=1) > TOLERANCE * size
    return np.setdiff1d(middles[np.convolve(apart, np.ones(3), "same") > 0], solved)


def sampled(frequency_hz: Floats, solve: Callable[[Indices], dict[int, Answer]]) -> list[NDArray[Any]]:
    """Each array of the answer at every frequency, along a new first axis. `solve` answers for some."""
    answers: dict[int, Answer] = {}
    wanted = _first_choice(frequency_hz)
    while len(wanted):
        answers |= solve(wanted)
        solved = np.array(sorted(answers))
        arrays = [np.array(one) for one in zip(*(answers[index] for index in solved), strict=True)]
        if len(solved) == len(frequency_hz):
            return arrays
        wanted = _doubtful(frequency_hz, solved, arrays[0])
    weights = make_interp_spline(frequency_hz[solved], np.eye(len(solved)), 5)(frequency_hz)
    return [np.tensordot(weights, array, 1) for array in arrays]
