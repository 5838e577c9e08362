"""Antenna rotators: Yaesu's GS-232, and whatever Hamlib's rotctld drives. Only the azimuth is turned.

Neither says when a move is done, so it is done when the angle stops changing near the target.
"""

import re
import time

from labmts.drivers.controller import EMULATOR_MARK, NUMBER, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InstrumentError


class _Rotator(Controller):
    absolute = True
    poll_s = 0.25
    speed_deg_s = 4.0
    _target_deg: float | None = None
    _last_deg: float | None = None

    def prepare(self) -> None:
        self.speed_deg_s = self.wanted_speed_deg_s or self.speed_deg_s

    def aim(self, target_deg: float | None) -> None:
        self._target_deg, self._last_deg = target_deg, None

    def is_moving(self) -> bool:
        previous, self._last_deg = self._last_deg, self.position_deg()
        slack = max(self.settings.tolerance_deg * self.settings.gear_ratio, self.step_deg / 2)
        short = self._target_deg is not None and abs(self._last_deg - self._target_deg) > slack
        return short or previous != self._last_deg


class Gs232(_Rotator):
    title = "GS-232"
    bauds = (9600, 4800, 2400, 1200)
    step_deg = 1.0
    travel_deg = (0.0, 450.0)
    _identity = ""

    def identify(self) -> str:
        self.position_deg()
        if not self._identity:
            self._identity = f"GS-232 rotator {EMULATOR_MARK}" if self._is_emulator() else "GS-232 rotator"
        return self._identity

    def _is_emulator(self) -> bool:
        """Its only text is its help, which is long, and so is not asked for on a serial port."""
        if not self.link.port.startswith("socket://"):
            return False
        self.link.send("H")
        try:
            first_line = self.link.read_line()
        except ReplyError:  # some imitations have no help
            return False
        self.link.discard_input()
        return EMULATOR_MARK in first_line

    def position_deg(self) -> float:
        return float(self.link.seek("C2", r"(?:\?>)?(?:AZ= *|\+)(\d{3,4})(?: *EL= *\d+|\+\d{4})?")[1])

    def start_move(self, angle_deg: float) -> None:
        self.aim(round(angle_deg))
        self.link.send(f"M{round(angle_deg):03d}")

    def send_stop(self) -> None:
        self.aim(None)
        self.link.send("S")


class Rotctld(_Rotator):
    title = "rotctld server"
    ending = "\n"
    step_deg = 0.01

    def identify(self) -> str:
        self.link.send("\\dump_state")
        deadline = time.monotonic() + self.link.timeout_s
        lines = []
        while (line := self.link.read_line(deadline)) != "done":
            lines.append(line)
        limits = dict(re.findall(rf"^(min_az|max_az)={NUMBER}$", "\n".join(lines), re.MULTILINE))
        self.travel_deg = float(limits.get("min_az", "-inf")), float(limits.get("max_az", "inf"))
        name = self.link.ask("_", ".*")[0]
        return "rotctld" if name.startswith("RPRT") else f"rotctld, {name}"

    def position_deg(self) -> float:
        reply = self.link.ask("p", f"{NUMBER}|RPRT .*")
        if reply[1] is None:
            raise RetryableError(
                f"rotctld cannot read its rotator ({reply[0]}): check the rotator's own cable."
            )
        elevation = self.link.read_line()
        if not re.fullmatch(NUMBER, elevation):
            raise self.link.unexpected(elevation.encode("latin-1"))
        self._elevation = elevation
        return float(reply[1])

    def start_move(self, angle_deg: float) -> None:
        self.aim(angle_deg)
        code = self.link.ask(f"P {angle_deg:.2f} {self._elevation}", r"RPRT (-?\d+)")[1]
        if int(code):
            raise InstrumentError(f"rotctld refused to turn to azimuth {angle_deg:g}° (RPRT {code}).")

    def send_stop(self) -> None:
        self.aim(None)
        self.link.send("S")
