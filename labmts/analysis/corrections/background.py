"""Take the empty chamber out of a sweep."""

from dataclasses import replace

import numpy as np

from labmts.analysis.calibration.friis import check_same_axis
from labmts.analysis.radar import SAME_ANGLE_DEG, angle_list
from labmts.model.errors import InputError
from labmts.model.sweep import Sweep


def subtract_background(sweep: Sweep, background: Sweep) -> Sweep:
    """The complex difference, angle by angle. A background of one trace serves every angle."""
    if not (sweep.has_phase and background.has_phase):
        raise InputError("Background subtraction needs phase in both sweeps, and one has magnitudes only.")
    check_same_axis(sweep, background, "The sweep and its background")
    if background.angle_deg is None:
        return replace(sweep, s21=sweep.s21 - background.s21)
    if sweep.angle_deg is None:
        raise InputError("The background has angles and the sweep has none.")
    nearest = np.abs(sweep.angle_deg[:, None] - background.angle_deg).argmin(axis=1)
    unmatched = np.abs(background.angle_deg[nearest] - sweep.angle_deg) > SAME_ANGLE_DEG
    if sweep.diagonal is not None and background.diagonal is not None:
        unmatched |= sweep.diagonal != background.diagonal[nearest]
    if unmatched.any():
        raise InputError(
            f"The background lacks {angle_list(sweep.angle_deg[unmatched])} at the same ranges: measure it "
            "on the same plan as the sample."
        )
    difference = sweep.s21 - background.s21[:, nearest]
    if not difference.any():
        raise InputError("The background is the sweep itself: give the run of the empty chamber.")
    return replace(sweep, s21=difference)
