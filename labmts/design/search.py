"""What both search methods share: the budget, and tasks whose outcomes arrive in a fixed order."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from labmts.design.objective import Objective
from labmts.design.workers import ShouldStop, Workers
from labmts.model.arrays import Floats


@dataclass(frozen=True, eq=False)
class Found:
    """Where a task ended, the objective's value there, and the evaluations that it took."""

    position: Floats
    value: float
    evaluations: int


Objectives: TypeAlias = Mapping[str, Objective]
Task: TypeAlias = Callable[[Objectives, ShouldStop], Found]


class Search:
    """Keeps `in_flight` tasks running, and gives their outcomes in the order in which they were asked for.

    Tasks are drawn from their iterator only as outcomes are taken, so each may depend on all but the last
    `in_flight` outcomes. What it sees never depends on timing or on the number of workers.
    """

    def __init__(
        self,
        workers: Workers[Objectives],
        in_flight: int,
        progress: Callable[[int], float],
        offer: Callable[[Found, int], None],
    ) -> None:
        self._workers, self._in_flight, self._progress = workers, in_flight, progress
        self._offer = offer
        self.evaluations = 0

    @property
    def progress(self) -> float:
        """The share of the budget that is spent; 1 or more once the operator has asked for a stop."""
        return self._progress(self.evaluations)

    def offer(self, leader: Found) -> None:
        """Name the board to show, and to keep if the search is interrupted."""
        self._offer(leader, self.evaluations)

    def outcomes(self, tasks: Iterable[Task], until: float = 1.0) -> Iterator[Found]:
        """At least one outcome, then more until the tasks run out or `progress` reaches `until`."""
        waiting: deque[Callable[[], Found]] = deque()
        tasks = iter(tasks)
        while True:
            while len(waiting) < self._in_flight and (task := next(tasks, None)):
                waiting.append(self._workers.submit(task))
            if not waiting:
                return
            found = waiting.popleft()()
            self.evaluations += found.evaluations
            yield found
            if self.progress >= until:
                self._workers.drop_waiting()
                return
