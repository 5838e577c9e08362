"""The angle in a file's or folder's name: of the numbers there, the one that changes from file to file."""

import math
import os
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from labmts.formats.choices import ChoiceError
from labmts.formats.names.doubts import SIDES, Reading, refusal, refuse_if_doubtful
from labmts.formats.names.numbers import (
    ANGLE_LABELS,
    NUMBER,
    Number,
    before,
    lowered,
    numbers_in,
    without_clock,
)
from labmts.formats.names.pattern import MINUS, PLUS, in_degrees, signed_number
from labmts.formats.names.suggestion import suggest_names
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError

_Numbers = dict[Path, list[Number]]
_HOURS_AND_MINUTES = re.compile(r"(?<![\d.-])(?:[01]\d|2[0-3])-[0-5]\d(?![\d.]|[_ ]?(?:deg|°))")


@dataclass
class NamedAngles:
    """`spans` holds the angle's place in each path.

    `rivals` names a file of each series, if the names seem to be of several. `may_be_clock` says that the
    numbers are written like times of day, and are angles only on some scale.
    """

    found: dict[Path, float] = field(default_factory=dict)
    spans: dict[Path, tuple[int, int]] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    rivals: list[Path] = field(default_factory=list)
    may_be_clock: bool = False

    def wildcard(self, file: Path) -> str:
        """The file's path, with a * in place of the angle."""
        name, (start, end) = file.as_posix(), self.spans[file]
        return f"{name[:start]}*{name[end:]}"

    def refusal(self, cause: str) -> ChoiceError:
        return refusal(cause, suggest_names(self.spans))


def no_angle(files: list[Path]) -> ChoiceError:
    return refusal(
        f"{listed(files, 4)}: found no angle in these names; a voltage, a state or a time of day is none. "
        "In --names, {angle} marks the angle, as in 'rx_{angle}.s2p', and any other word is a condition.",
        suggest_names(dict.fromkeys(files)),
    )


def angles_in_names(files: list[Path], angle_in: str | None = None) -> NamedAngles:
    """The angle of each file that has one; none has if the names do not differ in a number that may be one.

    `angle_in` is a piece of the name around the angle, such as "rx_{angle}".
    """
    names = {file: file.as_posix() for file in files}
    if angle_in is not None:
        return _by_template(names, angle_in)
    shared = len(os.path.commonprefix(list(names.values())).rpartition("/")[0])  # noqa: RUF071
    stems = {
        file: lowered(without_clock(name[: len(name) - len(file.suffix)])) for file, name in names.items()
    }
    if all(_HOURS_AND_MINUTES.search(stem, shared) for stem in stems.values()):
        stems = {file: _HOURS_AND_MINUTES.sub("#####", stem) for file, stem in stems.items()}
    words = {before(stem, found.start())[0] for stem in stems.values() for found in NUMBER.finditer(stem)}
    numbers = {file: found for file, stem in stems.items() if (found := numbers_in(stem, shared, words))}
    marked = {file: [number for number in found if number.is_marked] for file, found in numbers.items()}
    series = _series({file: found for file, found in marked.items() if found}, by_words=False)
    slots = _varying(series) or _called_angle(series)
    if not slots:
        series = _series(numbers, by_words=True)
        slots = _varying(series)
    if not slots:
        return NamedAngles()
    slot = _choose(series, slots)
    reading = Reading(
        {file: found[slot] for file, found in series.items()} | _with_fractions(series, numbers, stems, slot),
        stems,
    )
    refuse_if_doubtful(reading)
    return _named(reading, names)


def _form(numbers: list[Number]) -> tuple[str, ...]:
    return tuple(number.word for number in numbers)


def _series(numbers: _Numbers, *, by_words: bool) -> _Numbers:
    """The largest set of files whose names have one form, and any other set that may be a sweep as well."""
    forms = {file: _form(found) if by_words else ("",) * len(found) for file, found in numbers.items()}
    counts = Counter(forms.values())
    if not counts:
        return {}
    usual, size = counts.most_common(1)[0]
    kept = {file: found for file, found in numbers.items() if forms[file] == usual}
    seen = {_sizes(found) for found in kept.values()}
    repeats = Counter(forms[file] for file, found in numbers.items() if _sizes(found) in seen)
    rivals = {
        form
        for form, count in counts.items()
        if len(form) == len(usual)
        if repeats[form] > 2 or count >= max(2, size / 4) or size == 1 or _is_side(form, usual)
    }
    return {file: found for file, found in numbers.items() if file in kept or forms[file] in rivals}


def _is_side(form: tuple[str, ...], usual: tuple[str, ...]) -> bool:
    """Whether one is the other with a letter more, as L30 is beside 0, or is its opposite, as ccw is."""
    return all(
        a == b or a == b[:-1] or b == a[:-1] or any({a, b} == set(pair) for pair in SIDES)
        for a, b in zip(form, usual, strict=True)
    )


def _with_fractions(
    series: _Numbers, numbers: _Numbers, stems: dict[Path, str], slot: int
) -> dict[Path, Number]:
    """Names such as a_12_5 beside a_10, which have one number more or fewer, and must not be skipped."""
    usual = next(iter(series.values()))
    if usual[slot].is_marked:
        return {}
    start = _form(usual)[: slot + 1]
    return {
        file: found[slot]
        for file, found in numbers.items()
        if file not in series and _form(found)[: slot + 1] == start and abs(len(found) - len(usual)) == 1
        if len(found) < len(usual) == slot + 2
        or re.fullmatch(r"_\d{1,3}", stems[file][found[slot].span[1] :])
    }


def _sizes(numbers: list[Number]) -> tuple[tuple[float, bool], ...]:
    return tuple((number.size, number.negative) for number in numbers)


