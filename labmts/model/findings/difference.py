"""One run minus another."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from labmts.model.arrays import Bools, Floats

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Difference:
    """A `quantity` of the run named `run`, minus the first run's, in the quantity's own unit.

    `mean` is over the band, and `interval` is the 95% interval of the true mean. `values`, `low` and `high`
    are the same at each of `frequency_hz`. `contributions` are the standard uncertainties of the mean, by
    source. A quantity that has no budget has no interval.
    """

    run: str
    quantity: str
    frequency_hz: Floats = field(repr=False)
    in_band: Bools = field(repr=False)
    values: Floats = field(repr=False)
    mean: float
    interval: tuple[float, float] | None = None
    low: Floats | None = field(default=None, repr=False)
    high: Floats | None = field(default=None, repr=False)
    contributions: Mapping[str, float] = field(default_factory=dict, repr=False)

    @property
    def exceeds(self) -> bool | None:
        """Whether the mean exceeds its uncertainty, as its interval leaves out zero. None without one."""
        return None if self.interval is None else bool(_leaves_out_zero(*self.interval))

    @property
    def share_exceeding(self) -> float | None:
        """The share of the band's frequencies at which the difference exceeds its uncertainty."""
        if self.low is None or self.high is None:
            return None
        return float(_leaves_out_zero(self.low, self.high)[self.in_band & np.isfinite(self.values)].mean())


def _leaves_out_zero(low: Floats | float, high: Floats | float) -> Bools:
    return np.asarray((low > _ROUNDING) | (high < -_ROUNDING))
