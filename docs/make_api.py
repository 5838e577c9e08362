"""Write api.md from the docstrings: `python3 dev.py api`."""

import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import labmts

PAGE = Path(__file__).with_name("api.md")

MODULES = {
    "labmts.workflows.bench": ["Bench"],
    "labmts.workflows.measurement": [],
    "labmts.workflows.importing": [],
    "labmts.workflows.exporting": [],
    "labmts.workflows.cells": [],
    "labmts.workflows.layout": [],
    "labmts.formats.run.file": [],
    "labmts.formats.patterns.pattern_file": [],
    "labmts.model.findings.difference": ["Difference"],
    "labmts.model.shown": ["Shown"],
    "labmts.model.findings.diagnosis": ["Cause", "Suspect", "Misfits"],
    "labmts.model.instruments": ["VnaSettings", "StageSettings"],
    "labmts.model.settings.surface": ["SurfaceSettings"],
    "labmts.drivers": [],
    "labmts.drivers.protocols": [
        "Vna",
        "Stage",
        "Surface",
        "VnaState",
        "RetryableError",
        "PositionLostError",
    ],
    "labmts.drivers.controller": ["Controller"],
    "labmts.drivers.scpi_vna": ["ScpiVna"],
    "labmts.emulators.controller": ["EmulatedController"],
    "labmts.emulators.mechanism": ["Mechanism"],
    "labmts.emulators.server": ["LoopbackServer"],
}
"""The modules that the manual imports from. All their functions are listed, and these classes."""

_HEAD = """\
# API reference

`python3 dev.py api` writes this page from the docstrings. Arrays are numpy's, in SI units and degrees unless
a name gives another unit. Patterns are [frequency][angle], and efficiencies are fractions.
[Commands](commands.md) says which function does which command's work.
"""


def public() -> dict[str, dict[str, Any]]:
    """Module → name → function or class. What `labmts` itself offers is not listed again."""
    functions_first = sorted(vars(labmts)["__all__"], key=lambda name: (name[0].isupper(), name))
    top = {name: getattr(labmts, name) for name in functions_first}
    found = {"labmts": top}
    for path, classes in MODULES.items():
        module = importlib.import_module(path)
        functions = {
            name: value
            for name, value in inspect.getmembers(module, inspect.isfunction)
            if name in getattr(module, "__all__", ()) or (value.__module__ == path and name[0] != "_")
        }
        offered = functions | {name: getattr(module, name) for name in classes}
        found[path] = {name: value for name, value in offered.items() if value is not top.get(name)}
    return found


def members(kind: type) -> dict[str, Any]:
    """The public methods and properties that the class itself defines."""
    names = [name for name in vars(kind) if not name.startswith(("_", "model_"))]
    found = {name: getattr(kind, name, None) for name in names}
    return {
        name: one
        for name, one in found.items()
        if inspect.isroutine(one) or isinstance(one, property | cached_property)
    }


def sections(value: Any) -> tuple[str, dict[str, dict[str, str]]]:
    """A numpy-style docstring's opening text, and section → entry → text."""
    opening, *rest = re.split(r"\n\n(\w+)\n-{3,}\n", inspect.cleandoc(value.__doc__ or ""))
    return opening, {
        title: {name: " ".join(text.split()) for name, text in re.findall(r"(?m)^(\S.*)((?:\n +.*)*)", body)}
        for title, body in zip(rest[::2], rest[1::2], strict=True)
    }


def _default(value: Any) -> str:
    return repr(value).replace("'", '"') if isinstance(value, int | float | str | tuple | None) else "..."


def _call(name: str, function: Callable[..., Any]) -> str:
    parts: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.kind is one.KEYWORD_ONLY and not any(part.startswith("*") for part in parts):
            parts.append("*")
        stars = "*" * (one.kind is one.VAR_POSITIONAL) + "**" * (one.kind is one.VAR_KEYWORD)
        parts.append(stars + one.name + ("" if one.default is one.empty else f"={_default(one.default)}"))
    line = f"{name}({', '.join(part for part in parts if part != 'self')})"
    return "```text\n" + textwrap.fill(line, 100, subsequent_indent="    ") + "\n```"


def _described(value: Any) -> Iterator[str]:
    opening, parts = sections(value)
    if opening:
        yield opening
    for title, entries in parts.items():
        rows = (f"| `{name}` | {text} |" for name, text in entries.items())
        yield "\n".join([f"| {title} | |", "|---|---|", *rows])


def _class(name: str, kind: type) -> Iterator[str]:
    yield from _described(kind)
    if issubclass(kind, BaseModel):
        yield "Keys: " + ", ".join(f"`{key}`" for key in kind.model_fields) + "."
    elif dataclasses.is_dataclass(kind):
        yield "Fields: " + ", ".join(f"`{field}`" for field in inspect.get_annotations(kind)) + "."
    found = members(kind)
    if rows := [
        f"| `{key}` | {' '.join(sections(one)[0].split())} |"
        for key, one in found.items()
        if isinstance(one, property | cached_property) and one.__doc__
    ]:
        yield "\n".join(["| Properties | |", "|---|---|", *rows])
    for key, method in found.items():
        if not isinstance(method, property | cached_property) and method.__doc__:
            yield f"#### `{name}.{key}`"
            yield _call(key, method)
            yield from _described(method)


def _blocks() -> Iterator[str]:
    for path, names in public().items():
        yield f"## `{path}`"
        for name, value in names.items():
            yield f"### `{name}`"
            yield from (
                _class(name, value) if inspect.isclass(value) else [_call(name, value), *_described(value)]
            )


def render() -> str:
    return "\n".join([_HEAD, *(f"{block}\n" for block in _blocks())])


if __name__ == "__main__":
    PAGE.write_text(render(), encoding="utf-8", newline="\n")
