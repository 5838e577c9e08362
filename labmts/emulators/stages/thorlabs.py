"""Emulated Thorlabs APT controllers. The scale decides the model: by default it is a K10CR1."""

import math
import struct
import time
from typing import NamedTuple

from labmts.emulators.controller import EmulatedController

_HOST, _UNIT, _FRAME, _BAY, _HAS_DATA = 0x01, 0x50, 0x11, 0x20, 0x80
_REPORT_S = 0.1
_MOST_UNACKNOWLEDGED = 50
_UNSAFE_SPEED_DEG_S = 100.0
"""What it has after power-up, until a program sets the stage's own."""


class _Model(NamedTuple):
    """Each scale is for one degree: in counts, and in the units of speed and of acceleration."""

    name: str
    serial_prefix: str
    counts: float
    speed: float
    acceleration: float
    backlash_deg: float


_K10CR1 = _Model("K10CR1", "55", 409600 / 3, 7329109, 1502, 0.0)
_KDC101 = _Model("KDC101", "27", 1919.64186, 42941.66, 14.66, 1.0)
_BSC201 = _Model("SCC201", "40", 75093.3, 4031010, 826, 0.0)
_BSC203 = _BSC201._replace(name="BSC203", serial_prefix="70")

_LAYOUTS = {0x0413: "<lll", 0x0416: "<HllllH", 0x0423: "<HHllH", 0x043A: "<l", 0x0440: "<HHll"}
"""Speed, jog, limit switches, backlash and homing, by the id that sets each. The next id asks for it."""


