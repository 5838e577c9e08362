"""labmts export."""

from pathlib import Path
from typing import Annotated, Any

import typer

from labmts.cli.analysis_options import FigureFlag, with_figure_options, with_options
from labmts.cli.output import ForceFlag, results, warn
from labmts.cli.selecting import AtFlag, SelectFlag, parse_select
from labmts.model.errors import InputError
from labmts.model.settings.figures import FigureOptions, as_list
from labmts.model.settings.options import flag_of, mark_of
from labmts.model.settings.processing import Needs

app = typer.Typer()

_FORMAT_HELP = (
    "Any of csv, touchstone, mat, pdf (these four by default), xlsx, latex, svg, png, html, and corrected: "
    "the corrected sweep as Touchstone."
)


@app.command()
@with_figure_options
@with_options()
def export(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder, or one file whose suffix names the format.")
    ],
    options: dict[str, Any],
    select: SelectFlag = None,
    at_ghz: AtFlag = None,
    formats: Annotated[
        list[str] | None, typer.Option("--format", "-f", metavar="NAME", help=_FORMAT_HELP)
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Only the recorded sweep, with no analysis.")] = False,
    force: ForceFlag = False,
    *,
    figures: FigureFlag = None,
    figure_options: dict[str, Any],
) -> None:
    """Write a run and its results as CSV, Touchstone, .mat, and figures for a paper."""
    from labmts.analysis.sets.results import AnalysisSet
    from labmts.cli.set_progress import counting_cases
    from labmts.model.result import Analysis
    from labmts.workflows import exporting
    from labmts.workflows.analysis import analyze_set
    from labmts.workflows.importing import as_runs

    FigureOptions.of(**figure_options)
    named_figures = [name for word in figures or () for name in as_list(word)]
    loaded, wanted = as_runs(run, parameter=options.get("parameter")), parse_select(select)
    raw = raw or all(one.sweep.angle_deg is None for one in loaded)
    raw = (
        exporting.chosen_formats(output, formats or (), raw=raw, figures=named_figures) == ("touchstone",)
        or raw
    )
    unused = [name for name in options if raw and name != "parameter"]
    if any(name != "uncertainty" and not mark_of(name, Needs) for name in unused):
        raise InputError(
            "Only the recorded sweep is written here (--raw, Touchstone or a single trace), and it is never "
            "corrected: leave out the analysis options, or give --format corrected."
        )
    idle = [
        f"{flag_of(name)} does nothing here, since only the recorded sweep is written." for name in unused
    ]
    result: AnalysisSet | Analysis | None = None
    if not raw:
        named = [exporting.named_run(one, run) for one in loaded]
        at_hz = None if at_ghz is None else at_ghz * 1e9
        with counting_cases() as on_case:
            cases = analyze_set(named, select=wanted, at_hz=at_hz, on_case=on_case, **options)
        result = cases if len(cases.cases) > 1 else cases.cases[0].analysis
    if at_ghz is not None and not isinstance(result, AnalysisSet):
        idle.append(
            "--at-ghz does nothing here, since only the results of several cases have a table of beams."
        )
    exported = exporting.export(
        output,
        run=loaded,
        result=result,
        formats=formats or (),
        overwrite=force,
        select=wanted,
        figures=named_figures,
        **figure_options,
    )
    results.print(exported.sentence, soft_wrap=True)
    warn([*exported.warnings, *idle])
