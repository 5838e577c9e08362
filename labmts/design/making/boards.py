"""The boards that a factory may make from one design, as quick models."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Self

import numpy as np

from labmts.design.making.ends import Ends, ends_of
from labmts.design.objective import Objective, Tuning, loads_on_curves
from labmts.design.strip_model import Network, StripModel, strip_model
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.board.cell import GeometricCell
from labmts.model.board.cell_family import ImpedanceCurves
from labmts.model.board.design import Design, Mesh
from labmts.model.board.printed_wire import EXACT, Departure
from labmts.model.errors import InputError
from labmts.mom.mesh import mesh_of
from labmts.mom.width.strips import FiniteStrips


@dataclass(frozen=True)
class Tolerances:
    """The errors that are common to all of a board's strips, either way, as far as they can be modelled.

    `deepest_etch_um` is the most, either way from the design's own etch, that the cell can be solved for.
    """

    etch_um: float = 0.0
    permittivity: float = 0.0
    deepest_etch_um: float = 0.0
    warnings: tuple[str, ...] = ()

    @classmethod
    def of(cls, design: Design) -> Self:
        """A cell with no geometry has none."""
        cell, made = design.cell, design.fabrication
        if not isinstance(cell, GeometricCell) or not (made.etch_tolerance_um or made.permittivity_tolerance):
            return cls()
        deepest_um = max(cell.deepest_etch_um - abs(made.net_etch_um) - 1e-6, 0)
        found = cls(min(made.etch_tolerance_um, deepest_um), made.permittivity_tolerance, deepest_um)
        try:
            for corner in found.extremes:
                as_made(design, corner).cell.impedance_ohm(np.zeros(1), np.array([cell.centre_ghz * 1e9]))
        except InputError as error:
            return cls(warnings=(f"The etch and permittivity tolerances are left out. {error}",))
        if made.etch_tolerance_um - found.etch_um < 1e-3:
            return found
        warning = (
            f"An etch tolerance of {made.etch_tolerance_um:g} µm is too much for a cell whose finest part is "
            f"{cell.finest_mm:g} mm, so only ±{found.etch_um:.3g} µm is allowed for: use a coarser cell, or "
            "a finer process."
        )
        return replace(found, warnings=(warning,))

    def __bool__(self) -> bool:
        return bool(self.etch_um or self.permittivity)

    @property
    def extremes(self) -> list[Departure]:
        """The corners with the least and the most capacitance, which slide the response furthest."""
        return [Departure(self.etch_um, -self.permittivity), Departure(-self.etch_um, self.permittivity)]

    @property
    def corners(self) -> list[Departure]:
        """The exact board, the ends of the etch tolerance, and the four corners."""
        etches, changes = (self.etch_um, -self.etch_um), (0.0, -self.permittivity, self.permittivity)
        pairs = itertools.product(changes, etches)
        return list(dict.fromkeys([EXACT, *(Departure(etch + 0.0, change + 0.0) for change, etch in pairs)]))


def as_made(design: Design, error: Departure) -> Design:
    """The board that is off by `error`, beyond what the design knows of."""
    if not error:
        return design
    return design.as_made(
        etch_um=design.fabrication.etch_um + error.etch_um,
        permittivity=max(design.board.permittivity + error.permittivity, 1.0),
    )


def _aligned(network: Network, other: Network) -> Network:
    """`network` with its pattern in the orthonormal basis that is nearest to `other`'s."""
    own, wanted = (
        np.concatenate([n.bare[:, 1:, None], n.radiation[:, 1:]], axis=2) for n in (network, other)
    )
    left, _, right = np.linalg.svd(wanted @ own.conj().transpose(0, 2, 1))
    turned = left @ right @ own
    return replace(
        network,
        radiation=np.concatenate([network.radiation[:, :1], turned[:, :, 1:]], axis=1),
        bare=np.concatenate([network.bare[:, :1], turned[:, :, 0]], axis=1),
    )


class Boards:
    """One design's networks and loads under any common error, on one grid of frequencies.

    The etch changes only the loads. The permittivity changes the network too, in proportion.
    """

    def __init__(
        self,
        design: Design,
        frequency_hz: Floats,
        around_ohm: Floats | None = None,
        *,
        keep_resonant: bool = False,
    ) -> None:
        self.design, self.frequency_hz = design, frequency_hz
        self._model_of = partial(
            strip_model, frequency_hz=frequency_hz, around_ohm=around_ohm, keep_resonant=keep_resonant
        )
        self.model: StripModel = self._model_of(design)

    @cached_property
    def _per_permittivity(self) -> Network:
        design, mesh, own = self.design, mesh_of(self.design), self.model.network
        step = 0.01 * design.board.permittivity
        denser = design.model_copy(  # the substrate alone: the cell stays seated as it was
            update={
                "board": design.board.model_copy(update={"permittivity": design.board.permittivity + step}),
                "mesh": Mesh(
                    cells_along=mesh.columns,
                    cells_through=mesh.layers or None,  # air has none
                    cells_per_strip=mesh.segments_per_strip,
                ),
            }
        )
        other = _aligned(self._model_of(denser, like=self.model).network, own)
        return Network(*((vars(other)[name] - part) / step for name, part in vars(own).items()))

    @cached_property
    def strips(self) -> FiniteStrips:
        return FiniteStrips(mesh_of(self.design), self.design, self.frequency_hz)

    def network(self, error: Departure) -> Network:
        """Of endless strips."""
        own, change = self.model.network, max(error.permittivity, 1 - self.design.board.permittivity)
        if not change:
            return own
        return Network(
            *(part + change * vars(self._per_permittivity)[name] for name, part in vars(own).items())
        )

    def loads_ohm(self, board: Design) -> Complexes:
        """As [frequency][unknown]."""
        return board.impedance_ohm(self.frequency_hz)[:, self.model.strip_of]

    def ends(self, board: Design, error: Departure) -> Ends:
        """Exact for `board`, which has this design's substrate, when it is off by `error`."""
        made = as_made(board, error)
        strips = self.strips.with_ends_of(made)
        return ends_of(
            strips, self.frequency_hz, self.network(error), self.model.strip_of, self.loads_ohm(made)
        )

    def objective(
        self,
        cases: Sequence[tuple[Departure, Indices | slice]],
        *,
        endless: bool = True,
        finite: Design | None = None,
    ) -> Objective:
        """Over each error at its own choice of the frequencies: `endless`, and with the ends of `finite`.

        The ends are solved for the first error with each etch.
        """
        cell = self.design.cell
        networks: list[Network] = []
        loads: list[Complexes] = []
        known_ohm = cell.family.reactance_ohm if isinstance(cell, GeometricCell) else np.array([-1.0, 0.0])
        ends: dict[float, Ends] = {}
        for error, chosen in cases:
            whole = self.network(error)
            networks += [whole[chosen]] * endless
            if finite is not None:
                if error.etch_um not in ends:
                    ends[error.etch_um] = self.ends(finite, error)
                networks.append(ends[error.etch_um].on(whole)[chosen])
            load_ohm = as_made(self.design, error).cell.impedance_ohm(known_ohm, self.frequency_hz)
            loads += [load_ohm[chosen]] * (len(networks) - len(loads))
        curves = ImpedanceCurves(known_ohm, np.concatenate(loads))
        return Objective(Network.stack(networks), partial(loads_on_curves, curves), Tuning.of(self.model))
