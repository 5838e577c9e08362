"""An object in a few lines of text, and as HTML tables."""

import dataclasses
import textwrap
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import singledispatch
from html import escape
from typing import Any

import numpy as np
from pydantic import BaseModel

from labmts.analysis.between_runs.results import RunComparison
from labmts.analysis.sets.results import AnalysisSet
from labmts.design.optimiser import Optimised
from labmts.design.tolerance import YieldReport
from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.horn import Gain, GainCalibration
from labmts.model.radiation import to_db
from labmts.model.result import Analysis, Result
from labmts.model.setup import Setup
from labmts.model.shown import Brief
from labmts.model.sweep import Run, Sweep
from labmts.report.between_runs.tables import comparison_headline, comparison_tables, difference_facts
from labmts.report.sets.tables import set_headline, set_tables
from labmts.report.tables import TextTable, gain_note, ghz_span, headline, key_figures, summary_tables

_WIDEST, _MOST_FACTS, _MOST_ROWS = 110, 10, 40


@dataclass(frozen=True)
class Summary:
    """`facts` are (label, text). A notebook shows the `tables` in their place, if there are any."""

    title: str
    facts: Sequence[tuple[str, str]] = ()
    warnings: Sequence[str] = ()
    tables: Sequence[TextTable] = ()

    def text(self) -> str:
        lines = [f"{label}: {text}" for label, text in self.facts[:_MOST_FACTS]]
        if rest := self.facts[_MOST_FACTS:]:
            lines.append(f"Also: {', '.join(label for label, _ in rest)}")
        if self.warnings:
            lines.append(f"{_counted(len(self.warnings), 'warning')}: {self.warnings[0]}")
        title, *lines = (textwrap.shorten(line, _WIDEST, placeholder=" ...") for line in (self.title, *lines))
        return "\n  ".join([title, *lines])

    def html(self) -> str:
        """Every text is escaped, so a name or a note can never become markup."""
        tables = self.tables or [TextTable("", (), tuple(self.facts), label_columns=2)]
        warnings = "".join(f"<li><b>Warning:</b> {escape(text)}</li>" for text in self.warnings)
        parts = (
            f"<p><b>{escape(self.title)}</b></p>",
            *map(_table_html, tables),
            warnings and f"<ul>{warnings}</ul>",
        )
        # The classes keep MathJax from taking what lies between two dollar signs for TeX.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table_html(table: TextTable) -> str:
    def row(tag: str, texts: Iterable[str]) -> str:
        sides = ((text, "left" if k < table.label_columns else "right") for k, text in enumerate(texts))
        cells = (f'<{tag} style="text-align:{side}">{escape(text)}</{tag}>' for text, side in sides)
        return f"<tr>{''.join(cells)}</tr>"

    head = f"<thead>{row('th', table.header)}</thead>" * bool(table.header)
    body = "".join(row("td", texts) for texts in table.rows[:_MOST_ROWS])
    more = f"{len(table.rows) - _MOST_ROWS} more rows: see to_frame(). " * (len(table.rows) > _MOST_ROWS)
    title, note = (f"<p>{escape(text)}</p>" * bool(text) for text in (table.title, more + table.note))
    return f"{title}<table>{head}<tbody>{body}</tbody></table>{note}"


def _counted(count: int, thing: str) -> str:
    return f"{count} {thing}{'s' * (count != 1)}"


def _span(values: Floats, unit: str, digits: int = 4) -> str:
    known = values[np.isfinite(values)]
    if not known.size:
        return "unknown"
    ends = dict.fromkeys(f"{end + 0.0:.{digits}g}" for end in (known.min(), known.max()))
    return " to ".join(ends) + unit


