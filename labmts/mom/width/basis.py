"""The functions in which a strip's current is expanded along its length."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legder, legvander
from scipy import linalg

from labmts.model.arrays import Floats
from labmts.mom.width.quadrature import gauss, graded, panels


class Basis:
    """`count` even or odd polynomials on -1 ≤ t ≤ 1 that vanish at both ends, with mean square 1.

    They are combined into the standing waves of a string, so the first are close to cosines or sines, and
    the last crowd towards the ends. A wave along a strip then couples mostly to itself.
    """

    def __init__(self, count: int, odd: bool) -> None:
        self.count, self.degree = count, 2 * count + odd
        legendre = np.eye(self.degree + 1)
        plain = legendre[:, odd:-2:2] - legendre[:, odd + 2 :: 2]
        mean_square = 1 / (2 * np.arange(self.degree + 1)[:, None] + 1)
        slopes = legder(plain)
        _, waves = linalg.eigh(slopes.T @ (mean_square[:-1] * slopes), plain.T @ (mean_square * plain))
        self.legendre: Floats = plain @ waves

    def at(self, t: Floats) -> Floats:
        """[point][function]."""
        return legvander(t, self.degree) @ self.legendre

    def slope_at(self, t: Floats) -> Floats:
        return legvander(t, self.degree - 1) @ legder(self.legendre)

    def overlaps(self, shift: Floats) -> Floats:
        """∫ f_p(t) f_q(t + shift) dt, as [values, slopes][shift][p][q]."""
        nodes, weights = gauss(self.degree + 1)
        half = 1 - shift[:, None] / 2
        t = half * nodes - shift[:, None] / 2
        return np.array(
            [
                (f(t) * (half * weights)[..., None]).swapaxes(1, 2) @ f(t + shift[:, None])
                for f in (self.at, self.slope_at)
            ]
        )

    def shifts(self, nearest: float, half_phase_rad: float) -> tuple[Floats, Floats]:
        """A rule over 0 < shift < 2, for an overlap times a wave that is singular within `nearest` of 0."""
        step = min(9 / (self.degree + half_phase_rad), 0.5)
        first = min(nearest, 1 / self.degree**2)
        near, far = graded(first, 4, step, 1.0), 2 - graded(min(step, 16 / self.degree**2), 4, step, 1.0)
        return panels([0, *near, *far[-2::-1], 2], 8)


basis_of = lru_cache(maxsize=16)(Basis)
