"""labmts export."""

from pathlib import Path
from typing import Annotated

import typer

from labmts.cli import analysis_options as options
from labmts.cli.output import ForceFlag, results, warn
from labmts.model.errors import InputError

app = typer.Typer()

_FORMAT_HELP = "Any of csv, touchstone, mat, pdf (these four by default), xlsx, svg, png, html."


@app.command()
def export(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="A folder, or one .csv, .xlsx, .mat, .pdf or .html file.")
    ],
    formats: Annotated[
        list[str] | None, typer.Option("--format", "-f", metavar="NAME", help=_FORMAT_HELP)
    ] = None,
    raw: Annotated[bool, typer.Option("--raw", help="Only the recorded sweep, with no analysis.")] = False,
    setup: options.SetupOption = None,
    gain: options.GainOption = None,
    design: options.DesignOption = None,
    gate: options.GateOption = None,
    range_correction: options.RangeCorrectionOption = None,
    drift: options.DriftOption = None,
    background: options.BackgroundOption = None,
    plate: options.PlateOption = None,
    simulated: options.SimulatedOption = None,
    simulated_ghz: options.SimulatedGhzOption = None,
    phi: options.PhiOption = None,
    parameter: options.ParameterOption = None,
    uncertainty: options.UncertaintyOption = True,
    force: ForceFlag = False,
) -> None:
    """Write a run and its results as CSV, Touchstone, .mat, and figures for a paper."""
    from labmts.workflows import exporting
    from labmts.workflows.analysis import analyze
    from labmts.workflows.importing import as_run

    loaded = as_run(run, parameter=parameter)
    raw = raw or loaded.sweep.angle_deg is None
    raw = exporting.chosen_formats(output, formats or (), raw=raw) == ("touchstone",) or raw
    choices = (setup, gain, design, gate, range_correction, drift, background, plate, simulated)
    if raw and any(choice is not None for choice in choices):
        raise InputError(
            "Only the recorded sweep is written here (--raw, Touchstone or a single trace), and it is never "
            "corrected: leave out the analysis options."
        )
    analysis = None
    if not raw:
        analysis = analyze(
            exporting.named_run(loaded, run),
            setup=setup,
            gain=gain,
            design=design,
            gate=gate,
            range_correction=range_correction.value if range_correction else None,
            drift_correction=drift,
            background=background,
            plate=plate,
            simulated=simulated,
            simulated_hz=simulated_ghz and simulated_ghz * 1e9,
            simulated_phi_deg=phi,
            parameter=parameter,
            uncertainty=uncertainty,
        )
    exported = exporting.export(output, run=loaded, result=analysis, formats=formats or (), overwrite=force)
    results.print(exported.sentence, soft_wrap=True)
    warn(exported.warnings)
