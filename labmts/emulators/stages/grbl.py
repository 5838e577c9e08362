"""An emulated GRBL 1.1 board with one motor."""

import re

from labmts.emulators.controller import EmulatedController

_BANNER = "\r\nGrbl 1.1h ['$' for help]"
_STEPS_PER_UNIT = 200.0
_TOP_RATE_DEG_MIN = 1200.0
_WORD = r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))"


class EmulatedGrbl(EmulatedController):
    tells_scale = False
    resets_on_open = False
    """As an Arduino does."""
    reports_work_position = False
    work_offset = 0.0

    def power_up(self) -> None:
        self.state, self._stalled, self._relative, self._reports = "Idle", False, False, 0
        self._feed: float | None = None
        self._needs_reset = self._dwelling = False

    def reset(self) -> None:
        super().reset()
        self.reply(_BANNER)

    def on_connect(self) -> None:
        if self.resets_on_open:
            self.reset()

    def acts_at_once(self, character: str, unfinished: str) -> bool:
        return character in "?!~\x18\x85"

    def execute(self, command: str) -> None:
        if command == "\x18":
            self._soft_reset()
        elif self._needs_reset or command == "~":
            return
        elif command == "?":
            self._report()
        elif command in ("!", "\x85"):
            if self.state == "Jog" or (command == "!" and self.state == "Run"):
                self.mechanism.halt()
                self.state, self._stalled = "Idle" if self.state == "Jog" else "Hold:0", False
        elif (reply := self._line(command.upper().replace(" ", ""))) is not None:
            self.reply(reply)

    def on_stall(self) -> None:
        self._stalled = True

    def on_limit_switch(self) -> None:
        self.state, self._needs_reset = "Alarm", True
        self.reply("ALARM:1\r\n[MSG:Reset to continue]")

    def on_rest(self) -> None:
        if self._stalled or self.state not in ("Jog", "Run", "Home"):
            return
        owes_ok = self.state == "Home" or self._dwelling
        if self.state == "Home":
            self.mechanism.set_reading(0.0)
        self.state, self._dwelling = "Idle", False
        if owes_ok:
            self.reply("ok")

    def _soft_reset(self) -> None:
        alarmed = self.state in ("Alarm", "Jog", "Run", "Home")
        if self.state in ("Jog", "Run", "Home"):
            self.reply("ALARM:6" if self.state == "Home" else "ALARM:3")
        self.mechanism.halt()
        self.power_up()
        self.reply(_BANNER)
        if alarmed:
            self.state = "Alarm"
            self.reply("[MSG:'$H'|'$X' to unlock]")

    def _report(self) -> None:
        if self.state == "Home":
            return  # it answers nothing while it homes
        position = self.mechanism.reading_deg * self.units_per_deg
        if self.reports_work_position:
            fields = f"WPos:{self._coordinates(position - self.work_offset)}|FS:0,0"
        else:
            fields = f"MPos:{self._coordinates(position)}|FS:0,0"
        if self._reports % 10 == 0:
            fields += f"|WCO:{self._coordinates(self.work_offset)}"
        self._reports += 1
        self.reply(f"<{self.state}|{fields}>")

    def _coordinates(self, value: float) -> str:
        return ",".join(f"{value if axis == self.axis else 0:.3f}" for axis in (1, 2, 3))

    def _line(self, line: str) -> str | None:
        if len(line) >= 80:
            return "error:11"
        if line.startswith("$J="):
            return self._motion(line[3:], "Jog") if self.state in ("Idle", "Jog") else "error:8"
        if line.startswith("$"):
            return self._system(line) if self.state in ("Idle", "Alarm") else "error:8"
        if line and self.state in ("Alarm", "Jog"):
            return "error:9"
        return self._motion(line, "Run")

    def _system(self, line: str) -> str | None:
        if line == "$I":
            return f"[VER:1.1h.20190830:{self.mark.strip()}]\r\n[OPT:V,15,128]\r\nok"
        if line == "$$":
            rate = _TOP_RATE_DEG_MIN * self.units_per_deg
            settings = {
                1: 255,
                13: 0,
                20: 0,
                21: 1,
                22: 1,
                99 + self.axis: _STEPS_PER_UNIT,
                109 + self.axis: rate,
            }
            return "".join(f"${number}={value:g}\r\n" for number, value in settings.items()) + "ok"
        if line == "$X":
            self.state = "Idle"
            return "ok"
        if line == "$H":
            self.state = "Home"
            self.seek_home()
            return None
        return "error:3"

    def _motion(self, line: str, state: str) -> str | None:
        if not re.fullmatch(f"(?:{_WORD})*", line):
            return "error:2" if line[0].isalpha() else "error:1"
        words = [(letter, float(number)) for letter, number in re.findall(_WORD, line)]
        codes = {number for letter, number in words if letter == "G"}
        values = dict(words)
        if codes - {0, 1, 4, 21, 53, 90, 91}:
            return "error:20"
        if 4 in codes and self.state == "Run":
            self._dwelling = True
            return None
        relative = 91 in codes or (self._relative and 90 not in codes)
        feed = values.get("F", _TOP_RATE_DEG_MIN if 0 in codes else None if state == "Jog" else self._feed)
        if state == "Run":
            self._relative, self._feed = relative, feed
        if (target := values.get("XYZ"[self.axis - 1])) is None:
            return "ok"
        if feed is None or feed <= 0:
            return "error:22"
        if relative:
            target += self.mechanism.reading_deg * self.units_per_deg
        elif 53 not in codes:
            target += self.work_offset
        self.speed_deg_s = min(feed / self.units_per_deg, _TOP_RATE_DEG_MIN) / 60
        self.state = state
        self.move(round(target * _STEPS_PER_UNIT) / _STEPS_PER_UNIT / self.units_per_deg)
        return "ok"
