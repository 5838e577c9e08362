"""A board's copper, reduced to one terminal on each strip: its mean current.

The result has the form of `mom.reduction.Reduced`, with one segment a strip, so that all that solves a board
of homogenised strips solves this too. The strips' mean currents meet the finite ground and substrate through
a row of nodes on the board's face. What varies too quickly for those nodes acts between near pieces directly.
"""

import math
from dataclasses import dataclass, fields, replace
from functools import lru_cache

import numpy as np
from scipy import linalg, sparse

from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import wavenumber
from labmts.mom.copper import kernels
from labmts.mom.copper.kernels import FIRST_HARMONIC, SPREADS, Stack
from labmts.mom.copper.piece import Shape, mutual, solved
from labmts.mom.kernel import hankel0, segment_weight
from labmts.mom.mesh import BoardMesh
from labmts.mom.progress import Progress, counter
from labmts.mom.reduction import Reduction
from labmts.mom.sources import SourceGrid
from labmts.mom.width.quadrature import gauss

_STENCIL = 8
_NEAR_NODES = 1.5
_KEPT, _KEPT_SIZE = 32, 800


@dataclass(frozen=True, kw_only=True)
class CopperMesh(BoardMesh):
    """A board whose strips are `shapes`. The strips' width only scales their series impedance."""

    period_m: float
    copper_m: float
    shapes: tuple[Shape, ...]

    @property
    def stack(self) -> Stack:
        return Stack(self.permittivity.real, self.thickness_m / self.period_m, self.copper_m / self.period_m)

    @property
    def face(self) -> BoardMesh:
        """The backing under a row of nodes, each a strip of one segment."""
        nodes = self.columns * math.ceil(max(2 * self.column_m / self.period_m, _STENCIL / self.columns))
        board = BoardMesh(**{field.name: getattr(self, field.name) for field in fields(BoardMesh)})
        return replace(board, strips=nodes, strip_width_m=self.length_m / nodes)

    @property
    def largest(self) -> BoardMesh:
        """A mesh that costs as much as this one."""
        return replace(self.face, strips=max(self.face.strips, self.strips * self.shapes[0].modes))

    def warnings(self, highest_hz: float) -> tuple[str, ...]:
        return tuple(text for text in super().warnings(highest_hz) if "cells_per_strip" not in text)

    def prepare(self, progress: Progress | None) -> None:
        """Solve each distinct piece, which `solved` then keeps."""
        distinct = set(self.shapes)
        tick = counter(progress, "Meshing the capacitors", len(distinct))
        for shape in distinct:
            solved(shape, self.stack)
            tick()

    def capacitor_loss_ohm(self, frequency_hz: Floats) -> Floats:
        """The substrate's loss in every harmonic but the mean, as a sheet resistance: [frequency][strip]."""
        stack, k = self.stack, wavenumber(frequency_hz)
        loss_ohm = np.zeros((len(k), len(self.shapes)))
        if loss_tangent := -self.permittivity.imag / self.permittivity.real:
            own = np.array([solved(shape, stack)[1] for shape in self.shapes])
            for index, each in enumerate(k * self.period_m):
                weights = np.array([*stack.harmonics(each, loss_tangent).reshape(2, -1), stack.nearby])
                admittance = np.linalg.inv(1j * np.tensordot(own, weights, ((1, 2), (0, 1))))
                loss_ohm[index] = (1 / admittance[:, 0, 0]).real
        return loss_ohm * segment_weight(k, self.strip_width_m)[:, None]


def _through_face(face: BoardMesh, grid: SourceGrid, period_m: float, k: float) -> Complexes:
    """The reduced matrix of the nodes, without the part of their own field that acts directly."""
    matrix, nodes = Reduction(face, grid).matrix(k), face.strips
    spacing = face.segment_m / period_m
    distance = spacing * np.maximum(np.arange(nodes), 0.01)
    near = kernels.gaussian(distance[:, None], SPREADS) @ kernels.near_weights(
        k * period_m, _NEAR_NODES * spacing
    )
    column = -1j * near
    column[0] += hankel0(k * period_m * distance[:1])[0] - face.metal_strips(k).diagonal[0]
    matrix[:nodes, :nodes] += linalg.toeplitz(column, column)
    return matrix


_kept_through_face = lru_cache(maxsize=_KEPT)(_through_face)


