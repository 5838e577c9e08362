"""The reactions between the basis functions of every two strips, through the slab."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft, linalg, sparse

from labmts.model.arrays import Complexes, Floats
from labmts.mom.mesh import BoardMesh
from labmts.mom.width.basis import Basis
from labmts.mom.width.quadrature import graded, panels
from labmts.mom.width.slab import Slab

_NEAREST = 1e-4  # of a strip's width


@dataclass(frozen=True, eq=False)
class Reactions:
    """One frequency's block-Toeplitz matrix, and `endless`, the same strips' matrix had they no ends.

    `spectrum` holds the blocks' transform across the strips, and `own` each function's reaction with itself
    on a strip at each distance. `visible` weights the waves along x by 1 - (kx/k)², and by 0 beyond k.
    """

    spectrum: Complexes
    own: Complexes
    endless: Complexes
    visible: Floats

    def __matmul__(self, currents: Complexes) -> Complexes:
        """`currents` is [strip][function]."""
        waves = fft.fft(currents, len(self.spectrum), axis=0)
        return fft.ifft((self.spectrum @ waves[..., None])[..., 0], axis=0)[: len(currents)]


@lru_cache(maxsize=1)
def slab_for(mesh: BoardMesh, width_m: float, k_range: tuple[float, float]) -> Slab:
    """The last one is kept: boards that differ only in their loads share it."""
    index, farthest_m = abs(mesh.permittivity) ** 0.5, float(np.hypot(mesh.length_m, width_m))
    return Slab(mesh.thickness_m, index, k_range, _NEAREST * min(mesh.strip_width_m, width_m), farthest_m)


def _between_strips(slab: Slab, mesh: BoardMesh, along_m: Floats) -> sparse.csr_array:
    """A reader of the mean over two strips' widths, as [strips apart × `along_m`]."""
    width, readers = mesh.strip_width_m, []
    for apart in range(mesh.strips):
        centres_m = apart * mesh.length_m / mesh.strips
        edges = [0, *graded(_NEAREST, 4, 0.25, 1.0)] if not apart else [0, 1]
        offset, weights = panels(edges, 6 if centres_m < 20 * width else 2)
        across_m = centres_m + width * np.append(-offset, offset)
        readers.append(slab.reader(np.hypot(along_m[:, None], across_m), np.tile(weights * (1 - offset), 2)))
    return sparse.vstack(readers, format="csr")


def _sphere(phase: Floats) -> Floats:
    """j1(u)/u."""
    u = np.maximum(phase, 1e-3)
    return (np.sin(u) - u * np.cos(u)) / u**3


class Coupling:
    """What those reactions share between frequencies. The current is even across a strip's width.

    `at_ends` is the share of <f_p f_q> that lies within `end_m` of either end.
    """

    def __init__(
        self, mesh: BoardMesh, width_m: float, end_m: float, basis: Basis, slab: Slab, highest_k: float
    ) -> None:
        self.basis, self._slab, self._strips = basis, slab, mesh.strips
        half_m = width_m / 2
        near_end, shares = panels([max(1 - end_m / half_m, 0), 1], basis.degree + 1)
        self.at_ends: Floats = basis.at(near_end).T * shares @ basis.at(near_end)
        half_phase_rad = highest_k * half_m * abs(mesh.permittivity) ** 0.5
        shift, weights = basis.shifts(0.01 * mesh.strip_width_m / half_m, half_phase_rad)
        self._along_m = shift * half_m
        scale = np.array([half_m, 1 / half_m])[:, None, None, None] * weights[:, None, None]
        # The blocks are symmetric, so only the pairs p ≤ q are worked out.
        rows, columns = np.triu_indices(basis.count)
        self._overlaps = np.ascontiguousarray((basis.overlaps(shift) * scale)[..., rows, columns])
        self._pairs, self._pair_of = len(rows), np.empty((basis.count, basis.count), dtype=np.intp)
        self._pair_of[rows, columns] = self._pair_of[columns, rows] = np.arange(self._pairs)
        self._point = _between_strips(slab, mesh, self._along_m)
        self._line = _between_strips(slab, mesh, np.zeros(1))

    def at(self, k: float, permittivity: complex) -> Reactions:
        strips = self._strips
        point, line = self._slab.tables(k, permittivity)
        kernels = (self._point @ point.view(float)).reshape(strips, -1, 2, 2).transpose(3, 0, 2, 1)
        real, imag = np.split(kernels.reshape(2 * strips, -1) @ self._overlaps.reshape(-1, self._pairs), 2)
        blocks = real + 1j * imag
        ring = np.concatenate([blocks, np.zeros_like(blocks[:1]), blocks[:0:-1]])
        phase = k * self._along_m
        visible = 2 * k / np.pi * _sphere(phase) @ self._overlaps[0]
        endless = self._line @ line
        return Reactions(
            spectrum=fft.fft(ring, axis=0).take(self._pair_of, axis=1),
            own=blocks[:, np.diag(self._pair_of)].T,
            endless=linalg.toeplitz(endless, endless),
            visible=visible[self._pair_of],
        )
