"""The figures of one pattern's beam: its angle, level and width, and how far it stands above the rest."""

from dataclasses import dataclass

import numpy as np

from labmts.analysis.radar import SAME_ANGLE_DEG
from labmts.model.arrays import Floats
from labmts.model.radiation import from_db, is_gap, lobe_tops, to_db

# A lobe this near the target is the beam, even if a mirror or specular lobe is up to this much stronger.
# The first side lobe of a uniform aperture, at -13.3 dB, is too weak to pass for one.
_NEAR_TARGET_DEG, _WEAKEST_BEAM_DB = 15.0, -10.0
_COARSEST_STEP_IN_WIDTHS = 0.7
_NOTABLE_MISS_DB = 0.5


@dataclass(frozen=True)
class Beam:
    """The figures of one case at one frequency. What cannot be worked out is None.

    Angles are interpolated, and levels are those of the samples. `peak_db` is the beam's corrected |S21|,
    and `beamwidth_deg` its full width at half power.
    `side_lobe_db` is the strongest other lobe over the beam, so it is negative unless that is the stronger.
    `specular_suppression_db` and `cross_polar_ratio_db` are the beam over the specular level, and over the
    cross-polar level at the beam's angle.
    """

    target_deg: float | None = None
    beam_deg: float | None = None
    pointing_error_deg: float | None = None
    peak_db: float | None = None
    peak_rcs_dbsm: float | None = None
    beamwidth_deg: float | None = None
    side_lobe_db: float | None = None
    side_lobe_deg: float | None = None
    specular_suppression_db: float | None = None
    cross_polar_ratio_db: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Cut:
    """A pattern at one frequency, as power."""

    angle_deg: Floats
    power: Floats

    def is_gap(self, step: int) -> bool:
        """Whether the step after this sample is far wider than those beside it, as over a blind zone."""
        return bool(is_gap(self.angle_deg)[step])

    def lobes(self) -> list[int]:
        """The local maxima, strongest first. An end counts if the pattern rises towards it."""
        padded = np.concatenate(([0.0], self.power, [0.0]))
        found = np.flatnonzero((self.power > padded[:-2]) & (self.power >= padded[2:]))
        return found[np.argsort(-self.power[found], kind="stable")].tolist()

    def top(self, index: int) -> tuple[float, float]:
        """The angle and power of a lobe's top."""
        [angle_deg], [power] = lobe_tops(self.angle_deg, self.power[None], [index])
        return float(angle_deg), float(power)

    def crossings(self, index: int, power: float) -> tuple[int | None, int | None]:
        """The nearest samples on each side that lie below `power`."""
        below = np.flatnonzero(self.power < power)
        left, right = below[below < index], below[below > index]
        return int(left[-1]) if left.size else None, int(right[0]) if right.size else None

    def at(self, angle_deg: float, widest_step_deg: float) -> float | None:
        """The power at an angle, unless that lies beyond the sweep or in a gap."""
        nearest = int(np.argmin(np.abs(self.angle_deg - angle_deg)))
        if abs(self.angle_deg[nearest] - angle_deg) < SAME_ANGLE_DEG:
            return float(self.power[nearest])
        step = int(np.searchsorted(self.angle_deg, angle_deg)) - 1
        if not 0 <= step < len(self.power) - 1 or self.is_gap(step):
            return None
        if self.angle_deg[step + 1] - self.angle_deg[step] > widest_step_deg:
            return None
        return float(np.interp(angle_deg, self.angle_deg, self.power))


def _are_apart(cut: Cut, one: int, other: int) -> bool:
    """Two maxima are two lobes, and not ripple on one, if the pattern between them falls by half."""
    between = cut.power[min(one, other) : max(one, other) + 1]
    return bool(between.min() < min(between[0], between[-1]) / 2)


def _main_lobe(cut: Cut, lobes: list[int], target_deg: float | None) -> int:
    strongest = lobes[0]
    if target_deg is None:
        return strongest
    for lobe in lobes:
        if cut.power[lobe] < cut.power[strongest] * from_db(_WEAKEST_BEAM_DB):
            break
        is_near = abs(cut.angle_deg[lobe] - target_deg) <= _NEAR_TARGET_DEG
        if is_near and (lobe == strongest or _are_apart(cut, lobe, strongest)):
            return lobe
    return strongest


