"""The guide's correction, added to a copy of labmts."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import labmts

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "adding-a-correction.md").read_text(encoding="utf-8")
EDITS = re.findall(r"^`(\S+)`:\n\n```(python|diff)\n(.*?)^```", GUIDE, re.M | re.S)
DAY = ROOT / "tests" / "samples" / "day-v1"

IN_THE_WINDOW = """
from pathlib import Path
from PySide6.QtWidgets import QApplication
from labmts.gui.state.memory import Memory
from labmts.gui.window import MainWindow

application = QApplication([])
window = MainWindow(Memory(Path("window.ini")))
print(window.results.choices.texts["pad_db"].toolTip())
window.close()
"""


def patched(text, diff):
    lines = diff.splitlines(keepends=True)
    before = "".join(line[1:] for line in lines if line[0] != "+")
    assert text.count(before) == 1
    return text.replace(before, "".join(line[1:] for line in lines if line[0] != "-"))


@pytest.fixture(scope="module")
def copy(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(ROOT / "labmts", folder / "labmts")
    for name, kind, text in EDITS:
        path = folder / name
        new = patched(path.read_text(encoding="utf-8"), text) if kind == "diff" else text
        path.write_text(new, encoding="utf-8")
    return folder


def python(folder, *arguments):
    environment = os.environ | {"PYTHONPATH": str(folder), "QT_QPA_PLATFORM": "offscreen"}
    done = subprocess.run(
        [sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, check=False
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def test_it_takes_one_file_and_two_lines():
    assert [(ROOT / name).exists() for name, kind, _ in EDITS if kind == "python"] == [False]
    changed = [line[0] for _, kind, text in EDITS if kind == "diff" for line in text.splitlines()]
    assert [mark for mark in changed if mark != " "] == ["+", "+"]


def test_it_brings_its_record_warning_and_term_and_is_saved(copy):
    run = Path(shutil.copy(DAY / "sample.labmts", copy / "run.labmts"))
    plain = labmts.analyze(run, gain=DAY / "gain.csv")
    labmts.save_analysis(plain)
    [command] = re.findall(r"^```console\n(.*)\n", GUIDE, re.M)

    result = json.loads(python(copy, "-m", *command.split()))
    total = np.array(result["total_efficiency"])
    assert total == pytest.approx(plain.total_efficiency * 10**0.3)
    assert result["illumination_efficiency"] == pytest.approx(plain.illumination_efficiency)
    assert "Pad: 3 dB is added to S21." in result["corrections"]
    assert any("counts twice" in warning for warning in result["warnings"])
    term = result["uncertainty"]["total_efficiency"]["contributions"]["pad"]
    assert term == pytest.approx(total * 0.1 * np.log(10) / 10)

    again = json.loads(python(copy, "-m", "labmts", "analyze", "run.labmts", "--json"))
    assert again["total_efficiency"] == pytest.approx(total)


def test_it_has_a_control_in_the_window(copy):
    assert python(copy, "-c", IN_THE_WINDOW).strip() == b"An attenuator's loss"
