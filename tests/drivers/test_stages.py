import threading

import pytest

from labmts.drivers import open_stage
from labmts.drivers.protocols import PositionLostError
from labmts.drivers.stages.vxm import Vxm
from labmts.model.errors import InputError, InstrumentError, Stopped


def test_gear_ratio_sign_and_offset(bench_of, stage_of, never, stage_family):
    bench = bench_of(stage={"driver": stage_family, "gear_ratio": 2, "sign": -1, "zero_offset_deg": 100})
    stage = stage_of(bench)
    assert stage.move_to(-42.5, never) == pytest.approx(-42.5, abs=1e-3)
    assert bench.stage.mechanism.true_deg == pytest.approx(285, abs=1e-3)


def test_rounding_does_not_accumulate(bench_of, stage_of, never):
    bench = bench_of(stage={"units_per_deg": 20})
    stage = stage_of(bench)
    for step in range(40):
        stage.move_to(-30 + 0.13 * step, never)
        assert abs(bench.arm_deg - (-30 + 0.13 * step)) <= 0.025 + 1e-9


def test_a_tiny_negative_angle_does_not_redefine_the_vxms_zero(bench_of, stage_of, never):
    bench = bench_of(stage={})
    stage = stage_of(bench)
    stage.move_to(-0.002, never)
    stage.move_to(0, never)
    assert [command for command in bench.stage.history if command.startswith("I")] == ["IA1M0", "IA1M0"]
    assert bench.arm_deg == 0


def test_the_vxm_is_handed_back_to_its_buttons(bench_of, stage_of, until):
    bench = bench_of(stage={})
    stage = stage_of(bench)
    assert bench.stage.on_line
    stage.close()
    until(lambda: not bench.stage.on_line)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl"])
def test_another_axis_and_address(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver, "axis": 2, "address": 12})
    stage_of(bench).move_to(-50, never)
    assert bench.arm_deg == pytest.approx(-50, abs=1e-3)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "grbl"])
def test_the_speed_is_the_arms(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver, "speed_deg_s": 3, "gear_ratio": 2})
    stage = stage_of(bench)
    stage.move_to(-50, never)
    assert (stage.speed_deg_s, bench.stage.speed_deg_s) == pytest.approx((3, 6))


def test_a_zabers_stored_speed_is_left_alone(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "zaber", "speed_deg_s": 3})
    stage = stage_of(bench)
    stage.move_to(-50, never)
    assert "not applied" in stage.warnings[0]
    assert not any(" set " in command for command in bench.stage.history)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl", "thorlabs"])
def test_homing_ends_at_the_zero_offset_and_forgets_a_declared_zero(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver, "zero_offset_deg": -80}, time_scale=0.002)
    stage = stage_of(bench)
    stage.set_position(12)
    stage.home(never)
    assert (stage.position_deg(), bench.arm_deg) == pytest.approx((-80, -80))
    stage.move_to(-20, never)
    assert bench.arm_deg == pytest.approx(-20, abs=1e-3)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl", "thorlabs"])
def test_stopped_homing_halts_and_leaves_doubt(bench_of, stage_of, stop_when, driver):
    bench = bench_of(stage={"driver": driver}, time_scale=10)
    stage = stage_of(bench)
    stop = stop_when(lambda: bench.stage.mechanism.is_moving)
    with pytest.raises(Stopped):
        stage.home(stop)
    assert stage.doubt
    assert not bench.stage.mechanism.is_moving


def test_a_rotator_has_no_home(bench_of, stage_of, never):
    stage = stage_of(bench_of(stage={"driver": "gs232"}))
    with pytest.raises(InstrumentError, match="labmts zero"):
        stage.home(never)
    assert stage.doubt is None


def test_a_coarse_stage_refuses_before_it_moves(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "gs232"})
    stage = stage_of(bench)
    assert (stage.resolution_deg, stage.nearest_deg(-22.4)) == (1, -22)
    with pytest.raises(InputError, match="too coarse"):
        stage.move_to(-22.5, never)
    assert bench.arm_deg == -30


def test_the_controllers_limits_narrow_the_setups(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "esp300", "sign": -1})
    bench.stage.travel_deg = (-170, 45)
    stage = stage_of(bench)
    assert stage.limits_deg == (-45, 90)
    with pytest.raises(InputError, match="-45° to 90°"):
        stage.move_to(-46, never)


