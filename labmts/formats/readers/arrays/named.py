"""Variables with names, as in a .mat, .npz or JSON file. A name says what a heading would."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from labmts.formats.readers.arrays.exported import exported_tables
from labmts.formats.readers.format import Source, Tables
from labmts.formats.sweeps.channels import parameter_name
from labmts.formats.sweeps.condition_columns import is_known_condition
from labmts.formats.tables.array_sheet import Array, array_sheet
from labmts.formats.tables.headings import ANGLE_WORDS, FREQUENCY, Heading
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError
from labmts.model.sweep import MAX_POINTS

MAX_UNPACKED_BYTES = 250_000_000
_MOST_PORTS, _MOST_COLUMNS = 8, 24
_AS_A_LIST = re.compile(r"(?<=[a-z\d])_?(vec|vector|list|axis|array|arr|values|vals)$", re.IGNORECASE)


def too_large(source: Source) -> InputError:
    return InputError(
        f"{source} is too large: the limits are {MAX_UNPACKED_BYTES / 1e6:g} MB unpacked and "
        f"{MAX_POINTS:,} points. Save the sweep alone, or part of it."
    )


def _leaves(variables: Mapping[str, Any]) -> Iterator[tuple[str, Array]]:
    """Every array of numbers or text, in structs too, without its dimensions of length one."""
    for name, value in variables.items():
        if isinstance(value, Mapping):
            yield from _leaves(value)
        elif not isinstance(value, list) or all(isinstance(item, str) for item in value):
            name, values = _AS_A_LIST.sub("", name), np.squeeze(value)
            if values.size and values.dtype.kind in "fiucUS":
                yield name, np.char.decode(values, "latin-1") if values.dtype.kind == "S" else values


def _rank(name: str) -> int | None:
    """An axis's place in the usual order, which is frequency, angle, and then the conditions."""
    heading = Heading(name)
    if heading.name in FREQUENCY:
        return 0
    if is_known_condition(heading):
        return 3
    return 1 + heading.has("phi") if heading.name in (*ANGLE_WORDS, "rx", "rx_angle", "thetas") else None


def tables_in(variables: Mapping[str, Any], source: Source, kind: str, hint: str = "") -> Tables:
    """`hint` ends a refusal, with whatever the format had to leave out."""
    if exported := exported_tables(variables, source, kind):
        return exported
    leaves = list(_leaves(variables))
    arrays = dict(leaves)
    values = {name: one for name, one in arrays.items() if _rank(name) is None and one.dtype.kind != "U"}
    there = listed(f"{name} ({' × '.join(map(str, one.shape)) or 1})" for name, one in arrays.items())
    if not any(_rank(name) in (0, 1, 2) for name in arrays) or not values:
        if (
            len(arrays) == len(values) == 1
            and (table := leaves[0][1]).ndim == 2
            and min(table.shape) <= _MOST_COLUMNS
        ):
            return [_without_headings(table, source, kind)]
        raise InputError(
            f"{source} holds {there or 'no plain array'}, but a sweep needs arrays named like frequency_hz, "
            f"angle_deg and s21, as [frequency][angle].{hint}"
        )
    values = _by_parameter(values)
    shape = max((one.shape for one in values.values()), key=math.prod)
    if math.prod(shape) > MAX_POINTS:
        raise too_large(source)
    names = [name for name, one in leaves if one.shape == shape or _rank(name) is not None]
    if repeated := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{source} has {repeated[0]} in several structs: save one sweep in a file.")
    columns = {name: one.ravel() for name, one in (arrays | values).items() if one.shape == shape}
    axes, warnings = _axes(arrays, shape, columns)
    if axes is None or not any(_rank(name) in (0, 1, 2) for name in (*axes, *columns)):
        raise InputError(
            f"{source}: the sizes of its arrays do not agree: {there}. The values need a frequency or an "
            "angle for each row and each column."
        )
    skipped = [name for name, one in values.items() if one.ndim and name not in (*axes, *columns)]
    warnings += [f"Skipped, as not of the size of the sweep: {listed(skipped)}."] * bool(skipped)
    conditions = [name for name in axes if _rank(name) is None]
    return [array_sheet(str(source), kind, axes | columns, None, conditions, warnings)]


def _without_headings(table: Array, source: Source, kind: str) -> Sheet:
    """One matrix alone is a table, for --columns to name."""
    columns = table.T if table.shape[1] <= _MOST_COLUMNS else table
    with np.errstate(invalid="ignore"):
        real = [column if column.imag.any() else column.real for column in columns]
    sheet = array_sheet(str(source), kind, {str(index): column for index, column in enumerate(real)})
    return replace(sheet, headings=(Heading(""),) * len(real))


def _by_parameter(values: dict[str, Array]) -> dict[str, Array]:
    """A whole S-matrix, as [frequency][port][port] or [port][port][frequency], becomes S11, S12 and so on."""
    for name, matrix in values.items():
        if name.lower() not in ("s", "sparams", "s_params", "parameters") or matrix.ndim < 3:
            continue
        matrix = matrix if matrix.shape[-1] == matrix.shape[-2] else np.moveaxis(matrix, (0, 1), (-2, -1))
        if matrix.shape[-1] == matrix.shape[-2] <= _MOST_PORTS:
            slots = np.ndindex(matrix.shape[-2:])
            return {parameter_name(i + 1, j + 1): matrix[..., i, j].astype(complex) for i, j in slots}
    return values


def _axes(
    arrays: Mapping[str, Array], shape: tuple[int, ...], columns: dict[str, Array]
) -> tuple[dict[str, Array] | None, list[str]]:
    """Each value's place on each axis: from the vector of that dimension's length, or from one number."""
    ranked = sorted(arrays, key=lambda name: 9 if (rank := _rank(name)) is None else rank)
    axes = {
        name: np.broadcast_to(arrays[name], math.prod(shape))
        for name in ranked
        if _rank(name) is not None and not arrays[name].ndim
    }
    vectors = [name for name in ranked if arrays[name].ndim == 1 and name not in columns]
    order = []
    for dimension, length in enumerate(shape):
        name = next((one for one in vectors if len(arrays[one]) == length and one not in axes), None)
        if name is not None:
            spread = np.expand_dims(arrays[name], tuple(set(range(len(shape))) - {dimension}))
            axes[name] = np.broadcast_to(spread, shape).ravel()
            order.append(name)
    has_grid = any(_rank(name) is not None for name in columns)
    if (len(order) < len(shape) and not has_grid) or any(
        _rank(one) in (0, 1) and one not in axes for one in vectors
    ):
        return None, []
    if len(order) < 2 or len(set(shape)) == len(shape):
        return axes, []
    return axes, [
        f"Two axes have the same length, so their order is not certain: the arrays were read as "
        f"[{']['.join(order)}]. If they are the other way round, transpose them."
    ]
