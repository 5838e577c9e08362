"""From powers to efficiencies, worked by hand, and the checks on the result."""

import numpy as np
import pytest

from labmts.analysis.coverage import Coverage
from labmts.analysis.efficiency import result_warnings
from labmts.model.result import EFFICIENCIES, Result
from labmts.model.setup import Sample
from tests.analysis.closed_forms import F, evaluation_with, horns_with, says

SIZES = {"length_mm": 4000, "width_mm": 500, "target_deg": -60}


def result_with(**changes):
    evaluation = evaluation_with(**changes)
    return evaluation.result(evaluation.read())


def warnings_with(**fields):
    return result_warnings(Result(frequency_hz=F, angle_deg=np.zeros(1), **fields))


@pytest.mark.parametrize(("tx_deg", "cosine"), [(0.0, 1.0), (60.0, 0.5)])
def test_the_efficiencies_of_four_samples(tx_deg, cosine):
    """D = 2πP/(3π/2), against 2π(4 m/λ)/2. σ = P(4π)³ 36/(10⁴λ²), against 4π(2 m²/λ)² cos θt/2."""
    result = result_with(horns=horns_with(tx_deg=tx_deg))
    power, per_wavelength = np.array([1, 4, 1, 0]), np.array([1, 2])
    illumination, total = 4 / (3 * np.pi) / per_wavelength, 0.1152 * np.pi**2 / cosine
    np.testing.assert_allclose(10 ** (result.directivity_db / 10), [4 / 3 * power] * 2)
    rcs_m2 = 0.2304 * np.pi**3 * np.outer(per_wavelength**2, power)
    np.testing.assert_allclose(10 ** (result.rcs_dbsm / 10), rcs_m2)
    np.testing.assert_allclose(result.illumination_efficiency, illumination)
    np.testing.assert_allclose(result.total_efficiency, total)
    np.testing.assert_allclose(result.power_efficiency, total / illumination)
    assert (result.beam_deg.tolist(), result.tx_deg, result.target_deg) == ([-60, -60], tx_deg, -60)


@pytest.mark.parametrize(
    ("changes", "kept", "reason"),
    [
        ({}, [1, 1, 1], None),
        ({"horns": None}, [1, 0, 0], "need [geometry] in the setup."),
        ({"gain_product": None}, [1, 0, 0], "need the horns' gain"),
        ({"horns": None, "gain_product": None}, [1, 0, 0], "in the setup and the horns' gain"),
        ({"sample": Sample(**SIZES | {"width_mm": None})}, [1, 0, 0], "need sample.width_mm"),
        ({"sample": Sample(**SIZES | {"length_mm": None})}, [0, 0, 0], "need sample.length_mm in"),
        ({"sample": Sample(**SIZES | {"target_deg": None})}, [0, 0, 0], "need sample.target_deg in"),
        ({"s21": np.array([[0, 0, 0, 0j], [1, 2, 1, 0]])}, [1, 1, 1], "exactly zero at 0.29979 GHz:"),
    ],
)
def test_what_is_left_out_is_explained(changes, kept, reason):
    result = result_with(**changes)
    assert [getattr(result, name) is not None for name in EFFICIENCIES] == kept
    assert [reason in text for text in evaluation_with(**changes).missing_inputs()] == [True] * bool(reason)
    assert result.tx_deg == 0


@pytest.mark.parametrize(
    ("target_deg", "reached"), [(-50.0015, False), (-50.0005, True), (40.0005, True), (40.0015, False)]
)
def test_a_target_beyond_the_sweep_has_no_efficiency_and_says_so(target_deg, reached):
    changes = {
        "horns": horns_with(angle_deg=np.array([-50.0, -20.0, 0.0, 40.0])),
        "sample": Sample(**SIZES | {"target_deg": target_deg}),
    }
    assert (result_with(**changes).total_efficiency is not None) == reached
    assert says(evaluation_with(**changes).missing_inputs(), "does not reach") != reached


