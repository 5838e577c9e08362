"""Figures at their printed size: a journal's column widths, 8 pt type and embedded TrueType fonts."""

import io
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import matplotlib
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cbook import is_math_text
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.projections import PolarAxes
from matplotlib.text import Text
from matplotlib.ticker import MaxNLocator

from labmts.analysis.coverage import from_the_normal
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.result import Result
from labmts.model.settings.figures import COLUMN_IN as COLUMN_IN
from labmts.model.settings.figures import PAGE_IN as PAGE_IN
from labmts.model.settings.figures import FigureOptions
from labmts.report.curves import Stroke

OTHER_QUANTITY = "other quantity"
"""The label of a lesser panel, whose y axis the user's limits and words are not meant for."""

_SETTINGS: dict[str, Any] = {
    "axes.titlesize": "medium",
    "figure.titlesize": "medium",
    "axes.linewidth": 0.6,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.xmargin": 0,
    "axes.formatter.useoffset": False,
    "grid.color": "#dddddd",
    "grid.linewidth": 0.4,
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "figure.constrained_layout.w_pad": 0.07,
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "labmts",
    "text.parse_math": False,  # a $ in a user's text is a dollar sign
}
_settings_lock = threading.RLock()


@dataclass(frozen=True)
class Offer:
    """A figure that is yet to be drawn. `draw` gives None if there turns out to be nothing to show.

    `name` is the file's. A figure without a caption is exported but left out of the report.
    """

    name: str
    draw: Callable[[], Figure | None]
    title: str = ""
    caption: str = ""


@dataclass(eq=False)
class Drawing:
    """The user's `options`, and a record of what the figures made of them.

    `heeded` are the options that a figure looked at, `curves` those it could draw, and `entries` those in
    its legend.
    """

    options: FigureOptions = field(default_factory=FigureOptions)
    heeded: set[str] = field(default_factory=set)
    curves: dict[str, None] = field(default_factory=dict)
    entries: dict[str, None] = field(default_factory=dict)


_drawing: ContextVar[Drawing] = ContextVar("drawing")


def _current() -> Drawing:
    return _drawing.get(None) or Drawing()


@contextmanager
def paper_style(drawing: Drawing | None = None) -> Iterator[None]:
    """Draw inside this, and the functions here follow the drawing's options.

    Matplotlib's settings are global, so threads take turns.
    """
    drawing = drawing or Drawing()
    font_pt = drawing.options.font_pt
    own = {"font.size": font_pt, "legend.fontsize": font_pt - 0.5, "savefig.dpi": drawing.options.dpi}
    with _settings_lock, matplotlib.style.context(["default", _SETTINGS, own]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        token = _drawing.set(drawing)
        try:
            yield
        finally:
            _drawing.reset(token)


def option(name: str) -> Any:
    drawing = _current()
    drawing.heeded.add(name)
    return getattr(drawing.options, name)


def plain_name(name: str) -> str:
    """Names match whatever their case, and with _ for a space."""
    return name.lower().replace("_", " ")


def is_shown(curve: str, *, usually: bool = True) -> bool:
    """Whether the user chose this curve or, with no choice made, whether it is `usually` drawn."""
    _current().curves[curve] = None
    chosen = option("curves")
    return usually if chosen is None else plain_name(curve) in map(plain_name, chosen)


class PaperFigure(Figure):
    """Keeps its style when it is saved, shown or displayed after it has been handed over."""

    options = FigureOptions()

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with paper_style(Drawing(self.options)):
            super().savefig(*arguments, **keywords)

    def show(self, warn: bool = True) -> None:
        from matplotlib import pyplot

        pyplot.figure(self)
        pyplot.show()

    def _repr_png_(self) -> bytes:
        content = io.BytesIO()
        self.savefig(content, format="png", dpi=130)
        return content.getvalue()


def new_figure(width_in: float, height_in: float) -> Figure:
    """Of this size, unless the user chose another."""
    if size := option("size"):
        wider = min(size[0] / width_in, 1.5)
        width_in, height_in = size[0], size[1] or height_in * max(wider, 0.8)
    figure = PaperFigure(figsize=(width_in, height_in), layout="constrained")
    figure.options = _current().options
    return figure


def columns_that_fit(columns: int, panel_in: float = 2.0) -> int:
    """Panels that would be too narrow at the user's size are stacked."""
    size = option("size")
    return columns if size is None else max(1, min(columns, int(size[0] / panel_in)))


def new_panels(count: int, columns: int = 3, row_in: float = 1.7) -> tuple[Figure, list[Axes]]:
    """One panel is a column wide, and several a page. The last row may have spare panels, which are blank."""
    columns = columns_that_fit(min(count, columns))
    rows = math.ceil(count / columns)
    width_in = PAGE_IN if columns > 1 else COLUMN_IN
    figure = new_figure(width_in, 1.0 + row_in * rows)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for axes in panels[count:]:
        axes.set_axis_off()
    return figure, panels


def draw(axes: Axes, x: Floats, y: Floats, label: str, stroke: Stroke, *, curve: str | None = None) -> None:
    """A curve, with markers when it has so few points that a line alone would mislead or not show.

    The user chooses it by the name `curve`, which is by default its label.
    """
    if (name := curve or label) and not is_shown(name):
        return
    marker = "o" if np.isfinite(x).sum() <= 12 else None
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


def draw_interval(
    axes: Axes, x: Floats, low: Floats, high: Floats, colour: str, label: str = "", alpha: float = 0.2
) -> None:
    if not option("intervals"):
        return
    if len(x) == 1:
        axes.vlines(x, low, high, color=colour, alpha=alpha, linewidth=4, label=label)
    else:
        axes.fill_between(x, low, high, color=colour, alpha=alpha, linewidth=0, label=label)


def frequency_axis(axes: Axes, result: Result) -> None:
    """Label the axis, hold it to the result's frequencies, and shade what lies outside the band."""
    low, high = result.frequency_hz[[0, -1]] / 1e9
    axes.set_xlabel("Frequency (GHz)")
    if low == high:
        return
    axes.set_xlim(low, high)
    if result.band_hz and option("guides"):
        for start, stop in ((low, result.band_hz[0] / 1e9), (result.band_hz[1] / 1e9, high)):
            if stop > start:
                axes.axvspan(start, stop, color="black", alpha=0.05, linewidth=0)


def angle_label(result: Result | None) -> str:
    if result and result.separation_deg is not None:
        return "Turntable angle (°)"
    return "Angle from the normal (°)" if result is None or from_the_normal(result.angle_deg) else "Angle (°)"


def angle_axis(axes: Axes, result: Result | None = None) -> None:
    axes.set_xlabel(angle_label(result))
    axes.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 1.5, 3, 6, 10]))


