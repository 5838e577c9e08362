"""Kron reduction: ground and substrate eliminated, which leaves the strips and the equivalent sources.

With T the backing's matrix, C its coupling to the strips, A the strips' own matrix, and B_b and B_s the
interpolation from the source grid to backing and strips,

    [ Z   U ]   [ A    B_s ]
    [ Uᵀ -W ] = [ B_sᵀ  0  ] - [C B_b]ᵀ T⁻¹ [C B_b].

An incident field e then gives the strips' moments x = (Z + load)⁻¹ U e and the sources q = W e + Uᵀx. None of
Z, U and W depends on the strips' impedances or resonates with them.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.radiation import wavelength_m, wavenumber
from labmts.mom.kernel import hankel0
from labmts.mom.mesh import BoardMesh
from labmts.mom.sources import SourceGrid
from labmts.mom.toeplitz import ToeplitzInverse

MEMORY_LIMIT_BYTES = 8e9
OPERATION_LIMIT = 3e13
_FFT_BATCH = 16


@dataclass(frozen=True, eq=False)
class Reduced:
    """The matrix above at one frequency, and its parts."""

    matrix: Complexes
    segments: int

    @property
    def impedance(self) -> Complexes:
        """Z."""
        return self.matrix[: self.segments, : self.segments]

    @property
    def coupling(self) -> Complexes:
        """U."""
        return self.matrix[: self.segments, self.segments :]

    def bare_sources(self, incident: Complexes) -> Complexes:
        """W e: the sources of the board without its strips."""
        return -(self.matrix[self.segments :, self.segments :] @ incident)

    def moments(self, load: Complexes, drive: Complexes) -> Complexes:
        """(Z + load)⁻¹ drive. numpy's solve would keep other threads waiting, where scipy's LU does not."""
        system = self.impedance.copy()
        system[np.diag_indices(self.segments)] += load
        # The transpose is the same matrix, in the order that LAPACK wants.
        factors = linalg.lu_factor(system.T, overwrite_a=True, check_finite=False)
        return linalg.lu_solve(factors, drive, check_finite=False)

    def solve(self, load: Complexes, incident: Complexes) -> tuple[Complexes, Complexes]:
        """x and q."""
        moments = self.moments(load, self.coupling @ incident)
        return moments, self.bare_sources(incident) + self.coupling.T @ moments


def cost(mesh: BoardMesh, highest_hz: float) -> tuple[float, float]:
    """Roughly the bytes and the floating-point operations of one reduction."""
    k = float(wavenumber(highest_hz))
    kept = mesh.segments + (k * mesh.length_m / 2 + 20) * (k * mesh.thickness_m / 2 + 4)
    levels = 1.0 + mesh.layers
    backing = mesh.columns * levels
    memory = 16 * (backing * (0.8 * kept + 14 * levels + 16 * _FFT_BATCH) + 4 * kept**2)
    operations = 2 * backing * kept**2 + 3 * kept**3 + 30 * backing**2 * levels
    return memory, operations


def check_size(mesh: BoardMesh, highest_hz: float) -> None:
    """Refuse, before anything is allocated, a board whose single frequency would be beyond the limits."""
    memory, operations = cost(mesh, highest_hz)
    wavelengths = mesh.length_m / wavelength_m(highest_hz)
    if memory > MEMORY_LIMIT_BYTES or operations > OPERATION_LIMIT:
        raise InputError(
            f"This board is too large to solve: {mesh.unknowns:,} unknowns over {wavelengths:.4g} "
            f"wavelengths would need about {memory / 1e9:.3g} GB and {operations:.1e} operations for each "
            f"frequency, and the limits are {MEMORY_LIMIT_BYTES / 1e9:g} GB and {OPERATION_LIMIT:.0e}. Check "
            "that lengths are in mm and frequencies in GHz, or shorten the board or coarsen [mesh]."
        )


def backing_inverse(mesh: BoardMesh, k: float) -> ToeplitzInverse:
    rise_m = mesh.level_z_m[:, None] - mesh.level_z_m
    blocks = hankel0(k * np.hypot(mesh.column_m * np.arange(mesh.columns)[:, None, None], rise_m))
    np.fill_diagonal(blocks[0], mesh.level_diagonal(k))
    return ToeplitzInverse(blocks)


def _even_and_odd(vectors: Complexes) -> tuple[Complexes, Complexes]:
    """Each vector ± its mirror image, over the left half of the columns, as [cell][vector]."""
    half = (len(vectors) + 1) // 2
    even, odd = vectors[:half] + vectors[::-1][:half], vectors[:half] - vectors[::-1][:half]
    if len(vectors) % 2:
        even[-1] /= np.sqrt(2)
    return even.reshape(-1, vectors.shape[-1]), odd.reshape(-1, vectors.shape[-1])


class Reduction:
    """What the reduction of one mesh shares between frequencies.

    The board is its own mirror image, so only the left half of [C B_b] is solved for, and the products are
    taken between even parts and between odd parts.
    """

    def __init__(self, mesh: BoardMesh, grid: SourceGrid) -> None:
        self.mesh, self.grid = mesh, grid
        self.size = mesh.segments + grid.size
        sources = mesh.segments + np.arange(grid.size).reshape(grid.along, grid.through)
        mirror = np.append(np.arange(mesh.segments)[::-1], sources[::-1])
        self._left = np.flatnonzero(np.arange(self.size) <= mirror)
        self._right = mirror[self._left]
        self._along = grid.weights_along(mesh.column_y_m)
        self._through = grid.weights_through(mesh.level_z_m)
        top = grid.weights_through(np.array([mesh.thickness_m]))
        self._on_strips = np.kron(grid.weights_along(mesh.segment_y_m), top)
        run_m = np.abs(mesh.column_y_m[:, None] - mesh.segment_y_m[: (mesh.segments + 1) // 2])
        _, first, which = np.unique((run_m / mesh.column_m).round(9), return_index=True, return_inverse=True)
        self._run_m, self._which_run = run_m.ravel()[first], which.reshape(run_m.shape)

    def _coupling(self, k: float, run_m: Floats) -> Complexes:
        """From a strip's segment to each level of a column `run_m` away, along a new last axis."""
        return hankel0(
            k * np.sqrt(run_m[..., None] ** 2 + (self.mesh.level_z_m - self.mesh.thickness_m) ** 2)
        )

    def _columns(self, k: float, chosen: NDArray[np.intp], by_run: Complexes | None) -> Complexes:
        """The chosen columns of [C B_b], as [board column][level][vector]."""
        mesh = self.mesh
        segment = chosen[chosen < mesh.segments]
        row, height = np.divmod(chosen[chosen >= mesh.segments] - mesh.segments, self.grid.through)
        which = self._which_run[:, segment]
        coupling = self._coupling(k, self._run_m[which]) if by_run is None else by_run[which]
        sources = self._along[:, None, row] * self._through[:, height]
        return np.concatenate([coupling.transpose(0, 2, 1), sources], axis=2)

    def _through_backing(self, k: float) -> Complexes:
        """Half of [C B_b]ᵀ T⁻¹ [C B_b] between even parts and between odd parts, for the left columns."""
        mesh, count = self.mesh, len(self._left)
        inverse = backing_inverse(mesh, k)
        repeats = 2 * len(self._run_m) < self._which_run.size  # strips and columns share a short period
        by_run = self._coupling(k, self._run_m) if repeats else None
        cells = (mesh.columns + 1) // 2 * (1 + mesh.layers)
        sent = np.empty((2, cells, count), dtype=complex)
        products = np.empty((2, count, count), dtype=complex)
        panel = _FFT_BATCH * max(3, count // (8 * _FFT_BATCH))
        for start in range(0, count, panel):
            stop = min(start + panel, count)
            answered = np.empty((2, cells, stop - start), dtype=complex)
            for first in range(start, stop, _FFT_BATCH):
                last = min(first + _FFT_BATCH, stop)
                columns = self._columns(k, self._left[first:last], by_run)
                sent[0, :, first:last], sent[1, :, first:last] = _even_and_odd(columns)
                batch = answered[:, :, first - start : last - start]
                batch[0], batch[1] = _even_and_odd(inverse @ columns)
            upper = sent[:, :, :stop].transpose(0, 2, 1) @ answered / 2
            products[:, :stop, start:stop] = upper
            products[:, start:stop, :stop] = upper.transpose(0, 2, 1)
        return products

    def matrix(self, k: float) -> Complexes:
        even, odd = self._through_backing(k)
        left, right, segments = self._left, self._right, self.mesh.segments
        matrix = np.empty((self.size, self.size), dtype=complex)
        matrix[np.ix_(left, right)] = matrix[np.ix_(right, left)] = odd - even
        matrix[np.ix_(left, left)] = matrix[np.ix_(right, right)] = -odd - even
        matrix[:segments, :segments] += self.mesh.metal_strips(k).matrix(k)
        matrix[:segments, segments:] += self._on_strips
        matrix[segments:, :segments] += self._on_strips.T
        return matrix
