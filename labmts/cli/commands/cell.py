"""labmts cell show, estimate, solve and extract."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labmts.cli.output import ForceFlag, JsonFlag, messages, print_json, warn

if TYPE_CHECKING:
    from labmts.model.board.cell import Cell
    from labmts.model.board.cell_field import Extraction

app = typer.Typer()
cell = typer.Typer(no_args_is_help=True)
app.add_typer(cell, name="cell", help="Show, estimate, solve or extract a unit cell's impedance.")

BoardArgument = Annotated[Path, typer.Argument(help="A design file, for its substrate and strip width.")]
TableOption = Annotated[Path | None, typer.Option("--output", "-o", help="Write a cell table (CSV).")]
FrequenciesOption = Annotated[
    str | None,
    typer.Option(metavar="START:STOP:POINTS", help="In GHz; by default a table's own, or the centre ±20%."),
]
WidthsOption = Annotated[
    tuple[float, float] | None, typer.Option("--width-mm", help="Least and greatest capacitor width.")
]
GapsOption = Annotated[tuple[float, float] | None, typer.Option("--gap-mm", help="Least and greatest gap.")]
PeriodOption = Annotated[float | None, typer.Option(help="From one capacitor to the next.")]
WireOption = Annotated[float | None, typer.Option(help="Width of the wire.")]
PlateOption = Annotated[float | None, typer.Option(help="Of a capacitor's plate, along the wire.")]
_COLUMNS_SHOWN = 5


def _present(chosen: "Cell", freq: str | None, output: Path | None, as_json: bool, force: bool) -> None:
    from labmts.cli.commands.predict import parse_frequencies_hz
    from labmts.cli.summary import print_table
    from labmts.report.tables import TextTable
    from labmts.workflows.cells import save_curves, tabulate_cell

    curves = tabulate_cell(chosen, None if freq is None else parse_frequencies_hz(freq))
    if output is not None:
        save_curves(curves, output, overwrite=force)
        messages.print(f"Wrote {output}")
    impedance_ohm, geometries = curves.impedance_ohm, curves.geometries_mm
    if as_json:
        print_json(
            {
                "model": chosen.model,
                "centre_ghz": chosen.centre_ghz,
                "reactance_range_ohm": chosen.reactance_range_ohm,
                "width_mm": geometries and [width_mm for width_mm, _ in geometries],
                "gap_mm": geometries and [gap_mm for _, gap_mm in geometries],
                "centre_reactance_ohm": curves.reactance_ohm,
                "frequency_hz": curves.frequency_hz,
                "resistance_ohm": impedance_ohm.real,
                "reactance_ohm": impedance_ohm.imag,
                "warnings": chosen.warnings,
            }
        )
    else:
        last = len(curves.frequency_hz) - 1
        shown = sorted({round(last * step / (_COLUMNS_SHOWN - 1)) for step in range(_COLUMNS_SHOWN)})
        names = ("Width", "Gap") if geometries else ("X0",)
        entries = geometries or [(value,) for value in curves.reactance_ohm]
        header = (*names, *(f"{curves.frequency_hz[index] / 1e9:.4g} GHz" for index in shown), "Most R")
        rows = tuple(
            (*(f"{size:.4g}" for size in entry), *(f"{x:.2f}" for x in z.imag[shown]), f"{z.real.max():.2f}")
            for entry, z in zip(entries, impedance_ohm.T, strict=True)
        )
        low, high = chosen.reactance_range_ohm
        title = f"Reactance of the {chosen.model} cell, in Ω{'; sizes in mm' if geometries else ''}"
        note = f"It makes {low:.4g} to {high:.4g} Ω at {chosen.centre_ghz:g} GHz."
        print_table(TextTable(title, header, rows, 0, note))
    warn(chosen.warnings)


@cell.command()
def show(
    file: Annotated[Path, typer.Argument(help="A design file (.toml) or a cell table.")],
    freq: FrequenciesOption = None,
    output: TableOption = None,
    as_json: JsonFlag = False,
    force: ForceFlag = False,
) -> None:
    """Tabulate a cell's impedance against frequency."""
    from labmts.workflows.cells import as_cell

    _present(as_cell(file), freq, output, as_json, force)


@cell.command()
def estimate(
    design: BoardArgument,
    widths: WidthsOption = None,
    gaps: GapsOption = None,
    period_mm: PeriodOption = None,
    wire_mm: WireOption = None,
    plate_mm: PlateOption = None,
    freq: FrequenciesOption = None,
    output: TableOption = None,
    as_json: JsonFlag = False,
    force: ForceFlag = False,
) -> None:
    """Estimate a wire with printed capacitors, quasi-statically. The default sizes are the paper's."""
    from labmts.workflows.cells import estimate_cell

    wire = {"period_mm": period_mm, "wire_mm": wire_mm, "plate_mm": plate_mm}
    chosen = estimate_cell(design, width_range_mm=widths, gap_range_mm=gaps, **wire)
    _present(chosen, freq, output, as_json, force)


