from types import SimpleNamespace

import pytest
from PySide6.QtCore import QMimeData, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QLineEdit

from labmts.gui.plots.result_plots import GatePlot
from tests.support.beams import write_beams

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


def drop(user, *paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
    user.window.dropEvent(QDropEvent(QPointF(9, 9), Qt.DropAction.CopyAction, data, LEFT, PLAIN))


def on_screen(plot, x, y):
    return plot.canvas.mapFromScene(plot.view.mapViewToScene(QPointF(x, y)))


def test_a_moving_gate_is_sent_at_once_and_then_only_when_it_has_been_answered(qtbot):
    plot, sent = GatePlot(), []
    plot._waiting.setInterval(10**6)
    plot.gate_dragged.connect(lambda *gate_ns: sent.append(gate_ns))
    plot.gate.lines[0].moving = True
    for stop_ns in (5, 6, 7):
        plot.gate.lines[1].setValue(stop_ns)
    assert sent == [(0, 5)]
    plot.show_analysis(SimpleNamespace(time_response=None, gate_ns=(0, 4)))
    assert sent == [(0, 5)]
    plot.show_analysis(SimpleNamespace(time_response=None, gate_ns=(0, 5)))
    assert sent == [(0, 5), (0, 7)]


def test_dragging_the_gate_moves_the_plots(launch, tmp_path):
    user = launch()
    drop(user, write_beams(tmp_path / "a.labmts", -30, echo=2))
    page, qtbot = user.window.results, user.qtbot
    user.wait_for_results()
    beam, time = page.plots.plots["beam_deg"], page.plots.time
    assert beam.curves[0].y == pytest.approx(40, abs=1)
    assert not time.gate.isVisible()

    user.pick(page.choices.gate, "By hand")
    user.wait_for_results()
    user.type(page.choices.gate_start, 26)
    user.type(page.choices.gate_stop, 34)
    assert user.wait_for_results().gate_ns == (26, 34)
    canvas = time.canvas.viewport()
    qtbot.mouseMove(canvas, on_screen(time, 30, -80))
    qtbot.mousePress(canvas, LEFT, pos=on_screen(time, 30, -80))
    for delay_ns in (27, 22, 17):
        qtbot.wait(30)
        qtbot.mouseMove(canvas, on_screen(time, delay_ns, -80))
    qtbot.mouseRelease(canvas, LEFT, pos=on_screen(time, 17, -80))
    user.wait(lambda: not time.dragging)
    assert user.wait_for_results().gate_ns == pytest.approx((13, 21), abs=0.5)
    assert beam.curves[0].y == pytest.approx(-30, abs=1)
    assert "Time gate" in page.notes.toPlainText()

    user.click(page.before)
    user.wait_for_results()
    assert beam.curves[1].name == "before corrections"
    assert beam.curves[1].y == pytest.approx(40, abs=1)
    qtbot.mouseMove(beam.canvas.viewport(), on_screen(beam, 10.5, 0))
    user.wait(lambda: "measured -30.0;  before corrections 40.0" in user.window.read_out.text())


def test_overlays_add_and_a_new_run_clears(launch, tmp_path):
    user = launch()
    page = user.turn_to("Results")
    beam = page.plots.plots["beam_deg"]
    user.click(page.open_button)
    user.give_file(write_beams(tmp_path / "a.labmts", -30))
    user.click(page.overlay)
    user.give_file(write_beams(tmp_path / "b.labmts", -45))
    user.wait_for_results()
    assert {curve.name: round(curve.y[0]) for curve in beam.curves[:2]} == {"a.labmts": -30, "b.labmts": -45}
    assert beam.curves[0].stroke != beam.curves[1].stroke
    page.tabs.setCurrentIndex(2)
    assert "-45.0" in page.tables.toPlainText()
    page.tabs.setCurrentIndex(1)
    assert page.map.data is not None

    (tmp_path / "notes.csv").write_text("<b>not</b>,a\nsweep,at all\n", encoding="utf-8")
    drop(user, tmp_path / "notes.csv")
    assert (beam.curves, page.plots.pattern.curves, page.map.data) == ([], [], None)
    assert user.wait_for_results() is None
    assert "notes.csv" in user.told
    assert not page.export_button.isEnabled()


def test_other_peoples_files_meet_the_known_answer(launch, known, truth):
    user = launch()
    drop(user, known / "far")
    page = user.window.results
    assert user.wait_for_results().illumination_efficiency is None
    user.click(page.choices.uncertainty)
    user.pick(page.choices.lists["range_correction"], "Off")
    user.type(page.choices.files["setup"], known / "setup.toml")
    user.wait_for_results()
    drawn = page.plots.plots["illumination_efficiency"].curves[0]
    assert drawn.y == pytest.approx(truth["illumination_efficiency_sampled"], abs=0.002)

    user.type(page.choices.files["gain"], "missing.csv")
    assert user.wait_for_results() is None
    assert "missing.csv" in user.told
    user.type(page.choices.files["gain"], "20")
    assert user.wait_for_results().total_efficiency is not None
    assert not user.told

    user.type(page.choices.numbers["angle_scale"][0], -1)
    analysis = user.wait_for_results()
    assert analysis.over_band(analysis.beam_deg).mean == pytest.approx(30, abs=1)


def test_files_that_need_a_choice_are_offered_one(user, tmp_path):
    for name in ("on/rx_-10", "on/rx_0", "on/rx_10", "off/rx_-10", "off/rx_0", "off/rx_10"):
        path = tmp_path / "day" / f"{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("Freq(Hz),S33(dB),S43(dB)\n8e9,-3,-20\n9e9,-3,-20\n", encoding="utf-8")
    page, strip = user.turn_to("Results"), user.notices.report
    page.open_paths([tmp_path / "day"], uncertainty=False)
    user.wait(lambda: "Read this way" in strip.buttons and strip.buttons["Read this way"].isVisible())
    assert "is repeated" in user.told
    assert "--" not in user.told + page.current.error
    names, parameter = strip.findChildren(QLineEdit)
    assert (names.text(), parameter.text()) == ("{series}/rx_{angle}.csv", "S43")
    user.type(names, "{state}/rx_{angle}.csv")
    user.click(strip.buttons["Read this way"])
    assert user.wait_for_results().angle_deg.tolist() == [-10, 0, 10]
    assert [case["state"] for case in page.current.cases] == ["off", "on"]
    assert page.choices.texts["names"].text() == "{state}/rx_{angle}.csv"

    user.type(page.choices.texts["source_dbm"], "loud")
    user.wait_for_results()
    assert "Source power must be a power in dBm" in user.told
