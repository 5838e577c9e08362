"""Each source of uncertainty against its derivative, worked by hand."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import labmts
from labmts.analysis import uncertainty
from labmts.analysis.source_fit import Aperture
from labmts.analysis.uncertainty import Sensitivity, Term, bench_terms, budgets
from labmts.model.settings.processing import UncertaintySettings
from labmts.model.setup import Sample
from tests.analysis.closed_forms import (
    GAIN_DBI,
    LENGTH_M,
    C,
    F,
    bench,
    evaluation_with,
    horns_with,
    reflector,
    white_noise,
)


def sensitivity_with(**changes):
    evaluation = evaluation_with(**changes)
    return Sensitivity(evaluation, evaluation.read())


def share(name, effect, **inputs):
    """Of (e_il, e_tot, e_p), at the first frequency."""
    terms = bench_terms(UncertaintySettings(**inputs), has_geometry=effect.evaluation.horns is not None)
    (term,) = (term for term in terms if term.name == name)
    return term.size and np.linalg.norm((term.size(effect) / effect.values).reshape(-1, 3, 2), axis=0)[:, 0]


def test_the_gain_counts_twice_and_leaves_the_illumination_efficiency():
    expected = np.log(10 ** (2 * 0.1 / 10))
    np.testing.assert_allclose(share("gain", sensitivity_with(), gain_db=0.1), [0, expected, expected])


def test_the_ranges_err_apart_and_the_phase_centres_together():
    """σ goes as R1²R2², at 2 m and 3 m."""
    effect = sensitivity_with(horns=horns_with(diagonal=np.zeros(4, dtype=bool)))
    apart, together = np.hypot(1.01**2 - 1, (3.02 / 3) ** 2 - 1), (1.01 * 3.02 / 3) ** 2 - 1
    np.testing.assert_allclose(share("ranges", effect, range_m=0.02), [0, apart, apart], atol=1e-12)
    found = share("phase centre", effect, phase_centre_m=0.02)
    np.testing.assert_allclose(found, [0, together, together], atol=1e-12)


def test_a_target_on_the_diagonal_does_not_depend_on_the_main_ranges():
    effect = sensitivity_with(sample=Sample(length_mm=4000, width_mm=500, target_deg=0))
    assert share("ranges", effect, range_m=0.02)[1] == pytest.approx(0, abs=1e-12)


def test_without_a_geometry_no_length_is_in_the_budget():
    effect = sensitivity_with(horns=None)
    assert share("ranges", effect) is share("phase centre", effect) is None
    assert share("angle", effect)[0] > 0


def test_noise_moves_the_target_and_the_integral_together():
    """A power P gets the variance 2Pσ². The powers are 1, 4 and 1, and weigh 1, 3 and 5 in 18."""
    found = share("noise", sensitivity_with(noise_power=np.full((2, 4), 1e-4)))
    power, at_target, integral = np.array([1, 4, 1]), np.array([0, 1 / 4, 0]), np.array([1, 3, 5]) / 18
    expected = [np.sqrt(2e-4 * power @ slope**2) for slope in (at_target - integral, at_target, integral)]
    np.testing.assert_allclose(found, expected)


def test_a_change_of_one_sample_counts_by_its_level_alone():
    """The target holds two thirds of the integral."""
    effect = sensitivity_with()
    found = effect.to_samples(np.array([0, -0.01 + 0.3j, 0, 0])) / effect.values
    np.testing.assert_allclose(found[:, 0], [-0.02 / 3, -0.02, -0.04 / 3])


@pytest.mark.parametrize("range_correction", ["off", "on"])
@pytest.mark.parametrize("beam_deg", [-30.0, -27.0])
def test_the_arms_zero_counts_on_the_beams_flank_and_at_its_peak(beam_deg, range_correction):
    setup = bench(uncertainty={"angle_deg": 0.5})
    sweep = reflector(0.0, beam_deg, near=range_correction == "on", angle_deg=np.linspace(-90, 90, 181))
    result = labmts.analyze(sweep, setup=setup, gain=GAIN_DBI, range_correction=range_correction)
    sines = np.sin(np.radians([-30.5, -30, -29.5])) - np.sin(np.radians(beam_deg))
    low, centre, high = np.sinc(np.outer(sines, LENGTH_M * F / C)) ** 2
    expected = np.sqrt(((low / centre - 1) ** 2 + (high / centre - 1) ** 2) / 2)
    found = result.uncertainty["total_efficiency"].contributions["angle"] / result.total_efficiency
    np.testing.assert_allclose(found, expected, rtol=0.05)


def test_the_interval_is_the_root_sum_of_squares_and_stops_at_zero():
    effect = sensitivity_with()
    terms = [
        Term("a", lambda effect: effect.values * [0.03, 0.6]),
        Term("b", lambda effect: effect.values * [0.04, 0.8]),
        Term("unknown", lambda effect: effect.values * np.nan),
        Term("left out", None),
    ]
    found = budgets(effect, terms)
    assert len(found) == 3
    for budget, value in zip(found.values(), effect.values, strict=True):
        np.testing.assert_allclose([budget.low / value, budget.high / value], [[0.902, 0], [1.098, 2.96]])
        np.testing.assert_allclose(budget.contributions["a"] / value, [0.03, 0.6])
        assert "left out" not in budget.contributions


def test_only_an_efficiency_that_exists_somewhere_has_a_budget():
    terms = [Term("a", lambda effect: effect.values / 100)]
    assert list(budgets(sensitivity_with(gain_product=None), terms)) == ["illumination_efficiency"]
    assert len(budgets(sensitivity_with(gain_product=np.array([np.nan, 1e4])), terms)) == 3
    assert budgets(sensitivity_with(sample=Sample()), [Term("a", pytest.fail)]) == {}


@pytest.mark.parametrize(("noise_db", "basis"), [(None, "noise from the run"), (-80, "noise -80 dB")])
def test_the_budget_says_where_its_noise_came_from(noise_db, basis):
    terms = bench_terms(UncertaintySettings(noise_db=noise_db), has_geometry=True)
    assert basis in [term.basis for term in terms]


@pytest.mark.parametrize("target_deg", [-30.0, 5.0])
def test_a_stated_noise_is_enlarged_with_the_diagonal_samples(target_deg):
    """Either way, the power's relative noise is √2 σ/|S21| as recorded."""
    sweep, setup = reflector(0.0, target_deg), bench(0.0, target_deg, uncertainty={"noise_db": -80})
    result = labmts.analyze(sweep, setup=setup, gain=GAIN_DBI)
    found = result.uncertainty["total_efficiency"].contributions["noise"] / result.total_efficiency
    np.testing.assert_allclose(
        found, 2**0.5 * 1e-4 / np.abs(sweep.s21[:, sweep.angle_deg == target_deg][:, 0])
    )