@cell.command()
def solve(
    design: BoardArgument,
    widths: WidthsOption = None,
    gaps: GapsOption = None,
    period_mm: PeriodOption = None,
    wire_mm: WireOption = None,
    plate_mm: PlateOption = None,
    freq: Annotated[
        str | None, typer.Option(metavar="START:STOP:POINTS", help="In GHz; by default the centre ±30%.")
    ] = None,
    output: TableOption = None,
    as_json: JsonFlag = False,
    force: ForceFlag = False,
) -> None:
    """Solve a wire with printed capacitors in full wave, for a cell table."""
    from labmts.cli.commands.predict import parse_frequencies_hz
    from labmts.cli.solving import show_solving
    from labmts.workflows.cells import solve_cell

    frequency_hz = None if freq is None else parse_frequencies_hz(freq)
    with show_solving() as progress:
        table = solve_cell(
            design,
            frequency_hz,
            output,
            overwrite=force,
            progress=progress,
            width_range_mm=widths,
            gap_range_mm=gaps,
            period_mm=period_mm,
            wire_mm=wire_mm,
            plate_mm=plate_mm,
        )
    if output is not None:
        messages.print(f"Wrote {output}")
    _present(table, None, None, as_json, force)


def _print_fits(found: "Extraction", as_json: bool) -> None:
    from labmts.cli.summary import print_table
    from labmts.report.tables import TextTable

    fits = [
        {
            "file": fit.source,
            "width_mm": fit.geometry_mm and fit.geometry_mm[0],
            "gap_mm": fit.geometry_mm and fit.geometry_mm[1],
            "frequency_hz": fit.frequency_hz,
            "resistance_ohm": fit.impedance_ohm.real,
            "reactance_ohm": fit.impedance_ohm.imag,
            "residual": fit.residual,
        }
        for fit in found.fits
    ]
    if as_json:
        print_json({"fits": fits, "warnings": found.warnings})
    else:
        header = ("File", "Width, mm", "Gap, mm", "GHz", "R, Ω", "X, Ω", "Residual")
        rows = tuple(
            (
                Path(fit.source).name,
                *([f"{size:g}" for size in fit.geometry_mm] if fit.geometry_mm else ["-", "-"]),
                f"{fit.frequency_hz / 1e9:g}",
                f"{fit.impedance_ohm.real:.2f}",
                f"{fit.impedance_ohm.imag:.2f}",
                f"{fit.residual:.2%}",
            )
            for fit in found.fits
        )
        print_table(TextTable("Fitted sheet impedance", header, rows))
    warn(found.warnings)


@cell.command()
def extract(
    design: BoardArgument,
    fields: Annotated[list[Path], typer.Argument(help="Exports of Ex along y, above the cell.")],
    reference: Annotated[Path | None, typer.Option(help="The same export without the cell.")] = None,
    current_a: Annotated[float, typer.Option(help="Of the line source, when there is no reference.")] = 1.0,
    total: Annotated[bool, typer.Option("--total", help="The field is total, not scattered.")] = False,
    freq: Annotated[float | None, typer.Option(help="In GHz, for files with no frequency column.")] = None,
    height_mm: Annotated[
        float | None, typer.Option(help="Above the ground, if there is no z column.")
    ] = None,
    length_mm: Annotated[
        float | None, typer.Option(help="Of the simulated board, if not the design's.")
    ] = None,
    wire: Annotated[
        tuple[float, float, float] | None,
        typer.Option(
            "--drawn-mm", metavar="PERIOD WIRE PLATE", help="The cell's fixed sizes, for the layout."
        ),
    ] = None,
    output: TableOption = None,
    as_json: JsonFlag = False,
    force: ForceFlag = False,
) -> None:
    """Fit Z(f) of one strip, lit by a line source in the substrate, to fields from a full-wave solver."""
    from labmts.model.board.printed_wire import Wire
    from labmts.workflows.cells import extract_cell

    found = extract_cell(
        design,
        fields,
        output,
        reference=reference,
        current_a=current_a,
        total=total,
        frequency_hz=None if freq is None else freq * 1e9,
        height_mm=height_mm,
        length_mm=length_mm,
        wire=None if wire is None else Wire(*wire),
        overwrite=force,
    )
    if output is not None:
        messages.print(f"Wrote {output}")
    _print_fits(found, as_json)
