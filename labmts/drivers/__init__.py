"""Instruments, behind the `Vna`, `Stage` and `Surface` protocols."""

from labmts.drivers.links.wire_log import WireLog
from labmts.drivers.registry import (
    open_stage,
    open_surface,
    open_vna,
    stage_drivers,
    surface_drivers,
    vna_drivers,
)
from labmts.drivers.surfaces.callback import CallbackSurface

__all__ = [
    "CallbackSurface",
    "WireLog",
    "open_stage",
    "open_surface",
    "open_vna",
    "stage_drivers",
    "surface_drivers",
    "vna_drivers",
]
