"""A beam's figures against closed forms."""

import numpy as np
import pytest
from scipy.signal.windows import chebwin

from labmts.analysis.sets.beams import Cut, beam_of

ANGLES = np.arange(-90, 90.1, 0.5)
HALF_POWER_X = 0.442946  # sinc²(x) = 1/2
FIRST_LOBE_X, FIRST_LOBE_DB = 1.430297, -13.2615  # tan πx = πx


def sine(angle_deg):
    return np.sin(np.radians(angle_deg))


def arcsine(value):
    return np.degrees(np.arcsin(value))


def aperture(angles, steer_deg, wavelengths=8):
    return np.sinc(wavelengths * (sine(angles) - sine(steer_deg)))


@pytest.mark.parametrize("steer_deg", [0, -31.3, 47.8])
@pytest.mark.parametrize(("step_deg", "within"), [(0.5, 0.03), (2.0, 0.35)])
def test_a_uniform_aperture(steer_deg, step_deg, within):
    angles = np.arange(-90, 90.1, step_deg)
    beam = beam_of(Cut(angles, 4 * aperture(angles, steer_deg) ** 2), target_deg=steer_deg - 2)
    edges = arcsine(sine(steer_deg) + np.array([-1, 1]) * HALF_POWER_X / 8)
    assert (beam.beam_deg, beam.pointing_error_deg) == pytest.approx((steer_deg, 2), abs=within / 5)
    assert beam.beamwidth_deg == pytest.approx(np.ptp(edges), abs=within / 2)
    missed_db = 20 * np.log10(
        np.cos(np.pi * 8 * np.radians(step_deg / 2))
    )  # half a step from a side lobe's top
    assert missed_db / 3 <= beam.peak_db - 10 * np.log10(4) <= 1e-9
    assert missed_db <= beam.side_lobe_db - FIRST_LOBE_DB <= -missed_db / 3
    assert abs(sine(beam.side_lobe_deg) - sine(steer_deg)) * 8 == pytest.approx(FIRST_LOBE_X, abs=within / 10)
    assert beam.warnings == ()


def test_a_chebyshev_array_has_the_side_lobes_and_width_that_it_was_designed_for():
    field = np.exp(1j * np.pi * np.outer(sine(ANGLES), np.arange(16))) @ chebwin(16, 50)
    beam, ratio = beam_of(Cut(ANGLES, np.abs(field) ** 2)), 10 ** (50 / 20)
    peak_x, half_x = np.cosh(np.arccosh([ratio, ratio / np.sqrt(2)]) / 15)
    assert beam.side_lobe_db == pytest.approx(-50, abs=0.01)
    assert beam.beamwidth_deg == pytest.approx(2 * arcsine(2 / np.pi * np.arccos(half_x / peak_x)), abs=0.01)


def test_uneven_steps_do_not_move_the_beam():
    angles = np.r_[np.arange(-90, 20, 1.5), np.arange(20.5, 90, 1.0)]
    assert beam_of(Cut(angles, aperture(angles, 20.2) ** 2)).beam_deg == pytest.approx(20.2, abs=0.03)


def test_the_specular_and_cross_polar_levels_are_taken_at_their_own_angles():
    power = aperture(ANGLES, 30) ** 2
    cross = Cut(ANGLES + 0.25, 0.01 * aperture(ANGLES + 0.25, 30) ** 2 + (ANGLES < 0))
    beam = beam_of(Cut(ANGLES, power), specular_deg=-10.8, cross=cross)
    assert beam.specular_suppression_db == pytest.approx(-10 * np.log10(aperture(-10.8, 30) ** 2), abs=0.1)
    assert beam.cross_polar_ratio_db == pytest.approx(20, abs=0.02)


def test_the_mirror_lobe_of_a_one_bit_surface_is_a_side_lobe_even_where_it_is_the_stronger():
    x = (np.arange(512) - 255.5) / 32
    states = np.sign(np.cos(2 * np.pi * x * 0.5))
    field = np.exp(2j * np.pi * np.outer(sine(ANGLES), x)) @ states / len(x)
    cut = Cut(ANGLES, np.abs(field) ** 2 * np.where(ANGLES < 0, 2, 1))
    beam = beam_of(cut, target_deg=30)
    assert (beam.beam_deg, beam.side_lobe_deg) == pytest.approx((30, -30), abs=0.1)
    assert (beam.peak_db, beam.side_lobe_db) == pytest.approx((20 * np.log10(2 / np.pi), 3.01), abs=0.02)
    assert "3.0 dB stronger" in beam.warnings[0]
    assert beam_of(cut).beam_deg == pytest.approx(-30, abs=0.1)
    assert "within 1 dB" in beam_of(Cut(ANGLES, np.abs(field) ** 2)).warnings[0]


def test_a_surface_that_does_not_steer_gets_no_credit_for_a_side_lobe_or_ripple_at_its_target():
    assert beam_of(Cut(ANGLES, aperture(ANGLES, 0) ** 2), 20).pointing_error_deg == pytest.approx(-20)
    rippled = np.exp(-((ANGLES / 30) ** 2)) * (1 + 0.1 * np.cos(ANGLES * 2))
    assert beam_of(Cut(ANGLES, rippled), 25).beam_deg == pytest.approx(0)


@pytest.mark.parametrize(
    ("angles", "unknown", "words"),
    [
        (ANGLES[ANGLES <= 28], "beamwidth_deg", "end of the sweep"),
        (ANGLES[ANGLES <= 32], "beamwidth_deg", "half power"),
        (ANGLES[::15], "beamwidth_deg", "too coarse"),
        (ANGLES[np.abs(ANGLES - 30) > 4], "beamwidth_deg", "beside a gap"),
        (ANGLES[np.abs(ANGLES) > 1], "specular_suppression_db", "level at 0°"),
        (ANGLES[ANGLES > 10], "specular_suppression_db", "level at 0°"),
        (np.array([30.0]), "side_lobe_db", "half power"),
    ],
)
def test_what_the_angles_cannot_give_is_left_out_with_the_reason(angles, unknown, words):
    beam = beam_of(Cut(angles, aperture(angles, 30) ** 2 + 1e-6), specular_deg=-0.0)
    assert (getattr(beam, unknown), words in " ".join(beam.warnings)) == (None, True)


def test_a_peak_between_two_angles_is_said_to_read_low():
    angles = np.arange(-90.0, 91, 4)
    beam = beam_of(Cut(angles, aperture(angles, 0) ** 2))
    assert beam.peak_db == pytest.approx(20 * np.log10(aperture(2, 0)))
    said_db = float(beam.warnings[0].partition("reads at least ")[2].split()[0])
    assert 0.5 < said_db <= -beam.peak_db


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_no_signal_is_no_beam(value):
    beam = beam_of(Cut(ANGLES, np.full(len(ANGLES), value)), 10, 0)
    assert (beam.beam_deg, beam.peak_db, len(beam.warnings)) == (None, None, 1)
