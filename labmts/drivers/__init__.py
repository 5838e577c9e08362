"""Instruments, behind the `Vna` and `Stage` protocols."""

from labmts.drivers.links.wire_log import WireLog
from labmts.drivers.registry import open_stage, open_vna, stage_drivers, vna_drivers

__all__ = ["WireLog", "open_stage", "open_vna", "stage_drivers", "vna_drivers"]
