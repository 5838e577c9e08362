"""Anritsu ShockLine (MS461xx, MS463xx, MS465xx) and VectorStar (MS464x)."""

import re

from labmts.drivers.links.visa_link import VisaLink
from labmts.drivers.vnas.ena import NumberedTraceVna
from labmts.drivers.vnas.scpi_settings import Setting, frequency_axis, is_number, number
from labmts.model.arrays import Floats
from labmts.model.instruments import VnaSettings


def _error_in(reply: str) -> str | None:
    """An empty queue answers with no code, so any other words are an error."""
    if re.fullmatch(r'([+-]?0\s*,\s*)?"?no error"?', reply, re.IGNORECASE):
        return None
    if re.search(r"^#|no error|^[^a-z]*$", reply, re.IGNORECASE) or is_number(reply):
        raise ValueError("it is another query's reply")
    return reply


class Anritsu(NumberedTraceVna):
    """Averages are taken here, because how many sweeps it takes for one trigger is not certain."""

    identity_pattern = r"ANRITSU,\s*M[SE](46[1345]\d|78\d\d)"
    selection_query = "CALC1:PAR:SEL?"
    sweep_time_query = None
    abort_command = "SENS1:HOLD:FUNC HOLD"
    local_command = "RTL"
    averages_itself = False
    processing = (Setting("time-domain transform or gate", "CALC1:TRAN:TIME:TYP", "FREQ"),)

    def __init__(self, link: VisaLink, identity: str) -> None:
        super().__init__(link, identity)
        link.error_in = _error_in

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        hold = Setting("sweep mode", "SENS1:HOLD:FUNC", "HOLD")
        channels = round(number(self.link.query_if_known("DISP:COUN?", beside=hold.query) or "1"))
        settings = [
            # Holding one channel may hold them all, so the others are remembered too, and restored last.
            *(
                Setting(f"channel {channel}'s sweep mode", f"SENS{channel}:HOLD:FUNC", "HOLD", optional=True)
                for channel in range(2, channels + 1)
            ),
            hold,
            Setting("trigger source", "TRIG:SOUR", "AUTO", optional=True),
            Setting("data format", "FORM:DATA", "REAL"),
            Setting("byte order", "FORM:BORD", "SWAP"),
            Setting("sweep type", "SENS1:SWE:TYP", "LIN"),
            Setting("CW mode", "SENS1:SWE:CW", 0, optional=True),
            *frequency_axis(wanted, "SENS1"),
            Setting("IF bandwidth", "SENS1:BWID", wanted.if_bandwidth_hz, "if_bandwidth_hz"),
            Setting("averaging", "SENS1:AVER:STAT", 0),
        ]
        if re.search(r",\s*(MS464|ME783)", self.identity, re.IGNORECASE):
            settings.append(Setting("block header", "FDH", 1, asked_by="FDHX?", separator=""))
        power = Setting("power", f"SOUR1:POW:PORT{wanted.parameter[2]}", wanted.power_dbm, "power_dbm")
        if is_number(self.link.query_if_known(power.query, beside=hold.query) or ""):
            return [*settings, power]
        self.cautions = (
            "This VNA takes no power in dBm, so labmts left its power alone. The run records vna.power_dbm, "
            "which is not the true power.",
        )
        return settings

    def trigger(self, averages: int, timeout_s: float) -> None:
        self.link.query("*OPC?", after=("TRIG:SING",), timeout_s=timeout_s)  # *TRG would sweep without end

    def read_trace(self) -> Floats:
        return self.link.query_numbers(self._trace.select.replace(":SEL", ":DATA:SDAT?"))
