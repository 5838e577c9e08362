"""Which columns of a long table are conditions, such as a state, and each row's case."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from labmts.formats.tables.headings import DEGREES, SECONDS, Heading
from labmts.formats.tables.numerals import is_real, tidy
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.sets.cases import INCIDENCE, POLARISATION, STATE, TARGET, TX
from labmts.model.sets.conditions import Conditions, meaning_of

MAX_CASES = 20_000
BOOKKEEPING = ("diagonal", "tx_range", "rx_range", "warning_count", "format_version")
"""The columns of labmts's own exports that are neither data nor conditions."""

_SPELLINGS = {
    "tx_angle": TX,
    "theta_tx": TX,
    "incidence_angle": INCIDENCE,
    "angle_of_incidence": INCIDENCE,
    "incident_angle": INCIDENCE,
    "target_angle": TARGET,
    "elevation_angle": "elevation",
}
_ANGULAR = (TX, INCIDENCE, TARGET, "elevation", "el", "elev")
_LOGGED = ("time", "timestamp", "date", "index", "idx", "row", "unnamed", "note", "notes", "comment")
_Codes = np.typing.NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class RowCases:
    """The cases in the order that they first occur, and for each row the number of its own."""

    cases: tuple[Conditions, ...]
    of_row: _Codes


def condition_name(heading: Heading, *, as_typed: bool = False) -> str:
    """One word: "Elevation (deg)" is elevation, and "Bias (V)" is bias_v."""
    if as_typed and heading.text.isidentifier():
        return heading.text
    if heading.name in _SPELLINGS:
        return _SPELLINGS[heading.name]
    if heading.text.isidentifier() and (heading.scale(DEGREES) or 1) == 1:
        return heading.text.lower()
    words = [word for word in heading.words if word not in DEGREES]
    return "_".join(words or re.findall(r"[^\W\d]+", heading.text.lower()))


def is_angular_condition(heading: Heading) -> bool:
    return meaning_of(condition_name(heading)) in _ANGULAR


def is_known_condition(heading: Heading) -> bool:
    return meaning_of(condition_name(heading)) in (STATE, POLARISATION, *_ANGULAR)


def _labels(sheet: Sheet, index: int) -> tuple[list[str], _Codes]:
    """A column's distinct values as text, and each row's. 0, 0.0 and -0 are one value; 01 and 001 are two."""
    texts, scale = sheet.texts(index), sheet.headings[index].scale(DEGREES) or 1
    labels: dict[str, int] = {}
    by_value: dict[float, str] = {}
    places = {}
    for text in dict.fromkeys(texts):
        label = tidy(text)
        if is_real(label):
            try:
                value = sheet.notation.real(label)
            except ValueError:
                value = np.nan
            if np.isfinite(value):
                label = f"{value * scale:.6g}" if scale != 1 or "," in label else label
                first = by_value.setdefault(value, label)
                label = label if label.isdigit() and first.isdigit() else first
        places[text] = labels.setdefault(label, len(labels))
    return list(labels), np.fromiter(map(places.__getitem__, texts), np.intp, len(texts))


def _together(one: _Codes, other: Floats | _Codes) -> _Codes:
    """A number for each distinct pair of values, from 0 up."""
    codes = np.unique(other, return_inverse=True)[1]
    return np.unique(one * (codes.max() + 1) + codes, return_inverse=True)[1]


def row_cases(
    sheet: Sheet, spare: Iterable[int], stated: Collection[int], axes: list[Floats], warnings: list[str]
) -> RowCases | None:
    """Of the `spare` columns, those that are `stated` to be conditions, are named like one, or must be one.

    A column must be a condition if points on the `axes` are repeated, and it tells the repeats apart.
    """
    spare = [index for index in spare if sheet.headings[index].name not in BOOKKEEPING]
    if not spare:
        return None
    point = case = np.zeros(len(sheet.lines), np.intp)
    for axis in axes:
        point = _together(point, axis)
    repeats = int(np.bincount(point).max())
    names = {index: condition_name(sheet.headings[index], as_typed=index in stated) for index in spare}
    chosen: dict[int, tuple[list[str], _Codes]] = {}

    def take(index: int, labels: list[str], codes: _Codes) -> None:
        nonlocal point, case
        chosen[index], point, case = (labels, codes), _together(point, codes), _together(case, codes)

    for index in spare:
        if index in stated or meaning_of(names[index]) in (STATE, POLARISATION):
            take(index, *_labels(sheet, index))
        elif meaning_of(names[index]) in _ANGULAR:
            labels, codes = _labels(sheet, index)
            if len(labels) <= max(2 * repeats, len(np.unique(axes[-1])) / 4):
                take(index, labels, codes)
            else:
                warnings.append(
                    f"The column {quoted(sheet.headings[index].text)} changes from angle to angle, so it is "
                    "not a condition, and was left out."
                )
    if point.max() + 1 < len(point):
        others = {
            index: _labels(sheet, index)
            for index in spare
            if index not in chosen and names[index].isidentifier()
            if not (sheet.headings[index].has(*_LOGGED) or sheet.headings[index].name in SECONDS)
        }
        for index, (labels, codes) in sorted(others.items(), key=lambda item: len(item[1][0])):
            # A reading such as a temperature would make many more cases than there are repeats.
            if _together(point, codes).max() > point.max() and _together(case, codes).max() < 2 * repeats:
                take(index, labels, codes)
    return _cases(sheet, {index: names[index] for index in chosen}, chosen, case) if chosen else None


def _cases(
    sheet: Sheet, names: dict[int, str], columns: dict[int, tuple[list[str], _Codes]], case: _Codes
) -> RowCases:
    if len(set(names.values())) < len(names):
        raise InputError(f"{sheet.source} has two columns for one condition: give each a name of its own.")
    if case.max() >= MAX_CASES:
        raise InputError(
            f"{sheet.source}: the columns {', '.join(names.values())} make more than {MAX_CASES:,} cases. "
            "In --columns, write _ for a column that is not a condition."
        )
    first_rows = np.unique(case, return_index=True)[1]
    order = first_rows.argsort()
    try:
        cases = tuple(
            Conditions(
                {names[i]: labels[codes[row]] for i, (labels, codes) in columns.items() if labels[codes[row]]}
            )
            for row in first_rows[order]
        )
    except InputError as error:
        raise InputError(f"{sheet.source}: {error}") from None
    return RowCases(cases, order.argsort()[case])
