"""Bring the diagonal pass to the main ranges."""

from dataclasses import replace

from labmts.analysis.notes import Notes
from labmts.analysis.state import State


def apply(state: State, notes: Notes) -> State:
    """This is part of the paper's procedure, so it leaves no record among the corrections."""
    if state.horns is None:
        return state
    flagged = replace(state, sweep=replace(state.sweep, diagonal=state.horns.diagonal))
    return flagged.scaled(state.horns.to_main_ranges())
