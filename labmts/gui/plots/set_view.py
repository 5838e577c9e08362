"""The Results page's view of a set: patterns by state, state against angle, and the table of beams."""

import math
from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QTimer, Signal
from PySide6.QtGui import QTextOption
from PySide6.QtWidgets import QWidget

from labmts.analysis.sets.results import AnalysisSet, Case
from labmts.gui.plots.pattern_plots import ImagePlot, PatternPlot, pattern_curve
from labmts.gui.plots.plot import Legend
from labmts.gui.texts import TextPane, lines_html, table_html, warning_lines
from labmts.gui.widgets import column, row
from labmts.model.arrays import Floats
from labmts.model.sets.conditions import Conditions
from labmts.report import curves
from labmts.report.curves import PALETTE, Stroke
from labmts.report.sets.curves import LEVEL_LABEL, angle_span, label_of, pattern_of, series_of, state_image
from labmts.report.sets.tables import set_tables

_MOST_TICKS, _SETTLE_MS = 14, 60
_CLOSE_COLUMNS = "<style>.figures td, .figures th { padding-right: 10px; }</style>"


class StateMap(ImagePlot):
    """A row for each case. A click picks it."""

    picked = Signal(object)

    def __init__(self) -> None:
        super().__init__("Map", "")
        self._cases: Sequence[Case] = ()
        self._frequency_hz = 0.0
        self.view.invertY()
        self.canvas.scene().sigMouseClicked.connect(
            lambda event: self.pick_row(self.view.mapSceneToView(event.scenePos()).y())
        )

    def show_states(self, cases: Sequence[Case], along: str, current: Case, frequency_hz: float) -> None:
        self._cases, self._frequency_hz, self.y_label = cases, frequency_hz, along
        image, span_deg = state_image(cases, frequency_hz)
        self.show_image(image, (*span_deg, -0.5, len(cases) - 0.5), [])
        rows = range(0, len(cases), math.ceil(len(cases) / _MOST_TICKS))
        self.row_names = tuple((k, cases[k].conditions.get(along, "")) for k in rows)
        self.item.getAxis("left").setTicks([self.row_names])
        self.line.setPos(cases.index(current))

    def samples(self) -> tuple[tuple[Floats, float | str, Floats], ...]:
        cuts = ((case, *pattern_of(case, self._frequency_hz)) for case in self._cases)
        return tuple((x, case.conditions.get(self.y_label, ""), level) for case, x, level in cuts)

    def _case_at(self, y: float) -> Case | None:
        return (
            self._cases[round(y)]
            if self.image.image is not None and 0 <= round(y) < len(self._cases)
            else None
        )

    def pick_row(self, y: float) -> None:
        if case := self._case_at(y):
            self.picked.emit(case.conditions)

    def describe_point(self, x: float, y: float) -> str:
        if (case := self._case_at(y)) is None:
            return ""
        angle_deg, level_db = pattern_of(case, self._frequency_hz)
        index = curves.nearest(angle_deg, x)
        return f"{case.conditions} at {angle_deg[index]:g}°:  {level_db[index]:.2f} dB"


class SetView(QWidget):
    """The plots hold the cases that differ from the current one in their state alone. The table holds all."""

    def __init__(self) -> None:
        super().__init__()
        self.legend, self.patterns, self.map = Legend(), PatternPlot(LEVEL_LABEL), StateMap()
        self.table = TextPane("Beams")
        self.table.setWordWrapMode(QTextOption.WrapMode.WordWrap)
        self._results: AnalysisSet | None = None
        self._writer = QTimer(self, interval=_SETTLE_MS, singleShot=True)
        self._writer.timeout.connect(self._write)
        layout = column(self.legend, plots := row(self.patterns, self.map), self.table)
        layout.setStretchFactor(plots, 1)
        layout.setStretchFactor(self.table, 1)
        self.setLayout(layout)

    def show_set(self, results: AnalysisSet | None, case: Conditions, frequency_hz: float) -> None:
        current = next((one for one in results.cases if one.conditions == case), None) if results else None
        if results is None or current is None:
            self._results = None
            self.patterns.show_curves([])
            self.legend.show_keys([])
            self.map.clear_map()
            self.table.show_html("")
            return
        others, along = series_of(results)
        series = [one for one in results.cases if label_of(one, others) == label_of(current, others)]
        few, shown = len(series) <= len(PALETTE), []
        for index, one in enumerate(series):
            colour = PALETTE[index] if few else curves.BLUE if one is current else curves.GREY
            name = label_of(one, [along]) if few or one is current else "others"
            stroke = Stroke(colour, "-", faint=one is not current)
            shown.append(pattern_curve(name, *pattern_of(one, frequency_hz), stroke))
        self.patterns.set_title(f"{LEVEL_LABEL}, {frequency_hz / 1e9:.5g} GHz")
        self.patterns.show_patterns(shown, current.analysis.target_deg, angle_span(series))
        self.legend.show_keys(shown)
        self.map.set_title(label_of(current, others) or LEVEL_LABEL)
        self.map.show_states(series, along, current, frequency_hz)
        written = self._results
        if not written or written.cases is not results.cases or written.at_hz != frequency_hz:
            self._results = replace(results, at_hz=frequency_hz)
            self._writer.start()  # the table waits until the slider rests

    def _write(self) -> None:
        if results := self._results:
            tables = "".join(map(table_html, set_tables(results)))
            self.table.show_html(_CLOSE_COLUMNS + tables + lines_html(warning_lines(results.warnings)))
