"""The currents on one period of one strip. Lengths are in periods.

The piece is an I: a stem along x, with a plate at each end. It is its own mirror image in x, and so is the
field that lights it, so half is meshed. Panels narrow towards every edge, and carry some hundreds of rooftop
currents. A few combinations of those answer any field that the board or a neighbour can make, and only they
are kept.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import linalg, sparse

from labmts.model.arrays import Bools, Floats
from labmts.mom.copper import kernels
from labmts.mom.copper.kernels import FIRST_HARMONIC, SPREADS, Stack

_MODES = 7
_EDGE_PANEL, _GROWTH, _LONGEST_PANEL = 0.008, 3.0, 0.08
_UNFELT = 7.0
"""A Gaussian is below 5e-6 of its peak at this many times the root of its spread."""


@dataclass(frozen=True)
class Shape:
    """A gap of 0 joins the plates. `fineness` divides the panels, and multiplies the modes that are kept."""

    width: float
    gap: float
    wire: float
    plate: float
    fineness: float = 1.0

    @property
    def modes(self) -> int:
        return round(_MODES * max(self.fineness, 1))

    def _panels(self, start: float, stop: float, first: float, last: float) -> Floats:
        """The far edges of panels that grow geometrically from about these sizes at the two ends."""
        rate, longest = math.log(_GROWTH) / self.fineness, _LONGEST_PANEL / self.fineness
        share = (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
        middle = (stop - start) * (share[1:] + share[:-1]) / 2
        from_ends = first / _GROWTH + rate * middle, last / _GROWTH + rate * middle[::-1]
        count = np.append(
            0, np.cumsum((stop - start) * np.diff(share) / np.minimum(*from_ends).clip(0, longest))
        )
        steps = np.linspace(0, count[-1], max(1, round(count[-1])) + 1)[1:]
        return start + (stop - start) * np.interp(steps, count, share)

    @cached_property
    def mesh(self) -> tuple[Floats, Floats, Bools]:
        """The panels' edges along x and y, and which panels are copper."""
        tip, core, side = (1 - self.gap) / 2, self.wire / 2, self.width / 2
        edge = _EDGE_PANEL / self.fineness**2 * min(self.wire, self.plate)
        face = min(edge, _EDGE_PANEL / self.fineness**2 * self.gap) if self.gap else 1.0
        stem = self._panels(0, tip - self.plate, 1.0, 8 * edge)
        x = np.concatenate([[0], stem, self._panels(stem[-1], tip, 2 * edge, face)])
        y = self._panels(0, core, 1.0, edge)
        if side > core + edge:
            y = np.append(y, self._panels(core, side, 8 * edge, 2 * edge))
        y = np.concatenate([-y[::-1], [0], y])
        in_stem = np.abs(y[1:] + y[:-1]) < self.wire
        return x, y, np.logical_or.outer(np.arange(len(x) - 1) >= len(stem), in_stem)


@dataclass(frozen=True, eq=False)
class Modes:
    """Currents as [mode][x][y]: `along` through each panel's edges in x, and `across` through those in y.

    The first mode has a mean current of 1, and the others have none.
    """

    x: Floats
    y: Floats
    along: Floats
    across: Floats

    @cached_property
    def divergence(self) -> Floats:
        return np.diff(self.along, axis=1) + np.diff(self.across, axis=2)

    @cached_property
    def mean(self) -> Floats:
        """The current averaged along x, as [mode][panel in y]."""
        return _rooftop_means(self.x) @ self.along


def _rooftop_means(x: Floats) -> Floats:
    return np.convolve(np.diff(x), [1, 1])


@lru_cache(maxsize=32)
def _along_itself(x: bytes) -> tuple[Floats, Floats]:
    """Most strips of a board have the same gap, and so share these."""
    edges = np.frombuffer(x)
    return kernels.along(edges, edges, SPREADS)


def _reactions(
    one: Modes, other: Modes, along: tuple[Floats, Floats], across: tuple[Floats, Floats]
) -> Floats:
    """[kernel][spread][mode][mode], for the harmonics' a, the harmonics' v and the mean's a."""

    def between(mine: Floats, theirs: Floats, in_x: Floats, in_y: Floats) -> Floats:
        count, rows, columns = theirs.shape
        by_y = theirs.swapaxes(0, 1).reshape(-1, columns) @ in_y.swapaxes(1, 2)
        field = (in_x @ by_y.reshape(len(in_x), rows, -1)).reshape(len(in_x), mine.shape[1], count, -1)
        return mine.reshape(len(mine), -1) @ field.swapaxes(2, 3).reshape(len(in_x), -1, count)

    (pulses_x, roofs_x), (pulses_y, roofs_y) = along, across
    currents = between(one.along, other.along, roofs_x, pulses_y)
    currents += between(one.across, other.across, pulses_x, roofs_y)
    charges = between(one.divergence, other.divergence, pulses_x, pulses_y)
    return np.array([currents, charges, one.mean @ pulses_y @ other.mean.T])


