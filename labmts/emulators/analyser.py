"""What the emulated VNAs share: stimulus, correction, data transfer and faults. There is one channel."""

import re
from typing import Any, ClassVar

import numpy as np

from labmts.emulators.faults import Fault, PendingFaults
from labmts.emulators.scpi import Request, ScpiDevice, ScpiError
from labmts.emulators.sweep_engine import Order, Source, SweepEngine
from labmts.model.arrays import Complexes, Floats

LOWEST_HZ, HIGHEST_HZ = 10e6, 1.1e12
"""As wide as an analyser with frequency extenders, so that any design can be emulated."""

_PORTS = 4
_BANDWIDTHS_HZ = [step * 10**decade for decade in range(7) for step in (1, 1.5, 2, 3, 5, 7)]
_MISMATCH = 0.1


class EmulatedAnalyser(ScpiDevice):
    """`panel` holds the settings, which a test may change as a person at the front panel would."""

    identity: str
    most_averages: ClassVar[int] = 999
    most_points: ClassVar[int] = 100_001

    def __init__(
        self,
        source: Source,
        *,
        time_scale: float = 0.0,
        faults: PendingFaults | None = None,
        late_s: float = 1.0,
    ) -> None:
        super().__init__()
        self.panel: dict[str, Any] = {}
        self.traces = {"CH1_S11_1": "S11"}
        self.selected: str | None = "CH1_S11_1"
        self.calibrated_hz = (LOWEST_HZ, HIGHEST_HZ)
        self.engine = SweepEngine(source, self._on_source_failure)
        self.failure: Exception | None = None
        self._time_scale, self._late_s = time_scale, late_s
        self._faults = faults or PendingFaults()
        self._transfer_fault: Fault | None = None
        self._define_common()
        self.define()
        self._preset = dict(self.panel), dict(self.traces), self.selected

    def define(self) -> None:
        """Add the family's own commands."""

    def add_switch(self, header: str, key: str, default: bool) -> None:
        self.panel[key] = default
        self.on(header, lambda request: self.change(key, request.switch()))
        self.on(f"{header}?", lambda _: str(int(self.panel[key])))

    def add_choice(self, header: str, key: str, options: str, default: str) -> None:
        self.panel[key] = default
        self.on(header, lambda request: self.change(key, request.choice(options)))
        self.on(f"{header}?", lambda _: self.panel[key])

    def add_number(self, header: str, key: str, low: float, high: float, default: float) -> None:
        """Whole if the default is an int. A value out of range is clamped without a word."""
        kind, written = (round, self.integer) if isinstance(default, int) else (float, self.real)
        self.panel[key] = default
        self.on(header, lambda request: self.change(key, kind(min(max(request.number(), low), high))))
        self.on(f"{header}?", lambda _: written(self.panel[key]))

    def add_bandwidth(self, header: str) -> None:
        self.add_number(header, "bandwidth_hz", 1, 1e6, 1e5)

    def add_format(self, header: str, replies: dict[str, str]) -> None:
        """`replies` maps "ASC", "32" and "64" to how the family reports them."""

        def choose(request: Request) -> None:
            if request.choice("ASCii|REAL") == "ASC":
                self.panel["format"] = "ASC"
            elif (bits := f"{request.number(1):.0f}" if request.arguments[1:] else "32") in replies:
                self.panel["format"] = bits
            else:
                raise ScpiError(-224, "Illegal parameter value")

        self.on(header, choose)
        self.on(f"{header}?", lambda _: replies[self.panel["format"]])

    def change(self, key: str, value: Any) -> None:
        panel = self.panel
        if key == "bandwidth_hz":
            value = float(next(step for step in _BANDWIDTHS_HZ if step >= value))
        panel[key] = value
        if key == "start_hz":
            panel["stop_hz"] = max(panel["stop_hz"], value)
        if key == "stop_hz":
            panel["start_hz"] = min(panel["start_hz"], value)
        if not self.calibrated_hz[0] <= panel["start_hz"] <= panel["stop_hz"] <= self.calibrated_hz[1]:
            panel["correction"] = False

    @property
    def frequency_hz(self) -> Floats:
        spaced = np.geomspace if self.panel["sweep_type"] == "LOG" else np.linspace
        return spaced(self.panel["start_hz"], self.panel["stop_hz"], self.panel["points"])

    @property
    def sweep_time_s(self) -> float:
        return self.panel["points"] * (1.1 / self.panel["bandwidth_hz"] + 5e-6)

    def start_sweeps(self, sweeps: int) -> None:
        level = float(self.panel["rf_on"])
        fault = self._faults.take(*(fault for fault in Fault if fault.startswith("vna")))
        self._transfer_fault = fault
        if fault is Fault.VNA_AXIS_CHANGE:
            self.change("start_hz", (3 * self.panel["start_hz"] + self.panel["stop_hz"]) / 4)
        elif fault is Fault.VNA_QUEUED_ERROR:
            self.queue_error(-300, "Device-specific error; source unleveled")
            level *= 0.5
        average = self.panel["average_count"] if self.panel["averaging"] else 1
        self.engine.start(
            Order(self.frequency_hz, sweeps, average, self.sweep_time_s * self._time_scale, level)
        )

    def wait_for_sweeps(self, request: Request) -> str:
        while not self.engine.idle.wait(0.02):
            request.connection.check()
        return self.integer(1)

    def parameter_of(self, request: Request, index: int) -> str:
        parameter = request.text(index).upper()
        if not re.fullmatch(f"S[1-{_PORTS}]{{2}}", parameter):
            raise ScpiError(-224, "Illegal parameter value")
        return parameter

    def name_of(self, number: int) -> str:
        if not 1 <= number <= len(self.traces):
            raise ScpiError(-114, "Header suffix out of range")
        return list(self.traces)[number - 1]

    def selected_name(self) -> str:
        if self.selected not in self.traces or self.selected is None:
            raise ScpiError(103, "No measurement is selected")
        return self.selected

    def selected_number(self) -> str:
        return self.integer(list(self.traces).index(self.selected_name()) + 1)

    def trace(self, name: str | None = None) -> Complexes:
        """Every transmission is the source's; a reflection is a horn's small mismatch."""
        parameter = self.traces[name or self.selected_name()]
        if parameter[1] == parameter[2]:
            return np.full(self.panel["points"], _MISMATCH, complex)
        stored = self.engine.trace
        return stored if len(stored) == self.panel["points"] else np.zeros(self.panel["points"], complex)

    def send_trace(self, request: Request, name: str | None = None) -> bytes | None:
        reply = self.encode(self.trace(name).view(float))
        fault, self._transfer_fault = self._transfer_fault, None
        if fault is Fault.VNA_DROP:
            request.connection.drop()
        if fault is Fault.VNA_LATE_REPLY:
            request.connection.wait(self._late_s)
        if fault is Fault.VNA_TRUNCATED_BLOCK:
            return reply[: len(reply) // 2]
        return reply

    def encode(self, numbers: Floats) -> bytes:
        if self.panel["format"] == "ASC":
            return (("%+.11E," * len(numbers))[:-1] % tuple(numbers.tolist())).encode()
        order = "<" if self.panel["byte_order"] == "SWAP" else ">"
        block = numbers.astype(f"{order}f{int(self.panel['format']) // 8}").tobytes()
        length = self.block_length(len(block))
        return f"#{len(length)}{length}".encode() + block

    def block_length(self, length: int) -> str:
        return str(length)

    def _define_common(self) -> None:
        self.panel["format"] = "ASC"
        self.on("*IDN?", lambda _: self.identity)
        self.on("*OPT?", lambda _: '""')
        self.on("*RST", self._reset)
        self.on("SYSTem:PRESet", self._reset)
        self.on("*OPC?", self.wait_for_sweeps)
        self.on("*WAI", self._wait_silently)
        self.on("ABORt", lambda _: self.engine.abort())
        self.add_number("SENSe1:FREQuency:STARt", "start_hz", LOWEST_HZ, HIGHEST_HZ, 10e6)
        self.add_number("SENSe1:FREQuency:STOP", "stop_hz", LOWEST_HZ, HIGHEST_HZ, 26.5e9)
        self.add_number("SENSe1:SWEep:POINts", "points", 2, self.most_points, 201)
        self.add_choice("SENSe1:SWEep:TYPE", "sweep_type", "LINear|LOGarithmic", "LIN")
        self.add_number("SOURce1:POWer#[:LEVel][:IMMediate][:AMPLitude]", "power_dbm", -60, 20, -10.0)
        self.add_number("SENSe1:AVERage:COUNt", "average_count", 1, self.most_averages, 1)
        self.add_switch("SENSe1:AVERage[:STATe]", "averaging", False)
        self.on("SENSe1:AVERage:CLEar", lambda _: self.engine.restart_average())
        self.add_switch("OUTPut[:STATe]", "rf_on", False)
        self.add_switch("SENSe1:CORRection[:STATe]", "correction", True)
        self.add_choice("FORMat:BORDer", "byte_order", "NORMal|SWAPped", "NORM")
        self.on("SENSe1:SWEep:TIME?", lambda _: self.real(self.sweep_time_s))

    def _wait_silently(self, request: Request) -> None:
        self.wait_for_sweeps(request)

    def _reset(self, _: Request) -> None:
        self.engine.abort()
        self.panel, self.traces, self.selected = dict(self._preset[0]), dict(self._preset[1]), self._preset[2]
        self.panel.update(correction=False, rf_on=True)

    def _on_source_failure(self, error: Exception) -> None:
        self.failure = error
        text = " ".join(str(error).replace('"', "'").split()).encode("ascii", "replace").decode()
        self.queue_error(-300, f"The emulated chamber failed: {text}")
