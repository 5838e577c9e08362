"""The inverse of a block-Toeplitz matrix, in O(n²) time and O(n) memory."""

import numpy as np
from scipy import fft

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
        reflection = np.linalg.solve(pivot, mismatch)
        forward[1 : order + 1] -= (known @ reflection).reshape(order, size, size)[::-1]
        pivot -= mismatch @ reflection
    return forward, pivot


class ToeplitzInverse:
    """T⁻¹ for T[i][j] = blocks[|i - j|], with symmetric blocks, by the Gohberg-Semencul formula

        T⁻¹ = L(A) P⁻¹ L(A)ᵀ - L(B) P⁻¹ L(B)ᵀ,    B = [0, A[n-1], ..., A[1]],

    where L(·) is the lower triangular Toeplitz matrix with that first column, applied by FFT. The recursion
    needs no pivoting here: each leading part of T is a shorter board, which radiates and so is not singular.
    """

    def __init__(self, blocks: Complexes) -> None:
        self._count = len(blocks)
        forward, pivot = _levinson(blocks)
        backward = np.concatenate([np.zeros_like(forward[:1]), forward[:0:-1]])
        self._length = fft.next_fast_len(2 * self._count - 1)
        both = np.concatenate([forward, backward], axis=2)
        self._correlate = fft.ifft(both, self._length, axis=0, norm="forward").transpose(0, 2, 1).copy()
        self._convolve = fft.fft(both, self._length, axis=0) @ np.kron(np.diag([1, -1]), np.linalg.inv(pivot))

    def __matmul__(self, vectors: Complexes) -> Complexes:
        """`vectors` is [block][row in the block][vector]."""
        spectrum = self._correlate @ fft.fft(vectors, self._length, axis=0)
        middle = fft.ifft(spectrum, axis=0, overwrite_x=True)
        middle[self._count :] = 0
        spectrum = self._convolve @ fft.fft(middle, axis=0, overwrite_x=True)
        return fft.ifft(spectrum, axis=0, overwrite_x=True)[: self._count]
