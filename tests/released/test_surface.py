"""Today's labmts against the record of each release."""

import importlib
import json
import subprocess
import sys

import pytest

from labmts.model.settings.switches import NONE_IS_FALSE
from tests.released import surface

RECORDS = {
    path.stem.removeprefix("surface-"): json.loads(path.read_text(encoding="utf-8"))
    for path in sorted(surface.FOLDER.glob("surface-*.json"))
}


@pytest.fixture(params=RECORDS)
def released(request):
    return RECORDS[request.param]


def broken_calls(before, now):
    """How a call that fitted the arguments `before` could fail, or mean something else, with those `now`."""
    for name, (place, default) in before.items():
        if name not in now:
            yield f"{name} is gone"
        elif place is not None and now[name][0] != place:
            yield f"{name} has moved"
        elif default not in ("required", now[name][1]):
            yield f"the default of {name} was {default}"
    yield from (f"{name} is newly required" for name in now.keys() - before if now[name][1] == "required")


def test_the_comparison_of_arguments_sees_each_kind_of_break():
    before = surface.arguments(lambda a, b=1, *, c=2, d=3: None)
    assert list(broken_calls(before, surface.arguments(lambda a=0, b=1, c=2, *, d=3, e=4: None))) == []
    assert list(broken_calls(before, surface.arguments(lambda b, a, *, c=5, e: None))) == [
        "a has moved",
        "b has moved",
        "the default of c was 2",
        "d is gone",
        "e is newly required",
    ]


def test_every_module_imports_by_its_released_path(released):
    dissolved = {"labmts.analysis.cleaning"}  # no page of the manual showed it
    assert all(importlib.import_module(name) for name in released["modules"].keys() - dissolved)


def test_names_and_arguments_hold(released):
    broken = []
    for name, members in released["python"].items():
        now = surface.describe(surface.resolve(name))
        for member, before in members.items():
            faults = broken_calls(before, now[member]) if member in now else ["it is gone"]
            broken += [f"{name} {member}: {fault}" for fault in faults]
    # A format's version may rise. `version=1` is still taken, and upgraded.
    # A search that is given no scatter now takes the one that suits its cell. Any number means what it did.
    allowed = ("the default of version was 1", "SearchOptions (): the default of scatter_percent was 0.0")
    # `...` now stands for an option that is left out. tests/python/test_switches.py holds None to its uses.
    allowed += tuple(f"analyze (): the default of {name} was None" for name in NONE_IS_FALSE)
    allowed += ("the default of gate was None",)
    assert [fault for fault in broken if not fault.endswith(allowed)] == []


def test_commands_and_flags_hold(released):
    today, broken = surface.command_surface(), []
    for command, flags in released["commands"].items():
        for flag, now in today[command].items():
            if now["required"] and not flags.get(flag, {}).get("required"):
                broken.append(f"{command} {flag} is newly required")
        for flag, before in flags.items():
            now = today[command].get(flag)
            if not (
                now
                and now["values"] == before["values"]
                and now["repeats"] >= before["repeats"]
                and (not now["choices"] or set(now["choices"]) >= set(before["choices"] or [None]))
            ):
                broken.append(f"{command} {flag} was {before} and is {now}")
    assert broken == []


def test_json_keys_hold(released, tmp_path):
    surface.prepare_project(tmp_path)
    lost = {
        line: set(keys) - set(surface.json_keys(tmp_path, line)) for line, keys in released["json"].items()
    }
    assert {line: keys for line, keys in lost.items() if keys} == {}


def test_an_old_path_gives_the_very_module_in_a_new_process():
    script = (
        "import labmts.formats.run_file as old, labmts; from labmts.formats import pattern_file;"
        "assert old.load_run is labmts.load_run and pattern_file.load_pattern is labmts.load_pattern"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0
