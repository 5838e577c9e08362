import os

import numpy as np
import pytest

from labmts.acquisition.control import Control
from labmts.acquisition.events import TraceStored, Warned
from labmts.acquisition.prompts import Answer
from labmts.emulators.faults import Fault
from labmts.formats.run.file import load_run, write_run
from labmts.formats.run.reader import opened, read_records
from labmts.formats.run.writer import RunWriter
from labmts.model.errors import InputError, InstrumentError, Stopped
from labmts.workflows.measurement import is_finished
from tests.support.fault_campaign import campaign
from tests.support.marked_bench import audit, sweep_number


def stop_after(lab, traces, **options):
    control = Control()
    with pytest.raises(Stopped):
        lab.measure({traces: control.stop}, control=control, **options)


def taken(lab):
    return [(event.role, event.angle_deg) for event in lab.seen(TraceStored)]


@pytest.mark.parametrize("traces", [1, 5, 6, 8, 9, 11, 12, 15])
def test_resuming_takes_only_what_is_missing(lab, traces):
    stop_after(lab, traces)
    assert not is_finished(lab.path)
    lab.measure(resume=True)
    assert audit(lab.path) == (list(range(1, 17)), [])
    assert "position" not in lab.asked
    assert (is_finished(lab.path), len(load_run(lab.path).drift), lab.emulated.collisions) == (True, 4, [])


def test_resuming_a_finished_run_does_nothing(lab):
    before = lab.measure().read_bytes()
    lab.emulated.__exit__()
    assert lab.measure(resume=True).read_bytes() == before
    with pytest.raises(InputError, match="never overwritten"):
        lab.measure()


def test_resume_leaves_other_files_alone(lab):
    run = load_run(lab.measure())
    lab.path = lab.folder / "imported.labmts"
    write_run(lab.path, run)
    with pytest.raises(InputError, match="imported"):
        lab.measure(resume=True)
    lab.path.write_text("notes", encoding="utf-8")
    with pytest.raises(InputError, match="not a labmts run"):
        lab.measure(resume=True)
    assert lab.path.read_text(encoding="utf-8") == "notes"


def test_a_changed_setup_or_bench_is_refused_by_name(lab):
    stop_after(lab, 3)
    before = lab.path.read_bytes()
    for options, words in [
        ({"setup": lab.edited("vna", points=31)}, "vna.points was 21 and is now 31"),
        ({"setup": lab.edited("geometry", rx_range_m=2.5)}, "geometry.rx_range_m was 2.45 and is now 2.5"),
        ({"setup": lab.edited("stage", port="emulator")}, "stage.port was"),
        ({"scene": "plate"}, '--scene was "sample" and is now "plate"'),
    ]:
        with pytest.raises(InputError, match=words):
            lab.measure(resume=True, **options)
    vna = lab.emulated.vna
    vna.identity, vna.panel["correction"] = vna.identity.replace("N5222B", "N5247B"), False
    with pytest.raises(
        InputError, match=r'the VNA was .*N5222B.*N5247B.*correction was "on" and is now "off"'
    ):
        lab.measure(resume=True)
    assert lab.path.read_bytes() == before


def test_what_mends_a_fault_may_change(lab):
    stop_after(lab, 3)
    port = lab.setup.stage.port.replace("127.0.0.1", "localhost")
    assert is_finished(
        lab.measure(resume=True, setup=lab.edited("stage", port=port, speed_deg_s=5, timeout_s=9))
    )


def test_a_gain_added_meanwhile_does_not_bar_resuming(lab):
    stop_after(lab, 3)
    run = load_run(lab.measure(resume=True, setup=lab.edited("horn", gain=20.0)))
    assert (run.missing_deg, run.setup.horn.gain) == ((), None)
    assert "keeps its own horn.gain" in lab.seen(Warned)[0].message


