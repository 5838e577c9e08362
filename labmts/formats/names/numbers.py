"""The numbers in a file's path, each with its sign, the word before it and the unit after it."""

import re
from dataclasses import dataclass

from labmts.formats.names.pattern import DASHES, MINUS, PLUS, RADIANS, in_degrees
from labmts.formats.tables.headings import ANGLE_WORDS

ANGLE_LABELS = (*ANGLE_WORDS, "rx", "ang", "arm", "deg")
OTHER_LABELS = (
    *("state", "config", "cfg", "code", "codeword", "codebook", "bias", "volt", "volts", "voltage", "vdc"),
    *("temp", "temperature", "time", "freq", "frequency", "power", "pwr", "dist", "distance", "range"),
    *("height", "rep", "repeat", "trial"),
    *("u", "vb", "vc", "vd", "vg", "vr", "vt", "vin", "vcc", "vdd", "vbias", "vctrl", "vtune", "vvar", "dac"),
)
"""Words after which a number is no angle."""

OTHER_UNITS = re.compile(
    r"[mk]?v|volts?|vdc|[mu]?a|[mnu]?s|sec|min|h|[cm]?m|ft|c|k|degc|m?w|dbm?|pct|[kmg]?hz"
)
NUMBER = re.compile(
    r"\d+\.\d+e[-+]?\d{1,3}(?!\d)|\d+e[-+]\d\d?(?!\d)|(?<![a-z\d])\d\d?e\d(?=deg|rad|[^a-z\d]|$)"
    r"|\d+(?:(?:[.,pd°]|deg)\d+)?|(?<=[_ =-])\.\d+",
    re.ASCII,
)
_BEFORE = re.compile(r"(?P<word>[a-z]*)(?P<gap>[-+_ =(]*)$")
_DEGREES = re.compile(r"[-+_ ]?(?:deg(?!c(?![a-z]))|°(?!c)|º|grad(?![a-z]))")
_NOT_COUNTED = re.compile(r"[_ ]?(?:[kmg]?hz|[cm]m|dbm?|pts)(?![a-z])")
_SIGN_AFTER = re.compile(r"(deg|°)?([-+])(?=$|[_/ ]|deg)")
_SPELT_UNIT = re.compile(r"[_ ](volts?|mv|vdc|[mnu]s|sec)(?![a-z])")
_HOUR, _SIXTY = r"(?:[01]\d|2[0-3])", r"[0-5]\d"
_YEAR, _MONTH, _DAY = r"20\d\d", r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_CLOCK = re.compile(
    rf"(?<![\d.])(?:(?:{_YEAR}(?P<a>[-_.]?){_MONTH}(?P=a){_DAY}|{_DAY}(?P<b>[-_.]){_DAY}(?P=b){_YEAR})"
    rf"(?:[-_ t]{_HOUR}(?P<c>[-_.:]?){_SIXTY}(?:(?P=c){_SIXTY})?(?!\d|[_ ]?(?:deg|°)))?"
    rf"|{_HOUR}(?P<d>[-_.:]){_SIXTY}(?P=d){_SIXTY}|\d?\d[h:]{_SIXTY}(?:[m:]{_SIXTY}s?)?)"
    r"(?!\d|[_ ]?(?:deg|°))",
    re.ASCII,
)


@dataclass(frozen=True)
class Number:
    """`span` is its place with its sign. `unit` is "deg", "rad", or else the letters that follow it."""

    digits: str
    size: float
    word: str
    gap: str
    unit: str
    span: tuple[int, int]
    sign: str

    @property
    def negative(self) -> bool:
        return self.sign in (*MINUS, "-")

    @property
    def is_marked(self) -> bool:
        return self.unit in ("deg", "rad")

    @property
    def is_other(self) -> bool:
        """Whether its label or its unit says that it is something other than an angle."""
        if self.is_marked or (self.word in ANGLE_LABELS and self.unit in ("", "v", "h")):
            return False
        return (
            self.word in OTHER_LABELS
            or self.word + self.gap in ("v", "t", "f")
            or bool(OTHER_UNITS.fullmatch(self.unit))
        )


def lowered(name: str) -> str:
    """Letter by letter, so that every character keeps its place."""
    return "".join(letter.lower()[0] for letter in name).translate(DASHES)


def without_clock(name: str, mark: str = "#") -> str:
    """With dates and times of day struck out, and every other character in its place."""
    struck = list(name)
    for found in _CLOCK.finditer(lowered(name)):
        struck[found.start() : found.end()] = mark * len(found[0])
    return "".join(struck)


def before(name: str, start: int) -> tuple[str, str]:
    """The word that stands before a place, and the punctuation after that word."""
    found = _BEFORE.search(name[max(0, start - 40) : start])
    return (found["word"], found["gap"]) if found else ("", "")


def numbers_in(name: str, start: int, words: set[str]) -> list[Number]:
    """`words` are those that stand before a number in any of the names."""
    numbers = []
    for found in NUMBER.finditer(name, start):
        (word, gap), (first, end) = before(name, found.start()), found.span()
        if _NOT_COUNTED.match(name, end) or (word + gap == "s" and re.fullmatch("[1-4]{2}", found[0])):
            continue
        size = float(re.sub("deg|[pd,°]", ".", found[0]))
        unit = re.sub("^d$", "deg", re.split("[^a-z]", name[end:])[0])
        if spelt := _SPELT_UNIT.match(name, end):
            unit = spelt[1]
        if _DEGREES.match(name, end):
            unit = "deg"
        elif RADIANS.match(name, end):
            unit, size = "rad", in_degrees(size, name[end:])
        if sign := _sign_word(word, gap, words):
            first -= len(sign + gap)
            word, gap = before(name, first)
        elif gap.endswith(("-", "+")):
            first, sign = first - 1, gap[-1]
        elif after := _SIGN_AFTER.match(name, end):
            end, sign = after.end(), after[2]
        numbers.append(Number(found[0], size, word, gap, unit, (first, end), sign))
    return numbers


def _sign_word(word: str, gap: str, words: set[str]) -> str:
    """The end of `word` that is a sign: the m of m30, and of azm30 beside azp30, but not of beam30."""
    for sign in (*MINUS, *PLUS):
        if not word.endswith(sign) or gap not in (("", "_", " ") if len(sign) > 1 else ("",)):
            continue
        base = word.removesuffix(sign)
        opposite = {base + other for other in (PLUS if sign in MINUS else MINUS)}
        if opposite & words or base in ("", *ANGLE_LABELS) or base in words:
            return sign
    return ""