def test_another_reading_counts_by_its_change():
    effect = sensitivity_with()
    larger = replace(effect.powers, integral=1.25 * effect.powers.integral)
    np.testing.assert_allclose(
        (effect.to(effect.evaluation, larger) / effect.values)[:, 0], [-0.2, 0, 0.25], atol=1e-12
    )


def test_a_one_sided_source_adds_to_the_others_as_random_numbers_do():
    effect = Sensitivity.__new__(Sensitivity)
    effect.values = np.ones((3, 1))
    terms = [
        Term("even", lambda _: np.full((3, 1), 0.02)),
        Term("up", None, shift=lambda _, scores: 0.01 * scores[:, None, None] ** 2 * effect.values),
        Term("down", None, shift=lambda _, scores: -0.01 * (2 + scores[:, None, None]) * effect.values),
    ]
    even, up, down = stats.norm.rvs(size=(3, 400_000), random_state=0)
    expected = 1 + np.quantile(0.02 * even + 0.01 * up**2 - 0.01 * (2 + down), [0.025, 0.975])
    budget = budgets(effect, terms)["total_efficiency"]
    assert [budget.low[0], budget.high[0]] == pytest.approx(expected, abs=0.001)
    assert [budget.contributions[name][0] for name in ("up", "down")] == pytest.approx(
        [0.01 * 3**0.5, 0.01 * 5**0.5], rel=0.02
    )


