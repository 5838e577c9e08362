"""STOP behind everything that can open, and prompts that cannot be answered by accident.

Input goes to windows here, not to widgets, so that Qt blocks and redirects it as it does a user's.
"""

import re
import threading
from pathlib import Path

from PySide6.QtCore import QEvent, QPoint, QRect, Qt, QTimer
from PySide6.QtGui import QKeyEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QMessageBox

from labmts import gui
from labmts.acquisition.prompts import Prompt
from labmts.gui import notices
from labmts.model.errors import Stopped
from tests.support import obstacles
from tests.support.obstacles import middle, play


def click(widget, how=QTest.mouseClick):
    handle = widget.window().windowHandle()
    how(handle, Qt.MouseButton.LeftButton, pos=handle.mapFromGlobal(middle(widget)))


def by_mouse(window):
    click(window.stop_button)


def by_key(window):
    QTest.keyClick(QApplication.focusWindow() or window.windowHandle(), Qt.Key.Key_Escape)


def place(widget):
    return QRect(widget.mapToGlobal(QPoint()), widget.size())


def highlighted(strip):
    return [text for text, button in strip.buttons.items() if button.styleSheet()]


def test_stop_halts_the_arm_behind_anything_that_can_open(user):
    user.type(user.session.form.field("emulator.time_scale"), 100)  # 60° would take five minutes
    assert not user.window.menuBar().isNativeMenuBar()
    assert QApplication.testAttribute(Qt.ApplicationAttribute.AA_DontUseNativeDialogs)
    for obstacle in obstacles.OBSTACLES:
        for press in (by_mouse, by_key):
            print(obstacle.__name__, press.__name__)
            user.window.activateWindow()
            assert user.jobs.run("Waiting", lambda job: job.control.sleep(3600))
            play(obstacles.stop_behind(user.window, obstacle, press))
    for obstacle, press in ((obstacles.overwrite_question, by_mouse), (obstacles.drop_down, by_key)):
        play(obstacles.trial(user.window, obstacle, press))


def test_a_modal_box_still_holds_back_all_but_stop_and_gives_its_answer(user):
    window, answers = user.window, []

    def script():
        QTimer.singleShot(0, lambda: answers.append(QMessageBox.question(window, "Question", "Really?")))
        yield lambda: obstacles.others(window)
        (box,) = obstacles.others(window)
        click(window.bench.go)
        QTest.keyClick(window.windowHandle(), Qt.Key.Key_F5)
        assert not user.jobs.activity
        click(box.button(QMessageBox.StandardButton.Yes))
        yield lambda: answers
        click(window.bench.connect_button)
        assert user.jobs.activity

    play(script())
    assert answers == [QMessageBox.StandardButton.Yes]


def test_a_signal_closes_the_window_behind_an_overwrite_question(user):
    def script():
        QTimer.singleShot(0, lambda: obstacles.overwrite_question(user.window))
        yield lambda: len(obstacles.others(user.window)) == 2
        user.window.shut_down_soon()
        yield lambda: not user.window.isVisible()

    play(script())


def test_nothing_brings_in_what_the_guard_cannot_see():
    """The system's own dialogs take their input without Qt, and another toolkit has its own event loop."""
    banned = re.compile(r"UseNative|NativeMenu|tkinter|MessageBox[AW]|QPrintDialog|ExcludeUserInput")
    sources = Path(gui.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if banned.search(path.read_text("utf-8"))] == ["stop_guard.py"]


