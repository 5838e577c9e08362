"""Column headings: the words in one, and the unit that it states."""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

Units: TypeAlias = Mapping[str, float]
"""Each spelling of a unit, in lower case, with its size in the unit that labmts uses."""

HERTZ: Units = {"ghz": 1e9, "mhz": 1e6, "khz": 1e3, "hz": 1.0, "thz": 1e12}
PLAINLY_HERTZ = 3e8
"""A frequency that states no unit is in hertz if it is this large. In kHz it would be beyond microwaves."""

DEGREES: Units = dict.fromkeys(("deg", "degs", "degree", "degrees"), 1.0) | dict.fromkeys(
    ("rad", "radian", "radians"), 180 / math.pi
)
METRES: Units = {"mm": 1e-3, "m": 1.0, "cm": 1e-2, "um": 1e-6, "mil": 25.4e-6, "in": 25.4e-3, "inch": 25.4e-3}
OHMS: Units = {"ohm": 1.0, "ohms": 1.0, "kohm": 1e3}
SECONDS: Units = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}
DECIBELS: Units = dict.fromkeys(("db", "dbi", "dbsm", "dbm2"), 1.0)

FREQUENCY = ("frequency", "freq", "f", "frequencies", "freqs", "frq", "stimulus", "frequenz", "frequence")
"""The usual names of a frequency column."""

ANGLE_WORDS = (
    "angle",
    "angles",
    "theta",
    "phi",
    "az",
    "azimuth",
    "position",
    "rotation",
    "turntable",
    "winkel",
)
"""Words that mark a column, or a number in a file's name, as the angle."""

_UNITS = {*HERTZ, *DEGREES, *METRES, *OHMS, *SECONDS, *DECIBELS}
_SYMBOLS = str.maketrans({"°": " deg ", "º": " deg ", "θ": " theta ", "φ": " phi ", "ω": "ohm", "μ": "u"})
# "M Hz" must not pass for Hz.
_SPLIT = re.compile(r"(?<=(?<![a-z])[kmgt]) (?=hz)|(?<=(?<![a-z])d) (?=b(?:i|m|sm)?\b)")
_FREQUENCY_IN_TEXT = re.compile(
    r"((?<![a-z\d])\d{1,3}(?:_(?=\d[ _]?[gm])|-|to))?(\d{1,12}(?:[.,p]\d+)?)[ _]?([kmgt]hz)",
    re.IGNORECASE | re.ASCII,
)
_JOINED = re.compile(r"(freq|frequency|f|angle|theta|phi|gain|phase|mag)([gmk]?hz|deg|rad|dbi?)\b")


def words_of(text: str) -> tuple[str, ...]:
    """Runs of letters, with any digits that follow: "Freq. (GHz)" and "FREQ_GHZ" are both (freq, ghz)."""
    plain = unicodedata.normalize("NFKD", text.replace("º", "°")).casefold().translate(_SYMBOLS)
    plain = _JOINED.sub(r"\1 \2", re.sub("[\u0300-\u036f]", "", plain))
    plain = _SPLIT.sub("", plain)
    return tuple(re.findall(r"[a-z]+\d*", plain))


@dataclass(frozen=True)
class Heading:
    text: str

    @cached_property
    def words(self) -> tuple[str, ...]:
        return words_of(self.text)

    @cached_property
    def name(self) -> str:
        """The words before the unit, joined by underscores: "Other gain [dBi]" is other_gain."""
        words = list(self.words)
        while len(words) > 1 and words[-1] in _UNITS:
            words.pop()
        return "_".join(words)

    @property
    def is_unit(self) -> bool:
        return bool(self.words) and all(word in _UNITS for word in self.words)

    def has(self, *words: str) -> bool:
        return any(word in self.words for word in words)

    def scale(self, units: Units) -> float | None:
        """The size of the stated unit, or None when the heading states none of these."""
        return next((units[word] for word in reversed(self.words) if word in units), None)


def frequency_in(text: str) -> float | None:
    """The one frequency that a name or a title states, in Hz. 5_5GHz may be 5.5 or 5, and so states none."""
    found = _FREQUENCY_IN_TEXT.findall(text)
    if len(found) != 1 or found[0][0]:
        return None
    return float(re.sub("[pP,]", ".", found[0][1])) * HERTZ[found[0][2].lower()] or None
