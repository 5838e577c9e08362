"""Instruments, behind the `Vna` and `Stage` protocols."""

from labmts.drivers.registry import open_stage, open_vna, stage_drivers, vna_drivers
from labmts.drivers.wire_log import WireLog

__all__ = ["WireLog", "open_stage", "open_vna", "stage_drivers", "vna_drivers"]
