"""Emulated antenna rotators. They measure their angle, so a reset only ends the move."""

import re

from labmts.emulators.controller import EmulatedController


class _Rotator(EmulatedController):
    speed_deg_s = 6.0

    def reset(self) -> None:
        self.mechanism.halt()


class EmulatedGs232(_Rotator):
    model = "B"

    def execute(self, command: str) -> None:
        azimuth = round(self.mechanism.reading_deg)
        if (match := re.fullmatch(r"M(\d{3})|W(\d{3}) \d{3}", command)) and int(match[1] or match[2]) <= 450:
            self.move(int(match[1] or match[2]))
        elif command in ("S", "A"):
            self.mechanism.halt()
        elif command == "C2":
            self.reply(f"AZ={azimuth:03d}  EL=000" if self.model == "B" else f"+{azimuth:04d}+0000")
        elif command == "C":
            self.reply(f"AZ={azimuth:03d}" if self.model == "B" else f"+{azimuth:04d}")
        elif command == "H":
            self.reply(f"COMMAND LIST{self.mark}\r\nC azimuth\r\nMaaa turn\r\nS stop")
        elif command:
            self.reply("?>")


class EmulatedRotctld(_Rotator):
    reply_ending = "\n"
    travel_deg = (-180.0, 450.0)

    def execute(self, command: str) -> None:
        low, high = self.travel_deg
        if match := re.fullmatch(r"P +(-?\d+\.?\d*) +(-?\d+\.?\d*)", command):
            if allowed := low <= float(match[1]) <= high:
                self.move(float(match[1]))
            self.reply("RPRT 0" if allowed else "RPRT -1")
        elif command == "S":
            self.mechanism.halt()
            self.reply("RPRT 0")
        elif command == "p":
            self.reply(f"{self.mechanism.reading_deg:.2f}\n0.00")
        elif command == "_":
            self.reply(f"Rotator{self.mark}")
        elif command == "\\dump_state":
            self.reply(f"1\n1\nmin_az={low:f}\nmax_az={high:f}\nmin_el=0.000000\nmax_el=90.000000\ndone")
