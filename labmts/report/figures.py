"""The figures. Each function gives None when the result holds nothing for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labmts.model.result import EFFICIENCIES, Analysis, Efficiency, Result
from labmts.report import curves
from labmts.report.curves import BLUE, PALETTE, STROKES, Stroke, has_values, main_curves
from labmts.report.drawings.currents import board_currents
from labmts.report.drawings.patterns import angle_frequency_map, chosen_curves, patterns, polar, rcs
from labmts.report.drawings.plate import REFLECTION_CAPTION, over_plate, reflection
from labmts.report.drawings.width import across_the_plane, power_split
from labmts.report.style import draw, draw_interval, frequency_axis, new_panels, option, shared_legend
from labmts.report.tables import LABELS, label_of, source_label


def _against_frequency(axes: Axes, shown: Mapping[str, Result], quantity: str) -> None:
    for name, result in shown.items():
        if (values := getattr(result, quantity, None)) is not None and has_values(values):
            ghz = result.frequency_hz / 1e9
            if quantity == "beam_deg":
                ghz, values = curves.broken_at_jumps(ghz, values)
            draw(axes, ghz, values, name, STROKES[name])
            axes.set_ylabel(label_of(result, quantity))


def _efficiencies(result: Result, shown: Mapping[str, Result], wanted: Sequence[Efficiency]) -> Figure | None:
    names = [name for name in wanted if has_values(getattr(result, name))]
    if not names:
        return None
    shown = chosen_curves(result, shown)
    figure, panels = new_panels(len(names))
    for axes, name in zip(panels, names, strict=False):
        _against_frequency(axes, shown, name)
        if isinstance(result, Analysis) and (budget := result.uncertainty.get(name)) and "measured" in shown:
            draw_interval(axes, result.frequency_hz / 1e9, budget.low, budget.high, BLUE, "95% interval")
        frequency_axis(axes, result)
        axes.set_ylim(0, max(1.05, axes.get_ylim()[1]))
    shared_legend(figure)
    return figure


def efficiencies(result: Result, wanted: Sequence[Efficiency] = EFFICIENCIES) -> Figure | None:
    return _efficiencies(result, curves.efficiency_curves(result), wanted)


def corrections(result: Result) -> Figure | None:
    if not isinstance(result, Analysis) or result.uncorrected is None:
        return None
    shown = {"measured": result, "before corrections": result.uncorrected}
    if result.predicted_in_chamber:
        shown["predicted in chamber"] = result.predicted_in_chamber
    return _efficiencies(result, shown, EFFICIENCIES)


def peaks(result: Result) -> Figure | None:
    """What a sample that turns has in place of efficiencies."""
    if result.separation_deg is None:
        return None
    figure, (axes,) = new_panels(1)
    _against_frequency(
        axes,
        chosen_curves(result, main_curves(result)),
        "peak_level_db" if result.rcs_dbsm is None else "peak_rcs_dbsm",
    )
    frequency_axis(axes, result)
    shared_legend(figure)
    return figure


def beam(result: Result) -> Figure | None:
    if not has_values(result.beam_deg):
        return None
    figure, (axes,) = new_panels(1)
    shown = chosen_curves(result, main_curves(result))
    _against_frequency(axes, shown, "beam_deg")
    periodic = result.periodic_beam_deg
    if periodic is not None and result.target_deg is not None:
        draw(axes, result.frequency_hz / 1e9, periodic, "periodic surface", STROKES["periodic surface"])
        if option("guides"):
            axes.axhline(result.target_deg, color="black", linewidth=0.6, label="target")
    axes.set_ylim(curves.beam_limits(shown.values()))
    frequency_axis(axes, result)
    shared_legend(figure)
    return figure


def differences(result: Result) -> Figure | None:
    if not isinstance(result, Analysis) or result.comparison is None:
        return None
    found = result.comparison.difference
    names = [name for name in EFFICIENCIES if has_values(found.get(name))]
    if not names:
        return None
    figure, (axes,) = new_panels(1)
    strokes = (Stroke(BLUE, "-"), Stroke(curves.VERMILION, "--"), Stroke(curves.GREEN, "-."))
    for name, stroke in zip(names, strokes, strict=False):
        draw(axes, result.frequency_hz / 1e9, found[name], name.removesuffix("_efficiency"), stroke)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_ylabel("Efficiency, measured − predicted")
    frequency_axis(axes, result)
    shared_legend(figure)
    return figure


def horn_gain(result: Result) -> Figure | None:
    if not isinstance(result, Analysis):
        return None
    found = curves.gain_curves(result.gain, result.plate_gain)
    if not found:
        return None
    figure, (axes,) = new_panels(1)
    for label, frequency_hz, gain_dbi, stroke in found:
        draw(axes, frequency_hz / 1e9, gain_dbi, label, stroke)
    axes.set_ylabel("Realised gain (dBi)")
    frequency_axis(axes, result)
    shared_legend(figure)
    return figure


def time_response(result: Result) -> Figure | None:
    if not isinstance(result, Analysis) or (response := result.time_response) is None:
        return None
    figure, (axes,) = new_panels(1)
    if response.gated_db is None:
        draw(axes, response.time_ns, response.level_db, "as recorded", STROKES["measured"])
    else:
        draw(axes, response.time_ns, response.level_db, "as recorded", STROKES["before corrections"])
        draw(axes, response.time_ns, response.gated_db, "corrected", STROKES["measured"])
    if result.gate_ns:
        label = f"gate, {result.gate_ns[0]:.1f} to {result.gate_ns[1]:.1f} ns"
        axes.axvspan(*result.gate_ns, color=curves.GREEN, alpha=0.18, linewidth=0, label=label)
    top = curves.level_limits(response.level_db)[1]
    axes.set(xlabel="Delay (ns)", ylabel="Level (dB)", ylim=(top - 80, top))
    axes.set_xlim(*curves.delay_limits(response, result.gate_ns))
    shared_legend(figure)
    return figure


def uncertainty(result: Result) -> Figure | None:
    if not isinstance(result, Analysis) or not result.uncertainty:
        return None
    figure, panels = new_panels(len(result.uncertainty))
    sources = dict.fromkeys(name for budget in result.uncertainty.values() for name in budget.contributions)
    strokes = dict(zip(sources, map(Stroke, cycle(PALETTE), cycle(curves.DASHES)), strict=False))
    for axes, (name, budget) in zip(panels, result.uncertainty.items(), strict=False):
        for source, values in budget.contributions.items():
            draw(axes, result.frequency_hz / 1e9, values, source_label(source).lower(), strokes[source])
        axes.set(ylabel="Standard uncertainty" if axes is panels[0] else "", title=LABELS[name])
        axes.set_ylim(bottom=0)
        frequency_axis(axes, result)
    shared_legend(figure)
    return figure


@dataclass(frozen=True)
class FigureKind:
    """`name` is the file's. A figure without a caption is exported but left out of the report."""

    name: str
    draw: Callable[[Result], Figure | None]
    title: str = ""
    caption: str = ""