@pytest.mark.parametrize(("offset", "expected"), [(0.1, [1, 1.1]), (-0.1, [0.9, 1])])
def test_an_interval_that_would_lie_to_one_side_reaches_back_to_the_result(offset, expected):
    effect = sensitivity_with()
    terms = [
        Term(
            "offset", None, shift=lambda effect, scores: np.full((len(scores), 1, 1), offset) * effect.values
        ),
        Term("unknown", None, shift=lambda effect, scores: scores[:, None, None] * effect.values * np.nan),
    ]
    budget = budgets(effect, terms)["total_efficiency"]
    np.testing.assert_allclose([budget.low, budget.high], np.outer(expected, effect.values[1]))


def test_a_shared_source_keeps_its_sign_so_that_it_can_cancel():
    """Beams on either side of the target gain and lose when the arm's zero moves."""
    setup, angle_deg = bench(uncertainty={"angle_deg": 0.2}), np.linspace(-90, 90, 181)
    left, right = (
        labmts.analyze(reflector(0.0, beam_deg, near=True, angle_deg=angle_deg), setup=setup, gain=GAIN_DBI)
        for beam_deg in (-33.0, -27.0)
    )
    one, other = (result.uncertainty["total_efficiency"] for result in (left, right))
    assert (one.changes["angle"][0] > 0).all()
    assert (other.changes["angle"][0] < 0).all()
    np.testing.assert_allclose(
        one.changes["gain"] / left.total_efficiency, other.changes["gain"] / right.total_efficiency
    )
    assert one.changes.keys() == one.contributions.keys() >= {"ranges", "lean"}
    for source, parts in one.changes.items():
        np.testing.assert_allclose(np.linalg.norm(parts, axis=0), one.contributions[source], rtol=1e-3)


def test_the_parts_of_a_one_sided_source_are_its_mean_its_slope_and_its_curvature():
    """z² is 1 + √2 times the normalised Hermite polynomial of second order."""
    term = Term("a", None, shift=lambda effect, z: (3 * z - z**2)[:, None, None] * np.ones((3, 2)))
    parts = budgets(sensitivity_with(), [term])["total_efficiency"].changes["a"][:, 0]
    np.testing.assert_allclose(parts, [-1, 3, -(2**0.5), 0, 0], atol=0.02)


@pytest.mark.parametrize("flaw", ["none", "noise", "notch", "silence"])
def test_a_dense_sweeps_budget_is_that_of_fitting_every_frequency(monkeypatch, flaw):
    """The notch is 40 dB deep and a few points wide, so the fit's weights change within one step."""
    frequency_hz = np.linspace(9.9e9, 10.1e9, 61)
    sweep = reflector(0.0, -28.0, near=True, frequency_hz=frequency_hz)
    level = {"notch": 1 - 0.99 / (1 + ((frequency_hz - 10.01e9) / 1e7) ** 2), "silence": np.arange(61) > 0}
    noise = np.abs(sweep.s21).max() ** 2 * {"none": 1e-12, "noise": 3e-4}.get(flaw, 1e-5)
    s21 = (sweep.s21 + white_noise(sweep.s21.shape, noise)) * level.get(flaw, np.ones(61))[:, None]
    setup = bench(uncertainty={"noise_db": 10 * np.log10(noise)})

    def budget():
        result = labmts.analyze(replace(sweep, s21=s21), setup=setup, gain=GAIN_DBI, range_correction="on")
        assert result.range_corrected
        return result.uncertainty["illumination_efficiency"].changes

    assert uncertainty.sparse_rows(frequency_hz, Aperture(LENGTH_M, 0.1)).sum() < 10
    monkeypatch.setattr(uncertainty, "_QUICK_ANYWAY", 0)
    quick = budget()
    monkeypatch.setattr(uncertainty, "sparse_rows", lambda hz, _: hz > 0)
    for source, exact in budget().items():
        np.testing.assert_allclose(quick[source], exact, atol=1e-4, err_msg=source)
