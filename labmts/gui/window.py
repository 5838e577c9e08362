"""The main window: the pages, the stop button that is always in view, and a safe way out."""

import tomllib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QByteArray, Qt, QTimer
from PySide6.QtGui import (
    QActionGroup,
    QCloseEvent,
    QDragEnterEvent,
    QDropEvent,
    QGuiApplication,
    QKeySequence,
    QShortcut,
)
from PySide6.QtWidgets import QMainWindow, QMenu, QStackedWidget, QTabBar

from labmts.gui import theme
from labmts.gui.pages.bench import BenchPage
from labmts.gui.pages.calibrate import CalibratePage
from labmts.gui.pages.design import DesignPage
from labmts.gui.pages.diagnose import DiagnosePage
from labmts.gui.pages.measure import MeasurePage
from labmts.gui.pages.results import ResultsPage
from labmts.gui.plots.plot import Plot
from labmts.gui.plots.tools import PlotTools
from labmts.gui.state.memory import Memory
from labmts.gui.state.session import Session, is_emulated
from labmts.gui.state.worker import housekeeping
from labmts.gui.stop_guard import StopGuard
from labmts.gui.widgets import Page, button, column, label, panel, row
from labmts.model.instruments import EMULATOR
from labmts.workflows.demo import demo_setup

_STOP_RED = "#c62828"
_KEYS = (
    "Esc stops. Ctrl+1 to Ctrl+6 turn to a page. Ctrl+Enter confirms a prompt. F5 connects. Tab moves "
    "between controls. In a plot, drag to pan, scroll to zoom, and double-click to see it all."
)


def _is_design(path: Path) -> bool:
    try:
        return "board" in tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (OSError, ValueError):
        return "design" in path.stem.lower()  # either reader will name the fault


