"""Wide tables: a row for each frequency and a column for each angle, or the other way round."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labmts.formats.channels import Block, Column, Part, split_parameter
from labmts.formats.headings import ANGLE_WORDS, DEGREES, FREQUENCY, HERTZ, Heading, Units
from labmts.formats.numerals import Notation, is_real, tidy
from labmts.formats.sheet import Sheet
from labmts.formats.text import quoted
from labmts.formats.value_columns import PHASE_WORDS, Meaning, degrees, meaning_of, reader, unit_warnings
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

_NUMBER = re.compile(
    r"(?<![a-z\d.])(?P<sign>[-+]|m|neg|p|pos)?(?P<digits>\d+(?:[.,p]\d+)?(?:e[-+]?\d+)?)"
    r"(?:[\s_(\[]*(?P<unit>[kmgt]?hz|deg(?:rees?)?|°|rad)(?![a-z]))?",
    re.IGNORECASE,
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
    filled = sum(bool(heading.text) for heading in sheet.headings[sheet.first_column + 1 :])
    stated = all(label.unit or not label.rest.strip() for label in labels) or any(
        label.digits.startswith("-") for label in labels
    )
    return stated and len({label.digits for label in labels}) > 1 and len(labels) > filled / 2


def read_wide_table(sheet: Sheet) -> Block:
    first, labels = sheet.first_column, _labels(sheet)
    corner = sheet.headings[first]
    axis_words = [word for word in corner.words if word in (*FREQUENCY, *ANGLE_WORDS, *HERTZ, *DEGREES)]
    if not axis_words:
        raise InputError(
            f"{sheet.source}: the first cell of the header, {quoted(corner.text)}, does not say what "
            "the rows are. Write frequency_ghz or angle_deg there."
        )
    warnings = list(sheet.warnings)
    if len(labels) < sum(bool(heading.text) for heading in sheet.headings) - 1:
        numbered = {first, *(label.index for label in labels)}
        odd = next(h.text for index, h in enumerate(sheet.headings) if h.text and index not in numbered)
        raise InputError(f"{sheet.source}: the heading {quoted(odd)} is no angle or frequency. Correct it.")
    rows_are_frequencies = axis_words[0] in (*FREQUENCY, *HERTZ)
    if rows_are_frequencies:
        down = sheet.quantity(first, HERTZ)
    else:
        down = degrees(sheet, first, corner)
        warnings += unit_warnings("phase", corner, corner.text)
    across = _across(sheet, labels, corner, DEGREES if rows_are_frequencies else HERTZ)

    groups: dict[tuple[str, Part], list[tuple[float, Callable[[], Floats | Complexes]]]] = {}
    general = _general_meaning(sheet, corner)
    as_text = any(sheet.holds_complex(label.index) for label in labels[:20])
    for label, position in zip(labels, across, strict=True):
        own = meaning_of(label.rest)
        meaning = own if own.part else general
        part = "complex" if as_text else meaning.part
        if part is None:
            raise InputError(
                f"{sheet.source} does not say what its cells hold. Add it to the first heading, as in "
                f"'{corner.text} / S21 dB' (or linear, phase deg, re, im), or give values such as 1-2j."
            )
        read = reader(sheet, label.index, part, meaning.heading)
        groups.setdefault((own.parameter or general.parameter, part), []).append((position, read))

    positions = [position for position, _ in next(iter(groups.values()))]
    columns = []
    for (parameter, part), members in groups.items():
        if [position for position, _ in members] != positions:
            raise InputError(
                f"{sheet.source}: the {part} columns are not headed by the same numbers, in the same order, "
                "as the others. Give each one every part."
            )
        columns.append(Column(parameter, part, partial(_stacked, [read for _, read in members])))
    axes = np.tile(down, len(positions)), np.repeat(positions, len(down))
    frequency_hz, angle_deg = axes if rows_are_frequencies else axes[::-1]
    lines = sheet.lines * len(positions)
    return Block(
        sheet.source, "wide table", frequency_hz, lines, tuple(columns), angle_deg, None, tuple(warnings)
    )


def _stacked(readers: list[Callable[[], Floats | Complexes]]) -> Floats | Complexes:
    return np.concatenate([read() for read in readers])


def _labels(sheet: Sheet) -> list[_Label]:
    labels = []
    for index in range(sheet.first_column + 1, len(sheet.headings)):
        text = tidy(sheet.headings[index].text)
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
    bare_degrees = units is DEGREES and not any(label.unit for label in labels)
    if None in scales and not (bare_degrees and max(map(abs, values)) > 2 * math.pi + 0.01):
        text = sheet.headings[labels[scales.index(None)].index].text
        raise InputError(
            f"{sheet.source}: the heading {quoted(text)} states no unit of "
            f"{'angle' if units is DEGREES else 'frequency'}. Add one to every heading, or head the first "
            f"column {'frequency_ghz / angle_deg' if units is DEGREES else 'angle_deg / frequency_ghz'}."
        )
    return [value * (scale or 1.0) for value, scale in zip(values, scales, strict=True)]


def _general_meaning(sheet: Sheet, corner: Heading) -> Meaning:
    """What all the cells hold, from the first cell, a title above the table, or the worksheet's name."""
    titles = [line for line in sheet.preamble[-10:] if len(line.strip(" \t,;")) < 200][::-1]
    for text in (corner.text, sheet.title, *titles):
        meaning = meaning_of(re.sub(rf"(?i)({'|'.join(ANGLE_WORDS)})[\W_]*(deg|rad|°)[a-z]*", " ", text))
        if meaning.part and (meaning.part != "phase" or meaning.heading.has(*PHASE_WORDS)):
            return meaning
    return Meaning(meaning_of(corner.text).parameter, "", None, Heading(""))
