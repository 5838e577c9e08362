"""Measuring again, stopped and resumed: old and new traces never pass for one finished run."""

import pytest

from labmts.acquisition.control import Control
from labmts.acquisition.events import Finished, Started, TraceStored
from labmts.formats.run.file import load_run
from labmts.model.errors import Stopped
from labmts.workflows.bench import open_bench
from labmts.workflows.measurement import is_finished, measure
from tests.support.marked_bench import MarkedChamber, audit, small_setup, sweep_number
from tests.support.samples import sql

WHOLE_DIAGONAL = [-5, -5, -5, 5, 5, 5]
MIXED = "old and new traces are mixed"


def stop_after(lab, traces, **options):
    control = Control()
    with pytest.raises(Stopped):
        lab.measure({traces: control.stop}, control=control, **options)
    assert lab.seen(Finished) == []


def stop_at_once(lab, **options):
    control = Control()

    def on_event(event):
        if isinstance(event, Started):
            control.stop()

    with pytest.raises(Stopped):
        measure(lab.setup, lab.path, confirm=lab.confirm, on_event=on_event, control=control, **options)


def taken(lab):
    return [event.angle_deg for event in lab.seen(TraceStored)]


def sweeps(path):
    """The number of the sweep that counts at each angle."""
    sweep = load_run(path).sweep
    return {angle: sweep_number(s21) for angle, s21 in zip(sweep.angle_deg, sweep.s21.T, strict=True)}


def warnings(path):
    return " ".join(load_run(path).sweep.warnings)


def test_an_interrupted_remeasure_is_owed_and_warned_of_until_a_resume_finishes_it(lab):
    lab.measure()
    stop_at_once(lab, remeasure_deg=[-40, -20, -10])
    assert f"{MIXED}: -40°, -20°" in warnings(lab.path)
    stop_after(lab, 1, resume=True)
    assert (is_finished(lab.path), f"{MIXED}: -20°" in warnings(lab.path)) == (False, True)
    stop_after(lab, 2, resume=True)
    assert (is_finished(lab.path), MIXED in warnings(lab.path)) == (False, False)
    lab.measure(resume=True)
    assert (taken(lab), is_finished(lab.path), audit(lab.path)[1]) == ([-30], True, [])
    assert [sweeps(lab.path)[angle] for angle in (-40, -30, -20, -10)] == [17, 3, 18, 19]


def test_the_commands_warn_of_a_mixed_run_and_finish_it(cli, day_v1):
    setup, run, control = day_v1 / "setup.toml", day_v1 / "sample.labmts", Control()

    def on_event(event):
        if isinstance(event, TraceStored):
            control.stop()

    with pytest.raises(Stopped):
        measure(setup, run, remeasure_deg=[-30, -20], confirm=bool, on_event=on_event, control=control)
    assert any(MIXED in text for text in cli("analyze", run, "--json").json()["warnings"])
    assert cli("measure", setup, "-o", run, "--resume", "--yes").code == 0
    assert not any(MIXED in text for text in cli("analyze", run, "--json").json()["warnings"])


@pytest.mark.parametrize("traces", [7, 8])
def test_a_request_for_a_diagonal_angle_not_yet_measured_is_remembered(lab, traces):
    stop_after(lab, traces)
    stop_at_once(lab, remeasure_deg=[5])
    lab.measure(resume=True)
    run = load_run(lab.path)
    assert (taken(lab)[:6], run.missing_deg, len(run.drift)) == (WHOLE_DIAGONAL, (), 4)


@pytest.mark.parametrize("traces", [8, 11])
def test_an_unfinished_diagonal_is_ended_before_the_horns_go_back_for_a_main_angle(lab, traces):
    stop_after(lab, traces)
    lab.measure(remeasure_deg=[-20])
    assert taken(lab)[: 12 - traces] == WHOLE_DIAGONAL[traces - 6 :]
    assert (taken(lab).count(-20), audit(lab.path)[1]) == (1, [])


def another_run(lab):
    measure(lab.edited("geometry", diagonal=None), lab.folder / "other", confirm=lab.confirm)


def test_an_unfinished_diagonal_starts_again_once_another_run_has_had_the_horns(lab):
    stop_after(lab, 8)
    another_run(lab)
    lab.measure(resume=True)
    assert sorted(angle for angle in taken(lab) if abs(angle) == 5) == WHOLE_DIAGONAL
    assert (audit(lab.path)[1], load_run(lab.path).missing_deg) == ([], ())


def test_a_diagonal_started_again_without_references_drops_the_earlier_placing(new_lab):
    diagonal = {"angles_deg": [-5, -4, -3], "tx_range_m": 5.55, "rx_range_m": 5.56}
    lab = new_lab(plan={"drift_check": False, "span_deg": [-20, 0]}, geometry={"diagonal": diagonal})
    stop_after(lab, 4)
    another_run(lab)
    stop_after(lab, 1, resume=True)
    assert sweeps(lab.path) == {-20: 1, -10: 2, -5: 7}
    lab.measure(resume=True)
    assert taken(lab) == [-4, -3]


@pytest.mark.parametrize("may_cross", [True, False])
def test_a_damaged_trace_of_a_finished_diagonal_brings_the_whole_diagonal(new_lab, may_cross):
    lab = new_lab(geometry={"may_cross_blind_zone": may_cross})
    lab.measure()
    sql(lab.path, "UPDATE trace SET crc32 = 0 WHERE commanded_deg = 5")
    lab.measure(resume=True)
    assert taken(lab) == ([-5, -5, 5, -5] if may_cross else WHOLE_DIAGONAL[::-1])


def test_repeating_the_diagonal_of_an_old_run_leaves_the_warning_about_its_main_pass(day_v1):
    path, setup = day_v1 / "half-remeasured.labmts", small_setup()
    with open_bench(setup, chamber=MarkedChamber()) as bench:
        measure(setup, path, remeasure_deg=[5], confirm=bool, bench=bench)
    assert "--remeasure was interrupted" in warnings(path)
