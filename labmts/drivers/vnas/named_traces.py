"""What the families that name their traces share."""

from typing import ClassVar

from labmts.drivers.scpi_vna import ScpiVna, Trace
from labmts.drivers.vnas.scpi_settings import Setting, stimulus
from labmts.model.instruments import VnaSettings

BINARY = [Setting("data format", "FORM", "REAL,64"), Setting("byte order", "FORM:BORD", "SWAP")]


class NamedTraceVna(ScpiVna):
    catalogue_query: str
    define_command: ClassVar[str]
    _selection_noted = False

    def find_trace(self, parameter: str) -> Trace:
        fields = self.link.query(self.catalogue_query).strip("'\"").split(",")
        traces = dict(zip(fields[::2], fields[1::2], strict=False))
        if traces and not self._selection_noted:
            if selected := (self.ask_if_known("CALC1:PAR:SEL?") or "").strip("'\""):
                self.undo.append(f"CALC1:PAR:SEL '{selected}'")
            self._selection_noted = True
        name = next((name for name, measured in traces.items() if measured.upper() == parameter), None)
        if name is None:
            name = f"labmts_{parameter}"
            while name in traces:
                name += "_"
            self.link.command(f"{self.define_command} '{name}','{parameter}'")
            if (delete := f"CALC1:PAR:DEL '{name}'") not in self.undo:
                self.undo.append(delete)
        return Trace(f"CALC1:PAR:SEL '{name}'", self.catalogue_query)


def port_stimulus(wanted: VnaSettings) -> list[Setting]:
    """These families keep a power for each port, so the driven port's is set."""
    return stimulus(wanted, power=f"SOUR1:POW{wanted.parameter[2]}".removesuffix("1"))
