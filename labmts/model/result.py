"""What the analysis and the predictor give.

A quantity that cannot be computed is None, or NaN at the points concerned, and `warnings` says why.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Literal, NamedTuple

import numpy as np

from labmts.model.arrays import Bools, Floats
from labmts.model.findings.plate_ratio import PlateRatio
from labmts.model.horn import Gain, GainCalibration
from labmts.model.radiation import periodic_beam_deg
from labmts.model.saved import Recipe
from labmts.model.setup import Setup
from labmts.model.shown import Brief, Shown
from labmts.model.sweep import Sweep

Efficiency = Literal["illumination_efficiency", "total_efficiency", "power_efficiency"]
EFFICIENCIES: tuple[Efficiency, ...] = ("illumination_efficiency", "total_efficiency", "power_efficiency")


@dataclass(frozen=True)
class BandFigures:
    minimum: float
    mean: float
    maximum: float

    @property
    def spread(self) -> float:
        return self.maximum - self.minimum


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Shown):
    """Patterns as [frequency][angle], and efficiencies as fractions against frequency.

    What cannot be computed is None, or NaN at the points concerned, and `warnings` says why.
    `separation_deg` is None unless the sample turned between fixed horns.
    """

    frequency_hz: Floats
    angle_deg: Floats
    directivity_db: Floats | None = None
    rcs_dbsm: Floats | None = None
    beam_deg: Floats | None = None
    illumination_efficiency: Floats | None = None
    total_efficiency: Floats | None = None
    power_efficiency: Floats | None = None
    tx_deg: float = 0.0
    target_deg: float | None = None
    band_hz: tuple[float, float] | None = None
    name: str = ""
    warnings: tuple[str, ...] = ()
    separation_deg: float | None = None

    def as_result(self) -> "Result":
        """Drop what a subclass adds.

        Returns
        -------
        Result
            The patterns, the efficiencies and the warnings alone.
        """
        return Result(**{item.name: getattr(self, item.name) for item in fields(Result)})

    @property
    def in_band(self) -> Bools:
        """The frequencies within the band, edges included; all of them when no band is given."""
        low, high = self.band_hz or (0.0, np.inf)
        return (self.frequency_hz >= low * (1 - 1e-9)) & (self.frequency_hz <= high * (1 + 1e-9))

    def over_band(self, values: Floats | None) -> BandFigures | None:
        """Sum up a curve over the band, edges included.

        Parameters
        ----------
        values
            One value for each frequency, such as `total_efficiency`.

        Returns
        -------
        BandFigures or None
            The `minimum`, `mean`, `maximum` and `spread` of those that are finite, in their own unit. None if
            there are none.
        """
        if values is None:
            return None
        kept = values[self.in_band & np.isfinite(values)]
        return BandFigures(float(kept.min()), float(kept.mean()), float(kept.max())) if kept.size else None

    @property
    def peak_rcs_dbsm(self) -> Floats | None:
        """The highest RCS at each frequency."""
        return None if self.rcs_dbsm is None else self.rcs_dbsm.max(axis=1)

    @property
    def periodic_beam_deg(self) -> Floats | None:
        """Where a periodic surface that hits the target at the band's centre would send its beam."""
        if self.target_deg is None or self.separation_deg is not None:
            return None
        centre_hz = float(np.mean(self.band_hz or self.frequency_hz[[0, -1]]))
        return periodic_beam_deg(self.frequency_hz, centre_hz, self.tx_deg, self.target_deg)


@dataclass(frozen=True, eq=False)
class PowerSplit(Brief):
    """Where the power that meets a board goes, as fractions against frequency.

    `beam` is e_tot and `in_plane` is e_p - e_tot, the other angles in the plane of the sweep. `out_of_plane`
    is what the strips' ends scatter, into space and along the substrate. Each is worked out on its own, and
    diffraction at the board's edges keeps their sum a few per cent from 1.
    """

    beam: Floats
    in_plane: Floats
    out_of_plane: Floats
    heat: Floats


@dataclass(frozen=True, eq=False)
class WidthEffects(Brief):
    """What a prediction for the board's true width adds. All of it is at the frequencies of `infinite`.

    `infinite` is the same board with endless strips. `across_dbsm` is the RCS, as [frequency][angle], at
    `across_deg` above and below the target: the pattern across the plane of the sweep.
    """

    infinite: Result
    power: PowerSplit
    across_deg: Floats
    across_dbsm: Floats


