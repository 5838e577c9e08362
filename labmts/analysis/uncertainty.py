"""A budget for each efficiency: first-order propagation of independent sources, and a 95% interval."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from labmts.analysis.efficiency import Evaluation
from labmts.analysis.powers import Powers
from labmts.model.arrays import Complexes, Floats
from labmts.model.processing import UncertaintySettings
from labmts.model.radiation import NEPER_DB
from labmts.model.result import EFFICIENCIES, Budget, Efficiency

COVERAGE_FACTOR = 1.96
_DRAWS, _STRIDE = 1021, 76  # a Korobov lattice


class Sensitivity:
    """How far a change moves the three efficiencies. Arrays are [efficiency][frequency], NaN if unknown."""

    def __init__(self, evaluation: Evaluation, powers: Powers) -> None:
        self.evaluation, self.powers = evaluation, powers
        self.values = _stack(evaluation, powers)

    def to_level(self, share: ArrayLike) -> Floats:
        """A relative change of |S21|² at every angle alike. It moves e_tot and e_p, and leaves e_il."""
        return self.values * np.array([[0.0], [1.0], [1.0]]) * np.asarray(share)

    def to_level_db(self, change_db: ArrayLike) -> Floats:
        return self.to_level(2 * np.asarray(change_db) / NEPER_DB)

    def to_samples(self, exponent: Complexes) -> Floats:
        """A small change of ln S21, as [frequency][angle]."""
        change = self.evaluation.s21 * exponent
        return self.values * np.abs([np.sum(row * change, axis=1).real for row in self._gradients()])

    def to_noise(self) -> Floats:
        noise = self.evaluation.noise_power
        return self.values * np.sqrt(
            [np.sum(np.abs(row) ** 2 * noise, axis=1) / 2 for row in self._gradients()]
        )

    def to(self, other: Evaluation, powers: Powers | None = None) -> Floats:
        """Any other change, by working the efficiencies out again."""
        return np.abs(_stack(other, powers or other.read()) - self.values)

    def _gradients(self) -> Iterator[Complexes]:
        """e_il ∝ P(θr)/∫P, e_tot ∝ P(θr) and e_p ∝ ∫P."""
        at_target, integral = self.powers.target_gradient, self.powers.integral_gradient
        yield from (at_target - integral, at_target, integral)


@dataclass(frozen=True)
class Term:
    """One source in the budget.

    `size` gives its standard uncertainty, and is called only if a budget is wanted; None leaves the source
    out. `basis` is a few words on where its input came from, such as "gain 0.15 dB".

    A source that errs more one way than the other gives `shift` in place of `size`. From standard normal
    scores it makes as many equally likely values of truth minus result, as [score][efficiency][frequency].
    """

    name: str
    size: Callable[[Sensitivity], Floats] | None
    basis: str = ""
    shift: Callable[[Sensitivity, Floats], Floats] | None = None


def _stack(evaluation: Evaluation, powers: Powers) -> Floats:
    result = evaluation.result(powers)
    columns = [getattr(result, name) for name in EFFICIENCIES]
    return np.array([np.full_like(result.frequency_hz, np.nan) if c is None else c for c in columns])


def _moved(sensitivity: Sensitivity, **steps_m: ArrayLike) -> Floats:
    """The root sum of squares of moving each of these lengths of `HornPositions` in turn."""
    evaluation, horns = sensitivity.evaluation, sensitivity.evaluation.horns
    assert horns is not None
    others = (replace(horns, **{key: getattr(horns, key) + step}) for key, step in steps_m.items())
    return np.linalg.norm([sensitivity.to(evaluation.moved(other)) for other in others], axis=0)


def _turned(sensitivity: Sensitivity, by_deg: float) -> Floats:
    """Both ways, since at the beam's peak the effect is of second order."""
    evaluation, changes = sensitivity.evaluation, []
    for angle_deg in (evaluation.angle_deg + by_deg, evaluation.angle_deg - by_deg):
        horns = evaluation.horns and replace(evaluation.horns, angle_deg=angle_deg)
        changes.append(sensitivity.to(replace(evaluation, angle_deg=angle_deg, horns=horns)))
    return np.hypot(*changes) / np.sqrt(2)


def bench_terms(inputs: UncertaintySettings, *, has_geometry: bool) -> list[Term]:
    """The sources that belong to the bench, and to no correction."""
    main_m = np.array([inputs.range_m, 0.0])
    ranges = partial(_moved, tx_taped_m=main_m, rx_taped_m=main_m)
    depth = partial(_moved, phase_centre_m=inputs.phase_centre_m)
    noise = "from the run" if inputs.noise_db is None else f"{inputs.noise_db:g} dB"
    return [
        Term("gain", lambda effect: effect.to_level_db(2 * inputs.gain_db), f"gain {inputs.gain_db:g} dB"),
        Term("ranges", ranges if has_geometry else None, f"each range {1e3 * inputs.range_m:g} mm"),
        Term(
            "phase centre",
            depth if has_geometry else None,
            f"phase centre {1e3 * inputs.phase_centre_m:g} mm",
        ),
        Term("angle", partial(_turned, by_deg=inputs.angle_deg), f"angle {inputs.angle_deg:g}°"),
        Term("noise", Sensitivity.to_noise, f"noise {noise}"),
    ]


def _scores(source: int) -> Floats:
    """The standard normal's quantiles, in an order that spreads any few sources evenly against each other."""
    steps = np.arange(_DRAWS)
    return ndtri((steps * _STRIDE**source % _DRAWS + 0.5) / _DRAWS)


def budgets(sensitivity: Sensitivity, terms: Iterable[Term]) -> dict[Efficiency, Budget]:
    """The budget of each efficiency that exists. An interval always holds the result itself.

    The symmetric sources add as a root sum of squares. With a lopsided one, the interval runs between the
    2.5% and 97.5% points of the sum of all of them, and that source's entry is its rms.
    """
    values = sensitivity.values
    if not np.isfinite(values).any():
        return {}
    sizes, symmetric, shifts, lopsided = {}, np.zeros_like(values), np.zeros((1, 1, 1)), 0
    for term in terms:
        if term.size:
            sizes[term.name] = term.size(sensitivity)
            symmetric = np.hypot(symmetric, np.nan_to_num(sizes[term.name]))
        elif term.shift:
            lopsided += 1
            shift = term.shift(sensitivity, _scores(lopsided))
            sizes[term.name], shifts = np.sqrt(np.mean(shift**2, axis=0)), shifts + np.nan_to_num(shift)
    normal = _scores(0) * COVERAGE_FACTOR / np.quantile(_scores(0), 0.975)
    below, above = np.quantile(normal[:, None, None] * symmetric + shifts, [0.025, 0.975], axis=0)
    return {
        name: Budget(
            np.maximum(values[row] + np.minimum(below[row], 0), 0),
            values[row] + np.maximum(above[row], 0),
            {source: size[row] for source, size in sizes.items()},
        )
        for row, name in enumerate(EFFICIENCIES)
        if np.isfinite(values[row]).any()
    }
