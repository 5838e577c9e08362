"""Emulated GRBL 1.1 and FluidNC boards, with one motor."""

import re

from labmts.emulators.controller import EmulatedController

_STEPS_PER_UNIT = 200.0
_TOP_RATE_DEG_MIN = 1200.0
_WORD = r"([A-Z])([+-]?(?:\d+\.?\d*|\.\d+))"


class EmulatedGrbl(EmulatedController):
    tells_scale = False
    resets_on_open = False
    """As an Arduino does."""
    reports_work_position = False
    work_offset = 0.0
    banner = "\r\nGrbl 1.1h ['$' for help]"
    options = "V"
    """Of the build. With Z, home reads 0. With H, it can home one axis."""
    homes_downwards = False
    """Its bit of $23."""
    soft_limits = False
    pull_off = 1.0
    max_travel = 200.0
    homed_axes = ""
    """Those that the last homing moved, in order."""

    def power_up(self) -> None:
        self.state, self._stalled, self._relative, self._reports = "Idle", False, False, 0
        self._feed: float | None = None
        self._needs_reset = self._dwelling = False

    def reset(self) -> None:
        super().reset()
        self.reply(self.banner)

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
            self.mechanism.set_reading(self._home_position() / self.units_per_deg)
        self.state, self._dwelling = "Idle", False
        if owes_ok:
            self.reply("ok")

    def _soft_reset(self) -> None:
        alarmed = self.state in ("Alarm", "Jog", "Run", "Home")
        if self.state in ("Jog", "Run", "Home"):
            self.reply("ALARM:6" if self.state == "Home" else "ALARM:3")
        self.mechanism.halt()
        self.power_up()
        self.reply(self.banner)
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
            return f"[VER:1.1h.20190830:{self.mark.strip()}]\r\n[OPT:{self.options},15,128]\r\nok"
        if line == "$$":
            rate = _TOP_RATE_DEG_MIN * self.units_per_deg
            settings = {
                1: 255,
                13: 0,
                20: int(self.soft_limits),
                21: 1,
                22: 1,
                23: self.homes_downwards << self.axis - 1,
                27: self.pull_off,
                99 + self.axis: _STEPS_PER_UNIT,
                109 + self.axis: rate,
                129 + self.axis: self.max_travel,
            }
            return "".join(f"${number}={value:g}\r\n" for number, value in settings.items()) + "ok"
        if line == "$X":
            self.state = "Idle"
            return "ok"
        if line == "$H" or (line == f"$H{'XYZ'[self.axis - 1]}" and "H" in self.options):
            self.state, self.homed_axes = "Home", line[2:] or "ZXY"
            self.seek_home()
            return None
        return "error:3"

    def _home_position(self) -> float:
        if "Z" in self.options:
            return 0.0
        return self.pull_off - self.max_travel if self.homes_downwards else -self.pull_off

    def _within_travel(self, target: float) -> float | None:
        low = 0.0 if "Z" in self.options and self.homes_downwards else -self.max_travel
        return target if low <= target <= low + self.max_travel else None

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
        if self.soft_limits and (target := self._within_travel(target)) is None:
            return "error:15"
        self.speed_deg_s = min(feed / self.units_per_deg, _TOP_RATE_DEG_MIN) / 60
        self.state = state
        self.move(round(target * _STEPS_PER_UNIT) / _STEPS_PER_UNIT / self.units_per_deg)
        return "ok"


class EmulatedFluidNc(EmulatedGrbl):
    """Its true settings are in its configuration. It shortens a jog past a soft limit, without a word."""

    banner = "\r\nGrbl 3.7 [FluidNC v3.7.8 (noradio) '$' for help]"
    options = "PHS"
    mpos = 150.0
    has_homing = True

    def _system(self, line: str) -> str | None:
        if line == "$I":
            return f"[VER:3.7 FluidNC v3.7.8:{self.mark.strip()}]\r\n[OPT:{self.options}]\r\nok"
        if line == "$$":  # $20 is that of X, whichever axis is ours
            soft_limits = int(self.soft_limits and self.axis == 1)
            return f"$13=0\r\n$20={soft_limits}\r\n$22=1\r\n${129 + self.axis}={self.max_travel:.3f}\r\nok"
        if not line.startswith("$/"):
            return super()._system(line)
        settings = {
            "steps_per_mm": f"{_STEPS_PER_UNIT:.3f}",
            "max_rate_mm_per_min": f"{_TOP_RATE_DEG_MIN * self.units_per_deg:.3f}",
            "max_travel_mm": f"{self.max_travel:.3f}",
            "soft_limits": str(self.soft_limits).lower(),
        }
        if self.has_homing:
            settings["homing/mpos_mm"] = f"{self.mpos:.3f}"
            settings["homing/positive_direction"] = str(not self.homes_downwards).lower()
        value = settings.get(line.lower().removeprefix(f"$/axes/{'xyz'[self.axis - 1]}/"))
        return "error:3" if value is None else f"{line.lower()}={value}\r\nok"

    def _home_position(self) -> float:
        return self.mpos if self.has_homing else 0.0

    def _within_travel(self, target: float) -> float:
        low = self._home_position() - (0.0 if self.homes_downwards and self.has_homing else self.max_travel)
        return min(max(target, low), low + self.max_travel)
