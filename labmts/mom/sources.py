"""Equivalent sources: a small Chebyshev grid that stands for the whole board.

A wave from outside is smooth over the cross-section, so its samples on the grid give it at every cell by
polynomial interpolation, E_cells = B e. By reciprocity the moments x then radiate as the sources q = Bᵀx on
the same grid. The grid holds a few points a wavelength, however fine the mesh.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.chebyshev import chebpts1, chebvander
from scipy import special

from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import wavenumber
from labmts.mom.mesh import BoardMesh

FIELD_TOLERANCE = 1e-5


def chebyshev_terms(half_phase_rad: float, tolerance: float) -> int:
    """How many terms represent exp(jφt) on -1 ≤ t ≤ 1; the coefficient of T_n is 2 J_n(φ) in size."""
    count = int(half_phase_rad) + 1
    while 2 * abs(special.jv(count, half_phase_rad)) > tolerance:
        count += 1
    return count


def _interpolation(position: Floats, count: int) -> Floats:
    """[position][node]: weights that interpolate from `count` Chebyshev nodes on -1 to 1."""
    return chebvander(position, count - 1) @ np.linalg.inv(chebvander(chebpts1(count), count - 1))


@dataclass(frozen=True)
class SourceGrid:
    """`along` × `through` points over the cross-section, flattened with z running fastest."""

    length_m: float
    thickness_m: float
    along: int
    through: int

    @classmethod
    def over(cls, mesh: BoardMesh, highest_hz: float) -> Self:
        k = float(wavenumber(highest_hz))
        along = chebyshev_terms(k * mesh.length_m / 2, FIELD_TOLERANCE)
        through = chebyshev_terms(k * mesh.thickness_m / 2, FIELD_TOLERANCE)
        return cls(mesh.length_m, mesh.thickness_m, along + along % 2, through)

    @property
    def size(self) -> int:
        return self.along * self.through

    @property
    def y_m(self) -> Floats:
        return chebpts1(self.along) * self.length_m / 2

    @property
    def z_m(self) -> Floats:
        return (chebpts1(self.through) + 1) * self.thickness_m / 2

    @property
    def points_m(self) -> tuple[Floats, Floats]:
        """y and z of every source."""
        return np.repeat(self.y_m, self.through), np.tile(self.z_m, self.along)

    def weights_along(self, y_m: Floats) -> Floats:
        return _interpolation(2 * y_m / self.length_m, self.along)

    def weights_through(self, z_m: Floats) -> Floats:
        return _interpolation(2 * z_m / (self.thickness_m or 1.0) - 1, self.through)

    def plane_waves(self, k: float, angle_deg: Floats) -> Complexes:
        """exp(jk(y sin θ + z cos θ)) as [angle][source], from one factor for each axis."""
        angle = np.radians(angle_deg)[:, None]
        along, through = np.exp(1j * k * self.y_m * np.sin(angle)), np.exp(1j * k * self.z_m * np.cos(angle))
        return (along[:, :, None] * through[:, None]).reshape(len(angle), -1)

    def pattern(self, k: float, sources: Complexes, angle_deg: Floats) -> Complexes:
        """Σ q exp(jk(y sin θ + z cos θ)), summed one axis at a time and over mirrored pairs of y."""
        angle, half = np.radians(angle_deg)[:, None], self.along // 2
        by_row = sources.reshape(self.along, self.through)
        left, right = by_row[:half], by_row[: half - 1 : -1]
        phase = k * self.y_m[:half] * np.sin(angle)
        by_height = np.cos(phase) @ (left + right) + np.sin(phase) @ (1j * (left - right))
        return np.sum(by_height * np.exp(1j * k * self.z_m * np.cos(angle)), axis=1)
