"""A board of finite width under a plane wave: its field in any direction, and where its power goes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from labmts.model.arrays import Complexes, Floats
from labmts.mom.reduction import Reduced
from labmts.mom.sources import SourceGrid
from labmts.mom.width.coupling import Reactions
from labmts.mom.width.equations import Solution, mean_squares
from labmts.mom.width.ports import Ports
from labmts.mom.width.slab import surface_fields
from labmts.mom.width.strips import FiniteStrips


@dataclass(frozen=True, eq=False)
class PlaneWave:
    """One frequency. `ports` holds the single `incident` field, which is uniform along the strips.

    Powers are for a unit of width, in the kernel's scale: times 4/k they compare with ∫|E|² dθ.
    """

    strips: FiniteStrips
    grid: SourceGrid
    index: int
    k: float
    incident: Complexes
    ports: Ports

    @cached_property
    def _endless(self) -> Complexes:
        return self.ports.totals(self.ports.moments[:, 0])

    @cached_property
    def solution(self) -> Solution:
        drive = self.ports.radiators.T @ self.incident
        return self.strips.solver(self.index, self.ports)(drive, np.ones(1, dtype=complex), False)

    @cached_property
    def along(self) -> Complexes:
        """Each strip's moment as a Legendre series, [strip][order]. Order 0 is its mean."""
        if not self.strips.mesh.strips:
            return np.zeros((0, 1), dtype=complex)
        along = self.strips.end_scale * self.solution.along
        along[:, 0] += (1 - self.strips.end_scale) * self._endless
        return along

    @property
    def sources(self) -> Complexes:
        """The mean over the width, which alone radiates in the plane of the sweep."""
        return self.ports.sources[:, 0] + self.ports.radiators @ (self.along[:, 0] - self._endless)

    def intensity(self, across: Floats, along: Floats) -> Floats:
        """|Σ q|² towards the direction cosines `across` (x) and `along` (y), both polarisations together.

        The bare board radiates as in physical optics along x. The strips radiate as the finite board lets
        them at the same ky, times the ratio that the slab gives between the two directions.
        """
        k, mesh = self.k, self.strips.mesh
        rise, flat_rise = (np.sqrt(np.maximum(1 - along**2 - x**2, 1e-12)) for x in (across, 0))
        cuts, which = np.unique(along, return_inverse=True)
        waves = self.grid.plane_waves(k, np.degrees(np.arcsin(cuts)))
        radiators = waves @ self.ports.radiators
        orders = np.arange(0, self.along.shape[1], 2)
        phase = k * self.strips.width_m / 2 * np.abs(across)[:, None]
        transforms = (-1) ** (orders // 2) * special.spherical_jn(orders, phase)
        bare = (waves @ self.ports.sources[:, 0] - radiators @ self._endless)[which] * transforms[:, 0]
        strips = np.sum((radiators @ self.along[:, ::2])[which] * transforms, axis=1)
        flat, _ = surface_fields(k, 1j * k * flat_rise, mesh.thickness_m, mesh.permittivity)
        te, tm = surface_fields(k, 1j * k * rise, mesh.thickness_m, mesh.permittivity)
        strips = strips * np.exp(1j * k * mesh.thickness_m * (rise - flat_rise)) / flat
        tm_share = (rise * across) ** 2 / np.maximum(across**2 + along**2, 1e-30)
        te_share = np.maximum(1 - across**2 - tm_share, 0)
        return te_share * np.abs(bare + te * strips) ** 2 + tm_share * np.abs(bare + tm * strips) ** 2

    def reactions(self, incident: Complexes, system: Reduced) -> tuple[Complexes, Complexes]:
        """Each strip's <Σ x x'>, with the moments x' under another field, and <I I'> over its ends."""
        ports, scale = self.ports, self.strips.end_scale
        other = self.solution.equations.solve(ports.radiators.T @ incident, np.ones(1, dtype=complex))
        endless = ports.moments[:, 0], system.moments(ports.load, system.coupling @ incident)
        moments = [ports.shapes @ along for along in (self.solution.along, other.along)]
        for by_order, flat in zip(moments, endless, strict=True):
            by_order[:, 0] += flat - ports.shapes @ ports.totals(flat)
        products = moments[0] * moments[1] @ mean_squares(other.along.shape[1])
        whole = ports.totals(scale * products + (1 - scale) * endless[0] * endless[1])
        return whole, scale * self.solution.at_ends(other.weights)

    def out_of_plane_and_heat(self) -> tuple[float, float]:
        heat = self._strip_heat(self._endless)
        if self.strips.mesh.permittivity.imag:
            heat = absorbed(self.grid, self.k, self.incident, self.ports.sources[:, 0])
        out, more_heat = self._by_ends() if self.strips.mesh.strips else (0.0, 0.0)
        return self.strips.end_scale * out, heat + self.strips.end_scale * more_heat

    def _strip_heat(self, totals: Complexes) -> float:
        ports = self.ports
        return float(
            ports.load.real @ np.abs(ports.moments[:, 0] + ports.shapes @ (totals - self._endless)) ** 2
        )

    def _by_ends(self) -> tuple[float, float]:
        """What the currents radiate beyond what their mean would if it were uniform, and the added heat."""
        solution, permittivity = self.solution, self.strips.mesh.permittivity
        mean, varying = solution.along[:, 0], solution.along[:, 1:]
        by_order = np.sum(varying.conj() * (self.ports.resistance @ varying), axis=0).real
        heat = self._strip_heat(mean) - self._strip_heat(self._endless)
        heat += by_order @ mean_squares(1 + len(by_order))[1:]
        heat += solution.equations.end_load.real @ solution.at_ends(solution.weights.conj()).real
        lossy = lossless = solution.equations.slab
        if permittivity.imag:
            lossless = solution.equations.coupling.at(self.k, permittivity.real)
            heat += given_up(lossy, solution.weights) - given_up(lossless, solution.weights)
            heat -= given_up(lossy.endless - lossless.endless, self._endless)
        edges = solution.equations.edges
        out = given_up(lossless, solution.weights) - given_up(lossless.endless + edges, mean)
        return out + float(np.vdot(solution.weights, edges @ solution.weights @ lossy.visible).real), float(
            heat
        )


def given_up(matrix: Reactions | Complexes, currents: Complexes) -> float:
    """The power that currents lose to what `matrix` stands for."""
    return float(np.vdot(currents, matrix @ currents).real)


def absorbed(grid: SourceGrid, k: float, incident: Complexes, sources: Complexes) -> float:
    """By the optical theorem: what the sources take from the incident wave, less what they scatter."""
    y_m, z_m = grid.points_m
    scattering = special.j0(k * np.hypot(y_m[:, None] - y_m, z_m[:, None] - z_m))
    return float(np.vdot(incident, sources).real) - given_up(scattering, sources)
