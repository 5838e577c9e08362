"""The field of a horn at finite range, over a board or at the other horn.

A horn's field is a spherical wave from its phase centre, times a pattern in each of two planes. Over a
board that is small beside its range, that is a field on the cross-section times a profile along the strips.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from labmts.model.arrays import Complexes, Floats
from labmts.model.link import AperturePlane, HornAperture, Link
from labmts.mom.sources import SourceGrid
from labmts.mom.width.quadrature import gauss

_APERTURE_POINTS = 32


def _turn(phase_rad: Floats) -> Complexes:
    """exp(j phase). Single precision holds these small phases to about 1e-6 rad, and is much quicker."""
    single = phase_rad.astype(np.float32, copy=False)
    turned = np.empty(single.shape, dtype=complex)
    turned.real, turned.imag = np.cos(single), np.sin(single)
    return turned


def _illumination(plane: AperturePlane, k: Floats) -> tuple[Floats, Complexes]:
    """Points across the aperture, and its field times their weights, which sum to 1: [frequency][point]."""
    nodes, weights = gauss(_APERTURE_POINTS)
    t_m = plane.size_m[:, None] / 2 * nodes
    taper = np.cos(np.pi * nodes / 2) if plane.cosine else 1.0
    field = weights * taper * _turn(-k[:, None] * t_m**2 / (2 * plane.apex_m))
    return t_m, field / field.sum(axis=1, keepdims=True)


def _pattern(plane: AperturePlane, k: Floats, ahead_m: Floats, range_m: Floats, off_m: Floats) -> Complexes:
    """Fresnel's integral over the aperture, `off_m` from the axis at `range_m` from the phase centre.

    It is relative to the spherical wave, as [frequency][point], and tends to 1 far away on the axis.
    """
    half = slice(_APERTURE_POINTS // 2)
    t_m, field = (part[:, half] for part in _illumination(plane, k))
    from_mouth_m = range_m - ahead_m[:, None]
    slant_m = np.hypot(off_m, from_mouth_m)
    focus = 2 * field * _turn(-k[:, None] * t_m**2 / (2 * from_mouth_m.mean(axis=1, keepdims=True)))
    ripple = np.cos(
        (k[:, None] * off_m / slant_m).astype(np.float32)[..., None] * t_m.astype(np.float32)[:, None]
    )
    parts = ripple @ np.stack([focus.real, focus.imag], axis=2).astype(np.float32)
    lag_m = off_m**2 * (1 / (slant_m + from_mouth_m) - 1 / (np.hypot(off_m, range_m) + range_m))
    obliquity = (1 + from_mouth_m / slant_m) / 2
    scale = obliquity * np.sqrt(range_m / from_mouth_m) * _turn(-k[:, None] * lag_m)
    return scale * (parts[..., 0] + 1j * parts[..., 1])


def on_cross_section(
    grid: SourceGrid, k: Floats, link: Link, angle_deg: ArrayLike, range_m: Floats
) -> Complexes:
    """The field times R exp(+jkR) on the grid, as [frequency][source], or at one frequency [angle][source].

    Taking out the range leaves a small phase, ρ - R = (r² - 2R·towards)/(ρ + R), without cancellation.
    """
    y_m, z_m = grid.points_m
    y_m, z_m = y_m + link.offset_y_m, z_m + link.offset_z_m
    angle: Any = np.radians(angle_deg).reshape(-1, 1)
    sine, cosine = np.sin(angle), np.cos(angle)
    single = np.float32
    towards, across = (y_m * sine + z_m * cosine).astype(single), (y_m * cosine - z_m * sine).astype(single)
    distance_m = np.broadcast_to(range_m, k.shape).astype(single)[:, None]
    ahead = distance_m - towards
    path = np.sqrt(ahead**2 + across**2)
    field = _turn((across**2 / (path + ahead) - towards) * -k.astype(single)[:, None])
    amplitude = distance_m / path
    if link.aperture:
        middle = slice(grid.through // 2, None, grid.through)
        pattern = _pattern(
            link.aperture.h_plane, k, link.aperture.ahead_m, ahead[:, middle], across[:, middle]
        )
        field *= np.repeat(pattern, grid.through, axis=1)
    elif link.beam_rad is not None:
        beam_rad = np.broadcast_to(link.beam_rad, k.shape).astype(single)[:, None]
        amplitude *= np.exp(-((np.arctan(across / ahead) / beam_rad) ** 2))
    return field * amplitude


def along_strips(x_m: Floats, k: Floats, link: Link, range_m: Floats) -> Complexes:
    """The profile on an upright board, as [frequency][x]."""
    distance_m = np.broadcast_to(range_m, k.shape)[:, None]
    profile = np.exp(-0.5j * k[:, None] * x_m**2 / distance_m)
    if link.aperture:
        return profile * _pattern(link.aperture.e_plane, k, link.aperture.ahead_m, distance_m, x_m)
    if link.beam_rad is not None:
        return profile * np.exp(-((x_m / distance_m / np.broadcast_to(link.beam_rad, k.shape)[:, None]) ** 2))
    return profile


def tilt(x_m: Floats, k: Floats, link: Link, angle_deg: ArrayLike) -> Complexes:
    """What the lean adds to that profile, for a horn at `angle_deg`, or at one frequency for several."""
    nearer_m = x_m * math.sin(math.radians(link.lean_deg))
    return np.exp(1j * np.outer(k * np.cos(np.radians(angle_deg)), nearer_m))


def profile_phase_rad(width_m: float, k: Floats, link: Link) -> float:
    """A bound on how fast either horn's profile turns, in radians for half the width."""
    range_m = np.minimum(link.tx_range_m, link.rx_range_m)
    slope = width_m / 2 / range_m + abs(math.radians(link.lean_deg))
    if link.aperture:
        slope = slope + link.aperture.e_plane.size_m / 2 / range_m
    elif link.beam_rad is not None:
        slope = slope + 4 / (k * link.beam_rad * range_m)
    return float(np.max(k * slope)) * width_m / 2


def face_to_face(aperture: HornAperture, k: Floats, range_m: Floats) -> Complexes:
    """The coupling of two such horns, `range_m` between phase centres, over that of Friis's equation."""
    between_m = (range_m - 2 * aperture.ahead_m)[:, None, None]
    coupling = (range_m / between_m[:, 0, 0]).astype(complex)
    for plane in (aperture.e_plane, aperture.h_plane):
        t_m, field = _illumination(plane, k)
        spread = _turn(-k[:, None, None] * (t_m[:, :, None] - t_m[:, None]) ** 2 / (2 * between_m))
        coupling *= (field[:, None] @ spread @ field[..., None])[:, 0, 0]
    return coupling
