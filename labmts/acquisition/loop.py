"""The one measuring loop: move, sweep, read the angle again, commit."""

import time
from collections.abc import Collection
from contextlib import suppress
from functools import partial

from labmts.acquisition import resume
from labmts.acquisition.events import Progress, TraceStored
from labmts.acquisition.instruments import Instruments
from labmts.acquisition.operator import Operator
from labmts.acquisition.plan import Pass, Plan
from labmts.acquisition.retry import with_retries
from labmts.acquisition.schedule import Step, Timetable, all_steps, dry_run, pass_steps
from labmts.formats.run.records import Records
from labmts.formats.run.schema import COMPLETE, UNKNOWN, TraceLabel
from labmts.formats.run.writer import RunWriter
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError, LabmtsError, Stopped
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
    ) -> None:
        self._instruments, self._arm, self._chamber_state = (
            instruments,
            instruments.arm,
            instruments.chamber_state,
        )
        self._operator, self._plan, self._scene, self._records = operator, plan, scene, records
        self._steps = all_steps(plan, self._arm.rules, records, again_deg)
        self._total = len(plan.angles_deg)
        self._retried = partial(with_retries, operator=operator, retries=instruments.setup.plan.retries)

    def prepare(self) -> None:
        """Work out what must be asked, and fail now if nobody could answer it. Moves nothing."""
        arm, chamber_state, foresee = self._arm, self._chamber_state, self._operator.foresee
        if self._records and resume.horns_left_at(self._records) is None:
            chamber_state.placement = None
        here_deg = self._retried(self._trusted_position_deg)
        if here_deg is None:
            foresee(arm.position_prompt(None))
        if arm.settings.driver == "manual":
            foresee(self._instruments.hand_prompt("The arm is turned by hand to each angle."))
        for placement in dict.fromkeys(step.placement for step in self._steps):
            if not chamber_state.is_ready(self._scene, placement):
                foresee(chamber_state.arrange_prompt(self._scene, placement))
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
            operator.note("position", repr(self._retried(partial(self._arm.ensure_position, operator))))
            for one in self._plan.passes:
                if self._steps and self._steps[0].placement == one.placement:
                    self._measure_pass(one, writer)
            self._return_horns()
        except BaseException as error:
            self._sign_off(str(error) or type(error).__name__)
            raise
        self._sign_off(COMPLETE)

    def _trusted_position_deg(self) -> float | None:
        arm = self._arm
        here_deg = arm.position_or_none()
        if here_deg is not None and self._records:
            arm.doubt = resume.doubt_about_position(
                self._records,
                here_deg,
                self._steps[0].angle_deg,
                arm.settings.zero_offset_deg,
                arm.settings.tolerance_deg,
            )
        return None if arm.doubt else here_deg

    def _measure_pass(self, one: Pass, writer: RunWriter) -> None:
        operator, rules = self._operator, self._arm.rules
        earlier_m = resume.confirmed_ranges_m(self._records) if self._records else None
        ranges_m = self._arrange(one.placement, earlier_m)
        if one.placement == "diagonal" and earlier_m and ranges_m != earlier_m:
            self._steps = pass_steps(one, rules.geometry.tx_deg, rules.direction)
        timetable = Timetable(
            dry_run(self._steps, rules, self._retried(self._arm.position_deg)),
            self._arm.stage.speed_deg_s,
            self._instruments.dwell_s,
        )
        done = self._total - sum(step.role == "angle" for step in self._steps)
        operator.emit(Progress(done, self._total, timetable.left_s))
        for step in [step for step in self._steps if step.placement == one.placement]:
            operator.rest_if_paused()
            start_s = time.monotonic() - operator.waited_s
            read_back_deg, s21 = self._retried(partial(self._take, step), angle_deg=step.angle_deg)
            label = TraceLabel(
                step.role, step.placement, step.angle_deg, read_back_deg, time.time(), *ranges_m
            )
            writer.add_trace(label, s21)
            operator.emit(TraceStored(step.role, step.placement, step.angle_deg, read_back_deg, s21))
            timetable.tick(time.monotonic() - operator.waited_s - start_s)
            done += step.role == "angle"
            operator.emit(Progress(done, self._total, timetable.left_s))
        self._steps = [step for step in self._steps if step.placement != one.placement]

    def _take(self, step: Step) -> tuple[float, Complexes]:
        self._arm.go_to(step.angle_deg, self._operator)
        s21 = self._instruments.vna_session.sweep(self._operator.control.stopping)
        return self._arm.confirm_at(step.angle_deg), s21

    def _arrange(
        self, placement: Placement, offered_m: tuple[float, float] | None = None
    ) -> tuple[float, float]:
        """The ranges in force. Those of the diagonal are confirmed in every sitting."""
        if placement == "diagonal" or not self._chamber_state.is_ready(self._scene, placement):
            self._retried(partial(self._arm.park_for, placement, self._operator))
            offered_m = offered_m if placement == "diagonal" else None
            confirmed_m = self._chamber_state.arrange(self._scene, placement, self._operator, offered_m)
            if confirmed_m:
                return float(confirmed_m[0]), float(confirmed_m[1])
        ranges = self._arm.rules.geometry.of(placement)
        return ranges.tx_range_m, ranges.rx_range_m

    def _return_horns(self) -> None:
        """The next run will assume the main ranges. This one is complete, whatever the answer."""
        with suppress(Stopped):
            self._arrange("main")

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
