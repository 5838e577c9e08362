"""Least squares by Levenberg and Marquardt, with what is known beforehand as a Gaussian prior.

The residual's variance is taken from the residual, in the patterns that a board can radiate. An error of the
model lies in just those, so it widens the intervals and stiffens the prior as noise would.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from labmts.design.diagnosis.guess import SHARED, SOUND, Guess
from labmts.design.diagnosis.misfit import Misfit, Spread
from labmts.design.diagnosis.sweep_model import Modelled, SweepModel
from labmts.model.arrays import Floats

LEAST_SCATTER, MOST_SCATTER = 0.015, 0.06
_LEAST_MISFIT = 0.01  # no model of a real board is better, however well it fits a computed one
_SLACK = 3.0  # times the misfit; ends that are carried along err by a few per cent of the change in current
_FREE_STRIP_RAD = 3.0
_SETTLED = 0.5  # of χ²
_MOST_STEPS, _MOST_ROUNDS = 12, 4


@dataclass(frozen=True, eq=False)
class Prior:
    """The shared values' means, standard deviations and limits.

    Noise is new in every pattern, but an error of the model repeats: `alike` of its patterns count as one.
    """

    mean: Floats
    deviation: Floats
    low: Floats
    high: Floats
    alike: float = 1.0

    def offsets(self, guess: Guess) -> Floats:
        offsets = guess.values - np.append(self.mean, np.full(len(guess.strips), SOUND))
        offsets[[SHARED + strip for strip in guess.faulty]] = 0
        return offsets

    def precision(self, guess: Guess) -> Floats:
        strips = np.full(len(guess.strips), max(guess.scatter, LEAST_SCATTER) / 2)
        strips[list(guess.faulty)] = _FREE_STRIP_RAD
        return np.append(self.deviation, strips) ** -2.0

    def held(self, values: Floats) -> Floats:
        return np.append(values[:SHARED].clip(self.low, self.high), values[SHARED:])


@dataclass(frozen=True, eq=False)
class Fit:
    """A guess, with what the model makes of it."""

    guess: Guess
    modelled: Modelled
    misfit: Misfit
    prior: Prior

    @cached_property
    def residual(self) -> Floats:
        return self.misfit.residual(self.modelled.s21)

    @cached_property
    def _slopes(self) -> Floats:
        return self.misfit.changes(self.modelled.s21, self.modelled.slopes)

    @property
    def slopes(self) -> Floats:
        """[row][value]."""
        return self._slopes.reshape(self.residual.size, -1)

    @cached_property
    def normal(self) -> Floats:
        return self.slopes.T @ self.slopes

    @cached_property
    def spread(self) -> Spread:
        return self.misfit.spread(self.residual, self._slopes)

    @cached_property
    def variance(self) -> float:
        """Of one pattern's share of the residual, allowing for what the fit has taken out of it."""
        count = max(self.spread.count, 1)
        plain = self.spread.variance + (self.prior.alike - 1) * self.spread.excess**2 / count
        plain = max(plain, _LEAST_MISFIT**2 / count)
        taken = np.sum(self.covariance_at(plain) * self.normal) / plain
        return float(plain * count / max(count - taken, 0.1 * count))

    def covariance_at(self, variance: float) -> Floats:
        precision = self.prior.precision(self.guess)
        scale = np.outer(*[(np.diag(self.normal) / variance + precision) ** -0.5] * 2)
        return np.linalg.inv((self.normal / variance + np.diag(precision)) * scale) * scale

    @cached_property
    def covariance(self) -> Floats:
        return self.covariance_at(self.variance)

    def cost(self, variance: float) -> float:
        """χ², with the prior's."""
        offsets = self.prior.offsets(self.guess)
        return float(np.sum(self.residual**2) / variance + offsets**2 @ self.prior.precision(self.guess))

    def latitude(self, variance: float) -> float:
        """What χ² must pay for the scatter that is allowed: a wide one would otherwise hide any fault."""
        allowed = (max(self.guess.scatter, LEAST_SCATTER) / 2) ** 2 / variance
        sound = SHARED + np.delete(np.arange(len(self.guess.strips)), list(self.guess.faulty))
        return float(np.linalg.slogdet(np.eye(len(sound)) + allowed * self.normal[np.ix_(sound, sound)])[1])

    def downhill(self, variance: float) -> Floats:
        pull = self.prior.precision(self.guess) * self.prior.offsets(self.guess)
        return self.residual.ravel() @ self.slopes / variance - pull

    @property
    def scatter(self) -> float:
        """The rms error of the sound strips that the sweep bears out, by MacKay's rule."""
        known = 1 - (np.diag(self.covariance) * self.prior.precision(self.guess))[SHARED:]
        seen = np.delete(known, list(self.guess.faulty)).sum()
        return float(np.sqrt(np.sum(self.guess.sound**2) / max(seen, 1.0)))


class Fitter:
    def __init__(self, model: SweepModel, misfit: Misfit, prior: Prior) -> None:
        self.model, self.misfit, self.prior = model, misfit, prior

    def at(self, guess: Guess) -> Fit:
        return Fit(guess, self.model.at(guess), self.misfit, self.prior)

    def exactly(self, guess: Guess) -> Fit:
        """With the strips' ends solved as closely as the misfit warrants."""
        self.model.refresh(guess, slack=np.inf)
        fit = self.at(guess)
        slack = _SLACK * max(np.sqrt(fit.spread.variance * fit.spread.count), _LEAST_MISFIT)
        return self.at(guess) if self.model.refresh(guess, slack) else fit

    def _descend(self, fit: Fit, variance: float) -> Fit:
        damping, prior = 1e-4, self.prior
        for _ in range(_MOST_STEPS):
            values, downhill = fit.guess.values, fit.downhill(variance)
            pushed = np.append(
                np.where(downhill[:SHARED] > 0, prior.high, prior.low), np.full(len(values) - SHARED, np.inf)
            )
            free = values != pushed
            curvature = (fit.normal / variance + np.diag(prior.precision(fit.guess)))[np.ix_(free, free)]
            step = np.zeros(len(values))
            step[free] = np.linalg.solve(curvature + damping * np.diag(np.diag(curvature)), downhill[free])
            if step @ downhill < _SETTLED:
                break
            trial = self.at(replace(fit.guess, values=prior.held(values + step)))
            if trial.cost(variance) < fit.cost(variance):
                fit, damping = trial, damping / 10
            else:
                damping = max(30 * damping, 0.01)
        return fit

    def fit(self, guess: Guess, rounds: int = _MOST_ROUNDS) -> Fit:
        """Each round descends, and then renews the model, the variance and the strips' scatter."""
        fit = self.exactly(guess)
        for _ in range(rounds):
            before, variance = fit.cost(fit.variance), fit.variance
            fit = self._descend(fit, variance)
            gained = before - fit.cost(variance)
            if not gained:
                break
            fit = self.exactly(replace(fit.guess, scatter=min(fit.scatter, MOST_SCATTER)))
            if gained < 10 * _SETTLED:
                break
        return fit
