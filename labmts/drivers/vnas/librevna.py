"""LibreVNA, through the SCPI server of LibreVNA-GUI 1.6 or later."""

import re

import numpy as np

from labmts.drivers.links.visa_link import VisaLink
from labmts.drivers.protocols import RetryableError
from labmts.drivers.scpi_vna import ScpiVna, Trace
from labmts.drivers.vnas.read_back import is_linear_sweep
from labmts.drivers.vnas.scpi_settings import Setting, is_our_trace, number
from labmts.drivers.vnas.trace_checks import BadTraceError
from labmts.model.arrays import Floats
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings

_OLDEST_VERSION = (1, 6)
_NO_DEVICE = "Not connected"
_AXIS_QUERIES = ("VNA:FREQ:START?", "VNA:FREQ:STOP?", "VNA:ACQ:POINTS?")
_ERROR_BITS = {4: "Query error", 8: "Device error", 16: "Execution error", 32: "Command error"}
_FLAGS = {
    "DEV:STA:UNLO?": "PLL unlocked. Check its reference",
    "DEV:STA:ADCOVER?": "ADC overload. Lower vna.power_dbm",
    "DEV:STA:UNLEV?": "source unleveled. Lower vna.power_dbm",
}


def _error_in(reply: str) -> str | None:
    """There is no error queue, only the event register, which a reading clears."""
    return ", ".join(text for bit, text in _ERROR_BITS.items() if int(reply) & bit) or None