def _all_axes(figure: Figure) -> list[Axes]:
    return [one for axes in figure.axes for one in (axes, *axes.child_axes) if isinstance(one, Axes)]


def shared_legend(figure: Figure, *, inside: Axes | None = None) -> None:
    """One legend for all panels: above them, where it hides no curve, or in a spare panel."""
    entries: dict[str, Artist] = {}
    for axes in _all_axes(figure):
        handles, labels = axes.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    if not (entries and option("legend")):
        return
    _current().entries |= dict.fromkeys(entries)
    own = {plain_name(name): text for name, text in (option("labels") or {}).items()}
    texts = [own.get(plain_name(name), name) for name in entries]
    if inside is not None:
        inside.set_axis_off()
        legend = inside.legend(entries.values(), texts, loc="center")
    else:
        longest, room = max(map(len, texts)), 120 * figure.get_figwidth() / _current().options.font_pt
        columns = 5 if figure.get_figwidth() > COLUMN_IN else 2 + (longest <= 12)
        columns = min(columns, max(1, int(room // (longest + 1))))
        legend = figure.legend(entries.values(), texts, loc="outside upper center", ncols=columns)
    for name, text in zip(entries, legend.get_texts(), strict=True):
        if plain_name(name) in own:
            _as_typed(text)


def _as_typed(text: Text) -> None:
    """The user's own words for a figure may hold TeX between dollar signs."""
    if is_math_text(words := text.get_text()):
        try:
            MathTextParser("path").parse(words)
        except ValueError:
            raise InputError(
                f"{words!r} is not TeX that can be drawn. For a dollar sign, write \\$."
            ) from None
    text.set_parse_math(True)


def finish(figure: Figure) -> Figure:
    """Lay the user's limits and words over a figure that has been drawn."""
    panels = [axes for axes in _all_axes(figure) if axes.axison and axes.get_label() != "<colorbar>"]
    for axes in panels:
        polar = isinstance(axes, PolarAxes)
        if axes.child_axes:
            continue
        if limits := option("xlim"):
            axes.set_xlim(*(math.radians(end) if polar and end else end for end in limits))
        if (limits := option("ylim")) and axes.get_label() != OTHER_QUANTITY:
            axes.set_ylim(*limits)
        if (option("xlim") and axes.xaxis_inverted()) or (
            option("ylim") and axes.yaxis_inverted() and None in option("ylim")
        ):
            raise InputError("That limit leaves nothing to show: give both, as LOW:HIGH.")
        for image in axes.images:
            image.set_clim(*option("clim") or image.get_clim())
    for side in "xy":
        labels = [getattr(axes, f"{side}axis").label for axes in panels if axes.get_label() != OTHER_QUANTITY]
        for label in filter(None, (*labels, getattr(figure, f"_sup{side}label"))):
            if label.get_text() and (words := option(f"{side}label")) is not None:
                label.set_text(words)
                _as_typed(label)
    if title := option("title"):
        for legend in figure.legends:  # both would claim the top
            legend.set_loc("outside lower center")
        _as_typed(figure.suptitle(title))
    for axes in _all_axes(figure):  # ticks take their style when they are first made
        axes.xaxis.get_major_ticks(1)
        axes.yaxis.get_major_ticks(1)
    return figure


def file_properties(suffix: str, warnings: Iterable[str]) -> dict[str, Any]:
    """For a pdf, svg or png. It has no date, so that it repeats, and it keeps the result's warnings."""
    undated: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}[suffix]
    told = "".join(filter(str.isprintable, " ".join(f"Warning: {text}" for text in warnings)))
    return undated | ({"Subject" if suffix == "pdf" else "Description": told} if told else {})
