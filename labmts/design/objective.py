"""The worst efficiency over a set of cases, with its exact gradient and Hessian.

With G = (impedance + diag(Z))⁻¹, x = G·drive and D = radiation·G, the outputs obey

    ∂v/∂Z_n = -D[:, n] x_n,    ∂²v/∂Z_m∂Z_n = G_mn (D[:, m] x_n + D[:, n] x_m),

so one adjoint λ = w D gives the gradient of any φ with dφ = 2 Re(w·dv), and G gives the Hessian as well.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy.linalg import lapack

from labmts.design.strip_model import Network, StripModel
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.board.cell import Cell
from labmts.model.board.cell_family import ImpedanceCurves
from labmts.model.board.design import Design

Efficiency = Literal["illumination", "total"]
Loads: TypeAlias = Callable[[Floats], tuple[Complexes, Complexes]]
"""From the strips' X0 to their Z and dZ/dX0, as [row][strip]."""


def loads_of_cell(cell: Cell, frequency_hz: Floats, reactance_ohm: Floats) -> tuple[Complexes, Complexes]:
    return cell.impedance_ohm(reactance_ohm, frequency_hz), cell.slope(reactance_ohm, frequency_hz)


def loads_on_curves(curves: ImpedanceCurves, reactance_ohm: Floats) -> tuple[Complexes, Complexes]:
    return curves.value(reactance_ohm).T, curves.slope(reactance_ohm).T


@dataclass(frozen=True)
class Tuning:
    """The search variable u, with X0 = resonance + spread · tan u.

    A strip's phase turns quickly near resonance and hardly at all far from it; in u it turns evenly.
    """

    resonance_ohm: float
    spread_ohm: float
    range_ohm: tuple[float, float]

    @classmethod
    def of(cls, model: StripModel) -> Self:
        return cls(model.resonance_ohm, 0.5 * abs(model.inductive_ohm), model.cell.reactance_range_ohm)

    @cached_property
    def bounds(self) -> tuple[float, float]:
        low, high = self.position(np.array(self.range_ohm))
        return float(low), float(high)

    def position(self, reactance_ohm: Floats) -> Floats:
        return np.arctan((reactance_ohm - self.resonance_ohm) / self.spread_ohm)

    def reactance_ohm(self, position: Floats) -> Floats:
        return np.clip(self.resonance_ohm + self.spread_ohm * np.tan(position), *self.range_ohm)

    def board(self, design: Design, position: Floats) -> Design:
        """`design` with the reactances at `position`, rounded as a file holds them."""
        return design.with_reactances(np.clip(self.reactance_ohm(position).round(3), *self.range_ohm))


