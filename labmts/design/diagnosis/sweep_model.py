"""The sweep that a guess would give, and its slope with each of the guess's values.

The model has one unknown a strip. What the strips' ends add is solved in full for one guess at a time, and is
then carried along as a load and a drive, until `refresh` solves it again. Homogenised strips lack
the near field between neighbours' capacitors. It is small, but would pass for etch, so it is fitted too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from labmts.design.diagnosis.backing import Network, backing_of
from labmts.design.diagnosis.guess import MOUNTING, SHARED, Guess, Unknown
from labmts.design.diagnosis.loads import loads_of
from labmts.design.diagnosis.waves import Pass, Wave
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.board.design import Design
from labmts.model.link import Link

LAMINATE = [Unknown.PERMITTIVITY, Unknown.THICKNESS]
_LINEAR_WITHIN = 0.08  # of the permittivity, and of the thickness
_MOST_RATIO = 1e4


@dataclass(frozen=True, eq=False)
class Modelled:
    """`s21` is [frequency][angle], to within a factor for each frequency and pass. `slopes` adds [value].

    A change δ in one strip's load changes it by `by_load` δ/(1 + `admittance` δ), exactly. A change in the
    strip's ratio changes its load by `capacitive` times that.
    """

    s21: Complexes
    slopes: Complexes
    by_load: Complexes
    admittance: Complexes
    capacitive: Complexes

    def changed_by(self, guess: Guess, value: float) -> Complexes:
        """What it adds to give each strip, alone, this value: [frequency][angle][strip]."""
        change = self.capacitive * (ratio_of(np.array(value)) - ratio_of(guess.strips))
        return self.by_load * (change / (1 + self.admittance * change))[:, None]


@dataclass(frozen=True, eq=False)
class _Ends:
    """What the strips' ends add, solved for a board whose endless strips would carry `endless`."""

    near: bool
    endless: Complexes
    load: Complexes
    drive: Complexes

    def distance(self, endless: Complexes) -> float:
        return float(np.linalg.norm(endless - self.endless) / np.linalg.norm(endless))


def ratio_of(values: Floats) -> Floats:
    return np.clip(np.tan(values), -_MOST_RATIO, _MOST_RATIO)


def _times(matrices: Complexes, vectors: Complexes) -> Complexes:
    return (matrices @ vectors[..., None])[..., 0]


