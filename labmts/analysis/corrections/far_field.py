"""Range correction: decide whether to make it, and say what the finite range leaves either way."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.interpolate import CubicSpline

from labmts.analysis.calibration.horn import typical_beam_rad
from labmts.analysis.efficiency import Evaluation
from labmts.analysis.notes import Notes
from labmts.analysis.radar import HornPositions
from labmts.analysis.source_fit import Aperture, Pilot, edge_phase_rad, pilot_fit
from labmts.analysis.state import State
from labmts.analysis.turning import range_warnings
from labmts.analysis.uncertainty import Sensitivity, Term
from labmts.model.arrays import Floats
from labmts.model.radiation import wavelength_m

# Below this lag at the sample's edge, the procedure errs by less than the correction does.
NEGLIGIBLE_EDGE_PHASE_RAD = 0.15
_FAIR_RESIDUAL, _POOR_RESIDUAL = 0.12, 0.25
_MOST_WAVELENGTHS = 200
_LARGE_PATH_ERROR_M = 0.05
_NOTABLE_TAPER = 0.02

# What a finite range leaves in (e_il, e_tot, e_p) without correction, relative, for each rad² of edge phase.
_UNCORRECTED_PER_RAD2 = np.array([0.06, 0.07, 0.025])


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
    if pilot.sides_apart:
        notes.corrections.append(
            "Range correction: the two sides of the transmitter differ in phase, as when a horn is put back "
            "a little differently, and were brought into step."
        )
    if pilot.path_error_m is not None:
        notes.provenance["Diagonal path, fitted minus taped"] = f"{1e3 * pilot.path_error_m:+.0f} mm"
        if abs(pilot.path_error_m) > _LARGE_PATH_ERROR_M:
            notes.warnings.append(
                f"The diagonal path seems {pilot.path_error_m:+.2f} m from the taped one. Its phase is "
                "fitted, but check the diagonal ranges, which also scale its level."
            )


def _choose(state: State, notes: Notes) -> tuple[Pilot | None, Nearness]:
    """The fit to correct with, if any, and what the finite range then leaves."""
    evaluation, choice = state.evaluation, state.settings.range_correction
    horns, sample = evaluation.horns, evaluation.sample
    if horns is None or sample.length_m is None:
        if choice == "on" or (choice == "auto" and "range_correction" in state.asked):
            notes.warnings.append("Range correction needs [geometry] and sample.length_mm, and is left out.")
        return None, Nearness()
    aperture = Aperture(sample.length_m, sample.width_m or 0.0)
    edge_rad = float(edge_phase_rad(horns, aperture.length_m, aperture.width_m).mean())
    near = Nearness(edge_rad, _taper_loss(evaluation, horns, aperture))
    if edge_rad < NEGLIGIBLE_EDGE_PHASE_RAD and choice != "on":
        return None, near

    reason = evaluation.coverage.why_no_fit
    if aperture.length_m / wavelength_m(horns.frequency_hz[-1]) > _MOST_WAVELENGTHS:
        reason = f"the sample is over {_MOST_WAVELENGTHS} wavelengths long"
    if not state.sweep.has_phase:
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
            return None, Nearness()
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
            return pilot, near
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
        warning += " Use --range-correction auto." * (choice == "off")
    notes.warnings.append(warning)
    return None, near


def _sampling(effect: Sensitivity) -> Floats:
    """How far a second, equally fair way of filling in between the angles moves the result."""
    evaluation, power = effect.evaluation, effect.powers.power
    if pilot := evaluation.pilot:
        stiffer = replace(pilot, aperture=replace(pilot.aperture, stiffness=4.0))
        return effect.to(replace(evaluation, pilot=stiffer))
    if not evaluation.coverage.integrable:
        return np.zeros_like(effect.values)
    angle = np.radians(evaluation.angle_deg)
    unseen = np.maximum([angle[0] + np.pi / 2, np.pi / 2 - angle[-1]], 0)
    integral = (
        CubicSpline(angle, power, axis=1).integrate(angle[0], angle[-1]) + power[:, [0, -1]] @ unseen / 2
    )
    return effect.to(evaluation, replace(effect.powers, integral=integral))


def _uncorrected(effect: Sensitivity, near: Nearness) -> Floats:
    # The curvature adds an error to the field, so its effect on a power goes as the field does.
    left = np.sqrt(effect.values) * _UNCORRECTED_PER_RAD2[:, None] * near.edge_phase_rad**2
    return left + effect.to_level(near.taper_loss)


def apply(state: State, notes: Notes) -> State:
    """A plate is left as it is: physical optics gives its echo at the true ranges.

    What the correction itself leaves is for the next step to say.
    """
    if state.scene != "sample":
        return state
    if state.horns and state.horns.separation_deg is not None:
        choice = state.settings.range_correction
        asked = choice == "on" or (choice == "auto" and "range_correction" in state.asked)
        notes.warnings += range_warnings(state.horns, state.run.setup.sample, asked)
        return state
    pilot, near = _choose(state, notes)
    notes.terms.append(Term("angular sampling", _sampling))
    if pilot is None:
        notes.terms.append(Term("finite range", partial(_uncorrected, near=near)))
    elif near.taper_loss:
        notes.terms.append(Term("horn pattern", lambda effect: effect.to_level(near.taper_loss)))
    return replace(state, pilot=pilot)
