"""What one process can tell about the stage after another has ended, or been killed."""

import subprocess
import sys
from pathlib import Path

import pytest

from labmts.drivers.protocols import PositionLostError
from labmts.drivers.stages.position_record import PositionRecord, load_record, record_path
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings

MOVER = """
import sys, threading
from labmts.drivers import open_stage
from labmts.model.instruments import StageSettings
open_stage(StageSettings.model_validate_json(sys.argv[1])).move_to(-50, threading.Event())
"""


@pytest.mark.parametrize("then_reset", [False, True])
def test_after_a_kill_in_the_middle_of_a_move(bench_of, stage_of, until, then_reset):
    bench = bench_of(stage={}, time_scale=1)
    with subprocess.Popen([sys.executable, "-c", MOVER, bench.stage_settings.model_dump_json()]) as process:
        until(lambda: bench.arm_deg < -30)
        process.kill()
    if then_reset:
        bench.stage.reset()
        with pytest.raises(PositionLostError, match="reset") as caught:
            stage_of(bench).position_deg()
        assert caught.value.last_known_deg is None
    else:
        assert (stage_of(bench).position_deg(), bench.arm_deg) == (-50, -50)


def abandon_move(stage, angle_deg):
    """Leave things as a process does that is killed just after it has started a move."""
    stage._keeper.expect(stage._target(stage.position_deg()), stage._target(angle_deg))
    stage._controller.start_move(stage._target(angle_deg))
    stage._link.close()


def test_opening_waits_for_a_move_that_was_left_running(bench_of, stage_of, stage_family):
    bench = bench_of(stage={"driver": stage_family}, time_scale=0.3)
    abandon_move(stage_of(bench), -36)
    assert stage_of(bench).position_deg() == pytest.approx(-36, abs=1e-3)


@pytest.mark.parametrize("driver", ["vxm", "grbl"])
def test_a_stall_that_nobody_saw_is_a_doubt(bench_of, stage_of, driver):
    bench = bench_of(stage={"driver": driver})
    bench.inject("stage-stall")
    abandon_move(stage_of(bench), -50)
    assert "cut short" in stage_of(bench, timeout_s=0.5).doubt


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl"])
def test_a_power_cycle_between_two_commands(bench_of, stage_of, never, until, driver):
    bench = bench_of(stage={"driver": driver})
    stage = stage_of(bench)
    stage.move_to(-50, never)
    stage.close()
    bench.stage.reset()
    stage_of(bench).close()
    assert "reset" in stage_of(bench).doubt


def test_an_arduino_is_reset_by_opening_its_port(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "grbl"})
    bench.stage.resets_on_open = True
    stage = stage_of(bench)
    assert "first use" in stage.warnings[0]
    stage.set_position(-30)
    stage.move_to(-50, never)
    stage.reconnect()
    stage.close()
    stage = stage_of(bench)
    with pytest.raises(PositionLostError) as caught:
        stage.position_deg()
    stage.set_position(caught.value.last_known_deg)
    assert (stage.move_to(-20, never), bench.arm_deg) == (-20, -20)


@pytest.mark.parametrize("killed", [False, True])
def test_a_jog_by_the_front_panel_is_trusted_only_after_a_clean_exit(bench_of, stage_of, never, killed):
    bench = bench_of(stage={"driver": "esp300"})
    stage = stage_of(bench)
    stage.move_to(-50, never)
    (stage._link if killed else stage).close()
    bench.stage.mechanism.move(-20, 1)
    assert stage_of(bench).doubt == (
        "The stage reads -20°, where labmts did not send it." if killed else None
    )


def test_a_damaged_record_is_a_doubt(bench_of, stage_of):
    bench = bench_of(stage={})
    bench.stage_settings.position_file.write_text('{"shift_deg": ', encoding="utf-8")
    stage = stage_of(bench)
    assert "cannot be read" in stage.doubt
    stage.set_position(-30)
    assert load_record(bench.stage_settings.position_file).doubt is None


def test_a_zero_is_not_carried_to_another_controller(bench_of, stage_of):
    bench = bench_of(stage={})
    record = PositionRecord(identity="Velmex VXM 1.01", shift_deg=3)
    bench.stage_settings.position_file.write_text(record.model_dump_json(), encoding="utf-8")
    assert "another controller" in stage_of(bench).doubt


def test_without_a_place_to_write_the_arm_moves_but_takes_no_zero(bench_of, stage_of, never, tmp_path):
    (tmp_path / "file").touch()
    stage = stage_of(bench_of(stage={}), position_file=tmp_path / "file" / "position.json")
    assert stage.move_to(-50, never) == -50
    with pytest.raises(InputError, match=r"stage\.position_file"):
        stage.set_position(0)
    assert stage.position_deg() == -50


def test_each_stage_has_a_record_of_its_own(monkeypatch, tmp_path):
    monkeypatch.setenv("LABMTS_STATE_DIR", str(tmp_path))
    stages = [
        {"port": "/dev/ttyUSB0"},
        {"port": "COM3"},
        {"port": "COM3", "axis": 2},
        {"port": "COM3", "address": 2},
    ]
    paths = {record_path(StageSettings(**stage)) for stage in stages}
    assert (len(paths), {path.parent for path in paths}) == (4, {tmp_path})


def test_version_1_still_opens():
    record = load_record(Path(__file__).parents[1] / "samples" / "position-v1.json")
    assert record == PositionRecord(
        identity="Velmex VXM 2.31", shift_deg=1.5, span_deg=(-30, -20), in_use=True
    )
