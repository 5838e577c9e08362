"""What a heading says about the values under it: which S-parameter, which part of it, and in what unit."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from labmts.formats.sweeps.channels import Part, split_parameter
from labmts.formats.tables.headings import DEGREES, Heading
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

_DECIBELS = ("db", "dbm", "db20", "logmag", "log", "mlog", "magdb")
PHASE_WORDS = ("phase", "pha", "ph", "arg", "ang", "cang", "phs", "unwrapped")
_PARTS: dict[Part, tuple[str, ...]] = {
    "real": ("re", "real"),
    "imaginary": ("im", "imag", "imaginary"),
    "magnitude": (
        *_DECIBELS,
        "mag",
        "magnitude",
        "abs",
        "lin",
        "linear",
        "linmag",
        "mlin",
        "amplitude",
        "amp",
    ),
    "phase": (*PHASE_WORDS, *DEGREES, "angle"),
}
_FILLERS = {word for words in _PARTS.values() for word in words} | {
    "part",
    "u",
    "in",
    "of",
    "complex",
    "level",
    "power",
    "received",
}


@dataclass(frozen=True)
class Meaning:
    """`heading` is what remains without the S-parameter; `part` is None where it names no part."""

    parameter: str
    trace: str
    part: Part | None
    heading: Heading


def meaning_of(text: str) -> Meaning:
    parameter, rest = split_parameter(text)
    heading = Heading(rest)
    part = next((part for part, words in _PARTS.items() if heading.has(*words)), None)
    own = [word for word in heading.words if word not in _FILLERS]
    as_typed = [found[0] if (found := re.search(word, rest, re.IGNORECASE)) else word for word in own]
    numbers = re.findall(r"(?<![A-Za-z\d])\d+", rest)
    return Meaning(parameter, "_".join(as_typed + numbers), part, heading)


def is_setting(heading: Heading) -> bool:
    """Whether a column in dB or dBm holds what was set, such as the source's power, and no reading."""
    words = ("tx", "source", "generator", "transmitted", "attenuation", "attenuator", "ref", "reference")
    return heading.has("dbm") and heading.has(*words) and not split_parameter(heading.text)[0]


def reader(sheet: Sheet, index: int, part: Part, heading: Heading) -> Callable[[], Floats | Complexes]:
    """A function that gives the column as a linear value, or as a phase in degrees."""
    if part == "complex":
        return partial(sheet.complexes, index)
    if part == "magnitude":
        return partial(_magnitude, sheet, index, heading)
    if part == "phase":
        return partial(degrees, sheet, index, heading)
    return partial(sheet.numbers, index)


def _magnitude(sheet: Sheet, index: int, heading: Heading) -> Floats:
    if heading.has(*_DECIBELS):
        level_db = sheet.numbers(index, finite=False)
        sheet.refuse_where(~(level_db < 300), index, "cannot be a level in dB: correct it, or delete the row")
        return 10 ** (level_db / 20)
    values = sheet.numbers(index)
    sheet.refuse_where(
        values < 0, index, "cannot be a linear magnitude: if it is in dB, add dB to the heading"
    )
    return values


def states_angle_unit(heading: Heading) -> bool:
    """Rohde & Schwarz's "ang:" columns are always in degrees."""
    return heading.scale(DEGREES) is not None or heading.text.lower().startswith("ang:")


def degrees(sheet: Sheet, index: int, heading: Heading) -> Floats:
    """An angle or phase. Without a stated unit, only values too large to be radians are accepted."""
    values = sheet.numbers(index)
    sheet.refuse_where(np.abs(values) > 1e9, index, "is too large for an angle: correct it")
    if not states_angle_unit(heading) and 0 < np.abs(values).max() <= 2 * math.pi + 0.01:
        raise InputError(
            f"{sheet.source}: {quoted(sheet.headings[index].text)} could be in degrees or radians. "
            "Add deg or rad to the heading."
        )
    return values * (heading.scale(DEGREES) or 1.0)


def unit_warnings(part: Part, heading: Heading, text: str) -> tuple[str, ...]:
    if part != "phase" or states_angle_unit(heading):
        return ()
    return (f"{quoted(text)} states no unit and was read as degrees: add deg or rad to the heading.",)
