"""CST's text export of curves against frequency: a block for each curve and each run of a parameter sweep."""

import re
from dataclasses import dataclass, field, replace

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.array_sheet import Part, stacked
from labmts.formats.tables.headings import Heading
from labmts.formats.tables.number_rows import PADDING, drop_unfinished, starts_with_number, table_on
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import split_lines
from labmts.model.errors import InputError

_HEADER = re.compile(r'^[ \t#"]*(freq(?:uency)? ?/ ?[kmgt]?hz)(.*)', re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r'\s*\n[ \t#"]*-{10}')
_RUN = re.compile(r" \((\d+|[^()]*=[^()]*)\)")
_ASSIGNMENT = re.compile(r"(\w+) ?= ?([^;,{}()]+)")
_CUT_AT_COMMA = re.compile(
    r'(\b[SZY]\d+|/abs|/arg)"?[,;\t]"?(?=\d|db|lin|deg)', re.IGNORECASE
)  # by a spreadsheet
_READ_AS_DB = "[Magnitude] states no unit, and was read as dB since it is negative."
_FIRST_MODES = re.compile(r"^S(\d+)\(1\),(\d+)\(1\)", re.IGNORECASE)


@dataclass
class _Curve:
    line: int
    headings: tuple[str, ...]
    variables: dict[str, str]
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def _recognises(source: Source) -> bool:
    header = _HEADER.search(source.head)
    return bool(
        header and (_RULE.match(source.head, header.end()) or re.search("(?i)/(abs|arg),", header[2]))
    )


def _curve(header: re.Match[str], line: int, parameters: dict[str, str]) -> _Curve:
    """A run's number or its parameters follow the curve's name, in brackets."""
    rest = _CUT_AT_COMMA.sub(r"\1,", header[2]).lstrip('"')
    names = (
        re.findall(r'"([^"]+)"?', rest)
        if '"' in rest.rstrip(PADDING)
        else re.split(r"\s{2,}|\t|;(?![^(]*\))", rest)
    )
    names = [_FIRST_MODES.sub(r"S\1,\2", name.strip(PADDING)) for name in names if name.strip(PADDING)]
    run = _RUN.search(rest)
    if run and not parameters:
        parameters = _assigned(run[1]) or {"run": run[1]}
    return _Curve(line, (header[1], *(_RUN.sub("", name) for name in names)), parameters)


def _assigned(text: str) -> dict[str, str]:
    return {name: value.strip() for name, value in _ASSIGNMENT.findall(text)}


def _read(source: Source) -> Tables:
    curves: list[_Curve] = []
    parameters: dict[str, str] = {}
    lines = split_lines(source.text, str(source))
    for number, line in enumerate(lines, 1):
        if curves and starts_with_number(line):
            curves[-1].rows.append(line.strip(PADDING))
            curves[-1].lines.append(number)
        elif header := _HEADER.match(line):
            curves.append(_curve(header, number, parameters))
        elif re.match(r'(?i)[\s"]*#\s*parameters', line):
            parameters = _assigned(line.partition("{")[2])
        elif curves and line.strip(PADDING + "-") and line.strip(PADDING)[0] != "#":
            curves[-1].rows.append(line.strip(PADDING))  # damaged, and refused below by its line
            curves[-1].lines.append(number)
    warnings = drop_unfinished(curves[-1].rows, curves[-1].lines, len(lines), source)
    kinds: dict[tuple[str, ...], list[Part]] = {}
    for curve in curves:
        if not curve.rows:
            raise InputError(f"{source}, line {curve.line}: this curve has no points. Export the file again.")
        table = table_on(curve.rows, curve.lines, len(curve.headings), source)
        columns = dict(zip(curve.headings, table.T, strict=True))
        kinds.setdefault(curve.headings, []).append(Part(columns, curve.lines, curve.variables))
    sheets = {
        headings: _with_units(stacked(str(source), FORMAT.name, runs)) for headings, runs in kinds.items()
    }
    last = sheets[curves[-1].headings]
    sheets[curves[-1].headings] = replace(
        last, warnings=(*last.warnings, *warnings), cut_short=bool(warnings)
    )
    return [replace(sheet, title=headings[-1]) for headings, sheet in sheets.items()]


def _with_units(sheet: Sheet) -> Sheet:
    """CST heads a curve [Magnitude] whether it is linear or in dB, but only one of those can be negative."""
    headings, warnings = list(sheet.headings), sheet.warnings
    for index, heading in enumerate(sheet.headings):
        if heading.text.lower().endswith("[magnitude]") and (sheet.numbers(index, finite=False) < 0).any():
            headings[index], warnings = Heading(f"{heading.text} dB"), (_READ_AS_DB,)
    return replace(sheet, headings=tuple(headings), warnings=warnings)


FORMAT = Format("CST curves", r"\.txt", _recognises, _read)
