"""The emulated SCPI server of LibreVNA-GUI, with a device behind it."""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from labmts.emulators.analyser import HIGHEST_HZ, LOWEST_HZ, EmulatedAnalyser
from labmts.emulators.scpi import Request, ScpiError
from labmts.emulators.server import Connection
from labmts.emulators.sweep_engine import Order
from labmts.model.arrays import Complexes

_COMMAND_ERROR = 32
_NO_DEVICE = "Not connected"
_BANDWIDTH_HZ, _POWER_DBM = (10, 50_000), (-40, 0)


def _truth(value: object) -> str:
    return "TRUE" if value else "FALSE"


def _refusal() -> ScpiError:
    return ScpiError(-100, "Command error")


class EmulatedLibreVna(EmulatedAnalyser):
    """It tunes as high as the other emulators. For the real device, set `highest_hz` to 6e9, `ports` to 2.

    `flags` holds the warnings that the device raises: "UNLO", "ADCOVER" and "UNLEV". With a version below
    1.6 in `identity`, every command is answered, with an empty line if there is nothing to say.
    """

    identity = "LibreVNA,LibreVNA-GUI,EMULATED,1.6.2"
    signed = False
    stops_at_an_error = False
    digits = 6
    most_points = 4501
    highest_hz = HIGHEST_HZ
    calibration = "SOLT_12"
    is_plugged_in = is_connected = True
    prefers_median = False

    def define(self) -> None:
        self.forget_all()
        self.traces = {name: name for name in ("S11", "S12", "S21", "S22")}
        self.selected = None
        self.flags: set[str] = set()
        self.paused: dict[str, bytes] = {}
        self.max_held: dict[str, Complexes] = {}
        self._client: Connection | None = None
        self._events = 0
        self._filled: set[str] = set()
        self._is_due = True
        self.panel.update(rf_on=True, averaging=True, single=False, running=True)
        self.on("*IDN?", self._identify)
        self.on("*CLS", lambda _: setattr(self, "_events", 0))
        self.on("*ESR?", self._read_events)
        self.on("*OPC?", self.wait_for_sweeps)
        self._define_device()
        self._define_sweep()
        self._define_traces()

    def _define_device(self) -> None:
        self.on("DEVice:CONNect", self._connect)
        self.on("DEVice:CONNect?", lambda request: self._identify(request).split(",")[2])
        self.add_choice("DEVice:MODE", "mode", "VNA|GEN|SA", "VNA")
        self.on("DEVice:STAtus:UNLOcked?", lambda _: _truth("UNLO" in self.flags))
        self.on("DEVice:STAtus:ADCOVERload?", lambda _: _truth("ADCOVER" in self.flags))
        self.on("DEVice:STAtus:UNLEVel?", lambda _: _truth("UNLEV" in self.flags))
        self.on("DEVice:INFo:LIMits:MINFrequency?", lambda _: self.real(LOWEST_HZ))
        self.on("DEVice:INFo:LIMits:MAXFrequency?", lambda _: self.real(self.highest_hz))
        self.on("DEVice:INFo:LIMits:MAXPoints?", lambda _: str(self.most_points))
        self.on("DEVice:INFo:LIMits:MINIFBW?", lambda _: str(_BANDWIDTH_HZ[0]))
        self.on("DEVice:INFo:LIMits:MAXIFBW?", lambda _: str(_BANDWIDTH_HZ[1]))
        self.on("DEVice:INFo:LIMits:MINPOWer?", lambda _: str(_POWER_DBM[0]))
        self.on("DEVice:INFo:LIMits:MAXPOWer?", lambda _: str(_POWER_DBM[1]))

    def _define_sweep(self) -> None:
        self.add_choice("VNA:SWEEP", "swept", "FREQUENCY|POWER", "FREQUENCY")
        self.add_choice("VNA:SWEEPTYPE", "sweep_type", "LIN|LOG", "LIN")
        self.add_number("VNA:FREQuency:START", "start_hz", LOWEST_HZ, HIGHEST_HZ, 10e6)
        self.add_number("VNA:FREQuency:STOP", "stop_hz", LOWEST_HZ, HIGHEST_HZ, 6e9)
        self.add_number("VNA:ACQuisition:POINTS", "points", 2, self.most_points, 501)
        self.add_number("VNA:ACQuisition:IFBW", "bandwidth_hz", *_BANDWIDTH_HZ, 1000)
        self.add_number("VNA:ACQuisition:AVG", "average_count", 1, self.most_averages, 1)
        self.add_number("VNA:STIMulus:LVL", "power_dbm", *_POWER_DBM, -10.0)
        self.on("VNA:ACQuisition:SINGLE", self._set_single)
        self.on("VNA:ACQuisition:SINGLE?", lambda _: _truth(self.panel["single"]))
        self.on("VNA:ACQuisition:RUN", lambda _: self._run())
        self.on("VNA:ACQuisition:RUN?", lambda _: _truth(self._is_running()))
        self.on("VNA:ACQuisition:STOP", self._stop)
        self.on("VNA:ACQuisition:FINished?", self._finished)
        self.on("VNA:CALibration:ACTIVE?", lambda _: self.calibration if self.panel["correction"] else "None")
        self.on("VNA:CALibration:ACTivate?", lambda _: self.calibration)  # those that could be active
        self.on("VNA:CALibration:ACTivate", self._activate)

    def _define_traces(self) -> None:
        self.on("VNA:TRACe:LIST?", lambda _: ",".join(self.traces))
        self.on("VNA:TRACe:NEW", lambda request: self.traces.update({request.text().upper(): "S11"}))
        self.on("VNA:TRACe:DELete", lambda request: self.delete_trace(self._named(request)))
        self.on("VNA:TRACe:PARAMeter", self._set_parameter)
        self.on("VNA:TRACe:PARAMeter?", lambda request: self.traces[self._named(request)])
        self.on("VNA:TRACe:TYPE", self._set_type)
        self.on("VNA:TRACe:PAUSE", self._pause)
        self.on("VNA:TRACe:DATA?", lambda request: self.send_trace(request, self._named(request)))

    def serve(self, connection: Connection) -> None:
        earlier, self._client = self._client, connection
        if earlier is not None:
            earlier.end()
        super().serve(connection)

    def frame(self, replies: list[bytes], connection: Connection) -> bytes:
        return b"".join(reply + b"\n" for reply in replies)

    def queue_error(self, code: int, text: str) -> None:
        self._events |= _COMMAND_ERROR

    def change(self, key: str, value: Any) -> None:
        super().change(key, min(value, self.highest_hz) if key in ("start_hz", "stop_hz") else value)
        self._is_due |= not self.panel["single"]

    def nearest_bandwidth_hz(self, wanted_hz: float) -> float:
        return wanted_hz

    def lose_level(self) -> None:
        self.flags.add("UNLEV")

    def begin(self, order: Order) -> None:
        self._filled = set(self.traces)
        super().begin(replace(order, by_median=self.prefers_median))

    def delete_trace(self, name: str) -> None:
        super().delete_trace(name)
        self._filled.discard(name)
        self.paused.pop(name, None)
        self.max_held.pop(name, None)

    def front_trace(self) -> str:
        """There is no selected trace, so a user's edit falls on the newest."""
        return list(self.traces)[-1]

    def trace_reply(self, name: str | None) -> bytes:
        if name in self.paused:
            return self.paused[name]
        if name not in self._filled or int(max(self.traces[name][1:])) > self.ports:
            return b"EMPTY"
        places = 12 if self.processing[name].transform else 0
        trace = self.trace(name)
        if (held := self.max_held.get(name)) is not None:
            if len(held) == len(trace):
                trace = np.where(np.abs(held) > np.abs(trace), held, trace)
            self.max_held[name] = trace
        points = zip(self.axis(name).tolist(), trace.tolist(), strict=True)
        return ",".join(f"[{x:.{places}f},{y.real:.6g},{y.imag:.6g}]" for x, y in points).encode()

    def _dispatch(self, header: str, arguments: list[str], connection: Connection) -> str | bytes | None:
        reply = super()._dispatch(header, arguments, connection)
        return "" if reply is None and re.search(r"(GUI|,1\.[0-5]\.\d+)$", self.identity) else reply

    def _identify(self, _: Request) -> str:
        if self.is_connected:
            return self.identity
        return re.sub(r"[^,]*(?=,[^,]*$)", _NO_DEVICE, self.identity, count=1)

    def _connect(self, _: Request) -> None:
        self.is_connected = self.is_plugged_in
        if not self.is_connected:
            raise _refusal()

    def _read_events(self, _: Request) -> str:
        events, self._events = self._events, 0
        return str(events)

    def _is_running(self) -> bool:
        """A single sweep stops by itself."""
        return self.panel["running"] and not (self.panel["single"] and self.engine.idle.is_set())

    def _set_single(self, request: Request) -> None:
        single = request.choice("TRUE|FALSE") == "TRUE"
        is_ignored = self.panel["single"] and self._is_running()
        self.panel.update(running=self._is_running(), single=single)
        if single and not is_ignored:
            self._run()

    def _run(self) -> None:
        self.panel["running"] = self._is_due = True
        if self.panel["single"]:
            self._sweep()

    def _sweep(self) -> None:
        if self.is_connected and self.panel["mode"] == "VNA":
            self._is_due = False
            self.flags.discard("UNLEV")
            self.engine.restart_average()
            self.start_sweeps(self.panel["average_count"])

    def _stop(self, _: Request) -> None:
        self._is_due |= not self.engine.idle.is_set()
        self.panel["running"] = False
        self.engine.abort()

    def _finished(self, _: Request) -> str:
        """Running free, it takes the sweeps that a client waits for, and no others."""
        if self._is_due and self.panel["running"] and not self.panel["single"]:
            self._sweep()
        return _truth(self.engine.idle.is_set() and not self._is_due)

    def _activate(self, request: Request) -> None:
        if request.text().upper() != self.calibration.upper():
            raise _refusal()
        self.panel["correction"] = True

    def _named(self, request: Request) -> str:
        """Arguments are parted by spaces, and names match in any case."""
        for name in self.traces:
            if name.upper() == request.text().upper().partition(" ")[0]:
                return name
        raise _refusal()

    def _set_parameter(self, request: Request) -> None:
        words = Request(1, request.text().split(), request.connection)
        self.traces[self._named(request)] = self.parameter_of(words, 1)

    def _set_type(self, request: Request) -> None:
        if (
            Request(1, request.text().split()[1:], request.connection).choice("OVERWRITE|MAXHOLD")
            == "MAXHOLD"
        ):
            self.max_held[self._named(request)] = self.trace(self._named(request))
        else:
            self.max_held.pop(self._named(request), None)

    def _pause(self, request: Request) -> None:
        self.paused[self._named(request)] = self.trace_reply(self._named(request))
