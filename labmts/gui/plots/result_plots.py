"""The Results page's plots: efficiencies, beam angle and pattern, and the time response with its gate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, QTimer, Signal
from PySide6.QtWidgets import QGridLayout, QWidget

from labmts.gui import theme
from labmts.gui.plots.pattern_plots import FrequencyControl, PatternPlot, pattern_curve
from labmts.gui.plots.plot import Curve, Legend, Plot, pen
from labmts.gui.widgets import column
from labmts.model.result import EFFICIENCIES, Analysis, Budget, Result
from labmts.report import curves
from labmts.report.curves import GREEN, GREY, PATTERN_LABELS, STROKES, Stroke
from labmts.report.tables import LABELS, TURNING_LABELS

_OVERLAY_COLOURS = (curves.BLUE, curves.ORANGE, curves.PURPLE, curves.SKY, curves.GREEN, curves.GREY)
_ANSWER_MS = 1000
_WHEN_TURNING = {"illumination_efficiency": "peak_rcs_dbsm", "total_efficiency": "peak_level_db"}
"""What a plot shows instead for a sample that turns."""


def run_stroke(index: int) -> Stroke:
    laps, place = divmod(index, len(_OVERLAY_COLOURS))
    return Stroke(_OVERLAY_COLOURS[place], "-." if laps % 2 else "-")


@dataclass(frozen=True, eq=False)
class Layer:
    name: str
    result: Result
    stroke: Stroke


class GatePlot(Plot):
    """`gate_dragged` is sent as the gate moves, whenever the last one has been answered, and on release."""

    gate_dragged = Signal(float, float)

    def __init__(self) -> None:
        super().__init__("Time response (dB)", "Delay", " ns")
        edge = Stroke(GREEN, "-")
        self.gate = pg.LinearRegionItem(brush=theme.ink(GREEN, 45), pen=pen(edge, 2), hoverPen=pen(edge, 5))
        self.gate.hide()
        self.item.addItem(self.gate, ignoreBounds=True)
        self._sent: tuple[float, float] | None = None
        self._unsent = False
        self._waiting = QTimer(self, interval=_ANSWER_MS, singleShot=True)
        self._waiting.timeout.connect(self._send)
        self.gate.sigRegionChanged.connect(self._moved)
        self.gate.sigRegionChangeFinished.connect(self._send)

    @property
    def dragging(self) -> bool:
        return self._waiting.isActive() or any(part.moving for part in (self.gate, *self.gate.lines))

    def _moved(self) -> None:
        self._unsent = True
        if not self._waiting.isActive():
            self._send()

    def _send(self) -> None:
        start, stop = (round(float(edge), 2) for edge in self.gate.getRegion())
        if self._unsent and start < stop:
            self._sent, self._unsent = (start, stop), False
            self._waiting.start()
            self.gate_dragged.emit(start, stop)

    def show_analysis(self, analysis: Analysis | None, stroke: Stroke = STROKES["measured"]) -> None:
        response = analysis and analysis.time_response
        gate_ns = analysis.gate_ns if analysis else None
        if gate_ns in (self._sent, None):
            self._waiting.stop()
            self._send()
        if not self.dragging:
            self.gate.setVisible(bool(response and gate_ns))
            if gate_ns:
                with QSignalBlocker(self.gate):
                    self.gate.setRegion(gate_ns)
        if not response:
            self.set_empty("Needs phase, and evenly\nspaced frequencies" if analysis else "")
            self.show_curves([])
            return
        time_ns, top = response.time_ns, curves.level_limits(response.level_db)[1]
        before = stroke if response.gated_db is None else STROKES["before corrections"]
        shown = [Curve("as recorded", time_ns, response.level_db, before)]
        if response.gated_db is not None:
            shown.append(Curve("corrected", time_ns, response.gated_db, stroke))
        self.set_title("Time response (dB): drag gate" if gate_ns else "Time response (dB): no gate")
        limits = self._limits[0] if self.dragging else curves.delay_limits(response, gate_ns)
        self.show_curves(shown, limits, (top - 80, top))


class ResultPlots(QWidget):
    def __init__(self, frequency: FrequencyControl) -> None:
        super().__init__()
        self._frequency, self._layers = frequency, list[Layer]()
        self._current: Analysis | None = None
        self._steps: Iterator[Callable[[], None]] = iter(())
        self._stepper = QTimer(self, interval=0, singleShot=True)
        self._stepper.timeout.connect(self._step)
        self.legend = Legend()
        self.plots = {
            name: Plot(LABELS[name], "Frequency", " GHz", 1 if name == "beam_deg" else 3) for name in LABELS
        }
        self.pattern, self.time = PatternPlot("Pattern"), GatePlot()
        self._marks = [plot.marker(Stroke(GREY, ":")) for plot in self.plots.values()]
        self._bands = [plot.marker(Stroke(GREY, "--")) for plot in self.plots.values() for _ in range(2)]
        grid = QGridLayout()
        grid.setSpacing(6)
        for index, plot in enumerate([*self.plots.values(), self.pattern, self.time]):
            grid.addWidget(plot, *divmod(index, 3))
        for plot in self.plots.values():
            plot.clicked_at.connect(frequency.choose_ghz)
        frequency.changed.connect(self._draw_pattern)
        self.setLayout(column(self.legend, grid, grow=grid))

    @property
    def drawing(self) -> bool:
        return self._stepper.isActive()

    def show_layers(self, layers: list[Layer], current: Analysis | None) -> None:
        """One plot in each turn of the event loop, since painting all six at once would be felt."""
        self._layers, self._current = layers, current
        steps: list[Callable[[], None]] = [partial(self._draw_quantity, name) for name in self.plots]
        steps += [self._draw_pattern, self._draw_time, self._draw_keys]
        self._steps = iter(steps)
        if layers:
            self._stepper.start()
        else:
            for step in self._steps:
                step()

    def _step(self) -> None:
        if step := next(self._steps, None):
            step()
            self._stepper.start(5)

    def _draw_quantity(self, name: str) -> None:
        plot, shown = self.plots[name], []
        first = self._current or (self._layers[0].result if self._layers else None)
        turned = first is not None and first.separation_deg is not None
        name = _WHEN_TURNING.get(name, name) if turned else name
        plot.set_title(TURNING_LABELS.get(name, "Efficiencies") if turned else LABELS[name])
        for layer in self._layers:
            result, values = layer.result, getattr(layer.result, name, None)
            budget = dict[str, object](getattr(result, "uncertainty", {})).get(name)
            if values is not None:
                band = (budget.low, budget.high) if isinstance(budget, Budget) else None
                shown.append(Curve(layer.name, result.frequency_hz / 1e9, values, layer.stroke, band))
        current, limits = self._current, curves.beam_limits(layer.result for layer in self._layers)
        if name in EFFICIENCIES:
            limits = curves.efficiency_limits(curve.y for curve in shown)
        elif name != "beam_deg":
            limits = None
        elif current and (periodic := current.periodic_beam_deg) is not None and shown:
            stroke = STROKES["periodic surface"]
            if any(layer.stroke.colour == stroke.colour for layer in self._layers):
                stroke = stroke._replace(colour=GREY)
            shown.append(Curve("periodic surface", current.frequency_hz / 1e9, periodic, stroke))
        why = (
            "None, since the sample turned"
            if turned and name in EFFICIENCIES
            else "Not computed: see the warnings"
        )
        plot.set_empty(why if self._layers else "")
        spans = [layer.result.frequency_hz[[0, -1]] / 1e9 for layer in self._layers]
        plot.show_curves(shown, (float(np.min(spans)), float(np.max(spans))) if spans else None, limits)

    def _draw_time(self) -> None:
        """In the run's own colour, or in grey while the run is unticked."""
        own = (layer.stroke for layer in self._layers if layer.result is self._current)
        self.time.show_analysis(self._current, next(own, Stroke(GREY, "-")))

    def _draw_keys(self) -> None:
        self.legend.show_keys(curve for plot in (*self.plots.values(), self.pattern) for curve in plot.curves)
        band_hz = self._current.band_hz if self._current else None
        for index, line in enumerate(self._bands):
            line.setVisible(band_hz is not None and bool(list(self.plots.values())[index // 2].curves))
            line.setPos(band_hz[index % 2] / 1e9 if band_hz else 0)

    def _draw_pattern(self) -> None:
        hz, shown = self._frequency.hz, []
        first = self._current or (self._layers[0].result if self._layers else None)
        quantity = first and curves.pattern_quantity(first)
        for layer in self._layers:
            if quantity and (found := curves.pattern_at(layer.result, quantity, hz)):
                shown.append(pattern_curve(layer.name, layer.result.angle_deg, found[0], layer.stroke))
        for mark, plot in zip(self._marks, self.plots.values(), strict=True):
            mark.setVisible(bool(plot.curves))
            mark.setPos(hz / 1e9)
        self.pattern.set_title(f"{PATTERN_LABELS[quantity]}, {hz / 1e9:.5g} GHz" if quantity else "Pattern")
        angles = [curve.x for curve in shown] or [np.array([-90.0, 90.0])]
        span = (float(min(map(np.nanmin, angles))), float(max(map(np.nanmax, angles))))
        self.pattern.show_patterns(shown, first.target_deg if first else None, span)
