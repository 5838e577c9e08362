"""Levels against angle: patterns, the RCS, polar patterns and the map."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.projections import PolarAxes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from labmts.analysis.coverage import from_the_normal
from labmts.analysis.sets.results import row_at
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.result import Analysis, Result, band_or_all
from labmts.report import curves
from labmts.report.curves import PATTERN_LABELS, STROKES, Stroke, has_values, main_curves
from labmts.report.style import angle_axis, draw, is_shown, new_panels, option, shared_legend
from labmts.report.tables import variants

_QUANTITIES = {"directivity": "directivity_db", "rcs": "rcs_dbsm", "level": "level_db"}
_LABELS = PATTERN_LABELS | {"level_db": "Corrected |S21| (dB)"}


class Trace(NamedTuple):
    """`curve` is the name by which the user chooses it."""

    curve: str
    label: str
    stroke: Stroke
    angle_deg: Floats
    level_db: Floats


def chosen_curves(result: Result, usual: Mapping[str, Result]) -> dict[str, Result]:
    """Any of the result's curves that the user names, or else the `usual` ones."""
    return {name: one for name, one in variants(result).items() if is_shown(name, usually=name in usual)}


def chosen_quantity(results: Sequence[Result]) -> str | None:
    """The user's, or else the most telling pattern that all these hold."""
    held = [name for name in _LABELS if all(has_values(getattr(one, name, None)) for one in results)]
    if (word := option("quantity")) is None:
        return next(iter(held), None)
    if _QUANTITIES[word] not in held:
        others = [other for other, name in _QUANTITIES.items() if name in held]
        raise InputError(f"There is no {word} to draw here. There is {', '.join(others) or 'no other'}.")
    return _QUANTITIES[word]


def pattern_frequencies_hz(result: Result, count: int = 5) -> list[float]:
    """The user's, or else up to `count`, spread over the band. Each gives way to a simulated one near it."""
    axis_hz = result.frequency_hz
    if chosen := option("frequencies_ghz"):
        return list(dict.fromkeys(float(axis_hz[row_at(axis_hz, 1e9 * ghz)]) for ghz in chosen))
    low_hz, high_hz = axis_hz[band_or_all(result)][[0, -1]]
    if isinstance(result, Analysis) and result.predicted:  # a turning sample's is at only some frequencies
        axis_hz = result.predicted.frequency_hz
    wanted = np.linspace(low_hz, high_hz, count) if count > 1 else np.array([(low_hz + high_hz) / 2])
    if isinstance(result, Analysis) and result.simulated:
        simulated = result.simulated.frequency_hz
        simulated = simulated[(simulated >= axis_hz[0]) & (simulated <= axis_hz[-1])]
        slots = np.abs(simulated[:, None] - wanted).argmin(axis=1)
        for slot in np.unique(slots):
            near = simulated[slots == slot]
            wanted[slot] = near[curves.nearest(near, float(wanted[slot]))]
    return sorted({float(axis_hz[curves.nearest(axis_hz, hz)]) for hz in wanted})


def pattern_rows(result: Result, count: int) -> list[int]:
    return [curves.nearest(result.frequency_hz, hz) for hz in pattern_frequencies_hz(result, count)]


def _level_label(quantity: str) -> str:
    return "Normalised level (dB)" if option("normalise") else _LABELS[quantity]


def _as_chosen(level_db: Floats) -> Floats:
    if not option("normalise"):
        return level_db
    with np.errstate(invalid="ignore"):
        return level_db - np.fmax.reduce(level_db, axis=-1, keepdims=True)


def _limits(*levels_db: Floats, chosen: str) -> tuple[float, float]:
    low, high = (-curves.DYNAMIC_RANGE_DB, 0.0) if option("normalise") else curves.level_limits(*levels_db)
    own_low, own_high = option(chosen) or (None, None)
    return low if own_low is None else own_low, high if own_high is None else own_high


def _polar_within(panel: Axes, *, in_front: bool) -> PolarAxes:
    """The normal points up, and positive angles lie to its right.

    Matplotlib gives a half disc a whole square, so that square overhangs a panel which fits the half disc.
    """
    panel.set(xticks=[], yticks=[], frame_on=False, box_aspect=0.55 if in_front else 0.92)
    bounds = (0.12, -0.23, 0.76, 0.76 / 0.55) if in_front else (0.12, 0.087, 0.76, 0.76 / 0.92)
    axes = panel.inset_axes(bounds, projection="polar", in_layout=False)
    assert isinstance(axes, PolarAxes)
    axes.set_theta_zero_location("N")
    axes.set_theta_direction(-1)
    reach = np.pi / 2 if in_front else np.pi
    axes.set_xlim(-reach, reach)
    axes.set_xticks(np.radians(np.arange(-90, 91, 30) if in_front else np.arange(-150, 181, 30)))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda rad, _: f"{np.degrees(rad):.0f}°".replace("-", "−")))
    axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
    axes.tick_params(labelsize="small", pad=1)
    axes.set_rlabel_position(15)
    return axes


