"""The warnings and refusals of the gain calibrations, on both sides of each limit."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis.calibration.friis import (
    check_gain,
    check_same_axis,
    friis_gain,
    substitution_gain,
    three_antenna_gain,
)
from labmts.model.errors import InputError
from labmts.model.horn import Gain, Horn
from labmts.model.sweep import Sweep
from tests.analysis.closed_forms import C, says

F = C / np.array([0.04, 0.03, 0.02])
MOUTH = {"aperture_h_mm": 120, "aperture_e_mm": 90, "guide_h_mm": 24, "guide_e_mm": 9, "flare_mm": 180}
KNOWN = Gain(F, np.array([14.0, 15.0, 16.0]), warnings=("Old.",))


def horn(range_m=3.0, depth_m=0.1, **keys):
    return Horn(friis_range_m=range_m, phase_centre={"ghz": [1, 40], "m": [depth_m] * 2}, **keys)


def link(product_db, range_m=3.0, *warnings):
    s21 = 1j * 10 ** (product_db / 20) * C / F / (4 * np.pi * (range_m + 0.2))
    return Sweep(F, None, s21[:, None], warnings=warnings)


def test_friis_with_equal_horns_and_with_a_known_one():
    equal, other = friis_gain(link(36), horn()), friis_gain(link(36, 3.0, "Read."), horn(), KNOWN)
    np.testing.assert_allclose([equal.gain_dbi, other.gain_dbi], [[18] * 3, [22, 21, 20]])
    assert (equal.warnings, other.warnings) == ((), ("Read.", "Known horn: Old."))


@pytest.mark.parametrize(("keys", "far_m"), [({"pyramidal": MOUTH}, 1.44), ({}, 16 / (3 * np.pi))])
def test_the_horns_must_stand_in_each_others_far_field(keys, far_m):
    """2D²/λ: for D = 120 mm at 20 mm, or for 20 dBi = 4π(¾D²/2)/λ² at 40 mm."""
    for range_m in (0.99 * far_m, 1.01 * far_m):
        warnings = friis_gain(link(40, range_m), horn(range_m, **keys)).warnings
        assert [f"reaches {far_m:.2f} m" in text for text in warnings] == [True] * (range_m < far_m)


def test_both_phase_centres_shorten_the_range():
    assert np.isfinite(friis_gain(link(36), horn(3.0, -1.4)).gain_dbi).all()
    with pytest.raises(InputError, match="beyond the far end"):
        friis_gain(link(36), horn(3.0, -1.6))


def test_a_trace_with_a_zero_is_refused():
    with pytest.raises(InputError, match="S21 is zero"):
        friis_gain(Sweep(F, None, np.array([[1j], [0], [1]])), horn())


def test_axes_are_the_same_to_a_part_in_ten_million():
    check_same_axis(link(0), replace(link(0), frequency_hz=F * (1 + 5e-8)), "They")
    for other in (replace(link(0), frequency_hz=F * (1 + 1.5e-7)), Sweep(F[:2], None, link(0).s21[:2])):
        with pytest.raises(InputError, match="one frequency axis"):
            check_same_axis(link(0), other, "They")


@pytest.mark.parametrize("odd", range(3))
def test_three_traces_share_one_axis(odd):
    traces = [link(30), link(32), link(34)]
    traces[odd] = replace(traces[odd], frequency_hz=F + 1e6)
    with pytest.raises(InputError, match="one frequency axis"):
        three_antenna_gain(*traces, horn())


def test_a_trace_given_twice_is_noticed():
    pair, third = three_antenna_gain(link(30), link(32, 3.0, "Read."), link(36), horn())
    found = [pair.gain_dbi, pair.other_gain_dbi, third.gain_dbi]
    np.testing.assert_allclose(found, [[13] * 3, [17] * 3, [19] * 3])
    assert pair.warnings == third.warnings == ("Read.",)
    assert says(three_antenna_gain(link(30), link(32), link(30), horn())[0].warnings, "given twice")
    assert says(substitution_gain(link(30), link(30), 15.0).warnings, "given twice")


def test_substitution_passes_on_every_warning():
    gain = substitution_gain(link(30, 3.0, "One."), link(33, 3.0, "Two."), KNOWN)
    np.testing.assert_allclose(gain.gain_dbi, [17, 18, 19])
    assert gain.warnings == ("One.", "Two.", "Known horn: Old.")


@pytest.mark.parametrize(
    ("keys", "gain_dbi", "odd"),
    [
        ({}, -0.1, True),
        ({}, 0.1, False),
        ({}, 34.9, False),
        ({}, 35.1, True),
        ({"pyramidal": MOUTH}, 21.7, False),
        ({"pyramidal": MOUTH}, 21.9, True),
    ],
)
def test_a_gain_lies_between_isotropic_and_what_the_aperture_allows(keys, gain_dbi, odd):
    """4π × 120 × 90/30² is 21.78 dBi."""
    warnings = check_gain(Gain(F, np.array([15, gain_dbi, 15])), horn(**keys)).gain.warnings
    assert ["(9.9931 GHz) is implausible" in text for text in warnings] == [True] * odd


@pytest.mark.parametrize(("worst_db", "warned"), [(0.45, False), (0.55, True), (-0.55, True)])
def test_half_a_decibel_from_the_datasheet_is_warned_of(worst_db, warned):
    found = check_gain(Gain(F, KNOWN.gain_dbi + np.array([0.2, worst_db, -0.3])), horn(), KNOWN)
    assert (found.largest_difference_db, found.largest_difference_hz) == (pytest.approx(worst_db), F[1])
    assert found.gain.warnings[0] == "Datasheet: Old."
    assert ["differs from the datasheet" in text for text in found.gain.warnings[1:]] == [True] * warned


def test_a_datasheet_of_another_band_gives_no_difference():
    found = check_gain(KNOWN, horn(), Gain(F / 10, np.zeros(3)))
    assert (found.largest_difference_db, says(found.gain.warnings, "where they overlap")) == (None, True)


def test_a_datasheet_of_part_of_the_band_is_compared_there():
    found = check_gain(KNOWN, horn(), Gain(F[1:], np.array([15.1, 15.7])))
    assert found.largest_difference_db == pytest.approx(0.3)
    assert says(found.gain.warnings, "where they overlap")


def test_substitution_needs_the_known_gain_at_every_frequency_of_one_axis():
    with pytest.raises(InputError, match="not extrapolated"):
        substitution_gain(link(30), link(33), Gain(F[1:], np.full(2, 15.0)))
    with pytest.raises(InputError, match="one frequency axis"):
        substitution_gain(link(30), replace(link(33), frequency_hz=F + 1e6), 15.0)
