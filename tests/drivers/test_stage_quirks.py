"""Devices that wrap an angle, round it, ignore it, or do not answer for a while."""

import pytest

from labmts.drivers.protocols import RetryableError
from labmts.emulators import families
from labmts.emulators.stages.grbl import EmulatedFluidNc
from labmts.emulators.stages.rotators import EmulatedK3ng
from labmts.model.errors import InputError, InstrumentError


@pytest.fixture
def k3ng(bench_of, monkeypatch):
    def start(time_scale=0, **keys):
        monkeypatch.setitem(families.STAGES, "gs232", EmulatedK3ng)
        bench = bench_of(stage={"driver": "gs232", "timeout_s": 0.4} | keys, time_scale=time_scale)
        bench.stage.deaf_s = 0
        return bench

    return start


def test_hamlibs_gs232_is_sent_no_negative_azimuth_and_no_fraction(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "rotctld", "zero_offset_deg": -40, "timeout_s": 0.4})
    bench.stage.model = 603
    stage = stage_of(bench)
    for angle_deg, complaint in ((-70, "limits, -40° to 90°"), (-29.5, "too coarse")):
        with pytest.raises(InputError, match=complaint):
            stage.move_to(angle_deg, never)
    assert (bench.arm_deg, stage.move_to(-40, never)) == (-30, -40)


def test_a_step_that_the_controller_does_not_tell_can_be_set(bench_of, stage_of, never):
    bench = bench_of(stage={"driver": "rotctld", "timeout_s": 0.4})
    bench.stage.step_deg = 0.5
    stage = stage_of(bench)
    with pytest.raises(InstrumentError, match=r"stage\.step_deg"):
        stage.move_to(-40.3, never)
    stage.close()
    stage = stage_of(bench, step_deg=0.5)
    assert (stage.resolution_deg, stage.nearest_deg(-50.3), stage.move_to(-50.5, never)) == (
        0.5,
        -50.5,
        -50.5,
    )


def test_a_coarser_step_leaves_the_scale_alone(bench_of, stage_of, never, stage_family):
    bench = bench_of(stage={"driver": stage_family, "step_deg": 2, "tolerance_deg": 1})
    assert (stage_of(bench).move_to(-50.7, never), bench.arm_deg) == pytest.approx((-50, -50), abs=1e-3)


def test_a_board_that_is_deaf_after_opening(bench_of, stage_of, never, stage_family):
    bench = bench_of(stage={"driver": stage_family, "timeout_s": 0.3})
    bench.stage.deaf_s = 0.7 if stage_family in ("gs232", "grbl") else 0.15
    assert stage_of(bench).position_deg() == pytest.approx(-30, abs=1e-3)


def test_a_k3ngs_dead_band_is_named(k3ng, stage_of, never):
    with pytest.raises(InstrumentError, match=r"stalled at -47°.*AZIMUTH_TOLERANCE"):
        stage_of(k3ng()).move_to(-50, never)


def test_a_wide_tolerance_does_not_hide_a_step_that_was_never_made(k3ng, stage_of, never):
    stage = stage_of(k3ng(tolerance_deg=3))
    assert [stage.move_to(angle, never) for angle in (-50, -50, -55)] == [-47, -47, -52]
    with pytest.raises(InstrumentError, match="AZIMUTH_TOLERANCE"):
        stage.move_to(-54, never)


def test_a_k3ng_is_halted_as_it_sets_off_the_long_way_round(k3ng, stage_of, never):
    bench = k3ng(time_scale=1, zero_offset_deg=-220, poll_s=0.01)  # from azimuth 190 to 170
    with pytest.raises(InstrumentError, match=r"wrong way.*end stop"):
        stage_of(bench).move_to(-50, never)
    assert not bench.stage.mechanism.is_moving
    assert -30 < bench.arm_deg < 0


@pytest.mark.parametrize("lost", [False, True])
def test_an_esp300s_silence_at_a_limit_is_not_a_dead_link(bench_of, stage_of, never, monkeypatch, lost):
    monkeypatch.setattr("labmts.drivers.stages.esp300.Esp300.silence_s", 1.0)
    bench = bench_of(stage={"driver": "esp300", "timeout_s": 0.3}, time_scale=0.01)
    bench.stage.silence_s, bench.stage.loses_input_while_silent = 70, lost
    stage = stage_of(bench)
    bench.inject("stage-limit-switch")
    with pytest.raises(InstrumentError, match="negative hardware limit") as caught:
        stage.move_to(-70, never)
    assert not isinstance(caught.value, RetryableError)


@pytest.mark.parametrize("driver", ["smc100", "zaber", "grbl"])
def test_a_limit_behind_a_late_reply_is_not_retried(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver, "timeout_s": 0.3})
    stage = stage_of(bench)
    bench.inject("stage-silent-limit")

    def move_as_a_run_does():
        for _ in range(3):
            try:
                return stage.move_to(-70, never)
            except RetryableError:
                stage.reconnect()
        return None

    with pytest.raises(InstrumentError) as caught:
        move_as_a_run_does()
    assert not isinstance(caught.value, RetryableError)
    assert bench.arm_deg == pytest.approx(-46, abs=1e-3)


def test_a_vxms_third_motor_is_not_read_while_it_moves(bench_of, stage_of, never):
    bench = bench_of(stage={"axis": 3, "timeout_s": 0.3}, time_scale=0.3)
    stage = stage_of(bench)
    assert (stage.move_to(-50, never), bench.arm_deg) == (-50, -50)
    assert "only at rest" in stage.warnings[0]


def test_a_jog_that_fluidnc_shortens_is_no_arrival(bench_of, stage_of, never, monkeypatch):
    monkeypatch.setitem(families.STAGES, "grbl", EmulatedFluidNc)
    bench = bench_of(stage={"driver": "grbl"})
    stage = stage_of(bench)
    bench.stage.soft_limits = True
    with pytest.raises(InstrumentError, match="stopped at -50° on its way to -70°"):
        stage.move_to(-70, never)


@pytest.mark.parametrize(("declared_deg", "then_deg"), [(-30.4, -20), (-33, -17)])
def test_a_rotator_between_two_readings_keeps_its_zero(bench_of, stage_of, never, declared_deg, then_deg):
    bench = bench_of(stage={"driver": "gs232"})
    stage = stage_of(bench)
    stage.set_position(declared_deg)
    assert (stage.move_to(-20, never), bench.arm_deg) == (-20, then_deg)
