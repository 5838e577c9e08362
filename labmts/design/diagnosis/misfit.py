"""How far a modelled sweep lies from the measured one, with a free factor for each frequency and pass.

That factor takes up the horns' gain, the cables and an error in a taped range, none of which is the board's.
Each leg of a pass has a phase of its own, since a horn that is put back never stands quite where it stood.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from labmts.analysis.powers import trapezoid_weights
from labmts.model.arrays import Complexes, Floats, Indices

_RADIATED = 0.03  # of the strongest pattern that the model's values can add, below which one counts as noise


@dataclass(frozen=True)
class Spread:
    """A residual, divided between the patterns that such a board can radiate and those that only noise can.

    `variance` is that of each of the first, of which there are `count`. `total`, `noise` and `excess`, which
    is what noise does not account for, are rms shares of the sweep.
    """

    variance: float
    count: int
    total: float
    noise: float

    @property
    def excess(self) -> float:
        return max(self.total**2 - self.noise**2, 0.0) ** 0.5


class Misfit:
    """Residuals are real vectors, [frequency][row], scaled so that the measured sweep's has unit length.

    Every frequency counts alike, and an angle counts by the arc that it stands for. Without `phase`, only
    the levels are compared. Each of the `passes` is a sequence of legs, which hold its columns.
    """

    def __init__(
        self, s21: Complexes, angle_deg: Floats, passes: Sequence[Sequence[Indices]], *, phase: bool
    ) -> None:
        arcs = trapezoid_weights(angle_deg)
        weights = np.sqrt(np.minimum(arcs, 2.5 * np.median(arcs)))
        self.weights = weights / np.linalg.norm(s21 * weights, axis=1, keepdims=True) / np.sqrt(len(s21))
        self.passes, self.phase = passes, phase
        self.data = self._weighed(s21)
        columns = np.arange(len(angle_deg))
        in_pass = [np.isin(columns, np.concatenate(legs)) for legs in passes]
        in_leg = [np.isin(columns, leg) for legs in passes for leg in legs]
        self._in_pass, self._in_leg = np.transpose(in_pass).astype(float), np.transpose(in_leg).astype(float)

    def _weighed(self, s21: Complexes) -> Complexes:
        return self.weights * (s21 if self.phase else np.abs(s21))

    def _turns(self, model: Complexes) -> Complexes:
        """The factors of unit size that bring each leg into phase."""
        if not self.phase:
            return np.ones_like(model)
        return np.exp(1j * np.angle((model.conj() * self.data) @ self._in_leg)) @ self._in_leg.T

    def factors(self, s21: Complexes) -> Complexes:
        """The measured sweep over the modelled one, by least squares within each pass: [frequency][angle]."""
        model = self._weighed(s21)
        turns = self._turns(model)
        shared = ((turns * model).conj() * self.data).real @ self._in_pass
        return turns * (shared / (np.abs(model) ** 2 @ self._in_pass) @ self._in_pass.T)

    def _real(self, values: Complexes) -> Floats:
        return np.concatenate([values.real, values.imag], axis=1) if self.phase else values.real

    def residual(self, s21: Complexes) -> Floats:
        return self._real(self.data - self.factors(s21) * self._weighed(s21))

    def changes(self, s21: Complexes, added: Complexes | Floats, *, small: bool = True) -> Floats:
        """What each of `added`, [frequency][angle][one], takes off the residual as the factors follow."""
        if not self.phase:
            level = np.abs(s21)[..., None]
            added = (
                (added * s21.conj()[..., None] / level).real
                if small
                else np.abs(s21[..., None] + added) - level
            )
        model = self._weighed(s21)
        changes = self._real(added * (self.factors(s21) * self.weights)[..., None])
        ways = np.hstack([self._in_pass, 1j * self._in_leg]) if self.phase else self._in_pass
        shapes = self._real((self._turns(model) * model)[..., None] * ways)
        shapes /= np.linalg.norm(shapes, axis=1, keepdims=True)
        return changes - shapes @ (shapes.swapaxes(1, 2) @ changes)

    def spread(self, residual: Floats, slopes: Floats) -> Spread:
        """`slopes` are the `changes` by each of the model's values."""
        slopes = slopes / np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), 1e-300)
        strengths, mixes = np.linalg.eigh(slopes.swapaxes(1, 2) @ slopes)
        radiated = strengths > _RADIATED**2 * strengths[:, -1:]
        within = float(
            np.sum(((residual[:, None] @ slopes) @ mixes)[:, 0][radiated] ** 2 / strengths[radiated])
        )
        count, total = int(radiated.sum()), float(np.sum(residual**2))
        rows = residual.size - len(residual) * (len(self.passes) + self.phase * self._in_leg.shape[1])
        noise = (total - within) * rows / (rows - count) if rows > 1.2 * count else 0.0
        return Spread(within / max(count, 1), count, total**0.5, min(max(noise, 0.0), total) ** 0.5)