def test_going_on_is_the_default_only_for_a_harmless_prompt(user):
    def default(kind, **keys):
        user.notices.show_prompt(Prompt(kind, "Title", "Message.", **keys), lambda answer: None)
        QApplication.processEvents()
        return highlighted(user.notices.prompt)

    assert default("scene") == ["Done, go on"]
    assert default("scene", needs_person=True) == ["No, stop"]
    for kind in ("clear_way", "position", "never heard of"):
        assert default(kind) == ["No, stop"]
        user.press(Qt.Key.Key_Tab)
        assert QApplication.focusWidget().text() == "No, stop"
    user.click(user.window.stop_button)
    assert QApplication.focusWidget() is user.window.stop_button
    assert default("scene") == ["No, stop"]
    user.agree()
    assert QApplication.focusWidget() is user.notices
    assert default("scene") == ["Done, go on"]
    for error in (Stopped("Stopped."), OSError("Failed.")):
        user.notices.show_error(error, actions={"Resume": print})
        assert highlighted(user.notices.report) == []


def test_nothing_that_moves_the_arm_comes_to_stand_where_done_was(user):
    strip, bench = user.notices.prompt, user.turn_to("Bench")

    def show(prompt):
        user.notices.show_prompt(prompt, print)
        play(iter([obstacles.pause(0.02)]))

    show(Prompt("put_back", "Put the transmitter back", "Put it back. " * 30))
    done = place(strip.buttons["Done, go on"]).adjusted(-20, -20, 20, 20)
    show(Prompt("position", "Confirm the arm's angle", "Look at it. " * 30, angle_deg=0.0))
    assert place(strip.buttons["Home the stage"]).right() < done.left()
    user.click(user.window.stop_button)
    play(iter([obstacles.pause(0.02)]))
    for control in (bench.home, bench.go, bench.less, bench.more):
        assert not place(control).intersects(done.adjusted(-50, -50, 50, 50))


def test_a_new_prompt_ignores_a_double_click_and_held_keys(user, monkeypatch):
    monkeypatch.setattr(notices, "GUARD_MS", 60_000)
    answers, strip = [], user.notices.prompt
    user.notices.show_prompt(Prompt("position", "Title", "Message.", angle_deg=0.0), answers.append)
    user.notices.ask("Resume?", "Message.", {"Resume": lambda: answers.append("resume")})
    QApplication.processEvents()
    for button in (*strip.buttons.values(), *user.notices.question.buttons.values()):
        click(button, QTest.mouseDClick)
    user.press(Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
    assert answers == []

    yes = strip.buttons["Yes, go on"]
    yes.setEnabled(True)
    yes.setFocus()
    for key in (Qt.Key.Key_Return, Qt.Key.Key_Space):
        for modifier in (Qt.KeyboardModifier.NoModifier, Qt.KeyboardModifier.ControlModifier):
            for kind in (QEvent.Type.KeyPress, QEvent.Type.KeyRelease):
                QApplication.sendEvent(yes, QKeyEvent(kind, key, modifier, "", True))
    strip.setFocus()
    for kind in (QEvent.Type.KeyRelease, QEvent.Type.ShortcutOverride):  # a repeat that Qt has not marked
        event = QKeyEvent(kind, Qt.Key.Key_Return, Qt.KeyboardModifier.ControlModifier)
        event.setTimestamp(1000)
        event.ignore()
        QApplication.sendEvent(strip, event)
    assert event.isAccepted()  # which keeps it from the shortcut
    assert answers == []
    click(yes)
    assert len(answers) == 1


def test_a_forced_exit_halts_and_restores_without_the_event_loop(user):
    jobs = user.jobs
    user.type(user.session.form.field("emulator.time_scale"), 4)
    user.click(user.window.bench.live)
    user.wait(lambda: jobs.repeating)
    user.type(user.window.bench.angle, -90)
    user.click(user.window.bench.go)
    emulation = jobs.bench.emulation
    user.wait(lambda: emulation.stage is not None and emulation.stage.mechanism.is_moving)
    panel = dict(emulation.vna.panel)
    windows = threading.Thread(target=user.window.abandon)
    windows.start()
    windows.join(obstacles.PATIENCE_S)
    assert not emulation.stage.mechanism.is_moving
    assert emulation.arm_deg > -89
    assert jobs.bench is None
    assert emulation.vna.panel != panel
    user.wait(lambda: not user.window.isVisible(), agreeing=False)
