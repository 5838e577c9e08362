"""Whether a stage can carry out the plan, and what is said if it barely can."""

import pytest

from labmts.acquisition.planning import fitness
from labmts.acquisition.planning.plan import Pass, Plan, make_plan
from tests.support.fake_bench import DIAGONAL, FakeStage, oblique_setup, rules_of


def limit_faults(**tables):
    return list(fitness.limit_faults(make_plan(oblique_setup(**tables)), rules_of(**tables)))


def plan_at(*angles_deg):
    return Plan((Pass("main", angles_deg, None),))


def resolution_faults(angles_deg, step_deg, tolerance_deg):
    settings = oblique_setup(stage={"tolerance_deg": tolerance_deg}).stage
    return list(fitness.resolution_faults(plan_at(*angles_deg), settings, FakeStage(resolution_deg=step_deg)))


def cautions(angles_deg, step_deg=0.125, **stage):
    connected = FakeStage(resolution_deg=step_deg)
    return list(fitness.cautions(plan_at(*angles_deg), rules_of(connected, stage=stage), connected))


def test_a_plan_may_reach_the_limits_but_not_pass_them():
    assert limit_faults(stage={"limits_deg": (-10, 40)}) == []
    [fault] = limit_faults(stage={"limits_deg": (5, 35)})
    assert "beyond stage.limits_deg (5° to 35°), to -10°, 0°, 40°:" in fault


def test_a_reference_beyond_the_limits_is_a_fault_of_its_own():
    [fault] = limit_faults(plan={"reference_deg": -65})
    assert fault.startswith("plan.reference_deg = -65 lies beyond")
    assert limit_faults(plan={"drift_check": False}) == []


@pytest.mark.parametrize(("limits_deg", "faults"), [((13, 27), 1), ((12, 27), 0), ((13, 28), 0)])
def test_the_diagonal_needs_a_place_to_park_while_the_horns_move(limits_deg, faults):
    found = limit_faults(plan={"span_deg": (15, 25)}, stage={"limits_deg": limits_deg})
    assert ["no place outside the blind zone" in fault for fault in found] == [True] * faults


def test_a_plan_without_a_diagonal_needs_no_place_to_park():
    [fault] = limit_faults(plan={"span_deg": (30, 30)}, stage={"limits_deg": (13, 27)})
    assert fault.startswith("The plan goes beyond")


@pytest.mark.parametrize("span_deg", [(-10, 5), (35, 40)])
def test_limits_that_never_reach_the_blind_zone_leave_room_to_park(span_deg):
    geometry = {"diagonal": DIAGONAL | {"angles_deg": [5, 35]}}
    assert limit_faults(plan={"span_deg": span_deg}, stage={"limits_deg": span_deg}, geometry=geometry) == []


def test_a_stage_must_come_within_the_tolerance_of_every_angle():
    assert resolution_faults([0.25, 1.75, 3], 1, 0.25) == []
    [fault] = resolution_faults([0.3, 1.7, 3], 1, 0.25)
    assert "steps of 1°, and cannot come within stage.tolerance_deg (0.25°) of 0.3°, 1.7°." in fault


def test_a_stage_must_tell_neighbours_apart():
    [fault] = resolution_faults([0, 1, 1.25, 2], 1, 0.5)
    assert "cannot tell 1.25° from the angle before" in fault


@pytest.mark.parametrize(("angle_deg", "off"), [(5.06, "0.06°"), (4.8, "0.2°"), (5.05, None), (4.95, None)])
def test_steps_that_put_the_arm_over_a_twentieth_of_a_degree_off_are_reported(angle_deg, off):
    expected = [f"The stage's steps put the arm up to {off} off the angles that the run records."]
    assert cautions([0, angle_deg], step_deg=1) == (expected if off else [])


def test_a_tolerance_that_spans_the_smallest_step_is_reported():
    assert cautions([-10, 4, 5], tolerance_deg=0.99) == cautions([5], tolerance_deg=90) == []
    [caution] = cautions([-10, 4, 5], tolerance_deg=1)
    assert "(1°) spans the smallest step (1°)" in caution


def test_angles_without_room_for_the_overshoot_are_named():
    [caution] = cautions([-59.5, 0, 28], approach="below")
    assert "overshoot before -59.5°, where" in caution
    assert cautions([-59, 0, 28], approach="below") == []


@pytest.mark.parametrize(
    ("vna", "stage", "named"),
    [
        ({"resource": "emulator"}, {}, ["vna.resource"]),
        ({}, {"port": "emulator"}, ["stage.port"]),
        ({"resource": "emulator"}, {"port": "emulator"}, []),
        ({}, {}, []),
        (None, {"port": "emulator"}, []),
        ({"resource": "emulator"}, None, []),
    ],
)
def test_a_bench_with_one_emulated_half_names_it(vna, stage, named):
    assert [text.split()[1] for text in fitness.half_emulated(oblique_setup(vna=vna, stage=stage))] == named


def test_a_long_list_of_angles_says_how_many_it_leaves_out():
    assert fitness.listed([1, 2, 3, 4.5]) == "1°, 2°, 3°, 4.5°"
    assert fitness.listed([1, 2, 3, 4, 5, 6]) == "1°, 2°, 3°, 4° and 2 more"
