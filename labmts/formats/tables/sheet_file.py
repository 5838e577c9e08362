"""Find the tables in a CSV, text or xlsx file, whatever its separator and whatever stands above them."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from labmts.formats.tables.headings import ANGLE_WORDS, FREQUENCY, Heading
from labmts.formats.tables.numerals import is_number, is_numeral, stops_within_number
from labmts.formats.tables.sheet import Sheet, split_row
from labmts.formats.tables.text import MAX_DATA_BYTES, decode, listed, quoted, read_bytes
from labmts.formats.tables.workbook import is_workbook, worksheet_lines
from labmts.model.errors import InputError

MAX_LINES = 5_000_000
MAX_COLUMNS = 250_000
_MAX_PREAMBLE_LINES = 1000
_SEPARATORS = ("\t", ";", ",", "|", None)
# A spreadsheet's error value starts with # too, but it marks a damaged row and must not pass for a comment.
_COMMENT = re.compile(r'[ \t"]*(?:[!%]|//|#(?![A-Z/0]{3,6}[!?]|N/A|#+"?[,;\t]))')
_OPEN_QUOTE = re.compile(r'[,;\t]"[^"]*$')
_PADDING = " \t,;|\"'-=\u00a0"
_BLOCK_END = re.compile(r'\s*"?END"?\s*(?:[,;\t].*)?', re.IGNORECASE)
_SPACED_HEADING = re.compile(r'"[^"]*"|(?:\s*\[[^\]]*\]|\s*\([^)]*\)|\S)+')


def read_sheet(path: Path, max_bytes: int = MAX_DATA_BYTES) -> Sheet:
    """The file's first table, with a warning if it holds others."""
    first, *others = read_sheets(path, max_bytes)
    if not others:
        return first
    skipped = f"Only {first.source} was read; skipped: {listed(sheet.source for sheet in others)}."
    return replace(first, warnings=(*first.warnings, skipped))


def read_sheets(path: Path, max_bytes: int = MAX_DATA_BYTES) -> list[Sheet]:
    """One table for each worksheet that holds numbers, or for each BEGIN ... END block. Never empty."""
    data = read_bytes(path, max_bytes)
    if is_workbook(data):
        return sheets_in_workbook(data, str(path))
    return sheets_in_text(decode(data, str(path)), str(path))


def sheets_in_workbook(data: bytes, source: str) -> list[Sheet]:
    found = [
        _sheet(lines, 0, f"{source}, sheet {quoted(title)}", title, ("\t",))
        for title, lines in worksheet_lines(data, source)
    ]
    return _at_least_one(found, source)


def split_lines(text: str, source: str) -> list[str]:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{source} is too large: the limit is {MAX_LINES:,} lines. Split or thin the data.")
    return text.split("\n")


def sheets_in_text(text: str, source: str, offset: int = 0) -> list[Sheet]:
    """`offset` is the number of lines in the file above this text."""
    lines = split_lines(text, source)
    if '"' in text:
        _join_quoted_lines(lines)
    ends = [number for number, line in enumerate(lines) if len(line) < 200 and _BLOCK_END.fullmatch(line)]
    last = "\n".join(lines[ends[-1] + 1 if ends else 0 :][:_MAX_PREAMBLE_LINES])
    if re.search(r'^"?BEGIN\b', last, re.MULTILINE):
        raise InputError(f"{source} has BEGIN but no END, so it was cut short: copy or export it again.")
    found = [
        _sheet(
            lines[start + 1 : stop],
            offset + start + 1,
            f"{source}, block {block}" if len(ends) > 1 else source,
        )
        for block, (start, stop) in enumerate(zip([-1, *ends], [*ends, len(lines)], strict=True), 1)
    ]
    if len(ends) > 1:
        found = [one and replace(one, title=f"block {block}") for block, one in enumerate(found, 1)]
    return _at_least_one(found, source)


def _join_quoted_lines(lines: list[str]) -> None:
    """A spreadsheet's note may hold line breaks. Empty lines take their place, so the numbering stays."""
    for start, line in enumerate(lines):
        if line.count('"') % 2 and _OPEN_QUOTE.search(line[-2000:]) and not _COMMENT.match(line):
            following = enumerate(lines[start + 1 : start + 10], start + 2)
            if stop := next((stop for stop, other in following if other.count('"') % 2), None):
                lines[start:stop] = [" ".join(lines[start:stop])] + [""] * (stop - start - 1)


def _at_least_one(found: list[Sheet | None], source: str) -> list[Sheet]:
    sheets = [sheet for sheet in found if sheet]
    if not sheets:
        raise InputError(
            f"{source} holds no table of numbers: it needs a header row, then rows of two or more numbers."
        )
    return sheets


