"""MDIF: a block of S-parameters for each value of some variables, such as the angle.

scikit-rf's reader needs a full matrix, names no line in its errors, and takes the columns of a block with
n21x and n21y by their order. It is the tests' reference for this one.
"""

import math
import re
from dataclasses import dataclass, field

import numpy as np

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.readers.touchstone import pairs_on, read_options
from labmts.formats.sweeps.channels import PairFormat, parameter_name, split_parameter
from labmts.formats.tables.array_sheet import Array, Part, stacked
from labmts.formats.tables.headings import HERTZ, Heading
from labmts.formats.tables.number_rows import PADDING, numbers_on
from labmts.formats.tables.sheet_file import split_lines
from labmts.model.errors import InputError

_VARIABLE = re.compile(r"var\s+([^=(]+?)\s*(?:\(\w*\))?\s*=(.*)", re.IGNORECASE)
_NAME = re.compile(r"(?:\[[^\]]*\]|\([^)]*\)|(?<=\d),(?=\d)|[^\s,;])+")
_HALF = re.compile(r"[ns]_?(\d)_?(\d)([xyri])")
_TYPE = re.compile(r"\((real|complex|int|integer|[0-3])\)$")
_NOISE = ("ndata", "noise")


@dataclass
class _Block:
    line: int
    name: str
    variables: dict[str, str]
    options: tuple[int, list[str]] | None = None
    names: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def _recognises(source: Source) -> bool:
    begun = re.search(r'(?ims)^[ \t"]*begin\b.{0,2000}?^[ \t"]*(%|#\s*(ac\b|[kmg]?hz\s))', source.head)
    stated = re.search(r'(?im)^[ \t"]*(var\s.*=|begin\s+acdata|%\s*f)', source.head)
    return bool((begun and stated) or (source.head and source.suffix in (".mdf", ".mdif")))


def _blocks(source: Source) -> list[_Block]:
    blocks, block, variables = [], None, dict[str, str]()
    for number, whole in enumerate(split_lines(source.text, str(source)), 1):
        line = whole.partition("!")[0].strip(PADDING + "\\")
        word = re.split(r"[\s,;]", line.lower(), maxsplit=1)[0]
        if variable := _VARIABLE.match(line):
            (block.variables if block else variables)[variable[1]] = variable[2].strip(PADDING)
        elif word == "begin" and block is None:
            block = _Block(number, line[5:].strip(PADDING).lower(), dict(variables))
        elif block is None or word in ("", "rem"):
            continue
        elif word == "begin":
            break
        elif word == "end":
            blocks += [block] * (block.name not in _NOISE)
            block = None
        elif line[0] == "#":
            block.options = number, re.sub(r"^\s*ac\b|[()]|\bfc\b[^)]*", " ", line[1:].lower()).split()
        elif line[0] == "%" or (block.names and not block.rows and line[0].isalpha() and "(" in line):
            block.names += _NAME.findall(line.lstrip("%").lower())
        else:
            block.rows.append(line)
            block.lines.append(number)
    if block is not None:
        raise InputError(
            f"{source}, line {block.line}: this block has no END. Copy or export the file again."
        )
    if not blocks:
        raise InputError(f"{source} holds no BEGIN ... END block of MDIF: export it again.")
    return blocks


def _layout(block: _Block, first_row: int, source: Source) -> list[tuple[str, int]]:
    """Each column's heading, and whether it is one number or a pair. An unread column has no heading."""
    if not block.names:  # as in a Touchstone file
        if first_row not in (3, 9):
            raise InputError(f"{source}, line {block.line}: this block has no % line to name its columns.")
        return [("", 1), *((name, 2) for name in ("S11", "S21", "S12", "S22")[: first_row // 2])]
    layout = [("", 1)]
    for name in block.names[1:]:
        bare = _TYPE.sub("", name)
        parameter, rest = split_parameter(bare)
        is_pair = name.endswith(("(complex)", "(3)"))
        if half := _HALF.fullmatch(bare):
            layout += [(parameter_name(int(half[1]), int(half[2])), 2)] * (half[3] in "xr")
        elif parameter and not rest.strip() and (is_pair or bare == name):
            layout.append((parameter, 2))
        else:
            layout.append(("" if bare.startswith("portz") else bare, 1 + is_pair))
    return layout


def _part(block: _Block, source: Source) -> Part:
    if not block.rows:
        raise InputError(f"{source}, line {block.line}: this block holds no data. Export the file again.")
    axis = Heading(_TYPE.sub("", block.names[0]) if block.names else "f")
    if not axis.has("f", "freq", "frequency"):
        raise InputError(
            f"{source}, line {block.line}: this is a sweep of {axis.text}. Export one of frequency."
        )
    form: PairFormat = "ri"
    hertz, form = read_options(*block.options, source) if block.options else (axis.scale(HERTZ) or 1.0, form)
    numbers, widths = numbers_on(block.rows, block.lines, source)
    layout = _layout(block, widths[0], source)
    size, ends = sum(width for _, width in layout), np.cumsum(widths)
    # A frequency's numbers may run over several lines, but each frequency starts a line.
    lacking = np.setdiff1d(size * np.arange(1, math.ceil(len(numbers) / size) + 1), ends)
    if len(lacking):
        line = block.lines[int(np.searchsorted(ends, lacking[0] - size, "right"))]
        raise InputError(
            f"{source}, line {line}: this frequency does not have the {size} numbers that the columns call "
            "for. Correct the line, or copy the file again."
        )
    lines = np.array(block.lines)[np.searchsorted(ends, np.arange(0, len(numbers), size), "right")].tolist()
    table, start = numbers.reshape(-1, size), 0
    with np.errstate(over="ignore"):
        columns: dict[str, Array] = {"Frequency [Hz]": table[:, 0] * hertz}
    for heading, width in layout:
        if heading and width == 2:
            columns[heading] = pairs_on(table[:, start : start + 2], form, lines, source)
        elif heading:
            columns[heading] = table[:, start]
        start += width
    return Part(columns, lines, block.variables)


def _read(source: Source) -> Tables:
    kinds: dict[tuple[str, ...], list[Part]] = {}
    for block in _blocks(source):
        part = _part(block, source)
        kinds.setdefault(tuple(sorted(part.columns)), []).append(part)
    return [stacked(str(source), FORMAT.name, parts) for parts in kinds.values()]


FORMAT = Format("MDIF", r"\.mdi?f", _recognises, _read)
