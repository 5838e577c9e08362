"""Predict what a design does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from labmts import mom
from labmts.formats.config import as_design, as_setup
from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.processing import Width
from labmts.model.result import Result
from labmts.model.setup import Setup
from labmts.mom.interpolation import as_frequencies

BAND_POINTS = 97
IN_CHAMBER_WARNING = (
    "This is what a measurement at the setup's ranges and angles would read without range correction, and "
    "not the board's far field."
)


def as_finished_design(design: Design | str | Path) -> Design:
    """The design, which must have its reactances."""
    loaded = as_design(design)
    try:
        loaded.reactance_ohm  # noqa: B018 - raises if they are missing
    except InputError as error:
        raise InputError(str(error) if loaded is design else f"{design}: {error}") from None
    return loaded


def _or_band(design: Design, frequency_hz: ArrayLike | None) -> Floats:
    if frequency_hz is None:
        return np.unique(np.linspace(*design.goal.band_hz, BAND_POINTS))
    return as_frequencies(frequency_hz)


def predict(
    design: Design | str | Path, frequency_hz: ArrayLike | None = None, *, width: Width = "finite"
) -> mom.Prediction:
    """Predict a design's far field by the method of moments.

    Parameters
    ----------
    design
        A design with its reactances, or its file.
    frequency_hz
        In Hz. By default 97 across the goal's band.
    width
        "finite" solves for the currents along strips that end at the board's edges. "infinite" is the
        two-dimensional model, which takes them to be endless.

    Returns
    -------
    Prediction
        A `Result`, with patterns in dB, the beam's angle in degrees and efficiencies as fractions, and the
        currents. With a finite width, `width_effects` holds the infinite board's result, where the power
        goes, and the pattern across the plane of the sweep.

    Raises
    ------
    InputError
        If the design has no reactances, or a frequency or the mesh is out of range.
    """
    design = as_finished_design(design)
    return mom.predict(design, _or_band(design, frequency_hz), width=width)


def predict_as_measured(
    design: Design | str | Path,
    setup: Setup | str | Path,
    frequency_hz: ArrayLike | None = None,
    *,
    width: Width = "finite",
) -> Result:
    """What the procedure would read without range correction, at the setup's ranges and planned angles."""
    from labmts.acquisition.plan import make_plan  # here, to keep the analysis out of a plain prediction
    from labmts.workflows.comparing import as_measured, predict_in_chamber, with_sample_from

    design = as_finished_design(design)
    setup = with_sample_from(as_setup(setup), design)
    angle_deg = np.sort(make_plan(setup).angles_deg)
    design, differences = as_measured(design, setup)
    result = predict_in_chamber(design, setup, _or_band(design, frequency_hz), angle_deg, width=width)
    warnings = (IN_CHAMBER_WARNING, *differences, *result.warnings)
    return replace(result.as_result(), name="Predicted in the chamber", warnings=warnings)


predict_reading = predict_as_measured  # its released name
