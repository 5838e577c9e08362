"""Wide tables: a row for each frequency and a column for each angle, or the other way round."""

import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labmts.formats.sweeps.channels import Block, Column, Part, split_parameter
from labmts.formats.sweeps.value_columns import (
    PHASE_WORDS,
    Meaning,
    degrees,
    is_received_power,
    meaning_of,
    not_a_parameter,
    reader,
    refusal_of_quantity,
    unit_warnings,
)
from labmts.formats.tables.headings import (
    ANGLE_WORDS,
    DEGREES,
    FREQUENCY,
    HERTZ,
    PLAINLY_HERTZ,
    Heading,
    Units,
)
from labmts.formats.tables.numerals import Notation, is_number, is_real, tidy
from labmts.formats.tables.sheet import Sheet, split_row
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

_AXIS_WORDS = (*FREQUENCY, *ANGLE_WORDS, *HERTZ, *DEGREES)
_NUMBER = re.compile(
    r"(?<![a-z\d.])(?P<sign>[-+]|m|neg|p|pos)?(?P<digits>\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?)"
    r"(?:[\s_(\[]*(?P<unit>[kmgt]?hz|deg(?:rees?)?|°|rad)(?![a-z]))?",
    re.IGNORECASE | re.ASCII,
)


@dataclass(frozen=True)
class _Label:
    """A column's heading, as its number, that number's unit, and what is left."""

    index: int
    digits: str
    unit: str
    rest: str


def is_wide(sheet: Sheet) -> bool:
    """Whether the headings after the first are mostly angles or frequencies, not all the same."""
    labels = _labels(sheet)
    filled = sum(bool(heading.text) for heading in sheet.headings) - 1
    stated = any(label.digits.startswith("-") for label in labels) or all(
        label.unit or meaning_of(label.rest).trace.lower() in ("", *ANGLE_WORDS) for label in labels
    )
    return stated and len({label.digits for label in labels}) > 1 and len(labels) > filled / 2


def wide_axes(sheet: Sheet, warnings: list[str]) -> tuple[list[_Label], Floats, Floats]:
    """The columns of values, and the frequency and the angle of their cells as [column][row]."""
    labels = _labels(sheet)
    first = _axis_column(sheet, labels, warnings)
    corner = sheet.headings[first]
    rows_are_frequencies = next(word for word in corner.words if word in _AXIS_WORDS) in (*FREQUENCY, *HERTZ)
    if rows_are_frequencies:
        down = sheet.quantity(first, HERTZ)
    else:
        down = degrees(sheet, first, corner)
        warnings += unit_warnings("phase", corner, corner.text)
    across = _across(sheet, labels, corner, DEGREES if rows_are_frequencies else HERTZ)
    by_row, by_column = np.broadcast_arrays(down, np.array(across)[:, None])
    return (labels, by_row, by_column) if rows_are_frequencies else (labels, by_column, by_row)


def read_wide_table(sheet: Sheet) -> Block:
    warnings = list(sheet.warnings)
    labels, frequency_hz, angle_deg = wide_axes(sheet, warnings)
    corner = _corner(sheet)
    groups: dict[tuple[str, Part], list[tuple[int, Callable[[], Floats | Complexes]]]] = {}
    as_text = any(sheet.holds_complex(label.index) for label in labels[:20])
    general, title = _general_meaning(sheet)
    for heading in (corner, Heading(title) if title else general.heading, Heading(labels[0].rest.strip())):
        if not_a_parameter(heading) and not (general.parameter and heading is general.heading):
            raise refusal_of_quantity(sheet.source, heading)
    if title and not as_text and not _names_part(meaning_of(labels[0].rest)):
        warnings.append(f"The cells were read as {general.part} values, going by the title {quoted(title)}.")
    for place, label in enumerate(labels):
        own = meaning_of(label.rest)
        meaning = own if _names_part(own) else general
        part = "complex" if as_text else meaning.part
        if part is None:
            raise InputError(
                f"{sheet.source} does not say what its cells hold. Add it to the first heading, as in "
                f"'{corner.text} / S21 dB' (or linear, phase deg, re, im), or give values such as 1-2j."
            )
        read = reader(sheet, label.index, part, meaning.heading)
        groups.setdefault((own.parameter or general.parameter, part), []).append((place, read))
        if part == "magnitude" and not place:
            warnings += unit_warnings(part, meaning.heading, meaning.heading.text.strip())

    positions = list(zip(frequency_hz[:, 0], angle_deg[:, 0], strict=True))
    first = [place for place, _ in next(iter(groups.values()))]
    columns, in_dbm = [], any(map(is_received_power, (general.heading, Heading(labels[0].rest))))
    for (parameter, part), members in groups.items():
        if [positions[place] for place, _ in members] != [positions[place] for place in first]:
            raise InputError(
                f"{sheet.source}: the {part} columns are not headed by the same numbers, in the same order, "
                "as the others. Give each one every part."
            )
        read = partial(_stacked, [read for _, read in members])
        columns.append(Column(parameter, part, read, in_dbm=in_dbm and part == "magnitude"))
    return Block(
        sheet.source,
        "wide table",
        frequency_hz[first].ravel(),
        list(sheet.lines) * len(first),
        tuple(columns),
        angle_deg[first].ravel(),
        warnings=tuple(warnings),
    )


