"""What a sitting has to do in each round of a run, and a rehearsal of it."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from labmts.acquisition.planning.plan import SAME_DEG
from labmts.acquisition.planning.rounds import Round
from labmts.acquisition.planning.route import MotionRules, Route
from labmts.acquisition.planning.schedule import Start, Step, all_steps, dry_run, stranded_deg
from labmts.formats.run.records import Records, joined
from labmts.formats.run.schema import Planned
from labmts.model.errors import InputError
from labmts.model.sets.conditions import Conditions, some_cases


@dataclass(eq=False)
class Task:
    """A round, with what the run holds of it. `again_deg` are wanted anew in `again_cases`, or in all."""

    round: Round
    records: Records | None = None
    again_deg: set[float] = field(default_factory=set)
    again_cases: Collection[Conditions] | None = None

    def steps(
        self, rules: MotionRules, start: Start | None = None, *, diagonal_first: bool = False
    ) -> list[Step]:
        return all_steps(
            self.round.plan,
            self.round.rules(rules),
            self.records,
            self.again_deg,
            start or Start(),
            diagonal_first=diagonal_first,
            cases=self.round.cases,
            again_cases=self.again_cases,
        )

    def planned(self) -> Iterator[Planned]:
        for case in self.round.cases:
            for one in self.round.plan.passes:
                yield from (Planned(one.placement, angle_deg, case) for angle_deg in one.angles_deg)

    def requests(self) -> Iterator[Planned]:
        """The horns are placed on the diagonal anew for all the cases together."""
        for planned in self.planned():
            wanted = self.again_cases is None or planned.conditions in self.again_cases
            if planned.angle_deg in self.again_deg and (wanted or planned.placement == "diagonal"):
                yield planned

    @property
    def held(self) -> int:
        """How many of its angles have a trace, over all its cases."""
        return len(self.records.newest) if self.records else 0

    @property
    def measured_deg(self) -> tuple[float, ...]:
        """The angles that have a trace in every case."""
        held, cases = self.records.newest if self.records else {}, self.round.cases
        return tuple(at for at in self.round.plan.angles_deg if all((case, at) in held for case in cases))

    @property
    def newest_trace(self) -> int:
        return max(self.records.traces, default=0) if self.records else 0


def make_tasks(rounds: Sequence[Round], held: Iterable[Records] = ()) -> list[Task]:
    """The round that has the newest trace comes first, since the horns were left set for it."""
    by_case = {records.conditions: records for records in held}
    if by_case and by_case.keys() != {case for one in rounds for case in one.cases}:
        raise InputError("The run holds other cases than its setup lists: measure into a new run.")
    tasks = [Task(one, joined([by_case[case] for case in one.cases]) if by_case else None) for one in rounds]
    last = max(tasks, key=lambda task: task.newest_trace)
    return [last, *(task for task in tasks if task is not last)]


def ask_again(
    tasks: Sequence[Task], angles_deg: Sequence[float] | None, select: Mapping[str, object]
) -> None:
    """Want these angles anew, or with None all of them, in each selected case that has them."""
    cases = set(some_cases([case for task in tasks for case in task.round.cases], select))
    chosen = [task for task in tasks if not cases.isdisjoint(task.round.cases)]
    planned_deg = {angle_deg for task in chosen for angle_deg in task.round.plan.angles_deg}
    wanted_deg = planned_deg if angles_deg is None else {_planned(planned_deg, one) for one in angles_deg}
    for task in chosen:
        task.again_deg, task.again_cases = wanted_deg.intersection(task.round.plan.angles_deg), cases


def _planned(planned_deg: Collection[float], angle_deg: float) -> float:
    nearest = min(sorted(planned_deg), key=lambda planned: abs(planned - angle_deg))
    if not abs(nearest - angle_deg) <= 100 * SAME_DEG:
        raise InputError(f"{angle_deg:g}° is not an angle of this run: the nearest is {nearest:g}°.")
    return nearest


def restart_stranded(tasks: Sequence[Task], rules: MotionRules, off_diagonal_s: float) -> None:
    """Want anew each diagonal that the horns have left unfinished, as in all but the latest round."""
    for task in tasks:
        left_s = off_diagonal_s if task is tasks[0] else float("inf")
        one = task.round
        task.again_deg.update(stranded_deg(one.plan, one.rules(rules), task.records, left_s, one.cases))


def waiting_deg(ended: Round, following: Round, rules: MotionRules, here_deg: float) -> float | None:
    """Where the arm can go, to be clear of the transmitter's next place. None if it need not or cannot."""
    now, then = ended.rules(rules), following.rules(rules)
    if now.geometry == then.geometry or not then.touches_blind_zone(here_deg, here_deg, None):
        return None
    clear_deg = (
        angle_deg
        for angle_deg in ended.plan.of("main")
        if not then.touches_blind_zone(angle_deg, angle_deg, None)
        and not now.touches_blind_zone(here_deg, angle_deg, "main")
    )
    return min(clear_deg, key=lambda angle_deg: abs(angle_deg - here_deg), default=None)


class Rehearsal(NamedTuple):
    task: Task
    steps: list[Step]
    routes: list[Route]


def rehearse(tasks: Iterable[Task], rules: MotionRules, start: Start) -> Iterator[Rehearsal]:
    """Each task that has anything to do, starting from where the one before it ends."""
    ended: Round | None = None
    for task in tasks:
        here_deg = start.arm_deg
        if ended and here_deg is not None:
            clear_deg = waiting_deg(ended, task.round, rules, here_deg)
            here_deg = here_deg if clear_deg is None else clear_deg
        if steps := task.steps(rules, start._replace(arm_deg=here_deg)):
            from_deg = steps[0].angle_deg if here_deg is None else here_deg
            yield Rehearsal(task, steps, list(dry_run(steps, task.round.rules(rules), from_deg)))
            ended, start = task.round, Start(steps[-1].angle_deg, steps[-1].placement)
