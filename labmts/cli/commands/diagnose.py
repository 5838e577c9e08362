"""labmts diagnose."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labmts.cli.analysis_options import with_options
from labmts.cli.output import ForceFlag, JsonFlag, messages, print_json, results, warn
from labmts.cli.selecting import SelectFlag, parse_select

if TYPE_CHECKING:
    from labmts.model.findings.diagnosis import Diagnosis

app = typer.Typer()

_FOR_THE_REPORT = {"simulated": "--simulated", "uncertainty": "--uncertainty"}


def _document(diagnosis: "Diagnosis") -> dict[str, Any]:
    plain = ("verdict", "findings", "etch_um", "suspect_strips", "reversed", "unseen_strips", "confounded")
    return {
        **{key: getattr(diagnosis, key) for key in (*plain, "scatter_percent", "level_db")},
        "explained": diagnosis.verdict == "explained",
        "causes": {
            key: asdict(one) | {"stands_out": one.stands_out} for key, one in diagnosis.causes.items()
        },
        "suspects": [asdict(suspect) for suspect in diagnosis.suspects],
        "misfit": asdict(diagnosis.misfit),
        "provenance": diagnosis.provenance,
        "warnings": diagnosis.warnings,
    }


def _print(diagnosis: "Diagnosis") -> None:
    from labmts.cli.summary import print_table
    from labmts.report.diagnosis import causes_table, strips_in_a_line

    verdict, *others = diagnosis.findings
    results.print(verdict, style="bold", soft_wrap=True)
    for finding in others:
        results.print(f"- {finding}", soft_wrap=True)
    if table := causes_table(diagnosis):
        print_table(table)
    if diagnosis.suspects:
        results.print(f"\n{strips_in_a_line(diagnosis)}", soft_wrap=True)
    results.print()


@app.command()
@with_options()
def diagnose(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
    options: dict[str, Any],
    select: SelectFlag = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", metavar="FILE.toml", help="Write the design as fitted.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write the report, with the diagnosis in it.")
    ] = None,
    as_json: JsonFlag = False,
    force: ForceFlag = False,
) -> None:
    """Find why a board differs from its design: its etch, laminate, loss, mounting, or faulty strips."""
    from labmts.formats.config import save_design
    from labmts.formats.safe_write import check_writable
    from labmts.model.errors import InputError
    from labmts.workflows import exporting
    from labmts.workflows.boards import diagnosing

    if report:
        exporting.check_report_path(report)
    if output:
        inputs = [run, report, *(value for value in options.values() if isinstance(value, str))]
        if any(path and Path(path).resolve() == output.resolve() for path in inputs):
            raise InputError(f"{output} is in use by this command, and would be lost: choose another name.")
        check_writable(output, overwrite=force)
    diagnosis = diagnosing.diagnose(run, select=parse_select(select), on_step=messages.print, **options)
    if as_json:
        print_json(_document(diagnosis))
    else:
        _print(diagnosis)
    warn(diagnosis.warnings)
    warn(
        f"{flag} does nothing without --report."
        for key, flag in _FOR_THE_REPORT.items()
        if key in options and not report
    )
    if output and diagnosis.fitted_design:
        save_design(diagnosis.fitted_design, output, overwrite=force)
        messages.print(
            f"Wrote {output}" + ". `labmts layout` makes up for its etch." * (diagnosis.etch_um is not None)
        )
    elif output:
        warn([f"{output} was not written, since no fitted design explains the sweep."])
    if report:
        exporting.write_report(diagnosis, report)
        messages.print(f"Wrote {report}")
