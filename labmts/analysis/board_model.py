"""How the range correction misreads a board that is known, and so how it misreads the sample.

A sweep in one plane cannot see how the current varies along the strips, nor how surface waves carry the
incident wave's curvature along the board. The design can be swept in a model of the same chamber and analysed
in the same way, and there the truth is known. A real board differs from its design much as the design does
from itself at a nearby frequency, so the model's frequencies round each measured one stand for what the
sample might be. Their mean ratio of truth to reading is the correction. Their scatter is its uncertainty,
scaled by how far the sample's pattern lies from the design's beside how far theirs do.

Only that ratio is used, never the design's own efficiency.
"""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.powers import Powers
from labmts.model.arrays import Floats
from labmts.model.radiation import from_db
from labmts.model.result import EFFICIENCIES, Result

NEARBY = 0.025
"""The standard deviation of the frequencies that count, relative."""

# A model frequency counts a quarter as much when its beam is this much stronger or weaker, in √e_il.
_UNLIKE = 0.1
_WEAK_LOBE = 0.02  # of the peak: weaker lobes take the ratio of the whole pattern
# The share of the scatter that is left when the sample is its design exactly, and the most that it grows.
_LEAST_SHARE, _MOST_SHARE = 0.6, 4.0


@dataclass(frozen=True, eq=False)
class BoardModel:
    """A design's far field, and what is read from it in the chamber with and without range correction.

    All are on the same axes, and `ideal_m2` is the RCS for which e_tot is 1.
    """

    truth: Result
    reading: Result
    uncorrected: Result
    ideal_m2: Floats


@dataclass(frozen=True, eq=False)
class Misreading:
    """Factors from what is read to what is true, and `scatter`, the rms error then left in each √e.

    `mismatch` is the rms difference between the sample's pattern and the design's, as a share of either.
    """

    pattern: Floats
    at_target: Floats
    integral: Floats
    scatter: Floats
    mismatch: Floats

    def undo(self, powers: Powers) -> Powers:
        return replace(
            powers,
            power=powers.power * self.pattern,
            at_target=powers.at_target * self.at_target,
            integral=powers.integral * self.integral,
        )


def _weights(model: BoardModel, measured: Result) -> Floats:
    """[measured frequency][model's]: near in frequency, and with a beam of like strength."""
    log_hz = np.log(model.truth.frequency_hz)
    apart = np.log(measured.frequency_hz)[:, None] - log_hz
    exponent = (apart / max(NEARBY, 1.5 * np.diff(log_hz).max(initial=0))) ** 2 / 2
    weights = np.exp(exponent.min(axis=1, keepdims=True) - exponent)
    ours, theirs = measured.illumination_efficiency, model.uncorrected.illumination_efficiency
    if ours is not None and theirs is not None:
        weights /= (1 + np.nan_to_num((np.sqrt(ours)[:, None] - np.sqrt(theirs)) / _UNLIKE) ** 2) ** 2
    return weights / weights.sum(axis=1, keepdims=True)


def _shapes(result: Result) -> Floats:
    """Each frequency's amplitudes, as a unit vector; zeros where there is no pattern."""
    if result.directivity_db is None:
        return np.zeros((len(result.frequency_hz), len(result.angle_deg)))
    power = np.nan_to_num(from_db(result.directivity_db))
    return np.sqrt(power / np.maximum(power.sum(axis=1, keepdims=True), 1e-300))


def _distances(model: BoardModel, measured: Result, weights: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """How far the measured pattern lies from the model's, and how far the weighted ones do."""
    ours, theirs = _shapes(measured), _shapes(model.uncorrected)
    expected = np.transpose(
        [np.interp(measured.frequency_hz, model.truth.frequency_hz, one) for one in theirs.T]
    )
    own = np.sum((ours - expected) ** 2, axis=1) - noise / 2
    others = 1 + np.sum(expected**2, axis=1) - 2 * np.sum(weights * (expected @ theirs.T), axis=1)
    return np.sqrt(np.maximum(own, 0)), np.sqrt(np.maximum(others, 1e-12))


def misreading(model: BoardModel, measured: Result, noise: Floats) -> Misreading:
    """`measured` is the sample's result without range correction, and `noise` its share of that power."""
    weights = _weights(model, measured)
    true, read = (
        np.array([getattr(result, name) for name in EFFICIENCIES]) for result in (model.truth, model.reading)
    )
    integral = (weights @ true[2]) / (weights @ read[2])
    # As shares of the ideal RCS, with e_tot first, so that the pattern's factor at the target is e_tot's own.
    true_shares, read_shares = (
        weights @ np.column_stack([total, from_db(result.rcs_dbsm) / model.ideal_m2[:, None]])
        for total, result in ((true[1], model.truth), (read[1], model.reading))
        if result.rcs_dbsm is not None
    )
    floor = _WEAK_LOBE * read_shares.max(axis=1, keepdims=True)
    factors = (true_shares + floor * integral[:, None]) / (read_shares + floor)
    each = np.array([factors[:, 0] / integral, factors[:, 0], integral])
    left = np.sqrt(each[..., None] * read[:, None]) - np.sqrt(true)[:, None]
    mismatch, usual = _distances(model, measured, weights, noise)
    share = np.minimum(np.hypot(_LEAST_SHARE, mismatch / usual), _MOST_SHARE)
    scatter = share * np.sqrt(np.sum(weights * left**2, axis=2))
    return Misreading(factors[:, 1:], factors[:, 0], integral, scatter, mismatch)
