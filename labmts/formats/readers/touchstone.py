"""Touchstone 1 and 2, with any number of ports.

scikit-rf's reader names no line in its errors, takes a row out of order for the start of the noise data and
drops the rest, and fails on some instruments' files. It is the tests' reference for this one.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import cast

import numpy as np

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.sweeps.channels import Block, Column, PairFormat, from_pairs, parameter_name
from labmts.formats.sweeps.export_notes import notes_in_comments
from labmts.formats.tables.headings import HERTZ, SECONDS
from labmts.formats.tables.number_rows import numbers_on
from labmts.formats.tables.numerals import is_real
from labmts.formats.tables.sheet_file import split_lines
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

MAX_PORTS = 128
SUFFIX = re.compile(r"\.(?:s(\d{1,6})p|snp|ts)", re.IGNORECASE)
_OPTION_LINE = re.compile(r"^[ \t]*#[ \t]*[kmg]?hz[ \t]+s[ \t]+(?:ri|ma|db)\b", re.IGNORECASE | re.MULTILINE)
_NOISE_COLUMNS = 5
_NOT_S = {"z": "an impedance", "y": "an admittance", "g": "a hybrid matrix", "h": "a hybrid matrix"}


@dataclass
class _Contents:
    options: tuple[int, list[str]] | None = None
    keywords: dict[str, str] = field(default_factory=dict)
    comments: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def is_touchstone(text: str, suffix: str) -> bool:
    return bool(SUFFIX.fullmatch(suffix) or _OPTION_LINE.search(text[:20_000]))


def read_touchstone(text: str, source: str, suffix: str) -> Block:
    contents = _sort_lines(text, source)
    if contents.options is None:
        raise InputError(
            f"{source} has no option line, so its units are unknown: add one above the data, "
            "such as '# Hz S RI R 50'."
        )
    hertz, form = read_options(*contents.options, source)
    if not contents.rows:
        raise InputError(f"{source} holds no data: export it again.")
    numbers, widths = numbers_on(contents.rows, contents.lines, source)
    ports = _port_count(contents, suffix, widths, source)
    slots = _slots(ports, contents.keywords)
    table, lines = _records(numbers, widths, 1 + 2 * len(slots), contents, source)
    stated = contents.keywords.get("number of frequencies", str(len(table)))
    if stated.lstrip("0") != str(len(table)):
        raise InputError(
            f"{source} states {stated[:20]} frequencies but holds {len(table)}: copy or export it again."
        )
    if len(slots) < ports**2:
        mirrored = {(driven, receiving): index for (receiving, driven), index in slots.items()}
        slots = dict(sorted((mirrored | slots).items()))
    refuse_negative(table[:, 1::2], form, lines, source)
    comments = "\n".join(contents.comments)
    true_ports = _true_ports(comments, len(slots))
    columns = []
    for slot, index in slots.items():
        name = parameter_name(*slot)
        read = partial(pairs_on, table[:, 1 + 2 * index : 3 + 2 * index], form, lines, source)
        measured = true_ports[index] or name
        off = (
            (f"The analyser's correction was off for {measured}.",) if f"{measured}(Off)" in comments else ()
        )
        columns.append(
            Column(name, "complex", read, ports=measured if measured != name else "", warnings=off)
        )
    with np.errstate(over="ignore"):
        frequency_hz = table[:, 0] * hertz
    kind = f"Touchstone, {ports}-port"
    notes = notes_in_comments(contents.comments, source)
    diagonal = None if notes.diagonal is None else np.full(len(table), float(notes.diagonal))
    return Block(
        source, kind, frequency_hz, lines, tuple(columns), None, diagonal, tuple(contents.warnings), notes
    )


def _sort_lines(text: str, source: str) -> _Contents:
    contents, in_data = _Contents(), True
    for number, whole in enumerate(split_lines(text, source), 1):
        line, _, comment = whole.partition("!")
        line = line.strip(' \t\u00a0",;')
        if comment and not contents.rows:
            contents.comments.append(comment)
        if not line:
            continue
        if line[0] == "#":
            words = line[1:].lower().split()
            if contents.rows and contents.options and words != contents.options[1]:
                raise InputError(f"{source}, line {number}: a second option line. Keep one sweep in a file.")
            if contents.options is None or not set(contents.options[1]) & {*HERTZ, *SECONDS}:
                contents.options = (number, words)
        elif line[0] == "[":
            keyword, _, value = line[1:].lower().partition("]")
            keyword = " ".join(keyword.split())
            contents.keywords[keyword] = value.strip()
            in_data = keyword == "network data"
        elif contents.options is None and not is_real(line.split()[0]):
            contents.comments.append(line)  # a title typed above the option line
        elif in_data:
            contents.rows.append(line)
            contents.lines.append(number)
    if "mixed-mode order" in contents.keywords:
        raise InputError(f"{source} holds mixed-mode parameters: export single-ended S-parameters.")
    return contents


def read_options(line: int, words: list[str], source: object) -> tuple[float, PairFormat]:
    """The frequency unit and the form of the pairs; the standard's defaults are GHz and MA."""
    hertz, form = 1e9, "ma"
    if words.count("s") > 1 or set(words) & (SECONDS.keys() - {"s"}):
        raise InputError(f"{source}, line {line}: this is a time sweep. Export a sweep of frequency.")
    for word in words:
        if word in HERTZ:
            hertz = HERTZ[word]
        elif word in ("ri", "ma", "db"):
            form = word
        elif word in _NOT_S:
            raise InputError(
                f"{source}, line {line}: these are {word.upper()}-parameters, {_NOT_S[word]}. Export "
                "S-parameters."
            )
        elif word not in ("s", "r") and not is_real(word.removeprefix("r")):
            raise InputError(
                f"{source}, line {line}: {quoted(word)} does not belong in an option line. "
                "Write it like '# Hz S RI R 50'."
            )
    return hertz, cast(PairFormat, form)


