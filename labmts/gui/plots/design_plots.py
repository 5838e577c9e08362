"""The Design page's plots: convergence, efficiency, pattern and the spectrum of the strips' currents."""

from dataclasses import replace

import numpy as np
from PySide6.QtWidgets import QGridLayout, QWidget

from labmts.gui.plots.pattern_plots import FrequencyControl, PatternPlot, pattern_curve
from labmts.gui.plots.plot import Curve, Legend, Plot
from labmts.gui.widgets import column
from labmts.model.result import EFFICIENCIES
from labmts.mom import Prediction
from labmts.report import curves
from labmts.report.curves import BLUE, GREEN, GREY, VERMILION, Stroke
from labmts.workflows.boards.designing import Progress
from labmts.workflows.live.preview import level_db

_STROKES = dict(
    zip(EFFICIENCIES, (Stroke(BLUE, "-"), Stroke(VERMILION, "--"), Stroke(GREEN, "-.")), strict=True)
)
_PLAIN = Stroke(BLUE, "-")


class DesignPlots(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.prediction: Prediction | None = None
        self._history: list[tuple[float, float]] = []
        self.convergence = Plot(
            "Worst efficiency so far", "Time", " s", 3, "Press Optimise to see the search"
        )
        self.efficiency = Plot("Efficiency", "Frequency", " GHz", 3)
        self.pattern = PatternPlot("Directivity (dB)")
        self.spectrum = Plot("Current spectrum (dB)", "ky/k: surface waves lie beyond ±1", "")
        self._light_lines = [self.spectrum.marker(Stroke(GREY, "--")) for _ in range(2)]
        self.frequency, self.legend = FrequencyControl(), Legend()
        self.frequency.changed.connect(self._draw_frequency)
        self.efficiency.clicked_at.connect(self.frequency.choose_ghz)
        grid = QGridLayout()
        grid.setSpacing(6)
        for index, plot in enumerate((self.convergence, self.efficiency, self.pattern, self.spectrum)):
            grid.addWidget(plot, *divmod(index, 2))
        self.setLayout(column(self.legend, grid, self.frequency, grow=grid))

    def clear(self) -> None:
        self.prediction, self._history = None, []
        for plot in (self.convergence, self.efficiency, self.pattern, self.spectrum):
            plot.show_curves([])
        for line in self._light_lines:
            line.hide()
        self.legend.show_keys([])

    def show_progress(self, progress: Progress, objective: str) -> None:
        if not self._history:
            self.frequency.set_axis(progress.frequency_hz)
        self._history.append((progress.elapsed_s, progress.worst))
        time_s, worst = np.transpose(self._history)
        floor = np.floor(10 * worst.min() - 0.2) / 10
        limits = (max(0.0, floor), max(1.0, float(worst.max())))
        self.convergence.show_curves([Curve("worst", time_s, worst, _PLAIN)], (0, time_s[-1] * 1.05), limits)
        stroke = _STROKES["total_efficiency" if objective == "total" else "illumination_efficiency"]
        self._show_efficiencies(
            [Curve(f"{objective}, quick model", progress.frequency_hz / 1e9, progress.efficiency, stroke)]
        )

    def show_prediction(self, prediction: Prediction, *, final: bool = True) -> None:
        """One that is not `final` is of the search's leading board, at the chosen frequency alone."""
        self.prediction = prediction
        if final:
            self.frequency.set_axis(prediction.frequency_hz)
        self._draw_frequency()
        if final:
            ghz = prediction.frequency_hz / 1e9
            found = ((name, getattr(prediction, name)) for name in EFFICIENCIES)
            self._show_efficiencies(
                [
                    Curve(name.split("_")[0], ghz, values, _STROKES[name])
                    for name, values in found
                    if values is not None
                ]
            )

    def _show_efficiencies(self, shown: list[Curve]) -> None:
        top = max([1.05, *(float(np.nanmax(curve.y)) * 1.03 for curve in shown)])
        self.efficiency.show_curves(shown, None, (0, top))
        self.legend.show_keys(shown)

    def _draw_frequency(self) -> None:
        if (prediction := self.prediction) is None or prediction.directivity_db is None:
            return
        index = curves.nearest(prediction.frequency_hz, self.frequency.hz)
        at = f"{prediction.frequency_hz[index] / 1e9:.5g} GHz"
        curve = pattern_curve("predicted", prediction.angle_deg, prediction.directivity_db[index], _PLAIN)
        self.pattern.set_title(f"Directivity (dB), {at}")
        self.pattern.show_patterns([curve], prediction.target_deg, (-90, 90))

        currents, row = prediction.currents, slice(index, index + 1)
        ky_over_k = currents.ky_over_k
        one = replace(currents, frequency_hz=currents.frequency_hz[row], current_a=currents.current_a[row])
        level = level_db(one.spectrum(ky_over_k)[0])
        relative = level - level.max() if np.isfinite(level.max()) else level
        self.spectrum.set_title(f"Current spectrum (dB), {at}")
        self.spectrum.show_curves(
            [Curve("relative", ky_over_k, relative, _PLAIN)], (ky_over_k[0], ky_over_k[-1]), (-40, 2)
        )
        for line, place in zip(self._light_lines, (-1, 1), strict=True):
            line.setPos(place)
            line.show()
