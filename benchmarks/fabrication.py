"""The default design for -30° over 8.8 to 11.2 GHz with the printed cell, laid out and then etched off.

    python -m benchmarks.fabrication [--seeds 0 1] [--seconds 120] [--keep DIR] [--variant exact]

Each search runs in one process and is timed by its processor clock. It gets twice `--seconds`, as two cores
would give it, less 35 s for the parts that use one core. With --keep, the designs stay in DIR, and a search
that is already there is not run again.
"""

import argparse
import statistics
import time
from pathlib import Path

import numpy as np

from labmts import mom
from labmts.design.layout import draw_board
from labmts.design.optimiser import optimise
from labmts.design.options import SearchOptions
from labmts.design.strip_model import search_grid_hz
from labmts.design.tolerance import monte_carlo
from labmts.formats.config import load_design, save_design
from labmts.model.board.design import Design

GOAL = Path(__file__).parents[1] / "calibration" / "cells" / "printed.toml"
SERIAL_S = 35


def designed(seed, seconds, variant, keep):
    """The "exact" variant is designed for no tolerance and no scatter, and judged like the other."""
    goal, path = load_design(GOAL), keep and keep / f"{variant}-{seconds:g}s-seed{seed}.toml"
    if path and path.exists():
        return load_design(path)
    searched, scatter = goal, None
    if variant == "exact":
        none = goal.fabrication.model_copy(update={"etch_tolerance_um": 0.0, "permittivity_tolerance": 0.0})
        searched, scatter = Design(**dict(goal) | {"fabrication": none}), 0.0
    options = SearchOptions(seconds=2 * seconds - SERIAL_S, seed=seed, workers=1, scatter_percent=scatter)
    found = optimise(searched, options, clock=time.process_time)
    print(f"Seed {seed}: {found.evaluations:,} evaluations in {found.elapsed_s:.0f} s", flush=True)
    board = goal.with_reactances(found.design.reactance_ohm)
    if path:
        save_design(board, path)
    return board


def figures(design):
    """Of the copper as laid out, in full wave: the worst over the band, and over both ends of the etch."""
    built, frequency_hz, found = draw_board(design).as_built, search_grid_hz(design), {}
    etch_um = built.fabrication.etch_tolerance_um
    for name, etches_um in (("as drawn", [0]), ("etched off", [etch_um, -etch_um])):
        finite = [
            mom.predict(board, frequency_hz, [0.0], width="finite", copper=mom.Copper.of(board))
            for board in (built.as_made(etch_um=one) for one in etches_um)
        ]
        endless = [result.width_effects.infinite for result in finite]
        for width, each in (("endless", endless), ("finite", finite)):
            found[f"{name}, {width}: e_il"] = min(np.min(one.illumination_efficiency) for one in each)
            found[f"{name}, {width}: e_tot"] = min(np.min(one.total_efficiency) for one in each)
    report = monte_carlo(built, 1.0, 100)
    etched = [corner for corner in report.corners if corner.etch_um and not corner.permittivity]
    return found | {
        "quick model, etched off: e_il": min(corner.illumination for corner in etched),
        "quick model, worst corner: e_il": min(corner.illumination for corner in report.corners),
        "quick model, median board: e_il": report.illumination.median,
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--variant", choices=("default", "exact"), default="default")
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    runs = []
    for seed in arguments.seeds:
        runs.append(figures(designed(seed, arguments.seconds, arguments.variant, arguments.keep)))
        print(f"Seed {seed}:", " ".join(f"{value:.3f}" for value in runs[-1].values()), flush=True)
    print(f"Median (least, most) of {len(runs)}")
    for name in runs[0]:
        values = [run[name] for run in runs]
        print(f"  {name:42}{statistics.median(values):.3f} ({min(values):.3f}, {max(values):.3f})")


if __name__ == "__main__":
    main()
