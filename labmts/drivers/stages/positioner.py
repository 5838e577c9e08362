"""A `Stage` made from any `Controller`: limits, deadlines, read-back, settling, and a halt on any failure."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from threading import Event

from labmts.drivers.controller import EMULATOR_MARK, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import PositionLostError, RetryableError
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
        self.warnings: tuple[str, ...] = ()
        try:
            self._link.open()
            self.identity = controller.identify()
            controller.prepare()
            self.serial_number, self.emulated = controller.serial_number, EMULATOR_MARK in self.identity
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
        return self._controller.step_deg / self._settings.gear_ratio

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
            self._controller.start_move(target)
            self._wait_for_rest(stop, abs(target - start))
            if stop.wait(self._settings.settle_s):
                raise Stopped("The move was stopped.")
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
            self._controller.start_home()
            self._keeper.distrust("Homing did not finish.")
            self._wait_for_rest(stop, _HOMING_PATH_DEG, homing=True)
            self._keeper.declare(self._controller.position_deg(), 0.0)

    def set_position(self, angle_deg: float) -> None:
        if not math.isfinite(angle_deg):
            raise InputError(f"The arm cannot stand at {angle_deg}°: give a number.")
        with self._talking():
            self._controller.accept_position()
            reading = self._controller.position_deg()
            self._keeper.declare(reading, self._settings.stage_deg(angle_deg) - reading)

    def reconnect(self) -> None:
        self.halt()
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
        with self._motion(Event()):
            self._wait_for_rest(Event(), abs(end - start))
        reading = self._reading()
        off_deg = min(abs(reading - start), abs(reading - end))
        if self._controller.open_loop and off_deg > self._controller.step_deg:
            raise PositionLostError("The stage's last move was cut short, and may have lost steps.")

    def _target(self, angle_deg: float) -> float:
        step = self._controller.step_deg
        return round(round(self._keeper.reading_deg(angle_deg) / step) * step, 9) + 0.0

    def _reading(self, sent_to: float | None = None) -> float:
        reading = self._controller.position_deg()
        step = self._controller.step_deg
        arrived = sent_to is not None and abs(reading - sent_to) < step
        if not (self._controller.absolute or arrived):
            self._keeper.check_reading(reading, step)
        return reading

    def _rest(self, sent_to: float | None = None) -> float:
        reading = self._reading(sent_to)
        if self.doubt is None:
            self._keeper.expect(reading, reading)
        return reading

    def _wait_for_rest(self, stop: Event, path_deg: float, *, homing: bool = False) -> None:
        """A stall shows as no progress for `timeout_s`. Homing is slower, and may not report progress."""
        patience_s = self._settings.timeout_s
        poll_s = self._settings.poll_s or self._controller.poll_s
        allowed_s = (10 if homing else 3) * path_deg / self._controller.speed_deg_s + 5 * patience_s
        started = checked = time.monotonic()
        last: float | None = None
        while self._controller.is_moving():
            now = time.monotonic()
            if now - started > allowed_s:
                raise self._stall(f"The stage was still moving after {allowed_s:.3g} s")
            if not homing and now - checked > (patience_s if last is not None else patience_s / 4):
                reading = self._controller.position_deg()
                if reading == last:
                    raise self._stall(f"The stage stalled at {self._keeper.arm_deg(reading):g}°")
                last, checked = reading, now
            if stop.wait(poll_s):
                raise Stopped("The move was stopped.")

    def _stall(self, what: str) -> InstrumentError:
        kind = PositionLostError if self._controller.open_loop else InstrumentError
        hint = " If it is near its target, raise stage.tolerance_deg." if self._controller.absolute else ""
        return kind(f"{what}: look for an obstacle, a limit switch or a taut cable.{hint}")

    def _halt(self) -> None:
        with suppress(RetryableError):
            self._controller.send_stop()
        self._resynchronise(stopping=True)
        self._under_way = False
        self._wait_for_rest(Event(), 0.0)
        if self.doubt is None:
            self._rest()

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
        if identity != self.identity:
            self._link.close()
            raise InstrumentError(f"{self._link.port} is now {identity}, but it was {self.identity}.")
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
        try:
            yield
            self._under_way = False
        except BaseException as error:
            self._link.stop = None
            if isinstance(error, PositionLostError):
                self._keeper.distrust(str(error))
            try:
                self._halt()
            except PositionLostError as lost:
                self._keeper.distrust(str(lost))
                if isinstance(error, InstrumentError) and not isinstance(error, PositionLostError):
                    raise
            except InstrumentError:
                self._in_step = False
            raise
        finally:
            self._link.stop = None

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
