"""The emulated VNAs that number their traces: Keysight ENA, Copper Mountain, and FieldFox."""

from labmts.emulators.analyser import EmulatedAnalyser
from labmts.emulators.faults import VNA_FAULTS, Fault
from labmts.emulators.scpi import Request, ScpiError


class NumberedTraces(EmulatedAnalyser):
    """A trace beyond the count is only hidden: it comes back with its gate and its scale."""

    most_traces = 16

    def define(self) -> None:
        self.traces, self.selected = {"1": "S11"}, "1"
        self.add_bandwidth("SENSe1:BWIDth[:RESolution]")
        self.add_switch("INITiate1:CONTinuous", "continuous", True)
        self.on("CALCulate1:PARameter:COUNt", self._set_count)
        self.on("CALCulate1:PARameter:COUNt?", lambda _: self.integer(len(self.traces)))
        self.on("CALCulate1:PARameter#:DEFine", self._redefine)
        self.on("CALCulate1:PARameter#:DEFine?", lambda request: self.traces[self.name_of(request.suffix)])
        self.on("CALCulate1:PARameter#:SELect", self._select)
        self.on("CALCulate1[:SELected]:DATA:SDATa?", self.send_trace)
        self.on("SENSe1:FREQuency:DATA?", lambda _: self.encode(self.frequency_hz))
        self.add_trace_setting(
            "DISPlay:WINDow1:TRACe#:Y[:SCALe]:RLEVel", "reference_db", lambda r: self.name_of(r.suffix)
        )
        self.define_processing()

    def define_processing(self) -> None:
        self.add_time_domain("CALCulate1[:SELected]")

    def add_trace_math(self) -> None:
        def choose(request: Request) -> None:
            self.processing[self.selected_name()].math = request.choice("NORMal|DIVide") == "DIV"

        self.on("CALCulate1[:SELected]:MATH:FUNCtion", choose)
        self.on(
            "CALCulate1[:SELected]:MATH:FUNCtion?",
            lambda _: "DIV" if self.processing[self.selected_name()].math else "NORM",
        )

    def add_keyword_format(self) -> None:
        self.on("FORMat:DATA", self._set_format)
        self.on("FORMat:DATA?", lambda _: {"ASC": "ASC", "64": "REAL", "32": "REAL32"}[self.panel["format"]])

    def delete_trace(self, name: str) -> None:
        """Only the count can be lowered, so the traces after this one go too. One always stays."""
        self.traces = dict(list(self.traces.items())[: max(int(name) - 1, 1)])
        self.selected = "1"

    def _set_format(self, request: Request) -> None:
        self.panel["format"] = {"ASC": "ASC", "REAL": "64", "REAL32": "32"}[
            request.choice("ASCii|REAL|REAL32")
        ]

    def _set_count(self, request: Request) -> None:
        count = round(min(max(request.number(), 1), self.most_traces))
        self.traces = {str(number): self.traces.get(str(number), "S11") for number in range(1, count + 1)}
        if self.selected not in self.traces:
            self.selected = "1"

    def _redefine(self, request: Request) -> None:
        self.traces[self.name_of(request.suffix)] = self.parameter_of(request, 0)

    def _select(self, request: Request) -> None:
        self.selected = self.name_of(request.suffix)


class EmulatedEna(NumberedTraces):
    identity = "Agilent Technologies,E5071C,EMULATED,B.13.01"
    most_points = 20_001

    def define(self) -> None:
        super().define()
        self._waits = False
        self.add_bandwidth("SENSe1:BANDwidth[:RESolution]")
        self.add_choice("TRIGger[:SEQuence]:SOURce", "trigger_source", "INTernal|EXTernal|MANual|BUS", "INT")
        self.add_switch("TRIGger[:SEQuence]:AVERage", "trigger_averages", False)
        self.on("TRIGger[:SEQuence]:SINGle", lambda _: self._trigger(waits=True))
        self.on("TRIGger[:SEQuence][:IMMediate]", lambda _: self._trigger(waits=False))
        self.on("*TRG", lambda _: self._trigger(waits=False))
        self.on("*OPC?", lambda request: self.wait_for_sweeps(request) if self._waits else self.integer(1))
        self.on("SERVice:CHANnel1:TRACe:ACTive?", lambda _: self.selected_number())
        self.add_keyword_format()

    def block_length(self, length: int) -> str:
        return f"{length:06d}"

    def _trigger(self, *, waits: bool) -> None:
        panel = self.panel
        if panel["trigger_source"] != "BUS" or not panel["continuous"] or not self.engine.idle.is_set():
            raise ScpiError(-211, "Trigger ignored")
        self._waits = waits
        self.start_sweeps(panel["average_count"] if panel["averaging"] and panel["trigger_averages"] else 1)


class EmulatedOlderEna(EmulatedEna):
    """Four traces, no time domain, and one sweep for each trigger."""

    identity = "Agilent Technologies,E5062A,EMULATED,A.03.00"
    most_traces = 4
    possible_faults = tuple(f for f in VNA_FAULTS if f not in (Fault.VNA_GATED_TRACE, Fault.VNA_TIME_DOMAIN))

    def define(self) -> None:
        super().define()
        self.forget("TRIGger[:SEQuence]:AVERage")

    def define_processing(self) -> None:
        pass


class EmulatedCopperMountain(EmulatedEna):
    identity = "CMT, M5180, EMULATED, 25.3.1/2"
    signed = False
    most_points = 200_001

    def define_processing(self) -> None:
        super().define_processing()
        self.add_trace_math()
        self.add_trace_setting("CALCulate1[:SELected]:CONVersion[:STATe]", "conversion")
        self.add_trace_setting("CALCulate1[:SELected]:CORRection:EDELay:TIME", "delay_s")
        self.add_trace_setting("CALCulate1[:SELected]:CORRection:OFFSet:PHASe", "phase_deg")

    def _set_format(self, request: Request) -> None:
        if request.choice("ASCii|REAL|REAL32") != "ASC":
            raise ScpiError(-221, "Settings conflict; no binary transfer on a socket")


class EmulatedFieldFox(NumberedTraces):
    identity = "Keysight Technologies,N9918A,EMULATED,A.12.16"
    most_points = 10_001
    most_traces = 4

    def define(self) -> None:
        super().define()
        self.panel.update(rf_on=True, mode="NA")
        self.add_trace_math()
        self.add_format("FORMat[:DATA]", {"ASC": "ASC,0", "32": "REAL,32", "64": "REAL,64"})
        self.on("INSTrument[:SELect]?", lambda _: f'"{self.panel["mode"]}"')
        self.on(
            "INSTrument[:SELect]", lambda request: self.panel.update(mode=request.text(), correction=False)
        )
        self.on("SENSe:CORRection[:STATe]?", lambda _: "1")
        self.add_switch("SENSe:CORRection:USER[:STATe]", "correction", True)
        self.on("INITiate[:IMMediate]", self._initiate)

    def _initiate(self, _: Request) -> None:
        if self.panel["continuous"]:
            raise ScpiError(-213, "Init ignored")
        self.start_sweeps(1)
