"""A board's copper. Drawings look down on the strips, in mm from the board's centre, with +y to the right."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from labmts.model.arrays import Floats
from labmts.model.board.cell import ESTIMATE_WARNING, GeometricCell
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Wire
from labmts.model.result import Result
from labmts.model.shown import Brief, Shown

Polygon: TypeAlias = list[tuple[float, float]]
"""Corners as (y, x), anticlockwise; the first is not repeated."""


def strip_centres_mm(design: Design) -> Floats:
    count = design.strips.count
    return (np.arange(count) + (1 - count) / 2) * design.board.length_mm / count


@dataclass(frozen=True, eq=False)
class EndCapacitors:
    """The last `count` capacitors at both ends of each strip, where a design loads its ends differently."""

    count: int
    width_mm: Floats
    gap_mm: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Artwork(Brief):
    """`as_built` holds `cell` and the reactances of the rounded geometries.

    `wanted_ohm` are the design's reactances, and `reachable_ohm` the nearest that fit on the board before
    rounding. `capacitors` is their number on each strip, and `margin_mm` the copper's distance from the edge.
    The widths, the gaps and `wire` are as drawn, with the compensation for the etch; `cell` has none.
    """

    as_built: Design
    cell: GeometricCell
    wanted_ohm: Floats
    reachable_ohm: Floats
    width_mm: Floats
    gap_mm: Floats
    capacitors: int
    grid_mm: float
    margin_mm: float
    warnings: tuple[str, ...]
    ends: EndCapacitors | None = None

    @property
    def y_mm(self) -> Floats:
        return strip_centres_mm(self.as_built)

    @property
    def wire(self) -> Wire:
        return self.cell.wire.etched(-self.as_built.fabrication.compensation_um)

    @property
    def is_estimate(self) -> bool:
        return ESTIMATE_WARNING in self.cell.warnings

    @property
    def caption(self) -> str:
        """What every drawing says of itself, in ASCII."""
        board, added_um = self.as_built.board, self.as_built.fabrication.compensation_um
        return (
            f"Seen from the strips, strip 1 on the left. Substrate {board.thickness_mm:g} mm, permittivity "
            f"{board.permittivity:g}."
            + f" Edges include {added_um:+g} um for the etch." * bool(added_um)
            + " Sizes come from a quasi-static ESTIMATE." * self.is_estimate
        )

    @property
    def outline(self) -> Polygon:
        y, x = self.as_built.board.length_mm / 2, self.as_built.board.width_mm / 2
        return [(-y, -x), (y, -x), (y, x), (-y, x)]

    def pieces(self) -> Iterator[Polygon]:
        """The copper between one gap and the next: an I, or a T at either end of a strip."""
        cell, end = self.wire, self.as_built.board.width_mm / 2 - self.margin_mm
        end += self.as_built.fabrication.compensation_um / 1e3
        middles = (np.arange(self.capacitors) + (1 - self.capacitors) / 2) * cell.period_mm
        sizes = np.repeat(np.column_stack([self.width_mm, self.gap_mm])[:, None], self.capacitors, axis=1)
        if ends := self.ends:
            sizes[:, : ends.count] = sizes[:, -ends.count :] = np.column_stack([ends.width_mm, ends.gap_mm])[
                :, None
            ]
        wire = cell.wire_mm / 2
        for y, (plates, faces) in zip(self.y_mm, sizes.transpose(0, 2, 1) / 2, strict=True):
            each = list(zip(middles, plates, faces, faces + cell.plate_mm, strict=True))
            starts = [
                [(plate, x + face), (plate, x + back), (wire, x + back)] for x, plate, face, back in each
            ]
            stops = [
                [(wire, x - back), (plate, x - back), (plate, x - face)] for x, plate, face, back in each
            ]
            for start, stop in zip([[(wire, -end)], *starts], [*stops, [(wire, end)]], strict=True):
                side = start + stop
                corners = side + [(-across, along) for across, along in reversed(side)]
                yield [(round(float(y + across), 6), round(float(along), 6)) for across, along in corners]


@dataclass(frozen=True, eq=False)
class BoardLayout(Shown):
    """The artwork, and the prediction at each step from the design to it, the last being as built.

    `etched` holds those of the board "over-etched" and "under-etched" by the tolerance, and for a known etch
    that of the board "uncompensated".
    """

    artwork: Artwork
    predictions: Mapping[str, Result]
    warnings: tuple[str, ...]
    etched: Mapping[str, Result] = field(default_factory=dict)
