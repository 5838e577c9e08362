"""From a goal to reactances: search a quick model, polish, then judge by the full one."""

import time
import timeit
from collections.abc import Callable
from dataclasses import dataclass, replace
from threading import Event

import numpy as np
from threadpoolctl import threadpool_limits

from labmts import mom
from labmts.design import finite_descent, hops, paper_recipe
from labmts.design.making import finishing, landscapes
from labmts.design.making.boards import Boards, Tolerances
from labmts.design.objective import Objective, Tuning
from labmts.design.options import DEFAULT_SECONDS, SearchOptions
from labmts.design.search import Found, Objectives, Search
from labmts.design.strip_model import StripModel, search_grid_hz, strip_model
from labmts.design.tolerance import YieldReport, monte_carlo
from labmts.design.workers import LOST_WORKER_WARNING, Workers, usable_cores
from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import EXACT
from labmts.model.errors import InputError, Stopped
from labmts.model.shown import Shown
from labmts.mom.mesh import mesh_of
from labmts.mom.reduction import check_size

_IN_FLIGHT = 16
_REPORT_EVERY_S = 0.25
_DESCENT_SHARE = 0.25
_TRIALS = 100
# What follows the search, in evaluations of the quick model: the polish, and the figures that are reported.
_AFTER_EXACT, _POLISH_FOR_TOLERANCE, _REPORT_OF_TOLERANCE = 450, 1400, 2500
_FEW_EVALUATIONS_A_STRIP = 50


@dataclass(frozen=True, eq=False)
class Progress:
    """The leading board so far, by the quick model.

    `efficiency` is the objective's, against frequency. In a design for corners it is that of the worst one.
    """

    fraction: float
    elapsed_s: float
    evaluations: int
    design: Design
    frequency_hz: Floats
    efficiency: Floats

    @property
    def worst(self) -> float:
        return float(self.efficiency.min())


@dataclass(frozen=True, eq=False)
class Optimised(Shown):
    """`prediction` is the full model's, on twice as many frequencies as the search and polish saw."""

    design: Design
    prediction: mom.Prediction
    evaluations: int
    elapsed_s: float
    stopped: bool
    tolerance: YieldReport | None = None


class _Run:
    """One search's clock, budget and leading board."""

    def __init__(
        self,
        design: Design,
        options: SearchOptions,
        on_progress: Callable[[Progress], None] | None,
        stop: Event,
        clock: Callable[[], float],
    ) -> None:
        self.design, self.options, self.stop = design, options, stop
        self._on_progress, self._clock, self._began = on_progress, clock, clock()
        self.tolerances = Tolerances() if options.method == "paper" else Tolerances.of(design)
        self.for_tolerance = bool(self.tolerances or options.scatter_percent)
        self.boards = Boards(
            design, search_grid_hz(design)[:: 2 if self.tolerances else 1]
        )  # corners interleave
        self.model = self.boards.model
        self.objective = replace(Objective.of(self.model), efficiency=options.objective)
        self.leader: Found | None = None
        self.evaluations = 0
        self.warnings = self.tolerances.warnings
        self._landscapes, self._shown = self._search_objectives(), self.objective
        if self.tolerances:
            cases = [(error, slice(None)) for error in (EXACT, *self.tolerances.extremes)]
            self._shown = replace(self.boards.objective(cases), efficiency=options.objective)
        self._reported_s = -np.inf
        self._search_began_s = self.elapsed_s
        middle = np.zeros(design.strips.count)
        evaluation_s = min(timeit.repeat(lambda: self.objective.at(middle), timer=clock, repeat=5, number=1))
        self._seconds = seconds = options.seconds or DEFAULT_SECONDS
        if self.for_tolerance:
            evaluation_s *= len(search_grid_hz(design)) / len(self.objective)
            polish = _POLISH_FOR_TOLERANCE * (1 + 0.5 * options.refine + 0.5 * options.load_ends)
            finishing_s = evaluation_s * (polish + _REPORT_OF_TOLERANCE)
        else:
            finishing_s, seconds = (
                evaluation_s * _AFTER_EXACT,
                seconds * (1 - _DESCENT_SHARE * options.descends),
            )
        self._search_s = max(seconds - self._search_began_s - finishing_s, seconds / 4)

    def _search_objectives(self) -> Objectives:
        if self.tolerances:
            return landscapes.objectives(self.boards, self.tolerances, self.options)
        return (paper_recipe if self.options.method == "paper" else hops).objectives(self.model, self.options)

    @property
    def elapsed_s(self) -> float:
        return self._clock() - self._began

    def progress(self, evaluations: int) -> float:
        if self.stop.is_set():
            return 1.0
        if self.options.evaluations:
            return evaluations / self.options.evaluations
        return (self.elapsed_s - self._search_began_s) / self._search_s

    def should_stop(self) -> bool:
        """The clock never cuts short the first task, so that even the shortest search ends at an optimum."""
        timed = not self.options.evaluations and self.leader is not None
        return self.stop.is_set() or (timed and self.progress(self.evaluations) >= 1)

    def offer(self, leader: Found, evaluations: int) -> None:
        self.leader, self.evaluations = leader, evaluations
        if self._on_progress and self.elapsed_s - self._reported_s >= _REPORT_EVERY_S:
            self._reported_s = self.elapsed_s
            board = self.objective.tuning.board(self.design, leader.position)
            frequency_hz = self.model.frequency_hz
            efficiency = self._shown.at(leader.position).efficiency.reshape(-1, len(frequency_hz)).min(axis=0)
            fraction = min(self.progress(self.evaluations), 1.0)
            self._on_progress(
                Progress(fraction, self.elapsed_s, self.evaluations, board, frequency_hz, efficiency)
            )

    def finished_for_tolerance(self, starts: list[Floats]) -> Design:
        """A stop keeps what has been reached."""
        board = self.objective.tuning.board(self.design, starts[0])
        if self.options.load_ends:
            model = finite_descent.FiniteModel(board, self.model.frequency_hz[::2])
            board = finite_descent.best_ends(model, board, self.stop.is_set)
        return finishing.finish(self.boards, self.tolerances, self.options, board, starts, self.stop.is_set)

    def on_finite_board(self, board: Design) -> Design:
        """The end loads are chosen however little time is left. A stop keeps what has been reached."""
        options = self.options
        model = finite_descent.FiniteModel(board, self.model.frequency_hz[::2])
        if options.load_ends:
            board = finite_descent.best_ends(model, board, self.stop.is_set)
        deadline_s = max(self._seconds, self.elapsed_s + _DESCENT_SHARE * self._seconds / 2)

        def should_stop() -> bool:
            return self.stop.is_set() or (not options.evaluations and self.elapsed_s > deadline_s)

        return finite_descent.descend(model, board, self.objective.tuning, options.objective, should_stop)

    def search(self) -> list[Floats]:
        options, rng = self.options, np.random.default_rng(self.options.seed)
        count = min(options.workers or usable_cores(), 4 * usable_cores())
        in_flight = _IN_FLIGHT if options.evaluations else max(_IN_FLIGHT, 2 * count)
        with Workers(self._landscapes, min(count, in_flight), self.should_stop) as workers:
            search = Search(workers, in_flight, self.progress, self.offer)
            try:
                if options.method == "paper":
                    return paper_recipe.search_by_paper_recipe(search, rng)
                given = self.objective.tuning.position(self.design.reactance_ohm) if options.refine else None
                return hops.search_by_hops(search, self._landscapes, rng, given)
            except KeyboardInterrupt:
                self.stop.set()
                return [] if self.leader is None else [self.leader.position]
            finally:
                if workers.lost_a_worker and not self.stop.is_set():
                    self.warnings += (LOST_WORKER_WARNING,)


