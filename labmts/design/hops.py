"""The default search: a shrinking population of local optima, crossed and disturbed along the board.

Strips interact mostly with their neighbours, so a good stretch of one board is likely to be good in another,
and a change to a few strips can be judged by relaxing only those around it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from labmts.design.descent import climb
from labmts.design.objective import Objective, Point
from labmts.design.options import SearchOptions
from labmts.design.search import Found, Objectives, Search, Task
from labmts.design.strip_model import StripModel
from labmts.design.workers import ShouldStop
from labmts.model.arrays import Floats

_STARTS_UNTIL, _COARSE_UNTIL = 0.05, 0.75
_LONGEST_LOCAL_CHANGE, _MARGIN = 14, 3
_LOOK_BACK = 5


def blur_ohm(model: StripModel, scatter: float) -> float:
    """The loss that blunts a resonance about as much as that share of scatter does."""
    return 1.75 * scatter * abs(model.inductive_ohm)


def objectives(model: StripModel, options: SearchOptions) -> Objectives:
    """The search's three landscapes, from the smoothest to the truest.

    A new board first climbs towards a high mean total efficiency: that cannot be gained by absorbing power,
    so it stays clear of the sharp, lossy resonances among which most poor optima lie. Scatter blurs a
    resonance much as loss does, so a design for tolerance searches with added loss, and only then on
    imperfect boards, which cost many times more.
    """
    coarse = replace(Objective.of(model, slice(None, None, 6)), efficiency=options.objective, sharpness=30)
    fine = replace(Objective.of(model, slice(None, None, 3)), efficiency=options.objective, sharpness=120)
    start = replace(coarse, efficiency="total", sharpness=3)
    if options.scatter_percent:
        rng, scatter = np.random.default_rng(options.seed), options.scatter_percent / 100
        fine = replace(coarse, sharpness=20).with_scatter_by_case(scatter, 12, rng)
        coarse = replace(coarse, sharpness=20, extra_loss_ohm=blur_ohm(model, scatter))
    return {"start": start, "coarse": coarse, "fine": fine}


def relax(
    start: Point, should_stop: ShouldStop, tolerance: float = 5e-5, steps: int = 100, hope: float = -np.inf
) -> Found:
    """Climb, but give up once the recent rate of gain could not bring the value to `hope`."""
    point, values = start, [start.value]
    for point in climb(start, tolerance):
        values.append(point.value)
        recent_gain = point.value - values[-1 - _LOOK_BACK] if len(values) > _LOOK_BACK + 1 else np.inf
        if len(values) > steps or point.value + 3 * recent_gain < hope or should_stop():
            break
    return Found(point.position, point.value, len(values))


def _settle(names: tuple[str, ...], position: Floats, landscapes: Objectives, stop: ShouldStop) -> Found:
    evaluations = 0
    for name in names:
        start = landscapes[name].at(position)
        found = relax(start, stop, 3e-4, 40) if name == "start" else relax(start, stop)
        position, evaluations = found.position, evaluations + found.evaluations
    return replace(found, evaluations=evaluations)


def fresh_start(landscapes: Objectives, rng: np.random.Generator) -> Task:
    """From a nearly uniform sheet close to resonance, which does better than a random or graded one."""
    bounds, strips = landscapes["fine"].tuning.bounds, landscapes["fine"].network.drive.shape[1]
    position = np.clip(rng.normal(rng.uniform(-0.15, 0.3), 0.15, strips), *bounds)
    return partial(_settle, ("start", "coarse"), position)


def _hop(name: str, parent: Found, position: Floats, landscapes: Objectives, stop: ShouldStop) -> Found:
    """Relax a changed board: first around the change alone, then, if that is promising, as a whole."""
    objective, evaluations = landscapes[name], 0
    changed = np.flatnonzero(position != parent.position)
    if not changed.size:
        return replace(parent, evaluations=1)
    near = np.abs(np.arange(len(position))[:, None] - changed).min(axis=1) <= _MARGIN
    if changed[-1] - changed[0] < _LONGEST_LOCAL_CHANGE and not near.all():
        window = objective.holding(np.flatnonzero(~near), position)
        local = relax(window.at(position[near]), stop, 2e-4, 30, parent.value - 0.03)
        position, evaluations = position.copy(), local.evaluations
        position[near] = local.position
        if local.value < parent.value - 0.025 or np.abs(position - parent.position).max() < 0.12:
            return replace(parent, evaluations=evaluations)
    found = relax(objective.at(position), stop, hope=parent.value - 0.01)
    return replace(found, evaluations=evaluations + found.evaluations)


def _changed(
    position: Floats, other: Floats, bounds: tuple[float, float], rng: np.random.Generator
) -> Floats:
    """One random move on a copy of `position`; `other` is another member of the population."""
    count, child = len(position), position.copy()
    length = int(rng.integers(3, 13))
    first = int(rng.integers(1 - length, count))
    short = slice(max(first, 0), first + length)
    long = slice(*np.sort(rng.choice(count + 1, 2, replace=False)))
    strip, size = int(rng.integers(count)), len(child[short])
    match rng.integers(13):
        case 0:
            child[short] = rng.normal(0.05, 0.35, size)
        case 1:
            child[short] = rng.normal(np.median(child[short]), 0.1, size)
        case 2:
            child[short] = np.roll(position[short], rng.choice([-1, 1]))
        case 3:
            child[short] = position[short][::-1]
        case 4:
            child[short] = np.roll(other, strip)[short]
        case 5:
            child[strip : strip + 2] = position[strip : strip + 2][::-1]
        case 6:
            child[strip] = rng.uniform(*bounds)
        case 7:
            child[long] = np.roll(position, rng.choice([-2, -1, 1, 2]))[long]
        case 8:
            child[short] = other[short]
        case 9:
            child[long] = other[long]
        case 10:
            child[:strip] = other[:strip]
        case 11:  # a strip at either limit is far from resonance, and no descent leads from one to the other
            idle = np.flatnonzero((position <= bounds[0]) | (position >= bounds[1]))
            strip = int(rng.choice(np.append(idle, strip)))
            child[strip] = bounds[0] if position[strip] > rng.uniform(*bounds) else bounds[1]
        case _:
            child[strip:] = other[strip:]
    return np.clip(child, *bounds)


class Population:
    """Local optima, the best first. Of two that differ in only a few strips, the better alone is kept."""

    def __init__(self) -> None:
        self.members: list[Found] = []

    def add(self, found: Found) -> None:
        if not np.isfinite(found.value) and self.members:
            return
        few = len(found.position) // 16
        alike = [old for old in self.members if np.sum(np.abs(old.position - found.position) > 0.25) <= few]
        if all(found.value > old.value for old in alike):
            self.members = [old for old in self.members if old not in alike] + [found]
            self.members.sort(key=lambda member: -member.value)


def search_by_hops(
    search: Search, landscapes: Objectives, rng: np.random.Generator, given: Floats | None
) -> list[Floats]:
    """The best few positions found, the best first."""
    bounds = landscapes["fine"].tuning.bounds

    def starts() -> Iterator[Task]:
        if given is not None:
            yield partial(_settle, ("coarse",), np.clip(given, *bounds))
        while True:
            yield fresh_start(landscapes, rng)

    def hops(name: str, largest: int) -> Iterator[Task]:
        while True:
            members = population.members
            del members[max(2, round(largest * (1 - search.progress))) :]
            parent, other = (members[index] for index in rng.integers(len(members), size=2))
            for _ in range(10):
                position = _changed(parent.position, other.position, bounds, rng)
                if np.abs(position - parent.position).max() > 0.1:
                    break
            yield partial(_hop, name, parent, position)

    def absorb(tasks: Iterator[Task], until: float) -> None:
        for found in search.outcomes(tasks, until):
            population.add(found)
            search.offer(population.members[0])

    population = Population()
    absorb(starts(), _STARTS_UNTIL)
    largest = int(np.clip(2.5 * np.sqrt(search.evaluations / 100), 4, 64))
    absorb(hops("coarse", largest), _COARSE_UNTIL)
    if search.progress < 1:
        survivors, population = population.members, Population()
        absorb((partial(_settle, ("fine",), member.position) for member in survivors), 1.0)
        absorb(hops("fine", largest), 1.0)
    return [member.position for member in population.members[:2]]
