"""What a user can have a VNA do to one trace. It is taken to reach the complex data in every family."""

from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Complexes, Floats

_MEMORY = 0.5
"""The trace in memory, by which trace math divides."""


@dataclass
class Processing:
    gate: bool = False
    transform: bool = False
    math: bool = False
    conversion: bool = False
    delay_s: float = 0.0
    phase_deg: float = 0.0
    reference_db: float = 0.0
    """The display's reference level, which changes no data."""

    def data(self, trace: Complexes, frequency_hz: Floats) -> Complexes:
        if self.math:
            trace = trace / _MEMORY
        if self.delay_s or self.phase_deg:
            trace = trace * np.exp(2j * np.pi * frequency_hz * self.delay_s + 1j * np.radians(self.phase_deg))
        if self.conversion:
            trace = (1 + trace) / (1 - trace)
        if self.gate:
            trace = np.fft.fft(np.fft.ifft(trace) * (np.arange(len(trace)) < len(trace) / 4))
        return np.fft.ifft(trace) if self.transform else trace

    def axis(self, frequency_hz: Floats) -> Floats:
        """In seconds with the transform on."""
        return np.linspace(0, 20e-9, len(frequency_hz)) if self.transform else frequency_hz
