"""The gain from a metal plate so far away that its pattern is a sinc."""

import numpy as np
import pytest

from labmts.analysis.calibration.plate import plate_gain, plate_rcs_m2
from labmts.model.errors import InputError
from tests.analysis.closed_forms import C, horns_with, says

WAVELENGTH_M = np.array([[0.04], [0.03], [0.02]])
RANGE_M, TX_DEG = 1e4, 30.0


def far_horns(lobes, length_m=0.2):
    """At angles this many lobe widths of the shorter wavelength from the specular one."""
    return horns_with(
        frequency_hz=C / WAVELENGTH_M[:, 0],
        angle_deg=np.degrees(np.arcsin(np.array(lobes) * 0.02 / length_m - 0.5)),
        diagonal=np.zeros(len(lobes), dtype=bool),
        tx_deg=TX_DEG,
        tx_taped_m=np.full(2, RANGE_M),
        rx_taped_m=np.full(2, RANGE_M),
        phase_centre_m=np.zeros(3),
    )


def rcs_m2(horns, length_m=0.2, width_m=0.15):
    angle = np.radians(horns.angle_deg)
    lobes = np.sinc(length_m / WAVELENGTH_M * (np.sin(angle) + 0.5)) ** 2
    return 4 * np.pi * (length_m * width_m / WAVELENGTH_M) ** 2 * 0.75**0.5 * np.cos(angle) * lobes


def echo(horns, *size_m):
    """Between horns of 20 dBi."""
    return 100j * WAVELENGTH_M * np.sqrt(rcs_m2(horns, *size_m) / (4 * np.pi) ** 3) / RANGE_M**2


def test_the_cross_section_is_that_of_physical_optics():
    horns = far_horns([-1.3, 0, 0.5, 7.3])
    np.testing.assert_allclose(plate_rcs_m2(horns, 0.2, 0.15), rcs_m2(horns), rtol=1e-4)


def test_only_the_main_lobe_counts_and_its_flanks_balance():
    horns = far_horns([-0.75, -0.65, 0.65, 0.75])
    s21 = echo(horns) * [1.5, 1, 1, 1.5]
    s21 += 0.2 * s21[:, 1:2] * [0, 1, -1, 0]
    gain = plate_gain(s21, horns, 0.2, 0.15)
    np.testing.assert_allclose(gain.gain_dbi, 20, atol=1e-4)
    assert (gain.source, gain.warnings) == ("metal plate, 200 × 150 mm", ())


def test_a_sweep_that_misses_the_main_lobe_is_refused():
    horns = far_horns([-0.75, 0.75, 10])
    with pytest.raises(InputError, match="main lobe, near -30°"):
        plate_gain(echo(horns), horns, 0.2, 0.15)


@pytest.mark.parametrize(("size_m", "small"), [((0.125, 0.125), 0), ((0.115, 0.2), 1), ((0.2, 0.115), 1)])
def test_a_plate_under_three_wavelengths_is_warned_of(size_m, small):
    horns = far_horns([0])
    assert says(plate_gain(echo(horns, *size_m), horns, *size_m).warnings, "its gain is rough") == small


@pytest.mark.parametrize(("times", "warned"), [(1.9, False), (2.1, True)])
def test_a_beam_elsewhere_is_no_plates(times, warned):
    horns = far_horns([-0.6, 0, 5])
    s21 = echo(horns)
    s21[:, 2] = times * s21[:, 1]
    assert says(plate_gain(s21, horns, 0.2, 0.15).warnings, "strongest at 0°, and") == warned
