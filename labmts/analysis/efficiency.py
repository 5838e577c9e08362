"""From a reading to patterns and efficiencies, and the checks on them."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.board_model import Misreading
from labmts.analysis.calibration.horn import span_text
from labmts.analysis.coverage import Coverage
from labmts.analysis.powers import Powers, read_samples
from labmts.analysis.radar import HornPositions
from labmts.analysis.source_fit import Pilot, estimate_far_field, read_far_field, sparse_rows
from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.radiation import ideal_directivity, ideal_rcs_m2, to_db
from labmts.model.result import EFFICIENCIES, Result
from labmts.model.setup import Sample

_JUMP_DEG = 20.0  # between neighbouring frequencies, which no squint explains
_FAR_OFF_TARGET_DEG = 10.0


def _if_any(values: Floats) -> Floats | None:
    return values if np.isfinite(values).any() else None


@dataclass(frozen=True, eq=False)
class Evaluation:
    """All that turns S21 at the main ranges into a result. With a `pilot`, the range is corrected."""

    frequency_hz: Floats
    angle_deg: Floats
    s21: Complexes
    noise_power: Floats
    sample: Sample
    coverage: Coverage
    horns: HornPositions | None
    gain_product: Floats | None
    pilot: Pilot | None = None
    misreading: Misreading | None = None

    def moved(self, horns: HornPositions) -> "Evaluation":
        """The same recording, had the horns and the arm stood as `horns` says."""
        scale = np.abs(horns.to_main_ranges() / self.horns.to_main_ranges()) if self.horns else 1.0
        return replace(self, horns=horns, angle_deg=horns.angle_deg, s21=self.s21 * scale)

    def read(self, *, gradients: bool = True, fitted: Bools | None = None, draft: bool = False) -> Powers:
        """With `fitted`, an estimate of the efficiencies will do; for a `draft`, of the patterns too."""
        target_deg = self.sample.target_deg if self.coverage.in_front else None
        if not (self.pilot and self.horns):
            return read_samples(self.s21, self.angle_deg, target_deg)
        inputs = self.s21, self.noise_power, self.horns, self.pilot, target_deg
        if draft:
            sparse = sparse_rows(self.frequency_hz, self.pilot.aperture)
            powers = estimate_far_field(*inputs, sparse, patterns=True)
        elif fitted is not None:
            powers = estimate_far_field(*inputs, fitted)
        else:
            powers = read_far_field(*inputs, gradients=gradients)
        return self.misreading.undo(powers) if self.misreading else powers

    def result(self, powers: Powers) -> Result:
        """D = 2πP/∫P dθ, e_il = D(θr)/D_ideal, e_tot = σ(θr)/σ_ideal and e_p = e_tot/e_il."""
        frequency_hz, sample = self.frequency_hz, self.sample
        tx_deg = self.horns.tx_deg if self.horns else 0.0
        unknown = np.full_like(frequency_hz, np.nan)
        rcs_per_power, best_directivity, best_rcs = unknown, unknown, unknown
        if self.horns and self.gain_product is not None:
            rcs_per_power = self.horns.rcs_per_power_m2(self.gain_product)
        if sample.target_deg is not None and sample.length_m:
            best_directivity = ideal_directivity(frequency_hz, sample.length_m, sample.target_deg)
            if sample.width_m:
                area_m2 = sample.length_m * sample.width_m
                best_rcs = ideal_rcs_m2(frequency_hz, area_m2, tx_deg, sample.target_deg)
        with np.errstate(divide="ignore", invalid="ignore"):
            directivity_per_power = 2 * np.pi / powers.integral if self.coverage.integrable else unknown
            illumination = powers.at_target * directivity_per_power / best_directivity
            total = powers.at_target * rcs_per_power / best_rcs
            return Result(
                frequency_hz=frequency_hz,
                angle_deg=self.angle_deg,
                directivity_db=_if_any(to_db(powers.power * directivity_per_power[:, None])),
                rcs_dbsm=_if_any(to_db(powers.power * rcs_per_power[:, None])),
                beam_deg=_if_any(powers.beam_deg),
                illumination_efficiency=_if_any(illumination),
                total_efficiency=_if_any(total),
                power_efficiency=_if_any(total / illumination),
                tx_deg=tx_deg,
                target_deg=sample.target_deg,
                band_hz=sample.band_hz,
                name=sample.name,
                separation_deg=self.horns.separation_deg if self.horns else None,
            )

    def missing_inputs(self) -> list[str]:
        """Why a quantity is left out."""
        if self.horns and self.horns.separation_deg is not None:
            warnings = ["RCS needs the horns' gain (--gain, horn.gain in the setup, or --plate)."] * (
                self.gain_product is None
            )
        else:
            warnings = self._missing_for_efficiencies()
        if not self.s21.any(axis=1).all():
            silent_hz = self.frequency_hz[~self.s21.any(axis=1)]
            warnings.append(
                f"Every angle reads exactly zero at {span_text(silent_hz)}: there is no pattern. Check the "
                "S-parameter and the file."
            )
        return warnings

    def _missing_for_efficiencies(self) -> list[str]:
        sample, warnings = self.sample, []
        needs = ["[geometry] in the setup"] * (self.horns is None)
        needs += ["the horns' gain (--gain, or horn.gain in the setup)"] * (self.gain_product is None)
        if needs:
            warnings.append(f"RCS, total efficiency and power efficiency need {' and '.join(needs)}.")
        if keys := [f"sample.{key}" for key in ("target_deg", "length_mm") if getattr(sample, key) is None]:
            warnings.append(f"The efficiencies need {' and '.join(keys)} in the setup.")
        if sample.width_mm is None:
            warnings.append("Total efficiency and power efficiency need sample.width_mm in the setup.")
        first, last, target = self.angle_deg[0], self.angle_deg[-1], sample.target_deg
        if target is not None and not first - 1e-3 < target < last + 1e-3:
            warnings.append(
                f"The efficiencies need the target, {target:g}°, which the sweep does not reach. Check "
                "sample.target_deg and the angles' sign."
            )
        return warnings


def result_warnings(result: Result) -> list[str]:
    """What looks wrong in the numbers themselves."""
    warnings = []
    if result.band_hz:
        low, high = result.frequency_hz[[0, -1]]
        band, swept = span_text(result.band_hz), span_text(result.frequency_hz)
        if not result.in_band.any():
            warnings.append(
                f"No frequency of the sweep ({swept}) lies in the band ({band}). Check sample.band_ghz and "
                "the frequencies' unit."
            )
        elif low > result.band_hz[0] * (1 + 1e-6) or high < result.band_hz[1] * (1 - 1e-6):
            warnings.append(
                f"The sweep ({swept}) covers only part of the band ({band}); so do its figures. Quote them "
                "for that part, or measure the whole band."
            )
    for name in EFFICIENCIES:
        figures = result.over_band(getattr(result, name))
        if figures and figures.maximum > 1.0005:
            cause = (
                "the sample's length" if name == "illumination_efficiency" else "the gain, ranges and size"
            )
            warnings.append(
                f"The {name.replace('_', ' ')} reaches {figures.maximum:.3f}. It is reported as it is; if it "
                f"is more than a few per cent above 1, check {cause}."
            )
    if result.beam_deg is not None and (np.abs(np.diff(result.beam_deg[result.in_band])) > _JUMP_DEG).any():
        warnings.append(
            "The strongest lobe changes within the band, so the beam angle's mean and spread are those of "
            "no one beam. Quote it at one frequency, or narrow sample.band_ghz."
        )
    aimed = result.in_band.any() and any(getattr(result, name) is not None for name in EFFICIENCIES)
    if aimed and result.beam_deg is not None and result.target_deg is not None:
        beam_deg, target_deg = float(np.nanmedian(result.beam_deg[result.in_band])), result.target_deg
        if abs(beam_deg - target_deg) > _FAR_OFF_TARGET_DEG:
            mirrored = abs(beam_deg + target_deg) < _FAR_OFF_TARGET_DEG / 2
            warnings.append(
                f"The beam lies near {round(beam_deg, 1):g}°, and the efficiencies are taken at the "
                f"target, {target_deg:g}°."
                + " Is the board mounted the other way round, or the angle's sign reversed?"
                * mirrored
            )
    return warnings
