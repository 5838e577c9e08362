"""What labmts adds to the instruments' own time at each angle, and whether its memory grows.

    python -m benchmarks.measuring_overhead [--folder DIR]

The emulators run in real time in another process. Their own time is the sweep plus the travel. All the rest
counts against labmts: polling, transfers, checks, the commit to disk, and even the emulators' arithmetic.
"""

import argparse
import multiprocessing
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

from labmts.acquisition.events import TraceStored
from labmts.emulators.bench import EmulatedBench
from labmts.workflows.bench import open_bench
from labmts.workflows.measurement import measure
from tests.support.marked_bench import MarkedChamber, audit, served_setup, small_setup

ANGLES = 1000
STEP_DEG = 0.08
WARM_UP = 100


def serve(pipe):
    setup = small_setup(
        sample={"target_deg": None},
        plan={"span_deg": [-90, -90 + ANGLES * STEP_DEG], "coarse_step_deg": STEP_DEG, "drift_check": False},
        vna={"points": 1601, "if_bandwidth_hz": 1e6},
        emulator={"time_scale": 1},
    )
    with EmulatedBench(setup, MarkedChamber()) as emulated:
        pipe.send(served_setup(emulated))
        pipe.recv()


def time_run(setup, path):
    """The instruments' own seconds at an angle, then clock, processor time and MB after each angle."""
    process, samples = psutil.Process(), np.ones((3, ANGLES + 1))
    column = iter(range(ANGLES + 1))

    def on_event(event):
        if isinstance(event, TraceStored):
            samples[:, next(column)] = (
                time.perf_counter(),
                time.process_time(),
                process.memory_info().rss / 1e6,
            )

    with open_bench(setup) as bench:
        measure(setup, path, confirm=lambda prompt: True, on_event=on_event, bench=bench)
        return bench.dwell_s + STEP_DEG / bench.arm.stage.speed_deg_s, *samples


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--folder", help="Where to write the run; by default the temporary folder.")
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    context.Process(target=serve, args=(theirs,), daemon=True).start()
    with tempfile.TemporaryDirectory(dir=parser.parse_args().folder) as folder:
        path = Path(folder, "run.labmts")
        own_s, clock_s, processor_s, memory_mb = time_run(ours.recv(), path)
        numbers, misfiled = audit(path)
        size_mb = path.stat().st_size / 1e6
    ours.send("done")
    assert (len(numbers), misfiled) == (ANGLES + 1, [])
    added_ms = 1e3 * (np.diff(clock_s) - own_s)
    print(f"Instruments' own time   {1e3 * own_s:.1f} ms an angle at 1601 points")
    print(
        f"Added by labmts         {added_ms.mean():.1f} ms on average, median {np.median(added_ms):.1f}, "
        f"95th percentile {np.percentile(added_ms, 95):.1f}"
    )
    print(f"Its processor time      {1e3 * np.diff(processor_s).mean():.1f} ms an angle")
    print(f"Last 100 / first 100    {np.median(added_ms[-100:]) / np.median(added_ms[:100]):.2f} (medians)")
    print(
        f"Memory                  {memory_mb[WARM_UP]:.1f} MB after {WARM_UP} angles, {memory_mb[-1]:.1f} MB "
        f"after {ANGLES}, while the run grew to {size_mb:.1f} MB"
    )


if __name__ == "__main__":
    main()
