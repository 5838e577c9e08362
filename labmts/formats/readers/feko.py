"""Feko's far-field files (.ffe): a block for each frequency, request and incident wave."""

import re
from dataclasses import dataclass, field, replace

import numpy as np

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.array_sheet import Part, stacked
from labmts.formats.tables.number_rows import PADDING, numbers_on, table_on
from labmts.formats.tables.sheet_file import split_lines
from labmts.model.errors import InputError

_COLUMN = re.compile(r"[a-z][a-z ]*(?:\([a-z]+\))?", re.IGNORECASE)
_UNITS = {"directivity": "dBi", "gain": "dBi", "realised gain": "dBi", "realized gain": "dBi", "rcs": "m^2"}
_VARIABLES = {"configuration name": "configuration", "request name": "request", "mode index": "mode"}


@dataclass
class _Block:
    line: int
    keys: dict[str, str] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)
    rows: list[str] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)


def _recognises(source: Source) -> bool:
    return bool(
        re.search(r"(?i)##\s*file type:\s*far\s*field", source.head)
        or (source.head and source.suffix == ".ffe")
    )


def _read(source: Source) -> Tables:
    blocks: list[_Block] = []
    for number, whole in enumerate(split_lines(source.text, str(source)), 1):
        line = whole.strip(PADDING)
        if not line or line.startswith(("**", "##")) or (not blocks and line[0] != "#"):
            continue
        if line[0] != "#":
            blocks[-1].rows.append(line)
            blocks[-1].lines.append(number)
            continue
        if not blocks or blocks[-1].rows:
            blocks.append(_Block(number))
        key, mark, value = line[1:].partition(":")
        if mark:
            blocks[-1].keys[" ".join(key.lower().split())] = value.strip(PADDING)
        elif not blocks[-1].headings:
            names = re.findall(r'"([^"]*)"', whole) if '"' in whole else re.split(r"[\s,;]+", line[1:])
            blocks[-1].headings = [name.strip() for name in names if _COLUMN.fullmatch(name.strip())]
    if not blocks:
        raise InputError(f"{source} holds no block of a Feko far field: export it again.")
    # With one direction for each incident wave, the RCS is monostatic, and the waves make one pattern.
    monostatic = all(len(block.rows) == 1 for block in blocks)
    kinds: dict[tuple[str, ...], list[Part]] = {}
    for block in blocks:
        part = _part(block, source, monostatic=monostatic)
        kinds.setdefault((*part.columns, *part.variables), []).append(part)
    return [
        replace(stacked(str(source), FORMAT.name, parts), title=f"result {count}")
        for count, parts in enumerate(kinds.values(), 1)
    ]


def _number(block: _Block, key: str, source: Source) -> float:
    if not block.keys.get(key):
        raise InputError(f"{source}, line {block.line}: this block has no #{key.title()}. Export it again.")
    return float(numbers_on([block.keys[key]], [block.line], source)[0][0])


def _part(block: _Block, source: Source, *, monostatic: bool) -> Part:
    names = [name.lower() for name in block.headings]
    if "cartesian" in block.keys.get("coordinate system", "").lower():
        raise InputError(f"{source} is a far field on a Cartesian grid: export it in spherical coordinates.")
    if not block.rows or names[:2] != ["theta", "phi"]:
        raise InputError(
            f"{source}, line {block.line}: this block lacks its rows, or its headings Theta and Phi. Copy "
            "or export the file again."
        )
    table = table_on(block.rows, block.lines, len(names), source)
    stated = _number(block, "no. of theta samples", source) * _number(block, "no. of phi samples", source)
    if stated != len(table):
        raise InputError(
            f"{source}, line {block.line}: this block states {stated:g} directions but holds {len(table)}. "
            "Copy or export the file again."
        )
    columns = {
        "Frequency [Hz]": np.full(len(table), _number(block, "frequency", source)),
        "Theta [deg]": table[:, 0],
        "Phi [deg]": table[:, 1],
    }
    for heading, values in zip(block.headings, table.T, strict=True):
        if unit := _UNITS.get(heading.lower().partition("(")[0].strip()):
            columns[f"{heading} [{unit}]"] = values
    field_parts = [
        place for place, name in enumerate(names) if re.fullmatch(r"(re|im)\(e(theta|phi)\)", name)
    ]
    if len(columns) == 3 and len(field_parts) == 4:
        columns["rETotal [V]"] = np.hypot.reduce(table[:, field_parts], axis=1)
    variables = {name: block.keys[key] for key, name in _VARIABLES.items() if key in block.keys}
    wave = re.findall(r"[-+]?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?", block.keys.get("incident wave direction", ""))
    if wave and not monostatic:
        variables["incident_wave"] = "/".join(f"{float(angle):g}" for angle in wave)
    return Part(columns, block.lines, variables)


FORMAT = Format("Feko far field", r"\.ffe", _recognises, _read, "patterns")
