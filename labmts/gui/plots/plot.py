"""A pyqtgraph plot that follows the theme, reuses its items, and reads out its curves at the cursor."""

from collections.abc import Iterable, Sequence
from functools import partial
from html import escape
from itertools import cycle
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QEvent, QPointF, Qt, QTimer, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QApplication, QLabel, QSizePolicy, QVBoxLayout, QWidget

from labmts.gui import theme
from labmts.model.arrays import Floats
from labmts.report.curves import GREY, Stroke, has_values
from labmts.report.snapshot import Curve, Snapshot

__all__ = ["Curve", "Legend", "Plot", "pen"]

_DASHES = {"-": ([], "━━━"), "--": ([4, 3], "╸╸╸"), "-.": ([5, 2, 1, 2], "━·━"), ":": ([1.2, 2], "····")}
"""The lengths of dash and gap in line widths, and the key's sign."""
_MOST_WIDE_POINTS = 2001
_MOST_BAND_POINTS = 200
_REPAINT_TURNS_MS = cycle(range(0, 120, 20))


def pen(stroke: Stroke, width: float = 1.0) -> Any:
    """pyqtgraph counts device pixels, which are tiny on a high-DPI screen. A width of 0 is one of them."""
    made = pg.mkPen(
        theme.ink(stroke.colour), width=width * QApplication.primaryScreen().devicePixelRatio() or 1
    )
    if pattern := _DASHES[stroke.dash][0]:
        made.setDashPattern(pattern)
        made.setCapStyle(Qt.PenCapStyle.FlatCap)
    return made


