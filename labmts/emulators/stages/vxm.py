"""An emulated Velmex VXM, with one motor."""

import re

from labmts.emulators.controller import EmulatedController

_IMMEDIATE = "EFQVXYZTNCRDK?"
_MEMORY_BYTES = 256
_STORED = re.compile(r"(IA|I|S|A)([1-4])M(-?\d{1,8})")
_FAR_STEPS = 16_000_000


class EmulatedVxm(EmulatedController):
    endings = "\r,."
    reply_ending = ""
    usual_units_per_deg = 100.0
    tells_scale = False
    limit_mode = -2
    """Only -2 and 2 heed a rotary table's home switch. A new controller has 0."""
    home_zone_deg = 30.0
    """The switch is active from home to this far below it, as on a B5990. A seek from there ends at once."""

    def power_up(self) -> None:
        self.on_line = self._echoes = self._running = self._stalled = False
        self.speed_deg_s = 2000 / self.units_per_deg
        self._program: list[tuple[str, int, str]] = []
        self._remaining: list[tuple[str, int, str]] = []

    def acts_at_once(self, character: str, unfinished: str) -> bool:
        return character in _IMMEDIATE and not unfinished.strip()

    def execute(self, command: str) -> None:
        if self._echoes:
            self.reply(command)
        if command == "V":
            self.reply("B" if self._running else "R" if self.on_line else "J")
        elif command in ("X", "Y", "Z", "T"):
            if self._running and command in ("Z", "T"):
                return  # these motors are on a second controller, which is read only at rest
            ours = "XYZT".index(command) + 1 == self.axis
            self.reply(f"{round(self.mechanism.reading_deg * self.units_per_deg) * ours:+08d}\r")
        elif command in ("D", "K"):
            self.mechanism.halt()
            self._stalled = False
            if command == "K":
                self._remaining, self._running = [], self.on_line
        elif self._running:
            return
        elif command in ("E", "F", "Q"):
            self.on_line, self._echoes = command != "Q", command == "E"
        elif command == "N":
            self.mechanism.set_reading(0.0)
        elif self.on_line:
            self._execute_on_line(command)

    def on_stall(self) -> None:
        self._stalled = True

    def on_rest(self) -> None:
        while self._running and not (self._stalled or self.is_moving):
            if self._remaining:
                self._run(*self._remaining.pop(0))
            else:
                self._running = False
                self.reply("^")

    def _execute_on_line(self, command: str) -> None:
        if command == "C":
            self._program = []
        elif command == "R":
            self._remaining, self._running = list(self._program), True
            self.on_rest()
        elif command == "?":
            self.reply("\xff")
        elif command == "getD0":
            self.reply(f"2.31{self.mark}\r")
        elif re.fullmatch("getL[1-4]M", command):
            self.reply(f"{self.limit_mode}\r")
        elif match := _STORED.fullmatch(command):
            if 4 * (len(self._program) + 1) > _MEMORY_BYTES:
                self.reply("\xcbM")
            else:
                self._program.append((match[1], int(match[2]), match[3]))

    def _run(self, name: str, motor: int, number: str) -> None:
        if motor != self.axis:
            return
        if name == "S":
            self.speed_deg_s = min(max(int(number), 1), 6000) / self.units_per_deg
        elif (name, number) == ("IA", "-0"):
            self.mechanism.set_reading(0.0)
        elif (name, number) == ("I", "-0") and self.has_home_switch and abs(self.limit_mode) == 2:
            if not -self.home_zone_deg < self.mechanism.true_deg <= 0:
                self.seek_home()
        elif name == "IA":
            self.move(int(number) / self.units_per_deg)
        elif name == "I":
            steps = int(number) or (-_FAR_STEPS if number.startswith("-") else _FAR_STEPS)
            self.move(self.mechanism.reading_deg + steps / self.units_per_deg)
