"""labmts import and show."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from labmts.cli.output import JsonFlag, messages, warn

app = typer.Typer()

PathsArgument = Annotated[
    list[Path],
    typer.Argument(metavar="PATH...", help="Files, folders or patterns: Touchstone, CITI, CSV or xlsx."),
]
ParameterOption = Annotated[
    str | None, typer.Option(metavar="S21", help="The S-parameter or trace to read; by default S21.")
]
ScaleOption = Annotated[float, typer.Option(metavar="K", help="angle = K × the number found + offset.")]
OffsetOption = Annotated[float, typer.Option(metavar="DEG", help="Added to each angle, after the scale.")]
AngleInOption = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Where the angle stands in the names, as in 'rx_{angle}'.")
]


@app.command("import")
def import_(
    paths: PathsArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The new run; never replaces a file.")],
    parameter: ParameterOption = None,
    angle_scale: ScaleOption = 1.0,
    angle_offset: OffsetOption = 0.0,
    angle_in: AngleInOption = None,
    setup: Annotated[Path | None, typer.Option(help="A setup to store in the run.")] = None,
    scene: Annotated[
        Literal["sample", "background", "plate", "friis"], typer.Option(help="What was measured.")
    ] = "sample",
    as_json: JsonFlag = False,
) -> None:
    """Turn files from an analyser, a script or a spreadsheet into a run."""
    from labmts.cli.contents import present_sweep
    from labmts.workflows.importing import import_run

    contents = import_run(
        paths,
        output,
        setup=setup,
        scene=scene,
        parameter=parameter,
        angle_scale=angle_scale,
        angle_offset=angle_offset,
        angle_in=angle_in,
    )
    present_sweep(contents, as_json=as_json, with_values=False)
    messages.print(f"Wrote {output}")


@app.command()
def show(
    paths: PathsArgument,
    parameter: ParameterOption = None,
    angle_scale: ScaleOption = 1.0,
    angle_offset: OffsetOption = 0.0,
    angle_in: AngleInOption = None,
    phi: Annotated[
        float | None, typer.Option(metavar="DEG", help="A pattern's plane; by default the one with the peak.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what a run, a data file, a folder of them, or a simulated pattern holds."""
    from labmts.cli.contents import present_cut, present_sweep
    from labmts.workflows.importing import read_contents, read_pattern_cut

    if cut := read_pattern_cut(paths, phi_deg=phi, column=parameter):
        present_cut(cut, as_json=as_json)
        if (angle_scale, angle_offset, angle_in) != (1, 0, None):
            warn(["--angle-scale, --angle-offset and --angle-in do nothing to a simulated pattern."])
        return
    contents = read_contents(
        paths, parameter=parameter, angle_scale=angle_scale, angle_offset=angle_offset, angle_in=angle_in
    )
    present_sweep(contents, as_json=as_json)
    if phi is not None:
        warn(["--phi does nothing here: it cuts a simulated pattern, and this is a sweep."])