class SweepModel:
    def __init__(
        self, design: Design, frequency_hz: Floats, angle_deg: Floats, passes: Sequence[tuple[Link, Indices]]
    ) -> None:
        self.design, self.frequency_hz, self.angle_deg = design, frequency_hz, angle_deg
        self.backing, self.loads = backing_of(design, frequency_hz), loads_of(design, frequency_hz)
        grid, k, width_m = self.backing.grid, self.backing.k, design.board.width_mm / 1e3
        self.passes = [Pass(grid, k, width_m, link, columns, angle_deg[columns]) for link, columns in passes]
        neighbours = np.eye(design.strips.count, k=1) + np.eye(design.strips.count, k=-1)
        typical = np.median(self.loads.capacitive(0, 0)[0].imag / self.backing.weight_ohm, axis=1)
        self._coupling = 1j * typical[:, None, None] * neighbours / 100
        none = np.zeros((len(passes), len(k), design.strips.count), dtype=complex)
        self._ends, self._solved = _Ends(True, none, none[0, :, :1], none), list[_Ends]()

    def _loads(self, guess: Guess) -> tuple[Complexes, Complexes, Complexes]:
        """The loads in the design's order, their capacitors' part, and their slopes with etch and εr."""
        values, weight, ratio = guess.values, self.backing.weight_ohm, ratio_of(guess.strips)
        capacitive = self.loads.capacitive(values[Unknown.ETCH], values[Unknown.PERMITTIVITY]) / weight
        fixed = (self.loads.shorted + values[Unknown.RESISTANCE]) / weight
        return fixed + capacitive[0] * ratio, capacitive[0], capacitive[1:] * ratio

    def network(self, guess: Guess) -> Network:
        network = self.backing.network(guess.values[LAMINATE])
        return replace(network, impedance=network.impedance + guess.values[Unknown.COUPLING] * self._coupling)

    def system(self, guess: Guess, network: Network) -> Complexes:
        """The loaded strips' matrix, in the order in which they stand."""
        loads = self._loads(guess)[0] + guess.finite * self._ends.load
        system, strip = network.impedance.copy(), np.arange(loads.shape[1])
        system[:, strip, strip] += loads[:, :: -1 if guess.reversed else 1]
        return system

    def refresh(self, guess: Guess, slack: float = 0.0) -> bool:
        """Make the model exact at this guess, and say whether that changed it.

        Ends that were solved for currents within the fraction `slack` of this guess's are used again.
        """
        laminate, before = guess.values[LAMINATE], (self.backing, self._ends)
        steps = _LINEAR_WITHIN * np.array([self.design.board.permittivity, 100])
        if (np.abs(laminate - self.backing.laminate) > steps).any():
            nearest = tuple((2 * laminate / steps).round() * steps / 2 + 0.0)
            self.backing, self._solved = backing_of(self.design, self.frequency_hz, nearest), []
        if guess.finite:
            self._ends = self._ends_for(guess, slack)
        return before != (self.backing, self._ends)

    def _ends_for(self, guess: Guess, slack: float) -> _Ends:
        network = self.network(guess)
        incident = np.array([one.waves(guess)[0].field[:, 0] for one in self.passes])
        system = self.system(replace(guess, finite=False), network)
        drive = _times(network.radiators.swapaxes(1, 2), incident)
        inverse = np.linalg.inv(system).astype(complex, copy=False)
        endless = _times(inverse, drive)
        alike = [ends for ends in self._solved if ends.near == guess.near and ends.distance(endless) <= slack]
        if alike:
            return min(alike, key=lambda ends: ends.distance(endless))
        loads = self._loads(guess)[0][:, :: -1 if guess.reversed else 1]
        lit, seen = np.stack([one.profiles(guess.near) for one in self.passes], axis=1)
        currents = endless + self.backing.by_ends(network, loads, incident, lit, seen)
        # The ends act mostly as one load on every strip, and a scale on the drive. The load follows the fit.
        causes = np.stack([-_times(inverse, currents[0]), endless[0]], axis=-1)
        load = _times(np.linalg.pinv(causes).astype(complex, copy=False), currents[0] - endless[0])[:, :1]
        self._solved.append(
            _Ends(guess.near, endless, load, _times(system, currents) + load * currents - drive)
        )
        return self._solved[-1]

    def at(self, guess: Guess) -> Modelled:
        network, order = self.network(guess), -1 if guess.reversed else 1
        inverse = np.linalg.inv(self.system(guess, network)).astype(complex, copy=False)
        _, capacitive, by_cell = self._loads(guess)
        shape = (len(self.frequency_hz), len(self.angle_deg))
        s21, by_load = np.empty(shape, dtype=complex), np.empty((*shape, len(guess.strips)), dtype=complex)
        slopes = np.zeros((*shape, len(guess.values)), dtype=complex)
        for one, end_drive in zip(self.passes, self._ends.drive, strict=True):
            parts = self._through(network, inverse, *one.waves(guess), guess.finite * end_drive)
            lean, columns = np.exp(one.by_lean * guess.values[Unknown.LEAN])[..., None], one.columns
            s21[:, columns] = parts[0] * lean[..., 0]
            by_load[:, columns] = parts[1][..., ::order] * lean
            slopes[:, columns, Unknown.PERMITTIVITY : Unknown.RESISTANCE] = parts[2] * lean
            slopes[:, columns, MOUNTING] = parts[3] * lean
            slopes[:, columns, Unknown.COUPLING] = parts[4] * lean[..., 0]
            slopes[:, columns, Unknown.LEAN] = s21[:, columns] * one.by_lean
        slopes[..., : Unknown.THICKNESS] += by_load @ by_cell.transpose(1, 2, 0)
        slopes[..., Unknown.RESISTANCE] = by_load.sum(axis=2) / self.backing.weight_ohm
        slopes[..., SHARED:] = by_load * (capacitive * (1 + ratio_of(guess.strips) ** 2))[:, None]
        return Modelled(s21, slopes, by_load, np.einsum("fnn->fn", inverse)[:, ::order], capacitive)

    def _through(
        self, network: Network, inverse: Complexes, tx: Wave, rx: Wave, end_drive: Complexes
    ) -> tuple[Complexes, ...]:
        """One pass's S21, and by reciprocity its slopes with loads, laminate, mounting and coupling."""
        incident, gather = tx.field[:, 0], network.radiators.swapaxes(1, 2)
        currents = _times(inverse, _times(gather, incident) + end_drive)
        sources = _times(network.bare, incident) + _times(network.radiators, currents)
        adjoint = rx.field @ network.radiators @ inverse
        by_laminate = [
            _times(rx.field, _times(slope.bare, incident) + _times(slope.radiators, currents))
            + _times(
                adjoint, _times(slope.radiators.swapaxes(1, 2), incident) - _times(slope.impedance, currents)
            )
            for slope in self.backing.slopes
        ]
        moments = incident[..., None] * tx.across[0, :, None] ** np.arange(3)
        sent = rx.field @ (network.bare @ moments) + adjoint @ (gather @ moments)
        heard = (rx.field * sources[:, None]).swapaxes(0, 1) @ (rx.across[..., None] ** np.arange(3) + 0j)
        by_mounting = tx.slopes(*sent.transpose(2, 0, 1), on_arm=False) + rx.slopes(*heard.T, on_arm=True)
        by_load, by_coupling = (
            -adjoint * currents[:, None],
            -_times(adjoint, _times(self._coupling, currents)),
        )
        return heard[..., 0].T, by_load, np.stack(by_laminate, axis=-1), by_mounting, by_coupling
