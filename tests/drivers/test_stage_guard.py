"""A move that leaves its span is halted and never tried again, judged by the emulator's true angle."""

from types import SimpleNamespace

import pytest

from labmts.drivers.protocols import PositionLostError, RetryableError, RunawayError
from labmts.drivers.stages.guards import SpanGuard, TurnGuard
from labmts.model.errors import InstrumentError
from labmts.model.instruments import StageSettings


def controller(step_deg=0.01, backlash_deg=0.0, **keys):
    settings = StageSettings(port="COM3", **keys)
    return SimpleNamespace(
        settings=settings, usable_step_deg=step_deg, backlash_deg=backlash_deg, title="table"
    )


WRONG, PAST = "went the wrong way", "ran past its target"


@pytest.mark.parametrize("way", [1, -1])
@pytest.mark.parametrize(
    ("stage", "target", "readings", "breach"),
    [
        ({}, 10, [-0.2, 5, 4.8, 10.2, 10], None),
        ({}, 10, [-0.22], WRONG),
        ({}, 10, [10.22], PAST),
        ({}, 10, [1, 14], PAST),
        ({}, 10, [5, 4.85, 4.7], WRONG),
        ({}, 0, [0.22], WRONG),
        ({}, 10, [360], PAST),
        ({"backlash_deg": 1}, 10, [9, 10, 11.2, 10], None),
        ({"backlash_deg": 1}, 0.1, [1.1, 0.1], None),
        ({"backlash_deg": 1}, 10, [11.22], PAST),
        ({"backlash_deg": 1}, 10, [-0.22], WRONG),
        ({"step_deg": 1}, 10, [-1, 0, 4, 3, 11], None),
        ({"step_deg": 1}, 10, [12], PAST),
        ({"step_deg": 1, "tolerance_deg": 3}, 10, [14], None),
        ({"gear_ratio": 10}, 100, [-2, 102], None),
    ],
)
def test_what_the_readings_may_do(way, stage, target, readings, breach):
    guard = SpanGuard(controller(**stage), 40, 40 + way * target)
    verdicts = [guard.breach(40 + way * reading) for reading in readings]
    assert verdicts == [None] * (len(readings) - 1) + [breach]


def test_the_jump_of_the_count_at_home_is_no_turn():
    guard = TurnGuard(controller())
    for reading in (*range(5000, 4650, -10), 0, 1, 0):
        guard.check(reading)
    guard = TurnGuard(controller())
    for reading in range(0, -420, -10):
        guard.check(reading)
    with pytest.raises(InstrumentError, match="no home switch"):
        guard.check(-420)


@pytest.mark.parametrize(
    ("fault", "breach", "edge_deg"), [("stage-wrong-way", WRONG, -30), ("stage-overrun", PAST, -50)]
)
def test_a_runaway_is_halted_and_nothing_moves_until_someone_looks(
    bench_of, stage_of, never, stage_family, fault, breach, edge_deg
):
    bench = bench_of(stage={"driver": stage_family})
    stage = stage_of(bench)
    bench.inject(fault)
    with pytest.raises(RunawayError, match=f"{breach}.*from -30° to -50°"):
        stage.move_to(-50, never)
    assert not bench.stage.mechanism.is_moving
    halted_deg = bench.arm_deg
    assert 0 < (halted_deg - edge_deg) * (edge_deg + 40) / 10 < 30  # left alone, it goes 340°
    stage.close()
    stage = stage_of(bench)
    with pytest.raises(PositionLostError, match=breach):
        stage.move_to(-50, never)
    assert bench.arm_deg == halted_deg
    stage.set_position(stage.nearest_deg(halted_deg))
    assert (stage.move_to(-60, never), bench.arm_deg) == pytest.approx((-60, -60), abs=0.01)


def test_a_move_that_ends_short_without_a_word_is_no_arrival(bench_of, stage_of, never, stage_family):
    bench = bench_of(stage={"driver": stage_family})
    stage = stage_of(bench, timeout_s=0.3 if stage_family in ("gs232", "rotctld") else 3)
    bench.inject("stage-short-move")
    with pytest.raises(InstrumentError, match=r"(stopped|stalled) at -(38|37\.99)") as caught:
        stage.move_to(-50, never)
    assert (caught.type, stage.doubt) == (InstrumentError, None)


@pytest.mark.parametrize("driver", ["esp300", "rotctld"])
def test_a_runaway_behind_a_broken_link_is_not_retried(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver})
    stage = stage_of(bench)

    def run_away_unseen(_):
        bench.stage.mechanism.move(-10, 1)
        raise RetryableError("The link broke.")

    stage._controller.start_move = run_away_unseen
    with pytest.raises(RunawayError, match="it read -10°"):
        stage.move_to(-50, never)


def test_a_rotator_that_turns_on_while_it_should_settle(bench_of, stage_of):
    class TurnsOn:
        def is_set(self):
            return False

        def wait(self, timeout):
            if timeout == 0.25:
                bench.stage.mechanism.move(-55, 1)

    bench = bench_of(stage={"driver": "rotctld", "settle_s": 1000})
    with pytest.raises(RunawayError, match=PAST):
        stage_of(bench).move_to(-50, TurnsOn())


@pytest.mark.parametrize("driver", ["zaber", "gs232"])
def test_opening_halts_a_runaway_that_a_killed_process_began(bench_of, stage_of, driver):
    bench = bench_of(stage={"driver": driver})
    stage = stage_of(bench)
    bench.inject("stage-overrun")
    stage._keeper.expect(stage._target(-30), stage._target(-50))
    stage._controller.start_move(stage._target(-50))
    stage._link.close()
    assert PAST in stage_of(bench).doubt
    assert not bench.stage.mechanism.is_moving


def test_a_runaway_that_ignores_the_stop_says_so(bench_of, stage_of, never):
    bench = bench_of(stage={"timeout_s": 0.3})
    stage = stage_of(bench)
    bench.stage.mechanism.halt, halt = lambda: None, bench.stage.mechanism.halt
    bench.inject("stage-wrong-way")
    with pytest.raises(RunawayError, match=r"cut its power.*still moving"):
        stage.move_to(-50, never)
    halt()
