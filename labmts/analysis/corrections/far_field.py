"""Decide whether to correct the range, and say what was decided."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.calibration.horn import typical_beam_rad
from labmts.analysis.efficiency import Evaluation
from labmts.analysis.notes import Notes
from labmts.analysis.radar import HornPositions
from labmts.analysis.source_fit import Aperture, Pilot, edge_phase_rad, pilot_fit
from labmts.model.processing import RangeCorrection
from labmts.model.radiation import wavelength_m

# Below this lag at the sample's edge, the procedure errs by less than the correction does.
NEGLIGIBLE_EDGE_PHASE_RAD = 0.15
_FAIR_RESIDUAL, _POOR_RESIDUAL = 0.12, 0.25
_MOST_WAVELENGTHS = 200
_LARGE_PATH_ERROR_M = 0.05
_NOTABLE_TAPER = 0.02


@dataclass(frozen=True)
class Nearness:
    """What the finite range does to these data, as means over the sweep.

    `edge_phase_rad` is the lag of the sample's edge. `taper_loss` is the share of power lost because the
    horns light the edges less than the centre, where the result is not corrected for it.
    """

    edge_phase_rad: float = 0.0
    taper_loss: float = 0.0


def _taper_loss(evaluation: Evaluation, horns: HornPositions, aperture: Aperture) -> float:
    beam_rad = horns.beam_rad
    if beam_rad is None:
        if evaluation.gain_product is None or np.isnan(evaluation.gain_product).all():
            return 0.0
        beam_rad = typical_beam_rad(np.sqrt(evaluation.gain_product))
    mean_square_m2 = (aperture.length_m**2 + aperture.width_m**2) / 12
    spread = mean_square_m2 * (horns.tx_m[:, 0] ** -2 + horns.rx_m[:, 0] ** -2) / beam_rad**2
    return float(np.nanmean(1 - np.exp(-2 * spread)))


def _report_fit(pilot: Pilot, horns: HornPositions, notes: Notes) -> None:
    sources = len(pilot.aperture.sources_m(horns.frequency_hz))
    model = "point horns" if horns.beam_rad is None else "the horns' patterns"
    notes.corrections.append(
        f"Range correction: the far field of {sources} line sources, fitted with {model} to a residual of "
        f"{pilot.residual:.1%}."
    )
    if pilot.residual > _FAIR_RESIDUAL:
        notes.warnings.append(
            f"The range correction leaves {pilot.residual:.0%} of the signal unexplained. Gate or subtract "
            "the echoes, and check the sample's length and the ranges."
        )
    if pilot.path_error_m is not None:
        notes.provenance["Diagonal path, fitted minus taped"] = f"{1e3 * pilot.path_error_m:+.0f} mm"
        if abs(pilot.path_error_m) > _LARGE_PATH_ERROR_M:
            notes.warnings.append(
                f"The diagonal path seems {pilot.path_error_m:+.2f} m from the taped one. Its phase is "
                "fitted, but check the diagonal ranges, which also scale its level."
            )


def choose_range_correction(
    evaluation: Evaluation, choice: RangeCorrection, has_phase: bool, notes: Notes
) -> tuple[Evaluation, Nearness]:
    """The evaluation to use, and what the finite range leaves in it."""
    horns, sample = evaluation.horns, evaluation.sample
    if horns is None or sample.length_m is None:
        if choice == "on":
            notes.warnings.append("Range correction needs [geometry] and sample.length_mm, and is left out.")
        return evaluation, Nearness()
    aperture = Aperture(sample.length_m, sample.width_m or 0.0)
    edge_rad = float(edge_phase_rad(horns, aperture.length_m, aperture.width_m).mean())
    near = Nearness(edge_rad, _taper_loss(evaluation, horns, aperture))
    if edge_rad < NEGLIGIBLE_EDGE_PHASE_RAD and choice != "on":
        return evaluation, near

    reason = evaluation.coverage.why_no_fit
    if aperture.length_m / wavelength_m(horns.frequency_hz[-1]) > _MOST_WAVELENGTHS:
        reason = f"the sample is over {_MOST_WAVELENGTHS} wavelengths long"
    if not has_phase:
        reason = "the data have no phase"
    if choice == "off":
        reason = "it is switched off"
    if reason is None:
        pilot = pilot_fit(evaluation.s21, evaluation.noise_power, horns, aperture)
        if choice == "auto" and pilot.far_residual < 0.7 * min(pilot.residual, _POOR_RESIDUAL):
            notes.warnings.append(
                "Range correction is left out: the ranges call for it, but these data fit horns at infinity "
                "better, as computed far-field data would. --range-correction on forces it."
            )
            return evaluation, Nearness()
        if pilot.residual <= _POOR_RESIDUAL:
            _report_fit(pilot, horns, notes)
            if horns.beam_rad is not None:
                near = Nearness(edge_rad)
            if near.taper_loss > _NOTABLE_TAPER:
                notes.warnings.append(
                    "The horns are taken to light the sample evenly. A typical horn of this gain does not, "
                    f"and makes total and power efficiency read about {near.taper_loss:.0%} low: give "
                    "horn.beamwidth or horn.pyramidal in the setup."
                )
            return replace(evaluation, pilot=pilot), near
        reason = (
            f"the fit is poor ({pilot.residual:.0%} of the signal is unexplained: look for echoes, an "
            "unstable phase, or a wrong sample length)"
        )
    warning = f"Range correction is left out, because {reason}."
    if edge_rad >= NEGLIGIBLE_EDGE_PHASE_RAD:
        warning += (
            f" The horns are not in the sample's far field (its edge lags by {np.degrees(edge_rad):.0f}°), "
            "so illumination and total efficiency probably read low."
        )
    notes.warnings.append(warning)
    return evaluation, near
