"""The last descent on the finite board, and the loading of its strips' ends."""

from threading import Event

import numpy as np
import pytest

from labmts import mom
from labmts.design import finite_descent
from labmts.design.finite_descent import FiniteModel
from labmts.design.tolerance import NARROW_WARNING, NO_GEOMETRY_WARNING
from labmts.formats.config import load_design, save_design
from labmts.model.errors import InputError
from labmts.workflows.boards.designing import SearchOptions, design_board, estimate_yield
from tests.mom.boards import small_board
from tests.support.chambers import stacked, with_width

BOARD = small_board(board={"width_mm": 70}, goal={"band_ghz": (9.8, 10.2)})


def designed(stop=None, **options):
    return design_board(
        BOARD,
        options=SearchOptions(**{"evaluations": 400, "workers": 1, "scatter_percent": 0} | options),
        stop=stop,
    )


@pytest.fixture(scope="module")
def plain():
    return designed()


@pytest.mark.parametrize("efficiency", ["illumination", "total"])
@pytest.mark.parametrize("strips", [{}, {"end_factor": 0.4, "end_length_mm": 5}], ids=["plain", "loaded"])
def test_the_gradient_against_finite_differences(efficiency, strips):
    design, frequency_hz = small_board(goal={"tx_deg": 10}, strips=strips), np.array([9.8e9, 10.2e9])
    model, step_ohm = FiniteModel(design, frequency_hz), np.random.default_rng(0).normal(0, 0.02, 14)
    logarithm, gradient = model.at(design, efficiency)
    full = mom.predict(design, frequency_hz, width="finite")
    assert np.exp(logarithm) == pytest.approx(getattr(full, f"{efficiency}_efficiency"), rel=1e-3)
    up, down = (
        model.at(design.with_reactances(design.reactance_ohm + s), efficiency)[0]
        for s in (step_ohm, -step_ohm)
    )
    assert gradient @ step_ohm == pytest.approx((up - down) / 2, rel=0.02)


def test_the_width_chooses_the_figures_and_not_the_search(plain):
    flat = designed(width="infinite")
    assert flat.design == plain.design
    assert flat.prediction.width_effects is None
    np.testing.assert_allclose(stacked(flat.prediction), stacked(plain.prediction.width_effects.infinite))


def test_the_descent_raises_the_finite_boards_worst_efficiency(plain):
    descended = designed(width="finite")
    before, after = (one.prediction.illumination_efficiency.min() for one in (plain, descended))
    assert after > before + 0.005
    assert descended.design.strips.end_factor == 1


def test_loaded_ends_win_back_total_efficiency(cli, plain, tmp_path):
    save_design(BOARD, tmp_path / "goal.toml")
    command = ("design", tmp_path / "goal.toml", "--evaluations", 400, "--workers", 1, "--scatter", 0)
    assert "--load-ends wins back" in " ".join(cli(*command, "-o", tmp_path / "plain.toml").out.split())
    document = cli(*command, "-o", tmp_path / "board.toml", "--load-ends", "--json").json()
    board = load_design(tmp_path / "board.toml")
    assert board.strips.end_factor == document["end_factor"] < 1
    assert min(document["total_efficiency"]) > plain.prediction.total_efficiency.min() + 0.03
    assert cli("predict", tmp_path / "board.toml", "--freq", 9.8, "--json").json()[
        "total_efficiency"
    ] == pytest.approx(document["total_efficiency"][:1], abs=1e-3)


def test_a_stop_during_the_descent_keeps_the_board(plain, monkeypatch):
    stop, at = Event(), FiniteModel.at
    monkeypatch.setattr(finite_descent.FiniteModel, "at", lambda *given: stop.set() or at(*given))
    found = designed(stop, width="finite")
    assert (found.stopped, found.design) == (True, plain.design)


def test_a_design_for_scatter_gains_from_knowing_the_ends():
    finite, endless = (designed(width=width, scatter_percent=2) for width in ("finite", "infinite"))
    unaware = estimate_yield(endless.design, trials=100, at_least=None)
    assert finite.tolerance.illumination.median > unaware.illumination.median


def test_the_yield_is_that_of_finite_boards_or_says_that_it_is_rough(plain):
    assert NARROW_WARNING in estimate_yield(plain.design, trials=1, at_least=None).warnings
    design, frequency_hz = with_width(plain.design, 350), plain.prediction.frequency_hz[::2]
    report = estimate_yield(design, 2, trials=3, seed=7, at_least=None)
    factors = 1 + 0.02 * np.vstack([np.zeros(14), np.random.default_rng(7).standard_normal((3, 14))])
    boards = (design.with_reactances(design.reactance_ohm * each) for each in factors)
    solved = [mom.predict(board, frequency_hz, [0.0], width="finite") for board in boards]
    for spread, name in (
        (report.total, "total_efficiency"),
        (report.illumination, "illumination_efficiency"),
    ):
        worst = [getattr(result, name).min() for result in solved]
        assert spread.nominal == pytest.approx(worst[0], abs=1e-3)
        assert spread.trials == pytest.approx(worst[1:], abs=0.015)
    assert report.warnings == (NO_GEOMETRY_WARNING,)


@pytest.mark.parametrize("options", [{"width": "wide"}, {"width": "infinite", "load_ends": True}])
def test_options_that_make_no_sense(options):
    with pytest.raises(InputError, match="width"):
        SearchOptions(**options)
