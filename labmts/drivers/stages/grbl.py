"""GRBL 1.1 and FluidNC. Moves are jogs in machine coordinates, as a jog can be cancelled without a reset."""

import math
import re
import time
from typing import NamedTuple

from labmts.drivers.controller import NUMBER, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import PositionLostError, RetryableError
from labmts.model.errors import InputError, InstrumentError

_START_S = 0.5
_ERRORS = {
    8: "it is not idle",
    9: "it is locked",
    15: "that is beyond its soft limits",
}
_ALARMS = {1: "a limit switch", 2: "a soft limit", 3: "a reset during a move"}
_ENDLESS = (-math.inf, math.inf)


class _Axis(NamedTuple):
    """In the controller's units. The rate is for a minute."""

    steps_per_unit: float
    top_rate: float
    travel: tuple[float, float]
    can_home: bool


class Grbl(Controller):
    title = "GRBL controller"
    bauds = (115200,)
    ending = "\n"  # CR LF would earn two replies
    poll_s = 0.2
    open_loop = True
    _identity = _trouble = ""
    _homing = False
    _work_offset: float | None = None
    _jog: tuple[float, float] | None = None
    _progress: float | None = None

    def identify(self) -> str:
        """It tells its version only when idle, so it is asked once. After that, a status report will do."""
        self.wait_for_boot(self._status)
        if self._identity:
            self._wake()
            return self._identity
        self.outwait(self._position_if_busy)
        build = self._command("$I")
        version = next((line for line in build if line.startswith("[VER:")), "[VER:1.1]")
        self._options = next((line[5:].split(",")[0] for line in build if line.startswith("[OPT:")), "")
        self._identity, self._trouble = f"GRBL {version[5:].strip(':]')}", ""
        return self._identity

    def prepare(self) -> None:
        letter = "XYZ"[self.check_axis(3) - 1]
        self._units_per_deg = self.required_units_per_deg("It is how many of its millimetres make a degree.")
        settings = dict(re.findall(r"^\$(\d+)=([\d.]+)", "\n".join(self._command("$$")), re.MULTILINE))
        if float(settings.get("13", 0)):
            raise InputError("The GRBL controller reports inches: send it $13=0.")
        scale, is_fluidnc = self._units_per_deg, "FluidNC" in self._identity
        axis = self._fluidnc_axis() if is_fluidnc else self._grbl_axis(settings)
        self.step_deg = max(1 / axis.steps_per_unit, 0.001) / scale  # it reports three decimals
        self.speed_deg_s = min(self.wanted_speed_deg_s or 10.0, axis.top_rate / 60 / scale)
        self.travel_deg = axis.travel[0] / scale, axis.travel[1] / scale
        self._can_home = axis.can_home
        self._home_command = f"$H{letter}" if is_fluidnc or "H" in self._options else "$H"
        if self._home_command == "$H":
            self.homing_note = "This GRBL homes every axis, so any other motor on it moves too."
        if float(settings.get("1", 255)) != 255:
            self.warnings = ("GRBL releases the motor at rest, so the arm may slip: send it $1=255.",)

    def position_deg(self) -> float:
        for _ in range(31):  # the work offset comes in one report out of 10 to 30
            if (position := self._checked_status()[1]) is not None:
                return position / self._units_per_deg
            time.sleep(self.settings.poll_s or self.poll_s)
        raise InstrumentError("GRBL does not report its machine position: send it $10=1.")

    def progress_deg(self) -> float | None:
        return None if self._progress is None else self._progress / self._units_per_deg

    def start_move(self, angle_deg: float) -> None:
        target, feed = angle_deg * self._units_per_deg, 60 * self.speed_deg_s * self._units_per_deg
        self._jog = target, time.monotonic()
        self._command(f"$J=G21 G90 G53 {'XYZ'[self.settings.axis - 1]}{target:.4f} F{feed:.3f}")

    def is_moving(self) -> bool:
        if self._homing:
            return self._still_homing()
        state, position = self._checked_status()
        self._progress = None if state == "Idle" else position
        if state in ("Jog", "Run", "Home", "Hold:1"):
            return True
        if state != "Idle":
            raise InstrumentError(f"GRBL is in its {state} state: clear that at the controller.")
        if self._jog is None or position is None:
            return False
        # "ok" only means that the jog is queued, so it may not have started yet.
        short = abs(position - self._jog[0]) > self.step_deg * self._units_per_deg + 0.001
        return short and time.monotonic() - self._jog[1] < _START_S

    def send_stop(self) -> None:
        self._jog = None
        self.link.send("\x18" if self._homing else "\x85", ending="")

    def start_home(self) -> None:
        if not self._can_home:
            raise InstrumentError("Homing is off in this GRBL controller: use `labmts zero` instead.")
        self.accept_position()
        self.link.send(self._home_command)
        self._homing, self._jog = True, None

    def accept_position(self) -> None:
        self._wake()
        self._command("$X")
        self._trouble = ""

    def _grbl_axis(self, settings: dict[str, str]) -> _Axis:
        """Its travel is negative, unless the build puts zero at home and home is at the low end."""
        number = self.settings.axis
        travel = float(settings.get(str(129 + number), "inf"))
        homes_downwards = int(float(settings.get("23", 0))) >> number - 1 & 1
        ends = (0.0, travel) if "Z" in self._options and homes_downwards else (-travel, 0.0)
        return _Axis(
            steps_per_unit=float(settings.get(str(99 + number), 1000)),
            top_rate=float(settings.get(str(109 + number), "inf")),
            travel=ends if float(settings.get("20", 0)) else _ENDLESS,
            can_home=bool(float(settings.get("22", 1))),
        )

    def _fluidnc_axis(self) -> _Axis:
        """Its numbered settings are only an imitation. Its travel leads away from home, wherever that is."""
        home = self._configured("homing/mpos_mm")
        start, travel = float(home or 0), float(self._configured("max_travel_mm") or "inf")
        upwards = self._configured("homing/positive_direction") == "false"
        ends = (start, start + travel) if upwards else (start - travel, start)
        return _Axis(
            steps_per_unit=float(self._configured("steps_per_mm") or 1000),
            top_rate=float(self._configured("max_rate_mm_per_min") or "inf"),
            travel=ends if self._configured("soft_limits") == "true" else _ENDLESS,
            can_home=bool(home),
        )

    def _configured(self, name: str) -> str:
        """One of FluidNC's settings for our axis, or "" if its configuration has none."""
        path = f"$/axes/{'xyz'[self.settings.axis - 1]}/{name}"
        try:
            lines = "\n".join(self._command(path)).lower()
        except (RetryableError, PositionLostError):
            raise
        except InstrumentError:
            return ""
        return value[1] if (value := re.search(rf"{name}=(true|false|{NUMBER})", lines)) else ""

    def _position_if_busy(self) -> float | None:
        state, position = self._status()
        return (position or 0.0) if state in ("Jog", "Run", "Starting") else None

    def _wake(self) -> None:
        """After a limit switch it heeds only a soft reset, and its alarm may have been missed."""
        try:
            self._status()
        except ReplyError:
            self.link.send("\x18", ending="")
            self._status()
        self._homing = False

    def _still_homing(self) -> bool:
        """While it homes it answers nothing, and `ok` comes at the end."""
        while self.link.has_input():
            line = self._read()
            if line == "ok" or line.startswith("error:") or self._trouble:
                self._homing = False
                self._check_reply(self._home_command, line)
                return self.is_moving()
        return True

    def _checked_status(self) -> tuple[str, float | None]:
        state, position = self._status()
        if self._trouble or state == "Alarm":
            raise PositionLostError(self._trouble or "GRBL is locked by an alarm, or has not been homed.")
        return state, position

    def _status(self) -> tuple[str, float | None]:
        """The state and the machine position."""
        deadline = time.monotonic() + self.link.timeout_s
        passed = ""
        self.link.send("?", ending="")
        try:
            while not (line := self._read(deadline)).startswith("<"):
                passed += line
                if line.startswith("Grbl "):
                    self.link.send("?", ending="")
        except ReplyError as error:
            raise self.link.unexpected(passed.encode("latin-1") + error.heard) from None
        state, *rest = line.strip("<>").split("|")
        fields = dict(field.partition(":")[::2] for field in rest)
        try:
            ours = {
                name: float(fields[name].split(",")[self.settings.axis - 1])
                for name in fields.keys() & {"MPos", "WPos", "WCO"}
            }
        except (ValueError, IndexError):
            raise self.link.unexpected(line.encode("latin-1")) from None
        self._work_offset = ours.get("WCO", self._work_offset)
        if "WPos" in ours and self._work_offset is not None:
            return state, ours["WPos"] + self._work_offset
        return state, ours.get("MPos")

    def _read(self, deadline: float | None = None) -> str:
        """The next line. A banner or an alarm comes unasked, and is remembered until the position is set."""
        line = self.link.read_line(deadline)
        if line.startswith("Grbl "):
            self._trouble = self._trouble or "The GRBL controller was reset."
        elif alarm := re.fullmatch(r"ALARM:(\d+)", line):
            cause = _ALARMS.get(int(alarm[1]), "homing that failed")
            self._trouble = f"GRBL raised alarm {alarm[1]}, for {cause}."
            if int(alarm[1]) <= 2:  # it now heeds nothing but a soft reset
                self.link.send("\x18", ending="")
        return line

    def _command(self, command: str) -> list[str]:
        self.link.send(command)
        deadline = time.monotonic() + self.link.timeout_s
        lines = []
        while (line := self._read(deadline)) != "ok":
            self._check_reply(command, line)
            lines.append(line)
        return lines

    def _check_reply(self, command: str, line: str) -> None:
        if line.startswith(("Grbl ", "ALARM:")) and self._identity:
            raise PositionLostError(self._trouble)
        if error := re.fullmatch(r"error:(\d+)", line):
            raise InstrumentError(f"GRBL refused {command}: {_ERRORS.get(int(error[1]), line)}.")
