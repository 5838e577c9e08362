"""Tables with a row for each point: an analyser's CSV, or a long table of angle and frequency."""

import re
from collections.abc import Container
from dataclasses import replace

import numpy as np

from labmts.formats.sweeps.channels import Block, Column, split_parameter
from labmts.formats.sweeps.column_names import ask_for_columns
from labmts.formats.sweeps.condition_columns import is_angular_condition, row_cases
from labmts.formats.sweeps.value_columns import (
    PHASE_WORDS,
    degrees,
    is_received_power,
    is_setting,
    meaning_of,
    not_a_parameter,
    reader,
    refusal_of_quantity,
    size_warnings,
    unit_warnings,
)
from labmts.formats.tables.headings import ANGLE_WORDS, DEGREES, FREQUENCY, HERTZ, SECONDS, Heading
from labmts.formats.tables.quantities import is_result, loss_of, other_quantity
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import listed, quoted
from labmts.model.arrays import Floats
from labmts.model.errors import InputError


def read_long_table(sheet: Sheet, frequency_hz: float | None = None) -> Block:
    """`frequency_hz` serves a table of angles that has no column for it."""
    sheet = with_fieldfox_headings(sheet)
    if not any(heading.text for heading in sheet.headings):
        raise ask_for_columns(sheet, f"{sheet.source} has no header row to say what its columns are.")
    if is_result(sheet.headings):
        raise InputError(
            f"{sheet.source} is a table of results that labmts exported, and holds no sweep or pattern: give "
            "the run, or the export's sweep.csv, patterns.csv or .mat file."
        )
    leading = sheet.conditions or _exported_conditions(sheet)
    frequency = frequency_column(sheet, leading)
    candidates = [index for index in angle_columns(sheet) if index not in leading]
    warnings = list(sheet.warnings)
    angle = _swept(sheet, candidates, warnings)
    axes_and_conditions = {frequency, *candidates, *leading}
    others = {
        index: heading
        for index, heading in enumerate(sheet.headings)
        if index not in axes_and_conditions and not_a_parameter(heading)
    }
    columns = _value_columns(sheet, axes_and_conditions | others.keys())
    if not columns and {"r", "x"} <= {heading.name for heading in sheet.headings}:
        raise refusal_of_quantity(sheet.source, Heading("R + jX"))
    if others and all(column.part == "phase" for column in columns.values()):
        raise refusal_of_quantity(sheet.source, next(iter(others.values())))
    if frequency is not None:
        frequencies = sheet.quantity(frequency, HERTZ)
    elif frequency_hz and columns and (angle is not None or sheet.named_by_user or len(sheet.lines) == 1):
        frequencies = np.full(len(sheet.lines), frequency_hz)
    else:
        raise _no_frequency(sheet, has_levels=bool(columns) and angle is not None)
    if not columns:
        raise sheet.lacks(
            "column of S-parameters with a stated form", "use headings such as S21_re and S21_im, or S21_dB"
        )
    axes = [frequencies]
    if angle is not None:
        heading = sheet.headings[angle]
        axes.append(degrees(sheet, angle, heading))
        warnings += unit_warnings("phase", heading, heading.text)
    spare = [
        index
        for index, heading in enumerate(sheet.headings)
        if heading.text and index not in (frequency, angle, *columns)
        if index in leading or heading.name not in FREQUENCY
    ]
    cases = row_cases(sheet, spare, spare if sheet.named_by_user else leading, axes, warnings)
    return Block(
        sheet.source,
        sheet.kind or ("table" if angle is None else "long table"),
        frequencies,
        sheet.lines,
        tuple(columns.values()),
        None if angle is None else axes[1],
        None if angle is None else _diagonal(sheet),
        tuple(warnings),
        cases=cases,
        cut_short=sheet.cut_short,
        others=tuple(f"{not_a_parameter(one)} ({quoted(one.text)})" for one in others.values()),
        row_word=sheet.row_word,
    )


def _no_frequency(sheet: Sheet, *, has_levels: bool) -> InputError:
    first = sheet.headings[0]
    if not has_levels and (first.has("time", "distance", "power") or first.scale(SECONDS)):
        return InputError(
            f"{sheet.source} is a time or power sweep (its first column is {quoted(first.text)}): "
            "switch the analyser to a sweep of frequency, with no transform, and export again."
        )
    return sheet.lacks(
        "frequency column", "name it, with its unit, in the header row or --columns, or give --frequency-ghz"
    )


def _exported_conditions(sheet: Sheet) -> range:
    """In labmts's own tables the conditions come first, and may have any name."""
    texts = [heading.text for heading in sheet.headings]
    if "format_version" not in texts or "frequency_hz" not in texts:
        return range(0)
    return range(min(texts.index(axis) for axis in ("angle_deg", "frequency_hz") if axis in texts))


def with_fieldfox_headings(sheet: Sheet) -> Sheet:
    """A FieldFox has no header row: it names the columns and their units in comments."""
    stated = {}
    for line in sheet.preamble:
        if found := re.match(r'[\s"]*!\s*(DATA UNIT|FREQ UNIT|DATA)\b(.*)', line, re.IGNORECASE):
            stated[found[1].upper()] = re.split(r'"?[,;\t|]"?', found[2].strip(' \t,;"'))
    if not {"DATA", "FREQ UNIT"} <= stated.keys():
        return sheet
    names, units = stated["DATA"], stated.get("DATA UNIT", [""])
    units = stated["FREQ UNIT"][:1] + (units * len(names) if len(units) == 1 else units + [""] * len(names))
    headings = [Heading(f"{name} ({unit})") for name, unit in zip(names, units, strict=False)]
    return replace(sheet, headings=tuple(headings)) if len(headings) == len(sheet.headings) else sheet


