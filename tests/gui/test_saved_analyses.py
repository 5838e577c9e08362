"""The window, the command and Python share a run's saved analyses and their options."""

import shutil

import pytest

import labmts
from labmts.gui.notices import in_window_words
from labmts.model.settings.options import AnalysisOptions, flag_of
from tests.support.samples import DAY_V1, sql


@pytest.fixture
def run(tmp_path):
    for name in ("sample.labmts", "background.labmts", "gain.csv"):
        shutil.copy(DAY_V1 / name, tmp_path)
    return tmp_path / "sample.labmts"


def opened(launch, run):
    user = launch()
    user.window.open_paths([run])
    user.wait_for_results()
    return user, user.window.results.choices


def total(run, **options):
    return pytest.approx(labmts.analyze(run, **options, uncertainty=False).total_efficiency)


def test_a_run_opens_with_its_latest_saved_analysis_and_offers_the_others(launch, run, tmp_path):
    labmts.save_analysis(labmts.analyze(run, gain=21, range_correction="off"))
    labmts.save_analysis(labmts.analyze(run, gain=18, background=tmp_path / "background.labmts"))
    (tmp_path / "background.labmts").unlink()
    user, choices = opened(launch, run)
    assert user.wait_for_results().total_efficiency == total(run)
    assert choices.saved.currentText() == "Saved analysis 2"
    assert choices.lists["range_correction"].currentText() == "Saved: off"
    assert choices.files["gain"].edit.placeholderText() == "Saved: 18 dBi"
    assert choices.files["background"].edit.placeholderText() == "Saved: background.labmts"

    user.type(choices.files["background"], "none")
    assert not any(text.startswith("Background") for text in user.wait_for_results().corrections)
    user.pick(choices.saved, "Saved analysis 1")
    assert user.wait_for_results().total_efficiency == total(run, saved=1)
    user.pick(choices.saved, "Setup only")
    assert user.wait_for_results().range_corrected
    assert choices.lists["range_correction"].currentText() == "Setup's: when needed"
    assert len(labmts.load_run(run).saved) == 2


def test_what_the_window_saves_is_what_python_gives_from_the_run_alone(launch, run, tmp_path):
    user, choices = opened(launch, run)
    user.type(choices.files["gain"], "gain.csv")
    user.type(choices.files["background"], "background.labmts")
    user.pick(choices.gate, "By hand")
    user.pick(choices.lists["drift_correction"], "Off")
    shown = user.wait_for_results()
    user.click(choices.save)
    assert user.wait_for_results().total_efficiency == pytest.approx(shown.total_efficiency)
    assert "as analysis 1" in user.told
    assert choices.gate.currentText() == "Saved: by hand"

    for name in ("gain.csv", "background.labmts"):
        (tmp_path / name).unlink()
    again = labmts.analyze(run)
    assert again.total_efficiency == pytest.approx(shown.total_efficiency)
    assert (again.gate_ns, again.corrections) == (shown.gate_ns, shown.corrections)


def test_a_run_that_changed_under_the_window_is_read_again_and_can_then_be_saved(launch, run):
    user, choices = opened(launch, run)
    user.type(choices.files["gain"], "20")
    before = user.wait_for_results()
    sql(run, "DELETE FROM trace WHERE role = 'angle' AND commanded_deg = ?", float(before.angle_deg[0]))
    user.click(choices.save)
    assert len(user.wait_for_results().angle_deg) == len(before.angle_deg) - 1
    assert "other traces" in user.told
    assert labmts.load_run(run).saved == ()
    user.click(choices.save)
    assert user.wait_for_results().total_efficiency == total(run)


def test_the_saved_analyses_are_offered_even_if_the_first_analysis_fails(launch, run):
    labmts.save_analysis(labmts.analyze(run, gain=20))
    user = launch()
    user.window.results.open_paths([run], gate=(900.0, 800.0))
    assert user.wait_for_results() is None
    assert user.window.results.choices.saved.currentText() == "Saved analysis 1"


def test_loose_files_say_why_they_cannot_be_saved(launch, known):
    _, choices = opened(launch, known / "far")
    assert not choices.save.isEnabled()
    assert "labmts import" in choices.save.toolTip()


def test_a_file_saved_on_windows_is_shown_by_its_name(launch, run, tmp_path):
    labmts.save_analysis(labmts.analyze(run, gain=tmp_path / "gain.csv"))
    sql(run, "UPDATE analysis SET names = ?", r'{"gain": "C:\\lab\\gain.csv"}')
    _, choices = opened(launch, run)
    assert choices.files["gain"].edit.placeholderText() == "Saved: gain.csv"


def test_every_option_has_a_control_and_messages_name_that(launch):
    choices = launch().window.results.choices
    controls = {*choices.files, *choices.lists, *choices.texts, *vars(choices)}
    assert AnalysisOptions.model_fields.keys() - controls == set()
    assert [key for key in AnalysisOptions.model_fields if "--" in in_window_words(flag_of(key))] == []


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        (
            "--plate-length-mm does nothing without --plate.",
            "Plate length does nothing without the Plate field.",
        ),
        ("Remove them with a gate (--gate auto).", "Remove them with a gate (Time gate: Automatic)."),
        ("If it is right, add --save to keep it.", "If it is right, press Save in run to keep it."),
        ("Cannot read lab--gain.csv or --gain-2.csv.", "Cannot read lab--gain.csv or --gain-2.csv."),
    ],
)
def test_a_flag_in_a_message_becomes_its_control(message, shown):
    assert in_window_words(message) == shown
