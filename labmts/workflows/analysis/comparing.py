"""Set a design's prediction, and a full-wave solver's pattern, beside a measurement."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from labmts import mom
from labmts.analysis.calibration.horn import covered, span_text
from labmts.analysis.comparison import compare, compare_turning
from labmts.model.arrays import Bools, Floats
from labmts.model.board.cell import TableCell
from labmts.model.board.design import Design, Goal
from labmts.model.errors import InputError
from labmts.model.horn import Horn
from labmts.model.result import EFFICIENCIES, Analysis, Result
from labmts.model.settings.processing import Width
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.workflows.boards.in_chamber import (
    MOST_FREQUENCIES,
    read_uncorrected,
    sweep_in_chamber,
    thinned_hz,
)

_SAME_SIZE = 0.005
_FAR_M, _FAR_STEP_DEG = 1e5, 0.25


def sample_of(design: Design) -> dict[str, object]:
    """What a design says of the [sample] table."""
    board, goal = design.board, design.goal
    return {
        "length_mm": board.length_mm,
        "width_mm": board.width_mm,
        "target_deg": goal.target_deg,
        "band_ghz": goal.band_ghz,
    }


def with_sample_from(setup: Setup, design: Design) -> Setup:
    """The design fills in what the setup leaves out."""
    lacking = {key: value for key, value in sample_of(design).items() if getattr(setup.sample, key) is None}
    if setup.sample_turns:  # the design's target is for one incidence
        lacking.pop("target_deg", None)
    return setup.model_copy(update={"sample": setup.sample.model_copy(update=lacking)})


def predict_in_chamber(
    design: Design,
    setup: Setup,
    frequency_hz: Floats,
    angle_deg: Floats,
    diagonal: Bools | None = None,
    width: Width = "finite",
) -> Analysis:
    """What the uncorrected procedure would read from this board, at the setup's ranges and these angles."""
    sweep = sweep_in_chamber(design, setup, frequency_hz, angle_deg, diagonal, width)
    return read_uncorrected(sweep, with_sample_from(setup, design))


@lru_cache(maxsize=4)
def _far(design: Design, frequencies: bytes, width: Width) -> mom.Prediction:
    return mom.predict(design, np.frombuffer(frequencies), width=width)


def as_measured(design: Design, setup: Setup) -> tuple[Design, list[str]]:
    """The design lit and judged as the sample was, with a warning for each difference."""
    sample, goal, board = setup.sample, design.goal, design.board
    tx_deg = setup.geometry.tx_deg if setup.geometry else goal.tx_deg
    target_deg = goal.target_deg if sample.target_deg is None else sample.target_deg
    warnings = [
        (
            f"The design's {key} is {theirs:g}° and the setup's {ours:g}°: the prediction uses the setup's. "
            "Check that this is the board's own --design."
        )
        for key, theirs, ours in (
            ("tx_deg", goal.tx_deg, tx_deg),
            ("target_deg", goal.target_deg, target_deg),
        )
        if theirs != ours and not setup.sample_turns
    ]
    warnings += [
        f"The design's {key} is {theirs:g} and the sample's {ours:g}: is it the same board?"
        for key, theirs, ours in (
            ("length_mm", board.length_mm, sample.length_mm),
            ("width_mm", board.width_mm, sample.width_mm),
        )
        if ours and abs(theirs / ours - 1) > _SAME_SIZE
    ]
    if setup.sample_turns:
        return design, warnings
    aimed = Goal(tx_deg=tx_deg, target_deg=target_deg, band_ghz=sample.band_ghz or goal.band_ghz)
    return design.model_copy(update={"goal": aimed}), warnings


def _with_gaps(result: Result, known: Bools, frequency_hz: Floats) -> Result:
    """`result`, which holds the `known` frequencies, on the whole axis."""
    padded: dict[str, Any] = {}
    for name in ("directivity_db", "rcs_dbsm", "beam_deg", *EFFICIENCIES):
        values = getattr(result, name)
        padded[name] = np.full((len(known), *values.shape[1:]), np.nan)
        padded[name][known] = values
    return replace(result.as_result(), frequency_hz=frequency_hz, **padded)


