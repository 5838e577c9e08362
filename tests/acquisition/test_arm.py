"""The guard in front of the stage: what it lets through, and what it asks first."""

import math

import pytest

from labmts.acquisition.events import Arrived, Moving
from labmts.acquisition.prompts import Answer
from labmts.drivers.protocols import PositionLostError, RetryableError
from labmts.model.errors import InputError, InstrumentError, Stopped
from tests.support.fake_bench import DIAGONAL, FakeBench, Person

CROSSING = ["clear_way", "put_back"]


def lost(last_known_deg=None):
    error = PositionLostError("The controller was reset. Look at the arm, and zero it.")
    error.last_known_deg = last_known_deg
    return error


def test_a_move_past_the_normal_asks_nothing_and_returns_what_was_read():
    bench, person = FakeBench(-20), Person()
    bench.stage.miss_deg = 0.25
    assert bench.arm.go_to(10, person.operator) == 10.25
    assert (bench.stage.moves, person.events) == ([10], [Moving(-20, 10, "main"), Arrived(10.25)])


def test_the_way_is_cleared_before_the_arm_passes_the_transmitter_and_restored_after():
    bench, stood = FakeBench(10), []
    person = Person(**dict.fromkeys(CROSSING, lambda prompt: not stood.append(bench.stage.at_deg)))
    bench.arm.go_to(30, person.operator)
    assert (person.asked, stood) == (CROSSING, [10, 30])
    assert "from 10° to 30°" in person.prompts[0].message


@pytest.mark.parametrize(
    ("placement", "words"), [("main", "reads 15°, in the blind zone"), ("diagonal", "way from 15° to 30°")]
)
def test_a_declined_crossing_moves_nothing_and_says_if_the_arm_reads_in_the_zone(placement, words):
    bench, person = FakeBench(15), Person(clear_way=False)
    bench.chamber_state.placement = placement
    with pytest.raises(Stopped):
        bench.arm.go_to(30, person.operator)
    assert (bench.stage.moves, words in person.prompts[0].message) == ([], True)


@pytest.mark.parametrize("placement", ["main", None])
def test_the_arm_enters_the_wider_zone_only_with_the_horns_on_the_diagonal(placement):
    bench, person = FakeBench(), Person()
    bench.chamber_state.placement = "diagonal"
    bench.arm.go_to(15, person.operator)
    bench.chamber_state.placement = placement
    with pytest.raises(InputError, match="blind zone"):
        bench.arm.go_to(15, person.operator)
    bench.arm.go_to(10, person.operator)
    assert person.seen(Moving) == [Moving(0, 15, "diagonal"), Moving(15, 10, "main")]


def test_an_angle_is_approached_again_unless_the_arm_was_brought_there_and_has_stayed():
    bench, operator = FakeBench(5, stage={"approach": "below"}), Person().operator
    bench.arm.go_to(5, operator)
    bench.arm.go_to(5, operator)
    assert bench.stage.moves == [4, 5]
    bench.stage.at_deg = 6
    bench.arm.go_to(5, operator)
    bench.arm.declare(5)
    bench.arm.go_to(5, operator)
    assert bench.stage.moves == [4, 5] * 3


def test_an_approach_that_failed_halfway_is_made_again():
    bench, operator = FakeBench(0, stage={"approach": "below"}), Person().operator
    bench.arm.go_to(5, operator)
    bench.stage.faults["move_to"] = [InstrumentError("Stalled.")]
    with pytest.raises(InstrumentError):
        bench.arm.go_to(10, operator)
    bench.arm.go_to(5, operator)
    assert bench.stage.moves == [5, 4, 5]


@pytest.mark.parametrize("miss_deg", [-0.26, 0.26])
def test_a_missed_angle_is_not_tried_again(miss_deg):
    bench = FakeBench()
    bench.stage.miss_deg = miss_deg
    with pytest.raises(InstrumentError, match="look for an obstacle") as caught:
        bench.arm.go_to(5, Person().operator)
    assert not isinstance(caught.value, RetryableError)


def test_a_trace_belongs_to_its_angle_only_within_the_tolerance():
    assert FakeBench(4.75).arm.confirm_at(5) == 4.75
    with pytest.raises(RetryableError, match=r"moved to 4\.7° during the sweep at 5°"):
        FakeBench(4.7).arm.confirm_at(5)


