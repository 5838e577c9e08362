"""Velmex VXM. Its replies are not lines, and the `^` that ends a program may come before any of them."""

import re

from labmts.drivers.controller import EMULATOR_MARK, Controller
from labmts.drivers.protocols import PositionLostError
from labmts.model.errors import InputError, InstrumentError

_STATUS = re.compile(rb"[RBJb]|[\x80-\xff][MLJCB]")
_POSITION = re.compile(rb"([+-]\d{7})\r")
_VERSION = re.compile(rb"\d\.\d\d")
_LARGEST_COUNT = 8_388_607
_BACK_OFF_DEG = 10.0


class Vxm(Controller):
    title = "Velmex VXM"
    bauds = (9600, 19200, 38400)
    ending = ""
    open_loop = True
    _identity = ""
    _homing_from_deg: float | None = None

    def identify(self) -> str:
        """A busy VXM answers little but V and X, so its version is asked for once, when it is at rest."""
        if self._identity:
            self._status()
            return self._identity
        self._motor = self.check_axis(4)
        self.outwait(lambda: self._steps() if self._status() == b"B" else None)
        self.accept_position()
        self.link.send("getD0\r")
        self._identity = f"Velmex VXM {self.link.read(_VERSION)[0].decode()}"
        if EMULATOR_MARK.encode() in self.link.discard_input():
            self._identity += f" {EMULATOR_MARK}"
        return self._identity

    def prepare(self) -> None:
        self._steps_per_deg = self.required_units_per_deg(
            "It is 100 for a B5990 table, 80 for a B4872, 40 for a B4836 and 20 for a B4818."
        )
        wanted = self.wanted_speed_deg_s
        self._steps_per_s = round(wanted * self._steps_per_deg) if wanted else 2000
        if not 1 <= self._steps_per_s <= 6000:
            raise InputError(f"stage.speed_deg_s is {self._steps_per_s} steps/s, but a VXM takes 1 to 6000.")
        self.step_deg = 1 / self._steps_per_deg
        self.speed_deg_s = self._steps_per_s * self.step_deg
        self.travel_deg = (-_LARGEST_COUNT * self.step_deg, _LARGEST_COUNT * self.step_deg)

    def position_deg(self) -> float:
        position_deg = self._count_deg()
        self.is_moving()
        return position_deg

    def start_move(self, angle_deg: float) -> None:
        # An int, because "IA1M-0" would redefine zero. C clears the program, which R would replay.
        steps = round(angle_deg * self._steps_per_deg)
        self.link.send(f"C,S{self._motor}M{self._steps_per_s},IA{self._motor}M{steps},R")

    def is_moving(self) -> bool:
        status = self._status()
        if status in (b"J", b"b"):
            raise PositionLostError("The VXM has gone off-line, as it does when it is reset.")
        if len(status) > 1:
            self.link.send("K")
            raise InstrumentError(f"The VXM reported error {status[1:].decode()}: see its manual.")
        if status == b"R":
            self._homing_from_deg = None
        elif self._homing_from_deg is not None:
            count_deg = self._count_deg()
            turned_deg = abs(count_deg - self._homing_from_deg) / self.settings.gear_ratio
            if count_deg and turned_deg > 360 + _BACK_OFF_DEG:  # it would go on for 16 million steps
                raise InstrumentError(
                    "The VXM found no home switch in a whole turn. A rotary table needs limit mode -2."
                )
        return status == b"B"

    def send_stop(self) -> None:
        # D slows down without losing steps, but only ends one command of a program; K ends them all.
        self.link.send("D" if self._homing_from_deg is None else "K")

    def start_home(self) -> None:
        self.accept_position()
        motor, back_off = self._motor, max(round(_BACK_OFF_DEG * self._steps_per_deg), 1)
        self._homing_from_deg = self._count_deg()
        seek = f"I{motor}M-0"
        self.link.send(
            f"C,S{motor}M{min(self._steps_per_s, 600)},{seek},I{motor}M{back_off},{seek},IA{motor}M-0,R"
        )

    def accept_position(self) -> None:
        self.link.send("F")

    def release(self) -> None:
        self.link.send("Q")

    def _count_deg(self) -> float:
        return self._steps() / self._steps_per_deg

    def _steps(self) -> int:
        self.link.send("XYZT"[self._motor - 1])
        return int(self.link.read(_POSITION)[1])

    def _status(self) -> bytes:
        self.link.send("V")
        return self.link.read(_STATUS)[0]
