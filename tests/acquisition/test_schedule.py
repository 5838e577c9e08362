"""Which traces a sitting takes, in what order, and how long that should take."""

import pytest

from labmts.acquisition.planning.plan import make_plan
from labmts.acquisition.planning.route import Route
from labmts.acquisition.planning.schedule import Start, Step, Timetable, all_steps, dry_run, stranded_deg
from labmts.formats.run.schema import Request
from tests.support.fake_bench import (
    DIAGONAL_PASS,
    FOUR_LEGS,
    MAIN_PASS,
    MAY_CROSS,
    oblique_setup,
    records_of,
    rules_of,
    trace,
)

WHOLE_RUN = (*MAIN_PASS, *DIAGONAL_PASS)
_MARKS = {"angle": "{:g}", "drift_start": "({:g}", "drift_end": "{:g})"}


def steps(records=None, again_deg=(), start=(), **tables):
    """The angles in order, with a bracket on each drift reference. By default the arm may cross."""
    tables = {"geometry": MAY_CROSS} | tables
    plan, rules = make_plan(oblique_setup(**tables)), rules_of(**tables)
    found = all_steps(plan, rules, records, again_deg, Start(*start))
    return " ".join(_MARKS[step.role].format(step.angle_deg) for step in found)


@pytest.mark.parametrize(
    ("tables", "order"),
    [
        ({}, "(0 -10 0 10 30 40 0) (15 15 25 15)"),
        ({"sample": {"target_deg": 10}}, "(10 -10 0 10 30 40 10) (15 15 25 15)"),
        ({"sample": {"target_deg": 30}}, "(30 40 30 10 0 -10 30) (25 25 15 25)"),
        (
            {"sample": {"target_deg": 30}, "stage": {"approach": "below"}},
            "(30 -10 0 10 30 40 30) (25 15 25 25)",
        ),
        ({"stage": {"approach": "above"}}, "(0 40 30 10 0 -10 0) (15 25 15 15)"),
        ({"plan": {"drift_check": False}}, "-10 0 10 30 40 15 25"),
    ],
)
def test_a_pass_runs_with_the_approach_or_else_from_the_references_side_of_the_transmitter(tables, order):
    assert steps(**tables) == order


@pytest.mark.parametrize(
    ("taken", "left"),
    [
        (0, "(0 -10 0 10 30 40 0) (15 15 25 15)"),
        (1, "-10 0 10 30 40 0) (15 15 25 15)"),
        (3, "10 30 40 0) (15 15 25 15)"),
        (6, "0) (15 15 25 15)"),
        (7, "(15 15 25 15)"),
        (9, "25 15)"),
        (10, "15)"),
        (11, ""),
    ],
)
def test_only_what_the_run_lacks_is_left(taken, left):
    assert steps(records_of(*WHOLE_RUN[:taken])) == left


def test_an_angle_wanted_again_brings_a_closing_reference_or_the_whole_diagonal():
    assert steps(records_of(*WHOLE_RUN), [30, -10]) == "-10 30 0)"
    assert steps(records_of(*WHOLE_RUN), [25]) == "(15 15 25 15)"


def test_what_an_earlier_sitting_was_asked_to_repeat_is_owed_until_it_is_closed():
    asked = [Request(11, "main", -10), Request(11, "main", 30)]
    since = [trace(-10), trace(30), trace(0, "drift_end")]
    left = [steps(records_of(*WHOLE_RUN, *since[:count], requests=asked)) for count in range(4)]
    assert left == ["-10 30 0)", "30 0)", "0)", ""]


@pytest.mark.parametrize(
    ("asked", "left"),
    [
        (Request(9, "diagonal", 25), "(15 15 25 15)"),
        (Request(7, "diagonal", 25), "25 15)"),
        (Request(9, "main", 50), "25 15)"),
    ],
)
def test_a_request_for_the_diagonal_holds_until_its_first_new_trace(asked, left):
    assert steps(records_of(*WHOLE_RUN[:9], requests=[asked])) == left