def _varying(series: _Numbers) -> dict[int, int]:
    """How many values each number takes, for those that take more than one and may be angles."""
    columns = zip(*series.values(), strict=True)
    return {
        slot: count
        for slot, column in enumerate(columns)
        if (count := len({(one.digits, one.negative, one.unit) for one in column})) > 1
        if not all(one.is_other for one in column) or {one.unit for one in column} == {"v", "h"}
    }


def _called_angle(series: _Numbers) -> dict[int, int]:
    """In angle_30deg the number is the angle even if every file has the same."""
    columns = enumerate(zip(*series.values(), strict=True))
    return {
        slot: 1 for slot, column in columns if len(column) > 1 and {one.word for one in column} == {"angle"}
    }


def _choose(series: _Numbers, slots: dict[int, int]) -> int:
    example, numbers = next(iter(series.items()))
    labelled = {slot: count for slot, count in slots.items() if numbers[slot].word in ANGLE_LABELS}
    signed = {
        slot: count
        for slot, count in slots.items()
        if len({found[slot].negative for found in series.values()}) > 1
    }
    candidates = labelled or signed or slots
    best, *others = sorted(candidates, key=candidates.__getitem__, reverse=True)
    few = min(max(2, len(series) / 10), len(series) - 1)  # such as a folder for each day
    if others and candidates[best] == len(series) and candidates[others[0]] > few:
        stems = {file: lowered(file.as_posix().removesuffix(file.suffix)) for file in series}
        refuse_if_doubtful(Reading({file: found[best] for file, found in series.items()}, stems))
        widest = max((best, others[0]), key=lambda slot: max(found[slot].size for found in series.values()))
        raise refusal(
            f"{example}: several numbers change from file to file "
            f"({listed(f'{numbers[slot].size:g}' for slot in candidates)}), and any could be the angle.",
            suggest_names({file: found[widest].span for file, found in series.items()}),
        )
    return best


def _named(reading: Reading, names: dict[Path, str]) -> NamedAngles:
    chosen, result = reading.chosen, NamedAngles()
    # In mts-30 the hyphen joins the words if every name has it, and is a minus sign if only some do.
    joining = all(
        n.gap.startswith("-") and (n.word or names[f][: n.span[0]][-1:].isdigit()) for f, n in chosen.items()
    )
    trailing = all(reading.stems[file][n.span[1] - 1 :].startswith("-deg") for file, n in chosen.items())
    for file, number in chosen.items():
        hyphen_only = joining and number.gap == "-" and names[file][number.span[0]] in "-−–‑"
        result.found[file] = number.size * (-1 if number.negative and not (hyphen_only or trailing) else 1)
        result.spans[file] = number.span[0] + hyphen_only, number.span[1] - trailing
        if not abs(number.size) < 1e15:
            raise InputError(f"{file}: the number in its name is too large for an angle.")
    sizes = sorted(set(result.found.values()))
    example, number = next(iter(chosen.items()))
    if joining and sizes[0] > 0 and sizes[-1] <= 180:
        result.warnings.append(
            f"The hyphen in names like {example.name} was not read as a minus sign; if it is one, "
            "pass --angle-scale -1."
        )
    if len(firsts := {words: file for file, words in reversed(reading.series.items())}) > 1:
        result.rivals = sorted(firsts.values())
    if not number.is_marked and max(map(abs, sizes)) < 2 * math.pi and any(size % 1 for size in sizes):
        result.warnings.append(
            "The numbers in the names state no unit, and were read as degrees. If they are radians, write "
            "{angle_rad} in --names."
        )
    if number.is_marked or number.word in ANGLE_LABELS:
        return result
    digits = [one.digits for one in chosen.values()]
    uneven = len({round(after - one, 6) for one, after in pairwise(sizes)}) > 1
    result.may_be_clock = (sizes[-1] > 360 and all(re.fullmatch(r"\d{4,}", one) for one in digits)) or (
        uneven and all(re.fullmatch(r"[0-2]\d\.[0-5]\d", one) for one in digits)
    )
    counts = sorted(map(abs, sizes))
    if counts[0] in (0, 1) and counts == [counts[0] + step for step in range(len(counts))]:
        result.warnings.append(
            f"The numbers in the names count from {counts[0]:g} to {counts[-1]:g}, so they may not be "
            "degrees: --angle-scale and --angle-offset turn a count into an angle."
        )
    return result


def _by_template(names: dict[Path, str], angle_in: str) -> NamedAngles:
    start, mark, end = lowered(angle_in).replace("\\", "/").partition("{angle}")
    if not mark:
        raise InputError(f"--angle-in {angle_in!r} must hold {{angle}}, as in 'rx_{{angle}}'.")
    start, end = (re.escape(piece).replace(r"\*", "[^/]*?") for piece in (start, end))
    sign = "|".join((*MINUS, *PLUS, "-", r"\+"))
    template = re.compile(rf"{start}(?P<angle>(?:{sign})?(?:{NUMBER.pattern})){end}", re.ASCII)
    result = NamedAngles()
    for file, name in names.items():
        stem = lowered(name.removesuffix(file.suffix if "." not in end else ""))
        if matches := list(template.finditer(stem)):
            angle, result.spans[file] = signed_number(matches[-1]["angle"]) or 0.0, matches[-1].span("angle")
            if not abs(angle) < 1e15:
                raise InputError(f"{file}: the number in its name is too large for an angle.")
            result.found[file] = in_degrees(angle, stem[result.spans[file][1] :])
    if not result.found:
        raise InputError(f"No name matches --angle-in {angle_in!r}; the first is {next(iter(names))}.")
    return result
