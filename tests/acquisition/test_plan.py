import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from labmts.acquisition.planning.plan import is_blind, make_plan
from labmts.acquisition.planning.route import MotionRules
from labmts.acquisition.planning.schedule import Timetable, all_steps, dry_run
from labmts.formats.config import load_setup
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings
from labmts.model.setup import Geometry, Setup

RANGES = {"tx_range_m": 2.0, "rx_range_m": 2.0}
DIAGONAL = {"tx_range_m": 5.0, "rx_range_m": 5.0}


def setup_of(target_deg=-30.0, plan=None, **geometry):
    geometry = {**RANGES, "diagonal": DIAGONAL, **geometry}
    return Setup(sample={"target_deg": target_deg}, geometry=geometry, plan=plan or {})


def rules_of(**stage):
    return MotionRules(StageSettings(port="emulator", **stage), Geometry(**RANGES, diagonal=DIAGONAL))


def test_the_known_setup_gives_the_known_angles(known):
    found = sorted(float(re.search(r"_(.*)deg", path.name)[1]) for path in (known / "far").iterdir())
    plan = make_plan(load_setup(known / "setup.toml"))
    assert plan.angles_deg == tuple(found)
    assert [(one.layout, len(one.angles_deg), one.reference_deg) for one in plan.passes] == [
        ("main", 92, -30),
        ("diagonal", 4, -5),
    ]


def test_a_fine_zone_over_the_blind_zone_leaves_only_the_diagonal_there():
    plan = make_plan(setup_of(-15.0))
    assert [a for a in plan.angles_deg if -10 <= a <= 10] == [-10, -9, -8, -5, -2.5, 2.5, 5, 7.5, 10]


def test_the_blind_zone_and_the_diagonal_follow_the_transmitter():
    plan = make_plan(setup_of(tx_deg=20.0))
    assert plan.of("diagonal") == (15, 17.5, 22.5, 25)
    assert [a for a in plan.of("main") if -3 < a < 31] == [-2.5, 0, 2.5, 5, 7.5, 10, 12.5, 27.5, 30]


def test_fine_steps_count_from_the_target_and_carry_no_rounding_dust():
    plan = make_plan(
        setup_of(-30.3, {"fine_step_deg": 0.1, "fine_half_width_deg": 0.2, "span_deg": (-33, -29)})
    )
    assert plan.angles_deg == (-32.5, -30.5, -30.4, -30.3, -30.2, -30.1, -30.0)


def test_every_scene_has_the_same_angles_and_a_plate_its_own_reference():
    setup = setup_of(tx_deg=20.0)
    assert make_plan(setup, "plate").angles_deg == make_plan(setup).angles_deg
    assert make_plan(setup, "plate").passes[0].reference_deg == -20


@pytest.mark.parametrize(
    ("setup", "words"),
    [
        (Setup(), r"\[geometry\]"),
        (setup_of(diagonal={**DIAGONAL, "angles_deg": [1.0]}), "geometry.diagonal.angles_deg holds 1°"),
        (setup_of(plan={"span_deg": (-1, 1)}), "plan.span_deg"),
        (setup_of(plan={"coarse_step_deg": 1e-9}), "plan.coarse_step_deg"),
        (setup_of(plan={"reference_deg": 3}), "plan.reference_deg"),
    ],
)
def test_an_impossible_plan_names_its_key(setup, words):
    with pytest.raises(InputError, match=words):
        make_plan(setup)


@pytest.mark.parametrize(
    ("approach", "start", "target", "stops", "approached"),
    [
        ("either", 30, 20, (20,), True),
        ("below", 20, 30, (30,), True),
        ("below", 30, 20, (19, 20), True),
        ("below", 20, 20, (19, 20), True),
        ("above", 20, 30, (31, 30), True),
        ("below", -30, -89.5, (-90, -89.5), False),
        ("below", -30, -90, (-90,), False),
        ("below", 30, 8, (7.5, 8), False),
        ("below", -10, 7.5, (7.5,), True),
    ],
)
def test_the_overshoot_stops_short_of_limits_and_the_blind_zone(approach, start, target, stops, approached):
    route = rules_of(approach=approach).route(start, target, "main")
    assert (route.stops_deg, route.approached) == (stops, approached)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    st.floats(-100, 100),
    st.floats(-100, 100),
    st.sampled_from(["either", "below", "above"]),
    st.floats(0.1, 30),
    st.sampled_from(["main", "diagonal"]),
)
def test_no_route_stops_where_it_may_not_or_crosses_unannounced(start, target, approach, overshoot, layout):
    rules = rules_of(approach=approach, overshoot_deg=overshoot, limits_deg=(-80, 60))
    if is_blind(rules.geometry, layout, target) or not -80.000001 <= target <= 60.000001:
        with pytest.raises(InputError):
            rules.route(start, target, layout)
        return
    route = rules.route(start, target, layout)
    assert route.stops_deg[-1] == target
    assert all(
        -80.01 < stop < 60.01 and not is_blind(rules.geometry, layout, stop) for stop in route.stops_deg
    )
    if start * target <= 0:
        assert route.enters_blind_zone


def test_parking_keeps_to_the_arms_side_if_the_limits_allow():
    assert [rules_of().parking_deg(angle) for angle in (-5, 2.5, 40, 95)] == [-7.5, 7.5, 40, 90]
    assert rules_of(limits_deg=(-90, 5)).parking_deg(5) == -7.5
    with pytest.raises(InputError, match="no place outside the blind zone"):
        rules_of(limits_deg=(-5, 5)).parking_deg(5)


@pytest.mark.parametrize("target_deg", [-30.0, 30.0])
def test_the_default_sweep_starts_on_the_beams_side_and_crosses_once(target_deg):
    steps = all_steps(make_plan(setup_of(target_deg)), rules_of())
    references = [step.angle_deg / target_deg for step in steps if step.role == "drift_start"]
    assert (references, len(steps)) == ([1, 5 / 30, -2.5 / 30, -7.5 / 30], 96 + 8)
    assert sum(route.enters_blind_zone for route in dry_run(steps, rules_of(), target_deg)) == 1


def test_time_left_starts_from_the_nominal_rates_and_learns_the_pace():
    routes = [rules_of().route(10, 20, "main")] * 4
    timetable = Timetable(routes, speed_deg_s=5, dwell_s=1)
    assert timetable.left_s == 12
    timetable.tick(6.0)
    assert timetable.left_s == 18
