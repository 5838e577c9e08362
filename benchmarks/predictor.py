"""The predictor against the plain dense solve, and on a board ten times the paper's.

    python -m benchmarks.predictor

`labmts predict` runs as a new process, so start-up counts and nothing is cached. The dense solve runs at a
few of the same frequencies, and its time is scaled to all of them. Needs POSIX, for peak memory.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from labmts import mom
from labmts.formats.config import load_design, save_design
from labmts.model.board.design import Design
from labmts.mom.dense import dense_far_field

BOARD = Path(__file__).parents[1] / "tests" / "known_answers" / "design.toml"
POINTS = 401
COMPARED = [7, 70, 133, 196, 259, 322, 385]


def run_predict(path, frequencies, width="infinite"):
    """Elapsed seconds, processor seconds and peak GB."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "labmts", "predict", path, "--freq", frequencies, "--width", width]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    if status:
        sys.exit("labmts predict failed")
    peak_bytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_bytes / 1e9


def main():
    design, frequency_hz = load_design(BOARD), np.linspace(8e9, 12e9, POINTS)
    runs = [
        [run_predict(BOARD, f"8:12:{POINTS}", width) for width in ("infinite", "finite")] for _ in range(3)
    ]
    (elapsed_s, processor_s, peak_gb), (finite_s, finite_processor_s, finite_gb) = np.median(runs, axis=0)
    with tempfile.TemporaryDirectory() as folder:
        board = design.board.model_copy(update={"length_mm": 10 * design.board.length_mm})
        strips = {"count": 560, "width_mm": 0.7, "reactance_ohm": 10 * design.strips.reactance_ohm}
        save_design(Design(board=board, goal=design.goal, strips=strips), Path(folder, "long.toml"))
        long_s, _, long_gb = run_predict(Path(folder, "long.toml"), "10")
        long_finite_s, _, long_finite_gb = run_predict(Path(folder, "long.toml"), "10", "finite")

    quick, errors, times = mom.predict(design, frequency_hz), [], []
    for index in COMPARED:
        began = np.array([time.perf_counter(), time.process_time()])
        dense = dense_far_field(design, frequency_hz[index], quick.angle_deg)
        times.append(np.array([time.perf_counter(), time.process_time()]) - began)
        errors.append(np.abs(quick.field[index] - dense).max() / np.abs(dense).max())
    dense_s, dense_processor_s = np.median(times, axis=0)

    print(f"Dense solve, one frequency: {dense_s:.2f} s ({dense_processor_s:.2f} processor s)")
    print(f"Infinite width, {POINTS} frequencies: {elapsed_s:.2f} s ({processor_s:.2f}), {peak_gb:.2f} GB")
    print(f"Ratio: {POINTS * dense_s / elapsed_s:.0f} ({POINTS * dense_processor_s / processor_s:.0f})")
    print(
        f"Finite width over infinite: {finite_s / elapsed_s:.2f} times as long "
        f"({finite_processor_s / processor_s:.2f}), {finite_gb:.2f} GB"
    )
    print(f"Largest difference in the far field, over its peak: {max(errors):.1e}")
    print(f"80 wavelengths and 560 strips, one frequency: {long_s:.0f} s, {long_gb:.2f} GB")
    print(f"The same, of finite width: {long_finite_s / long_s:.2f} times as long, {long_finite_gb:.2f} GB")


if __name__ == "__main__":
    main()
