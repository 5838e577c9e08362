"""Setting the sample upright and checking the arm's zero, from the level at the beam.

A lean either way lowers that level, so its peak is upright, and the distance from the peak gives the lean.
"""

from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Floats
from labmts.model.radiation import from_db, lean_for_loss_deg

# What a VNA holds a level to over some minutes, and how far the level must fall either side to show a peak.
_STEADY_DB, _CLEAR_DB = 0.03, 0.2
_NEGLIGIBLE_LOSS = 0.005


@dataclass(frozen=True)
class Tipping:
    """One live reading, in dB, against the highest so far.

    `lean_deg` is the lean that would explain the difference, and `loss` the share of total efficiency that it
    costs. Both are lower bounds until `peak_found`. Once `upright`, they are what the level cannot resolve.
    """

    level_db: float
    peak_db: float
    peak_found: bool
    upright: bool
    lean_deg: float
    loss: float

    @property
    def advice(self) -> str:
        cost = f"{self.loss:.1%} of total efficiency"
        if self.upright:
            return f"Upright to within {self.lean_deg:.2f}°, which costs at most {cost}. Clamp the sample."
        if self.peak_found:
            return f"It leans by about {self.lean_deg:.2f}°, which costs {cost}. Tip it back to the peak."
        return "Tip the sample slowly, forwards or back, until the level has passed through a peak."


class PeakHold:
    """`obliquity` is cos θt + cos θr, and `frequency_hz` the middle of the band that the levels cover."""

    def __init__(self, frequency_hz: float, width_m: float, obliquity: float) -> None:
        self.levels_db: list[float] = []
        self._sizes = (frequency_hz, width_m, obliquity)

    def add(self, level_db: float, noise_db: float) -> Tipping:
        """`noise_db` is the standard deviation of one level."""
        self.levels_db.append(level_db)
        levels = np.array(self.levels_db)
        # The highest of many noisy levels stands about two deviations above the true peak.
        peak_db, doubt_db = float(levels.max()), _STEADY_DB + 4 * noise_db
        at_peak, clear = levels >= peak_db - doubt_db, levels < peak_db - doubt_db - _CLEAR_DB
        found = bool(np.any(at_peak & (np.cumsum(clear) > 0) & (np.cumsum(clear[::-1])[::-1] > 0)))
        loss = float(1 - from_db(-max(peak_db - level_db, doubt_db)))
        frequency_hz, width_m, obliquity = self._sizes
        lean_deg = lean_for_loss_deg(frequency_hz, width_m, loss, obliquity)
        return Tipping(level_db, peak_db, found, found and bool(at_peak[-1]), lean_deg, loss)


@dataclass(frozen=True)
class ZeroCheck:
    """Where the beam peaks, and where it should, in degrees as the stage counts them.

    `loss` is the share of total efficiency that the difference costs. `predicted` says that `expected_deg`
    comes from a design, and is not simply the angle aimed at.
    """

    peak_deg: float
    expected_deg: float
    loss: float
    predicted: bool

    @property
    def right(self) -> bool:
        return self.loss < _NEGLIGIBLE_LOSS

    @property
    def advice(self) -> str:
        off_deg = self.peak_deg - self.expected_deg
        should = f"{'the design puts it' if self.predicted else 'it is aimed'} at {self.expected_deg:.2f}°"
        found = f"The beam peaks at {self.peak_deg:.2f}°, and {should}"
        if self.right:
            return f"{found}: the arm's zero is right, to a cost of {self.loss:.1%} of total efficiency."
        return (
            f"{found}, which costs {self.loss:.1%} of total efficiency. Either the arm's zero is "
            f"{off_deg:+.2f}° out, or the sample is turned in its mount, or its beam truly lies there. Check "
            "the zero by eye before you move it with `labmts zero`."
        )


def beam_peak(angle_deg: Floats, level_db: Floats) -> tuple[float, float] | None:
    """The peak of a parabola through a scan, and its fall in dB per square degree; None if it has none.

    Leakage or noise alone also gives a parabola, so it must fall by clearly more than the levels scatter.
    """
    middle_deg = angle_deg.mean()
    parabola = np.polyfit(angle_deg - middle_deg, level_db, 2)
    curvature, slope, _ = parabola
    fitted_db = np.polyval(parabola, angle_deg - middle_deg)
    if curvature >= 0 or np.ptp(fitted_db) < _CLEAR_DB + 4 * np.std(level_db - fitted_db):
        return None
    peak_deg = middle_deg - slope / (2 * curvature)
    return (float(peak_deg), float(-curvature)) if angle_deg.min() <= peak_deg <= angle_deg.max() else None
