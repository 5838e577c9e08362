"""An empty chamber is added to a closed-form sweep, and must come out again."""

from dataclasses import replace

import numpy as np
import pytest

import labmts
from labmts.analysis.corrections.background import subtract_background
from labmts.model.errors import InputError
from labmts.model.sweep import DriftCheck, Run, Sweep
from tests.analysis.closed_forms import ANGLES, GAIN_DBI, F, bench, delayed, reflector, says

BOARD = reflector()
EMPTY = replace(BOARD, s21=0.01 * np.outer(delayed(7.3, F), 2 + np.exp(1j * ANGLES / 9) + BOARD.diagonal))
BOTH = replace(BOARD, s21=BOARD.s21 + EMPTY.s21)
ONE_TRACE = Sweep(F, None, EMPTY.s21[:, :1])
ELAPSED = np.where(BOARD.diagonal, np.nan, (ANGLES + 90) / 180)


def drifted(sweep, change, scene):
    first = sweep.s21[:, 24]
    check = DriftCheck("main", -30.0, first, first * np.exp(change), ELAPSED)
    s21 = sweep.s21 * np.exp(change * np.nan_to_num(ELAPSED, nan=1.0))
    return Run(replace(sweep, s21=s21), bench(), scene, drift=(check,))


def analysed(run, setup=None, uncertainty=False, **options):
    return labmts.analyze(run, setup=setup or bench(), gain=GAIN_DBI, uncertainty=uncertainty, **options)


def assert_is_the_board(result):
    np.testing.assert_allclose(result.total_efficiency, 0.64)
    np.testing.assert_allclose(10 ** (result.rcs_dbsm / 10), 10 ** (analysed(BOARD).rcs_dbsm / 10), atol=1e-9)


def test_the_chamber_is_subtracted_at_the_ranges_where_it_was_measured():
    result = analysed(BOTH, background=EMPTY)
    assert_is_the_board(result)
    assert says(result.corrections, "Background")
    assert not says(result.warnings, "ackground")
    assert np.abs(result.uncorrected.total_efficiency - 0.64).max() > 0.3


def test_each_run_loses_its_own_drift_first():
    run, empty = drifted(BOTH, 0.1 + 0.3j, "sample"), drifted(EMPTY, -0.05 - 0.2j, "background")
    result = analysed(run, background=empty)
    assert_is_the_board(result)
    assert says(result.warnings, "Background: The bench drifted by -0.434 dB and -11.5°")


def test_without_drift_correction_the_background_keeps_its_drift_too():
    run, empty = drifted(BOTH, 0.1 + 0.3j, "sample"), drifted(EMPTY, 0.1 + 0.3j, "background")
    result = analysed(run, background=empty, drift_correction=False)
    np.testing.assert_allclose(result.total_efficiency, 0.64 * np.exp(0.2 / 3))


def test_an_empty_chambers_references_need_not_agree():
    check = DriftCheck("main", -30.0, np.ones(5) + 0j, (-1 + 0j) ** np.arange(5), ELAPSED)
    result = analysed(BOTH, background=Run(EMPTY, scene="background", drift=(check,)))
    assert not says(result.warnings, "do not agree")


@pytest.mark.parametrize("imported", [False, True])
def test_a_background_at_the_other_ranges_is_refused(imported):
    sweep = replace(BOTH, diagonal=None) if imported else BOTH
    at_main_ranges = replace(EMPTY, diagonal=np.zeros(73, dtype=bool))
    with pytest.raises(InputError, match=r"lacks -5°, -2\.5°, .*5° at the same ranges"):
        analysed(sweep, background=at_main_ranges)


def test_a_background_that_does_not_say_its_ranges_is_taken_to_match():
    assert_is_the_board(analysed(BOTH, background=replace(EMPTY, diagonal=None)))
    for sweep, empty in [(replace(BOTH, diagonal=None), EMPTY), (BOTH, replace(EMPTY, diagonal=None))]:
        np.testing.assert_allclose(subtract_background(sweep, empty).s21, BOARD.s21, atol=1e-15)


@pytest.mark.parametrize(("off_deg", "matches"), [(-5e-4, True), (5e-4, True), (-2e-3, False), (2e-3, False)])
def test_each_angle_finds_its_own_among_more(off_deg, matches):
    kept = np.isin(ANGLES, [-90, -87.5, -30, 2.5, 45, 87.5, 90])
    empty = replace(EMPTY, angle_deg=ANGLES + off_deg)
    if matches:
        found = subtract_background(BOTH.at_angles(kept), empty)
        np.testing.assert_allclose(found.s21, BOARD.s21[:, kept], atol=1e-15)
    else:
        with pytest.raises(InputError, match="lacks -90°"):
            subtract_background(BOTH.at_angles(kept), empty)


@pytest.mark.parametrize(
    ("sweep", "empty", "cause"),
    [
        (replace(BOTH, has_phase=False), EMPTY, "needs phase"),
        (BOTH, replace(EMPTY, has_phase=False), "needs phase"),
        (BOTH, replace(EMPTY, frequency_hz=F + 1e4), "one frequency axis"),
        (BOTH, EMPTY.at_angles(ANGLES != 45), "lacks 45° at"),
        (ONE_TRACE, EMPTY, "the sweep has none"),
        (BOTH, BOTH, "the sweep itself"),
    ],
)
def test_a_background_that_does_not_fit_is_refused(sweep, empty, cause):
    with pytest.raises(InputError, match=cause):
        subtract_background(sweep, empty)


def test_a_sweep_may_equal_its_background_at_some_angles():
    sweep = replace(EMPTY, s21=EMPTY.s21 + (ANGLES == 0))
    np.testing.assert_allclose(subtract_background(sweep, EMPTY).s21, [ANGLES == 0] * 5, atol=1e-15)


def test_one_trace_serves_every_angle_but_is_doubtful_on_the_diagonal():
    sweep = replace(BOARD, s21=BOARD.s21 + ONE_TRACE.s21)
    result = analysed(sweep, background=ONE_TRACE)
    assert_is_the_board(result)
    assert says(result.warnings, "background is one trace")
    main = sweep.at_angles(~sweep.diagonal)
    for plain, setup in [(main, bench()), (replace(main, diagonal=None), bench(geometry=None))]:
        assert not says(analysed(plain, setup, background=ONE_TRACE).warnings, "background is one trace")


def test_subtraction_doubles_a_stated_noise_power():
    setup = bench(uncertainty={"noise_db": -90})
    results = analysed(BOARD, setup, True), analysed(BOTH, setup, True, background=EMPTY)
    alone, subtracted = (one.uncertainty["total_efficiency"].contributions["noise"] for one in results)
    np.testing.assert_allclose(subtracted / alone, 2**0.5)


def test_a_drift_correction_that_the_background_cannot_have_is_answered():
    warnings = analysed(drifted(BOTH, 0.01, "sample"), background=EMPTY, drift_correction=True).warnings
    assert [text.startswith("Background") for text in warnings if "No drift was removed" in text] == [True]
