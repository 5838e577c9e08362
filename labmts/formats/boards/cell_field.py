"""Exports of the field above a cell: a table of position and complex Ex."""

import re
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from labmts.formats.boards.cell_table import GAP, WIDTH, frequency_ghz, size_mm
from labmts.formats.tables.headings import DEGREES, FREQUENCY, METRES, Heading
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import read_sheet
from labmts.formats.tables.text import listed, quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell_field import ProbeField
from labmts.model.errors import InputError

MAX_FIELD_BYTES = 100_000_000
_VOLTS = {"v": 1.0, "mv": 1e-3, "uv": 1e-6, "kv": 1e3}
_NUMBER = r"[_=]?(\d+(?:[.p]\d+)?)(?:mm)?"
_NAMED_GEOMETRY = re.compile(rf"(?<![a-z])(?:width|wc|w){_NUMBER}[-_ ,]*(?:gap|g){_NUMBER}(?![a-z\d,])")


def _column(sheet: Sheet, *words: str) -> int | None:
    """The column with one of `words` in its heading, among those that are not of Ey or Ez."""
    found = [
        index
        for index, heading in enumerate(sheet.headings)
        if heading.has(*words) and not heading.has("ey", "ez")
    ]
    if len(found) > 1:
        several = listed(quoted(sheet.headings[index].text) for index in found)
        raise InputError(f"{sheet.source} has more than one field ({several}): keep the columns of one Ex.")
    return found[0] if found else None


def _volts_per_metre(heading: Heading) -> float | None:
    volts, metres = heading.scale(_VOLTS), heading.scale(METRES)
    return None if volts is None or metres is None else volts / metres


def _field(sheet: Sheet) -> tuple[Complexes, bool]:
    """Ex, and whether every heading stated its unit, in which case it is in V/m."""
    real, imag = _column(sheet, "re", "real", "exre"), _column(sheet, "im", "imag", "imaginary", "exim")
    size, phase = _column(sheet, "mag", "magnitude", "abs"), _column(sheet, "phase", "ang", "arg", "cang")
    parts: dict[int, NDArray[Any]]
    if real is not None and imag is not None:
        parts = {real: sheet.numbers(real), imag: 1j * sheet.numbers(imag)}
    elif size is not None and phase is not None and not sheet.headings[size].has("db", "dbv", "dbuv"):
        sheet.refuse_where(sheet.numbers(size) < 0, size, "is not a magnitude: export it in V/m, not dB")
        parts = {size: sheet.numbers(size) * np.exp(1j * np.radians(sheet.quantity(phase, DEGREES)))}
    elif (whole := _column(sheet, "ex", "e", "field")) is not None and sheet.holds_complex(whole):
        parts = {whole: sheet.complexes(whole)}
    else:
        raise sheet.lacks("complex Ex", "export its two parts, headed Re Ex [V/m] and Im Ex [V/m]")
    scales = {index: _volts_per_metre(sheet.headings[index]) for index in parts}
    field = np.sum([part * (scales[index] or 1) for index, part in parts.items()], axis=0)
    return field, None not in scales.values()


def _geometry_mm(sheet: Sheet, path: Path) -> Floats | None:
    """Width and gap as [row][2], from their columns, or else from a name such as w2.5_g0.25.csv."""
    if sheet.find(*WIDTH) is not None or sheet.find(*GAP) is not None:
        return np.column_stack([size_mm(sheet, sheet.column(*names)) for names in (WIDTH, GAP)])
    named = _NAMED_GEOMETRY.search(path.stem.lower())
    if named is None:
        return None
    return np.tile([float(size.replace("p", ".")) for size in named.groups()], (len(sheet.rows), 1))


def load_probe_fields(
    path: str | Path, *, frequency_hz: float | None = None, height_m: float | None = None
) -> tuple[list[ProbeField], tuple[str, ...]]:
    """One field for each geometry and frequency in the file, and the reader's warnings.

    `frequency_hz` and `height_m` stand in for a frequency or z column that the file lacks.
    """
    sheet = read_sheet(Path(path), MAX_FIELD_BYTES)
    y_m = sheet.quantity(sheet.column("y"), METRES)
    field, unit_stated = _field(sheet)
    warnings = sheet.warnings

    def filled(column: Floats | None, value: float | None, name: str, option: str) -> Floats:
        if column is None:
            if value is None:
                raise sheet.lacks(f"{name} column", f"add one with its unit, or give {option}")
            return np.full(len(y_m), value)
        if value is not None and not np.allclose(column, value, rtol=1e-4, atol=0):
            raise InputError(f"{path} has a {name} column that differs from {option}: leave the option out.")
        return column

    z, frequency = sheet.find("z"), sheet.find(*FREQUENCY)
    z_m = filled(None if z is None else sheet.quantity(z, METRES), height_m, "z", "--height-mm")
    stated_hz = None if frequency is None else frequency_ghz(sheet, frequency) * 1e9
    hertz = filled(stated_hz, frequency_hz, "frequency", "--freq")
    geometry = _geometry_mm(sheet, Path(path))
    keys = hertz[:, None] if geometry is None else np.column_stack([geometry, hertz])
    order = np.lexsort([z_m, y_m, *keys.T[::-1]])
    fields = []
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(keys[order], axis=0).any(axis=1))):
        repeated = np.zeros(len(y_m), dtype=bool)
        repeated[rows[1:]] = (np.diff(y_m[rows]) == 0) & (np.diff(z_m[rows]) == 0)
        sheet.refuse_where(
            repeated,
            sheet.column("y"),
            "repeats a point: keep one x, and give each geometry its width_mm and gap_mm",
        )
        pair = None if geometry is None else (float(geometry[rows[0], 0]), float(geometry[rows[0], 1]))
        at_hz = float(hertz[rows[0]])
        fields.append(ProbeField(at_hz, y_m[rows], z_m[rows], field[rows], pair, unit_stated, str(path)))
    return fields, warnings
