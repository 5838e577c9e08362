"""Time and memory to read a sweep, beside scikit-rf's and pandas's readers on the same files.

    python -m benchmarks.reading

Times are processor seconds, the best of three. Memory is the peak that tracemalloc sees.
"""

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import skrf

from labmts.workflows.importing import read_sweep

POINTS = 1601


def write_sweep(folder, angles):
    """The same random sweep as a two-port file for each angle, and as one long table."""
    (folder / "files").mkdir(parents=True)
    random, frequency_hz = np.random.default_rng(0), np.linspace(8e9, 12e9, POINTS)
    with (folder / "long.csv").open("w", encoding="utf-8") as table:
        table.write("angle_deg,frequency_hz,s21_re,s21_im\n")
        for angle in np.linspace(-90, 90, angles).round(3):
            rows = np.column_stack([frequency_hz, random.normal(scale=0.01, size=(POINTS, 8))])
            np.savetxt(folder / f"files/mts_{angle:g}deg.s2p", rows, "%.10g", header="Hz S RI R 50")
            np.savetxt(table, np.column_stack([np.full(POINTS, angle), rows[:, [0, 3, 4]]]), "%.10g", ",")


def seconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def megabytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def with_scikit_rf(folder):
    return [skrf.Network(str(file)).s[:, 1, 0] for file in folder.iterdir()]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        small, large = Path(scratch, "small"), Path(scratch, "large")
        write_sweep(small, 96)
        write_sweep(large, 960)
        for name, baseline in (("files", with_scikit_rf), ("long.csv", pd.read_csv)):
            once, tenfold = (partial(read_sweep, folder / name) for folder in (small, large))
            time_s, memory_mb = seconds(once), megabytes(once)
            print(
                f"{name}: 96 x {POINTS} in {time_s:.2f} s and {memory_mb:.0f} MB, "
                f"{time_s / seconds(partial(baseline, small / name)):.2f} of {baseline.__name__}'s time; "
                f"ten times the angles takes {seconds(tenfold) / time_s:.1f} times as long and "
                f"{megabytes(tenfold) / memory_mb:.1f} times the memory"
            )
