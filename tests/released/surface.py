"""Describe what is public: names, arguments, flags, entry points, and the keys of files and of JSON.

    python -m tests.released.surface

adds the record of the installed version to this folder. Run it once, at each release. `test_surface.py`
holds every later version to all the records.

A record names a module only if the manual does. Any other may be moved or renamed.
"""

import collections.abc
import dataclasses
import enum
import importlib
import inspect
import os
import pkgutil
import re
import tempfile
import tomllib
import typing
from functools import cached_property
from importlib.metadata import distribution
from pathlib import Path

import typer
from pydantic import BaseModel

import labmts
from labmts.cli.main import app
from tests.released import documents
from tests.support import manual

FOLDER = Path(__file__).parent
_HOOKS = ("__call__", "__enter__")

_EDITS_THE_SOURCE = "adding-a-correction.md"
"""This page changes labmts itself. The paths that it shows are kept, but not what lies behind them."""

_WHOLE_MODULES = ("labmts.acquisition.events",)
"""The manual points to these as a whole, so each class that they define is public."""

_BOOKKEEPING = ("recipe", "round", "rounds", "receiver")
"""What these fields hold is labmts's own working, which the manual does not describe."""


def resolve(dotted):
    return pkgutil.resolve_name(dotted)


def _is_ours(value):
    return getattr(value, "__module__", "").startswith("labmts")


def _default(value):
    """A plain default is pinned by its value, and any other by its being there."""
    if value is inspect.Parameter.empty:
        return "required"
    return repr(value) if isinstance(value, bool | int | float | str | None) or value == () else "optional"


def arguments(function):
    """Each argument's place among the positional ones (None for a keyword), and its default."""
    found = {}
    for place, one in enumerate(inspect.signature(function).parameters.values()):
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD):
            found[one.name] = [None if one.kind is one.KEYWORD_ONLY else place, _default(one.default)]
    return found


def describe(value):
    """The arguments of a function; or those of a class, with its attributes and its methods' arguments."""
    if not inspect.isclass(value):
        return {"()": arguments(value)} if inspect.isfunction(value) else {}
    ours = [base for base in value.__mro__ if _is_ours(base)]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    found = {}
    for name in sorted(name for name in names if not name.startswith(("_", "model_")) or name in _HOOKS):
        member = inspect.getattr_static(value, name, None)
        found[name] = arguments(member) if inspect.isfunction(member) else {}
    if not issubclass(value, BaseException):
        found["()"] = arguments(value)
    return found


def _imported_in(page):
    for module, names in re.findall(r"^from (labmts[\w.]*) import (.+)", manual.text(page), re.MULTILINE):
        yield from (f"{module}:{name}" for name in names.split(", "))


def _named_in_prose(page):
    """As in "`labmts.module.name`", and in "`one` and `two` in `labmts.module`"."""
    for module, name in re.findall(r"`(labmts(?:\.\w+)+)\.(\w+)`", manual.text(page)):
        if not inspect.ismodule(resolve(f"{module}.{name}")):
            yield f"{module}:{name}"
    for names, module in re.findall(r"((?:`\w+`(?:,| and| or)? )+)in `(labmts[\w.]+)`", manual.text(page)):
        yield from (f"{module}:{name}" for name in re.findall(r"`(\w+)`", names))


def _listed_in_the_reference():
    """Its second-level headings are modules, and the third-level ones under them are their names."""
    for marks, name in re.findall(r"^(#{2,3}) `([\w.]+)`", manual.text("api.md"), re.MULTILINE):
        if marks == "##":
            module = name
        else:
            yield f"{module}:{name}"


def public_names():
    """`labmts.__all__` and each name that the manual shows under a module's path, as module:name."""
    names = {f"labmts:{name}" for name in labmts.__all__} | set(_listed_in_the_reference())
    for page in manual.PAGES:
        if page != _EDITS_THE_SOURCE:
            names.update(_imported_in(page))
        names.update(_named_in_prose(page))
    for module in map(importlib.import_module, _WHOLE_MODULES):
        classes = inspect.getmembers(module, inspect.isclass)
        names |= {f"{module.__name__}:{name}" for name, kind in classes if kind.__module__ == module.__name__}
    return sorted(names)


def python_surface():
    paths_only = {name: {} for name in _imported_in(_EDITS_THE_SOURCE)}
    return paths_only | {name: describe(resolve(name)) for name in public_names()}


def _types_in(annotation):
    if inspect.isclass(annotation) and _is_ours(annotation):
        yield annotation
    for inner in annotation if isinstance(annotation, list) else typing.get_args(annotation):
        yield from _types_in(inner)


def _given_to_callbacks(annotation):
    if typing.get_origin(annotation) is collections.abc.Callable:
        yield typing.get_args(annotation)[0]
    else:
        for inner in typing.get_args(annotation):
            yield from _given_to_callbacks(inner)


