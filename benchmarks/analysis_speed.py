"""The analysis with every correction, beside that of earlier commits, and how it grows with the data.

python -m benchmarks.analysis_speed [COMMIT...]     by default beside c4fbaef, which is release 0.1.0
python -m benchmarks.analysis_speed --growth

Each version analyses the same 96 × 1601 sweep in a process of its own, on one thread, and they take turns.
Times are the least of the rounds, in CPU seconds. The numbers are compared at the earlier version's gate.
"""

import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from labmts.formats.config import load_design
from labmts.workflows.analysis import analyze
from tests.support.chambers import GAIN_DBI, HORN_PATTERN, KNOWN, papers_chamber, record

ROOT, RELEASE, ROUNDS = Path(__file__).parents[1], "c4fbaef", 3
FLAWS = {"leakage_db": -55, "wall_echo_db": -55, "cable_delay_ns": 6, "drift_db": 0.1, "noise_db": -80}
TENFOLD_PLAN = {"coarse_step_deg": 0.23, "fine_step_deg": 0.1}

# Takes plain data and gives plain data, so that every version can run it.
ANALYSE = """
import pickle, sys, time
from labmts import Run, Setup, Sweep, analyze
from labmts.model.sweep import DriftCheck

(setup, scenes), options = pickle.load(sys.stdin.buffer)
run, empty = (
    Run(Sweep(*sweep), Setup.model_validate(setup), scene, drift=(DriftCheck(*check),))
    for scene, sweep, check in scenes
)
start = time.process_time()
result = analyze(run, background=empty, **options)
seconds = time.process_time() - start
assert len(result.corrections) >= 4, result.corrections
numbers = {
    name: {"efficiencies": getattr(result, name), "intervals": [one.low, one.high], **one.contributions}
    for name, one in result.uncertainty.items()
}
pickle.dump((seconds, result.gate_ns, numbers), sys.stdout.buffer)
"""


def flawed_runs(points=1601, plan=None):
    """A sample and its background, from a chamber with leakage, a wall, drift and noise."""
    design = load_design(KNOWN / "design.toml")
    setup = papers_chamber(design, horn=HORN_PATTERN, emulator=FLAWS, plan=plan or {})
    frequency_hz = np.linspace(8e9, 12e9, points)
    return [record(setup, design, frequency_hz, scene) for scene in ("sample", "background")]


def plain(runs):
    setup = runs[0].setup.model_dump(include={"sample", "geometry", "horn"}, exclude_defaults=True)
    return setup, [
        (
            run.scene,
            (run.sweep.frequency_hz, run.sweep.angle_deg, run.sweep.s21, run.sweep.diagonal),
            (check.placement, check.angle_deg, check.first, check.last, check.elapsed),
        )
        for run in runs
        for check in run.drift
    ]


def analysed_in(folder, data, gate="auto"):
    one_thread = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    answer = subprocess.check_output(
        [sys.executable, "-c", ANALYSE],
        input=pickle.dumps((data, {"gain": GAIN_DBI, "gate": gate})),
        cwd=folder,
        env=os.environ | one_thread | {"PYTHONPATH": str(folder)},
        timeout=600,
    )
    return pickle.loads(answer)


def beside(commit, data):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "labmts"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        rounds = [[analysed_in(tree, data) for tree in (folder, ROOT)] for _ in range(ROUNDS)]
    then_s, now_s = np.min([[seconds for seconds, *_ in pair] for pair in rounds], axis=0)
    print(f"{commit}: {then_s:.2f} s. Now: {now_s:.2f} s, which is {then_s / now_s:.1f} times faster.")
    _, gate_ns, then = rounds[0][0]
    now = analysed_in(ROOT, data, gate_ns)[2]
    print(f"  {'':18}{'largest':>9}{'differs by':>12}")
    for key in now["total_efficiency"]:
        if key in then["total_efficiency"]:
            old, new = (np.array([numbers[name][key] for name in then]) for numbers in (then, now))
            print(f"  {key:18}{new.max():9.5f}{np.abs(new - old).max():12.1e}")
        else:
            print(f"  {key:18}      new")


def growth():
    base = None
    for case in ((1601, {}), (16001, {}), (1601, TENFOLD_PLAN)):
        run, empty = flawed_runs(*case)
        figures = []
        for uncertainty in (False, True):
            start = time.process_time()
            analyze(run, gain=GAIN_DBI, gate="auto", background=empty, uncertainty=uncertainty)
            figures.append(time.process_time() - start)
        tracemalloc.start()
        analyze(run, gain=GAIN_DBI, gate="auto", background=empty)
        figures = np.array([*figures, tracemalloc.get_traced_memory()[1] / 1e6])
        tracemalloc.stop()
        base = figures if base is None else base
        (points, angles), ratios = run.sweep.s21.shape, ", ".join(f"×{one:.1f}" for one in figures / base)
        print(
            f"{angles} angles × {points} points: {figures[0]:.2f} s, with uncertainty {figures[1]:.2f} s "
            f"and a peak of {figures[2]:.0f} MB ({ratios})",
            flush=True,
        )


if __name__ == "__main__":
    if "--growth" in sys.argv:
        growth()
    else:
        data = plain(flawed_runs())
        for commit in sys.argv[1:] or [RELEASE]:
            beside(commit, data)
