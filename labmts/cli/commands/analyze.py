"""labmts analyze."""

from pathlib import Path
from typing import Annotated

import typer

from labmts.cli import analysis_options as options
from labmts.cli.output import JsonFlag, messages, print_json, warn

app = typer.Typer()


@app.command()
def analyze(
    run: Annotated[Path, typer.Argument(help="A run, or a file or folder that `labmts import` reads.")],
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
    report: Annotated[Path | None, typer.Option(metavar="FILE.html", help="Write the report.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Work out a run's patterns, beam angle and efficiencies."""
    from labmts.cli.summary import print_summary, result_document
    from labmts.workflows import analysis, exporting

    if report:
        exporting.check_report_path(report)
    result = analysis.analyze(
        run,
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
    if report:
        exporting.write_report(result, report)
    if as_json:
        warn(result.warnings)
        print_json(result_document(result))
    else:
        print_summary(result)
    if report:
        messages.print(f"Wrote {report}")