def frequency_column(sheet: Sheet, other: Container[int] = ()) -> int | None:
    """By its name, or else by its unit. Some exports repeat the column for each trace."""
    headings = [(index, heading) for index, heading in enumerate(sheet.headings) if index not in other]
    named = [index for index, heading in headings if heading.name in FREQUENCY]
    if any(not np.array_equal(sheet.numbers(index), sheet.numbers(named[0])) for index in named[1:]):
        raise InputError(f"{sheet.source} has frequency columns that differ: keep one sweep in a file.")
    by_unit = [
        index
        for index, heading in headings
        if heading.words and heading.words[-1] in HERTZ and not re.search(r"\d", heading.text)
        if not heading.has("if", "ifbw", "bandwidth", "bw", "rbw")
    ]
    found = next(iter(named + by_unit), None)
    return None if found is None or sheet.headings[found].scale(SECONDS) else found


def angle_columns(sheet: Sheet) -> list[int]:
    """The columns of geometric angles, as opposed to phases, such as the Theta that follows |Z|."""
    meanings = [meaning_of(heading.text) for heading in sheet.headings]
    levels = {meaning.trace for meaning in meanings if meaning.part == "magnitude"}
    return [
        index
        for index, meaning in enumerate(meanings)
        if not meaning.parameter and meaning.part in (None, "phase") and "=" not in meaning.heading.text
        if not meaning.heading.has(*PHASE_WORDS) or meaning.heading.name == "ang"
        if not meaning.heading.has("beam", "hpbw", "beamwidth")
        if not (index and not_a_parameter(meaning.heading) and meaning.part == "phase")
        if not (index and meaning.heading.name == "theta" and other_quantity(sheet.headings[index - 1]))
        if meaning.heading.has(*ANGLE_WORDS, "ang")
        or (meaning.heading.scale(DEGREES) and (meaning.trace not in levels or index == 0))
    ]


def _swept(sheet: Sheet, candidates: list[int], warnings: list[str]) -> int | None:
    """The arm's angle. A fixed one is no axis unless it is alone, and the transmitter's is a condition."""
    headings = sheet.headings
    own = [index for index in candidates if not is_angular_condition(headings[index])]
    named = [index for index in own if headings[index].name == "angle"]
    if len(named) == 1 or len(candidates) == len(own) == 1:
        return (named or own)[0]
    varying = [index for index in candidates if len(set(sheet.texts(index))) > 1]
    left = [index for index in varying if index in own] or own[: len(own) == 1] or varying
    if len(left) > 1:
        both = listed(quoted(headings[index].text) for index in left)
        arms = [index for index in left if headings[index].has("rx", "receiver", "az", "azimuth", "theta")]
        if len(arms) != 1:
            raise InputError(
                f"{sheet.source} has several angles that vary ({both}): head the arm's angle_deg, in the "
                "file or with --columns."
            )
        warnings.append(f"Of the angles that vary ({both}), {quoted(headings[arms[0]].text)} is the sweep's.")
        left = arms
    return next(iter(left), None)


def _value_columns(sheet: Sheet, axes: set[int | None]) -> dict[int, Column]:
    columns: dict[int, Column] = {}
    for index, heading in enumerate(sheet.headings):
        if index in axes or not heading.text or is_setting(heading):
            continue
        meaning = meaning_of(heading.text)
        part = meaning.part
        if (
            part is None
            and (meaning.parameter or sheet.kind or len(sheet.headings) < 5)
            and sheet.holds_complex(index)
        ):
            part = "complex"
        if part is None and split_parameter(heading.text)[0]:
            raise InputError(
                f"{sheet.source}: the heading {quoted(heading.text)} does not say what its numbers are. "
                "Add dB, linear, deg, re or im to it."
            )
        if part is None:
            continue
        read = reader(sheet, index, part, meaning.heading)
        warnings = unit_warnings(part, meaning.heading, heading.text)
        warnings += size_warnings(sheet, index, meaning.heading) if part == "magnitude" else ()
        columns[index] = Column(
            meaning.parameter, part, read, meaning.trace, warnings=warnings, in_dbm=is_received_power(heading)
        )
    through = [index for index, column in columns.items() if column.parameter in ("", "S21")]
    losses = [index for index in through if loss_of(sheet.headings[index])]
    if any(columns[index].part != "phase" and index not in losses for index in through):
        # Beside a reading, a loss is the cable's or the attenuator's.
        columns = {index: column for index, column in columns.items() if index not in losses}
    in_order = list(columns.values())
    return {index: _adopted(in_order, place) for place, index in enumerate(columns)}


def _adopted(columns: list[Column], index: int) -> Column:
    """A bare phase belongs to the magnitude before it, as in "S21 (dB), Phase (deg)", or else after it."""
    column = columns[index]
    other = {"phase": "magnitude", "imaginary": "real"}.get(column.part)
    owner = next((near for near in columns[index::-1] + columns[index:] if near.part == other), None)
    if column.name or owner is None:
        return column
    return replace(column, parameter=owner.parameter, trace=owner.trace)


def _diagonal(sheet: Sheet) -> Floats | None:
    """The column in which labmts's own exports mark the angles measured on the chamber's diagonal."""
    index = sheet.find("diagonal")
    if index is None:
        return None
    flags = {"1": 1.0, "true": 1.0, "yes": 1.0, "0": 0.0, "false": 0.0, "no": 0.0}
    words = (re.sub(r"[.,]0*$", "", text.lower()) for text in sheet.texts(index))  # 1.0 is 1
    values = np.array([flags.get(word, np.nan) for word in words])
    if np.isnan(values).all():
        return None
    sheet.refuse_where(np.isnan(values), index, "should be 0 or 1: correct it")
    return values
