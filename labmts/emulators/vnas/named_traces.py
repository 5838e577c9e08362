"""The emulated VNAs that name their traces: Keysight PNA, and Rohde & Schwarz."""

import numpy as np

from labmts.emulators.analyser import EmulatedAnalyser
from labmts.emulators.scpi import Request, ScpiError


class _NamedTraces(EmulatedAnalyser):
    most_traces = 100

    def define(self) -> None:
        self.add_bandwidth("SENSe1:BANDwidth[:RESolution]")
        self.on("CALCulate1:PARameter:SELect", self._select)
        self.on("CALCulate1:PARameter:DELete[:NAME]", self._delete)
        self.on("CALCulate1:PARameter:DELete:ALL", lambda _: self.traces.clear())

    def catalogue(self) -> str:
        return ",".join(f"{name},{parameter}" for name, parameter in self.traces.items())

    def add_trace(self, request: Request) -> None:
        if request.text() in self.traces:
            raise ScpiError(104, "Duplicate measurement name")
        if len(self.traces) >= self.most_traces:
            raise ScpiError(-221, "Settings conflict; too many traces")
        self.traces[request.text()] = self.parameter_of(request, 1)

    def _select(self, request: Request) -> None:
        self.selected = self._known(request)

    def _delete(self, request: Request) -> None:
        self.delete_trace(self._known(request))

    def _known(self, request: Request) -> str:
        if request.text() not in self.traces:
            raise ScpiError(106, "Requested measurement not found")
        return request.text()


class EmulatedPna(_NamedTraces):
    identity = "Keysight Technologies,N5222B,EMULATED,A.13.95.09"
    most_averages = 65536
    older_forms = newer_forms = True

    def define(self) -> None:
        super().define()
        self.add_bandwidth("SENSe1:BWIDth[:RESolution]")
        self.add_format("FORMat[:DATA]", {"ASC": "ASC,+0", "32": "REAL,+32", "64": "REAL,+64"})
        self.add_choice("SENSe1:AVERage:MODE", "average_mode", "POINt|SWEep|SWEEP", "SWE")
        self.add_choice("TRIGger[:SEQuence]:SOURce", "trigger_source", "IMMediate|MANual|EXTernal", "IMM")
        self.add_number("SENSe1:SWEep:GROups:COUNt", "group_count", 1, 2_000_000, 1)
        self.panel["sweep_mode"] = "CONT"
        self.on("SENSe1:SWEep:MODE", self._set_mode)
        self.on("SENSe1:SWEep:MODE?", self._mode)
        self.on("SENSe1:SWEep:TIME", lambda _: None)  # it always sweeps as fast as it can
        self.on("INITiate1:CONTinuous", self._set_continuous)
        self.on("INITiate1[:IMMediate]", self._trigger_manually)
        self.on("CALCulate1:CORRection:INDicator?", self._indicator)
        self._define_traces()
        self._define_data()

    def _define_traces(self) -> None:
        self.on("CALCulate1:PARameter:CATalog[:EXTended]?", lambda _: f'"{self.catalogue() or "NO CATALOG"}"')
        self.on("CALCulate1:PARameter[:DEFine]:EXTended", self.add_trace)
        self.on("CALCulate1:PARameter:SELect?", lambda _: f'"{self.selected if self.traces else ""}"')
        self.on("CALCulate1:PARameter:MNUMber[:SELect]?", lambda _: self.selected_number())
        self.on("CALCulate1:PARameter:MNUMber[:SELect]", self._select_number)
        self.on("CALCulate1:PARameter:COUNt", lambda _: self.traces.clear())
        self.on("SYSTem:ACTive:CHANnel?", lambda _: "+1")
        self.on("SYSTem:CHANnels:CATalog?", lambda _: '"1"')
        self.on("SYSTem:MEASurement:CATalog?", self._numbers)
        self.on("SYSTem:CAPability:HARDware:PORTs:COUNt?", lambda _: "+4")
        self.on("DISPlay:WINDow1:CATalog?", self._numbers)
        self.on("DISPlay:WINDow1:TRACe#:FEED", lambda _: None)

    def _define_data(self) -> None:
        self.add_choice("CALCulate1:FORMat", "display", "MLOGarithmic|MLINear|PHASe|POLar", "MLOG")
        if self.older_forms:
            self.on("CALCulate1:DATA?", self._data)
            self.on("CALCulate1:X[:VALues]?", lambda _: self.encode(self.axis()))
            self.add_time_domain("CALCulate1")
            self.on("SENSe1:X[:VALues]?", lambda _: self.encode(self.frequency_hz))
        if self.newer_forms:
            self.on("CALCulate1:MEASure#:DATA:SDATA?", lambda r: self.send_trace(r, self.name_of(r.suffix)))
            self.on(
                "CALCulate1:MEASure#:X[:VALues]?", lambda r: self.encode(self.axis(self.name_of(r.suffix)))
            )
            self.add_time_domain("CALCulate1:MEASure#", lambda request: self.name_of(request.suffix))

    def _data(self, request: Request) -> bytes | None:
        if request.choice("SDATA|FDATA") == "SDATA" or self.panel["display"] == "POL":
            return self.send_trace(request)
        trace = self.trace()
        if self.panel["display"] == "PHAS":
            return self.encode(np.angle(trace, deg=True))
        magnitude = np.maximum(np.abs(trace), 1e-10)
        return self.encode(magnitude if self.panel["display"] == "MLIN" else 20 * np.log10(magnitude))

    def _numbers(self, _: Request) -> str:
        return f'"{",".join(str(index + 1) for index in range(len(self.traces))) or "EMPTY"}"'

    def _select_number(self, request: Request) -> None:
        self.selected = self.name_of(round(request.number()))

    def _set_mode(self, request: Request) -> None:
        mode = request.choice("HOLD|CONTinuous|GROups|SINGle")
        self.engine.abort()
        if mode in ("GRO", "SING") and self.panel["trigger_source"] == "IMM":
            by_point = self.panel["averaging"] and self.panel["average_mode"] == "POIN"
            sweeps = self.panel["group_count"] if mode == "GRO" else 1
            self.start_sweeps(sweeps * (self.panel["average_count"] if by_point else 1))
        self.panel["sweep_mode"] = mode

    def _mode(self, _: Request) -> str:
        counted = self.panel["sweep_mode"] in ("GRO", "SING") and self.panel["trigger_source"] == "IMM"
        if counted and self.engine.idle.is_set():
            self.panel["sweep_mode"] = "HOLD"
        return self.panel["sweep_mode"]

    def _set_continuous(self, request: Request) -> None:
        self.panel["trigger_source"] = "IMM" if request.switch() else "MAN"

    def _trigger_manually(self, _: Request) -> None:
        if self.panel["trigger_source"] != "MAN":
            raise ScpiError(-213, "Init ignored")
        self.start_sweeps(1)

    def _indicator(self, _: Request) -> str:
        return self.panel.get("indicator", "MAST") if self.panel["correction"] else "NONE"


