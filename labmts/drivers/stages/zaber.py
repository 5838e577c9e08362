"""Zaber devices, in the ASCII protocol. Commands name their axis, since axis 0 would move them all."""

import re
from typing import NamedTuple

from labmts.drivers.controller import EMULATOR_MARK, Controller
from labmts.drivers.protocols import PositionLostError
from labmts.model.errors import InputError, InstrumentError

_REPLY = re.compile(r"@(\d\d) (\d+) (?:(\d\d) )?(OK|RJ) (IDLE|BUSY) (\S\S) (.*?)(?::[0-9A-F]{2})?")
_SPEED_FACTOR = 1.6384  # maxspeed for one microstep a second
_FAULTS = {"FS": "a stall", "FE": "a limit error", "FD": "its driver disabled", "WL": "a limit switch"}


class _Reply(NamedTuple):
    accepted: bool
    busy: bool
    flag: str
    data: str


class Zaber(Controller):
    title = "Zaber in ASCII mode"
    bauds = (115200, 9600, 19200, 38400, 57600)
    ending = "\n"
    counts_while_homing = True
    _message = 0
    _homing = False

    def identify(self) -> str:
        identity = f"Zaber device {self._ask('get deviceid', axis=0).data}"
        number = self._ask("get system.serial", axis=0)
        self.serial_number = number.data if number.accepted and number.data != "0" else ""
        emulated = EMULATOR_MARK in self._ask("get version", axis=0).data
        return f"{identity} {EMULATOR_MARK}" if emulated else identity

    def prepare(self) -> None:
        if not self._ask("").accepted:
            raise InputError(f"This Zaber device has no axis {self.settings.axis}: change stage.axis.")
        turn = self._ask("get limit.cycle.dist")
        reported = int(turn.data) / 360 if turn.accepted and turn.data.isdecimal() else 0
        self._steps_per_deg = (
            self.settings.units_per_deg or reported or self.required_units_per_deg("Give its microsteps.")
        )
        self.step_deg = 1 / self._steps_per_deg
        self.speed_deg_s = self._get("maxspeed") / _SPEED_FACTOR * self.step_deg
        self.travel_deg = self._get("limit.min") * self.step_deg, self._get("limit.max") * self.step_deg
        if self.wanted_speed_deg_s:
            self.warnings = (
                "stage.speed_deg_s is not applied, as a Zaber would keep it for good: set its maxspeed.",
            )
        self.accept_position()

    def position_deg(self) -> float:
        position_deg = self.progress_deg()
        self.is_moving()
        return position_deg

    def progress_deg(self) -> float:
        return self._get("pos") / self._steps_per_deg

    def start_move(self, angle_deg: float) -> None:
        self._command(f"move abs {round(angle_deg * self._steps_per_deg)}")

    def is_moving(self) -> bool:
        reply = self._ask("")
        homing, self._homing = self._homing, self._homing and reply.busy
        if homing and not reply.busy and reply.flag in ("NI", "NC"):
            raise InstrumentError(f"The Zaber stage's homing was interrupted, as by its knob ({reply.flag}).")
        if reply.flag in _FAULTS or reply.flag.startswith("F"):
            self.accept_position()
            raise InstrumentError(
                f"The Zaber stage reported {_FAULTS.get(reply.flag, 'a fault')} ({reply.flag})."
            )
        if reply.flag in ("WR", "WH") and not reply.busy:
            raise PositionLostError(
                "The Zaber stage has no reference, as after a reset, and moves only once it is homed."
            )
        return reply.busy

    def send_stop(self) -> None:
        self._homing = False
        self.link.send(f"/{self.settings.address} {self.settings.axis} stop")

    def start_home(self) -> None:
        self._command("home")
        self._homing = True

    def accept_position(self) -> None:
        self._ask("warnings clear")

    def _get(self, setting: str) -> int:
        data = self._command(f"get {setting}")
        if not re.fullmatch(r"-?\d+", data):
            raise self.link.unexpected(data.encode("latin-1"))
        return int(data)

    def _command(self, command: str) -> str:
        reply = self._ask(command)
        if not reply.accepted:
            self.is_moving()
            raise InstrumentError(f"The Zaber stage refused {command}: {reply.data}.")
        return reply.data

    def _ask(self, command: str, axis: int | None = None) -> _Reply:
        """Replies look alike, so each message has a number: that tells a late reply from the one due."""
        self._message = (self._message + 1) % 100
        source = (
            f"{self.settings.address:02d} {self.settings.axis if axis is None else axis} {self._message:02d}"
        )
        line = self.link.seek(f"/{source} {command}".strip(), f"@{source} .*")[0]
        if (match := _REPLY.fullmatch(line)) is None:
            raise self.link.unexpected(line.encode("latin-1"))
        return _Reply(match[4] == "OK", match[5] == "BUSY", match[6], match[7])
