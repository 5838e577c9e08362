"""A sample that leans tips its beam out of the plane of the sweep, so every angle reads low."""

import numpy as np

from labmts.analysis.aperture import across_width
from labmts.analysis.notes import Notes
from labmts.analysis.powers import trapezoid_weights
from labmts.analysis.state import State
from labmts.analysis.uncertainty import Sensitivity, Term
from labmts.model.arrays import Floats
from labmts.model.radiation import lean_loss, to_db

_DOUBTFUL_DB, _MOST_DB = 3.0, 10.0
# Of the correction. A current that falls away towards the edges loses less than a uniform one.
_UNIFORM_CURRENT_DOUBT = 0.2
UNIFORM_CURRENT_TERM = "lean correction"


def _obliquities(effect: Sensitivity) -> Floats:
    """cos θt + cos θ at the target, and its rms over the pattern's power, as [2][frequency]."""
    evaluation, power = effect.evaluation, effect.powers.power
    cos_tx = np.cos(np.radians(evaluation.horns.tx_deg if evaluation.horns else 0.0))
    weighted = power * trapezoid_weights(evaluation.angle_deg)
    with np.errstate(invalid="ignore"):
        spread = np.sqrt(
            weighted @ (cos_tx + np.cos(np.radians(evaluation.angle_deg))) ** 2 / weighted.sum(axis=1)
        )
    aimed = np.full_like(spread, cos_tx + np.cos(np.radians(evaluation.sample.target_deg or 0.0)))
    return np.array([aimed, np.where(np.isnan(spread), aimed, spread)])


def _regained(effect: Sensitivity, width_m: float, from_deg: float, to_deg: Floats) -> Floats:
    """What each gains if the lean was `to_deg` and not `from_deg`, as [lean][efficiency][frequency]."""
    frequency_hz, obliquities = effect.evaluation.frequency_hz, _obliquities(effect)
    least = 10 ** (-_MOST_DB / 10)
    assumed, true = (
        np.maximum(1 - lean_loss(frequency_hz, width_m, lean_deg, obliquities), least)
        for lean_deg in (from_deg, to_deg[:, None, None])
    )
    total, power = np.moveaxis(assumed / true, 1, 0)
    return effect.values * (np.stack([total / power, total, power], axis=1) - 1)


def _correct(state: State, notes: Notes, width_m: float, lean_deg: float) -> State:
    assert state.horns is not None
    left = np.abs(across_width(state.horns, width_m, lean_deg) / across_width(state.horns, width_m, 0.0))
    most_db = float(-to_db(left.min() ** 2))
    notes.corrections.append(f"Lean: corrected for {lean_deg:g}°, by up to {min(most_db, _MOST_DB):.2f} dB.")
    if most_db > _DOUBTFUL_DB:
        notes.warnings.append(
            f"A lean of {lean_deg:g}° tips the beam so far that it costs over {_DOUBTFUL_DB:g} dB. The "
            f"correction is rough, and stops at {_MOST_DB:g} dB: set it upright with `labmts align`, and "
            "measure again."
        )

    def doubt(effect: Sensitivity) -> Floats:
        return _UNIFORM_CURRENT_DOUBT * _regained(effect, width_m, lean_deg, np.zeros(1))[0]

    notes.terms.append(Term(UNIFORM_CURRENT_TERM, doubt))
    return state.scaled(1 / np.maximum(left, 10 ** (-_MOST_DB / 20)))


def apply(state: State, notes: Notes) -> State:
    """A plate stands in the sample's holder, and is taken to lean as the sample does."""
    setup = state.run.setup
    lean_deg, doubt_deg = setup.geometry.lean_deg if setup.geometry else 0.0, setup.uncertainty.lean_deg
    width_mm = (state.scene == "plate" and state.settings.plate_width_mm) or setup.sample.width_mm
    if not width_mm:
        if lean_deg:
            notes.warnings.append("geometry.lean_deg is not corrected for: that needs sample.width_mm.")
        return state

    def unknown(effect: Sensitivity, scores: Floats) -> Floats:
        return _regained(effect, width_mm / 1e3, lean_deg, lean_deg + doubt_deg * scores)

    notes.terms.append(Term("lean", None, f"lean {doubt_deg:g}°", shift=unknown))
    return _correct(state, notes, width_mm / 1e3, lean_deg) if lean_deg and state.horns else state
