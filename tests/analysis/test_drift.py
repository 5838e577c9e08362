"""A known drift is put into a closed-form sweep, and must come out again."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.analysis.corrections.drift import drift_factors, fit_drift
from labmts.model.sweep import DriftCheck, Run, Sweep
from tests.analysis.closed_forms import GAIN_DBI, F, bench, delayed, reflector, says, white_noise

STEADY = reflector()
REFERENCE = (1 + F / 1e10) * delayed(11.7, F)
# The main pass runs upwards, so the target, -30°, is measured a third of the way through.
ELAPSED = np.where(STEADY.diagonal, np.nan, (STEADY.angle_deg + 90) / 180)


def nepers(level_db, phase_deg=0.0):
    return np.log(10 ** (level_db / 20)) + 1j * np.radians(phase_deg)


def check_of(change, placement="main", elapsed=ELAPSED):
    return DriftCheck(placement, -30.0, REFERENCE, REFERENCE * np.exp(change), elapsed)


def drifting(change, elapsed=ELAPSED, **tables):
    sweep = replace(STEADY, s21=STEADY.s21 * np.exp(change * np.nan_to_num(ELAPSED, nan=1.0)))
    return Run(sweep, bench(**tables), drift=(check_of(change, elapsed=elapsed),))


def analysed(run, uncertainty=False, **options):
    return labmts.analyze(run, gain=GAIN_DBI, uncertainty=uncertainty, **options)


def drift_share(run, **options):
    result = analysed(run, uncertainty=True, **options)
    return result.uncertainty["total_efficiency"].contributions["drift"] / result.total_efficiency


def zigzag(size):
    """Four traces' worth of scatter that is orthogonal to every straight line."""
    return size * np.array([1, -1, -1, 1])


@pytest.mark.parametrize("level_db", [0.9, -0.9])
def test_a_rise_is_taken_off_and_a_fall_is_made_up(level_db):
    run = drifting(nepers(level_db, 20))
    removed, kept = analysed(run), analysed(run, drift_correction=False)
    np.testing.assert_allclose(removed.rcs_dbsm, analysed(Run(STEADY, bench())).rcs_dbsm, atol=1e-6)
    np.testing.assert_allclose(removed.total_efficiency, 0.64)
    for plain in (kept, removed.uncorrected):
        np.testing.assert_allclose(plain.total_efficiency, 0.64 * 10 ** (level_db / 30))
    text = f"{level_db:+.3f} dB and +20.0° over the main pass"
    assert says(removed.corrections, text)
    assert says(removed.warnings, "Only a steady drift is removed")
    assert says(kept.warnings, "that is in these results")
    assert (says(kept.corrections, "Drift"), kept.provenance["Drift, main pass"]) == (False, text)


def test_a_drift_in_phase_is_removed_before_the_range_correction():
    """Left in, 60° over the pass would turn the beam and spoil the fit."""
    near, change = reflector(near=True), nepers(0, 60)
    turned = replace(near, s21=near.s21 * np.exp(change * np.nan_to_num(ELAPSED, nan=1.0)))
    found = analysed(Run(turned, bench(), drift=(check_of(change),)), range_correction="on")
    steady = analysed(Run(near, bench()), range_correction="on")
    np.testing.assert_allclose(found.rcs_dbsm, steady.rcs_dbsm, atol=1e-4)


@pytest.mark.parametrize("phase_deg", [-40, 100, 179])
def test_the_fit_is_a_line_in_frequency_even_across_half_a_turn(phase_deg):
    change = nepers(0.5, phase_deg) + nepers(0.2, 30) * np.linspace(-1, 1, 5)
    first = delayed(11.7, F)
    drift = fit_drift(DriftCheck("main", 0.0, first, first * np.exp(change)), F)
    np.testing.assert_allclose(drift.log_ratio, change, atol=1e-9)
    assert (drift.level_db, drift.phase_deg) == pytest.approx((0.5, phase_deg))