class MainWindow(QMainWindow):
    def __init__(self, memory: Memory | None = None) -> None:
        super().__init__()
        housekeeping().start()
        self._memory = memory = memory or Memory()
        theme.apply_theme(memory.get("theme", "system"))
        self.session = session = Session(memory)
        self._leaving = self._may_close = False
        self.bench, self.calibrate = BenchPage(session), CalibratePage(session)
        self.measure, self.results, self.design = (
            MeasurePage(session),
            ResultsPage(session),
            DesignPage(session),
        )
        self.diagnose = DiagnosePage(session, self.results)
        self.pages: dict[str, Page] = {
            "Bench": self.bench,
            "Calibrate": self.calibrate,
            "Measure": self.measure,
            "Results": self.results,
            "Design": self.design,
            "Diagnose": self.diagnose,
        }
        self._build_frame()
        self._build_menus()
        self._wire()
        self._restore()
        self._refresh()
        self._guard.start()

    def _build_frame(self) -> None:
        self.tabs, self._stack = QTabBar(expanding=False, drawBase=False), QStackedWidget()
        font = self.tabs.font()
        font.setPointSizeF(font.pointSizeF() * 1.2)
        self.tabs.setFont(font)
        self.tabs.setStyleSheet(theme.page_tabs_style())
        for name, page in self.pages.items():
            self.tabs.addTab(name)
            self._stack.addWidget(page)
        self.state, self.arm = label(), label(bold=True)
        self.state.setMinimumWidth(80)
        self.state.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.stop_button = button("■  STOP  (Esc)", self.stop, "Halt the arm and the sweep at once")
        self.stop_button.setStyleSheet(theme.filled_button_style(_STOP_RED, "5px 22px"))
        self._guard = StopGuard(self.stop_button, self.stop)
        self._escape = QShortcut(
            QKeySequence("Esc"), self, self.stop, context=Qt.ShortcutContext.ApplicationShortcut
        )
        # A styled tab bar stops its parent from following the palette, so it gets a parent of its own.
        top = row(panel(row(self.tabs)), self.state, self.arm, self.stop_button, grow=self.state)
        top.setContentsMargins(8, 2, 8, 4)
        top.setSpacing(16)
        frame = column(top, self._stack, grow=self._stack)
        frame.setSpacing(0)
        self.setCentralWidget(panel(frame))
        self.session.notices.setParent(self.centralWidget())
        self.session.notices.float_over(self.bench.plots_pane)
        self.read_out, self.progress = label(), label()
        self.read_out.setMinimumWidth(80)
        self.statusBar().addWidget(self.read_out, 1)
        self.statusBar().addPermanentWidget(self.progress)
        self.setAcceptDrops(True)

    def _build_menus(self) -> None:
        def add(menu: QMenu, text: str, action: Callable[[], object], keys: str = "") -> None:
            menu.addAction(text, QKeySequence(keys), lambda: action())

        session, file = self.session, self.menuBar().addMenu("&File")
        add(
            file, "&Open runs or files…", partial(self._on, self.results, self.results.choose_files), "Ctrl+O"
        )
        add(file, "Open a &folder of files…", partial(self._on, self.results, self.results.choose_folder))
        add(file, "&Resume a run…", self.measure.choose_run)
        self.recent = file.addMenu("Re&cent")
        self.recent.aboutToShow.connect(self._fill_recent)
        file.addSeparator()
        add(
            file,
            "Open a se&tup…",
            partial(self._on, self.bench, self.bench.editor.choose_setup),
            "Ctrl+Shift+O",
        )
        add(file, "&New setup, on the emulators", partial(session.replace_setup, demo_setup()))
        add(file, "&Save the setup", session.save_setup, "Ctrl+S")
        add(file, "Save the setup &as…", partial(session.save_setup, choose=True), "Ctrl+Shift+S")
        file.addSeparator()
        add(file, "&Quit", self.close, "Ctrl+Q")

        view = self.menuBar().addMenu("&View")
        for number, (name, page) in enumerate(self.pages.items(), start=1):
            add(view, f"&{name}", partial(self.show_page, page), f"Ctrl+{number}")
        view.addSeparator()
        self.themes = QActionGroup(self)
        for name in theme.THEMES:
            action = view.addAction(f"{name.capitalize()} colours", partial(self._choose_theme, name))
            action.setCheckable(True)
            action.setChecked(name == self._memory.get("theme", "system"))
            self.themes.addAction(action)
        add(self.menuBar().addMenu("&Help"), "&Keys", partial(session.notices.tell, _KEYS), "F1")

    def _wire(self) -> None:
        session = self.session
        self.tabs.currentChanged.connect(self._turn_page)
        for signal in (session.jobs.changed, session.setup_changed, self.design.busy_changed):
            signal.connect(self._refresh)
        session.writing_changed.connect(self._refresh)
        session.jobs.event_arrived.connect(self._show_arm)
        self.measure.progressed.connect(self.progress.setText)
        self.measure.results_wanted.connect(self._analyse)
        for signal in (self.measure.wants_showing, self.design.sent):
            signal.connect(partial(self.show_page, self.measure))
        self.results.resume_wanted.connect(self.measure.resume_run)
        for page in self.pages.values():
            for plot in page.findChildren(Plot):
                plot.read_out.connect(self.read_out.setText)
                PlotTools(plot, page, session)
        frequency, plots = self.results.frequency, self.results.plots.plots.values()
        frequency.changed.connect(
            lambda: self.read_out.setText(next(iter(plots)).describe(frequency.hz / 1e9))
        )
        QGuiApplication.styleHints().colorSchemeChanged.connect(self._apply_theme)

    def _restore(self) -> None:
        memory, room = self._memory, self.screen().availableGeometry()
        self.resize(min(1366, room.width()), min(768, room.height() - 40))
        self.restoreGeometry(memory.get("geometry", QByteArray()))
        for name, page in self.pages.items():
            page.restoreState(memory.get(f"divider/{name}", QByteArray()))
        self.show_page(self.pages.get(memory.get("page", ""), self.bench))
        if setup := memory.path("setup"):
            self.session.open_setup(setup)
        self.measure.offer_resume()

    def show_page(self, page: Page) -> None:
        self.tabs.setCurrentIndex(self._stack.indexOf(page))

    def _turn_page(self, index: int) -> None:
        self._stack.setCurrentIndex(index)
        self.session.notices.float_over(list(self.pages.values())[index].plots_pane)

    def _on(self, page: Page, action: Callable[[], object]) -> None:
        self.show_page(page)
        action()

    def _choose_theme(self, name: str) -> None:
        self._memory.put("theme", name)
        self._apply_theme()

    def _apply_theme(self) -> None:
        theme.apply_theme(self._memory.get("theme", "system"))
        self.tabs.setStyleSheet(theme.page_tabs_style())

    def _fill_recent(self) -> None:
        self.recent.clear()
        for path in self._memory.recent:
            self.recent.addAction(str(path).replace("&", "&&"), partial(self.open_paths, [path]))
        if self.recent.isEmpty():
            self.recent.addAction("Nothing yet").setEnabled(False)

    def open_paths(self, paths: list[Path]) -> None:
        """Each goes to its own page. Data are analysed with any design or setup opened with them."""
        data = [path for path in paths if path.suffix.lower() != ".toml"]
        choices: dict[str, Any] = {}
        for path in [path for path in paths if path not in data]:
            if _is_design(path):
                choices["design"] = path
                self._on(self.design, partial(self.design.open_design, path))
            else:
                if not any(one.suffix == ".labmts" for one in data):  # a run carries its own
                    choices["setup"] = path
                self._on(self.bench, partial(self.session.open_setup, path))
        if data:
            self._on(self.results, partial(self.results.open_paths, data, **choices))

    def _analyse(self, run: Path) -> None:
        design = self.session.design_path if self.measure.scene.currentData() == "sample" else None
        self._on(self.results, partial(self.results.open_paths, [run], design=design))

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.open_paths([Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()])
        event.acceptProposedAction()

    def stop(self) -> None:
        """The bench first. A search is ended only when there is nothing on the bench to stop."""
        jobs = self.session.jobs
        if not (jobs.activity or jobs.repeating):
            self.design.stop()
        jobs.stop()
        self.stop_button.setFocus()  # Space must not find a button that moves the arm

    def _refresh(self) -> None:
        jobs, setup = self.session.jobs, self.session.form.last_valid
        emulated = [
            name
            for name, is_so in (
                ("VNA", is_emulated(setup)),
                ("stage", setup.stage and setup.stage.port == EMULATOR),
            )
            if is_so
        ]
        doing = f"{jobs.activity}…" if jobs.activity else "Connected" if jobs.connected else "Not connected"
        doing += "  ·  Writing…" * bool(self.session.writing)
        self.state.setText(f"Emulated {' and '.join(emulated)}  ·  {doing}" if emulated else doing)
        self._guard.arm(bool(jobs.activity or jobs.repeating) and not self._may_close)
        self._escape.setEnabled(self.design.searching)
        self.setWindowTitle(
            f"{self.session.setup_path.name} – labmts" if self.session.setup_path else "labmts"
        )
        self._show_arm()
        if self._leaving and not jobs.activity:
            QTimer.singleShot(0, self, self._let_go)

    def _show_arm(self) -> None:
        jobs = self.session.jobs
        part = self.session.form.last_valid.moving_part.capitalize()
        text = f"{part} unknown" if jobs.state.stage else ""
        if jobs.arm_deg is not None:
            text = f"{part} {jobs.arm_deg:.2f}°" + (
                "" if jobs.heading_deg is None else f" → {jobs.heading_deg:g}°"
            )
        self.arm.setText(text)

    def closeEvent(self, event: QCloseEvent) -> None:
        if self._may_close:
            self._guard.close()
            self.design.worker.close()
            self.diagnose.worker.close()
            self.session.close()
            event.accept()
            return
        event.ignore()
        if self._leaving:
            return
        session, activity = self.session, self.session.jobs.activity
        leave = partial(session.unless_unsaved, partial(self.design.unless_unsaved, self.shut_down))

        def stop_and_leave() -> None:
            self.stop()
            leave()

        if activity:
            message = "The arm will halt, and the instruments will be restored. A run can be resumed later."
            session.notices.ask(
                f"{activity}. Stop and close?",
                message,
                {"Stop and close": stop_and_leave, "Go on": None},
            )
        elif self.design.searching:
            session.notices.ask(
                "A search is running. Close?", "Its board will be lost.", {"Close": leave, "Go on": None}
            )
        else:
            leave()

    def shut_down_soon(self) -> None:
        """For a signal handler, which may have interrupted anything."""
        QTimer.singleShot(0, self, self.shut_down)

    def abandon(self) -> None:
        """For a forced exit, from any thread. The bench is safe when this returns, and the window follows."""
        self.session.jobs.abandon()
        self.session.jobs.worker.post(self.shut_down)

    def shut_down(self) -> None:
        """Stop, wait for the bench to come to rest, restore the instruments, and only then close."""
        self._leaving = True
        self._memory.put("geometry", self.saveGeometry())
        self._memory.put("page", list(self.pages)[self.tabs.currentIndex()])
        for name, page in self.pages.items():
            self._memory.put(f"divider/{name}", page.saveState())
        self._stack.setEnabled(False)
        self.design.stop()
        self.session.jobs.stop()

    def _let_go(self) -> None:
        jobs = self.session.jobs
        if jobs.activity or self._may_close:
            return
        if self._guard.dismiss_dialog() or jobs.worker.pending or self.session.writing:
            QTimer.singleShot(50, self, self._let_go)
        elif jobs.bench:
            jobs.disconnect_bench(failed=self._not_restored)
        else:
            self._may_close = True
            self.close()

    def _not_restored(self, error: Exception) -> None:
        """The window stays, so that this is read. Closing it again succeeds."""
        self._leaving = False
        self._stack.setEnabled(True)
        self.session.notices.show_error(error, "An instrument was not restored")
