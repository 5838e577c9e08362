"""Newport SMC100. It moves only once it has been homed."""

import time

from labmts.drivers.controller import NUMBER, Controller
from labmts.drivers.protocols import PositionLostError, RetryableError
from labmts.model.errors import InstrumentError

_HOMING = (0x1E, 0x1F)
_MOVING = (*_HOMING, 0x28)
_READY = range(0x32, 0x36)
_DISABLED = range(0x3C, 0x3F)
_UNREFERENCED = range(0x0A, 0x12)
_FLAGS = {0x01: "negative limit switch", 0x02: "positive limit switch", 0x20: "following error, or stall"}
_ERRORS = {
    "A": "unknown command",
    "C": "bad parameter",
    "G": "beyond its limits",
    "H": "not homed",
    "J": "disabled",
    "K": "not allowed when ready",
    "L": "homing",
    "M": "moving",
}
_RESTART_S = 10.0


class Smc100(Controller):
    title = "Newport SMC100"
    bauds = (57600,)
    ending = "\r\n"
    flow_control = "xonxoff"
    counts_while_homing = True

    def identify(self) -> str:
        address = self.settings.address
        return "Newport SMC100 " + self.link.seek(f"{address}ID?", rf"0?{address}ID *(.*)")[1]

    def prepare(self) -> None:
        self._units_per_deg = scale = self.settings.units_per_deg or 1.0
        self._ask("TE", ".")
        self.speed_deg_s = self.wanted_speed_deg_s or float(self._ask("VA?")) / scale
        self.travel_deg = float(self._ask("SL?")) / scale, float(self._ask("SR?")) / scale

    def position_deg(self) -> float:
        position_deg = self.progress_deg()
        self.is_moving()
        return position_deg

    def progress_deg(self) -> float:
        return float(self._ask("TP")) / self._units_per_deg

    def start_move(self, angle_deg: float) -> None:
        if self._status()[1] in _DISABLED:
            self._command("MM1")
        if self.wanted_speed_deg_s:
            self._command(f"VA{self.wanted_speed_deg_s * self._units_per_deg:.5f}")
        self._command(f"PA{angle_deg * self._units_per_deg:.5f}")

    def is_moving(self) -> bool:
        flags, state = self._status()
        causes = [text for bit, text in _FLAGS.items() if flags & bit] or [f"error flags {flags:04X}"]
        cause = f" It reported: {', '.join(causes)}." if flags else ""
        if state in _UNREFERENCED:
            raise PositionLostError(
                f"The SMC100 has no reference, as after a reset, and moves only once it is homed.{cause}"
            )
        if (flags and state not in _HOMING) or state not in (*_MOVING, *_READY, *_DISABLED):
            raise InstrumentError(f"The SMC100 has stopped, in state {state:02X}.{cause}")
        return state in _MOVING

    def send_stop(self) -> None:
        self.link.send(f"{self.settings.address}ST")

    def start_home(self) -> None:
        """It homes only when it has no reference, so one that has is restarted first."""
        if self._status()[1] not in _UNREFERENCED:
            self.link.send(f"{self.settings.address}RS")
            self._wait_for_restart()
        self._command("OR")

    def _wait_for_restart(self) -> None:
        deadline = time.monotonic() + _RESTART_S
        while True:
            try:
                self.identify()
            except RetryableError:
                if time.monotonic() > deadline or not self.link.is_open:
                    raise
            else:
                return

    def _status(self) -> tuple[int, int]:
        reply = self._ask("TS", "[0-9A-F]{6}")
        return int(reply[:4], 16), int(reply[4:], 16)

    def _command(self, command: str) -> None:
        self._ask("TE", ".")  # a stop sent at rest leaves an error behind
        self.link.send(f"{self.settings.address}{command}")
        if (error := self._ask("TE", ".")) != "@":
            raise InstrumentError(f"The SMC100 refused {command}: {_ERRORS.get(error, f'error {error}')}.")

    def _ask(self, query: str, pattern: str = NUMBER) -> str:
        address = self.settings.address
        return self.link.ask(f"{address}{query}", f"0?{address}{query[:2]} *({pattern})")[1]