@dataclass(frozen=True, eq=False)
class Objective:
    """The soft minimum of ln e over the cases, -ln(mean exp(-sharpness · ln e))/sharpness.

    A case is one system of `network`, with one of the rows of `loads`, and each X0 multiplied by its row of
    `scatter`. The rows repeat if there are more cases.
    A sharpness of -1 gives the logarithm of the mean efficiency. With a `power_weight` w, the illumination
    efficiency counts as e_il · e_p^w, so that it cannot be raised for nothing by absorbing stray power.
    """

    network: Network
    loads: Loads
    tuning: Tuning
    efficiency: Efficiency = "illumination"
    sharpness: float = 100.0
    scatter: Floats | None = None
    extra_loss_ohm: float = 0.0
    power_weight: float = 0.0

    @classmethod
    def of(cls, model: StripModel, chosen: Indices | slice = slice(None)) -> Self:
        loads = partial(loads_of_cell, model.cell, model.frequency_hz[chosen])
        return cls(model.network[chosen], loads, Tuning.of(model))

    @property
    def pattern_weight(self) -> float:
        """The efficiency that counts is e_tot over e_p to this power."""
        return 0.0 if self.efficiency == "total" else 1 - self.power_weight

    def __len__(self) -> int:
        return len(self.network.drive)

    def with_scatter_by_case(self, scatter: float, copies: int, rng: np.random.Generator) -> Self:
        """`copies` of every case, each with its own errors: few cases then sample many imperfect boards."""
        cases = np.tile(np.arange(len(self)), copies)
        errors = rng.standard_normal((len(cases) // 2, self.network.drive.shape[1]))
        errors = np.concatenate([errors, -errors]) / np.sqrt(np.mean(errors**2, axis=0))
        return replace(self, network=self.network[cases], scatter=1 + scatter * errors)

    def loads_ohm(self, position: Floats) -> tuple[Complexes, Complexes]:
        """Z and dZ/dX0 as [case][strip]. A cell is close to linear in X0 over a few per cent of scatter."""
        reactance_ohm = self.tuning.reactance_ohm(position)
        load, slope = self.loads(reactance_ohm)
        load = load + self.extra_loss_ohm
        if self.scatter is None:
            return load, slope
        load, slope = (np.tile(part, (len(self) // len(part), 1)) for part in (load, slope))
        return load + slope * reactance_ohm * (self.scatter - 1), slope * self.scatter

    def holding(self, held: Indices, position: Floats) -> Self:
        """The same objective over the other strips alone, which is far quicker when they are few."""
        network = self.network.eliminate(held, self.loads_ohm(position)[0][:, held])
        scatter = None if self.scatter is None else np.delete(self.scatter, held, axis=1)
        return replace(self, network=network, scatter=scatter)

    def at(self, position: Floats) -> "Point":
        return Point(self, position)


class Point:
    """An objective at one position. The derivatives reuse the factorisation that gave the value."""

    def __init__(self, objective: Objective, position: Floats) -> None:
        self.objective, self.position = objective, position
        network = objective.network
        load, self._slope = objective.loads_ohm(position)
        self._factors = network.impedance.copy()
        self._factors.reshape(len(load), -1)[:, :: len(position) + 1] += load
        solved = [
            lapack.zgesv(system.T, drive, overwrite_a=True)[1:3]
            for system, drive in zip(self._factors, network.drive, strict=True)
        ]
        self._pivots = [pivots for pivots, _ in solved]
        self._currents = np.array([currents for _, currents in solved])
        outputs = network.bare + (network.radiation @ self._currents[:, :, None])[:, :, 0]
        power = outputs.real**2 + outputs.imag**2
        self._outputs, self._radiated = outputs, power[:, 1:].sum(axis=1)
        self.total: Floats = power[:, 0]
        self.illumination: Floats = self.total / self._radiated
        self.efficiency = self.total if objective.efficiency == "total" else self.illumination

        logarithm = np.log(self.total / self._radiated**objective.pattern_weight)
        worst = logarithm.min()
        weights = np.exp(objective.sharpness * (worst - logarithm))
        total = weights.sum()
        self.value = float(worst - np.log(total / len(weights)) / objective.sharpness)
        self._weights = weights / total

    def gradient(self) -> Floats:
        """d(value)/dX0, by one adjoint solve a case."""
        outputs = self._outputs
        pull = np.zeros_like(outputs)
        pull[:, 0] = 1 / outputs[:, 0]
        if share := self.objective.pattern_weight:
            pull[:, 1:] = -share * outputs[:, 1:].conj() / self._radiated[:, None]
        sources = (pull[:, None] @ self.objective.network.radiation)[:, 0]
        factored = zip(self._factors, self._pivots, sources, strict=True)
        adjoint = np.array(
            [lapack.zgetrs(system.T, pivots, source)[0] for system, pivots, source in factored]
        )
        return -2 * self._weights @ (adjoint * self._currents * self._slope).real

    def derivatives(self) -> tuple[Floats, Floats]:
        """Gradient and Hessian in u. Cases too good to count in the soft minimum are left out."""
        objective, tangent = self.objective, np.tan(self.position)
        cases = np.flatnonzero(self._weights > 1e-3 / len(self._weights))
        weights, outputs = self._weights[cases], self._outputs[cases]
        green = self._factors[cases]
        for system, case in zip(green, cases, strict=True):
            lapack.zgetri(system.T, self._pivots[case], overwrite_lu=True)
        rate = self._slope[cases] * (objective.tuning.spread_ohm * (1 + tangent**2))
        moved = self._currents[cases] * rate
        reach = objective.network.radiation[cases] @ green

        adjoint = reach[:, 0] / outputs[:, :1]
        target = adjoint * moved
        hessian = -2 * ((weights[:, None] * target).T @ target).real
        if share := objective.pattern_weight:
            radiated = self._radiated[cases, None]
            through_power = (outputs[:, None, 1:].conj() @ reach[:, 1:])[:, 0] / radiated
            adjoint -= share * through_power
            power = 2 * (through_power * moved).real
            pattern = reach[:, 1:] * (moved * np.sqrt(2 * weights[:, None] / radiated))[:, None]
            parts = np.concatenate([pattern.real, pattern.imag]).reshape(-1, len(tangent))
            hessian += share * ((weights[:, None] * power).T @ power - parts.T @ parts)
        each = -2 * (adjoint * moved).real
        gradient = weights @ each
        green *= moved[:, None, :]
        cross = ((2 * weights[:, None] * adjoint * rate).T[:, None, :] @ green.transpose(1, 0, 2))[:, 0].real
        hessian += cross + cross.T + np.diag(2 * tangent * gradient)

        spread = each - gradient
        return gradient, hessian - objective.sharpness * (weights[:, None] * spread).T @ spread
