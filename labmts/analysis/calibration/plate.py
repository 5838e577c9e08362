"""The horns' gain from a metal plate of known size, by physical optics at the true ranges."""

from dataclasses import replace

import numpy as np

from labmts.analysis.aperture import far_kernel, near_kernel
from labmts.analysis.radar import HornPositions
from labmts.model.arrays import Bools, Complexes, Floats, Indices
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.radiation import to_db, wavelength_m

# In lobe widths λ/L of sin θ from the specular direction; the first null is at 1.
_USABLE_LOBE = 0.7
_FEWEST_WAVELENGTHS = 3.0
_BEAM_ELSEWHERE = 4.0  # in power, over the strongest angle in the main lobe


def mean_kernel(horns: HornPositions, length_m: float, width_m: float, *, steered: bool = False) -> Complexes:
    """The two-way kernel's mean over a plate, as [frequency][angle]. Far away it is 1 at the specular angle.

    `steered` gives that of a reflector whose phase sends its beam to each angle in turn.
    """
    nodes, weights = np.polynomial.legendre.leggauss(48)
    y_m, (tx_deg, rx_deg) = nodes * length_m / 2, horns.horn_angles_deg
    mean = np.empty((len(horns.frequency_hz), len(rx_deg)), dtype=complex)
    for one_deg in np.unique(tx_deg):
        lit = tx_deg == one_deg
        fixed = replace(horns.of_samples(lit), angle_deg=rx_deg[lit], tx_deg=one_deg, separation_deg=None)
        kernel = near_kernel(fixed, y_m, width_m)
        if steered:
            kernel *= far_kernel(fixed.frequency_hz, fixed.angle_deg, one_deg, y_m).conj()
        mean[:, lit] = kernel @ weights / 2
    return mean


def obliquity(horns: HornPositions) -> Floats:
    """cos θt cos θr, for each sample."""
    return np.asarray(np.cos(np.radians(horns.horn_angles_deg)).prod(axis=0))


def plate_rcs_m2(horns: HornPositions, length_m: float, width_m: float) -> Floats:
    """4π (LW/λ)² cos θt cos θ |mean of the two-way kernel|², as [frequency][angle]."""
    broadside_m2 = 4 * np.pi * (length_m * width_m / wavelength_m(horns.frequency_hz)[:, None]) ** 2
    return broadside_m2 * obliquity(horns) * np.abs(mean_kernel(horns, length_m, width_m)) ** 2


def in_main_lobe(horns: HornPositions, length_m: float) -> Bools:
    """The samples well within the specular lobe at every frequency, with both horns before the plate."""
    angles = np.radians(horns.horn_angles_deg)
    lobes = np.abs(np.sin(angles).sum(axis=0)) * length_m / wavelength_m(horns.frequency_hz[-1])
    return np.asarray((lobes <= _USABLE_LOBE) & (np.cos(angles) > 0).all(axis=0))


def misplaced_beam(s21: Complexes, horns: HornPositions, lobe: Bools | Indices) -> tuple[str, ...]:
    power = np.sum(np.abs(s21) ** 2, axis=0)
    if power.max() <= _BEAM_ELSEWHERE * power[lobe].max():
        return ()
    return (
        (
            f"The plate's sweep is strongest at {horns.angle_deg[power.argmax()]:g}°, and a plate's beam "
            f"leaves at {0 - horns.tx_deg:g}°. Either this is no plate, or other echoes swamp it: what rests "
            "on it is wrong. Check the --plate file, or try --gate auto."
        ),
    )


def plate_gain(s21: Complexes, horns: HornPositions, length_m: float, width_m: float) -> Gain:
    """√(Gt Gr) from the samples in the plate's main lobe. `s21` is at the main ranges."""
    wavelength, usable = wavelength_m(horns.frequency_hz), in_main_lobe(horns, length_m)
    if not usable.any():
        raise InputError(
            f"The plate's sweep has no angle in its main lobe, near {0 - horns.tx_deg:g}°. Measure "
            f"{'there' if horns.separation_deg is not None else 'the diagonal pass'} too, or use a shorter "
            "plate."
        )
    lobe = horns.of_samples(usable)
    # Summed amplitudes: an error in angle raises one flank by as much as it lowers the other.
    measured = np.abs(s21[:, usable]).sum(axis=1) ** 2 * horns.rcs_per_power_m2(np.ones_like(wavelength))
    gain_product = measured / np.sqrt(plate_rcs_m2(lobe, length_m, width_m)).sum(axis=1) ** 2
    warnings: tuple[str, ...] = ()
    if min(length_m, width_m) < _FEWEST_WAVELENGTHS * wavelength[0]:
        warnings = (
            (
                f"The plate is under {_FEWEST_WAVELENGTHS:g} wavelengths across: its gain is rough. Use a "
                "larger plate, or a Friis calibration."
            ),
        )
    warnings += misplaced_beam(s21, horns, usable)
    source = f"metal plate, {1e3 * length_m:.5g} × {1e3 * width_m:.5g} mm"
    return Gain(horns.frequency_hz, to_db(gain_product) / 2, None, source, warnings)
