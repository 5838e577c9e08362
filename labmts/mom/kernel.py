"""The volume-surface integral equation for E along x: pulse basis, point matching, any cross-section.

Cell m carries the current density J_m and has a weight w_m. With the moments x_m = w_m J_m as unknowns the
system is complex symmetric:

    Σ_{m≠n} H0(k r_nm) x_m + d_n x_n = E_inc(r_n),    d_n = (ζ_n - G_nn) / w_n,

where H0 is the Hankel function of the second kind, G_nn the self term and ζ_n the cell's own impedance.
"""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, special

from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import FREE_SPACE_IMPEDANCE_OHM


def hankel0(argument: Floats) -> Complexes:
    """H0 of the second kind, from j0 and y0, which are several times quicker than scipy's hankel2."""
    value = np.empty(argument.shape, dtype=complex)
    value.real = special.j0(argument)
    value.imag = -special.y0(argument)
    return value


def segment_weight(k: ArrayLike, length_m: float) -> Floats:
    """w = kηΔ/4."""
    return np.asarray(k) * FREE_SPACE_IMPEDANCE_OHM * length_m / 4


def segment_diagonal(k: float, length_m: float) -> complex:
    """d = 1 - j(2/π) ln(γkΔ/4e) for a perfect conductor; a sheet impedance Z adds Z/w."""
    return 1 - 2j / np.pi * (np.log(k * length_m / 4) + np.euler_gamma - 1)


def dielectric_diagonal(k: float, area_m2: float, permittivity: complex) -> complex:
    """d for a dielectric cell, taken as a disc of the same area πr0².

    w = (ηπr0/2) J1(kr0),  G_nn = -(η/2k)(πkr0 H1(kr0) - 2j),  ζ = η/(jk(εr - 1)).
    """
    kr0 = k * np.sqrt(area_m2 / np.pi)
    self_term = np.pi * kr0 * special.hankel2(1, kr0) - 2j
    return complex((self_term - 2j / (permittivity - 1)) / (np.pi * kr0 * special.j1(kr0)))


@dataclass(frozen=True, eq=False)
class Elements:
    """A meshed cross-section at one frequency: the cells' centres and their d."""

    y_m: Floats
    z_m: Floats
    diagonal: Complexes

    @classmethod
    def at(cls, y_m: ArrayLike, z_m: ArrayLike, diagonal: ArrayLike) -> Self:
        """The arguments are broadcast together and flattened."""
        y, z, d = (array.ravel() for array in np.broadcast_arrays(y_m, z_m, diagonal))
        return cls(y.astype(float), z.astype(float), d.astype(complex))

    def __add__(self, other: Self) -> Self:
        return type(self)(*(np.append(getattr(self, f.name), getattr(other, f.name)) for f in fields(self)))

    def matrix(self, k: float) -> Complexes:
        matrix = hankel0(k * np.hypot(self.y_m[:, None] - self.y_m, self.z_m[:, None] - self.z_m))
        np.fill_diagonal(matrix, self.diagonal)
        return matrix

    def solve(self, k: float, incident: Complexes) -> Complexes:
        """The moments, by dense LU; `incident` is [cell] or [cell][illumination]."""
        factors = linalg.lu_factor(self.matrix(k).T, overwrite_a=True, check_finite=False)
        return linalg.lu_solve(factors, incident, check_finite=False)


def plane_waves(k: float, y_m: Floats, z_m: Floats, angle_deg: ArrayLike) -> Complexes:
    """exp(jk(y sin θ + z cos θ)) as [angle][point]: a wave from θ, and also the path towards θ."""
    angle = np.radians(np.asarray(angle_deg, dtype=float))[..., None]
    return np.exp(1j * k * (y_m * np.sin(angle) + z_m * np.cos(angle)))


def far_field_factor(k: ArrayLike) -> Complexes:
    """-√(2j/πk): the far field of a unit moment, without exp(-jkr)/√r."""
    return -np.sqrt(2j / (np.pi * np.asarray(k, dtype=float)))
