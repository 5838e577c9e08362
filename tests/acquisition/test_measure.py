import sqlite3
import threading
import time
from contextlib import closing

import numpy as np
import pytest

from labmts.acquisition import events
from labmts.acquisition.control import Control
from labmts.acquisition.prompts import Answer
from labmts.emulators.faults import Fault
from labmts.formats.run.file import load_run
from labmts.formats.run.schema import EMULATED_WARNING
from labmts.model.errors import InputError, InstrumentError, Stopped
from labmts.workflows.bench import jog, live_trace, open_bench
from labmts.workflows.measurement import is_finished, measure, measure_trace
from tests.support.marked_bench import MarkedChamber, audit, small_setup, sweep_number

ANGLES = [-40, -30, -20, -10, -5, 5, 10, 20]
CROSSING = ["clear_way", "put_back"]


def test_a_run_holds_each_angle_and_how_it_was_taken(lab):
    panel = dict(lab.emulated.vna.panel)
    run = load_run(lab.measure())
    assert run.sweep.angle_deg.tolist() == ANGLES
    np.testing.assert_allclose(run.sweep.s21[0].imag * 1e3, ANGLES)
    assert run.sweep.diagonal.tolist() == [abs(angle) == 5 for angle in ANGLES]
    assert (run.missing_deg, run.sweep.warnings, run.setup) == ((), (EMULATED_WARNING,), lab.setup)
    assert "N5222B" in run.provenance["VNA"]
    assert "VXM" in run.provenance["Stage"]
    assert run.provenance["VNA correction"] == "on"
    assert audit(lab.path)[1] == lab.emulated.collisions == []
    assert lab.emulated.vna.panel == panel
    assert [path.name for path in lab.folder.iterdir()] == ["run.labmts"]
    with closing(sqlite3.connect(lab.path)) as database:
        rows = database.execute("SELECT commanded_deg, read_back_deg, time_s FROM trace").fetchall()
    assert all(sent == read and abs(time.time() - when) < 600 for sent, read, when in rows)


def test_events_tell_a_front_everything(lab):
    lab.measure()
    assert (type(lab.events[0]), type(lab.events[-1])) == (events.Started, events.Finished)
    stored = [(event.role, event.angle_deg) for event in lab.seen(events.TraceStored)]
    legs = {-30: [-40, -30, -20, -10], -5: [-5], 5: [5], 10: [20, 10]}
    assert stored == [
        step
        for at, angles in legs.items()
        for step in (("drift_start", at), *(("angle", angle) for angle in angles), ("drift_end", at))
    ]
    progress = lab.seen(events.Progress)
    assert [event.done for event in progress] == sorted(event.done for event in progress)
    assert (progress[0].left_s > 0, progress[-1]) == (True, events.Progress(8, 8, 0.0))
    assert [event.prompt for event in lab.seen(events.Asking)] == lab.prompts


@pytest.mark.parametrize("may_cross", [False, True])
def test_the_operator_is_asked_only_what_the_bench_needs(new_lab, may_cross):
    lab = new_lab(geometry={"may_cross_blind_zone": may_cross})
    lab.measure()
    assert lab.asked == ["scene", "layout", *([] if may_cross else [*CROSSING, "layout"])]
    assert lab.emulated.collisions == []


def test_a_real_vna_brings_no_warning_and_its_drift_goes_by_the_clock(new_lab):
    lab = new_lab(geometry={"may_cross_blind_zone": True})
    lab.emulated.vna.identity = lab.emulated.vna.identity.replace("EMULATED", "MY1")
    run = load_run(lab.measure({3: lambda: time.sleep(0.3)}))
    with closing(sqlite3.connect(lab.path)) as database:
        times = np.array(database.execute("SELECT time_s FROM trace WHERE layout = 'main'").fetchall())[:, 0]
    elapsed = (times[1:-1] - times[0]) / (times[-1] - times[0])
    assert (run.sweep.warnings, run.drift[0].elapsed[~run.sweep.diagonal]) == ((), pytest.approx(elapsed))


def test_the_arm_is_clear_before_the_horns_come_back(lab):
    honest, seen = lab.answer, []
    lab.answer = lambda prompt: seen.append((prompt.message[:32], lab.emulated.arm_deg)) or honest(prompt)
    lab.measure()
    assert seen[-1] == ("Set the horns at the main ranges", 7.5)


