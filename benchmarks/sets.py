"""CPU time and memory of analysing 64 states × 96 angles × 401 points, against one such state.

python -m benchmarks.sets

Every state takes the automatic gate, a background, and range correction. The function adds the
uncertainty budget, and the command writes the report and the JSON.
Each measurement has a process of its own, whose peak memory is read with `resource`, on Linux.
"""

import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from labmts import Run, Setup, Sweep, analyze_set
from labmts.cli.main import app
from labmts.formats.run.file import write_run
from labmts.model.radiation import wavenumber

STATES, RANGE_M, LENGTH_M = 64, 2.4, 0.3
FREQUENCY_HZ, ANGLE_DEG = np.linspace(8e9, 12e9, 401), np.linspace(-90, 90, 96)
TARGETS_DEG = np.linspace(-55, 55, STATES)


def write_runs(folder):
    """A row of point scatterers at the true ranges, with a wall's echo and noise."""
    k, y_m = wavenumber(FREQUENCY_HZ)[:, None, None], np.linspace(-LENGTH_M / 2, LENGTH_M / 2, 31)
    angle = np.radians(ANGLE_DEG)[:, None]
    path_m = np.hypot(RANGE_M, y_m) + np.hypot(RANGE_M * np.cos(angle), RANGE_M * np.sin(angle) - y_m)
    kernel, wall = 2e-4 * np.exp(-1j * k * path_m), 5e-4 * np.exp(-1j * k[..., 0] * 11)
    setup = Setup(
        sample={"length_mm": 1e3 * LENGTH_M, "width_mm": 100},
        geometry={"tx_range_m": RANGE_M, "rx_range_m": RANGE_M},
        horn={"gain": 20},
        analysis={"gate": "auto"},
        surface={"targets_deg": {str(state): target for state, target in enumerate(TARGETS_DEG)}},
    )
    random = np.random.default_rng(0)

    def recorded(s21, scene="sample", **conditions):
        noise = 1e-5 * random.standard_normal((401, 96, 2)) @ [1, 1j]
        return Run(Sweep(FREQUENCY_HZ, ANGLE_DEG, s21 + wall + noise, conditions=conditions), setup, scene)

    phases = np.exp(-1j * wavenumber(10e9) * np.outer(np.sin(np.radians(TARGETS_DEG)), y_m))
    cases = [recorded(kernel @ phase, state=state) for state, phase in enumerate(phases)]
    write_run(folder / "all.labmts", *cases)
    write_run(folder / "one.labmts", cases[STATES // 4])
    write_run(folder / "empty.labmts", recorded(0, "background"))


def measure(how, folder, name):
    """In this process. The function is timed once it is warm, and the command as a user meets it."""
    run, empty = folder / f"{name}.labmts", folder / "empty.labmts"
    if how == "command":
        words = ["analyze", run, "--background", empty, "--json", "--report", folder / f"{name}.html"]
        words.append("--no-uncertainty")
        with Path(os.devnull).open("w") as nowhere, contextlib.redirect_stdout(nowhere):
            app(list(map(str, words)), standalone_mode=False)
        seconds = time.process_time()
    else:
        analyze_set(folder / "one.labmts", background=empty)
        repeats, start = 6 if name == "one" else 1, time.process_time()
        for _ in range(repeats):
            results = analyze_set(run, background=empty)
            assert max(abs(beam.pointing_error_deg) for beam in results.beams) < 0.2
            assert all(len(case.analysis.corrections) == 3 for case in results.cases)
        seconds = (time.process_time() - start) / repeats
    print(json.dumps([seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3]))


def main():
    with tempfile.TemporaryDirectory() as folder:
        write_runs(Path(folder))
        for how in ("function", "command"):
            command = [sys.executable, "-m", "benchmarks.sets", how, folder]
            (one_s, one_mb), (all_s, all_mb) = (
                json.loads(subprocess.run([*command, name], capture_output=True, check=True).stdout)
                for name in ("one", "all")
            )
            print(
                f"The {how}: one state {one_s:.2f} s and {one_mb:.0f} MB; {STATES} states {all_s:.1f} s "
                f"(×{all_s / one_s:.1f}) and {all_mb:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    measure(sys.argv[1], Path(sys.argv[2]), sys.argv[3]) if sys.argv[1:] else main()
