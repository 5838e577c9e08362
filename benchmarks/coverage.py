"""How often the 95% intervals hold the truth, on boards that played no part in any tuning.

    python -m benchmarks.coverage [CHAMBERS]

Each chamber has its own lean, noise, drift, gain, ranges, phase centre and zero, drawn from the stated
uncertainties. In half of them the board is its design exactly, and in the rest it is built with errors.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from labmts.formats.config import load_design
from labmts.workflows.analysis import analyze
from tests.support import chambers

FREQUENCY_HZ = np.linspace(8.4e9, 11.6e9, 49)
BENCHES = {
    "usual": (chambers.INPUTS, -70),
    "careful": (
        {"gain_db": 0.04, "range_m": 0.003, "phase_centre_m": 0.003, "angle_deg": 0.05, "lean_deg": 0.15},
        -80,
    ),
}


def held_in(path, bench, count):
    """[with the design, without][efficiency]."""
    design, (inputs, noise_db), held = load_design(path), BENCHES[bench], []
    seed = round(1000 * abs(design.goal.target_deg))
    with threadpool_limits(1):
        boards = [design, design, chambers.as_built(design, seed), chambers.as_built(design, seed + 1)]
        truths = [chambers.true_efficiencies(board, FREQUENCY_HZ) for board in boards]
        for number, setup in enumerate(chambers.random_chambers(design, count, seed, inputs, noise_db)):
            which = len(boards) * number // count
            run = chambers.record(setup, boards[which], FREQUENCY_HZ)
            results = (analyze(run, gain=chambers.GAIN_DBI, design=given) for given in (design, None))
            held.append([chambers.holds_truth(result, truths[which]) for result in results])
    return np.mean(held, axis=(0, 3))


def row(label, shares):
    with_design, without = (", ".join(f"{100 * share:.1f}" for share in each) for each in shares)
    print(f"  {label:10} with the design {with_design}; without {without}", flush=True)


def main():
    count, paths = int(sys.argv[1]) if len(sys.argv) > 1 else 60, chambers.UNSEEN_BOARDS
    with ProcessPoolExecutor() as pool:
        for bench in BENCHES:
            print(f"A {bench} bench, {count} chambers a board: % held, of e_il, e_tot and e_p")
            found = list(pool.map(held_in, paths, [bench] * len(paths), [count] * len(paths)))
            for path, shares in zip(paths, found, strict=True):
                row(path.stem, shares)
            row("all", np.mean(found, axis=0))


if __name__ == "__main__":
    main()
