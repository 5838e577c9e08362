"""Any figure of the report, adjusted for a paper, and shown as it will be saved."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtGui import QImage, QPainter, QPaintEvent
from PySide6.QtWidgets import QWidget

from labmts.gui import theme
from labmts.gui.forms.figure_form import FigureForm
from labmts.gui.forms.files import choose_new
from labmts.gui.notices import in_window_words
from labmts.gui.state.session import Session
from labmts.gui.widgets import Choice, button, column, label, labelled, panel, row, scrolling
from labmts.workflows.exporting import export
from labmts.workflows.files import figures as figure_files


class _Picture(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.image = QImage()
        self.setAccessibleName("The figure")

    def show_image(self, png: bytes) -> None:
        self.image = QImage.fromData(png)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        place = self.rect()
        place.setSize(self.image.size().scaled(self.size(), Qt.AspectRatioMode.KeepAspectRatio))
        place.moveCenter(self.rect().center())
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform)
            painter.drawImage(place, self.image)


class FigureView(QWidget):
    """It draws only while it is on show, and off the GUI thread."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._subjects = session, dict[str, Any]()
        self._asked: tuple[Any, str | None, dict[str, Any]] | None = None
        self._named: Any = None
        self.drawing = False
        self.subject, self.figure, self.form = Choice(), Choice(), FigureForm()
        self.format = Choice((suffix.upper(), suffix) for suffix in ("pdf", "svg", "png"))
        self.format.setAccessibleName("Format of the figure")
        self.save = button("Save the figure…", self._choose_file, primary=True)
        self.picture, self.problem = _Picture(), label(role=theme.ALARM, wrap=True)
        options = scrolling(self.form)
        what = labelled(("Of", self.subject), ("Figure", self.figure), widest="Colour limits ")
        controls = panel(column(what, options, grow=options))
        controls.setFixedWidth(self.fontMetrics().horizontalAdvance("m") * 23)
        preview = column(row(None, self.format, self.save), self.problem, self.picture, grow=self.picture)
        self.setLayout(row(controls, preview, grow=preview))
        self.layout().setContentsMargins(0, 6, 0, 0)  # type: ignore[union-attr]
        for signal in (self.subject.currentIndexChanged, self.figure.currentIndexChanged, self.form.edited):
            signal.connect(lambda *_: self._draw())

    def show_subjects(self, subjects: Mapping[str, Any]) -> None:
        """Each is a result, under its name in the list."""
        self._subjects = dict(subjects)
        self.subject.refill({name: name for name in subjects})
        self._draw()

    def _draw(self) -> None:
        subject, name, keywords = (
            self._subjects.get(self.subject.currentText()),
            self.figure.currentData(),
            self.form.keywords,
        )
        if self._asked and self._asked[0] is subject and self._asked[1:] == (name, keywords):
            return
        self._asked = asked = subject, name, keywords
        self.drawing = subject is not None
        self.save.setEnabled(False)
        if subject is None:
            self._show(b"", "")
            return
        submit = partial(self._session.slow.submit, failed=self._failed, wanted=lambda: self._asked is asked)
        if subject is not self._named:
            submit(partial(figure_files.names_of, subject), partial(self._offer, subject))
        elif name is None:
            self._show(b"", "This result has no figure.")
        else:
            submit(partial(figure_files.preview, subject, name, keywords), lambda made: self._show(*made))

    def _offer(self, subject: Any, names: list[str]) -> None:
        self._named, self._asked = subject, None
        self.figure.refill(
            {name.replace("_", " ").capitalize().replace("Rcs", "RCS"): name for name in names}
        )
        self._draw()

    def _failed(self, error: Exception) -> None:
        self._show(b"", str(error))

    def _show(self, png: bytes, problem: str) -> None:
        self.drawing = False
        self.picture.show_image(png)
        self.problem.setText(in_window_words(problem))
        self.problem.setVisible(bool(problem))
        self.save.setEnabled(bool(png))

    def _choose_file(self) -> None:
        if self._asked is None:
            return
        subject, name, keywords = self._asked

        def save(path: Path) -> None:
            work = partial(export, path, result=subject, figures=str(name), overwrite=True, **keywords)
            self._session.write(path, work, subject.warnings)

        choose_new(
            self, "Save the figure", self._session.folder() / f"{name}.{self.format.currentData()}", save
        )
