"""A sample over a metal plate.

Each echo is first divided by that of a lossless reflector of its own size at its own ranges. What is left of
the plate's is the bench's response: the gains, the cables and a constant. That divides the sample's.
"""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.calibration.horn import covered, span_text
from labmts.analysis.calibration.plate import in_main_lobe, mean_kernel, misplaced_beam, obliquity
from labmts.analysis.efficiency import Evaluation
from labmts.analysis.notes import Notes
from labmts.analysis.powers import Powers
from labmts.analysis.radar import SAME_ANGLE_DEG, HornPositions, angle_list
from labmts.analysis.state import State
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.errors import InputError
from labmts.model.findings.plate_ratio import PlateRatio
from labmts.model.horn import Gain
from labmts.model.radiation import to_db, wavenumber
from labmts.model.sweep import Sweep

_FAR_M, _POINT_M = 1e5, 1e-6
_NOTABLY_ABOVE_ONE = 1.1


@dataclass(frozen=True, eq=False)
class PlateEcho:
    """A plate's `sweep` after the corrections. It gives a `gain` if its size and the ranges are known.

    `tx_deg` serves where there are no `horns`.
    """

    sweep: Sweep
    horns: HornPositions | None
    tx_deg: float
    length_m: float | None
    width_m: float | None
    gain: Gain | None
    warnings: tuple[str, ...]

    @property
    def warned_gain(self) -> Gain | None:
        """The gain, with every warning about the plate."""
        return self.gain and replace(self.gain, warnings=self.warnings)


@dataclass(frozen=True, eq=False)
class _Reflector:
    """A size that is not known is the same for the sample and the plate, and so cancels."""

    s21: Complexes
    horns: HornPositions
    length_m: float | None
    width_m: float | None

    def ideal(self, horns: HornPositions, *, steered: bool = False, far: bool = False) -> Complexes:
        """A √(cos θt cos θr) F exp(-jk(R1 + R2))/(R1 R2), where F is 1 in a beam at long range."""
        length_m, width_m = self.length_m or _POINT_M, self.width_m or _POINT_M
        tx_m, rx_m = horns.tx_m[:, :1], horns.rx_m[:, :1]
        spreading = np.exp(-1j * wavenumber(horns.frequency_hz)[:, None] * (tx_m + rx_m)) / (tx_m * rx_m)
        shape = 1.0 if far else mean_kernel(horns, length_m, width_m, steered=steered)
        return np.asarray(length_m * width_m * np.sqrt(obliquity(horns)) * shape * spreading)

    def around_specular(self) -> tuple[Indices, Floats]:
        """The specular sample, or else the nearest on each side within the main lobe; and their weights."""
        off_deg = self.horns.angle_deg + self.horns.tx_deg
        columns = np.flatnonzero(np.abs(off_deg) < SAME_ANGLE_DEG)[:1]
        if not len(columns) and self.length_m:
            usable = in_main_lobe(self.horns, self.length_m)
            columns = np.append(
                np.flatnonzero(usable & (off_deg < 0))[-1:], np.flatnonzero(usable & (off_deg > 0))[:1]
            )
        return columns, np.array([np.interp(0, off_deg[columns], one) for one in np.eye(len(columns))])

    def over_ideal(self, columns: Indices) -> Complexes:
        return self.s21[:, columns] / self.ideal(self.horns.of_samples(columns))


def _far_horns(sweep: Sweep, tx_deg: float) -> HornPositions:
    assert sweep.angle_deg is not None
    far_m, flags = np.full(2, _FAR_M), np.zeros(len(sweep.angle_deg), dtype=bool)
    return HornPositions(
        sweep.frequency_hz, sweep.angle_deg, flags, tx_deg, far_m, far_m, 0 * sweep.frequency_hz, None
    )


def _reflectors(state: State, echo: PlateEcho) -> tuple[_Reflector, _Reflector]:
    ours, theirs, size = state.horns, echo.horns, state.run.setup.sample
    if ours is None or theirs is None:
        ours, theirs = _far_horns(state.sweep, echo.tx_deg), _far_horns(echo.sweep, echo.tx_deg)
    return (
        _Reflector(state.sweep.s21, ours, size.length_m or echo.length_m, size.width_m or echo.width_m),
        _Reflector(echo.sweep.s21, theirs, echo.length_m, echo.width_m),
    )


def _seen_at(horns: HornPositions, angle_deg: float, diagonal: bool = False) -> HornPositions:
    return replace(horns, angle_deg=np.array([angle_deg]), diagonal=np.array([diagonal]))


def _efficiency(sample: _Reflector, bench: Floats, evaluation: Evaluation, powers: Powers) -> Floats | None:
    horns, target_deg = sample.horns, evaluation.sample.target_deg
    if target_deg is None or np.isnan(powers.at_target).all():
        return None
    at_target = _seen_at(horns, target_deg, horns.diagonal[np.abs(horns.angle_deg - target_deg).argmin()])
    ideal = sample.ideal(at_target, steered=True, far=evaluation.pilot is not None)[:, 0]
    return np.asarray(powers.at_target / np.abs(bench * ideal) ** 2)


def _phase_doubts(sample: _Reflector, plate: _Reflector, ours: Indices, theirs: Indices) -> list[str]:
    one, other = sample.horns, plate.horns
    if one.diagonal[ours].any() or other.diagonal[theirs].any():
        return [
            "The reflection coefficient comes from the diagonal pass. Its phase holds only if the horns "
            "stood at the very same places for the sample and the plate."
        ]
    places = [(h.tx_deg, h.separation_deg, h.tx_taped_m[0], h.rx_taped_m[0]) for h in (one, other)]
    moved = (
        "The plate has another [geometry], so the reflection coefficient's phase rests on the tape. For the "
        "phase, measure both without moving the horns."
    )
    return [moved] * (places[0] != places[1])


