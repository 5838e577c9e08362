"""The figures that a metal plate adds. Each gives None without one."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from labmts.model.result import Result, plate_ratio
from labmts.report import curves
from labmts.report.curves import PLATE_LEVEL_LABEL, STROKES, Stroke, has_values, nth_stroke
from labmts.report.drawings.patterns import pattern_rows
from labmts.report.style import angle_axis, draw, frequency_axis, new_panels, shared_legend
from labmts.report.tables import PLATE_LABELS

REFLECTION_CAPTION = "At the specular angle, from the ratio to the metal plate."


def over_plate(result: Result) -> Figure | None:
    """The pattern at the edges and the middle of the band, and the efficiency beside the radar equation's."""
    if (ratio := plate_ratio(result)) is None:
        return None
    both = has_values(ratio.efficiency)
    figure, (axes, *others) = new_panels(1 + both)
    rows = pattern_rows(result, 3)
    for place, row in enumerate(rows):
        label = f"{result.frequency_hz[row] / 1e9:.5g} GHz"
        draw(
            axes, *curves.broken_at_gaps(result.angle_deg, ratio.level_db[row]), label, nth_stroke(place + 2)
        )
    axes.set(ylabel=PLATE_LEVEL_LABEL, ylim=curves.level_limits(*ratio.level_db[rows]))
    angle_axis(axes, result)
    for axes in others:
        for label, values, stroke in curves.plate_efficiencies(result):
            draw(axes, result.frequency_hz / 1e9, values, label, stroke)
        axes.set(ylabel="Total efficiency", ylim=(0, max(1.05, axes.get_ylim()[1])))
        frequency_axis(axes, result)
    shared_legend(figure)
    return figure


def reflections(shown: Mapping[str, tuple[Result, Stroke]]) -> Figure | None:
    """Magnitude and phase, with a curve for each of these results that has them."""
    ratios = {label: ratio for label, (result, _) in shown.items() if (ratio := plate_ratio(result))}
    names = [
        name
        for name in ("reflection_db", "reflection_phase_deg")
        if any(has_values(getattr(ratio, name)) for ratio in ratios.values())
    ]
    if not names:
        return None
    figure, panels = new_panels(len(names))
    for axes, name in zip(panels, names, strict=True):
        for label, ratio in ratios.items():
            result, stroke = shown[label]
            if (values := getattr(ratio, name)) is not None:
                draw(axes, *curves.broken_at_wraps(result.frequency_hz / 1e9, values), label, stroke)
        if name == "reflection_phase_deg":
            axes.set_yticks(range(-180, 181, 90))
        drawn = (np.asarray(line.get_ydata(), dtype=float) for line in axes.lines)
        axes.set(ylabel=PLATE_LABELS[name], ylim=curves.reflection_limits(name, drawn))
        frequency_axis(axes, result)
    if len(shown) > 1:
        shared_legend(figure)
    return figure


def reflection(result: Result) -> Figure | None:
    return reflections({"measured": (result, STROKES["measured"])})
