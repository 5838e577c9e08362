"""The quasi-static circuit of a wire with a printed capacitor in every period.

The wire runs along x and is cut into I-shaped pieces: a stem, and at each end a plate that faces the
next piece across the gap. One piece of thin, perfect copper is solved for its charge in a uniform static
field, and then for the current of least magnetic energy that brings that charge. Both are Galerkin
problems in the spectral domain of the grounded slab, on a quarter of the piece. Thick copper acts as thin
copper whose edges stand a little further out.
"""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.constants import epsilon_0, mu_0

from labmts.model.arrays import Floats
from labmts.model.board.printed_wire import Departure, Host, Wire
from labmts.model.errors import InputError

_ETCH_STEP = 0.1  # of the finest feature
_THIN_UM = 1e-9  # as good as none, and the logarithm of a far thinner one would overflow
_FINEST, _FINEST_RESOLVED, _WIDEST = 0.001, 0.007, 3.5  # in periods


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


def edge_growth_mm(copper_mm: float, reach_mm: float, permittivity: float) -> float:
    """How much further out a thin edge must stand to hold the charge of a thick one.

    In air, a conformal map gives (t/2π)(1 + ln(4πa/t)) to first order in t, where the length a, `reach_mm`,
    is set by the edges nearby. On a substrate the side wall stands in the air, which holds 1/(εr + 1) of the
    field. The substrate also holds the potential in the gap to that of thin copper, which adds up to 0.6 to
    the logarithm; that constant is fitted to a two-dimensional solution of one slot. Wheeler's 1.1 t,
    added to a, is the next order.
    """
    reach_mm = (reach_mm + 1.1 * copper_mm) * math.exp(1 + 0.6 * (permittivity - 1) / (permittivity + 1))
    return copper_mm / (np.pi * (permittivity + 1)) * math.log1p(4 * np.pi * reach_mm / copper_mm)


def thin_equivalent(
    width_mm: float, gap_mm: float, wire: Wire, copper_um: float, permittivity: float
) -> tuple[float, float, Wire]:
    """The width, gap and wire of thin copper with the same capacitance, or for εr = 1 the same inductance."""
    if copper_um < _THIN_UM:
        return width_mm, gap_mm, wire
    plate, span = wire.plate_mm, wire.plate_mm + gap_mm
    face, back, stem = (
        edge_growth_mm(copper_um / 1e3, reach_mm, permittivity)
        for reach_mm in (plate * gap_mm / span, plate * (plate + span) / span, wire.wire_mm)
    )
    return (
        width_mm + 2 * back,
        gap_mm - 2 * face,
        Wire(wire.period_mm, wire.wire_mm + 2 * stem, plate + face + back),
    )


@lru_cache(maxsize=4096)
def sheet_circuit(
    width_mm: float, gap_mm: float, wire: Wire, host: Host, fineness: int = 1
) -> tuple[float, float]:
    """C in farads and L in henries, such that the homogenised strip has Z = 1/(jωC) + jωL."""
    thin, on_plate = replace(host, copper_um=0.0, loss_tangent=0.0), _plate_panels(gap_mm, wire)
    (farads, _), (_, henries) = (
        _thin_circuit(*thin_equivalent(width_mm, gap_mm, wire, host.copper_um, er), thin, on_plate, fineness)
        for er in (host.permittivity, 1.0)
    )
    return farads, henries


def departed_circuit(
    width_mm: float, gap_mm: float, wire: Wire, host: Host, departure: Departure
) -> tuple[float, float]:
    """`sheet_circuit` of a finished board, by interpolation between a few solutions that are kept.

    ln C and L are parabolas in the etch, piece by piece. C and L are straight lines in the permittivity.
    """
    farads, henries = nominal = sheet_circuit(width_mm, gap_mm, wire, host)
    if departure.etch_um:
        step_um = 1e3 * _ETCH_STEP * min(gap_mm, wire.wire_mm, wire.plate_mm)
        middle = 2 * round(departure.etch_um / step_um / 2 * (1 - 1e-9))
        u = departure.etch_um / step_um - middle
        weights = np.array([u * (u - 1) / 2, 1 - u * u, u * (u + 1) / 2])
        nodes = np.array(
            [
                sheet_circuit(width_mm - etch_um / 500, gap_mm + etch_um / 500, wire.etched(etch_um), host)
                for etch_um in (step_um * (middle + node) for node in (-1, 0, 1))
            ]
        )
        farads, henries = math.exp(weights @ np.log(nodes[:, 0])), float(weights @ nodes[:, 1])
    if departure.permittivity:
        step = 0.02 * host.permittivity
        denser = sheet_circuit(width_mm, gap_mm, wire, replace(host, permittivity=host.permittivity + step))
        farads *= 1 + (denser[0] / nominal[0] - 1) * departure.permittivity / step
        henries += (denser[1] - nominal[1]) * departure.permittivity / step
    return farads, henries


def _plate_panels(gap_mm: float, wire: Wire) -> int:
    return round(8 * min(max(wire.plate_mm / gap_mm, 1), 9) ** 0.5)


@lru_cache(maxsize=4096)
def _thin_circuit(
    width_mm: float, gap_mm: float, wire: Wire, host: Host, on_plate: int, fineness: int
) -> tuple[float, float]:
    """C and L of copper that has no thickness.

    With p the dipole moment of a piece in a field E, the wire's mean current is jωp/Λ, so that
    C = p/(EΛw) for a strip of width w. L is w times the wire's inductance per metre less that of the
    strip, which the predictor counts by itself. It includes the ω² term of the scalar potential.
    """
    stem_mm = wire.period_mm - gap_mm - 2 * wire.plate_mm
    finest_mm = min(gap_mm, wire.plate_mm, wire.wire_mm, (width_mm - wire.wire_mm) / 2)
    too_wide = max(width_mm, host.strip_width_mm) > _WIDEST * wire.period_mm
    if stem_mm <= 0 or finest_mm < _FINEST * wire.period_mm or too_wide:
        raise InputError(
            "The quasi-static estimate cannot solve this cell: with the copper's thickness and its etch, a "
            "part all but vanishes or is far larger than the period. Check [fabrication], whose sizes are in "
            "µm, and the cell's wire_mm, plate_mm and period_mm."
        )
    period, height, strip = wire.period_mm * 1e-3, host.thickness_mm * 1e-3, host.strip_width_mm * 1e-3
    tip, half_wire, half_width = (period - gap_mm * 1e-3) / 2, wire.wire_mm * 5e-4, width_mm * 5e-4
    stem = _graded(0, tip - wire.plate_mm * 1e-3, 9 * fineness, both_ends=False)
    core = _graded(0, half_wire, 4 * fineness, both_ends=False)
    x = np.concatenate([[0], stem, _graded(stem[-1], tip, on_plate * fineness, both_ends=True)])
    y = np.concatenate([[0], core, _graded(half_wire, half_width, 8 * fineness, both_ends=True)])
    copper = np.logical_or.outer(np.arange(len(x) - 1) >= len(stem), np.arange(len(y) - 1) < len(core))

    highest = 50e3 * fineness / max(finest_mm, _FINEST_RESOLVED * wire.period_mm)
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
