"""Tables one under another in a text file, each after a line such as "Frequency = 10 GHz" or "Angle: 30°"."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.array_sheet import Part, stacked
from labmts.formats.tables.headings import ANGLE_WORDS, frequency_in
from labmts.formats.tables.number_rows import starts_with_number
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import sheets_in_text, split_lines
from labmts.model.errors import InputError

_LABEL = re.compile(
    rf'^[ \t"!#%/]*(?P<name>f|freq|frequency|{"|".join(ANGLE_WORDS)}) ?[ =:][ \t]*'
    r'(?P<value>[-+]?\d[\d.]* ?(?:[kmgt]hz|deg(?:rees?)?|°|rad)?)[ \t",;]*$',
    re.IGNORECASE | re.MULTILINE,
)


def _starts(lines: list[str]) -> Iterator[int]:
    """Each label that is the first since the rows of the table above."""
    in_rows = False
    for place, line in enumerate(lines):
        if in_rows and _LABEL.match(line):
            yield place
            in_rows = False
        in_rows = in_rows or starts_with_number(line)


def _recognises(source: Source) -> bool:
    if not _LABEL.search(source.head) or re.search(r"(?m)^\W*BEGIN", source.head):
        return False
    return any(_starts(split_lines(source.text, str(source))))


def _part(sheet: Sheet, labels: dict[str, str], offset: int) -> Part:
    columns = {
        heading.text: sheet.complexes(index) if sheet.holds_complex(index) else sheet.numbers(index)
        for index, heading in enumerate(sheet.headings)
    }
    variables = {}
    for name, value in labels.items():
        if name in ANGLE_WORDS:
            variables[name] = value
        elif hertz := frequency_in(value):
            columns["frequency_hz"] = np.full(len(sheet.lines), hertz)
        else:
            raise InputError(f"{sheet.source}, line {offset + 1}: the frequency {value} needs its unit.")
    return Part(columns, sheet.lines, variables)


def _read(source: Source) -> Tables:
    lines = split_lines(source.text, str(source))
    sheets: list[Sheet] = []
    parts, labels = [], dict[str, str]()
    for start, stop in pairwise([0, *_starts(lines), len(lines)]):
        own = [_LABEL.match(line) for line in lines[start:stop]]
        labels |= {found["name"].lower(): found["value"].strip() for found in own if found}
        rest = "".join(
            f"{'' if found else line}\n" for found, line in zip(own, lines[start:stop], strict=True)
        )
        [sheet, *_] = sheets_in_text(rest, str(source), start)
        if sheets and not any(heading.text for heading in sheet.headings):
            width = len(sheet.headings)
            sheet = replace(sheet, headings=sheets[0].headings) if len(sheets[0].headings) == width else sheet
        if len({heading.text for heading in sheet.headings} - {""}) < len(sheet.headings):
            raise sheet.lacks("heading of its own for each column")
        sheets.append(sheet)
        parts.append(_part(sheet, labels, start))
    return [stacked(str(source), FORMAT.name, parts, [text for sheet in sheets for text in sheet.warnings])]


FORMAT = Format("stacked tables", "", _recognises, _read, "either")
