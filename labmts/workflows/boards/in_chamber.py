"""A design swept in a model of the chamber: what the horns would record, and what the analysis would read."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

from labmts import mom
from labmts.analysis.board_model import NEARBY, BoardModel
from labmts.analysis.calibration.horn import covered, span_text
from labmts.analysis.pipeline import analyze_run
from labmts.analysis.radar import HornPositions, link_of, listed_as_diagonal
from labmts.model.arrays import Bools, Floats
from labmts.model.board.cell import TableCell
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.horn import Horn
from labmts.model.radiation import ideal_rcs_m2
from labmts.model.result import Analysis
from labmts.model.settings.processing import AnalysisSettings, UncertaintySettings, Width, is_finite
from labmts.model.setup import Geometry, Placement, Sample, Setup
from labmts.model.sweep import Run, Sweep
from labmts.model.tables import required
from labmts.mom.progress import Progress

# A sweep in the chamber costs two solutions a frequency, and what is wanted of it varies slowly.
MOST_FREQUENCIES = {"finite": 51, "infinite": 161}
_COARSEST_STEP, _MOST_STEPS = NEARBY / 2, 100
_ANOTHER_BOARD = 0.02
_NO_NOISE = UncertaintySettings(noise_db=-400)


@lru_cache(maxsize=4)
def _sweep(
    design: Design,
    geometry: Geometry,
    horn: Horn,
    axes: tuple[bytes, ...],
    width: Width,
    copper: mom.Copper | None,
    progress: Progress | None,
) -> Sweep:
    frequency_hz, angle_deg = map(np.frombuffer, axes[:2])
    diagonal = np.frombuffer(axes[2], dtype=bool)
    response = mom.BoardResponse(
        design, frequency_hz, width=width, keep=False, copper=copper, progress=progress
    )
    s21 = np.empty((len(frequency_hz), len(angle_deg)), dtype=complex)
    passes: dict[Placement, Bools] = {"main": ~diagonal, "diagonal": diagonal}
    used = {placement: columns for placement, columns in passes.items() if columns.any()}
    links = [
        link_of(geometry, placement, horn, frequency_hz, np.zeros_like(frequency_hz)) for placement in used
    ]
    if not is_finite(width):
        links = [replace(link, aperture=None) for link in links]
    for lit, columns in zip(response.swept(links), used.values(), strict=True):
        s21[:, columns] = lit.s21(angle_deg[columns])
    return Sweep(frequency_hz, angle_deg, s21, diagonal, warnings=response.warnings)


def sweep_in_chamber(
    design: Design,
    setup: Setup,
    frequency_hz: Floats,
    angle_deg: Floats,
    diagonal: Bools | None = None,
    width: Width = "finite",
    copper: mom.Copper | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """The S21 that horns of 0 dBi would record from this board at the setup's ranges. The last few are kept.

    The infinite width goes with Gaussian beams, and the finite one with the horns' apertures.
    """
    geometry = required(setup.geometry, "[geometry]", "A prediction in the chamber")
    if diagonal is None:
        diagonal = listed_as_diagonal(geometry, angle_deg)
    axes = (np.asarray(frequency_hz, float), np.asarray(angle_deg, float), np.asarray(diagonal, bool))
    return _sweep(
        design, geometry, setup.horn, tuple(axis.tobytes() for axis in axes), width, copper, progress
    )


def read_uncorrected(sweep: Sweep, setup: Setup) -> Analysis:
    """What the paper's procedure makes of such a sweep."""
    geometry = setup.geometry and setup.geometry.model_copy(update={"lean_deg": 0.0})
    settings = AnalysisSettings(gate="off", range_correction="off")
    plain = setup.model_copy(update={"analysis": settings, "geometry": geometry})
    result = analyze_run(Run(sweep, plain), gain=0.0, uncertainty=False)
    return replace(result, gain=None, warnings=sweep.warnings)


def thinned_hz(frequency_hz: Floats, most: int) -> Floats:
    rows = np.linspace(0, len(frequency_hz) - 1, most).round().astype(int)
    return frequency_hz[np.unique(rows)]


def _model_frequencies_hz(design: Design, measured_hz: Floats) -> Floats:
    """The measured ones, thinned, if they are close enough and span enough; or else a set that does."""
    frequency_hz = thinned_hz(measured_hz, MOST_FREQUENCIES["finite"])
    low_hz, high_hz = frequency_hz[[0, -1]]
    lacking = max(4 * NEARBY - math.log(high_hz / low_hz), 0)
    low_hz, high_hz = low_hz * math.exp(-lacking / 2), high_hz * math.exp(lacking / 2)
    if isinstance(design.cell, TableCell):
        table_hz = design.cell.frequency_hz
        if not covered(table_hz, measured_hz, tolerance=1e-9).any():
            raise InputError(f"its cell table covers only {span_text(table_hz)}.")
        low_hz, high_hz = np.clip([low_hz, high_hz], table_hz[0], table_hz[-1])
    steps = min(math.ceil(math.log(high_hz / low_hz) / _COARSEST_STEP), _MOST_STEPS)
    if (low_hz, high_hz) == (frequency_hz[0], frequency_hz[-1]) and len(frequency_hz) > steps:
        return frequency_hz
    return np.geomspace(low_hz, high_hz, steps + 1)


@lru_cache(maxsize=4)
def _model(
    design: Design, sample: Sample, geometry: Geometry, horn: Horn, axes: tuple[bytes, ...]
) -> BoardModel:
    sweep = _sweep(design, geometry, horn, axes, "finite", None, None)
    tables = {"sample": sample, "geometry": geometry, "horn": horn, "uncertainty": _NO_NOISE}
    setup = Setup().model_copy(update=tables | {"analysis": AnalysisSettings(range_correction="on")})
    reading = analyze_run(Run(sweep, setup), gain=0.0, uncertainty=False)
    if not (reading.range_corrected and reading.uncorrected) or reading.power_efficiency is None:
        raise InputError("its own sweep in this chamber cannot be range-corrected.")
    truth = mom.predict(design, sweep.frequency_hz, sweep.angle_deg, width="finite")
    area_m2 = design.board.length_mm * design.board.width_mm / 1e6
    ideal_m2 = ideal_rcs_m2(sweep.frequency_hz, area_m2, design.goal.tx_deg, design.goal.target_deg)
    return BoardModel(truth.as_result(), reading.as_result(), reading.uncorrected, ideal_m2)


def board_model(design: Design, setup: Setup, horns: HornPositions) -> BoardModel:
    """`design`, with the sample's goal, as that bench would read it. InputError says why it cannot."""
    if not is_finite(setup.analysis.width):
        raise InputError("--width infinite leaves the strips' ends out of it.")
    board, sample = design.board, setup.sample
    sizes = {"length_mm": board.length_mm, "width_mm": board.width_mm}
    if any(abs(size / getattr(sample, key) - 1) > _ANOTHER_BOARD for key, size in sizes.items()):
        raise InputError("it is not of the sample's size.")
    axes = (_model_frequencies_hz(design, horns.frequency_hz), horns.angle_deg, horns.diagonal)
    like_design = Sample(**sizes, target_deg=design.goal.target_deg)
    geometry = required(setup.geometry, "[geometry]", "Range correction")
    return _model(design, like_design, geometry, setup.horn, tuple(axis.tobytes() for axis in axes))
