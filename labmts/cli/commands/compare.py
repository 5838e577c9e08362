"""labmts compare."""

from pathlib import Path
from typing import Annotated, Any

import typer

from labmts.cli.analysis_options import FigureFlag, option_from_text, with_figure_options, with_options
from labmts.cli.output import ForceFlag, JsonFlag, messages, print_json, warn
from labmts.cli.selecting import SelectFlag, parse_select
from labmts.model.errors import InputError
from labmts.model.settings.figures import FigureOptions, as_list

app = typer.Typer()


def _repeated(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(*flag.split(), metavar=metavar, help=f"{text}; may be repeated.")


def _own_options(words: list[str] | None, count: int) -> list[dict[str, Any]]:
    each: list[dict[str, Any]] = [{} for _ in range(count)]
    for word in words or ():
        number, _, setting = word.partition(":")
        flag, mark, text = setting.partition("=")
        if not (mark and number.isdecimal() and 1 <= int(number) <= count):
            raise InputError(
                f"--for {word} should be N:OPTION=VALUE, as in 2:gate=auto, with N from 1 to {count}."
            )
        own = each[int(number) - 1]
        if flag == "select":
            own.setdefault(flag, {}).update(parse_select([text]))
        else:
            own.update([option_from_text(flag, text)])
    return each


def _all(words: list[str] | None) -> list[str]:
    return [part for word in words or () for part in as_list(word)]


@app.command()
@with_figure_options
@with_options()
def compare(
    runs: Annotated[
        list[Path],
        typer.Argument(
            help="Runs, or files or folders that `labmts import` reads. The first is the reference."
        ),
    ],
    *,
    names: Annotated[list[str] | None, _repeated("--name", "TEXT", "A name for each run, in order")] = None,
    own: Annotated[
        list[str] | None,
        _repeated("--for", "N:OPTION=VALUE", "An option for one run, such as 2:gate=auto or 1:saved=2"),
    ] = None,
    shared: Annotated[
        list[str] | None, _repeated("--shared", "SOURCE", "An error that the runs share, such as lean")
    ] = None,
    independent: Annotated[
        list[str] | None,
        _repeated("--independent", "SOURCE", "An error that they do not share, such as gain"),
    ] = None,
    options: dict[str, Any],
    select: SelectFlag = None,
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="Export to a folder, or to one file such as table.tex."),
    ] = None,
    formats: Annotated[
        list[str] | None,
        _repeated("--format -f", "NAME", "csv, latex, pdf (these three by default), xlsx, svg, png or html"),
    ] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
    figures: FigureFlag = None,
    figure_options: dict[str, Any],
) -> None:
    """Set runs against the first, and say whether each difference exceeds its uncertainty."""
    from labmts.cli.set_progress import counting_cases
    from labmts.cli.summary import print_comparison
    from labmts.formats.export.comparison import comparison_document
    from labmts.workflows import exporting
    from labmts.workflows.analysis import compare_runs

    FigureOptions.of(**figure_options)
    if report:
        exporting.check_report_path(report)
    if output:
        exporting.chosen_formats(output, formats or (), figures=_all(figures))
    elif formats or figures or figure_options:
        raise InputError(
            "--format and the figures' options need --output: a folder, or a file such as report.html."
        )
    with counting_cases() as on_run:
        comparison = compare_runs.compare(
            runs,
            names=names or None,
            each=_own_options(own, len(runs)),
            shared=_all(shared),
            independent=_all(independent),
            select=parse_select(select),
            on_run=on_run,
            **options,
        )
    if as_json:
        warn(comparison.warnings)
        print_json(comparison_document(comparison))
    else:
        print_comparison(comparison)
    if report:
        exporting.write_report(comparison, report)
        messages.print(f"Wrote {report}")
    if output:
        exported = exporting.export(
            output,
            result=comparison,
            formats=formats or (),
            overwrite=force,
            figures=_all(figures),
            **figure_options,
        )
        messages.print(exported.sentence)
        warn(text for text in exported.warnings if text not in comparison.warnings)
