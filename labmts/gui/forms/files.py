"""Choosing files. The dialogs are not modal, so prompts can be answered while one is open."""

import os
from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import Qt, Signal
from PySide6.QtWidgets import QFileDialog, QLineEdit, QToolButton, QWidget

from labmts.gui.widgets import row

Mode = QFileDialog.FileMode
ANY_FILE = "All files (*)"
TOML_FILES = f"TOML files (*.toml);;{ANY_FILE}"
RUN_FILES = f"Runs (*.labmts);;{ANY_FILE}"
_MEASUREMENTS = "*.s?p *.ts *.csv *.txt *.dat *.xlsx *.cti *.citi *.mdf *.mdif *.mat *.npz"
DATA_FILES = f"Runs and measurements (*.labmts {_MEASUREMENTS});;{ANY_FILE}"


def _dialog(parent: QWidget, title: str, start: Path, kinds: str, mode: Mode) -> QFileDialog:
    dialog = QFileDialog(parent.window(), title, str(start if start.is_dir() else start.parent), kinds)
    dialog.setFileMode(mode)
    dialog.setWindowModality(Qt.WindowModality.NonModal)
    dialog.finished.connect(dialog.deleteLater)
    return dialog


def choose_existing(
    parent: QWidget,
    title: str,
    start: Path,
    chosen: Callable[[list[Path]], object],
    kinds: str = ANY_FILE,
    mode: Mode = Mode.ExistingFile,
) -> None:
    dialog = _dialog(parent, title, start, kinds, mode)
    dialog.setOption(QFileDialog.Option.ShowDirsOnly, mode == Mode.Directory)
    dialog.filesSelected.connect(lambda names: chosen([Path(name) for name in names]))
    dialog.show()


def choose_new(
    parent: QWidget, title: str, proposal: Path, chosen: Callable[[Path], object], *, replaces: bool = True
) -> None:
    """With `replaces`, the dialog asks before it gives the name of a file that exists."""
    kinds = f"{proposal.suffix} files (*{proposal.suffix});;{ANY_FILE}"
    dialog = _dialog(parent, title, proposal, kinds, Mode.AnyFile)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setOption(QFileDialog.Option.DontConfirmOverwrite, not replaces)
    dialog.setDefaultSuffix(proposal.suffix.lstrip("."))
    dialog.selectFile(proposal.name)
    dialog.fileSelected.connect(lambda name: chosen(Path(name)))
    dialog.show()


class FileField(QWidget):
    """A name that can be typed or browsed for. A relative one starts from `folder()`.

    With `new_suffix` it names a file to be made. `committed` is sent when the user settles on a name.
    """

    committed = Signal()

    def __init__(
        self, folder: Callable[[], Path], placeholder: str = "", kinds: str = ANY_FILE, new_suffix: str = ""
    ) -> None:
        super().__init__()
        self._folder, self._kinds, self._new_suffix, self._settled = folder, kinds, new_suffix, ""
        self.edit, self.browse = QLineEdit(placeholderText=placeholder), QToolButton()
        self.browse.setText("…")
        self.browse.setToolTip("Browse")
        self.browse.setAccessibleName("Browse")
        self.browse.clicked.connect(self._browse)
        self.edit.editingFinished.connect(self._commit)
        layout = row(self.edit, self.browse)
        layout.setSpacing(2)
        self.setLayout(layout)
        self.setFocusProxy(self.edit)

    @property
    def path(self) -> Path | None:
        text = self.edit.text().strip()
        if not text:
            return None
        path = self._folder() / os.path.expanduser(text)  # noqa: PTH111 - pathlib raises on a half-typed ~name
        if self._new_suffix and path.suffix != self._new_suffix and not path.is_file():
            return Path(f"{path}{self._new_suffix}")
        return path

    def show_path(self, path: Path | float | None) -> None:
        if isinstance(path, Path) and path.parent == self._folder():
            path = Path(path.name)
        self._settled = "" if path is None else str(path)
        self.edit.setText(self._settled)
        self.edit.setToolTip(str(self.path) if isinstance(path, Path) else "")

    def _commit(self) -> None:
        if self.edit.text() != self._settled:
            self._settled = self.edit.text()
            self.committed.emit()

    def _chosen(self, path: Path) -> None:
        self.show_path(path)
        self.committed.emit()

    def _browse(self) -> None:
        if self._new_suffix:
            proposal = self.path or self._folder() / f"new{self._new_suffix}"
            choose_new(self, "Choose a name", proposal, self._chosen, replaces=False)
        else:
            start = self.path if self.path and self.path.exists() else self._folder()
            choose_existing(self, "Choose a file", start, lambda paths: self._chosen(paths[0]), self._kinds)