def _band_path(x: Floats, low: Floats, high: Floats) -> Any:
    """The outline of each stretch where both edges exist, on few enough points to fill quickly."""
    path, valid = pg.QtGui.QPainterPath(), np.flatnonzero(np.isfinite(low) & np.isfinite(high))
    step = max(1, len(x) // _MOST_BAND_POINTS)
    for stretch in np.split(valid, np.flatnonzero(np.diff(valid) > 1) + 1):
        if len(stretch) > 1:
            kept = np.union1d(stretch[::step], stretch[-1:])
            path.addPath(pg.arrayToQPath(np.r_[x[kept], x[kept][::-1]], np.r_[low[kept], high[kept][::-1]]))
    return path


class Legend(QLabel):
    """One line of keys, for one plot or for several. It sits outside them, where it hides no curve."""

    def __init__(self) -> None:
        super().__init__()
        self._keys: dict[str, Stroke] = {}
        self.setTextFormat(Qt.TextFormat.RichText)
        self.setWordWrap(True)

    def show_keys(self, curves: Iterable[Curve]) -> None:
        keys = {curve.name: curve.stroke for curve in curves if has_values(curve.y)}
        if keys != self._keys:
            self._keys = keys
            self._write()

    def _write(self) -> None:
        keys = (
            f'<b style="color:{theme.ink(stroke.colour).name()}">{_DASHES[stroke.dash][1]}</b>&nbsp;'
            + escape(name).replace(" ", "&nbsp;")
            for name, stroke in self._keys.items()
        )
        self.setText("&nbsp;&nbsp;&nbsp; ".join(keys))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._write()
        super().changeEvent(event)


class Plot(QWidget):
    """Drag to pan, scroll to zoom, and double-click to see everything again."""

    read_out = Signal(str)
    clicked_at = Signal(float)
    drawn = Signal()
    padding = 0.045
    """Of the range, at each end: without it, the first and last ticks lose their labels."""

    def __init__(self, title: str, x_name: str, x_unit: str, decimals: int = 2, empty: str = "") -> None:
        super().__init__()
        self.curves: list[Curve] = []
        self._title, self._x_unit, self._decimals, self._empty = title, x_unit, decimals, empty
        self._x_label = f"{x_name} ({x_unit.strip()})" if x_unit else x_name
        self._items: list[tuple[Any, Any]] = []
        self._limits: tuple[Any, Any] = (None, None)
        self._zoomed = False
        self.canvas = pg.PlotWidget(enableMenu=False)
        self.canvas.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.item, self.view = self.canvas.getPlotItem(), self.canvas.getViewBox()
        self.item.hideButtons()
        self.item.setContentsMargins(2, 2, 8, 2)
        self.item.showGrid(x=True, y=True, alpha=0.12)
        for side in ("left", "bottom"):
            self.item.getAxis(side).enableAutoSIPrefix(False)
            self.item.getAxis(side).setStyle(maxTickLevel=0, maxTextLevel=0)
            self.item.getAxis(side).setTickDensity(1.8)
        self._cursor = self.marker(Stroke(GREY, "-"))
        self._notice = pg.TextItem(anchor=(0.5, 0.5))
        self._notice.setParentItem(self.view)
        self.view.sigResized.connect(lambda: self._notice.setPos(self.view.boundingRect().center()))
        self.view.sigResized.connect(lambda: self.canvas.viewport().update())  # or old axes linger
        self.view.sigRangeChangedManually.connect(lambda _: setattr(self, "_zoomed", True))
        self.canvas.scene().sigMouseMoved.connect(self._hover)
        self.canvas.scene().sigMouseClicked.connect(self._click)
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self.hold(self.canvas)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setMinimumSize(160, 110)
        self.setAccessibleName(title)
        self._colour_frame()
        self.set_empty(empty)

    def hold(self, canvas: QWidget) -> None:
        self._layout.addWidget(canvas)

    @property
    def is_filled(self) -> bool:
        return bool(self.curves)

    def snapshot(self) -> Snapshot:
        """What is in view now. A hint after a colon in the title is for the window alone."""
        x_limits, y_limits = map(tuple, self.view.viewRange())
        if not self._zoomed:
            x_limits, y_limits = self._limits[0] or x_limits, self._limits[1] or y_limits
        return Snapshot(self._title.partition(": ")[0], self._x_label, tuple(self.curves), x_limits, y_limits)

    def marker(self, stroke: Stroke) -> Any:
        """A vertical line, hidden until it is placed."""
        line = pg.InfiniteLine(angle=90, pen=pen(stroke))
        line.hide()
        self.item.addItem(line, ignoreBounds=True)
        return line

    def set_title(self, title: str) -> None:
        if title != self._title:
            self._title = title
            self._colour_frame()

    def set_empty(self, text: str) -> None:
        """What to say while there is nothing to draw."""
        self._empty = text
        self.show_frame(bool(self.curves))

    def show_frame(self, filled: bool) -> None:
        self._notice.setText("" if filled else self._empty, color=theme.colour(theme.QUIET))
        for side in ("left", "bottom"):
            axis = self.item.getAxis(side)
            if axis.style["showValues"] != filled:
                axis.setStyle(showValues=filled)
                axis.setTicks(None if filled else [[]])

    def show_curves(
        self,
        curves: Sequence[Curve],
        x_limits: tuple[float, float] | None = None,
        y_limits: tuple[float, float] | None = None,
    ) -> None:
        self.curves = [curve for curve in curves if has_values(curve.y)]
        self._zoomed = self._zoomed and bool(self.curves)
        self._limits = (x_limits, y_limits)
        self.redraw()

    def redraw(self) -> None:
        while len(self._items) < len(self.curves):
            self._items.append((pg.PlotDataItem(connect="finite"), pg.QtWidgets.QGraphicsPathItem()))
            self.item.addItem(self._items[-1][0])
            self.view.addItem(self._items[-1][1], ignoreBounds=True)
        for (line, shade), curve in zip(self._items, self.curves, strict=False):
            self._draw(line, shade, curve)
        for line, shade in self._items[len(self.curves) :]:
            line.setData([], [])
            shade.hide()
        self.show_frame(bool(self.curves))
        if not self._zoomed:
            self.fit(*self._limits)
        self.drawn.emit()

    def place(self, curve: Curve) -> tuple[Floats, Floats]:
        """Where the curve's points go in the view."""
        return curve.x, np.where(np.isfinite(curve.y), curve.y, np.nan)

    def fit(self, x_limits: tuple[float, float] | None, y_limits: tuple[float, float] | None) -> None:
        for axis, limits in (("x", x_limits), ("y", y_limits)):
            if limits is None:
                self.view.enableAutoRange(axis=axis)
            else:
                self.view.setRange(**{f"{axis}Range": limits}, padding=self.padding)

    def _draw(self, line: Any, shade: Any, curve: Curve) -> None:
        count, solid = len(curve.x), curve.stroke.dash == "-"
        width = 0.0 if curve.stroke.faint or count > _MOST_WIDE_POINTS else 2.0 if solid else 1.6
        # Separate segments cost in proportion to their number; the outline of one wide zigzag costs far more.
        line.curve.setSegmentedLineMode("on" if solid and width else "off")
        line.setData(
            *self.place(curve),
            pen=pen(curve.stroke, width),
            antialias=True,
            symbol="o" if count <= (150 if curve.points else 12) else None,
            symbolSize=5,
            symbolPen=None,
            symbolBrush=theme.ink(curve.stroke.colour),
        )
        line.setZValue(-1 if curve.stroke.faint else 0)
        shade.setVisible(curve.band is not None)
        if curve.band is not None:
            shade.setPath(_band_path(curve.x, *curve.band))
            shade.setPen(pg.mkPen(None))
            shade.setBrush(theme.ink(curve.stroke.colour, 55))

    def _colour_frame(self) -> None:
        text, quiet = theme.colour(theme.Role.Text), theme.colour(theme.QUIET)
        self.canvas.setBackground(theme.colour(theme.Role.Base))
        self.item.setTitle(escape(self._title), color=text, size=f"{self.font().pointSizeF():g}pt", bold=True)
        for side in ("left", "bottom"):
            self.item.getAxis(side).setPen(quiet)
            self.item.getAxis(side).setTextPen(text)
        self.item.getAxis("bottom").setLabel(self._x_label, color=text.name())

    def resizeEvent(self, event: QResizeEvent) -> None:
        """Left alone, every plot on a page would paint twice, all in one turn of the event loop."""
        if self.isVisible() and self.canvas.updatesEnabled():
            self.canvas.setUpdatesEnabled(False)
            QTimer.singleShot(next(_REPAINT_TURNS_MS), self, partial(self.canvas.setUpdatesEnabled, True))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.PaletteChange:
            self._colour_frame()
            self.redraw()
        super().changeEvent(event)

    def describe(self, x: float) -> str:
        """Each curve's sample nearest to x. The first curve's sets the place."""
        found, place = [], None
        for curve in self.curves:
            if not np.nanmin(curve.x) - 1e-9 <= x <= np.nanmax(curve.x) + 1e-9 and len(curve.x) > 1:
                continue
            index = int(np.nanargmin(np.abs(curve.x - (x if place is None else place))))
            place = float(curve.x[index]) if place is None else place
            if np.isfinite(curve.y[index]):
                text = f"{curve.name} {curve.y[index]:.{self._decimals}f}"
                if curve.band:  # both ends are given, since the value need not lie midway
                    low, high = (edge[index] for edge in curve.band)
                    text += f" ({low:.3f} to {high:.3f})"
                found.append(text)
        return f"{self._title} at {place:.5g}{self._x_unit}:  {';  '.join(found)}" if found else ""

    def describe_point(self, x: float, y: float) -> str:
        self._cursor.setPos(x)
        self._cursor.setVisible(bool(self.curves))
        return self.describe(x)

    def _hover(self, position: QPointF) -> None:
        if self.view.sceneBoundingRect().contains(position):
            point = self.view.mapSceneToView(position)
            self.read_out.emit(self.describe_point(point.x(), point.y()))

    def _click(self, event: Any) -> None:
        if event.double():
            self._zoomed = False
            self.redraw()
        elif self.view.sceneBoundingRect().contains(event.scenePos()):
            self.clicked_at.emit(self.view.mapSceneToView(event.scenePos()).x())

    def leaveEvent(self, event: QEvent) -> None:
        self._cursor.hide()
        self.read_out.emit("")
