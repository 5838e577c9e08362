"""The paper's recipe, as a baseline, on the same model and adjoint gradient as the default search.

A round has 20 starts. Each is a genetic algorithm of 20 generations and about 4,000 evaluations, then a
descent on the mean efficiency at steps of 2% of the centre frequency. The best 10 then descend on the minimum
at steps of 0.5%. All of it works in the reactances themselves. Rounds repeat until the budget is spent.
"""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import OptimizeResult, minimize

from labmts.design.objective import Objective
from labmts.design.options import SearchOptions
from labmts.design.search import Found, Objectives, Search
from labmts.design.strip_model import StripModel
from labmts.design.workers import ShouldStop
from labmts.model.arrays import Floats

STARTS, PURSUED = 20, 10
GENERATIONS, POPULATION, ELITE, CROSSED = 20, 200, 10, 152
DESCENT_STEPS = 500


def objectives(model: StripModel, options: SearchOptions) -> Objectives:
    steps = len(model.frequency_hz) - 1
    sparse = np.unique(np.linspace(0, steps, steps // 8 + 2 - (steps % 8 == 0)).round().astype(int))
    mean, minimum = Objective.of(model, sparse), Objective.of(model, slice(None, None, 2))
    return {
        "mean": replace(mean, efficiency=options.objective, sharpness=-1),
        "minimum": replace(minimum, efficiency=options.objective, sharpness=500),
    }


def _evolve(objective: Objective, rng: np.random.Generator, should_stop: ShouldStop) -> Found:
    """Rank selection, an elite, uniform crossover and a shrinking Gaussian mutation."""
    tuning, strips = objective.tuning, objective.network.drive.shape[1]
    low, high = tuning.range_ohm

    def score(boards: Floats) -> Floats:
        return np.array([objective.at(tuning.position(board)).value for board in boards])

    boards = rng.uniform(low, high, (POPULATION, strips))
    values, evaluations = score(boards), POPULATION
    chance = 1 / np.sqrt(np.arange(1, POPULATION + 1))
    for generation in range(GENERATIONS):
        if should_stop():
            break
        order = np.argsort(-values)
        mothers, fathers = boards[rng.choice(order, (2, POPULATION - ELITE), p=chance / chance.sum())]
        children = np.where(rng.random(mothers.shape) < 0.5, mothers, fathers)
        spread_ohm = 0.1 * (high - low) * (1 - generation / GENERATIONS)
        children[CROSSED:] = np.clip(rng.normal(mothers[CROSSED:], spread_ohm), low, high)
        boards = np.concatenate([boards[order[:ELITE]], children])
        values = np.concatenate([values[order[:ELITE]], score(children)])
        evaluations += len(children)
    return Found(tuning.position(boards[np.argmax(values)]), float(values.max()), evaluations)


def _descend(name: str, position: Floats, landscapes: Objectives, should_stop: ShouldStop) -> Found:
    objective = landscapes[name]
    tuning = objective.tuning

    def cost(reactance_ohm: Floats) -> tuple[float, Floats]:
        point = objective.at(tuning.position(reactance_ohm))
        return -point.value, -point.gradient()

    def check(intermediate_result: OptimizeResult) -> None:
        if should_stop():
            raise StopIteration

    result = minimize(
        cost,
        tuning.reactance_ohm(position),
        jac=True,
        method="L-BFGS-B",
        bounds=[tuning.range_ohm] * len(position),
        callback=check,
        options={"maxiter": DESCENT_STEPS, "gtol": 1e-8},
    )
    return Found(tuning.position(result.x), -float(result.fun), int(result.nfev))


def _start(seed: int, landscapes: Objectives, should_stop: ShouldStop) -> Found:
    evolved = _evolve(landscapes["mean"], np.random.default_rng(seed), should_stop)
    found = _descend("mean", evolved.position, landscapes, should_stop)
    return replace(found, evaluations=evolved.evaluations + found.evaluations)


def search_by_paper_recipe(search: Search, rng: np.random.Generator) -> list[Floats]:
    """The best position found. A round's starts may use 80% of what is left of the budget."""
    best: Found | None = None
    while best is None or search.progress < 1:
        until = 1 - 0.2 * (1 - min(search.progress, 1))
        seeds = rng.integers(2**32, size=STARTS).tolist()
        starts: list[Found] = []
        for found in search.outcomes((partial(_start, seed) for seed in seeds), until):
            starts = sorted([*starts, found], key=lambda start: -start.value)
            search.offer(best or starts[0])
        for found in search.outcomes(partial(_descend, "minimum", s.position) for s in starts[:PURSUED]):
            best = found if best is None or found.value > best.value else best
            search.offer(best)
    return [best.position]
