"""Constants and definitions that the measurement and the predictor must agree on.

Time dependence is exp(+jωt). Angles are from the normal, positive towards +y; `tx_deg` is where the
transmitter stands, so the specular beam leaves at -tx_deg.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from labmts.model.arrays import Bools, Complexes, Floats

SPEED_OF_LIGHT_M_S = 299_792_458.0
FREE_SPACE_IMPEDANCE_OHM = 376.730313668
NEPER_DB = 20 / np.log(10)
_GAP_IN_STEPS, _WIDEST_STEP_DEG = 1.5, 20.0
_LONE = 0.1  # the neighbours' amplitudes together, as a share of a peak's


def wavelength_m(frequency_hz: ArrayLike) -> Floats:
    return SPEED_OF_LIGHT_M_S / np.asarray(frequency_hz, dtype=float)


def wavenumber(frequency_hz: ArrayLike) -> Floats:
    """k = 2π/λ, in rad/m."""
    return 2 * np.pi * np.asarray(frequency_hz, dtype=float) / SPEED_OF_LIGHT_M_S


def to_db(power: ArrayLike) -> Floats:
    """10 log10 of a power ratio; zero gives -inf."""
    with np.errstate(divide="ignore"):
        return 10 * np.log10(np.asarray(power, dtype=float))


def from_db(level_db: ArrayLike) -> Floats:
    return 10 ** (np.asarray(level_db, dtype=float) / 10)


def horn_angles_deg(
    angle_deg: ArrayLike, tx_deg: float, separation_deg: float | None
) -> tuple[Floats, Floats]:
    """The transmitter's and the receiver's angle from the normal, at each angle of a sweep.

    With no separation, the receiver moves and the angle is its own. With one, β, the sample turns and the
    angle θ is that of the horns' bisector: they stand at θ + β/2 and θ - β/2, and 0° is specular.
    """
    angle = np.asarray(angle_deg, dtype=float)
    if separation_deg is None:
        return np.full_like(angle, tx_deg), angle
    return angle + separation_deg / 2, angle - separation_deg / 2


def directivity(power: Floats, angle_deg: Floats) -> Floats:
    """D(θ) = 2π P(θ) / ∫ P dθ, by the trapezoid rule along the last axis."""
    total = np.trapezoid(power, np.radians(angle_deg), axis=-1)
    with np.errstate(invalid="ignore"):
        return 2 * np.pi * power / np.expand_dims(total, -1)


def is_gap(angle_deg: Floats) -> Bools:
    """For each step, whether it is far wider than those beside it, as over a blind zone."""
    steps = np.diff(angle_deg)
    beside = np.maximum(np.pad(steps, (1, 0))[:-1], np.pad(steps, (0, 1))[1:])
    return (steps > _GAP_IN_STEPS * beside) & (beside > 0)


def lobe_tops(angle_deg: Floats, power: Floats, index: ArrayLike) -> tuple[Floats, Floats]:
    """The angle and power of the top of each row's lobe at `index`, from a parabola through three amplitudes.

    At an end of the sweep, beside a gap, or where one sample alone is on the lobe, they are the sample's
    own.
    """
    near = np.clip(np.add.outer([-1, 0, 1], index), 0, len(angle_deg) - 1)
    before, _, after = angle_deg[near] - angle_deg[near[1]]
    left, middle, right = np.sqrt(power[np.arange(len(power)), near])
    unknown = np.pad(is_gap(angle_deg) | (np.diff(angle_deg) > _WIDEST_STEP_DEG), 1, constant_values=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        rise, fall = (left - middle) / before, (right - middle) / after
        curvature = (fall - rise) / (after - before)
        known = (curvature < 0) & ~(unknown[:-1] | unknown[1:])[near[1]] & (left + right > _LONE * middle)
        slope = np.where(known, fall - curvature * after, 0)
        offset = np.where(slope == 0, 0, -slope / (2 * curvature))
    return angle_deg[near[1]] + offset, (middle + slope * offset / 2) ** 2


def beam_angle_deg(angle_deg: Floats, power: Floats) -> Floats:
    """Where each row of [frequency][angle] is strongest, between the samples."""
    return lobe_tops(angle_deg, power, power.argmax(axis=1))[0]


def ideal_directivity(frequency_hz: ArrayLike, length_m: float, target_deg: float) -> Floats:
    """2π (Ly/λ) cos θr: a uniform aperture steered to the target."""
    return 2 * np.pi * length_m / wavelength_m(frequency_hz) * np.cos(np.radians(target_deg))


def ideal_rcs_m2(frequency_hz: ArrayLike, area_m2: float, tx_deg: float, target_deg: float) -> Floats:
    """4π (LxLy)²/λ² cos θt cos θr: a lossless reflector that sends everything to the target."""
    obliquity = np.cos(np.radians(tx_deg)) * np.cos(np.radians(target_deg))
    return 4 * np.pi * (area_m2 / wavelength_m(frequency_hz)) ** 2 * obliquity


def width_exponent(k: Floats, tx_m: Floats, rx_m: Floats, taper: Floats | float) -> Complexes:
    """a = jk(1/R1 + 1/R2)/2 + (1/R1² + 1/R2²)/ψ0²: two horns weight the sample's width by exp(-a x²).

    `taper` is 1/ψ0² of the horns' pattern, and 0 for point horns.
    """
    return np.asarray(taper * (tx_m**-2.0 + rx_m**-2.0) + 0.5j * k * (1 / tx_m + 1 / rx_m), dtype=complex)


def width_factor(k: Floats, tx_m: Floats, rx_m: Floats, taper: Floats | float, width_m: float) -> Complexes:
    """The mean of that weight across the sample's width."""
    a = width_exponent(k, tx_m, rx_m, taper)
    edge = np.sqrt(a) * max(width_m, 1e-9) / 2
    return np.sqrt(np.pi) / 2 * special.erf(edge) / edge


def lean_loss(frequency_hz: ArrayLike, width_m: float, lean_deg: ArrayLike, obliquity: ArrayLike) -> Floats:
    """1 - sinc²(k Lx τ (cos θt + cos θr)/2): the share of power that a lean τ costs a uniform current.

    `obliquity` is cos θt + cos θr, and sinc u = sin u / u.
    """
    phase_rad = wavenumber(frequency_hz) * width_m * np.radians(lean_deg) * np.asarray(obliquity) / 2
    return 1 - np.sinc(phase_rad / np.pi) ** 2


def lean_for_loss_deg(frequency_hz: float, width_m: float, loss: float, obliquity: float) -> float:
    """The lean at which `lean_loss` first reaches `loss`."""
    null_deg = np.degrees(wavelength_m(frequency_hz) / (width_m * obliquity))
    parts = np.linspace(0, 1, 201)
    return float(null_deg * np.interp(np.sqrt(loss), np.sqrt(1 - np.sinc(parts) ** 2), parts))


def periodic_beam_deg(frequency_hz: ArrayLike, centre_hz: float, tx_deg: float, target_deg: float) -> Floats:
    """asin((f0/f)(sin θr + sin θt) - sin θt): where a periodic surface squints; NaN with no beam."""
    sin_tx, sin_target = np.sin(np.radians([tx_deg, target_deg]))
    sine = centre_hz / np.asarray(frequency_hz, dtype=float) * (sin_target + sin_tx) - sin_tx
    return np.degrees(np.arcsin(np.where(np.abs(sine) <= 1, sine, np.nan)))
