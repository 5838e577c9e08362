"""The manual's own commands, typed into the wheel one process at a time, give the manual's numbers."""

import re
import shutil

import pandas as pd
import pytest

from tests.support import manual


def decimals_in(line):
    return [float(number) for number in re.findall(r"-?\d+\.\d+", line)]


@pytest.mark.slow
def test_the_tutorial(user):
    init, *commands = manual.commands("tutorial.md")
    user.labmts(*init)
    user.folder /= init[-1]
    with (user.folder / "setup.toml").open("a", encoding="utf-8") as setup:
        setup.writelines(manual.blocks("tutorial.md", "toml"))
    printed = ""
    for command in commands:
        printed += user.labmts(*command, *(["--yes"] if command[0] in ("friis", "measure") else [])).out
    # The last table of the page is the result. Each of its rows has a mean, a minimum, and their intervals.
    rows = [decimals_in(line) for block in manual.blocks("tutorial.md") for line in block.splitlines()]
    results = [row for row in rows if len(row) == 6]
    assert len(results) == 3
    assert [row for row in results if row not in map(decimals_in, printed.splitlines())] == []
    # The export is given no option, so it can have these numbers only from the saved analysis.
    latex = (user.folder / "summary.tex").read_text(encoding="utf-8")
    assert [row for row in results if row not in map(decimals_in, latex.splitlines())] == []
    assert (user.folder / "rcs.pdf").read_bytes().startswith(b"%PDF")


@pytest.fixture
def openris(user, real_data):
    return shutil.copytree(real_data / "openris-bistatic", user.folder / "openris")


def test_the_published_set_from_its_folder_to_a_report(openris, user):
    [setup] = manual.blocks("conditions.md", "toml")
    (user.folder / "ris.toml").write_text(setup, encoding="utf-8")
    commands = manual.commands("conditions.md")
    assert [command[0] for command in commands] == ["import", "show", "analyze", "analyze", "export"]
    _, shown, analysed, *_ = (user.labmts(*command).out for command in commands)
    assert len(re.findall(r"(?m)^[VH]{2} +\d +\d+ +60,", shown)) == 8  # cases, each of 60 angles

    report = (user.folder / "ris.html").read_text(encoding="utf-8")
    beams = pd.read_csv(user.folder / "paper/beams_by_frequency.csv").query("abs(frequency_hz - 3.58e9) < 1")
    for tx, state, published_deg, beam_deg, peak_db in manual.table_rows("conditions.md", "tx"):
        assert float(beam_deg) == pytest.approx(float(published_deg), abs=1)
        row = re.search(rf"(?m)^{tx} +VV +{state} .*", analysed)[0].split()
        assert (row[4], row[6]) == (beam_deg, peak_db)
        assert (f">{beam_deg}</td>" in report, f">{peak_db}</td>" in report) == (True, True)
        [exported] = beams.query(f"tx == {tx} and state == {state} and polarisation == 'VV'").itertuples()
        assert (f"{exported.beam_deg:.1f}", f"{exported.peak_db:.2f}") == (beam_deg, peak_db)

    # The exported sweep is the analyser's own: this is the line for 3.58 GHz in tx_120_VV/rx_60/4.csv.
    sweep = pd.read_csv(user.folder / "paper/sweep.csv")
    case = "tx == 120 and state == 4 and polarisation == 'VV'"
    [raw] = sweep.query(f"{case} and angle_deg == -30 and abs(frequency_hz - 3.58e9) < 1").itertuples()
    assert abs(complex(raw.real, raw.imag)) == pytest.approx(10 ** (-44.04 / 20), rel=1e-3)

    [script] = manual.blocks("conditions.md", "python")
    lines = user.python("-c", script).out.splitlines()
    assert sorted(decimals_in(line)[0] for line in lines) == pytest.approx(sorted(beams.beam_deg))


def test_one_published_sweep_by_a_pattern_of_names(openris, user):
    [command] = [words for words in manual.commands("files.md") if "tile.labmts" in words]
    user.folder = openris
    imported = user.labmts(*command, "--json").json()
    assert imported["angle_deg"] == [angle - 90 for angle in range(0, 181, 3) if angle != 120]
