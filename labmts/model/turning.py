"""What the plan and the analysis both say of a sample that turns between fixed horns."""

import numpy as np

from labmts.model.arrays import Floats
from labmts.model.radiation import wavelength_m
from labmts.model.setup import Geometry
from labmts.model.sweep import is_reflection

NO_EFFICIENCIES = (
    "The sample turned, so each angle has its own incidence and the sweep is not a scattering pattern. It "
    "gives RCS and levels. Directivity and the efficiencies need a pattern at one incidence, and are left "
    "out."
)


def turning_text(separation_deg: float) -> str:
    horns = f"between horns {abs(separation_deg):g}° apart" if separation_deg else "in a monostatic sweep"
    return f"sample turns {horns}"


def one_horn_warnings(geometry: Geometry, parameter: str) -> list[str]:
    """A reflection is measured with one horn, which stands at one place."""
    if is_reflection(parameter) and (geometry.separation_deg or geometry.tx_range_m != geometry.rx_range_m):
        return [
            f"{parameter} is measured with one horn, and [geometry] describes two: make separation_deg 0 and "
            "the two ranges equal, or choose another S-parameter."
        ]
    return []


def coarse_step_warnings(
    angle_deg: Floats, separation_deg: float, length_m: float, top_hz: float
) -> list[str]:
    """Both paths change as the sample turns, so its lobes are λ/(2L cos(β/2)) from null to null."""
    lobe_deg = np.degrees(wavelength_m(top_hz) / (2 * length_m * np.cos(np.radians(separation_deg / 2))))
    if len(angle_deg) < 2 or (step_deg := np.diff(angle_deg).max()) <= lobe_deg:
        return []
    return [
        f"Steps of up to {step_deg:.3g}° can miss a lobe: those of this sample are only {lobe_deg:.2g}° wide "
        f"at {top_hz / 1e9:.5g} GHz."
    ]
