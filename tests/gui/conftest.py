"""A window on the emulators, and a user who works it with the mouse and keyboard alone."""

import gc
import time

import pytest
from PySide6.QtCore import QEvent, Qt
from PySide6.QtWidgets import QApplication, QFileDialog, QLineEdit

from labmts.formats.config import save_design, save_setup
from labmts.gui import notices
from labmts.gui.state.memory import Memory
from labmts.gui.window import MainWindow
from labmts.model.board.design import Design
from labmts.model.setup import Setup

PATIENCE_S = 90
SMALL_BOARD = {
    "board": {"length_mm": 90, "width_mm": 90, "thickness_mm": 1.52, "permittivity": 3},
    "goal": {"target_deg": -30, "band_ghz": (9.8, 10.2)},
    "mesh": {"cells_along": 100, "cells_through": 2, "cells_per_strip": 1},
    "strips": {"count": 12, "width_mm": 0.7, "reactance_ohm": [-30 - 4 * (n % 5) for n in range(12)]},
}


class User:
    def __init__(self, qtbot, folder):
        self.qtbot, self.folder, self.prompts = qtbot, folder, []
        self.window = MainWindow(Memory(folder / "window.ini"))
        self.session, self.jobs = self.window.session, self.window.session.jobs
        self.notices = self.session.notices
        self.window.show()
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow)

    @property
    def told(self):
        return self.notices.report.message.text() if self.notices.report.isVisible() else ""

    def click(self, widget):
        for _ in range(3):  # a strip that has just appeared has no height until its layouts have run
            QApplication.sendPostedEvents(None, QEvent.Type.LayoutRequest)
        assert widget.height()
        assert widget.isVisible()
        assert widget.isEnabled()
        self.qtbot.mouseClick(widget, Qt.MouseButton.LeftButton)

    def turn_to(self, name):
        tabs = self.window.tabs
        place = tabs.tabRect(list(self.window.pages).index(name)).center()
        self.qtbot.mouseClick(tabs, Qt.MouseButton.LeftButton, pos=place)
        return self.window.pages[name]

    def type(self, widget, text):
        line = widget if isinstance(widget, QLineEdit) else widget.findChild(QLineEdit)
        assert line.isEnabled()
        line.selectAll()
        self.qtbot.keyClick(line, Qt.Key.Key_Delete)
        self.qtbot.keyClicks(line, str(text))
        self.qtbot.keyClick(line, Qt.Key.Key_Return)

    def pick(self, choice, text):
        self.qtbot.keyClick(choice, Qt.Key.Key_Home)
        for _ in range(choice.findText(text)):
            self.qtbot.keyClick(choice, Qt.Key.Key_Down)
        assert choice.currentText() == text

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier):
        self.window.activateWindow()
        self.wait(self.window.isActiveWindow, agreeing=False)
        self.qtbot.keyClick(QApplication.focusWidget() or self.window, key, modifier)

    def give_file(self, path):
        (dialog,) = [found for found in self.window.findChildren(QFileDialog) if found.isVisible()]
        assert not dialog.isModal()
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    def answer(self, text):
        self.wait(self.notices.question.isVisible, agreeing=False)
        self.click(self.notices.question.buttons[text])

    def agree(self):
        """Answers the prompt if it can be answered now. Waiting for that would let it be withdrawn."""
        yes = next(iter(self.notices.prompt.buttons.values()))
        if yes.isEnabled():
            self.prompts.append(self.notices.prompt.title.text())
            self.click(yes)

    def wait(self, condition, agreeing=True):
        """Says yes to every prompt on the way, unless told not to."""
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, f"Still waiting, after {self.prompts}. Told: {self.told!r}"
            if agreeing and self.notices.prompt.isVisible():
                self.agree()
            time.sleep(0.01)
            QApplication.processEvents()
            QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)

    def wait_for_bench(self):
        self.wait(lambda: not self.jobs.activity)

    def wait_for_results(self):
        page = self.window.results
        self.wait(lambda: not any(entry.state for entry in page.runs.entries) and not page.plots.drawing)
        return page.current.analysis

    def leave(self):
        if self.window.isVisible():
            self.window.shut_down()
            self.wait(lambda: not self.window.isVisible(), agreeing=False)


@pytest.fixture(autouse=True, scope="module")
def _collect_earlier_windows():
    """This takes too long to do for each test."""
    QApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
    gc.unfreeze()
    gc.collect()


@pytest.fixture
def setup_file(tmp_path):
    """A small board and a short plan, on a bench that moves and sweeps in no time."""
    save_design(Design(**SMALL_BOARD), tmp_path / "board.toml")
    setup = Setup(
        sample={"length_mm": 90, "width_mm": 90, "target_deg": -30, "band_ghz": (9.8, 10.2)},
        geometry={"tx_range_m": 2.4, "rx_range_m": 2.4, "diagonal": {"tx_range_m": 5.5, "rx_range_m": 5.5}},
        horn={"friis_range_m": 2.4, "phase_centre": {"ghz": (8, 12), "m": (0.07, 0.15)}},
        vna={"resource": "emulator", "start_ghz": 9.5, "stop_ghz": 10.5, "points": 61},
        stage={"port": "emulator"},
        plan={"coarse_step_deg": 7.5, "fine_step_deg": 5},
        emulator={"design": tmp_path / "board.toml", "time_scale": 0, "gain_dbi": 19.0, "leakage_db": -70.0},
    )
    save_setup(setup, tmp_path / "setup.toml")
    return tmp_path / "setup.toml"


@pytest.fixture
def launch(qtbot, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setattr(notices, "GUARD_MS", 0)
    users = []

    def start():
        users.append(User(qtbot, tmp_path))
        return users[-1]

    yield start
    for user in reversed(users):
        user.leave()
    for user in users:
        user.wait(gc.isenabled, agreeing=False)  # the last job has ended
    for user in users:
        user.window.deleteLater()
    gc.freeze()  # or an emulator's thread in the next test could collect these windows, and Qt would crash


@pytest.fixture
def user(launch, setup_file):
    user = launch()
    user.window.open_paths([setup_file])
    return user
