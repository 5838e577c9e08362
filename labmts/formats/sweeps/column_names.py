"""--columns: headings for a table that has none, and the likeliest ones to offer when they are missing."""

from dataclasses import replace

import numpy as np

from labmts.formats.choices import ChoiceError
from labmts.formats.tables.headings import Heading
from labmts.formats.tables.numerals import is_number
from labmts.formats.tables.sheet import Sheet, split_row
from labmts.model.arrays import Floats
from labmts.model.errors import InputError

_SKIPPED = ("", "_", "-", "skip")
_MOST_COLUMNS = 24


def _empty_at_left(sheet: Sheet) -> int:
    """A table in a worksheet need not start in column A."""
    rows = (split_row(row, sheet.separator) for row in sheet.rows[:50])
    return min((next((place for place, cell in enumerate(cells) if cell), 0) for cells in rows), default=0)


def with_columns(sheet: Sheet, columns: str) -> Sheet:
    """The table under these headings, in place of any that it has."""
    names = [name.strip() for name in columns.split(",")]
    empty = _empty_at_left(sheet)
    if len(names) != len(sheet.headings) - empty:
        raise ask_for_columns(
            sheet,
            f"{sheet.source} has {len(sheet.headings) - empty} columns, but --columns names {len(names)}.",
        )
    kept = [name.lower() for name in names if name not in _SKIPPED]
    if len(set(kept)) < len(kept):
        raise InputError(f"--columns {columns} repeats a name: give each column its own, or _ to skip it.")
    headings = tuple(Heading("" if name in _SKIPPED else name) for name in [""] * empty + names)
    return replace(_with_first_row(sheet), headings=headings, named_by_user=True)


def _with_first_row(sheet: Sheet) -> Sheet:
    """A first row that starts with a word, such as a state called off, was taken for the header."""
    above = [(place, line) for place, line in enumerate(sheet.preamble) if line.strip()][-1:]
    for place, line in above:
        cells, first = (split_row(row, sheet.separator) for row in (line, sheet.rows[0]))
        numbers = sum(map(is_number, cells))
        if len(cells) == len(first) and numbers > 1 and line.lstrip()[0] not in "!#%/":
            number = sheet.lines[0] - len(sheet.preamble) + place
            return replace(sheet, rows=[line, *sheet.rows], lines=[number, *sheet.lines])
    return sheet


def ask_for_columns(sheet: Sheet, cause: str) -> InputError:
    if len(sheet.headings) > _MOST_COLUMNS:
        return InputError(f"{cause} Add a header row that says what each column holds.")
    guess = ",".join(_likeliest(sheet))
    return ChoiceError(
        f"{cause} --columns names them in order: angle_deg, frequency_hz (or _ghz), then level_db, level_dbm "
        "or magnitude, with phase_deg if there is one, or else real and imag. _ skips a column, and any "
        "other word is a condition. The names below are a guess from the numbers.",
        {"columns": guess},
    )


def _likeliest(sheet: Sheet) -> list[str]:
    """The first columns that together tell all rows apart are the axes, and the rest are values."""
    columns = range(_empty_at_left(sheet), len(sheet.headings))
    numbers = {index: found for index in columns if (found := _numbers(sheet, index)) is not None}
    names = dict.fromkeys([index for index in columns if sheet.holds_complex(index)][:1], "s21")
    counts = {index: len(set(sheet.texts(index))) for index in columns}
    hertz = next((i for i, one in numbers.items() if 1e6 <= one.min() <= one.max() < 1e13), None)
    key, axes = np.zeros(len(sheet.lines), np.intp), []
    free = [i for i in columns if counts[i] > 1 and i not in names]
    for index in sorted(free[: len(free) - (not names)], key=lambda i: (i != hertz, counts[i] == len(key))):
        codes = np.unique(sheet.texts(index), return_inverse=True)[1]
        finer = np.unique(key * len(key) + codes, return_inverse=True)[1]
        if finer.max() > key.max() and key.max() + 1 < 0.9 * len(key):
            key = finer
            axes.append(index)
    values = [index for index in free if index not in axes and index in numbers and index != hertz]
    if not names and values:
        names |= dict(zip(values, _value_names([numbers[index] for index in values[:2]]), strict=False))
    scaled = [index for index in axes if index in numbers and index != hertz]
    if hertz is not None:
        names[hertz] = "frequency_hz"
    elif bands := [index for index in scaled if numbers[index].min() > 0 and not _counts(numbers[index])]:
        band = min(bands, key=lambda index: numbers[index].max() / numbers[index].min())
        if numbers[band].max() < 10 * numbers[band].min() or len(scaled) > 1:
            names[band] = "frequency_mhz" if numbers[band].max() > 400 else "frequency_ghz"
    if angles := [index for index in scaled if index not in names]:
        names[max(angles, key=lambda index: (not _counts(numbers[index]), counts[index]))] = "angle_deg"
    for index in [index for index in axes if index not in names]:
        if index not in numbers:
            is_pair = set("".join(sheet.texts(index)).upper()) <= set("VH")
            name = "polarisation" if is_pair else "state"
        else:
            name = "elevation" if numbers[index].min() < 0 else "state"
        names[index] = name if name not in names.values() else f"column{index + 1}"
    return [names.get(index, "_") for index in columns]


def _numbers(sheet: Sheet, index: int) -> Floats | None:
    try:
        return sheet.numbers(index)
    except InputError:
        return None


def _counts(values: Floats) -> bool:
    distinct = np.unique(values)
    return distinct[0] in (0, 1) and bool((distinct[1:] == distinct[:-1] + 1).all())


def _value_names(values: list[Floats]) -> list[str]:
    first, *second = values
    size = "level_db" if first.min() < 0 or first.max() > 10 else "magnitude"
    if second and 7 < np.abs(second[0]).max() <= 360 and second[0].max() > 0:
        return [size, "phase_deg"]
    if second and np.abs(first).max() < 3 and np.abs(second[0]).max() < 3:
        return ["real", "imag"]
    return [size]