def test_each_frequency_counts_by_its_power():
    first = np.array([1, 2, 3j, 1, -4])
    change = 0.1 + white_noise((5,), 1e-3)
    last = first * np.exp(change)
    drift, power = fit_drift(DriftCheck("main", 0.0, first, last), F), np.abs(first * last)
    line = np.polyval(np.polyfit(F / 1e9, change, 1, w=power**0.5), F / 1e9)
    np.testing.assert_allclose(drift.log_ratio, line)
    assert drift.standard_error == pytest.approx(
        np.sqrt(power @ np.abs(change - line) ** 2 / power.sum() / 3)
    )


@pytest.mark.parametrize(("errors", "significant"), [(2.9, False), (3.1, True), (-3.1, True)])
def test_a_drift_counts_from_three_standard_errors(errors, significant):
    """A scatter of 0.01 at four points, two of which the line uses up, leaves a standard error of 0.01/√2."""
    change = errors * 0.01 / 2**0.5 + zigzag(0.01j)
    check = DriftCheck("main", 0.0, np.ones(4), np.exp(change), np.array([1.0]))
    drift = fit_drift(check, F[:4])
    assert drift.significant == significant
    run = Run(Sweep(F[:4], np.zeros(1), np.ones((4, 1), dtype=complex)), drift=(check,))
    np.testing.assert_allclose(drift_factors(run, [drift]), np.exp(change.real[:, None] * significant))
    assert says(analysed(run).corrections, "Drift") == significant


def test_rounding_is_no_drift():
    assert not fit_drift(check_of(1e-12), F).significant


@pytest.mark.parametrize(
    ("first", "last", "known"),
    [
        (np.ones(3), np.ones(3), False),
        (np.ones(4), np.array([1, 1, 1, 0]), False),
        (np.full(4, 3), 2 * np.exp(zigzag(1j * np.arccos(0.72))), True),
        (np.full(4, 3), 2 * np.exp(zigzag(1j * np.arccos(0.68))), False),
    ],
)
def test_references_that_are_short_silent_or_unlike_give_no_drift(first, last, known):
    assert (fit_drift(DriftCheck("main", 0.0, first + 0j, last + 0j), F[: len(first)]) is not None) == known


@pytest.mark.parametrize(
    ("level_db", "phase_deg", "warned"),
    [(0.19, 9.5, False), (0.21, 0, True), (-0.21, 0, True), (0, 10.5, True), (0, -10.5, True)],
)
def test_a_large_drift_is_warned_of(level_db, phase_deg, warned):
    assert says(analysed(drifting(nepers(level_db, phase_deg))).warnings, "The bench drifted") == warned


def test_the_checks_follow_on_from_each_other():
    """Two main angles, one measured again later, and three on the diagonal, one of them between no checks."""
    nan, diagonal = np.nan, np.array([False, False, True, True, True])
    checks = [
        check_of(0.1, "main", np.array([0.5, nan, nan, nan, nan])),
        check_of(0.04j, "diagonal", np.array([nan, nan, 0.25, nan, nan])),
        check_of(0.2, "main", np.array([nan, 0.75, nan, nan, nan])),
        check_of(0.08j, "diagonal", np.array([nan, nan, nan, 0.5, nan])),
    ]
    run = Run(Sweep(F, np.arange(5.0), np.ones((5, 5), dtype=complex), diagonal))
    factors = drift_factors(run, [fit_drift(check, F) for check in checks])
    np.testing.assert_allclose(np.log(factors), [[0.05, 0.25, 0.1 + 0.01j, 0.1 + 0.08j, 0.1]] * 5)


def in_two_legs(*changes):
    """The side of -30° first, then the other, whose reference is 10°. Each is swept upwards."""
    above = STEADY.angle_deg > 0
    legs = [np.where(above == side, STEADY.angle_deg / 90 + (not side), np.nan) for side in (False, True)]
    checks = [
        replace(check_of(change, elapsed=elapsed), angle_deg=angle_deg)
        for change, elapsed, angle_deg in zip(changes, legs, (-30.0, 10.0), strict=True)
    ]
    return Run(STEADY, bench(), drift=tuple(checks))


