"""Where the arm may stop and which way it goes, with the transmitter at 20° and limits of -60° and 70°."""

import pytest

from labmts.acquisition.planning.route import Route
from labmts.model.errors import InputError
from tests.support.fake_bench import DIAGONAL, FakeStage, rules_of


def test_the_blind_zone_lies_about_the_transmitter_and_an_unknown_placement_has_the_wider():
    zones = [rules_of().blind_zone_deg(placement) for placement in ("main", "diagonal", None)]
    assert zones == [(12, 28), (17, 23), (12, 28)]
    assert rules_of(geometry={"diagonal": DIAGONAL | {"blind_deg": 9}}).blind_zone_deg(None) == (11, 29)


@pytest.mark.parametrize(
    ("from_deg", "to_deg", "touches"),
    [
        (-30, 10, False),
        (10, 30, True),
        (30, 10, True),
        (30, 60, False),
        (20, 20, True),
        (0, 12.25, False),
        (0, 12.26, True),
        (27.75, 40, False),
        (27.74, 40, True),
    ],
)
def test_a_path_touches_the_zone_once_it_is_a_tolerance_inside(from_deg, to_deg, touches):
    assert rules_of().touches_blind_zone(from_deg, to_deg, "main") is touches


def test_a_loose_tolerance_leaves_the_middle_half_of_the_zone():
    rules = rules_of(stage={"tolerance_deg": 30})
    assert [a for a in (16, 16.01, 23.99, 24) if rules.touches_blind_zone(a, a, "main")] == [16.01, 23.99]


@pytest.mark.parametrize("angle_deg", [-60, -20, 12, 28, 70])
def test_the_arm_may_stop_on_a_limit_and_on_the_zones_edge(angle_deg):
    assert rules_of().route(0, angle_deg, "main").stops_deg == (angle_deg,)


@pytest.mark.parametrize(
    ("angle_deg", "words"),
    [
        (-60.001, r"beyond stage\.limits_deg \(-60° to 70°\)"),
        (70.001, "beyond"),
        (float("nan"), "beyond"),
        (12.001, r"blind zone \(12° to 28°\)"),
        (27.999, "blind zone"),
    ],
)
def test_no_route_ends_beyond_a_limit_or_in_the_zone(angle_deg, words):
    with pytest.raises(InputError, match=words):
        rules_of().route(0, angle_deg, "main")


def test_the_controllers_narrower_limits_count():
    with pytest.raises(InputError, match=r"beyond the controller's limits \(-45° to 70°\)"):
        rules_of(FakeStage(limits_deg=(-45, 70))).check_stop(-50, "main")


@pytest.mark.parametrize(
    ("approach", "from_deg", "to_deg", "route"),
    [
        ("either", 40, 10, Route((10,), 30, True, True)),
        ("either", 5, 10, Route((10,), 5, False, True)),
        ("below", 10, 30, Route((30,), 20, True, True)),
        ("below", 40, 32, Route((30, 32), 12, False, True)),
        ("below", 40, 30, Route((28, 30), 14, False, True)),
        ("below", 40, 29, Route((28, 29), 13, False, False)),
        ("below", 40, 28.25, Route((28.25,), 11.75, False, False)),
        ("below", 40, 10, Route((8, 10), 34, True, True)),
        ("below", 4.75, 5, Route((3, 5), 3.75, False, True)),
        ("below", 0, -58, Route((-60, -58), 62, False, True)),
        ("below", 0, -59, Route((-60, -59), 61, False, False)),
        ("above", 5, 4.5, Route((4.5,), 0.5, False, True)),
        ("above", 0, 10, Route((12, 10), 14, False, True)),
        ("above", 0, 11, Route((12, 11), 13, False, False)),
        ("above", 0, 30, Route((32, 30), 34, True, True)),
        ("above", 40, 69, Route((70, 69), 31, False, False)),
    ],
)
def test_an_overshoot_of_two_degrees_keeps_to_the_targets_side(approach, from_deg, to_deg, route):
    rules = rules_of(stage={"approach": approach, "overshoot_deg": 2})
    assert rules.route(from_deg, to_deg, "main") == route


def test_the_diagonal_leaves_the_overshoot_more_room():
    rules = rules_of(stage={"approach": "above", "overshoot_deg": 4})
    assert rules.route(0, 15, "diagonal") == Route((17, 15), 19, False, False)


@pytest.mark.parametrize(
    ("approach", "overshoot_deg", "to_deg", "stops_deg", "approached"),
    [
        ("below", 6, 45, (40, 45), True),
        ("below", 9, 35, (30, 35), False),
        ("above", 9, 5, (10, 5), False),
        ("above", 1, 50, (50,), False),
    ],
)
def test_a_coarse_stage_overshoots_to_a_step_of_its_own(
    approach, overshoot_deg, to_deg, stops_deg, approached
):
    rules = rules_of(
        FakeStage(resolution_deg=5), stage={"approach": approach, "overshoot_deg": overshoot_deg}
    )
    route = rules.route(70 if approach == "below" else -60, to_deg, "main")
    assert (route.stops_deg, route.approached) == (stops_deg, approached)


def test_parking_leads_away_from_the_transmitter_not_from_the_normal():
    angles = (-70, -20, 5, 15, 19.9, 20.1, 25, 80)
    assert [rules_of().parking_deg(angle) for angle in angles] == [-60, -20, 5, 12, 12, 28, 28, 70]


@pytest.mark.parametrize(
    ("limits_deg", "from_deg", "parked_deg"),
    [((-60, 25), 25, 12), ((15, 70), 15, 28), ((40, 70), 25, 40), ((-60, 5), 15, 5), ((12, 25), 15, 12)],
)
def test_parking_keeps_within_the_limits_even_if_that_means_the_other_side(limits_deg, from_deg, parked_deg):
    assert rules_of(stage={"limits_deg": limits_deg}).parking_deg(from_deg) == parked_deg


def test_limits_within_the_zone_leave_nowhere_to_park():
    with pytest.raises(InputError, match="no place outside the blind zone"):
        rules_of(stage={"limits_deg": (13, 27)}).parking_deg(15)


@pytest.mark.parametrize(("step_deg", "parked_deg"), [(4, [12, 28]), (5, [10, 30]), (6.5, [6.5, 32.5])])
def test_a_coarse_stage_parks_on_the_first_step_outside_the_zone(step_deg, parked_deg):
    rules = rules_of(FakeStage(resolution_deg=step_deg))
    assert [rules.parking_deg(15), rules.parking_deg(25)] == parked_deg
