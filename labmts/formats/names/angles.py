"""The angle in a file's or folder's name: of the numbers there, the one that changes from file to file."""

import os
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from labmts.formats.tables.headings import ANGLE_WORDS
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError

_NUMBER = re.compile(r"\d+(?:(?:[.,]|p)\d+)?", re.ASCII)
_BEFORE = re.compile(r"(?P<word>[a-z]*)(?P<gap>[-+_ =(]*)$")
_DEGREES = re.compile(r"[_ ]?(?:deg|°|º|grad(?![a-z]))")
_OTHER_UNIT = re.compile(r"[_ ]?(?:[kmg]?hz|[cm]m|dbm?|pts)(?![a-z])")
_LABELS = (*ANGLE_WORDS, "rx", "ang", "arm", "deg")
_MINUS, _PLUS = ("minus", "neg", "m", "n"), ("plus", "pos", "p")
_DASHES = str.maketrans("−–‑", "---")
_MEND = "Name the files like mts_-30deg.s2p, or say where the angle stands, as in --angle-in 'rx_{angle}'."


@dataclass(frozen=True)
class _Number:
    """A number in a name, with the word and the punctuation before it, and its place with its sign."""

    size: float
    word: str
    gap: str
    in_degrees: bool
    span: tuple[int, int]
    negative: bool


