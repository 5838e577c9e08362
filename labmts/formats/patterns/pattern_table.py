"""The columns of a pattern export: directions, frequencies, and one quantity as a level in dB."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from labmts.formats.patterns.levels import Label, Level, is_level, label_of, level_of
from labmts.formats.sweeps.channels import split_parameter
from labmts.formats.sweeps.condition_columns import (
    RowCases,
    is_angular_condition,
    is_known_condition,
    row_cases,
)
from labmts.formats.sweeps.long_table import angle_columns, frequency_column
from labmts.formats.sweeps.value_columns import degrees
from labmts.formats.sweeps.wide_table import general_texts, is_wide, wide_axes
from labmts.formats.tables.array_sheet import array_sheet
from labmts.formats.tables.headings import HERTZ, Heading, frequency_in
from labmts.formats.tables.quantities import area_m2, is_result, other_quantity, radiated_quantity
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import listed, quoted
from labmts.model.arrays import Bools, Floats
from labmts.model.errors import InputError
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions

_RADIATED = ("rcs", "gain", "directivity", "field")


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry for each value in a column. A frequency or a φ that the file does not state is NaN."""

    level: Level
    frequency_hz: Floats
    theta_deg: Floats
    phi_deg: Floats
    level_db: Floats
    warnings: tuple[str, ...]


def _general_quantity(sheet: Sheet) -> str:
    """What the first cell or a title says that all the cells hold, as "angle_deg / RCS dBsm" does."""
    texts = general_texts(sheet)
    if any(split_parameter(text)[0] for text in texts):
        return ""
    pieces = (piece for text in texts for piece in re.split(r" [/\\] ", text))
    with_unit = (piece for piece in pieces if level_of(piece).in_db or area_m2(piece))
    return next((piece for piece in with_unit if radiated_quantity(Heading(piece))), "")


def _is_radiated(label: Label) -> bool:
    """An amplitude in volts may as well be a receiver's reading."""
    kind = level_of(label.quantity).kind
    is_reading = kind == "field" and Heading(label.quantity).name.startswith(("amp", "mag"))
    return "phi" in label.axes or (kind in _RADIATED and not is_reading)


def is_pattern(sheet: Sheet) -> bool:
    """Whether the table holds a radiated quantity against angle, and no S-parameter."""
    if is_result(sheet.headings):
        return False
    labels = [label_of(heading.text) for heading in sheet.headings[:200]]
    has_angles = bool(angle_columns(sheet)) or any("theta" in label.axes for label in labels)
    if has_angles and any(heading.name in ("directivity", "rcs") for heading in sheet.headings):
        return True
    if any(split_parameter(heading.text)[0] or heading.name in ("re", "real") for heading in sheet.headings):
        return False
    if has_angles and any(map(_is_radiated, labels)):
        return True
    if is_wide(sheet):
        return bool(_general_quantity(sheet))
    is_measured = sheet.named_by_user or any(map(is_known_condition, sheet.headings))
    return has_angles and frequency_column(sheet) is None and not is_measured


def _as_long(sheet: Sheet) -> Sheet:
    """A table whose columns are headed by bare numbers, with a row for each of its cells."""
    quantity = _general_quantity(sheet)
    if not quantity or not is_wide(sheet):
        return sheet
    last = label_of(sheet.headings[-1].text)
    if "phi" in last.axes or level_of(last.quantity).kind != "level":
        return sheet
    warnings = list(sheet.warnings)
    labels, frequency_hz, angle_deg = wide_axes(sheet, warnings)
    values = np.concatenate([sheet.numbers(label.index, finite=False) for label in labels])
    columns = {"frequency_hz": frequency_hz.ravel(), "angle_deg": angle_deg.ravel(), quantity: values}
    return array_sheet(sheet.source, "", columns, list(sheet.lines) * len(labels), warnings=warnings)


def _directions(sheet: Sheet) -> tuple[int | None, int | None, list[int]]:
    """The columns of θ and φ, and those of any other angles."""
    headings = sheet.headings
    angles = [index for index in angle_columns(sheet) if not label_of(headings[index].text).axes]
    angles = [index for index in angles if index not in sheet.conditions]
    angles = [index for index in angles if level_of(headings[index].text).kind == "level" or index == 0]
    angles.sort(
        key=lambda index: (
            is_angular_condition(headings[index]),
            not np.ptp(sheet.numbers(index)),
            headings[index].name not in ("theta", "phi", "angle"),
        )
    )
    phi = next((index for index in angles if headings[index].name.endswith("phi")), None)
    theta = next((index for index in angles if not headings[index].name.endswith("phi")), None)
    for index in angles:
        twins = [other for other in angles if headings[other].text == headings[index].text]
        if not np.array_equal(sheet.numbers(index), sheet.numbers(twins[0])):
            raise InputError(
                f"{sheet.source} has columns {quoted(headings[index].text)} that differ: export each curve "
                "at the same angles, or in a file of its own."
            )
    return theta, phi, [index for index in angles if index not in (theta, phi)]


