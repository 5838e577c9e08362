"""A design under a plane wave: its currents, patterns and efficiencies."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.radiation import ideal_directivity, ideal_rcs_m2, to_db, wavelength_m, wavenumber
from labmts.model.result import Result
from labmts.mom.interpolation import ReducedBand
from labmts.mom.kernel import far_field_factor, plane_waves, segment_weight
from labmts.mom.mesh import mesh_of
from labmts.mom.reduction import Reduced
from labmts.mom.sources import SourceGrid
from labmts.mom.threads import in_shares


@dataclass(frozen=True, eq=False)
class Currents:
    """The current on each strip, as [frequency][strip], under a plane wave of 1 V/m."""

    frequency_hz: Floats
    y_m: Floats
    current_a: Complexes

    def spectrum(self, ky_over_k: ArrayLike) -> Complexes:
        """Σ I_n exp(+j ky y_n), as [frequency][ky]. What lies beyond |ky/k| = 1 is surface wave."""
        path_m = np.outer(np.asarray(ky_over_k, dtype=float), self.y_m)
        pairs = zip(wavenumber(self.frequency_hz), self.current_a, strict=True)
        return np.array([np.exp(1j * k * path_m) @ current for k, current in pairs])

    @property
    def ky_over_k(self) -> Floats:
        """An axis for `spectrum` that resolves the board and stops where the strips' pitch aliases it."""
        if len(self.y_m) < 2:
            return np.linspace(-2, 2, 81)
        edge = float(wavelength_m(self.frequency_hz[-1])) / (2 * (self.y_m[1] - self.y_m[0]))
        return np.linspace(-1, 1, 8 * len(self.y_m) + 1) * max(edge, 1.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Prediction(Result):
    """A result, with the currents behind it and the complex far field E(θ) of a 1 V/m wave."""

    currents: Currents
    field: Complexes


def pattern_angles_deg(length_m: float, highest_hz: float) -> Floats:
    """±90° in steps of 0.5°, and finer for a board over 20 wavelengths, whose lobes are narrower."""
    return np.linspace(-90, 90, 360 * math.ceil(length_m / float(wavelength_m(highest_hz)) / 20) + 1)


def _as_angles(angle_deg: ArrayLike) -> Floats:
    angles = np.atleast_1d(np.asarray(angle_deg, dtype=float))
    if angles.ndim != 1 or not np.all(np.isfinite(angles)):
        raise InputError("Give the angles as a list of numbers, in degrees from the normal.")
    return angles


def _fields(grid: SourceGrid, frequency_hz: Floats, sources: Complexes, angle_deg: Floats) -> Complexes:
    k = wavenumber(frequency_hz)
    sums = np.empty((len(k), len(angle_deg)), dtype=complex)

    def work(share: range) -> None:
        for index in share:
            sums[index] = grid.pattern(k[index], sources[index], angle_deg)

    in_shares(work, len(k))
    return far_field_factor(k)[:, None] * sums


def predict(design: Design, frequency_hz: ArrayLike, angle_deg: ArrayLike | None = None) -> Prediction:
    """The far field of a design lit from its goal's `tx_deg`.

    `angle_deg` only chooses where the patterns are given. The beam angle and the efficiencies always come
    from the whole half plane and the exact target. With P = ∫|E|² dθ over ±90°,

        D = 2π|E|²/P,    σ = (2Lx²/λ) 2π|E|²,    e_p = P/(Ly cos θt).
    """
    mesh, goal = mesh_of(design), design.goal
    band = ReducedBand(mesh, frequency_hz)
    frequency, k = band.frequency_hz, wavenumber(band.frequency_hz)
    half_plane_deg = pattern_angles_deg(mesh.length_m, frequency[-1])
    angles = half_plane_deg if angle_deg is None else _as_angles(angle_deg)

    moments = np.empty((len(frequency), mesh.segments), dtype=complex)
    sources = np.empty((len(frequency), band.grid.size), dtype=complex)

    def solve(index: int, reduced: Reduced) -> None:
        incident = plane_waves(k[index], *band.grid.points_m, goal.tx_deg)
        moments[index], sources[index] = reduced.solve(mesh.load(k[index], impedance_ohm[index]), incident)

    impedance_ohm = design.impedance_ohm(frequency)
    band.each(solve)
    half_plane = _fields(band.grid, frequency, sources, half_plane_deg)
    field = half_plane if angle_deg is None else _fields(band.grid, frequency, sources, angles)
    at_target = np.abs(_fields(band.grid, frequency, sources, np.array([goal.target_deg]))[:, 0]) ** 2
    power = np.trapezoid(np.abs(half_plane) ** 2, np.radians(half_plane_deg))
    width_m = design.board.width_mm / 1e3
    to_rcs = 4 * np.pi * width_m**2 / wavelength_m(frequency)
    ideal_m2 = ideal_rcs_m2(frequency, mesh.length_m * width_m, goal.tx_deg, goal.target_deg)
    ideal = ideal_directivity(frequency, mesh.length_m, goal.target_deg)
    by_strip = moments.reshape(len(frequency), mesh.strips, mesh.segments_per_strip).sum(axis=2)
    return Prediction(
        frequency_hz=frequency,
        angle_deg=angles,
        directivity_db=to_db(2 * np.pi * np.abs(field) ** 2 / power[:, None]),
        rcs_dbsm=to_db(to_rcs[:, None] * np.abs(field) ** 2),
        beam_deg=half_plane_deg[np.argmax(np.abs(half_plane), axis=1)],
        illumination_efficiency=2 * np.pi * at_target / power / ideal,
        total_efficiency=to_rcs * at_target / ideal_m2,
        power_efficiency=power / (mesh.length_m * np.cos(np.radians(goal.tx_deg))),
        tx_deg=goal.tx_deg,
        target_deg=goal.target_deg,
        band_hz=goal.band_hz,
        name="Predicted",
        warnings=design.warnings + mesh.warnings(frequency[-1]),
        currents=Currents(frequency, mesh.strip_y_m, by_strip / segment_weight(k, 1.0)[:, None]),
        field=field,
    )
