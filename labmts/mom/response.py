"""A board between two horns at finite range.

Each horn is a point at its phase centre, whose field at distance ρ and ψ off boresight is
u = exp(-(ψ/ψ0)² - jkρ)/ρ. The currents are solved for under the transmitter's own u, and with their
equivalent sources q,

    S21 = √(Gt Gr) (λ/4π) (-j Lx/π) F Σ q u_rx,

where F is the mean of the two horns' curvature and taper along x. At long range this is the radar equation,
with the phase exp(-jk(R1 + R2)); a metal plate facing both horns adds -90°.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.link import Link
from labmts.model.radiation import wavenumber, width_factor
from labmts.mom.interpolation import ReducedBand, as_frequencies
from labmts.mom.mesh import BoardMesh, mesh_of, plate_mesh
from labmts.mom.reduction import Reduced
from labmts.mom.sources import SourceGrid

SCATTERING_BYTES = 128e6


def _horn_field(grid: SourceGrid, k: Floats, link: Link, angle_deg: float, range_m: Floats) -> Complexes:
    """u R exp(+jkR) on the grid, as [frequency][source].

    Taking out the range leaves a small phase, ρ - R = (r² - 2R·towards)/(ρ + R) without cancellation, which
    single precision holds to about 1e-6 rad and evaluates several times faster.
    """
    y_m, z_m = grid.points_m
    y_m, z_m = y_m + link.offset_y_m, z_m + link.offset_z_m
    sine, cosine = np.sin(np.radians(angle_deg)), np.cos(np.radians(angle_deg))
    single = np.float32
    towards, across = (y_m * sine + z_m * cosine).astype(single), (y_m * cosine - z_m * sine).astype(single)
    distance_m = np.broadcast_to(range_m, k.shape).astype(single)[:, None]
    ahead = distance_m - towards
    path = np.sqrt(ahead**2 + across**2)
    phase = (across**2 / (path + ahead) - towards) * -k.astype(single)[:, None]
    amplitude = distance_m / path
    if link.beam_rad is not None:
        beam_rad = np.broadcast_to(link.beam_rad, k.shape).astype(single)[:, None]
        amplitude *= np.exp(-((np.arctan(across / ahead) / beam_rad) ** 2))
    field = np.empty(phase.shape, dtype=complex)
    field.real, field.imag = amplitude * np.cos(phase), amplitude * np.sin(phase)
    return field


@dataclass(frozen=True, eq=False)
class LitBoard:
    """A board's equivalent sources under one transmitter, scaled so that they sum to S21."""

    grid: SourceGrid
    k: Floats
    link: Link
    sources: Complexes

    def s21(self, angle_deg: ArrayLike) -> Complexes:
        """[frequency][angle], with the receiver at each of `angle_deg`."""
        angles = np.atleast_1d(np.asarray(angle_deg, dtype=float))
        s21 = np.empty((len(self.k), len(angles)), dtype=complex)
        for index, angle in enumerate(angles):
            field = _horn_field(self.grid, self.k, self.link, angle, self.link.rx_range_m)
            s21[:, index] = (field[:, None, :] @ self.sources[:, :, None])[:, 0, 0]
        return s21


class BoardResponse:
    """A board at fixed frequencies, ready to be lit from any geometry.

    Where memory allows (about 200 frequencies for the paper's board), the matrix from incident field to
    sources is kept for each frequency, so that `illuminate` only multiplies. Otherwise it solves.
    """

    def __init__(self, design: Design, frequency_hz: ArrayLike) -> None:
        frequency = as_frequencies(frequency_hz)
        self._prepare(
            mesh_of(design), design.board.width_mm / 1e3, frequency, design.impedance_ohm(frequency)
        )
        self.warnings: tuple[str, ...] = design.warnings + self.warnings

    @classmethod
    def plate(cls, length_m: float, width_m: float, frequency_hz: ArrayLike) -> Self:
        """A thin metal plate in the plane z = 0."""
        if not (0 < length_m < np.inf and 0 < width_m < np.inf):
            raise InputError("Give the plate's length and width as positive numbers, in metres.")
        frequency = as_frequencies(frequency_hz)
        no_strips = np.empty((len(frequency), 0), dtype=complex)
        response = cls.__new__(cls)
        response._prepare(plate_mesh(length_m, frequency[-1]), width_m, frequency, no_strips)
        return response

    def _prepare(self, mesh: BoardMesh, width_m: float, frequency: Floats, impedance_ohm: Complexes) -> None:
        self.frequency_hz = frequency
        self.warnings = mesh.warnings(frequency[-1])
        self._band = ReducedBand(mesh, frequency)
        self._width_m, self._impedance_ohm, self._k = width_m, impedance_ohm, wavenumber(frequency)
        self._scattering: Complexes | None = None
        size = self._band.grid.size
        if 16 * len(frequency) * size**2 <= SCATTERING_BYTES:
            self._scattering = self._by_frequency(
                (size, size), lambda _, system, load: system.scattering(load)
            )

    def _by_frequency(
        self, shape: tuple[int, ...], answer: Callable[[int, Reduced, Complexes], Complexes]
    ) -> Complexes:
        answers = np.empty((len(self._k), *shape), dtype=complex)

        def visit(index: int, system: Reduced) -> None:
            load = self._band.mesh.load(self._k[index], self._impedance_ohm[index])
            answers[index] = answer(index, system, load)

        self._band.each(visit)
        return answers

    def illuminate(self, link: Link) -> LitBoard:
        grid, k = self._band.grid, self._k
        reach_m = np.hypot(grid.length_m / 2 + abs(link.offset_y_m), grid.thickness_m + abs(link.offset_z_m))
        if not min(np.min(link.tx_range_m), np.min(link.rx_range_m)) > 1.2 * reach_m:
            raise InputError(
                f"The board reaches {reach_m:.3g} m from the axis, so the horns would all but touch it: "
                "check that the ranges are in metres and the board's length in mm."
            )
        incident = _horn_field(grid, k, link, link.tx_deg, link.tx_range_m)
        if self._scattering is None:
            sources = self._by_frequency(
                (grid.size,), lambda i, system, load: system.solve(load, incident[i])[1]
            )
        else:
            sources = (self._scattering @ incident[:, :, None])[:, :, 0]
        spreading = np.exp(-1j * k * (link.tx_range_m + link.rx_range_m)) / (
            link.tx_range_m * link.rx_range_m
        )
        scale = np.sqrt(link.gain_product) / (2 * k) * (-1j * self._width_m / np.pi) * spreading
        taper = 0.0 if link.beam_rad is None else link.beam_rad**-2.0
        along_x = width_factor(k, link.tx_range_m, link.rx_range_m, taper, self._width_m)
        return LitBoard(grid, k, link, sources * (scale * along_x)[:, None])
