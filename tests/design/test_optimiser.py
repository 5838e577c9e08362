import multiprocessing
import signal
import subprocess
import sys
from dataclasses import replace
from threading import Event

import numpy as np
import pytest
from scipy.optimize import differential_evolution

from labmts import mom
from labmts.design import paper_recipe
from labmts.design.objective import Objective
from labmts.design.strip_model import search_grid_hz, strip_model
from labmts.design.workers import LOST_WORKER_WARNING
from labmts.formats.config import load_design, save_design
from labmts.model.errors import InputError, Stopped
from labmts.workflows.boards.designing import SearchOptions, design_board, estimate_yield
from tests.mom.boards import small_board


@pytest.fixture(scope="module")
def model():
    return strip_model(small_board(goal={"tx_deg": 10}), np.linspace(9.5e9, 10.5e9, 5))


@pytest.fixture(scope="module")
def plain():
    return designed()


def designed(design=None, *, on_progress=None, stop=None, **options):
    options = SearchOptions(**{"evaluations": 800, "workers": 1, "scatter_percent": 0} | options)
    return design_board(design or small_board(), options=options, on_progress=on_progress, stop=stop)


def worst(optimised, name="illumination_efficiency"):
    return getattr(optimised.prediction, name).min()


def test_quick_model_follows_the_full_one(model):
    design = small_board(goal={"tx_deg": 10})
    full = mom.predict(design, model.frequency_hz)
    for quick, limit in (
        (model, 1e-3),
        (strip_model(design, model.frequency_hz, design.reactance_ohm), 5e-5),
    ):
        objective = Objective.of(quick)
        point = objective.at(objective.tuning.position(design.reactance_ohm))
        assert point.illumination == pytest.approx(full.illumination_efficiency, abs=limit)
        assert point.total == pytest.approx(full.total_efficiency, abs=limit)


@pytest.mark.parametrize("efficiency", ["illumination", "total"])
@pytest.mark.parametrize(("copies", "power_weight"), [(0, 0.0), (4, 0.3)])
def test_derivatives_against_finite_differences(model, efficiency, copies, power_weight):
    rng = np.random.default_rng(0)
    blunt = 0.5  # so that no case weighs little enough to be left out of the derivatives
    objective = replace(
        Objective.of(model), efficiency=efficiency, sharpness=blunt, power_weight=power_weight
    )
    objective = objective.with_scatter_by_case(0.02, copies, rng) if copies else objective
    position, steps = rng.uniform(-0.5, 0.5, 14), 1e-6 * np.eye(14)
    pairs = [(objective.at(position + step), objective.at(position - step)) for step in steps]
    slopes = np.array([up.value - down.value for up, down in pairs])
    bends = np.array([up.derivatives()[0] - down.derivatives()[0] for up, down in pairs])
    gradient, hessian = objective.at(position).derivatives()
    assert gradient == pytest.approx(slopes / 2e-6, rel=1e-4, abs=1e-6)
    assert hessian == pytest.approx(bends / 2e-6, rel=1e-4, abs=1e-5)
    moved_ohm = objective.tuning.reactance_ohm(position + 1e-6) - objective.tuning.reactance_ohm(
        position - 1e-6
    )
    assert objective.at(position).gradient() == pytest.approx(slopes / moved_ohm, rel=1e-4, abs=1e-7)


def test_holding_strips_changes_no_value(model):
    objective, rng = Objective.of(model), np.random.default_rng(0)
    position = rng.uniform(-0.5, 0.5, 14)
    window = objective.holding(np.r_[0:3, 9:14], position)
    position[3:9] += 0.2
    assert window.at(position[3:9]).value == pytest.approx(objective.at(position).value, abs=1e-10)


def test_search_finds_what_an_independent_global_method_finds():
    design = small_board(board={"length_mm": 25}, mesh={"cells_along": 30}, strips={"count": 4})
    objective = Objective.of(strip_model(design, search_grid_hz(design)[::6]))
    rival = differential_evolution(
        lambda u: -objective.at(u).efficiency.min(),
        [objective.tuning.bounds] * 4,
        seed=0,
        tol=1e-3,
        maxiter=80,
    )
    assert worst(designed(design, width="infinite")) > -rival.fun - 0.005


def test_figures_are_the_full_models_on_a_finer_grid(plain):
    frequency_hz = plain.prediction.frequency_hz
    assert len(frequency_hz) > len(search_grid_hz(plain.design))
    again = mom.predict(plain.design, frequency_hz, width="finite")
    assert again.illumination_efficiency == pytest.approx(plain.prediction.illumination_efficiency)
    assert plain.prediction.width_effects.infinite.illumination_efficiency.min() > 0.9
    assert np.all((plain.design.reactance_ohm >= -200) & (plain.design.reactance_ohm <= -10))
    assert plain.prediction.warnings == ()


def test_repeats_exactly_on_any_number_of_workers(plain):
    assert designed(workers=2).design == plain.design


def test_a_lost_worker_loses_nothing(plain):
    def kill_a_worker(_):
        for child in set(multiprocessing.active_children()) - others:
            child.kill()
            return

    others = set(multiprocessing.active_children())
    survived = designed(workers=2, on_progress=kill_a_worker)
    assert survived.design == plain.design
    assert survived.prediction.warnings == (LOST_WORKER_WARNING,)


def test_total_objective_counts_loss(plain):
    assert worst(designed(objective="total"), "total_efficiency") > worst(plain, "total_efficiency") + 0.01


def test_design_for_tolerance(plain):
    tolerant = designed(scatter_percent=5)
    assert tolerant.tolerance.illumination.median > estimate_yield(plain.design, 5).illumination.median + 0.01


