"""Conditions: whatever varies in a run besides angle and frequency, such as a state or a polarisation."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from labmts.model.errors import InputError

_AXES = ("angle", "angle_deg", "frequency", "frequency_hz")
_SPELLINGS = {"polarization": "polarisation", "pol": "polarisation"}


class Conditions(Mapping[str, str]):
    """Name → text, in order of name. It is immutable and hashable; the plain sweep's is empty.

    The traces of a run that share their conditions make one case.
    """

    def __init__(self, values: Mapping[str, object] | None = None) -> None:
        self._values = {name: str(value) for name, value in sorted((values or {}).items())}
        for name in self._values:
            if not name.isidentifier() or name in _AXES:
                raise InputError(f"{name!r} cannot name a condition: use one word, such as state.")

    def __getitem__(self, name: str) -> str:
        return self._values[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._values)

    def __len__(self) -> int:
        return len(self._values)

    def __hash__(self) -> int:
        return hash(tuple(self._values.items()))

    def __eq__(self, other: object) -> bool:
        return self._values == other._values if isinstance(other, Conditions) else super().__eq__(other)

    def __repr__(self) -> str:
        return f"Conditions({self._values})"

    def __str__(self) -> str:
        return ", ".join(f"{name}={text}" for name, text in self.items()) or "no conditions"

    def within(self, case: Mapping[str, str]) -> bool:
        """Whether the case has all of these. A drift reference serves each case that it is within."""
        return self.items() <= case.items()


NO_CONDITIONS = Conditions()


class AngleMap(NamedTuple):
    """How an import turned the angles that it found into angles from the sample's normal."""

    scale: float = 1.0
    offset_deg: float = 0.0

    def apply(self, found: float) -> float:
        """Wrapped to (-180°, 180°]."""
        return round(180 - (180 - self.scale * found - self.offset_deg) % 360, 9) + 0.0


AS_FOUND = AngleMap()


def meaning_of(name: str) -> str:
    """The name in its usual spelling, without a unit: Incidence_deg is incidence."""
    bare = re.sub(r"_(deg|mm|cm|m)$", "", name.lower())
    return _SPELLINGS.get(bare, bare)


def same_value(one: str, other: str) -> bool:
    """The same text, or the same number."""
    try:
        return one == other or float(one) == float(other)
    except ValueError:
        return False


def check_names(values: Sequence[str]) -> None:
    """Refuse values of a condition that could not name a folder, or that --select could not tell apart."""
    seen: dict[object, str] = {}
    for text in values:
        if not re.fullmatch(r"[\w+-][\w.+-]{0,39}", text):
            raise ValueError(f"{text[:50]!r} is no name: use up to 40 letters, digits and . _ + -")
        key = text.lower() if math.isinf(_size(text)) else float(text)
        if key in seen:
            raise ValueError(f"{seen[key]} is given twice" + f", once as {text}" * (text != seen[key]))
        seen[key] = text


def selected(cases: Iterable[Conditions], select: Mapping[str, object]) -> list[Conditions]:
    """The cases that have the values in `select`.

    Where no text is the same, 0 also selects 0.0, vv selects VV, and elevation selects by elevation_deg.
    """
    left = list(cases)
    for asked, text in Conditions(select).items():
        names = {name for case in left for name in case if meaning_of(name) == meaning_of(asked)}
        name = asked if asked in names else min(names, default=asked)
        named = [case for case in left if name in case]
        left = [case for case in named if case[name] == text]
        left = left or [case for case in named if same_value(case[name].lower(), text.lower())]
    return left


def values_of(cases: Iterable[Mapping[str, str]]) -> dict[str, list[str]]:
    """Each condition's values: numbers in order of size, and then words as they first come."""
    found: dict[str, dict[str, None]] = {}
    for case in cases:
        for name, text in case.items():
            found.setdefault(name, {})[text] = None
    return {name: sorted(found[name], key=_size) for name in sorted(found)}


def varying_in(cases: Collection[Mapping[str, str]]) -> list[str]:
    """The conditions that tell the cases apart, by their values or because some lack them."""
    return [name for name in values_of(cases) if len({case.get(name) for case in cases}) > 1]


def _size(text: str) -> float:
    try:
        return math.inf if math.isnan(float(text)) else float(text)
    except ValueError:
        return math.inf


def choices_in(cases: Sequence[Conditions]) -> str:
    return "; ".join(
        f"{name}={', '.join(texts if len(texts) <= 12 else [*texts[:10], '…', texts[-1]])}"
        for name, texts in values_of(cases).items()
    )


def some_cases(cases: Sequence[Conditions], select: Mapping[str, object]) -> list[Conditions]:
    """As `selected`, but an error says what there is to select if nothing is left."""
    if left := selected(cases, select):
        return left
    held = f"it holds {choices_in(cases)}" if any(cases) else "it is one sweep, with no conditions"
    each_is_there = all(selected(cases, {name: value}) for name, value in select.items())
    raise InputError(
        f"The run has no case with {Conditions(select)}: {held}"
        + (", but not in every combination." if each_is_there else ".")
    )


def one_case(cases: Sequence[Conditions], select: Mapping[str, object]) -> Conditions:
    if select and (exact := Conditions(select)) in cases:
        return exact
    first, *others = left = some_cases(cases, select)
    if others:
        raise InputError(
            f"The run holds {len(left)} such cases, and one is needed here: choose it with --select, from "
            f"{choices_in(left)}."
        )
    return first
