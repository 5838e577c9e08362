"""Wherever homing starts and whatever the controller then reads, the arm ends at `zero_offset_deg`."""

import threading
from contextlib import closing

import pytest

from labmts.drivers.protocols import homing_note
from labmts.drivers.stages.position_record import record_path
from labmts.emulators import families
from labmts.emulators.stages.grbl import EmulatedFluidNc
from labmts.model.errors import InputError, InstrumentError


@pytest.fixture
def grbl(bench_of, monkeypatch):
    def start(fluid=False, keys=None, **board):
        if fluid:
            monkeypatch.setitem(families.STAGES, "grbl", EmulatedFluidNc)
        keys = {"driver": "grbl", "zero_offset_deg": -60, "limits_deg": (-360, 360)} | (keys or {})
        bench = bench_of(stage=keys)
        vars(bench.stage).update(board)
        return bench

    return start


@pytest.mark.parametrize(
    ("board", "reading", "limits_deg"),
    [
        ({}, -1, (-259, -59)),
        ({"homes_downwards": True}, -199, (-61, 139)),
        ({"options": "VZ"}, 0, (-260, -60)),
        ({"options": "VZ", "homes_downwards": True}, 0, (-60, 140)),
        ({"fluid": True}, 150, (-260, -60)),
        ({"fluid": True, "homes_downwards": True, "keys": {"axis": 2}}, 150, (-60, 140)),
    ],
    ids=str,
)
def test_where_grbl_homes_and_how_far_it_travels(grbl, stage_of, never, board, reading, limits_deg):
    bench = grbl(soft_limits=True, **board)
    stage = stage_of(bench)
    stage.home(never)
    assert (bench.stage.mechanism.reading_deg, stage.position_deg(), bench.arm_deg) == (reading, -60, -60)
    assert stage.limits_deg == limits_deg
    for end_deg, outwards in zip(limits_deg, (-1, 1), strict=True):
        assert (stage.move_to(end_deg, never), bench.arm_deg) == (end_deg, end_deg)
        with pytest.raises(InputError, match="beyond the stage's limits"):
            stage.move_to(end_deg + outwards, never)


@pytest.mark.parametrize(
    ("board", "moved"), [({}, "ZXY"), ({"options": "VH"}, "Y"), ({"fluid": True}, "Y")], ids=str
)
def test_grbl_homes_one_axis_if_it_can_and_else_says_so(grbl, stage_of, never, board, moved):
    bench = grbl(keys={"axis": 2}, **board)
    stage = stage_of(bench)
    stage.home(never)
    assert bench.stage.homed_axes == moved
    assert ("every axis" in homing_note(stage)) == (moved == "ZXY")


def test_a_fluidnc_axis_without_homing(grbl, stage_of, never):
    stage = stage_of(grbl(fluid=True, has_homing=False))
    assert stage.resolution_deg == 0.005
    with pytest.raises(InstrumentError, match="labmts zero"):
        stage.home(never)
    assert stage.doubt is None


@pytest.mark.parametrize("driver", ["esp300", "smc100", "zaber"])
def test_a_home_that_does_not_read_zero(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver, "zero_offset_deg": -60})
    bench.stage.home_reading_deg = 135.0
    stage = stage_of(bench)
    stage.home(never)
    assert (stage.position_deg(), stage.move_to(-20, never), bench.arm_deg) == pytest.approx(
        (-60, -20, -20), abs=1e-3
    )


@pytest.mark.parametrize(("start_deg", "axis"), [(-29.9, 1), (-15, 3), (0, 1), (0.3, 1), (25, 1)])
def test_a_vxm_ends_on_the_edge_of_its_wide_switch(bench_of, stage_of, never, start_deg, axis):
    bench = bench_of(stage={"zero_offset_deg": -30 - start_deg, "axis": axis})
    stage = stage_of(bench)
    stage.home(never)
    assert (bench.stage.mechanism.true_deg, bench.stage.mechanism.reading_deg) == (0, 0)
    assert "40°" in homing_note(stage)


