"""Lines of numbers, in formats that fix what each number means."""

import re
from collections.abc import Sequence

import numpy as np

from labmts.formats.tables.numerals import Notation, is_real, stops_within_number
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Floats
from labmts.model.errors import InputError

PADDING = ' \t\u00a0",;'
"""What a spreadsheet leaves round a line that it has saved."""


def _cells(row: str) -> list[str]:
    cells = row.replace(";", " ").replace(", ", " ").replace('","', " ").replace('"', " ").split()
    return cells[0].split(",") if len(cells) == 1 and row.count(",") > 1 - ("." in row) else cells


def starts_with_number(line: str) -> bool:
    return any(map(is_real, re.split(r"[\s;,\"]", line.lstrip(PADDING), maxsplit=1)[:1]))


def numbers_on(rows: Sequence[str], lines: Sequence[int], source: object) -> tuple[Floats, list[int]]:
    """Every number in the rows, and how many stand on each. `lines` are the rows' numbers in the file."""
    try:
        table = np.loadtxt(rows, comments=None, ndmin=2)
        if len(table) == len(rows):
            return table.ravel(), [table.shape[1]] * len(table)
    except ValueError:
        pass
    cells = [_cells(row) for row in rows]
    widths = [len(row) for row in cells]
    try:
        return np.array([cell for row in cells for cell in row], dtype=float), widths
    except ValueError:
        notation = Notation.of(cell for row in cells[:: 1 + len(cells) // 200] for cell in row[:20])
    numbers = []
    for line, row in zip(lines, cells, strict=True):
        for cell in row:
            try:
                numbers.append(notation.real(cell))
            except ValueError as error:
                raise InputError(f"{source}, line {line}: {quoted(cell)} {error}.") from None
    return np.array(numbers), widths


def table_on(rows: Sequence[str], lines: Sequence[int], width: int, source: object) -> Floats:
    """As [row][column], where each row must have `width` numbers."""
    numbers, widths = numbers_on(rows, lines, source)
    for line, count in zip(lines, widths, strict=True):
        if count != width:
            raise InputError(
                f"{source}, line {line}: {count} numbers for {width} columns. Correct the line, or copy the "
                "file again if it was cut short."
            )
    return numbers.reshape(-1, width)


def is_unfinished(rows: Sequence[str]) -> bool:
    """Whether the last row, which no line break follows, stops before those above it do."""
    *others, last = (_cells(row) for row in rows[-50:])
    if len({len(row) for row in others}) != 1 or not others[0]:
        return False
    if len(last) != len(others[0]):
        return len(last) < len(others[0])
    return stops_within_number(last[-1], [row[-1] for row in others])


def drop_unfinished(rows: list[str], lines: list[int], last_line: int, source: object) -> list[str]:
    """Take the last row away if the file was cut short in it, and give the warning that says so."""
    if not rows or lines[-1] != last_line or not is_unfinished(rows):
        return []
    rows.pop()
    return [f"{source}: line {lines.pop()} was cut short, and is left out."]
