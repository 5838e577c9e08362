"""A design's cross-section over a band, with homogenised strips or with the copper itself."""

from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes
from labmts.model.board.design import Design
from labmts.mom.copper.cell import table_warnings
from labmts.mom.copper.drawn import Copper, series_ohm
from labmts.mom.interpolation import ReducedBand, as_frequencies
from labmts.mom.mesh import mesh_of
from labmts.mom.progress import Progress


@dataclass(frozen=True, eq=False)
class Section:
    """`impedance_ohm` loads the strips of `band`, as [frequency][strip]."""

    band: ReducedBand
    impedance_ohm: Complexes
    warnings: tuple[str, ...]

    @classmethod
    def of(
        cls,
        design: Design,
        frequency_hz: ArrayLike,
        copper: Copper | None,
        finite: bool,
        progress: Progress | None = None,
    ) -> Self:
        frequency = as_frequencies(frequency_hz)
        if copper is None:
            band = ReducedBand(mesh_of(design), frequency, progress)
            impedance_ohm, warnings = design.impedance_ohm(frequency), design.warnings
        else:
            copper.check_room(design)
            mesh = copper.mesh(design, frequency[-1])
            band = ReducedBand(mesh, frequency, progress)
            mesh.prepare(progress)
            impedance_ohm = series_ohm(design, mesh, frequency)
            warnings = copper.warnings(design, frequency[-1], finite) + table_warnings(design, copper)
        return cls(band, impedance_ohm, warnings + band.mesh.warnings(frequency[-1]))
