"""The files of an export, each as a function that writes it. Cases share a table, in tidy form."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import quote

from labmts.analysis.between_runs.results import RunComparison
from labmts.analysis.radar import horn_positions
from labmts.analysis.scenes import states_scene
from labmts.analysis.sets.digest import digest
from labmts.analysis.sets.results import AnalysisSet
from labmts.formats.export import tables
from labmts.formats.export.arrays import mat_variables, touchstone_names, write_mat, write_touchstone
from labmts.formats.export.comparison import comparison_data
from labmts.formats.export.document import DOCUMENT_VERSION, set_document
from labmts.formats.export.sets import beam_table, tidy
from labmts.formats.export.tables import DataTable
from labmts.formats.sweeps.export_notes import ExportNotes
from labmts.model.errors import InputError
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.result import Analysis, Result
from labmts.model.sets.cases import case_setup
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.sweep import Run, Sweep
from labmts.report.between_runs.tables import comparison_tables
from labmts.report.latex import latex_tables
from labmts.report.sets.tables import set_tables
from labmts.report.tables import all_tables

if TYPE_CHECKING:
    from labmts.report.pictures import Figures

FIGURE_FORMATS = ("pdf", "svg", "png")
_ON_READING = ("Range correction", "Finite width")
"""These corrections change how a sweep is read, and leave the sweep as it is."""
Reported = Result | AnalysisSet | Diagnosis | RunComparison
Writers = dict[str, Callable[[Path], object]]


def page_bytes(result: Reported, figures: "Figures | None" = None) -> bytes:
    from labmts.report.page import render_report

    return render_report(result, figures).encode(errors="replace")


def by_case(result: Result | AnalysisSet | None) -> dict[Conditions, Result]:
    if isinstance(result, AnalysisSet):
        return {case.conditions: case.analysis for case in result.cases}
    recipe = result.recipe if isinstance(result, Analysis) else None
    return {recipe.conditions if recipe else NO_CONDITIONS: result} if result else {}


def _notes_of(run: Run) -> ExportNotes:
    unfinished = f"The run is unfinished: {len(run.missing_deg)} planned angles are missing."
    warnings = (*run.sweep.warnings, *[unfinished] * bool(run.missing_deg))
    geometry = case_setup(run.setup, run.sweep.conditions, run.angle_map).setup.geometry
    notes = ExportNotes(run.scene if states_scene(run) else None, geometry, warnings)
    if run.sweep.conditions:
        return replace(notes, conditions=run.sweep.conditions, angle_map=run.angle_map)
    return notes


def _tables_of(result: Result, *, patterns: bool) -> dict[str, DataTable]:
    found: dict[str, DataTable | None] = {
        "summary": tables.summary_table(result),
        "notes": tables.notes_table(result),
        "efficiencies": tables.efficiency_table(result),
        "uncertainty": tables.budget_table(result) if isinstance(result, Analysis) else None,
    }
    for prefix, other in tables.compared_results(result).items():
        if not tables.shares_frequencies(result, other):
            found[f"{prefix}efficiencies"] = tables.efficiency_table(other)
        if patterns:
            found[f"{prefix}patterns"] = tables.pattern_table(other)
    return {name: table for name, table in found.items() if table is not None}


def _folder_of(conditions: Mapping[str, str]) -> str:
    """Such as state_4/tx_120/. A character that a file system might refuse is written as in a URL."""
    names = (quote(f"{name}_{text}", safe="+") for name, text in conditions.items())
    return "".join(name.removesuffix(".") + "%2E" * name.endswith(".") + "/" for name in names)


def _touchstone(within: str, cases: Sequence[tuple[Sweep, ExportNotes]]) -> Writers:
    folders = [_folder_of(sweep.conditions) * (len(cases) > 1) for sweep, _ in cases]
    if len({folder.lower() for folder in folders}) < len(folders):
        raise InputError(
            "Two cases differ only in letter case, and so would their folders: export one with --select."
        )
    return {
        f"{within}/{folder}{file}": partial(write_touchstone, sweep, notes, index)
        for (sweep, notes), folder in zip(cases, folders, strict=True)
        for index, file in enumerate(touchstone_names(sweep))
    }


def _as_corrected(result: Result, notes: ExportNotes) -> tuple[Sweep, ExportNotes]:
    """At the ranges where it was measured, so that analysing it again, uncorrected, gives the same result."""
    if not (
        isinstance(result, Analysis) and (sweep := result.corrected) and result.setup and sweep.has_phase
    ):
        raise InputError("A corrected sweep needs a measurement with phase, and there is none here.")
    made = tuple(text for text in result.corrections if not text.startswith(_ON_READING))
    if geometry := result.setup.geometry:
        horns, _ = horn_positions(sweep, result.angle_deg, geometry, result.setup.horn)
        sweep = replace(sweep, s21=sweep.s21 / horns.to_main_ranges())
        geometry = geometry.model_copy(update={"lean_deg": 0.0})
    return sweep, replace(notes, geometry=geometry, warnings=result.warnings, corrections=made)


@dataclass(frozen=True, eq=False)
class ExportFiles:
    """`subject` is what the user gave. `result` is the same, or its analysis, or None for a comparison."""

    runs: tuple[Run, ...]
    result: Result | AnalysisSet | None
    subject: Reported | None = None
    figures: "Figures | None" = None

    @cached_property
    def notes(self) -> ExportNotes:
        """Those of the table of sweeps, whose columns hold the conditions."""
        each = {Conditions(run.sweep.conditions): _notes_of(run) for run in self.runs}
        notes = replace(next(iter(each.values()), ExportNotes()), conditions=NO_CONDITIONS)
        if len(each) < 2:
            return notes
        warnings = digest({case: one.warnings for case, one in each.items()})
        return replace(notes, geometry=self.runs[0].setup.geometry, warnings=warnings)

    def in_folder(self, name: str) -> Writers:
        """By their paths within the folder."""
        if name == "csv":
            found = {"sweep": self._sweep_table()} if self.runs else {}
            found |= self._result_tables(patterns=True)
            return {f"{stem}.csv": partial(tables.write_csv, table) for stem, table in found.items()}
        if name == "touchstone":
            return _touchstone(name, [(run.sweep, _notes_of(run)) for run in self.runs])
        if name == "corrected":
            return _touchstone(name, self._corrected())
        if name == "latex":
            return {"summary.tex": self.single(name)}
        if name in FIGURE_FORMATS and self.figures:
            pictures = self.figures.files(name)
            return {file: partial(Path.write_bytes, data=data) for file, data in pictures.items()}
        file = "report.html" if name == "html" else f"{'results' if self.subject else 'sweep'}.{name}"
        return {file: self.single(name)}

    def single(self, name: str) -> Callable[[Path], object]:
        """Figures are drawn now, so that a wrong choice is known before any file is written."""
        figures = self.figures
        if name == "latex":
            return partial(Path.write_bytes, data=self._latex().encode(errors="replace"))
        if not (figures and self.subject and name in (*FIGURE_FORMATS, "html")):
            return partial(self._write_data, name)
        if name == "html":
            return partial(Path.write_bytes, data=page_bytes(self.subject, figures))
        if name == "pdf":
            return partial(Path.write_bytes, data=figures.book())
        [content] = figures.files(name).values()
        return partial(Path.write_bytes, data=content)

    def _latex(self) -> str:
        if isinstance(comparison := self.subject, RunComparison):
            return latex_tables(comparison_tables(comparison), "", comparison.warnings)
        result = self.result
        assert result is not None
        assert self.subject is not None
        shown = set_tables(result) if isinstance(result, AnalysisSet) else all_tables(result)
        return latex_tables(shown, result.name, self.subject.warnings)

    def _write_data(self, name: str, path: Path) -> None:
        if name == "mat":
            self._write_mat(path)
        elif self.subject is None:
            tables.write_csv(self._sweep_table(), path)
        elif name == "csv":
            main = "comparison" if isinstance(self.subject, RunComparison) else "efficiencies"
            tables.write_csv(self._result_tables(patterns=False)[main], path)
        else:
            tables.write_workbook(self._result_tables(patterns=False), path)

    def _sweep_table(self) -> DataTable:
        each = {
            Conditions(run.sweep.conditions): tables.sweep_table(run.sweep, self.notes) for run in self.runs
        }
        return tidy(each, blanks={"diagonal": 0})

    def _result_tables(self, *, patterns: bool) -> dict[str, DataTable]:
        if isinstance(self.subject, RunComparison):
            return comparison_data(self.subject)
        stems: dict[str, dict[Conditions, DataTable]] = {}
        for case, result in by_case(self.result).items():
            for stem, table in _tables_of(result, patterns=patterns).items():
                stems.setdefault(stem, {})[case] = table
        if not isinstance(results := self.result, AnalysisSet):
            return {stem: tidy(each) for stem, each in stems.items()}
        if results.notes:
            rows = [("Warning", text) for text in results.notes]
            stems["notes"] = {NO_CONDITIONS: DataTable(("label", "text"), rows, True), **stems["notes"]}
        beams = {"beams": beam_table(results, [results.frequency_hz])}
        if len(axis_hz := results.cases[0].analysis.frequency_hz) > 1:
            beams["beams_by_frequency"] = beam_table(results, axis_hz.tolist())
        return beams | {stem: tidy(each) for stem, each in stems.items()}

    def _corrected(self) -> list[tuple[Sweep, ExportNotes]]:
        notes = {Conditions(run.sweep.conditions): _notes_of(run) for run in self.runs}
        cases = [
            _as_corrected(one, notes.get(case, ExportNotes())) for case, one in by_case(self.result).items()
        ]
        if not any(own.corrections for _, own in cases):
            raise InputError(
                "This sweep has no gate or background: use --gate auto, or export it as touchstone."
            )
        return cases

    def _write_mat(self, path: Path) -> None:
        runs, results = {Conditions(run.sweep.conditions): run for run in self.runs}, by_case(self.result)

        def variables(run: Run | None, result: Result | None) -> dict[str, object]:
            return mat_variables(run.sweep if run else None, _notes_of(run) if run else ExportNotes(), result)

        if len(runs) < 2 and not isinstance(self.result, AnalysisSet):
            write_mat(variables(next(iter(runs.values()), None), self.result), path)
            return
        cases = [
            {"conditions": dict(case)} | variables(runs.get(case), results.get(case))
            for case in results or runs
        ]
        whole = set_document(self.result) if isinstance(self.result, AnalysisSet) else {}
        write_mat({"version": DOCUMENT_VERSION, **whole, "cases": cases}, path)
