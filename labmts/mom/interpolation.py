"""The reduced system over a band, from a few exact reductions and a Chebyshev series in frequency."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.radiation import wavenumber
from labmts.mom.mesh import BoardMesh
from labmts.mom.reduction import Reduced, Reduction, check_size
from labmts.mom.sources import SourceGrid, chebyshev_terms

TOLERANCE = 1e-6
SERIES_BYTES = 400e6
_BATCH_BYTES = 48e6


def as_frequencies(frequency_hz: ArrayLike) -> Floats:
    frequency = np.atleast_1d(np.asarray(frequency_hz, dtype=float))
    if frequency.ndim != 1 or not frequency.size or not np.all(np.isfinite(frequency) & (frequency > 0)):
        raise InputError("Give the frequencies as a list of one or more positive numbers, in Hz.")
    if np.any(np.diff(frequency) < 0):
        raise InputError("Give the frequencies in ascending order.")
    return frequency


def _combine(weights: Floats, matrices: Complexes) -> Complexes:
    """weights @ matrices along the first axis, as one real product."""
    combined = weights @ matrices.reshape(len(matrices), -1).view(float)
    return combined.view(complex).reshape(len(weights), *matrices.shape[1:])


@dataclass(frozen=True, eq=False)
class Series:
    """The polynomial through `samples`, taken at the Chebyshev-Lobatto nodes of a band."""

    low_hz: float
    high_hz: float
    samples: Complexes

    @property
    def _to_coefficients(self) -> Floats:
        count = len(self.samples)
        return np.linalg.inv(chebvander(chebpts2(count), count - 1))

    @property
    def error(self) -> float:
        """The largest entry of the last two coefficients. The matrix's own entries are of order 1."""
        return float(np.abs(_combine(self._to_coefficients[-2:], self.samples)).max())

    def at(self, frequency_hz: Floats) -> Complexes:
        position = (2 * frequency_hz - self.low_hz - self.high_hz) / (self.high_hz - self.low_hz)
        return _combine(chebvander(position, len(self.samples) - 1) @ self._to_coefficients, self.samples)


@lru_cache(maxsize=1)
def _fit(mesh: BoardMesh, grid: SourceGrid, low_hz: float, high_hz: float, count: int) -> Series:
    """A series on `count` nodes. The last one is kept: boards that differ only in their loads share it."""
    reduction = Reduction(mesh, grid)
    samples = np.empty((count, reduction.size, reduction.size), dtype=complex)
    for index, position in enumerate(chebpts2(count)):
        samples[index] = reduction.matrix(float(wavenumber(low_hz + (high_hz - low_hz) * (position + 1) / 2)))
    return Series(low_hz, high_hz, samples)


def first_node_count(mesh: BoardMesh, low_hz: float, high_hz: float) -> int:
    """Enough for the phase along the whole board, and for the logarithm in H0 near zero frequency."""
    half_phase_rad = float(wavenumber(high_hz - low_hz)) / 2 * mesh.length_m
    ratio = np.sqrt(high_hz / low_hz)
    logarithm = np.log(TOLERANCE) / np.log(max((ratio - 1) / (ratio + 1), 1e-3))
    return max(chebyshev_terms(half_phase_rad, 100 * TOLERANCE), int(logarithm)) + 1


class ReducedBand:
    """Iterates over the reduced system at each frequency, by whichever way takes fewer exact reductions.

    A series that fails its own error check is not used: the band is halved, and each half gets its own
    nodes. That ends, at the latest, with an exact reduction at every frequency.
    """

    def __init__(self, mesh: BoardMesh, frequency_hz: ArrayLike) -> None:
        self.mesh, self.frequency_hz = mesh, as_frequencies(frequency_hz)
        check_size(mesh, self.frequency_hz[-1])
        self.grid = SourceGrid.over(mesh, self.frequency_hz[-1])
        self._matrix_bytes = 16 * (mesh.segments + self.grid.size) ** 2

    def __iter__(self) -> Iterator[Reduced]:
        return (Reduced(matrix, self.mesh.segments) for matrix in self._matrices(self.frequency_hz, 0))

    def _matrices(self, frequency_hz: Floats, fewest_nodes: int) -> Iterator[Complexes]:
        low_hz, high_hz = float(frequency_hz[0]), float(frequency_hz[-1])
        count = max(first_node_count(self.mesh, low_hz, high_hz), fewest_nodes)
        if len(frequency_hz) <= count or low_hz == high_hz:
            reduction = Reduction(self.mesh, self.grid)
            yield from (reduction.matrix(k) for k in wavenumber(frequency_hz))
            return
        if count * self._matrix_bytes <= SERIES_BYTES:
            series = _fit(self.mesh, self.grid, low_hz, high_hz, count)
            if series.error <= TOLERANCE:
                step = max(1, int(_BATCH_BYTES / self._matrix_bytes))
                for start in range(0, len(frequency_hz), step):
                    yield from series.at(frequency_hz[start : start + step])
                return
            del series
            fewest_nodes = count
        for half in np.array_split(frequency_hz, 2):
            yield from self._matrices(half, fewest_nodes)
