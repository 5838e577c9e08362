"""Line sources across the sample, seen by the horns at their true ranges."""

import numpy as np

from labmts.analysis.radar import HornPositions
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import wavenumber, width_exponent, width_factor

_MOST_POINTS = 64


def near_kernel(horns: HornPositions, y_m: Floats, width_m: float) -> Complexes:
    """What each sample receives from a unit source at each y, as [frequency][angle][source].

    The two-way kernel exp(-jk(ρ1 + ρ2))/(ρ1ρ2), times the horns' patterns and the Fresnel factor across the
    width, over exp(-jk(R1 + R2))/(R1R2). At long range it tends to `far_kernel`.
    """
    k = wavenumber(horns.frequency_hz)[:, None]
    taper = np.zeros_like(k) if horns.beam_rad is None else horns.beam_rad[:, None] ** -2.0

    def one_way(range_m: Floats, angle_deg: Floats) -> Complexes:
        sine, cosine = np.sin(np.radians(angle_deg))[:, None], np.cos(np.radians(angle_deg))[:, None]
        across, centre = y_m * cosine, range_m[..., None]
        along = centre - y_m * sine
        distance = np.sqrt(along**2 + across**2)
        size = centre / distance * np.exp(-taper[..., None] * (across / along) ** 2)
        # The phase is a few tens of radians, where single precision errs by 1e-5 and is much quicker.
        phase = (k[..., None] * (centre - distance)).astype(np.float32)
        return size * (np.cos(phase) + 1j * np.sin(phase))

    tx_m, rx_m, placement = horns.tx_m, horns.rx_m, horns.diagonal.astype(int)
    lit = one_way(tx_m, np.full(2, horns.tx_deg)) * width_factor(k, tx_m, rx_m, taper, width_m)[..., None]
    return lit[:, placement] * one_way(rx_m[:, placement], horns.angle_deg)


def across_width(horns: HornPositions, width_m: float, lean_deg: float) -> Complexes:
    """The mean of the two-way kernel across the width of a leaning sample, as [frequency][angle]."""
    k, (x_m, weights) = wavenumber(horns.frequency_hz), _across(horns, width_m, lean_deg)
    upright = (two_way_profile(horns, x_m) * weights)[:, horns.diagonal.astype(int)]
    obliquity = np.cos(np.radians(horns.tx_deg)) + np.cos(np.radians(horns.angle_deg))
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
    path_m = np.outer(np.sin(np.radians(angle_deg)) + np.sin(np.radians(tx_deg)), y_m)
    phase = (wavenumber(frequency_hz)[:, None, None] * path_m).astype(np.float32)
    kernel = np.empty(phase.shape, dtype=complex)
    kernel.real, kernel.imag = np.cos(phase), np.sin(phase)
    return kernel
