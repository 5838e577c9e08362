"""An emulated Zaber rotary stage that speaks the ASCII protocol."""

import re

from labmts.emulators.controller import EmulatedController

_MESSAGE = re.compile(r"/(\d*) *(\d*) *(?:(\d\d)\b *)?(.*?)(?::[0-9A-Fa-f]{2})?")
_SPEED_FACTOR = 1.6384


class EmulatedZaber(EmulatedController):
    usual_units_per_deg = 1_536_000 / 360
    travel = (-1_000_000_000, 1_000_000_000)

    def power_up(self) -> None:
        self.referenced, self._homing, self._flag = True, False, ""
        self._interrupted = False

    def reset(self) -> None:
        super().reset()
        self.referenced = False

    def execute(self, command: str) -> None:
        match = _MESSAGE.fullmatch(command)
        if match is None or int(match[1] or 0) not in (0, self.address):
            return
        axis = int(match[2] or 0)
        data = self._obey(match[4].split()) if axis in (0, self.axis) else "BADAXIS"
        verdict = "RJ" if data.startswith("BAD") else "OK"
        flag = self._flag or ("WR" if not self.referenced else "NI" if self._interrupted else "--")
        source = " ".join(filter(None, (f"@{self.address:02d} {axis}", match[3])))
        self.reply(f"{source} {verdict} {'BUSY' if self.is_moving else 'IDLE'} {flag} {data}")

    def interrupt(self) -> None:
        """End the move, as a stop command or a touch of the knob does."""
        self._homing, self._interrupted = False, self._interrupted or self.mechanism.is_moving
        self.mechanism.halt()

    def on_stall(self) -> None:
        self._flag, self._homing = "FS", False

    def on_limit_switch(self) -> None:
        self._flag, self._homing = "WL", False

    def on_rest(self) -> None:
        if self._homing:
            self.referenced, self._homing = True, False
            self.mechanism.set_reading(self.home_reading_deg)

    def _obey(self, words: list[str]) -> str:
        steps = round(self.mechanism.reading_deg * self.units_per_deg)
        match words:
            case []:
                pass
            case ["get", name]:
                return str(self._settings(steps).get(name, "BADCOMMAND"))
            case ["set", "maxspeed", number] if number.isdecimal() and int(number):
                self.speed_deg_s = int(number) / _SPEED_FACTOR / self.units_per_deg
            case ["home"]:
                self._homing, self._interrupted = True, False
                self.seek_home()
            case ["stop"]:
                self.interrupt()
            case ["warnings", "clear"]:
                self._flag = ""
            case ["move", "abs" | "rel" as kind, number] if re.fullmatch(r"-?\d+", number):
                target = int(number) + (steps if kind == "rel" else 0)
                if not (self.referenced and self.travel[0] <= target <= self.travel[1]):
                    return "BADDATA"
                self._interrupted = False
                self.move(target / self.units_per_deg)
            case _:
                return "BADCOMMAND"
        return "0"

    def _settings(self, steps: int) -> dict[str, int | str]:
        return {
            "pos": steps,
            "deviceid": 50_000,
            "version": f"7.38{self.mark}",
            "system.serial": self.serial_number,
            "system.axiscount": self.axis,
            "limit.cycle.dist": round(360 * self.units_per_deg) * self.tells_scale,
            "limit.min": self.travel[0],
            "limit.max": self.travel[1],
            "maxspeed": round(self.speed_deg_s * self.units_per_deg * _SPEED_FACTOR),
        }
