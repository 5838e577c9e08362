"""The board without its loads, as a network with one port a strip, and its change with the laminate."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.polynomial.legendre import legvander

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.radiation import wavenumber
from labmts.mom.interpolation import ReducedBand
from labmts.mom.kernel import segment_weight
from labmts.mom.mesh import BoardMesh, mesh_of
from labmts.mom.reduction import Reduced, Reduction
from labmts.mom.sources import SourceGrid
from labmts.mom.threads import in_shares
from labmts.mom.width.equations import mean_squares
from labmts.mom.width.ports import Ports
from labmts.mom.width.quadrature import gauss
from labmts.mom.width.strips import FiniteStrips

_ORDERS = 12
NODES, WEIGHTS = gauss(2 * _ORDERS)
"""Where the horns' profiles along the strips are sampled, from -1 to 1."""

_STEP = 0.005


@dataclass(frozen=True, eq=False)
class Network:
    """Under the field e on the source grid, (`impedance` + loads) I = `radiators`ᵀ e.

    The board then radiates as the sources `bare` e + `radiators` I. Each array starts with [frequency].
    """

    impedance: Complexes
    radiators: Complexes
    bare: Complexes

    def plus(self, other: "Network", times: float) -> "Network":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Network(*(ours + times * theirs for ours, theirs in pairs))


def _network(mesh: BoardMesh, grid: SourceGrid, k: Floats, impedance_ohm: Complexes) -> Network:
    """The design's loads decide how the current spreads across a strip, and are then taken out again."""
    reduction, every = Reduction(mesh, grid), np.eye(grid.size, dtype=complex)
    parts: dict[int, tuple[Complexes, ...]] = {}

    def work(share: range) -> None:
        for index in share:
            system = Reduced(reduction.matrix(k[index]), mesh.segments)
            ports = Ports.of(system, mesh.load(k[index], impedance_ohm[index]), mesh.strips, every)
            loads = np.diag(impedance_ohm[index] / segment_weight(k[index], mesh.strip_width_m))
            by_strips = ports.radiators @ np.linalg.solve(ports.impedance, ports.radiators.T)
            parts[index] = (ports.impedance - loads, ports.radiators, ports.sources - by_strips)

    in_shares(work, len(k))
    return Network(*map(np.array, zip(*(parts[index] for index in range(len(k))), strict=True)))


class Backing:
    """Exact at the design's laminate with `more_permittivity` and `thicker_percent`, and linear near it."""

    def __init__(
        self, design: Design, frequency_hz: Floats, more_permittivity: float, thicker_percent: float
    ) -> None:
        drawn, loss = mesh_of(design), complex(1, -design.board.loss_tangent)
        self.laminate = np.array([more_permittivity, thicker_percent])
        self.k, self.grid = wavenumber(frequency_hz), ReducedBand(drawn, frequency_hz).grid
        self.weight_ohm = segment_weight(self.k, drawn.strip_width_m)[:, None]
        impedance_ohm = design.impedance_ohm(frequency_hz)

        def mesh_at(laminate: Floats) -> BoardMesh:
            return replace(
                drawn,
                permittivity=drawn.permittivity + laminate[0] * loss * bool(drawn.layers),
                thickness_m=drawn.thickness_m * (1 + laminate[1] / 100),
            )

        self._network = _network(mesh_at(self.laminate), self.grid, self.k, impedance_ohm)
        self.slopes: list[Network] = []
        for step in _STEP * np.diag([design.board.permittivity, 100]):
            moved = _network(mesh_at(self.laminate + step), self.grid, self.k, impedance_ohm)
            change = moved.plus(self._network, -1)
            self.slopes.append(Network(*(part / step.sum() for part in vars(change).values())))
        self._design, self._frequency_hz, self._mesh = design, frequency_hz, mesh_at(self.laminate)
        self._strips: FiniteStrips | None = None

    def network(self, laminate: Floats) -> Network:
        first, second = laminate - self.laminate
        return self._network.plus(self.slopes[0], first).plus(self.slopes[1], second)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self._mesh.warnings(self._frequency_hz[-1]) + (self._strips.warnings if self._strips else ())

    def by_ends(
        self, network: Network, loads: Complexes, incident: Complexes, lit: Complexes, seen: Complexes
    ) -> Complexes:
        """What the strips' ends add to their currents, as the receiver sees them: [pass][frequency][strip].

        `incident` is [pass][frequency][source]. `lit` and `seen` are the horns' profiles at the `NODES`.
        """
        self._strips = strips = self._strips or FiniteStrips(self._mesh, self._design, self._frequency_hz)
        legendre = legvander(NODES, _ORDERS - 1) * WEIGHTS[:, None] / 2
        profiles = lit @ legendre / mean_squares(_ORDERS)
        views = seen @ legendre / ((lit * seen) @ legendre[:, :1])
        added = np.empty((len(incident), *loads.shape), dtype=complex)
        one_segment = np.eye(loads.shape[1], dtype=complex)

        def work(share: range) -> None:
            for index in share:
                impedance, fields = network.impedance[index] + np.diag(loads[index]), incident[:, index].T
                radiators = network.radiators[index]
                currents = np.linalg.solve(impedance, radiators.T @ fields)
                ports = Ports(loads[index], impedance, one_segment, radiators, currents, radiators @ currents)
                changes = strips.changes(index, ports, fields, profiles[:, index], False)
                added[:, index] = (changes @ views[:, index, :, None])[..., 0]

        in_shares(work, len(loads))
        return added


@lru_cache(maxsize=3)
def _kept(design: Design, frequencies: bytes, laminate: tuple[float, float]) -> Backing:
    return Backing(design, np.frombuffer(frequencies), *laminate)


def backing_of(design: Design, frequency_hz: Floats, laminate: tuple[float, float] = (0.0, 0.0)) -> Backing:
    """The last few are kept, so that a second diagnosis of the same design is quick."""
    return _kept(design, frequency_hz.tobytes(), laminate)