def _width_deg(
    cut: Cut, left: int | None, right: int | None, half: float, warnings: list[str]
) -> float | None:
    if left is None or right is None:
        warnings.append(
            "The beam does not fall to half power within the sweep, so it has no width. Measure a wider "
            "span of angles."
        )
        return None
    pairs = [left, left + 1], [right, right - 1]
    start, stop = (np.interp(half, cut.power[pair], cut.angle_deg[pair]) for pair in pairs)
    if (step_deg := np.diff(cut.angle_deg[left : right + 1]).max()) > _COARSEST_STEP_IN_WIDTHS * (
        stop - start
    ):
        warnings.append(
            f"A step of {step_deg:.3g}° is too coarse for this beam: it has no width, and its angle and "
            "level are rough. Measure with a finer step."
        )
        return None
    return float(stop - start)


def _ratio_db(power: float, other: float | None) -> float | None:
    return float(to_db(power / other)) if other else None


def beam_of(
    cut: Cut, target_deg: float | None = None, specular_deg: float | None = None, cross: Cut | None = None
) -> Beam:
    """The beam is the strongest lobe, or the strongest near the target if that is not far weaker."""
    lobes, warnings = cut.lobes(), list[str]()
    if not lobes or not np.isfinite(cut.power).all():
        return Beam(target_deg, warnings=("There is no pattern at this frequency, and so no beam.",))
    main = _main_lobe(cut, lobes, target_deg)
    (beam_deg, top), peak = cut.top(main), float(cut.power[main])
    half = min(top, 1.9 * peak) / 2
    left, right = cut.crossings(main, half)
    width_deg = _width_deg(cut, left, right, half, warnings)
    if width_deg and (missed_db := to_db(top / peak)) > _NOTABLE_MISS_DB:
        warnings.append(
            f"The beam peaks between two angles, so its level reads at least {missed_db:.1f} dB low. Measure "
            "with a finer step."
        )
    if main in (0, len(cut.power) - 1):
        warnings.append(
            f"The beam is at the end of the sweep, {beam_deg:g}°, and may peak beyond it. Measure further on "
            "that side."
        )
    elif cut.is_gap(main - 1) or cut.is_gap(main):
        warnings.append(
            f"The beam, at {beam_deg:g}°, is beside a gap in the angles, and may peak within it. Measure "
            "within the gap if you can."
        )

    others = [k for k in lobes if (left is not None and k < left) or (right is not None and k > right)]
    side_deg, side = (cut.top(others[0])[0], float(cut.power[others[0]])) if others else (None, None)
    if side and main != lobes[0]:
        warnings.append(
            f"The lobe at {side_deg:.1f}° is {to_db(side / peak):.1f} dB stronger than the one near the "
            f"target, at {beam_deg:.1f}°, which is taken as the beam. Check the state's target, and look at "
            "its pattern."
        )
    elif side and side > peak * from_db(-1):
        warnings.append(
            f"The lobe at {side_deg:.1f}° is within 1 dB of the beam, at {beam_deg:.1f}°. Look at the "
            "pattern before you quote the beam's angle."
        )

    widest_deg, specular = _COARSEST_STEP_IN_WIDTHS * (width_deg or 0.0), None
    if specular_deg is not None and (specular := cut.at(specular_deg, widest_deg)) is None:
        warnings.append(
            f"Specular suppression needs the level at {specular_deg + 0.0:g}°, which was not measured."
        )
    sampled_deg = float(cut.angle_deg[main])
    across = cross.at(sampled_deg, widest_deg) if cross else None
    if cross and across is None:
        warnings.append(f"The cross-polar case was not measured at the beam's angle, {sampled_deg:g}°.")
    return Beam(
        target_deg=target_deg,
        beam_deg=beam_deg,
        pointing_error_deg=None if target_deg is None else beam_deg - target_deg,
        peak_db=float(to_db(peak)),
        beamwidth_deg=width_deg,
        side_lobe_db=side and _ratio_db(side, peak),
        side_lobe_deg=side_deg,
        specular_suppression_db=_ratio_db(peak, specular),
        cross_polar_ratio_db=_ratio_db(peak, across),
        warnings=tuple(warnings),
    )
