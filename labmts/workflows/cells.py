"""Look at a unit cell, estimate or solve one, or extract one from full-wave fields."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from labmts.design.cell_extraction import extract
from labmts.design.layout import paper_cell, with_cell
from labmts.formats.boards.cell_field import load_probe_fields
from labmts.formats.boards.cell_table import MAX_CELL_ROWS, load_cell_table, save_cell_table
from labmts.formats.config import as_design, load_design
from labmts.formats.safe_write import check_writable
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell import Cell, CellRow, GeometricCell, PrintedCell, TableCell
from labmts.model.board.cell_family import geometry_name
from labmts.model.board.cell_field import Extraction, ProbeField
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Wire
from labmts.model.errors import InputError
from labmts.model.shown import Shown
from labmts.mom.copper.cell import sheet_ohm
from labmts.mom.copper.drawn import Copper
from labmts.mom.interpolation import as_frequencies
from labmts.mom.mesh import mesh_of
from labmts.mom.progress import Progress

_SPAN = np.linspace(0.8, 1.2, 9)
_CIRCUIT_ROWS = 9


@dataclass(frozen=True, eq=False)
class CellCurves(Shown):
    """`impedance_ohm` is [frequency][entry]: one entry for each geometry, or for sample reactances."""

    cell: Cell
    frequency_hz: Floats
    reactance_ohm: Floats
    impedance_ohm: Complexes
    geometries_mm: list[tuple[float, float]] | None


def as_cell(cell: Cell | Design | str | Path) -> Cell:
    """Find the unit cell in whatever holds one.

    Parameters
    ----------
    cell
        A cell, a design, a design file (.toml) or a cell table.

    Returns
    -------
    Cell
        The cell's model.

    Raises
    ------
    InputError
        If the file cannot be read.
    """
    if isinstance(cell, str | Path):
        return load_design(cell).cell if Path(cell).suffix.lower() == ".toml" else load_cell_table(cell)
    return cell.cell if isinstance(cell, Design) else cell


def tabulate_cell(cell: Cell | Design | str | Path, frequency_hz: ArrayLike | None = None) -> CellCurves:
    """Work out a unit cell's sheet impedance across its range.

    Parameters
    ----------
    cell
        A cell, a design, a design file (.toml) or a cell table.
    frequency_hz
        In Hz. By default a table's own, or nine within 20% of the cell's centre.

    Returns
    -------
    CellCurves
        `impedance_ohm` is complex, in Ω, as [frequency][entry].

    Raises
    ------
    InputError
        If the file cannot be read, or a frequency is not above zero or is beyond the table.
    """
    cell = as_cell(cell)
    if frequency_hz is None:
        frequency_hz = cell.frequency_hz if isinstance(cell, TableCell) else cell.centre_ghz * 1e9 * _SPAN
    frequency_hz = np.unique(np.asarray(frequency_hz, dtype=float))
    if not frequency_hz.size or not (np.isfinite(frequency_hz) & (frequency_hz > 0)).all():
        raise InputError("Give at least one frequency, and every one above zero.")
    if isinstance(cell, GeometricCell):
        reactance_ohm = cell.family.reactance_ohm
        return CellCurves(cell, frequency_hz, reactance_ohm, cell.tabulate(frequency_hz), cell.geometries)
    low, high = cell.reactance_range_ohm
    reactance_ohm = (np.geomspace if low * high > 0 else np.linspace)(low, high, _CIRCUIT_ROWS)
    return CellCurves(
        cell, frequency_hz, reactance_ohm, cell.impedance_ohm(reactance_ohm, frequency_hz), None
    )


def estimate_cell(design: Design | str | Path, **sizes_mm: float | tuple[float, float] | None) -> Cell:
    """Make the quasi-static model of a printed cell on a design's board.

    It starts from the design's own cell if that is a printed one, or else from the paper's, scaled to the
    centre frequency.

    Parameters
    ----------
    design
        A design, or its file.
    **sizes_mm
        Keys of a printed cell to change, in mm, such as `period_mm=5`. None leaves one as it is.

    Returns
    -------
    Cell
        A printed cell, for `tabulate_cell` or `lay_out`.

    Raises
    ------
    InputError
        If the design is wrong, or no cell can be drawn with these sizes.
    """
    design = as_design(design)
    start = design.cell if isinstance(design.cell, PrintedCell) else paper_cell(design)
    try:
        cell = PrintedCell(**start.model_dump() | {key: v for key, v in sizes_mm.items() if v is not None})
    except ValidationError as error:
        first = error.errors()[0]
        reason = " ".join([*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")])
        raise InputError(f"The cell cannot be drawn: {reason}.") from None
    return with_cell(design, cell).cell


def solve_cell(
    design: Design | str | Path,
    frequency_hz: ArrayLike | None = None,
    output: str | Path | None = None,
    *,
    overwrite: bool = False,
    progress: Progress | None = None,
    **sizes_mm: float | tuple[float, float] | None,
) -> Cell:
    """Make a cell table for a wire with printed capacitors, with the full-wave solver.

    It has the geometries of `estimate_cell`, exactly etched, on the design's substrate and with its copper's
    thickness.

    Parameters
    ----------
    design
        A design, or its file.
    frequency_hz
        In Hz. By default 13, which reach 30% either side of the cell's centre and 10% beyond the goal's band.
    output
        The cell table to write, if any.
    overwrite
        Replace an output that exists.
    progress
        Is called with a step's name, the number of its parts that are done, and their total.
    **sizes_mm
        As for `estimate_cell`.

    Returns
    -------
    Cell
        A table cell, for a design's `cell`, `tabulate_cell` or `lay_out`.

    Raises
    ------
    InputError
        If no cell can be drawn with these sizes, the frequencies leave out the cell's centre or are too high
        for its period, or `output` exists.
    """
    design = as_design(design)
    if output is not None:
        check_writable(Path(output), overwrite=overwrite)
    printed = estimate_cell(design, **sizes_mm)
    assert isinstance(printed, PrintedCell)
    centre_hz, (low_hz, high_hz) = printed.centre_ghz * 1e9, design.goal.band_hz
    if frequency_hz is None:
        frequency_hz = np.linspace(
            min(0.7 * centre_hz, 0.9 * low_hz), max(1.3 * centre_hz, 1.1 * high_hz), 13
        )
    frequency_hz = as_frequencies(np.unique(np.asarray(frequency_hz, dtype=float)))
    most = MAX_CELL_ROWS // len(printed.geometries)
    if not (2 <= len(frequency_hz) <= most and frequency_hz[0] <= centre_hz <= frequency_hz[-1]):
        raise InputError(
            f"A cell table needs from 2 to {most} frequencies, whose span holds the cell's centre of "
            f"{printed.centre_ghz:g} GHz."
        )
    host, (width_mm, gap_mm) = printed.host, np.transpose(printed.geometries)
    board = design.board.model_copy(update={"permittivity": host.permittivity})
    strips = design.strips.model_copy(update={"count": 1})
    design = design.model_copy(update={"cell": printed, "board": board, "strips": strips})
    copper = Copper(width_mm, gap_mm, printed.wire)
    impedance_ohm = printed.resistance_ohm + sheet_ohm(design, copper, frequency_hz, progress)
    stated = vars(host) | vars(printed.wire)
    del stated["loss_tangent"]
    rows = _rows(printed.geometries, frequency_hz, impedance_ohm)
    try:
        table = TableCell(
            centre_ghz=printed.centre_ghz,
            rows=rows,
            notes=tuple(copper.doubts(design, frequency_hz[-1])),
            **stated,
        )
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    if output is not None:
        save_cell_table(output, np.array(rows), stated | {"origin": "full-wave"}, overwrite=overwrite)
    return table


def _rows(
    geometries: list[tuple[float, float]], frequency_hz: Floats, impedance_ohm: Complexes
) -> tuple[CellRow, ...]:
    return tuple(
        (*geometry, round(at_hz / 1e9, 9), round(impedance.real, 4), round(impedance.imag, 4))
        for geometry, curve in zip(geometries, impedance_ohm.T.tolist(), strict=True)
        for at_hz, impedance in zip(frequency_hz.tolist(), curve, strict=True)
    )


def save_curves(curves: CellCurves, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a cell table, which a design can name as its `cell.file`.

    Parameters
    ----------
    curves
        From `tabulate_cell`.
    path
        The CSV file to write.
    overwrite
        Replace an output that exists.

    Raises
    ------
    InputError
        If the cell has no geometry, or the file exists.
    """
    cell = curves.cell
    if not isinstance(cell, PrintedCell | TableCell):
        raise InputError(
            f"A {cell.model} cell has no geometry, so it makes no cell table: use --json for its numbers, "
            "or `labmts cell estimate`."
        )
    board = cell.host if isinstance(cell, PrintedCell) else cell
    stated = {name: getattr(board, name) for name in ("strip_width_mm", "permittivity", "thickness_mm")}
    is_estimate = isinstance(cell, PrintedCell) or cell.estimate
    stated |= {
        name: size_mm
        for name, size_mm in vars(cell.wire).items()
        if isinstance(cell, PrintedCell) or name in cell.model_fields_set
    }
    stated["copper_um"] = None if board.copper_um is None else cell.host.copper_um
    stated["origin"] = "estimate" if is_estimate else None
    rows = _rows(cell.geometries, curves.frequency_hz, curves.impedance_ohm)
    known = {name: value for name, value in stated.items() if value is not None}
    save_cell_table(path, np.array(rows), known, overwrite=overwrite)


