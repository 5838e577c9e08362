"""Time and memory of the analysis with every correction, and how they grow with the data.

python -m benchmarks.analysis_speed
"""

import time
import tracemalloc

import numpy as np

from labmts.formats.config import load_design
from labmts.workflows.analysis import analyze
from tests.support.chambers import GAIN_DBI, HORN_PATTERN, KNOWN, papers_chamber, record

FLAWS = {"leakage_db": -55, "wall_echo_db": -55, "cable_delay_ns": 6, "drift_db": 0.1, "noise_db": -80}
TENFOLD_PLAN = {"coarse_step_deg": 0.23, "fine_step_deg": 0.1}


def measure(points, plan):
    design = load_design(KNOWN / "design.toml")
    setup = papers_chamber(design, horn=HORN_PATTERN, emulator=FLAWS, plan=plan)
    frequency_hz = np.linspace(8e9, 12e9, points)
    run, empty = (record(setup, design, frequency_hz, scene) for scene in ("sample", "background"))

    def seconds(uncertainty):
        start = time.perf_counter()
        result = analyze(run, gain=GAIN_DBI, gate="auto", background=empty, uncertainty=uncertainty)
        assert len(result.corrections) == 4, result.corrections
        return time.perf_counter() - start

    times = seconds(False), seconds(True)
    tracemalloc.start()
    seconds(False)
    peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return run.sweep.s21.shape, np.array([*times, peak_mb])


if __name__ == "__main__":
    base = None
    for case in ((1601, {}), (16001, {}), (1601, TENFOLD_PLAN)):
        (points, angles), figures = measure(*case)
        base = figures if base is None else base
        ratios = ", ".join(f"×{ratio:.1f}" for ratio in figures / base)
        print(
            f"{angles} angles × {points} points: {figures[0]:.2f} s, with uncertainty {figures[1]:.1f} s, "
            f"peak {figures[2]:.0f} MB ({ratios})",
            flush=True,
        )
