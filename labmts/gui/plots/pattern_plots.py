"""A pattern, polar or Cartesian, the angle-frequency map, and the control for their frequency."""

from dataclasses import replace
from html import escape
from typing import Any

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QRectF, Qt, Signal
from PySide6.QtWidgets import QSlider, QWidget

from labmts.gui import theme
from labmts.gui.plots.plot import Curve, Plot
from labmts.gui.widgets import Number, label, row
from labmts.model.arrays import Floats
from labmts.report import curves
from labmts.report.curves import DYNAMIC_RANGE_DB, Stroke
from labmts.report.snapshot import Image, Snapshot

_RINGS_DB = np.arange(10, DYNAMIC_RANGE_DB + 1, 10)


def pattern_curve(
    name: str, angle_deg: Floats, level_db: Floats, stroke: Stroke, points: bool = False
) -> Curve:
    return Curve(name, *curves.broken_at_gaps(angle_deg, level_db), stroke, points=points)


def _xy(radius: Any, angle_deg: Any) -> tuple[Floats, Floats]:
    """The normal points up, and positive angles lie to the right."""
    return radius * np.sin(np.radians(angle_deg)), radius * np.cos(np.radians(angle_deg))


class _AnglePlot(Plot):
    def __init__(self, title: str, empty: str) -> None:
        super().__init__(title, "Angle", "°", empty=empty)
        self.item.getAxis("bottom").tickSpacing = self._tick_spacing

    @staticmethod
    def _tick_spacing(low: float, high: float, pixels: float) -> list[tuple[float, float]]:
        """Steps that divide a right angle."""
        least = (high - low) * 42 / max(pixels, 1)
        return [(next((step for step in (0.1, 0.5, 1, 2, 5, 10, 15, 30, 45, 90) if step >= least), least), 0)]


class PatternPlot(_AnglePlot):
    def __init__(self, title: str, empty: str = "") -> None:
        super().__init__(title, empty)
        self.polar, self._floor_db, self._span_deg = False, 0.0, (-90.0, 90.0)
        self._target_deg: float | None = None
        self._target = self.marker(Stroke(curves.GREY, "--"))
        self._web: list[Any] = []
        self._web_key: object = None

    def show_patterns(
        self, patterns: list[Curve], target_deg: float | None, span_deg: tuple[float, float]
    ) -> None:
        limits = curves.level_limits(*(curve.y for curve in patterns))
        self._floor_db, self._target_deg, self._span_deg = limits[0], target_deg, span_deg
        self.show_curves(patterns, span_deg, limits)

    def set_polar(self, polar: bool) -> None:
        self.polar, self._zoomed = polar, False
        self.view.setAspectLocked(polar)
        for side in ("left", "bottom"):
            self.item.showAxis(side, not polar)
        self.redraw()

    def snapshot(self) -> Snapshot:
        snapshot, edge = super().snapshot(), self._edge_deg
        if not self.polar:
            return snapshot
        return replace(snapshot, polar=True, x_limits=(-edge, edge), y_limits=self._limits[1])

    def place(self, curve: Curve) -> tuple[Floats, Floats]:
        if self.polar:
            return _xy(np.maximum(curve.y - self._floor_db, 0), curve.x)
        return super().place(curve)

    def fit(self, x_limits: tuple[float, float] | None, y_limits: tuple[float, float] | None) -> None:
        reach = DYNAMIC_RANGE_DB * 1.14
        if self.polar:
            x_limits, y_limits = (-reach, reach), (-reach if self._edge_deg > 90 else -5, reach)
        super().fit(x_limits, y_limits)

    @property
    def _edge_deg(self) -> int:
        return 180 if max(map(abs, self._span_deg)) > 90.5 else 90

    def redraw(self) -> None:
        super().redraw()
        self._target.setVisible(bool(self.curves) and self._target_deg is not None and not self.polar)
        self._target.setPos(self._target_deg or 0.0)
        shown = self.polar and bool(self.curves)
        key = shown and (
            self._floor_db,
            self._edge_deg,
            self._target_deg,
            theme.colour(theme.Role.Base).name(),
        )
        if key != self._web_key:
            self._web_key = key
            for item in self._web:
                self.view.removeItem(item)
            self._web = self._polar_web() if shown else []
            for item in self._web:
                item.setZValue(-10)
                self.view.addItem(item, ignoreBounds=True)

    def _polar_web(self) -> list[Any]:
        edge, quiet = self._edge_deg, theme.colour(theme.QUIET)
        spokes = range(-90, 91, 30) if edge == 90 else range(-150, 181, 30)
        strokes = [_xy(ring, np.r_[np.linspace(-edge, edge, 73), np.nan]) for ring in _RINGS_DB]
        strokes += [_xy(np.array([0, DYNAMIC_RANGE_DB, np.nan]), angle) for angle in spokes]
        x, y = np.concatenate(strokes, axis=1)
        items = [pg.PlotCurveItem(x, y, connect="finite", pen=theme.colour(theme.Role.Mid), antialias=True)]
        if self._target_deg is not None:
            line = _xy(np.array([0, DYNAMIC_RANGE_DB]), self._target_deg)
            items.append(
                pg.PlotCurveItem(*line, pen=pg.mkPen(quiet, style=Qt.PenStyle.DashLine), antialias=True)
            )
        texts = [(f"{angle}°", _xy(DYNAMIC_RANGE_DB * 1.09, angle), 0.5) for angle in spokes]
        texts += [(f"{self._floor_db + ring:g}", _xy(ring, 90), 0.0) for ring in _RINGS_DB[:-1]]
        for text, position, drop in texts:
            items.append(pg.TextItem(text, color=quiet, anchor=(0.5, drop)))
            items[-1].setPos(*position)
        return items

    def describe_point(self, x: float, y: float) -> str:
        return (
            self.describe(float(np.degrees(np.arctan2(x, y)))) if self.polar else super().describe_point(x, y)
        )


