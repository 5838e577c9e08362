"""Which strips are broken or shorted: add the likeliest, refit, and drop any that the rest account for."""

import numpy as np

from labmts.design.diagnosis.fitting import Fit, Fitter
from labmts.design.diagnosis.guess import OPEN, SHORTED, SOUND
from labmts.design.diagnosis.sweep_model import ratio_of
from labmts.model.arrays import Floats

THRESHOLD = 40.0
"""What χ² must gain from a strip before it is accused."""

MOST_FAULTS = 8
_LEAST_RATIO = 1.3  # a strip that is nearer than this to its design, either way, is put down to scatter
_TRIED = np.array([OPEN, np.arctan(2), np.arctan(0.5), SHORTED])
_CANDIDATES = 3
_NEARLY_AS_WELL = 10.0  # of χ²


def gains(fit: Fit, values: Floats = _TRIED, like: Fit | None = None) -> tuple[Floats, Floats]:
    """What χ² would gain if one strip took one of `values`, and what it would lose if that were wrong.

    Both are [value][strip]. The strip's own change is exact, and the other values follow it to first order.
    χ² is by the variance of `like`, which is by default the same fit.
    """
    modelled, variance, found = fit.modelled, (like or fit).variance, []
    covariance = fit.covariance_at(variance)
    for value in values:
        change = fit.misfit.changes(modelled.s21, modelled.changed_by(fit.guess, value), small=False)
        change = change.reshape(fit.residual.size, -1)
        shared = fit.slopes.T @ change / variance
        followed = covariance @ shared
        size = np.sum(change**2, axis=0) / variance - np.sum(shared * followed, axis=0)
        pull = fit.residual.ravel() @ change / variance - fit.downhill(variance) @ followed
        found.append((2 * pull - size, size))
    gained, lost = np.swapaxes(found, 0, 1)
    return gained, lost


def _is_far_off(fit: Fit, strip: int) -> bool:
    return not 1 / _LEAST_RATIO < ratio_of(fit.guess.strips[strip]) < _LEAST_RATIO


def advantage(fit: Fit, other: Fit) -> float:
    """How much lower the first's χ² is, by the variance of whichever fits better."""
    variance = min(fit.variance, other.variance)
    return other.cost(variance) + other.latitude(variance) - fit.cost(variance) - fit.latitude(variance)


def _with_another(fitter: Fitter, fit: Fit) -> Fit | None:
    gained, _ = gains(fit)
    gained[:, list(fit.guess.faulty)] = -np.inf
    best = gained.max(axis=0)
    likely = [n for n in np.argsort(-best)[:_CANDIDATES] if best[n] > max(THRESHOLD / 4, best.max() / 2)]
    trials = {
        n: fitter.fit(fit.guess.accusing(int(n), _TRIED[gained[:, n].argmax()]), rounds=1) for n in likely
    }
    kept = [trial for n, trial in trials.items() if _is_far_off(trial, n)]
    if not kept:
        return None
    found = fitter.fit(max(kept, key=lambda trial: advantage(trial, fit)).guess)
    return found if advantage(found, fit) > THRESHOLD else None


def pruned(fitter: Fitter, fit: Fit) -> Fit:
    """Without the faults that the sweep no longer calls for."""
    for strip in sorted(fit.guess.faulty):
        if _is_far_off(fit, strip) and -gains(fit, np.array([SOUND]))[0][0, strip] > 10 * THRESHOLD:
            continue
        without = fitter.fit(fit.guess.clearing(strip))
        if not _is_far_off(fit, strip) or advantage(fit, without) < THRESHOLD:
            fit = without
    return fit


def with_faults(fitter: Fitter, fit: Fit) -> Fit:
    for _ in range(MOST_FAULTS + 2):
        if len(fit.guess.faulty) >= MOST_FAULTS or not (better := _with_another(fitter, fit)):
            break
        fit = pruned(fitter, better) if len(better.guess.faulty) > 1 else better
    return fit


def stand_ins(fitter: Fitter, fit: Fit, strip: int) -> list[int]:
    """The strips that would fit nearly as well, were one of them faulty instead of this one."""
    cleared = fit.guess.clearing(strip)
    gained, _ = gains(fitter.at(cleared), like=fit)
    best = gained.max(axis=0)
    likely = [int(n) for n in np.argsort(-best)[:_CANDIDATES] if n not in fit.guess.faulty]
    trials = {
        n: fitter.fit(cleared.accusing(n, _TRIED[gained[:, n].argmax()]), rounds=1)
        for n in likely
        if best[n] > 0.8 * best[strip] - _NEARLY_AS_WELL
    }
    return sorted(n for n, trial in trials.items() if advantage(fit, trial) < _NEARLY_AS_WELL)


def unseen(fit: Fit) -> list[int]:
    """The strips that could be broken, and yet not be accused."""
    _, [lost] = gains(fit, np.array([OPEN]))
    return [int(n) for n in np.flatnonzero(lost < THRESHOLD) if n not in fit.guess.faulty]
