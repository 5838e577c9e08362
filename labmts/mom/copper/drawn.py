"""From a design to the copper that is solved, with the solver's limits."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell import GeometricCell, PrintedCell, TableCell
from labmts.model.board.design import OPEN_OHM, Design
from labmts.model.board.printed_wire import Wire
from labmts.model.errors import InputError
from labmts.model.radiation import wavelength_m
from labmts.mom.copper.board import CopperMesh
from labmts.mom.copper.kernels import LONGEST_PERIOD
from labmts.mom.copper.piece import Shape
from labmts.mom.mesh import mesh_of

_FINEST_SHARE = 0.002
_THICKEST_SHARE = 0.3
_MOST_LOSS_TANGENT = 0.1
_WIDEST_WAVELENGTHS, _WIDEST_PERIODS = 0.4, 1.5


def _wavelength_mm(design: Design, frequency_hz: float) -> float:
    """In the substrate."""
    return 1e3 * float(wavelength_m(frequency_hz)) / design.board.permittivity**0.5


@dataclass(frozen=True, eq=False)
class Copper:
    """The finished copper: each strip's capacitor, from -y to +y, and the wire that they share.

    A gap of 0 shorts a strip. The design that it is solved with gives the board, the copper's thickness and
    resistance, and the strips that are open.
    """

    width_mm: Floats
    gap_mm: Floats
    wire: Wire

    @classmethod
    def of(cls, design: Design) -> Self:
        """The design's artwork, less `fabrication.etch_um` on every edge."""
        made, (width_mm, gap_mm) = design.fabrication, design.drawn_mm()
        assert isinstance(design.cell, GeometricCell)
        gap_mm = gap_mm + made.etch_um / 500
        gap_mm[np.array(made.shorted_strips, dtype=int) - 1] = 0
        return cls(width_mm - made.etch_um / 500, gap_mm, design.cell.wire.etched(made.net_etch_um))

    @property
    def _parts_mm(self) -> dict[str, Floats]:
        wire, each = self.wire, np.ones(len(self.gap_mm))
        return {
            "wire": wire.wire_mm * each,
            "plate": wire.plate_mm * each,
            "gap": np.where(self.gap_mm == 0, np.inf, self.gap_mm),
            "wire between capacitors": wire.period_mm - self.gap_mm - 2 * wire.plate_mm,
        }

    def _check(self, design: Design, highest_hz: float) -> None:
        finest_mm = _FINEST_SHARE * self.wire.period_mm
        for name, size_mm in self._parts_mm.items():
            if (small := ~(size_mm >= finest_mm)).any():
                raise InputError(
                    f"A {name} of {size_mm[small][0]:.3g} mm is too small for the full-wave solver, whose "
                    f"limit is {finest_mm:.3g} mm: check the etch, and the cell's wire_mm, plate_mm and "
                    "period_mm."
                )
        low_mm, high_mm = self.wire.wire_mm - 1e-9, 3 * self.wire.period_mm
        if (beyond := ~((self.width_mm >= low_mm) & (self.width_mm <= high_mm))).any():
            raise InputError(
                f"A capacitor is {self.width_mm[beyond][0]:.3g} mm wide, and the full-wave solver needs one "
                "from the wire's width to three periods: check the cell's widths, wire_mm and period_mm."
            )
        if (size := self.wire.period_mm / _wavelength_mm(design, highest_hz)) > LONGEST_PERIOD:
            raise InputError(
                f"At {highest_hz / 1e9:g} GHz the cell's period is {size:.3g} wavelengths in the substrate, "
                f"and the full-wave solver's limit is {LONGEST_PERIOD}, short of a grating lobe along the "
                "strips: lower the frequency, or cell.period_mm."
            )

    def check_room(self, design: Design) -> None:
        """As the strips of the design's board."""
        count = design.strips.count
        if not 0 < len(self.width_mm) == len(self.gap_mm) == count:
            raise InputError("The full-wave solver needs at least one strip, and a width and a gap for each.")
        spare_mm = (design.board.length_mm / count - self.width_mm) / 2
        if (tight := np.convolve(spare_mm, [1, 1]) < _FINEST_SHARE * self.wire.period_mm).any():
            raise InputError(
                f"The capacitors of strip {min(tight.argmax() + 1, count)} touch a neighbour or the board's "
                "edge: run `labmts layout`, which makes room, and solve its as-built.toml."
            )

    def _shapes(self, fineness: float) -> tuple[Shape, ...]:
        wire = self.wire
        sizes_mm = np.broadcast_arrays(self.width_mm, self.gap_mm, wire.wire_mm, wire.plate_mm)
        rows = (np.transpose(sizes_mm) / wire.period_mm).round(10).tolist()
        return tuple(Shape(width, gap, stem, plate, fineness) for width, gap, stem, plate in rows)

    def mesh(self, design: Design, highest_hz: float) -> CopperMesh:
        self._check(design, highest_hz)
        return CopperMesh(
            **vars(replace(mesh_of(design), segments_per_strip=1)),
            period_m=self.wire.period_mm / 1e3,
            copper_m=design.fabrication.copper_um / 1e6,
            shapes=self._shapes(design.mesh.copper_fineness),
        )

    def doubts(self, design: Design, highest_hz: float) -> list[str]:
        """Where the model is stretched, for one cell or a whole board."""
        found = []
        finest_mm = min(size_mm.min() for size_mm in self._parts_mm.values())
        if (share := design.fabrication.copper_um / 1e3 / finest_mm) > _THICKEST_SHARE:
            found.append(
                f"The copper's thickness is {share:.0%} of its finest part, and the full-wave solver has "
                f"been checked only up to {_THICKEST_SHARE:.0%}."
            )
        if design.board.loss_tangent > _MOST_LOSS_TANGENT:
            found.append(
                "The full-wave solver takes the capacitors' loss as a series resistance, which is rough "
                f"above a loss tangent of {_MOST_LOSS_TANGENT:g}."
            )
        widest_mm = min(
            _WIDEST_WAVELENGTHS * _wavelength_mm(design, highest_hz), _WIDEST_PERIODS * self.wire.period_mm
        )
        if self.width_mm.max() > widest_mm:
            found.append(
                f"At {highest_hz / 1e9:g} GHz the full-wave solver has been checked only for capacitors up "
                f"to {widest_mm:.3g} mm wide: raise mesh.copper_fineness, and see that the result holds."
            )
        if design.mesh.copper_fineness < 1:
            found.append(
                "With mesh.copper_fineness below 1 the capacitors come out too small, as if over-etched by a "
                "few µm: raise it to 1."
            )
        if isinstance(design.cell, TableCell):
            found += design.cell.assumed_wire("the solver assumes")
        return found

    def warnings(self, design: Design, highest_hz: float, finite: bool) -> tuple[str, ...]:
        """Those of the cell's impedances are dropped, as the impedances are not used."""
        found = [text for text in design.warnings if text not in design.cell.warnings]
        found += self.doubts(design, highest_hz)
        if design.strips.end_factor != 1:
            found.append(
                "The full-wave solver has the same capacitor all along a strip. What the end capacitors "
                + ("change is taken from the cell's impedances." if finite else "change is left out.")
            )
        if isinstance(design.cell, TableCell) and min(row[3] for row in design.cell.rows) < 0:
            found.append("The cell table has a negative resistance, so efficiencies may be too high.")
        return tuple(found)


def series_ohm(design: Design, mesh: CopperMesh, frequency_hz: Floats) -> Complexes:
    """What lies in series with each strip's perfect copper, as a sheet impedance: [frequency][strip].

    That is a printed cell's `resistance_ohm` and the substrate's loss in the capacitors, or a table's R,
    which holds both.
    """
    cell, made = design.cell, design.fabrication
    if isinstance(cell, PrintedCell):
        resistance_ohm = cell.resistance_ohm + mesh.capacitor_loss_ohm(frequency_hz)
    else:
        resistance_ohm = cell.impedance_ohm(design.reactance_ohm, frequency_hz).real
    impedance_ohm = np.array(resistance_ohm + made.extra_loss_ohm, dtype=complex)
    impedance_ohm[:, np.array(made.open_strips, dtype=int) - 1] = OPEN_OHM
    return impedance_ohm
