"""Everything that can be found out about a bench without moving it."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import groupby, pairwise
from typing import Literal

import numpy as np

from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning import fitness
from labmts.acquisition.planning.agenda import make_tasks, rehearse
from labmts.acquisition.planning.plan import Plan
from labmts.acquisition.planning.rounds import Round, make_rounds, one_for_each_incidence
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.planning.schedule import Start
from labmts.acquisition.surface_session import NO_READ_BACK
from labmts.drivers.protocols import VnaState
from labmts.model.errors import InputError, LabmtsError
from labmts.model.radiation import lean_for_loss_deg
from labmts.model.sets.cases import INCIDENCE, POLARISATION, STATE
from labmts.model.sets.conditions import choices_in
from labmts.model.settings.ranges import implausible_ranges
from labmts.model.settings.surface import CALLBACK, MANUAL, SurfaceSettings
from labmts.model.setup import Setup
from labmts.model.tables import required
from labmts.model.turning import coarse_step_warnings, one_horn_warnings, turning_text

_PLACES = {"main": "to the main ranges", "diagonal": "to the diagonal"}


@dataclass(frozen=True)
class Finding:
    level: Literal["ok", "warning", "error"]
    subject: str
    message: str


@dataclass
class CheckReport:
    """`duration_s` leaves out the operator's time. `exit_code` is that of the first error."""

    findings: list[Finding] = field(default_factory=list)
    plan: Plan | None = None
    duration_s: float | None = None
    exit_code: int = 0

    @property
    def ok(self) -> bool:
        return self.exit_code == 0

    def add(self, level: Literal["ok", "warning"], subject: str, message: str) -> None:
        self.findings.append(Finding(level, subject, message))

    def fail(self, subject: str, error: LabmtsError) -> None:
        self.findings.append(Finding("error", subject, str(error)))
        self.exit_code = self.exit_code or error.exit_code

    @contextmanager
    def trying(self, subject: str) -> Iterator[None]:
        """A fault ends this part of the check and no other, so that one check finds them all."""
        try:
            yield
        except LabmtsError as error:
            self.fail(subject, error)


def check_instruments(
    instruments: Instruments,
    connect_vna: Callable[[], None],
    connect_stage: Callable[[], None],
    connect_surface: Callable[[], None] = lambda: None,
) -> CheckReport:
    report, setup = CheckReport(), instruments.setup
    state, here_deg, stage, rounds = None, None, None, tuple[Round, ...]()
    with report.trying("Plan"):
        rounds = make_rounds(setup)
        report.plan = rounds[0].plan
        _describe_plan(report, rounds, setup)
    for fault in implausible_ranges(setup):
        report.fail("Ranges", InputError(fault))
    _describe_lean(report, setup)
    with report.trying("VNA"):
        settings = required(setup.vna, "[vna]", "Measuring")
        connect_vna()
        report.add("ok", "VNA", instruments.vna_session.vna.identity)
        state = instruments.vna_session.configure(settings)
        _describe_vna(report, state)
    with report.trying("Stage"):
        required(setup.stage, "[stage]", "Measuring")
        connect_stage()
        here_deg = _check_stage(report, instruments)
        stage = instruments.arm.stage
    if setup.surface and setup.surface.states:
        with report.trying("Surface"):
            _check_surface(report, instruments, setup.surface, connect_surface)
    if rounds and setup.stage and setup.geometry:
        rules = MotionRules(setup.stage, setup.geometry, stage)
        fit = [_check_fitness(report, one, one.rules(rules)) for one in one_for_each_incidence(rounds)]
        if all(fit) and stage:
            _rehearse(report, rounds, instruments, here_deg, state)
    return report


def _describe_plan(report: CheckReport, rounds: Sequence[Round], setup: Setup) -> None:
    if rounds[0].cases[0]:
        cases, traces = [case for one in rounds for case in one.cases], sum(one.traces for one in rounds)
        counts = f"{traces:,} traces, for which the stage goes round {_times(len(rounds))}"
        report.add("ok", "Cases", f"{counts}: {choices_in(cases)}")
    for one in one_for_each_incidence(rounds):
        _describe_angles(report, one)
    for warning in (*fitness.half_emulated(setup), *fitness.target_cautions(setup)):
        report.add("warning", "Plan", warning)
    band, vna = setup.sample.band_ghz, setup.vna
    if band and vna and (band[0] < vna.start_ghz or band[1] > vna.stop_ghz):
        report.add("warning", "Plan", "sample.band_ghz reaches beyond vna.start_ghz to vna.stop_ghz.")


