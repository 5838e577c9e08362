"""A plot of the window as a figure of one journal column."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from labmts.report.snapshot import Snapshot
from labmts.report.style import COLUMN_IN, draw, new_figure, shared_legend


def snapshot_figure(snapshot: Snapshot) -> Figure:
    """Call it inside `paper_style`."""
    figure = new_figure(COLUMN_IN, 2.6)
    axes: Any = figure.add_subplot(polar=snapshot.polar)
    for curve in snapshot.curves:
        if snapshot.polar:
            draw(
                axes, np.radians(curve.x), np.maximum(curve.y, snapshot.y_limits[0]), curve.name, curve.stroke
            )
            continue
        draw(axes, curve.x, curve.y, curve.name, curve.stroke)
        if curve.band:
            axes.fill_between(curve.x, *curve.band, color=curve.stroke.colour, alpha=0.2, linewidth=0)
    if image := snapshot.image:
        low, high = image.levels
        pixels = np.maximum(image.pixels, low)
        shown = axes.imshow(pixels, origin="lower", aspect="auto", extent=image.extent, vmin=low, vmax=high)
        figure.colorbar(shown, label=snapshot.title)
        axes.grid(False)
        if image.ticks:
            axes.set_yticks(*zip(*image.ticks, strict=True))
    if snapshot.polar:
        axes.set(theta_zero_location="N", theta_direction=-1, xlabel=snapshot.title)
        axes.set(xlim=np.radians(snapshot.x_limits), ylim=snapshot.y_limits)
        axes.set_yticks(np.arange(snapshot.y_limits[1], snapshot.y_limits[0], -10))
    else:
        axes.set(xlabel=snapshot.x_label, ylabel=image.y_label if image else snapshot.title)
        axes.set(xlim=snapshot.x_limits, ylim=snapshot.y_limits)
    if len({curve.name for curve in snapshot.curves}) > 1:
        shared_legend(figure)
    return figure