@pytest.mark.parametrize(("in_front", "integrable"), [(True, False), (False, True)])
def test_the_angles_decide_what_can_be_known(in_front, integrable):
    result = result_with(coverage=Coverage(in_front, integrable, why_no_fit="", warnings=()))
    assert (result.total_efficiency is not None, result.directivity_db is not None) == (in_front, integrable)
    assert result.illumination_efficiency is None


def test_moving_the_horns_rescales_the_diagonal_samples_and_keeps_their_phase():
    longer = horns_with(tx_taped_m=np.array([1.5, 3.9]), angle_deg=np.array([-80.0, -50.0, 10.0, 90.0]))
    moved = evaluation_with().moved(longer)
    np.testing.assert_allclose(moved.s21, [[1, 2j, -1.1, 0]] * 2)
    assert (moved.horns, moved.angle_deg[0]) == (longer, -80)
    np.testing.assert_array_equal(evaluation_with(horns=None).moved(longer).s21, evaluation_with().s21)


@pytest.mark.parametrize(
    ("band_ghz", "warning"),
    [
        ((9, 11), None),
        ((9.4, 9.6), None),
        ((9 - 5e-6, 11 + 5e-6), None),
        ((8.999, 10), "only part"),
        ((10, 11.001), "only part"),
        ((9.1, 9.4), "No frequency"),
        ((12, 13), "No frequency"),
    ],
)
def test_a_sweep_should_cover_the_band(band_ghz, warning):
    found = warnings_with(band_hz=(1e9 * band_ghz[0], 1e9 * band_ghz[1]))
    assert [warning in text for text in found] == [True] * bool(warning)


@pytest.mark.parametrize(
    ("name", "cause"), list(zip(EFFICIENCIES, ["sample's length", "the gain", "the gain"], strict=True))
)
def test_an_efficiency_over_one_in_the_band_is_warned_of(name, cause):
    band = {"band_hz": (9.5e9, 11e9)}
    assert warnings_with(**{name: np.array([3, 0.5, 1.0004, 0.5, 0.5])}, **band) == []
    (warning,) = warnings_with(**{name: np.array([3, 0.5, 1.001, 0.5, 0.5])}, **band)
    assert "reaches 1.001" in warning
    assert cause in warning


@pytest.mark.parametrize(
    ("beam_deg", "astray", "mirrored"),
    [
        (-39, 0, 0),
        (-21, 0, 0),
        (-41, 1, 0),
        (-19, 1, 0),
        (24.5, 1, 0),
        (25.5, 1, 1),
        (34.5, 1, 1),
        (36, 1, 0),
    ],
)
def test_a_beam_far_from_the_target_is_warned_of(beam_deg, astray, mirrored):
    beams = np.array([80, 80, beam_deg, np.nan, beam_deg])
    aim = {"beam_deg": beams, "target_deg": -30.0, "band_hz": (10e9, 11e9)}
    assert warnings_with(**aim) == []  # there is no efficiency to spoil
    found = warnings_with(**aim, total_efficiency=np.full(5, 0.5))
    assert (says(found, f"lies near {beam_deg}°"), says(found, "other way round")) == (astray, mirrored)


@pytest.mark.parametrize(("beams", "jumps"), [([0, 0, -30, -31, -32], False), ([0, 0, 0, -31, -32], True)])
def test_a_mean_over_two_lobes_is_warned_of(beams, jumps):
    found = warnings_with(beam_deg=np.array(beams, dtype=float), band_hz=(10e9, 11e9))
    assert says(found, "strongest lobe changes") == jumps


@pytest.mark.filterwarnings("error")
def test_a_beam_is_not_judged_without_a_target_or_outside_the_band():
    assert warnings_with(beam_deg=np.full(5, 80.0)) == warnings_with(target_deg=-30.0) == []
    assert len(warnings_with(beam_deg=np.full(5, 80.0), target_deg=-30.0, band_hz=(1e9, 2e9))) == 1
