"""The one measuring loop: move, set the state, sweep, read both again, commit."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, takewhile

from labmts.acquisition import resume
from labmts.acquisition.events import Progress, RoundBegun, TraceStored
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning.agenda import Rehearsal, Task, rehearse, waiting_deg
from labmts.acquisition.planning.rounds import Round
from labmts.acquisition.planning.schedule import Start, Step, dry_run
from labmts.acquisition.range_check import RangeCheck
from labmts.acquisition.retry import with_retries
from labmts.formats.run.schema import COMPLETE, UNKNOWN, TraceLabel
from labmts.formats.run.writer import RunWriter
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError, LabmtsError
from labmts.model.sets.cases import STATE
from labmts.model.sets.conditions import Conditions
from labmts.model.settings.surface import MANUAL
from labmts.model.setup import Placement, Scene


class Loop:
    """One sitting at a run. The first of `tasks` holds the run's newest trace, if it has any."""

    def __init__(
        self,
        instruments: Instruments,
        operator: Operator,
        tasks: Sequence[Task],
        scene: Scene,
        range_check_for: Callable[[Round], RangeCheck | None] = lambda one: None,
    ) -> None:
        self._instruments, self._arm, self._chamber_state = (
            instruments,
            instruments.arm,
            instruments.chamber_state,
        )
        self._operator, self._tasks, self._scene, self._records = operator, tasks, scene, tasks[0].records
        self._range_check_for = range_check_for
        self._range_check: RangeCheck | None = None
        self._task, self._steps, self._later = tasks[0], list[Step](), list[Rehearsal]()
        self._ranges_m: dict[Placement, tuple[float, float]] = {}
        self._diagonal_m: tuple[float, float] | None = None
        self._total = sum(task.round.traces for task in tasks)
        self._retried = partial(with_retries, operator=operator, retries=instruments.setup.plan.retries)

    def prepare(self) -> None:
        """Work out what must be asked, and fail now if nobody could answer it. Moves nothing."""
        arm, chamber_state, foresee = self._arm, self._chamber_state, self._operator.foresee
        chamber_state.scene = None  # whatever was mounted last, it may not be this run's sample
        if self._records and resume.horns_left_at(self._records) is None:
            chamber_state.doubt_horns(since_s=self._records.notes[-1].time_s)
        if self._records and self._task.round.aim.incidence_deg is not None:
            chamber_state.doubt_transmitter()  # the last sitting may have been on another computer
        here_deg = self._retried(self._trusted_position_deg)
        if here_deg is None:
            foresee(arm.position_prompt(None))
        if arm.settings.driver == "manual":
            part = self._instruments.setup.moving_part
            foresee(self._instruments.hand_prompt(f"The {part} is turned by hand to each angle."))
        surface = self._instruments.setup.surface
        if surface and surface.driver == MANUAL and STATE in self._task.round.cases[0]:
            foresee(self._instruments.state_prompt("The surface is set by hand to each state."))
        for task, steps, routes in self._rehearse(here_deg):
            aimed = chamber_state.as_if_aimed(task.round.aim)
            for placement in dict.fromkeys(step.placement for step in steps):
                foresee(aimed.arrange_prompt(self._scene, placement))
            if chamber_state.first_move:
                foresee(chamber_state.first_move_prompt("Its size and direction are to be confirmed."))
            if not aimed.may_cross and any(route.enters_blind_zone for route in routes):
                movement = "The arm must pass the transmitter, and geometry.may_cross_blind_zone is false."
                foresee(chamber_state.clear_way_prompt(movement))

    def run(self, writer: RunWriter) -> None:
        operator, chamber_state = self._operator, self._chamber_state
        operator.note("layout", UNKNOWN if chamber_state.way_clear else chamber_state.placement or UNKNOWN)
        try:
            if self._arm.doubt:
                operator.note("position", UNKNOWN)
            chamber_state.take_aim(self._rehearse(None)[0].task.round.aim)  # homing may need the guard
            here_deg = self._retried(partial(self._arm.ensure_position, operator))
            operator.note("position", repr(here_deg))
            self._later = self._rehearse(here_deg)
            while self._later:
                self._begin_round(self._later.pop(0).task)
                while self._steps:
                    self._measure_placement(self._steps[0].placement, writer)
                self._make_way()
            self._leave()
        except BaseException as error:
            self._sign_off(str(error) or type(error).__name__)
            raise
        self._sign_off(COMPLETE)

    def _rehearse(self, here_deg: float | None) -> list[Rehearsal]:
        start = Start(here_deg, self._chamber_state.record.placement)
        return list(rehearse(self._tasks, self._arm.rules, start))

    def _trusted_position_deg(self) -> float | None:
        arm = self._arm
        here_deg = arm.position_or_none()
        if here_deg is not None and self._records:
            arm.doubt = resume.doubt_about_position(
                self._records,
                here_deg,
                self._rehearse(here_deg)[0].steps[0].angle_deg,
                arm.settings.zero_offset_deg,
                arm.settings.tolerance_deg,
            )
        return None if arm.doubt else here_deg

    def _begin_round(self, task: Task) -> None:
        self._task, self._range_check = task, self._range_check_for(task.round)
        self._diagonal_m = resume.confirmed_ranges_m(task.records) if task.records else None
        self._chamber_state.take_aim(task.round.aim)
        start = Start(self._retried(self._arm.position_deg), self._chamber_state.record.placement)
        self._steps = task.steps(self._arm.rules, start)
        if task.round.cases[0]:
            self._operator.emit(RoundBegun(task.round, task.measured_deg))

    def _measure_placement(self, placement: Placement, writer: RunWriter) -> None:
        """Have the horns placed, and take the next steps for as long as they stay there."""
        operator, one = self._operator, self._task.round
        ranges_m = self._arrange(placement)
        routes = dry_run(self._steps, self._arm.rules, self._retried(self._arm.position_deg))
        timetable = self._instruments.timetable(
            chain(routes, *(later.routes for later in self._later)), states=STATE in one.cases[0]
        )
        to_do = chain(self._steps, *(later.steps for later in self._later))
        done, unit = self._total - sum(step.role == "angle" for step in to_do), one.unit
        operator.emit(Progress(done, self._total, timetable.left_s, unit))
        steps = list(takewhile(lambda step: step.placement == placement, self._steps))
        for step in steps:
            operator.rest_if_paused()
            start_s, is_angle = time.monotonic() - operator.waited_s, step.role == "angle"
            case = one.case_for(step)
            read_back_deg, s21 = self._retried(partial(self._take, step, case), angle_deg=step.angle_deg)
            filed = case if is_angle else one.conditions
            label = TraceLabel(
                step.role, placement, step.angle_deg, read_back_deg, time.time(), *ranges_m, filed
            )
            writer.add_trace(label, s21)
            operator.emit(TraceStored(step.role, placement, step.angle_deg, read_back_deg, s21, filed))
            if (
                self._range_check
                and self._range_check.awaits(step)
                and case == one.brightest_at(step.angle_deg)
            ):
                self._range_check.look(step, s21, sum(ranges_m), operator)
            timetable.tick(time.monotonic() - operator.waited_s - start_s)
            done += is_angle
            operator.emit(Progress(done, self._total, timetable.left_s, unit))
        del self._steps[: len(steps)]

    def _take(self, step: Step, case: Conditions) -> tuple[float, Complexes]:
        self._arm.go_to(step.angle_deg, self._operator)
        with self._instruments.in_state(case.get(STATE)):
            s21 = self._instruments.vna_session.sweep(self._operator.control.stopping)
        return self._arm.confirm_at(step.angle_deg), s21

    def _arrange(self, placement: Placement) -> tuple[float, float]:
        """The ranges in force. A diagonal that was begun at other ranges starts again."""
        arm, operator, chamber_state = self._arm, self._operator, self._chamber_state
        earlier_m = self._diagonal_m if placement == "diagonal" else None
        in_force_m = self._ranges_m.get(placement)
        if in_force_m and earlier_m in (None, in_force_m) and chamber_state.is_ready(self._scene, placement):
            return in_force_m  # only the state differs from the last round's
        self._retried(partial(arm.park_for, placement, operator))
        movement = self._retried(partial(arm.next_move, self._steps[0].angle_deg, placement))
        confirmed_m = chamber_state.arrange(
            self._scene, placement, operator, earlier_m or in_force_m, movement
        )
        tx_m, rx_m = confirmed_m or (arm.rules.geometry.tx_range_m, arm.rules.geometry.rx_range_m)
        ranges_m = self._ranges_m[placement] = float(tx_m), float(rx_m)
        if earlier_m not in (None, ranges_m) and not self._repeats_the_diagonal():
            self._task.again_deg.update(self._task.round.plan.of("diagonal"))
            start = Start(self._retried(arm.position_deg), placement)
            self._steps = self._task.steps(arm.rules, start, diagonal_first=True)
        return ranges_m

    def _repeats_the_diagonal(self) -> bool:
        one = self._task.round
        to_do = sum(step.role == "angle" and step.placement == "diagonal" for step in self._steps)
        opens = one.plan.passes[-1].reference_deg is None or self._steps[0].role == "drift_start"
        return opens and to_do == len(one.plan.of("diagonal")) * len(one.cases)

    def _make_way(self) -> None:
        """While the transmitter still stands where it is known to, leave the place that it is to take."""
        if self._later and self._chamber_state.placement == "main":
            here_deg = self._retried(self._arm.position_deg)
            clear_deg = waiting_deg(self._task.round, self._later[0].task.round, self._arm.rules, here_deg)
            if clear_deg is not None:
                self._retried(partial(self._arm.go_to, clear_deg, self._operator))

    def _leave(self) -> None:
        """The horns stay for the next scene, and the arm stands where anyone may bring them back."""
        if self._chamber_state.placement == "diagonal":
            self._retried(partial(self._arm.park_for, "main", self._operator))
            self._chamber_state.placement = None

    def _sign_off(self, outcome: str) -> None:
        """Leave word of where the arm is. The disk or the stage may be the very thing that failed."""
        self._arm.halt()
        with suppress(LabmtsError):
            self._arm.position_deg()
        with suppress(InputError):
            if self._arm.doubt:
                self._operator.note("position", UNKNOWN)
            elif self._arm.last_read_deg is not None:
                self._operator.note("position", repr(self._arm.last_read_deg))
            self._operator.note("end", outcome)