@dataclass
class NamedAngles:
    """`pattern` holds, for each file, its path with a * in place of the angle."""

    found: dict[Path, float] = field(default_factory=dict)
    pattern: dict[Path, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


def angles_in_names(files: list[Path], angle_in: str | None = None) -> NamedAngles:
    """The angle of each file that has one; none has if the names do not differ in a number.

    `angle_in` is a piece of the name around the angle, such as "rx_{angle}".
    """
    names = {file: file.as_posix() for file in files}
    if angle_in is not None:
        return _by_template(names, angle_in)
    shared = len(os.path.commonprefix(list(names.values())).rpartition("/")[0])  # noqa: RUF071
    stems = {file: _lower(name[: len(name) - len(file.suffix)]) for file, name in names.items()}
    words = {_before(stem, found.start())[0] for stem in stems.values() for found in _NUMBER.finditer(stem)}
    numbers = {file: _numbers(stem, shared, words) for file, stem in stems.items()}
    marked = {file: [number for number in found if number.in_degrees] for file, found in numbers.items()}
    series = _series({file: found for file, found in marked.items() if found}, by_words=False)
    if not _varying(series):
        series = _series({file: found for file, found in numbers.items() if found}, by_words=True)
    slots = _varying(series)
    if not slots:
        return NamedAngles()
    slot = _choose(series, slots)
    _refuse_underscore_decimals({file: series[file][slot] for file in series}, stems, numbers)
    return _named({file: found[slot] for file, found in series.items()}, names)


def _lower(name: str) -> str:
    """Letter by letter, so that every character keeps its place."""
    return "".join(letter.lower()[0] for letter in name).translate(_DASHES)


def _before(name: str, start: int) -> tuple[str, str]:
    found = _BEFORE.search(name[max(0, start - 40) : start])
    return (found["word"], found["gap"]) if found else ("", "")


def _numbers(name: str, start: int, words: set[str]) -> list[_Number]:
    numbers = []
    for found in _NUMBER.finditer(name, start):
        word, gap = _before(name, found.start())
        after = name[found.end() :]
        if _OTHER_UNIT.match(after) or (word + gap == "s" and re.fullmatch("[1-4]{2}", found[0])):
            continue
        first, negative = found.start(), gap.endswith("-")
        if sign := _sign_word(word, gap, words):
            first -= len(sign + gap)
            negative = sign in _MINUS
            word, gap = _before(name, first)
        elif gap.endswith(("-", "+")):
            first -= 1
        size = float(re.sub("[p,]", ".", found[0]))
        numbers.append(_Number(size, word, gap, bool(_DEGREES.match(after)), (first, found.end()), negative))
    return numbers


def _sign_word(word: str, gap: str, words: set[str]) -> str:
    """The end of `word` that is a sign: the m of m30, and of azm30 beside azp30, but not of beam30."""
    for sign in (*_MINUS, *_PLUS):
        if not word.endswith(sign) or gap not in (("", "_", " ") if len(sign) > 1 else ("",)):
            continue
        base = word.removesuffix(sign)
        opposite = {base + other for other in (_PLUS if sign in _MINUS else _MINUS)}
        if opposite & words or base in _LABELS or (base in words if base or sign == "n" else True):
            return sign
    return ""


def _series(numbers: dict[Path, list[_Number]], *, by_words: bool) -> dict[Path, list[_Number]]:
    """The largest set of files whose names have one form, and any rival set that repeats its numbers."""
    forms = {
        file: tuple(number.word if by_words else "" for number in found) for file, found in numbers.items()
    }
    counts = Counter(forms.values())
    if not counts:
        return {}
    usual = counts.most_common(1)[0][0]
    kept = {file: found for file, found in numbers.items() if forms[file] == usual}
    seen = {_sizes(found) for found in kept.values()}
    rivals = Counter(forms[file] for file, found in numbers.items() if _sizes(found) in seen)
    return {file: found for file, found in numbers.items() if file in kept or rivals[forms[file]] > 2}


def _sizes(numbers: list[_Number]) -> tuple[tuple[float, bool], ...]:
    return tuple((number.size, number.negative) for number in numbers)


def _varying(series: dict[Path, list[_Number]]) -> dict[int, int]:
    """How many values each number takes, for those that take more than one."""
    columns = zip(*map(_sizes, series.values()), strict=True)
    return {slot: count for slot, column in enumerate(columns) if (count := len(set(column))) > 1}


def _choose(series: dict[Path, list[_Number]], slots: dict[int, int]) -> int:
    example, numbers = next(iter(series.items()))
    labelled = {slot: count for slot, count in slots.items() if numbers[slot].word in _LABELS}
    signed = {
        slot: count
        for slot, count in slots.items()
        if len({found[slot].negative for found in series.values()}) > 1
    }
    candidates = labelled or signed or slots
    best, *others = sorted(candidates, key=candidates.__getitem__, reverse=True)
    few = min(max(2, len(series) / 10), len(series) - 1)  # such as a folder for each day
    if others and candidates[best] == len(series) and candidates[others[0]] > few:
        which = listed(f"{numbers[slot].size:g}" for slot in candidates)
        raise InputError(f"{example}: several numbers change from file to file ({which}). {_MEND}")
    return best


def _refuse_underscore_decimals(
    chosen: dict[Path, _Number], stems: dict[Path, str], numbers: dict[Path, list[_Number]]
) -> None:
    """12_5 beside 10 and 15 is probably 12.5, and must not pass for 5 or be skipped."""
    if len({len(found) for found in numbers.values() if found}) < 2:
        return
    fewest = min(len(numbers[file]) for file in chosen)
    starts = {_start_of(file) for file in chosen}
    for file, stem in stems.items():
        longer = len(numbers[file]) > fewest and _start_of(file) in starts
        if longer and re.search(r"\d_\d{1,2}(?:[_ ]?(?:deg|°)|$)", stem):
            raise InputError(
                f"{file}: the underscore may be a decimal point, or may set off a repeat. Write 12.5 or 12p5 "
                "for a fraction, and keep one file for each angle."
            )


def _start_of(file: Path) -> str:
    return re.split(r"[^a-z]", file.name.lower())[0]


def _named(chosen: dict[Path, _Number], names: dict[Path, str]) -> NamedAngles:
    result = NamedAngles()
    # In mts-30 the hyphen joins the words if every name has it, and is a minus sign if only some do.
    joining = all(
        n.gap.startswith("-") and (n.word or names[f][: n.span[0]][-1:].isdigit()) for f, n in chosen.items()
    )
    for file, number in chosen.items():
        hyphen_only = joining and number.gap == "-" and names[file][number.span[0]] in "-−–‑"
        result.found[file] = -number.size if number.negative and not hyphen_only else number.size
        result.pattern[file] = f"{names[file][: number.span[0]]}*{names[file][number.span[1] :]}"
    sizes = sorted(set(result.found.values()))
    example, number = next(iter(chosen.items()))
    if joining and sizes[0] > 0 and sizes[-1] <= 180:
        result.warnings.append(
            f"The hyphen in names like {example.name} was not read as a minus sign; if it is one, "
            "pass --angle-scale -1."
        )
    words = Counter(number.word for number in chosen.values())
    if strays := [file for file, other in chosen.items() if words[other.word] == 1 < max(words.values())]:
        result.warnings.append(f"Read as part of the sweep, though named unlike the rest: {listed(strays)}.")
    counting = sizes[0] in (0, 1) and sizes == [sizes[0] + step for step in range(len(sizes))]
    if counting and not number.in_degrees and number.word not in _LABELS:
        result.warnings.append(
            f"The numbers in the names count from {sizes[0]:g} to {sizes[-1]:g}, so they may not be degrees: "
            "--angle-scale and --angle-offset turn a count into an angle."
        )
    return result


def _by_template(names: dict[Path, str], angle_in: str) -> NamedAngles:
    before, mark, after = _lower(angle_in).replace("\\", "/").partition("{angle}")
    if not mark:
        raise InputError(f"--angle-in {angle_in!r} must hold {{angle}}, as in 'rx_{{angle}}'.")
    before, after = (re.escape(piece).replace(r"\*", "[^/]*?") for piece in (before, after))
    sign = "|".join((*_MINUS, *_PLUS, "-", r"\+"))
    template = re.compile(
        rf"{before}(?P<angle>(?P<sign>{sign})?(?P<size>{_NUMBER.pattern})){after}", re.ASCII
    )
    result = NamedAngles()
    for file, name in names.items():
        if matches := list(
            template.finditer(_lower(name.removesuffix(file.suffix if "." not in after else "")))
        ):
            found = matches[-1]
            size = float(re.sub("[p,]", ".", found["size"]))
            result.found[file] = -size if found["sign"] in (*_MINUS, "-") else size
            result.pattern[file] = f"{name[: found.start('angle')]}*{name[found.end('angle') :]}"
    if not result.found:
        raise InputError(f"No name matches --angle-in {angle_in!r}; the first is {next(iter(names))}.")
    return result
