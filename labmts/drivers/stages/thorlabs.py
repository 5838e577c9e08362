"""Thorlabs rotation stages, in the binary APT protocol. Messages come unasked, so replies go by their id."""

import math
import re
import struct
import time
from typing import NamedTuple

from labmts.drivers.controller import EMULATOR_MARK, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import PositionLostError
from labmts.model.errors import InputError, InstrumentError

_HOST, _UNIT, _FRAME, _FIRST_BAY, _HAS_DATA = 0x01, 0x50, 0x11, 0x21, 0x80
_HEADER = re.compile(rb"(?!\0\0).[\0-\x08](?:..[\0\x01]|.\0[\x80\x81])[\0\x11\x21-\x23\x50]", re.DOTALL)
_BAYS = range(_FIRST_BAY, _FIRST_BAY + 3)
_CHANNEL = 1  # each bay of a frame calls itself channel 1

_ASK_INFO, _NO_REPORTS, _NO_FLASHING, _ENABLE, _KEEP_ALIVE = 0x0005, 0x0012, 0x0018, 0x0210, 0x0492
_ASK_POSITION, _ASK_STATUS = 0x0411, 0x0429
_SET_SPEED, _SET_BACKLASH, _SET_HOMING = 0x0413, 0x043A, 0x0440  # one more asks for each, two more answers
_HOME, _HOMED, _MOVE, _STOP = 0x0443, 0x0444, 0x0453, 0x0465
_FAULT, _FAULT_WITH_TEXT = 0x0080, 0x0081
_ABRUPTLY, _GENTLY = 1, 2

_AT_LIMIT, _IN_MOTION, _IS_HOMED, _FOLLOWING_ERROR = 0x3, 0x2F0, 0x400, 0x4000
_LARGEST = 2**31 - 1
_SPEED_DEG_S = _ACCELERATION_DEG_S2 = 10.0
_START_S = 0.5
_PROBE_S = 1.0
_PURGE_S = 0.05


class _Drive(NamedTuple):
    """Its units of speed and acceleration, in one count a second and one count a second squared."""

    speed: float
    acceleration: float
    open_loop: bool


class _Stage(NamedTuple):
    name: str
    counts_per_deg: float
    top_deg_s: float
    home_offset_deg: float | None
    """It homes in reverse, and then goes this far off the switch. None keeps the controller's settings."""


_STEPPER = _Drive(speed=53.68, acceleration=1 / 90.9, open_loop=True)
_SERVO = _Drive(speed=2048 / 6e6 * 65536, acceleration=(2048 / 6e6) ** 2 * 65536, open_loop=False)
_DRIVES = {"55": _STEPPER, "40": _STEPPER, "70": _STEPPER, "27": _SERVO}
"""By the first two digits of the serial number: K10CR1, BSC201, BSC202 or BSC203, and KDC101."""
_K10CR1 = _Stage("K10CR1", 409600 / 3, 10.0, 4.0)
_STAGES = (_K10CR1, _Stage("PRM1", 1919.64186, 25.0, 4.0), _Stage("HDR50", 75093.33, 50.0, None))