def test_a_stop_with_the_way_cleared_has_the_horns_confirmed_on_resuming(lab):
    honest = lab.answer
    lab.answer = lambda prompt: prompt.kind != "put_back" and honest(prompt)
    with pytest.raises(Stopped):
        lab.measure()
    lab.answer = honest
    lab.measure(resume=True)
    assert lab.prompts[lab.asked.index("scene")].message.count("Set the horns on the diagonal") == 1
    assert audit(lab.path)[1] == lab.emulated.collisions == []


@pytest.mark.parametrize("record_kept", [True, False])
def test_a_controller_reset_between_sittings_has_the_position_confirmed(lab, record_kept):
    stop_after(lab, 4)
    lab.emulated.stage.mechanism.set_reading(0)
    if not record_kept:
        lab.setup.stage.position_file.unlink()
    honest, lab.answer = lab.answer, lambda prompt: False
    with pytest.raises(Stopped):
        lab.measure(resume=True)
    assert (lab.asked, lab.emulated.arm_deg) == (["position"], -20)
    lab.answer = honest
    lab.measure(resume=True)
    assert (lab.asked[0], audit(lab.path)[1], is_finished(lab.path)) == ("position", [], True)


def test_an_automatic_yes_homes_a_lost_stage_instead_of_guessing(lab):
    with pytest.raises(InstrumentError, match="reset"):
        lab.measure({3: lambda: lab.emulated.inject(Fault.STAGE_RESET)})
    honest = lab.answer
    lab.answer = lambda prompt: honest(prompt) and Answer(automatic=True)
    lab.measure(resume=True)
    assert (lab.asked[:4], audit(lab.path)[1]) == (["position", "clear_way", "first_move", "put_back"], [])


def test_remeasuring_keeps_the_earlier_trace(lab):
    lab.measure()
    lab.measure(remeasure_deg=[-20])
    assert taken(lab) == [("angle", -20), ("drift_end", -30)]
    run = load_run(lab.path)
    assert (sweep_number(run.sweep.s21[:, 2]), audit(lab.path)) == (17, (list(range(1, 19)), []))
    assert run.provenance["Earlier traces kept"] == "1"
    assert [sweep_number(check.first) for check in run.drift] == [1, 7, 10, 13, 6]
    assert np.isfinite([check.elapsed for check in run.drift]).sum(axis=0).tolist() == [1] * 8
    with pytest.raises(InputError, match="the nearest is -20°"):
        lab.measure(remeasure_deg=[-21])


def test_the_diagonal_never_mixes_two_placings_of_the_horns(lab):
    whole = [(role, angle) for angle in (-5, 5) for role in ("drift_start", "angle", "drift_end")]
    stop_after(lab, 8)
    honest = lab.answer
    lab.answer = lambda prompt: honest(prompt) and Answer(ranges_m=(5.4, 5.4))
    lab.measure(resume=True)
    assert taken(lab)[:6] == whole
    lab.answer = honest
    stop_after(lab, 2, remeasure_deg=[5])
    assert (lab.prompts[0].ranges_m, load_run(lab.path).missing_deg) == ((5.4, 5.4), (-5,))
    lab.measure(resume=True)
    assert taken(lab) == [("drift_end", 5), *whole[:3]]


def test_a_second_name_for_the_file_does_not_allow_two_writers(lab):
    def take_over():
        os.link(lab.path, lab.folder / "other")
        with opened(lab.path) as database:
            sitting = read_records(database).sittings[0]
        RunWriter(lab.folder / "other", sitting).close()

    with pytest.raises(InputError, match="taken over"):
        lab.measure({2: take_over})
    assert audit(lab.path) == ([1, 2], [])


def test_a_short_campaign_loses_and_misfiles_nothing(tmp_path):
    tally = campaign(tmp_path, faults=30, kills=4, seed=1)
    assert tally.failures == []
    assert (tally.struck.total(), tally.counts["kills"]) == (30, 4)
    assert len(tally.struck) >= 12, "too few kinds of fault struck"
