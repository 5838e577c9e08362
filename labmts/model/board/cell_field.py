"""The field above one cell, as a full-wave solver exports it, and the impedance fitted to it."""

from dataclasses import dataclass

from labmts.model.arrays import Complexes, Floats
from labmts.model.shown import Brief

POOR_RESIDUAL = 0.05


@dataclass(frozen=True, eq=False)
class ProbeField:
    """Ex at one frequency, at points measured from the ground plane under the cell's centre.

    `geometry_mm` is the capacitor's width and gap, where the export names them.
    """

    frequency_hz: float
    y_m: Floats
    z_m: Floats
    field_v_m: Complexes
    geometry_mm: tuple[float, float] | None = None
    unit_stated: bool = True
    source: str = ""


@dataclass(frozen=True)
class CellFit:
    """`residual` is the rms misfit over the rms of what the strip adds to the bare board's field."""

    source: str
    geometry_mm: tuple[float, float] | None
    frequency_hz: float
    impedance_ohm: complex
    residual: float


@dataclass(frozen=True)
class Extraction(Brief):
    fits: tuple[CellFit, ...]
    warnings: tuple[str, ...]