class LibreVna(ScpiVna):
    """Measures on two like traces. No query shows a trace's math, but an edit makes the two differ.

    Averages are taken here, because a preference can make the program's own average a median.
    """

    identity_pattern = "LibreVNA"
    correction_query = "VNA:CAL:ACTIVE?"  # ACT? lists the calibrations that could be active
    sweep_time_query = None
    abort_command = "VNA:ACQ:STOP"
    averages_itself = False
    joins_replies = False

    def __init__(self, link: VisaLink, identity: str) -> None:
        link.error_query, link.error_in = "*ESR?", _error_in
        self._names = ("", "")
        self._parameter = self._calibration = ""
        self._axis_hz: Floats = np.zeros(0)
        super().__init__(link, identity)

    def identify(self, reply: str) -> str:
        if not reply.startswith("LibreVNA"):
            raise InstrumentError(f"{self.link.name} is {reply[:100]!r}, not LibreVNA-GUI: check vna.driver.")
        version = re.search(r",\s*v?(\d+)\.(\d+)[^,]*$", reply)
        if not version or (int(version[1]), int(version[2])) < _OLDEST_VERSION:
            raise InstrumentError(
                f"{reply} is older than 1.6.0, and answers commands in another way. Update LibreVNA-GUI."
            )
        if _NO_DEVICE in reply:
            self.link.errors(after=("DEV:CONN",))
            reply = self.link.query("*IDN?")
        if _NO_DEVICE in reply:
            raise RetryableError("LibreVNA-GUI is running, but finds no LibreVNA. Check the USB cable.")
        return reply

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        low, high = (number(self.link.query(f"DEV:INF:LIM:{end}F?")) / 1e9 for end in ("MIN", "MAX"))
        if wanted.start_ghz >= high or wanted.stop_ghz <= low:
            raise InstrumentError(
                f"The VNA cannot sweep from {wanted.start_ghz:g} to {wanted.stop_ghz:g} GHz: this LibreVNA "
                f"covers {low:g} to {high:g} GHz. Change vna.start_ghz and vna.stop_ghz."
            )
        self._parameter = wanted.parameter
        return [
            Setting("mode", "DEV:MODE", "VNA"),
            Setting("swept quantity", "VNA:SWEEP", "FREQUENCY"),
            Setting("sweep type", "VNA:SWEEPTYPE", "LIN"),
            Setting("start frequency", "VNA:FREQ:START", round(wanted.start_ghz * 1e9), "start_ghz"),
            Setting("stop frequency", "VNA:FREQ:STOP", round(wanted.stop_ghz * 1e9), "stop_ghz"),
            Setting("number of points", "VNA:ACQ:POINTS", wanted.points, "points"),
            Setting("IF bandwidth", "VNA:ACQ:IFBW", wanted.if_bandwidth_hz, "if_bandwidth_hz"),
            Setting("average count", "VNA:ACQ:AVG", 1),
            Setting("power", "VNA:STIM:LVL", wanted.power_dbm, "power_dbm"),
        ]

    def find_trace(self, parameter: str) -> Trace:
        if not self.undo:
            if self.link.query("VNA:ACQ:SINGLE?") == "TRUE":
                self.undo.append(self.abort_command)
            else:
                resume = self.abort_command if self.ask_if_known("VNA:ACQ:RUN?") == "FALSE" else "VNA:ACQ:RUN"
                self.undo += [resume, "VNA:ACQ:SINGLE FALSE"]
        self.link.command(self.abort_command, *self.trace_removal())
        self._names = (f"LABMTS_{parameter}", f"LABMTS_{parameter}_")
        for name in self._names:
            self.link.command(f"VNA:TRAC:NEW {name}", f"VNA:TRAC:PARAM {name} {parameter}")
        return Trace("", f"VNA:TRAC:PARAM? {self._names[0]}")

    def trace_removal(self) -> list[str]:
        names = self.link.query("VNA:TRAC:LIST?").split(",")
        return [f"VNA:TRAC:DEL {name}" for name in names if is_our_trace(name)]

    def read_axis(self) -> Floats:
        """Frequencies come only with data, so these are computed, and every trace is compared with them."""
        start_hz, stop_hz, points = (number(self.link.query(query)) for query in _AXIS_QUERIES)
        self._axis_hz = np.linspace(start_hz, stop_hz, round(points))
        return self._axis_hz

    def trigger(self, averages: int, timeout_s: float) -> None:
        start = (self.abort_command, "VNA:ACQ:SINGLE TRUE")  # SINGLE is ignored while a single sweep runs
        for reply in self.link.poll("VNA:ACQ:FIN?", after=start, timeout_s=timeout_s):
            if reply == "TRUE":
                break
        if raised := [text for query, text in _FLAGS.items() if self.link.query(query) != "FALSE"]:
            raise BadTraceError(f"The LibreVNA reported: {'. '.join(raised)}.")

    def read_trace(self) -> Floats:
        first, second = (self._points(name) for name in self._names)
        if not np.array_equal(first, second, equal_nan=True):
            raise BadTraceError("One of labmts's two traces changed on the VNA: leave them alone.")
        if not is_linear_sweep(first[:, 0], self._axis_hz[0], self._axis_hz[-1], len(self._axis_hz)):
            raise BadTraceError("The VNA's trace is cut short, or is not on the frequencies that were set.")
        return first[:, 1:].flatten()

    def read_correction(self) -> bool | None:
        if (active := self.link.query(self.correction_query)).upper() == "NONE":
            return False
        self._calibration = active
        return True

    def correction_command(self) -> str:
        return f"VNA:CAL:ACT {self._calibration}"

    def correction_warnings(self, correction: bool | None) -> list[str]:
        ports = self._calibration.rpartition("_")[2]
        if correction and ports.isdigit() and not set(self._parameter[1:]) <= set(ports):
            return [f"The VNA's calibration, {self._calibration}, does not cover {self._parameter}."]
        return super().correction_warnings(correction)

    def _points(self, name: str) -> Floats:
        """Rows of x, re, im."""
        reply = self.link.query(f"VNA:TRAC:DATA? {name}")
        if reply == "EMPTY":
            raise BadTraceError(
                f"The VNA has no {self._parameter} data: it is frozen, or lacks the ports of vna.parameter."
            )
        try:
            if not reply.endswith("]"):
                raise ValueError
            return np.array([point.split(",") for point in reply[1:-1].split("],[")], float).reshape(-1, 3)
        except ValueError:
            self.link.in_step = False
            raise RetryableError(f"The VNA's trace is cut short or garbled: ...{reply[-40:]!r}.") from None
