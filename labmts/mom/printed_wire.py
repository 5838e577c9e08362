"""The quasi-static circuit of a wire with a printed capacitor in every period.

The wire runs along x and is cut into I-shaped pieces: a stem, and at each end a plate that faces the
next piece across the gap. The copper is thin and perfect. One piece is solved for its charge in a
uniform static field, and then for the current of least magnetic energy that brings that charge. Both
are Galerkin problems in the spectral domain of the grounded slab, on a quarter of the piece.
"""

from functools import lru_cache

import numpy as np
from scipy.constants import epsilon_0, mu_0

from labmts.model.arrays import Floats
from labmts.model.board.printed_wire import Host, Wire


def _graded(start: float, stop: float, count: int, *, both_ends: bool) -> Floats:
    """The far edges of `count` panels, which narrow towards the copper's edge, where charge gathers."""
    step = np.arange(1, count + 1) / count
    share = (1 - np.cos(np.pi * step)) / 2 if both_ends else np.sin(np.pi * step / 2)
    return start + (stop - start) * share


def _pulses(edges: Floats, k: Floats, *, odd: bool) -> Floats:
    """Spectra, as [panel][k], of a unit charge on each panel with its mirror image."""
    phase = np.outer((edges[1:] + edges[:-1]) / 2, k)
    return 2 * (np.sin(phase) if odd else np.cos(phase)) * np.sinc(np.outer(np.diff(edges), k) / (2 * np.pi))


def _rooftops(pulses: Floats, k: Floats) -> Floats:
    """Spectra of the unit currents that enter each panel from the one before: the charge's integral."""
    return np.diff(pulses, axis=0, prepend=0) / k


def _reactions(along: Floats, across: Floats, kernel: Floats) -> Floats:
    """Σ kernel(kx, ky) f(kx, ky) g(kx, ky) for all products f, g of an `along` and an `across` function."""
    rows, columns = len(along), len(across)
    pairs_along = (along[:, None] * along).reshape(rows**2, -1)
    pairs_across = (across[:, None] * across).reshape(columns**2, -1)
    sums = (pairs_along @ (kernel @ pairs_across.T)).reshape(rows, rows, columns, columns)
    return sums.transpose(0, 2, 1, 3).reshape(rows * columns, -1)


@lru_cache(maxsize=512)
def sheet_circuit(
    width_mm: float, gap_mm: float, wire: Wire, host: Host, fineness: int = 1
) -> tuple[float, float]:
    """C in farads and L in henries, such that the homogenised strip has Z = 1/(jωC) + jωL.

    With p the dipole moment of a piece in a field E, the wire's mean current is jωp/Λ, so that
    C = p/(EΛw) for a strip of width w. L is w times the wire's inductance per metre less that of the
    strip, which the predictor counts by itself. It includes the ω² term of the scalar potential.
    """
    period, height, strip = wire.period_mm * 1e-3, host.thickness_mm * 1e-3, host.strip_width_mm * 1e-3
    tip, half_wire, half_width = (period - gap_mm * 1e-3) / 2, wire.wire_mm * 5e-4, width_mm * 5e-4
    stem = _graded(0, tip - wire.plate_mm * 1e-3, 9 * fineness, both_ends=False)
    core = _graded(0, half_wire, 4 * fineness, both_ends=False)
    on_plate = round(8 * np.clip(wire.plate_mm / gap_mm, 1, 9) ** 0.5)
    x = np.concatenate([[0], stem, _graded(stem[-1], tip, on_plate * fineness, both_ends=True)])
    y = np.concatenate([[0], core, _graded(half_wire, half_width, 8 * fineness, both_ends=True)])
    copper = np.logical_or.outer(np.arange(len(x) - 1) >= len(stem), np.arange(len(y) - 1) < len(core))

    highest = 50e3 * fineness / min(gap_mm, wire.plate_mm, wire.wire_mm, (width_mm - wire.wire_mm) / 2)
    step = np.pi / (period + half_width + strip)
    kx = np.arange(0, highest, 2 * np.pi / period)
    kx[0] = 1e-6 * kx[1]  # the mean along the wire, as a limit
    ky = np.arange(step / 2, highest, step)
    weight = np.where(np.arange(len(kx)) == 0, 1, 2)[:, None] * step / (np.pi * period)
    k = np.hypot.outer(kx, ky)
    image, er = np.exp(-2 * k * height), host.permittivity
    electric = weight / (epsilon_0 * k * (1 + er / np.tanh(k * height)))
    magnetic = weight * mu_0 * (1 - image) / (2 * k)
    retarded = weight * mu_0 * er / (1 + er) ** 2 * (1 - image * (1 + 2 * k * height)) / k**3

    along, across = _pulses(x, kx, odd=True), _pulses(y, ky, odd=False)
    panels = np.ix_(copper.ravel(), copper.ravel())
    arm = np.repeat(2 * (x[1:] + x[:-1]), len(y) - 1)[copper.ravel()]
    charge = np.linalg.solve(_reactions(along, across, electric)[panels], arm)
    dipole = arm @ charge

    conductance = np.zeros((len(charge), len(charge)))
    for axis, shapes in enumerate([(_rooftops(along, kx), across), (along, _rooftops(across, ky))]):
        before = np.insert(np.delete(copper, -1, axis), 0, axis == 0, axis)  # no current crosses y = 0
        branches = (copper & before).ravel()
        unit = np.eye(copper.size).reshape(*copper.shape, -1)
        gathered = -np.diff(unit, axis=axis, append=0).reshape(copper.size, -1)
        incidence = gathered[np.ix_(copper.ravel(), branches)]
        inductance = _reactions(*shapes, magnetic)[np.ix_(branches, branches)]
        conductance += incidence @ np.linalg.solve(inductance, incidence.T)
    energy = charge @ np.linalg.solve(conductance, charge)
    energy -= charge @ _reactions(along, across, retarded)[panels] @ charge

    strip_h_m = period * magnetic[0] @ np.sinc(ky * strip / (2 * np.pi)) ** 2
    return float(dipole / (period * strip)), float(strip * (energy * period / dipole**2 - strip_h_m))
