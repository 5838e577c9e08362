"""labmts friis and labmts gain."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labmts.cli.analysis_options import with_options
from labmts.cli.output import ForceFlag, JsonFlag, YesFlag, messages, print_json, results, warn
from labmts.model.settings.processing import AnalysisSettings

if TYPE_CHECKING:
    from labmts.model.horn import GainCalibration

app = typer.Typer()
gain_app = typer.Typer(no_args_is_help=True, help="Other ways to the horns' gain than `labmts friis`.")
app.add_typer(gain_app, name="gain")

SetupArgument = Annotated[Path, typer.Argument(help="A setup with a horn table.")]
GainOutput = Annotated[
    Path, typer.Option("--output", "-o", metavar="GAIN.csv", help="The gain file to write.")
]
_OF_A_TRACE = ("gate", "parameter")
_OF_A_PLATE = (
    "setup",
    "background",
    "parameter",
    *(key for key in AnalysisSettings.model_fields if key != "range_correction"),
)
_KNOWN = typer.Option("--known", metavar="GAIN.csv|DBI", help="The known horn's gain: a file, or one value.")


def _show(calibration: "GainCalibration", output: Path, as_json: bool) -> None:
    from labmts.report.tables import gain_note, ghz_span

    gain = calibration.gain
    if as_json:
        print_json(
            {
                "frequency_hz": gain.frequency_hz,
                "gain_dbi": gain.gain_dbi,
                "other_gain_dbi": gain.other_gain_dbi,
                "datasheet_dbi": calibration.datasheet_dbi,
                "largest_difference_db": calibration.largest_difference_db,
                "largest_difference_hz": calibration.largest_difference_hz,
                "warnings": gain.warnings,
            }
        )
    else:
        span = f"{gain.gain_dbi.min():.2f} to {gain.gain_dbi.max():.2f} dBi"
        results.print(f"Gain {span} over {ghz_span(gain.frequency_hz)}.", soft_wrap=True)
        results.print(gain_note(calibration), soft_wrap=True)
    warn(gain.warnings)
    messages.print(f"Wrote {output}")


@app.command()
@with_options(_OF_A_TRACE)
def friis(
    setup: SetupArgument,
    output: GainOutput,
    options: dict[str, Any],
    source: Annotated[
        Path | None, typer.Option("--from", metavar="FILE", help="Read the trace instead of measuring it.")
    ] = None,
    known: Annotated[str | None, _KNOWN] = None,
    yes: YesFlag = False,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the horns' gain from a trace of the two face to face."""
    from labmts.cli.prompts import terminal_confirm
    from labmts.workflows import calibration

    found = calibration.friis(
        setup,
        source=source,
        output=output,
        overwrite=force,
        known_gain=known,
        **options,
        confirm=terminal_confirm(yes),
    )
    _show(found, output, as_json)


@gain_app.command("three-antenna")
@with_options(_OF_A_TRACE)
def three_antenna(
    setup: SetupArgument,
    ab: Annotated[Path, typer.Argument(help="The trace of horns A and B, the two that you measure with.")],
    ac: Annotated[Path, typer.Argument(help="The trace of horns A and C.")],
    bc: Annotated[Path, typer.Argument(help="The trace of horns B and C.")],
    output: GainOutput,
    options: dict[str, Any],
    third: Annotated[Path | None, typer.Option(metavar="GAIN.csv", help="Write horn C's gain too.")] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the gains of three unknown horns from their three pairs."""
    from labmts.workflows.calibration import gain_by_three_antennas

    found, _ = gain_by_three_antennas(
        setup, ab, ac, bc, output=output, third_output=third, overwrite=force, **options
    )
    _show(found, output, as_json)


@gain_app.command()
@with_options(_OF_A_TRACE)
def substitution(
    reference: Annotated[Path, typer.Argument(help="The trace with the known horn.")],
    test: Annotated[Path, typer.Argument(help="The trace with the unknown horn in its place.")],
    known: Annotated[str, _KNOWN],
    output: GainOutput,
    options: dict[str, Any],
    setup: Annotated[Path | None, typer.Option(help="For the unknown horn's datasheet and size.")] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find a horn's gain by putting it in a known horn's place."""
    from labmts.workflows.calibration import gain_by_substitution

    found = gain_by_substitution(
        reference, test, known, setup=setup, output=output, overwrite=force, **options
    )
    _show(found, output, as_json)


@gain_app.command()
@with_options(_OF_A_PLATE)
def plate(
    run: Annotated[Path, typer.Argument(help="A sweep of the plate, from `labmts measure --scene plate`.")],
    output: GainOutput,
    options: dict[str, Any],
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Find the horns' gain from a metal plate of known size."""
    from labmts.workflows.calibration import gain_by_plate

    found = gain_by_plate(
        run,
        output=output,
        overwrite=force,
        **options,
    )
    _show(found, output, as_json)
