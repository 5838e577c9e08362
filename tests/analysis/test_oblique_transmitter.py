"""A transmitter off the normal, through `labmts.analyze`, on apertures known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from tests.analysis.closed_forms import GAIN_DBI, bench, illumination_efficiency, metal_plate, reflector, says

OBLIQUE = [(40.0, -10.0), (-25.0, -50.0), (30.0, 15.0)]


def analysed(sweep, tx_deg, target_deg, **options):
    return labmts.analyze(sweep, setup=bench(tx_deg, target_deg), gain=GAIN_DBI, uncertainty=False, **options)


@pytest.mark.parametrize(("tx_deg", "target_deg"), OBLIQUE)
def test_the_far_field_gives_the_apertures_efficiencies(tx_deg, target_deg):
    result = analysed(reflector(tx_deg, target_deg), tx_deg, target_deg)
    illumination = illumination_efficiency(target_deg)
    np.testing.assert_allclose(result.total_efficiency, 0.64, rtol=1e-9)
    np.testing.assert_allclose(result.illumination_efficiency, illumination, rtol=1e-4)
    np.testing.assert_allclose(result.power_efficiency, 0.64 / illumination, rtol=1e-4)
    np.testing.assert_allclose(result.beam_deg, target_deg, atol=0.1)
    assert (result.tx_deg, result.range_corrected) == (tx_deg, False)


@pytest.mark.parametrize(("tx_deg", "target_deg"), OBLIQUE)
def test_range_correction_recovers_the_far_field(tx_deg, target_deg):
    sweep = reflector(tx_deg, target_deg, near=True)
    result = analysed(sweep, tx_deg, target_deg, range_correction="auto")
    far = analysed(reflector(tx_deg, target_deg), tx_deg, target_deg)
    assert result.range_corrected
    assert result.uncorrected.total_efficiency.max() < 0.62
    np.testing.assert_allclose(result.total_efficiency, 0.64, atol=0.005)
    np.testing.assert_allclose(
        result.illumination_efficiency, illumination_efficiency(target_deg), atol=0.005
    )
    np.testing.assert_allclose(result.beam_deg, target_deg, atol=0.1)
    field, true_field = 10 ** (result.rcs_dbsm / 20), 10 ** (far.rcs_dbsm / 20)
    assert np.abs(field - true_field).max() < 0.01 * true_field.max()


def test_an_imported_sweeps_diagonal_lies_round_the_transmitter():
    sweep = reflector(30.0, 25.0)
    sweep = replace(sweep.at_angles(sweep.angle_deg != 30), diagonal=None)
    result = analysed(sweep, 30.0, 25.0)
    np.testing.assert_allclose(result.total_efficiency, 0.64, rtol=1e-9)
    assert says(result.warnings, "25°, 27.5°, 32.5°, 35° count as measured at the diagonal")


@pytest.mark.parametrize("one_trace", [False, True])
def test_a_plates_beam_leaves_on_the_other_side(one_trace):
    plate = metal_plate(35.0)
    if one_trace:
        plate = replace(plate.at_angles(plate.angle_deg == -35), angle_deg=None, diagonal=None)
    setup = bench(35.0, 10.0)
    result = labmts.analyze(reflector(35.0, 10.0), setup=setup, plate=plate, uncertainty=False)
    np.testing.assert_allclose(result.plate_gain.gain_dbi, GAIN_DBI, atol=0.005)
    np.testing.assert_allclose(result.total_efficiency, 0.64, atol=0.002)
