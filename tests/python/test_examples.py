"""The scripts in examples/, run as a user runs them."""

import re
import runpy
from pathlib import Path

import pandas as pd
import pytest

import labmts

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(monkeypatch, capsys):
    def run(name, *arguments):
        monkeypatch.setattr("sys.argv", [name, *map(str, arguments)])
        return runpy.run_path(str(EXAMPLES / name), run_name="__main__"), capsys.readouterr().out

    return run


def test_the_measurement(example, tmp_path):
    _, printed = example("measure.py", tmp_path)
    assert "Illumination efficiency" in printed
    assert pd.read_csv(tmp_path / "efficiencies.csv").beam_deg.to_numpy() == pytest.approx(-30, abs=2)
    assert (tmp_path / "efficiencies.pdf").read_bytes().startswith(b"%PDF")


def test_the_published_sweep(example, real_data, tmp_path):
    """Their figure has the beam at 60° from the tile's plane."""
    _, printed = example("published_sweep.py", real_data / "openris-bistatic", tmp_path)
    assert float(re.search(r"leaves at (.*)°", printed)[1]) == pytest.approx(60 - 90, abs=3)
    assert (tmp_path / "pattern.pdf").exists()


def test_the_design_and_its_diagnosis(example, tmp_path):
    names, printed = example("design_to_diagnosis.py", tmp_path)
    diagnosis = names["diagnosis"]
    etch = diagnosis.to_frame().set_index("cause").loc["etch_um"]
    assert etch.low < 15 < etch.high < etch.low + 15
    assert f"Diagnosis: {diagnosis.verdict}" in printed
    assert "<table>" in diagnosis._repr_html_()
    assert len(diagnosis.to_frame("strips")) == 16
    assert labmts.load_design(tmp_path / "next_board.toml").fabrication.compensation_um == pytest.approx(
        etch.value, abs=0.1
    )
    assert names["layout"].plot().axes
