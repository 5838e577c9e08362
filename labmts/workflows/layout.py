"""From a design to the files that a board is made from."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

from labmts.design.layout import DEFAULT_GRID_MM, draw_board
from labmts.design.making.boards import Tolerances, as_made
from labmts.formats.boards import fabrication
from labmts.formats.boards.fabrication_note import write_note
from labmts.formats.config import as_design, save_design
from labmts.formats.safe_write import check_writable, new_file
from labmts.model.board.artwork import Artwork, BoardLayout
from labmts.model.board.cell import Cell, GeometricCell
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Departure
from labmts.model.errors import InputError
from labmts.model.result import Result
from labmts.report.drawings.layout_preview import save_preview
from labmts.workflows.boards.prediction import predict
from labmts.workflows.cells import as_cell

AS_BUILT, PREVIEW, NOTE = "as-built.toml", "preview.png", "fabrication.txt"
FORMATS = {
    "csv": ("strips.csv",),
    "dxf": ("board.dxf",),
    "gerber": ("copper.gbr", "ground.gbr", "outline.gbr"),
    "preview": (PREVIEW,),
    "note": (NOTE,),
}
_WRITERS: dict[str, Callable[[Artwork, Path], None]] = {
    "strips.csv": fabrication.write_strips,
    "board.dxf": fabrication.write_dxf,
    "copper.gbr": fabrication.write_copper,
    "ground.gbr": fabrication.write_ground,
    "outline.gbr": fabrication.write_outline,
    AS_BUILT: lambda artwork, path: save_design(artwork.as_built, path),
}
_WRITERS_OF_LAYOUT: dict[str, Callable[[BoardLayout, Path], None]] = {PREVIEW: save_preview, NOTE: write_note}
_NOTABLE_LOSS, _NOTABLE_ETCH_LOSS = 0.02, 0.06


def _worst(result: Result) -> float:
    figures = result.over_band(result.illumination_efficiency)
    return figures.minimum if figures else float("nan")


def _etched(built: Design, worst: float) -> tuple[dict[str, Result], list[str]]:
    """The board at both ends of the etch tolerance, and without its compensation."""
    tolerances, known_um = Tolerances.of(built), built.fabrication.etch_um
    etched: dict[str, Result] = {}
    warnings = list(tolerances.warnings)
    if etch_um := tolerances.etch_um:
        for name, sign in (("over-etched", 1), ("under-etched", -1)):
            etched[name] = predict(as_made(built, Departure(sign * etch_um)))
        if worst - (least := min(map(_worst, etched.values()))) > _NOTABLE_ETCH_LOSS:
            warnings.append(
                f"An etch {etch_um:g} µm off takes the worst illumination efficiency from {worst:.3f} to "
                f"{least:.3f}. Run `labmts design --refine` on {AS_BUILT}, which designs for that "
                "tolerance, and lay out the result."
            )
    if known_um:
        etched["uncompensated"] = predict(as_made(built, Departure(known_um)))
    return etched, warnings


def _predicted(design: Design, artwork: Artwork) -> BoardLayout:
    """Predict each step apart, so that the loss to the cell is not taken for the loss to the grid."""
    design = design.compensated()
    unrounded = artwork.as_built.with_reactances(artwork.reachable_ohm)
    predictions: dict[str, Result] = {"designed": predict(design)}
    if (unrounded.cell, unrounded.strips) != (design.cell, design.strips):
        predictions["before rounding"] = predict(unrounded)
    predictions["as built"] = built = predict(artwork.as_built)
    worst = [_worst(result) for result in predictions.values()]
    warnings = [*artwork.warnings, *built.warnings]
    if worst[0] - worst[-2] > _NOTABLE_LOSS:
        warnings.append(
            f"Before any rounding, the worst illumination efficiency falls from {worst[0]:.3f} to "
            f"{worst[-2]:.3f}, as the design was not made for this cell. Run `labmts design --refine` on "
            f"{AS_BUILT}, which has this cell, and lay out the result."
        )
    if worst[-2] - worst[-1] > _NOTABLE_LOSS:
        warnings.append(
            f"Rounding to {artwork.grid_mm:g} mm takes the worst illumination efficiency from "
            f"{worst[-2]:.3f} to {worst[-1]:.3f}: use a finer grid, or design for tolerance."
        )
    etched, of_etch = _etched(artwork.as_built, worst[-1])
    return BoardLayout(artwork, predictions, tuple(dict.fromkeys(warnings + of_etch)), etched)


def layout_files(folder: str | Path, formats: Iterable[str] | None = None) -> list[Path]:
    """List the files that `lay_out` would write.

    Parameters
    ----------
    folder
        The output folder.
    formats
        As for `lay_out`.

    Returns
    -------
    list[Path]
        The files, as-built.toml last.

    Raises
    ------
    InputError
        If a format is unknown, or needs the extra `labmts[layout]`.
    """
    names: list[str] = []
    for name in dict.fromkeys(FORMATS if formats is None else map(str.lower, formats)):
        if name not in FORMATS:
            raise InputError(f"There is no layout format {name!r}: choose from {', '.join(FORMATS)}.")
        fabrication.check_installed(name)
        names += FORMATS[name]
    return [Path(folder, name) for name in (*names, AS_BUILT)]


def lay_out(
    design: Design | str | Path,
    output: str | Path | None = None,
    *,
    cell: Cell | str | Path | None = None,
    grid_mm: float = DEFAULT_GRID_MM,
    clearance_mm: float | None = None,
    formats: Iterable[str] | None = None,
    overwrite: bool = False,
    etch_um: float | None = None,
) -> BoardLayout:
    """Choose each strip's capacitors, predict the board again, and write its fabrication files.

    No file is put in place until all have been written.

    Parameters
    ----------
    design
        A design with its reactances, or its file.
    output
        The folder to write. Without it, the board is only drawn and predicted.
    cell
        A cell, a cell table, or a design file whose cell to use. By default the design's own, or the
        printed-wire estimate if that has no geometry.
    grid_mm
        The etching grid for widths and gaps, in mm.
    clearance_mm
        Between strips and from the edge, in mm. By default the cell's least gap.
    formats
        Any of "csv", "dxf", "gerber", "preview" and "note". By default all.
    overwrite
        Replace an output that exists.
    etch_um
        What the factory is known to take off every edge, in µm, which the artwork then adds. By default the
        design's `fabrication.etch_um`.

    Returns
    -------
    BoardLayout
        The `artwork` in mm, the `predictions` from the design to the board as built, those of the board
        `etched` off, and `warnings`.

    Raises
    ------
    InputError
        If the cell has no geometry or does not fit the board, or the folder holds files that would be lost or
        would not match.
    """
    source = None if isinstance(design, Design) else Path(design).resolve()
    design = as_design(design)
    paths = [] if output is None else layout_files(output, formats)
    for path in paths:
        check_writable(path, overwrite=overwrite)
        if path.resolve() == source:
            raise InputError(
                f"{path} is the design being laid out, and would be lost: choose another folder."
            )
    if output is not None:
        others = {Path(output, name) for name in (*_WRITERS, *_WRITERS_OF_LAYOUT)}.difference(paths)
        if stale := sorted(path.name for path in others if path.exists()):
            raise InputError(
                f"{output} holds {', '.join(stale)}, which would not match the new files: write every "
                "format, or choose another folder."
            )
    chosen = None if cell is None else as_cell(cell)
    if not (chosen is None or isinstance(chosen, GeometricCell)):
        raise InputError(f"A {chosen.model} cell has no geometry: give a printed cell or a cell table.")
    layout = _predicted(design, draw_board(design, chosen, grid_mm, clearance_mm, etch_um))
    with ExitStack() as written:
        for path in paths:
            scratch = written.enter_context(new_file(path, overwrite=overwrite))
            if path.name in _WRITERS_OF_LAYOUT:
                _WRITERS_OF_LAYOUT[path.name](layout, scratch)
            else:
                _WRITERS[path.name](layout.artwork, scratch)
    return layout
