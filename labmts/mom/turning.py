"""A board that turns between fixed horns.

Each angle has its own incident field, and so its own currents. But S21 is periodic in the angle, and a board
that reaches r from the axis gives it no harmonic much above 2kr. So one set of even angles gives every other.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.mom.sources import chebyshev_terms
from labmts.mom.width.ports import Ports
from labmts.mom.width.strips import FiniteStrips

_HARMONIC_TOLERANCE = 1e-4
_RANK_TOLERANCE = 3e-3  # of what the strips' ends add, which is itself a small part of the echo


@dataclass(frozen=True, eq=False)
class TurnedBoard:
    """`around` is S21 at `angles_around_deg`, as [frequency][angle]."""

    around: Complexes

    def s21(self, angle_deg: ArrayLike) -> Complexes:
        """[frequency][angle], with the horns' bisector at each of `angle_deg`."""
        count = self.around.shape[1]
        waves = np.exp(1j * np.outer(np.fft.fftfreq(count, 1 / count), np.radians(angle_deg)))
        return np.asarray(self.around @ np.fft.fft(waves, axis=0) / count, dtype=complex)


def angles_around_deg(k: float, reach_m: float) -> Floats:
    return np.linspace(0, 360, 2 * chebyshev_terms(2 * k * reach_m, _HARMONIC_TOLERANCE) + 1, endpoint=False)


def _span(rows: Complexes) -> Complexes:
    """Orthonormal columns Q, as few as will do, such that `rows` ≈ Q Qᴴ `rows`."""
    left, sizes, _ = np.linalg.svd(rows, full_matrices=False)
    return np.asarray(left[:, sizes >= _RANK_TOLERANCE * sizes[0]], dtype=complex)


def changes_by_ends(
    strips: FiniteStrips, index: int, ports: Ports, incident: Complexes, profiles: Complexes, leaning: bool
) -> Complexes:
    """As `FiniteStrips.changes`, for many fields. Only the few that span them all are solved."""
    drives, shapes = _span(incident.T @ ports.radiators), _span(profiles)
    mixes = np.repeat(drives.conj(), shapes.shape[1], axis=1)
    mixed_profiles = np.tile(shapes.conj().T @ profiles, (drives.shape[1], 1))
    solved = strips.changes(index, ports.under(mixes), incident @ mixes, mixed_profiles, leaning)
    weights = (drives[:, :, None] * shapes[:, None]).reshape(len(drives), -1)
    return np.asarray(np.tensordot(weights, solved, 1), dtype=complex)
