"""The reduced system over a band, from a few exact reductions and a Chebyshev series in frequency."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from numpy.typing import ArrayLike, NDArray

from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.errors import InputError
from labmts.model.radiation import wavenumber
from labmts.mom.copper.board import CopperMesh, CopperReduction
from labmts.mom.mesh import BoardMesh
from labmts.mom.progress import Progress, counter
from labmts.mom.reduction import Reduced, Reduction, check_size, cost
from labmts.mom.sampling import Answer, sampled
from labmts.mom.sources import SourceGrid, chebyshev_terms
from labmts.mom.threads import in_shares

Visit: TypeAlias = Callable[[int, Reduced], None]
VisitSome: TypeAlias = Callable[[Indices, Visit, str], None]

TOLERANCE = 5e-6
SERIES_BYTES = 400e6
_BATCH_BYTES = 64e6
_SMALL_REDUCTION_BYTES = 150e6
_EACH, _SAMPLED = "Solving each frequency", "Solving along the strips"


def as_frequencies(frequency_hz: ArrayLike) -> Floats:
    frequency = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    if frequency.ndim != 1 or not frequency.size or not np.all(np.isfinite(frequency) & (frequency > 0)):
        raise InputError("Give the frequencies as a list of one or more positive numbers, in Hz.")
    if frequency.min() < 1e6:
        raise InputError(f"{frequency.min():g} Hz is too low for the predictor: give frequencies in Hz.")
    if np.any(np.diff(frequency) < 0):
        raise InputError("Give the frequencies in ascending order.")
    return frequency


def _combine(weights: Floats, matrices: Complexes, out: Complexes) -> Complexes:
    """weights @ matrices along the first axis, as one real product."""
    np.matmul(weights, matrices.reshape(len(matrices), -1).view(float), out.reshape(len(out), -1).view(float))
    return out


@dataclass(frozen=True, eq=False)
class Series:
    """The polynomial through `samples`, taken at the Chebyshev-Lobatto nodes of a band."""

    low_hz: float
    high_hz: float
    samples: Complexes

    @property
    def _to_coefficients(self) -> Floats:
        count = len(self.samples)
        return np.linalg.inv(chebvander(chebpts2(count), count - 1)).astype(float)

    @property
    def error(self) -> float:
        """The largest entry of the last two coefficients. The matrix's own entries are of order 1."""
        last = _combine(self._to_coefficients[-2:], self.samples, np.empty_like(self.samples[:2]))
        return float(np.abs(last).max())

    def each(self, frequency_hz: Floats, visit: Callable[[int, Complexes], None]) -> None:
        position = (2 * frequency_hz - self.low_hz - self.high_hz) / (self.high_hz - self.low_hz)
        weights = chebvander(position, len(self.samples) - 1) @ self._to_coefficients
        step = max(1, int(_BATCH_BYTES / self.samples[0].nbytes))

        def work(share: range) -> None:
            room = np.empty((min(step, len(share)), *self.samples.shape[1:]), dtype=complex)
            for start in share[::step]:
                batch = range(start, min(start + step, share.stop))
                matrices = _combine(weights[batch], self.samples, room[: len(batch)])
                for index, matrix in zip(batch, matrices, strict=True):
                    visit(index, matrix)

        in_shares(work, len(frequency_hz))


def _as_costly(mesh: BoardMesh) -> BoardMesh:
    return mesh.largest if isinstance(mesh, CopperMesh) else mesh


def _each_exact(
    mesh: BoardMesh, grid: SourceGrid, frequency_hz: Floats, visit: Callable[[int, Complexes], None]
) -> None:
    reduction = CopperReduction(mesh, grid) if isinstance(mesh, CopperMesh) else Reduction(mesh, grid)
    k = wavenumber(frequency_hz)

    def work(share: range) -> None:
        for index in share:
            visit(index, reduction.matrix(k[index]))

    if cost(_as_costly(mesh), frequency_hz[-1])[0] < _SMALL_REDUCTION_BYTES:
        in_shares(work, len(k))
    else:
        work(range(len(k)))