def _polish(design: Design, model: StripModel, options: SearchOptions, positions: list[Floats]) -> Floats:
    """Climb the true minimum of an exact board, on every frequency."""

    def best(objective: Objective, starts: list[Floats], tolerance: float, steps: int) -> Floats:
        objective = replace(objective, efficiency=options.objective)
        found = [hops.relax(objective.at(start), lambda: False, tolerance, steps) for start in starts]
        return max(found, key=lambda each: each.value).position

    position = best(replace(Objective.of(model), sharpness=400), positions, 1e-5, 25)
    tuning = Tuning.of(model)
    exact = strip_model(design, model.frequency_hz, tuning.reactance_ohm(position))
    return best(replace(Objective.of(exact), sharpness=2500), [position], 3e-6, 30)


def check_designable(design: Design, options: SearchOptions) -> None:
    """Raise now what `optimise` would raise about its input."""
    if not design.strips.count:
        raise InputError("strips.count is 0, so there is nothing to design: give the board some strips.")
    if options.refine and design.strips.reactance_ohm is None:
        raise InputError("The design has no strips.reactance_ohm to refine: design it without that option.")
    frequency_hz = search_grid_hz(design)
    check_size(mesh_of(design), frequency_hz[-1])
    design.cell.impedance_ohm(np.array(design.cell.reactance_range_ohm), frequency_hz)


def optimise(
    design: Design,
    options: SearchOptions,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
    keep_on_stop: bool = True,
    with_yield: bool = True,
    clock: Callable[[], float] = time.monotonic,
) -> Optimised:
    """Maximise the worst efficiency over the goal's band, for the next board that the factory makes.

    A stop or Ctrl-C keeps the best board so far, or raises Stopped if `keep_on_stop` is false. `clock`
    measures `options.seconds`.
    """
    design, options = design.compensated(), options.settled(design)
    check_designable(design, options)
    with threadpool_limits(1):
        run = _Run(design, options, on_progress, stop or Event(), clock)
        positions = [] if run.stop.is_set() else run.search()
        stopped = run.stop.is_set()
        if not positions or (stopped and not keep_on_stop):
            raise Stopped("Stopped before the search had a board to keep.")
        tuning = run.objective.tuning
        given = [np.clip(tuning.position(design.reactance_ohm), *tuning.bounds)] if options.refine else []
        if options.method == "paper":
            board = tuning.board(design, positions[0])
        elif run.for_tolerance:
            board = run.finished_for_tolerance(positions[:1] + given)
        else:
            board = tuning.board(design, _polish(design, run.model, options, positions + given))
    if options.descends and not (stopped or run.for_tolerance):
        board = run.on_finite_board(board)
    if options.descends or run.for_tolerance:
        stopped = run.stop.is_set()
        if stopped and not keep_on_stop:
            raise Stopped("Stopped before the board was finished.")
    width = options.width or "finite"
    frequency_hz = np.linspace(*design.goal.band_hz, 2 * len(search_grid_hz(design)) - 1)
    prediction = mom.predict(board, frequency_hz, width=width)
    tolerance = None
    if run.for_tolerance and with_yield:
        tolerance = monte_carlo(board, options.scatter_percent or 0.0, _TRIALS, width=width)
    if run.evaluations < _FEW_EVALUATIONS_A_STRIP * design.strips.count:
        run.warnings += (
            f"The search made only {run.evaluations:,} evaluations, so a longer one will probably find a "
            "much better board.",
        )
    prediction = replace(prediction, warnings=prediction.warnings + run.warnings)
    return Optimised(board, prediction, run.evaluations, run.elapsed_s, stopped, tolerance)
