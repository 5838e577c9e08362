"""A result in the terminal: as tables, or as the object that --json prints."""

from collections.abc import Sequence

from rich import box
from rich.padding import PaddingDimensions
from rich.table import Table

from labmts.analysis.between_runs.results import RunComparison
from labmts.analysis.sets.results import AnalysisSet
from labmts.cli.output import results, warn
from labmts.formats.export.document import result_document, set_document
from labmts.model.result import Analysis, Result
from labmts.report.between_runs.tables import differences_table, runs_table, sharing_sentences
from labmts.report.sets.tables import beam_table, set_headline, set_tables
from labmts.report.tables import TextTable, all_tables, headline

__all__ = ["print_comparison", "print_set", "print_summary", "print_table", "result_document", "set_document"]


def print_table(table: TextTable, padding: PaddingDimensions = (0, 1)) -> None:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=padding)
    for index, name in enumerate(table.header):
        grid.add_column(name, justify="left" if index < table.label_columns else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*row)
    results.print()
    results.print(table.title, style="bold")
    results.print(grid)
    if table.note:
        results.print(table.note)


def _print_in_parts(table: TextTable) -> None:
    """As many columns at a time as the terminal holds, with each word of a heading on its own line."""
    header = [name.replace(" ", "\n").replace("-", "-\n") for name in table.header]
    columns = list(zip(header, *table.rows, strict=True))
    widths = [2 + max(len(line) for cell in cells for line in cell.split("\n")) for cells in columns]
    labels = list(range(table.label_columns))
    parts = [[*labels, len(labels)]]
    for index in range(len(labels) + 1, len(columns)):
        if sum(widths[k] for k in [*parts[-1], index]) - 2 > results.width:
            parts.append([*labels])
        parts[-1].append(index)
    for part in parts:
        names, *rows = zip(*(columns[k] for k in part), strict=True)
        title, note = table.title + ", continued" * (part is not parts[0]), table.note * (part is parts[-1])
        print_table(TextTable(title, names, tuple(rows), len(labels), note), padding=(0, 0, 0, 1))


def _print_notes(result: Result | AnalysisSet, warnings: Sequence[str]) -> None:
    """The warnings go last, on standard error, where the eye ends up."""
    if isinstance(result, Analysis | AnalysisSet):
        results.print()
        results.print("Corrections" if result.corrections else "No corrections were applied.", style="bold")
        for correction in result.corrections:
            results.print(f"- {correction}", soft_wrap=True)
    if warnings:
        results.print()
    warn(warnings)


def _print_heading(result: Result | AnalysisSet, line: str) -> None:
    if result.name:
        results.print(result.name, style="bold")
    results.print(line, soft_wrap=True)
    if isinstance(result, Analysis | AnalysisSet) and (saved := result.provenance.get("Saved analysis")):
        results.print(f"Saved analysis {saved}", soft_wrap=True)


def print_summary(result: Result) -> None:
    _print_heading(result, headline(result))
    for table in all_tables(result):
        print_table(table)
    _print_notes(result, result.warnings)


def print_comparison(comparison: RunComparison) -> None:
    results.print(comparison.name, style="bold")
    for table in filter(None, (runs_table(comparison), differences_table(comparison))):
        print_table(table, padding=(0, 0, 0, 1))
    for sentence in sharing_sentences(comparison):
        results.print()
        results.print(sentence)
    if comparison.warnings:
        results.print()
    warn(comparison.warnings)


def print_set(cases: AnalysisSet) -> None:
    """A single case gets the tables of a plain sweep, and then the figures of its beam."""
    first, *others = (case.analysis for case in cases.cases)
    _print_heading(cases, set_headline(cases) if others else headline(first))
    for table in () if others else all_tables(first):
        print_table(table)
    for table in set_tables(cases) if others else [beam_table(cases)]:
        _print_in_parts(table)
    _print_notes(cases, cases.warnings)