@dataclass(frozen=True, eq=False)
class Comparison(Brief):
    """Measured minus predicted, at the measured frequencies.

    A positive `frequency_shift_hz` means that the board behaves as predicted at a higher frequency.
    The keys are the efficiencies and `beam_deg`. A sample that turns has `peak_rcs_dbsm`, `beam_deg` and
    `pattern_db` instead: the last is the rms misfit of the two shapes, over the top 20 dB of the prediction.
    """

    difference: Mapping[str, Floats]
    rms_in_band: Mapping[str, float]
    frequency_shift_hz: float | None


@dataclass(frozen=True, eq=False)
class Budget(Brief):
    """One efficiency's 95% interval, and the standard uncertainty from each source, against frequency.

    `changes` has the same sources with their signs, each as [part][frequency]. The root sum of squares of
    its parts is the source's contribution. So an error that two results share leaves, in their difference,
    the root sum of squares of the differences of its parts. "noise" is never shared, and has no sign.
    A `lopsided` source errs more one way than the other, and the first of its parts is its mean.
    """

    low: Floats
    high: Floats
    contributions: Mapping[str, Floats]
    changes: Mapping[str, Floats] = field(default_factory=dict)
    lopsided: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class TimeResponse(Brief):
    """The sweep against delay: the strongest of the main-pass angles, in dB.

    `level_db` is as recorded, and `gated_db` after the gate and the background, where either was applied.
    """

    time_ns: Floats
    level_db: Floats
    gated_db: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis(Result):
    """A measured result, with how it was reached and what it is compared with.

    `s21_db` is the recorded level before any correction. `corrections` names, one sentence each, what was
    done to it, and `uncorrected` is the result without drift, background, gate and range correction (None
    when none was applied). `predicted` is the far-field prediction and `predicted_in_chamber` what the
    uncorrected procedure would read from that board at these ranges; `width_effects` belongs to `predicted`.
    `simulated` is a full-wave export. `level_db` is |S21| after the corrections, at the main ranges.
    `plate_ratio` is there when a metal plate was given. `corrected` is the complex sweep after drift
    removal, background, gate and lean, at the main ranges. `setup` is the one in force.
    """

    s21_db: Floats
    corrections: tuple[str, ...] = ()
    uncorrected: Result | None = None
    gate_ns: tuple[float, float] | None = None
    time_response: TimeResponse | None = None
    range_corrected: bool = False
    gain: GainCalibration | None = None
    plate_gain: Gain | None = None
    uncertainty: Mapping[Efficiency, Budget] = field(default_factory=dict)
    predicted: Result | None = None
    predicted_in_chamber: Result | None = None
    comparison: Comparison | None = None
    simulated: Result | None = None
    provenance: Mapping[str, str] = field(default_factory=dict)
    recipe: Recipe | None = field(default=None, repr=False)
    width_effects: WidthEffects | None = None
    level_db: Floats | None = None
    plate_ratio: PlateRatio | None = None
    corrected: Sweep | None = None
    setup: Setup | None = None

    @property
    def peak_level_db(self) -> Floats | None:
        """The highest `level_db` at each frequency."""
        return None if self.level_db is None else self.level_db.max(axis=1)


class Headline(NamedTuple):
    """An efficiency's mean or minimum over the band, with its 95% interval if there is a budget."""

    value: float
    interval: tuple[float, float] | None = None


def headline_figures(result: Result, name: Efficiency) -> tuple[Headline, Headline] | None:
    """The mean and the minimum over the band.

    The errors are taken to act together at every frequency, as the large ones do. So each end of an interval
    is the mean, or the minimum, of that end of the curve's own interval.
    """
    if (own := result.over_band(getattr(result, name))) is None:
        return None
    budget = result.uncertainty.get(name) if isinstance(result, Analysis) else None
    if not (budget and (low := result.over_band(budget.low)) and (high := result.over_band(budget.high))):
        return Headline(own.mean), Headline(own.minimum)
    return Headline(own.mean, (low.mean, high.mean)), Headline(own.minimum, (low.minimum, high.minimum))


def plate_ratio(result: Result) -> PlateRatio | None:
    return getattr(result, "plate_ratio", None)


def summed_up(result: Result) -> dict[str, Floats | None]:
    """The curves against frequency that a result is judged by. A sample that turns has no efficiencies."""
    names = EFFICIENCIES if result.separation_deg is None else ("peak_rcs_dbsm", "peak_level_db")
    return {name: getattr(result, name, None) for name in (*names, "beam_deg")}


def width_effects(result: Result) -> WidthEffects | None:
    """Of a prediction, or of the prediction in an analysis."""
    return getattr(result, "width_effects", None)


def band_or_all(result: Result) -> Bools:
    """The frequencies in the band, or all of them if the sweep misses it."""
    return result.in_band | ~result.in_band.any()
