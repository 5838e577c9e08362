"""The traces still to take, in order, and a dry run of them."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from labmts.acquisition.plan import Pass, Plan
from labmts.acquisition.resume import ended_complete, horns_left_at
from labmts.acquisition.route import MotionRules, Route
from labmts.formats.run.records import Records
from labmts.formats.run.schema import Role
from labmts.model.setup import Placement


@dataclass(frozen=True)
class Step:
    role: Role
    placement: Placement
    angle_deg: float


def pass_steps(
    one: Pass,
    tx_deg: float,
    direction: int,
    records: Records | None = None,
    again_deg: Collection[float] = (),
) -> list[Step]:
    """The pass's angles that `records` lack or that are wanted again, between their drift references.

    The diagonal is measured again as a whole, since horns placed there anew give a new phase. A stage free
    to turn either way starts on the reference's side, which saves a crossing.
    """
    if one.placement == "diagonal" and any(angle in again_deg for angle in one.angles_deg):
        records = None
    done = records.latest if records else {}
    roles = (
        [label.role for label in records.usable.values() if label.placement == one.placement]
        if records
        else []
    )
    angles = [angle for angle in one.angles_deg if angle not in done or angle in again_deg]
    if direction < 0 or (direction == 0 and one.reference_deg is not None and one.reference_deg > tx_deg):
        angles.reverse()
    steps = [Step("angle", one.placement, angle) for angle in angles]
    if one.reference_deg is None or (not steps and roles[-1:] == ["drift_end"]):
        return steps
    opening = [] if "drift_start" in roles else [Step("drift_start", one.placement, one.reference_deg)]
    return [*opening, *steps, Step("drift_end", one.placement, one.reference_deg)]


def all_steps(
    plan: Plan, rules: MotionRules, records: Records | None = None, again_deg: Collection[float] = ()
) -> list[Step]:
    """What is still to do, with whatever an earlier sitting was asked to measure again and did not."""
    tx_deg, again_deg = rules.geometry.tx_deg, {*again_deg, *(records.owed_deg if records else ())}
    if records and records.owes_new_diagonal:
        again_deg.update(plan.of("diagonal"))
    return [
        step for one in plan.passes for step in pass_steps(one, tx_deg, rules.direction, records, again_deg)
    ]


def stranded_deg(
    plan: Plan, rules: MotionRules, records: Records | None, again_deg: Collection[float]
) -> tuple[float, ...]:
    """The diagonal's angles, if it was begun and cannot be ended without placing the horns there anew.

    They have left it if a sitting went on to its end, and will leave it if the main pass has work to do.
    """
    if records is None or all(label.placement != "diagonal" for label in records.usable.values()):
        return ()
    to_do = {step.placement for step in all_steps(plan, rules, records, again_deg)}
    horns_leave = "main" in to_do or horns_left_at(records) == "main" or ended_complete(records)
    return plan.of("diagonal") if "diagonal" in to_do and horns_leave else ()


def dry_run(steps: Iterable[Step], rules: MotionRules, from_deg: float) -> Iterator[Route]:
    for step in steps:
        yield rules.route(from_deg, step.angle_deg, step.placement)
        from_deg = step.angle_deg


class Timetable:
    """Time left: travel, settling and sweeps by their nominal rates, scaled by the pace kept so far."""

    def __init__(self, routes: Iterable[Route], speed_deg_s: float, dwell_s: float) -> None:
        costs_s = (route.travel_deg / speed_deg_s + dwell_s for route in routes)
        self._due_s = list(accumulate(costs_s, initial=0.0))
        self._steps = 0
        self._spent_s = 0.0

    def tick(self, spent_s: float) -> None:
        self._steps += 1
        self._spent_s += spent_s

    @property
    def left_s(self) -> float:
        due_s = self._due_s[self._steps]
        return (self._due_s[-1] - due_s) * (self._spent_s / due_s if due_s > 0 else 1.0)
