"""One sitting on instruments in memory: what is foreseen, stored, reported and left in the logbook."""

from types import SimpleNamespace

import pytest

from labmts.acquisition import loop, operator
from labmts.acquisition.events import Progress, TraceStored
from labmts.acquisition.loop import Loop
from labmts.acquisition.planning.agenda import Task
from labmts.acquisition.planning.rounds import make_rounds
from labmts.acquisition.prompts import Answer
from labmts.drivers.protocols import PositionLostError, RetryableError
from labmts.model.errors import InputError, InstrumentError, Stopped
from tests.support.fake_bench import (
    DIAGONAL,
    DIAGONAL_M,
    DIAGONAL_PASS,
    FOUR_LEGS,
    MAIN_PASS,
    MAY_CROSS,
    FakeBench,
    Person,
    records_of,
    trace,
)

ONE_SIDE = {"span_deg": (-10, 10)}


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    """It stands still unless a test moves it."""
    clock = SimpleNamespace(now_s=1000.0, time=lambda: 0.0, monotonic=lambda: clock.now_s)
    for module in (loop, operator):
        monkeypatch.setattr(module, "time", clock)
    return clock


class Sitting:
    """A prepared loop, and the writer that it writes to."""

    def __init__(self, bench, records=None, scene="sample", scene_=True, **answers):
        """`scene_` answers the prompt to mount."""
        answers["scene"] = scene_
        self.person, self.labels, self.sweeps = Person(**answers), [], []
        bench.vna_session.configure(bench.setup.vna)
        self.loop = Loop(
            bench, self.person.operator, [Task(*make_rounds(bench.setup, scene), records)], scene
        )
        self.loop.prepare()

    def add_trace(self, label, s21):
        self.labels.append(label)
        self.sweeps.append(s21[0])

    def run(self):
        self.loop.run(self)
        return self


def test_a_run_past_an_oblique_transmitter_from_start_to_end():
    bench = FakeBench(-5)
    sitting = Sitting(bench).run()
    person = sitting.person
    assert (sitting.labels, sitting.sweeps) == ([*FOUR_LEGS], list(range(1, 16)))
    assert bench.stage.moves == [0, -10, 0, 10, 0, 15, 25, 28, 30, 40, 30]
    assert person.asked == ["scene", "layout", "clear_way", "put_back", "layout"]
    assert [event.angle_deg for event in person.seen(TraceStored)] == [
        one.commanded_deg for one in sitting.labels
    ]
    assert person.notes[:2] == [("layout", "main"), ("position", "-5")]
    assert person.notes[-3:] == [("layout", "main"), ("position", "30.0"), ("end", "Complete.")]


@pytest.mark.parametrize(
    ("at_deg", "scene", "tables", "foreseen"),
    [
        (0, "sample", {}, ["scene", "scene", "clear_way"]),
        (0, "sample", {"geometry": MAY_CROSS}, ["scene", "scene"]),
        (0, "sample", {"plan": ONE_SIDE}, ["scene"]),
        (40, "sample", {"plan": ONE_SIDE}, ["scene", "clear_way"]),
        (0, "plate", {"plan": ONE_SIDE}, ["scene"]),
        (0, "sample", {"plan": ONE_SIDE, "stage": {"driver": "manual"}}, ["turn_by_hand", "scene"]),
    ],
)
def test_every_kind_of_prompt_is_foreseen_before_anything_moves(at_deg, scene, tables, foreseen):
    bench = FakeBench(at_deg, **tables)
    person = Sitting(bench, scene=scene).person
    assert (person.foreseen, person.asked, bench.stage.moves) == (foreseen, [], [])


def test_each_pass_has_its_own_prompt_foreseen():
    bench, prompts = FakeBench(geometry=MAY_CROSS), []
    bench.chamber_state.doubt_horns(since_s=1.0)
    sitting = Sitting(bench)
    sitting.person.foresee = prompts.append
    sitting.loop.prepare()
    assert [(one.ranges_m, one.needs_person) for one in prompts] == [(None, True), (DIAGONAL_M, False)]


def test_a_lost_position_is_foreseen_noted_and_asked_for_first():
    bench = FakeBench(40, plan={"span_deg": (0, 0), "drift_check": False})
    bench.stage.faults["position_deg"] = [PositionLostError("Reset.")]
    person = Sitting(bench, position=Answer(angle_deg=-3)).run().person
    assert (person.foreseen, person.asked) == (["position", "scene", "scene"], ["position", "scene"])
    assert person.noted("position") == ["unknown", "-3", "0.0"]


@pytest.mark.parametrize(
    ("at_deg", "foreseen"), [(-10.25, []), (0, []), (10, ["position"]), (40, ["position"])]
)
def test_a_resumed_arm_is_trusted_where_it_was_left_or_was_going(at_deg, foreseen):
    person = Sitting(FakeBench(at_deg, plan=ONE_SIDE), records_of(*MAIN_PASS[:2])).person
    assert [kind for kind in person.foreseen if kind == "position"] == foreseen