def test_nothing_moves_after_a_stop():
    bench, person = FakeBench(geometry={"may_cross_blind_zone": True}), Person()
    person.operator.control.stop()
    with pytest.raises(Stopped):
        bench.arm.go_to(5, person.operator)
    with pytest.raises(Stopped):
        bench.arm.home(person.operator)
    assert not {"move_to", "home"} & set(bench.stage.calls)


def test_a_move_that_fails_halts_the_stage_and_keeps_its_own_error():
    bench = FakeBench()
    bench.stage.faults.update(move_to=[KeyboardInterrupt()], halt=[InstrumentError("No reply.")])
    with pytest.raises(KeyboardInterrupt):
        bench.arm.go_to(5, Person().operator)
    assert bench.stage.calls[-2:] == ["move_to", "halt"]


def test_a_link_that_broke_in_a_move_is_reopened_once_to_halt_the_arm():
    bench = FakeBench()
    bench.stage.faults["move_to"] = [RetryableError("No reply.")]
    with pytest.raises(RetryableError):
        bench.arm.go_to(5, Person().operator)
    bench.arm.halt()
    bench.arm.halt()
    assert bench.stage.calls == ["position_deg", "move_to", "halt", "reconnect", "halt"]


def test_a_lost_position_bars_every_move_until_the_angle_is_declared():
    bench, operator = FakeBench(), Person().operator
    bench.stage.faults.update(position_deg=[RetryableError("No reply.")], reconnect=[lost()])
    with pytest.raises(RetryableError):
        bench.arm.position_deg()
    assert bench.arm.position_or_none() is None
    with pytest.raises(PositionLostError, match="was reset"):
        bench.arm.go_to(5, operator)
    assert (bench.arm.declare(-30), bench.arm.go_to(5, operator)) == (-30, 5)
    assert (bench.stage.moves, bench.stage.calls.count("reconnect")) == ([5], 1)


def test_declaring_outlasts_a_reset_that_the_stage_has_yet_to_report():
    bench = FakeBench()
    bench.stage.faults["position_deg"] = [lost()]
    assert (bench.arm.declare(-360), bench.arm.doubt) == (-360, None)


@pytest.mark.parametrize("angle_deg", [360.5, -360.5, math.nan, math.inf])
def test_an_impossible_angle_cannot_be_declared(angle_deg):
    bench = FakeBench()
    with pytest.raises(InputError, match="cannot stand"):
        bench.arm.declare(angle_deg)
    assert bench.stage.calls == []


@pytest.mark.parametrize(
    ("at_deg", "now", "coming", "moves"),
    [
        (15, "diagonal", "main", [12]),
        (25, "diagonal", "main", [28]),
        (15, None, "main", [12]),
        (15, None, "diagonal", []),
        (-20, "diagonal", "main", []),
    ],
)
def test_the_arm_parks_on_its_own_side_if_the_horns_are_coming_its_way(at_deg, now, coming, moves):
    bench, person = FakeBench(at_deg), Person()
    bench.chamber_state.placement = now
    bench.arm.park_for(coming, person.operator)
    assert (bench.stage.moves, person.asked) == (moves, [])


def test_the_arm_parks_for_a_diagonal_whose_zone_is_the_wider():
    bench, person = FakeBench(10, geometry={"diagonal": DIAGONAL | {"blind_deg": 15}}), Person()
    bench.arm.park_for("diagonal", person.operator)
    assert (bench.stage.moves, person.asked) == ([5], [])


@pytest.mark.parametrize(("switch_deg", "moves"), [(-50, []), (-80, [-60]), (21, [28])])
def test_homing_counts_as_one_crossing_and_ends_where_the_arm_may_stay(switch_deg, moves):
    bench, person = FakeBench(stage={"zero_offset_deg": switch_deg}), Person()
    bench.arm.doubt, end_deg = "Lost.", [switch_deg, *moves][-1]
    assert bench.arm.home(person.operator) == end_deg
    assert person.asked == ["clear_way", *["first_move"] * len(moves), "put_back"]
    assert (bench.stage.moves, person.seen(Arrived)) == (moves, [Arrived(end_deg)])
    assert "reconnect" not in bench.stage.calls