def _on_nodes(edges: Floats, centre: float, spacing: float, count: int) -> Floats:
    """A unit current on each panel, shared among the nodes by Lagrange's interpolation: [panel][node]."""
    points, weights = gauss(3)
    y = edges[:-1, None] + np.outer(np.diff(edges), points + 1) / 2
    place = (centre + y) / spacing + (count - 1) / 2
    first = np.clip(np.ceil(place - _STENCIL / 2), 0, count - _STENCIL).astype(int)
    stencil = np.arange(_STENCIL)
    others = np.array([np.delete(stencil, node) for node in stencil])
    shares = np.prod(((place - first)[..., None, None] - others) / (stencil[:, None] - others), axis=-1)
    by_panel = np.zeros((len(y), count))
    panel = np.arange(len(y))[:, None, None]
    np.add.at(by_panel, (panel, first[..., None] + stencil), shares * weights[:, None] / 2)
    return by_panel


class CopperReduction:
    """What the reduction of one board's copper shares between frequencies."""

    def __init__(self, mesh: CopperMesh, grid: SourceGrid) -> None:
        self.mesh, self.grid, self._face = mesh, grid, mesh.face
        self._spacing, self._pitch = (
            self._face.segment_m / mesh.period_m,
            mesh.length_m / mesh.strips / mesh.period_m,
        )
        self._modes, own = zip(*(solved(shape, mesh.stack) for shape in mesh.shapes), strict=True)
        self._reactions = {0: np.array(own)}
        shared = [
            modes.mean @ _on_nodes(modes.y, y_m / mesh.period_m, self._spacing, self._face.strips)
            for modes, y_m in zip(self._modes, mesh.strip_y_m, strict=True)
        ]
        self._on_nodes = sparse.csr_array(np.stack(shared, axis=1).reshape(-1, self._face.strips))

    def _neighbours(self, apart: int) -> Floats:
        """The reactions of each strip with the one `apart` further on."""
        if apart not in self._reactions:
            pairs = zip(self._modes, self._modes[apart:], strict=False)
            self._reactions[apart] = np.array([mutual(*pair, apart * self._pitch) for pair in pairs])
        return self._reactions[apart]

    def _direct(self, k: float) -> Floats:
        """The reactance between near pieces. Every strip's first mode comes first, then every second."""
        mesh, stack, k = self.mesh, self.mesh.stack, k * self.mesh.period_m
        near = _NEAR_NODES * self._spacing
        weights = np.append(stack.harmonics(k), kernels.near_weights(k, near) + stack.thickening)
        decay = math.sqrt(FIRST_HARMONIC**2 - stack.permittivity * k**2)
        reach = max(7 / decay, 6 * near) + max(shape.width for shape in mesh.shapes)
        count = len(self._modes[0].along)
        matrix = np.zeros((count, mesh.strips, count, mesh.strips))
        for apart in range(min(int(reach / self._pitch) + 1, mesh.strips)):
            strip = np.arange(mesh.strips - apart)
            blocks = (weights @ self._neighbours(apart).reshape(len(strip), len(weights), -1)).reshape(
                -1, count, count
            )
            matrix[:, strip, :, strip + apart] = blocks
            matrix[:, strip + apart, :, strip] = blocks.swapaxes(1, 2)
        return matrix.reshape(count * mesh.strips, -1)

    def _between_nodes(self, k: float) -> Complexes:
        through = _kept_through_face if self._face.strips + self.grid.size <= _KEPT_SIZE else _through_face
        return through(self._face, self.grid, self.mesh.period_m, float(k))

    def uniform_strip(self, k: float) -> complex:
        """The reaction with itself of a thin strip with a uniform current, alone at the board's middle."""
        period_m, nodes = self.mesh.period_m, self._face.strips
        edges = np.linspace(-0.5, 0.5, 9) * self.mesh.strip_width_m / period_m
        shared = _on_nodes(edges, 0.0, self._spacing, nodes).mean(axis=0)
        near = kernels.near_weights(k * period_m, _NEAR_NODES * self._spacing)
        direct = near @ kernels.across(edges, edges, SPREADS)[0].mean(axis=(1, 2))
        return complex(shared @ self._between_nodes(k)[:nodes, :nodes] @ shared + 1j * direct)

    def matrix(self, k: float) -> Complexes:
        """Every mode but each strip's first is eliminated. None of those resonates with the board."""
        nodes, strips = self._face.strips, self.mesh.strips
        face = self._between_nodes(k)
        rows = self._on_nodes @ face[:nodes]
        own, coupling = self._on_nodes @ rows[:, :nodes].T, rows[:, nodes:]
        own.imag += self._direct(k)
        kept = np.block(
            [[own[:strips, :strips], coupling[:strips]], [coupling[:strips].T, face[nodes:, nodes:]]]
        )
        to_kept = np.hstack([own[strips:, :strips], coupling[strips:]])
        factors = linalg.lu_factor(own[strips:, strips:].T, check_finite=False)
        return kept - to_kept.T @ linalg.lu_solve(factors, to_kept, check_finite=False)
