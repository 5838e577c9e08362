"""Each fault ends in the right kind of error, with its cause, and never in a wrong trace or angle."""

import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from labmts.drivers import WireLog
from labmts.drivers.protocols import PositionLostError, RetryableError
from labmts.emulators.faults import Fault
from labmts.model.errors import InputError, InstrumentError, Stopped

PATIENCE_S = 0.4


def recover(instrument):
    """On a busy computer, the short time-outs of these tests may strike again."""
    for _ in range(5):
        try:
            return instrument.reconnect()
        except RetryableError:
            continue
    return instrument.reconnect()


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        (Fault.VNA_DROP, "dropped"),
        (Fault.VNA_LATE_REPLY, "no reply"),
        (Fault.VNA_TRUNCATED_BLOCK, "cut short|garbled"),
        (Fault.VNA_QUEUED_ERROR, "source unleveled"),
        (Fault.VNA_AXIS_CHANGE, "start frequency changed"),
        (Fault.VNA_FROZEN_TRACE, "frozen"),
        (Fault.VNA_GATED_TRACE, "gate changed|two traces changed"),
        (Fault.VNA_TIME_DOMAIN, "transform.* changed|two traces changed"),
        (Fault.VNA_DELETED_TRACE, "traces changed|no reply"),
    ],
)
def test_a_vna_fault_can_be_retried(bench_of, vna_of, stage_of, never, is_trace_at, vna_family, fault, cause):
    bench = bench_of(vna={"driver": vna_family, "timeout_s": 2 * PATIENCE_S}, stage={})
    (vna, state), stage = vna_of(bench), stage_of(bench)
    bench.inject(fault)
    with pytest.raises(RetryableError, match=cause):
        vna.sweep(never)
    stage.move_to(-50, never)
    recover(vna)
    assert is_trace_at(vna.sweep(never), state, -50)
    assert bench.struck == [fault]


@pytest.mark.parametrize(
    "change",
    [{"stop_hz": 11e9}, {"points": 61}, {"sweep_type": "LOG"}, {"rf_on": False}, {"power_dbm": -3.0}],
    ids=str,
)
def test_a_change_at_the_front_panel_is_undone(bench_of, vna_of, never, is_trace_at, change):
    bench = bench_of(vna={})
    vna, state = vna_of(bench)
    bench.vna.panel.update(change)
    for _ in range(2):
        with pytest.raises(RetryableError, match="front panel"):
            vna.sweep(never)
    vna.reconnect()
    assert is_trace_at(vna.sweep(never), state, -30)


def test_a_trace_redefined_at_the_front_panel(bench_of, vna_of, never, is_trace_at, vna_family):
    bench = bench_of(vna={"driver": vna_family})
    vna, state = vna_of(bench)
    bench.vna.traces[bench.vna.front_trace()] = "S22"
    with pytest.raises(RetryableError, match="traces changed"):
        vna.sweep(never)
    vna.reconnect()
    assert is_trace_at(vna.sweep(never), state, -30)


def test_a_lost_calibration_ends_the_run(bench_of, vna_of, never):
    bench = bench_of(vna={})
    vna, _ = vna_of(bench)
    bench.vna.panel["correction"] = False
    with pytest.raises(RetryableError, match="correction changed"):
        vna.sweep(never)
    for attempt in (vna.reconnect, lambda: vna.sweep(never)):
        with pytest.raises(InstrumentError, match="earlier correction") as caught:
            attempt()
        assert caught.type is InstrumentError


def test_another_vna_at_the_same_address_is_refused(bench_of, vna_of):
    bench = bench_of(vna={})
    vna, _ = vna_of(bench)
    ours, bench.vna.identity = bench.vna.identity, "Keysight Technologies,N5222B,OTHER,A.13"
    with pytest.raises(InstrumentError, match=r"is now .*OTHER"):
        vna.reconnect()
    bench.vna.identity = ours


def test_a_vna_that_hangs_up_politely(bench_of, vna_of, never, is_trace_at):
    bench = bench_of(vna={"timeout_s": 2 * PATIENCE_S})
    vna, state = vna_of(bench)
    bench.vna.on("CALCulate1:DATA?", lambda request: request.connection.end())
    with pytest.raises(RetryableError, match="dropped"):
        vna.sweep(never)
    bench.vna.on("CALCulate1:DATA?", bench.vna.send_trace)
    recover(vna)
    assert is_trace_at(vna.sweep(never), state, -30)


def test_values_that_are_not_numbers_are_not_returned(bench_of, vna_of, chamber, never):
    chamber.measure = lambda frequency_hz, _: frequency_hz * 0j + 9.91e37
    with pytest.raises(RetryableError, match="not numbers"):
        vna_of(bench_of(vna={}))[0].sweep(never)


@pytest.mark.parametrize(("fault", "cause"), [("stage-drop", "dropped"), ("stage-late-reply", "no reply")])
def test_a_fault_of_the_stages_link_can_be_retried(
    bench_of, stage_of, never, monkeypatch, stage_family, fault, cause
):
    monkeypatch.setattr("labmts.drivers.stages.esp300.Esp300.silence_s", 0)  # or it waits for the reply
    bench = bench_of(stage={"driver": stage_family, "timeout_s": PATIENCE_S}, time_scale=0.01)
    stage = stage_of(bench)
    bench.inject(fault)
    with pytest.raises(RetryableError, match=cause):
        stage.move_to(-70, never)
    recover(stage)
    assert not bench.stage.mechanism.is_moving
    assert (stage.move_to(-70, never), bench.arm_deg) == pytest.approx((-70, -70), abs=1e-3)


