"""The horns' gain from a metal plate of known size, by physical optics at the true ranges."""

from dataclasses import replace

import numpy as np

from labmts.analysis.aperture import near_kernel
from labmts.analysis.radar import HornPositions
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.radiation import to_db, wavelength_m

# In lobe widths λ/L of sin θ from the specular direction; the first null is at 1.
_USABLE_LOBE = 0.7
_FEWEST_WAVELENGTHS = 3.0
_BEAM_ELSEWHERE = 4.0  # in power, over the strongest angle in the main lobe


def plate_rcs_m2(horns: HornPositions, length_m: float, width_m: float) -> Floats:
    """4π (LW/λ)² cos θt cos θ |mean of the two-way kernel|², as [frequency][angle]."""
    wavelength = wavelength_m(horns.frequency_hz)[:, None]
    nodes, weights = np.polynomial.legendre.leggauss(48)
    mean = near_kernel(horns, nodes * length_m / 2, width_m) @ weights / 2
    obliquity = np.cos(np.radians(horns.tx_deg)) * np.cos(np.radians(horns.angle_deg))
    return 4 * np.pi * (length_m * width_m / wavelength) ** 2 * obliquity * np.abs(mean) ** 2


def plate_gain(s21: Complexes, horns: HornPositions, length_m: float, width_m: float) -> Gain:
    """√(Gt Gr) from the samples in the plate's main lobe. `s21` is at the main ranges."""
    wavelength = wavelength_m(horns.frequency_hz)
    off_specular = np.abs(np.sin(np.radians(horns.angle_deg)) + np.sin(np.radians(horns.tx_deg)))
    usable = off_specular * length_m / wavelength[-1] <= _USABLE_LOBE
    if not usable.any():
        raise InputError(
            f"The plate's sweep has no angle in its main lobe, near {0 - horns.tx_deg:g}°. Measure the "
            "diagonal pass too, or use a shorter plate."
        )
    lobe = replace(horns, angle_deg=horns.angle_deg[usable], diagonal=horns.diagonal[usable])
    # Summed amplitudes: an error in angle raises one flank by as much as it lowers the other.
    measured = np.abs(s21[:, usable]).sum(axis=1) ** 2 * horns.rcs_per_power_m2(np.ones_like(wavelength))
    gain_product = measured / np.sqrt(plate_rcs_m2(lobe, length_m, width_m)).sum(axis=1) ** 2
    warnings: tuple[str, ...] = ()
    if min(length_m, width_m) < _FEWEST_WAVELENGTHS * wavelength[0]:
        warnings = (f"The plate is under {_FEWEST_WAVELENGTHS:g} wavelengths across: its gain is rough.",)
    power = np.sum(np.abs(s21) ** 2, axis=0)
    if power.max() > _BEAM_ELSEWHERE * power[usable].max():
        warnings += (
            f"The plate's sweep is strongest at {horns.angle_deg[power.argmax()]:g}°, and a plate's beam "
            "leaves "
            f"at {0 - horns.tx_deg:g}°. Either this is no plate, or other echoes swamp it: the gain is "
            "wrong.",
        )
    source = f"metal plate, {1e3 * length_m:.5g} × {1e3 * width_m:.5g} mm"
    return Gain(horns.frequency_hz, to_db(gain_product) / 2, None, source, warnings)
