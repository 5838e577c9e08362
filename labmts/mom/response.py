"""A board between two horns at finite range.

The currents are solved for under the transmitter's own field. With their equivalent sources q(x), and the
receiver's field u_rx(x), which is exp(-jkρ)/ρ for a point horn,

    S21 = √(Gt Gr) (λ/4π) (-j/π) ∫ Σ q u_rx dx.

With infinite width, q follows the transmitter's profile along x. The strips' ends add to that. At long range
this is the radar equation, with the phase exp(-jk(R1 + R2)); a metal plate facing both horns adds -90°.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.link import Link
from labmts.model.radiation import horn_angles_deg, wavenumber
from labmts.model.settings.processing import Width, is_finite
from labmts.mom import horns
from labmts.mom.copper.drawn import Copper
from labmts.mom.interpolation import ReducedBand, as_frequencies
from labmts.mom.mesh import plate_mesh
from labmts.mom.progress import Progress
from labmts.mom.reduction import Reduced
from labmts.mom.sampling import Answer
from labmts.mom.section import Section
from labmts.mom.sources import SourceGrid, chebyshev_terms
from labmts.mom.threads import in_shares
from labmts.mom.turning import TurnedBoard, angles_around_deg, changes_by_ends
from labmts.mom.width.equations import mean_squares
from labmts.mom.width.ports import Ports
from labmts.mom.width.quadrature import gauss
from labmts.mom.width.strips import FiniteStrips

SCATTERING_BYTES = 200e6
_PROFILE_TOLERANCE = 1e-4
_MOST_PROFILE_RAD = 2000
_MOST_ORDERS = 48


@dataclass(frozen=True, eq=False)
class LitBoard:
    """A board's equivalent sources under one transmitter.

    They are `sources` times a profile along x, plus the Legendre series `ends`, [frequency][order][source].
    `lit` is that profile at `x_m`, and `seen` the receiver's, times the scale and the weights of a mean.
    """

    grid: SourceGrid
    k: Floats
    link: Link
    sources: Complexes
    x_m: Floats
    lit: Complexes
    seen: Complexes
    ends: Complexes
    legendre: Floats

    def s21(self, angle_deg: ArrayLike) -> Complexes:
        """[frequency][angle], with the receiver at each of `angle_deg`."""
        angles = np.atleast_1d(np.asarray(angle_deg, dtype=float))
        s21 = np.empty((len(self.k), len(angles)), dtype=complex)
        for index, angle in enumerate(angles):
            field = horns.on_cross_section(self.grid, self.k, self.link, angle, self.link.rx_range_m)[
                ..., None
            ]
            seen = self.seen * horns.tilt(self.x_m, self.k, self.link, angle)
            s21[:, index] = (self.sources[:, None] @ field)[:, 0, 0] * np.sum(self.lit * seen, axis=1)
            s21[:, index] += np.sum((self.ends @ field)[..., 0] * (seen @ self.legendre), axis=1)
        return s21


def _series(profiles: Complexes, weights: Floats, legendre: Floats) -> Complexes:
    """The Legendre series of each profile along the strips."""
    return np.asarray((profiles * weights / 2) @ legendre / mean_squares(legendre.shape[1]), dtype=complex)


class BoardResponse:
    """A board at fixed frequencies, ready to be lit from any geometry.

    With `keep`, and where memory allows (about 100 frequencies for the paper's board), the cross-section's
    answer to every incident field is kept for each frequency. Otherwise `illuminate` solves it anew.
    """

    def __init__(
        self,
        design: Design,
        frequency_hz: ArrayLike,
        *,
        width: Width = "infinite",
        keep: bool = True,
        copper: Copper | None = None,
        progress: Progress | None = None,
    ) -> None:
        section = Section.of(design, frequency_hz, copper, is_finite(width), progress)
        self._prepare(section, design.board.width_mm / 1e3, keep)
        if is_finite(width):
            self._strips: FiniteStrips | None = FiniteStrips(self._band.mesh, design, self.frequency_hz)

    @classmethod
    def plate(cls, length_m: float, width_m: float, frequency_hz: ArrayLike) -> Self:
        """A thin metal plate in the plane z = 0."""
        if not (0 < length_m < np.inf and 0 < width_m < np.inf):
            raise InputError("Give the plate's length and width as positive numbers, in metres.")
        frequency = as_frequencies(frequency_hz)
        no_strips = np.empty((len(frequency), 0), dtype=complex)
        response = cls.__new__(cls)
        band = ReducedBand(plate_mesh(length_m, frequency[-1]), frequency)
        response._prepare(Section(band, no_strips, band.mesh.warnings(frequency[-1])), width_m, keep=True)
        return response

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._warnings + (self._strips.warnings if self._strips else ())

    def _prepare(self, section: Section, width_m: float, keep: bool) -> None:
        self._band, mesh, frequency = section.band, section.band.mesh, section.band.frequency_hz
        self.frequency_hz, self._warnings, self._strips = frequency, section.warnings, None
        self._width_m, self._impedance_ohm, self._k = width_m, section.impedance_ohm, wavenumber(frequency)
        self._kept: dict[int, Ports] = {}
        size = self._band.grid.size
        if keep and 16 * len(frequency) * (size + mesh.strips) * (size + mesh.segments) <= SCATTERING_BYTES:
            every = np.eye(size, dtype=complex)
            self._band.each(
                lambda index, system: self._kept.update({index: self._ports(index, system, every)})
            )

    def _ports(self, index: int, system: Reduced, incident: Complexes) -> Ports:
        mesh = self._band.mesh
        return Ports.of(system, mesh.load(self._k[index], self._impedance_ohm[index]), mesh.strips, incident)

    def _each(
        self, incident: Callable[[int], Complexes], solve: Callable[[int, Ports], Answer]
    ) -> list[Complexes]:
        """The answers from each frequency's ports under its `incident` fields, which are [source][field]."""
        answers: dict[int, Answer] = {}

        def afresh(index: int, system: Reduced) -> Answer:
            return solve(index, self._ports(index, system, incident(index)))

        def from_kept(share: range) -> None:
            answers.update({index: solve(index, self._kept[index].under(incident(index))) for index in share})

        if self._kept:
            in_shares(from_kept, len(self._k))
        elif self._strips:
            return self._band.sampled(afresh)
        else:
            self._band.each(lambda index, system: answers.update({index: afresh(index, system)}))
        return [np.array(one) for one in zip(*(answers[index] for index in sorted(answers)), strict=True)]

    def _reach_m(self, link: Link) -> float:
        grid = self._band.grid
        return math.hypot(grid.length_m / 2 + abs(link.offset_y_m), grid.thickness_m + abs(link.offset_z_m))

    def _check_room(self, link: Link) -> float:
        """How fast the horns' profiles turn, in radians for half the width."""
        reach_m, ahead_m = self._reach_m(link), link.aperture.ahead_m if link.aperture else 0.0
        nearest_m = np.min(np.minimum(link.tx_range_m, link.rx_range_m) - ahead_m)
        if not nearest_m > 1.2 * reach_m:
            raise InputError(
                f"The board reaches {reach_m:.3g} m from the axis, so the horns would all but touch it: "
                "check that the ranges are in metres and the board's length in mm."
            )
        phase_rad = horns.profile_phase_rad(self._width_m, self._k, link)
        if phase_rad > _MOST_PROFILE_RAD:
            raise InputError(
                f"The board is {self._width_m:.3g} m wide, and horns {nearest_m:.3g} m away light only a "
                "sliver of it: check that the ranges are in metres and the board's width in mm."
            )
        return phase_rad

    def illuminate(self, link: Link) -> LitBoard:
        return self.illuminate_each([link])[0]

    def _across(self, links: Sequence[Link]) -> tuple[Floats, Floats, Floats]:
        """Points along the strips, twice the weights of a mean, and Legendre's polynomials [x][order]."""
        terms = chebyshev_terms(max(map(self._check_room, links)), _PROFILE_TOLERANCE)
        nodes, weights = gauss(terms + 4)
        orders = min(terms, _MOST_ORDERS) if self._strips and self._band.mesh.strips else 0
        return nodes * self._width_m / 2, weights, legvander(nodes, _MOST_ORDERS)[:, :orders]

    def illuminate_each(self, links: Sequence[Link]) -> list[LitBoard]:
        """Several placements together cost little more than one."""
        grid, k, strips = self._band.grid, self._k, self._strips if self._band.mesh.strips else None
        x_m, weights, legendre = self._across(links)
        lit = np.array(
            [
                horns.along_strips(x_m, k, one, one.tx_range_m) * horns.tilt(x_m, k, one, one.tx_deg)
                for one in links
            ]
        )
        profiles = _series(lit, weights, legendre)
        incident = np.dstack(
            [horns.on_cross_section(grid, k, one, one.tx_deg, one.tx_range_m) for one in links]
        )
        leaning = any(one.lean_deg for one in links)

        def solve(index: int, ports: Ports) -> Answer:
            """By link: the sources of infinite width, and then the orders that the ends add."""
            rows = [ports.sources.T[:, None]]
            if strips:
                changes = strips.changes(index, ports, incident[index], profiles[:, index], leaning)
                rows.append((ports.radiators @ changes).swapaxes(1, 2))
            return (np.concatenate(rows, axis=1),)

        (rows,) = self._each(incident.__getitem__, solve)
        sources, ends = rows[:, :, 0].swapaxes(0, 1), rows[:, :, 1:].swapaxes(0, 1)
        return [
            LitBoard(
                grid, k, one, sources[n], x_m, lit[n], self._seen(one, x_m) * weights / 2, ends[n], legendre
            )
            for n, one in enumerate(links)
        ]

    def swept(self, links: Sequence[Link]) -> Sequence[LitBoard | TurnedBoard]:
        """For each placement, what gives S21 against angle. A board that turns has only the first."""
        if links[0].separation_deg is None:
            return self.illuminate_each(links)
        return [self.turned(links[0])] * len(links)

    def turned(self, link: Link) -> TurnedBoard:
        """The board as it turns between horns that are `link.separation_deg` apart."""
        grid, strips = self._band.grid, self._strips if self._band.mesh.strips else None
        x_m, weights, legendre = self._across([link])
        tipped_m = self._width_m / 2 * abs(math.radians(link.lean_deg))
        around_deg = angles_around_deg(self._k[-1], self._reach_m(link) + tipped_m)
        tx_deg, rx_deg = horn_angles_deg(around_deg, link.tx_deg, link.separation_deg)

        def horn(index: int, angle_deg: Floats, range_m: Floats) -> tuple[Complexes, Complexes]:
            """Its field as [source][angle], and its profile as [angle][x]."""
            row = slice(index, index + 1)
            k, one = self._k[row], link.at(row)
            profile = horns.along_strips(x_m, k, one, range_m[row]) * horns.tilt(x_m, k, one, angle_deg)
            return horns.on_cross_section(grid, k, one, angle_deg, range_m[row]).T, profile

        def solve(index: int, ports: Ports) -> Answer:
            incident, lit = horn(index, tx_deg, link.tx_range_m)
            field, seen = horn(index, rx_deg, link.rx_range_m)
            s21 = np.sum(ports.sources * field, axis=0) * ((lit * seen) @ weights / 2)
            if strips:
                profiles = _series(lit, weights, legendre)
                changes = changes_by_ends(strips, index, ports, incident, profiles, bool(link.lean_deg))
                s21 += np.einsum(
                    "as,aso,ao->a", field.T @ ports.radiators, changes, (seen * weights / 2) @ legendre
                )
            return (s21,)

        (around,) = self._each(lambda index: horn(index, tx_deg, link.tx_range_m)[0], solve)
        return TurnedBoard(around * self._scale(link)[:, None])

    def _seen(self, link: Link, x_m: Floats) -> Complexes:
        return horns.along_strips(x_m, self._k, link, link.rx_range_m) * self._scale(link)[:, None]

    def _scale(self, link: Link) -> Complexes:
        """All that is common to the whole board."""
        k, tx_m, rx_m = self._k, link.tx_range_m, link.rx_range_m
        spreading = np.exp(-1j * k * (tx_m + rx_m)) / (tx_m * rx_m)
        return np.asarray(np.sqrt(link.gain_product) / (2 * k) * (-1j * self._width_m / np.pi) * spreading)