class EmulatedOlderPna(EmulatedPna):
    identity = "Agilent Technologies,N5224A,EMULATED,A.09.90.20"
    newer_forms = False


class EmulatedNewerPna(EmulatedPna):
    identity = "Keysight Technologies,P5005A,EMULATED,A.15.20.07"
    older_forms = False


class EmulatedRohdeSchwarz(_NamedTraces):
    identity = "Rohde-Schwarz,ZNA67-4Port,EMULATED,2.73"
    signed = False
    most_averages = 1000

    def define(self) -> None:
        super().define()
        self.traces, self.selected = {"Trc1": "S21"}, "Trc1"
        self.panel["byte_order"] = "SWAP"
        self.add_format("FORMat[:DATA]", {"ASC": "ASC,0", "32": "REAL,32", "64": "REAL,64"})
        self.add_switch("INITiate1:CONTinuous", "continuous", True)
        self.add_choice("TRIGger1[:SEQuence]:SOURce", "trigger_source", "IMMediate|MANual|EXTernal", "IMM")
        self.add_number("SENSe1:SWEep:COUNt", "sweep_count", 1, 100_000, 1)
        self.on("INITiate1[:IMMediate]", self._initiate)
        self.on("CALCulate1:PARameter:CATalog?", lambda _: f"'{self.catalogue()}'")
        self.on("CALCulate1:PARameter:SDEFine", self.add_trace)
        self.on("CALCulate1:PARameter:SELect?", lambda _: f"'{self.selected_name()}'")
        self.on("CALCulate1:DATA?", lambda request: request.choice("SDATa") and self.send_trace(request))
        self.on("CALCulate1:DATA:STIMulus?", lambda _: self.encode(self.axis()))
        self.add_time_domain("CALCulate1")
        self.define_model()

    def define_model(self) -> None:
        self.add_choice("SENSe1:AVERage:MODE", "average_mode", "AUTO|FLATten|REDuce|MOVing", "AUTO")

    def _initiate(self, _: Request) -> None:
        if self.panel["continuous"] or not self.engine.idle.is_set():
            raise ScpiError(-213, "Init ignored")
        self.start_sweeps(self.panel["sweep_count"])


class EmulatedZva(EmulatedRohdeSchwarz):
    identity = "Rohde&Schwarz,ZVA40-4Port,EMULATED,3.60"

    def define_model(self) -> None:
        self.add_choice("INITiate1[:IMMediate]:SCOPe", "scope", "ALL|SINGle", "ALL")
