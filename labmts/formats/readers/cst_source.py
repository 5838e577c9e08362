"""CST's far-field source files (.ffs): the complex field in volts, in a block for each frequency."""

import re
from typing import NamedTuple

import numpy as np

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.array_sheet import Part, stacked
from labmts.formats.tables.number_rows import PADDING, numbers_on, starts_with_number, table_on
from labmts.formats.tables.sheet_file import split_lines
from labmts.model.arrays import Floats
from labmts.model.errors import InputError


class _Section(NamedTuple):
    """The rows of numbers under one comment."""

    title: str
    rows: list[str]
    lines: list[int]


def _recognises(source: Source) -> bool:
    return bool(
        re.search(r"(?i)CST Farfield Source", source.head) or (source.head and source.suffix == ".ffs")
    )


def _read(source: Source) -> Tables:
    sections: list[_Section] = []
    for number, line in enumerate(split_lines(source.text, str(source)), 1):
        line = line.strip(PADDING)
        if line.startswith("//"):
            sections.append(_Section(line.lower(), [], []))
        elif sections and line and (starts_with_number(line) or "theta" in sections[-1].title):
            sections[-1].rows.append(line)
            sections[-1].lines.append(number)

    def numbers(word: str) -> list[Floats]:
        return [
            numbers_on(one.rows, one.lines, source)[0] for one in sections if word in one.title and one.rows
        ]

    fields = [one for one in sections if "e_theta" in one.title and one.rows]
    # Each frequency follows its radiated, accepted and stimulated power.
    frequency_hz, counts = np.concatenate([[], *numbers("power")])[3::4], numbers("samples")
    if not fields or not len(fields) == len(frequency_hz) == len(counts):
        raise InputError(
            f"{source} states {len(frequency_hz)} frequencies, and holds {len(fields)} far fields: copy or "
            "export it again, as a far-field source of type Farfield."
        )
    parts = [_part(*block, source) for block in zip(fields, frequency_hz, counts, strict=True)]
    axes = zip(("zaxis", "xaxis"), ([0, 0, 1], [1, 0, 0]), strict=True)
    turned = any(np.round(stated, 4).tolist() != usual for word, usual in axes for stated in numbers(word))
    warnings = [f"{source}: its angles are about its own axes, which are turned from the model's."] * turned
    return [stacked(str(source), FORMAT.name, parts, warnings)]


def _part(section: _Section, frequency_hz: float, counts: Floats, source: Source) -> Part:
    table = table_on(section.rows, section.lines, 6, source)
    if len(counts) != 2 or float(counts[0]) * float(counts[1]) != len(table):
        raise InputError(
            f"{source}, line {section.lines[0]}: this far field has {len(table)} rows, which is not the "
            "number of samples stated above it. Copy or export the file again."
        )
    phi, theta = (0, 1) if section.title.find("phi") < section.title.find("theta") else (1, 0)
    columns = {
        "Frequency [Hz]": np.full(len(table), frequency_hz),
        "Theta [deg]": table[:, theta],
        "Phi [deg]": table[:, phi],
        "rETotal [V]": np.hypot.reduce(table[:, 2:], axis=1),
        "rETheta [V]": np.hypot.reduce(table[:, 2:4], axis=1),
        "rEPhi [V]": np.hypot.reduce(table[:, 4:], axis=1),
    }
    return Part(columns, section.lines)


FORMAT = Format("CST far-field source", r"\.ffs", _recognises, _read, "patterns")