def cases_in(sheet: Sheet, column: str | None = None) -> Iterator[tuple[Conditions, Callable[[], Samples]]]:
    """For each column of the quantity and each case in its rows, the conditions and a way to read them."""
    sheet = _as_long(sheet)
    (theta, phi, other_angles), frequency = _directions(sheet), frequency_column(sheet)
    labels = {
        index: label_of(heading.text, "theta" if theta is None else "cut")
        for index, heading in enumerate(sheet.headings)
        if heading.text and index not in (theta, phi, frequency, *other_angles, *sheet.conditions)
    }
    if general := _general_quantity(sheet):
        labels = {i: one if one.quantity else replace(one, quantity=general) for i, one in labels.items()}
    warnings = list(sheet.warnings)
    level = _chosen(sheet, [one.quantity for one in labels.values()], column, warnings)
    chosen = {index: one for index, one in labels.items() if one.quantity == level.quantity}
    if len({tuple(sorted(one.axes)) for one in chosen.values()}) > 1:
        raise sheet.lacks("Freq, Theta or Phi in some headings", "export the report again")
    own = {
        name: sheet.quantity(index, HERTZ) if name == "freq" else degrees(sheet, index, sheet.headings[index])
        for name, index in (("freq", frequency), ("phi", phi), ("theta", theta))
        if index is not None
    }
    if not {"theta", "phi"} & {*own, *next(iter(chosen.values())).axes}:
        raise sheet.lacks("angle column, such as Theta [deg]")
    spare = [
        i for i, one in labels.items() if is_level(one.quantity) and not _is_known(level_of(one.quantity))
    ]
    spare = [index for index in (*sheet.conditions, *other_angles, *spare) if index not in chosen]
    rows = row_cases(sheet, spare, sheet.conditions, list(own.values()), warnings)
    # A few values of θ over a column of φ are conical cuts, and no grid to cut a plane from.
    if (
        "theta" not in own
        and "phi" in own
        and len({one.axes.get("theta") for one in chosen.values()}) in (2, 3)
    ):
        chosen = {
            index: replace(one, variables=one.variables | {"theta": f"{one.axes['theta']:g}"})
            for index, one in chosen.items()
        }
    for index, label in chosen.items():
        varying = {
            name: text
            for name, text in label.variables.items()
            if any(other.variables.get(name) != text for other in chosen.values())
        }
        for number, case in enumerate(rows.cases if rows else [NO_CONDITIONS]):
            read = partial(_samples, sheet, index, label, level, own, rows, number, warnings)
            yield Conditions({**case, **varying}), read


def _stated_frequency(sheet: Sheet) -> float:
    """In the worksheet's name, or in a line above the table such as "Frequency: 10 GHz"."""
    above = [line for line in sheet.preamble[-50:] if re.search(r"(?i)\bf(req\w*)?\W{0,4}\d", line[:200])]
    return frequency_in(sheet.title) or frequency_in(" ".join(above)[:2000]) or np.nan


def _samples(
    sheet: Sheet,
    index: int,
    label: Label,
    level: Level,
    own: dict[str, Floats],
    cases: RowCases | None,
    number: int,
    warnings: list[str],
) -> Samples:
    rows: Bools = cases.of_row == number if cases else np.ones(len(sheet.lines), dtype=bool)
    stated = {"freq": _stated_frequency(sheet), "theta": np.nan, "phi": np.nan} | label.axes
    frequency_hz, theta_deg, phi_deg = (
        own[name][rows] if name in own else np.full(rows.sum(), value) for name, value in stated.items()
    )
    if np.isnan(theta_deg).all():
        theta_deg, phi_deg = phi_deg, theta_deg
    told = list(warnings)
    level_db = level.read(sheet, index, rows, told)
    return Samples(level, frequency_hz, theta_deg, phi_deg, level_db, tuple(told))


def _is_known(level: Level) -> bool:
    return level.in_db or level.kind != "level"


def _chosen(sheet: Sheet, quantities: list[str], column: str | None, warnings: list[str]) -> Level:
    """The quantity whose heading holds `column`, or else the first of the best rank."""
    levels = [level_of(name) for name in dict.fromkeys(quantities) if is_level(name)]
    if column is not None:
        wanted = "".join(column.lower().split())
        found = [level for level in levels if wanted in "".join(level.quantity.lower().split())]
        if not found:
            there = listed(level.quantity for level in levels)
            raise InputError(f"{sheet.source} has no column {quoted(column)}: choose from {there}.")
        return min(found, key=lambda level: len(level.quantity))
    known = sorted(filter(_is_known, levels), key=lambda level: level.rank)
    if not known:
        if other := next(filter(None, map(other_quantity, sheet.headings)), None):
            raise InputError(f"{sheet.source} holds {other}, not a pattern: export the RCS or the field.")
        raise sheet.lacks("column of gain, directivity, RCS or field", "head it like rcs_dbsm or level_db")
    first = known[0]
    if rivals := [one.quantity for one in known[1:] if (one.kind, one.rank) == (first.kind, first.rank)]:
        warnings.append(
            f"{sheet.source}: the column {quoted(first.quantity)} was read, and not "
            f"{listed(map(quoted, rivals))}. To show another, give part of its heading to --parameter."
        )
    return first