class Thorlabs(Controller):
    title = "Thorlabs controller"
    bauds = (115200,)
    flow_control = "rtscts"
    poll_s = 0.02
    counts_while_homing = True
    runaway_hint = "Check stage.units_per_deg, and the stage's settings in Kinesis."
    _unit = _axis = 0
    _fault = ""
    _speed_as_set: bytes | None = None
    _was_homed = _said_homed = _homing = _in_motion = _backlash_is_off = False
    _target: int | None = None
    _moved_at = 0.0

    def identify(self) -> str:
        if not self._unit:
            self._purge()
            self._unit = self._first_to_answer(_ASK_INFO, (_UNIT, _FRAME))
        info = self._ask(_ASK_INFO, 84, to=self._unit)
        self.serial_number = str(struct.unpack_from("<l", info)[0])
        self._channels = struct.unpack_from("<H", info, 82)[0]
        mark = f" {EMULATOR_MARK}" if EMULATOR_MARK.encode() in info else ""
        return f"Thorlabs {_text(info[4:12])}{mark}"

    def prepare(self) -> None:
        if (drive := _DRIVES.get(self.serial_number[:2])) is None:
            raise InputError(
                f"Thorlabs controller {self.serial_number} is not a K10CR1, a KDC101 or a BSC20x, and others "
                "count speed in other units."
            )
        self._drive, self.open_loop = drive, drive.open_loop
        self._find_axis()
        self._find_scale()
        self._backlash = self._ask(_SET_BACKLASH + 1, 6)
        self.backlash_deg = abs(struct.unpack_from("<l", self._backlash, 2)[0]) * self.step_deg
        if self.backlash_deg and self.settings.approach == "either":
            self.warnings += (
                f"The controller's backlash correction would take the arm {self._of_arm(self.backlash_deg)} "
                "past its limits and into the blind zone, so it is off while labmts drives. Set "
                "stage.approach instead.",
            )
        self.homing_note = "The stage turns one way until it finds its switch, which can take a whole turn."
        self._fault = ""

    def position_deg(self) -> float:
        count = self._count()
        self._status()
        return count * self.step_deg

    def progress_deg(self) -> float | None:
        return self._count() * self.step_deg if self._in_motion else None

    def start_move(self, angle_deg: float) -> None:
        self._take_control()
        self._target, self._moved_at = round(angle_deg / self.step_deg), time.monotonic()
        self._send_data(_MOVE, struct.pack("<Hl", _CHANNEL, self._target))

    def is_moving(self) -> bool:
        asked_at, status = time.monotonic(), self._status()
        self._in_motion = bool(status & _IN_MOTION)
        if self._in_motion:
            self._moved_at = time.monotonic()
        if self._in_motion or self._target is None:
            return self._in_motion
        off_deg = abs(self._count() - self._target) * self.step_deg
        arrived = off_deg <= self.settings.tolerance_deg * self.settings.gear_ratio + self.step_deg
        arrived |= self._homing and self._said_homed
        # The status lags behind the command, and shows rest as the stage turns round.
        if not (self._said_homed if self._homing else arrived) and asked_at - self._moved_at < _START_S:
            return True
        homing, self._homing, self._target = self._homing, False, None
        if homing and not (arrived and status & _IS_HOMED):
            raise InstrumentError("The Thorlabs stage stopped before it was home: look for an obstacle.")
        if not arrived and status & _AT_LIMIT:  # it also shows the home switch, wherever the stage passes it
            raise InstrumentError("The Thorlabs stage has stopped at a limit switch.")
        return False

    def send_stop(self) -> None:
        self._stop(_GENTLY)

    def send_emergency_stop(self) -> None:
        self._stop(_ABRUPTLY)

    def start_home(self) -> None:
        self.accept_position()
        self._take_control()
        direction, switch, _, offset = struct.unpack_from("<HHll", self._ask(_SET_HOMING + 1, 14), 2)
        if self._stage and self._stage.home_offset_deg is not None:
            direction, switch, offset = 2, 1, round(self._stage.home_offset_deg / self.step_deg)
        speed = self._speed_units(min(self.speed_deg_s, _SPEED_DEG_S))
        self._send_data(_SET_HOMING, struct.pack("<HHHll", _CHANNEL, direction, switch, speed, offset))
        self._homing, self._said_homed, self._target, self._moved_at = True, False, 0, time.monotonic()
        self._send(_HOME, _CHANNEL)

    def accept_position(self) -> None:
        self._ask(_ASK_STATUS, 6)
        self._fault, self._speed_as_set, self._was_homed = "", None, False

    def release(self) -> None:
        if self._backlash_is_off:
            self._send_data(_SET_BACKLASH, self._backlash)
            self._ask(_SET_BACKLASH + 1, 6)  # closing the port could lose what was not yet sent

    def _purge(self) -> None:
        """A USB adapter keeps what the last program left unread, perhaps half a message."""
        if "://" not in self.link.port:
            time.sleep(_PURGE_S)
            self.link.discard_input()
            time.sleep(_PURGE_S)

    def _first_to_answer(self, message: int, addresses: tuple[int, ...]) -> int:
        for address in addresses[:-1]:
            try:
                with self.link.waiting(min(self.link.timeout_s, _PROBE_S)):
                    self._ask(message, 0, to=address)
            except ReplyError:
                continue
            return address
        self._ask(message, 0, to=addresses[-1])
        return addresses[-1]

    def _find_axis(self) -> None:
        """A frame has a bay for each axis. Whether a BSC201 counts as one depends on its firmware."""
        bay = _FIRST_BAY + self.check_axis(max(self._channels, 1)) - 1
        is_frame = self._channels > 1 or self._unit == _FRAME
        self._send(_NO_FLASHING, to=self._unit)
        self._axis = self._first_to_answer(_ASK_STATUS, (bay,) if is_frame else (_UNIT, bay))
        self._send(_NO_REPORTS)

    def _find_scale(self) -> None:
        """Only a K10CR1 is known to be its own stage. A controller does not say what it drives."""
        scale = self.settings.units_per_deg
        if self.serial_number.startswith("55"):
            if scale and not math.isclose(scale, _K10CR1.counts_per_deg, rel_tol=1e-4):
                raise InputError("This is a K10CR1, whose scale is known: leave out stage.units_per_deg.")
            scale = _K10CR1.counts_per_deg
        scale = scale or self.required_units_per_deg("It is 1919.64186 for a PRM1 and 75093.33 for an HDR50.")
        known = (stage for stage in _STAGES if math.isclose(scale, stage.counts_per_deg, rel_tol=1e-3))
        self._stage = next(known, None)
        self.step_deg = 1 / scale
        self.travel_deg = (-_LARGEST / scale, _LARGEST / scale)
        self.speed_deg_s = self.wanted_speed_deg_s or _SPEED_DEG_S
        if self._stage and self.speed_deg_s > self._stage.top_deg_s:
            self.speed_deg_s = self._stage.top_deg_s
            self.warnings += (
                f"stage.speed_deg_s is more than the {self._stage.name} can do: the arm turns at "
                f"{self._of_arm(self.speed_deg_s)}/s.",
            )
        if self._speed_units(self.speed_deg_s) > _LARGEST:
            raise InputError("stage.speed_deg_s is more than a Thorlabs controller can be set to.")

    def _of_arm(self, stage_deg: float) -> str:
        return f"{stage_deg / self.settings.gear_ratio:.3g}°"

    def _speed_units(self, speed_deg_s: float) -> int:
        return max(round(speed_deg_s / self.step_deg * self._drive.speed), 1)

    def _take_control(self) -> None:
        """Without Kinesis, a controller may have any speed at all. None of this outlasts its power."""
        self._send(_ENABLE, _CHANNEL, 1)  # a fault disables the motor
        if self._speed_as_set is not None:
            return
        # The odd unit keeps this from being anyone's default, so that a reset shows in it.
        acceleration = round(_ACCELERATION_DEG_S2 / self.step_deg * self._drive.acceleration) + 1
        speed = self._speed_units(self.speed_deg_s)
        self._send_data(_SET_SPEED, struct.pack("<Hlll", _CHANNEL, 0, acceleration, speed))
        self._send_data(_SET_BACKLASH, struct.pack("<Hl", _CHANNEL, 0))
        self._backlash_is_off = True
        as_set = self._ask(_SET_SPEED + 1, 14)
        if not math.isclose(struct.unpack_from("<l", as_set, 10)[0], speed, rel_tol=0.05):
            raise InstrumentError("The Thorlabs controller did not take its speed: lower stage.speed_deg_s.")
        self._speed_as_set = as_set

    def _stop(self, manner: int) -> None:
        self._homing, self._target = False, None
        self._send(_STOP, _CHANNEL, manner)

    def _count(self) -> int:
        return struct.unpack_from("<l", self._ask(_ASK_POSITION, 6), 2)[0]

    def _status(self) -> int:
        self._send(_KEEP_ALIVE)  # or, over USB, it stops reporting after 50 messages
        status = struct.unpack_from("<L", self._ask(_ASK_STATUS, 6), 2)[0]
        if fault := self._fault:
            self._fault = ""
            raise InstrumentError(f"The Thorlabs controller reported a fault: {fault}.")
        if status & _IN_MOTION:
            return status
        forgot_home, self._was_homed = self._was_homed and not status & _IS_HOMED, bool(status & _IS_HOMED)
        if (forgot_home and not self._homing) or (
            self._speed_as_set and self._ask(_SET_SPEED + 1, 14) != self._speed_as_set
        ):
            self._speed_as_set = None
            raise PositionLostError("The Thorlabs controller has lost its settings, as it does when reset.")
        if status & _FOLLOWING_ERROR and self._target is not None:
            raise InstrumentError("The Thorlabs stage reported a following error, or stall.")
        return status

    def _send(self, message: int, first: int = 0, second: int = 0, *, to: int = 0) -> None:
        data = struct.pack("<HBBBB", message, first, second, to or self._axis, _HOST)
        self.link.write(data, f"APT message {message:#06x}")

    def _send_data(self, message: int, data: bytes) -> None:
        header = struct.pack("<HHBB", message, len(data), self._axis | _HAS_DATA, _HOST)
        self.link.write(header + data, f"APT message {message:#06x}")

    def _ask(self, message: int, least_bytes: int, *, to: int = 0) -> bytes:
        """The data of the reply, whose id is one more. Whatever else comes is noted or passed over."""
        self._send(message, 0 if message == _ASK_INFO else _CHANNEL, to=to)
        deadline = time.monotonic() + self.link.timeout_s
        while True:
            header = self.link.read(_HEADER, deadline)[0]
            reply, length, destination, source = struct.unpack("<HHBB", header)
            data = b""
            if destination & _HAS_DATA and length:
                data = self.link.read(re.compile(b".{%d}" % length, re.DOTALL))[0]
            if time.monotonic() > deadline + self.link.timeout_s:
                raise ReplyError(f"The stage keeps talking, but does not answer message {message:#06x}.")
            if source in _BAYS and self._axis in _BAYS and source != self._axis:
                continue
            if reply == message + 1:
                if len(data) < least_bytes:
                    raise self.link.unexpected(header + data)
                return data
            if reply in (_FAULT, _FAULT_WITH_TEXT):
                self._fault = _text(data[4:]).rstrip(".") or "it gave no reason"
            elif reply == _HOMED:
                self._said_homed = True


def _text(data: bytes) -> str:
    return data.partition(b"\0")[0].decode("latin-1").strip()
