"""A table of numbers under headings, as found in a CSV, text or xlsx file."""

import csv
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from labmts.formats.tables.headings import HERTZ, PLAINLY_HERTZ, Heading, Units
from labmts.formats.tables.numerals import Notation, is_complex, is_real
from labmts.formats.tables.text import listed, quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

_ROWS_FOR_NOTATION = 2000


def split_row(row: str, separator: str | None) -> list[str]:
    """The cells of one line; a separator of None is any run of spaces."""
    if separator is None:
        return [cell.strip('"') for cell in row.split()]
    if '"' in row:
        try:
            return [
                cell.strip() for cell in next(csv.reader([row], delimiter=separator, skipinitialspace=True))
            ]
        except csv.Error:
            pass
    return [cell.strip() for cell in row.split(separator)]


@dataclass(frozen=True, eq=False)
class Sheet:
    """Rows stay text until a column is asked for, so a fault in an unused column does no harm.

    `lines` holds each row's line number, and `preamble` the lines above the first row. `headings` are all
    empty when the file has none. `title` is a worksheet's name. `cut_short` says that a last line was
    left out as unfinished, and `named_by_user` that the headings are those of --columns. `kind` names
    a format that is more than a plain table, and `conditions` are the columns that it states to be such.
    """

    source: str
    headings: tuple[Heading, ...]
    rows: list[str]
    lines: list[int] | range
    separator: str | None
    preamble: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    title: str = ""
    cut_short: bool = False
    named_by_user: bool = False
    kind: str = ""
    conditions: tuple[int, ...] = ()
    row_word: str = "line"

    def find(self, *names: str) -> int | None:
        """The column whose heading, less its unit, is the first of `names` to occur."""
        for name in names:
            found = [index for index, heading in enumerate(self.headings) if heading.name == name]
            if len(found) > 1:
                both = listed(quoted(self.headings[index].text) for index in found)
                raise InputError(f"{self.source} has more than one {name} column ({both}): keep one.")
            if found:
                return found[0]
        return None

    def column(self, *names: str) -> int:
        """As `find`, but the column must be there."""
        index = self.find(*names)
        if index is None:
            raise self.lacks(f"{names[0]} column")
        return index

    def lacks(self, what: str, fix: str = "name the column, with its unit, in the header row") -> InputError:
        found = listed(quoted(heading.text) for heading in self.headings if heading.text)
        seen = f"its headings are {found}" if found else f"it has no header row above line {self.lines[0]}"
        return InputError(f"{self.source} has no {what}; {seen}. To fix it, {fix}.")

    def quantity(self, index: int, units: Units) -> Floats:
        """The column in the base unit of `units`. No unit is guessed, though hertz show by their size."""
        heading = self.headings[index]
        scale = heading.scale(units)
        if scale is None and units is HERTZ and np.nanmax(self.numbers(index)) >= PLAINLY_HERTZ:
            scale = 1.0
        if scale is None:
            raise InputError(
                f"{self.source}: the heading {quoted(heading.text)} states no unit that labmts knows. Add "
                f"one of {listed(units)}, as in {heading.words[0]}_{next(iter(units))}."
            )
        with np.errstate(over="ignore"):
            values = self.numbers(index) * scale
        self.refuse_where(~np.isfinite(values), index, "is too large: correct it")
        return values

    def numbers(self, index: int, *, finite: bool = True) -> Floats:
        """The column as written. Unless `finite`, NaN and infinity pass, and an empty cell is NaN."""
        values = self._plain_columns.get(index)
        if values is None:
            values = self._convert(index, as_complex=False, allow_empty=not finite).real
        if finite:
            self.refuse_where(
                ~np.isfinite(values), index, "is not a finite number: correct or delete the row"
            )
        return values

    def complexes(self, index: int) -> Complexes:
        values = self._convert(index, as_complex=True, allow_empty=False)
        self.refuse_where(~np.isfinite(values), index, "is not a finite number: correct or delete the row")
        return values

    def holds_complex(self, index: int) -> bool:
        return index not in self._plain_columns and any(map(is_complex, self.texts(index)))

    def texts(self, index: int) -> list[str]:
        return [cells[index] if index < len(cells) else "" for cells in self._cells]

    def cell(self, row: int, index: int) -> str:
        return "".join(split_row(self.rows[row], self.separator)[index : index + 1])

    def refuse_where(self, bad: np.typing.NDArray[np.bool_], index: int, complaint: str) -> None:
        """Raise for the first row marked `bad`, naming its line, its column and its text."""
        if bad.any():
            raise self._fault(int(bad.argmax()), index, complaint)

    def _fault(self, row: int, index: int, complaint: str) -> InputError:
        text = self.cell(row, index)
        column = quoted(self.headings[index].text) if self.headings[index].text else index + 1
        what = (
            f"{quoted(text)} {complaint}" if text else "the value is missing: fill it in, or delete the row"
        )
        return InputError(f"{self.source}, {self.row_word} {self.lines[row]}, column {column}: {what}.")

    def _convert(self, index: int, *, as_complex: bool, allow_empty: bool) -> Complexes:
        read = self.notation.complex if as_complex else self.notation.real
        values = np.empty(len(self.lines), dtype=complex)
        for row, text in enumerate(self.texts(index)):
            try:
                values[row] = np.nan if allow_empty and not text else read(text)
            except ValueError as error:
                raise self._fault(row, index, str(error)) from None
        return values

    @cached_property
    def notation(self) -> Notation:
        step = 1 + len(self.rows) * len(self.headings) // _ROWS_FOR_NOTATION
        cells = (cell for row in self.rows[::step] for cell in split_row(row, self.separator))
        return Notation.of(cells, usual="," if self.separator == ";" and "." not in self.rows[0] else ".")

    @cached_property
    def _cells(self) -> list[list[str]]:
        return [split_row(row, self.separator) for row in self.rows]

    @cached_property
    def _plain_columns(self) -> dict[int, Floats]:
        """The fast path: every numeric column in one pass of numpy's reader, if the numbers are plain."""
        rows = self.rows
        if self.notation == Notation(frozenset(",")) and self.separator != ",":
            if any("." in row for row in rows):
                return {}
            rows = [row.replace(",", ".") for row in rows]
        elif self.notation != Notation():
            return {}
        used = [index for index, cell in enumerate(split_row(rows[0], self.separator)) if is_real(cell)]
        try:
            values = np.loadtxt(
                rows, delimiter=self.separator, usecols=used, comments=None, quotechar='"', ndmin=2
            )
        except ValueError:
            return {}
        return dict(zip(used, values.T, strict=True)) if values.shape == (len(rows), len(used)) else {}
