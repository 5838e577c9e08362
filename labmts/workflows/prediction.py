"""Predict what a design does."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from labmts import mom
from labmts.formats.config import as_design
from labmts.model.design import Design
from labmts.model.errors import InputError

BAND_POINTS = 97


def as_finished_design(design: Design | str | Path) -> Design:
    """The design, which must have its reactances."""
    loaded = as_design(design)
    try:
        loaded.reactance_ohm  # noqa: B018 - raises if they are missing
    except InputError as error:
        raise InputError(str(error) if loaded is design else f"{design}: {error}") from None
    return loaded


def predict(design: Design | str | Path, frequency_hz: ArrayLike | None = None) -> mom.Prediction:
    """Patterns, efficiencies and currents; by default at 97 frequencies across the goal's band."""
    design = as_finished_design(design)
    if frequency_hz is None:
        frequency_hz = np.unique(np.linspace(*design.goal.band_hz, BAND_POINTS))
    return mom.predict(design, frequency_hz)
