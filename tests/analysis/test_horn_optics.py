"""The horn model against Fresnel integrals and an unflared aperture, and the tables at their ends."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import fresnel

from labmts.analysis.calibration.horn import (
    check_in_front,
    gain_at,
    horn_aperture,
    horn_optics,
    pyramidal_horn,
    span_text,
    typical_beam_rad,
)
from labmts.model.errors import InputError
from labmts.model.horn import Gain, Horn, PyramidalHorn
from tests.analysis.closed_forms import C, F, says

MOUTH = {"aperture_h_mm": 120, "aperture_e_mm": 90, "guide_h_mm": 24, "guide_e_mm": 9}
FLARED = PyramidalHorn(**MOUTH, flare_mm=180)
APEX_E_M, APEX_H_M = 0.2, 0.225
THREE_CM = np.array([C / 0.03])


def test_the_gain_is_schelkunoffs():
    s_e, c_e = fresnel(0.09 / np.sqrt(2 * 0.03 * APEX_E_M))
    root = np.sqrt(0.03 * APEX_H_M)
    s_h, c_h = np.diff(fresnel((root / 0.12 + np.array([-1, 1]) * 0.12 / root) / np.sqrt(2)))[:, 0]
    gain = 8 * np.pi * APEX_E_M * APEX_H_M / (0.12 * 0.09) * (c_e**2 + s_e**2) * (c_h**2 + s_h**2)
    assert pyramidal_horn(FLARED, THREE_CM).gain_dbi == pytest.approx([10 * np.log10(gain)])


@pytest.mark.parametrize(("plane", "size_m", "apex_m"), [(0, 0.09, APEX_E_M), (1, 0.12, APEX_H_M)])
def test_the_beam_and_phase_centre_are_those_of_the_radiated_pattern(plane, size_m, apex_m):
    """A source d behind the aperture leads by kdψ²/2 at ψ off boresight."""
    k, psi = 2 * np.pi / 0.03, 1e-3

    def pattern(angle):
        def field(y):
            return np.cos(plane * np.pi * y / size_m) * np.exp(
                1j * k * (y * np.sin(angle) - y**2 / 2 / apex_m)
            )

        return (1 + np.cos(angle)) * quad(field, -size_m / 2, size_m / 2, complex_func=True)[0]

    change, model = np.log(pattern(psi) / pattern(0)), pyramidal_horn(FLARED, THREE_CM)
    assert model.beam_rad[plane] == pytest.approx([psi / np.sqrt(-change.real)], rel=1e-4)
    assert model.phase_centre_m[plane] == pytest.approx([2 * change.imag / (k * psi**2)], rel=1e-4)


def test_a_horn_with_a_dip_on_boresight_keeps_only_the_obliquity_factor():
    """(1 + cos ψ)/2 is exp(-(ψ/2)²) near boresight."""
    assert pyramidal_horn(PyramidalHorn(**MOUTH, flare_mm=45), THREE_CM).beam_rad[0] == pytest.approx([2])


def test_a_typical_horn_of_80_is_20_degrees_wide():
    assert np.exp(-2 * (np.radians(10) / typical_beam_rad(np.array(80.0))) ** 2) == pytest.approx(0.5)


def test_the_dimensions_give_the_mean_of_the_planes_at_each_frequency():
    optics, model = horn_optics(Horn(pyramidal=FLARED), F), pyramidal_horn(FLARED, F)
    np.testing.assert_allclose(optics.phase_centre_m, sum(model.phase_centre_m) / 2)
    np.testing.assert_allclose(optics.beam_rad, sum(model.beam_rad) / 2)
    assert optics.warnings == ()


def test_tables_come_before_the_dimensions_and_hold_their_end_values():
    depths, widths = {"ghz": [9.5, 10.5], "m": [0.1, 0.2]}, {"ghz": [9, 11], "deg": [24, 16]}
    optics = horn_optics(Horn(pyramidal=FLARED, phase_centre=depths, beamwidth=widths), F)
    np.testing.assert_allclose(optics.phase_centre_m, [0.1, 0.1, 0.15, 0.2, 0.2])
    np.testing.assert_allclose(np.exp(-2 * (np.radians([12, 11, 10, 9, 8]) / optics.beam_rad) ** 2), 0.5)
    assert ["horn.phase_centre covers 9.5 to 10.5 GHz" in text for text in optics.warnings] == [True]


def test_a_horn_of_which_nothing_is_known_is_a_point_in_its_aperture():
    optics = horn_optics(Horn(), F)
    assert (optics.phase_centre_m.tolist(), optics.beam_rad) == ([0] * 5, None)
    assert says(optics.warnings, "taken to lie in the horn's aperture")


def test_a_phase_centre_must_leave_some_range():
    check_in_front(np.array([0.01, 2.0]))
    with pytest.raises(InputError, match="beyond the far end"):
        check_in_front(np.array([0.0, 2.0]))


def test_a_gain_is_linear_in_db_and_unknown_beyond_its_table():
    table = Gain(np.array([9e9, 10e9, 11e9]), np.array([10.0, 20, 16]), np.array([1.0, 2, 4]), "", ("Old.",))
    found = gain_at(table, np.array([8.9999e9, 9e9 - 100, 9.5e9, 10.5e9, 11e9 + 100, 11.0001e9]))
    np.testing.assert_allclose(found.gain_dbi, [np.nan, 10, 15, 18, 16, np.nan])
    np.testing.assert_allclose(found.other_gain_dbi, [np.nan, 1, 1.5, 3, 4, np.nan])
    assert (found.warnings[0], says(found.warnings, "not extrapolated")) == ("Old.", True)
    assert gain_at(table, F).warnings == ("Old.",)


def test_a_span_is_written_in_gigahertz():
    assert (span_text(F), span_text(9.5e9)) == ("9 to 11 GHz", "9.5 GHz")


def test_a_pyramidal_horn_radiates_from_its_own_mouth_and_an_unknown_one_from_none():
    found = horn_aperture(Horn(pyramidal=FLARED), THREE_CM)
    planes = [(*plane.size_m, plane.apex_m, plane.cosine) for plane in (found.e_plane, found.h_plane)]
    np.testing.assert_allclose(planes, [(0.09, APEX_E_M, False), (0.12, APEX_H_M, True)])
    assert found.ahead_m == pytest.approx(sum(pyramidal_horn(FLARED, THREE_CM).phase_centre_m) / 2)
    assert horn_aperture(Horn(), THREE_CM) is None


@pytest.mark.parametrize(("width_deg", "half_deg"), [(20, 10), (180, 90), (300, 90)])
def test_a_stated_beamwidth_gives_a_mouth_in_phase_whose_power_halves_there(width_deg, half_deg):
    horn = Horn(pyramidal=FLARED, beamwidth={"ghz": [1, 40], "deg": [width_deg] * 2})
    found = horn_aperture(horn, THREE_CM)
    e, h = (plane.size_m / 0.03 * np.sin(np.radians(half_deg)) for plane in (found.e_plane, found.h_plane))
    np.testing.assert_allclose([np.sinc(e), np.cos(np.pi * h) / (1 - 4 * h**2)], 0.5**0.5, rtol=1e-4)
    assert (found.e_plane.cosine, found.h_plane.cosine) == (False, True)
    assert (found.e_plane.apex_m, found.h_plane.apex_m, *found.ahead_m) == (np.inf, np.inf, 0)
