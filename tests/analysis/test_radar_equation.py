"""Where the horns stand, and what the radar equation makes of it, worked by hand."""

import numpy as np
import pytest

from labmts.analysis.radar import angle_list, horn_positions, link_of, listed_as_diagonal
from labmts.model.errors import InputError
from labmts.model.sweep import Sweep
from tests.analysis.closed_forms import F, bench, horns_with, says

ANGLES = np.array([-20.0, 15.0, 40.0])
GAUSSIAN = {"beamwidth": {"ghz": [1, 40], "deg": [20, 20]}}


def positions(setup, diagonal=None, angle_deg=ANGLES):
    sweep = Sweep(F, angle_deg, np.ones((5, 3), dtype=complex), diagonal)
    return horn_positions(sweep, angle_deg, setup.geometry, setup.horn)


def test_a_diagonal_sample_is_scaled_and_advanced():
    """The ranges' product goes from 6 to 25, and the path is 5.25 m longer: 5¼ and 10½ wavelengths."""
    expected = [[1, 1, 25j / 6, 1], [1, 1, -25 / 6, 1]]
    np.testing.assert_allclose(horns_with().to_main_ranges(), expected, atol=1e-12)
    nearer = horns_with(tx_taped_m=np.array([1.375, 3.5]), rx_taped_m=np.array([2.5, 5.625]))
    np.testing.assert_allclose(np.angle(nearer.to_main_ranges()[0, 2]), np.pi / 2)


def test_the_cross_section_of_a_unit_power():
    found = horns_with().rcs_per_power_m2(np.array([9.0, 4.0]))
    np.testing.assert_allclose(found, 64 * np.pi**3 * np.array([4, 36]))


def test_some_of_the_frequencies_keep_their_own_optics():
    horns = horns_with(phase_centre_m=np.array([0.1, 0.2]), beam_rad=np.array([0.3, 0.4]))
    last = horns.at(slice(1, None))
    np.testing.assert_allclose([last.tx_m[0], last.rx_m[0]], [[1.7, 3.7], [2.7, 5.95]])
    assert (last.beam_rad.tolist(), last.frequency_hz.tolist()) == ([0.4], [horns.frequency_hz[1]])
    assert horns_with().at(slice(1, None)).beam_rad is None


def test_the_setup_places_each_horn():
    horns, warnings = positions(bench(20.0), np.array([False, False, True]))
    np.testing.assert_allclose([horns.tx_m, horns.rx_m], [[[1.5, 4]] * 5, [[2, 5]] * 5])
    assert (horns.tx_deg, horns.diagonal.tolist(), warnings) == (20, [False, False, True], [])


def test_the_setup_names_the_diagonal_angles_only_if_the_data_do_not():
    horns, warnings = positions(bench(20.0))
    assert horns.diagonal.tolist() == [False, True, False]
    assert says(warnings, "angles 15° count as measured at the diagonal")
    horns, warnings = positions(bench(0.0))
    assert (horns.diagonal.any(), warnings) == (False, [])


def test_an_angle_is_the_listed_one_within_a_thousandth_of_a_degree():
    angle_deg = np.array([-5.0015, -5.0005, -2.5, 0.0, 5.0005, 5.0015])
    assert listed_as_diagonal(bench().geometry, angle_deg).tolist() == [0, 1, 1, 0, 1, 0]


@pytest.mark.parametrize("short", ["tx_range_m", "rx_range_m"])
def test_neither_phase_centre_may_lie_behind_the_sample(short):
    setup = bench(geometry={short: 0.4}, horn={"phase_centre": {"ghz": [9, 11], "m": [0.0, -0.5]}})
    with pytest.raises(InputError, match="beyond the far end"):
        positions(setup)
    with pytest.raises(InputError, match="beyond the far end"):
        link_of(setup.geometry, "main", setup.horn, F, np.zeros(5))


@pytest.mark.parametrize(("placement", "ranges_m"), [("main", [1.5, 2]), ("diagonal", [4, 5])])
def test_the_predictor_gets_the_same_bench(placement, ranges_m):
    setup = bench(20.0, horn=GAUSSIAN, geometry={"lean_deg": 1.5})
    link = link_of(setup.geometry, placement, setup.horn, F, np.full(5, 15.0))
    np.testing.assert_allclose(np.transpose([link.tx_range_m, link.rx_range_m]), [ranges_m] * 5)
    np.testing.assert_allclose(link.gain_product, 1000)
    np.testing.assert_allclose(np.exp(-((np.radians(10) / link.beam_rad) ** 2)), 0.5**0.5)
    assert (link.tx_deg, link.lean_deg, link.aperture.h_plane.cosine) == (20, 1.5, True)


def test_a_long_list_of_angles_is_cut_short():
    assert angle_list((1.0, 2.5), most=2) == "1°, 2.5°"
    assert angle_list((1.0, 2.5, 4.0), most=2) == "1°, 2.5° and 1 more"
