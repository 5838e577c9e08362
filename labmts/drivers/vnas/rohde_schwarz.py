"""Rohde & Schwarz ZNA, ZNB and ZVA."""

import re

from labmts.drivers.vnas.named_traces import BINARY, NamedTraceVna, port_stimulus
from labmts.drivers.vnas.scpi_settings import Setting
from labmts.model.instruments import VnaSettings


class RohdeSchwarz(NamedTraceVna):
    identity_pattern = r"Rohde[^,]*,\s*Z(N|V[ABT])"
    catalogue_query = "CALC1:PAR:CAT?"
    define_command = "CALC1:PAR:SDEF"
    axis_query = "CALC1:DATA:STIM?"
    data_query = "CALC1:DATA? SDAT"

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        if re.search(r",\s*ZV", self.identity):
            by_model = Setting("sweep scope", "INIT1:SCOP", "SING", optional=True)
        else:
            by_model = Setting("averaging mode", "SENS1:AVER:MODE", "RED")  # of re and im, not magnitude
        return [
            Setting("sweep mode", "INIT1:CONT", 0),
            Setting("trigger source", "TRIG1:SOUR", "IMM", optional=True),
            Setting("sweep count", "SENS1:SWE:COUN", wanted.averages),
            by_model,
            *BINARY,
            *port_stimulus(wanted),
        ]

    def trigger(self, averages: int, timeout_s: float) -> None:
        self.link.query("*OPC?", after=("SENS1:AVER:CLE", "INIT1:IMM"), timeout_s=timeout_s)
