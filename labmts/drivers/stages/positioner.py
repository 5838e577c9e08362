"""A `Stage` made from any `Controller`: limits, deadlines, read-back, settling, and a halt on any failure."""

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event

from labmts.drivers.controller import EMULATOR_MARK, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import PositionLostError, RetryableError, RunawayError
from labmts.drivers.stages.guards import SpanGuard, TurnGuard
from labmts.drivers.stages.position_keeper import PositionKeeper, check_target
from labmts.model.errors import InputError, InstrumentError, Stopped

_HOMING_PATH_DEG = 450.0


class Positioner:
    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._link = controller.link
        self._settings = controller.settings
        self._keeper = PositionKeeper(controller.settings)
        self._in_step = True
        self._under_way = False
        self._guard: SpanGuard | None = None
        self._unheeded: InstrumentError | None = None
        self.warnings: tuple[str, ...] = ()
        try:
            self._said = self._connect()
            self.identity = re.sub(f"[ :]?{EMULATOR_MARK}", "", self._said)
            self.serial_number, self.emulated = controller.serial_number, EMULATOR_MARK in self._said
            self._take_over()
        except BaseException as error:
            self._link.close()
            if isinstance(error, ReplyError):
                raise InstrumentError(self._diagnosis(error)) from error
            if isinstance(error, RetryableError):
                raise InstrumentError(str(error)) from error
            raise

    @property
    def resolution_deg(self) -> float:
        return self._controller.usable_step_deg / self._settings.gear_ratio

    @property
    def speed_deg_s(self) -> float:
        return self._controller.speed_deg_s / self._settings.gear_ratio

    @property
    def limits_deg(self) -> tuple[float, float]:
        low, high = sorted(self._keeper.arm_deg(end) for end in self._controller.travel_deg)
        return max(low, self._settings.limits_deg[0]), min(high, self._settings.limits_deg[1])

    @property
    def doubt(self) -> str | None:
        return self._keeper.doubt

    @property
    def homing_note(self) -> str:
        return self._controller.homing_note

    def nearest_deg(self, angle_deg: float) -> float:
        return self._keeper.arm_deg(self._target(angle_deg))

    def position_deg(self) -> float:
        self._keeper.require_trust()
        with self._talking():
            return self._keeper.arm_deg(self._reading())

    def move_to(self, angle_deg: float, stop: Event) -> float:
        self._keeper.require_trust()
        if not math.isfinite(angle_deg):
            raise InputError(f"The arm cannot go to {angle_deg}°: give a number.")
        check_target(angle_deg, self.nearest_deg(angle_deg), self.limits_deg, self._settings.tolerance_deg)
        target = self._target(angle_deg)
        with self._talking(), self._motion(stop):
            start = self._reading()
            self._keeper.expect(start, target)
            self._guard = SpanGuard(self._controller, start, target)
            self._controller.start_move(target)
            self._wait_for_rest(stop, abs(target - start))
            self._settle(stop)
            reached_deg = self._keeper.arm_deg(self._rest(target))
        if abs(reached_deg - angle_deg) > self._settings.tolerance_deg + 1e-9:
            raise InstrumentError(
                f"The arm stopped at {reached_deg:g}° on its way to {angle_deg:g}°, further off than "
                "stage.tolerance_deg. Look for a limit switch or an obstacle."
            )
        return reached_deg

    def halt(self) -> None:
        with suppress(PositionLostError), self._talking(resynchronise=False):
            self._halt()

    def home(self, stop: Event) -> None:
        with self._talking(), self._motion(stop):
            with self._keeper.ordering_home():
                self._controller.start_home()
            self._wait_for_rest(stop, _HOMING_PATH_DEG * max(self._settings.gear_ratio, 1.0), homing=True)
            reading = self._controller.position_deg()  # seldom zero on a GRBL, nor with a home preset
            self._keeper.declare(reading, 0.0 - reading)

    def set_position(self, angle_deg: float) -> None:
        if not math.isfinite(angle_deg):
            raise InputError(f"The arm cannot stand at {angle_deg}°: give a number.")
        with self._talking():
            self._guard = self._unheeded = None
            self._controller.accept_position()
            reading = self._controller.position_deg()
            shift_deg, kept_deg = self._settings.stage_deg(angle_deg) - reading, self._keeper.record.shift_deg
            if self._controller.absolute and abs(shift_deg - kept_deg) <= self._controller.step_deg / 2:
                shift_deg = kept_deg  # it stands between two readings, and its zero has not moved
            self._keeper.declare(reading, shift_deg)

    def reconnect(self) -> None:
        try:
            self.halt()
        finally:
            fault, self._unheeded = self._unheeded, None
        if fault is not None:
            raise fault
        self._keeper.require_trust()

    def close(self) -> None:
        try:
            with suppress(InstrumentError):
                if self._under_way:
                    self.halt()
                self._controller.release()
            self._keeper.let_go()
        finally:
            self._link.close()
        if self._under_way:
            self._under_way = False
            raise InstrumentError("The stage could not be told to stop, so the arm may still be moving.")

    def _connect(self) -> str:
        controller = self._controller
        self._link.open()
        try:
            identity = controller.identify()
        except ReplyError as error:
            if error.heard:
                raise
            identity = controller.identify()  # opening a port can make a device deaf for a moment
        controller.prepare()
        return identity

    def _take_over(self) -> None:
        """Compare the controller with the record. A killed process may have left its last move running."""
        self._keeper.recognise(self.identity, self.serial_number, emulated=self.emulated)
        record = self._keeper.record
        with suppress(PositionLostError), self._talking():
            if record.span_deg is not None and record.span_deg[0] != record.span_deg[1]:
                self._finish_old_move(*record.span_deg)
            reading = self._reading()
            if record.span_deg is None and reading == 0 and not self._controller.absolute:
                self.warnings += (
                    "The stage reads zero, as it does after power-up, and this is its first use here. "
                    f"Unless the arm is at {self._keeper.arm_deg(0):g}°, zero it or home it.",
                )
            self._keeper.take_up(reading, self._controller.step_deg)
        self.warnings += self._controller.warnings

    def _finish_old_move(self, start: float, end: float) -> None:
        with suppress(RunawayError), self._motion(Event()):  # which leaves a doubt
            self._guard = SpanGuard(self._controller, start, end)
            self._wait_for_rest(Event(), abs(end - start))
            self._reading()
        reading = self._reading()
        off_deg = min(abs(reading - start), abs(reading - end))
        if self._controller.open_loop and off_deg > self._controller.step_deg:
            raise PositionLostError("The stage's last move was cut short, and may have lost steps.")

    def _target(self, angle_deg: float) -> float:
        step = self._controller.usable_step_deg
        return round(round(self._keeper.reading_deg(angle_deg) / step) * step, 9) + 0.0

    def _reading(self, sent_to: float | None = None) -> float:
        reading = self._controller.position_deg()
        step = self._controller.step_deg
        if not self._may_be_reset(reading):
            self._keep_to_span(reading)
        arrived = sent_to is not None and abs(reading - sent_to) < step
        if not (self._controller.absolute or arrived):
            self._keeper.check_reading(reading, step)
        self._keep_to_span(reading)
        return reading

    def _rest(self, sent_to: float | None = None) -> float:
        reading = self._reading(sent_to)
        if self.doubt is None:
            self._keeper.expect(reading, reading)
        return reading

    def _may_be_reset(self, reading: float) -> bool:
        """A jump to zero is no runaway. If it was not a reset either, the next reading tells."""
        return not self._controller.absolute and abs(reading) < self._controller.step_deg / 2

    def _keep_to_span(self, reading: float) -> None:
        if self._guard is None or (breach := self._guard.breach(reading)) is None:
            return
        guard, self._guard = self._guard, None
        with suppress(RetryableError):
            self._controller.send_emergency_stop()
        start, target, here = (
            round(self._keeper.arm_deg(at), 2) + 0.0 for at in (guard.start_deg, guard.target_deg, reading)
        )
        message = (
            f"The arm {breach}, and was halted: sent from {start:g}° to {target:g}°, it read {here:g}°. "
            f"{self._controller.runaway_hint}"
        )
        self._keeper.distrust(message)
        raise RunawayError(message)

    def _wait_for_rest(self, stop: Event, path_deg: float, *, homing: bool = False) -> None:
        """A stall shows as no progress for `timeout_s`. Homing is slower, and may pause."""
        controller, patience_s = self._controller, self._settings.timeout_s
        allowed_s = (10 if homing else 3) * path_deg / controller.speed_deg_s + 5 * patience_s
        allowed_s += controller.silence_s
        turn = TurnGuard(controller)
        started = asked = changed = time.monotonic()
        last: float | None = None
        while controller.is_moving():
            reading = controller.progress_deg() if controller.counts_while_homing or not homing else None
            if reading is not None and not self._may_be_reset(reading):
                (turn.check if homing else self._keep_to_span)(reading)
            if reading is None or reading != last or homing:
                last, changed = reading, time.monotonic()
            elif asked - changed > patience_s:
                raise self._stall(f"The stage stalled at {self._keeper.arm_deg(reading):g}°")
            if asked - started > allowed_s:
                raise self._stall(f"The stage was still moving after {allowed_s:.3g} s")
            if stop.wait(self._settings.poll_s or controller.poll_s):
                raise Stopped("The move was stopped.")
            asked = time.monotonic()

    def _settle(self, stop: Event) -> None:
        """A rotator only seems to be at rest, so it is watched meanwhile."""
        left_s = self._settings.settle_s
        slice_s = self._controller.poll_s if self._controller.absolute else left_s
        ends = time.monotonic() + left_s
        while not stop.wait(min(left_s, slice_s)):
            if left_s <= slice_s:
                return
            self._reading()
            left_s = max(ends - time.monotonic(), 0.0)
        raise Stopped("The move was stopped.")

    def _stall(self, what: str) -> InstrumentError:
        kind = PositionLostError if self._controller.open_loop else InstrumentError
        hint = self._controller.stall_hint
        if self._controller.absolute and not hint:
            hint = "If it is near its target, raise stage.tolerance_deg."
        return kind(f"{what}: look for an obstacle, a limit switch or a taut cable. {hint}".strip())

    def _halt(self) -> None:
        """A fault that shows only now may be why the link failed, so it is kept for `reconnect` to raise."""
        with suppress(RetryableError):
            self._controller.send_stop()
        self._resynchronise(stopping=True)
        guard, self._guard, self._under_way = self._guard, None, False
        try:
            self._wait_for_rest(Event(), 0.0)
            self._guard = guard
            if self.doubt is None:
                self._rest()
        except RetryableError:
            self._guard = guard
            raise
        except InstrumentError as error:
            self._guard, self._unheeded = None, None if isinstance(error, PositionLostError) else error
            raise
        self._guard = None

    def _resynchronise(self, *, stopping: bool = False) -> None:
        """Reopening the port can reset an Arduino, so that is the last resort."""
        self._in_step = False
        identity = None
        if self._link.is_open:
            with suppress(RetryableError):
                self._link.discard_input()
                identity = self._controller.identify()
        if identity is None:
            self._link.open()
            if stopping:
                self._controller.send_stop()
            identity = self._controller.identify()
        if identity != self._said:
            self._link.close()
            raise InstrumentError(f"{self._link.port} is now {identity}, but it was {self._said}.")
        if (number := self._controller.serial_number) != self.serial_number:
            self._link.close()
            raise InstrumentError(
                f"{self._link.port} is now number {number}, but it was {self.serial_number}."
            )
        self._link.discard_input()
        self._in_step = True

    @contextmanager
    def _talking(self, *, resynchronise: bool = True) -> Iterator[None]:
        """Start with the link in step, and remember a lost position."""
        try:
            if resynchronise and self._under_way:
                self._halt()
            elif resynchronise and not self._in_step:
                self._resynchronise()
            yield
        except PositionLostError as error:
            self._keeper.distrust(str(error))
            if str(error) != self.doubt:
                raise
            self._keeper.require_trust()
        except BaseException as error:
            if isinstance(error, RetryableError) or not isinstance(error, InstrumentError):
                self._in_step = False
            raise

    @contextmanager
    def _motion(self, stop: Event) -> Iterator[None]:
        if stop.is_set():
            raise Stopped("The move was stopped.")
        self._link.stop, self._under_way = stop, True
        self._guard = self._unheeded = None
        with self._link.waiting(max(self._settings.timeout_s, self._controller.silence_s)):
            try:
                yield
                self._guard, self._under_way = None, False
            except BaseException as error:
                self._link.stop = None
                self._halt_after(error)
                raise
            finally:
                self._link.stop = None

    def _halt_after(self, error: BaseException) -> None:
        """Raise what the halt brings to light, if that is graver than the error."""
        if isinstance(error, PositionLostError):
            self._keeper.distrust(str(error))
        try:
            self._halt()
        except InstrumentError as fault:
            is_lost = isinstance(fault, PositionLostError)
            graver = isinstance(fault, RunawayError) or (is_lost and self.doubt is None)
            if is_lost:
                self._keeper.distrust(str(fault))
            else:
                self._in_step, self._unheeded = False, None
            if isinstance(error, RunawayError):
                raise RunawayError(f"{error} If it still moves, cut its power. {fault}") from error
            if isinstance(error, InstrumentError if graver else RetryableError) and not isinstance(
                fault, RetryableError
            ):
                raise

    def _diagnosis(self, error: ReplyError) -> str:
        controller, link = self._controller, self._link
        rates = ", ".join(map(str, controller.bauds))
        if "://" in link.port:
            rate = f"Set stage.baud, and any serial server in between, to the controller's rate ({rates})."
        else:
            rate = f"The port is at {link.baud} baud; set stage.baud to the controller's rate ({rates})."
        if any(byte > 126 or (byte < 32 and byte not in b"\r\n\t") for byte in error.heard):
            return f"{error} Noise like that comes from a wrong baud rate. {rate}"
        if error.heard:
            return f"{error} That is not how a {controller.title} answers: check stage.driver and stage.port."
        return (
            f"{error} Check that the {controller.title} is on, that it is the device on {link.port} "
            f"(stage.port), and stage.axis. {rate}"
        )