FIGURES = (
    FigureKind("efficiencies", efficiencies, "Efficiencies", "Frequencies outside the band are shaded."),
    *(FigureKind(name, partial(efficiencies, wanted=(name,))) for name in EFFICIENCIES),
    FigureKind("peaks", peaks, "Peak of the echo", "The strongest of the angles, at each frequency."),
    FigureKind("beam", beam, "Beam angle", "The strongest lobe, on a scale that suits the band."),
    FigureKind("differences", differences, "Against the prediction", "Positive where the board does better."),
    FigureKind("patterns", patterns, "Patterns", "The scattered pattern at frequencies across the band."),
    FigureKind("over_plate", over_plate, "Ratio to the metal plate", "0 dB is the plate's specular echo."),
    FigureKind("reflection", reflection, "Reflection coefficient", REFLECTION_CAPTION),
    FigureKind("rcs", rcs, "Radar cross-section", "The RCS against angle."),
    FigureKind("polar", polar),
    FigureKind(
        "currents",
        board_currents,
        "Currents on the board",
        "Predicted for the design, under a plane wave of 1 V/m. Below, each strip's mean current.",
    ),
    FigureKind(
        "power",
        power_split,
        "Where the power goes",
        "Predicted shares of the power that meets the board. Diffraction at its edges keeps their sum a few "
        "per cent from 1.",
    ),
    FigureKind(
        "across",
        across_the_plane,
        "Across the plane of the sweep",
        "The predicted pattern above and below the target, which a sweep does not see.",
    ),
    FigureKind("map", angle_frequency_map, "Angle-frequency map", "Any white strip was not measured."),
    FigureKind(
        "corrections",
        corrections,
        "Before and after corrections",
        "Without corrections, the result includes the chamber's echoes and the effect of its finite ranges. "
        "A prediction in the chamber includes the ranges alone.",
    ),
    FigureKind("time_response", time_response, "Time response", "The strongest angle at each delay."),
    FigureKind("gain", horn_gain, "Horn gain", "The gain that turns S21 into a cross-section."),
    FigureKind("uncertainty", uncertainty, "Sources of uncertainty", "One sigma from each source."),
)
