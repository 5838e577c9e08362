"""The board, with the currents that its design predicts on its strips."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labmts.model.result import Analysis, Result
from labmts.mom.far_field import Currents, Prediction
from labmts.report import curves
from labmts.report.drawings.patterns import pattern_rows
from labmts.report.style import COLUMN_IN, OTHER_QUANTITY, PAGE_IN, new_figure


def _board(axes: Axes, currents: Currents, row: int, top_ua: float) -> None:
    """Each strip fills the space up to its neighbours, so that its colour shows."""
    y_mm = 1e3 * currents.y_m
    half_mm = float(y_mm[1] - y_mm[0]) / 2
    along = currents.current_a[row, :, None] if currents.along_a is None else currents.along_a[row]
    edge_mm = 1.0 if currents.x_m is None else 1e3 * float(currents.x_m[-1])
    axes.imshow(
        1e6 * np.abs(along).T,
        extent=(y_mm[0] - half_mm, y_mm[-1] + half_mm, -edge_mm, edge_mm),
        origin="lower",
        aspect="auto",
        cmap="inferno",
        interpolation="none",
        vmin=0,
        vmax=top_ua,
    )
    axes.set(title=f"{currents.frequency_hz[row] / 1e9:.5g} GHz", ylabel="x (mm)")
    axes.vlines(y_mm[1:] - half_mm, -edge_mm, edge_mm, color="black", linewidth=0.3)
    axes.grid(False)
    if currents.x_m is None:
        axes.set(yticks=[], ylabel="Endless strips")


def board_currents(result: Result) -> Figure | None:
    """A column for each frequency: the board, and below it each strip's mean current."""
    predicted = result.predicted if isinstance(result, Analysis) else result
    if not isinstance(predicted, Prediction) or len(predicted.currents.y_m) < 2:
        return None
    currents = predicted.currents
    rows = pattern_rows(predicted, 1)
    figure = new_figure(COLUMN_IN if len(rows) == 1 else PAGE_IN, 4.2)
    grid = figure.subplots(3, len(rows), sharex=True, sharey="row", squeeze=False, height_ratios=(2.4, 1, 1))
    top_ua = 1e6 * float(
        np.abs((currents.current_a if currents.along_a is None else currents.along_a)[rows]).max()
    )
    for (board, size, phase), row in zip(grid.T, rows, strict=True):
        _board(board, currents, row, top_ua)
        y_mm, mean_a = 1e3 * currents.y_m, currents.current_a[row]
        size.bar(y_mm, 1e6 * np.abs(mean_a), 0.75 * (y_mm[1] - y_mm[0]), color=curves.BLUE)
        size.set(ylabel="|I| (µA)", label=OTHER_QUANTITY)
        phase.plot(y_mm, np.angle(mean_a, deg=True), ".", color=curves.BLUE, markersize=3)
        phase.set(xlabel="y (mm)", ylabel="Phase (°)", ylim=(-200, 200), yticks=(-180, 0, 180))
        phase.set_label(OTHER_QUANTITY)
        for axes in (board, size, phase):
            axes.label_outer()
    scale = grid[0, -1].images[0]
    figure.colorbar(scale, ax=list(grid[0]), label="|I| (µA)", pad=0.02, aspect=15)
    return figure
