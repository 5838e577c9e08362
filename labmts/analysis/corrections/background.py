"""Take the empty chamber out of a sweep."""

from dataclasses import replace

import numpy as np

from labmts.analysis.calibration.friis import check_same_axis
from labmts.analysis.notes import Notes
from labmts.analysis.radar import SAME_ANGLE_DEG, angle_list
from labmts.analysis.state import State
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
    nearest = np.searchsorted((background.angle_deg[1:] + background.angle_deg[:-1]) / 2, sweep.angle_deg)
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


def apply(state: State, notes: Notes) -> State:
    """The background first takes each step that the sweep has taken, with its own drift."""
    if state.background is None:
        return state
    empty, own = replace(state.background, setup=state.run.setup), Notes()
    corrected = replace(State.recorded(empty, "background"), asked=state.asked).through(state.done, own)
    on_diagonal = state.sweep.diagonal if state.horns is None else state.horns.diagonal
    sweep = subtract_background(replace(state.sweep, diagonal=on_diagonal), corrected.sweep)
    notes.corrections.append("Background: the empty chamber's complex S21 is subtracted at each angle.")
    # An empty chamber's references are mostly noise, so only a drift that was seen is worth a word.
    notes.warnings += [f"Background: {text}" for text in own.warnings if "do not agree" not in text]
    if empty.sweep.angle_deg is None and on_diagonal is not None and on_diagonal.any():
        notes.warnings.append(
            "The background is one trace, and is subtracted from the diagonal pass too, where the horns "
            "stood elsewhere and the echoes differ. Measure it on the sample's plan."
        )
    noise = None if state.noise_power is None else 2 * state.noise_power
    return replace(state, sweep=sweep, noise_power=noise)
