"""The Results page's plots of the ratio to a metal plate."""

from PySide6.QtWidgets import QGridLayout, QWidget

from labmts.gui.plots.pattern_plots import PatternPlot, pattern_curve
from labmts.gui.plots.plot import Curve, Legend, Plot
from labmts.gui.widgets import column
from labmts.model.result import Analysis
from labmts.report import curves
from labmts.report.curves import PLATE_LEVEL_LABEL, STROKES
from labmts.report.tables import PLATE_LABELS


class PlateView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.legend, self.pattern = Legend(), PatternPlot(PLATE_LEVEL_LABEL)
        self.plots = {
            name: Plot(PLATE_LABELS[name], "Frequency", " GHz", decimals)
            for name, decimals in (("efficiency", 3), ("reflection_db", 2), ("reflection_phase_deg", 1))
        }
        grid = QGridLayout()
        grid.setSpacing(6)
        for index, plot in enumerate([self.pattern, *self.plots.values()]):
            grid.addWidget(plot, *divmod(index, 2))
        self.setLayout(column(self.legend, grid, grow=grid))

    def show_analysis(self, analysis: Analysis | None, frequency_hz: float) -> None:
        if analysis is None or (ratio := analysis.plate_ratio) is None:
            return
        ghz, own = analysis.frequency_hz / 1e9, STROKES["measured"]
        row = curves.nearest(analysis.frequency_hz, frequency_hz)
        self.pattern.set_title(f"{PLATE_LEVEL_LABEL}, {ghz[row]:.5g} GHz")
        self.pattern.show_patterns(
            [pattern_curve("ratio to the plate", analysis.angle_deg, ratio.level_db[row], own)],
            analysis.target_deg,
            (float(analysis.angle_deg[0]), float(analysis.angle_deg[-1])),
        )
        for name, plot in self.plots.items():
            values = getattr(ratio, name)
            shown = (
                []
                if values is None
                else [Curve("ratio to the plate", *curves.broken_at_wraps(ghz, values), own)]
            )
            if name == "efficiency":
                shown = [
                    Curve(label, ghz, y, stroke) for label, y, stroke in curves.plate_efficiencies(analysis)
                ]
                limits = curves.efficiency_limits(curve.y for curve in shown)
            else:
                limits = curves.reflection_limits(name, (curve.y for curve in shown))
            plot.set_empty("Not computed: see the warnings")
            plot.show_curves(shown, (float(ghz[0]), float(ghz[-1])), limits)
        self.legend.show_keys(curve for plot in self.plots.values() for curve in plot.curves)