def _with_turning(
    analysis: Analysis, setup: Setup, design: Design, frequency_hz: Floats, warnings: list[str]
) -> Analysis:
    """Its range is not corrected, so it is held against the prediction at the chamber's ranges."""
    assert setup.geometry is not None
    width, (first, last) = setup.analysis.width, analysis.angle_deg[[0, -1]]
    distant = setup.geometry.model_copy(update={"tx_range_m": _FAR_M, "rx_range_m": _FAR_M, "lean_deg": 0.0})
    far = setup.model_copy(update={"geometry": distant, "horn": Horn()})
    even_deg = np.linspace(first, last, math.ceil((last - first) / _FAR_STEP_DEG) + 1)
    predicted = predict_in_chamber(design, far, frequency_hz, even_deg, width=width).as_result()
    warnings += [f"Prediction: {warning}" for warning in predicted.warnings]
    analysis = replace(analysis, predicted=replace(predicted, name="Predicted"))
    try:
        near = predict_in_chamber(design, setup, frequency_hz, analysis.angle_deg, width=width).as_result()
    except InputError as error:
        warnings.append(f"There is no prediction at the chamber's ranges. {error}")
    else:
        analysis = replace(analysis, predicted_in_chamber=near, comparison=compare_turning(analysis, near))
    return replace(analysis, warnings=(*analysis.warnings, *warnings))


def with_prediction(analysis: Analysis, run: Run, design: Design) -> Analysis:
    """Predictions are kept, so that analysing the same run again, with another gate, is quick."""
    setup, sweep = run.setup, run.sweep
    design, warnings = as_measured(design, setup)
    known = np.ones(len(analysis.frequency_hz), dtype=bool)
    if isinstance(design.cell, TableCell):
        known = covered(design.cell.frequency_hz, analysis.frequency_hz, tolerance=1e-9)
        if not known.all():
            warnings.append(
                f"The design's cell table covers {span_text(design.cell.frequency_hz)} and the sweep "
                f"{span_text(analysis.frequency_hz)}: nothing is predicted beyond the table. Extend the "
                "table if you need that."
            )
        if not known.any():
            return replace(analysis, warnings=analysis.warnings + tuple(warnings))
    frequency_hz, width = analysis.frequency_hz[known], setup.analysis.width
    if setup.sample_turns:
        return _with_turning(
            analysis, setup, design, thinned_hz(frequency_hz, MOST_FREQUENCIES[width]), warnings
        )
    far = _far(design, frequency_hz.tobytes(), width)
    predicted = far if known.all() else _with_gaps(far, known, analysis.frequency_hz)
    warnings += [f"Prediction: {warning}" for warning in predicted.warnings]
    in_chamber = None
    if setup.geometry and sweep.angle_deg is not None and np.abs(analysis.angle_deg).max() < 91:
        flags = (
            None if sweep.diagonal is None else sweep.diagonal[np.isin(sweep.angle_deg, analysis.angle_deg)]
        )
        try:
            in_chamber = predict_in_chamber(
                design,
                setup,
                thinned_hz(frequency_hz, MOST_FREQUENCIES[width]),
                analysis.angle_deg,
                flags,
                width,
            )
        except InputError as error:
            warnings.append(f"There is no prediction at the chamber's ranges. {error}")
    comparison = compare(analysis, predicted)
    if comparison.frequency_shift_hz is None:
        warnings.append(
            "No frequency shift makes the predicted efficiency clearly more like the measured one. `labmts "
            "diagnose` looks for other causes."
        )
    return replace(
        analysis,
        predicted=predicted,
        predicted_in_chamber=in_chamber,
        width_effects=far.width_effects,
        comparison=comparison,
        warnings=analysis.warnings + tuple(warnings),
    )
