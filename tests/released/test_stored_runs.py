"""Runs that 0.1.0 measured, against the results that 0.1.0 gave for them."""

import json
from functools import reduce

import numpy as np
import pytest

from tests.support.samples import DAY_V1

RESULTS = json.loads((DAY_V1 / "results.json").read_text(encoding="utf-8"))
# 0.1.0 left the lean and the width out of its intervals, and its finite-range term was too small.
CORRECTED = (".high", ".finite range")
# Its automatic gate kept other echoes, so its results are repeated at the gates that it chose, in ns.
GATES = {
    "sample.labmts --gate auto": "8.969696969696969:17.454545454545453",
    "sample.labmts --background background.labmts --gate auto --range-correction on": (
        "5.333333333333332:32.484848484848484"
    ),
    "plate.labmts --gate auto": "8.727272727272727:16.484848484848484",
}


@pytest.mark.parametrize("arguments", RESULTS)
def test_a_released_run_gives_its_released_results(cli, day_v1, monkeypatch, arguments):
    monkeypatch.chdir(day_v1)
    before = {path: path.read_bytes() for path in day_v1.iterdir()}
    as_released = ["--width", "infinite"] * ("--design" in arguments)
    words = arguments.replace("auto", GATES.get(arguments, "auto")).split()
    result, released = cli("analyze", *words, *as_released, "--json").json(), RESULTS[arguments]
    for key, values in released["every_eighth"].items():
        if key.endswith(CORRECTED):
            continue
        ours = reduce(dict.__getitem__, key.split("."), result)[::8]
        if key.endswith("beam_deg") and "periodic" not in key:  # 0.1.0 gave the nearest angle of a grid
            is_fine = key.startswith("predicted.") or (key == "beam_deg" and result["range_corrected"])
            np.testing.assert_allclose(ours, values, atol=0.25 if is_fine else 2.5, err_msg=key)
            continue
        np.testing.assert_allclose(ours, values, rtol=1e-5, atol=1e-6, err_msg=key)
    assert result["corrections"] == [text.replace(", automatic", "") for text in released["corrections"]]
    assert [old for old in released["warnings"] if not any(old in new for new in result["warnings"])] == []
    assert {path: path.read_bytes() for path in day_v1.iterdir()} == before


def test_the_automatic_gate_comes_nearer_to_a_subtracted_background_than_the_released_one(cli, day_v1):
    def e_il(*options):
        result = cli("analyze", day_v1 / "sample.labmts", "--no-uncertainty", "--json", *options).json()
        return np.array(result["illumination_efficiency"])

    clean = e_il("--background", day_v1 / "background.labmts")
    now, then = (e_il("--gate", gate) - clean for gate in ("auto", GATES["sample.labmts --gate auto"]))
    assert np.linalg.norm(now) < np.linalg.norm(then)
