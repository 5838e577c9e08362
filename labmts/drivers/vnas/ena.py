"""Keysight ENA (E5071C, E5061B, E5063A), and Copper Mountain's S2VNA and S4VNA, which speak its language."""

from labmts.drivers.scpi_vna import ScpiVna, Trace
from labmts.drivers.vnas.scpi_settings import Setting, is_number, number, stimulus, time_domain_off
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings

_MARK_DB = -43.21
"""A numbered trace has no name. This reference level tells labmts's own, if a killed process leaves it."""


class NumberedTraceVna(ScpiVna):
    calculate = "CALC1"
    window = "DISP:WIND1"
    most_traces = 16
    selection_query: str | None = "SERV:CHAN1:TRAC:ACT?"
    _ours: tuple[int, str] | None = None
    """The number and the parameter of the trace that labmts added."""
    _users_choice: int | None = None

    def find_trace(self, parameter: str) -> Trace:
        traces, count = f"{self.calculate}:PAR", self._count()
        if self._users_choice is None:
            selected = self.selection_query and self.ask_if_known(self.selection_query)
            self._users_choice = round(number(selected or "0"))
        own = self._own_trace(count) or count + 1
        if own <= self.most_traces:
            self._ours = own, parameter
            # In one message with the mark, so that a kill can hardly come between them.
            grow = (f"{traces}:COUN {own}",) if own > count else ()
            mark = () if self._is_marked(1) is None else (f"{self._level(own)} {_MARK_DB}",)
            self.link.errors(after=(*grow, *mark))
            if self._count() >= own:  # a model with fewer traces may clamp the count without a word
                self.link.command(f"{traces}{own}:DEF {parameter}")
                self.link.errors(after=mark)  # in case a new parameter resets the scale
                return Trace(f"{traces}{own}:SEL", f"{traces}{own}:DEF?")
        self._ours = None
        for index in range(1, count + 1):
            if self._parameter_of(index) == parameter:
                return Trace(f"{traces}{index}:SEL", f"{traces}{index}:DEF?", is_borrowed=True)
        raise InstrumentError(
            f"The VNA has no room for another trace: delete one, or make one of them {parameter}."
        )

    def trace_removal(self) -> list[str]:
        """Only the last trace can be removed, so ours stays if the user has added another after it."""
        if self._users_choice is None:
            return []
        traces, count, commands = f"{self.calculate}:PAR", self._count(), []
        if self._ours and self._own_trace(count) == count:
            if self._is_marked(count):  # a hidden trace keeps its level, and the user may show it again
                commands.append(f"{self._level(count)} 0")
            count -= 1
            commands.append(f"{traces}:COUN {count}")
        if 1 <= self._users_choice <= count:
            commands.append(f"{traces}{self._users_choice}:SEL")
        return commands

    def _own_trace(self, count: int) -> int | None:
        """A rescaled trace has lost its mark, and a recalled state may have put another in its place."""
        if self._ours and self._ours[0] <= count and self._parameter_of(self._ours[0]) == self._ours[1]:
            return self._ours[0]
        return next((index for index in range(count, 1, -1) if self._is_marked(index)), None)

    def _count(self) -> int:
        return round(number(self.link.query(f"{self.calculate}:PAR:COUN?")))

    def _parameter_of(self, index: int) -> str:
        return self.link.query(f"{self.calculate}:PAR{index}:DEF?").upper()

    def _level(self, index: int) -> str:
        return f"{self.window}:TRAC{index}:Y:RLEV"

    def _is_marked(self, index: int) -> bool | None:
        """None if the VNA cannot say."""
        if self.ask_if_known(f"{self._level(1)}?") is None:
            return None
        reply = self.ask_if_known(f"{self._level(index)}?") or ""
        return is_number(reply) and abs(float(reply) - _MARK_DB) < 1e-4


def _bus_trigger(wanted: VnaSettings) -> list[Setting]:
    return [
        Setting("trigger source", "TRIG:SOUR", "BUS"),
        Setting("sweep mode", "INIT1:CONT", 1),
        Setting("averaging trigger", "TRIG:AVER", int(wanted.averages > 1), optional=True),
    ]


class Ena(NumberedTraceVna):
    identity_pattern = r"(Keysight|Agilent)[^,]*,\s*E50[67]"
    processing = time_domain_off("CALC1")

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        return [
            *_bus_trigger(wanted),
            Setting("data format", "FORM:DATA", "REAL"),
            Setting("byte order", "FORM:BORD", "SWAP"),
            *stimulus(wanted),
        ]

    def trigger(self, averages: int, timeout_s: float) -> None:
        triggers = averages if averages > 1 and self.ask_if_known("TRIG:AVER?") is None else 1
        for done in range(triggers):
            self.link.check_stop()
            restart = "" if done else "SENS1:AVER:CLE"
            # Only after TRIG:SING does *OPC? wait for the sweep.
            self.link.query("*OPC?", after=(restart, "TRIG:SING"), timeout_s=timeout_s)


class CopperMountain(Ena):
    identity_pattern = r"(CMT|Copper Mountain|Planar)\b"
    sweep_time_query = None
    processing = (  # its complex data is taken after all of these
        *Ena.processing,
        Setting("trace math", "CALC1:MATH:FUNC", "NORM"),
        Setting("conversion", "CALC1:CONV:STAT", 0),
        Setting("electrical delay", "CALC1:CORR:EDEL:TIME", 0),
        Setting("phase offset", "CALC1:CORR:OFFS:PHAS", 0),
    )

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        return [
            *_bus_trigger(wanted),
            Setting("data format", "FORM:DATA", "ASC"),  # it sends no binary blocks on a raw socket
            *stimulus(wanted, bandwidth="BWID"),
        ]
