"""A diagnosis as a table and as figures, for the terminal, the report and the window."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from labmts.model.arrays import Floats
from labmts.model.findings.diagnosis import Diagnosis
from labmts.report.curves import BLUE, DYNAMIC_RANGE_DB, GREEN, GREY, ORANGE, PURPLE, VERMILION, Stroke
from labmts.report.style import PAGE_IN, draw, new_figure, shared_legend
from labmts.report.tables import TextTable

STRIP_STROKES = {
    "sound": Stroke(GREY, "-", faint=True),
    "a break would not show": Stroke(GREY, ":", faint=True),
    "broken": Stroke(VERMILION, "--"),
    "shorted": Stroke(BLUE, "-"),
    "detuned": Stroke(PURPLE, "-."),
    "could be instead": Stroke(ORANGE, ":"),
}
PATTERN_STROKES = (Stroke(BLUE, "-"), Stroke(VERMILION, ":"), Stroke(GREEN, "--"))


def causes_table(diagnosis: Diagnosis) -> TextTable | None:
    if not diagnosis.causes:
        return None
    rows = tuple(
        (
            cause.label + " *" * cause.stands_out,
            cause.text(cause.value),
            f"{cause.text(cause.low, unit=False)} to {cause.text(cause.high, unit=False)}",
            f"{cause.expected:g}",
            f"{cause.effect:.1%}",
        )
        for cause in diagnosis.causes.values()
    )
    note = "* Differs from the design. The effect is the rms change that the difference makes in the sweep."
    return TextTable("Fitted causes", ("", "Fitted", "95% interval", "Design", "Effect"), rows, note=note)


def strips_by_state(diagnosis: Diagnosis) -> dict[str, list[int]]:
    """The strips' numbers under each of `STRIP_STROKES` that has any."""
    states = dict.fromkeys(range(1, len(diagnosis.strip_y_mm) + 1), "sound")
    states |= dict.fromkeys(diagnosis.unseen_strips, "a break would not show")
    states |= {strip: "could be instead" for one in diagnosis.suspects for strip in one.or_strips}
    states |= {one.strip: one.kind for one in diagnosis.suspects}
    found = {name: [strip for strip, state in states.items() if state == name] for name in STRIP_STROKES}
    return {name: strips for name, strips in found.items() if strips}


def strips_in_a_line(diagnosis: Diagnosis) -> str:
    """The board in one line of text."""
    signs = {"broken": "B", "shorted": "S", "detuned": "D", "could be instead": "?"}
    states = strips_by_state(diagnosis)
    marks = {strip: signs.get(name, "|") for name, strips in states.items() for strip in strips}
    key = ", ".join(f"{sign} {name}" for name, sign in signs.items() if name in states)
    return f"1 {''.join(marks[strip] for strip in sorted(marks))} {len(marks)}\n{key}"


def patterns_db(diagnosis: Diagnosis, row: int) -> dict[str, Floats]:
    """At one of the fitted frequencies, below the measured peak."""
    fitted = "as fitted" if diagnosis.causes else "best fit"
    levels = {
        "measured": diagnosis.measured_db,
        "as designed": diagnosis.designed_db,
        fitted: diagnosis.fitted_db,
    }
    return {name: level_db[row] - diagnosis.measured_db[row].max() for name, level_db in levels.items()}


def board_figure(diagnosis: Diagnosis) -> Figure:
    board, y_mm = diagnosis.design.board, diagnosis.strip_y_mm
    figure = new_figure(PAGE_IN, 4.0)
    plan, errors = figure.subplots(2, 1, sharex=True, height_ratios=(2, 1))
    half_y, half_x = board.length_mm / 2, board.width_mm / 2
    plan.add_patch(
        Rectangle((-half_y, -half_x), 2 * half_y, 2 * half_x, facecolor="#f4efe2", edgecolor="black", lw=0.6)
    )
    for name, strips in strips_by_state(diagnosis).items():
        stroke = STRIP_STROKES[name]
        style = {
            "colors": stroke.colour,
            "linestyles": stroke.dash,
            "linewidth": 0.8 if stroke.faint else 2.0,
        }
        plan.vlines(y_mm[np.array(strips) - 1], -half_x, half_x, label=name, **style)
    for turn, suspect in enumerate(diagnosis.suspects):
        place, colour = (y_mm[suspect.strip - 1], half_x), STRIP_STROKES[suspect.kind].colour
        rise = (0, 2 + 8 * (turn % 2))
        plan.annotate(
            str(suspect.strip),
            place,
            rise,
            textcoords="offset points",
            ha="center",
            color=colour,
            weight="bold",
        )
    plan.set(xlim=(-1.02 * half_y, 1.02 * half_y), ylim=(-1.05 * half_x, 1.3 * half_x), ylabel="x (mm)")
    plan.grid(visible=False)
    plan.spines[["top", "right"]].set_visible(False)
    assert diagnosis.strip_ratio is not None
    sound = np.delete(np.arange(len(y_mm)), np.array(diagnosis.suspect_strips, dtype=int) - 1)
    percent = 100 * (diagnosis.strip_ratio[sound] - 1)
    errors.bar(y_mm[sound], percent, 1.2 * half_y / len(y_mm), color=GREY)
    reach = max(3.0, 1.1 * np.abs(percent).max(initial=0))
    ends = f"strip 1 on the left, strip {len(y_mm)} on the right"
    errors.set(ylim=(-reach, reach), xlabel=f"y in the layout (mm): {ends}", ylabel="Own error (%)")
    shared_legend(figure)
    return figure


def fit_figure(diagnosis: Diagnosis) -> Figure:
    rows = np.unique(np.linspace(0, len(diagnosis.frequency_hz) - 1, 3).round().astype(int))
    figure = new_figure(PAGE_IN, 2.7)
    panels = figure.subplots(1, len(rows), sharey=True, squeeze=False)[0]
    for axes, row in zip(panels, rows, strict=True):
        for (name, level_db), stroke in zip(
            patterns_db(diagnosis, row).items(), PATTERN_STROKES, strict=True
        ):
            draw(axes, diagnosis.angle_deg, level_db, name, stroke)
        axes.set(
            title=f"{diagnosis.frequency_hz[row] / 1e9:.4g} GHz",
            xlabel="Angle (°)",
            ylim=(-DYNAMIC_RANGE_DB, 3),
        )
    panels[0].set_ylabel("Level (dB)")
    shared_legend(figure)
    return figure


def diagnosis_figures(diagnosis: Diagnosis) -> Iterator[tuple[str, str, str, Figure]]:
    """Each with its name, title and caption. Call it inside `paper_style`."""
    if diagnosis.causes:
        caption = (
            "Above, the strips of the layout. Below, each sound strip's error in reactance, beyond "
            "what all share."
        )
        yield "suspect_strips", "Strips", caption, board_figure(diagnosis)
    caption = (
        "The fit is scaled to the measured sweep at each frequency, and the design by the same factor. The "
        "diagonal pass is drawn as at the main ranges."
    )
    yield "fit", "Measured, designed and fitted", caption, fit_figure(diagnosis)
