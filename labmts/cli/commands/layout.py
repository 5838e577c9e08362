"""labmts layout."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from labmts.cli.output import ForceFlag, JsonFlag, messages, print_json, results, warn

if TYPE_CHECKING:
    from collections.abc import Mapping

    from labmts.model.board.artwork import BoardLayout
    from labmts.model.result import Result

app = typer.Typer()


def _print_layout(board: "BoardLayout") -> None:
    from labmts.cli.summary import print_table
    from labmts.model.result import EFFICIENCIES
    from labmts.report.tables import LABELS, TextTable

    artwork = board.artwork
    widths, gaps = (
        " to ".join(f"{size:g}" for size in sorted({sizes.min(), sizes.max()}))
        for sizes in (artwork.width_mm, artwork.gap_mm)
    )
    results.print(
        f"{len(artwork.y_mm)} strips of {artwork.capacitors} capacitors: width {widths} mm and "
        f"gap {gaps} mm, on a {artwork.grid_mm:g} mm grid.",
        soft_wrap=True,
    )
    if added_um := artwork.as_built.fabrication.compensation_um:
        results.print(f"These sizes have {added_um:+g} µm on every edge, for the etch.", soft_wrap=True)
    rows = []
    for step, result in {**board.predictions, **board.etched}.items():
        figures = [result.over_band(getattr(result, name)) for name in EFFICIENCIES]
        rows.append((step.capitalize(), *(f"{f.minimum:.3f}, {f.mean:.3f}" if f else "-" for f in figures)))
    header = ("", *(LABELS[name] for name in EFFICIENCIES))
    print_table(TextTable("Predicted over the band: worst, mean", header, tuple(rows)))
    results.print()


def _print_document(board: "BoardLayout", files: list[Path]) -> None:
    from labmts.formats.boards.fabrication import STRIP_COLUMNS, strip_rows
    from labmts.model.result import EFFICIENCIES

    def curves(steps: "Mapping[str, Result]") -> dict[str, object]:
        return {
            re.sub("[ -]", "_", step): {
                name: getattr(result, name) for name in ("frequency_hz", *EFFICIENCIES)
            }
            for step, result in steps.items()
        }

    print_json(
        {
            "strips": [dict(zip(STRIP_COLUMNS, row, strict=True)) for row in strip_rows(board.artwork)],
            "estimate": board.artwork.is_estimate,
            "predictions": curves(board.predictions),
            "etched": curves(board.etched),
            "compensation_um": board.artwork.as_built.fabrication.compensation_um,
            "files": [str(path) for path in files],
            "warnings": board.warnings,
        }
    )


@app.command()
def layout(
    design: Annotated[Path, typer.Argument(help="A design file with its reactances.")],
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="The folder to write; without it, only predict.")
    ] = None,
    cell: Annotated[
        Path | None, typer.Option(help="A cell table, or a design whose cell to use instead of this one's.")
    ] = None,
    grid_mm: Annotated[float, typer.Option(help="The etching grid, for widths and gaps.")] = 0.025,
    clearance_mm: Annotated[
        float | None, typer.Option(help="Between strips and from the edge; by default the least gap.")
    ] = None,
    formats: Annotated[
        list[str] | None,
        typer.Option("--format", help="csv, dxf, gerber, preview or note; repeat it. Default: all."),
    ] = None,
    as_json: JsonFlag = False,
    force: ForceFlag = False,
    etch_um: Annotated[
        float | None,
        typer.Option(
            help="What the factory is known to take off every edge; the artwork adds it.",
            show_default="the design's",
        ),
    ] = None,
) -> None:
    """Turn reactances into capacitors, predict the rounded board, and write its fabrication files."""
    from labmts.workflows.layout import lay_out, layout_files

    board = lay_out(
        design,
        output,
        cell=cell,
        grid_mm=grid_mm,
        clearance_mm=clearance_mm,
        formats=formats,
        overwrite=force,
        etch_um=etch_um,
    )
    files = [] if output is None else layout_files(output, formats)
    if as_json:
        _print_document(board, files)
    else:
        _print_layout(board)
    if files:
        messages.print(f"Wrote in {output}: {', '.join(path.name for path in files)}")
    else:
        messages.print("Nothing was written: give -o FOLDER for the fabrication files.")
    warn(board.warnings)