def test_homing_does_not_start_without_a_clear_way_or_a_place_to_end():
    for bench, error in [(FakeBench(), Stopped), (FakeBench(stage={"limits_deg": (13, 27)}), InputError)]:
        with pytest.raises(error):
            bench.arm.home(Person(clear_way=False).operator)
        assert bench.stage.calls == []


def test_a_homing_that_fails_halts_the_stage_and_leaves_the_doubt():
    bench = FakeBench()
    bench.arm.doubt, bench.stage.faults["home"] = "Lost.", [InstrumentError("No switch.")]
    with pytest.raises(InstrumentError, match="No switch"):
        bench.arm.home(Person().operator)
    assert (bench.stage.calls, bench.arm.doubt) == (["home", "halt"], "Lost.")


def test_homing_is_not_barred_by_the_reset_that_it_is_to_fix():
    bench = FakeBench()
    bench.stage.faults.update(position_deg=[RetryableError("No reply.")], reconnect=[lost()])
    with pytest.raises(RetryableError):
        bench.arm.position_deg()
    assert bench.arm.home(Person().operator) == -50


def test_a_trusted_position_needs_no_prompt():
    person = Person()
    assert (FakeBench(7).arm.ensure_position(person.operator), person.asked) == (7, [])


@pytest.mark.parametrize(
    ("answer", "angle_deg", "done"),
    [
        (True, 7.125, []),
        (Answer(automatic=True), 7.125, []),
        (Answer(angle_deg=7), 7.125, []),
        (Answer(angle_deg=0), 0, ["set_position"]),
        (Answer(angle_deg=7, home=True), -50, ["home"]),
    ],
)
def test_a_doubted_count_is_kept_only_if_the_operator_agrees_with_it(answer, angle_deg, done):
    bench, person = FakeBench(7.125), Person(position=answer)
    bench.arm.doubt = "It has been moved."
    assert (bench.arm.ensure_position(person.operator), bench.arm.doubt) == (angle_deg, None)
    assert [call for call in bench.stage.calls if call != "position_deg"] == done
    assert (person.prompts[0].angle_deg, person.prompts[0].needs_person) == (7.125, True)


@pytest.mark.parametrize(
    ("last_known_deg", "answer", "angle_deg"),
    [(7, True, 7), (7, Answer(angle_deg=9), 9), (7, Answer(automatic=True), -50), (None, True, -50)],
)
def test_a_lost_count_comes_from_a_person_or_else_from_the_home_switch(last_known_deg, answer, angle_deg):
    bench, person = FakeBench(), Person(position=answer)
    bench.stage.faults["position_deg"] = [lost(last_known_deg), lost(last_known_deg)]
    assert bench.arm.ensure_position(person.operator) == angle_deg
    prompt = person.prompts[0]
    assert prompt.message.startswith("The controller was reset. Look at the arm, and give the angle")
    assert (prompt.angle_deg, "puts it at 7°" in prompt.message) == (
        last_known_deg or 0,
        bool(last_known_deg),
    )


def test_the_prompt_gives_the_first_cause_of_doubt():
    bench, person = FakeBench(), Person(position=Answer(angle_deg=9))
    bench.arm.doubt, bench.stage.faults["position_deg"] = "It has been moved.", [lost()]
    bench.arm.ensure_position(person.operator)
    assert person.prompts[0].message.startswith("It has been moved.")


@pytest.mark.parametrize(("answer", "angle_deg"), [(True, 33), (Answer(angle_deg=9), 9)])
def test_an_emulated_arm_has_its_scale_read_unless_an_angle_is_typed(answer, angle_deg):
    bench = FakeBench(true_deg=lambda: 33)
    bench.arm.doubt = "Lost."
    assert bench.arm.ensure_position(Person(position=answer).operator) == angle_deg


@pytest.mark.parametrize("call", ["position_deg", "set_position"])
def test_a_link_that_breaks_while_the_angle_is_confirmed_is_reopened(call):
    bench, operator = FakeBench(), Person(position=Answer(angle_deg=9)).operator
    bench.arm.doubt, bench.stage.faults[call] = "Lost.", [RetryableError("No reply.")]
    with pytest.raises(RetryableError):
        bench.arm.ensure_position(operator)
    assert (bench.arm.ensure_position(operator), bench.stage.calls.count("reconnect")) == (9, 1)
