"""The optimiser and the paper's recipe at equal time, on the paper's board with the stand-in cell.

    python -m benchmarks.design_search [--goals 0 1 2] [--variants hops paper] [--seeds 0 1] [--keep DIR]

Each search runs in one process and is timed by its processor clock, so other work on the machine does not
matter. It gets twice `--seconds`, as two cores would give it, less 10 s for the parts that use one core.
With --keep, the designs and their figures stay in DIR, and a search that is already there is not run again.
"""

import argparse
import json
import statistics
import time
from pathlib import Path

from labmts import mom
from labmts.design.optimiser import optimise
from labmts.design.options import SearchOptions
from labmts.design.tolerance import monte_carlo
from labmts.formats.config import load_design, save_design
from labmts.model.board.design import Design

BOARD = Path(__file__).parents[1] / "tests" / "known_answers" / "design.toml"
GOALS = [(-30.0, (8.8, 11.2)), (-30.0, (8.2, 11.8)), (-45.0, (8.8, 11.2))]
VARIANTS = {
    "hops": {},
    "paper": {"method": "paper"},
    "total": {"objective": "total"},
    "tolerance": {"scatter_percent": 2.0},
    "ends": {"width": "finite", "load_ends": True},
}
SERIAL_S = 10


def search(goal, variant, seed, seconds, keep):
    record = keep and keep / f"goal{goal}-{variant}-{seconds:g}s-seed{seed}.json"
    if record and record.exists():
        return json.loads(record.read_text(encoding="utf-8"))
    paper, (target_deg, band_ghz) = load_design(BOARD), GOALS[goal]
    design = Design(
        board=paper.board, goal={"target_deg": target_deg, "band_ghz": band_ghz}, strips=paper.strips
    )
    chosen = {"width": "infinite", "scatter_percent": 0.0} | VARIANTS[variant]
    options = SearchOptions(seconds=2 * seconds - SERIAL_S, seed=seed, workers=1, **chosen)
    found = optimise(design, options, clock=time.process_time)
    finite = mom.predict(found.design, found.prediction.frequency_hz, width="finite")
    figures = {
        "worst e_il": found.prediction.illumination_efficiency.min(),
        "mean e_il": found.prediction.illumination_efficiency.mean(),
        "worst e_tot": found.prediction.total_efficiency.min(),
        "worst e_il at 2% scatter": (
            found.tolerance or monte_carlo(found.design, width="infinite")
        ).illumination.median,
        "finite: worst e_il": finite.illumination_efficiency.min(),
        "finite: worst e_tot": finite.total_efficiency.min(),
        "finite: mean e_tot": finite.total_efficiency.mean(),
        "evaluations": found.evaluations,
        "processor s": found.elapsed_s,
    }
    if record:
        save_design(found.design, record.with_suffix(".toml"), overwrite=True)
        record.write_text(json.dumps(figures), encoding="utf-8")
    return figures


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--goals", type=int, nargs="+", choices=range(len(GOALS)), default=range(len(GOALS)))
    parser.add_argument("--variants", nargs="+", choices=VARIANTS, default=["hops", "paper"])
    parser.add_argument("--seeds", type=int, nargs="+", default=range(5))
    parser.add_argument("--seconds", type=float, default=120)
    parser.add_argument("--keep", type=Path)
    arguments = parser.parse_args()
    for goal in arguments.goals:
        for variant in arguments.variants:
            runs = [
                search(goal, variant, seed, arguments.seconds, arguments.keep) for seed in arguments.seeds
            ]
            print(
                f"{GOALS[goal][0]:g}°, {GOALS[goal][1]} GHz, {variant}: median (least, most) of {len(runs)}"
            )
            for name in runs[0]:
                values = [run[name] for run in runs]
                low, middle, high = (
                    f"{value:.3f}" if value < 10 else f"{value:,.0f}"
                    for value in (min(values), statistics.median(values), max(values))
                )
                print(f"  {name:26}{middle} ({low}, {high})", flush=True)


if __name__ == "__main__":
    main()
