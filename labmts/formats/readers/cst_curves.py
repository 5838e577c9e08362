"""CST's text export of curves against frequency: a block for each curve and each run of a parameter sweep."""

import re
from dataclasses import dataclass, field, replace

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.array_sheet import Part, stacked
from labmts.formats.tables.number_rows import PADDING, drop_unfinished, starts_with_number, table_on
from labmts.formats.tables.sheet_file import split_lines
from labmts.model.errors import InputError

_HEADER = re.compile(r'^[ \t#"]*(freq(?:uency)? ?/ ?[kmgt]?hz)(.*)', re.IGNORECASE | re.MULTILINE)
_RULE = re.compile(r'\s*\n[ \t#"]*-{10}')
_RUN = re.compile(r" \((\d+|[^()]*=[^()]*)\)")
_ASSIGNMENT = re.compile(r"(\w+) ?= ?([^;,{}()]+)")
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
    rest = header[2].lstrip('"')
    names = re.findall(r'"([^"]+)"?', rest) if '"' in rest else re.split(r"\s{2,}|\t|;(?![^(]*\))", rest)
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
    parts: dict[tuple[str, ...], list[Part]] = {}
    for curve in curves:
        if not curve.rows:
            raise InputError(f"{source}, line {curve.line}: this curve has no points. Export the file again.")
        table = table_on(curve.rows, curve.lines, len(curve.headings), source)
        columns = dict(zip(curve.headings, table.T, strict=True))
        parts.setdefault(curve.headings, []).append(Part(columns, curve.lines, curve.variables))
    sheets = [stacked(str(source), FORMAT.name, runs) for runs in parts.values()]
    return [
        replace(sheet, title=headings[-1], warnings=tuple(warnings), cut_short=bool(warnings))
        if headings == curves[-1].headings
        else replace(sheet, title=headings[-1])
        for headings, sheet in zip(parts, sheets, strict=True)
    ]


FORMAT = Format("CST curves", r"\.txt", _recognises, _read)
