"""Tables with a row for each point: an analyser's CSV, or a long table of angle and frequency."""

import re
from dataclasses import replace

import numpy as np

from labmts.formats.sweeps.channels import Block, Column
from labmts.formats.sweeps.value_columns import PHASE_WORDS, degrees, meaning_of, reader, unit_warnings
from labmts.formats.tables.headings import ANGLE_WORDS, DEGREES, FREQUENCY, HERTZ, SECONDS, Heading
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import listed, quoted
from labmts.model.arrays import Floats
from labmts.model.errors import InputError


def read_long_table(sheet: Sheet) -> Block:
    sheet = with_fieldfox_headings(sheet)
    frequency = frequency_column(sheet)
    if frequency is None:
        first = sheet.headings[0]
        if first.has("time", "distance", "power") or first.scale(SECONDS):
            raise InputError(
                f"{sheet.source} is a time or power sweep (its first column is {quoted(first.text)}): "
                "switch the analyser to a sweep of frequency, with no transform, and export again."
            )
        raise sheet.lacks("frequency column")
    candidates = angle_columns(sheet)
    angle = _swept(sheet, candidates)
    columns = _value_columns(sheet, {frequency, *candidates})
    if not columns:
        raise sheet.lacks(
            "column of S-parameters with a stated form", "use headings such as S21_re and S21_im, or S21_dB"
        )
    block = Block(
        sheet.source, "table", sheet.quantity(frequency, HERTZ), sheet.lines, columns, warnings=sheet.warnings
    )
    if angle is None:
        return block
    heading = sheet.headings[angle]
    return replace(
        block,
        kind="long table",
        angle_deg=degrees(sheet, angle, heading),
        diagonal=_diagonal(sheet),
        warnings=block.warnings + unit_warnings("phase", heading, heading.text),
    )


def with_fieldfox_headings(sheet: Sheet) -> Sheet:
    """A FieldFox has no header row: it names the columns and their units in comments."""
    stated = {}
    for line in sheet.preamble:
        if found := re.match(r'[\s"]*!\s*(DATA UNIT|FREQ UNIT|DATA)\b(.*)', line, re.IGNORECASE):
            stated[found[1].upper()] = re.split(r'"?[,;\t|]"?', found[2].strip(' \t,;"'))
    if not {"DATA", "FREQ UNIT"} <= stated.keys():
        return sheet
    names, units = stated["DATA"], stated.get("DATA UNIT", [""])
    units = stated["FREQ UNIT"][:1] + (units * len(names) if len(units) == 1 else units + [""] * len(names))
    headings = [Heading(f"{name} ({unit})") for name, unit in zip(names, units, strict=False)]
    return replace(sheet, headings=tuple(headings)) if len(headings) == len(sheet.headings) else sheet


def frequency_column(sheet: Sheet) -> int | None:
    """By its name, or else by its unit. Some exports repeat the column for each trace."""
    named = [index for index, heading in enumerate(sheet.headings) if heading.name in FREQUENCY]
    if len(named) > 1 and any(sheet.texts(index) != sheet.texts(named[0]) for index in named):
        raise InputError(f"{sheet.source} has frequency columns that differ: keep one sweep in a file.")
    by_unit = [
        index
        for index, heading in enumerate(sheet.headings)
        if heading.words and heading.words[-1] in HERTZ and not re.search(r"\d", heading.text)
        if not heading.has("if", "ifbw", "bandwidth", "bw", "rbw")
    ]
    found = next(iter(named + by_unit), None)
    return None if found is None or sheet.headings[found].scale(SECONDS) else found


def angle_columns(sheet: Sheet) -> list[int]:
    """The columns of geometric angles, as opposed to phases."""
    meanings = [meaning_of(heading.text) for heading in sheet.headings]
    levels = {meaning.trace for meaning in meanings if meaning.part == "magnitude"}
    return [
        index
        for index, meaning in enumerate(meanings)
        if not meaning.parameter and meaning.part in (None, "phase") and "=" not in meaning.heading.text
        if not meaning.heading.has(*PHASE_WORDS) or meaning.heading.name == "ang"
        if not meaning.heading.has("beam", "hpbw", "beamwidth")
        if meaning.heading.has(*ANGLE_WORDS, "ang")
        or (meaning.heading.scale(DEGREES) and (meaning.trace not in levels or index == 0))
    ]


def _swept(sheet: Sheet, candidates: list[int]) -> int | None:
    """The angle that varies; a fixed one, such as the transmitter's, is no axis unless it is alone."""
    named = [index for index in candidates if sheet.headings[index].name == "angle"]
    if len(candidates) > 1 and len(named) != 1:
        named = [index for index in candidates if np.ptp(sheet.numbers(index))]
    elif not named:
        named = candidates
    if len(named) > 1:
        both = listed(quoted(sheet.headings[index].text) for index in named)
        raise InputError(f"{sheet.source} has several angles that vary ({both}): head the arm's angle_deg.")
    return next(iter(named), None)


def _value_columns(sheet: Sheet, axes: set[int]) -> tuple[Column, ...]:
    columns: list[Column] = []
    for index, heading in enumerate(sheet.headings):
        if index in axes or not heading.text:
            continue
        meaning = meaning_of(heading.text)
        part = meaning.part
        if part is None and (meaning.parameter or len(sheet.headings) < 5) and sheet.holds_complex(index):
            part = "complex"
        if part is None and meaning.parameter:
            raise InputError(
                f"{sheet.source}: the heading {quoted(heading.text)} does not say what its numbers are. "
                "Add dB, linear, deg, re or im to it."
            )
        if part is None:
            continue
        read = reader(sheet, index, part, meaning.heading)
        warnings = unit_warnings(part, meaning.heading, heading.text)
        column = Column(meaning.parameter, part, read, meaning.trace, warnings=warnings)
        columns.append(column)
    return tuple(_adopted(columns, index) for index in range(len(columns)))


def _adopted(columns: list[Column], index: int) -> Column:
    """A bare phase belongs to the magnitude before it, as in "S21 (dB), Phase (deg)", or else after it."""
    column = columns[index]
    other = {"phase": "magnitude", "imaginary": "real"}.get(column.part)
    owner = next((near for near in columns[index::-1] + columns[index:] if near.part == other), None)
    if column.name or owner is None:
        return column
    return replace(column, parameter=owner.parameter, trace=owner.trace)


def _diagonal(sheet: Sheet) -> Floats | None:
    """The column in which labmts's own exports mark the angles measured on the chamber's diagonal."""
    index = sheet.find("diagonal")
    if index is None:
        return None
    flags = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "false": 0.0, "no": 0.0}
    words = (re.sub(r"[.,]0*$", "", text.lower()) for text in sheet.texts(index))  # 1.0 is 1
    values = np.array([flags.get(word, np.nan) for word in words])
    if np.isnan(values).all():
        return None
    sheet.refuse_where(np.isnan(values), index, "should be 0 or 1: correct it")
    return values
