"""What labmts takes for true of the horns and the scene, and which prompts need a person."""

import math

import pytest

from labmts.acquisition.chamber.state import ChamberState
from labmts.acquisition.prompts import Answer
from labmts.model.errors import InputError, Stopped
from tests.support.fake_bench import DIAGONAL_M, Person, oblique_setup


def chamber(on_change=None, **tables):
    return ChamberState(oblique_setup(**tables), on_change)


def facts(state):
    return state.scene, state.placement, state.way_clear


def test_a_bench_starts_ready_for_the_samples_main_pass_and_nothing_else():
    wanted = [("sample", "main"), ("sample", "diagonal"), ("plate", "main")]
    assert [chamber().is_ready(*one) for one in wanted] == [True, False, False]


@pytest.mark.parametrize(("answer", "ranges_m"), [(True, DIAGONAL_M), (Answer((1.7, 16.5)), (1.7, 16.5))])
def test_the_diagonal_has_the_ranges_that_were_confirmed(answer, ranges_m):
    told, person = [], Person(layout=answer)
    state = chamber(lambda state: told.append(facts(state)))
    state.way_clear = True
    assert state.arrange("sample", "diagonal", person.operator) == ranges_m
    assert (told, person.noted("layout")) == ([("sample", "diagonal", False)], ["unknown", "diagonal"])
    assert (person.foreseen, person.noted("warning")) == (["layout"], [])
    assert person.prompts[0].message.startswith(
        "Set the horns on the diagonal: the transmitter's aperture 5 m"
    )


def test_the_main_ranges_cannot_be_corrected_at_a_prompt():
    person = Person(scene=Answer((3, 4)))
    assert chamber().arrange("plate", "main", person.operator) is None
    assert person.prompts[0].message.startswith("Mount the metal plate")
    assert "main ranges: the transmitter's aperture 2 m" in person.prompts[0].message


@pytest.mark.parametrize("ranges_m", [(0, 5), (5, -1), (5, 550), (1.6, 5), (math.nan, 5)])
def test_a_range_that_cannot_be_metres_leaves_the_horns_unconfirmed(ranges_m):
    state = chamber()
    with pytest.raises(InputError, match="give metres"):
        state.arrange("sample", "diagonal", Person(layout=Answer(ranges_m)).operator)
    assert state.placement is None


@pytest.mark.parametrize(("scene", "left"), [("sample", "sample"), ("plate", None)])
def test_after_a_no_whatever_was_being_changed_is_unknown(scene, left):
    state, person = chamber(), Person(scene=False, layout=False)
    with pytest.raises(Stopped):
        state.arrange(scene, "diagonal", person.operator)
    assert (facts(state), person.noted("layout")) == ((left, None, False), ["unknown"])


@pytest.mark.parametrize(
    ("range_m", "words"), [(None, "face to face, in"), (2.4, "face to face, 2.4 m from")]
)
def test_horns_set_face_to_face_stand_at_neither_placement(range_m, words):
    state, person = chamber(horn={"friis_range_m": range_m}), Person()
    state.arrange("friis", "main", person.operator)
    assert (facts(state), words in person.prompts[0].message) == (("friis", None, False), True)


@pytest.mark.parametrize(
    ("placement", "rehearsal", "warnings"),
    [("diagonal", False, 1), ("diagonal", True, 0), ("main", False, 0)],
)
def test_a_real_diagonal_that_no_person_confirmed_is_flagged(placement, rehearsal, warnings):
    state, person = chamber(), Person(layout=Answer(automatic=True))
    state.rehearsal = rehearsal
    state.arrange("sample", placement, person.operator)
    assert len(person.noted("warning")) == warnings


@pytest.mark.parametrize(
    ("may_cross", "moved_by", "to", "needs_person"),
    [
        (False, None, "diagonal", True),
        (True, None, "diagonal", False),
        (False, None, "main", False),
        (True, Answer(), "main", True),
        (True, Answer(automatic=True), "main", False),
    ],
)
def test_a_person_must_answer_where_a_false_yes_does_harm(may_cross, moved_by, to, needs_person):
    state = chamber(geometry={"may_cross_blind_zone": may_cross})
    if moved_by:
        state.arrange("sample", "diagonal", Person(layout=moved_by).operator)
    assert state.arrange_prompt("plate", to).needs_person is needs_person
    state.rehearsal = True
    assert not state.arrange_prompt("plate", to).needs_person


def test_horns_left_unconfirmed_by_an_earlier_sitting_need_a_person():
    state = chamber()
    state.doubt_horns(since_s=1.0)
    assert state.arrange_prompt("sample", "main").needs_person


@pytest.mark.parametrize(("placement", "noted"), [("diagonal", "diagonal"), (None, "unknown")])
@pytest.mark.parametrize("rehearsal", [False, True])
def test_the_way_is_cleared_once_and_the_transmitter_put_back_once(placement, noted, rehearsal):
    told, person = [], Person()
    state = chamber(lambda state: told.append(facts(state)))
    state.placement, state.rehearsal = placement, rehearsal
    for _ in range(2):
        state.clear_way("The arm will pass.", person.operator)
    for _ in range(2):
        state.put_back(30, person.operator)
    assert (person.foreseen, person.asked) == (["clear_way"], ["clear_way", "put_back"])
    assert [prompt.needs_person for prompt in person.prompts] == [not rehearsal] * 2
    assert told == [("sample", placement, True), ("sample", placement, False)]
    assert person.noted("layout") == ["unknown", noted]


@pytest.mark.parametrize("declined", ["clear_way", "put_back"])
def test_after_a_no_at_a_crossing_the_way_is_not_clear_and_the_horns_are_unknown(declined):
    state, person = chamber(), Person(**{declined: False})

    def cross():
        state.clear_way("The arm will pass.", person.operator)
        state.put_back(30, person.operator)

    with pytest.raises(Stopped):
        cross()
    assert (facts(state), person.noted("layout")) == (("sample", None, False), ["unknown"])


def test_only_a_geometry_that_says_so_lets_the_arm_cross_unasked():
    geometries = [None, {}, {"may_cross_blind_zone": True}]
    people = [Person() for _ in geometries]
    for geometry, person in zip(geometries, people, strict=True):
        chamber(geometry=geometry).clear_way("The arm will pass.", person.operator)
    assert [person.asked for person in people] == [["clear_way"], ["clear_way"], []]