def test_refining_keeps_a_good_start(plain):
    assert worst(designed(plain.design, refine=True, evaluations=1, seed=5)) > worst(plain) - 1e-3


def test_papers_recipe(monkeypatch):
    monkeypatch.setattr(paper_recipe, "GENERATIONS", 2)
    assert worst(designed(method="paper", evaluations=2500)) > 0.6


@pytest.mark.parametrize(
    "tables",
    [
        {"cell": {"model": "printed"}},
        {"cell": {"reactance_range_ohm": (-40, -35)}},
        {"cell": {"reactance_range_ohm": (-30, -30)}},
        {"goal": {"band_ghz": (10, 10)}},
        {"strips": {"count": 1}},
    ],
    ids=["printed", "narrow", "fixed", "one-frequency", "one-strip"],
)
def test_unusual_goals_stay_within_the_cell(tables):
    design = small_board(**{"strips": {"count": 6}, "goal": {"band_ghz": (9.95, 10.05)}} | tables)
    found = designed(design, evaluations=100, scatter_percent=0 if "cell" in tables else 2)
    low, high = design.cell.reactance_range_ohm
    assert np.all((low <= found.design.reactance_ohm) & (found.design.reactance_ohm <= high))
    uniform = mom.predict(design.with_reactances([low] * design.strips.count), found.prediction.frequency_hz)
    assert worst(found) >= uniform.illumination_efficiency.min() - 1e-3


def test_the_shortest_search_gives_an_optimum_and_a_warning():
    found = designed(evaluations=None, seconds=1e-6)
    assert worst(found) > 0.3
    assert "a longer one" in found.prediction.warnings[0]


def test_stop_keeps_the_best():
    stop, seen = Event(), []

    def on_progress(progress):
        seen.append(progress)
        stop.set()

    found = designed(evaluations=10**9, on_progress=on_progress, stop=stop, width="infinite")
    assert found.stopped
    assert worst(found) > seen[0].worst - 2e-3
    with pytest.raises(Stopped):
        designed(stop=stop)


def test_keyboard_interrupt_keeps_the_best():
    def interrupt(progress):
        raise KeyboardInterrupt

    found = designed(evaluations=10**9, on_progress=interrupt)
    assert found.stopped
    assert worst(found) > 0.3


@pytest.fixture
def goal(tmp_path):
    path = tmp_path / "goal.toml"
    save_design(small_board(strips={"reactance_ohm": None}), path)
    path.write_text("# my note\n" + path.read_text(encoding="utf-8"), encoding="utf-8")
    return path


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_at_the_terminal_writes_the_design(goal):
    output = goal.with_name("out.toml")
    command = [sys.executable, "-m", "labmts", "design", goal, "-o", output, "--seconds=900", "--workers=2"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            assert "evaluations" in process.stderr.readline()
            process.send_signal(signal.SIGINT)
            _, messages = process.communicate(timeout=120)
        finally:
            process.kill()
    assert process.returncode == 0
    assert "Stopped early" in messages
    assert "Traceback" not in messages
    assert len(load_design(output).reactance_ohm) == 14


def test_design_command(cli, goal, plain):
    output = goal.with_name("out.toml")
    document = cli(
        "design", goal, "-o", output, "--evaluations", 800, "--workers", 1, "--scatter", 0, "--json"
    ).json()
    assert load_design(output).strips == plain.design.strips
    assert document["reactance_ohm"] == list(plain.design.reactance_ohm)
    assert "# my note" in output.read_text(encoding="utf-8")
    again = cli("design", goal, "-o", output)
    assert again.code == 2
    assert "already exists" in again.err


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--seconds", "0"], "above 0"),
        (["--seconds", "nan"], "above 0"),
        (["--seconds", "5", "--evaluations", "5"], "not both"),
        (["--seed", "-1"], "0 or more"),
        (["--scatter", "80"], "0 to 25"),
        (["--refine"], "to refine"),
        (["--method", "paper", "--scatter", "2"], "no scatter"),
    ],
)
def test_bad_options(cli, goal, options, words):
    outcome = cli("design", goal, "-o", goal.with_name("out.toml"), *options)
    assert outcome.code == 2
    assert words in outcome.err


def test_boards_that_cannot_be_designed():
    with pytest.raises(InputError, match="nothing to design"):
        designed(small_board(strips={"count": 0}))
    with pytest.raises(InputError, match="too large to optimise"):
        designed(small_board(board={"length_mm": 2400}, strips={"count": 560}))


def test_yield_matches_boards_solved_in_full(plain):
    report = estimate_yield(plain.design, 3, trials=4, seed=7, width="infinite")
    factors = 1 + 0.03 * np.random.default_rng(7).standard_normal((4, 14))
    frequency_hz = search_grid_hz(plain.design)
    full = [
        mom.predict(plain.design.with_reactances(plain.design.reactance_ohm * f), frequency_hz)
        for f in factors
    ]
    assert report.illumination.trials == pytest.approx(
        [r.illumination_efficiency.min() for r in full], abs=1e-3
    )
    assert report.total.trials == pytest.approx([r.total_efficiency.min() for r in full], abs=1e-3)
    assert report.illumination.share_reaching(report.illumination.median) == 0.5


def test_tolerance_command(cli, plain, tmp_path):
    save_design(plain.design, tmp_path / "d.toml")
    figures = cli("tolerance", tmp_path / "d.toml", "--scatter", 0, "--trials", 3, "--json").json()
    assert figures["illumination_efficiency"]["median"] == pytest.approx(worst(plain), abs=1e-3)
    assert figures["illumination_efficiency"]["yield"] == 1
    assert "Reach 0.8" in cli("tolerance", tmp_path / "d.toml", "--trials", 20).out
    assert cli("tolerance", tmp_path / "d.toml", "--at-least", 80).code == 2
