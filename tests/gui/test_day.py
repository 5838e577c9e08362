"""A chamber day, and the ways in which one is cut short."""

import time

import numpy as np
import pytest
from PySide6.QtCore import Qt

from labmts.formats.gain_file import load_gain
from labmts.formats.run.file import load_run
from labmts.gui import notices
from labmts.workflows.analysis import analyze
from labmts.workflows.measurement import is_finished


def at_prompt(user, words):
    strip = user.notices.prompt
    return lambda: strip.isVisible() and words in strip.title.text() + strip.message.text()


def test_whole_day_by_clicks(user):
    folder = user.folder
    bench = user.turn_to("Bench")
    user.click(bench.connect_button)
    user.wait_for_bench()
    assert "EMULATED" in bench.findings.toPlainText()
    assert "correction on" in bench.findings.toPlainText()

    calibrate = user.turn_to("Calibrate")
    (folder / "sheet.csv").write_text("frequency_hz,gain_dbi\n8e9,19.25\n12e9,19.25\n", encoding="utf-8")
    user.type(calibrate.datasheet, "sheet.csv")
    user.click(calibrate.measure)
    user.wait_for_bench()
    assert user.prompts == ["Set the horns face to face"]
    assert load_gain(folder / "gain.csv").gain_dbi == pytest.approx(19.0, abs=0.05)
    assert [curve.name for curve in calibrate.plot.curves] == ["horns", "datasheet"]
    horns, datasheet = calibrate.plot.curves
    assert (horns.x[0], horns.x[-1], horns.y[0], datasheet.y[0]) == pytest.approx(
        (9.5, 10.5, 19, 19.25), abs=0.05
    )

    measure = user.turn_to("Measure")
    user.click(measure.start)
    user.wait(at_prompt(user, "sample sweep"), agreeing=False)  # the horns still face each other
    emulation = user.jobs.bench.emulation
    emulation.inject("vna-drop")
    user.wait(at_prompt(user, "Clear the arm's way"))
    assert "Retry 1" in measure.log.toPlainText()
    user.click(user.window.stop_button)
    assert not user.notices.prompt.isVisible()
    user.wait_for_bench()
    assert "Resume continues the run" in user.told
    first_half = load_run(folder / "run.labmts")
    assert first_half.missing_deg

    user.click(measure.resume)
    user.wait(at_prompt(user, "on the diagonal"))
    user.wait(lambda: len(measure.live.pattern.curves) == 2, agreeing=False)
    user.type(measure.live.frequency.field, 10.2)
    user.wait(lambda: "10.2 GHz" in measure.live.pattern.describe(-30), agreeing=False)
    measured, predicted = measure.live.pattern.curves
    assert np.isnan(measured.y[measured.x > 0]).all()
    assert np.isfinite(measured.y[measured.x < 0]).all()
    user.type(user.notices.fields[1], 5.51)
    user.wait_for_bench()
    user.wait(lambda: np.isfinite(measure.live.pattern.curves[0].y).all())
    measured, predicted = measure.live.pattern.curves
    strong = (predicted.y > predicted.y.max() - 6) & (np.abs(predicted.x) > 5)  # nearer, leakage rules
    assert measured.y[strong] == pytest.approx(predicted.y[strong], abs=2)

    run = load_run(folder / "run.labmts")
    assert is_finished(folder / "run.labmts")
    assert run.setup.geometry.diagonal.rx_range_m == 5.51
    same = (run.sweep.s21[:, run.sweep.angle_deg < 0] == first_half.sweep.s21).all(axis=0)
    assert np.array_equal(same, first_half.sweep.angle_deg < -5)  # new ranges repeat the diagonal
    assert (emulation.struck, emulation.collisions) == (["vna-drop"], [])

    user.click(user.notices.report.buttons["Analyse"])
    analysis, results = user.wait_for_results(), user.window.results
    by_command = analyze(folder / "run.labmts", design=folder / "board.toml")
    drawn = results.plots.plots["total_efficiency"].curves
    assert [curve.name for curve in drawn][:2] == ["measured", "predicted"]
    np.testing.assert_allclose(drawn[0].y, by_command.total_efficiency)
    np.testing.assert_allclose(drawn[0].band[1], by_command.uncertainty["total_efficiency"].high)
    assert all(warning[:30] in results.notes.toPlainText() for warning in analysis.warnings)

    user.pick(results.format, "Tables (CSV)")
    user.click(results.export_button)
    user.give_file(folder)
    user.wait(lambda: "Wrote" in user.told)
    table = np.genfromtxt(folder / "run-csv" / "efficiencies.csv", delimiter=",", names=True)
    assert np.array_equal(table["total_efficiency"], analysis.total_efficiency)
    user.click(user.notices.report.buttons["Dismiss"])
    user.pick(results.format, "Report (HTML)")
    user.click(results.export_button)
    user.give_file(folder / "day.html")
    user.wait(lambda: "Wrote" in user.told)
    assert "Illumination efficiency" in (folder / "day.html").read_text(encoding="utf-8")