@pytest.mark.parametrize(
    ("start", "order"),
    [
        ((), "(0 -10 0 10 0) (15 15 15) (25 25 25) (30 40 30 30)"),
        ((-40,), "(0 -10 0 10 0) (15 15 15) (25 25 25) (30 40 30 30)"),
        ((30,), "(30 40 30 30) (25 25 25) (15 15 15) (0 -10 0 10 0)"),
        ((30, "diagonal"), "(30 40 30 30) (25 25 25) (15 15 15) (0 -10 0 10 0)"),
    ],
)
def test_an_arm_that_may_not_cross_goes_round_once_from_the_side_on_which_it_stands(start, order):
    assert steps(start=start, geometry={}) == order


@pytest.mark.parametrize("placement", ["main", None, "diagonal"])
def test_the_sweep_begins_where_the_last_one_left_the_horns(placement):
    passes = ["(0 -10 0 10 30 40 0)", "(15 15 25 15)"]
    assert steps(start=(12, placement)) == " ".join(passes[:: -1 if placement == "diagonal" else 1])


@pytest.mark.parametrize("taken", range(len(FOUR_LEGS) + 1))
def test_four_legs_go_on_from_wherever_they_stopped(taken):
    last = FOUR_LEGS[max(taken - 1, 0)]
    left = " ".join(_MARKS[label.role].format(label.commanded_deg) for label in FOUR_LEGS[taken:])
    records = records_of(*FOUR_LEGS[:taken])
    assert steps(records, start=(last.commanded_deg, last.placement), geometry={}) == left
    assert len(records.usable) == taken


@pytest.mark.parametrize(
    ("taken", "left"),
    [(2, "0 10 0) (15 15 15) (25 25 25) (30 40 30 30)"), (7, "15) (25 25 25) (30 40 30 30)")],
)
def test_an_open_leg_and_a_begun_diagonal_come_first_though_the_arm_was_taken_across(taken, left):
    assert steps(records_of(*FOUR_LEGS[:taken]), start=(40,), geometry={}) == left


@pytest.mark.parametrize(("taken", "left"), [(5, "0) (15 15 15) (25 25 25) (30 40 30)"), (11, "")])
def test_a_run_begun_with_one_reference_for_both_sides_is_finished_without_repeating_an_angle(taken, left):
    assert steps(records_of(*WHOLE_RUN[:taken]), geometry={}) == left


@pytest.mark.parametrize(
    ("taken", "notes", "off_diagonal_s", "stranded"),
    [
        (9, [("layout", "diagonal"), ("end", "Stopped.")], 0, False),
        (9, [("layout", "diagonal")], 1, True),
        (9, [("layout", "main")], 0, True),
        (9, [("layout", "unknown"), ("position", "12.0"), ("end", "Complete.")], 0, True),
        (9, [("end", "Complete."), ("layout", "diagonal")], 0, False),
        (7, [("layout", "main")], 1, False),
        (11, [("layout", "main")], 1, False),
    ],
)
def test_a_begun_diagonal_is_stranded_if_the_horns_leave_it_unfinished(
    taken, notes, off_diagonal_s, stranded
):
    records, plan = records_of(*WHOLE_RUN[:taken], notes=notes), make_plan(oblique_setup())
    assert stranded_deg(plan, rules_of(), records, off_diagonal_s) == (15, 25) * stranded


def test_a_new_run_has_nothing_stranded():
    assert stranded_deg(make_plan(oblique_setup()), rules_of(), None) == ()


def test_a_damaged_trace_is_taken_again():
    assert steps(records_of(*WHOLE_RUN, damaged=[4])) == "10 0)"


def test_a_dry_run_goes_on_from_each_angle_under_that_steps_placement():
    path = [Step("angle", "main", 10), Step("angle", "diagonal", 15), Step("angle", "diagonal", 25)]
    routes = [(route.travel_deg, route.enters_blind_zone) for route in dry_run(path, rules_of(), -20)]
    assert routes == [(30, False), (5, False), (10, True)]


def test_the_time_left_is_the_nominal_time_at_the_pace_so_far():
    routes = [Route((0,), travel_deg, False, True) for travel_deg in (0, 3, 14)]
    timetable = Timetable(routes, speed_deg_s=2, dwell_s=0.5)  # 0.5, 2 and 7.5 s
    left_s = [timetable.left_s]
    for spent_s in (1.0, 6.5, 1.0):
        timetable.tick(spent_s)
        left_s.append(timetable.left_s)
    assert left_s == [10, 2 * 9.5, 3 * 7.5, 0]
