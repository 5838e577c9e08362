"""labmts demo and labmts init."""

from pathlib import Path
from typing import Annotated

import typer

from labmts.cli.output import messages, results

app = typer.Typer()


@app.command()
def demo(
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="By default a new folder, labmts-demo."),
    ] = None,
) -> None:
    """Do the whole job on emulated instruments, and write its report."""
    from labmts.cli.progress import show_progress
    from labmts.cli.summary import print_summary
    from labmts.workflows.demo import run_demo

    def announce(step: str) -> None:
        messages.print(step, style="bold")

    with show_progress() as on_event:
        analysis, report = run_demo(output, on_step=announce, on_event=on_event)
    print_summary(analysis)
    results.print(f"\nOpen the report: {report.absolute()}", soft_wrap=True)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Made if it does not exist.")]) -> None:
    """Write a commented setup and design that run as they are, on the emulators."""
    from labmts.workflows.demo import init_project

    setup, design = init_project(folder)
    results.print(
        f"Wrote {setup} and {design}. In that folder, try:\n\n"
        "  labmts check setup.toml\n"
        "  labmts friis setup.toml -o gain.csv\n"
        "  labmts measure setup.toml -o run.labmts\n"
        "  labmts analyze run.labmts --gain gain.csv --design design.toml --report report.html",
        soft_wrap=True,
    )
