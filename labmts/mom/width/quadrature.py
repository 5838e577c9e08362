"""Composite Gauss-Legendre rules."""

import math
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import roots_legendre

from labmts.model.arrays import Floats

gauss = cache(roots_legendre)


def panels(edges: ArrayLike, order: int) -> tuple[NDArray[Any], NDArray[Any]]:
    """Nodes and weights, `order` of each between every two `edges`, which may be complex."""
    corners, (nodes, weights) = np.asarray(edges), gauss(order)
    half = np.diff(corners)[:, None] / 2
    return (corners[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def graded(first: float, ratio: float, step: float, last: float) -> Floats:
    """Points from `first` to `last` that grow by `ratio` until they are `step` apart."""
    knee = min(max(step / (ratio - 1), first), last)
    near = np.geomspace(first, knee, math.ceil(math.log(knee / first, ratio)) + 1)
    return np.append(near[:-1], np.linspace(knee, last, math.ceil((last - knee) / step) + 1))
