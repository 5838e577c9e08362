"""Find the guess that best accounts for a sweep."""

from dataclasses import replace

from labmts.design.diagnosis.fitting import MOST_SCATTER, Fit, Fitter, Prior
from labmts.design.diagnosis.guess import Guess, Unknown
from labmts.design.diagnosis.misfit import Misfit
from labmts.design.diagnosis.priors import on_any_laminate
from labmts.design.diagnosis.starts import centred, starts
from labmts.design.diagnosis.suspects import THRESHOLD, advantage, pruned, with_faults
from labmts.design.diagnosis.sweep_model import SweepModel

GOOD, POOR = 0.05, 0.12
"""The misfit beyond noise up to which a sweep is explained, and from which it is not explained at all."""

_MOST_STARTS, _MOST_PURSUED = 4, 2
_AS_LIKELY = 1.25  # times the best start's misfit
_HOPELESS = 0.5
_CLEARLY = 25.0  # of χ²
_ALIKE = 4.0


def _lead(fit: Fit, other: Fit) -> float:
    """Its advantage, once each has paid for the strips that it accuses."""
    return advantage(fit, other) - THRESHOLD * (len(fit.guess.faulty) - len(other.guess.faulty))


def _from_scratch(fitter: Fitter, *, finite: bool) -> Fit:
    def begun(guess: Guess) -> Fit:
        guess = centred(fitter.model, fitter.misfit, guess) if fitter.misfit.phase else guess
        return fitter.fit(replace(guess, finite=finite), rounds=2)

    def better(best: Fit, fit: Fit) -> Fit:
        hopeful = fit.spread.excess < _HOPELESS
        return other if hopeful and _lead(other := with_faults(fitter, fit), best) > 0 else best

    found = starts(fitter.model, fitter.misfit, fitter.prior.mean)[:_MOST_STARTS]
    likely = [guess for left, guess in found if left <= _AS_LIKELY * found[0][0]]
    fits = sorted(map(begun, likely), key=lambda fit: fit.spread.total)
    best = with_faults(fitter, fitter.fit(fits[0].guess))
    if best.spread.excess > GOOD:
        others = [*fits[1:], *(begun(guess) for _, guess in found[len(likely) :])]
        for fit in sorted(others, key=lambda fit: fit.spread.total)[: _MOST_PURSUED - 1]:
            best = better(best, fit)
    # Strips that scatter widely can hide the right valley, even that of the board as designed.
    for guess in (found[0][1], Guess.plain(fitter.prior.mean, len(best.guess.strips))):
        if best.spread.excess > GOOD:
            fit = fitter.fit(begun(replace(guess, scatter=MOST_SCATTER)).guess)
            best = better(best, fit) if fit.spread.total < _AS_LIKELY * best.spread.total else best
    return best


def _instead(fitter: Fitter, fit: Fit, guess: Guess, margin: float) -> Fit:
    """The fit from that guess, with its own faulty strips, if it leads by `margin`."""
    other = fitter.fit(guess, rounds=2)
    if other.spread.total > 1.5 * fit.spread.total and not guess.faulty:
        return fit
    other = with_faults(fitter, pruned(fitter, other))
    return other if _lead(other, fit) > margin else fit


def _without_etch(fit: Fit) -> Guess:
    """With the permittivity that mimics the etch. The valley between the two is too narrow to descend."""
    etch, permittivity = Unknown.ETCH, Unknown.PERMITTIVITY
    worth = fit.normal[etch, permittivity] / max(fit.normal[permittivity, permittivity], 1e-300)
    values = fit.guess.setting(etch, 0).values
    values[permittivity] += worth * fit.guess.values[etch]
    return replace(fit.guess, values=fit.prior.held(values))


def best_fit(
    model: SweepModel, misfit: Misfit, prior: Prior, *, near: bool, finite: bool, start: Guess | None = None
) -> Fit:
    """`near` and `finite` are what is expected. A sweep that is clearly of the other kind is fitted as such.

    The finite width is tried only if it is expected, since a board may be too large to solve for it.
    `start` is a fit to the levels, which is taken further in place of a search.
    """
    fitter = Fitter(model, misfit, prior)
    if start:
        fit = fitter.fit(centred(model, misfit, replace(start, finite=finite)))
        fit = fit if fit.spread.excess > _HOPELESS else with_faults(fitter, pruned(fitter, fit))
    else:
        fit = _from_scratch(fitter, finite=finite)
    if fit.spread.excess > _HOPELESS:
        return fit
    if finite:
        fit = _instead(fitter, fit, replace(fit.guess, finite=False), _CLEARLY)
    if fit.guess.near != near:
        fit = _instead(fitter, fit, replace(fit.guess, near=near), -_CLEARLY)
    loose = Fitter(model, misfit, on_any_laminate(prior))
    hoped = replace(fit, prior=loose.prior)
    pull = hoped.downhill(fit.variance)
    promised = fit.cost(fit.variance) - hoped.cost(fit.variance) + pull @ hoped.covariance @ pull
    if promised > _CLEARLY / 2:
        fit = _instead(loose, fit, fit.guess, _CLEARLY)
    if misfit.phase and GOOD < fit.spread.excess < POOR:
        fit = _instead(loose, fit, _without_etch(fit), _CLEARLY)
    # One fault hides another as an error of the model would, so that error counts in full only now.
    wary = Fitter(model, misfit, replace(fit.prior, alike=_ALIKE))
    return pruned(wary, wary.fit(fit.guess))