def _in_brief(value: object) -> str:
    if isinstance(value, np.ndarray):
        return f"array of {' × '.join(map(str, value.shape))}"
    if isinstance(value, Brief):
        return summary(value).title
    if isinstance(value, Mapping):
        return ", ".join(map(str, value))
    if isinstance(value, tuple | list):
        is_short = len(value) <= 4 and all(isinstance(one, str | int | float) for one in value)
        return f"[{', '.join(map(_in_brief, value))}]" if is_short else _counted(len(value), "item")
    if isinstance(value, BaseModel):
        return f"{{{_keys(value, value.model_fields_set)}}}"
    if dataclasses.is_dataclass(value):
        return type(value).__name__
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _keys(table: BaseModel, keys: Container[str]) -> str:
    return ", ".join(f"{key} = {_in_brief(value)}" for key, value in table if key in keys)


def _facts(**texts: object) -> list[tuple[str, str]]:
    return [(label.replace("_", " "), str(text)) for label, text in texts.items() if text]


@singledispatch
def summary(data: Any) -> Summary:
    """Of any dataclass or table: a line for each field that holds something."""
    held = (
        dict(data)
        if isinstance(data, BaseModel)
        else {f.name: getattr(data, f.name) for f in dataclasses.fields(data)}
    )
    warnings = held.pop("warnings", ())
    facts = [(name, _in_brief(value)) for name, value in held.items() if value is not None]
    return Summary(type(data).__name__, [fact for fact in facts if fact[1] not in ("", "[]")], warnings)


def _title(data: object, name: str, line: str) -> str:
    return f"{type(data).__name__}{f' {name!r}' * bool(name)}: {line}"


@summary.register
def _result(result: Result) -> Summary:
    facts = [(label, f"{mean} ({detail})") for label, mean, detail in key_figures(result)]
    if facts:
        facts.insert(0, ("Means over", ghz_span(result.band_hz) if result.band_hz else "all frequencies"))
    tables = summary_tables(result)
    if isinstance(result, Analysis):
        names = dict.fromkeys(text.partition(":")[0].lower() for text in result.corrections)
        facts += _facts(Corrections=", ".join(names) or "none")
        tables.append(
            TextTable("Corrections", (), tuple((text,) for text in result.corrections or ["None."]))
        )
    return Summary(_title(result, result.name, headline(result)), facts, result.warnings, tables)


@summary.register
def _set(results: AnalysisSet) -> Summary:
    beams_deg = np.array([beam.beam_deg for beam in results.beams], dtype=float)
    facts = [(f"Beams at {results.frequency_hz / 1e9:.6g} GHz", _span(beams_deg, "°", 3))]
    title = _title(results, results.name, set_headline(results))
    return Summary(title, facts, results.warnings, set_tables(results))


@summary.register
def _comparison(found: RunComparison) -> Summary:
    title = _title(found, "", comparison_headline(found))
    return Summary(title, difference_facts(found), found.warnings, comparison_tables(found))


@summary.register
def _sweep(sweep: Sweep) -> Summary:
    angle_deg, diagonal = sweep.angle_deg, 0 if sweep.diagonal is None else int(sweep.diagonal.sum())
    extent = "one trace" if angle_deg is None else _counted(len(angle_deg), "angle")
    facts = _facts(
        Frequencies=len(sweep.frequency_hz) and ghz_span(sweep.frequency_hz),
        Angles=angle_deg is not None
        and _span(angle_deg, "°", 6) + f", {diagonal} on the diagonal" * bool(diagonal),
        Peak=sweep.s21.any() and f"{to_db(np.abs(sweep.s21).max() ** 2):.1f} dB",
        Phase=not sweep.has_phase and "none",
        Conditions=sweep.conditions,
    )
    line = f"{sweep.parameter}, {extent} × {_counted(len(sweep.frequency_hz), 'point')}"
    return Summary(_title(sweep, "", line), facts, sweep.warnings)


@summary.register
def _run(run: Run) -> Summary:
    sweep = summary(run.sweep)
    facts = _facts(
        Scene=run.scene,
        Unfinished=run.missing_deg and f"lacks {_counted(len(run.missing_deg), 'angle')}",
        Saved_analyses=len(run.saved),
        File=run.path,
    )
    title = _title(run, run.setup.sample.name, sweep.title.partition(": ")[2])
    facts = [*sweep.facts, *facts]
    table = TextTable("", (), tuple({**run.provenance, **dict(facts)}.items()), label_columns=2)
    return Summary(title, facts, sweep.warnings, [table])


