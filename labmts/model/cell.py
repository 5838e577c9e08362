"""Unit cells: a strip's impedance against frequency, given its reactance X0 at the centre frequency."""

from typing import Literal, TypeAlias

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.tables import Gigahertz, Interval, NonNegative, Table


class CapacitiveCell(Table):
    """The stand-in for the paper's cell: Z(f) = R + j X0 f0/f."""

    model: Literal["capacitive"] = "capacitive"
    centre_ghz: Gigahertz = 10.0
    resistance_ohm: NonNegative = 0.3
    reactance_range_ohm: Interval = (-200.0, -10.0)

    @property
    def warnings(self) -> tuple[str, ...]:
        """What every result that uses this cell must say."""
        return ()

    def impedance_ohm(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        """Z as [frequency][strip]."""
        return self.resistance_ohm + self.slope(reactance_ohm, frequency_hz) * reactance_ohm

    def slope(self, reactance_ohm: Floats, frequency_hz: Floats) -> Complexes:
        """dZ/dX0 as [frequency][strip]."""
        return np.outer(1j * self.centre_ghz * 1e9 / frequency_hz, np.ones(len(reactance_ohm), dtype=complex))


Cell: TypeAlias = CapacitiveCell