def test_a_stop_does_not_wait_for_a_late_reply(bench_of, stage_of, until, tmp_path):
    bench = bench_of(stage={"timeout_s": 60}, time_scale=1)
    stop, path = threading.Event(), tmp_path / "wire.log"
    with WireLog(path) as log, ThreadPoolExecutor() as pool:
        stage = stage_of(bench, log)
        bench.inject(Fault.STAGE_LATE_REPLY)
        move = pool.submit(stage.move_to, 80, stop)
        until(lambda: bench.struck)
        stop.set()
        until(lambda: "stage > D" in path.read_text(encoding="utf-8"))
        bench.__exit__()
        assert isinstance(move.exception(), Stopped)
        with pytest.raises(InstrumentError, match="may still be moving"):
            stage.close()


LOST, STOP = PositionLostError, InstrumentError
MISHAPS = {
    "vxm": [(LOST, "stalled"), (STOP, "limit switch"), (LOST, "reset")],
    "esp300": [(STOP, "following error"), (STOP, "negative hardware limit"), (LOST, "reset")],
    "smc100": [(STOP, "stall"), (LOST, "negative limit switch"), (LOST, "reset")],
    "zaber": [(STOP, "stall"), (STOP, "limit switch"), (LOST, "reset")],
    "grbl": [(LOST, "stalled"), (LOST, "limit switch"), (LOST, "reset")],
    "thorlabs": [(LOST, "stalled"), (STOP, "limit switch"), (LOST, "reset")],
    "gs232": [(STOP, "stalled")] * 3,
    "rotctld": [(STOP, "stalled")] * 3,
}


@pytest.mark.parametrize(
    ("column", "fault"), list(enumerate(["stage-stall", "stage-limit-switch", "stage-reset"]))
)
def test_a_mishap_stops_cleanly_and_work_can_go_on(bench_of, stage_of, never, stage_family, column, fault):
    kind, cause = MISHAPS[stage_family][column]
    bench = bench_of(stage={"driver": stage_family, "timeout_s": PATIENCE_S}, time_scale=0.002)
    stage = stage_of(bench)
    bench.inject(fault)
    with pytest.raises(InstrumentError, match=cause) as caught:
        stage.move_to(-70, never)
    assert caught.type is kind
    assert bench.arm_deg == pytest.approx(-46, abs=stage.resolution_deg / 2)
    stage.close()

    stage = stage_of(bench, timeout_s=3)
    assert (stage.doubt is not None) == (kind is LOST)
    if kind is LOST:
        with pytest.raises(PositionLostError):
            stage.move_to(-70, never)
        if stage_family in ("smc100", "zaber"):
            with pytest.raises(PositionLostError, match="homed"):
                stage.set_position(-46)
            stage.home(never)
        else:
            stage.set_position(-46)
    assert (stage.move_to(-70, never), bench.arm_deg) == pytest.approx((-70, -70), abs=1e-3)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl", "thorlabs"])
def test_a_reset_on_the_way_to_zero_is_not_taken_for_arrival(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver, "zero_offset_deg": -60})
    stage = stage_of(bench)
    bench.inject(Fault.STAGE_RESET)
    with pytest.raises(PositionLostError):
        stage.move_to(-60, never)


@pytest.mark.parametrize("driver", ["vxm", "esp300", "smc100", "zaber", "grbl", "thorlabs"])
def test_a_reset_at_rest_is_noticed_and_suggests_the_last_angle(bench_of, stage_of, never, driver):
    bench = bench_of(stage={"driver": driver})
    stage = stage_of(bench)
    stage.move_to(-50, never)
    bench.stage.reset()
    with pytest.raises(PositionLostError, match="reset") as caught:
        stage.position_deg()
    assert caught.value.last_known_deg == pytest.approx(-50, abs=1e-3)
    stage.halt()
    with pytest.raises(PositionLostError):
        stage.reconnect()


def test_grbl_is_woken_from_an_alarm_whose_message_was_missed(bench_of, stage_of, until):
    bench = bench_of(stage={"driver": "grbl", "timeout_s": PATIENCE_S})
    stage = stage_of(bench)
    bench.stage.on_limit_switch()
    until(stage._link.has_input)
    with pytest.raises(PositionLostError):
        stage.reconnect()
    stage.set_position(-30)
    assert stage.position_deg() == -30


def test_lost_steps_are_invisible_to_an_open_loop_stage(bench_of, stage_of, never):
    bench = bench_of(stage={})
    bench.inject(Fault.STAGE_LOST_STEPS)
    assert (stage_of(bench).move_to(-40, never), bench.arm_deg) == (-40, -34)
    assert Fault.STAGE_LOST_STEPS not in bench.faults


@pytest.mark.parametrize("fault", ["vna-drop", "earthquake"])
def test_a_fault_that_cannot_strike_is_refused(bench_of, fault):
    with pytest.raises(InputError, match="stage-stall"):
        bench_of(stage={}).inject(fault)
