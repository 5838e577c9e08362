"""Emulated Newport controllers. Neither answers a command that sets something, even when it refuses."""

import re

from labmts.emulators.controller import EmulatedController

_COMMAND = re.compile(r"(\d{0,2})([A-Z]{2})(\??)([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d)?)?")
_TRAVEL_DEG = 36_000.0

_ESP_ERRORS = {0: "NO ERROR DETECTED", 6: "COMMAND DOES NOT EXIST", 9: "AXIS NUMBER OUT OF RANGE"}
_ESP_AXIS_ERRORS = {
    3: "FOLLOWING ERROR THRESHOLD EXCEEDED",
    4: "POSITIVE HARDWARE LIMIT DETECTED",
    5: "NEGATIVE HARDWARE LIMIT DETECTED",
    6: "POSITIVE SOFTWARE LIMIT DETECTED",
    7: "NEGATIVE SOFTWARE LIMIT DETECTED",
    13: "MOTOR NOT ENABLED",
}


class EmulatedEsp300(EmulatedController):
    travel_deg = (-_TRAVEL_DEG, _TRAVEL_DEG)
    unit_code = 7
    silence_s = 4.0
    """After it hits a limit switch. The time scale applies."""

    def power_up(self) -> None:
        self.motor_on = self._homing = False
        self.errors: list[int] = []

    def execute(self, command: str) -> None:
        for part in filter(None, command.upper().replace(" ", "").split(";")):
            match = _COMMAND.fullmatch(part)
            if match is None:
                self.errors.append(6)
            elif match[2] in ("VE", "TE", "TB"):
                self.reply(self._about_controller(match[2]))
            elif int(match[1] or 0) != self.axis:
                self.errors.append(9)
            elif (answer := self._answer(match[2])) is not None and (match[3] or match[2] == "TP"):
                self.reply(answer)
            else:
                self._obey(match[2], None if match[4] is None else float(match[4]) / self.units_per_deg)
        del self.errors[10:]

    def on_stall(self) -> None:
        self._fail(3)

    def on_limit_switch(self) -> None:
        self._fall_silent(self.silence_s * self.mechanism.time_scale)
        self._fail(4 if self.mechanism.direction > 0 else 5)

    def on_rest(self) -> None:
        if self._homing:
            self._homing = False
            self.mechanism.set_reading(self.home_reading_deg)

    def _fail(self, code: int) -> None:
        self.motor_on = self._homing = False
        self.errors.append(100 * self.axis + code)

    def _about_controller(self, name: str) -> str:
        if name == "VE":
            return f"ESP301 Version 3.0.1 6/1/99{self.mark}"
        code = self.errors.pop(0) if self.errors else 0
        text = _ESP_AXIS_ERRORS[code % 100] if code > 99 else _ESP_ERRORS[code]
        return str(code) if name == "TE" else f"{code}, 451322, {text}"

    def _answer(self, name: str) -> str | None:
        return {
            "ID": f"URS75CC, SN{self.serial_number}",
            "SN": str(self.unit_code),
            "MO": str(int(self.motor_on)),
            "MD": str(int(not self.is_moving)),
            "TP": f"{self.mechanism.reading_deg * self.units_per_deg:.4f}",
            "VA": f"{self.speed_deg_s * self.units_per_deg:g}",
            "SL": f"{self.travel_deg[0] * self.units_per_deg:g}",
            "SR": f"{self.travel_deg[1] * self.units_per_deg:g}",
        }.get(name)

    def _obey(self, name: str, value_deg: float | None) -> None:
        if name in ("MO", "MF"):
            self.motor_on = name == "MO"
        elif name == "ST":
            self._homing = False
            self.mechanism.halt()
        elif name == "DH":
            self.mechanism.set_reading(value_deg or 0.0)
        elif name == "VA" and value_deg and value_deg > 0:
            self.speed_deg_s = value_deg
        elif name in ("PA", "PR", "OR") and not self.motor_on:
            self.errors.append(100 * self.axis + 13)
        elif name == "OR":
            self._homing = True
            self.seek_home()
        elif name in ("PA", "PR") and value_deg is not None:
            target_deg = value_deg + (self.mechanism.reading_deg if name == "PR" else 0)
            if self.travel_deg[0] <= target_deg <= self.travel_deg[1]:
                self.move(target_deg)
            else:
                self.errors.append(100 * self.axis + (6 if target_deg > self.travel_deg[1] else 7))
        elif name not in ("WS", "AC"):
            self.errors.append(6)


class EmulatedSmc100(EmulatedController):
    travel_deg = (-_TRAVEL_DEG, _TRAVEL_DEG)

    def power_up(self) -> None:
        self.state, self._flags, self._error = "32", 0, "@"

    def reset(self) -> None:
        super().reset()
        self.state = "0A"

    def execute(self, command: str) -> None:
        match = _COMMAND.fullmatch(command.upper().replace(" ", ""))
        if match is None:
            self._error = "A" if command else self._error
        elif int(match[1] or 0) != self.address:
            return
        elif match[4] is None and (answer := self._answer(match[2])) is not None:
            self.reply(f"{self.address}{match[2]}{answer}")
        else:
            value_deg = None if match[4] is None else float(match[4]) / self.units_per_deg
            self._error = self._obey(match[2], value_deg) or self._error

    def on_stall(self) -> None:
        self.state, self._flags = "3D", 0x20

    def on_limit_switch(self) -> None:
        self.state, self._flags = "0F", 2 if self.mechanism.direction > 0 else 1

    def on_rest(self) -> None:
        if self.state == "1E":
            self.mechanism.set_reading(self.home_reading_deg)
        self.state = {"1E": "32", "28": "33"}.get(self.state, self.state)

    def _answer(self, name: str) -> str | None:
        if name == "TE":
            error, self._error = self._error, "@"
            return error
        if name == "TS":
            flags, self._flags = self._flags, 0
            return f"{flags:04X}{self.state}"
        return {
            "VE": " SMC_CC - Controller-driver version 3.1.2",
            "ID": f"URS75BCC_EMULATED{self.mark}",
            "TP": f"{self.mechanism.reading_deg * self.units_per_deg:.5f}",
            "VA": f"{self.speed_deg_s * self.units_per_deg:g}",
            "SL": f"{self.travel_deg[0] * self.units_per_deg:g}",
            "SR": f"{self.travel_deg[1] * self.units_per_deg:g}",
        }.get(name)

    def _obey(self, name: str, value_deg: float | None) -> str | None:
        """The error's letter, if the command is refused."""
        busy = {"0": "H", "1": "L", "2": "M"}.get(self.state[0], "J" if self.state >= "3C" else None)
        if name == "RS":
            self.reset()
        elif name == "ST":
            self.mechanism.halt()
            self.state = "0B" if self.state == "1E" else self.state
        elif name == "MM" and busy in ("J", None):
            self.state = "34" if value_deg else "3C"
        elif name == "OR" and busy == "H":
            self.state = "1E"
            self.seek_home()
        elif name not in ("OR", "MM", "PA", "PR", "VA"):
            return "A"
        elif busy or name == "OR":
            return busy or "K"
        elif value_deg is None or (name == "VA" and value_deg <= 0):
            return "C"
        elif name == "VA":
            self.speed_deg_s = value_deg
        else:
            target_deg = value_deg + (self.mechanism.reading_deg if name == "PR" else 0)
            if not self.travel_deg[0] <= target_deg <= self.travel_deg[1]:
                return "G"
            self.state = "28"
            self.move(target_deg)
        return None