def test_a_vxm_whose_switch_is_always_active(bench_of, stage_of, never):
    bench = bench_of(stage={"zero_offset_deg": 170})
    bench.stage.home_zone_deg = 1000
    stage = stage_of(bench)
    with pytest.raises(InstrumentError, match="stays active"):
        stage.home(never)
    assert stage.doubt
    assert bench.arm_deg == 10


@pytest.mark.parametrize("legs_cut", [1, 2, 3])
def test_a_vxm_seek_that_is_cut_short_is_not_taken_for_home(bench_of, stage_of, never, legs_cut):
    bench = bench_of(stage={"zero_offset_deg": -60})
    stage = stage_of(bench)
    for _ in range(legs_cut):
        bench.inject("stage-limit-switch")
    stage.home(never)
    assert bench.arm_deg == -60


@pytest.mark.parametrize("mode", [0, 1, -1])
def test_a_vxm_in_a_limit_mode_does_not_start_to_home(bench_of, stage_of, never, mode):
    bench = bench_of(stage={}, time_scale=0.01)
    bench.stage.limit_mode = mode
    stage = stage_of(bench)
    with pytest.raises(InstrumentError, match=f"limit mode {mode}"):
        stage.home(never)
    assert (bench.arm_deg, stage.doubt) == (-30, None)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "thorlabs"])
def test_no_home_switch_does_not_wind_up_the_cables(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver}, time_scale=0.004)
    bench.stage.has_home_switch = False
    stage = stage_of(bench)
    with pytest.raises(InstrumentError, match="no home switch"):
        stage.home(never)
    assert stage.doubt
    assert not bench.stage.mechanism.is_moving


def test_zaber_homing_that_is_ended_by_its_knob(bench_of, stage_of):
    class TouchesTheKnob(threading.Event):
        def wait(self, timeout):
            bench.stage.interrupt()

    bench = bench_of(stage={"driver": "zaber"}, time_scale=10)
    stage = stage_of(bench)
    with pytest.raises(InstrumentError, match="interrupted"):
        stage.home(TouchesTheKnob())
    assert stage.doubt


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl", "thorlabs"])
def test_a_kill_just_after_the_order_to_home_leaves_doubt(bench_of, stage_of, never, monkeypatch, driver):
    """The count is zero before and after, so nothing but the record can tell that the arm has moved."""
    bench = bench_of(stage={"driver": driver, "zero_offset_deg": -60})
    bench.stage.mechanism.set_reading(0)
    stage = stage_of(bench)
    stage.set_position(bench.arm_deg)
    path, start_home, at_death = record_path(bench.stage_settings), stage._controller.start_home, []
    monkeypatch.setattr(
        stage._controller, "start_home", lambda: (start_home(), at_death.append(path.read_bytes()))
    )
    stage.home(never)
    stage.close()
    path.write_bytes(at_death[0])
    assert stage_of(bench).doubt == "Homing did not finish."


def test_homing_whose_answer_is_lost_leaves_doubt(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "zaber", "zero_offset_deg": -60})
    bench.stage.mechanism.set_reading(0)
    stage = stage_of(bench)
    stage.set_position(bench.arm_deg)
    bench.inject("stage-drop")
    with pytest.raises(InstrumentError, match="dropped"):
        stage.home(never)
    assert (bench.arm_deg, stage.doubt) == (-60, "Homing did not finish.")


@pytest.mark.parametrize("edit", [{}, {"sign": -1}], ids=str)
def test_a_refusal_to_home_keeps_the_zero_for_the_next_command(bench_of, stage_of, never, edit):
    bench = bench_of(stage={})
    bench.stage.limit_mode = 0
    with closing(stage_of(bench)) as stage:
        stage.set_position(12)
    with closing(stage_of(bench, **edit)) as stage, pytest.raises(InstrumentError, match="limit mode"):
        stage.home(never)
    assert stage_of(bench).position_deg() == 12
