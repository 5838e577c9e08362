"""labmts export."""

from pathlib import Path
from typing import Annotated, Any

import typer

from labmts.cli.analysis_options import with_options
from labmts.cli.output import ForceFlag, results, warn
from labmts.model.errors import InputError
from labmts.model.options import flag_of, mark_of
from labmts.model.processing import Needs

app = typer.Typer()

_FORMAT_HELP = "Any of csv, touchstone, mat, pdf (these four by default), xlsx, svg, png, html."


@app.command()
@with_options()
def export(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder, or one .csv, .xlsx, .mat, .pdf or .html file.")
    ],
    options: dict[str, Any],
    formats: Annotated[
        list[str] | None, typer.Option("--format", "-f", metavar="NAME", help=_FORMAT_HELP)
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Only the recorded sweep, with no analysis.")] = False,
    force: ForceFlag = False,
) -> None:
    """Write a run and its results as CSV, Touchstone, .mat, and figures for a paper."""
    from labmts.workflows import exporting
    from labmts.workflows.analysis import analyze
    from labmts.workflows.importing import as_run

    loaded = as_run(run, parameter=options.get("parameter"))
    raw = raw or loaded.sweep.angle_deg is None
    raw = exporting.chosen_formats(output, formats or (), raw=raw) == ("touchstone",) or raw
    unused = [name for name in options if raw and name != "parameter"]
    if any(name != "uncertainty" and not mark_of(name, Needs) for name in unused):
        raise InputError(
            "Only the recorded sweep is written here (--raw, Touchstone or a single trace), and it is never "
            "corrected: leave out the analysis options."
        )
    idle = [
        f"{flag_of(name)} does nothing here, since only the recorded sweep is written." for name in unused
    ]
    analysis = None if raw else analyze(exporting.named_run(loaded, run), **options)
    exported = exporting.export(output, run=loaded, result=analysis, formats=formats or (), overwrite=force)
    results.print(exported.sentence, soft_wrap=True)
    warn([*exported.warnings, *idle])
