"""Antenna rotators: Yaesu's GS-232, and whatever Hamlib's rotctld drives. Only the azimuth is turned.

Neither says when a move is done, so it is done when the angle stops changing near the target.
"""

import math
import re
import time
from abc import abstractmethod

from labmts.drivers.controller import EMULATOR_MARK, NUMBER, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InstrumentError

_GS232_MODELS = range(601, 615)
"""Hamlib's numbers for them. It says that they reach -180°, but sends them a negative azimuth plus 360°."""
_LEAST_STEP_DEG = 0.25


class _Rotator(Controller):
    absolute = True
    poll_s = 0.25
    speed_deg_s = 4.0
    runaway_hint = (
        "A rotator goes the long way round if its end stop lies between the two (on a K3NG, at azimuth "
        "180°): mount it so that the stop is outside the arm's range."
    )
    stall_hint = (
        "If it is near its target, the rotator is too coarse or has a dead band: set stage.step_deg, or on a "
        "K3NG lower AZIMUTH_TOLERANCE. A larger stage.tolerance_deg helps only if it coasts."
    )
    _target_deg: float | None = None
    _earlier_target_deg: float | None = None
    _to_leave_deg: float | None = None
    _last_deg: float | None = None
    _polls_unchanged = -1

    def prepare(self) -> None:
        self.speed_deg_s = self.wanted_speed_deg_s or self.speed_deg_s

    def position_deg(self) -> float:
        self._last_deg = self._azimuth_deg()
        return self._last_deg

    def progress_deg(self) -> float | None:
        return self._last_deg

    def aim(self, target_deg: float | None) -> None:
        """A step that lies within the tolerance must still be made, or two angles would share one place."""
        self._target_deg, self._to_leave_deg, self._polls_unchanged = target_deg, None, -1
        if target_deg is None or self._last_deg is None:
            return
        is_new = self._earlier_target_deg not in (None, target_deg)
        if is_new and abs(target_deg - self._last_deg) > max(self.usable_step_deg / 2, _LEAST_STEP_DEG):
            self._to_leave_deg = self._last_deg
        self._earlier_target_deg = target_deg

    def is_moving(self) -> bool:
        previous, reading = self._last_deg, self.position_deg()
        self._polls_unchanged = self._polls_unchanged + 1 if reading == previous else 0
        slack = max(self.settings.tolerance_deg * self.settings.gear_ratio, self.usable_step_deg / 2)
        short = self._target_deg is not None and abs(reading - self._target_deg) > slack
        polls_for_a_step = math.ceil(self.usable_step_deg / self.speed_deg_s / self.poll_s)
        return short or reading == self._to_leave_deg or self._polls_unchanged < polls_for_a_step

    @abstractmethod
    def _azimuth_deg(self) -> float: ...


class Gs232(_Rotator):
    title = "GS-232"
    bauds = (9600, 4800, 2400, 1200)
    step_deg = 1.0
    travel_deg = (0.0, 450.0)
    _identity = ""

    def identify(self) -> str:
        self.wait_for_boot(self._azimuth_deg)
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

    def _azimuth_deg(self) -> float:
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
        model = re.search(r"^(\d+)\nmin_az=", "\n".join(lines), re.MULTILINE)
        if model and int(model[1]) in _GS232_MODELS:
            self.travel_deg = max(self.travel_deg[0], 0.0), self.travel_deg[1]
            self.step_deg = max(self.step_deg, 1.0)
        name = self.link.ask("_", ".*")[0]
        return "rotctld" if name.startswith("RPRT") else f"rotctld, {name}"

    def _azimuth_deg(self) -> float:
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