def _outside_fields(x: Floats, y: Floats, harmonics: int) -> tuple[Floats, Floats, Floats]:
    """Fields that a piece may meet, as [field][x][y]: Ex on the edges in x, Ey on those in y, and potential.

    The first is uniform. Each is scaled by how much it matters.
    """
    middle_x, middle_y, lengths = (x[1:] + x[:-1]) / 2, (y[1:] + y[:-1]) / 2, np.convolve(np.diff(y), [1, 1])
    no_ex, no_ey = np.zeros((len(x), len(middle_y))), np.zeros((len(middle_x), len(y)))
    no_potential, means = np.zeros((len(middle_x), len(middle_y))), _rooftop_means(x)
    fields = [(np.outer(means, (2 * middle_y) ** n) / (1 + n), no_ey, no_potential) for n in range(5)]
    for kx in FIRST_HARMONIC * np.arange(1, harmonics + 1):
        for side, decay in ((1, kx), (-1, kx), (1, 3 * kx), (-1, 3 * kx)):
            on_panels, on_edges = (np.exp(decay * (side * at - y[-1])) / decay for at in (middle_y, y))
            wave = np.sin(kx * middle_x)
            fields += [
                (np.outer(means * np.cos(kx * x), on_panels), no_ey, no_potential),
                (no_ex, np.outer(wave, lengths * on_edges), no_potential),
                (no_ex, no_ey, np.outer(wave, on_panels) * 10 / kx),
            ]
    ex, ey, potential = map(np.array, zip(*fields, strict=True))
    return ex, ey, potential


def _chosen(inductance: Floats, elastance: Floats, drives: Floats, count: int) -> Floats:
    """The `count` combinations that hold most of the answers to `drives`, as [mode][rooftop].

    The answers are taken at an imaginary frequency, where nothing resonates. Two more terms of the uniform
    field's series in frequency carry them to real ones.
    """
    root = linalg.cholesky(inductance + elastance, lower=True, check_finite=False)

    def halfway(vectors: Floats, trans: int = 0) -> Floats:
        return linalg.solve_triangular(root, vectors, trans, lower=True, check_finite=False)

    answers = halfway(drives.T)
    second = halfway(inductance @ halfway(answers[:, 0], 1))
    third = halfway(inductance @ halfway(second, 1))
    answers = np.column_stack([1e3 * answers[:, 0], 30 * second, 3 * third, answers[:, 1:]])
    return halfway(linalg.svd(answers, full_matrices=False, check_finite=False)[0][:, :count], 1).T


@lru_cache(maxsize=1024)
def solved(shape: Shape, stack: Stack) -> tuple[Modes, Floats]:
    """A piece's modes, and their reactions with each other as [kernel][spread][mode][mode]."""
    x, y, copper = shape.mesh
    along, across = _along_itself(x.tobytes()), kernels.across(y, y, SPREADS)
    by_x = np.vstack([copper[:1], copper, copper[-1:] & (shape.gap == 0)])
    by_y = np.pad(copper, ((0, 0), (1, 1)))
    has_x, has_y = by_x[1:] & by_x[:-1], by_y[:, 1:] & by_y[:, :-1]

    def matrix(weights: Floats, in_x: Floats, in_y: Floats, present: Bools) -> Floats:
        row, column = np.nonzero(present)
        whole = np.tensordot(weights[:, None, None] * in_x, in_y, (0, 0)).swapaxes(1, 2)
        return whole[row, column][:, row, column]

    typical_k = 1.4 / max(shape.width, 1) / math.sqrt((stack.permittivity + 1) / 2)  # well below resonance
    a, v = stack.harmonics(typical_k).real.reshape(2, -1)
    mean_a, means = stack.nearby, _rooftop_means(x)
    roofs_x = a[:, None, None] * along[1] + mean_a[:, None, None] * np.outer(means, means)
    inductance = linalg.block_diag(
        matrix(np.ones(len(a)), roofs_x, across[0], has_x), matrix(a, along[0], across[1], has_y)
    )
    rows, columns = copper.shape
    steps = [sparse.diags([-1.0, 1.0], [0, 1], (count, count + 1)) for count in copper.shape]
    divergence = sparse.hstack(
        [sparse.kron(steps[0], sparse.eye(columns)), sparse.kron(sparse.eye(rows), steps[1])]
    )
    divergence = divergence.tocsr()[copper.ravel()][:, np.append(has_x, has_y)].T
    elastance = divergence @ (divergence @ matrix(-v, along[0], across[0], copper)).T

    ex, ey, potential = _outside_fields(x, y, shape.modes // 2)
    drives = np.hstack([ex[:, has_x], ey[:, has_y]]) + (divergence @ potential[:, copper].T).T
    chosen = _chosen(inductance, elastance, drives, shape.modes)
    chosen = linalg.qr((chosen @ drives[0])[:, None])[0].T @ chosen
    chosen[0] /= chosen[0] @ drives[0]
    currents = [np.zeros((len(chosen), *present.shape)) for present in (has_x, has_y)]
    currents[0][:, has_x], currents[1][:, has_y] = np.split(chosen, [has_x.sum()], axis=1)
    modes = Modes(x, y, *currents)
    return modes, _reactions(modes, modes, along, across)


@lru_cache(maxsize=1024)
def mutual(one: Modes, other: Modes, pitch: float) -> Floats:
    """The reactions of `one` with `other`, which lies `pitch` further along y."""
    felt = _UNFELT * np.sqrt(SPREADS) > pitch - one.y[-1] - other.y[-1]
    reactions = np.zeros((3, len(SPREADS), len(one.along), len(other.along)))
    if felt.any():
        along = kernels.along(one.x, other.x, SPREADS[felt])
        reactions[:, felt] = _reactions(
            one, other, along, kernels.across(one.y, other.y + pitch, SPREADS[felt])
        )
    return reactions
