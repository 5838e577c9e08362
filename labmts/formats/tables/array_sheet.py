"""A table whose columns are arrays already. With headings on its numbers, a reader's work is done."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from labmts.formats.tables.headings import ANGLE_WORDS, DEGREES, Heading
from labmts.formats.tables.numerals import Notation
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

Array = np.typing.NDArray[Any]
_WITH_UNIT = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?) ?(deg(?:rees?)?|°|rad)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class ArraySheet(Sheet):
    """Each column holds real numbers, complex numbers or text."""

    arrays: tuple[Array, ...] = ()

    def texts(self, index: int) -> list[str]:
        values, places = np.unique(self.arrays[index], return_inverse=True)
        texts = [f"{value:.12g}" if isinstance(value, float) else str(value) for value in values.tolist()]
        return [texts[place] for place in places.tolist()]

    def cell(self, row: int, index: int) -> str:
        return str(self.arrays[index][row])

    def holds_complex(self, index: int) -> bool:
        return self.arrays[index].dtype.kind == "c"

    def complexes(self, index: int) -> Complexes:
        if self.arrays[index].dtype.kind == "U":
            return super().complexes(index)
        values = self.arrays[index].astype(complex)
        self.refuse_where(~np.isfinite(values), index, "is not a finite number: correct or delete it")
        return values

    @cached_property
    def notation(self) -> Notation:
        return Notation()

    @cached_property
    def _plain_columns(self) -> dict[int, Floats]:
        real = {index: values for index, values in enumerate(self.arrays) if values.dtype.kind in "fiub"}
        return {index: values.astype(float, copy=False) for index, values in real.items()}


def array_sheet(
    source: str,
    kind: str,
    columns: Mapping[str, Array],
    lines: list[int] | None = None,
    conditions: Collection[str] = (),
    warnings: Sequence[str] = (),
) -> ArraySheet:
    """`lines` are the rows' places in a text file, and `conditions` the headings that are conditions."""
    count = len(next(iter(columns.values())))
    return ArraySheet(
        source,
        tuple(map(Heading, columns)),
        [],
        range(1, count + 1) if lines is None else lines,
        None,
        warnings=tuple(warnings),
        kind=kind,
        conditions=tuple(index for index, heading in enumerate(columns) if heading in conditions),
        row_word="line" if lines is not None else "element",
        arrays=tuple(columns.values()),
    )


@dataclass(frozen=True, eq=False)
class Part:
    """One of a file's blocks: its columns by their headings, and the `variables` stated above it."""

    columns: Mapping[str, Array]
    lines: Sequence[int]
    variables: Mapping[str, str] = field(default_factory=dict)


def stacked(source: str, kind: str, parts: Sequence[Part], warnings: Sequence[str] = ()) -> ArraySheet:
    """The blocks as one table. A variable is the angle if it is named so, and a condition if it changes."""
    first, sizes = parts[0], [len(part.lines) for part in parts]
    for part in parts:
        if part.columns.keys() != first.columns.keys():
            raise InputError(
                f"{source}, line {part.lines[0]}: this block's columns are not those of the first. Export "
                "one kind of result in a file."
            )
    columns: dict[str, Array] = {}
    conditions = []
    for name in dict.fromkeys(name for part in parts for name in part.variables):
        texts = [part.variables.get(name, "") for part in parts]
        if lacking := [part for part in parts if name not in part.variables]:
            raise InputError(
                f"{source}, line {lacking[0].lines[0]}: this block does not state {quoted(name)}, as others "
                "do. Add it above the block, or export the file again."
            )
        heading = re.sub(r"\W+|^(?=\d)", "_", name)
        is_angle = Heading(name).has(*ANGLE_WORDS, "ang", "rx")
        if is_angle and (len(set(texts)) > 1 or Heading(name).name == "angle"):
            heading, texts = _angle_column(f"{heading}_angle" if heading.lower() == "rx" else heading, texts)
        elif len(set(texts)) > 1:
            conditions.append(heading)
        else:
            continue
        if heading in columns or heading in first.columns:
            raise InputError(f"{source}: the variable {quoted(name)} has the name of another. Rename it.")
        columns[heading] = np.repeat(texts, sizes)
    columns |= {name: np.concatenate([part.columns[name] for part in parts]) for name in first.columns}
    return array_sheet(source, kind, columns, [n for part in parts for n in part.lines], conditions, warnings)


def _angle_column(heading: str, texts: list[str]) -> tuple[str, list[str]]:
    """A unit that all the values have moves to the heading."""
    found = [match for text in texts if (match := _WITH_UNIT.fullmatch(text))]
    units = {DEGREES.get(match[2].lower(), 1.0) for match in found}
    if len(found) < len(texts) or len(units) > 1:
        return heading, texts
    return f"{heading}_{'deg' if units == {1.0} else 'rad'}", [match[1] for match in found]
