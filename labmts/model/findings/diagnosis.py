"""What a diagnosis gives: why a measured board differs from its design."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.result import Analysis
from labmts.model.shown import Shown

Verdict = Literal["explained", "partly explained", "unexplained"]


@dataclass(frozen=True)
class Cause:
    """One fitted quantity, in `unit`, with its 95% interval and the value that the design `expected`.

    `effect` is the rms change that its difference from that value makes in the sweep, as a fraction.
    """

    label: str
    unit: str
    value: float
    low: float
    high: float
    expected: float
    effect: float

    @property
    def stands_out(self) -> bool:
        """The interval leaves out the expected value, and the difference changes the sweep by 1% or more."""
        return not self.low <= self.expected <= self.high and self.effect >= 0.01

    def text(self, value: float, *, unit: bool = True) -> str:
        """Write a value of this quantity with the digits that its interval warrants.

        Parameters
        ----------
        value
            In the quantity's unit.
        unit
            Put the unit after it.

        Returns
        -------
        str
            Such as "11.2 µm".
        """
        decimals = min(max(1 - math.floor(math.log10(max(self.high - self.low, 1e-9) / 2)), 0), 3)
        after = self.unit if self.unit in ("", "%", "°") else f" {self.unit}"
        return f"{value:z.{decimals}f}{after * unit}"


@dataclass(frozen=True)
class Suspect:
    """A strip that is far from its design. Strips are counted from 1 at the design's -y end.

    `ratio` is its capacitors' reactance over the design's: near 0 if shorted, and very large if broken.
    `effect` is as for a `Cause`. `or_strips` would each account for the sweep nearly as well in its place.
    """

    strip: int
    kind: Literal["broken", "shorted", "detuned"]
    ratio: float
    effect: float
    or_strips: tuple[int, ...] = ()


@dataclass(frozen=True)
class Misfits:
    """Rms differences from the measured sweep, as fractions of it. `noise` is a part of `fitted`."""

    designed: float
    fitted: float
    noise: float


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Diagnosis(Shown):
    """The board and the mounting that account for a sweep. `findings` says it in words.

    `causes` is keyed by names that end in their units, such as "etch_um". `confounded` pairs those that the
    sweep cannot tell apart. `unseen_strips` carry so little current that a break would not show. `level_db`
    is the measured level over the fitted board's, if the horns' gain is known. `fitted_design` is the design
    with the etch, laminate, loss and faults that were found. If the `verdict` is "unexplained", it is None,
    and there are no causes and no suspects.

    `strip_ratio` is each strip's fitted reactance over that of a sound strip, and `strip_y_mm` its place in
    the design. The three patterns are |S21| in dB, as [frequency][angle], at the fitted frequencies.
    """

    verdict: Verdict
    findings: tuple[str, ...] = ()
    causes: Mapping[str, Cause] = field(default_factory=dict)
    reversed: bool = False
    suspects: tuple[Suspect, ...] = ()
    unseen_strips: tuple[int, ...] = ()
    confounded: tuple[tuple[str, str], ...] = ()
    scatter_percent: float | None = None
    level_db: float | None = None
    misfit: Misfits
    design: Design
    fitted_design: Design | None = None
    strip_y_mm: Floats
    strip_ratio: Floats | None = None
    frequency_hz: Floats
    angle_deg: Floats
    measured_db: Floats
    designed_db: Floats
    fitted_db: Floats
    provenance: Mapping[str, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    _analyse: Callable[[], Analysis] | None = None

    @property
    def etch_um(self) -> float | None:
        """Taken off every edge of the artwork. None if unexplained, or if the cell has no geometry."""
        return self.causes["etch_um"].value if "etch_um" in self.causes else None

    @property
    def suspect_strips(self) -> list[int]:
        """The suspects' numbers, in order."""
        return [suspect.strip for suspect in self.suspects]

    @cached_property
    def analysis(self) -> Analysis:
        """The same run's analysis, with the same options. It is worked out when first asked for."""
        assert self._analyse is not None
        return self._analyse()