def test_a_declined_crossing_leaves_the_arm_on_its_side(lab):
    honest = lab.answer
    lab.answer = lambda prompt: prompt.kind != "clear_way" and honest(prompt)
    with pytest.raises(Stopped, match=r"Clear the arm's way.*--resume"):
        lab.measure()
    assert lab.emulated.arm_deg == -5
    assert load_run(lab.path).missing_deg == (5, 10, 20)


def test_the_run_keeps_the_ranges_that_the_operator_taped(lab):
    honest = lab.answer
    lab.answer = lambda prompt: honest(prompt) and Answer(ranges_m=(5.5, 5.6))
    geometry = load_run(lab.measure()).setup.geometry
    assert (geometry.diagonal.tx_range_m, geometry.diagonal.rx_range_m, geometry.tx_range_m) == (
        5.5,
        5.6,
        2.42,
    )


def test_drift_references_stay_apart_from_the_angles(lab):
    run = load_run(lab.measure())
    first = run.drift[0]
    assert [sweep_number(s21) for s21 in (first.first, run.sweep.s21[:, 1], first.last)] == [1, 3, 6]
    served = {
        check.angle_deg: run.sweep.angle_deg[np.isfinite(check.elapsed)].tolist() for check in run.drift
    }
    assert served == {-30: [-40, -30, -20, -10], -5: [-5], 5: [5], 10: [10, 20]}
    assert (np.diff([0, *first.elapsed[:4], 1]) > 0).all()


@pytest.mark.parametrize(("approach", "sign"), [("below", 1), ("above", -1)])
def test_every_angle_is_reached_from_one_side(new_lab, approach, sign):
    lab = new_lab(stage={"approach": approach})
    directions = []
    lab.measure({n: lambda: directions.append(lab.emulated.stage.mechanism.direction) for n in range(17)})
    assert directions == [sign] * 16
    assert lab.emulated.collisions == []


def test_the_arm_settles_before_each_sweep(new_lab):
    lab = new_lab(stage={"settle_s": 0.1}, plan={"span_deg": [-40, -20], "drift_check": False})
    times = []
    lab.measure({n: lambda: times.append(time.monotonic()) for n in range(4)})
    assert len(times) == 3
    assert np.diff(times).min() >= 0.1


def test_what_the_vna_changed_or_lacks_goes_into_the_run(new_lab):
    lab = new_lab(vna={"if_bandwidth_hz": 1200})
    lab.emulated.vna.panel["correction"] = False
    run = load_run(lab.measure())
    assert list(run.sweep.warnings[:-1]) == [event.message for event in lab.seen(events.Warned)]
    assert "1500" in run.sweep.warnings[0]
    assert "correction is off" in run.sweep.warnings[1]
    assert run.provenance["VNA correction"] == "off"
    assert "1500 Hz" in run.provenance["VNA settings"]


def test_retries_are_bounded_and_name_the_cause(new_lab):
    lab = new_lab(plan={"retries": 1})

    def twice():
        lab.emulated.inject(Fault.VNA_QUEUED_ERROR)
        lab.emulated.inject(Fault.VNA_QUEUED_ERROR)

    with pytest.raises(InstrumentError, match=r"Gave up at -20° after 2 tries.*unleveled"):
        lab.measure({3: twice})
    assert [(event.angle_deg, event.retry) for event in lab.seen(events.Retrying)] == [(-20, 1)]
    assert load_run(lab.path).sweep.angle_deg.tolist() == [-40, -30]
    assert not lab.emulated.vna.panel["rf_on"]


@pytest.mark.parametrize("stage", ["vxm", "gs232"])
def test_an_arm_that_moves_during_a_sweep_gives_no_trace(new_lab, stage):
    lab = new_lab(stage={"driver": stage})
    chamber = lab.emulated.chamber
    undisturbed, mechanism = chamber.measure, lab.emulated.stage.mechanism

    def pushed(frequency_hz, arm_deg):
        chamber.measure = undisturbed
        mechanism.move(mechanism.reading_deg - 3, 100)
        return undisturbed(frequency_hz, lab.emulated.arm_deg)

    push = {2: lambda: setattr(chamber, "measure", pushed)}
    if stage == "vxm":
        with pytest.raises(InstrumentError, match="did not send it"):
            lab.measure(push)
    else:  # it measures its own angle, so it can simply go back
        lab.measure(push)
        assert "moved to -33°" in lab.seen(events.Retrying)[0].cause
    assert audit(lab.path)[1] == []