def _fields(kind):
    """Name → annotation, for a table of a stored file, a dataclass or a named tuple."""
    if issubclass(kind, BaseModel):
        return {name: field.annotation for name, field in kind.model_fields.items()}
    if dataclasses.is_dataclass(kind):
        return {field.name: field.type for field in dataclasses.fields(kind)}
    return inspect.get_annotations(kind) if issubclass(kind, tuple) else {}


def _handed_out(value):
    """Step → annotation, for what a function returns or gives to a callback, and for what a class holds."""
    if isinstance(value, property | cached_property):
        value = value.fget if isinstance(value, property) else value.func
    if inspect.isfunction(value):
        hints = inspect.get_annotations(inspect.unwrap(value))
        callbacks = {name: list(_given_to_callbacks(hint)) for name, hint in hints.items()}
        return callbacks | {"return": hints.get("return")}
    if not inspect.isclass(value):
        return {}
    members = {name: inspect.getattr_static(value, name, None) for name in describe(value)}
    return {name: _handed_out(member).get("return") for name, member in members.items()} | _fields(value)


def classes_at(route):
    """The classes at the end of a route such as "labmts:Analysis uncertainty", whatever their names are."""
    start, *steps = route.split()
    found = [resolve(start)]
    for step in steps:
        found = [kind for value in found for kind in _types_in(_handed_out(value).get(step))]
    return found


def _public_attributes(kind):
    """Its fields, and whatever else the manual uses after a dot."""
    used = re.findall(r"\.([a-z]\w+)", " ".join(manual.text(page) for page in manual.PAGES))
    return {*_fields(kind), *used} - set(_BOOKKEEPING)


def reached_surface():
    """The classes that a program meets without importing them, each by the shortest route to it.

    Their attributes are public, but their names, modules and arguments are not. The exception is a table of
    a stored file, whose arguments are its keys and their defaults.
    """
    waiting = collections.deque((name, resolve(name)) for name in public_names())
    seen, found = [value for _, value in waiting], {}
    while waiting:
        route, value = waiting.popleft()
        steps = _handed_out(value)
        if inspect.isclass(value):
            steps = {name: steps[name] for name in sorted(steps.keys() & _public_attributes(value))}
        for step, hint in steps.items():
            for kind in _types_in(hint):
                if kind in seen:
                    continue
                seen.append(kind)
                waiting.append((f"{route} {step}", kind))
                kept = _public_attributes(kind) | ({"()"} if issubclass(kind, BaseModel) else set())
                if members := {name: one for name, one in describe(kind).items() if name in kept}:
                    found.setdefault(f"{route} {step}", []).append(members)
    return found


def entry_points():
    """The commands that are installed, and the groups in which the manual tells a plug-in to register."""
    [project] = manual.blocks("adding-a-driver.md", "toml")
    scripts = distribution("labmts").entry_points.select(group="console_scripts")
    return {
        "scripts": sorted(scripts.names),
        "groups": sorted(tomllib.loads(project)["project"]["entry-points"]),
    }


def _words_in(annotation):
    if inspect.isclass(annotation) and issubclass(annotation, enum.Enum):
        yield from (member.value for member in annotation)
    elif typing.get_origin(annotation) is typing.Literal:
        yield from typing.get_args(annotation)
    else:
        for inner in typing.get_args(annotation):
            yield from _words_in(inner)


def command_surface(command=None, name="labmts"):
    """For each command, each flag or place on the line: how many values it takes, and from which words."""
    command = command or typer.main.get_command(app)
    found, places = {name: {}}, iter(range(100))
    hints = inspect.signature(command.callback).parameters if command.callback else {}
    for one in command.params:
        facts = {
            "values": 0 if getattr(one, "is_flag", False) else one.nargs,
            "repeats": bool(one.multiple),
            "required": bool(one.required),
            "choices": sorted(_words_in(hints[one.name].annotation)),
        }
        is_option = one.param_type_name == "option"
        for flag in [*one.opts, *one.secondary_opts] if is_option else [f"argument {next(places)}"]:
            found[name][flag] = facts
    for word, inner in getattr(command, "commands", {}).items():
        found |= command_surface(inner, f"{name} {word}")
    return found


def _record():
    with tempfile.TemporaryDirectory() as name:
        os.environ["LABMTS_STATE_DIR"] = name
        documents.prepare_project(Path(name))
        keys = {line: documents.json_keys(name, line) for line in documents.JSON_COMMANDS}
    parts = {
        "python": python_surface(),
        "reached": reached_surface(),
        "entry points": entry_points(),
        "commands": command_surface(),
        "json": keys,
    }
    with (FOLDER / f"surface-{labmts.__version__}.json").open("x", encoding="utf-8") as file:
        file.write(documents.one_entry_a_line(parts))


if __name__ == "__main__":
    _record()
