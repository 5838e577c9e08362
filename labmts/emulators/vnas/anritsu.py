"""The emulated Anritsu VNAs: ShockLine and VectorStar."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from labmts.emulators.scpi import Request
from labmts.emulators.server import Connection
from labmts.emulators.vnas.numbered_traces import NumberedTraces
from labmts.model.arrays import Floats


class EmulatedShockLine(NumberedTraces):
    """With `panel["channels"]` at 2, it has a second channel that can only be held and released."""

    identity = "ANRITSU,MS46524B,EMULATED,V2023.9.1,0"
    signed = False
    most_points = 20_001
    most_averages = 1024
    widest_bandwidth_hz = 500e3

    def define(self) -> None:
        super().define()
        self.traces = {"1": "S11", "2": "S12", "3": "S21", "4": "S22"}
        self.is_remote = False
        self._owed: tuple[Connection, bytes] | None = None
        self._owing = threading.Lock()
        self.panel.update(rf_on=True, hold="CONT", header=1, channels=1)
        self.forget("ABORt", "OUTPut[:STATe]", "SOURce1:POWer#", "INITiate1:CONTinuous", "SENSe1:SWEep:TIME")
        self.add_number("SOURce1:POWer:PORT#", "power_dbm", -60, 20, -10.0)
        self.add_choice("SENSe1:SWEep:TYPe", "sweep_type", "LINear|LOGarithmic", "LIN")
        self.add_choice("SENSe1:AVERage:TYPe", "average_mode", "POINtbypoint|SWEepbysweep", "POIN")
        self.add_choice("TRIGger[:SEQuence]:SOURce", "trigger_source", "AUTO|MANual|EXTernal|REMote", "AUTO")
        self.add_switch("SENSe1:SWEep:CW[:STATe]", "cw", False)
        self.add_keyword_format()
        self.add_choice("SENSe2:HOLD:FUNCtion", "second_hold", "CONTinuous|HOLD|SINGle", "CONT")
        self.on("SENSe1:HOLD:FUNCtion", self._hold)
        self.on("SENSe1:HOLD:FUNCtion?", lambda _: self.panel["hold"])
        self.on("TRIGger[:SEQuence][:REMote]:SINGle", self._trigger)
        self.on("*TRG", lambda _: self.panel.update(hold="CONT"))
        self.on("CALCulate1:PARameter:SELect?", lambda _: self.selected_number())
        self.on("CALCulate1:PARameter#:DATA:SDATa?", lambda r: self.send_trace(r, self.name_of(r.suffix)))
        self.on("SYSTem:ERRor?", lambda _: self.errors.popleft()[1] if self.errors else "No Error")
        self.on("SYSTem:PORT:COUNt?", lambda _: str(self.ports))
        self.on("DISPlay:COUNt?", lambda _: str(self.panel["channels"]))
        self.on("RTL", lambda _: setattr(self, "is_remote", False))
        self.define_model()

    def define_model(self) -> None:
        self.add_bandwidth("SENSe1:BANDwidth[:RESolution]")

    def define_processing(self) -> None:
        self.on("CALCulate1[:SELected]:TRANsform:TIME:TYPe", self._set_domain)
        self.on("CALCulate1[:SELected]:TRANsform:TIME:TYPe?", self._domain)

    def encode(self, numbers: Floats) -> bytes:
        """Text comes in a block too, with a line feed between points."""
        if self.panel["format"] == "ASC":
            points = numbers.reshape(self.panel["points"], -1)
            block = "\n".join(",".join(f"{number:.11E}" for number in point) for point in points).encode()
        else:
            block = self.pack(numbers)
        length = f"{len(block):09d}" if self.panel["header"] == 1 else str(len(block))
        return block if self.panel["header"] == 2 else f"#{len(length)}{length}".encode() + block

    def wait_for_sweeps(self, request: Request) -> str:
        with self._owe(request.connection, b"1"):
            return super().wait_for_sweeps(request)

    def delay_reply(self, request: Request, reply: bytes) -> None:
        with self._owe(request.connection, reply):
            super().delay_reply(request, reply)

    def frame(self, replies: list[bytes], connection: Connection) -> bytes:
        """A reply that its client did not wait for stays in the queue, and is joined to the next one."""
        self.is_remote = True
        with self._owing:
            owed, self._owed = self._owed, None
        return super().frame([owed[1], *replies] if owed else replies, connection)

    @contextmanager
    def _owe(self, connection: Connection, reply: bytes) -> Iterator[None]:
        with self._owing:
            self._owed = connection, reply
        yield
        connection.check()
        with self._owing:
            if self._owed and self._owed[0] is connection:
                self._owed = None

    def _hold(self, request: Request) -> None:
        self.panel["hold"] = request.choice("CONTinuous|HOLD|SINGle")
        if self.panel["hold"] == "HOLD" and self.panel["channels"] > 1:
            self.panel["second_hold"] = "HOLD"
        self.engine.abort()
        if self.panel["hold"] == "SING":
            self._trigger(request)

    def _trigger(self, _: Request) -> None:
        """One sweep, even when several are to be averaged: the less convenient of the two possibilities."""
        if self.panel["trigger_source"] == "AUTO":
            self.start_sweeps(1)

    def _set_domain(self, request: Request) -> None:
        domain = request.choice("FREQuency|FREQGate|LOWpass|BANDpass")
        processing = self.processing[self.selected_name()]
        processing.gate, processing.transform = domain == "FREQG", domain in ("LOW", "BAND")

    def _domain(self, _: Request) -> str:
        processing = self.processing[self.selected_name()]
        return "BAND" if processing.transform else "FREQG" if processing.gate else "FREQ"


class EmulatedVectorStar(EmulatedShockLine):
    identity = "ANRITSU,MS4647B,EMULATED,V2023.9.1"
    most_points = 25_000
    widest_bandwidth_hz = 1e6
    greeting = b"100 Connection accepted "

    def define_model(self) -> None:
        self.on("FDH#", lambda request: self.panel.update(header=request.suffix))
        self.on("FDHX?", lambda _: str(self.panel["header"]))

    def serve(self, connection: Connection) -> None:
        connection.send(self.greeting)
        super().serve(connection)
