"""Line sources across the sample, seen by the horns at their true ranges."""

from typing import cast

import numpy as np
from scipy import special

from labmts.analysis.memo import remembered
from labmts.analysis.radar import HornPositions
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import wavenumber, width_exponent, width_factor

_MOST_POINTS = 64


@remembered
def near_kernel(horns: HornPositions, y_m: Floats, width_m: float) -> Complexes:
    """What each sample receives from a unit source at each y, as [frequency][angle][source].

    The two-way kernel exp(-jk(ρ1 + ρ2))/(ρ1ρ2), times the horns' patterns and the Fresnel factor across the
    width, over exp(-jk(R1 + R2))/(R1R2). At long range it tends to `far_kernel`.
    """
    k = wavenumber(horns.frequency_hz)[:, None]
    taper = np.zeros_like(k) if horns.beam_rad is None else horns.beam_rad[:, None] ** -2.0
    tx_m, rx_m, placement = horns.tx_m, horns.rx_m, horns.diagonal.astype(int)
    lit = _one_way(k, taper, tx_m, np.full(2, horns.tx_deg), y_m)
    lit *= width_factor(k, tx_m, rx_m, taper, width_m)[..., None]
    kernel = _one_way(k, taper, rx_m[:, placement], horns.angle_deg, y_m)
    kernel *= lit.take(placement, axis=1)
    return kernel


def _one_way(k: Floats, taper: Floats, range_m: Floats, angle_deg: Floats, y_m: Floats) -> Complexes:
    """(R/ρ) exp(jk(R - ρ)) exp(-taper tan²ψ), where R - ρ = (2Ry sin θ - y²)/(R + ρ).

    Most of an analysis is spent here. The phase is a few tens of radians, where single precision errs by
    1e-5 and is much quicker.
    """
    angle = np.radians(angle_deg)[:, None]
    k, taper, centre, nearer, across_2, y_2 = (
        _single(values)
        for values in (
            k[..., None],
            taper[..., None],
            range_m[..., None],
            y_m * np.sin(angle),
            (y_m * np.cos(angle)) ** 2,
            y_m**2,
        )
    )
    along_2 = np.square(centre - nearer)
    distance = np.sqrt(along_2 + across_2)
    size = centre / distance * np.exp(-taper * across_2 / along_2)
    return phasor(k * (2 * centre * nearer - y_2) / (centre + distance), size)


def _single(values: Floats) -> Floats:
    return cast(Floats, np.ascontiguousarray(values, dtype=np.float32))


def phasor(phase: Floats, size: Floats | float = 1.0) -> Complexes:
    """size exp(j phase), in single precision."""
    phase = _single(phase)
    field = np.empty(phase.shape, dtype=np.complex64)
    np.multiply(size, np.cos(phase), out=field.real)
    np.multiply(size, np.sin(phase), out=field.imag)
    return cast(Complexes, field)


def across_width(horns: HornPositions, width_m: float, lean_deg: float) -> Complexes:
    """The mean of the two-way kernel across the width of a leaning sample, as [frequency][angle]."""
    k, (x_m, weights) = wavenumber(horns.frequency_hz), _across(horns, width_m, lean_deg)
    upright = (two_way_profile(horns, x_m) * weights)[:, horns.diagonal.astype(int)]
    obliquity = np.cos(np.radians(horns.horn_angles_deg)).sum(axis=0)
    tipped = k[:, None, None] * np.outer(obliquity, x_m * np.sin(np.radians(lean_deg)))
    return np.sum(upright * np.cos(tipped), axis=2)


def _across(horns: HornPositions, width_m: float, lean_deg: float) -> tuple[Floats, Floats]:
    """Points over half the width, and the weights of a mean."""
    slope = width_m / min(horns.tx_m.min(), horns.rx_m.min()) + 2 * abs(np.radians(lean_deg))
    phase_rad = float(wavenumber(horns.frequency_hz[-1])) * slope * width_m / 2
    nodes, weights = np.polynomial.legendre.leggauss(min(6 + int(phase_rad / 2), _MOST_POINTS))
    return (nodes + 1) * width_m / 4, weights / 2


def two_way_profile(horns: HornPositions, x_m: Floats) -> Complexes:
    """The horns' curvature and taper at `x_m` along the strips, as [frequency][main, diagonal][x]."""
    k = wavenumber(horns.frequency_hz)[:, None]
    taper = 0.0 if horns.beam_rad is None else horns.beam_rad[:, None] ** -2.0
    return np.exp(-width_exponent(k, horns.tx_m, horns.rx_m, taper)[..., None] * x_m**2)


def far_kernel(frequency_hz: Floats, angle_deg: Floats, tx_deg: float, y_m: Floats) -> Complexes:
    """exp(jky(sin θ + sin θt)), as [frequency][angle][source]."""
    return phasor(wavenumber(frequency_hz)[:, None, None] * np.outer(_sines(angle_deg, tx_deg), y_m))


def _sines(angle_deg: Floats, tx_deg: float) -> Floats:
    return np.sin(np.radians(angle_deg)) + np.sin(np.radians(tx_deg))


def far_power(sources: Complexes, k: Floats, y_m: Floats, angle_deg: Floats, tx_deg: float) -> Floats:
    """|far_kernel · sources|², as [frequency][angle]. Evenly spaced sources make that a polynomial."""
    step = phasor(np.outer(k * (y_m[1] - y_m[0]), _sines(angle_deg, tx_deg)))
    size = np.abs(sources).max(axis=1, keepdims=True) + 1e-300
    field = np.zeros_like(step)
    for source in (sources / size).astype(np.complex64).T[::-1]:
        field *= step
        field += source[:, None]
    return (size * np.abs(field)) ** 2


def integral_row(sources: Complexes, k: Floats, y_m: Floats, tx_deg: float) -> Complexes:
    """The row r for which ∫|far_kernel · sources|² dθ over ±90° is r · sources, for evenly spaced sources.

    Each pair of them gives ∫exp(jk(y - y') sin θ) dθ = π J0(k(y - y')).
    """
    lit, index = np.exp(1j * np.outer(k, y_m * np.sin(np.radians(tx_deg)))), np.arange(len(y_m))
    pairs = (np.pi * special.j0(np.outer(k, y_m - y_m[0]))).take(np.abs(index[:, None] - index), axis=1)
    return lit * (pairs @ (lit * sources).conj()[..., None].view(float)).view(complex)[..., 0]
