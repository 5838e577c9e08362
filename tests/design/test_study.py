import csv
import json
import multiprocessing
import shutil
import socket
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from threading import Event

import numpy as np
import pytest

from labmts import mom
from labmts.design import study as runner
from labmts.formats.config import load_design, save_design
from labmts.model.board.design import Design
from labmts.model.errors import InputError, LabmtsError, Stopped
from labmts.workflows.boards.designing import SearchOptions
from labmts.workflows.boards.study import run_study
from tests.mom.boards import small_board

BOARD = small_board(board={"length_mm": 40}, mesh={"cells_along": 48}, strips={"count": 8})
GRID = {"targets_deg": [-20, -45], "bandwidths_percent": [1, 3]}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
}


def study(folder, workers=1, **arguments):
    return run_study(BOARD, folder, SearchOptions(evaluations=60, workers=workers), **GRID | arguments)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("study")
    return folder, study(folder)


def test_figures_are_those_of_the_saved_designs(finished):
    folder, cases = finished
    design = load_design(folder / "target-45_band3.toml")
    assert (design.goal.target_deg, design.goal.band_ghz) == (-45, (9.85, 10.15))
    result = mom.predict(design, np.linspace(9.85e9, 10.15e9, 25), width="finite")
    with (folder / "map.csv").open(encoding="utf-8") as file:
        row = {key: float(value) for key, value in list(csv.DictReader(file))[-1].items()}
    assert row["worst_illumination_efficiency"] == pytest.approx(result.illumination_efficiency.min())
    assert row["mean_total_efficiency"] == pytest.approx(result.total_efficiency.mean())
    assert row["beam_wander_deg"] == np.ptp(result.beam_deg)
    squint_deg = np.degrees(np.arcsin(np.sqrt(0.5) / np.array([1.015, 0.985])))
    assert cases[-1].periodic_wander_deg == pytest.approx(np.ptp(squint_deg))
    assert (folder / "map.png").read_bytes().startswith(b"\x89PNG")


def test_periodic_surface_that_loses_its_beam(tmp_path):
    assert study(tmp_path, targets_deg=[-85], bandwidths_percent=[1])[0].periodic_wander_deg is None


def test_resumes_after_a_stop(finished, tmp_path):
    stop, counts = Event(), []
    with pytest.raises(Stopped, match="same command"):
        study(tmp_path, stop=stop, on_progress=lambda done, *_: done == 2 and stop.set())
    assert study(tmp_path, on_progress=lambda done, *_: counts.append(done)) == finished[1]
    assert counts == [2, 3, 4]


def test_a_study_begun_before_the_fabrication_table_goes_on_without_tolerances(tmp_path):
    printed, one = dict(BOARD) | {"cell": {"model": "printed"}}, {name: GRID[name][:1] for name in GRID}
    exact = Design(**printed | {"fabrication": {"etch_tolerance_um": 0, "permittivity_tolerance": 0}})
    options = SearchOptions(evaluations=20, workers=1, width="infinite")
    begun = run_study(exact, tmp_path, replace(options, scatter_percent=0), **one)
    index = json.loads((tmp_path / "study.json").read_text(encoding="utf-8"))
    older = {key: value for key, value in index.items() if not key.startswith("fabrication")}
    assert older != index
    (tmp_path / "study.json").write_text(json.dumps(older), encoding="utf-8")
    assert run_study(Design(**printed), tmp_path, options, **one) == begun
    with pytest.raises(InputError, match=r"fabrication\.etch_tolerance_um"):
        run_study(Design(**printed | {"fabrication": {"etch_tolerance_um": 5}}), tmp_path, options, **one)


def test_local_processes_survive_losing_one(finished, tmp_path):
    def kill_a_worker(done, *_):
        if done == 1:
            (set(multiprocessing.active_children()) - others).pop().kill()

    others = set(multiprocessing.active_children())
    assert study(tmp_path, workers=2, on_progress=kill_a_worker) == finished[1]


@pytest.mark.slow
def test_cluster_that_loses_a_worker(finished, tmp_path):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster,
        ThreadPoolExecutor(1) as background,
    ):
        running = background.submit(study, tmp_path, scheduler=cluster.scheduler_address)
        deadline = time.monotonic() + 120
        while not (busy := [w for w in list(cluster.scheduler.workers.values()) if w.processing]):
            assert time.monotonic() < deadline
            time.sleep(0.005)
        nanny = next(each for each in cluster.workers.values() if each.worker_address == busy[0].address)
        next(child for child in multiprocessing.active_children() if child.pid == nanny.pid).kill()
        assert running.result(timeout=180) == finished[1]
        assert busy[0].address not in cluster.scheduler.workers


def test_cluster_without_workers_or_scheduler(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(runner, "NO_WORKERS_TIMEOUT_S", 0.3)
    with (
        distributed.LocalCluster(n_workers=0, **LOOPBACK) as cluster,
        pytest.raises(LabmtsError, match="no worker"),
    ):
        study(tmp_path, scheduler=cluster.scheduler_address)
    monkeypatch.setattr(runner, "CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        with pytest.raises(InputError, match="No Dask scheduler"):
            study(tmp_path, scheduler=f"tcp://127.0.0.1:{unanswered.getsockname()[1]}")


def test_refuses_a_folder_that_is_not_this_study(finished, tmp_path):
    with pytest.raises(InputError, match=r"search\.seed = 0, and this one has 1"):
        run_study(BOARD, finished[0], SearchOptions(evaluations=60, seed=1), **GRID)
    (tmp_path / "thesis.tex").touch()
    with pytest.raises(InputError, match="not a study"):
        study(tmp_path)


def test_damaged_record_is_named(finished, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    (folder / "target-20_band1.json").write_text("{", encoding="utf-8")
    with pytest.raises(InputError, match=r"target-20_band1\.json is damaged"):
        study(folder)


def test_version_1_study_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "samples" / "study-v1", tmp_path / "old")
    counts = []
    study(folder, targets_deg=[-20], bandwidths_percent=[1], on_progress=lambda done, *_: counts.append(done))
    assert counts == [1]


def test_a_version_1_study_goes_on_in_two_dimensions(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "samples" / "study-v1", tmp_path / "old")
    (case,) = study(folder, targets_deg=[-45], bandwidths_percent=[3])
    flat = mom.predict(load_design(folder / "target-45_band3.toml"), np.linspace(9.85e9, 10.15e9, 25))
    assert case.mean_total_efficiency == pytest.approx(flat.total_efficiency.mean())
    with pytest.raises(InputError, match=r"search\.width = infinite"):
        run_study(BOARD, folder, SearchOptions(evaluations=60, width="finite"), **GRID)


def test_version_2_study_resumes(tmp_path):
    folder = shutil.copytree(Path(__file__).parents[1] / "samples" / "study-v2", tmp_path / "old")
    counts = []
    study(folder, targets_deg=[-20], bandwidths_percent=[1], on_progress=lambda done, *_: counts.append(done))
    assert counts == [1]


def test_study_command(cli, finished, tmp_path):
    save_design(BOARD, tmp_path / "d.toml")
    command = ("study", tmp_path / "d.toml", "-o", finished[0], "--evaluations", 60, "--bandwidths", "1,3")
    cases = cli(*command, "--targets", "-20,-45", "--json").json()["cases"]
    assert [case["beam_wander_deg"] for case in cases] == [case.beam_wander_deg for case in finished[1]]
    for targets in ("-20;-45", "95", ""):
        assert cli(*command, "--targets", targets).code == 2
