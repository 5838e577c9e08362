"""A budget for each efficiency: first-order propagation of independent sources, and a 95% interval."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import CubicSpline
from scipy.special import ndtri

from labmts.analysis.efficiency import Evaluation
from labmts.analysis.powers import Powers
from labmts.analysis.source_fit import sparse_rows
from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.radiation import NEPER_DB
from labmts.model.result import EFFICIENCIES, Budget, Efficiency
from labmts.model.settings.processing import UncertaintySettings

COVERAGE_FACTOR = 1.96
_DRAWS, _STRIDE = 1021, 76  # a Korobov lattice
_QUICK_ANYWAY = 100  # frequencies: so few are all fitted
_CLOSE = 1e-3, 1e-4  # relative and absolute, for an estimate of an efficiency
_NODES = np.linspace(-3.5, 3.5, 57)  # the scores at which a lopsided source is worked out
_ORDERS = 5  # of the polynomials in its score that stand for such a source among a budget's `changes`


class Sensitivity:
    """How a change moves the three efficiencies, with its sign: [efficiency][frequency], NaN if unknown."""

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
        with np.errstate(invalid="ignore"):  # where there is no power at the target
            return self.values * np.array([np.sum(row * change, axis=1).real for row in self._gradients()])

    def to_noise(self) -> Floats:
        noise = self.evaluation.noise_power
        with np.errstate(invalid="ignore"):  # at a silent frequency
            return self.values * np.sqrt(
                [np.sum(np.abs(row) ** 2 * noise, axis=1) / 2 for row in self._gradients()]
            )

    def to(self, other: Evaluation, powers: Powers | None = None) -> Floats:
        """Any other change, by working the efficiencies out again.

        With range correction, both sides of the difference are estimates, whose small errors cancel.
        """
        if powers:
            return _stack(other, powers) - self.values
        fitted, estimate = self._estimate
        return _stack(other, other.read(fitted=fitted)) - estimate

    @cached_property
    def _estimate(self) -> tuple[Bools | None, Floats]:
        """The frequencies to fit, and the estimate from them. Wherever it would miss, one more is fitted."""
        evaluation = self.evaluation
        if evaluation.pilot is None or len(evaluation.frequency_hz) <= _QUICK_ANYWAY:
            return None, self.values
        fitted = sparse_rows(evaluation.frequency_hz, evaluation.pilot.aperture)
        while True:
            estimate = _stack(evaluation, evaluation.read(fitted=fitted))
            missed = ~np.isclose(estimate, self.values, *_CLOSE, equal_nan=True).all(axis=0)
            if not (missed & ~fitted).any():
                return fitted, estimate
            fitted = fitted | missed

    def _gradients(self) -> Iterator[Complexes]:
        """e_il ∝ P(θr)/∫P, e_tot ∝ P(θr) and e_p ∝ ∫P."""
        at_target, integral = self.powers.target_gradient, self.powers.integral_gradient
        yield from (at_target - integral, at_target, integral)


@dataclass(frozen=True)
class Term:
    """One source in the budget.

    `size` gives the signed change that one standard deviation of its input makes, or a stack of such changes
    that add as a root sum of squares. It is called only if a budget is wanted; None leaves the source out.
    `basis` is a few words on where its input came from, such as "gain 0.15 dB".

    A source that errs more one way than the other gives `shift` in place of `size`. At each standard normal
    score of its input, that gives truth minus result, as [score][efficiency][frequency].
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
    """The effect of moving each of these lengths of `HornPositions` in turn."""
    evaluation, horns = sensitivity.evaluation, sensitivity.evaluation.horns
    assert horns is not None
    others = (replace(horns, **{key: getattr(horns, key) + step}) for key, step in steps_m.items())
    return np.array([sensitivity.to(evaluation.moved(other)) for other in others])


