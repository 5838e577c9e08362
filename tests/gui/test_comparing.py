"""The Compare tab."""

import numpy as np
import pandas as pd
import pytest

import labmts
from labmts.formats.run.file import write_run
from labmts.gui.plots.result_plots import run_stroke
from tests.analysis.closed_forms import GAIN_DBI, bench, reflector
from tests.support.beams import write_beams
from tests.support.outputs import rows

SETUP = bench(analysis={"range_correction": "on"})
SHARES = {"a": 0.64, "b": 0.68, "c": 0.32}


@pytest.fixture
def page(launch, tmp_path):
    """Three boards, whose total efficiencies are their shares of the power."""
    user = launch()
    for name, share in SHARES.items():
        write_run(tmp_path / f"{name}.labmts", labmts.Run(reflector(share=share, near=True), SETUP))
    page = user.window.results
    page.open_paths([tmp_path / f"{name}.labmts" for name in SHARES], gain=GAIN_DBI)
    user.turn_to("Results")
    user.wait_for_results()
    page.tabs.setCurrentWidget(page.compare_view)
    page.user = user
    return page


def total(view, run):
    return view.comparison.difference("total_efficiency", f"{run}.labmts")


def test_the_ticked_runs_are_set_against_the_chosen_one_in_their_own_colours(page):
    view, user = page.compare_view, page.user
    assert (total(view, "b").mean, total(view, "b").exceeds) == (pytest.approx(0.04, abs=0.002), False)
    assert (total(view, "c").mean, total(view, "c").exceeds) == (pytest.approx(-0.32, abs=0.01), True)
    user.click(view.untouched)
    assert total(view, "b").exceeds
    user.click(view.recabled)
    assert not total(view, "b").exceeds

    user.pick(view.reference, "c.labmts")
    assert total(view, "a").mean == pytest.approx(0.32, abs=0.01)
    assert "differences from c.labmts" in view.table.toPlainText()
    colours = {f"{name}.labmts": run_stroke(index).colour for index, name in enumerate(SHARES)}
    assert {curve.name: curve.stroke.colour for curve in view.plots[1].curves} == colours
    [curve], found = [curve for curve in view.plots[1].curves if curve.name == "a.labmts"], total(view, "a")
    drawn = np.array([curve.x, curve.y, *curve.band])
    assert drawn == rows(found.frequency_hz / 1e9, found.values, found.low, found.high)
    assert dict(zip(view.comparison.runs, view.comparison.colours, strict=True)) == colours

    page.runs.remove(*page.runs.entries[1:])
    assert not page.tabs.isTabVisible(page.tabs.indexOf(view))


def test_no_difference_is_shown_while_a_run_is_being_analysed_again(page):
    view, user = page.compare_view, page.user
    page.runs.choose(page.runs.entries[1], gain=GAIN_DBI + 0.5)
    assert view.comparison is None
    assert not view.save.isEnabled()
    assert not view.plots[1].curves
    user.wait_for_results()
    assert total(view, "b").mean == pytest.approx(0.68 / 10**0.1 - 0.64, abs=0.005)
    assert "gain" not in view.comparison.shared["b.labmts"]


def test_the_comparison_is_saved_and_offered_as_a_figure(page, tmp_path):
    view, user = page.compare_view, page.user
    user.pick(view.format, "Table (CSV)")
    user.click(view.save)
    user.give_file(tmp_path / "table.csv")
    user.wait(lambda: user.told)
    table = pd.read_csv(tmp_path / "table.csv").set_index(["run", "quantity"])
    assert table.loc[("c.labmts", "total_efficiency"), "difference"] == pytest.approx(total(view, "c").mean)
    page.tabs.setCurrentWidget(page.figure_view)
    user.pick(page.figure_view.subject, "Comparison")
    user.wait(lambda: page.figure_view.figure.findText("Differences") >= 0)


@pytest.mark.parametrize(
    ("choice", "name", "holds"),
    [("Summary (LaTeX)", "c.tex", r"\begin{tabular}"), ("Touchstone, corrected", "", "CORRECTED")],
)
def test_the_export_offers_what_a_paper_needs(launch, tmp_path, choice, name, holds):
    user = launch()
    page = user.turn_to("Results")
    page.open_paths([write_beams(tmp_path / "c.labmts", -30, echo=0.5)], gate="auto", setup=SETUP)
    user.wait_for_results()
    user.pick(page.format, choice)
    user.click(page.export_button)
    user.give_file(tmp_path / name)
    user.wait(lambda: user.told)
    assert user.told.startswith("Wrote")
    assert holds in (tmp_path / name if name else next(tmp_path.rglob("*.s2p"))).read_text(encoding="utf-8")
