"""The figures of a set: its patterns by state, state against angle, pointing, and the gates."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from labmts.analysis.coverage import from_the_normal
from labmts.analysis.sets.results import AnalysisSet, Case
from labmts.model.result import TimeResponse
from labmts.model.sets.cases import geometry_of
from labmts.report import curves
from labmts.report.curves import STROKES, Stroke, nth_stroke
from labmts.report.drawings.plate import REFLECTION_CAPTION, reflections
from labmts.report.sets.curves import (
    LEVEL_LABEL,
    angle_span,
    grouped,
    label_of,
    pattern_of,
    series_of,
    state_image,
)
from labmts.report.style import (
    COLUMN_IN,
    PAGE_IN,
    Offer,
    angle_axis,
    angle_label,
    columns_that_fit,
    draw,
    is_shown,
    new_figure,
    option,
    shared_legend,
)

_MOST_OVERLAID, _MOST_ROWS_IN_ONE_MAP, _MOST_TICKS = 10, 16, 32
_Groups = Mapping[str, Sequence[Case]]


def _pages(groups: _Groups, most: int) -> Iterator[tuple[str, _Groups]]:
    """Even shares of the panels, each with an ending for its file's name."""
    items = list(groups.items())
    count = math.ceil(len(items) / most)
    size = math.ceil(len(items) / max(count, 1))
    for page in range(count):
        yield f"_{page + 1}" * (count > 1), dict(items[page * size : (page + 1) * size])


def _grid(titles: Sequence[str], columns: int, row_in: float) -> tuple[Figure, list[Axes]]:
    columns = columns_that_fit(min(columns, len(titles)), 1.6)
    rows = math.ceil(len(titles) / columns)
    figure = new_figure(PAGE_IN, rows * row_in + 0.8)
    panels = list(figure.subplots(rows, columns, squeeze=False).flat)
    for index, axes in enumerate(panels):
        if index >= len(titles):
            axes.remove()
            continue
        axes.set_title(titles[index], pad=5)
        axes.tick_params(labelbottom=index + columns >= len(titles), labelleft=index % columns == 0)
    return figure, panels[: len(titles)]


def _label_axes(results: AnalysisSet, figure: Figure, panels: Sequence[Axes], y_label: str) -> None:
    for axes in panels:
        angle_axis(axes)
        axes.set_xlabel("")
    in_front = from_the_normal(np.array(angle_span(results.cases)))
    turned = results.cases[0].analysis.separation_deg is not None
    figure.supxlabel(
        angle_label(results.cases[0].analysis) if in_front or turned else "Angle (°)", fontsize="medium"
    )
    figure.supylabel(y_label, fontsize="medium")


def _patterns(results: AnalysisSet, groups: _Groups, curve_names: Sequence[str], *, small: bool) -> Figure:
    """A panel for each group. A curve has the same colour in every panel, and all share their scales."""
    counts = Counter(label_of(case, curve_names) for cases in groups.values() for case in cases)
    labels, thin = [label for label, _ in counts.most_common()], small and max(map(len, groups.values())) > 4
    frequency_hz = results.frequency_hz
    limits = curves.level_limits(*(pattern_of(case, frequency_hz)[1] for case in results.cases))
    columns = 2 if not small else 3 if len(groups) <= 9 else 4
    figure, panels = _grid(list(groups), columns, 1.35 if small else 2.2)
    for axes, cases in zip(panels, groups.values(), strict=True):
        for case in cases:
            label = label_of(case, curve_names)
            stroke = nth_stroke(labels.index(label))
            stroke = Stroke(stroke.colour, "-", faint=True) if thin else stroke
            named = label if len(labels) <= 2 * _MOST_OVERLAID else ""
            if label and not is_shown(label):
                continue
            draw(axes, *curves.broken_at_gaps(*pattern_of(case, frequency_hz)), named, stroke)
            if (target_deg := case.analysis.target_deg) is not None and option("guides"):
                axes.plot(target_deg, limits[1], "v", color=stroke.colour, markersize=4, clip_on=False)
        axes.set(xlim=angle_span(results.cases), ylim=limits)
    _label_axes(results, figure, panels, LEVEL_LABEL)
    shared_legend(figure)
    return figure


def _maps(results: AnalysisSet, groups: _Groups, row_names: Sequence[str]) -> Figure:
    frequency_hz, most = results.frequency_hz, max(map(len, groups.values()))
    low, high = curves.level_limits(*(pattern_of(case, frequency_hz)[1] for case in results.cases))
    row_in = float(np.clip(most * (0.2 if len(groups) == 1 else 0.08), 1.4, 5.0))
    figure, panels = _grid(list(groups), 2 if len(groups) < 5 else 3, row_in)
    for axes, cases in zip(panels, groups.values(), strict=True):
        image, span_deg = state_image(cases, frequency_hz)
        drawn = axes.imshow(
            np.maximum(image, low),
            extent=(*span_deg, len(cases) - 0.5, -0.5),
            aspect="auto",
            interpolation="nearest",
            vmin=low,
            vmax=high,
        )
        targets = np.array([case.analysis.target_deg for case in cases], dtype=float)
        axes.plot(targets, range(len(cases)), "o", color="white", markeredgecolor="black", markersize=3.5)
        rows = range(0, len(cases), math.ceil(len(cases) / min(_MOST_TICKS, row_in / 0.16)))
        texts = [", ".join(case.conditions.get(name, "") for name in row_names) for case in cases]
        axes.set_yticks(rows, [texts[row] for row in rows])
        axes.tick_params(labelleft=True)
        axes.set_xlim(span_deg if len(groups) == 1 else angle_span(results.cases))
        axes.grid(False)
    _label_axes(results, figure, panels, ", ".join(row_names))
    figure.colorbar(drawn, ax=panels, label=LEVEL_LABEL, pad=0.02, aspect=8 * figure.get_figheight())
    return figure


