"""The options that `labmts analyze` and `labmts export` share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Switch(StrEnum):
    auto = "auto"
    on = "on"
    off = "off"


SetupOption = Annotated[Path | None, typer.Option("--setup", help="Its tables replace the run's own.")]
GainOption = Annotated[
    str | None, typer.Option("--gain", metavar="GAIN.csv|DBI", help="The horns' gain: a file, or one value.")
]
DesignOption = Annotated[Path | None, typer.Option("--design", help="Compare with this design's prediction.")]
GateOption = Annotated[
    str | None,
    typer.Option("--gate", metavar="off|auto|A:B", help="Time gate, in ns; by default the setup's, or off."),
]
RangeCorrectionOption = Annotated[
    Switch | None,
    typer.Option("--range-correction", help="Recover the far field; by default the setup's, or auto."),
]
DriftOption = Annotated[
    bool | None,
    typer.Option("--drift/--no-drift", help="Remove the drift that the run's reference angle shows."),
]
BackgroundOption = Annotated[
    Path | None, typer.Option("--background", help="A sweep of the empty chamber, to subtract.")
]
PlateOption = Annotated[
    Path | None,
    typer.Option("--plate", help="A sweep of a metal plate: checks the gain, or stands in for it."),
]
SimulatedOption = Annotated[
    Path | None, typer.Option("--simulated", help="An HFSS or CST pattern, drawn as a third curve.")
]
SimulatedGhzOption = Annotated[
    float | None, typer.Option("--simulated-ghz", help="That pattern's frequency, if its file does not say.")
]
PhiOption = Annotated[
    float | None, typer.Option("--phi", metavar="DEG", help="The plane in which to cut that pattern.")
]
ParameterOption = Annotated[
    str | None, typer.Option("--parameter", metavar="S43", help="The S-parameter to read from files.")
]
UncertaintyOption = Annotated[
    bool, typer.Option("--uncertainty/--no-uncertainty", help="Work out the uncertainty budget.")
]
