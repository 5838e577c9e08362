"""CITIfile: a list or segments of frequency, optionally swept over an angle too.

scikit-rf's reader needs a full square matrix of S-parameters; an analyser often saves S21 alone.
"""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.readers.touchstone import pairs_on
from labmts.formats.sweeps.channels import Block, Column, PairFormat, split_parameter
from labmts.formats.sweeps.value_columns import not_a_parameter, refusal_of_quantity
from labmts.formats.tables.headings import ANGLE_WORDS, DEGREES, FREQUENCY, Heading
from labmts.formats.tables.numerals import Notation
from labmts.formats.tables.sheet_file import MAX_LINES, split_lines
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Floats
from labmts.model.errors import InputError

_FORMS: dict[str, PairFormat] = {"RI": "ri", "MAGANGLE": "ma", "MA": "ma", "DBANGLE": "db"}
_Lines = list[tuple[int, str]]


def is_citi(text: str) -> bool:
    return bool(re.search(r"^[ \t]*CITIFILE\b", text[:5000], re.IGNORECASE | re.MULTILINE))


def read_citi(text: str, source: str) -> list[Block]:
    """One block for each package in the file."""
    packages: list[_Lines] = []
    for number, line in enumerate(split_lines(text, source), 1):
        line = line.strip().upper()
        if line.startswith("CITIFILE"):
            packages.append([])
        elif packages and line and line[0] not in "!#":
            packages[-1].append((number, line))
    if not packages:
        raise InputError(f"{source} has no CITIFILE line: export it again.")
    if len(packages) == 1:
        return [_package(iter(packages[0]), source)]
    return [
        replace(_package(iter(lines), f"{source}, package {count}"), title=f"package {count}")
        for count, lines in enumerate(packages, 1)
    ]


def _package(lines: Iterator[tuple[int, str]], source: str) -> Block:
    variables, declared, axes, arrays = [], [], [], []
    for number, line in lines:
        keyword, *words = line.split()
        if keyword == "VAR" and words:
            variables.append(Heading(words[0]))
        elif keyword == "DATA" and len(words) > 1:
            declared.append((number, "".join(words[:-1]), words[-1]))
        elif keyword == "VAR_LIST_BEGIN":
            axes.append(_numbers(_until_end(lines, number, source), 1, source)[:, 0])
        elif keyword == "SEG_LIST_BEGIN":
            axes.append(_segments(_until_end(lines, number, source), source))
        elif keyword == "BEGIN":
            arrays.append(_until_end(lines, number, source))
    if not arrays or len(arrays) != len(declared) or not axes or len(axes) != len(variables):
        raise InputError(
            f"{source} is incomplete: each VAR needs its list of values, and each DATA its BEGIN ... END. "
            "Copy or export it again."
        )
    count = math.prod(map(len, axes))
    columns = []
    for (number, name, form), rows in zip(declared, arrays, strict=True):
        parameter, rest = ("S11", "") if name == "S" else split_parameter(name)
        if name.startswith("PORTZ") or not_a_parameter(Heading(name)):
            continue
        if form not in _FORMS:
            raise InputError(f"{source}, line {number}: the format {quoted(form)} is unknown. Export as RI.")
        if len(rows) != count:
            raise InputError(
                f"{source}, line {rows[0][0]}: {name} has {len(rows)} points, where the VAR lists call for "
                f"{count}. Copy or export the file again."
            )
        pairs = _numbers(rows, 2, source)
        read = partial(pairs_on, pairs, _FORMS[form], [line for line, _ in rows], source)
        columns.append(Column(parameter, "complex", read, trace=rest.strip()))
    if not columns:
        if not_a_parameter(first := Heading(declared[0][1])):
            raise refusal_of_quantity(source, first)
        raise InputError(f"{source} holds no S-parameters: export it again.")
    frequency_hz, angle_deg = _axes(variables, axes, source)
    return Block(source, "CITI", frequency_hz, [number for number, _ in arrays[0]], tuple(columns), angle_deg)


def _axes(variables: list[Heading], axes: list[Floats], source: str) -> tuple[Floats, Floats | None]:
    """Each point's frequency and angle. The last variable runs fastest."""
    frequency_hz = angle_deg = None
    if len(axes) > 8:
        raise InputError(f"{source} has {len(axes)} variables: export a sweep of frequency alone.")
    for variable, axis, values in zip(variables, axes, np.meshgrid(*axes, indexing="ij"), strict=True):
        if variable.name in FREQUENCY:
            frequency_hz = values.ravel()
        elif variable.has(*ANGLE_WORDS) and angle_deg is None:
            angle_deg = values.ravel() * (variable.scale(DEGREES) or 1.0)
        elif len(axis) > 1:
            raise InputError(f"{source} is a {variable.text.lower()} sweep: export a sweep of frequency.")
    if frequency_hz is None:
        raise InputError(f"{source} has no VAR FREQ: export a sweep of frequency.")
    return frequency_hz, angle_deg


def _until_end(lines: Iterator[tuple[int, str]], start: int, source: str) -> _Lines:
    rows: _Lines = []
    for number, line in lines:
        if line.endswith("END"):
            if not rows:
                break
            return rows
        rows.append((number, line))
    raise InputError(
        f"{source}, line {start}: this list is empty or has no END. Copy or export the file again."
    )


def _numbers(rows: _Lines, width: int, source: str) -> Floats:
    values = np.empty((len(rows), width))
    for index, (number, line) in enumerate(rows):
        try:
            cells = [Notation().real(cell) for cell in re.split(r"[,;\s]+", line.strip(",;"))]
        except ValueError:
            cells = []
        if len(cells) != width or not all(map(math.isfinite, cells)):
            raise InputError(
                f"{source}, line {number}: {quoted(line)} should be {width} finite "
                f"number{'s' * (width > 1)}, with decimal points. Correct the line."
            )
        values[index] = cells
    return values


def _segments(rows: _Lines, source: str) -> Floats:
    segments = _numbers([(number, line.removeprefix("SEG").strip()) for number, line in rows], 3, source)
    if segments[:, 2].min() < 1 or segments[:, 2].max() > MAX_LINES or segments[:, 2].sum() > MAX_LINES:
        raise InputError(f"{source}, line {rows[0][0]}: the segments must hold 1 to {MAX_LINES:,} points.")
    return np.concatenate([np.linspace(start, stop, int(points)) for start, stop, points in segments])


def _read(source: Source) -> Tables:
    return read_citi(source.text, str(source))


FORMAT = Format("CITI", r"\.(cti|citi?)", lambda source: is_citi(source.head), _read)
