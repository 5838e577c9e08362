"""Today's labmts against the record of each release."""

import json
import re
import subprocess
import sys
from collections import defaultdict

import pytest

from labmts.model.settings.switches import NONE_IS_FALSE
from tests.released import documents, surface
from tests.support import manual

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


def broken_members(before, now):
    for member, arguments in before.items():
        faults = broken_calls(arguments, now[member]) if member in now else ["it is gone"]
        yield from (f"{member}: {fault}" for fault in faults)


def test_names_and_arguments_hold(released):
    broken = []
    for name, members in released["python"].items():
        now = surface.describe(surface.resolve(name))
        broken += [f"{name} {fault}" for fault in broken_members(members, now)]
    # A format's version may rise. `version=1` is still taken, and upgraded.
    # A search that is given no scatter now takes the one that suits its cell. Any number means what it did.
    allowed = ("the default of version was 1", "SearchOptions (): the default of scatter_percent was 0.0")
    # `...` now stands for an option that is left out. tests/python/test_switches.py holds None to its uses.
    allowed += tuple(f"analyze (): the default of {name} was None" for name in NONE_IS_FALSE)
    allowed += ("the default of gate was None",)
    assert [fault for fault in broken if not fault.endswith(allowed)] == []


@pytest.mark.parametrize("release", [name for name in RECORDS if "reached" in RECORDS[name]])
def test_what_those_names_hand_out_holds_under_any_name(release):
    """The first record has no such routes: it names each of these classes."""
    broken = {}
    for route, classes in RECORDS[release]["reached"].items():
        today = [surface.describe(kind) for kind in surface.classes_at(route)] or [{}]
        for before in classes:
            if faults := min((list(broken_members(before, now)) for now in today), key=len):
                broken[route] = faults
    assert broken == {}


def test_a_record_names_no_module_that_the_manual_does_not():
    named = {name.partition(":")[0] for name in surface.python_surface()}
    words = set(re.findall(r"labmts(?:\.\w+)*", " ".join(map(manual.text, manual.PAGES))))
    assert {
        module for module in named if not any(f"{word}.".startswith(f"{module}.") for word in words)
    } == set()
    assert {route.split()[0] for route in surface.reached_surface()} <= set(surface.public_names())


def test_entry_points_hold():
    """tests/drivers/test_own_drivers.py runs the manual's plug-in, which uses each of these groups."""
    today = surface.entry_points()
    for record in RECORDS.values():
        for kind, names in record.get("entry points", {}).items():
            assert set(names) <= set(today[kind])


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


def test_json_keys_hold(tmp_path):
    documents.prepare_project(tmp_path)
    released = defaultdict(set)
    for record in RECORDS.values():
        for line, keys in record["json"].items():
            released[line].update(keys)
    lost = {line: keys - set(documents.json_keys(tmp_path, line)) for line, keys in released.items()}
    assert {line: keys for line, keys in lost.items() if keys} == {}


def test_the_next_record_will_have_the_json_of_every_command():
    with_json = {name for name, flags in surface.command_surface().items() if "--json" in flags}
    with_json.remove("labmts emulate")  # it never ends, and prints the keys of a setup
    lines = [f"labmts {line} " for line in documents.JSON_COMMANDS]
    assert {name for name in with_json if not any(line.startswith(f"{name} ") for line in lines)} == set()


def test_an_old_path_gives_the_very_module_in_a_new_process():
    script = (
        "import labmts.formats.run_file as old, labmts; from labmts.formats import pattern_file;"
        "assert old.load_run is labmts.load_run and pattern_file.load_pattern is labmts.load_pattern"
    )
    assert subprocess.run([sys.executable, "-c", script], timeout=60, check=False).returncode == 0