def test_a_frequency_chosen_while_a_redraw_is_due_is_not_lost(user):
    measure = user.turn_to("Measure")
    live = measure.live
    user.click(measure.start)
    user.wait(at_prompt(user, "Clear the arm's way"))
    live.add(-30, np.logspace(-4, -1, 61))  # from -80 dB at 9.5 GHz to -20 dB at 10.5 GHz
    user.type(live.frequency.field, 10.2)
    user.wait(lambda: "10.2 GHz at -30°:  measured -38.00" in live.pattern.describe(-30), agreeing=False)


def test_escape_halts_the_arm_in_mid_move(user):
    user.type(user.session.form.field("emulator.time_scale"), 30)  # 60° would take a minute and a half
    bench = user.turn_to("Bench")
    user.type(bench.angle, -90)
    user.click(bench.go)
    user.wait(lambda: user.jobs.heading_deg == -90 and user.jobs.bench.emulation.arm_deg < -30.05)
    user.turn_to("Results")
    user.press(Qt.Key.Key_Escape)
    user.wait_for_bench()
    halted_deg = user.jobs.bench.emulation.arm_deg
    time.sleep(0.3)
    assert -80 < halted_deg == user.jobs.bench.emulation.arm_deg
    assert user.jobs.arm_deg == pytest.approx(halted_deg, abs=0.02)


def test_closing_in_a_long_sweep_asks_then_stops_and_the_next_launch_resumes(user, launch):
    form, measure = user.session.form, user.turn_to("Measure")
    user.click(measure.start)
    user.wait(at_prompt(user, "Clear the arm's way"))
    user.press(Qt.Key.Key_Escape)
    user.wait_for_bench()
    user.type(form.field("emulator.time_scale"), 1e4)
    user.click(measure.resume)
    user.wait(lambda: "Resumed" in measure.log.toPlainText())
    user.window.close()
    user.answer("Go on")
    assert user.jobs.activity
    user.window.close()
    user.answer("Stop and close")
    user.answer("Discard")
    user.wait(lambda: not user.window.isVisible(), agreeing=False)
    assert user.jobs.bench is None
    assert not is_finished(user.folder / "run.labmts")

    user = launch()
    assert user.window.measure.isVisible()
    user.answer("Resume")
    user.wait(lambda: "complete" in user.told)
    assert is_finished(user.folder / "run.labmts")
    assert user.session.memory.path("unfinished") is None


def test_pause_fault_and_measuring_again(user):
    measure, path = user.turn_to("Measure"), user.folder / "run.labmts"
    user.click(measure.start)
    user.wait(at_prompt(user, "Clear the arm's way"))
    user.click(measure.pause)
    user.wait(lambda: measure.status.text().startswith("Paused"))
    stored = len(load_run(path).sweep.angle_deg)
    assert stored == measure.bar.value()

    user.jobs.bench.emulation.inject("stage-limit-switch")
    user.click(measure.resume)
    user.wait_for_bench()
    assert "limit" in user.told
    assert len(load_run(path).sweep.angle_deg) == stored

    user.type(user.session.form.field("vna.power_dbm"), -5)
    user.click(measure.resume)
    user.wait_for_bench()
    assert "vna.power_dbm" in user.told
    user.click(user.notices.report.buttons["Resume with the run's setup"])
    user.answer("Discard")
    user.wait(lambda: "complete" in user.told)

    user.type(measure.angles, "-30 -35")
    user.click(measure.again)
    user.wait_for_bench()
    assert load_run(path).provenance["Earlier traces kept"] == "2"

    before = path.read_bytes()
    user.click(measure.start)
    user.wait((user.folder / "run-2.labmts").exists)
    assert path.read_bytes() == before


def test_a_double_click_answers_one_prompt_only(user, monkeypatch):
    monkeypatch.setattr(notices, "GUARD_MS", 60_000)
    user.click(user.turn_to("Calibrate").measure)
    user.wait(user.notices.prompt.isVisible, agreeing=False)
    user.qtbot.mouseClick(user.notices.prompt.buttons["Done, go on"], Qt.MouseButton.LeftButton)
    for key in (Qt.Key.Key_Space, Qt.Key.Key_Return):
        user.press(key)
    assert user.notices.prompt.isVisible()
    user.notices.prompt.buttons["Done, go on"].setEnabled(True)
    user.press(Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    user.wait(lambda: not user.jobs.activity, agreeing=False)
    assert (user.folder / "gain.csv").exists()
