"""Small files in the layouts of real exports, each with the value that it must give or its refusal."""

import json
from pathlib import Path

import numpy as np
import pytest

FOLDER = Path(__file__).parents[1] / "samples/awkward"
CASES = json.loads((FOLDER / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["case"])
def test_the_right_value_or_the_true_cause(cli, monkeypatch, case):
    monkeypatch.chdir(FOLDER)
    outcome, expect = cli(*case["argv"]), case["expect"]
    if "exit" in expect:
        assert outcome.code == expect["exit"]
        assert expect["message_has"] in outcome.err
        return
    found = outcome.json()
    if expect["key"] == "magnitude_db":
        found["magnitude_db"] = 20 * np.log10(np.hypot(found["real"], found["imag"]))
    [row] = np.flatnonzero(np.abs(np.array(found["frequency_hz"]) - expect["frequency_hz"]) < 1e3)
    [column] = np.flatnonzero(np.abs(np.array(found["angle_deg"] or [0]) - (expect["angle_deg"] or 0)) < 0.01)
    assert found[expect["key"]][row][column] == pytest.approx(expect["value"], abs=expect["tolerance"])