@lru_cache(maxsize=1)
def fit_series(
    mesh: BoardMesh,
    grid: SourceGrid,
    low_hz: float,
    high_hz: float,
    count: int,
    progress: Progress | None = None,
) -> Series:
    """A series on `count` nodes. The last one is kept: boards that differ only in their loads share it."""
    size = mesh.segments + grid.size
    samples = np.empty((count, size, size), dtype=complex)
    tick = counter(progress, "Solving the cross-section", count)

    def keep(index: int, matrix: Complexes) -> None:
        samples[index] = matrix
        tick()

    _each_exact(mesh, grid, low_hz + (high_hz - low_hz) * (chebpts2(count) + 1) / 2, keep)
    return Series(low_hz, high_hz, samples)


def first_node_count(mesh: BoardMesh, low_hz: float, high_hz: float) -> int:
    """Enough for the phase along the whole board, and for the logarithm in H0 near zero frequency."""
    half_phase_rad = float(wavenumber(high_hz - low_hz)) / 2 * mesh.length_m
    ratio = np.sqrt(high_hz / low_hz)
    logarithm = np.log(TOLERANCE) / np.log(max((ratio - 1) / (ratio + 1), 1e-3))
    return max(chebyshev_terms(half_phase_rad, 300 * TOLERANCE) + 1, int(logarithm) + 4)


class ReducedBand:
    """The reduced system at each frequency, by whichever way takes fewer exact reductions.

    A series that fails its own error check is not used: the band is halved, and each half gets as many nodes
    as the whole had. That ends, at the latest, with an exact reduction at every frequency.
    """

    def __init__(self, mesh: BoardMesh, frequency_hz: ArrayLike, progress: Progress | None = None) -> None:
        self.mesh, self.frequency_hz, self._progress = mesh, as_frequencies(frequency_hz), progress
        check_size(_as_costly(mesh), self.frequency_hz[-1])
        self.grid = SourceGrid.over(mesh, self.frequency_hz[-1])

    def each(self, visit: Visit) -> None:
        """Call `visit(index, system)` for every frequency, from any thread. A system lasts for that call."""
        for indices, visit_some in self._pieces(np.arange(len(self.frequency_hz)), 0):
            visit_some(indices, visit, _EACH)

    def sampled(
        self, solve: Callable[[int, Reduced], Answer], every: Visit | None = None
    ) -> list[NDArray[Any]]:
        """The arrays that `solve` gives, at every frequency, from as few calls as `sampling` needs.

        `every` is called as by `each`.
        """
        parts = []
        for indices, visit_some in self._pieces(np.arange(len(self.frequency_hz)), 0):
            if every:
                visit_some(indices, every, _EACH)
            parts.append(sampled(self.frequency_hz[indices], partial(_answers, indices, visit_some, solve)))
        return [np.concatenate(arrays) for arrays in zip(*parts, strict=True)]

    def _visit(self, series: Series | None, indices: Indices, visit: Visit, step: str) -> None:
        tick = counter(self._progress, step, len(indices))

        def pass_on(place: int, matrix: Complexes) -> None:
            visit(indices[place], Reduced(matrix, self.mesh.segments))
            tick()

        if series:
            series.each(self.frequency_hz[indices], pass_on)
        else:
            _each_exact(self.mesh, self.grid, self.frequency_hz[indices], pass_on)

    def _pieces(self, indices: Indices, fewest_nodes: int) -> Iterator[tuple[Indices, VisitSome]]:
        """Runs of frequencies, each with a way to visit any of them."""
        low_hz, high_hz = map(float, self.frequency_hz[indices[[0, -1]]])
        count = max(first_node_count(self.mesh, low_hz, high_hz), fewest_nodes)
        if len(indices) <= count or low_hz == high_hz:
            yield indices, partial(self._visit, None)
            return
        if 16 * count * (self.mesh.segments + self.grid.size) ** 2 <= SERIES_BYTES:
            series = fit_series(self.mesh, self.grid, low_hz, high_hz, count, self._progress)
            if series.error <= TOLERANCE:
                yield indices, partial(self._visit, series)
                return
            del series
            fewest_nodes = count
        for half in np.array_split(indices, 2):
            yield from self._pieces(half, fewest_nodes)


def _answers(
    indices: Indices, visit_some: VisitSome, solve: Callable[[int, Reduced], Answer], places: Indices
) -> dict[int, Answer]:
    """By place in the run `indices`."""
    answers: dict[int, Answer] = {}
    visit_some(
        indices[places],
        lambda index, system: answers.update({index - indices[0]: solve(index, system)}),
        _SAMPLED,
    )
    return answers
