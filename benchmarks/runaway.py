"""How far a runaway gets before it is halted, by the emulator's true angle: `python -m benchmarks.runaway`.

Each family runs in real time, at its default speed and rate of polling. The emulators stop at once.
"""

import argparse
import random
import statistics
from contextlib import closing, suppress
from threading import Event

from labmts.drivers import open_stage
from labmts.drivers.protocols import RunawayError
from labmts.emulators.bench import EmulatedBench
from labmts.emulators.families import STAGES
from labmts.emulators.faults import Fault
from labmts.model.setup import Setup


def excursion_deg(driver: str, fault: Fault, path_deg: float) -> tuple[float, float]:
    """How far outside the span the arm ends, and the stage's speed."""
    tables = {"stage": {"port": "emulator", "driver": driver}, "emulator": {"time_scale": 1}}
    with EmulatedBench(Setup.model_validate(tables)) as bench:
        start_deg = bench.arm_deg
        with closing(open_stage(bench.stage_settings)) as stage, suppress(RunawayError):
            target_deg = stage.nearest_deg(start_deg + path_deg)
            bench.inject(fault)
            stage.move_to(target_deg, Event())
        return max(start_deg - bench.arm_deg, bench.arm_deg - target_deg), bench.stage.speed_deg_s


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=5, help="for each family and each of the two faults")
    trials, draw = parser.parse_args().trials, random.Random(1)
    print("| `driver` | Speed | Median | Worst |\n|---|---|---|---|")
    for driver in STAGES:
        faults = [Fault.STAGE_WRONG_WAY, Fault.STAGE_OVERRUN] * trials
        off_deg, speeds = zip(*(excursion_deg(driver, f, draw.uniform(1, 5)) for f in faults), strict=True)
        print(
            f"| `{driver}` | {speeds[0]:.3g}°/s | {statistics.median(off_deg):.1f}° | {max(off_deg):.1f}° |"
        )


if __name__ == "__main__":
    main()
