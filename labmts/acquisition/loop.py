"""The one measuring loop: move, sweep, read the angle again, commit."""

import time
from collections.abc import Collection
from contextlib import suppress
from functools import partial
from itertools import takewhile

from labmts.acquisition import resume
from labmts.acquisition.events import Progress, TraceStored
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.plan import Plan
from labmts.acquisition.range_check import RangeCheck
from labmts.acquisition.retry import with_retries
from labmts.acquisition.schedule import Start, Step, Timetable, all_steps, dry_run
from labmts.formats.run.records import Records
from labmts.formats.run.schema import COMPLETE, UNKNOWN, TraceLabel
from labmts.formats.run.writer import RunWriter
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError, LabmtsError
from labmts.model.setup import Placement, Scene


class Loop:
    """One sitting at a run. `records` is what the run held before it, if anything."""

    def __init__(
        self,
        instruments: Instruments,
        operator: Operator,
        plan: Plan,
        scene: Scene,
        records: Records | None = None,
        again_deg: Collection[float] = (),
        range_check: RangeCheck | None = None,
    ) -> None:
        self._instruments, self._arm, self._chamber_state = (
            instruments,
            instruments.arm,
            instruments.chamber_state,
        )
        self._operator, self._plan, self._scene, self._records = operator, plan, scene, records
        self._again_deg, self._range_check = again_deg, range_check
        self._diagonal_m = resume.confirmed_ranges_m(records) if records else None
        self._steps: list[Step] = []
        self._retried = partial(with_retries, operator=operator, retries=instruments.setup.plan.retries)

    def prepare(self) -> None:
        """Work out what must be asked, and fail now if nobody could answer it. Moves nothing."""
        arm, chamber_state, foresee = self._arm, self._chamber_state, self._operator.foresee
        chamber_state.scene = None  # whatever was mounted last, it may not be this run's sample
        if self._records and resume.horns_left_at(self._records) is None:
            chamber_state.doubt_horns(since_s=self._records.notes[-1].time_s)
        here_deg = self._retried(self._trusted_position_deg)
        self._schedule(here_deg)
        if here_deg is None:
            foresee(arm.position_prompt(None))
        if arm.settings.driver == "manual":
            foresee(self._instruments.hand_prompt("The arm is turned by hand to each angle."))
        for placement in dict.fromkeys(step.placement for step in self._steps):
            foresee(chamber_state.arrange_prompt(self._scene, placement))
        if chamber_state.first_move:
            foresee(chamber_state.first_move_prompt("Its size and direction are to be confirmed."))
        routes = dry_run(self._steps, arm.rules, self._steps[0].angle_deg if here_deg is None else here_deg)
        if not chamber_state.may_cross and any(route.enters_blind_zone for route in routes):
            movement = "The arm must pass the transmitter, and geometry.may_cross_blind_zone is false."
            foresee(chamber_state.clear_way_prompt(movement))

    def run(self, writer: RunWriter) -> None:
        operator, chamber_state = self._operator, self._chamber_state
        operator.note("layout", UNKNOWN if chamber_state.way_clear else chamber_state.placement or UNKNOWN)
        try:
            if self._arm.doubt:
                operator.note("position", UNKNOWN)
            here_deg = self._retried(partial(self._arm.ensure_position, operator))
            operator.note("position", repr(here_deg))
            self._schedule(here_deg)
            while self._steps:
                self._measure_placement(self._steps[0].placement, writer)
            self._leave()
        except BaseException as error:
            self._sign_off(str(error) or type(error).__name__)
            raise
        self._sign_off(COMPLETE)

    def _schedule(self, here_deg: float | None) -> None:
        start = Start(here_deg, self._chamber_state.record.placement)
        self._steps = all_steps(self._plan, self._arm.rules, self._records, self._again_deg, start)

    def _trusted_position_deg(self) -> float | None:
        arm = self._arm
        here_deg = arm.position_or_none()
        if here_deg is not None and self._records:
            self._schedule(here_deg)
            arm.doubt = resume.doubt_about_position(
                self._records,
                here_deg,
                self._steps[0].angle_deg,
                arm.settings.zero_offset_deg,
                arm.settings.tolerance_deg,
            )
        return None if arm.doubt else here_deg

    def _measure_placement(self, placement: Placement, writer: RunWriter) -> None:
        """Have the horns placed, and take the next steps for as long as they stay there."""
        operator, total = self._operator, len(self._plan.angles_deg)
        ranges_m = self._arrange(placement)
        timetable = Timetable(
            dry_run(self._steps, self._arm.rules, self._retried(self._arm.position_deg)),
            self._arm.stage.speed_deg_s,
            self._instruments.dwell_s,
        )
        done = total - sum(step.role == "angle" for step in self._steps)
        operator.emit(Progress(done, total, timetable.left_s))
        steps = list(takewhile(lambda step: step.placement == placement, self._steps))
        for step in steps:
            operator.rest_if_paused()
            start_s = time.monotonic() - operator.waited_s
            read_back_deg, s21 = self._retried(partial(self._take, step), angle_deg=step.angle_deg)
            label = TraceLabel(
                step.role, step.placement, step.angle_deg, read_back_deg, time.time(), *ranges_m
            )
            writer.add_trace(label, s21)
            operator.emit(TraceStored(step.role, step.placement, step.angle_deg, read_back_deg, s21))
            if self._range_check:
                self._range_check.look(step, s21, sum(ranges_m), operator)
            timetable.tick(time.monotonic() - operator.waited_s - start_s)
            done += step.role == "angle"
            operator.emit(Progress(done, total, timetable.left_s))
        del self._steps[: len(steps)]

    def _take(self, step: Step) -> tuple[float, Complexes]:
        self._arm.go_to(step.angle_deg, self._operator)
        s21 = self._instruments.vna_session.sweep(self._operator.control.stopping)
        return self._arm.confirm_at(step.angle_deg), s21

    def _arrange(self, placement: Placement) -> tuple[float, float]:
        """The ranges in force. A diagonal that was begun at other ranges starts again."""
        arm, operator = self._arm, self._operator
        self._retried(partial(arm.park_for, placement, operator))
        movement = self._retried(partial(arm.next_move, self._steps[0].angle_deg, placement))
        earlier_m = self._diagonal_m if placement == "diagonal" else None
        confirmed_m = self._chamber_state.arrange(self._scene, placement, operator, earlier_m, movement)
        if confirmed_m is None:
            return arm.rules.geometry.tx_range_m, arm.rules.geometry.rx_range_m
        self._diagonal_m = float(confirmed_m[0]), float(confirmed_m[1])
        if earlier_m not in (None, self._diagonal_m) and not self._repeats_the_diagonal():
            self._again_deg = {*self._again_deg, *self._plan.of("diagonal")}
            start = Start(self._retried(arm.position_deg), placement)
            self._steps = all_steps(
                self._plan, arm.rules, self._records, self._again_deg, start, diagonal_first=True
            )
        return self._diagonal_m

    def _repeats_the_diagonal(self) -> bool:
        to_do = {step.angle_deg for step in self._steps if step.role == "angle"}
        opens = self._plan.passes[-1].reference_deg is None or self._steps[0].role == "drift_start"
        return opens and to_do.issuperset(self._plan.of("diagonal"))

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
