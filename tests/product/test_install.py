"""The tested versions, how dev.py installs them, and how it runs the tests."""

import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import dev

PINS = dev.CONSTRAINTS.read_text(encoding="utf-8")


def test_the_constraints_are_names_and_versions_only():
    assert dev.pins(PINS) == PINS
    assert (
        dev.pins("-e ./labmts\n# a note\nours @ file:///ours\nnumpy==2.0.1\nlab==1+local\n")
        == "numpy==2.0.1\n"
    )


def test_every_requirement_has_a_tested_version_that_it_allows():
    project = tomllib.loads((dev.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    wanted = [Requirement(line) for group in groups for line in group if not line.startswith("labmts")]
    tested = {canonicalize_name(name): version for name, version in (pin.split("==") for pin in PINS.split())}
    assert [one.name for one in wanted if canonicalize_name(one.name) not in tested] == []
    assert [one.name for one in wanted if tested[canonicalize_name(one.name)] not in one.specifier] == []


def test_every_package_that_a_user_installs_has_a_lowest_version_to_test():
    project = tomllib.loads((dev.ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    lowest = {one.name: one.specifier for one in map(Requirement, dev.lowest_versions())}
    for wanted in map(Requirement, project["dependencies"] + extras["cluster"] + extras["layout"]):
        [bound] = [one.version for one in wanted.specifier if one.operator == ">="]
        assert lowest[wanted.name] == f"=={bound}"


@pytest.fixture
def installs(tmp_path, monkeypatch):
    """For each call of pip, whether it was constrained. It fails as the constraints' text says."""
    calls = []

    def attempt(*command):
        calls.append("--constraint" in command)
        text = dev.CONSTRAINTS.read_text(encoding="utf-8")
        return int(text == "offline" or (text == "no wheel" and calls[-1]))

    (tmp_path / "constraints.txt").write_text("numpy==2.0.1", encoding="utf-8")
    monkeypatch.setattr(dev, "CONSTRAINTS", tmp_path / "constraints.txt")
    monkeypatch.setattr(dev, "VENV", tmp_path)
    dev.tool("pip").parent.mkdir()
    dev.tool("pip").touch()
    monkeypatch.setattr(dev, "attempt", attempt)
    return calls


def test_each_change_of_the_constraints_installs_once(installs):
    for target in (".", ".[dev]", ".", ".[dev]"):
        dev.install(target)
    assert installs == [True] * 2
    for text in ("numpy==2.0.2", "numpy==2.0.2", "numpy==2.0.1"):
        dev.CONSTRAINTS.write_text(text, encoding="utf-8")
        dev.install(".")
    assert installs == [True] * 4


def test_a_computer_without_the_tested_wheels_takes_other_versions_and_is_told(installs, capsys):
    dev.CONSTRAINTS.write_text("no wheel", encoding="utf-8")
    dev.install(".")
    assert installs == [True, False]
    assert "tested versions do not install here" in capsys.readouterr().out


def test_a_failed_install_leaves_no_stamp(installs):
    dev.CONSTRAINTS.write_text("offline", encoding="utf-8")
    with pytest.raises(SystemExit):
        dev.install(".")
    assert list(dev.VENV.glob("installed-*")) == []


@pytest.fixture
def toy_tests(tmp_path, monkeypatch):
    """Two folders of tests, of which the second passes only in a process that has run the first."""
    files = {
        "first/test_one.py": "import sys\ndef test_leaves_a_mark(): sys.mark = 1",
        "second/test_two.py": "import sys\ndef test_needs_the_mark(): assert sys.mark",
    }
    for name, text in files.items():
        (tmp_path / "tests" / name).parent.mkdir(parents=True)
        (tmp_path / "tests" / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(dev, "ROOT", tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    return Path(sys.prefix)


def test_a_folder_that_leans_on_another_fails(toy_tests, capfd):
    with pytest.raises(SystemExit, match="tests/second"):
        dev.run_tests(toy_tests, [])
    assert capfd.readouterr().out.splitlines()[-1] == "1 passed, 1 failed, 0 skipped"


def test_a_choice_of_tests_passes_unless_it_is_empty_or_a_check_beside_it_fails(toy_tests):
    dev.run_tests(toy_tests, ["-k", "leaves"])
    with pytest.raises(SystemExit):
        dev.run_tests(toy_tests, ["tests/first", "-k", "nothing"])
    with pytest.raises(SystemExit, match="types"):
        dev.run_tests(toy_tests, ["tests/first"], beside={"types": [sys.executable, "-c", "exit(1)"]})