class ImagePlot(_AnglePlot):
    """Level as colour, against angle and one more axis, on which `line` marks a place."""

    padding = 0.0
    row_names: tuple[tuple[float, str], ...] = ()

    def __init__(self, title: str, y_label: str, empty: str = "") -> None:
        super().__init__(title, empty)
        self.y_label, self._labelled = y_label, ("", "")
        self._extent = (0.0, 1.0, 0.0, 1.0)
        self.image = pg.ImageItem(axisOrder="row-major")
        self.image.setZValue(-10)
        self.item.addItem(self.image)
        self.item.showGrid(x=False, y=False)
        self.item.getAxis("bottom").setStyle(hideOverlappingLabels=False)
        self._bar = pg.ColorBarItem(colorMap=pg.colormap.get("viridis"), interactive=False, width=12)
        self._bar.setImageItem(self.image, insert_in=self.item)
        self._levels: tuple[float, float] | None = None
        self.line = pg.InfiniteLine(angle=0, pen=pg.mkPen("w", style=Qt.PenStyle.DashLine))
        self.item.addItem(self.line, ignoreBounds=True)
        self.clear_map()

    def show_image(
        self, image: Floats, extent: tuple[float, float, float, float], overlay: list[Curve]
    ) -> None:
        left, right, bottom, top = self._extent = extent
        levels = curves.level_limits(image)
        self.image.setImage(np.maximum(image, levels[0], dtype=np.float32), levels=levels)
        self.image.setRect(QRectF(left, bottom, right - left, top - bottom))
        if levels != self._levels:
            self._levels = levels
            self._bar.setLevels(levels)
        self.show_curves(overlay, (left, right), (bottom, top))

    def clear_map(self) -> None:
        self.image.clear()
        self.show_curves([])

    @property
    def is_filled(self) -> bool:
        return hasattr(self, "line") and self.image.image is not None

    def samples(self) -> tuple[tuple[Floats, float | str, Floats], ...]:
        """For each row, the angles, its place or name, and the levels from which the image was made."""
        raise NotImplementedError

    def snapshot(self) -> Snapshot:
        levels, ticks = self._bar.levels(), self.row_names
        image = Image(self.y_label, self.image.image, self._extent, levels, self.samples(), ticks)
        snapshot = super().snapshot()
        y_limits = snapshot.y_limits[::-1] if self.view.yInverted() else snapshot.y_limits
        return replace(snapshot, image=image, y_limits=y_limits)

    def show_frame(self, filled: bool) -> None:
        filled = self.is_filled
        super().show_frame(filled)
        if hasattr(self, "line"):
            text = theme.colour(theme.Role.Text)
            self.line.setVisible(filled)
            self._bar.setVisible(filled)
            if self._labelled != (self.y_label, text.name()):
                self._labelled = self.y_label, text.name()
                self._bar.axis.setTextPen(text)
                self.item.getAxis("left").setLabel(escape(self.y_label), color=text.name())


