"""Newport ESP300 and ESP301. A refused move looks like a finished one, so the error queue decides."""

import re
from contextlib import suppress

from labmts.drivers.controller import NUMBER, Controller
from labmts.drivers.links.serial_link import ReplyError
from labmts.drivers.protocols import PositionLostError
from labmts.model.errors import InstrumentError

_DEGREES = 7
_QUEUE_LENGTH = 10


class Esp300(Controller):
    title = "Newport ESP300"
    bauds = (19200, 921600)
    flow_control = "rtscts"
    counts_while_homing = True
    silence_s = 6.0  # it says nothing for up to 5 s after it hits a limit switch
    _powered = False

    def identify(self) -> str:
        return "Newport " + self.link.seek("VE?", r"ESP\d+ .*")[0]

    def prepare(self) -> None:
        self._axis = self.check_axis(3)
        self._errors()
        if self._ask("SN?") == _DEGREES:
            self._units_per_deg = self.settings.units_per_deg or 1.0
        else:
            self._units_per_deg = self.required_units_per_deg("Or set the axis's units to degrees.")
        self.speed_deg_s = (
            self.wanted_speed_deg_s or self._ask("VA?") / self._units_per_deg or self.speed_deg_s
        )
        self.travel_deg = self._ask("SL?") / self._units_per_deg, self._ask("SR?") / self._units_per_deg
        with suppress(ReplyError):
            stage = self.link.ask(f"{self._axis}ID?", ".*")[0]  # "Unknown" if the stage has no memory chip
            self.serial_number = number[1] if (number := re.search(r", *SN *(\S*[1-9]\S*)", stage)) else ""
        self._errors()

    def position_deg(self) -> float:
        position = self._ask("TP")
        self._check()
        return position / self._units_per_deg

    def progress_deg(self) -> float:
        return self._ask("TP") / self._units_per_deg

    def start_move(self, angle_deg: float) -> None:
        self._power()
        self.link.send(f"{self._axis}PA{angle_deg * self._units_per_deg:.5f}")

    def is_moving(self) -> bool:
        if not self._ask("MD?"):
            return True
        self._check()
        return False

    def send_stop(self) -> None:
        self.link.send(f"{self._axis}ST")

    def start_home(self) -> None:
        self._powered = False
        self._power()
        self.link.send(f"{self._axis}OR")

    def accept_position(self) -> None:
        self._errors()
        self._powered = False

    def _power(self) -> None:
        if not self._powered:
            self.link.send(f"{self._axis}MO")
            if self.wanted_speed_deg_s:
                self.link.send(f"{self._axis}VA{self.wanted_speed_deg_s * self._units_per_deg:.5f}")
            self._check()
            self._powered = True

    def _check(self) -> None:
        """A fault turns the motor off and leaves an error. A reset turns it off and leaves none."""
        went_off = self._powered and not self._ask("MO?")
        self._powered &= not went_off
        if errors := self._errors():
            raise InstrumentError(f"The ESP300 reported: {'; '.join(errors)}.")
        if went_off:
            raise PositionLostError(
                "The ESP300's motor has gone off, as it does when the controller is reset."
            )

    def _ask(self, query: str) -> float:
        return float(self.link.ask(f"{self._axis}{query}", NUMBER)[1])

    def _errors(self) -> list[str]:
        errors = []
        for _ in range(_QUEUE_LENGTH + 1):
            reply = self.link.ask("TB?", r"(\d+), *\d+, *(.*)")
            if int(reply[1]) == 0:
                break
            errors.append(f"{reply[2].lower()} ({reply[1]})")
        return errors
