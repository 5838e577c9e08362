"""The inverse of a block-Toeplitz matrix, in O(n²) time and O(n) memory."""

import numpy as np
from scipy import fft
from scipy.linalg import lapack

from labmts.model.arrays import Complexes


def _levinson(blocks: Complexes) -> tuple[Complexes, Complexes]:
    """A and P such that T A = [P, 0, ..., 0] and A[0] = I.

    T equals its own mirror image, so the backward solution is A reversed and one recursion serves.
    """
    count, size, _ = blocks.shape
    descending = np.ascontiguousarray(blocks[::-1]).reshape(-1, size)
    forward = np.zeros_like(blocks)
    forward[0] = np.eye(size)
    rows = forward.reshape(-1, size)
    pivot = blocks[0].copy()
    for order in range(1, count):
        known = rows[: order * size]
        mismatch = descending[-(order + 1) * size : -size].T @ known
        reflection = lapack.zgesv(pivot, mismatch)[2]
        forward[1 : order + 1] -= (known @ reflection).reshape(order, size, size)[::-1]
        pivot -= mismatch @ reflection
    return forward, pivot


class ToeplitzInverse:
    """T⁻¹ for T[i][j] = blocks[|i - j|], with symmetric blocks, by the circulant Gohberg-Semencul formula

        2 T⁻¹ = C(A) P⁻¹ S(A)ᵀ - C(B₊) P⁻¹ S(B₋)ᵀ,    B± = [±I, A[n-1], ..., A[1]],

    where C(·) and S(·) are the circulant and skew-circulant matrices with that first column, applied by FFT.
    The recursion needs no pivoting here: each leading part of T is a shorter board, which radiates and so is
    not singular.
    """

    def __init__(self, blocks: Complexes) -> None:
        count, size, _ = blocks.shape
        forward, pivot = _levinson(blocks)
        both = np.concatenate([forward, np.roll(forward[::-1], 1, axis=0)], axis=2)
        self._circulant = fft.fft(both, axis=0) @ np.kron(np.diag([0.5, -0.5]), np.linalg.inv(pivot))
        both[0, :, size:] *= -1
        self._twist = np.exp(1j * np.pi * np.arange(count) / count)[:, None, None]
        self._skew = fft.ifft(both / self._twist, axis=0, norm="forward").transpose(0, 2, 1).copy()

    def __matmul__(self, vectors: Complexes) -> Complexes:
        """`vectors` is [block][row in the block][vector]."""
        spectrum = self._skew @ fft.fft(vectors * self._twist, axis=0, overwrite_x=True)
        middle = fft.ifft(spectrum, axis=0, overwrite_x=True)
        middle *= self._twist.conj()
        spectrum = self._circulant @ fft.fft(middle, axis=0, overwrite_x=True)
        return fft.ifft(spectrum, axis=0, overwrite_x=True)
