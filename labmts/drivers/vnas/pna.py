"""Keysight PNA (N52xx, E836x) and the analysers that run its firmware (P50xx, P937x, M98xx, E5080)."""

import re

from labmts.drivers.links.visa_link import NoReplyError
from labmts.drivers.protocols import RetryableError
from labmts.drivers.scpi_vna import Trace
from labmts.drivers.vnas.named_traces import BINARY, NamedTraceVna, port_stimulus
from labmts.drivers.vnas.scpi_settings import Setting, number, time_domain_off
from labmts.model.arrays import Floats
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings


class Pna(NamedTraceVna):
    identity_pattern = r"(Keysight|Agilent)[^,]*,\s*(N52|E83[56]|E880|N338|P50|P93|M937|M98|E5080)"
    catalogue_query = "CALC1:PAR:CAT:EXT? DEF"  # without DEF, a trace's title stands in for its name
    define_command = "CALC1:PAR:DEF:EXT"
    abort_command = "SENS1:SWE:MODE HOLD"
    _measurement = "CALC1:MEAS1"

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        return [
            Setting("sweep mode", "SENS1:SWE:MODE", "HOLD"),
            Setting("trigger source", "TRIG:SOUR", "IMM"),
            Setting("group count", "SENS1:SWE:GRO:COUN", wanted.averages),
            Setting("averaging mode", "SENS1:AVER:MODE", "SWE", optional=True),
            *BINARY,
            *port_stimulus(wanted),
        ]

    def find_trace(self, parameter: str) -> Trace:
        if self.ask_if_known(self.catalogue_query) is None:
            self.catalogue_query = "CALC1:PAR:CAT:EXT?"
        trace = super().find_trace(parameter)
        selected = self.link.query("CALC1:PAR:MNUM?", after=(trace.select,))
        self._measurement = f"CALC1:MEAS{number(selected):.0f}"
        self.processing = (*time_domain_off("CALC1"), *time_domain_off(self._measurement))
        return trace

    def read_axis(self) -> Floats:
        """Also finds which form of the data queries the firmware takes. Each wrong guess costs a time-out."""
        newer = (f"{self._measurement}:X?", f"{self._measurement}:DATA:SDATA?")
        older = [("CALC1:X?", "CALC1:DATA? SDATA"), ("SENS1:X?", "CALC1:DATA? SDATA")]
        forms = [newer, *older] if re.search(r",\s*[PM]\d", self.identity) else [*older, newer]
        forms.sort(key=lambda form: form[0] != self.axis_query)
        for form in forms:
            self.axis_query, self.data_query = form
            try:
                return super().read_axis()
            except NoReplyError:
                if not self.link.was_refused():
                    raise
        raise InstrumentError(
            "The VNA takes none of the PNA's queries for its frequencies: check vna.driver."
        )

    def trigger(self, averages: int, timeout_s: float) -> None:
        start = ("SENS1:AVER:CLE", f"SENS1:SWE:MODE {'GRO' if averages > 1 else 'SING'}")
        for mode in self.link.poll("SENS1:SWE:MODE?", after=start, timeout_s=timeout_s):
            if mode == "HOLD":
                return
            if mode not in ("GRO", "SING"):
                raise RetryableError(
                    f"The VNA's sweep mode changed to {mode[:20]}: leave its front panel alone."
                )

    def correction_warnings(self, correction: bool | None) -> list[str]:
        indicator = self.ask_if_known("CALC1:CORR:IND?") if correction else None
        if indicator == "INT":
            return ["The VNA's correction is interpolated: it was calibrated at other frequencies."]
        if indicator in ("NONE", "INV"):
            return ["The VNA's correction is on, but no valid calibration covers this pair of ports."]
        return super().correction_warnings(correction)
