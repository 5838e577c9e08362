"""Everything that can stand between an operator and STOP, and a trial of STOP behind each.

Many of these run an event loop of their own and do not return until they close. So a trial is a script: a
generator that yields each condition to wait for, and that `play` drives from a timer.
"""

import time

import pyqtgraph as pg
from PySide6.QtCore import QEventLoop, QPoint, Qt, QTimer
from PySide6.QtGui import QContextMenuEvent
from PySide6.QtWidgets import (
    QApplication,
    QColorDialog,
    QComboBox,
    QCompleter,
    QDialog,
    QFileDialog,
    QInputDialog,
    QLineEdit,
    QMessageBox,
    QProgressDialog,
    QToolTip,
)

from labmts.gui.forms.files import choose_existing, choose_new

PATIENCE_S = 30


def _field(window):
    return window.bench.angle.findChild(QLineEdit)


def _file_dialog(window, name=None):
    (dialog,) = [found for found in window.findChildren(QFileDialog) if found.isVisible()]
    if name:
        dialog.findChild(QLineEdit, "fileNameEdit").setText(name)
    return dialog


def file_dialog(window):
    choose_existing(window, "Open", window.session.folder(), print)


def overwrite_question(window):
    choose_new(window, "Save", window.session.setup_path, print)
    _file_dialog(window, window.session.setup_path.name).accept()


def file_not_found(window):
    file_dialog(window)
    _file_dialog(window, "missing.toml").accept()


def list_in_a_dialog(window):
    file_dialog(window)
    _file_dialog(window).findChild(QComboBox, "fileTypeCombo").showPopup()


def drop_down(window):
    window.show_page(window.results)
    window.results.format.showPopup()


def menu(window):
    window.recent.parent().exec(window.mapToGlobal(QPoint(20, 30)))


def text_menu(window):
    spot, box = QPoint(5, 5), window.bench.angle
    QApplication.sendEvent(
        box, QContextMenuEvent(QContextMenuEvent.Reason.Mouse, spot, box.mapToGlobal(spot))
    )


def plot_menu(window):
    box = pg.ViewBox()
    box.menu.exec(window.mapToGlobal(QPoint(300, 300)))


def completer(window):
    made = QCompleter(["-30", "-31"], window)
    made.setWidget(_field(window))
    made.complete()


def tooltip(window):
    QToolTip.showText(
        window.stop_button.mapToGlobal(QPoint(0, -10)), "A tip that lies\nover the button", window
    )


def text_field(window):
    window.bench.angle.setFocus()


def keyboard_grab(window):
    _field(window).grabKeyboard()


def close_question(window):
    window.close()


def message_box(window):
    QMessageBox.question(window, "Question", "Is this modal?")


def modal_file_dialog(window):
    QFileDialog.getOpenFileName(window, "Open", str(window.session.folder()))


def input_dialog(window):
    QInputDialog.getText(window, "Name", "Name")


def colour_dialog(window):
    QColorDialog.getColor(parent=window)


def progress_dialog(window):
    dialog = QProgressDialog("Working", "Cancel", 0, 0, window)
    dialog.setWindowModality(Qt.WindowModality.WindowModal)
    dialog.show()


def dialog_without_parent(window):
    QDialog().exec()


def dialog_over_the_button(window):
    dialog = QDialog(window)
    dialog.setGeometry(window.geometry())
    dialog.open()


OBSTACLES = [
    *(file_dialog, overwrite_question, file_not_found, list_in_a_dialog),
    *(drop_down, menu, text_menu, plot_menu, completer, tooltip, text_field, keyboard_grab, close_question),
    *(message_box, modal_file_dialog, input_dialog, colour_dialog, progress_dialog),
    *(dialog_without_parent, dialog_over_the_button),
]


def play(script):
    loop, timer, failures = QEventLoop(), QTimer(interval=5), []
    condition, deadline = (lambda: True), time.monotonic() + PATIENCE_S

    def step():
        nonlocal condition, deadline
        try:
            if condition():
                condition, deadline = next(script), time.monotonic() + PATIENCE_S
            elif time.monotonic() > deadline:
                script.throw(AssertionError("This never came true."))
        except BaseException as error:
            failures.append(error)
            timer.stop()
            for widget in others(None):
                if widget.windowType() != Qt.WindowType.Window:
                    widget.close()
            loop.quit()

    timer.timeout.connect(step)
    timer.start()
    loop.exec()
    if not isinstance(failures[0], StopIteration):
        raise failures[0]
    return failures[0].value


def pause(seconds):
    until = time.monotonic() + seconds
    return lambda: time.monotonic() > until


def others(window):
    return [one for one in QApplication.topLevelWidgets() if one.isVisible() and one is not window]


def middle(widget):
    return widget.mapToGlobal(widget.rect().center())


def trial(window, obstacle, press, settle_s=0.0):
    """Start a long move, open the obstacle, and `press`. Returns how far the arm truly went after that."""
    jobs, notices = window.session.jobs, window.session.notices
    window.show_page(window.bench)
    window.activateWindow()
    yield window.isActiveWindow
    window.bench.angle.setValue(-90)
    window.bench.go.click()
    while jobs.heading_deg is None:
        if notices.prompt.isVisible():
            next(iter(notices.prompt.buttons.values())).click()
        yield lambda: jobs.heading_deg is not None or notices.prompt.isVisible()
    emulation = jobs.bench.emulation
    mechanism = emulation.stage.mechanism
    start_deg = emulation.arm_deg
    yield lambda: emulation.arm_deg < start_deg

    def press_in_mid_move(window):
        assert mechanism.is_moving
        return press(window) or emulation.arm_deg

    pressed_deg = yield from stop_behind(window, obstacle, press_in_mid_move, settle_s)
    assert not mechanism.is_moving
    assert emulation.arm_deg > -89
    return abs(emulation.arm_deg - pressed_deg)


def stop_behind(window, obstacle, press, settle_s=0.0):
    """Open the obstacle during a job, `press`, and see the job end. Returns what `press` did."""
    opened = []
    QTimer.singleShot(0, lambda: (opened.append(obstacle), obstacle(window)))
    yield lambda: opened
    yield pause(settle_s)
    assert others(window) or obstacle in (text_field, keyboard_grab, close_question), "Nothing opened."
    yield lambda: not any(one.frameGeometry().contains(middle(window.stop_button)) for one in others(window))
    outcome = press(window)
    yield lambda: not window.session.jobs.activity

    _field(window).releaseKeyboard()
    window.session.notices.question.hide()
    while left := others(window):  # a box first, and its dialog only once the box's loop has ended
        max(left, key=lambda one: isinstance(one, QMessageBox)).close()
        yield pause(0.01)
    return outcome