def _corner(sheet: Sheet) -> Heading:
    numbered = {label.index for label in _labels(sheet)}
    others = (heading for index, heading in enumerate(sheet.headings) if index not in numbered)
    return next((heading for heading in others if heading.has(*_AXIS_WORDS)), sheet.headings[0])


def _axis_column(sheet: Sheet, labels: list[_Label], warnings: list[str]) -> int:
    """The column that says what each row is. Every other column of numbers must be headed like the rest."""
    usual = Counter(meaning_of(label.rest).trace for label in labels).most_common(1)[0][0]
    numbered = {label.index for label in labels if meaning_of(label.rest).trace == usual}
    others = [index for index in range(len(sheet.headings)) if index not in numbered]
    axis = next((index for index in others if sheet.headings[index].has(*_AXIS_WORDS)), None)
    if axis is None:
        raise InputError(
            f"{sheet.source}: the first cell of the header does not say what the rows are. "
            "Write frequency_ghz or angle_deg there."
        )
    cells = split_row(sheet.rows[0], sheet.separator)
    for index in others:
        text = sheet.headings[index].text
        if index != axis and any(map(is_number, cells[index : index + 1])):
            raise InputError(
                f"{sheet.source}: column {index + 1} is headed {quoted(text)}, "
                "which is no angle or frequency. Correct the heading, or delete the column."
            )
        if index != axis and text:
            warnings.append(f"Skipped the column {quoted(text)}, which holds no numbers.")
    return axis


def _stacked(readers: list[Callable[[], Floats | Complexes]]) -> Complexes:
    return np.concatenate([read() for read in readers], dtype=complex)


def _labels(sheet: Sheet) -> list[_Label]:
    labels = []
    for index, heading in enumerate(sheet.headings):
        text = tidy(heading.text)
        parameter, rest = split_parameter(text)
        if is_real(text):
            labels.append(_Label(index, text, "", ""))
        elif len(found := list(_NUMBER.finditer(rest))) == 1:
            number = found[0]
            sign = "-" if (number["sign"] or "").lower() in ("-", "m", "neg") else ""
            unit = (number["unit"] or "").lower().replace("°", "deg")
            remainder = f"{parameter} {rest[: number.start()]} {rest[number.end() :]}"
            labels.append(_Label(index, sign + number["digits"].lower().replace("p", "."), unit, remainder))
    return labels


def _across(sheet: Sheet, labels: list[_Label], corner: Heading, units: Units) -> list[float]:
    """The headings' numbers, in the unit that each states, or else that the first cell does."""
    notation = Notation.of((label.digits for label in labels), usual=min(sheet.notation.decimal or "."))
    values, scales = [], []
    for label in labels:
        text = sheet.headings[label.index].text
        try:
            values.append(notation.real(label.digits))
        except ValueError as error:
            raise InputError(f"{sheet.source}: the heading {quoted(text)} {error}.") from None
        if not abs(values[-1]) < 1e15:
            raise InputError(
                f"{sheet.source}: the heading {quoted(text)} is no angle or frequency. Correct it."
            )
        scales.append(units.get(label.unit) if label.unit else corner.scale(units))
    plain_from = 2 * math.pi + 0.01 if units is DEGREES else PLAINLY_HERTZ
    if None in scales and (any(label.unit for label in labels) or max(map(abs, values)) < plain_from):
        text = sheet.headings[labels[scales.index(None)].index].text
        raise InputError(
            f"{sheet.source}: the heading {quoted(text)} states no unit of "
            f"{'angle' if units is DEGREES else 'frequency'}. Add one to every heading, or head the first "
            f"column {'frequency_ghz / angle_deg' if units is DEGREES else 'angle_deg / frequency_ghz'}."
        )
    return [value * (scale or 1.0) for value, scale in zip(values, scales, strict=True)]


def _names_part(meaning: Meaning) -> bool:
    """Here "angle" and "deg" speak of the axis, so a phase must be called one."""
    return meaning.part is not None and (meaning.part != "phase" or meaning.heading.has(*PHASE_WORDS))


def general_texts(sheet: Sheet) -> list[str]:
    """What may say what all the cells hold: the first cell, the worksheet's name, and then the titles."""
    header = [heading.text for heading in sheet.headings if heading.text][-2:]
    above = [line.strip(" \t,;") for line in sheet.preamble[-10:] if not all(text in line for text in header)]
    return [_corner(sheet).text, sheet.title, *(title for title in above[::-1] if len(title) < 200)]


def _general_meaning(sheet: Sheet) -> tuple[Meaning, str]:
    """What all the cells hold, and the title that says so, if a title does."""
    texts = general_texts(sheet)
    for text in texts:
        meaning = meaning_of(re.sub(rf"(?i)({'|'.join(ANGLE_WORDS)})[\W_]*(deg|rad|°)[a-z]*", " ", text))
        if _names_part(meaning):
            return meaning, "" if text in texts[:2] else text
    return Meaning(meaning_of(texts[0]).parameter, "", None, Heading("")), ""
