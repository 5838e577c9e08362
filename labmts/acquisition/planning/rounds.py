"""A run's cases, as rounds: the arm goes round once for each incidence and polarisation."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

from labmts.acquisition.chamber.aim import Aim
from labmts.acquisition.planning.plan import Pass, Plan, make_plan
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.planning.schedule import Step
from labmts.model.errors import InputError
from labmts.model.sets.cases import INCIDENCE, POLARISATION, STATE, case_setup
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.settings.plan import incidence_text
from labmts.model.setup import Geometry, Scene, Setup
from labmts.model.tables import required

MAX_TRACES = 1_000_000


@dataclass(frozen=True, eq=False)
class Round:
    """The `cases` that are measured at each angle in turn. A plain sweep is one round of one case.

    They share `conditions`, and so the drift references. `setup` has this round's transmitter and target.
    """

    setup: Setup
    plan: Plan
    conditions: Conditions = NO_CONDITIONS
    cases: tuple[Conditions, ...] = (NO_CONDITIONS,)

    @property
    def geometry(self) -> Geometry:
        return required(self.setup.geometry, "[geometry]", "The plan")

    @property
    def aim(self) -> Aim:
        incidence_deg = self.geometry.tx_deg if INCIDENCE in self.conditions else None
        return Aim(incidence_deg, self.conditions.get(POLARISATION))

    @property
    def traces(self) -> int:
        return len(self.plan.angles_deg) * len(self.cases)

    @property
    def unit(self) -> str:
        """What its progress is counted in."""
        return "traces" if self.cases[0] else "angles"

    def rules(self, rules: MotionRules) -> MotionRules:
        """Those rules, with this round's blind zone."""
        return replace(rules, geometry=self.geometry)

    def named(self, message: str) -> str:
        """A message that holds for this round's incidence alone says so."""
        lit = INCIDENCE in self.conditions
        return f"With the transmitter at {self.geometry.tx_deg:g}°: {message}" if lit else message

    def setup_of(self, case: Conditions) -> Setup:
        """With that case's own target."""
        return case_setup(self.setup, case).setup

    def case_for(self, step: Step) -> Conditions:
        return step.case if step.role == "angle" else self.brightest_at(step.angle_deg)

    def brightest_at(self, angle_deg: float) -> Conditions:
        """The case whose target is nearest, or else the first. A drift reference is taken in its state."""
        surface = self.setup.surface
        if surface is None or len(self.cases) == 1:
            return self.cases[0]
        targets_deg = {case: surface.target_of(case[STATE]) for case in self.cases}
        misses_deg = {case: abs(to - angle_deg) for case, to in targets_deg.items() if to is not None}
        return min(misses_deg, key=misses_deg.__getitem__, default=self.cases[0])


def make_rounds(setup: Setup, scene: Scene = "sample") -> tuple[Round, ...]:
    """Incidence changes least often, then polarisation, then the state. Only the sample has states."""
    plan, surface = setup.plan, setup.surface
    if plan.incidences_deg and setup.geometry and setup.geometry.sample_turns:
        raise InputError(
            "A sample that turns meets every incidence in one sweep: remove plan.incidences_deg."
        )
    if surface and surface.port and not surface.states:
        raise InputError("[surface] has a port and no states: list those to measure in surface.states.")
    states = list(surface.states or ()) if surface and scene == "sample" else []
    inner = states if surface and surface.switches_at_each_angle else []
    outer = {
        INCIDENCE: [incidence_text(angle_deg) for angle_deg in plan.incidences_deg or ()],
        POLARISATION: plan.polarisations,
        STATE: [] if inner else states,
    }
    listed = {name: values for name, values in outer.items() if values}
    rounds, traces = [], 0
    for values in product(*listed.values()):
        rounds.append(_round(setup, scene, Conditions(dict(zip(listed, values, strict=True))), inner))
        if (traces := traces + rounds[-1].traces) > MAX_TRACES:
            raise InputError(
                f"The plan has over {MAX_TRACES:,} traces: list fewer states, polarisations or incidences, "
                "or raise plan.coarse_step_deg."
            )
    return tuple(rounds)


def one_for_each_incidence(rounds: Iterable[Round]) -> list[Round]:
    """The others have the same angles and the same blind zone."""
    firsts: dict[float, Round] = {}
    for one in rounds:
        firsts.setdefault(one.geometry.tx_deg, one)
    return list(firsts.values())


def _round(setup: Setup, scene: Scene, conditions: Conditions, states: list[str]) -> Round:
    """Every state has the same angles, so that one background serves them all."""
    lit = case_setup(setup, {name: text for name, text in conditions.items() if name != STATE}).setup
    cases = tuple(Conditions({**conditions, STATE: state}) for state in states) or (conditions,)
    one = Round(lit, Plan(()), conditions, cases)
    try:
        plan = make_plan(lit, scene)
    except InputError as error:
        raise InputError(one.named(str(error))) from None
    targets = (setup.surface.target_of(case[STATE]) for case in cases if setup.surface and STATE in case)
    targets_deg = [target_deg for target_deg in targets if target_deg is not None]

    def in_a_beam(leg: Pass) -> Pass:
        chosen = leg.placement == "main" and leg.reference_deg == setup.plan.reference_deg
        if leg.reference_deg is None or chosen or not targets_deg or one.geometry.sample_turns:
            return leg
        _, angle_deg = min(product(targets_deg, leg.angles_deg), key=lambda pair: abs(pair[0] - pair[1]))
        return replace(leg, reference_deg=angle_deg)

    return replace(one, plan=Plan(tuple(map(in_a_beam, plan.passes)), tuple(map(in_a_beam, plan.legs))))
