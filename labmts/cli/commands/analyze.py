"""labmts analyze."""

from pathlib import Path
from typing import Annotated, Any

import typer

from labmts.cli.analysis_options import with_options
from labmts.cli.output import JsonFlag, messages, print_json, warn
from labmts.model.errors import InputError

app = typer.Typer()


@app.command()
@with_options()
def analyze(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
    options: dict[str, Any],
    save: Annotated[
        bool, typer.Option("--save", help="Keep this analysis in the run, as its default.")
    ] = False,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Work out a run's patterns, beam angle and efficiencies."""
    from labmts.cli.summary import print_summary, result_document
    from labmts.formats.run.reader import is_run_file
    from labmts.workflows import analysis, exporting

    if report:
        exporting.check_report_path(report)
    if save and run.exists() and not is_run_file(run):
        raise InputError(f"--save keeps an analysis in a run, and {run} is none: `labmts import` makes one.")
    result = analysis.analyze(run, **options)
    number = analysis.save_analysis(result) if save else None
    if report:
        exporting.write_report(result, report)
    if as_json:
        warn(result.warnings)
        print_json(result_document(result))
    else:
        print_summary(result)
    if report:
        messages.print(f"Wrote {report}")
    if number:
        messages.print(f"Saved in {run} as analysis {number}, which is now its default.")
