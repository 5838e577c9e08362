"""Predict what a design does."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from labmts import mom
from labmts.design.layout import draw_board
from labmts.formats.config import as_design, as_setup
from labmts.model.arrays import Floats
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.result import Result
from labmts.model.settings.processing import Width
from labmts.model.setup import Setup
from labmts.model.turning import NO_EFFICIENCIES
from labmts.mom.interpolation import as_frequencies
from labmts.mom.progress import Progress

BAND_POINTS = 97
_LEAST_ETCH_UM = 0.1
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


def _as_solved(
    design: Design, copper: bool, etch_um: float | None
) -> tuple[Design, mom.Copper | None, list[str]]:
    """The design with that etch, its copper if that is to be solved, and warnings."""
    warnings = []
    if copper and not design.strips.count:
        raise InputError("The design has no strips, so it has no copper to solve: leave out --copper.")
    if copper and not isinstance(design.cell, GeometricCell):
        artwork = draw_board(design)
        design = artwork.as_built
        warnings.append("This is the copper that `labmts layout` draws for the design by default.")
        warnings += [text for text in artwork.warnings if text not in artwork.cell.warnings]
    elif copper and not _is_laid_out(design):
        warnings.append(
            "The capacitors are solved at the design's exact sizes, which a layout rounds to its grid. To "
            "check the board that will be made, run `labmts layout` and solve its as-built.toml."
        )
    if etch_um is not None:
        if not isinstance(design.cell, GeometricCell):
            raise InputError(
                f"The design's {design.cell.model} cell has no geometry to etch: add --copper, or give the "
                "as-built.toml that `labmts layout` writes."
            )
        if 0 < abs(etch_um) < _LEAST_ETCH_UM:
            warnings.append(f"An etch of {etch_um:g} µm changes almost nothing: is it in mm?")
        design = design.as_made(etch_um=etch_um)
    return design, mom.Copper.of(design) if copper else None, warnings


def _is_laid_out(design: Design) -> bool:
    """A layout's sizes are whole micrometres, but for the compensation."""
    sizes_um = 1e3 * np.array(design.drawn_mm()) - np.array([[2], [-2]]) * design.fabrication.compensation_um
    return bool(np.allclose(sizes_um, sizes_um.round(), rtol=0, atol=0.15))


def _name(start: str, design: Design, copper: bool) -> str:
    etch_um = design.fabrication.net_etch_um
    etch = f", {abs(etch_um):g} µm {'over' if etch_um > 0 else 'under'}-etched" if etch_um else ""
    return start + ", full-wave copper" * copper + etch


def predict(
    design: Design | str | Path,
    frequency_hz: ArrayLike | None = None,
    *,
    width: Width = "finite",
    copper: bool = False,
    etch_um: float | None = None,
    progress: Progress | None = None,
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
    copper
        Solve the drawn capacitors in full wave, in place of homogenised strips. A design whose cell has no
        geometry is laid out first.
    etch_um
        Taken off every edge of the artwork, in µm, in place of `fabrication.etch_um`. A negative etch leaves
        more copper.
    progress
        Is called with a step's name, the number of its parts that are done, and their total.

    Returns
    -------
    Prediction
        A `Result`, with patterns in dB, the beam's angle in degrees and efficiencies as fractions, and the
        currents. With a finite width, `width_effects` holds the infinite board's result, where the power
        goes, and the pattern across the plane of the sweep.

    Raises
    ------
    InputError
        If the design has no reactances, or a frequency, the mesh or the etch is out of range.
    """
    design, drawn, warnings = _as_solved(as_finished_design(design), copper, etch_um)
    result = mom.predict(design, _or_band(design, frequency_hz), width=width, copper=drawn, progress=progress)
    return replace(result, name=_name(result.name, design, copper), warnings=(*warnings, *result.warnings))


def predict_as_measured(
    design: Design | str | Path,
    setup: Setup | str | Path,
    frequency_hz: ArrayLike | None = None,
    *,
    width: Width = "finite",
    copper: bool = False,
    etch_um: float | None = None,
    progress: Progress | None = None,
) -> Result:
    """What the procedure would read without range correction, at the setup's ranges and planned angles."""
    from labmts.acquisition.planning.plan import (
        make_plan,  # here, to keep the analysis out of a plain prediction
    )
    from labmts.workflows.analysis.comparing import as_measured, with_sample_from
    from labmts.workflows.boards.in_chamber import read_uncorrected, sweep_in_chamber

    design, drawn, notes = _as_solved(as_finished_design(design), copper, etch_um)
    setup = with_sample_from(as_setup(setup), design)
    angle_deg = np.sort(make_plan(setup).angles_deg)
    design, differences = as_measured(design, setup)
    frequency_hz = _or_band(design, frequency_hz)
    sweep = sweep_in_chamber(
        design, setup, frequency_hz, angle_deg, width=width, copper=drawn, progress=progress
    )
    result = read_uncorrected(sweep, with_sample_from(setup, design))
    warnings = (
        IN_CHAMBER_WARNING,
        *[NO_EFFICIENCIES] * setup.sample_turns,
        *notes,
        *differences,
        *result.warnings,
    )
    return replace(
        result.as_result(), name=_name("Predicted in the chamber", design, copper), warnings=warnings
    )


predict_reading = predict_as_measured  # its released name
