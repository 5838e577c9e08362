"""The Results page's comparison of the ticked runs: their differences, and which exceed their uncertainty."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QWidget

from labmts.analysis.between_runs.results import RunComparison
from labmts.gui.forms.files import choose_new
from labmts.gui.plots.plot import Curve, Legend, Plot
from labmts.gui.plots.result_plots import Layer
from labmts.gui.state.session import Session
from labmts.gui.texts import TextPane, lines_html, table_html, warning_lines
from labmts.gui.widgets import Choice, button, column, label, row
from labmts.model.errors import InputError
from labmts.model.result import Analysis
from labmts.report.between_runs.tables import comparison_tables, drawn_differences, quantity_label
from labmts.workflows.analysis.compare_runs import compare
from labmts.workflows.exporting import export

_OF_THE_MOUNTING = {"lean", "angle", "ranges"}
_FILES = {"Report (HTML)": "html", "Table (LaTeX)": "tex", "Table (CSV)": "csv", "Workbook (xlsx)": "xlsx"}


class CompareView(QWidget):
    """`comparison` is None unless every run has its finished analysis."""

    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._layers, self._waiting = session, list[Layer](), False
        self.comparison: RunComparison | None = None
        self.reference, self.format = Choice(), Choice(_FILES.items())
        self.reference.setAccessibleName("The run that the others are set against")
        self.format.setAccessibleName("What to save of the comparison")
        self.untouched, self.recabled = QCheckBox("Same mounting"), QCheckBox("Cables changed")
        self.untouched.setToolTip("The board was not touched, so its lean, angle and ranges cancel")
        self.recabled.setToolTip("A cable or the VNA's calibration changed, so the gain does not cancel")
        self.save = button("Save…", self._choose_file, "Save the comparison", primary=True)
        self.legend, self.table = Legend(), TextPane("Differences")
        self.plots = [Plot("Difference", "Frequency", " GHz", 3) for _ in range(3)]
        choices = (label("Against"), self.reference, self.untouched, self.recabled, self.format, self.save)
        layout = column(
            row(*choices, grow=self.reference), self.legend, plots := row(*self.plots), self.table
        )
        layout.setContentsMargins(0, 6, 0, 0)
        layout.setStretchFactor(plots, 1)
        layout.setStretchFactor(self.table, 1)
        self.setLayout(layout)
        for signal in (self.reference.currentIndexChanged, self.untouched.toggled, self.recabled.toggled):
            signal.connect(lambda *_: self._compare())

    def show_runs(self, layers: Sequence[Layer], *, waiting: bool) -> None:
        """With `waiting`, some run's analysis is still under way."""
        if (_identity(layers), waiting) != (_identity(self._layers), self._waiting):
            self._layers, self._waiting = list(layers), waiting
            self.reference.refill({layer.name: layer.name for layer in layers})
            self._compare()

    def _compare(self) -> None:
        layers = sorted(self._layers, key=lambda layer: layer.name != self.reference.currentData())
        runs = {layer.name: layer.result for layer in layers if isinstance(layer.result, Analysis)}
        known = {s for run in runs.values() for budget in run.uncertainty.values() for s in budget.changes}
        self.comparison, html = None, lines_html([("note", "Waiting for the runs' uncertainties…")])
        try:
            if not self._waiting:
                self.comparison = found = compare(
                    runs,
                    colours=[layer.stroke.colour for layer in layers],
                    shared=sorted(_OF_THE_MOUNTING & known) if self.untouched.isChecked() else (),
                    independent=sorted({"gain"} & known) if self.recabled.isChecked() else (),
                )
                html = lines_html(warning_lines(found.notes))
                html += "".join(map(table_html, comparison_tables(found)))
        except InputError as error:
            html = lines_html([("error", str(error))])
        self.table.show_html(html)
        self.save.setEnabled(self.comparison is not None)
        self._draw()
        self.changed.emit()

    def _draw(self) -> None:
        found, strokes = self.comparison, {layer.name: layer.stroke for layer in self._layers}
        quantities = drawn_differences(found) if found else []
        for index, plot in enumerate(self.plots):
            shown: list[Curve] = []
            if found and index < len(quantities):
                plot.set_title(f"Δ {quantity_label(found, quantities[index])}")
                for one in (one for one in found.differences if one.quantity == quantities[index]):
                    ghz = one.frequency_hz / 1e9
                    band = None if one.low is None or one.high is None else (one.low, one.high)
                    shown = shown or [Curve(found.reference, ghz, 0 * ghz, strokes[found.reference])]
                    shown.append(Curve(one.run, ghz, one.values, strokes[one.run], band))
            plot.setVisible(bool(shown) or not quantities)
            plot.show_curves(shown, y_limits=_limits(shown))
        self.legend.show_keys(curve for plot in self.plots for curve in plot.curves)

    def _choose_file(self) -> None:
        if (found := self.comparison) is None:
            return

        def save(path: Path) -> None:
            self._session.write(path, partial(export, path, result=found, overwrite=True), found.warnings)

        name = f"comparison.{self.format.currentData()}"
        choose_new(self, "Save the comparison", self._session.folder() / name, save)


def _identity(layers: Sequence[Layer]) -> list[object]:
    return [(layer.name, id(layer.result), layer.stroke) for layer in layers]


def _limits(curves: Sequence[Curve]) -> tuple[float, float] | None:
    """Wide enough for the intervals, which a plot's own range leaves out."""
    values = np.concatenate([[], *(edge for curve in curves for edge in (curve.y, *(curve.band or ())))])
    values = values[np.isfinite(values)]
    return (min(values.min(), -0.01), max(values.max(), 0.01)) if values.size else None
