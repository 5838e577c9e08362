"""Keysight FieldFox, in its network analyser mode. Experimental: its protocol is the least certain."""

from labmts.drivers.vnas.ena import NumberedTraceVna
from labmts.drivers.vnas.scpi_settings import Setting, frequency_axis, time_domain_off
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings


class FieldFox(NumberedTraceVna):
    identity_pattern = r"(Keysight|Agilent)[^,]*,\s*N99"
    calculate = "CALC"
    window = "DISP:WIND"
    most_traces = 4
    processing = (*time_domain_off("CALC"), Setting("trace math", "CALC:MATH:FUNC", "NORM"))
    averages_itself = False  # how many sweeps it would take for one trigger is not certain
    selection_query = None
    axis_query = "SENS:FREQ:DATA?"
    data_query = "CALC:DATA:SDATA?"
    correction_query = "SENS:CORR:USER?"  # SENS:CORR? would count the factory's calibration
    sweep_time_query = None
    abort_command = "INIT:CONT 0"
    cautions = ("The FieldFox driver is experimental, and cannot switch the RF off.",)

    def settings(self, wanted: VnaSettings) -> list[Setting]:
        if (mode := self.link.query("INST?").strip('"')) != "NA":
            raise InstrumentError(
                f"The FieldFox is in {mode} mode, and changing it would lose settings and calibration. "
                "Choose NA mode on its front panel, and calibrate."
            )
        return [
            Setting("sweep mode", "INIT:CONT", 0),
            Setting("data format", "FORM", "ASC,0"),
            Setting("average count", "SENS:AVER:COUN", 1),
            *frequency_axis(wanted, "SENS"),
            Setting("IF bandwidth", "SENS:BWID", wanted.if_bandwidth_hz, "if_bandwidth_hz"),
            Setting("power", "SOUR:POW", wanted.power_dbm, "power_dbm"),
        ]

    def trigger(self, averages: int, timeout_s: float) -> None:
        self.link.query("INIT:IMM;*OPC?", timeout_s=timeout_s)
