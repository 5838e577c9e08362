"""Correct the setup of an open run, as `--setup` would, with no file."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtWidgets import QDialog, QTabWidget, QWidget

from labmts.gui import theme
from labmts.gui.forms.form import Form
from labmts.gui.remedies import SETUP_TABLES
from labmts.gui.widgets import button, column, hint, label, panel, row, scrolling
from labmts.model.setup import Setup


class RunSetupDialog(QDialog):
    """Not modal, so that the plots can be watched after Apply."""

    def __init__(
        self, parent: QWidget, name: str, setup: Setup, folder: Path, apply: Callable[[Setup], object]
    ) -> None:
        super().__init__(parent.window())
        self.form, self.tabs = Form(setup, lambda: folder), QTabWidget()
        for key in SETUP_TABLES:
            section = self.form.sections[key]
            self.tabs.addTab(panel(column(scrolling(column(section, None))), 6), section.name)
        self._problem = label(role=theme.ALARM, wrap=True)
        self.apply = button("Apply", lambda: apply(self.form.valid()), primary=True)
        note = hint("This changes the analysis only. Press Save in run to keep it.")
        layout = column(
            self.tabs, self._problem, row(note, self.apply, button("Close", self.close), grow=note)
        )
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.setWindowTitle(f"The setup of {name}")
        self.resize(460, 520)
        self.form.changed.connect(self._check)
        self.finished.connect(self.deleteLater)
        self._check()

    def show_table(self, key: str) -> None:
        self.tabs.setCurrentIndex(SETUP_TABLES.index(key))
        self.show()

    def _check(self) -> None:
        self._problem.setText(f"⚠ {self.form.problem}")
        self._problem.setVisible(bool(self.form.problem))
        self.apply.setEnabled(not self.form.problem)
