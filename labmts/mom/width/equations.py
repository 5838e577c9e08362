"""The currents along strips that end at the board's edges.

The slab's Green's functions are those of an infinite substrate, so they give only the difference that the
ends make. With Z the finite board's two-dimensional matrix between strips, S the slab's reactions between the
basis functions f_p, and S∞ the slab's matrix for endless strips, Galerkin's method gives

    Σ_q (δ_pq (Z - S∞) + S_pq) a_q = <f_p u> V

for an incident field that varies as u(x). As the width grows, S_pq tends to δ_pq S∞, and the currents to the
two-dimensional ones. The part of Z - S∞ that is radiation from the board's edges acts only on currents that
can radiate, so that it feeds no wave that is bound to a strip.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, gmres

from labmts.model.arrays import Complexes, Floats
from labmts.mom.width.coupling import Coupling
from labmts.mom.width.ports import Ports

TAIL = 2e-3
"""The most of the currents' mean square that may lie in the basis' two highest orders."""

RESIDUAL = 1e-4
_MOST_ITERATIONS = 300


def mean_squares(orders: int) -> Floats:
    """<P_l²> over the width."""
    return 1 / (2 * np.arange(orders) + 1.0)


class Equations:
    """Those equations, at one frequency and for one parity. Currents are [strip][function].

    A function couples mostly to itself, so the inverses of the diagonal blocks precondition GMRES well.
    `end_load` is what each strip's load gains near its ends, and `edges` is the radiation of the board's
    edges.
    """

    def __init__(
        self, coupling: Coupling, k: float, permittivity: complex, ports: Ports, end_load: Complexes
    ) -> None:
        self.coupling, self.basis, self.end_load = coupling, coupling.basis, end_load
        self._loaded_ends = bool(end_load.any())
        self.slab = slab = coupling.at(k, permittivity)
        board = ports.impedance - slab.endless
        self.edges = board.real - ports.resistance.real + 0j
        self._local = board - self.edges
        # Single precision serves a preconditioner, and halves its cost.
        own, local, edges = (part.astype(np.complex64) for part in (slab.own, self._local, self.edges))
        strip = np.arange(len(board))
        blocks = np.diag(slab.visible).astype(np.float32)[:, None, None] * edges
        blocks += local
        blocks += own.take(np.abs(strip[:, None] - strip), axis=1)
        if self._loaded_ends:
            blocks[:, strip, strip] += np.outer(np.diag(coupling.at_ends), end_load)
        for block in blocks:  # symmetric, so its transpose is itself in the order that LAPACK wants
            block.T[:] = lapack.cgetri(*lapack.cgetrf(block.T, overwrite_a=True)[:2], overwrite_lu=True)[0]
        self._inverses = blocks

    def __matmul__(self, currents: Complexes) -> Complexes:
        field = self.slab @ currents + self._local @ currents + self.edges @ (currents @ self.slab.visible)
        if self._loaded_ends:
            field += self.end_load[:, None] * (currents @ self.coupling.at_ends)
        return field

    def solve(self, by_strip: Complexes, profile: Complexes) -> "Solution":
        """Under the drive `by_strip`, times the Legendre series `profile`."""
        legendre = self.basis.legendre
        lit = (profile * mean_squares(len(profile)))[: len(legendre)]
        drive = np.outer(by_strip, lit @ legendre[: len(lit)])

        def precondition(flat: Complexes) -> Complexes:
            by_function = flat.reshape(drive.shape).T.astype(np.complex64, order="C")
            return (self._inverses @ by_function[..., None])[..., 0].T.astype(complex)

        system = LinearOperator(
            (drive.size, drive.size), lambda flat: (self @ precondition(flat)).ravel(), dtype=complex
        )
        answer, failed = gmres(system, drive.ravel(), rtol=RESIDUAL, restart=_MOST_ITERATIONS // 2, maxiter=2)
        weights = precondition(answer)
        return Solution(self, weights, weights @ legendre.T, not failed)


@dataclass(frozen=True, eq=False)
class Solution:
    """One parity's currents: `weights` on the basis, and `along` as a Legendre series, [strip][order].

    `settled` says that the iteration met its tolerance.
    """

    equations: Equations
    weights: Complexes
    along: Complexes
    settled: bool

    @property
    def resolved(self) -> bool:
        by_order = np.sum(np.abs(self.along) ** 2, axis=0) * mean_squares(self.along.shape[1])
        return bool(by_order[-3:].sum() <= TAIL * by_order.sum())

    def at_ends(self, weights: Complexes) -> Complexes:
        """The product of these currents and others over each strip's loaded ends, as part of a mean."""
        return np.sum(self.weights @ self.equations.coupling.at_ends * weights, axis=1)
