"""The commands that a new user types, end to end."""

import subprocess
import sys

import numpy as np
import pytest

import labmts


def test_the_demo_removes_the_chambers_flaws(cli, tmp_path):
    folder = tmp_path / "a demo"
    outcome = cli("demo", "-o", folder)
    assert outcome.code == 0, outcome.err
    page = (folder / "report.html").read_text(encoding="utf-8")
    for correction in ("Drift:", "Background:", "Time gate:", "Range correction:"):
        assert correction in page
    assert "emulat" in outcome.err.lower()

    files = ("--gain", folder / "gain.csv", "--design", folder / "design.toml")
    result = cli("analyze", folder / "run.labmts", *files, "--no-uncertainty", "--json").json()
    band = np.abs(np.array(result["frequency_hz"]) - 10e9) <= 1.2e9
    for name in ("illumination_efficiency", "total_efficiency", "power_efficiency"):
        predicted = np.array(result["predicted"][name])
        assert np.abs(result[name] - predicted)[band].max() < 0.02
        assert np.abs(result["uncorrected"][name] - predicted)[band].max() > 0.15
    assert np.shape(result["directivity_db"]) == np.shape(result["rcs_dbsm"]) == (401, 96)

    before = {path: path.read_bytes() for path in folder.iterdir()}
    again = cli("demo", "-o", folder)
    assert (again.code, "already exists" in again.err) == (2, True)
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_first_project_runs_as_it_is(cli, tmp_path, monkeypatch):
    suggested = [
        line.split()[1:] for line in cli("init", tmp_path).out.splitlines() if line.startswith("  labmts")
    ]
    monkeypatch.chdir(tmp_path)
    assert [command[0] for command in suggested] == ["check", "friis", "measure", "analyze"]
    for command in suggested:
        outcome = cli(*command, *["--yes"] * (command[0] in ("friis", "measure")))
        assert outcome.code == 0, outcome.err
    assert (tmp_path / "report.html").stat().st_size > 50_000

    cli("friis", "setup.toml", "--from", "gain-trace.labmts", "-o", "again.csv")
    np.testing.assert_array_equal(
        labmts.load_gain("again.csv").gain_dbi, labmts.load_gain("gain.csv").gain_dbi
    )
    assert cli("init", tmp_path).code == 2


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
