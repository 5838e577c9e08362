"""What one command leaves for the next on a bench that is real as far as labmts can tell."""

from pathlib import Path

import pytest

from labmts.acquisition.chamber.record import ChamberRecord, load_chamber
from labmts.acquisition.control import Control
from labmts.emulators.controller import EmulatedController
from labmts.formats.run.file import load_run
from labmts.model.errors import Stopped
from labmts.model.instruments import StageSettings
from labmts.workflows.bench import home, jog, zero
from labmts.workflows.measurement import measure, measure_trace
from tests.support.marked_bench import audit

MAY_CROSS = {"may_cross_blind_zone": True}


@pytest.fixture(autouse=True)
def _real(monkeypatch):
    monkeypatch.setattr(EmulatedController, "passes_for_real", True)


def in_the_users_folder(lab):
    lab.setup = lab.edited("stage", position_file=None)
    return lab


def test_a_day_takes_five_prompts_a_scene_and_one_crossing(lab):
    measure_trace(lab.setup, confirm=lab.confirm)
    asked = [lab.asked]
    for scene in ("sample", "background"):
        lab.path = lab.folder / scene
        lab.measure(scene=scene)
        asked.append(lab.asked)
        assert (len(load_run(lab.path).sweep.angle_deg), audit(lab.path)[1]) == (8, [])
    assert asked == [["scene"], *[["scene", "layout", "clear_way", "put_back", "layout"]] * 2]
    assert lab.emulated.collisions == []


@pytest.mark.parametrize("cause", ["homing", "sign", "tx_deg"])
def test_the_first_move_states_its_size_and_direction_and_a_no_leaves_the_arm_still(new_lab, cause):
    lab = new_lab(stage={"zero_offset_deg": -40}, geometry=MAY_CROSS)
    jog(lab.setup, -40, confirm=lab.confirm)
    assert lab.asked == []
    if cause == "homing":
        home(lab.setup, confirm=lab.confirm)
    elif cause == "sign":
        lab.setup = lab.edited("stage", sign=-1)
        zero(lab.setup, -40)
    else:
        lab.setup = lab.edited("geometry", tx_deg=10.0)
    lab.answer, lab.prompts = lambda prompt: False, []
    for to_deg in (-60, -25):
        with pytest.raises(Stopped):
            jog(lab.setup, to_deg, confirm=lab.confirm)
    assert "turn 20°, from -40° to -60°, setting off away from the transmitter" in lab.prompts[0].message
    assert "turn 15°, from -40° to -25°, setting off towards the transmitter" in lab.prompts[1].message
    assert (lab.emulated.arm_deg, lab.prompts[0].needs_person) == (-40, True)
    lab.answer, lab.prompts = bool, []
    for to_deg in (-42, -44):
        jog(lab.setup, to_deg, confirm=lab.confirm)
    assert lab.asked == ["first_move"]


def test_in_a_sweep_the_first_move_shares_the_prompt_to_mount(cli, new_lab):
    lab = new_lab(stage={"zero_offset_deg": -40})
    home(lab.setup, confirm=lab.confirm)
    assert cli("measure", lab.setup_file(), "-o", lab.path, "--yes").code == 2
    lab.measure()
    assert lab.asked == ["scene", "layout", "clear_way", "put_back", "layout"]
    assert "first move since homing" in lab.prompts[0].message
    assert "from -40° to -30°" in lab.prompts[0].message


def test_homing_that_would_end_in_an_unanswered_question_does_not_start(cli, new_lab):
    lab = new_lab(geometry=MAY_CROSS)
    outcome = cli("home", lab.setup_file(), "--yes")
    assert (outcome.code, "to -7.5°" in outcome.err, lab.emulated.arm_deg) == (2, True, -30)


@pytest.mark.parametrize("emulated", [False, True])
def test_yes_does_not_move_an_arm_whose_sign_has_changed(cli, new_lab, emulated):
    lab = new_lab(geometry=MAY_CROSS)
    lab.emulated.stage.passes_for_real = not emulated
    assert cli("jog", lab.setup_file(), "--to", -60).code == 0
    flipped = lab.setup_file(lab.edited("stage", sign=-1))
    for arguments in ((), ("--to", -30, "--yes")):
        outcome = cli("jog", flipped, *arguments)
        assert (outcome.code > 0, "stage.sign was 1 and is now -1" in outcome.err) == (True, True)
    assert lab.emulated.arm_deg == -60


@pytest.mark.parametrize("renamed", [False, True])
def test_horns_left_on_the_diagonal_need_a_person_before_the_next_run(cli, new_lab, renamed):
    lab, control = in_the_users_folder(new_lab(stage={"driver": "zaber"}, geometry=MAY_CROSS)), Control()
    with pytest.raises(Stopped):
        lab.measure({10: control.stop}, control=control)
    lab.setup = lab.edited("geometry", diagonal=None)
    if renamed:
        lab.setup = lab.edited("stage", port=lab.setup.stage.port.replace("127.0.0.1", "localhost"))
    assert "did not leave the horns" in cli("check", lab.setup_file()).err
    outcome = cli("measure", lab.setup_file(), "-o", lab.folder / "next", "--yes")
    assert (outcome.code, "Set the horns at the main ranges" in outcome.err) == (2, True)
    measure(lab.setup, lab.folder / "next", confirm=lab.confirm)
    assert audit(lab.folder / "next")[1] == lab.emulated.collisions == []
    assert cli("measure", lab.setup_file(), "-o", lab.folder / "third", "--yes").code == 0


def test_after_a_background_the_sample_is_asked_for_and_a_mere_yes_is_flagged(cli, new_lab):
    lab = new_lab(geometry={"diagonal": None}, plan={"span_deg": [-40, -20]})
    arguments = "measure", lab.setup_file(), "-o"
    outcome = cli(*arguments, lab.folder / "first")
    assert (outcome.code, "Mount the sample" in outcome.err) == (0, True)
    lab.measure(scene="background")
    outcome = cli(*arguments, lab.folder / "second")
    assert (outcome.code, "Mount the sample" in outcome.err) == (2, True)
    assert cli(*arguments, lab.folder / "second", "--yes").code == 0
    assert "last sweep was of the background" in load_run(lab.folder / "second").sweep.warnings[0]


def test_version_1_of_the_record_opens_and_a_damaged_one_vouches_for_nothing(tmp_path):
    settings = StageSettings(port="COM3", position_file=tmp_path / "stage.json")
    assert load_chamber(settings) == ChamberRecord()
    sample = (Path(__file__).parents[1] / "samples" / "chamber-v1.chamber").read_bytes()
    found = []
    for content in (sample, sample[:40]):
        (tmp_path / "stage.chamber").write_bytes(content)
        record = load_chamber(settings)
        found.append((record.scene, record.placement, record.displaced))
    assert found == [("background", "diagonal", True), (None, None, True)]