def _on_axis(values: Floats, own_hz: Floats, frequency_hz: Floats) -> Floats:
    found = np.interp(frequency_hz, own_hz, values)
    return np.where(covered(own_hz, frequency_hz) & (found > 0), found, np.nan)


def _reflection(
    sample: _Reflector, plate: _Reflector, phased: bool, notes: Notes
) -> Complexes | Floats | None:
    """In the plane of the plate's face. It is a magnitude alone where the phase cannot be had."""
    (ours, weights), (theirs, their_weights) = sample.around_specular(), plate.around_specular()
    frequency_hz, plate_hz = sample.horns.frequency_hz, plate.horns.frequency_hz
    angle_deg, specular_deg = sample.horns.angle_deg[ours], 0 - sample.horns.tx_deg
    if not len(ours):
        notes.warnings.append(
            f"The reflection coefficient needs the specular angle, {specular_deg:g}°, or an angle within its "
            "main lobe, and the sweep has neither. Measure that angle too."
        )
        return None
    if abs(angle_deg[0] - specular_deg) >= SAME_ANGLE_DEG:
        notes.warnings.append(
            "The specular angle was not measured, so the reflection coefficient comes from "
            f"{angle_list(angle_deg)}. That is exact only for a uniform sample."
        )
    metal = plate.over_ideal(theirs)
    bench = _on_axis(np.abs(metal) @ their_weights, plate_hz, frequency_hz)
    each = sample.over_ideal(ours) * (1 / bench)[:, None]
    rows = np.searchsorted((plate_hz[1:] + plate_hz[:-1]) / 2, frequency_hz)
    if not (phased and np.all(np.isnan(bench) | (np.abs(plate_hz[rows] / frequency_hz - 1) < 1e-7))):
        notes.warnings.append(
            "The reflection coefficient has no phase: that needs phase in both the sample's sweep and the "
            "plate's, at the same frequencies."
        )
        return np.asarray(np.abs(each) @ weights)
    notes.warnings += _phase_doubts(sample, plate, ours, theirs)
    # Each angle takes the phase of the plate's nearest, since the horns may be placed anew for each side.
    nearest = np.abs(angle_deg[:, None] - plate.horns.angle_deg[theirs]).argmin(axis=1)
    return np.asarray(-(each * np.exp(-1j * np.angle(metal[rows][:, nearest]))) @ weights)


def plate_ratio(state: State, powers: Powers, echo: PlateEcho, notes: Notes) -> PlateRatio:
    """e = |S/Sp|² (Ap/A)² cos θt / cos θr at the target, and Γ = -(S/Sp)(Ap/A) at the specular angle."""
    sample, plate = _reflectors(state, echo)
    # The whole main lobe, as for the gain, depends less on the plate's edges and on noise than its peak does.
    if state.horns and echo.gain and plate.length_m:
        lobe = np.flatnonzero(in_main_lobe(plate.horns, plate.length_m))
    else:
        lobe = plate.around_specular()[0]
    if not len(lobe):
        raise InputError(
            f"The plate's sweep lacks the specular angle, {0 - plate.horns.tx_deg:g}°. Check "
            "geometry.tx_deg, or give the plate's size, so that the angles beside it can serve."
        )
    notes.warnings += [*echo.warnings, *misplaced_beam(plate.s21, plate.horns, lobe)]
    seen, ideal = (
        np.abs(one).sum(axis=1) for one in (plate.s21[:, lobe], plate.ideal(plate.horns.of_samples(lobe)))
    )
    frequency_hz, evaluation = state.sweep.frequency_hz, state.evaluation
    bench = _on_axis(seen / ideal, echo.sweep.frequency_hz, frequency_hz)
    if np.isnan(bench).any():
        notes.warnings.append(
            f"The plate's sweep covers {span_text(echo.sweep.frequency_hz)}, and there is no ratio to it "
            "beyond that, or where it reads zero. Measure the plate over the sample's frequencies."
        )
    specular = _seen_at(sample.horns, 0 - sample.horns.tx_deg)
    plate_level = bench[:, None] * np.abs(plate.ideal(specular, far=evaluation.pilot is not None))
    ratio = PlateRatio(
        level_db=to_db(powers.power / plate_level**2),
        incidence_deg=float(specular.horn_angles_deg[0][0]),
        reference_plane_mm=state.settings.reference_plane_mm,
        efficiency=_efficiency(sample, bench, evaluation, powers),
    )
    reflection = _reflection(sample, plate, state.sweep.has_phase and echo.sweep.has_phase, notes)
    if reflection is None:
        return ratio
    if (most := np.fmax.reduce(np.abs(reflection))) > _NOTABLY_ABOVE_ONE:
        notes.warnings.append(
            f"The reflection coefficient reaches {most:.2f}. It is reported as it is: check the two sizes, "
            "that the plate faced the same way as the sample, and for echoes."
        )
    ahead_m = ratio.reference_plane_mm / 1e3 * np.cos(np.radians(ratio.incidence_deg))
    phase_deg = np.angle(reflection * np.exp(-2j * wavenumber(frequency_hz) * ahead_m), deg=True)
    return replace(
        ratio,
        reflection_magnitude=np.abs(reflection),
        reflection_phase_deg=phase_deg if np.iscomplexobj(reflection) else None,
    )