@pytest.mark.parametrize(("second", "at_end"), [(0.2, 0.3), (np.pi * 1j * np.arange(5), 0.1)])
def test_the_second_side_starts_where_the_first_ended_even_if_its_own_drift_is_unknown(second, at_end):
    run = in_two_legs(0.1, second)
    removed, kept = analysed(run), analysed(run, drift_correction=False)
    nepers_at = dict(zip(STEADY.angle_deg, (kept.rcs_dbsm - removed.rcs_dbsm)[0] / 8.685889638, strict=True))
    assert [nepers_at[angle] for angle in (-45, 80)] == pytest.approx([0.05, at_end - (at_end - 0.1) / 9])
    assert says(removed.corrections, "over the main pass, on the side of -30°")


def test_the_budget_at_the_target_takes_no_drift_that_came_after_it():
    np.testing.assert_allclose(drift_share(in_two_legs(0.09, 0.5)), 2 * 0.09 * (2 / 3) / 3)
    run = in_two_legs(0.09, 0.03)
    np.testing.assert_allclose(drift_share(replace(run, drift=run.drift[::-1])), 2 * (0.03 + 0.06) / 3)


def test_the_diagonal_passs_drift_leaves_the_main_pass_alone():
    run = Run(Sweep(F, np.arange(3.0), np.ones((5, 3), dtype=complex), np.array([False, True, True])))
    drift = fit_drift(check_of(0.1, "diagonal", np.array([np.nan, 0.5, np.nan])), F)
    np.testing.assert_allclose(np.log(drift_factors(run, [drift])), [[0, 0.05, 0]] * 5)


def test_a_drift_without_times_is_reported_and_changes_nothing():
    run = drifting(nepers(0.9), elapsed=None)
    result = analysed(run)
    np.testing.assert_array_equal(result.rcs_dbsm, analysed(run, drift_correction=False).rcs_dbsm)
    assert (says(result.corrections, "Drift"), says(result.warnings, "is in these results")) == (False, True)


def test_an_unknown_drift_does_not_hide_the_next():
    run = drifting(nepers(0.9))
    result = analysed(replace(run, drift=(check_of(np.pi * 1j * np.arange(5), "diagonal"), *run.drift)))
    assert says(result.warnings, "diagonal pass's two reference traces at -30° do not agree")
    np.testing.assert_allclose(result.total_efficiency, 0.64)


def test_asking_for_a_correction_that_cannot_be_made_is_answered():
    bare = Run(STEADY, bench())
    cases = [(bare, True), (bare, None), (bare, False), (drifting(0.01), True)]
    said = [
        says(analysed(run, drift_correction=wish).warnings, "No drift was removed") for run, wish in cases
    ]
    assert said == [True, False, False, False]


def test_the_budget_takes_a_third_of_a_removed_drift_and_all_of_another():
    """At the target the power has drifted by 2 × 0.09 nepers × ⅓ of the pass."""
    np.testing.assert_allclose(drift_share(drifting(0.09)), 0.02)
    np.testing.assert_allclose(drift_share(drifting(0.09), drift_correction=False), 0.06)
    np.testing.assert_allclose(drift_share(drifting(0.09, elapsed=None)), 0.06)
    scattered = check_of(0.09 + 0.2j * np.array([1, -1, 0, -1, 1]))
    np.testing.assert_allclose(drift_share(replace(drifting(0.09), drift=(scattered,))), 0.06)


def test_the_budget_follows_the_order_of_the_main_pass():
    np.testing.assert_allclose(drift_share(drifting(0.09, elapsed=1 - ELAPSED)), 0.04)
    np.testing.assert_allclose(drift_share(drifting(0.09, sample={"target_deg": 5.0})), 0.06)
    run = drifting(0.09)
    other = check_of(0.5, "diagonal", np.where(STEADY.diagonal, 0.5, np.nan))
    np.testing.assert_allclose(drift_share(replace(run, drift=(other, *run.drift))), 0.02)


def test_a_stated_drift_comes_before_a_measured_one():
    stated = {"uncertainty": {"drift_db": 0.3}}
    for run in (drifting(0.09, **stated), Run(STEADY, bench(**stated))):
        np.testing.assert_allclose(drift_share(run), np.log(10 ** (0.1 / 10)))
    unknown = analysed(Run(STEADY, bench()), uncertainty=True)
    assert "drift" not in unknown.uncertainty["total_efficiency"].contributions
    assert "drift not known" in unknown.provenance["Standard uncertainties"]
