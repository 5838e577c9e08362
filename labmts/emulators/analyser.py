"""What the emulated VNAs share: stimulus, correction, data transfer and faults. There is one channel."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np

from labmts.emulators.faults import VNA_FAULTS, Fault, PendingFaults
from labmts.emulators.scpi import Request, ScpiDevice, ScpiError
from labmts.emulators.sweep_engine import Order, Source, SweepEngine
from labmts.emulators.vnas.processing import Processing
from labmts.model.arrays import Complexes, Floats

LOWEST_HZ, HIGHEST_HZ = 10e6, 1.1e12
"""As wide as an analyser with frequency extenders, so that any design can be emulated."""

_PORTS = 4
_BANDWIDTHS_HZ = [step * 10**decade for decade in range(7) for step in (1, 1.5, 2, 3, 5, 7)]
_MISMATCH, _MISMATCH_NOISE = 0.1, 1e-5


class EmulatedAnalyser(ScpiDevice):
    """`panel` holds the settings, which a test may change as a person at the front panel would.

    `processing` holds those of each trace. While `is_frozen` is set, a trigger changes no data.
    """

    identity: str
    most_averages: ClassVar[int] = 999
    most_points: ClassVar[int] = 100_001
    widest_bandwidth_hz: ClassVar[float] = 1e6
    digits: ClassVar[int] = 12
    possible_faults: ClassVar[tuple[Fault, ...]] = VNA_FAULTS
    ports = _PORTS
    is_frozen = False
    monostatic = False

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
        self.processing: defaultdict[str, Processing] = defaultdict(Processing)
        self.calibrated_hz = (LOWEST_HZ, HIGHEST_HZ)
        self.engine = SweepEngine(source, self._on_source_failure, self.digits)
        self.failure: Exception | None = None
        self._time_scale, self._late_s = time_scale, late_s
        self._faults = faults or PendingFaults()
        self._transfer_fault: Fault | None = None
        self._define_common()
        self.define()
        self._preset = dict(self.panel), dict(self.traces), self.selected

    def define(self) -> None:
        """Add the family's own commands."""

    def pass_for_real(self) -> None:
        """Give a serial number in place of "EMULATED", to test what labmts does only on hardware."""
        self.identity = self.identity.replace("EMULATED", "204811")

    def add_time_domain(self, branch: str, name_in: Callable[[Request], str] | None = None) -> None:
        self.add_trace_setting(f"{branch}:FILTer[:GATE]:TIME:STATe", "gate", name_in)
        self.add_trace_setting(f"{branch}:TRANsform:TIME:STATe", "transform", name_in)

    def add_trace_setting(
        self, header: str, field: str, name_in: Callable[[Request], str] | None = None
    ) -> None:
        """A field of `Processing`, on the selected trace unless `name_in` finds another in the request."""
        is_switch = isinstance(getattr(Processing, field), bool)

        def processing(request: Request) -> Processing:
            return self.processing[name_in(request) if name_in else self.selected_name()]

        def report(request: Request) -> str:
            value = getattr(processing(request), field)
            return str(int(value)) if is_switch else self.real(value)

        self.on(header, lambda r: setattr(processing(r), field, r.switch() if is_switch else r.number()))
        self.on(f"{header}?", report)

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
        self.add_number(header, "bandwidth_hz", 1, self.widest_bandwidth_hz, 1e5)

    def nearest_bandwidth_hz(self, wanted_hz: float) -> float:
        return float(next(step for step in _BANDWIDTHS_HZ if step >= wanted_hz))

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
            value = self.nearest_bandwidth_hz(value)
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
        fault = self._faults.take(*VNA_FAULTS)
        self._transfer_fault = fault
        if fault is Fault.VNA_AXIS_CHANGE:
            self.change("start_hz", (3 * self.panel["start_hz"] + self.panel["stop_hz"]) / 4)
        elif fault is Fault.VNA_QUEUED_ERROR:
            self.lose_level()
            level *= 0.5
        elif fault is Fault.VNA_GATED_TRACE:
            self.processing[self.front_trace()].gate = True
        elif fault is Fault.VNA_TIME_DOMAIN:
            self.processing[self.front_trace()].transform = True
        elif fault is Fault.VNA_DELETED_TRACE:
            self.delete_trace(self.front_trace())
        if fault is Fault.VNA_FROZEN_TRACE or self.is_frozen:
            return
        average = self.panel["average_count"] if self.panel["averaging"] else 1
        self.begin(Order(self.frequency_hz, sweeps, average, self.sweep_time_s * self._time_scale, level))

    def begin(self, order: Order) -> None:
        self.engine.start(order)

    def lose_level(self) -> None:
        self.queue_error(-300, "Device-specific error; source unleveled")

    def front_trace(self) -> str:
        """The trace that a person at the front panel would edit."""
        return self.selected_name()

    def delete_trace(self, name: str) -> None:
        del self.traces[name]
        self.processing.pop(name, None)
        if self.selected == name:
            self.selected = next(iter(self.traces), None)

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
        """A transmission is the source's. A reflection is a horn's mismatch, and any monostatic echo."""
        name, points = name or self.selected_name(), self.panel["points"]
        trace = self.engine.trace if len(self.engine.trace) == points else np.zeros(points, complex)
        if self.traces[name][1] == self.traces[name][2]:
            noise = np.random.default_rng(self.engine.traces_taken).normal(0, _MISMATCH_NOISE, 2 * points)
            trace = _MISMATCH + (trace if self.monostatic else noise.view(complex))
        return self.processing[name].data(trace, self.frequency_hz)

    def axis(self, name: str | None = None) -> Floats:
        """In the trace's present units."""
        return self.processing[name or self.selected_name()].axis(self.frequency_hz)

    def trace_reply(self, name: str | None) -> bytes:
        return self.encode(self.trace(name).view(float))

    def delay_reply(self, request: Request, reply: bytes) -> None:
        request.connection.wait(self._late_s)

    def send_trace(self, request: Request, name: str | None = None) -> bytes | None:
        reply = self.trace_reply(name)
        fault, self._transfer_fault = self._transfer_fault, None
        if fault is Fault.VNA_DROP:
            request.connection.drop()
        if fault is Fault.VNA_LATE_REPLY:
            self.delay_reply(request, reply)
        if fault is Fault.VNA_TRUNCATED_BLOCK:
            return reply[: len(reply) // 2]
        return reply

    def encode(self, numbers: Floats) -> bytes:
        if self.panel["format"] == "ASC":
            return (("%+.11E," * len(numbers))[:-1] % tuple(numbers.tolist())).encode()
        block = self.pack(numbers)
        length = self.block_length(len(block))
        return f"#{len(length)}{length}".encode() + block

    def pack(self, numbers: Floats) -> bytes:
        order = "<" if self.panel["byte_order"] == "SWAP" else ">"
        return numbers.astype(f"{order}f{int(self.panel['format']) // 8}").tobytes()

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
        self.processing.clear()
        self.panel.update(correction=False, rf_on=True)

    def _on_source_failure(self, error: Exception) -> None:
        self.failure = error
        text = " ".join(str(error).replace('"', "'").split()).encode("ascii", "replace").decode()
        self.queue_error(-300, f"The emulated chamber failed: {text}")
