"""Cell tables: R and X by geometry and frequency, one row for each pair."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from labmts.formats.safe_write import new_file
from labmts.formats.tables.headings import FREQUENCY, HERTZ, METRES, OHMS
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import read_sheet
from labmts.model.arrays import Floats
from labmts.model.board.cell import TableCell
from labmts.model.board.cell_field import POOR_RESIDUAL
from labmts.model.errors import InputError

VERSION = 2
"""Version 1 lacks copper_um, which then stays unstated, and the origin full-wave."""
MAX_CELL_BYTES = 10_000_000
MAX_CELL_ROWS = 20_000  # a saved design holds the rows, and must stay within a design file's limit
COLUMNS = ("width_mm", "gap_mm", "frequency_ghz", "resistance_ohm", "reactance_ohm")
WIDTH = ("width", "capacitor_width", "wc", "w_c", "w")
GAP = ("gap", "capacitor_gap", "g")
_STATED_LENGTHS = ("strip_width", "thickness", "period", "wire", "plate")
_ORIGINS = ("", "estimate", "extracted", "full-wave")


def size_mm(sheet: Sheet, index: int) -> Floats:
    """A column of positive lengths, rounded so that a change of unit leaves no trace."""
    metres = sheet.quantity(index, METRES)
    sheet.refuse_where((metres < 1e-7) | (metres > 1), index, "is not between 0.1 µm and 1 m: check its unit")
    return (metres * 1e3).round(9)


def frequency_ghz(sheet: Sheet, index: int) -> Floats:
    values = (sheet.quantity(index, HERTZ) / 1e9).round(9)
    sheet.refuse_where((values < 1e-3) | (values > 2000), index, "is not a radio frequency: check its unit")
    return values


def _constant(sheet: Sheet, index: int, values: Floats) -> float:
    sheet.refuse_where(values != values[0], index, "differs from the first row's: a table is for one board")
    return float(values[0])


def _keys(path: Path) -> dict[str, Any]:
    """What the file says, as the keys of a `TableCell`."""
    sheet = read_sheet(path, MAX_CELL_BYTES)
    if len(sheet.rows) > MAX_CELL_ROWS:
        raise InputError(f"{path} is too large: the limit is {MAX_CELL_ROWS:,} rows. Thin the frequencies.")
    version = sheet.find("format_version")
    if version is not None and sheet.numbers(version, finite=False)[0] > VERSION:
        raise InputError(f"{path} was written by a newer labmts: upgrade labmts to read it.")
    frequency = sheet.column(*FREQUENCY)
    columns = [
        size_mm(sheet, sheet.column(*WIDTH)),
        size_mm(sheet, sheet.column(*GAP)),
        frequency_ghz(sheet, frequency),
        sheet.quantity(sheet.column("resistance", "r", "re_z", "real"), OHMS),
        sheet.quantity(sheet.column("reactance", "x", "im_z", "imag"), OHMS),
    ]
    rows = np.column_stack(columns)
    repeated = np.ones(len(rows), dtype=bool)
    repeated[np.unique(rows[:, :3], axis=0, return_index=True)[1]] = False
    sheet.refuse_where(repeated, frequency, "repeats an earlier row of this geometry: keep one")
    keys: dict[str, Any] = {"model": "table", "source": path.name, "rows": sorted(rows.tolist())}
    for name in _STATED_LENGTHS:
        if (index := sheet.find(name)) is not None:
            keys[f"{name}_mm"] = _constant(sheet, index, size_mm(sheet, index))
    if (index := sheet.find("permittivity")) is not None:
        keys["permittivity"] = _constant(sheet, index, sheet.numbers(index))
    if (index := sheet.find("origin")) is not None:
        origins = np.array([text.lower() for text in sheet.texts(index)])
        sheet.refuse_where(
            ~np.isin(origins, _ORIGINS), index, "is no origin: write estimate, full-wave or extracted"
        )
        keys["estimate"] = "estimate" in origins
    if (index := sheet.find("copper", "copper_thickness")) is not None:
        keys["copper_um"] = _constant(sheet, index, (sheet.quantity(index, METRES) * 1e6).round(6))
    notes = sheet.warnings
    index = sheet.find("residual")
    if index is not None and (poor := sheet.numbers(index, finite=False) > POOR_RESIDUAL).any():
        notes += (
            f"{poor.sum()} rows of {path.name} come from fits with a residual above {POOR_RESIDUAL:.0%} "
            f"(the first is on line {sheet.lines[poor.argmax()]}), so their impedances are doubtful.",
        )
    return keys | {"notes": notes} if notes else keys


def load_cell_table(path: str | Path, centre_ghz: float | None = None) -> TableCell:
    """Read a cell table. Its centre is the middle of its frequencies unless one is given."""
    keys = _keys(Path(path))
    frequencies = [row[2] for row in keys["rows"]]
    centre_ghz = (min(frequencies) + max(frequencies)) / 2 if centre_ghz is None else centre_ghz
    try:
        return TableCell(**keys, centre_ghz=centre_ghz)
    except ValidationError as error:
        first = error.errors()[0]
        reason = " ".join([*map(str, first["loc"]), first["msg"].removeprefix("Value error, ")])
        raise InputError(f"{path}: {reason.rstrip('.')}.") from None


def with_cell_table(design: dict[str, Any], path: Path) -> dict[str, Any]:
    """The tables of the design file at `path`, with `cell.file` replaced by what that file holds.

    A design saved afterwards carries the rows itself, so it opens wherever it is moved, and its
    predictions do not change when the table is edited.
    """
    cell = design.get("cell")
    if not isinstance(cell, dict):
        return design
    if "file" not in cell:
        if str(cell.get("model")).lower() == "table" and "rows" not in cell:
            raise InputError(f'{path}: a table cell needs its table: add file = "cell.csv" under [cell].')
        return design
    given = {key: value for key, value in cell.items() if key != "file"}
    if not isinstance(cell["file"], str):
        raise InputError(f"{path}: cell.file should be a file name in quotes.")
    if str(given.get("model", "table")).lower() != "table" or "rows" in given:
        raise InputError(f'{path}: cell.file goes with model = "table" and no cell.rows: delete one of them.')
    try:
        return design | {"cell": _keys(path.parent / cell["file"]) | given}
    except InputError as error:
        raise InputError(f"{path}, cell.file: {error}") from None


def write_csv(
    path: Path, columns: Sequence[str], rows: Iterable[Sequence[float | str]], version: int = VERSION
) -> None:
    """Plain CSV to ten figures, with a format_version column."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([*columns, "format_version"])
        for row in rows:
            writer.writerow([*(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in row), version])


def save_cell_table(
    path: str | Path,
    rows: Floats,
    stated: Mapping[str, float | str],
    residual: Floats | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write `rows`, which follow COLUMNS.

    What `stated` says of the whole table is repeated on every row, where sorting in a spreadsheet cannot
    lose it.
    """
    names = list(COLUMNS)
    if residual is not None:
        names, rows = [*names, "residual"], np.column_stack([rows, residual])
    with new_file(Path(path), overwrite=overwrite) as scratch:
        write_csv(scratch, [*names, *stated], ([*row, *stated.values()] for row in rows))
