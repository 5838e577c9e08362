"""The traces still to take, in the order that needs the operator least, and a dry run of them."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise, product
from typing import NamedTuple

from labmts.acquisition.planning.plan import Pass, Plan, side_of
from labmts.acquisition.planning.route import MotionRules, Route
from labmts.acquisition.resume import ended_complete, horns_left_at
from labmts.formats.run.records import Records
from labmts.formats.run.schema import Role
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.setup import Geometry, Placement


@dataclass(frozen=True)
class Step:
    """Only an angle has a `case`: a drift reference serves all those of its round."""

    role: Role
    placement: Placement
    angle_deg: float
    case: Conditions = NO_CONDITIONS


class Start(NamedTuple):
    """Where the arm and the horns stand. An arm in doubt is taken to be on the beam's side."""

    arm_deg: float | None = None
    placement: Placement | None = "main"


def leg_steps(
    leg: Pass,
    tx_deg: float,
    direction: int,
    records: Records | None = None,
    again_deg: Collection[float] = (),
    cases: Sequence[Conditions] = (NO_CONDITIONS,),
    again_cases: Collection[Conditions] | None = None,
) -> list[Step]:
    """The leg's traces that `records` lack or that are wanted again, between its drift references.

    A stage free to turn either way starts on the reference's side.
    """
    done = records.settled if records else set()
    roles = [
        label.role
        for label in (records.usable.values() if records else ())
        if label.placement == leg.placement
        and label.commanded_deg in (leg.angles_deg if label.role == "angle" else (leg.reference_deg,))
    ]
    angles = list(leg.angles_deg)
    if direction < 0 or (direction == 0 and leg.reference_deg is not None and leg.reference_deg > tx_deg):
        angles.reverse()
    steps = [
        Step("angle", leg.placement, angle, case)
        for angle, case in product(angles, cases)
        if (case, angle) not in done or (angle in again_deg and (again_cases is None or case in again_cases))
    ]
    opened = "drift_start" in roles
    if leg.reference_deg is None or not (steps or (opened and roles[-1] != "drift_end")):
        return steps
    opening = [] if opened else [Step("drift_start", leg.placement, leg.reference_deg)]
    return [*opening, *steps, Step("drift_end", leg.placement, leg.reference_deg)]


def all_steps(
    plan: Plan,
    rules: MotionRules,
    records: Records | None = None,
    again_deg: Collection[float] = (),
    start: Start = Start(),  # noqa: B008 - it is immutable
    *,
    diagonal_first: bool = False,
    cases: Sequence[Conditions] = (NO_CONDITIONS,),
    again_cases: Collection[Conditions] | None = None,
) -> list[Step]:
    """What is still to do, with whatever an earlier sitting was asked to measure again and did not.

    The diagonal is measured again as a whole, since horns placed there anew give a new phase. For the same
    reason one that was begun is ended first.
    """
    again_deg = set(again_deg)
    anew = records is None or records.owes_new_diagonal or not again_deg.isdisjoint(plan.of("diagonal"))
    legs = []
    for leg in plan.legs:
        counting = None if anew and leg.placement == "diagonal" else records
        legs.append(
            leg_steps(leg, rules.geometry.tx_deg, rules.direction, counting, again_deg, cases, again_cases)
        )
    if start.arm_deg is None:
        start = start._replace(arm_deg=plan.passes[0].reference_deg)
    begun = not anew and records is not None and _diagonal_times_s(records) != []
    orders = (
        [step for leg in order for step in leg]
        for order in _orders([leg for leg in legs if leg], diagonal_first=diagonal_first or begun)
    )
    return min(orders, key=lambda steps: (_interleaves(steps), prompts_in(steps, rules.geometry, start)))


def _orders(legs: list[list[Step]], *, diagonal_first: bool) -> Iterator[list[list[Step]]]:
    """Either way round the chamber, with the whole diagonal at one place. The plainest order comes first."""
    main, diagonal = ([leg for leg in legs if leg[0].placement == one] for one in ("main", "diagonal"))
    for cut in (0,) if diagonal_first and diagonal else range(len(main), -1, -1):
        for main_way, diagonal_way in product((1, -1), repeat=2):
            turned = main[::main_way]
            yield [*turned[:cut], *diagonal[::diagonal_way], *turned[cut:]]


def _interleaves(steps: Sequence[Step]) -> bool:
    """Whether a new leg would fall between the two references of an earlier one."""
    first_new = next((place for place, step in enumerate(steps) if step.role == "drift_start"), len(steps))
    roles = [step.role for step in steps[first_new:]]
    return roles.count("drift_end") > roles.count("drift_start")


def prompts_in(steps: Sequence[Step], geometry: Geometry, start: Start) -> float:
    """One to begin, one for each move of the horns and two for each crossing.

    A move of the horns that shares the first prompt counts a half, so that they stay if they can.
    """
    if not steps:
        return 0.0
    angles = [*([] if start.arm_deg is None else [start.arm_deg]), *(step.angle_deg for step in steps)]
    sides = pairwise(side_of(geometry, angle) for angle in angles)
    crossings = 0 if geometry.may_cross_blind_zone else sum(one != other for one, other in sides)
    moves = sum(one.placement != other.placement for one, other in pairwise(steps))
    return 1 + 2 * crossings + moves + (steps[0].placement != (start.placement or "main")) / 2


def _diagonal_times_s(records: Records) -> list[float]:
    return [label.time_s or 0.0 for label in records.usable.values() if label.placement == "diagonal"]


def stranded_deg(
    plan: Plan,
    rules: MotionRules,
    records: Records | None,
    off_diagonal_s: float = 0.0,
    cases: Sequence[Conditions] = (NO_CONDITIONS,),
) -> tuple[float, ...]:
    """The diagonal's angles, if it was begun and the horns have left it unfinished.

    `off_diagonal_s` is when any job last had the horns elsewhere.
    """
    if records is None or not (times_s := _diagonal_times_s(records)):
        return ()
    unfinished = any(step.placement == "diagonal" for step in all_steps(plan, rules, records, cases=cases))
    left = horns_left_at(records) == "main" or ended_complete(records) or off_diagonal_s > max(times_s)
    return plan.of("diagonal") if unfinished and left else ()


def dry_run(steps: Iterable[Step], rules: MotionRules, from_deg: float) -> Iterator[Route]:
    """One route for each step. The arm is parked first where the horns would be placed on it."""
    placement, angle_before = None, False
    for step in steps:
        stays, angle_before = angle_before and step.angle_deg == from_deg, step.role == "angle"
        if stays and angle_before:  # for the next state
            yield Route((), 0.0, enters_blind_zone=False, approached=True)
            continue
        parked_deg = from_deg
        if placement not in (None, step.placement) and rules.touches_blind_zone(
            from_deg, from_deg, step.placement
        ):
            parked_deg = rules.parking_deg(from_deg)
        route = rules.route(parked_deg, step.angle_deg, step.placement)
        yield replace(route, travel_deg=route.travel_deg + abs(parked_deg - from_deg))
        from_deg, placement = step.angle_deg, step.placement


class Timetable:
    """Time left: travel, settling and sweeps by their nominal rates, scaled by the pace kept so far."""

    def __init__(
        self, routes: Iterable[Route], speed_deg_s: float, dwell_s: float, settle_s: float = 0.0
    ) -> None:
        """`settle_s` is the part of `dwell_s` that an arm which stays where it is does not need."""
        costs_s = (one.travel_deg / speed_deg_s + dwell_s - settle_s * (not one.stops_deg) for one in routes)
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
