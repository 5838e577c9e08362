"""check, measure, jog, home and zero."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from labmts.cli.output import JsonFlag, YesFlag, messages, print_json, results
from labmts.cli.selecting import parse_select
from labmts.model.errors import InputError

app = typer.Typer()

SetupFile = Annotated[Path, typer.Argument(metavar="SETUP", help="The setup file.")]
LogOption = Annotated[
    Path | None, typer.Option("--log", metavar="FILE", help="Append every command and reply to this file.")
]


class RunScene(StrEnum):
    sample = "sample"
    background = "background"
    plate = "plate"


@app.command()
def check(setup: SetupFile, log: LogOption = None, as_json: JsonFlag = False) -> None:
    """Identify the instruments, test the limits, and print the plan and its duration. Moves nothing."""
    from labmts.cli.findings import check_document, print_check
    from labmts.workflows import bench

    report = bench.check(setup, log=log)
    if as_json:
        print_json(check_document(report))
    else:
        print_check(report)
    raise typer.Exit(report.exit_code)


@app.command()
def measure(
    setup: SetupFile,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="RUN", help="The run to write.")],
    resume: Annotated[bool, typer.Option("--resume", help="Continue the run where it stopped.")] = False,
    remeasure: Annotated[
        list[str] | None,
        typer.Option(
            metavar="DEG,DEG", help="Measure these angles of the run again, or all; the old traces are kept."
        ),
    ] = None,
    select: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=VALUE", help="Measure again only the cases with this condition."),
    ] = None,
    scene: Annotated[
        RunScene | None, typer.Option(help="What stands in the chamber; by default the sample.")
    ] = None,
    design: Annotated[
        Path | None, typer.Option(help="The sample's design, for the run to hold and be compared with.")
    ] = None,
    yes: YesFlag = False,
    log: LogOption = None,
) -> None:
    """Measure the plan into a run, saving each angle as it is taken."""
    from labmts.cli.progress import show_progress
    from labmts.cli.prompts import terminal_confirm
    from labmts.workflows import measurement

    with show_progress() as on_event:
        measurement.measure(
            setup,
            output,
            resume=resume,
            scene=scene.value if scene else None,
            remeasure_deg="all" if remeasure == ["all"] else _angles_deg(remeasure or []),
            select=parse_select(select),
            confirm=terminal_confirm(yes),
            on_event=on_event,
            log=log,
            design=design,
        )
    messages.print(f"{output} is complete.")


@app.command()
def jog(
    setup: SetupFile,
    to: Annotated[float | None, typer.Option(metavar="DEG", help="The angle to go to.")] = None,
    by: Annotated[float | None, typer.Option(metavar="DEG", help="The angle to turn by.")] = None,
    yes: YesFlag = False,
    log: LogOption = None,
) -> None:
    """Turn the arm, keeping to the limits and the blind zone. With no angle, print where it stands."""
    from labmts.cli.prompts import terminal_confirm
    from labmts.workflows import bench

    _print_angle(bench.jog(setup, to, by_deg=by, confirm=terminal_confirm(yes), log=log))


@app.command()
def home(setup: SetupFile, yes: YesFlag = False, log: LogOption = None) -> None:
    """Find the stage's home switch, then leave the arm at the nearest safe angle."""
    from labmts.cli.prompts import terminal_confirm
    from labmts.workflows import bench

    _print_angle(bench.home(setup, confirm=terminal_confirm(yes), log=log))


@app.command()
def zero(
    setup: SetupFile,
    angle: Annotated[float, typer.Option(metavar="DEG", help="Where the arm stands now.")] = 0.0,
    log: LogOption = None,
) -> None:
    """Tell the stage that the arm stands on the sample's normal, or at --angle. Moves nothing."""
    from labmts.workflows import bench

    _print_angle(bench.zero(setup, angle, log=log))


def _print_angle(angle_deg: float) -> None:
    results.print(f"The arm is at {round(angle_deg, 4) + 0.0:g}°.")


def _angles_deg(lists: list[str]) -> list[float]:
    try:
        return [float(word) for text in lists for word in text.split(",")]
    except ValueError:
        raise InputError(
            "--remeasure takes angles in degrees, such as --remeasure=-30,12.5, or all."
        ) from None
