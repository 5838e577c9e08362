from dataclasses import replace

import pytest

from labmts.design import finite_descent
from labmts.formats.config import load_design
from labmts.gui.pages import design as design_page
from labmts.workflows.boards.designing import design_board, estimate_yield


def test_from_a_goal_to_the_measure_page(user, monkeypatch):
    def in_process(design, output, options, **others):
        return design_board(design, output, replace(options, workers=1), **others)

    monkeypatch.setattr(design_page, "design_board", in_process)
    page = user.window.design
    page.open_design(user.folder / "board.toml")
    user.wait(lambda: page.path)
    user.turn_to("Design")
    user.wait(lambda: page.plots.spectrum.curves)
    before = page.plots.prediction

    user.type(page.form.field("goal.target_deg"), 40)
    assert not page.send.isEnabled()
    user.type(page.seconds, 3600)
    user.click(page.start)
    user.wait(lambda: page.plots.convergence.curves and page.plots.pattern.curves)
    assert page.searching
    user.click(page.finish)
    user.wait(lambda: not page.searching)
    found = page.plots.prediction
    assert (before.target_deg, found.target_deg) == (-30, 40)
    assert found.illumination_efficiency.min() == pytest.approx(page.plots.efficiency.curves[0].y.min())

    user.window.close()
    user.answer("Cancel")
    user.click(page.send)
    user.give_file(user.folder / "forty")
    saved, setup = user.folder / "forty.toml", user.session.form.valid()
    assert load_design(saved) == page.board
    assert user.window.measure.isVisible()
    assert (setup.sample.target_deg, setup.emulator.design, user.window.measure.design.path) == (
        40,
        saved,
        saved,
    )


def test_a_board_with_loaded_ends_still_answers_the_form(user, monkeypatch):
    def briefly(design, output, options, **others):
        return design_board(
            design, output, replace(options, workers=1, seconds=None, evaluations=50), **others
        )

    monkeypatch.setattr(design_page, "design_board", briefly)
    monkeypatch.setattr(finite_descent, "EVALUATIONS", 2)
    page = user.window.design
    page.open_design(user.folder / "board.toml")
    user.wait(lambda: page.path)
    user.turn_to("Design")
    user.pick(page.ends, "Load them too")
    user.click(page.start)
    user.wait(lambda: not page.searching)
    assert page.board.strips.end_factor == page.form.last_valid.strips.end_factor < 1
    assert page.send.isEnabled()


def test_the_yield_is_that_of_the_board_shown(user):
    page = user.window.design
    assert (page.board.cell.model, page.scatter.value()) == ("printed", 1)
    page.open_design(user.folder / "board.toml")
    user.wait(lambda: page.path)
    user.turn_to("Design")
    assert page.scatter.value() == 2
    user.click(page.yield_button)
    user.wait(lambda: "scatter" in page.tolerance.text())
    assert f"{estimate_yield(page.board, at_least=None).illumination.median:.3f}" in page.tolerance.text()
    assert "no geometry" in page.tolerance.text()
    user.type(page.form.field("fabrication.etch_tolerance_um"), 20)
    assert not page.yield_button.isEnabled()
