"""Emulated antenna rotators. They measure their angle, so a reset only ends the move."""

import math
import re

from labmts.emulators.controller import EmulatedController


class _Rotator(EmulatedController):
    speed_deg_s = 6.0

    def reset(self) -> None:
        self.mechanism.halt()


class EmulatedGs232(_Rotator):
    model = "B"

    def execute(self, command: str) -> None:
        azimuth = self._azimuth()
        if (match := re.fullmatch(r"M(\d{3})|W(\d{3}) \d{3}", command)) and int(match[1] or match[2]) <= 450:
            self._turn_to(int(match[1] or match[2]))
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

    def _azimuth(self) -> int:
        return round(self.mechanism.reading_deg)

    def _turn_to(self, azimuth: int) -> None:
        self.move(azimuth)


class EmulatedK3ng(EmulatedGs232):
    """An Arduino with the K3NG firmware as it comes. It never turns through its end stop."""

    deaf_s = 2.0
    dead_band_deg = 3.0
    """AZIMUTH_TOLERANCE: it stops this far short, and ignores a move that is no longer."""
    end_stop_deg = 180.0

    def _azimuth(self) -> int:
        return super()._azimuth() % 360

    def _turn_to(self, azimuth: int) -> None:
        here_deg = self.mechanism.reading_deg
        path_deg = (azimuth - self.end_stop_deg) % 360 - (here_deg - self.end_stop_deg) % 360
        if abs(path_deg) > self.dead_band_deg:
            self.move(here_deg + path_deg - math.copysign(self.dead_band_deg, path_deg))


class EmulatedRotctld(_Rotator):
    reply_ending = "\n"
    travel_deg = (-180.0, 450.0)
    model = 1
    """Hamlib's number. From 601 to 614 it is a GS-232, whatever travel it advertises."""
    step_deg = 0.01

    def execute(self, command: str) -> None:
        low, high = self.travel_deg
        if match := re.fullmatch(r"P +(-?\d+\.?\d*) +(-?\d+\.?\d*)", command):
            if allowed := low <= float(match[1]) <= high:
                self.move(self._as_sent(float(match[1])))
            self.reply("RPRT 0" if allowed else "RPRT -1")
        elif command == "S":
            self.mechanism.halt()
            self.reply("RPRT 0")
        elif command == "p":
            self.reply(f"{self._rounded(self.mechanism.reading_deg):.2f}\n0.00")
        elif command == "_":
            self.reply(f"Emulated rotator{self.mark}")
        elif command == "\\dump_state":
            self.reply(
                f"1\n{self.model}\nmin_az={low:f}\nmax_az={high:f}\nmin_el=0.000000\nmax_el=90.000000\ndone"
            )

    @property
    def _is_gs232(self) -> bool:
        return 601 <= self.model <= 614

    def _as_sent(self, azimuth: float) -> float:
        return self._rounded(azimuth + 360 if azimuth < 0 and self._is_gs232 else azimuth)

    def _rounded(self, azimuth: float) -> float:
        step_deg = 1.0 if self._is_gs232 else self.step_deg
        return round(round(azimuth / step_deg) * step_deg, 2)
