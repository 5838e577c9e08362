"""The figures that a prediction for the board's true width adds. Each gives None without one."""

from matplotlib.figure import Figure

from labmts.model.result import Result, width_effects
from labmts.report import curves
from labmts.report.curves import DASHES, PALETTE, Stroke
from labmts.report.drawings.patterns import pattern_rows
from labmts.report.style import COLUMN_IN, draw, frequency_axis, new_figure, shared_legend
from labmts.report.tables import POWER_LABELS


def power_split(result: Result) -> Figure | None:
    if (effects := width_effects(result)) is None:
        return None
    figure = new_figure(COLUMN_IN, 2.7)
    axes, ghz = figure.subplots(), effects.infinite.frequency_hz / 1e9
    for (name, label), colour, dash in zip(POWER_LABELS.items(), PALETTE, DASHES, strict=False):
        draw(axes, ghz, getattr(effects.power, name), label.lower(), Stroke(colour, dash))
    axes.set(ylabel="Share of the power", ylim=(min(0, axes.get_ylim()[0]), max(1, axes.get_ylim()[1])))
    frequency_axis(axes, effects.infinite)
    shared_legend(figure)
    return figure


def across_the_plane(result: Result) -> Figure | None:
    if (effects := width_effects(result)) is None:
        return None
    board = effects.infinite
    rows = pattern_rows(board, 3)
    figure = new_figure(COLUMN_IN, 2.7)
    axes = figure.subplots()
    for index, row in enumerate(rows):
        label = f"{board.frequency_hz[row] / 1e9:.5g} GHz"
        draw(axes, effects.across_deg, effects.across_dbsm[row], label, curves.nth_stroke(index))
    axes.set(xlabel="Angle above the target (°)", ylabel=curves.PATTERN_LABELS["rcs_dbsm"])
    axes.set_ylim(*curves.level_limits(*effects.across_dbsm[rows]))
    shared_legend(figure)
    return figure
