"""Design and yield for the errors that are common to a board's strips."""

from dataclasses import astuple
from functools import partial

import numpy as np
import pytest

from labmts import mom
from labmts.design.layout import draw_board
from labmts.design.making.boards import Tolerances
from labmts.design.strip_model import search_grid_hz
from labmts.formats.config import save_design
from labmts.model.board.design import Design
from labmts.workflows.boards.designing import SearchOptions, design_board, estimate_yield
from tests.mom.boards import small_board

GOAL = small_board(cell={"model": "printed"}, goal={"band_ghz": (9.85, 10.15)})


def with_tolerances(design, etch_um, permittivity):
    fabrication = {"etch_tolerance_um": etch_um, "permittivity_tolerance": permittivity}
    return Design(**dict(design) | {"fabrication": fabrication})


def solved(design, etch_um=0.0, permittivity=0.0, width="finite"):
    """The worst e_il and e_tot by the full model."""
    board = design.as_made(etch_um=etch_um, permittivity=3 + permittivity)
    result = mom.predict(board, search_grid_hz(design), [0.0], width=width)
    return result.illumination_efficiency.min(), result.total_efficiency.min()


@pytest.fixture(scope="module")
def default():
    return design_board(GOAL, options=SearchOptions(evaluations=400, workers=1))


@pytest.fixture(scope="module")
def exact():
    """Designed for no error at all, and then given the usual tolerances."""
    options = SearchOptions(evaluations=400, workers=1, scatter_percent=0, width="infinite")
    return GOAL.with_reactances(
        design_board(with_tolerances(GOAL, 0, 0), options=options).design.reactance_ohm
    )


def test_the_default_scatter_suits_the_cell():
    assert SearchOptions().settled(GOAL).scatter_percent == 1
    assert SearchOptions().settled(small_board()).scatter_percent == 2
    assert SearchOptions(scatter_percent=0).settled(GOAL).scatter_percent == 0
    assert SearchOptions(method="paper").settled(GOAL).scatter_percent == 0


def test_the_default_design_survives_the_etch_and_is_no_lossier(default, exact):
    ours, other = (
        np.min(
            [solved(draw_board(design).as_built, etch, width="infinite") for etch in (12.5, -12.5)], axis=0
        )
        for design in (default.design, exact)
    )
    assert ours[0] > other[0] + 0.05
    assert ours[1] > other[1]


def test_the_layout_need_not_round_the_default_design(default):
    assert draw_board(default.design).as_built.reactance_ohm == pytest.approx(default.design.reactance_ohm)


def test_the_corners_are_those_of_the_finite_board(default):
    corners = {(one.etch_um, one.permittivity): one for one in default.tolerance.corners}
    assert len(corners) == 7
    for error in ((12.5, -0.04), (-12.5, 0.04)):
        found = corners[error].illumination, corners[error].total
        assert found == pytest.approx(solved(default.design, *error), abs=0.01)


def test_drawn_boards_fill_the_etch_tolerance(exact):
    report = estimate_yield(with_tolerances(exact, 12.5, 0), 0, trials=200, width="infinite", at_least=None)
    ends = [solved(exact, etch_um, width="infinite")[0] for etch_um in (12.5, -12.5)]
    assert report.illumination.trials.min() == pytest.approx(min(ends), abs=1e-3)
    assert report.illumination.trials.max() >= report.illumination.nominal > min(ends) + 0.05


@pytest.mark.parametrize(
    ("dearest", "errors"),
    [("etch", (12.5, 0, 0.1)), ("permittivity", (0, 0.15, 0.1)), ("scatter", (0, 0.005, 4))],
)
def test_the_dearest_tolerance_is_ranked_first_and_tightened(exact, dearest, errors):
    design = with_tolerances(exact, *errors[:2])
    estimate = partial(estimate_yield, trials=100, width="infinite")
    at_least = estimate(design, errors[2], at_least=None).illumination.percentile(25)
    advice = estimate(design, errors[2], at_least=at_least).advice
    request = astuple(advice.request)
    assert advice.costs[0].cause == dearest
    assert list(np.less(request, errors)) == [name == dearest for name in ("etch", "permittivity", "scatter")]
    after = estimate(with_tolerances(exact, *request[:2]), request[2], seed=1, at_least=None)
    assert after.illumination.share_reaching(at_least) > 0.85


def test_the_tolerance_command_says_what_to_ask_for(cli, default, tmp_path):
    save_design(default.design, tmp_path / "d.toml")
    outcome = cli("tolerance", tmp_path / "d.toml", "--trials", 20, "--width", "infinite", "--at-least", 0.8)
    printed = " ".join(outcome.out.split())
    assert "12.5 µm under" in printed
    assert "will do. Ask for every edge within ±12.5 µm (±25 µm on a track or a gap)" in printed


def test_no_tolerance_is_asked_for_when_the_exact_board_falls_short():
    advice = estimate_yield(small_board(), trials=1, width="infinite", at_least=1.9).advice
    assert advice.request is None
    assert "no factory can give 1.9" in advice.sentences[0]


def test_a_tolerance_too_deep_for_the_cell_is_cut_with_a_warning():
    tolerances = Tolerances.of(with_tolerances(GOAL, 500, 0))
    assert tolerances.etch_um == pytest.approx(GOAL.cell.deepest_etch_um)
    assert "too much for a cell" in tolerances.warnings[0]
    assert not Tolerances.of(small_board())