def pattern_panels(
    shown: Mapping[str, tuple[Result, Stroke]],
    quantity: str,
    frequencies_hz: Sequence[float],
    *,
    is_polar: bool = False,
    overlay: bool = False,
) -> Figure:
    """A panel for each frequency. With `overlay`, the frequencies of a lone curve share one panel."""
    overlay = overlay and len(shown) == 1 and len(frequencies_hz) > 1
    groups: dict[str, list[Trace]] = {}
    for index, frequency_hz in enumerate(frequencies_hz):
        at = f"{frequency_hz / 1e9:.5g} GHz"
        traces = groups.setdefault("" if overlay else at, [])
        for name, (result, stroke) in shown.items():
            if found := curves.pattern_at(result, quantity, frequency_hz):
                look = (at, curves.nth_stroke(index)) if overlay else (name, stroke)
                traces.append(
                    Trace(name, *look, *curves.broken_at_gaps(result.angle_deg, _as_chosen(found[0])))
                )
    results = [result for result, _ in shown.values()]
    in_front = all(from_the_normal(result.angle_deg) for result in results)
    targets = {result.target_deg for result in results if result.target_deg is not None and option("guides")}
    low, high = _limits(*(one.level_db for traces in groups.values() for one in traces), chosen="ylim")
    row_in = 1.7 if not is_polar else (1.3 if in_front else 2.2) + 0.45 * (len(groups) < 3)
    figure, panels = new_panels(len(groups), 2 if len(groups) == 4 else 3, row_in)
    along = np.radians if is_polar else np.asarray
    for panel, (title, traces) in zip(panels, groups.items(), strict=False):
        axes = _polar_within(panel, in_front=in_front) if is_polar else panel
        for one in traces:
            level_db = np.maximum(one.level_db, low) if is_polar else one.level_db
            draw(axes, along(one.angle_deg), level_db, one.label, one.stroke, curve=one.curve)
        for target_deg in sorted(targets):
            axes.axvline(float(along(target_deg)), color="black", linewidth=0.6, label="target")
        axes.set_ylim(low, high)
        panel.set_title(title, y=1)
        if is_polar:
            panel.set_xlabel(_level_label(quantity))
        else:
            _label_panel(panel, _level_label(quantity), next(iter(results), None))
    shared_legend(figure, inside=panels[-1] if len(panels) > len(groups) else None)
    return figure


def _label_panel(axes: Axes, label: str, result: Result | None) -> None:
    angle_axis(axes, result)
    place = axes.get_subplotspec()
    axes.set_ylabel(label if place and place.is_first_col() else "")


def _patterns(result: Result, quantity: str | None, count: int, **how: bool) -> Figure | None:
    if quantity is None or not has_values(getattr(result, quantity)):
        return None
    chosen = chosen_curves(result, main_curves(result))
    shown = {name: (one, STROKES[name]) for name, one in chosen.items()}
    return pattern_panels(shown, quantity, pattern_frequencies_hz(result, count), **how)


def patterns(result: Result) -> Figure | None:
    return _patterns(result, chosen_quantity([result]), 5)


rcs = partial(_patterns, quantity="rcs_dbsm", count=3, overlay=True)


def polar(result: Result) -> Figure | None:
    return _patterns(result, chosen_quantity([result]), 3, overlay=True, is_polar=True)


def angle_frequency_map(result: Result) -> Figure | None:
    quantity = chosen_quantity([result])
    if quantity is None or len(result.frequency_hz) < 2 or len(result.angle_deg) < 2:
        return None
    usual = {name: one for name, one in main_curves(result).items() if name in ("measured", "predicted")}
    shown = {
        name: (one, _as_chosen(levels))
        for name, one in chosen_curves(result, usual).items()
        if (levels := getattr(one, quantity, None)) is not None
    }
    if not shown:
        return None
    figure, panels = new_panels(len(shown))
    low, high = _limits(*(levels for _, levels in shown.values()), chosen="clim")
    for axes, (name, (curve, levels)) in zip(panels, shown.items(), strict=False):
        image, extent = curves.map_image(curve.frequency_hz, curve.angle_deg, levels)
        drawn = axes.imshow(
            np.maximum(image, low), extent=extent, origin="lower", aspect="auto", vmin=low, vmax=high
        )
        if result.target_deg is not None and option("guides"):
            axes.axvline(result.target_deg, color="black", linewidth=0.6, linestyle="--")
        axes.grid(False)
        axes.set_title(name.capitalize() if len(shown) > 1 else "")
        _label_panel(axes, "Frequency (GHz)", result)
        if axes is not panels[0]:
            axes.set(xlim=panels[0].get_xlim(), ylim=panels[0].get_ylim())
    figure.colorbar(drawn, ax=panels, label=_level_label(quantity), pad=0.02)
    return figure