class EmulatedThorlabs(EmulatedController):
    reply_ending = ""
    usual_units_per_deg = _K10CR1.counts
    answers_as_a_frame = False
    """As some BSC201 do, and every BSC203."""

    def power_up(self) -> None:
        if self.axis > 1:
            self.model, self.answers_as_a_frame = _BSC203, True
        elif math.isclose(self.units_per_deg, _K10CR1.counts, rel_tol=1e-4):
            self.model = _K10CR1
        else:
            self.model = _KDC101 if self.units_per_deg < 10_000 else _BSC201
        self.speed_deg_s = _UNSAFE_SPEED_DEG_S
        self.settings = {
            0x0413: (0, round(10 * self.model.acceleration), round(self.speed_deg_s * self.model.speed)),
            0x0416: (2, round(self.units_per_deg), 0, 1, 1, 2),
            0x0423: (1, 2, 0, 0, 1),
            0x043A: (round(self.model.backlash_deg * self.units_per_deg),),
            0x0440: (2, 1, round(self.speed_deg_s * self.model.speed), 0),
        }
        self.enabled = self.homed = False
        self._doing, self._flags, self._unacknowledged = "", 0, 0
        self._report_at = math.inf

    def execute(self, command: str) -> None:
        message = command.encode("latin-1")
        kind, _, second, destination = struct.unpack_from("<HBBB", message)
        address, data = destination & ~_HAS_DATA, message[8:]
        # A single unit also answers to the addresses of a frame and its first bay.
        single = not self.answers_as_a_frame and address in (_UNIT, _FRAME, _BAY + 1)
        if kind == 0x0005 and (single or address == _FRAME):
            self._send(0x0006, self._information(), source=_UNIT if single else _FRAME)
        elif kind == 0x0060 and address == _FRAME:
            self._send(0x0061, pair=(message[2], 1 if message[2] == self.axis - 1 else 2), source=_FRAME)
        elif single or address == _BAY + self.axis:
            self._answer(kind)
            self._obey(kind, second, data)

    def on_stall(self) -> None:
        if self.model is _KDC101:  # a stepper has no means to notice
            self._doing, self._flags, self.enabled = "", 0x4000, False
            self._send(0x0081, struct.pack("<HH64s", 0x0453, 1, b"Position error too large: stall"))
        else:
            self._doing = "stalled"

    def on_limit_switch(self) -> None:
        self._doing, self._flags = "", 1 if self.mechanism.direction > 0 else 2
        self._tell(0x0466, self._report())

    def on_rest(self) -> None:
        if self._doing == "stalled":
            return
        done, self._doing = self._doing, ""
        if done == "homing":
            self.mechanism.set_reading(0.0)
            self.homed = True
            self._tell(0x0444)
        elif done == "moving":
            self._tell(0x0464, self._report())

    def _answer(self, kind: int) -> None:
        if kind == 0x0211:
            self._send(0x0212, pair=(1, 1 if self.enabled else 2))
        elif kind == 0x0411:
            self._send(0x0412, struct.pack("<Hl", 1, self._count()))
        elif kind == 0x0429:
            self._send(0x042A, struct.pack("<HL", 1, self._status()))
        elif kind in (0x0480, 0x0490):
            self._send(kind + 1, self._report())
        elif kind - 1 in _LAYOUTS:
            self._send(kind + 1, b"\1\0" + struct.pack(_LAYOUTS[kind - 1], *self.settings[kind - 1]))

    def _obey(self, kind: int, second: int, data: bytes) -> None:
        if kind in _LAYOUTS and len(data) == struct.calcsize(_LAYOUTS[kind]):
            self.settings[kind] = struct.unpack(_LAYOUTS[kind], data)
        elif kind in (0x0011, 0x0012):
            self._report_at = time.monotonic() if kind == 0x0011 else math.inf
        elif kind == 0x0492:
            self._unacknowledged = 0
        elif kind == 0x0210:
            self.enabled, self._flags = second == 1, self._flags & ~0x4000
        elif kind == 0x0465:
            self.mechanism.halt()
            self._doing = ""
            self._tell(0x0466, self._report())
        elif kind == 0x0443 and self.enabled:
            self._begin("homing", self.settings[0x0440][2])
            self.homed = False
            self.seek_home()
        elif kind in (0x0448, 0x0453) and len(data) == 4 and self.enabled:
            self._begin("moving", self.settings[0x0413][2])
            self.move((struct.unpack("<l", data)[0] + self._count() * (kind == 0x0448)) / self.units_per_deg)

    def _begin(self, doing: str, speed: int) -> None:
        self._doing, self._flags = doing, 0
        self.speed_deg_s = max(speed, 1) / (self.model.speed * self.units_per_deg / self.model.counts)

    def _backlash_deg(self, reading_deg: float) -> float:
        """Every move ends in the direction of the setting's sign."""
        backlash_deg = self.settings[0x043A][0] / self.units_per_deg
        return abs(backlash_deg) if (reading_deg - self.mechanism.reading_deg) * backlash_deg < 0 else 0.0

    def _count(self) -> int:
        return (round(self.mechanism.reading_deg * self.units_per_deg) + 2**31) % 2**32 - 2**31

    def _status(self) -> int:
        turning = bool(self._doing) * (0x10 if self.mechanism.direction > 0 else 0x20)
        homing = 0x200 * (self._doing == "homing")
        return self._flags | turning | 0x100 | homing | 0x400 * self.homed | 0x8000_0000 * self.enabled

    def _report(self) -> bytes:
        return struct.pack("<HllL", 1, self._count(), 0, self._status())

    def _information(self) -> bytes:
        number, notes = int(self.model.serial_prefix + self.serial_number), f"APT motor controller{self.mark}"
        channels = 3 if self.model is _BSC203 else 1
        fields = (number, self.model.name.encode(), 16, 3, 0, 1, notes.encode(), 1, 0, channels)
        return struct.pack("<l8sH3Bx60s3H", *fields)

    def _tell(self, kind: int, data: bytes = b"") -> None:
        """Send a message unasked, unless the host has stopped acknowledging them."""
        self._unacknowledged += 1
        if self._unacknowledged <= _MOST_UNACKNOWLEDGED:
            self._send(kind, data)

    def _send(self, kind: int, data: bytes = b"", *, pair: tuple[int, int] = (1, 0), source: int = 0) -> None:
        source = source or (_BAY + self.axis if self.answers_as_a_frame else _UNIT)
        middle = struct.pack("<HB", len(data), _HOST | _HAS_DATA) if data else bytes((*pair, _HOST))
        self.reply((struct.pack("<H", kind) + middle + bytes((source,)) + data).decode("latin-1"))

    def _completed_by(self, character: str) -> str | None:
        self._unfinished += character
        header = self._unfinished[:6].encode("latin-1")
        if len(header) < 6:
            return None
        _, length, destination, _ = struct.unpack("<HHBB", header)
        if len(self._unfinished) < 6 + (length if destination & _HAS_DATA else 0):
            return None
        command, self._unfinished = self._unfinished, ""
        return command

    def _update(self) -> None:
        super()._update()
        if time.monotonic() >= self._report_at:
            self._report_at = time.monotonic() + _REPORT_S
            self._tell(0x0491 if self.model is _KDC101 else 0x0481, self._report())
