"""A picture of a board's layout: the whole, a corner enlarged, and what each step costs in efficiency."""

import textwrap
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from labmts.model.board.artwork import Artwork, BoardLayout, Polygon
from labmts.report.curves import BLUE, GREEN, GREY, VERMILION, Stroke
from labmts.report.style import PAGE_IN, draw, frequency_axis, new_figure, paper_style
from labmts.report.tables import LABELS

_COPPER, _SUBSTRATE = "#a4501a", "#f5f1e6"
_STRIPS_IN_DETAIL = 7
_STROKES = {
    "designed": Stroke(GREY, ":"),
    "before rounding": Stroke(VERMILION, "--"),
    "as built": Stroke(BLUE, "-"),
    "uncompensated": Stroke(GREEN, "-."),
}


def _copper(axes: Axes, artwork: Artwork, pieces: list[Polygon]) -> None:
    axes.add_collection(
        PolyCollection([artwork.outline], facecolors=_SUBSTRATE, edgecolors="black", linewidths=0.6)
    )
    axes.add_collection(PolyCollection(pieces, facecolors=_COPPER, linewidths=0))
    axes.set(aspect="equal", xlabel="y (mm)", ylabel="x (mm)")
    axes.grid(False)


def preview(layout: BoardLayout) -> Figure:
    artwork = layout.artwork
    design, pieces = artwork.as_built, list(artwork.pieces())
    (left, bottom), _, (right, top), _ = artwork.outline
    whole_in = float(np.clip(0.9 * PAGE_IN * top / right, 1, 6)) + 0.5
    figure = new_figure(PAGE_IN, whole_in + 2.9)
    panels = figure.subplot_mosaic("ww;de", height_ratios=[whole_in, 2.3])
    whole, detail, efficiency = (panels[key] for key in "wde")
    figure.suptitle(textwrap.fill(artwork.caption, 115), fontsize=8)

    _copper(whole, artwork, pieces)
    border = 0.01 * right
    whole.set(xlim=(left - border, right + border), ylim=(bottom - border, top + border))
    shown = min(_STRIPS_IN_DETAIL, design.strips.count)
    across = shown * design.board.length_mm / design.strips.count
    along = min(0.65 * across, design.board.width_mm)
    whole.add_patch(Rectangle((left, top - along), across, along, fill=False, edgecolor=BLUE))
    _copper(detail, artwork, pieces[: (shown + 1) * (artwork.capacitors + 1)])
    detail.set(xlim=(left, left + across), ylim=(top - along, top))
    numbers = detail.secondary_xaxis("top")
    numbers.set_xticks(artwork.y_mm[:shown], [str(number + 1) for number in range(shown)])
    numbers.set_xlabel("Strip")

    built = layout.predictions["as built"]
    if "over-etched" in layout.etched:
        ends = (built, layout.etched["over-etched"], layout.etched["under-etched"])
        spread = np.array([result.illumination_efficiency for result in ends])
        limits = spread.min(axis=0), spread.max(axis=0)
        efficiency.fill_between(
            built.frequency_hz / 1e9, *limits, color=BLUE, alpha=0.2, linewidth=0, label="etch tolerance"
        )
    for name, result in {**layout.predictions, **layout.etched}.items():
        if name in _STROKES and (values := result.illumination_efficiency) is not None:
            draw(efficiency, result.frequency_hz / 1e9, values, name, _STROKES[name])
    frequency_axis(efficiency, built)
    efficiency.set(ylabel=LABELS["illumination_efficiency"], ylim=(0, max(1.05, efficiency.get_ylim()[1])))
    efficiency.legend()
    return figure


def save_preview(layout: BoardLayout, path: Path) -> None:
    with paper_style():
        preview(layout).savefig(path)
