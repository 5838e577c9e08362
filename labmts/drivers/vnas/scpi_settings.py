"""The settings that a SCPI driver applies, watches and restores."""

import math
import re
from dataclasses import dataclass

from labmts.drivers.protocols import RetryableError
from labmts.model.instruments import VnaSettings


@dataclass(frozen=True)
class Setting:
    """`header value` sets it and `header?` reads it. `key` is the [vna] key that asks for it, if any."""

    label: str
    header: str
    value: float | str
    key: str = ""
    optional: bool = False
    """Some firmware lacks it, and does not need it."""
    asked_by: str = ""
    """The query, where it is not `header?`."""
    separator: str = " "

    @property
    def query(self) -> str:
        return self.asked_by or f"{self.header}?"

    @property
    def text(self) -> str:
        return self.value if isinstance(self.value, str) else f"{self.value:.12g}"

    def command(self, value: str) -> str:
        return f"{self.header}{self.separator}{value}"

    def is_shown_by(self, reply: str) -> bool:
        """Whether this reply to `query` is the value asked for."""
        if isinstance(self.value, str):
            return reply.upper() == self.value
        reply = {"OFF": "0", "ON": "1"}.get(reply.upper(), reply)
        return is_number(reply) and math.isclose(float(reply), self.value, rel_tol=1e-9, abs_tol=1e-18)


def time_domain_off(branch: str) -> tuple[Setting, ...]:
    return (
        Setting("time gate", f"{branch}:FILT:TIME:STAT", 0),
        Setting("time-domain transform", f"{branch}:TRAN:TIME:STAT", 0),
    )


def is_our_trace(name: str) -> bool:
    return bool(re.fullmatch(r"labmts_S\d\d_*", name, re.IGNORECASE))


def stimulus(wanted: VnaSettings, *, bandwidth: str = "BAND", power: str = "SOUR1:POW") -> list[Setting]:
    """The settings that most families spell alike. RF comes on last, so that it goes off first."""
    return [
        Setting("sweep type", "SENS1:SWE:TYPE", "LIN"),
        *frequency_axis(wanted, "SENS1"),
        Setting("IF bandwidth", f"SENS1:{bandwidth}", wanted.if_bandwidth_hz, "if_bandwidth_hz"),
        Setting("power", power, wanted.power_dbm, "power_dbm"),
        Setting("average count", "SENS1:AVER:COUN", wanted.averages, "averages"),
        Setting("averaging", "SENS1:AVER:STAT", int(wanted.averages > 1)),
        Setting("RF output", "OUTP", 1),
    ]


def frequency_axis(wanted: VnaSettings, sense: str) -> list[Setting]:
    return [
        Setting("start frequency", f"{sense}:FREQ:STAR", wanted.start_ghz * 1e9, "start_ghz"),
        Setting("stop frequency", f"{sense}:FREQ:STOP", wanted.stop_ghz * 1e9, "stop_ghz"),
        Setting("number of points", f"{sense}:SWE:POIN", wanted.points, "points"),
    ]


def is_number(reply: str) -> bool:
    return bool(re.fullmatch(r"\s*[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?\s*", reply))


def number(reply: str) -> float:
    if not is_number(reply):
        raise RetryableError(f"The VNA answered {reply[:60]!r} where a number was due.")
    return float(reply)
