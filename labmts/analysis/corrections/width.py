"""What range correction cannot see: taken from the design if there is one, and else allowed for."""

from dataclasses import replace
from functools import partial

import numpy as np

from labmts.analysis.aperture import two_way_profile
from labmts.analysis.board_model import BoardModel, misreading
from labmts.analysis.corrections.lean import UNIFORM_CURRENT_TERM
from labmts.analysis.memo import remembered
from labmts.analysis.notes import Notes
from labmts.analysis.radar import HornPositions
from labmts.analysis.source_fit import Aperture, edge_phase_rad
from labmts.analysis.state import State
from labmts.analysis.uncertainty import Sensitivity, Term
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.radiation import wavenumber
from labmts.model.result import band_or_all

# These stand in for a design. `python -m benchmarks.typical_board` fits the first two, and prints the errors
# from which the others are rounded. `python -m benchmarks.coverage` judges them on other boards.
#
# Along the strips, a typical current is that of an open-ended line, 1 - cosh(γx)/cosh(γLx/2).
TYPICAL_GAMMA_OVER_K = 0.28 + 0.32j
SPREAD = 0.17  # from board to board, as a share of the error that this current gives
# Across them, surface waves carry the incident wave's curvature along the board. What that leaves in
# (e_il, e_tot, e_p) goes as the edge phase. Part of it shifts the beam in sin θ, and so goes as sin θ/cos²θ.
_PER_RAD = np.array([0.006, 0.006, 0.006])
_SHIFTED_PER_RAD = np.array([0.0043, 0.002, 0.005])

# The predictor ends the strips but not the ground. Solvers that do and do not differ by about this share of
# what the ends change, so that much of their effect on the reading stays uncertain, even with a design.
_MODEL_DOUBT = 0.15
_NOTABLE = 0.01
_ANOTHER_BOARD = 0.45  # in `Misreading.mismatch`


@remembered
def typical_excess(
    horns: HornPositions, width_m: float, gamma_over_k: complex = TYPICAL_GAMMA_OVER_K
) -> Floats:
    """The share by which the level reads high when that current is taken to be uniform."""
    nodes, weights = np.polynomial.legendre.leggauss(48)
    x_m, gamma = (nodes + 1) * width_m / 4, gamma_over_k * wavenumber(horns.frequency_hz)[:, None]
    from_ends = np.exp(gamma * (x_m - width_m / 2)) + np.exp(-gamma * (x_m + width_m / 2))
    current, horn = 1 - from_ends / (1 + np.exp(-gamma * width_m)), two_way_profile(horns, x_m)[:, 0]
    return np.abs(2 * ((current * horn) @ weights) / (current @ weights) / (horn @ weights)) ** 2 - 1


def left_per_rad(target_deg: float) -> Floats:
    target = np.radians(target_deg)
    return np.hypot(_PER_RAD, _SHIFTED_PER_RAD * np.sin(target) / np.cos(target) ** 2)


def _along_the_board(effect: Sensitivity, edge_rad: float) -> Floats:
    # The curvature adds an error to the field, so its effect on a power goes as the field does.
    return (
        np.sqrt(effect.values) * edge_rad * left_per_rad(effect.evaluation.sample.target_deg or 0.0)[:, None]
    )


def _along_the_strips(effect: Sensitivity, scores: Floats, excess: Floats) -> Floats:
    return (1 + np.hypot(SPREAD, _MODEL_DOUBT) * scores)[:, None, None] * effect.to_level(
        1 / (1 + excess) - 1
    )


def _allow_for(state: State, notes: Notes, horns: HornPositions, aperture: Aperture, remedy: str) -> None:
    edge_rad = float(edge_phase_rad(horns, aperture.length_m, 0.0).mean())
    notes.terms.append(Term("finite range", partial(_along_the_board, edge_rad=edge_rad)))
    if not aperture.width_m:
        return
    excess = typical_excess(horns, aperture.width_m)
    notes.terms.append(Term("finite width", None, shift=partial(_along_the_strips, excess=excess)))
    if state.gain_product is not None and np.abs(excess).mean() > _NOTABLE:
        notes.warnings.append(
            "Range correction takes the current to be uniform across the sample's width. On a typical "
            f"metasurface of this size that makes total and power efficiency read about "
            f"{np.abs(excess).mean():.0%} {'high' if excess.mean() > 0 else 'low'}, and their intervals are "
            f"widened to allow for it. {remedy}"
        )


def _take_from(model: BoardModel, state: State, notes: Notes) -> State:
    plain = replace(state.evaluation, pilot=None)
    measured = plain.result(plain.read())
    power = np.sum(np.abs(plain.s21) ** 2, axis=1)
    found = misreading(model, measured, plain.noise_power.sum(axis=1) / np.maximum(power, 1e-300))
    band = band_or_all(measured)
    change = found.integral[band] - 1
    if np.median(found.mismatch[band]) > _ANOTHER_BOARD:
        notes.warnings.append(
            "The measured pattern is unlike the design's, so the correction for finite width, which is taken "
            "from the design, may not suit this sample. --design none leaves it out."
        )
    notes.corrections.append(
        "Finite width: how the current varies along the strips is taken from the design. That changes the "
        f"level by {change.min():+.1%} to {change.max():+.1%}."
    )
    # The model leans as the sample does, so its misreading holds the error of the lean's correction too.
    notes.terms = [term for term in notes.terms if term.name != UNIFORM_CURRENT_TERM]
    notes.terms += [
        Term("finite range", lambda effect: 2 * np.sqrt(effect.values) * found.scatter),
        Term("finite width", lambda effect: effect.to_level(_MODEL_DOUBT * (found.integral - 1))),
    ]
    return replace(state, misreading=found)


def apply(state: State, notes: Notes) -> State:
    if state.pilot is None or state.horns is None:
        return state
    remedy = "A design (--design) would correct that, and narrow them."
    if state.board_model:
        try:
            model = state.board_model(state.horns)
        except InputError as error:
            remedy = f"The design cannot narrow them: {error}"
        else:
            return _take_from(model, state, notes)
    _allow_for(state, notes, state.horns, state.pilot.aperture, remedy)
    return state
