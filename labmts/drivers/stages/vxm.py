"""Velmex VXM. Its replies are not lines, and the `^` that ends a program may come before any of them."""

import re
import time
from collections.abc import Iterator

from labmts.drivers.controller import EMULATOR_MARK, Controller
from labmts.drivers.protocols import PositionLostError
from labmts.model.errors import InputError, InstrumentError

_STATUS = re.compile(rb"[RBJb]|[\x80-\xff][MLJCB]")
_POSITION = re.compile(rb"([+-]\d{7})\r")
_VERSION = re.compile(rb"\d\.\d\d")
_LARGEST_COUNT = 8_388_607
_LIMIT_MODE = re.compile(rb"-?\d")
_SEEK_STEPS_S = 600
_BACK_OFF_DEG = 10.0
_CLEAR_OF_SWITCH_DEG = 40.0
"""The home switch is active over 20° on a B4800 and 30° on a B5990. A seek from there ends at once."""
_SAME_PLACE_DEG = 0.5
_MOST_SEEKS = 5


class Vxm(Controller):
    title = "Velmex VXM"
    bauds = (9600, 19200, 38400)
    ending = ""
    open_loop = True
    counts_while_homing = True
    _identity = ""
    _homing: Iterator[str] | None = None
    _program_started = 0.0

    def identify(self) -> str:
        """A busy VXM answers little but V and X, so its version is asked for once, when it is at rest."""
        if self._identity:
            self._status()
            return self._identity
        self._motor = self.check_axis(4)
        self._readable_in_motion = self._motor <= 2  # the others are on a second, linked VXM
        self.outwait(self._steps_if_busy)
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
        clear_deg = _CLEAR_OF_SWITCH_DEG / self.settings.gear_ratio
        self.homing_note = (
            f"The arm turns towards {'lower' if self.settings.sign > 0 else 'higher'} angles until it finds "
            f"the switch, which can take a whole turn. It then swings back by up to {clear_deg:.3g}°, and "
            "returns."
        )
        if not self._readable_in_motion:
            self.warnings = (
                f"Motor {self._motor} of a VXM can be read only at rest, so a move that goes astray is not "
                "halted on the way. Use motor 1 or 2 if you can.",
            )

    def position_deg(self) -> float:
        position_deg = self._count_deg()
        self.is_moving()
        return position_deg

    def progress_deg(self) -> float | None:
        return self._count_deg() if self._readable_in_motion else None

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
        if self._homing is None:
            return status == b"B"
        if status == b"R":
            return self._run_next_program()
        seeking_s = time.monotonic() - self._program_started
        turns = seeking_s * self._seek_steps_s / self._steps_per_deg / self.settings.gear_ratio / 360
        if not self._readable_in_motion and turns > 1.1:
            raise InstrumentError("The VXM found no home switch in a whole turn: check the switch.")
        return True

    def send_stop(self) -> None:
        self._homing = None
        self.link.send("D")  # it slows down without losing steps

    def send_emergency_stop(self) -> None:
        self._homing = None
        self.link.send("K")

    def start_home(self) -> None:
        self.accept_position()
        self.link.send(f"getL{self._motor}M\r")
        mode = int(self.link.read(_LIMIT_MODE)[0])
        self.link.discard_input()
        if abs(mode) != 2:
            raise InstrumentError(
                f"The VXM's motor {self._motor} is in limit mode {mode}, which has no home switch. "
                "Set mode -2 (2 for a normally closed switch) with Velmex's software, or use `labmts zero`."
            )
        self._homing = self._homing_programs()
        self._run_next_program()

    @property
    def _seek_steps_s(self) -> int:
        return min(self._steps_per_s, _SEEK_STEPS_S)

    def _run_next_program(self) -> bool:
        assert self._homing is not None
        if (program := next(self._homing, None)) is None:
            self._homing = None
            return False
        self.link.send(f"C,S{self._motor}M{self._seek_steps_s},{program},R")
        self._program_started = time.monotonic()
        return True

    def _homing_programs(self) -> Iterator[str]:
        """It does not say why a seek ended. The switch's edge is where two seeks in a row move and stop."""
        motor, edge_deg, stuck = self._motor, None, False
        for _ in range(_MOST_SEEKS):
            from_deg = self._count_deg()
            yield f"I{motor}M-0"
            found_deg = self._count_deg()
            moved = abs(found_deg - from_deg) > _SAME_PLACE_DEG
            if moved and edge_deg is not None and abs(found_deg - edge_deg) <= _SAME_PLACE_DEG:
                yield f"IA{motor}M-0"
                return
            if stuck and not moved:
                raise InstrumentError(
                    "The VXM's home switch stays active wherever the table turns: check its cable, and "
                    "whether it needs limit mode -2 (normally open) or 2 (normally closed)."
                )
            edge_deg, stuck = found_deg if moved else None, not moved
            back_off_deg = _BACK_OFF_DEG if moved else _CLEAR_OF_SWITCH_DEG
            yield f"I{motor}M{max(round(back_off_deg * self._steps_per_deg), 1)}"
        raise InstrumentError("The VXM stops somewhere else at each seek: check its home switch.")

    def accept_position(self) -> None:
        self.link.send("F")

    def release(self) -> None:
        self.link.send("Q")

    def _count_deg(self) -> float:
        return self._steps() / self._steps_per_deg

    def _steps_if_busy(self) -> float | None:
        if self._status() != b"B":
            return None
        return self._steps() if self._readable_in_motion else time.monotonic()

    def _steps(self) -> int:
        self.link.send("XYZT"[self._motor - 1])
        return int(self.link.read(_POSITION)[1])

    def _status(self) -> bytes:
        self.link.send("V")
        return self.link.read(_STATUS)[0]
