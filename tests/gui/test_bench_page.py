import shutil
import socket
from pathlib import Path

import pytest
from PySide6.QtCore import Qt

from labmts.drivers.links import ports
from labmts.formats.config import load_setup


def test_with_nothing_set_up_it_opens_ready_to_run(launch):
    user = launch()
    setup = user.session.form.valid()
    assert (setup.vna.resource, setup.stage.port) == ("emulator", "emulator")
    assert "Emulated" in user.window.state.text()
    assert len(user.window.bench.chamber.plan.angles_deg) == 96
    assert not user.session.unsaved
    assert user.window.minimumSizeHint().width() <= 1366
    assert user.window.minimumSizeHint().height() <= 640


def test_an_error_stands_beside_its_field_and_blocks_nothing_for_good(user, setup_file):
    bench, field = user.turn_to("Bench"), user.session.form.field("geometry.rx_range_m")
    setup_file.write_text("# Chamber B\n" + setup_file.read_text(encoding="utf-8"), encoding="utf-8")
    user.type(field, "2,45")
    assert "decimal point" in field.note.text()
    assert bench.editor.tables.item(1).text() == "⚠ Geometry"
    for control in (bench.connect_button, bench.editor.save):
        user.click(control)
        assert "Geometry › Rx range" in user.told

    user.type(field, "2.45")
    user.press(Qt.Key.Key_S, Qt.KeyboardModifier.ControlModifier)
    assert load_setup(setup_file).geometry.rx_range_m == 2.45
    assert setup_file.read_text(encoding="utf-8").startswith("# Chamber B")
    assert not user.session.unsaved


def test_a_dead_address_is_explained_and_can_be_fixed(user):
    bench, field = user.turn_to("Bench"), user.session.form.field("vna.resource")
    with socket.socket() as ours:  # bound but not listening, so it refuses
        ours.bind(("127.0.0.1", 0))
        user.type(field, f"TCPIP0::127.0.0.1::{ours.getsockname()[1]}::SOCKET")
        user.type(user.session.form.field("vna.visa_library"), "@py")
        user.press(Qt.Key.Key_F5)
        user.wait_for_bench()
    assert "vna.resource" in user.told
    user.type(field, "emulator")
    user.click(bench.connect_button)
    user.wait_for_bench()
    assert not user.told
    assert "EMULATED" in bench.findings.toPlainText()


def test_ports_are_listed_only_when_asked(user, monkeypatch):
    monkeypatch.setattr(ports, "serial_ports", lambda: [ports.SerialPort("COM7", "USB serial")])
    monkeypatch.setattr(ports, "visa_resources", lambda library: ["GPIB0::16::INSTR"])
    editor = user.turn_to("Bench").editor
    for table, finder, key, name in (
        (3, editor.find_vnas, "vna.resource", "GPIB0::16::INSTR"),
        (4, editor.find_ports, "stage.port", "COM7"),
    ):
        field = user.session.form.field(key)
        editor.tables.setCurrentRow(table)
        assert field.editor.count() == 1
        user.click(finder)
        user.wait(lambda name=name: name in user.told)
        assert field.value == "emulator"
        user.qtbot.keyClick(field.editor, Qt.Key.Key_Down)
        assert field.value == name


def test_the_arm_turns_under_a_live_trace_but_never_into_the_blind_zone(user):
    bench = user.turn_to("Bench")
    user.click(bench.live)
    user.wait(lambda: user.jobs.repeating)
    delay = bench.delay.curves[0]
    flight_ns = 2 * (2.4 + 0.11) / 0.2998
    assert flight_ns < delay.x[delay.y.argmax()] < flight_ns + 2  # a resonant board answers a little late
    assert bench.trace.curves[0].x[[0, -1]].tolist() == [9.5, 10.5]

    user.click(bench.less)
    user.wait_for_bench()
    emulation = user.jobs.bench.emulation
    assert emulation.arm_deg == user.jobs.arm_deg == -31
    user.wait(lambda: bench.delay.curves[0] is not delay)

    user.type(bench.angle, 2)
    user.click(bench.go)
    user.wait_for_bench()
    assert "blind zone" in user.told
    assert emulation.arm_deg == -31

    user.click(bench.home)
    user.wait_for_bench()
    assert user.prompts[0] == "Clear the arm's way"
    assert user.jobs.arm_deg == pytest.approx(emulation.arm_deg)
    here_deg = emulation.arm_deg
    user.type(bench.angle, -40)
    user.click(bench.zero)
    user.answer("It is at -40°")
    user.wait_for_bench()
    assert (user.jobs.arm_deg, emulation.arm_deg) == (-40, here_deg)

    user.press(Qt.Key.Key_Escape)
    assert not bench.live.isChecked()
    user.click(bench.disconnect_button)
    user.wait_for_bench()
    assert not user.jobs.connected


def test_it_remembers_layout_colours_and_files(user, launch, setup_file):
    window = user.window
    window.themes.actions()[2].trigger()
    user.wait(lambda: window.bench.trace.canvas.backgroundBrush().color().lightness() < 60)
    user.press(Qt.Key.Key_2, Qt.KeyboardModifier.ControlModifier)
    window.calibrate.moveSplitter(450, 1)
    width = window.calibrate.sizes()[0]
    user.leave()

    user = launch()
    assert user.window.calibrate.isVisible()
    assert user.window.calibrate.sizes()[0] == pytest.approx(width, abs=2)
    assert user.window.palette().window().color().lightness() < 60
    assert user.session.setup_path == setup_file
    assert user.session.memory.recent == [setup_file]


def test_a_rehearsals_gain_does_not_follow_the_setup_to_real_instruments(user):
    user.click(user.turn_to("Calibrate").measure)
    user.wait_for_bench()
    assert user.session.form.valid().horn.gain == user.folder / "gain.csv"
    user.type(user.session.form.field("vna.resource"), "GPIB0::16::INSTR")
    assert user.session.form.valid().horn.gain is None
    assert "came from the emulators" in user.told


def test_the_first_versions_settings_still_open(launch, tmp_path):
    shutil.copy(Path(__file__).parents[1] / "samples" / "window-v1.ini", tmp_path / "window.ini")
    user = launch()
    assert user.window.measure.isVisible()
    assert user.session.memory.recent == [Path("run.labmts")]
    assert not user.notices.question.isVisible()  # the unfinished run that it names is gone


def test_the_sample_is_set_upright_by_its_live_level(user):
    bench = user.turn_to("Bench")
    aligning = bench.aligning
    user.click(aligning.button)
    user.wait(lambda: "Tip the sample slowly" in aligning.advice.toPlainText())
    chamber = user.jobs.bench.emulation.chamber
    assert (aligning.isVisible(), bench.trace.isVisible(), bench.live.isChecked()) == (True, False, False)
    for lean_deg, words in ((3, "Tip the"), (0, "Tip the"), (-3, "leans by about"), (0, "Upright to within")):
        chamber.lean_deg, seen = lean_deg, len(aligning.plot.curves[0].y)
        user.wait(lambda seen=seen: len(aligning.plot.curves[0].y) > seen + 1)
        assert words in aligning.advice.toPlainText()

    user.click(bench.less)  # another angle has another peak
    user.wait_for_bench()
    assert (user.jobs.repeating, aligning.button.isChecked(), user.told) == (False, False, "")
    user.click(aligning.button)
    user.wait(lambda: user.jobs.repeating)
    user.press(Qt.Key.Key_Escape)
    assert not aligning.button.isChecked()
    user.click(bench.live)
    user.wait(lambda: bench.live.isChecked())
    assert bench.trace.isVisible()
