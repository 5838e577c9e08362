"""Conditions: whatever varies in a run besides angle and frequency, such as a state or a polarisation."""

from collections.abc import Iterable, Iterator, Mapping

from labmts.model.errors import InputError

_AXES = ("angle", "angle_deg", "frequency", "frequency_hz")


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

    def __repr__(self) -> str:
        return f"Conditions({self._values})"

    def __str__(self) -> str:
        return ", ".join(f"{name}={text}" for name, text in self.items()) or "no conditions"

    def within(self, case: Mapping[str, str]) -> bool:
        """Whether the case has all of these. A drift reference serves each case that it is within."""
        return self.items() <= case.items()


NO_CONDITIONS = Conditions()


def _same_number(one: str, other: str) -> bool:
    try:
        return float(one) == float(other)
    except ValueError:
        return False


def selected(cases: Iterable[Conditions], select: Mapping[str, object]) -> list[Conditions]:
    """The cases that have the values in `select`. Where no text is the same, 0 also selects 0.0."""
    left = list(cases)
    for name, text in Conditions(select).items():
        named = [case for case in left if name in case]
        left = [case for case in named if case[name] == text]
        left = left or [case for case in named if _same_number(case[name], text)]
    return left
