"""Commands one after another, and what they refuse. tests/installed runs each in a process of its own."""

import subprocess
import sys

import numpy as np
import pytest

import labmts


def test_the_known_answers_by_command(cli, known, truth, tmp_path):
    gain, run, setup = tmp_path / "gain.csv", tmp_path / "far.labmts", known / "setup.toml"
    assert cli("friis", setup, "--from", known / "horn_to_horn.s2p", "-o", gain).code == 0
    assert cli("import", known / "far", "-o", run).code == 0
    stored = run.read_bytes()
    result = cli(
        "analyze", run, "--setup", setup, "--gain", gain, "--range-correction", "off", "--json"
    ).json()
    np.testing.assert_allclose(result["total_efficiency"], truth["total_efficiency"], atol=1e-4)
    bare = cli("analyze", run, "--json").json()
    assert bare["total_efficiency"] is bare["rcs_dbsm"] is None
    assert round(bare["beam_deg"][40]) == -30
    assert run.read_bytes() == stored


def test_not_even_force_writes_over_a_run(cli, known, tmp_path):
    run = tmp_path / "run.labmts"
    labmts.import_run([known / "finite.csv"], run)
    stored = run.read_bytes()
    for command in [
        ("friis", known / "setup.toml", "--from", known / "horn_to_horn.s2p", "--force", "-o"),
        ("design", known / "design.toml", "--force", "-o"),
        ("check", known / "setup.toml", "--log"),
    ]:
        outcome = cli(*command, run)
        assert (outcome.code, "a run is never overwritten" in outcome.err) == (2, True)
    assert run.read_bytes() == stored


def test_the_other_gain_commands(cli, known, truth, tmp_path):
    trace, setup = known / "horn_to_horn.s2p", known / "setup.toml"
    third = ("--third", tmp_path / "c.csv")
    three = cli(
        "gain", "three-antenna", setup, *[trace] * 3, "-o", tmp_path / "ab.csv", *third, "--json"
    ).json()
    np.testing.assert_allclose(three["other_gain_dbi"], truth["gain_dbi"], atol=1e-5)
    known_horn = ("--known", tmp_path / "c.csv")
    swapped = cli(
        "gain", "substitution", trace, trace, *known_horn, "-o", tmp_path / "d.csv", "--json"
    ).json()
    np.testing.assert_allclose(swapped["gain_dbi"], truth["gain_dbi"], atol=1e-5)
    plate = cli("gain", "plate", known / "far", "--setup", setup, "-o", tmp_path / "e.csv", "--json").json()
    assert any("implausible" in warning or "sample's size" in warning for warning in plate["warnings"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("analyze", "absent.labmts"), "absent.labmts"),
        (("analyze", "horn_to_horn.s2p"), "single trace"),
        (("analyze", "finite.csv", "--gain", "nan"), "cannot be a gain"),
        (("analyze", "finite.csv", "--gain", "absent.csv"), "absent.csv"),
        (("analyze", "finite.csv", "--gate", "9:3"), "START:STOP"),
        (("analyze", "finite.csv", "--setup", "design.toml"), "is a design file"),
        (("analyze", "finite.csv", "--report", "truth.csv"), "not a labmts report"),
        (("friis", "setup.toml", "--from", "finite.csv", "-o", "{new}"), "96 angles"),
        (("friis", "setup.toml", "-o", "{new}"), "[vna]"),
    ],
)
def test_bad_input_exits_2_with_the_cause(cli, known, tmp_path, monkeypatch, arguments, cause):
    monkeypatch.chdir(known)
    outcome = cli(*(argument.format(new=tmp_path / "new.csv") for argument in arguments))
    assert (outcome.code, outcome.out) == (2, "")
    assert cause in outcome.err
    assert not any(tmp_path.iterdir())


def test_importing_labmts_loads_nothing_heavy():
    script = "import sys, labmts; print({'PySide6', 'pyvisa', 'matplotlib', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60).strip() == "set()"
