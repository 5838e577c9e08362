"""Names whose angle could be read in more than one way, and the pattern that settles each doubt."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from labmts.formats.choices import ChoiceError
from labmts.formats.names.numbers import ANGLE_LABELS, NUMBER, OTHER_LABELS, OTHER_UNITS, Number, before
from labmts.formats.names.suggestion import suggest_names
from labmts.formats.tables.text import listed

SIDES = (
    *(("l", "r"), ("left", "right"), ("ccw", "cw"), ("w", "e"), ("west", "east"), ("down", "up")),
    *(("n", "p"), ("m", "p"), ("neg", "pos"), ("minus", "plus"), ("negative", "positive")),
)
_ONE_SERIES = {
    *("main", "diagonal", "coarse", "fine", "deg", "degs", "degree", "degrees", "rad", "d"),
    *("mag", "magnitude", "amp", "amplitude", "db", "logmag", "phase", "re", "im", "real", "imag"),
}
"""Words that may differ within one sweep."""

_SETTINGS = (*OTHER_LABELS, "tx", "inc", "incidence", "el", "elev", "elevation", "pol", *ANGLE_LABELS)
_TOKEN = re.compile(rf"({NUMBER.pattern})|[^\W\d_]+")


@dataclass(frozen=True)
class Reading:
    """The number that would be each file's angle. `stems` are the paths in lower case, with no suffix."""

    chosen: dict[Path, Number]
    stems: dict[Path, str]

    @property
    def spans(self) -> dict[Path, tuple[int, int]]:
        return {file: number.span for file, number in self.chosen.items()}

    @property
    def is_labelled(self) -> bool:
        return all(number.word in ANGLE_LABELS for number in self.chosen.values())

    @cached_property
    def series(self) -> dict[Path, tuple[str, ...]]:
        """What each name says besides its angle: its words, and the numbers of settings."""
        return {file: self._others(self.stems[file], number.span) for file, number in self.chosen.items()}

    @staticmethod
    def _others(stem: str, span: tuple[int, int]) -> tuple[str, ...]:
        rest, tokens = f"{stem[: span[0]]}/{re.sub('^deg(?:rees?)?', '', stem[span[1] :])}", []
        for found in _TOKEN.finditer(rest):
            if not found[1]:
                tokens += [found[0]] * (found[0] not in _ONE_SERIES)
                continue
            word, gap = before(rest, found.start())
            unit = re.split("[^a-z°]", rest[found.end() :])[0]
            if word in _SETTINGS or unit in ("deg", "°") or OTHER_UNITS.fullmatch(unit):
                tokens.append("-" * gap.endswith("-") + found[0])
        return tuple(tokens)


def refusal(cause: str, names: str) -> ChoiceError:
    return ChoiceError(cause, {"names": names, "angle_in": None})


def _two_sides(reading: Reading) -> ChoiceError | None:
    """30L beside 30R, or a folder for each side: which side is negative is the user's to say."""
    series = [set(tokens) for tokens in reading.series.values()]
    words = set.union(*series) - set.intersection(*series)
    for minus, plus in SIDES:
        for base in {word.removesuffix(side) for word in words for side in (minus, plus)} | {""}:
            sides = {base + minus, base + plus}
            if (
                base + minus in words
                and words <= sides | {base}
                and (names := _sided(reading, base, minus, plus))
            ):
                return refusal(
                    f"{listed(reading.chosen, 3)}: a word in these names may be the angle's sign. The "
                    f"pattern takes {minus!r} as negative; if it is positive, exchange the two words there.",
                    names,
                )
    return None


def _sided(reading: Reading, base: str, minus: str, plus: str) -> str | None:
    """The pattern of the names that have a side. A name with none, as at 0°, must fit it too."""
    side = re.compile(rf"(?:(?<![a-z]){base}|(?<=deg))({minus}|{plus})(?![a-z])")
    found = {file: list(side.finditer(reading.stems[file]))[-1:] for file in reading.chosen}
    places = {file: last[0].span(1) for file, last in found.items() if last}
    typed = {file.as_posix()[a:b].lower(): file.as_posix()[a:b] for file, (a, b) in places.items()}
    if minus not in typed:
        return None
    field = f"{{sign:-{typed[minus]}+{typed.get(plus, plus)}}}"
    spans, marked = {}, {}
    for file, (start, end) in places.items():
        (first, last), path = reading.chosen[file].span, file.as_posix()
        shift = (len(field) - (end - start)) * (start < first)
        marked[file] = Path(path[:start] + field + path[end:])
        spans[marked[file]] = (first + shift, last + shift)
    names = suggest_names(spans)
    if len(places) < len(reading.chosen):
        names = re.sub(r"[_ -](?=\{sign)", "*", names)
    return names