def _describe_angles(report: CheckReport, lit: Round) -> None:
    plan, setup = lit.plan, lit.setup
    for one in plan.passes:
        angles = one.angles_deg
        which = fitness.listed(angles) if len(angles) <= 4 else f"{angles[0]:g}° to {angles[-1]:g}°"
        references_deg = [leg.reference_deg for leg in plan.legs if leg.placement == one.placement]
        drift_deg = [angle for angle in references_deg if angle is not None]
        reference = f"; drift reference at {fitness.listed(drift_deg)}" if drift_deg else ""
        count = "1 angle" if len(angles) == 1 else f"{len(angles)} angles"
        report.add("ok", "Plan", lit.named(f"{one.placement.capitalize()} pass: {count}, {which}{reference}"))
    target_deg, step_deg = setup.sample.target_deg, setup.plan.fine_step_deg
    targets_deg = [] if target_deg is None else [target_deg]
    if setup.surface and setup.surface.states and setup.surface.targets_deg:
        targets_deg, step_deg = list(setup.surface.targets_deg.values()), setup.plan.coarse_step_deg
    if setup.sample_turns:
        _describe_turning(report, plan, setup)
    elif not targets_deg:
        report.add("warning", "Plan", "Without sample.target_deg there are no fine steps around the beam.")
    elif missed := [to for to in targets_deg if min(abs(angle - to) for angle in plan.angles_deg) > step_deg]:
        message = (
            f"No planned angle lies near the target, {fitness.listed(missed)}: see plan.span_deg and the "
            "blind zone."
        )
        report.add("warning", "Plan", lit.named(message))


def _check_surface(
    report: CheckReport, instruments: Instruments, settings: SurfaceSettings, connect: Callable[[], None]
) -> None:
    """It reads the surface, and sets no state."""
    if settings.driver == CALLBACK and instruments.surface_identity is None:
        report.add("warning", "Surface", "It is a Python callback, so only a script can check or measure it.")
        return
    connect()
    session = instruments.surface_session
    report.add("ok", "Surface", session.surface.identity)
    states: dict[str, str] = {}
    for state, reading in session.readings(settings).items():
        if (twin := states.setdefault(reading, state)) != state:
            report.add("warning", "Surface", f"States {twin} and {state} have the same setting.")
    if session.read(Operator()) is None:
        report.add("warning", "Surface", NO_READ_BACK)


def _describe_turning(report: CheckReport, plan: Plan, setup: Setup) -> None:
    geometry, length_m = required(setup.geometry, "[geometry]", "The plan"), setup.sample.length_m
    message = f"The {turning_text(geometry.separation_deg)}. That gives RCS and levels, and no efficiencies"
    report.add("ok", "Plan", message)
    if setup.vna is None:
        return
    for warning in one_horn_warnings(geometry, setup.vna.parameter):
        report.add("warning", "Plan", warning)
    if length_m:
        for warning in coarse_step_warnings(
            np.array(plan.angles_deg), geometry.separation_deg, length_m, 1e9 * setup.vna.stop_ghz
        ):
            report.add("warning", "Plan", f"{warning} Lower plan.coarse_step_deg.")


def _describe_lean(report: CheckReport, setup: Setup) -> None:
    """At the top of the band, where it costs most."""
    sample, geometry = setup.sample, setup.geometry
    band_ghz = sample.band_ghz or (setup.vna and (setup.vna.start_ghz, setup.vna.stop_ghz))
    if not (sample.width_m and geometry and band_ghz):
        return
    beam_deg = -geometry.tx_deg if sample.target_deg is None else sample.target_deg
    obliquity = float(np.cos(np.radians(geometry.horn_angles_deg(beam_deg))).sum())
    slight_deg, notable_deg = (
        lean_for_loss_deg(1e9 * band_ghz[1], sample.width_m, loss, obliquity) for loss in (0.01, 0.05)
    )
    edge_mm = 1e3 * sample.width_m * math.radians(slight_deg)
    message = (
        f"The sample tolerates {slight_deg:.2g}° ({edge_mm:.2g} mm over its width) for 1% of "
        f"{'RCS' if geometry.sample_turns else 'total efficiency'}, and {notable_deg:.2g}° for 5%. "
        "`labmts align` sets it upright"
    )
    report.add("ok", "Lean", message)


def _check_fitness(report: CheckReport, lit: Round, rules: MotionRules) -> bool:
    plan = lit.plan
    faults = [("Limits", fault) for fault in fitness.limit_faults(plan, rules)]
    if not faults:
        report.add("ok", "Limits", lit.named(f"The plan keeps within {rules.limits_named}"))
    if rules.stage:
        faults += [("Stage", fault) for fault in fitness.resolution_faults(plan, rules.settings, rules.stage)]
    for subject, fault in faults:
        report.fail(subject, InputError(lit.named(fault)))
    if rules.stage and not faults:
        for caution in fitness.cautions(plan, rules, rules.stage):
            report.add("warning", "Stage", lit.named(caution))
    return not faults