def test_any_exception_turns_the_rf_off_and_frees_the_run(lab):
    with pytest.raises(ZeroDivisionError):
        lab.measure({2: lambda: 1 / 0})
    assert not lab.emulated.vna.panel["rf_on"]
    assert is_finished(lab.measure(resume=True))


def test_stop_from_another_thread_halts_the_arm_in_mid_move(new_lab):
    lab = new_lab(emulator={"time_scale": 1}, stage={"speed_deg_s": 0.1})
    control, mechanism = Control(), lab.emulated.stage.mechanism

    def stop_once_moving():
        while not mechanism.is_moving:
            time.sleep(0.01)
        control.stop()

    with pytest.raises(Stopped):
        lab.measure({1: threading.Thread(target=stop_once_moving, daemon=True).start}, control=control)
    assert not mechanism.is_moving
    assert -40 < lab.emulated.arm_deg < -30
    assert not lab.emulated.vna.panel["rf_on"]


def test_pause_rests_between_angles_until_resumed(lab):
    control, sweeps = Control(), []

    def resume_later():
        while not lab.seen(events.Paused):
            time.sleep(0.01)
        time.sleep(0.2)
        sweeps.append(lab.emulated.chamber.sweeps)
        control.resume()

    threading.Thread(target=resume_later, daemon=True).start()
    lab.measure({3: control.pause}, control=control)
    assert (sweeps, lab.seen(events.Paused)) == ([3], [events.Paused(True), events.Paused(False)])


def test_a_run_in_progress_can_be_read_but_not_written(lab):
    partial = []

    def intrude():
        partial.append(load_run(lab.path))
        with pytest.raises(InputError, match="another labmts process"):
            measure(lab.setup, lab.path, resume=True, confirm=lab.confirm)

    lab.measure({3: intrude})
    assert (partial[0].sweep.angle_deg.tolist(), len(partial[0].missing_deg)) == ([-40, -30], 6)


def test_one_open_bench_serves_a_whole_day(tmp_path):
    setup, kinds = small_setup(geometry={"may_cross_blind_zone": True}), []

    def confirm(prompt):
        kinds.append(prompt.kind)
        return True

    with open_bench(setup, chamber=MarkedChamber()) as bench:
        assert jog(bench, 42.5, confirm=confirm) == 42.5
        assert live_trace(bench).s21[0, 0].imag == pytest.approx(42.5e-3)
        friis = measure_trace(setup, confirm=confirm, bench=bench)
        assert (friis.s21[1, 0].imag, friis.warnings) == (pytest.approx(3e-3), (EMULATED_WARNING,))
        for scene in ("sample", "background", "plate"):
            path = measure(setup, tmp_path / scene, scene=scene, confirm=confirm, bench=bench)
            run = load_run(path)
            assert (run.scene, run.sweep.angle_deg.tolist(), audit(path)[1]) == (scene, ANGLES, [])
        assert bench.emulation.collisions == []
        with pytest.raises(InputError, match=r"\[stage\] has changed"):
            measure(small_setup(stage={"sign": -1}), tmp_path / "other", confirm=confirm, bench=bench)
    assert kinds == ["scene"] + ["scene", "layout"] * 3


def test_a_hand_turned_arm_is_asked_for_each_angle(tmp_path):
    setup = small_setup(stage={"driver": "manual"}, plan={"span_deg": [-40, -20], "drift_check": False})
    asked = []
    with open_bench(setup, chamber=MarkedChamber()) as bench:
        path = measure(setup, tmp_path / "run", confirm=lambda p: not asked.append(p.message), bench=bench)
    assert [f"{angle}°" in message for angle, message in zip((-40, -30, -20), asked[1:], strict=True)] == [
        True
    ] * 3
    assert audit(path) == ([1, 2, 3], [])


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"stage": {"limits_deg": [-35, 90]}}, r"beyond stage\.limits_deg .* to -40°"),
        ({"stage": {"driver": "gs232"}, "plan": {"coarse_step_deg": 2.5}}, "too coarse"),
    ],
)
def test_a_plan_that_the_stage_cannot_do_is_refused_before_anything_moves(new_lab, tables, words):
    lab = new_lab(**tables)
    with pytest.raises(InputError, match=words):
        lab.measure()
    assert (lab.emulated.arm_deg, list(lab.folder.iterdir())) == (-30, [])
