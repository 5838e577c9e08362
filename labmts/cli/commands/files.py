"""labmts import and show."""

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from labmts.cli.output import JsonFlag, messages, warn
from labmts.cli.selecting import SelectFlag, parse_select

app = typer.Typer()

PathsArgument = Annotated[
    list[Path],
    typer.Argument(metavar="PATH...", help="Files, folders or patterns: Touchstone, CSV, xlsx and others."),
]
ParameterOption = Annotated[
    str | None, typer.Option(metavar="S21", help="The S-parameter or trace to read; by default S21.")
]
ScaleOption = Annotated[float, typer.Option(metavar="K", help="angle = K × the number found + offset.")]
OffsetOption = Annotated[float, typer.Option(metavar="DEG", help="Added to each angle, after the scale.")]
AngleInOption = Annotated[
    str | None, typer.Option(metavar="TEXT", help="Where the angle stands in the names, as in 'rx_{angle}'.")
]
NamesOption = Annotated[
    str | None,
    typer.Option(metavar="PATTERN", help="What the paths within PATH mean, as in '{state}/rx_{angle}.s2p'."),
]
ColumnsOption = Annotated[
    str | None,
    typer.Option(metavar="NAMES", help="What a table's columns hold, as in angle_deg,frequency_hz,level_db."),
]
FrequencyOption = Annotated[
    float | None, typer.Option(metavar="GHZ", help="The frequency of levels whose file does not state it.")
]
SourceOption = Annotated[
    float | None, typer.Option(metavar="DBM", help="The power at the horn, to turn levels in dBm into S21.")
]


@app.command("import")
def import_(
    paths: PathsArgument,
    output: Annotated[Path, typer.Option("--output", "-o", help="The new run; never replaces a file.")],
    parameter: ParameterOption = None,
    angle_scale: ScaleOption = 1.0,
    angle_offset: OffsetOption = 0.0,
    angle_in: AngleInOption = None,
    names: NamesOption = None,
    columns: ColumnsOption = None,
    frequency_ghz: FrequencyOption = None,
    source_dbm: SourceOption = None,
    select: SelectFlag = None,
    setup: Annotated[Path | None, typer.Option(help="A setup to store in the run.")] = None,
    scene: Annotated[
        Literal["sample", "background", "plate", "friis"], typer.Option(help="What was measured.")
    ] = "sample",
    as_json: JsonFlag = False,
) -> None:
    """Turn files from an analyser, a script or a spreadsheet into a run."""
    from labmts.cli.contents import present_cases
    from labmts.formats.choices import ChoiceError, ReadChoices
    from labmts.workflows.importing import import_run

    choices = ReadChoices(
        parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm
    )
    wanted = parse_select(select)
    try:
        contents = import_run(paths, output, setup=setup, scene=scene, select=wanted, **choices.given)
    except ChoiceError as error:
        others = {"select": wanted, "setup": setup, "scene": None if scene == "sample" else scene}
        raise error.as_command("import", *paths, "-o", output, *["--json"] * as_json, **others) from None
    present_cases(contents.cases or [contents], as_json=as_json, with_values=False)
    messages.print(f"Wrote {output}")


@app.command()
def show(
    paths: PathsArgument,
    parameter: ParameterOption = None,
    angle_scale: ScaleOption = 1.0,
    angle_offset: OffsetOption = 0.0,
    angle_in: AngleInOption = None,
    names: NamesOption = None,
    columns: ColumnsOption = None,
    frequency_ghz: FrequencyOption = None,
    source_dbm: SourceOption = None,
    select: SelectFlag = None,
    phi: Annotated[
        float | None, typer.Option(metavar="DEG", help="A pattern's plane; by default the one with the peak.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Show what a run, a data file, a folder of them, or a simulated pattern holds."""
    from labmts.cli.contents import present_cases, present_cut
    from labmts.formats.choices import ChoiceError, ReadChoices
    from labmts.workflows.importing import read_cases, read_pattern_cut

    choices = ReadChoices(
        parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm
    )
    wanted = parse_select(select)
    stated_hz = frequency_ghz and frequency_ghz * 1e9
    asked: dict[str, Any] = {
        "frequency_hz": stated_hz,
        "phi_deg": phi,
        "column": parameter,
        "columns": columns,
    }
    if names is None and source_dbm is None and (cut := read_pattern_cut(paths, select=wanted, **asked)):
        present_cut(cut, as_json=as_json)
        if (angle_scale, angle_offset, angle_in) != (1, 0, None):
            warn(["--angle-scale, --angle-offset and --angle-in do nothing to a simulated pattern."])
        return
    try:
        cases = read_cases(paths, select=wanted, **choices.given)
    except ChoiceError as error:
        raise error.as_command("show", *paths, *["--json"] * as_json, select=wanted, phi=phi) from None
    present_cases(cases, as_json=as_json)
    if phi is not None:
        warn(["--phi does nothing here: it cuts a simulated pattern, and this is a sweep."])