def _describe_vna(report: CheckReport, state: VnaState) -> None:
    axis_ghz = state.frequency_hz / 1e9
    correction = {True: "on", False: "off", None: "unknown"}[state.correction]
    report.add(
        "ok",
        "VNA",
        f"{state.parameter}, {axis_ghz[0]:g} to {axis_ghz[-1]:g} GHz, {len(axis_ghz)} points, "
        f"{state.power_dbm:g} dBm, {state.averages} × {state.sweep_time_s:.3g} s a trace, "
        f"correction {correction}",
    )
    for warning in state.warnings:
        report.add("warning", "VNA", warning)


def _check_stage(report: CheckReport, instruments: Instruments) -> float | None:
    arm, stage = instruments.arm, instruments.arm.stage
    report.add("ok", "Stage", stage.identity)
    for warning in () if instruments.chamber_state.rehearsal else stage.warnings:
        report.add("warning", "Stage", warning)
    here_deg = arm.position_or_none()
    if here_deg is None:
        report.add("warning", "Stage", str(arm.doubt))
        return None
    report.add(
        "ok", "Stage", f"At {here_deg:g}°, steps of {stage.resolution_deg:g}°, {stage.speed_deg_s:.3g}°/s"
    )
    low, high = arm.settings.limits_deg
    if not low - arm.settings.tolerance_deg <= here_deg <= high + arm.settings.tolerance_deg:
        message = (
            f"The {instruments.setup.moving_part} reads beyond stage.limits_deg. If it stands elsewhere, use "
            "`labmts zero` or `home`."
        )
        report.add("warning", "Stage", message)
    elif (
        instruments.setup.geometry
        and not instruments.chamber_state.rehearsal
        and arm.rules.touches_blind_zone(here_deg, here_deg, "main")
    ):
        message = "The arm reads in the blind zone. If it stands elsewhere, use `labmts zero` or `home`."
        report.add("warning", "Stage", message)
    return here_deg


def _rehearse(
    report: CheckReport,
    rounds: Sequence[Round],
    instruments: Instruments,
    here_deg: float | None,
    state: VnaState | None,
) -> None:
    rules, chamber_state = instruments.arm.rules, instruments.chamber_state
    rehearsals = list(rehearse(make_tasks(rounds), rules, Start(here_deg, chamber_state.record.placement)))
    steps = [step for one in rehearsals for step in one.steps]
    routes = [route for one in rehearsals for route in one.routes]
    if not chamber_state.aiming.in_place or chamber_state.aiming.turns:
        message = "A set left the transmitter moved or the horns turned. The next job has them confirmed."
        report.add("warning", "Horns", message)
    if chamber_state.record.displaced:
        message = "The last job did not leave the horns at the main ranges. The next has them confirmed."
        report.add("warning", "Horns", message)
    places = [placement for placement, _ in groupby(step.placement for step in steps)]
    moves = " and then ".join(_PLACES[placement] for placement in places[1:])
    tasks = [f"mounts the sample{', with the horns on the diagonal' * (places[0] == 'diagonal')}"]
    tasks += [f"moves the horns {moves if len(places) < 4 else _times(len(places) - 1)}"] if moves else []
    for name, task in ((INCIDENCE, "moves the transmitter"), (POLARISATION, "turns the horns")):
        if changes := sum(
            one.conditions.get(name) != other.conditions.get(name) for one, other in pairwise(rounds)
        ):
            tasks.append(f"{task} {_times(changes)}")
    surface = instruments.setup.surface
    if surface and surface.states and surface.driver == MANUAL:
        states = (one.task.round.case_for(step) for one in rehearsals for step in one.steps)
        tasks.append(f"sets the surface {_times(sum(1 for _ in groupby(case[STATE] for case in states)))}")
    crossings = 0 if rules.geometry.may_cross_blind_zone else sum(route.enters_blind_zone for route in routes)
    if crossings:
        tasks.append(
            f"clears the arm's way {_times(crossings)}, since geometry.may_cross_blind_zone is false"
        )
    if rules.settings.driver == "manual":
        tasks.append(f"turns the {rules.geometry.moving_part} to every angle")
    report.add("ok", "Operator", "; ".join(tasks).capitalize())
    if state:
        report.duration_s = instruments.timetable(routes, states=STATE in rounds[0].cases[0]).left_s


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"
