"""Keysight ENA (E5071C, E5061B, E5063A), and Copper Mountain's S2VNA and S4VNA, which speak its language."""

from labmts.drivers.scpi_vna import ScpiVna, Trace
from labmts.drivers.vnas.scpi_settings import Setting, number, stimulus
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings


class NumberedTraceVna(ScpiVna):
    calculate = "CALC1"
    most_traces = 16
    selection_query: str | None = "SERV:CHAN1:TRAC:ACT?"

    def find_trace(self, parameter: str) -> Trace:
        traces = f"{self.calculate}:PAR"
        count = round(number(self.link.query(f"{traces}:COUN?")))
        if self.selection_query and not self.undo and (selected := self.ask_if_known(self.selection_query)):
            self.undo.append(f"{traces}{number(selected):.0f}:SEL")
        measured = [self.link.query(f"{traces}{index + 1}:DEF?").upper() for index in range(count)]
        if parameter not in measured:
            if count >= self.most_traces:
                raise InstrumentError(f"The VNA has no room for another trace: make one of them {parameter}.")
            self.undo.append(f"{traces}:COUN {count}")
            self.link.command(f"{traces}:COUN {count + 1}")
            self.link.command(f"{traces}{count + 1}:DEF {parameter}")
            measured.append(parameter)
        trace = f"{traces}{measured.index(parameter) + 1}"
        return Trace(f"{trace}:SEL", f"{trace}:DEF?")


def _bus_trigger(wanted: VnaSettings) -> list[Setting]:
    return [
        Setting("trigger source", "TRIG:SOUR", "BUS"),
        Setting("sweep mode", "INIT1:CONT", 1),
        Setting("averaging trigger", "TRIG:AVER", int(wanted.averages > 1)),
    ]


class Ena(NumberedTraceVna):
    identity_pattern = r"(Keysight|Agilent)[^,]*,\s*E50[67]"

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        return [
            *_bus_trigger(wanted),
            Setting("data format", "FORM:DATA", "REAL"),
            Setting("byte order", "FORM:BORD", "SWAP"),
            *stimulus(wanted),
        ]

    def trigger(self, averages: int, timeout_s: float) -> None:
        # Only after TRIG:SING does *OPC? wait for the sweep.
        self.link.query("*OPC?", after=("SENS1:AVER:CLE", "TRIG:SING"), timeout_s=timeout_s)


class CopperMountain(Ena):
    identity_pattern = r"(CMT|Copper Mountain|Planar)\b"
    sweep_time_query = None

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        return [
            *_bus_trigger(wanted),
            Setting("data format", "FORM:DATA", "ASC"),  # it sends no binary blocks on a raw socket
            *stimulus(wanted, bandwidth="BWID"),
        ]
