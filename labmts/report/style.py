"""Figures at their printed size: a journal's column widths, 8 pt type and embedded TrueType fonts."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.style
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from labmts.model.arrays import Floats
from labmts.model.result import Result
from labmts.report.curves import Stroke

COLUMN_IN, PAGE_IN = 3.5, 7.16

_SETTINGS: dict[str, Any] = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "legend.columnspacing": 1.4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.constrained_layout.w_pad": 0.07,
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "labmts",
    "text.parse_math": False,  # a $ in a user's text is a dollar sign
}
_settings_lock = threading.RLock()


@contextmanager
def paper_style() -> Iterator[None]:
    """Draw and save inside this. Matplotlib's settings are global, so threads take turns."""
    with _settings_lock, matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def new_figure(width_in: float, height_in: float) -> Figure:
    return Figure(figsize=(width_in, height_in), layout="constrained")


def draw(axes: Axes, x: Floats, y: Floats, label: str, stroke: Stroke) -> None:
    """A curve, with markers when it has so few points that a line alone would mislead or not show."""
    marker = "o" if len(x) <= 12 else None
    order = 2 if stroke.dash == "-" else 3  # dashes on top, so that coinciding curves both show
    axes.plot(
        x,
        y,
        label=label,
        color=stroke.colour,
        linestyle=stroke.dash,
        marker=marker,
        markersize=3,
        linewidth=0.5 if stroke.faint else 1.2,
        zorder=1.8 if stroke.faint else order,
    )


def frequency_axis(axes: Axes, result: Result) -> None:
    """Label the axis, hold it to the result's frequencies, and shade what lies outside the band."""
    low, high = result.frequency_hz[[0, -1]] / 1e9
    axes.set_xlabel("Frequency (GHz)")
    if low == high:
        return
    axes.set_xlim(low, high)
    if result.band_hz:
        for start, stop in ((low, result.band_hz[0] / 1e9), (result.band_hz[1] / 1e9, high)):
            if stop > start:
                axes.axvspan(start, stop, color="black", alpha=0.05, linewidth=0)


def angle_label(result: Result | None) -> str:
    return (
        "Angle from the normal (°)"
        if result is None or result.separation_deg is None
        else "Turntable angle (°)"
    )


def angle_axis(axes: Axes, result: Result | None = None) -> None:
    axes.set_xlabel(angle_label(result))
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 6, 10]))


def shared_legend(figure: Figure, *, inside: Axes | None = None) -> None:
    """One legend for all panels: above them, where it hides no curve, or in a spare panel."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if inside is not None:
        inside.set_axis_off()
        inside.legend(entries.values(), list(entries), loc="center")
    elif entries:
        columns = 5 if figure.get_figwidth() > COLUMN_IN else 2 + (max(map(len, entries)) <= 12)
        columns = min(columns, max(1, int(15 * figure.get_figwidth()) // (max(map(len, entries)) + 1)))
        figure.legend(entries.values(), list(entries), loc="outside upper center", ncols=columns)
