"""Find why a measured board differs from its design."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from labmts.analysis.calibration.horn import covered, gain_at, span_text
from labmts.analysis.pipeline import after_gate
from labmts.analysis.radar import SAME_ANGLE_DEG, link_of
from labmts.analysis.state import State
from labmts.design.diagnosis.diagnose import Evidence, diagnose_sweep
from labmts.model.arrays import Bools, Floats, Indices
from labmts.model.board.cell import TableCell
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.link import Link
from labmts.model.settings.processing import is_finite
from labmts.model.setup import Placement
from labmts.model.sweep import Sweep
from labmts.workflows.analysis import analyze, prepare
from labmts.workflows.analysis.companions import plate_beside
from labmts.workflows.analysis.comparing import as_measured
from labmts.workflows.analysis.inputs import SetLike
from labmts.workflows.analysis.preparing import Prepared

__all__ = ["diagnose"]

_FREQUENCIES = 11
_LEAST_HALF_BAND = 0.1
_FEWEST_ANGLES, _MOST_ANGLES = 12, 200
_MOST_STRIPS = 400
_BLIND_DEG = 7.0  # nearer the transmitter than this, the horns can hardly have stood at their main ranges
_GUESSED_RANGE = 10  # times the board's length


def _rows(design: Design, sweep: Sweep) -> Indices:
    """A few of the sweep's frequencies, spread over the design's band."""
    frequency_hz, (low_hz, high_hz) = sweep.frequency_hz, design.goal.band_hz
    usable = sweep.s21.any(axis=1)
    if not usable.any():
        raise InputError(f"{sweep.parameter} is zero throughout: check the S-parameter.")
    centre_hz = (low_hz + high_hz) / 2
    reach_hz = max(high_hz - centre_hz, _LEAST_HALF_BAND * centre_hz) * (1 + 1e-9)
    if isinstance(design.cell, TableCell):
        usable &= covered(design.cell.frequency_hz, frequency_hz, tolerance=1e-9)
    for times in (1, 2):
        rows = np.flatnonzero(usable & (np.abs(frequency_hz - centre_hz) <= times * reach_hz))
        if len(rows):
            wanted_hz = np.linspace(frequency_hz[rows[0]], frequency_hz[rows[-1]], _FREQUENCIES)
            nearest = np.abs(frequency_hz[rows] - wanted_hz[:, None]).argmin(axis=1)
            return rows if len(rows) <= _FREQUENCIES else rows[np.unique(nearest)]
    raise InputError(
        f"The sweep covers {span_text(frequency_hz)}, and the design is for {span_text([low_hz, high_hz])}: "
        "check that it is this board's."
    )


def _columns(angle_deg: Floats) -> Indices:
    front = np.flatnonzero(np.abs(angle_deg) <= 90 + SAME_ANGLE_DEG)
    if len(front) < _FEWEST_ANGLES:
        raise InputError(
            f"A diagnosis needs at least {_FEWEST_ANGLES} angles in front of the board, and this sweep has "
            f"{len(front)}: measure a whole pattern."
        )
    return front[:: -(-len(front) // _MOST_ANGLES)]


def _gain_dbi(case: Prepared, frequency_hz: Floats) -> Floats | None:
    gain = case.gain
    if gain is None and case.plate:
        gain = plate_beside(case.run, case.plate, case.background, case.asked, case.chosen).warned_gain
    return None if gain is None else gain_at(gain, frequency_hz).mean_dbi


def _evidence(case: Prepared, state: State, design: Design) -> Evidence:
    sweep, setup, horns = state.sweep, case.run.setup, state.horns
    assert sweep.angle_deg is not None
    rows, columns = _rows(design, sweep), _columns(sweep.angle_deg)
    frequency_hz, s21 = sweep.frequency_hz[rows], sweep.s21 / (horns.to_main_ranges() if horns else 1)
    if horns and setup.geometry:
        diagonal = horns.diagonal[columns]
        placed: dict[Placement, Bools] = {"main": ~diagonal, "diagonal": diagonal}
        passes = [
            (
                link_of(setup.geometry, placement, setup.horn, frequency_hz, 0 * frequency_hz),
                np.flatnonzero(at),
            )
            for placement, at in placed.items()
            if at.any()
        ]
    else:
        range_m = np.full(len(rows), _GUESSED_RANGE * design.board.length_mm / 1e3)
        tx_deg = design.goal.tx_deg if case.tx_deg is None else case.tx_deg
        link = Link(tx_deg, range_m, range_m, np.ones(len(rows)))
        blind = np.abs(sweep.angle_deg - tx_deg) < _BLIND_DEG
        diagonal = (blind if sweep.diagonal is None else sweep.diagonal)[columns]
        passes = [(link, np.flatnonzero(at)) for at in (~diagonal, diagonal) if at.any()]
    return Evidence(
        frequency_hz,
        sweep.angle_deg[columns],
        s21[np.ix_(rows, columns)],
        sweep.has_phase,
        tuple(sorted(passes, key=lambda one: -len(one[1]))),
        ranged=horns is not None,
        near=setup.analysis.range_correction != "off",
        finite=is_finite(setup.analysis.width),
        gain_dbi=_gain_dbi(case, frequency_hz),
    )


def _design_of(case: Prepared) -> Design:
    design: Design | None = case.inputs.get("design")
    if case.run.setup.sample_turns:
        raise InputError(
            "A diagnosis needs a pattern at one incidence, and this sample turned. `labmts analyze --design` "
            "compares it with its design."
        )
    if design is None:
        raise InputError(
            "A diagnosis needs the board's design: give --design, with the as-built.toml of its layout."
        )
    if not 0 < len(design.reactance_ohm) <= _MOST_STRIPS:
        raise InputError(
            f"A diagnosis takes 1 to {_MOST_STRIPS} strips, and the design has {design.strips.count}."
        )
    return design


def diagnose(
    run: SetLike,
    *,
    select: Mapping[str, object] | None = None,
    on_step: Callable[[str], object] = lambda step: None,
    **options: Any,
) -> Diagnosis:
    """Fit the etch, the laminate, loss and the mounting to a sweep, and look for faulty strips.

    Parameters
    ----------
    run
        A run, a `Sweep`, or a file or folder that `read_sweep` reads.
    select
        For a run of several cases, the conditions of the one to diagnose.
    on_step
        Is given a line of text as each step begins.
    **options
        As for `analyze`. `design` is needed, unless the run holds one.

    Returns
    -------
    Diagnosis
        Read its `findings` and `warnings`. No file is written: `save_design` takes its `fitted_design`,
        and `write_report` takes it whole.

    Raises
    ------
    InputError
        As `analyze` does, or if there is no design, the sample turns, or the sweep has too few angles or
        misses the design's band.
    TypeError
        If an option has another name than those of `analyze`.
    """
    case = prepare(run, select=select, **options)
    design, geometry = _design_of(case), case.run.setup.geometry
    if geometry and geometry.sample_turns:
        raise InputError(
            "A diagnosis needs a fixed board and a receiver that moves, and this run's sample turns between "
            "fixed horns. `labmts analyze --design` compares such a run with its design."
        )
    state, notes = after_gate(case.run, case.background, case.asked)
    evidence = _evidence(case, state, design)
    if not evidence.ranged:
        notes.warnings.append(
            "The setup has no [geometry], so the horns' range is fitted too, and the transmitter is taken "
            f"to stand at {evidence.passes[0][0].tx_deg:g}°. Give --setup for a surer diagnosis."
        )
    diagnosis = diagnose_sweep(design, evidence, on_step)
    unlike = as_measured(design, case.run.setup)[1]
    warnings = [
        *diagnosis.warnings,
        *notes.warnings,
        *case.warnings,
        *(text for text in unlike if "target" not in text),
    ]
    corrections = {"Corrections": " ".join(notes.corrections)} if notes.corrections else {}
    return replace(
        diagnosis,
        warnings=tuple(dict.fromkeys(warnings)),
        provenance={**case.provenance, **corrections, **diagnosis.provenance},
        _analyse=partial(analyze, run, select=select, **options),
    )
