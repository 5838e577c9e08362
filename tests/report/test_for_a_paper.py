"""The paragraph of method, the LaTeX tables, the corrected sweep and the headline's intervals."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest
import skrf

import labmts
from labmts.formats.run.schema import EMULATED_WARNING
from labmts.model.errors import InputError
from labmts.model.result import Budget
from labmts.report.latex import escaped
from labmts.report.method import method_paragraph
from labmts.report.tables import headline_table, key_phrases
from tests.analysis.closed_forms import GAIN_DBI, bench, delayed, reflector

BAND_HZ = np.linspace(9e9, 11e9, 101)
NAME = "R&D_1 100% #2 {$x^2$} ~ \\input{secret} [é] <λ> 板"


@pytest.fixture(scope="module")
def clean():
    return reflector(frequency_hz=BAND_HZ, angle_deg=np.arange(-90.0, 91, 5))


@pytest.fixture(scope="module")
def corrected(clean):
    leakage = 3e-3 * np.broadcast_to(delayed(11.0, BAND_HZ)[:, None], clean.s21.shape)
    echo = 0.3 * clean.s21 * delayed(20.0, BAND_HZ)[:, None]
    sweep, empty = (replace(clean, s21=s21) for s21 in (clean.s21 + echo + leakage, leakage))
    return labmts.analyze(sweep, setup=bench(), gain=GAIN_DBI, background=empty, gate=(5, 20))


def test_the_corrected_sweep_is_the_clean_one_and_says_that_it_is_not_raw(clean, corrected, tmp_path):
    labmts.export(tmp_path, result=corrected, formats=["corrected"])
    assert "CORRECTED" in skrf.Network(tmp_path / "corrected" / "angle_-30deg.s2p").comments
    again = labmts.read_sweep(tmp_path)
    assert np.abs(again.s21 - clean.s21)[10:-10].max() < 0.01 * np.abs(clean.s21).max()
    assert any("not a raw sweep" in text and "5.00 to 20.00 ns" in text for text in again.warnings)
    twice = labmts.analyze(tmp_path, setup=bench(), gain=GAIN_DBI, uncertainty=False)
    np.testing.assert_allclose(twice.power_efficiency, corrected.power_efficiency, rtol=1e-9)


def test_a_sweep_that_nothing_corrected_is_not_passed_off(clean, analysis, tmp_path):
    with pytest.raises(InputError, match="no gate or background"):
        labmts.export(tmp_path, result=labmts.analyze(replace(clean, diagonal=None)), formats=["corrected"])
    with pytest.raises(InputError, match="needs a measurement with phase"):
        labmts.export(tmp_path, result=analysis.predicted, formats=["corrected"])


def test_the_method_names_what_was_done_and_nothing_else(corrected):
    text = method_paragraph(corrected)
    for words in (
        "180 × 120 mm",
        "101 frequencies",
        "[name the instrument]",
        "stood 1.4 m",
        "3.9 m and 4.9 m",
    ):
        assert words in text
    for words in ("empty chamber", "5.0 to 20.0 ns", "No correction was made for the finite range", "20 dBi"):
        assert words in text
    for words in ("drift seen", "line sources", "lean of", "emulated", "prediction", "plate"):
        assert words not in text


def test_the_method_claims_no_more_than_a_bare_or_emulated_run_holds(clean):
    facts = {"VNA": "Maker,Model 1,serial,1.0", "VNA settings": "S21, 3 points, IF bandwidth 100 Hz, 0 dBm"}
    run = labmts.Run(replace(clean, diagonal=None, warnings=(EMULATED_WARNING,)), provenance=facts)
    text = method_paragraph(labmts.analyze(run))
    assert text.startswith("These data come from emulated instruments")
    for words in (
        "Maker Model 1 (IF bandwidth 100 Hz, 0 dBm)",
        "give the ranges]",
        "No correction was applied",
    ):
        assert words in text
    for words in ("RCS", "efficiency", "95%", "horn"):
        assert words not in text


def test_the_method_of_a_turning_set(clean):
    geometry = {"motion": "sample", "separation_deg": 10, "diagonal": None}
    cases = [replace(clean, diagonal=None, conditions={"state": state}) for state in "12"]
    text = method_paragraph(labmts.analyze_set(cases, setup=bench(geometry=geometry), uncertainty=False))
    for words in ("turned through 37 angles", "10° apart", "2 cases, which differ in state"):
        assert words in text


def test_a_correction_of_the_users_own_is_in_the_method(corrected):
    assert "Cable: 1 dB is restored." in method_paragraph(
        replace(corrected, corrections=("Cable: 1 dB is restored.",))
    )


def test_headline_numbers_carry_their_intervals(analysis):
    total = analysis.total_efficiency
    lopsided = replace(analysis, uncertainty={"total_efficiency": Budget(total - 0.02, total + 0.05, {})})
    assert headline_table(lopsided).rows[1][1:] == ("0.680", "0.660 to 0.730", "0.640", "0.620 to 0.690")
    assert key_phrases(lopsided)[:2] == [
        "Illumination 0.850 (min 0.800)",
        "Total 0.680 (95%: 0.660 to 0.730; min 0.640)",
    ]


def test_text_cannot_become_a_latex_command():
    assert (
        escaped("a_b & 5% \\x{y} -3° 2-D é") == r"a\_b \& 5\% \textbackslash{}x\{y\} $-$3$^\circ$ 2-D \'{e}"
    )


def test_the_latex_tables_hold_the_summary_and_compile(analysis, tmp_path):
    labmts.export(tmp_path / "summary.tex", result=replace(analysis, name=NAME, warnings=("Two\n\\lines",)))
    text = (tmp_path / "summary.tex").read_text(encoding="utf-8")
    assert "% Warning: Two \\lines\n" in text
    assert "Total efficiency & 0.680 & 0.670 to 0.690 & 0.640 & 0.630 to 0.650 \\\\" in text
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    paper = r"\documentclass[twocolumn]{article}\begin{document}Text.\input{summary}\end{document}"
    (tmp_path / "paper.tex").write_text(paper, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120, check=False)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout
