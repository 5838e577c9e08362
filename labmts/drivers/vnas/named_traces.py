"""What the families that name their traces share."""

from typing import ClassVar

from labmts.drivers.scpi_vna import ScpiVna, Trace
from labmts.drivers.vnas.scpi_settings import Setting, is_our_trace, stimulus, time_domain_off
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings

BINARY = [Setting("data format", "FORM", "REAL,64"), Setting("byte order", "FORM:BORD", "SWAP")]


class NamedTraceVna(ScpiVna):
    catalogue_query: str
    define_command: ClassVar[str]
    processing = time_domain_off("CALC1")
    _users_choice: str | None = None

    def find_trace(self, parameter: str) -> Trace:
        traces = self._catalogue()
        if self._users_choice is None:
            self._users_choice = (self.ask_if_known("CALC1:PAR:SEL?") or "").strip("'\"") if traces else ""
        alike = [name for name, measured in traces.items() if measured.upper() == parameter]
        name = next(filter(is_our_trace, alike), None)
        if name is None:
            name = f"labmts_{parameter}"
            while name in traces:
                name += "_"
            if errors := self.link.errors(after=(f"{self.define_command} '{name}','{parameter}'",)):
                if not alike:
                    raise InstrumentError(
                        f"The VNA refused a new {parameter} trace: {errors[0]}. If it is full, delete one."
                    )
                name = alike[0]
        return Trace(f"CALC1:PAR:SEL '{name}'", self.catalogue_query, is_borrowed=not is_our_trace(name))

    def trace_removal(self) -> list[str]:
        """Those that a killed process left go too."""
        if self._users_choice is None:
            return []
        names = list(self._catalogue())
        users = [name for name in names if not is_our_trace(name)]
        commands = [f"CALC1:PAR:DEL '{name}'" for name in names if is_our_trace(name)]
        if users:
            commands.append(
                f"CALC1:PAR:SEL '{self._users_choice if self._users_choice in users else users[0]}'"
            )
        return commands

    def _catalogue(self) -> dict[str, str]:
        fields = self.link.query(self.catalogue_query).strip("'\"").split(",")
        return dict(zip(fields[::2], fields[1::2], strict=False))


def port_stimulus(wanted: VnaSettings) -> list[Setting]:
    """These families keep a power for each port, so the driven port's is set."""
    return stimulus(wanted, power=f"SOUR1:POW{wanted.parameter[2]}".removesuffix("1"))
