"""Describe what programs can rely on: names, arguments, flags, file keys and JSON keys.

    python -m tests.released.surface

adds the record of the installed version to this folder. Run it once, at each release. A record is never
edited: `test_surface.py` holds every later version to all of them.
"""

import contextlib
import dataclasses
import enum
import importlib
import inspect
import io
import json
import os
import pkgutil
import re
import shutil
import tempfile
import typing
from pathlib import Path

import typer
from pydantic import BaseModel

import labmts
from labmts.cli.main import app, main

FOLDER = Path(__file__).parent
ROOT = FOLDER.parents[1]
_HOOKS = ("__call__", "__enter__")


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


def _types_in(annotation):
    if inspect.isclass(annotation) and _is_ours(annotation):
        yield annotation
    for inner in annotation if isinstance(annotation, list) else typing.get_args(annotation):
        yield from _types_in(inner)


def _reached_from(value):
    """The classes that a function takes or returns, or that a record holds."""
    if inspect.isclass(value) and issubclass(value, BaseModel):
        hints = [field.annotation for field in value.model_fields.values()]
    elif dataclasses.is_dataclass(value):
        hints = [field.type for field in dataclasses.fields(value)]
    elif inspect.isfunction(value):
        hints = list(inspect.get_annotations(inspect.unwrap(value)).values())
    else:
        hints = []
    return list(_types_in(hints))


def documented_modules():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    text = " ".join(page.read_text(encoding="utf-8") for page in pages)
    shown = set(re.findall(r"labmts(?:\.[a-z_]+)+", text)) | {"labmts.drivers.scpi_vna"}
    return sorted(name for name in all_modules() if any(f"{one}.".startswith(f"{name}.") for one in shown))


def all_modules():
    found = (module.name for module in pkgutil.walk_packages(labmts.__path__, "labmts."))
    return sorted(name for name in found if not name.endswith("__main__"))


def python_surface():
    """`labmts.__all__`, what the manual's modules define, and every class that those take or give."""
    found = {f"labmts:{name}": getattr(labmts, name) for name in labmts.__all__}
    for module in map(importlib.import_module, documented_modules()):
        for name, value in vars(module).items():
            is_own = getattr(value, "__module__", module.__name__) == module.__name__
            is_code = inspect.isfunction(value) or inspect.isclass(value)
            listed = name in getattr(module, "__all__", ()) or (module.__name__, name) == (
                "labmts.drivers.controller",
                "NUMBER",
            )
            if not name.startswith("_") and ((is_own and is_code) or listed):
                found[f"{module.__name__}:{name}"] = value
    waiting = list(found.values())
    while waiting:
        for kind in _reached_from(waiting.pop()):
            name = f"{kind.__module__}:{kind.__name__}"
            if name not in found and not kind.__name__.startswith("_"):
                found[name] = kind
                waiting.append(kind)
    return {name: describe(value) for name, value in sorted(found.items())}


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


def key_paths(document, above=""):
    """Every key of a JSON object, dotted. The keys within a list's objects follow `[]`."""
    if isinstance(document, dict):
        for key, value in document.items():
            yield above + key
            yield from key_paths(value, f"{above}{key}.")
    elif isinstance(document, list):
        for item in document[:1]:
            yield from key_paths(item, f"{above}[].")


def _say(line):
    out = io.StringIO()
    with (
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(io.StringIO()) as messages,
        contextlib.suppress(SystemExit),
    ):
        main(line.split())
    assert "Error:" not in messages.getvalue(), messages.getvalue()
    return out.getvalue()


JSON_COMMANDS = (
    "check setup.toml",
    "friis setup.toml -o gain.csv --yes",
    "gain three-antenna setup.toml gain-trace.labmts gain-trace.labmts gain-trace.labmts -o three.csv",
    "gain substitution gain-trace.labmts gain-trace.labmts --known 20 -o swapped.csv",
    "gain plate plate.labmts -o plate.csv",
    "import finite.csv -o imported.labmts",
    "show run.labmts",
    "show pattern_10GHz.csv",
    "analyze run.labmts --gain gain.csv --design design.toml --plate plate.labmts --gate auto "
    "--simulated pattern_10GHz.csv",
    "predict design.toml --freq 10 --currents",
    "predict design.toml --freq 10 --setup setup.toml",
    "design design.toml -o best.toml --evaluations 60 --workers 1 --scatter 2",
    "tolerance design.toml --trials 10",
    "study design.toml -o study --targets=-30 --bandwidths 2 --evaluations 60 --workers 1",
    "cell show design.toml",
    "cell estimate design.toml",
    "cell extract design.toml field.csv",
    "layout design.toml",
)


def prepare_project(folder):
    """A small board and a short sweep, with a file for each of `JSON_COMMANDS` to read."""
    for name in ("setup.toml", "design.toml"):
        shutil.copy(FOLDER / "project" / name, folder)
    shutil.copy(ROOT / "tests" / "known_answers" / "finite.csv", folder)
    pattern = [f"{angle},{-abs(angle + 30) / 3}" for angle in range(-90, 91, 2)]
    (folder / "pattern_10GHz.csv").write_text("\n".join(["angle_deg,rcs_dbsm", *pattern]), encoding="utf-8")
    field = [f"10,{y},16,{900 - y * y},{500 + y * y}" for y in range(-30, 31, 2)]
    heading = "Freq [GHz],Y [mm],Z [mm],Re Ex [V/m],Im Ex [V/m]"
    (folder / "field.csv").write_text("\n".join([heading, *field]), encoding="utf-8")
    with contextlib.chdir(folder):
        _say("measure setup.toml -o run.labmts --yes")
        _say("measure setup.toml -o plate.labmts --yes --scene plate")


def json_keys(folder, line):
    with contextlib.chdir(folder):
        return sorted(set(key_paths(json.loads(_say(f"{line} --json")))))


def _record():
    with tempfile.TemporaryDirectory() as name:
        os.environ["LABMTS_STATE_DIR"] = name
        prepare_project(Path(name))
        keys = {line: json_keys(name, line) for line in JSON_COMMANDS}
    modules = dict.fromkeys(all_modules(), True)
    parts = {"modules": modules, "python": python_surface(), "commands": command_surface(), "json": keys}
    sections = (
        f'"{part}": {{\n' + ",\n".join(f"{json.dumps(k)}: {json.dumps(v)}" for k, v in items.items()) + "\n}"
        for part, items in parts.items()
    )
    with (FOLDER / f"surface-{labmts.__version__}.json").open("x", encoding="utf-8") as file:
        file.write("{\n" + ",\n".join(sections) + "\n}\n")


if __name__ == "__main__":
    _record()
