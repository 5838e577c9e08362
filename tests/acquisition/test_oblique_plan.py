"""The plan's angles and references, worked by hand for a transmitter at 20°."""

import math

import pytest

from labmts.acquisition.planning.plan import Pass, is_blind, make_plan
from labmts.model.errors import InputError
from labmts.model.sweep import MAX_POINTS
from tests.support.fake_bench import DIAGONAL, oblique_setup


def plan_of(scene="sample", **tables):
    return make_plan(oblique_setup(**tables), scene)


def test_the_plan_leaves_the_transmitters_side_to_the_diagonal():
    plan = plan_of()
    assert plan.passes == (Pass("main", (-10, 0, 10, 30, 40), 0), Pass("diagonal", (15, 25), 15))
    assert (plan.angles_deg, plan.of("diagonal")) == ((-10, 0, 10, 15, 25, 30, 40), (15, 25))


@pytest.mark.parametrize(("placement", "low", "high"), [("main", 12, 28), ("diagonal", 17, 23)])
def test_the_edge_of_the_blind_zone_is_allowed_and_nothing_within(placement, low, high):
    geometry = oblique_setup().geometry
    angles = [-20, low, low + 1e-9, low + 0.001, 20, high - 0.001, high - 1e-9, high]
    assert [a for a in angles if is_blind(geometry, placement, a)] == [low + 0.001, 20, high - 0.001]


@pytest.mark.parametrize(
    ("span_deg", "main", "diagonal"),
    [((15, 25), (), (15, 25)), ((15.1, 30), (30,), (25,)), ((10, 24.9), (10,), (15,)), ((-5, 5), (0,), ())],
)
def test_the_span_bounds_both_passes_and_includes_its_ends(span_deg, main, diagonal):
    plan = plan_of(plan={"span_deg": span_deg})
    assert (plan.of("main"), plan.of("diagonal")) == (main, diagonal)
    assert all(one.angles_deg for one in plan.passes)


def test_an_angle_of_the_diagonal_is_not_measured_at_the_main_ranges_too():
    plan = plan_of(geometry={"diagonal": DIAGONAL | {"angles_deg": [10]}})
    assert (plan.of("main"), plan.of("diagonal")) == ((-10, 0, 30, 40), (10,))


def test_a_diagonal_angle_is_judged_by_the_diagonals_zone_about_the_transmitter():
    with pytest.raises(InputError, match=r"holds 18°, within .* \(3°\) of the transmitter at 20°"):
        plan_of(geometry={"diagonal": DIAGONAL | {"angles_deg": [18]}})


@pytest.mark.parametrize(
    ("span_deg", "angles"),
    [((-50, -10), (-50, -40, -39, -36, -33, -30, -27, -20, -10)), ((-37, -29), (-36, -33, -30))],
)
def test_fine_steps_count_from_the_target_and_stay_within_the_span(span_deg, angles):
    keys = {"span_deg": span_deg, "fine_step_deg": 3, "fine_half_width_deg": 7}
    assert plan_of(sample={"target_deg": -33}, plan=keys).angles_deg == angles


def test_coarse_steps_give_way_in_the_fine_zone_and_not_in_its_mirror_image():
    keys = {"span_deg": (-40, 40), "fine_step_deg": 4, "fine_half_width_deg": 5}
    main = plan_of(sample={"target_deg": -33}, plan=keys).of("main")
    assert main == (-40, -37, -33, -29, -20, -10, 0, 10, 30, 40)


def test_without_a_target_there_are_only_multiples_of_the_coarse_step():
    keys = {"span_deg": (-0.3, 0.3), "coarse_step_deg": 0.1, "fine_half_width_deg": 20}
    angles = plan_of(sample={"target_deg": None}, plan=keys).angles_deg
    assert angles == (-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3)


def test_angles_are_kept_to_a_millionth_of_a_degree_and_zero_has_no_sign():
    plan = plan_of(geometry={"diagonal": DIAGONAL | {"angles_deg": [-1e-9, 15.1234564]}})
    assert (plan.of("diagonal"), math.copysign(1, plan.of("diagonal")[0])) == ((0, 15.123456), 1)


@pytest.mark.parametrize(
    ("scene", "target_deg", "references"),
    [
        ("sample", 40, [40, 25]),
        ("background", 40, [40, 25]),
        ("plate", 40, [-20, 15]),
        ("sample", None, [-20, 15]),
    ],
)
def test_the_reference_is_by_the_target_or_else_by_the_specular_angle(scene, target_deg, references):
    plan = plan_of(scene, sample={"target_deg": target_deg}, plan={"span_deg": (-40, 40)})
    assert [one.reference_deg for one in plan.passes] == references


def test_a_chosen_reference_serves_the_main_pass_alone():
    assert [one.reference_deg for one in plan_of(plan={"reference_deg": -20}).passes] == [-20, 15]
    assert [one.reference_deg for one in plan_of(plan={"drift_check": False}).passes] == [None, None]
    with pytest.raises(InputError, match="reference_deg = 13 lies in the blind zone"):
        plan_of(plan={"reference_deg": 13})


@pytest.mark.parametrize(("span_deg", "step_deg"), [((-90, 10), 0.0009), ((0, 0.001), 0.00009)])
def test_a_step_too_fine_to_list_or_to_tell_apart_is_refused(span_deg, step_deg):
    with pytest.raises(InputError, match=r"plan\.coarse_step_deg = .* is too fine"):
        plan_of(plan={"span_deg": span_deg, "coarse_step_deg": step_deg})


def test_a_fine_step_over_a_narrow_span_is_accepted():
    plan = plan_of(plan={"span_deg": (40, 40.00045), "coarse_step_deg": 0.00015})
    assert plan.angles_deg == (40.00005, 40.0002, 40.00035)


def test_a_plan_too_large_to_load_is_refused_with_both_passes_counted():
    def with_angles(count):
        """Two are on the diagonal, and the rest 0.1° apart from 12° down."""
        keys = {"span_deg": (12 - (count - 3) / 10, 25), "coarse_step_deg": 0.1}
        return plan_of(plan=keys, vna={"points": 100_000})

    most = MAX_POINTS // 100_000
    assert len(with_angles(most).angles_deg) == most
    with pytest.raises(InputError, match="more than a sweep can hold"):
        with_angles(most + 1)
