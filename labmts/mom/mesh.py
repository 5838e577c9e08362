"""A board's cross-section and how finely it is divided."""

import math
from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.radiation import wavelength_m
from labmts.mom.kernel import Elements, dielectric_diagonal, segment_diagonal, segment_weight


def _midpoints(length_m: float, count: int) -> Floats:
    return (np.arange(count) + (1 - count) / 2) * length_m / max(count, 1)


def _cells_in(length_m: float, cell_m: float) -> int:
    return max(1, math.ceil(length_m / cell_m - 1e-4))


@dataclass(frozen=True)
class BoardMesh:
    """Ground at z = 0, substrate up to z = h, strips on top; centred on y = 0.

    Ground and substrate share `columns` equal columns, each a ground segment under `layers` substrate cells.
    The defaults describe a bare metal plate.
    """

    length_m: float
    columns: int
    thickness_m: float = 0.0
    layers: int = 0
    permittivity: complex = 1.0
    strips: int = 0
    strip_width_m: float = 0.0
    segments_per_strip: int = 1

    @property
    def column_m(self) -> float:
        return self.length_m / self.columns

    @property
    def segment_m(self) -> float:
        return self.strip_width_m / self.segments_per_strip

    @property
    def segments(self) -> int:
        return self.strips * self.segments_per_strip

    @property
    def unknowns(self) -> int:
        return self.columns * (1 + self.layers) + self.segments

    @property
    def column_y_m(self) -> Floats:
        return _midpoints(self.length_m, self.columns)

    @property
    def level_z_m(self) -> Floats:
        """The heights of one column's cells, the ground first."""
        return np.append(0.0, _midpoints(self.thickness_m, self.layers) + self.thickness_m / 2)

    @property
    def strip_y_m(self) -> Floats:
        return _midpoints(self.length_m, self.strips)

    @property
    def segment_y_m(self) -> Floats:
        return (self.strip_y_m[:, None] + _midpoints(self.strip_width_m, self.segments_per_strip)).ravel()

    def level_diagonal(self, k: float) -> Complexes:
        """The diagonal terms of one column's cells."""
        diagonal = np.full(1 + self.layers, segment_diagonal(k, self.column_m))
        if self.layers:
            area_m2 = self.column_m * self.thickness_m / self.layers
            diagonal[1:] = dielectric_diagonal(k, area_m2, self.permittivity)
        return diagonal

    def backing(self, k: float) -> Elements:
        """Ground and substrate, column by column."""
        return Elements.at(self.column_y_m[:, None], self.level_z_m, self.level_diagonal(k))

    def load(self, k: float, impedance_ohm: Complexes) -> Complexes:
        """Z/w: what the strips' impedances add to each segment's diagonal term."""
        return np.repeat(impedance_ohm, self.segments_per_strip) / segment_weight(k, self.segment_m)

    def metal_strips(self, k: float) -> Elements:
        """The strips' segments with no load."""
        diagonal = segment_diagonal(k, self.segment_m) if self.strips else 0
        return Elements.at(self.segment_y_m, self.thickness_m, diagonal)

    def warnings(self, highest_hz: float) -> tuple[str, ...]:
        """Each way in which the mesh is too coarse to trust up to `highest_hz`."""
        limit_m = float(wavelength_m(highest_hz)) / math.sqrt(self.permittivity.real) / 15
        column_limit_m = min(limit_m, 0.6 * self.thickness_m) if self.strips else limit_m
        counts = {"cells_along": (self.columns, _cells_in(self.length_m, column_limit_m))}
        if self.layers:
            needed = max(3 if self.strips else 1, _cells_in(self.thickness_m, limit_m))
            counts["cells_through"] = (self.layers, needed)
        if self.strips:
            needed = max(3, _cells_in(self.strip_width_m, limit_m))
            counts["cells_per_strip"] = (self.segments_per_strip, needed)
        return tuple(
            f"The mesh is too coarse for this board at {highest_hz / 1e9:g} GHz, so the prediction may be "
            f"wrong: raise mesh.{key} from {count} to at least {needed}."
            for key, (count, needed) in counts.items()
            if count < needed
        )


def mesh_of(design: Design) -> BoardMesh:
    """The design's [mesh], with a default for each count that it leaves out.

    A default column is the least of λ/50 at the band's centre (times √(3/εr) above εr = 3), λ/20 in the
    substrate at the band's top, and 0.4 h under strips, whose image in the ground is only about h wide. That
    is the paper's mesh on the paper's board. It depends on the design alone, so a prediction does not change
    with the other frequencies asked for.
    """
    board, strips, mesh = design.board, design.strips, design.mesh
    length_m, thickness_m, width_m = board.length_mm / 1e3, board.thickness_mm / 1e3, strips.width_mm / 1e3
    low_hz, high_hz = design.goal.band_hz
    cell_m = min(
        float(wavelength_m((low_hz + high_hz) / 2)) / 50 / max(1, math.sqrt(board.permittivity / 3)),
        float(wavelength_m(high_hz)) / math.sqrt(board.permittivity) / 20,
        0.4 * thickness_m if strips.count else math.inf,
    )
    permittivity = board.permittivity * complex(1, -board.loss_tangent)
    layers = mesh.cells_through or max(6, _cells_in(thickness_m, cell_m))
    return BoardMesh(
        length_m=length_m,
        columns=mesh.cells_along or _cells_in(length_m, cell_m),
        thickness_m=thickness_m,
        layers=0 if permittivity == 1 else layers,
        permittivity=permittivity,
        strips=strips.count,
        strip_width_m=width_m,
        segments_per_strip=mesh.cells_per_strip or max(5, _cells_in(width_m, cell_m)),
    )


def plate_mesh(length_m: float, highest_hz: float) -> BoardMesh:
    return BoardMesh(length_m, _cells_in(length_m, float(wavelength_m(highest_hz)) / 50))
