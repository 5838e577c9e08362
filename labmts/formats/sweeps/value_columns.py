"""What a heading says about the values under it: which S-parameter, which part of it, and in what unit."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from labmts.formats.sweeps.channels import Part, split_parameter
from labmts.formats.tables.headings import DEGREES, SECONDS, Heading
from labmts.formats.tables.quantities import level_from_loss, loss_of, other_quantity, radiated_quantity
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

_DECIBELS = (
    *("db", "dbm", "db10", "db20", "logmag", "log", "mlog", "magdb", "decibel", "decibels"),
    *("dbw", "dbv", "dbmv", "dbuv", "dbc", "dbfs", "dbr"),
)
_MILLIWATTS = {"w": 1e3, "watt": 1e3, "watts": 1e3, "mw": 1.0, "uw": 1e-3, "nw": 1e-6, "pw": 1e-9}
_SQUARED = re.compile(r"\^ ?2|²|\*\* ?2|squared|(?<![a-z])(mag|abs)_?(2|sq)(?![a-z\d])", re.IGNORECASE)
_REFLECTION = re.compile(r"reflection.?coef|(?<![a-z])(gamma|rho)(?![a-z])|[Γρ]", re.IGNORECASE)
PHASE_WORDS = ("phase", "pha", "ph", "arg", "ang", "cang", "phs", "unwrapped")
_PARTS: dict[Part, tuple[str, ...]] = {
    "real": ("re", "real"),
    "imaginary": ("im", "imag", "imaginary"),
    "magnitude": (
        *_DECIBELS,
        *_MILLIWATTS,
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
    if loss := loss_of(heading):
        return Meaning(parameter or loss, "", part or "magnitude", heading)
    if _SQUARED.search(rest):
        part, rest = part or "magnitude", _SQUARED.sub(" ", rest)
    if not parameter and _REFLECTION.search(rest):
        return Meaning("S11", "", part, heading)
    own = [word for word in Heading(rest).words if word not in _FILLERS]
    as_typed = [found[0] if (found := re.search(word, rest, re.IGNORECASE)) else word for word in own]
    numbers = re.findall(r"(?<![A-Za-z\d])\d+", rest)
    return Meaning(parameter, "_".join(as_typed + numbers), part, heading)


def not_a_parameter(heading: Heading) -> str:
    """What the heading names in place of an S-parameter, such as "an impedance". Otherwise empty."""
    parameter, rest = split_parameter(heading.text)
    words = Heading(rest)
    if parameter and words.words in [(unit,) for unit in SECONDS]:
        return "a delay"
    if parameter and words.has(*_DECIBELS, *PHASE_WORDS, *DEGREES) and not words.has("mismatch"):
        return ""  # the other words name the sample, such as a high-impedance surface
    return other_quantity(words) or radiated_quantity(words)


def refusal_of_quantity(source: str, heading: Heading) -> InputError:
    fix = "export S21, as Touchstone or in dB with its phase"
    if radiated_quantity(heading):
        fix = "against angle it is a pattern, for `labmts show` or --simulated"
    return InputError(
        f"{source} holds {not_a_parameter(heading)} ({quoted(heading.text)}), not S-parameters: {fix}."
    )


def is_received_power(heading: Heading) -> bool:
    """Whether `reader` gives the root of milliwatts, and no ratio."""
    return heading.has("dbm", "dbw", *_MILLIWATTS)


def is_setting(heading: Heading) -> bool:
    """Whether a column in dB or dBm holds no reading, but the source's power, say, or the noise."""
    words = ("tx", "source", "generator", "transmitted", "attenuation", "attenuator", "ref", "reference")
    if heading.has("attenuator", "noise", "snr", "floor") or (heading.has(*words) and heading.has("gain")):
        return not split_parameter(heading.text)[0]
    return is_received_power(heading) and heading.has(*words) and not split_parameter(heading.text)[0]


def reader(sheet: Sheet, index: int, part: Part, heading: Heading) -> Callable[[], Floats | Complexes]:
    """A function that gives the column as a linear value, or as a phase in degrees."""
    if part == "complex":
        return partial(sheet.complexes, index)
    if part == "magnitude":
        return partial(_magnitude, sheet, index, heading)
    if part == "phase":
        return partial(degrees, sheet, index, heading)
    return partial(sheet.numbers, index)


def _in_db(heading: Heading) -> bool:
    return heading.has(*_DECIBELS) or bool(loss_of(heading))


def _magnitude(sheet: Sheet, index: int, heading: Heading) -> Floats:
    if loss_of(heading) and (heading.has("lin", "linear") or "%" in heading.text):
        raise InputError(f"{sheet.source}: {quoted(heading.text.strip())} is a linear loss. Export it in dB.")
    if _in_db(heading):
        level_db = sheet.numbers(index, finite=False)
        level_db = level_from_loss(level_db) if loss_of(heading) else level_db + 30 * heading.has("dbw")
        sheet.refuse_where(~(level_db < 300), index, "cannot be a level in dB: correct it, or delete the row")
        return 10 ** (level_db / (10 if heading.has("db10") else 20))
    values = sheet.numbers(index)
    sheet.refuse_where(
        values < 0, index, "cannot be a linear magnitude: if it is in dB, add dB to the heading"
    )
    if "%" in heading.text or heading.has("percent"):
        raise InputError(
            f"{sheet.source}: {quoted(sheet.headings[index].text)} is a percentage, which may be of "
            "amplitude or of power. Export it in dB."
        )
    if heading.has("power", *_MILLIWATTS) or _SQUARED.search(heading.text):
        return np.sqrt(values) * math.sqrt(heading.scale(_MILLIWATTS) or 1.0)
    return values * (heading.scale({"mu": 1e-3, "mv": 1e-3, "uv": 1e-6}) or 1.0)


def size_warnings(sheet: Sheet, index: int, heading: Heading) -> tuple[str, ...]:
    """For a column of magnitudes, which are taken to be linear unless they are headed dB."""
    if _in_db(heading) or set(heading.words) - {"mag", "magnitude", "abs", "amp", "amplitude"}:
        return ()
    with suppress(InputError):
        if (largest := sheet.numbers(index).max()) > 2:
            return (
                f"{quoted(sheet.headings[index].text)} states no unit and was read as linear, though it "
                f"reaches {largest:g}: add dB or linear to the heading.",
            )
    return ()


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
    if part == "magnitude" and loss_of(heading):
        return (f"{quoted(text)} is a loss, and was read as a level below 0 dB.",)
    if part == "magnitude" and heading.has("v", "mv", "uv", "dbv", "dbmv", "dbuv", "dbfs", "dbc"):
        return (f"{quoted(text)} is no ratio to the source. Patterns are right, but RCS and efficiency not.",)
    if part != "phase" or states_angle_unit(heading):
        return ()
    return (f"{quoted(text)} states no unit and was read as degrees: add deg or rad to the heading.",)
