"""One account of a board and of how it was mounted."""

from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Self

import numpy as np

from labmts.model.arrays import Floats


class Unknown(IntEnum):
    """The places in `Guess.values`. One value for each strip follows them."""

    ETCH = 0  # µm; for a cell with no geometry, per cent of every reactance
    PERMITTIVITY = 1  # more than the design's
    THICKNESS = 2  # per cent
    RESISTANCE = 3  # Ω more than the cell's
    ALONG = 4  # mm from the axis, in the board's plane
    NORMAL = 5  # mm from the axis, towards the horns
    TURN = 6  # degrees
    ARM = 7  # degrees
    CURVATURE = 8  # of both horns' waves, relative to that at the taped ranges
    TAPER = 9  # nepers at the board's edge, beyond the horns' known patterns
    LEAN = 10  # square degrees
    COUPLING = 11  # between neighbours' capacitors, in per cent of their mean reactance


SHARED = len(Unknown)
MOUNTING = slice(Unknown.ALONG, Unknown.LEAN)

SOUND, OPEN, SHORTED = np.pi / 4, np.pi / 2, 0.0
"""A strip's value is an angle whose tangent multiplies its capacitors' reactance, so that open is finite."""


@dataclass(frozen=True, eq=False)
class Guess:
    """Strips are in the design's order, whichever way the board stands.

    `faulty` strips may take any value. The others are held near `SOUND` by the relative `scatter` expected of
    them. `near` is the horns' waves at their real ranges, and `finite` the board's true width.
    """

    values: Floats
    reversed: bool = False
    near: bool = True
    finite: bool = False
    faulty: frozenset[int] = frozenset()
    scatter: float = 0.0

    @classmethod
    def plain(cls, shared: Floats, strips: int) -> Self:
        return cls(np.append(shared, np.full(strips, SOUND)))

    @property
    def strips(self) -> Floats:
        return self.values[SHARED:]

    @property
    def sound(self) -> Floats:
        """The relative error in the reactance of each strip that is not faulty."""
        return 2 * (np.delete(self.strips, sorted(self.faulty)) - SOUND)

    def setting(self, place: int, value: float) -> Self:
        values = self.values.copy()
        values[place] = value
        return replace(self, values=values)

    def accusing(self, strip: int, value: float) -> Self:
        return replace(self.setting(SHARED + strip, value), faulty=self.faulty | {strip})

    def clearing(self, strip: int) -> Self:
        return replace(self.setting(SHARED + strip, SOUND), faulty=self.faulty - {strip})