class _Fraction(NamedTuple):
    """Two numbers with an underscore between, one of which was chosen, and the word before them."""

    whole: str
    part: str
    label: str
    span: tuple[int, int]


def _fraction(stem: str, number: Number) -> _Fraction | None:
    start, end = number.span
    lead = re.search(r"(?:(?<![a-z\d])(?:m|n|neg|p|pos)|-)?(?<![\d.])(\d{1,3})_$", stem[:start])
    if lead and not number.sign and len(number.digits) < 4:
        label = before(stem, lead.start())[0]
        if label in ANGLE_LABELS or label not in (*_SETTINGS, "s", "v"):
            return _Fraction(lead[1], number.digits, label, (lead.start(), end))
    if trail := re.match(r"_(\d{1,3})(?=[_ ]?(?:deg|°)|$)", stem[end:]):
        return _Fraction(number.digits, trail[1], number.word, (start, end + trail.end()))
    return None


def _decimal_underscore(reading: Reading) -> ChoiceError | None:
    """az_1_8deg is probably 1.8°, and must not pass for 8°, nor az_1_8 for 1°."""
    chosen, stems = reading.chosen, reading.stems
    for file, number in chosen.items():
        if not number.digits.isdigit() or (number.sign and re.search(r"\d_$", stems[file][: number.span[0]])):
            return None  # fractions are written in another way, or the second number has a sign
    fractions = {file: found for file in chosen if (found := _fraction(stems[file], chosen[file]))}
    if not fractions:
        return None
    example, first = next(iter(fractions.items()))
    wholes, parts = {one.whole for one in fractions.values()}, {one.part for one in fractions.values()}
    in_all, chose_part = len(fractions) == len(chosen), first.span[1] == chosen[example].span[1]
    if in_all and first.label not in ANGLE_LABELS:
        counts = sorted(map(int, wholes))
        counting = counts == list(range(counts[0], counts[0] + len(chosen)))
        if counting and (len(chosen) > 9 or re.match(r"0\d", min(wholes))):
            return None  # 001_30deg, 002_40deg
        if chose_part and len(wholes) == 1 and max(map(len, parts)) > 1:
            return None  # board_2_5deg, board_2_10deg
    if in_all and not chose_part and len(parts) == 1 and first.part not in ("5", "25", "50", "75"):
        return None  # rx_10_1, rx_20_1
    values = np.unique([float(f"{one.whole}.{one.part}") for one in fractions.values()])
    uneven = len(values) > 2 and np.ptp(np.diff(values)) > 1e-6
    as_two = in_all and uneven and len(wholes) * len(parts) < 1.5 * len(chosen)
    return refusal(
        f"{example}: the underscore may be a decimal point, or may set off a state or a repeat. In --names, "
        "{angle} alone reads 12_5 as 12.5, while {angle}_{state} reads two numbers.",
        suggest_names(
            reading.spans | ({} if as_two else {file: one.span for file, one in fractions.items()})
        ),
    )


def _odd_spelling(reading: Reading) -> ChoiceError | None:
    numbers = reading.chosen.values()
    example = next(iter(reading.chosen))
    if odd := [file for file, number in reading.chosen.items() if re.search(r"[d°]", number.digits)]:
        cause = f"{odd[0]}: the letters between the digits may be a decimal point, as {{angle}} reads them."
    elif all(number.sign == "n" and number.word not in ANGLE_LABELS for number in numbers):
        cause = (
            f"{example}: the n may be a minus sign, as {{angle}} reads it. If it is not, write n{{angle}}."
        )
    elif not reading.is_labelled and all(number.unit and not number.is_marked for number in numbers):
        if len({number.unit for number in numbers}) > 1:
            return None
        cause = f"{example}: letters follow the number that changes, so it may not be an angle."
    else:
        return None
    return refusal(cause, suggest_names(reading.spans))


def _radians(reading: Reading) -> ChoiceError | None:
    numbers = reading.chosen.values()
    sizes = np.array([number.size for number in numbers])
    if any(number.is_marked for number in numbers) or sizes.max() > 2 * math.pi + 0.01:
        return None
    called_so = any(re.search(r"(?<![a-z])rad(ians?)?(?![a-z])", stem) for stem in reading.stems.values())
    if not called_so and np.allclose(sizes * 20, np.round(sizes * 20), rtol=0, atol=1e-6):
        return None
    return refusal(
        f"{next(iter(reading.chosen))}: these angles could be in radians, as {{angle_rad}} reads them. For "
        "degrees, write {angle}.",
        suggest_names(reading.spans, "{angle_rad}"),
    )


_DOUBTS: tuple[Callable[[Reading], ChoiceError | None], ...] = (
    _decimal_underscore,
    _two_sides,
    _odd_spelling,
    _radians,
)


def refuse_if_doubtful(reading: Reading) -> None:
    for doubt in _DOUBTS:
        if error := doubt(reading):
            raise error
