"""A board's strips over a band: the basis that each frequency needs, and the limits of the solver."""

import copy
import math
import threading
from collections.abc import Callable
from functools import cache, cached_property
from typing import Self

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.radiation import wavelength_m, wavenumber
from labmts.mom.kernel import segment_weight
from labmts.mom.mesh import BoardMesh
from labmts.mom.width.basis import basis_of
from labmts.mom.width.coupling import Coupling, slab_for
from labmts.mom.width.equations import Equations, Solution
from labmts.mom.width.ports import Ports
from labmts.mom.width.slab import Slab

COUNTS = (8, 12, 16, 20, 26, 32, 40, 50, 64, 80, 100)
"""Basis functions of one parity on a strip. A solution that is not resolved is tried again two steps on."""

_WIDEST_COUNT = 48
_PRECONDITIONER_BYTES = 1e9
_NARROWEST_WAVELENGTHS, _LONGEST_WAVELENGTHS = 2.0, 400.0


class FiniteStrips:
    """Its solvers may be called from several threads.

    A board too wide to solve is solved at the widest that can be, and what the ends change there is scaled
    by `end_scale`, since it goes as 1/width.
    """

    def __init__(self, mesh: BoardMesh, design: Design, frequency_hz: Floats) -> None:
        width_m, self._end_m = design.board.width_mm / 1e3, design.end_length_m
        self.mesh, self.width_m, self._frequency_hz = mesh, width_m, frequency_hz
        self._k = wavenumber(frequency_hz)
        fit = [count for count in COUNTS if 48 * count * mesh.strips**2 <= _PRECONDITIONER_BYTES]
        wavelengths = mesh.length_m * abs(mesh.permittivity) ** 0.5 / float(wavelength_m(frequency_hz[-1]))
        if mesh.strips and (not fit or wavelengths > _LONGEST_WAVELENGTHS):
            raise InputError(
                f"This board is too large to solve for its finite width: it has {mesh.strips:,} strips over "
                f"{wavelengths:.4g} wavelengths in the substrate. Try --width infinite."
            )
        self._counts = fit
        self._index = math.sqrt((1 + abs(mesh.permittivity)) / 2)
        widest_m = 4 * _WIDEST_COUNT / (self._index * float(self._k[-1]))
        if len(fit) < len(COUNTS) and mesh.strips:  # memory allows fewer functions, and so less width
            widest_m *= min(fit[-1] / _WIDEST_COUNT, 1)
        self._solved_m = min(width_m, widest_m) if mesh.strips else width_m
        self.end_scale = self._solved_m / width_m
        self._couplings: dict[tuple[int, bool], Coupling] = {}
        self._lock = threading.Lock()
        self._unresolved: set[int] = set()
        self._end_load = self._end_load_of(design)

    def _end_load_of(self, design: Design) -> Complexes:
        if design.strips.end_factor == 1 or not self.mesh.strips:
            return np.zeros((len(self._k), self.mesh.strips), dtype=complex)
        end_ohm = design.impedance_ohm(self._frequency_hz, ends=True)
        weight = segment_weight(self._k, self.mesh.strip_width_m)[:, None]
        return np.asarray((end_ohm - design.impedance_ohm(self._frequency_hz)) / weight, dtype=complex)

    def with_ends_of(self, design: Design) -> Self:
        """For a design that differs only in its loads. The two share what they have worked out."""
        other = copy.copy(self)
        other._end_load = self._end_load_of(design)
        return other

    @cached_property
    def _slab(self) -> Slab:
        return slab_for(self.mesh, self._solved_m, (self._k[0], self._k[-1]))

    def _coupling(self, count: int, odd: bool) -> Coupling:
        with self._lock:
            if (count, odd) not in self._couplings:
                self._couplings[count, odd] = Coupling(
                    self.mesh, self._solved_m, self._end_m, basis_of(count, odd), self._slab, self._k[-1]
                )
            return self._couplings[count, odd]

    def solver(self, index: int, ports: Ports) -> Callable[[Complexes, Complexes, bool], Solution]:
        """For one frequency: from a drive, its profile and `odd`, to currents that the basis resolves."""
        k = float(self._k[index])
        # A wave along a strip is about as slow as in the mean of air and substrate.
        first = int(np.searchsorted(self._counts, self._index * k * self._solved_m / 4 + 1))

        @cache
        def equations(count: int, odd: bool) -> Equations:
            return Equations(
                self._coupling(count, odd), k, self.mesh.permittivity, ports, self._end_load[index]
            )

        def solve(drive: Complexes, profile: Complexes, odd: bool) -> Solution:
            for count in dict.fromkeys([*self._counts[first::2], self._counts[-1]]):
                solution = equations(count, odd).solve(drive, profile)
                if solution.resolved or not solution.settled:
                    break
            if not (solution.resolved and solution.settled):
                self._unresolved.add(index)
            return solution

        return solve

    def changes(
        self, index: int, ports: Ports, incident: Complexes, profiles: Complexes, lopsided: bool
    ) -> Complexes:
        """What the ends add to each strip's moment under each of the ports' fields, as [field][strip][order].

        `profiles` are those fields' Legendre series along x. They are even, unless `lopsided`.
        """
        solve, orders = self.solver(index, ports), profiles.shape[1]
        changes = np.empty((len(profiles), self.mesh.strips, orders), dtype=complex)
        for field, (drive, profile) in enumerate(zip(incident.T @ ports.radiators, profiles, strict=True)):
            changes[field] = -np.outer(ports.totals(ports.moments[:, field]), profile)
            for odd in (False, True)[: 1 + lopsided]:
                along = solve(drive, profile, odd).along
                changes[field, :, : along.shape[1]] += along[:, :orders]
        changes *= self.end_scale
        return changes

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the board, and of whatever has been solved so far."""
        warnings = []
        if self._unresolved:
            ghz = self._frequency_hz[sorted(self._unresolved)] / 1e9
            span = (
                f"{ghz[0]:g} GHz"
                if len(ghz) == 1
                else f"{len(ghz)} frequencies, {ghz[0]:g} to {ghz[-1]:g} GHz"
            )
            warnings.append(
                f"The currents along the strips have not converged at {span}, so the prediction there may be "
                "wrong. Strips that are strongly inductive, or have no loss, carry waves too short or too "
                "sharply resonant for the solver. --width infinite leaves the strips' ends out."
            )
        if self.end_scale < 1:
            warnings.append(
                "The board is too wide to solve whole: the effect of the strips' ends is scaled from "
                f"a board {1e3 * self._solved_m:.4g} mm wide, and the pattern across the plane is rough."
            )
        wavelengths = self.width_m / float(wavelength_m(self._frequency_hz[0]))
        if wavelengths < _NARROWEST_WAVELENGTHS:
            warnings.append(
                f"The board is only {wavelengths:.2g} wavelengths wide at {self._frequency_hz[0] / 1e9:g} "
                "GHz. The model ends the strips but not the ground under them, so below "
                f"{_NARROWEST_WAVELENGTHS:g} wavelengths it is rough."
            )
        return tuple(warnings)
