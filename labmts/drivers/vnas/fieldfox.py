"""Keysight FieldFox, in its network analyser mode. Experimental: its protocol is the least certain."""

import numpy as np

from labmts.drivers.vnas.ena import NumberedTraceVna
from labmts.drivers.vnas.scpi_settings import Setting, frequency_axis
from labmts.model.arrays import Floats
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings


class FieldFox(NumberedTraceVna):
    identity_pattern = r"(Keysight|Agilent)[^,]*,\s*N99"
    calculate = "CALC"
    most_traces = 4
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

    def acquire(self, averages: int, timeout_s: float) -> Floats:
        """Averages here, because how many sweeps the instrument would take for one trigger is not certain."""
        sweeps: list[Floats] = []
        for _ in range(averages):
            sweeps.append(super().acquire(1, timeout_s))
            if len(sweeps[-1]) != len(sweeps[0]):
                return min(sweeps, key=len)
        return np.mean(sweeps, axis=0)