def _check_geometries(fields: list[ProbeField]) -> None:
    seen = Counter((field.geometry_mm, field.frequency_hz) for field in fields)
    for field in fields:
        if field.geometry_mm is None:
            raise InputError(
                f"{field.source} does not say its geometry, which a cell table needs: add width_mm and "
                "gap_mm columns, or name it in mm like w2.5_g0.25.csv."
            )
        if seen[field.geometry_mm, field.frequency_hz] > 1:
            raise InputError(
                f"{geometry_name(*field.geometry_mm)} at {field.frequency_hz / 1e9:g} GHz is in "
                f"{field.source} and in another file: leave one out."
            )


def extract_cell(
    design: Design | str | Path,
    exports: Iterable[str | Path],
    output: str | Path | None = None,
    *,
    reference: str | Path | None = None,
    current_a: float = 1.0,
    total: bool = False,
    frequency_hz: float | None = None,
    height_mm: float | None = None,
    length_mm: float | None = None,
    wire: Wire | None = None,
    overwrite: bool = False,
) -> Extraction:
    """Fit a sheet impedance to each field that a full-wave solver exported.

    Parameters
    ----------
    design
        A design or its file, for the substrate, the strip's width and the mesh.
    exports
        Files of Ex along y, above the cell.
    output
        The cell table to write, if any.
    reference
        The same export without the cell.
    current_a
        The line source's current in A, when there is no `reference`.
    total
        The field is the total one, not the scattered one.
    frequency_hz
        In Hz, for files with no frequency column.
    height_mm
        Above the ground, in mm, for files with no z column.
    length_mm
        The simulated board's, in mm, if it is not the design's.
    wire
        The cell's fixed sizes in mm, which the table records for the layout.
    overwrite
        Replace an output that exists.

    Returns
    -------
    Extraction
        `fits` holds an impedance in Ω and a residual for each geometry and frequency.

    Raises
    ------
    InputError
        If an export cannot be read, a size is not above zero, a table's geometry is missing or repeated, or
        `output` exists.
    """
    design = as_design(design)
    given = {"--freq": frequency_hz, "--height-mm": height_mm, "--length-mm": length_mm}
    for name, value in (given | {"the size of --current-a": abs(current_a)} | vars(wire or Wire())).items():
        if value is not None and not 0 < value < np.inf:
            raise InputError(f"{name} must be above zero, and is {value:g}.")
    if output is not None:
        check_writable(Path(output), overwrite=overwrite)
    warnings: list[str] = []
    if reference is not None and current_a != 1:
        warnings.append("--current-a is not taken on trust here: with --reference, the current is fitted.")
    if wire is not None and output is None:
        warnings.append("--drawn-mm does nothing without -o: it is only recorded in the cell table.")

    def read(path: str | Path) -> list[ProbeField]:
        height_m = None if height_mm is None else height_mm / 1e3
        found, notes = load_probe_fields(path, frequency_hz=frequency_hz, height_m=height_m)
        warnings.extend(notes)
        return found

    references = [] if reference is None else read(reference)
    skipped = None if reference is None else Path(reference).resolve()
    fields = [field for path in exports if Path(path).resolve() != skipped for field in read(path)]
    if not fields:
        raise InputError("There is nothing to fit: give at least one export with the cell in place.")
    if output is not None:
        _check_geometries(fields)
    fields.sort(key=lambda field: (field.geometry_mm or (), field.source, field.frequency_hz))
    mesh = mesh_of(design.model_copy(update={"strips": design.strips.model_copy(update={"count": 1})}))
    if length_mm is not None:
        mesh = replace(mesh, length_m=length_mm / 1e3, columns=max(2, round(length_mm / 1e3 / mesh.column_m)))
    found = extract(fields, mesh, references=references, current_a=current_a, total=total)
    warnings += found.warnings
    if output is not None:
        rows = [
            (*fit.geometry_mm, fit.frequency_hz / 1e9, fit.impedance_ohm.real, fit.impedance_ohm.imag)
            for fit in found.fits
            if fit.geometry_mm
        ]
        stated: dict[str, float | str] = {
            "strip_width_mm": design.strips.width_mm,
            "permittivity": design.board.permittivity,
            "thickness_mm": design.board.thickness_mm,
            **(vars(wire) if wire else {}),
            "origin": "extracted",
        }
        residual = np.round([fit.residual for fit in found.fits], 5)
        save_cell_table(output, np.array(rows), stated, residual, overwrite=overwrite)
        try:
            load_cell_table(output)
        except InputError as error:
            warnings.append(f"The table is saved, but a design cannot use it yet. {error}")
    return Extraction(found.fits, tuple(warnings))