def test_a_stage_that_has_lost_its_count_is_not_trusted_on_the_runs_word():
    bench = FakeBench(-10, plan=ONE_SIDE)
    bench.arm.doubt = "Reset."
    assert Sitting(bench, records_of(*MAIN_PASS[:2])).person.foreseen == ["position", "scene"]


@pytest.mark.parametrize("left", ["main", "unknown", "diagonal"])
def test_horns_that_the_run_left_elsewhere_need_a_person_even_on_another_computer(left):
    records = records_of(*MAIN_PASS[:2], notes=[("layout", left)])
    person = Sitting(FakeBench(-10, plan=ONE_SIDE), records).run().person
    assert [prompt.needs_person for prompt in person.prompts] == [left != "main"]
    assert person.noted("layout")[0] == ("main" if left == "main" else "unknown")


def test_a_transmitter_still_out_of_the_way_is_noted_and_placed_before_the_first_trace():
    bench = FakeBench(plan=ONE_SIDE)
    bench.chamber_state.clear_way("The arm will pass.", Person().operator)
    person = Sitting(bench, scene="sample").run().person
    assert (person.asked, person.noted("layout")) == (["scene"], ["unknown", "main"])
    assert (person.prompts[0].needs_person, "Set the horns" in person.prompts[0].message) == (True, True)


@pytest.mark.parametrize(("answer", "left"), [(True, 2), (Answer((5.2, 5.4)), 4), (Answer((5.1, 5.3)), 4)])
def test_a_diagonal_goes_on_at_its_own_ranges_and_starts_again_at_new_ones(answer, left):
    taped = [trace(15, role, (5.2, 5.3)) for role in ("drift_start", "angle")]
    bench = FakeBench(15, geometry=MAY_CROSS)
    bench.chamber_state.placement = "diagonal"
    sitting = Sitting(bench, records_of(*MAIN_PASS, *taped), scene_=answer).run()
    ranges_m = (5.2, 5.3) if answer is True else answer.ranges_m
    assert sitting.labels == [trace(one.commanded_deg, one.role, ranges_m) for one in DIAGONAL_PASS[-left:]]
    assert [prompt.ranges_m for prompt in sitting.person.prompts] == [(5.2, 5.3)]


def test_the_diagonals_ranges_play_no_part_in_a_main_pass_that_follows_it():
    records = records_of(*MAIN_PASS, *DIAGONAL_PASS, damaged=[4], notes=[("layout", "unknown")])
    bench = FakeBench(15)
    sitting = Sitting(bench, records).run()
    assert (sitting.labels, bench.stage.moves) == ([trace(10), trace(0, "drift_end")], [12, 10, 0])
    assert "main ranges: the transmitter's aperture 2 m" in sitting.person.prompts[0].message


@pytest.mark.parametrize(("approach", "order"), [("either", [15, 25]), ("above", [25, 15])])
def test_a_diagonal_started_again_runs_with_the_approach_or_from_the_references_side(approach, order):
    bench = FakeBench(15, geometry=MAY_CROSS, stage={"approach": approach})
    sitting = Sitting(bench, records_of(*MAIN_PASS, *DIAGONAL_PASS[:2]), scene_=Answer((6, 6))).run()
    assert [label.commanded_deg for label in sitting.labels] == [15, *order, 15]


def test_the_arm_is_clear_of_the_diagonals_zone_before_the_horns_go_there():
    geometry = {"diagonal": DIAGONAL | {"blind_deg": 15, "angles_deg": [-5]}}
    bench, stood_deg = FakeBench(geometry=geometry, plan=ONE_SIDE | {"drift_check": False}), []
    Sitting(bench, layout=lambda prompt: not stood_deg.append(bench.stage.at_deg)).run()
    assert stood_deg == [5]


def test_a_trace_keeps_the_angle_read_after_its_sweep_and_is_retaken_if_the_arm_strayed():
    bench = FakeBench(plan={"span_deg": (0, 0), "drift_check": False})
    sweep, pushes_deg = bench.vna.sweep, [0.125, 3]

    def pushed(stop):
        bench.stage.at_deg += pushes_deg.pop()
        return sweep(stop)

    bench.vna.sweep = pushed
    sitting = Sitting(bench).run()
    assert ([label.read_back_deg for label in sitting.labels], sitting.sweeps) == ([0.125], [2])
    assert [(one.angle_deg, one.read_back_deg) for one in sitting.person.seen(TraceStored)] == [(0, 0.125)]


