"""A design under a plane wave: its currents, patterns and efficiencies."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.radiation import (
    beam_angle_deg,
    ideal_directivity,
    ideal_rcs_m2,
    to_db,
    wavelength_m,
    wavenumber,
)
from labmts.model.result import PowerSplit, Result, WidthEffects
from labmts.model.settings.processing import Width, is_finite
from labmts.model.shown import Brief
from labmts.mom.copper.drawn import Copper
from labmts.mom.kernel import far_field_factor, plane_waves, segment_weight
from labmts.mom.progress import Progress
from labmts.mom.reduction import Reduced
from labmts.mom.sampling import Answer
from labmts.mom.section import Section
from labmts.mom.sources import SourceGrid
from labmts.mom.threads import in_shares
from labmts.mom.width.plane_wave import PlaneWave
from labmts.mom.width.ports import Ports
from labmts.mom.width.strips import FiniteStrips

_LOBES_ACROSS = 12
_POINTS_ALONG = 33


@dataclass(frozen=True, eq=False)
class Currents(Brief):
    """The current on each strip, as [frequency][strip], under a plane wave of 1 V/m.

    On a board of finite width that is the mean along the strip, and `along_a` is the current itself at
    `x_m`, as [frequency][strip][x].
    """

    frequency_hz: Floats
    y_m: Floats
    current_a: Complexes
    x_m: Floats | None = None
    along_a: Complexes | None = None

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
    """A result, with the currents behind it and the complex far field E(θ) of a 1 V/m wave.

    `width_effects` is None for a board of infinite width.
    """

    currents: Currents
    field: Complexes
    width_effects: WidthEffects | None = None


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


def _radiate(
    design: Design, section: Section, angle_deg: Floats | None, totals: Complexes, sources: Complexes
) -> Prediction:
    """With P = ∫|E|² dθ over ±90°:  D = 2π|E|²/P,  σ = (2Lx²/λ) 2π|E|²,  e_p = P/(Ly cos θt)."""
    band = section.band
    mesh, goal, frequency = band.mesh, design.goal, band.frequency_hz
    half_plane_deg = pattern_angles_deg(mesh.length_m, frequency[-1])
    half_plane = _fields(band.grid, frequency, sources, half_plane_deg)
    field = half_plane if angle_deg is None else _fields(band.grid, frequency, sources, angle_deg)
    at_target = np.abs(_fields(band.grid, frequency, sources, np.array([goal.target_deg]))[:, 0]) ** 2
    power = np.trapezoid(np.abs(half_plane) ** 2, np.radians(half_plane_deg))
    width_m = design.board.width_mm / 1e3
    to_rcs = 4 * np.pi * width_m**2 / wavelength_m(frequency)
    ideal_m2 = ideal_rcs_m2(frequency, mesh.length_m * width_m, goal.tx_deg, goal.target_deg)
    ideal = ideal_directivity(frequency, mesh.length_m, goal.target_deg)
    return Prediction(
        frequency_hz=frequency,
        angle_deg=half_plane_deg if angle_deg is None else angle_deg,
        directivity_db=to_db(2 * np.pi * np.abs(field) ** 2 / power[:, None]),
        rcs_dbsm=to_db(to_rcs[:, None] * np.abs(field) ** 2),
        beam_deg=beam_angle_deg(half_plane_deg, np.abs(half_plane) ** 2),
        illumination_efficiency=2 * np.pi * at_target / power / ideal,
        total_efficiency=to_rcs * at_target / ideal_m2,
        power_efficiency=power / (mesh.length_m * np.cos(np.radians(goal.tx_deg))),
        tx_deg=goal.tx_deg,
        target_deg=goal.target_deg,
        band_hz=goal.band_hz,
        name="Predicted",
        warnings=section.warnings,
        currents=Currents(
            frequency, mesh.strip_y_m, totals / segment_weight(wavenumber(frequency), 1.0)[:, None]
        ),
        field=field,
    )


class _Endless:
    """The two-dimensional solution, filled in by `solve`."""

    def __init__(self, design: Design, section: Section) -> None:
        self._design, self._section, band = design, section, section.band
        self._band, self._k = band, wavenumber(band.frequency_hz)
        self._moments = np.empty((len(self._k), band.mesh.segments), dtype=complex)
        self._sources = np.empty((len(self._k), band.grid.size), dtype=complex)

    def load_and_incident(self, index: int) -> tuple[Complexes, Complexes]:
        k, band = self._k[index], self._band
        incident = plane_waves(k, *band.grid.points_m, self._design.goal.tx_deg)
        return band.mesh.load(k, self._section.impedance_ohm[index]), incident

    def solve(self, index: int, reduced: Reduced) -> None:
        self._moments[index], self._sources[index] = reduced.solve(*self.load_and_incident(index))

    def prediction(self, angle_deg: Floats | None) -> Prediction:
        mesh = self._band.mesh
        totals = self._moments.reshape(len(self._k), mesh.strips, mesh.segments_per_strip).sum(axis=2)
        return _radiate(self._design, self._section, angle_deg, totals, self._sources)


def _predict_infinite(design: Design, section: Section, angle_deg: Floats | None) -> Prediction:
    endless = _Endless(design, section)
    section.band.each(endless.solve)
    return endless.prediction(angle_deg)


def _predict_finite(design: Design, section: Section, angle_deg: Floats | None) -> Prediction:
    band = section.band
    mesh, goal, frequency, k = band.mesh, design.goal, band.frequency_hz, wavenumber(band.frequency_hz)
    endless, strips = _Endless(design, section), FiniteStrips(mesh, design, frequency)
    reach = min(1.0, _LOBES_ACROSS * float(wavelength_m(frequency[0])) / strips.width_m)
    above_rad = np.linspace(0, np.arcsin(reach), 91)
    across, along = np.sin(above_rad), np.cos(above_rad) * np.sin(np.radians(goal.target_deg))
    position = np.linspace(-1, 1, _POINTS_ALONG)

    def solve(index: int, reduced: Reduced) -> Answer:
        load, incident = endless.load_and_incident(index)
        ports = Ports.of(reduced, load, mesh.strips, incident[:, None])
        wave = PlaneWave(strips, band.grid, index, k[index], incident, ports)
        profile = wave.along @ legvander(position, wave.along.shape[1] - 1).T / segment_weight(k[index], 1.0)
        lost = np.array(wave.out_of_plane_and_heat())
        return wave.sources, wave.along[:, 0], profile, wave.intensity(across, along), lost

    sources, totals, profiles, intensity, lost = band.sampled(solve, every=endless.solve)
    infinite, finite = endless.prediction(angle_deg), _radiate(design, section, angle_deg, totals, sources)
    assert finite.total_efficiency is not None
    assert finite.power_efficiency is not None
    out_of_plane, heat = lost.T * 4 / (k * mesh.length_m * np.cos(np.radians(goal.tx_deg)))
    in_plane = finite.power_efficiency - finite.total_efficiency
    across_dbsm = to_db(4 / np.pi * strips.width_m**2 * np.abs(intensity))
    effects = WidthEffects(
        infinite=replace(infinite.as_result(), name="Predicted, infinite width"),
        power=PowerSplit(finite.total_efficiency, in_plane, out_of_plane, heat),
        across_deg=np.degrees(np.append(-above_rad[:0:-1], above_rad)),
        across_dbsm=np.hstack([across_dbsm[:, :0:-1], across_dbsm]),
    )
    return replace(
        finite,
        currents=replace(finite.currents, x_m=position * strips.width_m / 2, along_a=profiles),
        warnings=finite.warnings + strips.warnings,
        width_effects=effects,
    )


def predict(
    design: Design,
    frequency_hz: ArrayLike,
    angle_deg: ArrayLike | None = None,
    *,
    width: Width = "infinite",
    copper: Copper | None = None,
    progress: Progress | None = None,
) -> Prediction:
    """The far field of a design lit from its goal's `tx_deg`.

    `angle_deg` only chooses where the patterns are given. The beam angle and the efficiencies always come
    from the whole half plane and the exact target. With `copper`, that is solved in place of the strips.
    """
    solve = _predict_finite if is_finite(width) else _predict_infinite
    section = Section.of(design, frequency_hz, copper, is_finite(width), progress)
    return solve(design, section, None if angle_deg is None else _as_angles(angle_deg))
