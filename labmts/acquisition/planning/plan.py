"""Which angles are measured, and in which pass."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import groupby

from labmts.model.errors import InputError
from labmts.model.setup import Geometry, Placed, Placement, Scene, Setup
from labmts.model.sweep import MAX_POINTS
from labmts.model.tables import required

MAX_ANGLES = 100_000
SAME_DEG = 1e-6
"""Angles closer than this are one angle."""


@dataclass(frozen=True)
class Pass(Placed):
    """The ascending angles of one placement, and the angle measured before and after them to show drift."""

    layout: Placement
    angles_deg: tuple[float, ...]
    reference_deg: float | None


@dataclass(frozen=True)
class Plan:
    """The passes: main, then diagonal. A pass without angles is left out.

    `legs` are what is measured without the operator. Where the arm may not cross the transmitter, a pass has
    one on each side, with a reference of its own. Otherwise they are the passes.
    """

    passes: tuple[Pass, ...]
    legs: tuple[Pass, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "legs", self.legs or self.passes)

    @property
    def angles_deg(self) -> tuple[float, ...]:
        return tuple(sorted(angle for one in self.passes for angle in one.angles_deg))

    def of(self, layout: Placement) -> tuple[float, ...]:
        return next((one.angles_deg for one in self.passes if one.placement == layout), ())


def side_of(geometry: Geometry, angle_deg: float) -> int:
    """0 for the whole turn above the transmitter, -1 for the turn below it, and so on.

    A turntable has nothing to pass, and so only one side.
    """
    return 0 if geometry.sample_turns else math.ceil((angle_deg - geometry.tx_deg) / 360) - 1


def is_blind(geometry: Geometry, placement: Placement, angle_deg: float) -> bool:
    """Whether the arm may not stop here. The edge of the zone is allowed."""
    if geometry.sample_turns:
        return False
    return abs(math.remainder(angle_deg - geometry.tx_deg, 360)) < geometry.of(placement).blind_deg - SAME_DEG


def make_plan(setup: Setup, scene: Scene = "sample") -> Plan:
    """Fine steps counted from the target, and the multiples of the coarse step elsewhere.

    Every scene has the same angles. Without a target there is no fine zone.
    """
    geometry = required(setup.geometry, "[geometry]", "The plan")
    low, high = setup.plan.span_deg
    diagonal = [_tidy(a) for a in geometry.diagonal_angles_deg if low - SAME_DEG <= a <= high + SAME_DEG]
    for angle in diagonal:
        if is_blind(geometry, "diagonal", angle):
            raise InputError(
                f"geometry.diagonal.angles_deg holds {angle:g}°, within geometry.diagonal.blind_deg "
                f"({geometry.of('diagonal').blind_deg:g}°) of the transmitter at {geometry.tx_deg:g}°: "
                "leave it out. These angles count from the sample's normal."
            )
    main = [a for a in _grid(setup) if not is_blind(geometry, "main", a) and a not in diagonal]
    if not main and not diagonal:
        where = "" if geometry.sample_turns else " outside the blind zone"
        raise InputError(f"The plan has no angle{where}: widen plan.span_deg.")
    count = len(main) + len(diagonal)
    if setup.vna and count * setup.vna.points > MAX_POINTS:
        raise InputError(
            f"{count:,} angles of {setup.vna.points:,} points are more than a sweep can hold ({MAX_POINTS:,} "
            "in all): lower vna.points, or raise plan.coarse_step_deg and plan.fine_step_deg."
        )
    placements: dict[Placement, list[float]] = {"main": main, "diagonal": diagonal}
    passes = tuple(
        Pass(placement, tuple(angles), _reference(setup, geometry, scene, placement, angles))
        for placement, angles in placements.items()
        if angles
    )
    if geometry.may_cross_blind_zone:
        return Plan(passes)
    return Plan(passes, tuple(leg for one in passes for leg in _legs(one, geometry)))


def _legs(one: Pass, geometry: Geometry) -> Iterator[Pass]:
    """The pass's reference serves the nearest side. Another's is nearest the specular angle."""
    side, own_deg = partial(side_of, geometry), one.reference_deg
    sides = [tuple(angles) for _, angles in groupby(one.angles_deg, side)]
    served = min(sides, key=lambda angles: abs(side(angles[0]) - side(own_deg or 0.0)))
    for angles in sides:
        specular_deg = min(angles, key=lambda angle: abs(math.remainder(angle + geometry.tx_deg, 360)))
        yield Pass(one.placement, angles, own_deg if own_deg is None or angles is served else specular_deg)


def brightest_deg(setup: Setup, scene: Scene) -> float:
    """Where the signal should be strongest: at the target, or for a plate at the specular angle."""
    geometry, target = required(setup.geometry, "[geometry]", "The plan"), setup.sample.target_deg
    return -geometry.tx_deg if target is None or scene == "plate" else target


def _grid(setup: Setup) -> list[float]:
    plan, target = setup.plan, setup.sample.target_deg
    low, high = plan.span_deg
    coarse = _multiples(0.0, plan.coarse_step_deg, low, high, "coarse_step_deg")
    if target is None:
        return coarse
    width = plan.fine_half_width_deg
    first, last = max(low, target - width), min(high, target + width)
    fine = _multiples(target, plan.fine_step_deg, first, last, "fine_step_deg")
    return sorted({*fine, *(angle for angle in coarse if abs(angle - target) > width - SAME_DEG)})


def _multiples(origin: float, step: float, low: float, high: float, key: str) -> list[float]:
    if (high - low) / step > MAX_ANGLES or step < 100 * SAME_DEG:
        raise InputError(f"plan.{key} = {step:g} is too fine (at most {MAX_ANGLES} angles): raise it.")
    first = math.ceil((low - origin - SAME_DEG) / step)
    last = math.floor((high - origin + SAME_DEG) / step)
    return [_tidy(origin + count * step) for count in range(first, last + 1)]


def _tidy(angle_deg: float) -> float:
    """Without the dust of floating point, and without a negative zero."""
    return round(angle_deg, 6) + 0.0


def _reference(
    setup: Setup, geometry: Geometry, scene: Scene, placement: Placement, angles: list[float]
) -> float | None:
    if not setup.plan.drift_check:
        return None
    chosen = setup.plan.reference_deg
    if chosen is not None and placement == "main":
        if is_blind(geometry, placement, chosen):
            raise InputError(f"plan.reference_deg = {chosen:g} lies in the blind zone: choose another angle.")
        return _tidy(chosen)
    return min(angles, key=lambda angle: abs(angle - brightest_deg(setup, scene)))
