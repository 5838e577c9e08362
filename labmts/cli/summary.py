"""A result in the terminal: as tables, or as the object that --json prints."""

from rich import box
from rich.table import Table

from labmts.cli.output import results, warn
from labmts.formats.export.document import result_document
from labmts.model.result import Analysis, Result
from labmts.report.tables import TextTable, headline, summary_tables

__all__ = ["print_summary", "print_table", "result_document"]


def print_table(table: TextTable) -> None:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, name in enumerate(table.header):
        grid.add_column(name, justify="left" if index < table.label_columns else "right", overflow="fold")
    for row in table.rows:
        grid.add_row(*row)
    results.print()
    results.print(table.title, style="bold")
    results.print(grid)
    if table.note:
        results.print(table.note)


def print_summary(result: Result) -> None:
    """Tables on standard output, then the warnings on standard error, where the eye ends up."""
    if result.name:
        results.print(result.name, style="bold")
    results.print(headline(result), soft_wrap=True)
    if isinstance(result, Analysis) and (saved := result.provenance.get("Saved analysis")):
        results.print(f"Saved analysis {saved}", soft_wrap=True)
    for table in summary_tables(result):
        print_table(table)
    if isinstance(result, Analysis):
        results.print()
        results.print("Corrections" if result.corrections else "No corrections were applied.", style="bold")
        for correction in result.corrections:
            results.print(f"- {correction}", soft_wrap=True)
    if result.warnings:
        results.print()
    warn(result.warnings)
