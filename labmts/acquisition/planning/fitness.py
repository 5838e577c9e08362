"""Whether a stage can carry out a plan. `check` reports all of this, and `measure` refuses on any of it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from labmts.acquisition.planning.plan import SAME_DEG, Plan
from labmts.acquisition.planning.rounds import Round, one_for_each_incidence
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.planning.schedule import all_steps, dry_run
from labmts.drivers.protocols import Stage
from labmts.model.instruments import EMULATOR, StageSettings
from labmts.model.sets.conditions import same_value
from labmts.model.setup import Setup

_SHOWN = 4
_NEGLIGIBLE_DEG = 0.05


def faults_in(rounds: Iterable[Round], rules: MotionRules) -> Iterator[str]:
    """Of the limits and, once a stage is connected, of its steps."""
    for one in one_for_each_incidence(rounds):
        yield from map(one.named, limit_faults(one.plan, one.rules(rules)))
        if rules.stage:
            yield from map(one.named, resolution_faults(one.plan, rules.settings, rules.stage))


def limit_faults(plan: Plan, rules: MotionRules) -> Iterator[str]:
    limits = rules.limits_named
    beyond = [angle for angle in plan.angles_deg if not rules.within_limits(angle)]
    if beyond:
        yield (
            f"The plan goes beyond {limits}, to {listed(beyond)}: narrow plan.span_deg, "
            f"or widen the limits if the {rules.geometry.moving_part} has the room."
        )
    for one in plan.passes:
        reference = one.reference_deg
        if reference is not None and reference not in beyond and not rules.within_limits(reference):
            yield f"plan.reference_deg = {reference:g} lies beyond {limits}: choose another angle."
    (low, high), (blind_low, blind_high) = rules.limits_deg, rules.blind_zone_deg(None)
    if plan.of("diagonal") and blind_low < low and high < blind_high:
        yield f"{limits} leave the arm no place outside the blind zone while the horns move: widen them."


def resolution_faults(plan: Plan, settings: StageSettings, stage: Stage) -> Iterator[str]:
    reached = {angle: stage.nearest_deg(angle) for angle in plan.angles_deg}
    missed = [a for a, near in reached.items() if abs(near - a) > settings.tolerance_deg + SAME_DEG]
    merged = [angle for (_, before), (angle, near) in pairwise(reached.items()) if near == before]
    if missed or merged:
        trouble = (
            f"cannot come within stage.tolerance_deg ({settings.tolerance_deg:g}°) of {listed(missed)}"
            if missed
            else f"cannot tell {listed(merged)} from the angle before"
        )
        yield (
            f"The stage is too coarse for the plan: it turns in steps of {stage.resolution_deg:g}°, "
            f"and {trouble}. Make plan.coarse_step_deg, plan.fine_step_deg, sample.target_deg and the "
            "diagonal's angles multiples of that step."
        )


def cautions(plan: Plan, rules: MotionRules, stage: Stage) -> Iterator[str]:
    """What a run can live with, but whoever analyses it should know. The plan must be within the limits."""
    settings = rules.settings
    rounding = max(abs(stage.nearest_deg(angle) - angle) for angle in plan.angles_deg)
    if rounding > _NEGLIGIBLE_DEG + SAME_DEG:
        yield f"The stage's steps put the arm up to {rounding:.2g}° off the angles that the run records."
    gap_deg = min((after - before for before, after in pairwise(plan.angles_deg)), default=360.0)
    if settings.tolerance_deg >= gap_deg - SAME_DEG:
        yield (
            f"stage.tolerance_deg ({settings.tolerance_deg:g}°) spans the smallest step ({gap_deg:g}°), "
            "so an arm that failed to move could go unnoticed: lower it."
        )
    steps = all_steps(plan, rules)
    routes = dry_run(steps, rules, steps[0].angle_deg)
    cramped = sorted(
        {step.angle_deg for step, route in zip(steps, routes, strict=True) if not route.approached}
    )
    if cramped:
        yield (
            f"A limit or the blind zone leaves no room for the full overshoot before {listed(cramped)}, "
            "where the gear's backlash may remain."
        )


def half_emulated(setup: Setup) -> Iterator[str]:
    if setup.vna and setup.stage and (setup.vna.resource == EMULATOR) != (setup.stage.port == EMULATOR):
        key = "vna.resource" if setup.vna.resource == EMULATOR else "stage.port"
        yield f'Only {key} is "{EMULATOR}", so the traces do not follow the arm and make no pattern.'
    real_vna = setup.vna and setup.vna.resource != EMULATOR
    if real_vna and setup.surface and setup.surface.port == EMULATOR:
        yield f'surface.port is "{EMULATOR}" and the VNA is real, so the traces do not follow the states.'


def target_cautions(setup: Setup) -> Iterator[str]:
    """Targets that the analysis of a set would lack, or take wrongly."""
    surface, plan = setup.surface, setup.plan
    if surface and surface.states and surface.targets_deg:
        unknown = [
            name
            for name in surface.targets_deg
            if not any(same_value(name.lower(), state) for state in surface.states)
        ]
        if unknown:
            yield f"surface.targets_deg names {', '.join(unknown[:_SHOWN])}, which surface.states does not."
    if (
        len(plan.incidences_deg or ()) > 1
        and setup.sample.target_deg is not None
        and not plan.incidence_targets_deg
        and not (surface and surface.targets_deg)
    ):
        yield (
            f"sample.target_deg ({setup.sample.target_deg:g}°) serves every incidence, though a beam moves "
            "with the transmitter: give plan.incidence_targets_deg."
        )


def listed(angles_deg: Sequence[float]) -> str:
    shown = ", ".join(f"{angle:g}°" for angle in angles_deg[:_SHOWN])
    return shown if len(angles_deg) <= _SHOWN else f"{shown} and {len(angles_deg) - _SHOWN} more"
