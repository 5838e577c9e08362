"""The sentences of many cases, each said once, with the cases that it is true of."""

import re
from collections.abc import Mapping, Sequence

from labmts.model.sets.conditions import Conditions, values_of, varying_in

_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e[-+]?\d+)?")
_MOST_NAMED, _MOST_WORDINGS = 4, 3


def digest(sentences: Mapping[Conditions, Sequence[str]]) -> tuple[str, ...]:
    """Where many cases have a sentence with numbers of their own, the first stands for them all."""
    cases = list(sentences)
    kinds: dict[str, dict[str, list[Conditions]]] = {}
    for case, texts in sentences.items():
        for text in dict.fromkeys(texts):
            kinds.setdefault(_NUMBER.sub("#", text), {}).setdefault(text, []).append(case)
    shared, own = [], []
    for wordings in kinds.values():
        shared += [text for text, holders in wordings.items() if len(holders) == len(cases)]
        some = {text: holders for text, holders in wordings.items() if len(holders) < len(cases)}
        lines = [f"{named(holders, cases)}: {text}" for text, holders in some.items()]
        holders = list(dict.fromkeys(case for found in some.values() for case in found))
        if len(lines) > _MOST_WORDINGS and len(holders) > 1:
            text, (first, *_) = next(iter(some.items()))
            whom = "Every case" if len(holders) == len(cases) else named(holders, cases)
            lines = [f"{whom}: {text} (The numbers are those of {named([first], cases)}.)"]
        own += lines
    return (*shared, *own)


def named(some: Sequence[Conditions], cases: Sequence[Conditions]) -> str:
    """The shortest way to tell `some` from the other `cases`."""
    varying = varying_in(cases)
    values = values_of(some)

    def picked_by(names: Sequence[str]) -> int:
        return sum(all(case.get(name) in values[name] for name in names) for case in cases)

    needed = [name for name in varying if name in values]
    if picked_by(needed) == len(some):
        for name in sorted(needed, key=lambda name: -len(values[name])):
            if picked_by(fewer := [other for other in needed if other != name]) == len(some):
                needed = fewer
        if needed and all(len(values[name]) <= 2 * _MOST_NAMED for name in needed):
            return ", ".join(f"{name}={'/'.join(values[name])}" for name in needed)
    labels = [str(Conditions({name: case[name] for name in varying if name in case})) for case in some]
    if len(labels) > _MOST_NAMED:
        return f"{len(labels)} of the {len(cases)} cases"
    return "; ".join(labels)
