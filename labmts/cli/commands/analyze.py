"""labmts analyze."""

from pathlib import Path
from typing import Annotated, Any

import typer

from labmts.cli.analysis_options import with_options
from labmts.cli.output import JsonFlag, messages, print_json, warn
from labmts.cli.selecting import AtFlag, SelectFlag, parse_select
from labmts.model.errors import InputError

app = typer.Typer()


@app.command()
@with_options()
def analyze(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
    options: dict[str, Any],
    select: SelectFlag = None,
    at_ghz: AtFlag = None,
    save: Annotated[
        bool, typer.Option("--save", help="Keep this analysis in the run, as its default.")
    ] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Work out a run's patterns, beam angle and efficiencies, for each case that it holds."""
    from labmts.cli.set_progress import counting_cases
    from labmts.cli.summary import print_set, print_summary, result_document, set_document
    from labmts.formats.run.reader import is_run_file
    from labmts.workflows import analysis, exporting

    if report:
        exporting.check_report_path(report)
    if save and run.exists() and not is_run_file(run):
        raise InputError(f"--save keeps an analysis in a run, and {run} is none: `labmts import` makes one.")
    at_hz = None if at_ghz is None else at_ghz * 1e9
    with counting_cases() as on_case:
        cases = analysis.analyze_set(
            run, select=parse_select(select), at_hz=at_hz, on_case=on_case, **options
        )
    first, *others = cases.cases
    result = cases if others else first.analysis
    number = analysis.save_analysis(result) if save else None
    if report:
        exporting.write_report(result, report)
    if as_json:
        warn(result.warnings)
        print_json(set_document(cases) if others else result_document(first.analysis))
        warn(
            ["--at-ghz does nothing here: one case's JSON has every frequency."]
            if at_hz and not others
            else []
        )
    elif first.conditions or at_hz:
        print_set(cases)
    else:
        print_summary(first.analysis)
    if report:
        messages.print(f"Wrote {report}")
    if number:
        messages.print(f"Saved in {run} as analysis {number}, which is now its default.")
