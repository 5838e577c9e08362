"""The two buttons in the corner of every plot: one enlarges it, and one saves it as a figure or as data."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path

from PySide6.QtCore import QEvent, QLineF, QObject, QPoint, QRect, Qt
from PySide6.QtGui import QPainter, QPaintEvent, QPen
from PySide6.QtWidgets import QMenu, QToolButton, QWidget

from labmts.gui import theme
from labmts.gui.forms.files import choose_new
from labmts.gui.plots.plot import Legend, Plot
from labmts.gui.state.session import Session
from labmts.gui.widgets import Page, column, row
from labmts.workflows.files.figures import save_snapshot

_SIDE = 20
_ENLARGE = ((9, 5, 15, 5), (15, 5, 15, 11), (5, 15, 15, 5), (5, 9, 5, 15), (5, 15, 11, 15))
_SHRINK = ((11, 4, 11, 9), (11, 9, 16, 9), (11, 9, 16, 4), (4, 11, 9, 11), (9, 11, 9, 16), (4, 16, 9, 11))
_SAVE = ((10, 4, 10, 12), (6, 8, 10, 12), (14, 8, 10, 12), (5, 15, 15, 15))
_KINDS = {"Figure (PDF)…": "pdf", "Figure (SVG)…": "svg", "Figure (PNG)…": "png", "Data (CSV)…": "csv"}


class _Sign(QToolButton):
    """Drawn from lines, so that it follows the theme and needs no font."""

    def __init__(self, clicked: Callable[[], object]) -> None:
        super().__init__()
        self._lines: tuple[tuple[int, int, int, int], ...] = ()
        self.setAutoRaise(True)
        self.setFixedSize(_SIDE, _SIDE)
        self.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.clicked.connect(lambda: clicked())

    def show_sign(self, lines: tuple[tuple[int, int, int, int], ...], name: str) -> None:
        self._lines = lines
        self.setToolTip(name)
        self.setAccessibleName(name)
        self.update()

    def paintEvent(self, event: QPaintEvent) -> None:
        super().paintEvent(event)
        with QPainter(self) as painter:
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            painter.setPen(QPen(theme.colour(theme.QUIET), 1.4))
            painter.drawLines([QLineF(*line) for line in self._lines])


class PlotTools(QWidget):
    """An enlarged plot's canvas moves to a sheet over the page's plots, and goes on being drawn there."""

    def __init__(self, plot: Plot, page: Page, session: Session) -> None:
        super().__init__(plot.canvas)
        self.plot, self._page, self._session = plot, page, session
        self.sheet: QWidget | None = None
        self._legend: Legend | None = None
        self.enlarge, self.save = _Sign(self._toggle), _Sign(self._offer)
        self.enlarge.show_sign(_ENLARGE, "Enlarge")
        self.save.show_sign(_SAVE, "Save as a figure or as data")
        self.menu = QMenu(self)
        for text, suffix in _KINDS.items():
            self.menu.addAction(text, partial(self._choose_file, suffix))
        layout = row(self.save, self.enlarge)
        layout.setSpacing(0)
        self.setLayout(layout)
        self.setFixedSize(2 * _SIDE, _SIDE)
        for watched in (plot, plot.canvas):
            watched.installEventFilter(self)
        plot.drawn.connect(self._follow)
        self._follow()

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        if event.type() == QEvent.Type.Resize:
            self.move(self.plot.canvas.width() - self.width() - 2, 2)
        if self.sheet and watched is self.plot:
            if event.type() == QEvent.Type.Hide and not event.spontaneous():
                self._toggle()
            elif event.type() in (QEvent.Type.Resize, QEvent.Type.Move):
                self._place()
        return False

    def _follow(self) -> None:
        self.save.setVisible(self.plot.is_filled)
        self.enlarge.setVisible(self.plot.is_filled or self.sheet is not None)
        if self._legend:
            self._legend.show_keys(self.plot.curves)

    def _toggle(self) -> None:
        if sheet := self.sheet:
            self.sheet = self._legend = None
            self.plot.hold(self.plot.canvas)
            sheet.hide()
            sheet.deleteLater()
        else:
            self.sheet, self._legend = QWidget(self._page.plots_pane), Legend()
            self.sheet.setAutoFillBackground(True)
            self.sheet.setLayout(column(self._legend, self.plot.canvas, grow=self.plot.canvas))
            self._place()
            self.sheet.show()
        self.enlarge.show_sign(*((_SHRINK, "Back to all the plots") if self.sheet else (_ENLARGE, "Enlarge")))
        self._follow()

    def _place(self) -> None:
        """Over the plots alone, so that the warnings and the slider stay, unless that is too small."""
        pane = self._page.plots_pane
        plots = [plot for plot in pane.findChildren(Plot) if plot.isVisible()]
        room = reduce(
            QRect.united, (QRect(plot.mapTo(pane, QPoint()), plot.size()) for plot in plots), QRect()
        )
        whole = len(plots) < 2 or 2 * room.height() < pane.height()
        if self.sheet and self._legend:
            self._legend.setVisible(whole)
            self.sheet.setGeometry(pane.rect().adjusted(8, 8, -8, -8) if whole else room)

    def _offer(self) -> None:
        self.menu.popup(self.save.mapToGlobal(self.save.rect().bottomLeft()))

    def _choose_file(self, suffix: str) -> None:
        """What is saved is the plot as it stood when the menu was used."""
        snapshot = replace(self.plot.snapshot(), warnings=self._page.warnings())
        stem = "-".join(re.findall(r"\w+", re.sub(r"\(.*?\)", "", snapshot.title))).lower() or "plot"

        def save(path: Path) -> None:
            self._session.write(path, partial(save_snapshot, snapshot, path))

        choose_new(self, "Save the plot", self._session.folder() / f"{stem}.{suffix}", save)
