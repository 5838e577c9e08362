"""The misreading of a model board, on patterns of two angles whose ratios are set by hand."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.analysis import board_model
from labmts.analysis.board_model import BoardModel, misreading
from labmts.model.result import Result

ONE_HZ, QUIET = np.array([1e10]), np.zeros(1)


def pattern(frequency_hz, levels, totals):
    power = np.outer(np.ones(len(frequency_hz)), levels)
    return Result(
        frequency_hz=frequency_hz,
        angle_deg=np.arange(len(levels), dtype=float),
        directivity_db=10 * np.log10(power),
        rcs_dbsm=10 * np.log10(2 * power * totals[:, None]),
        illumination_efficiency=np.full_like(frequency_hz, 0.8),
        total_efficiency=totals,
        power_efficiency=totals / 0.8,
    )


def test_the_correction_is_the_ratio_nearby_and_its_doubt_grows_with_the_mismatch():
    """The model reads 10% high, and 1% more for each 1% of frequency."""
    frequency_hz, levels = 1e10 * np.exp(np.linspace(-0.15, 0.15, 61)), np.array([1.0, 0.25])
    true_total = np.full(61, 0.64)
    read_total = true_total * (1.1 + np.log(frequency_hz / 1e10))
    turning = np.log(frequency_hz / 1e10) + np.arctan(0.5)
    plain = replace(
        pattern(frequency_hz, levels, read_total),
        directivity_db=20 * np.log10(np.column_stack([np.cos(turning), np.sin(turning)])),
    )
    model = board_model.BoardModel(
        pattern(frequency_hz, levels, true_total),
        pattern(frequency_hz, levels, read_total),
        plain,
        np.full(61, 2.0),
    )
    one = np.array([1e10])
    for turned, noise, share in (
        (0, 0, 0.6),
        (0.05, 0, np.hypot(0.6, 2)),
        (0.05, 2 * 0.05**2, 0.6),
        (0.5, 0, 4),
    ):
        angle = np.arctan(0.5) + turned
        measured = pattern(one, np.array([np.cos(angle), np.sin(angle)]) ** 2, np.array([0.3]))
        found = board_model.misreading(model, measured, np.array([noise]))
        np.testing.assert_allclose(
            [found.at_target[0], found.integral[0], *found.pattern[0]], 1 / 1.1, rtol=1e-6
        )
        np.testing.assert_allclose(
            found.scatter[:, 0], share * 0.025 / 1.1 / 2 * np.sqrt([0, 0.64, 0.8]), rtol=0.01, atol=1e-9
        )


def model_of(frequency_hz, true_totals, **uncorrected):
    """It reads a total efficiency of 1 at every frequency."""
    reading = pattern(frequency_hz, [1.0, 0.25], np.ones(len(frequency_hz)))
    truth = pattern(frequency_hz, [1.0, 0.25], np.array(true_totals))
    return BoardModel(truth, reading, replace(reading, **uncorrected), np.full(len(frequency_hz), 2.0))


def measured_at(frequency_hz=ONE_HZ, **changes):
    return replace(pattern(frequency_hz, [1.0, 0.25], np.ones(len(frequency_hz))), **changes)


@pytest.mark.parametrize(("step", "deviation"), [(0.01, 0.025), (0.1, 0.15)])
def test_a_neighbour_counts_by_a_gaussian_that_is_never_narrower_than_the_models_steps(step, deviation):
    model, weight = model_of(1e10 * np.exp([0, step]), [0.5, 0.9]), np.exp(-((step / deviation) ** 2) / 2)
    found = misreading(model, measured_at(), QUIET)
    assert found.at_target == pytest.approx([(0.5 + 0.9 * weight) / (1 + weight)])


def test_far_outside_the_model_its_nearest_frequency_stands():
    model = model_of(1e10 * np.exp(0.015 * np.arange(21)), np.linspace(0.5, 0.9, 21))
    found = misreading(model, measured_at(1e10 * np.exp([-5, 0.135, 0.15, 5])), np.zeros(4))
    np.testing.assert_allclose(found.at_target, [0.5, 0.68, 0.7, 0.9])


@pytest.mark.parametrize(
    ("ours", "theirs", "weight"),
    [
        ([0.64], [0.64, 0.49], 1 / 4),
        ([0.64], [0.64, 1], 1 / 25),
        ([np.nan], [0.64, 1], 1),
        (None, [0.64, 1], 1),
        ([0.64], None, 1),
    ],
)
def test_a_neighbour_with_another_strength_of_beam_counts_less(ours, theirs, weight):
    model = model_of(
        1e10 * np.exp([-0.005, 0.005]), [0.5, 0.9], illumination_efficiency=theirs and np.array(theirs)
    )
    found = misreading(model, measured_at(illumination_efficiency=ours and np.array(ours)), QUIET)
    assert found.integral == pytest.approx([(0.5 + 0.9 * weight) / (1 + weight)])


def test_each_lobe_has_its_own_factor_and_a_null_that_of_the_whole_pattern():
    """The floor is 2% of the peak of 0.5, and the integral's factor is 0.9."""
    truth = replace(
        pattern(ONE_HZ, [0.5, 1, 1e-30], np.array([0.4])),
        power_efficiency=np.array([0.5625]),
        illumination_efficiency=np.array([0.4 / 0.5625]),
    )
    reading = pattern(ONE_HZ, [0.1, 1, 1e-30], np.array([0.5]))
    found = misreading(BoardModel(truth, reading, reading, np.array([2.0])), reading, QUIET)
    np.testing.assert_allclose(found.pattern, [[0.209 / 0.06, 0.409 / 0.51, 0.9]])
    np.testing.assert_allclose([found.at_target, found.integral], [[0.409 / 0.51], [0.9]])
    total = 0.5 * 0.409 / 0.51
    errors = [(total / 0.5625) ** 0.5 - (0.4 / 0.5625) ** 0.5, total**0.5 - 0.4**0.5, 0]
    np.testing.assert_allclose(found.scatter[:, 0], 0.6 * np.array(errors), atol=1e-12)


@pytest.mark.parametrize(
    ("directivity_db", "noise", "expected"),
    [
        ([[3.0, 3.0]], 0, (2 - 6 / 10**0.5) ** 0.5),
        ([[3.0, 3.0]], 0.1, (1.95 - 6 / 10**0.5) ** 0.5),
        ([[3.0, 3.0]], 1, 0),
        ([[np.nan, np.nan]], 0, 1),
        (None, 0, 1),
    ],
)
def test_the_mismatch_is_the_distance_between_unit_patterns_less_the_noise(directivity_db, noise, expected):
    """From (1, 1)/√2 to (2, 1)/√5."""
    measured = measured_at(directivity_db=directivity_db and np.array(directivity_db))
    found = misreading(model_of(1e10 * np.exp([-0.01, 0.01]), [0.5, 0.9]), measured, np.array([noise]))
    assert found.mismatch == pytest.approx([expected])
    assert np.isfinite(found.scatter).all()
