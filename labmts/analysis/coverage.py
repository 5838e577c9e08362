"""Whether the recorded angles are enough for an integral over the pattern, or for a fit to it."""

from dataclasses import dataclass

import numpy as np

from labmts.analysis.radar import SAME_ANGLE_DEG
from labmts.model.arrays import Floats
from labmts.model.radiation import wavelength_m
from labmts.model.turning import NO_EFFICIENCIES, coarse_step_warnings

# A sector this wide could hide a main lobe.
_WIDEST_HOLE_DEG = 20.0 + SAME_ANGLE_DEG
_NOTABLE_END_DEG = 5.0 + SAME_ANGLE_DEG
_NOTABLE_GAP_DEG = 10.0
# In lobe widths λ/L of sin θ.
_WIDEST_GAP_FOR_A_FIT, _COARSEST_STEP_FOR_A_FIT = 3.0, 0.85


@dataclass(frozen=True)
class Coverage:
    """`in_front` is False unless the angles are the receiver's from the normal. Those beyond ±90° are not."""

    in_front: bool
    integrable: bool
    why_no_fit: str | None
    warnings: tuple[str, ...]


def spans_front(angle_deg: Floats) -> bool:
    return bool(angle_deg[0] <= -90 + _WIDEST_HOLE_DEG and angle_deg[-1] >= 90 - _WIDEST_HOLE_DEG)


def from_the_normal(angle_deg: Floats) -> bool:
    return bool(max(-angle_deg[0], angle_deg[-1]) <= 90 + _NOTABLE_END_DEG)


def turning_coverage(
    angle_deg: Floats, top_hz: float, length_m: float | None, separation_deg: float
) -> Coverage:
    """No angles make a turning sample's sweep a pattern."""
    coarse = coarse_step_warnings(angle_deg, separation_deg, length_m, top_hz) if length_m else []
    return Coverage(False, False, "the sample turned", (NO_EFFICIENCIES, *coarse))


def coverage(angle_deg: Floats, top_hz: float, length_m: float | None, target_deg: float | None) -> Coverage:
    first, last = angle_deg[0], angle_deg[-1]
    in_front = from_the_normal(angle_deg)
    warnings = []
    if not in_front:
        warnings.append(
            f"The angles run from {first:g}° to {last:g}°, beyond ±90°. The directivity is integrated over "
            "them as they are, but efficiencies need angles from the sample's normal: import with "
            "--angle-offset if these are not."
        )
    steps = np.diff(angle_deg)
    widest = int(np.argmax(steps)) if steps.size else 0
    wide_enough = spans_front(angle_deg) if in_front else last - first >= 180 - 2 * _WIDEST_HOLE_DEG
    if not wide_enough or steps[widest] > _WIDEST_HOLE_DEG:
        lack = (
            f"has no angle between {angle_deg[widest]:g}° and {angle_deg[widest + 1]:g}°"
            if wide_enough
            else f"covers only {first:g}° to {last:g}°"
        )
        warnings.append(
            f"The sweep {lack}. Directivity, illumination efficiency and power efficiency need the whole "
            "pattern and are left out; the beam angle is the strongest of the angles recorded. For those, "
            "measure nearer to ±90°."
        )
        return Coverage(in_front, False, "the sweep is partial", tuple(warnings))
    if in_front and 90 - min(-first, last) > _NOTABLE_END_DEG:
        warnings.append(
            f"The sweep covers {first:g}° to {last:g}°. Power scattered beyond that is missed, so "
            "illumination efficiency may read high and power efficiency low. Measure nearer to ±90° if you "
            "can."
        )

    why_no_fit = None if in_front else "the angles are not from the normal"
    notable = steps[widest] > _NOTABLE_GAP_DEG
    if length_m and in_front:
        lobes = np.abs(np.diff(np.sin(np.radians(angle_deg)))) * length_m / wavelength_m(top_hz)
        widest, notable = int(np.argmax(lobes)), lobes.max() > 1
        if lobes.max() > _WIDEST_GAP_FOR_A_FIT or np.quantile(lobes, 0.8) > _COARSEST_STEP_FOR_A_FIT:
            why_no_fit = "the angles are too far apart for a sample this long"
        above = int(np.searchsorted(angle_deg, target_deg or 0.0))
        between = target_deg is not None and np.abs(angle_deg - target_deg).min() > SAME_ANGLE_DEG
        if between and 0 < above < len(angle_deg) and lobes[above - 1] > 0.4:
            warnings.append(
                f"The target {target_deg:g}° was not measured. Its level is interpolated between "
                f"{angle_deg[above - 1]:g}° and {angle_deg[above]:g}°, which are far apart for this beam. "
                "Measure at the target itself."
            )
    if notable:
        warnings.append(
            f"The gap from {angle_deg[widest]:g}° to {angle_deg[widest + 1]:g}° can hide a lobe, which would "
            "make the directivity and illumination efficiency read high. Measure within the gap if you can."
        )
    return Coverage(in_front, True, why_no_fit, tuple(warnings))
