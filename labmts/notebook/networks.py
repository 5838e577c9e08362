"""A trace for scikit-rf."""

import logging
from typing import Any

import numpy as np

from labmts.analysis.radar import SAME_ANGLE_DEG
from labmts.formats.export.arrays import as_network
from labmts.model.errors import InputError
from labmts.model.sweep import Sweep


def _column(sweep: Sweep, angle_deg: float | None) -> int:
    held = sweep.angle_deg
    if held is None and angle_deg is not None:
        raise InputError("This sweep is a single trace, with no angle: call to_network() without one.")
    if held is None or (angle_deg is None and len(held) == 1):
        return 0
    if angle_deg is None:
        raise InputError(f"This sweep has {len(held)} angles: say which, as in to_network({held[0]:g}).")
    index = int(np.argmin(np.abs(held - angle_deg)))
    if not abs(held[index] - angle_deg) <= SAME_ANGLE_DEG:
        raise InputError(f"The sweep has no trace at {angle_deg:g}°. The nearest is at {held[index]:g}°.")
    return index


def network(sweep: Sweep, angle_deg: float | None) -> Any:
    """What a network cannot say of the trace is logged, and kept in its comments."""
    index, doubts = _column(sweep, angle_deg), []
    if not sweep.has_phase:
        doubts.append("The sweep has magnitudes only, so the network's phase and time response mean nothing.")
    if sweep.diagonal is not None and sweep.diagonal[index]:
        doubts.append("This angle was measured on the chamber's diagonal, at other ranges than the rest.")
    for text in doubts:
        logging.getLogger("labmts").warning("Warning: %s", text)
    name = sweep.parameter + ("" if sweep.angle_deg is None else f" at {sweep.angle_deg[index]:g}°")
    return as_network(sweep, index, name, [*doubts, *sweep.warnings])