@summary.register
def _gain(gain: Gain) -> Summary:
    facts = _facts(
        Frequencies=f"{len(gain.frequency_hz)}, {ghz_span(gain.frequency_hz)}",
        Other_horn=gain.other_gain_dbi is not None and _span(gain.other_gain_dbi, " dBi"),
        Source=gain.source,
    )
    return Summary(_title(gain, "", _span(gain.gain_dbi, " dBi")), facts, gain.warnings)


@summary.register
def _calibration(calibration: GainCalibration) -> Summary:
    own = summary(calibration.gain)
    against = gain_note(replace(calibration, gain=replace(calibration.gain, source="")))
    title = _title(calibration, "", own.title.partition(": ")[2])
    return replace(own, title=title, facts=[*own.facts, *_facts(Check=against)])


@summary.register
def _design(design: Design) -> Summary:
    board, goal, strips = design.board, design.goal, design.strips
    reactance_ohm = strips.reactance_ohm and _span(np.array(strips.reactance_ohm), " ohms")
    facts = _facts(
        Board=f"{board.length_mm:.5g} × {board.width_mm:.5g} × {board.thickness_mm:.4g} mm, "
        f"permittivity {board.permittivity:g}, loss tangent {board.loss_tangent:g}",
        Strips=f"{strips.count}, {strips.width_mm:g} mm wide, with the {design.cell.model} cell",
        Reactances=strips.count and (reactance_ohm or "not designed yet"),
        Fabrication=_keys(design.fabrication, design.fabrication.model_fields_set),
    )
    line = f"from {goal.tx_deg:g}° to {goal.target_deg:g}°, over {ghz_span(goal.band_hz)}"
    return Summary(_title(design, "", line), facts, design.warnings)


@summary.register
def _optimised(found: Optimised) -> Summary:
    predicted = summary(found.prediction)
    search = f"{found.evaluations:,} evaluations in {found.elapsed_s:.0f} s" + ", stopped" * found.stopped
    facts = [*predicted.facts, ("Search", search)]
    return replace(predicted, title=f"Optimised {summary(found.design).title}", facts=facts)


@summary.register
def _yield(report: YieldReport) -> Summary:
    facts = [
        (
            f"Worst {name} efficiency",
            f"{spread.nominal:.3f} as designed, {spread.median:.3f} at the median, "
            f"{spread.percentile(5):.3f} for the 5% board",
        )
        for name, spread in (("illumination", report.illumination), ("total", report.total))
    ]
    line = f"{_counted(len(report.total.trials), 'board')} with {report.scatter_percent:g}% scatter"
    advice = [("Advice", text) for text in (report.advice.sentences if report.advice else ())]
    return Summary(_title(report, "", line), facts + advice, report.warnings)


@summary.register
def _setup(setup: Setup) -> Summary:
    """Only the keys that differ from their defaults."""
    tables = setup.model_dump(exclude_defaults=True, exclude={"version"})
    facts = [(f"[{name}]", _keys(getattr(setup, name), keys)) for name, keys in tables.items()]
    return Summary("Setup" + ": every key at its default" * (not facts), facts)


@summary.register
def _diagnosis(diagnosis: Diagnosis) -> Summary:
    from labmts.report.diagnosis import causes_table

    misfit = diagnosis.misfit
    facts = [
        (
            cause.label,
            f"{cause.text(cause.value)} ({cause.text(cause.low, unit=False)} to {cause.text(cause.high)})",
        )
        for cause in diagnosis.causes.values()
        if cause.stands_out
    ]
    facts += _facts(
        Suspect_strips=", ".join(f"{one.strip} ({one.kind})" for one in diagnosis.suspects) or "none",
        Misfit=f"{misfit.designed:.1%} as designed, {misfit.fitted:.1%} as fitted",
    )
    findings = TextTable("", (), tuple((text,) for text in diagnosis.findings))
    tables = [table for table in (findings, causes_table(diagnosis)) if table]
    return Summary(_title(diagnosis, "", diagnosis.verdict), facts, diagnosis.warnings, tables)
