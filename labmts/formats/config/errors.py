"""Pydantic's findings about a setup or design, as sentences that name the line, the key and the fix."""

import difflib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from labmts.formats.config.toml_text import line_of
from labmts.formats.tables.text import listed

_MOST = 10
_PLAIN = {
    "model_type": "should be a table, under a [heading] of its own",
    "tuple_type": "should be a list in [brackets]",
    "path_type": "should be a file name in quotes",
    "string_type": "should be text in quotes",
    "float_parsing": "should be a number, with a decimal point and no unit",
    "float_type": "should be a number",
}


def explain(
    error: ValidationError, kind: type[BaseModel], data: dict[str, Any], text: str, path: Path
) -> str:
    """One line for each key at fault. A misspelt key is not also reported as a missing one."""
    complaints: dict[tuple[str, ...], list[str]] = {}
    meant = set()
    for detail in error.errors()[:200]:
        keys, value = _locate(detail, data)
        if detail["type"] == "extra_forbidden":
            complaint, suggestion = _unknown(keys, kind)
            meant.add((*keys[:-1], suggestion))
        else:
            complaint = _complaint(detail, value)
        if complaint not in complaints.setdefault(keys, []):
            complaints[keys].append(complaint)
    lines = []
    for keys, found in complaints.items():
        if keys in meant and found[0].startswith("is missing"):
            continue
        line = line_of(keys, text)
        place = f"{path}, line {line}" if line else str(path)
        sentence = f"{place}: {'.'.join(keys)} {', or '.join(found)}" if keys else f"{place}{found[0]}"
        lines.append(sentence.replace(" : ", ": ") + ("" if sentence.endswith(("?", ".")) else "."))
        if len(lines) == _MOST:
            break
    return "\n".join(lines)


def _locate(detail: ErrorDetails, data: Any) -> tuple[tuple[str, ...], Any]:
    """The keys and the value in the file. Pydantic's location also holds the names of a union's members."""
    keys = []
    for part in detail["loc"]:
        if isinstance(part, str) and isinstance(data, dict) and part in data:
            keys.append(part)
            data = data[part]
    last = detail["loc"][-1] if detail["loc"] else None
    if detail["type"] == "missing" and isinstance(last, str):
        keys.append(last)
    return tuple(keys), data


def _complaint(detail: ErrorDetails, value: Any) -> str:
    kind, context = detail["type"], detail.get("ctx", {})
    if kind == "missing":
        return "has too few values: add the rest" if isinstance(value, list) else "is missing: add it"
    if kind == "too_long":
        return (
            f"should have at most {context['max_length']} values, not {context['actual_length']} "
            "(a decimal comma splits a number in two)"
        )
    if kind == "value_error":
        return f": {context['error']}"
    if kind == "union_tag_invalid":
        return f"has no model {context['tag']!r}: choose from {context['expected_tags']}"
    message = _PLAIN.get(kind) or detail["msg"].removeprefix("Input ").removeprefix("Tuple ")
    return f"{message} (found {repr(detail['input'])[:40]})"


def _members(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _members(argument)


def known_keys(
    kind: type[BaseModel], above: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], list[Any]]]:
    """Every key that a file may hold, with the types and the literal words that it accepts."""
    for name, field in kind.model_fields.items():
        members = list(_members(field.annotation))
        yield (*above, name), members
        for member in members:
            if get_origin(member) is None and isinstance(member, type) and issubclass(member, BaseModel):
                yield from known_keys(member, (*above, name))


def _unknown(keys: tuple[str, ...], kind: type[BaseModel]) -> tuple[str, str]:
    """The complaint about a key that no table has, and the key that was probably meant."""
    known = list(dict.fromkeys(keys for keys, _ in known_keys(kind)))
    if keys in known:
        return "does not belong to the model chosen in this table: delete it, or change the model", ""
    siblings = [other[-1] for other in known if other[:-1] == keys[:-1]]
    siblings += ["file"] if keys[:-1] == ("cell",) else []  # replaced by its rows before validation
    homes = [f"[{'.'.join(other[:-1])}]" for other in known if other[-1] == keys[-1] and other[:-1]]
    if homes:
        return f"is in the wrong place: move it under {' or '.join(homes)}", ""
    if close := difflib.get_close_matches(keys[-1][:100], siblings, n=1):
        return f"is not a known key: did you mean {close[0]}?", close[0]
    return f"is not a known key: delete it, or choose from {listed(siblings, 20)}", ""