def _sheet(
    lines: list[str],
    offset: int,
    source: str,
    title: str = "",
    separators: tuple[str | None, ...] = _SEPARATORS,
) -> Sheet | None:
    filled = [
        number for number, line in enumerate(lines) if line.strip(_PADDING) and not _COMMENT.match(line)
    ]
    sample = [lines[number][:2000] for number in filled[-20:] + filled[:: 1 + len(filled) // 20]]
    separator = max(separators, key=lambda candidate: _fit(sample, candidate))
    shapes = Counter(shape for line in sample if len(shape := _numeric_columns(line, separator)) > 1)
    if not shapes:
        return None
    key = max(shapes, key=lambda shape: (shapes[shape], len(shape)))[0]

    place = _first_row([lines[number] for number in filled[:_MAX_PREAMBLE_LINES]], separator, key, source)
    if place is None:
        return None
    first = filled[place]
    header = {lines[number] for number in filled if number < first}
    body = [number for number in filled if number >= first and lines[number] not in header]
    footer = []
    while not any(map(is_numeral, split_row(lines[body[-1]], separator)[key : key + 1])) and (
        len(_numeric_columns(lines[body[-1]], separator)) < 1 + (separator is None)
    ):
        footer.append(body.pop() + offset + 1)
    warnings = [f"{source}: skipped the text below the table, from line {footer[-1]}."] if footer else []
    is_last = body[-1] == len(lines) - 1 and not title  # no line break follows it
    cut_short = _is_cut_short([lines[number] for number in body[-200:]], separator, unended=is_last)
    if cut_short:
        warnings.append(f"{source}: line {body.pop() + offset + 1} was cut short, and is left out.")
    sheet = Sheet(
        source,
        _headings(lines[:first], separator, _trimmed(split_row(lines[first], separator))),
        [lines[number] for number in body],
        [number + offset + 1 for number in body],
        separator,
        tuple(lines[:first]),
        tuple(warnings),
        title,
        cut_short,
    )
    _check_widths(sheet)
    return sheet


def _is_cut_short(rows: list[str], separator: str | None, *, unended: bool) -> bool:
    """Whether the last row stops before the others do: by whole cells or, with no line break, within one."""
    *others, last = [split_row(row, separator) for row in rows]
    if not others:
        return False
    if len(last) < min(map(len, others)) and len(_trimmed(last[:])) < min(
        len(_trimmed(row[:])) for row in others
    ):
        return True
    ends = [_trimmed(row) for row in others]
    width = len(ends[0])
    if not unended or not all(len(row) == width and is_number(row[-1]) for row in ends):
        return False
    if len(_trimmed(last)) < width:
        return True
    return stops_within_number(last[width - 1], [row[-1] for row in ends])


def _first_row(lines: list[str], separator: str | None, key: int, source: str) -> int | None:
    """The first line with a number in the `key` column, or the damaged rows between it and the header."""
    above: list[list[str]] = []
    for line in lines:
        cells = _trimmed(split_row(line, separator))
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"{source} is too large: the limit is {MAX_COLUMNS:,} columns. Thin the data.")
        if key < len(cells) and is_numeral(cells[key]) and sum(map(bool, cells)) > 1:
            while (
                len(above) > 1
                and len(above[-2]) == len(above[-1]) == len(cells)
                and any(map(is_numeral, above[-1][:12]))
                and not Heading(above[-1][key]).has(*FREQUENCY, *ANGLE_WORDS)
            ):
                above.pop()
            return len(above)
        above.append(cells)
    return None


def _numeric_columns(line: str, separator: str | None) -> tuple[int, ...]:
    return tuple(index for index, cell in enumerate(split_row(line, separator)[:12]) if is_numeral(cell))


def _fit(sample: list[str], separator: str | None) -> float:
    """How well a separator cuts the lines into numbers: the share of their characters that end up in one."""
    score = 0.0
    for line in sample:
        if separator is None or separator in line:
            cells = ["".join(cell.split()) for cell in split_row(line, separator)[:12] if cell]
            numbers = [cell for cell in split_row(line, separator)[:12] if is_numeral(cell)]
            if len(numbers) > 1:
                score += round(sum(len(cell.replace(" ", "")) for cell in numbers) / sum(map(len, cells)), 3)
    return score


def _trimmed(cells: list[str]) -> list[str]:
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _heading_cells(line: str, separator: str | None, width: int) -> list[str]:
    line = line.lstrip("!#%/")
    if separator is not None:
        return _trimmed(split_row(line, separator))
    ways = (
        [cell.strip().strip('"') for cell in _SPACED_HEADING.findall(line[:20_000].replace("  ", " "))],
        re.split(r"\s{2,}|\t", line.strip()),
        line.split(),
    )
    return next((cells for cells in ways if len(cells) == width), ways[0])


def _headings(above: list[str], separator: str | None, first_row: list[str]) -> tuple[Heading, ...]:
    """The nearest line with a cell for each column, joined to the one above it if it holds only units."""
    width = len(first_row)
    candidates = [
        (bool(_COMMENT.match(line)), cells)
        for line in reversed(above[-50:])
        if line.strip(_PADDING) and sum(map(bool, cells := _heading_cells(line, separator, width))) > 0
    ]
    plain = [cells for comment, cells in candidates if not comment and len(cells) > 1]
    rows = plain[:2] if plain and (len(plain[0]) >= width or _is_unit_row(plain[0])) else []
    rows = rows or [cells for _, cells in candidates if len(cells) == width][:1] or plain[:2]
    if not rows:
        return (Heading(""),) * width
    names = rows[0]
    if len(rows) > 1 and len(rows[1]) >= len(names) and _is_unit_row(names):
        names = [
            f"{name} {unit}".strip() for name, unit in zip(rows[1], names + [""] * len(rows[1]), strict=False)
        ]
    return tuple(map(Heading, names))


def _is_unit_row(cells: list[str]) -> bool:
    headings = [Heading(cell) for cell in cells if cell.strip("-[]()1")]
    return bool(headings) and all(heading.is_unit or heading.has("lin", "linear") for heading in headings)


def _check_widths(sheet: Sheet) -> None:
    """Extra cells shift the values under the wrong headings; between spaces, so do missing ones."""
    width, separator = len(sheet.headings), sheet.separator
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        if separator is not None and row.rstrip(separator).count(separator) < width:
            continue
        count = len(_trimmed(split_row(row, separator)))
        if count > width or (separator is None and count < width):
            fix = (
                "If the numbers have decimal commas, separate the columns with semicolons."
                if separator == ","
                else "Give every column one heading and one value."
            )
            raise InputError(f"{sheet.source}, line {line}: {count} values for {width} columns. {fix}")
