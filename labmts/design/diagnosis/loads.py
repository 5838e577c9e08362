"""The strips' impedances against the etch and the permittivity, as smooth functions that a fit can follow."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import polynomial

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design

_NODES = np.array([-0.9, -0.4, 0.0, 0.4, 0.9])
_MOST_PERCENT = 25.0
_PERMITTIVITY_STEP = 0.02


class Loads:
    """`shorted` is what is left of a strip's impedance when its capacitors are bridged.

    The etch may go as far as `reach`, either way. A cell with no geometry cannot be etched, and has its
    capacitors' reactance changed by that many per cent instead.
    """

    def __init__(self, design: Design, frequency_hz: Floats) -> None:
        self.shorted: Complexes = design.cell.shorted_ohm(frequency_hz)[:, None]
        drawn = design.impedance_ohm(frequency_hz) - self.shorted
        self.can_be_etched = isinstance(design.cell, GeometricCell)
        if isinstance(design.cell, GeometricCell):
            self.reach, own_um = design.cell.deepest_etch_um, design.fabrication.etch_um
            etched = [design.as_made(etch_um=own_um + self.reach * node) for node in _NODES]
            samples = np.array([one.impedance_ohm(frequency_hz) for one in etched]) - self.shorted
            step = _PERMITTIVITY_STEP * design.board.permittivity
            denser = design.as_made(permittivity=design.board.permittivity + step).impedance_ohm(frequency_hz)
            self._growth = (drawn.imag / (denser - self.shorted).imag - 1) / step
        else:
            self.reach, self._growth = _MOST_PERCENT, np.zeros(drawn.shape)
            samples = drawn * (1 + _NODES * self.reach / 100)[:, None, None]
        self._series = np.tensordot(np.linalg.inv(polynomial.polyvander(_NODES, len(_NODES) - 1)), samples, 1)

    def capacitive(self, etch: float, more_permittivity: float) -> Complexes:
        """The rest of the impedance, and its slopes with the two arguments: [3][frequency][strip].

        A capacitance grows in a straight line with the permittivity.
        """
        place, grown = etch / self.reach, 1 + self._growth * more_permittivity
        value = polynomial.polyval(place, self._series)
        by_etch = polynomial.polyval(place, polynomial.polyder(self._series)) / self.reach
        return np.array([value, by_etch, -value * self._growth / grown], dtype=complex) / grown


@lru_cache(maxsize=3)
def _kept(design: Design, frequencies: bytes) -> Loads:
    return Loads(design, np.frombuffer(frequencies))


def loads_of(design: Design, frequency_hz: Floats) -> Loads:
    return _kept(design, frequency_hz.tobytes())