def test_a_glitch_at_any_reading_of_the_stage_costs_no_trace():
    clean = FakeBench(-5)
    Sitting(clean).run()
    for sound in range(clean.stage.calls.count("position_deg")):
        bench = FakeBench(-5)
        bench.stage.faults["position_deg"] = [*[None] * sound, RetryableError("No reply.")]
        assert Sitting(bench).run().labels == [*FOUR_LEGS]
        assert bench.stage.moves == clean.stage.moves


def test_progress_counts_angles_and_leaves_the_operators_time_out(clock):
    def taking(seconds, action):
        def timed(*arguments):
            clock.now_s += seconds
            return action(*arguments)

        return timed

    tables = {"plan": {"span_deg": (30, 40)}, "geometry": {"diagonal": None}, "sample": {"target_deg": 40}}
    bench = FakeBench(10, **tables)
    bench.vna.sweep = taking(13, bench.vna.sweep)
    person = Sitting(bench, clear_way=taking(600, bool)).run().person
    # To 40°, 40°, 30° and 40° at 5°/s, with 0.5 s at each: 6.5, 0.5, 2.5 and 2.5 s.
    left_s = [12, 5.5 * 13 / 6.5, 5 * 26 / 7, 2.5 * 39 / 9.5, 0]
    assert person.seen(Progress) == [
        Progress(done, 2, pytest.approx(left)) for done, left in zip([0, 0, 1, 2, 2], left_s, strict=True)
    ]


def test_a_resumed_run_counts_on_from_what_it_holds():
    person = Sitting(FakeBench(10, geometry=MAY_CROSS), records_of(*MAIN_PASS[:4])).run().person
    assert [event.done for event in person.seen(Progress)] == [3, 4, 5, 5, 5, 5, 6, 7, 7]


def test_a_pause_is_taken_before_the_next_move():
    bench, moves = FakeBench(5, plan=ONE_SIDE), []
    sitting = Sitting(bench)
    control = sitting.person.operator.control
    control.sleep = lambda duration_s: moves.append(len(bench.stage.moves)) or control.resume()
    control.pause()
    sitting.run()
    assert moves == [0]


def test_horns_stay_on_the_diagonal_for_the_next_scene_and_the_arm_is_clear_of_both_zones():
    bench = FakeBench(geometry=MAY_CROSS)
    first = Sitting(bench).run()
    assert (first.person.asked, bench.stage.at_deg, bench.placement) == (["scene", "layout"], 12, None)
    second = Sitting(bench, scene="background").run()
    assert (second.labels, second.person.asked) == ([*DIAGONAL_PASS, *MAIN_PASS], ["scene", "layout"])
    assert "Leave the horns on the diagonal" in second.person.prompts[0].message
    assert second.person.prompts[1].needs_person


@pytest.mark.parametrize(
    ("faults", "position", "end"),
    [
        ({"move_to": [None, Stopped("Stopped.")]}, "0.0", "Stopped."),
        ({"move_to": [None, KeyboardInterrupt()]}, "0.0", "KeyboardInterrupt"),
        ({"move_to": [None, PositionLostError("Reset.")]}, "unknown", "Reset."),
        ({"move_to": [RetryableError("Gone.")], "reconnect": [RetryableError("Gone.")] * 9}, "5", "Gave up"),
    ],
)
def test_a_sitting_that_fails_leaves_word_of_the_arm_and_the_cause(faults, position, end):
    bench = FakeBench(5)
    sitting = Sitting(bench)
    bench.stage.faults.update({name: list(errors) for name, errors in faults.items()})
    with pytest.raises((Stopped, KeyboardInterrupt, InstrumentError)):
        sitting.run()
    *_, last_position, (kind, text) = sitting.person.notes
    assert (last_position, kind, text[: len(end)]) == (("position", position), "end", end)


def test_a_move_cut_short_by_the_link_is_halted_and_its_end_noted():
    bench = FakeBench(5, plan={"retries": 0})
    sitting = Sitting(bench)

    def cut_short(angle_deg, stop):
        bench.stage.at_deg = 2.5
        raise RetryableError("No reply.")

    bench.stage.move_to = cut_short
    with pytest.raises(InstrumentError):
        sitting.run()
    assert bench.stage.calls[-3:] == ["reconnect", "halt", "position_deg"]
    assert sitting.person.noted("position")[-1] == "2.5"


def test_a_trace_is_not_announced_unless_it_was_stored():
    def full(*arguments):
        sitting.person.operator.note = full
        raise InputError("The disk is full.")

    sitting = Sitting(FakeBench())
    sitting.add_trace = full
    with pytest.raises(InputError, match="disk is full"):
        sitting.run()
    assert sitting.person.seen(TraceStored) == []


def test_a_logbook_that_cannot_be_written_does_not_hide_why_the_run_ended():
    def note(kind, text):
        if kind == "end":
            raise InputError("The disk is full.")

    sitting = Sitting(FakeBench(), clear_way=False)
    sitting.person.operator.note = note
    with pytest.raises(Stopped):
        sitting.run()
