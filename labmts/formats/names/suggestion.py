"""The --names pattern that most likely describes some files, for a refusal to offer."""

import os
import re
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from labmts.formats.names.numbers import ANGLE_LABELS, without_clock
from labmts.formats.names.pattern import signed_number
from labmts.model.sets.cases import INCIDENCE, POLARISATION, STATE, TX

_FINE_TO_COARSE = (r"([/_ =]|(?<=[^\W_])-(?=[^\W_]))", r"([/_ =])", r"(/)")
_POLARISATIONS = re.compile(r"[vh]{1,2}|t[em]|[lr]hcp|(co|cross|cx|x)(pol)?|[vh]pol", re.IGNORECASE)
_NAME_AFTER = {"inc": INCIDENCE, "txm": TX, "pol": POLARISATION, "el": "elevation", "elev": "elevation"}
_NAME_BEFORE = {"v": "bias", "mv": "bias", "ghz": "band", "mhz": "band", "dbm": "power"}
_RESERVED = (*ANGLE_LABELS, "frequency", "freq", "sign")


def suggest_names(spans: Mapping[Path, tuple[int, int] | None], angle: str = "{angle}") -> str:
    """What all the paths share stays, and what differs becomes a field.

    `spans` holds the angle's place in each path, if it has one, and `angle` is what to write there.
    """
    depth = Counter(len(file.parts) for file in spans).most_common(1)[0][0]
    spans = {file: span for file, span in spans.items() if len(file.parts) == depth}
    stems = {file: file.as_posix().removesuffix(file.suffix) for file in spans}
    suffix = next(iter(spans)).suffix if len({file.suffix.lower() for file in spans}) == 1 else ".*"
    places = {file: span for file, span in spans.items() if span}
    heads = [stems[file][: span[0]] for file, span in places.items()] or list(stems.values())
    shared = os.path.commonprefix(heads).partition("{sign:")[0]  # noqa: RUF071
    heads = [head[shared.rfind("/") + 1 :] for head in heads]
    taken: list[str] = []
    if not places:
        return _general(heads, taken, has_angle=False) + suffix
    head, tail = (
        _general([re.sub(r"\*+", "*", without_clock(text, "*")) for text in texts], taken, has_angle=True)
        for texts in (heads, [stems[file][span[1] :] for file, span in places.items()])
    )
    return head + angle + tail + suffix


def _general(texts: list[str], taken: list[str], *, has_angle: bool) -> str:
    for separators in _FINE_TO_COARSE:
        parts = [re.split(separators, text) for text in texts]
        if len({tuple(pieces[1::2]) for pieces in parts}) == 1:
            pattern = ""
            for column in zip(*parts, strict=True):
                pattern += _piece(list(column), pattern, taken, has_angle=has_angle)
            return pattern
    depth = Counter(text.count("/") for text in texts).most_common(1)[0][0]
    return _general([text for text in texts if text.count("/") == depth], taken, has_angle=has_angle)


def _piece(texts: list[str], so_far: str, taken: list[str], *, has_angle: bool) -> str:
    distinct = set(texts)
    if len({text.lower() for text in distinct}) == 1:
        return texts[0]
    start = re.sub(r"[-+]?[\d.]*$", "", os.path.commonprefix(texts))  # noqa: RUF071
    end = re.sub(r"^[\d.]*", "", os.path.commonprefix([text[len(start) :][::-1] for text in texts])[::-1])  # noqa: RUF071
    numeric = all(signed_number(text[len(start) : len(text) - len(end)]) is not None for text in distinct)
    if not numeric:  # whole words only, but for the unit of the angle before
        start = "".join(re.findall(r"(?i)^(?:.*[_ =-]|deg|°)", os.path.commonprefix(texts)))  # noqa: RUF071
        end = "".join(re.findall(r"[_ =-].*$", end))
    values = {text[len(start) : len(text) - len(end)] for text in distinct}
    if "" in values:
        return Counter(texts).most_common(1)[0][0]
    label = re.sub(r"^.*[^a-z]", "", (so_far + start).lower().rstrip("_ =-"))
    if not numeric:
        name = (
            POLARISATION
            if all(map(_POLARISATIONS.fullmatch, values))
            else STATE
            if label == STATE
            else "series"
        )
    elif has_angle and len(values) == len(texts) and not label:
        return f"{start}*{end}"  # a count of the files
    elif label in _NAME_AFTER or (
        len(label) > 1 and label not in _RESERVED and end.lower() not in _NAME_BEFORE
    ):
        name = _NAME_AFTER.get(label, label)
    else:
        name = _NAME_BEFORE.get(end.lower(), label if label in ("theta", "phi") else STATE)
    taken.append(name)
    return f"{start}{{{name}{taken.count(name) if taken.count(name) > 1 else ''}}}{end}"
