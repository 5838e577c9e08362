"""What a sample that turns cannot give, and what the finite range does to what it can."""

from dataclasses import replace

import numpy as np

from labmts.analysis.calibration.plate import mean_kernel
from labmts.analysis.radar import HornPositions
from labmts.model.radiation import to_db
from labmts.model.setup import Sample

_NOTABLE_DB = 0.2


def range_warnings(horns: HornPositions, sample: Sample, asked: bool) -> list[str]:
    """The range correction fits one set of currents, and a turning sample has another at each angle."""
    warnings = ["Range correction is left out, because it needs one incidence and the sample turned."] * asked
    if sample.length_m:
        facing = replace(horns, angle_deg=np.zeros(1), diagonal=np.zeros(1, dtype=bool))
        loss_db = -to_db(np.abs(mean_kernel(facing, sample.length_m, sample.width_m or 0.0)).min() ** 2)
        if loss_db > _NOTABLE_DB:
            warnings.append(
                "The horns are not in the sample's far field, and the RCS is as seen from these ranges: a "
                f"flat plate of this size would read up to {loss_db:.1f} dB low at its peak, with its nulls "
                "filled in. State the ranges with the result, or move the horns further away."
            )
    return warnings