def refuse_negative(firsts: Floats, form: PairFormat, lines: Sequence[int], source: object) -> None:
    """`firsts` holds the first number of each pair, as [row][parameter]."""
    negative = firsts < 0
    if form == "ma" and negative.any():
        raise InputError(
            f"{source}, line {lines[int(negative.any(axis=1).argmax())]}: {firsts[negative][0]:g} cannot be "
            "a linear magnitude. If the pairs are real and imaginary, or in dB, say RI or DB in the header."
        )


def pairs_on(pairs: Floats, form: PairFormat, lines: Sequence[int], source: object) -> Complexes:
    refuse_negative(pairs[:, :1], form, lines, source)
    return from_pairs(pairs[:, 0], pairs[:, 1], form)


def _port_count(contents: _Contents, suffix: str, widths: list[int], source: str) -> int:
    """From the keyword or the suffix; failing those, from the first record, whose first line alone is odd."""
    named = SUFFIX.fullmatch(suffix)
    stated = contents.keywords.get("number of ports") or (named and named[1])
    if not stated:
        end = next((row for row, width in enumerate(widths) if row and width % 2), len(widths))
        stated = str(math.isqrt(sum(widths[:end]) // 2))
    if not re.fullmatch(r"[0-9]{1,6}", stated) or not 1 <= int(stated) <= MAX_PORTS:
        raise InputError(
            f"{source} gives {quoted(stated)} as its number of ports; the limit is 1 to {MAX_PORTS}."
        )
    return int(stated)


def _slots(ports: int, keywords: dict[str, str]) -> dict[tuple[int, int], int]:
    """Each (receiving, driven) pair's place in a record. Two-port files alone are stored by columns."""
    pairs = [(row, column) for row in range(1, ports + 1) for column in range(1, ports + 1)]
    shape = keywords.get("matrix format")
    if shape in ("lower", "upper"):
        pairs = [pair for pair in pairs if pair[0] == (max if shape == "lower" else min)(pair)]
    elif ports == 2 and keywords.get("two-port data order") != "12_21":
        pairs = [(column, row) for row, column in pairs]
    return {pair: index for index, pair in enumerate(pairs)}


def _records(
    numbers: Floats, widths: list[int], size: int, contents: _Contents, source: str
) -> tuple[Floats, list[int]]:
    """One row for each frequency, and the line on which each starts."""
    if size == 3 and set(widths) == {5}:
        contents.warnings.append("A one-port file has five columns; the first pair was read as S11.")
        return numbers.reshape(-1, 5)[:, :3], contents.lines
    starts: list[int] = []
    used = 0
    for row, (line, width) in enumerate(zip(contents.lines, widths, strict=True)):
        if used % size == 0:
            if size == 9 and used and width == _NOISE_COLUMNS and _is_noise(numbers, used, widths[row:]):
                break
            starts.append(line)
        elif width % 2 and "version" not in contents.keywords:
            break
        if used % size + width > size:
            used = used // size * size + 1
            break
        used += width
    if used % size:
        raise InputError(
            f"{source}, line {starts[-1]}: this frequency does not have the {size} numbers that the file's "
            "port count calls for. Correct the line or the file's suffix, or copy the file again."
        )
    return numbers[:used].reshape(-1, size), starts


def _is_noise(numbers: Floats, start: int, widths: list[int]) -> bool:
    """Noise parameters follow a two-port's data, five to a line, from a frequency already passed."""
    return bool(numbers[start] <= numbers[start - 9]) and set(widths) == {_NOISE_COLUMNS}


def _true_ports(comments: str, count: int) -> list[str]:
    """Keysight's analysers note which ports they stored in the slots of a smaller file."""
    found = re.search(r"File: Measurements?:([^\n]*)", comments)
    names = re.findall(r"S\d\d", found[1]) if found else []
    return names if len(names) == count <= 4 else [""] * count


def _read(source: Source) -> Tables:
    return [read_touchstone(source.text, str(source), source.suffix)]


FORMAT = Format("Touchstone", SUFFIX.pattern, lambda source: is_touchstone(source.head, source.suffix), _read)