def _pointing(results: AnalysisSet, series_names: Sequence[str]) -> Figure | None:
    points: dict[str, list[tuple[float, float]]] = {}
    for case, beam in zip(results.cases, results.beams, strict=True):
        if beam.target_deg is not None and beam.beam_deg is not None:
            points.setdefault(label_of(case, series_names), []).append((beam.target_deg, beam.beam_deg))
    if len({target_deg for found in points.values() for target_deg, _ in found}) < 2:
        return None
    figure = new_figure(COLUMN_IN, 3.2)
    axes = figure.subplots()
    for index, (label, found) in enumerate(points.items()):
        if label and not is_shown(label):
            continue
        named = label if len(points) <= _MOST_OVERLAID else ""
        marker, colour = "os^Dv"[index % 5], nth_stroke(index).colour
        axes.plot(
            *zip(*found, strict=True), marker, color=colour, label=named, fillstyle="none", markersize=5
        )
    axes.margins(0.08)
    centre_deg = float(np.mean(axes.get_xlim()))
    axes.axline((centre_deg, centre_deg), slope=1, color="black", linewidth=0.6)
    axes.set(xlabel="Target (°)", ylabel="Beam angle (°)")
    shared_legend(figure)
    return figure


def _strongest(responses: Sequence[TimeResponse]) -> TimeResponse:
    """On the first's delays. Each response is one period, from a start of its own."""
    time_ns = responses[0].time_ns
    period_ns = len(time_ns) * (time_ns[1] - time_ns[0])
    found = [
        [
            np.interp(time_ns, one.time_ns, level, period=period_ns)
            for one in responses
            if (level := getattr(one, name)) is not None
        ]
        for name in ("level_db", "gated_db")
    ]
    return TimeResponse(time_ns, np.max(found[0], axis=0), np.max(found[1], axis=0) if found[1] else None)


def _time_responses(groups: _Groups) -> Figure:
    figure, panels = _grid(list(groups), 2, 1.9)
    for axes, cases in zip(panels, groups.values(), strict=True):
        response = _strongest([case.analysis.time_response for case in cases if case.analysis.time_response])
        gated = response.gated_db is not None
        draw(
            axes,
            response.time_ns,
            response.level_db,
            "as recorded",
            Stroke(curves.GREY, "-") if gated else STROKES["measured"],
        )
        if response.gated_db is not None:
            draw(axes, response.time_ns, response.gated_db, "corrected", STROKES["measured"])
        gates = sorted({case.analysis.gate_ns for case in cases if case.analysis.gate_ns})
        for gate_ns in gates:
            axes.axvspan(*gate_ns, color=curves.GREEN, alpha=0.18, linewidth=0, label="gate")
        top = curves.level_limits(response.level_db)[1]
        axes.set(xlim=curves.delay_limits(response, gates[0] if gates else None), ylim=(top - 80, top))
        axes.tick_params(labelbottom=True, labelleft=True)
    figure.supxlabel("Delay (ns)", fontsize="medium")
    figure.supylabel("Level (dB)", fontsize="medium")
    shared_legend(figure)
    return figure


def set_figures(results: AnalysisSet) -> Iterator[Offer]:
    """Many panels go on several pages."""
    others, along = series_of(results)
    series = {label: cases for label, cases in grouped(results, others).items() if len(cases) > 1}
    at = f"At {results.frequency_hz / 1e9:.6g} GHz, after the corrections."
    has_targets = any(case.analysis.target_deg is not None for case in results.cases)
    aimed = at + " A triangle marks each target." * has_targets
    overlaid = {label: cases for label, cases in series.items() if len(cases) <= _MOST_OVERLAID}
    for page, groups in _pages(overlaid, 8):
        together = partial(_patterns, results, groups, [along], small=False)
        yield Offer(f"set_patterns{page}", together, "Patterns together", aimed)

    in_one = len(results.cases) <= _MOST_ROWS_IN_ONE_MAP or not series
    caption = f"{at} White was not measured." + " A dot marks each target." * has_targets
    for page, groups in _pages({"": results.cases} if in_one else grouped(results, others), 9):
        maps = partial(_maps, results, groups, [*others, along] if in_one else [along])
        yield Offer(f"state_map{page}", maps, f"Map of {along or 'level'} against angle", caption)

    states = grouped(results, [along])
    place = {f"{along} {text}": index for index, text in enumerate(results.values.get(along, ()))}
    for page, groups in _pages(dict(sorted(states.items(), key=lambda item: place.get(item[0], -1))), 32):
        apart = partial(_patterns, results, groups, others, small=True)
        yield Offer(f"state_patterns{page}", apart, f"Patterns by {along or 'case'}", aimed)

    pointing = partial(_pointing, results, others)
    yield Offer("pointing", pointing, "Pointing", "A beam on the line meets its target.")
    plated = {label_of(case, [*others, along]): [case] for case in results.cases if case.analysis.plate_ratio}
    for page, groups in _pages(plated, _MOST_OVERLAID):
        shown = {label: (cases[0].analysis, nth_stroke(k)) for k, (label, cases) in enumerate(groups.items())}
        yield Offer(
            f"reflection{page}", partial(reflections, shown), "Reflection coefficient", REFLECTION_CAPTION
        )
    geometries = grouped(results, list(geometry_of(dict.fromkeys(results.values, ""))))
    timed = {
        label: cases for label, cases in geometries.items() if any(c.analysis.time_response for c in cases)
    }
    for page, groups in _pages(timed, 8):
        caption = "The strongest angle and case at each delay, for each place of the horns."
        yield Offer(f"time_response{page}", partial(_time_responses, groups), "Time response", caption)
