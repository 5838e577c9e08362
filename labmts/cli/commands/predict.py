"""labmts predict."""

import math
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from labmts.cli.output import JsonFlag, messages, print_json, warn
from labmts.model.errors import InputError
from labmts.model.settings.processing import Width

if TYPE_CHECKING:
    from labmts.mom import Currents

app = typer.Typer()

MOST_POINTS = 20_001

WidthOption = Annotated[
    Width,
    typer.Option(help="finite solves along the strips too; infinite is the two-dimensional model."),
]


def parse_frequencies_hz(text: str) -> list[float]:
    """START:STOP:POINTS, or one frequency, in GHz."""
    parts = text.split(":")
    try:
        first, last, count = parts if len(parts) != 1 else (text, text, "1")
        start, stop, points = float(first), float(last), int(count)
    except ValueError:
        raise InputError(f"--freq {text}: give START:STOP:POINTS in GHz, such as 8:12:81.") from None
    if not 0 < start <= stop <= 2000:
        raise InputError(f"--freq {text}: give START and STOP in GHz, above 0, up to 2000, the lower first.")
    if not 1 <= points <= MOST_POINTS:
        raise InputError(f"--freq {text}: POINTS must be from 1 to {MOST_POINTS}.")
    if (points == 1) != (start == stop):
        raise InputError(f"--freq {text}: one point needs START equal to STOP, and more need them to differ.")
    return [start * 1e9 + (stop * 1e9 - start * 1e9) * index / max(points - 1, 1) for index in range(points)]


def _print_currents(currents: "Currents") -> None:
    from labmts.cli.summary import print_table
    from labmts.report.tables import TextTable

    shown = sorted({0, len(currents.frequency_hz) // 2, len(currents.frequency_hz) - 1})
    header = ("Strip", "y, mm", *(f"{currents.frequency_hz[index] / 1e9:g} GHz" for index in shown))
    rows = [
        (
            str(number),
            f"{y_m * 1e3:.2f}",
            *(f"{abs(i) * 1e6:.2f} at {math.degrees(math.atan2(i.imag, i.real)):4.0f}°" for i in current),
        )
        for number, (y_m, current) in enumerate(
            zip(currents.y_m, currents.current_a[shown].T, strict=True), 1
        )
    ]
    print_table(TextTable("Strip currents in µA, for 1 V/m", header, tuple(rows)))


@app.command()
def predict(
    design: Annotated[Path, typer.Argument(help="A design file with its reactances.")],
    freq: Annotated[
        str | None, typer.Option(metavar="START:STOP:POINTS", help="In GHz; by default the goal's band.")
    ] = None,
    currents: Annotated[
        bool, typer.Option("--currents", help="Add the strip currents and, with --json, their spectrum.")
    ] = False,
    setup: Annotated[
        Path | None, typer.Option(help="Predict what this chamber would read without range correction.")
    ] = None,
    as_json: JsonFlag = False,
    width: WidthOption = "finite",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a report, with figures.")
    ] = None,
    copper: Annotated[
        bool,
        typer.Option("--copper", help="Solve the drawn capacitors in full wave, with no homogenised strip."),
    ] = False,
    etch_um: Annotated[
        float | None, typer.Option(help="Take this much copper off every edge; a negative etch leaves more.")
    ] = None,
) -> None:
    """Predict a design's patterns and efficiencies."""
    from labmts.cli.solving import show_solving
    from labmts.cli.summary import print_summary, result_document
    from labmts.workflows import exporting
    from labmts.workflows.boards import prediction

    if setup and currents:
        raise InputError("--currents gives the currents under a plane wave: leave out --setup.")
    if report:
        exporting.check_report_path(report)
    frequency_hz = None if freq is None else parse_frequencies_hz(freq)
    with show_solving() if copper else nullcontext() as progress:
        how: dict[str, Any] = {"width": width, "copper": copper, "etch_um": etch_um, "progress": progress}
        if setup:
            result, strips = prediction.predict_as_measured(design, setup, frequency_hz, **how), None
        else:
            result = far = prediction.predict(design, frequency_hz, **how)
            strips = far.currents if currents else None
    if report:
        messages.print(f"Wrote {exporting.write_report(result, report)}")
    if not as_json:
        if strips:
            _print_currents(strips)
        print_summary(result)
        return
    document = dict(result_document(result))
    if strips:
        current, spectrum = strips.current_a, strips.spectrum(strips.ky_over_k)
        document["currents"] = {"y_m": strips.y_m, "real": current.real, "imag": current.imag}
        document["spectrum"] = {"ky_over_k": strips.ky_over_k, "real": spectrum.real, "imag": spectrum.imag}
    warn(result.warnings)
    print_json(document)
