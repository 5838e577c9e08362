"""What one process can tell about the stage after another has ended, or been killed."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from labmts.drivers import open_stage
from labmts.drivers.protocols import PositionLostError, ZeroElsewhereError
from labmts.drivers.stages.position_record import PositionRecord, load_record, record_path
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings

SAMPLES = Path(__file__).parents[1] / "samples"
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


def zeroed(bench, stage_of, never, **keys):
    """The arm truly stands at -60°, and the zero says -50°. Its record is in the user's folder."""
    stage = stage_of(bench, position_file=None, **keys)
    stage.set_position(-20)
    stage.move_to(-50, never)
    stage.close()


def renamed(bench):
    return bench.stage_settings.port.replace("127.0.0.1", "localhost")


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize(
    "edit", [{"sign": -1}, {"gear_ratio": 2}, {"units_per_deg": 80}, {"zero_offset_deg": 5}, {"axis": 2}]
)
def test_an_edit_of_the_scale_is_a_doubt_until_it_is_undone(bench_of, stage_of, never, edit, real):
    bench = bench_of(stage={})
    bench.stage.passes_for_real = real
    zeroed(bench, stage_of, never)
    stage = stage_of(bench, position_file=None, **edit)
    with pytest.raises(ZeroElsewhereError, match=f"stage.{next(iter(edit))} was") as caught:
        stage.move_to(-40, never)
    stage.close()
    assert (caught.value.last_known_deg, bench.arm_deg) == (-50, -60)
    assert stage_of(bench, position_file=None).position_deg() == -50


def test_a_new_zero_settles_an_edit_and_puts_the_old_scale_in_doubt(bench_of, stage_of, never):
    bench = bench_of(stage={})
    zeroed(bench, stage_of, never)
    stage = stage_of(bench, position_file=None, sign=-1)
    stage.set_position(-50)
    stage.close()
    for sign, doubt in ((-1, None), (1, "Since the stage's zero was set, stage.sign was -1 and is now 1.")):
        stage = stage_of(bench, position_file=None, sign=sign)
        assert stage.doubt == doubt
        stage.close()


@pytest.mark.parametrize("shared_file", [False, True])
def test_another_driver_is_a_doubt(bench_of, stage_of, never, tmp_path, shared_file):
    path = tmp_path / "position.json" if shared_file else None
    for driver in ("vxm", "esp300"):
        bench = bench_of(stage={"driver": driver})
        bench.stage.passes_for_real = True
        stage = stage_of(bench, position_file=path)
    assert 'stage.driver was "vxm" and is now "esp300"' in stage.doubt


@pytest.mark.parametrize("real", [False, True])
def test_on_a_renamed_port_the_zero_follows_a_serial_number_or_else_is_asked_for(
    bench_of, stage_of, never, stage_family, real
):
    bench = bench_of(stage={"driver": stage_family})
    bench.stage.passes_for_real = real
    zeroed(bench, stage_of, never)
    stage = stage_of(bench, position_file=None, port=renamed(bench))
    if not stage.serial_number:
        with pytest.raises(ZeroElsewhereError, match=r"stage\.port was") as caught:
            stage.position_deg()
        stage.set_position(caught.value.last_known_deg)
    assert stage.position_deg() == pytest.approx(-50, abs=1e-3)


@pytest.mark.parametrize("driver", ["vxm", "zaber"])
def test_the_older_zero_of_the_first_port_does_not_come_back(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver})
    bench.stage.passes_for_real = True
    zeroed(bench, stage_of, never)
    stage = stage_of(bench, position_file=None, port=renamed(bench))
    stage.set_position(-45)
    stage.close()
    stage = stage_of(bench, position_file=None)
    assert stage.position_deg() == pytest.approx(-45) if driver == "zaber" else "port was" in stage.doubt


@pytest.mark.parametrize("driver", ["vxm", "zaber"])
def test_two_benches_on_one_computer_keep_their_own_zeros(bench_of, stage_of, never, driver):
    benches = [bench_of(stage={"driver": driver}) for _ in range(2)]
    for number, bench in enumerate(benches):
        bench.stage.passes_for_real, bench.stage.serial_number = True, f"10000{number}"
        stage = stage_of(bench, position_file=None)
        stage.set_position(-20 - number)
        stage.move_to(-50, never)
        stage.close()
    assert [stage_of(bench, position_file=None).position_deg() for bench in benches] == pytest.approx(
        [-50] * 2, abs=1e-3
    )


def test_a_controller_with_another_number_does_not_inherit_the_zero(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "zaber"})
    bench.stage.passes_for_real, bench.stage.serial_number = True, "111111"
    zeroed(bench, stage_of, never)
    bench.stage.serial_number = "222222"
    assert "111111" in stage_of(bench, position_file=None).doubt


def test_a_rehearsal_casts_no_doubt_on_the_next_one_or_on_a_real_stage(bench_of, stage_of, never):
    zeroed(bench_of(stage={}), stage_of, never)
    for real in (False, True):
        bench = bench_of(stage={})
        bench.stage.passes_for_real = real
        assert stage_of(bench, position_file=None).position_deg() == -30


def test_a_hand_turned_arm_is_not_mirrored_by_a_new_sign():
    open_stage(StageSettings(driver="manual")).set_position(-60)
    assert open_stage(StageSettings(driver="manual")).position_deg() == -60
    assert "stage.sign" in open_stage(StageSettings(driver="manual", sign=-1)).doubt


def test_a_zero_of_version_1_holds_and_from_then_on_knows_its_scale(bench_of, stage_of):
    bench = bench_of(stage={})
    bench.stage.passes_for_real = True
    path = bench.stage_settings.position_file
    path.write_bytes((SAMPLES / "position-v1.json").read_bytes())
    stage = stage_of(bench)
    assert stage.position_deg() == -28.5
    stage.close()
    assert (
        json.loads(path.read_bytes()).keys() == json.loads((SAMPLES / "position-v2.json").read_bytes()).keys()
    )
    assert "stage.sign" in stage_of(bench, sign=-1).doubt


def test_version_2_opens():
    record = load_record(SAMPLES / "position-v2.json")
    assert (record.serial_number, record.arm_deg(StageSettings(port="COM3"))) == ("100001", 28.5)


def test_version_1_still_opens():
    record = load_record(SAMPLES / "position-v1.json")
    assert record == PositionRecord(
        identity="Velmex VXM 2.31", shift_deg=1.5, span_deg=(-30, -20), in_use=True
    )
