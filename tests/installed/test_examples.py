"""Every script in examples/, run on the wheel in a new process. `test_measure` runs `measure.py`."""

import re
import shutil

import pandas as pd
import pytest
import tomlkit

from tests.support.manual import ROOT

EXAMPLES = ROOT / "examples"


@pytest.fixture
def example(user, request):
    """Runs a copy of the script that the test is named for."""
    script = shutil.copy(EXAMPLES / f"{request.node.name.removeprefix('test_')}.py", user.folder)
    return lambda *arguments: user.python(script, *arguments).out


def test_every_example_has_its_test():
    assert [path.name for path in EXAMPLES.glob("*.py") if f"test_{path.stem}" not in globals()] == []


def test_measure(example, user):
    example("out")
    assert pd.read_csv(user.folder / "out/efficiencies.csv").beam_deg.to_numpy() == pytest.approx(-30, abs=2)
    assert (user.folder / "out/efficiencies.pdf").read_bytes().startswith(b"%PDF")


def test_published_sweep(real_data, example, user):
    """Their figure has the beam at 60° from the tile's plane."""
    printed = example(real_data / "openris-bistatic", "out")
    assert float(re.findall(r"(-?[\d.]+)°", printed)[-1]) == pytest.approx(60 - 90, abs=3)
    assert (user.folder / "out/pattern.pdf").read_bytes().startswith(b"%PDF")


def test_design_to_diagnosis(example, user):
    """The emulated board is over-etched by 15 µm, and the next one is to make up for that."""
    example("out")
    next_board = tomlkit.loads((user.folder / "out/next_board.toml").read_bytes())
    assert next_board["fabrication"]["compensation_um"] == pytest.approx(15, abs=5)
    assert len(next_board["strips"]["reactance_ohm"]) == 16
    assert (user.folder / "out/diagnosis.pdf").read_bytes().startswith(b"%PDF")
