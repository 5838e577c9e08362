"""The horns' fields on a board that is off the axis and turned, and how they change with its mounting."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.design.diagnosis.backing import NODES, WEIGHTS
from labmts.design.diagnosis.guess import Guess, Unknown
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.link import Link
from labmts.mom import horns
from labmts.mom.sources import SourceGrid


@dataclass(frozen=True, eq=False)
class Wave:
    """A horn's `field` as [frequency][angle][source], where the sources lie `across` its axis, in metres."""

    field: Complexes
    across: Floats
    angle_rad: Floats
    k: Floats
    taped: Floats
    curvature: float
    half_length_m: float

    def slopes(self, plain: Complexes, first: Complexes, second: Complexes, *, on_arm: bool) -> Complexes:
        """With each of the mounting's values, along a new last axis. Only the leading terms count.

        The arguments are the field, or what it gives, times 1, `across` and its square: [frequency][angle].
        """
        jk, sine, cosine = 1j * self.k[:, None], np.sin(self.angle_rad), np.cos(self.angle_rad)
        bent, by_angle = first * self.curvature * self.taped[:, None], jk * first * np.radians(1)
        along, normal = jk * (plain * sine - bent * cosine), jk * (plain * cosine + bent * sine)
        curved, tapered = -jk * second * self.taped[:, None] / 2, -second / self.half_length_m**2
        return np.stack([along / 1e3, normal / 1e3, -by_angle, by_angle * on_arm, curved, tapered], axis=-1)


class Horn:
    """One horn, at each of the angles where it stood. Its pattern is taken at the mounting that was meant."""

    def __init__(self, grid: SourceGrid, k: Floats, link: Link, range_m: Floats, angle_deg: Floats) -> None:
        self._grid, self._k, self._range_m, self._angle_deg = grid, k, range_m, angle_deg
        point = replace(link, aperture=None, beam_rad=None)
        self._pattern: Complexes | None = None
        if link.aperture or link.beam_rad is not None:
            patterns = [
                horns.on_cross_section(grid, k, link, angle, range_m)
                / horns.on_cross_section(grid, k, point, angle, range_m)
                for angle in angle_deg
            ]
            self._pattern = np.stack(patterns, axis=1)

    def wave(self, guess: Guess, *, on_arm: bool) -> Wave:
        """exp(-jk(ρ - R)) R/ρ, written in 1/R so that it holds for a plane wave too."""
        values, single = guess.values, np.float32
        angle_rad = np.radians(self._angle_deg - values[Unknown.TURN] + on_arm * values[Unknown.ARM])
        sine, cosine = np.sin(angle_rad)[:, None], np.cos(angle_rad)[:, None]
        offset_m = values[[Unknown.ALONG, Unknown.NORMAL]] / 1e3
        y_m, z_m = (one + off for one, off in zip(self._grid.points_m, offset_m, strict=True))
        towards, across = (
            (y_m * sine + z_m * cosine).astype(single),
            (y_m * cosine - z_m * sine).astype(single),
        )
        curvature = guess.near + values[Unknown.CURVATURE]
        inverse = (curvature / self._range_m).astype(single)[:, None, None]
        ahead = 1 - inverse * towards
        path = np.sqrt(ahead**2 + (inverse * across) ** 2)
        lag_m = inverse * across**2 / (path + ahead) - towards
        if not on_arm:  # what is common to the whole board is left to the factor that each frequency has
            lag_m += single(offset_m @ [sine[0, 0], cosine[0, 0]])
        phase, half_m = lag_m * -self._k.astype(single)[:, None, None], self._grid.length_m / 2
        size = np.exp(single(-values[Unknown.TAPER] / half_m**2) * across**2) / path
        field = np.empty(phase.shape, dtype=complex)
        field.real, field.imag = size * np.cos(phase), size * np.sin(phase)
        if guess.near and self._pattern is not None:
            field *= self._pattern
        return Wave(field, across, angle_rad, self._k, 1 / self._range_m, curvature, half_m)


class Pass:
    """The `columns` of a sweep that were measured at one placement of the horns."""

    def __init__(
        self, grid: SourceGrid, k: Floats, width_m: float, link: Link, columns: Indices, angle_deg: Floats
    ) -> None:
        self.columns, self._k, self._link, self._width_m = columns, k, link, width_m
        self._tx = Horn(grid, k, link, link.tx_range_m, np.array([link.tx_deg]))
        self._rx = Horn(grid, k, link, link.rx_range_m, angle_deg)
        obliquity = np.cos(np.radians(link.tx_deg)) + np.cos(np.radians(angle_deg))
        self.by_lean: Floats = -((np.outer(k, obliquity) * width_m / 2 * np.radians(1)) ** 2) / 6
        """The change in ln S21 with the square of the lean, for a uniform current: [frequency][angle]."""

    def waves(self, guess: Guess) -> tuple[Wave, Wave]:
        return self._tx.wave(guess, on_arm=False), self._rx.wave(guess, on_arm=True)

    def profiles(self, near: bool) -> Complexes:
        """Of the transmitter and the receiver along the strips, as [horn][frequency][node]."""
        link, x_m = self._link, NODES * self._width_m / 2
        both = [horns.along_strips(x_m, self._k, link, one) for one in (link.tx_range_m, link.rx_range_m)]
        return np.array(both) if near else np.ones_like(both)

    def size(self, near: bool) -> Floats:
        """What turns the model's sum over its sources into |S21| between horns of 0 dBi."""
        link, mean = self._link, np.abs(self.profiles(near).prod(axis=0) @ WEIGHTS / 2)
        return mean * self._width_m / (2 * np.pi * self._k * link.tx_range_m * link.rx_range_m)