class MapPlot(ImagePlot):
    """Level against angle and frequency, with a line at the frequency of the pattern beside it."""

    def __init__(self, title: str, empty: str = "") -> None:
        super().__init__(title, "Frequency (GHz)", empty)
        self.data: tuple[Floats, Floats, Floats] | None = None

    def show_map(
        self, frequency_hz: Floats, angle_deg: Floats, level_db: Floats, overlay: list[Curve]
    ) -> None:
        """`overlay` holds curves of angle (x) against frequency in GHz (y)."""
        self.data = (frequency_hz, angle_deg, level_db)
        self.show_image(*curves.map_image(*self.data, shape=(320, 720)), overlay)

    def clear_map(self) -> None:
        self.data = None
        super().clear_map()

    def samples(self) -> tuple[tuple[Floats, float | str, Floats], ...]:
        if self.data is None:
            return ()
        frequency_hz, angle_deg, level_db = self.data
        return tuple(
            (angle_deg, hz / 1e9, levels) for hz, levels in zip(frequency_hz, level_db.copy(), strict=True)
        )

    def mark(self, frequency_hz: float) -> None:
        self.line.setPos(frequency_hz / 1e9)

    def describe_point(self, x: float, y: float) -> str:
        if self.data is None:
            return ""
        frequency_hz, angle_deg, level_db = self.data
        i, j = curves.nearest(frequency_hz, y * 1e9), curves.nearest(angle_deg, x)
        level = f"{level_db[i, j]:.2f}" if np.isfinite(level_db[i, j]) else "not measured"
        return f"{self._title} at {angle_deg[j]:g}°, {frequency_hz[i] / 1e9:.5g} GHz:  {level}"


class FrequencyControl(QWidget):
    """A slider and a field that both step through the frequencies of a sweep."""

    changed = Signal()

    def __init__(self) -> None:
        super().__init__()
        self._axis_hz = np.array([1e10])
        self._chosen = False
        self.slider, self.field = QSlider(Qt.Orientation.Horizontal), Number(0, 2000, 10, 4, " GHz")
        for control in (self.slider, self.field):
            control.setAccessibleName("Frequency")
        self.slider.setRange(0, 0)
        self.slider.valueChanged.connect(self._slid)
        self.field.valueChanged.connect(self.choose_ghz)
        self.setLayout(row(label("Frequency"), self.slider, self.field, grow=self.slider))
        self.setEnabled(False)

    @property
    def hz(self) -> float:
        return float(self._axis_hz[self.slider.value()])

    def set_axis(self, frequency_hz: Floats, band_hz: tuple[float, float] | None = None) -> None:
        """Stay at the chosen frequency if the new axis holds it, or else go to the middle of the band."""
        stays = self._chosen and frequency_hz[0] <= self.hz <= frequency_hz[-1]
        wanted_hz = self.hz if stays else float(np.mean(band_hz or frequency_hz[[0, -1]]))
        self._axis_hz = frequency_hz
        self.slider.blockSignals(True)
        self.slider.setRange(0, len(frequency_hz) - 1)
        self.slider.setPageStep(max(1, len(frequency_hz) // 20))
        self.slider.setValue(curves.nearest(frequency_hz, wanted_hz))
        self.slider.blockSignals(False)
        self.field.setSingleStep(max(float(np.ptp(frequency_hz)) / max(len(frequency_hz) - 1, 1) / 1e9, 1e-4))
        self.setEnabled(True)
        self._show()

    def choose_ghz(self, ghz: float) -> None:
        self.slider.setValue(curves.nearest(self._axis_hz, ghz * 1e9))
        self._show()

    def _slid(self) -> None:
        self._chosen = True
        self._show()
        self.changed.emit()

    def _show(self) -> None:
        self.field.blockSignals(True)
        self.field.setValue(self.hz / 1e9)
        self.field.blockSignals(False)
