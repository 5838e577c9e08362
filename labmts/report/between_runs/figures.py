"""The figures of a comparison. A run has one colour and one dash in all of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.colors import is_color_like
from matplotlib.figure import Figure

from labmts.analysis.between_runs.results import RunComparison
from labmts.model.errors import InputError
from labmts.model.result import EFFICIENCIES, Analysis, Result
from labmts.report import curves
from labmts.report.between_runs.tables import drawn_differences, quantities_of, quantity_label
from labmts.report.curves import Stroke, has_values
from labmts.report.drawings.patterns import chosen_quantity, pattern_frequencies_hz, pattern_panels
from labmts.report.drawings.plate import REFLECTION_CAPTION, reflections
from labmts.report.style import (
    Offer,
    draw,
    draw_interval,
    frequency_axis,
    is_shown,
    new_panels,
    shared_legend,
)


def run_strokes(comparison: RunComparison) -> dict[str, Stroke]:
    strokes = [curves.nth_stroke(index) for index in range(len(comparison.runs))]
    for index, colour in enumerate(comparison.colours):
        if not is_color_like(colour):
            raise InputError(
                f"{colour!r} is not a colour: give a name such as red, or a code such as #0072B2."
            )
        strokes[index] = strokes[index]._replace(colour=colour)
    return dict(zip(comparison.runs, strokes, strict=True))


def _shown(comparison: RunComparison) -> dict[str, tuple[Analysis, Stroke]]:
    strokes = run_strokes(comparison)
    return {name: (run, strokes[name]) for name, run in comparison.runs.items() if is_shown(name)}


def _span(comparison: RunComparison) -> Result:
    """Stands for all the runs' frequencies, and the band over which they are compared."""
    ends_hz = np.unique([run.frequency_hz[[0, -1]] for run in comparison.runs.values()])
    return Result(frequency_hz=ends_hz, angle_deg=np.empty(0), band_hz=comparison.band_hz)


def _against_frequency(comparison: RunComparison, wanted: Sequence[str]) -> Figure | None:
    if not (quantities := [name for name in quantities_of(comparison) if name in wanted]):
        return None
    shown = _shown(comparison)
    figure, panels = new_panels(len(quantities))
    for axes, quantity in zip(panels, quantities, strict=False):
        for name, (run, stroke) in shown.items():
            if not has_values(values := getattr(run, quantity)):
                continue
            ghz = run.frequency_hz / 1e9
            for budget in (budget for own, budget in run.uncertainty.items() if own == quantity):
                draw_interval(axes, ghz, budget.low, budget.high, stroke.colour, alpha=0.1)
            if quantity == "beam_deg":
                ghz, values = curves.broken_at_jumps(ghz, values)
            draw(axes, ghz, values, name, stroke)
        axes.set_ylabel(quantity_label(comparison, quantity))
        if quantity in EFFICIENCIES:
            axes.set_ylim(0, max(1.05, axes.get_ylim()[1]))
        elif quantity == "beam_deg":
            axes.set_ylim(curves.beam_limits(replace(run, target_deg=None) for run, _ in shown.values()))
        frequency_axis(axes, _span(comparison))
    shared_legend(figure)
    return figure


def _differences(comparison: RunComparison) -> Figure | None:
    if not (quantities := drawn_differences(comparison)):
        return None
    shown = _shown(comparison)
    figure, panels = new_panels(len(quantities))
    for axes, quantity in zip(panels, quantities, strict=False):
        for one in comparison.differences:
            if one.quantity == quantity and one.run in shown:
                ghz, stroke = one.frequency_hz / 1e9, shown[one.run][1]
                draw(axes, ghz, one.values, one.run, stroke)
                if one.low is not None and one.high is not None:
                    draw_interval(axes, ghz, one.low, one.high, stroke.colour)
        axes.axhline(
            0, color=run_strokes(comparison)[comparison.reference].colour, label=comparison.reference
        )
        axes.set(title=quantity_label(comparison, quantity), ylabel="Difference" * (axes is panels[0]))
        frequency_axis(axes, _span(comparison))
    shared_legend(figure)
    return figure


def _patterns(
    comparison: RunComparison, quantity: str | None = None, *, is_polar: bool = False
) -> Figure | None:
    runs = list(comparison.runs.values())
    quantity = quantity or chosen_quantity(runs)
    if not (quantity and comparison.band_hz and any(has_values(getattr(run, quantity)) for run in runs)):
        return None
    coarsest = min(runs, key=lambda run: replace(run, band_hz=comparison.band_hz).in_band.sum() or np.inf)
    frequencies_hz = pattern_frequencies_hz(replace(coarsest.as_result(), band_hz=comparison.band_hz), 3)
    return pattern_panels(_shown(comparison), quantity, frequencies_hz, is_polar=is_polar)


def comparison_figures(comparison: RunComparison) -> Iterator[Offer]:
    curve = partial(_against_frequency, comparison)
    alone = "Each run's own 95% interval is shaded. Runs can differ although these overlap."
    yield Offer("efficiencies", partial(curve, EFFICIENCIES), "Efficiencies", alone)
    for name in EFFICIENCIES:
        yield Offer(name, partial(curve, [name]))
    caption = (
        f"Each run minus {comparison.reference}, with the 95% interval of the difference where it is known."
    )
    yield Offer("differences", partial(_differences, comparison), "Differences", caption)
    yield Offer(
        "peaks", partial(curve, ["peak_rcs_dbsm", "peak_level_db"]), "Peaks", "The highest of each pattern."
    )
    yield Offer("beam", partial(curve, ["beam_deg"]), "Beam angle", "The strongest lobe of each run.")
    yield Offer(
        "patterns", partial(_patterns, comparison), "Patterns", "At frequencies across the common band."
    )
    yield Offer(
        "rcs", partial(_patterns, comparison, "rcs_dbsm"), "Radar cross-section", "The RCS against angle."
    )
    yield Offer("polar", partial(_patterns, comparison, is_polar=True))
    yield Offer(
        "reflection", lambda: reflections(_shown(comparison)), "Reflection coefficient", REFLECTION_CAPTION
    )