@pytest.mark.parametrize(("driver", "cause"), [("esp300", "software limit"), ("smc100", "beyond its limits")])
def test_a_silent_refusal_is_not_taken_for_a_finished_move(bench_of, stage_of, never, driver, cause):
    bench = bench_of(stage={"driver": driver})
    stage = stage_of(bench)
    bench.stage.travel_deg = (-40, 40)
    with pytest.raises(InstrumentError, match=cause):
        stage.move_to(-60, never)


def test_old_errors_of_an_esp300_are_dropped(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "esp300"})
    bench.stage.errors += [6, 113]
    assert stage_of(bench).move_to(-60, never) == -60


def test_settling_comes_after_the_move_and_can_be_stopped(bench_of, stage_of):
    bench = bench_of(stage={"settle_s": 1000})

    class StopWhileSettling(threading.Event):
        def wait(self, timeout):
            return timeout == 1000

    with pytest.raises(Stopped):
        stage_of(bench).move_to(-50, StopWhileSettling())
    assert bench.arm_deg == -50


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_any_exception_halts_the_arm(bench_of, stage_of, stage_family, error):
    class Explodes(threading.Event):
        def wait(self, timeout):
            if bench.arm_deg > -29:
                raise error
            return super().wait(timeout)

    bench = bench_of(stage={"driver": stage_family}, time_scale=1)
    with pytest.raises(error):
        stage_of(bench).move_to(80, Explodes())
    assert not bench.stage.mechanism.is_moving
    assert bench.arm_deg < 79


def test_a_move_that_creeps_for_ever_has_a_deadline(bench_of, stage_of, never, monkeypatch):
    bench = bench_of(stage={"timeout_s": 0.5}, time_scale=1000)
    readings = iter(range(10**6))
    stage = stage_of(bench)
    monkeypatch.setattr(Vxm, "progress_deg", lambda _: -30 + next(readings) * 1e-4)
    with pytest.raises(PositionLostError, match="still moving"):
        stage.move_to(-29, never)
    assert not bench.stage.mechanism.is_moving


@pytest.mark.parametrize("driver", ["vxm", "grbl"])
def test_a_scale_is_never_guessed(bench_of, stage_of, driver):
    with pytest.raises(InputError, match=r"stage\.units_per_deg"):
        stage_of(bench_of(stage={"driver": driver}), units_per_deg=None)


@pytest.mark.parametrize(
    ("driver", "change"), [("zaber", {"tells_scale": False}), ("esp300", {"unit_code": 1})]
)
def test_a_scale_that_the_controller_cannot_give_is_asked_for(bench_of, stage_of, driver, change):
    bench = bench_of(stage={"driver": driver})
    vars(bench.stage).update(change)
    with pytest.raises(InputError, match=r"stage\.units_per_deg"):
        stage_of(bench)


def test_grbl_work_coordinates_do_not_shift_the_arm(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "grbl", "units_per_deg": 0.5})
    bench.stage.reports_work_position, bench.stage.work_offset = True, 7.0
    stage_of(bench).close()  # which uses up the report that holds the offset
    stage = stage_of(bench)
    assert (stage.position_deg(), stage.move_to(-50, never), bench.arm_deg) == (-30, -50, -50)


def test_the_gs232a_form_of_reply(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "gs232"})
    bench.stage.model = "A"
    assert stage_of(bench).move_to(-50, never) == -50


def test_a_manual_stage_asks_for_each_new_angle(bench_of, stage_of, never):
    bench, asked = bench_of(stage={"driver": "manual"}), []
    stage = stage_of(bench, confirm=lambda text: asked.append(text) or True)
    assert [stage.move_to(angle, never) for angle in (-22.5, -22.5)] == [-22.5, -22.5]
    assert (asked, bench.arm_deg) == (["Turn the arm to -22.5°. Is it there?"], -22.5)
    with pytest.raises(InputError, match="limits"):
        stage.move_to(91, never)


def test_a_manual_stage_is_in_doubt_at_first_and_after_a_refusal(bench_of, never, tmp_path):
    settings = bench_of(stage={"driver": "manual"}).stage_settings
    settings = settings.model_copy(update={"position_file": tmp_path / "new.json"})
    stage = open_stage(settings, confirm=lambda _: False)
    with pytest.raises(PositionLostError, match="not known"):
        stage.position_deg()
    stage.set_position(-40)
    assert open_stage(settings).position_deg() == -40
    with pytest.raises(Stopped):
        stage.move_to(-50, never)
    assert "not confirmed" in open_stage(settings).doubt
