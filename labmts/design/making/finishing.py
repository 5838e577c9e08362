"""The last steps of a design for fabrication: a polish over every corner, and the etching grid."""

import math
from dataclasses import replace

import numpy as np

from labmts.design.hops import relax
from labmts.design.making.boards import Boards, Tolerances
from labmts.design.making.landscapes import POWER_WEIGHT
from labmts.design.objective import Objective, Tuning
from labmts.design.options import SearchOptions
from labmts.design.search import Found
from labmts.design.strip_model import MODEL_LIMIT_BYTES
from labmts.design.workers import ShouldStop
from labmts.model.arrays import Floats, Indices
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Departure
from labmts.model.errors import InputError

_CASES = 1200
_EDGE_COPIES = 4
_SHARPNESS = 80
_STEPS = (12, 6)
_BATCHES = 4
_MOST_LOST_TO_GRID = 0.02


def _cases(tolerances: Tolerances, points: int, thinning: int) -> list[tuple[Departure, Indices]]:
    """The corners take turns at the frequencies within the band.

    A board most often fails at an edge of the band, so the extremes have those several times over, and each
    copy will have a scatter of its own.
    """
    errors, edges = list(dict.fromkeys(tolerances.extremes + tolerances.corners)), [0, points - 1]
    step = 2 * thinning
    return [
        (error, np.r_[edges * (_EDGE_COPIES if n < 2 else 1), 1 + n % step : points - 1 : step])
        for n, error in enumerate(errors)
    ]


def _objective(boards: Boards, tolerances: Tolerances, options: SearchOptions, board: Design) -> Objective:
    """Every corner with its scatter, on endless strips or with `board`'s ends or both, as `options` say."""
    thinning = math.ceil(32 * boards.model.network.impedance.nbytes / MODEL_LIMIT_BYTES)
    cases = _cases(tolerances, len(boards.frequency_hz), thinning)
    endless = not options.descends and (options.width == "infinite" or board.strips.end_factor == 1)
    objective = boards.objective(
        cases, endless=endless, finite=None if options.width == "infinite" else board
    )
    objective = replace(
        objective, efficiency=options.objective, sharpness=_SHARPNESS, power_weight=POWER_WEIGHT
    )
    if not options.scatter_percent:
        return replace(objective, sharpness=4 * _SHARPNESS)
    most = min(_CASES / len(objective), MODEL_LIMIT_BYTES / 4 / objective.network.impedance.nbytes)
    rng = np.random.default_rng([options.seed, 1])
    return objective.with_scatter_by_case(options.scatter_percent / 100, 2 * max(round(most / 2), 1), rng)


def _on_grid(
    objective: Objective, position: Floats, board: Design, grid_mm: float, stop: ShouldStop
) -> Design:
    """`board` with reactances that the layout need not round, unless that would cost much.

    The strips that the grid moves furthest are rounded first, and the others then make up for them.
    """
    tuning, cell = objective.tuning, board.cell
    if not isinstance(cell, GeometricCell):
        return tuning.board(board, position)
    try:
        choices_ohm = cell.family.on_grid(grid_mm).reactance_ohm
    except InputError:
        return tuning.board(board, position)
    choices, rounded = tuning.position(choices_ohm), position.copy()

    def nearest() -> Indices:
        return np.abs(choices - rounded[:, None]).argmin(axis=1)

    coarsest_first = np.argsort(-np.abs(np.gradient(choices))[nearest()], kind="stable")
    for count in np.unique(np.linspace(0, len(position), _BATCHES + 1).astype(int)[1:]):
        held, free = np.sort(coarsest_first[:count]), np.sort(coarsest_first[count:])
        rounded[held] = choices[nearest()[held]]
        if free.size:
            rounded[free] = relax(objective.holding(held, rounded).at(rounded[free]), stop, 5e-5, 3).position
    if objective.at(position).value - objective.at(rounded).value > _MOST_LOST_TO_GRID:
        return tuning.board(board, position)
    return board.with_reactances(choices_ohm[nearest()].round(4).clip(*tuning.range_ohm))


def finish(
    boards: Boards,
    tolerances: Tolerances,
    options: SearchOptions,
    board: Design,
    starts: list[Floats],
    should_stop: ShouldStop,
) -> Design:
    """The best of `starts` once polished, with `board`'s end loads.

    The ends are solved again after the first steps, which move the board furthest.
    """
    tuning = Tuning.of(boards.model)

    def polished(position: Floats, steps: int) -> tuple[Objective, Found]:
        objective = _objective(boards, tolerances, options, tuning.board(board, position))
        return objective, relax(objective.at(position), should_stop, 1e-4, steps)

    first = (polished(start, _STEPS[0]) for start in starts)
    objective, found = max(first, key=lambda pair: pair[1].value)
    if not should_stop():
        objective, found = polished(found.position, _STEPS[1])
    return _on_grid(objective, found.position, board, options.grid_mm, should_stop)