def _turned(sensitivity: Sensitivity, by_deg: float) -> Floats:
    """Both ways, since at the beam's peak the effect is of second order."""
    evaluation, changes = sensitivity.evaluation, []
    for angle_deg in (evaluation.angle_deg + by_deg, evaluation.angle_deg - by_deg):
        horns = evaluation.horns and replace(evaluation.horns, angle_deg=angle_deg)
        changes.append(sensitivity.to(replace(evaluation, angle_deg=angle_deg, horns=horns)))
    return np.array(changes) / np.sqrt(2)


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


@cache
def _interpolation(source: int) -> tuple[Floats, Floats]:
    """From a shift at the nodes to its draws, and to its parts along orthonormal polynomials in the score."""
    draws = CubicSpline(_NODES, np.eye(len(_NODES)))(_scores(source))
    polynomials, scale = np.linalg.qr(np.vander(_scores(source), _ORDERS, increasing=True))
    return draws, (polynomials * np.sign(np.diag(scale))).T @ draws / np.sqrt(_DRAWS)


def _reach(symmetric: Floats, shifts: list[Floats]) -> Floats:
    """The 2.5% and 97.5% points of the sum of a normal error and of these lopsided ones."""
    normal = _scores(0) * COVERAGE_FACTOR / np.quantile(_scores(0), 0.975)
    draws = np.column_stack([normal, *(_interpolation(source + 1)[0] for source in range(len(shifts)))])
    nodes = np.nan_to_num(np.concatenate([symmetric[None], *shifts])).reshape(draws.shape[1], -1)
    below, part = np.divmod(np.array([0.025, 0.975]) * (_DRAWS - 1), 1)
    around, points = np.add.outer([0, 1], below.astype(int)), []
    for some in np.array_split(nodes.T, -(-symmetric.size // 256)):
        low, high = np.sort(some @ draws.T)[:, around].swapaxes(0, 1)
        points.append(low + part * (high - low))
    return np.concatenate(points).T.reshape(2, *symmetric.shape)


def reach_of_parts(symmetric: Floats, lopsided: Iterable[Floats]) -> Floats:
    """The same, with each lopsided source given by its parts, as in a budget's `changes`."""
    polynomials = np.vander(_NODES, _ORDERS, increasing=True)
    to_nodes = polynomials @ np.linalg.inv(_interpolation(1)[1] @ polynomials)
    return _reach(symmetric, [to_nodes @ parts for parts in lopsided])


def budgets(sensitivity: Sensitivity, terms: Sequence[Term]) -> dict[Efficiency, Budget]:
    """The budget of each efficiency that exists. An interval always holds the result itself.

    The symmetric sources add as a root sum of squares. With a lopsided one, the interval runs between the
    2.5% and 97.5% points of the sum of all of them, and that source's entry is its rms.
    """
    values = sensitivity.values
    if not np.isfinite(values).any():
        return {}
    changes, sizes, symmetric, shifts = {}, {}, np.zeros_like(values), []
    for term in terms:
        if term.size:
            changes[term.name] = term.size(sensitivity).reshape(-1, *values.shape)
            sizes[term.name] = np.linalg.norm(changes[term.name], axis=0)
            symmetric = np.hypot(symmetric, np.nan_to_num(sizes[term.name]))
        elif term.shift:
            shifts.append(shift := term.shift(sensitivity, _NODES))
            draws, parts = _interpolation(len(shifts))
            changes[term.name] = np.tensordot(parts, shift, 1)
            root = np.linalg.qr(draws / np.sqrt(_DRAWS), mode="r")  # keeps the mean square, in fewer rows
            sizes[term.name] = np.linalg.norm(np.tensordot(root, shift, 1), axis=0)
    below, above = _reach(symmetric, shifts)
    return {
        name: Budget(
            np.maximum(values[row] + np.minimum(below[row], 0), 0),
            values[row] + np.maximum(above[row], 0),
            {source: size[row] for source, size in sizes.items()},
            {source: change[:, row] for source, change in changes.items()},
            frozenset(term.name for term in terms if term.shift and not term.size),
        )
        for row, name in enumerate(EFFICIENCIES)
        if np.isfinite(values[row]).any()
    }
