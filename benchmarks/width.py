"""The finite-width predictor: its agreement with other solvers, its convergence, and what wins back loss.

    python -m benchmarks.width

Its time and memory are in benchmarks/predictor.py.
"""

from unittest.mock import patch

import numpy as np

from labmts import mom
from labmts.design import finite_descent
from labmts.design.objective import Tuning
from labmts.design.strip_model import search_grid_hz, strip_model
from labmts.formats.config import load_design
from labmts.model.result import EFFICIENCIES
from labmts.mom.width import strips
from tests.support.chambers import KNOWN, stacked, with_width

BOARDS = [KNOWN / "design.toml", KNOWN.parent / "samples" / "boards" / "unseen" / "minus50.toml"]


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="ascii")


def ratios(design, frequency_hz):
    prediction = mom.predict(design, frequency_hz, width="finite")
    return stacked(prediction) / stacked(prediction.width_effects.infinite)


def agreement():
    print("Largest difference in the ratio of finite to infinite width (e_il, e_tot, e_p)")
    design, rows = load_design(KNOWN / "design.toml"), table(KNOWN / "three-d" / "slab.csv")
    ours = np.hstack([ratios(with_width(design, row["width_mm"]), row["frequency_hz"]) for row in rows])
    theirs = [rows[f"{name}_ratio"] for name in ("illumination", "total", "power")]
    print("  slab.csv ", np.abs(ours - theirs).max(axis=1).round(3))
    rows = table(KNOWN / "three-d" / "truth.csv")
    ours = ratios(load_design(KNOWN / "three-d" / "design.toml"), rows["frequency_hz"])
    theirs = [rows[name] / rows[f"{name}_infinite"] for name in EFFICIENCIES]
    print("  truth.csv", np.abs(ours - theirs).max(axis=1).round(3))


def convergence():
    print("Largest error of any efficiency from 8.8 to 11.2 GHz, against 64 even functions a strip")
    design, frequency_hz = load_design(KNOWN / "design.toml"), np.linspace(8.8e9, 11.2e9, 13)

    def solved(counts):
        with patch.object(strips, "COUNTS", counts):
            prediction = mom.predict(design, frequency_hz, width="finite")
        return stacked(prediction), bool(prediction.warnings)

    best = solved((64,))[0]
    for counts in ((8,), (12,), (16,), (26,), (40,), strips.COUNTS):
        values, warned = solved(counts)
        label = "default" if len(counts) > 1 else counts[0]
        print(f"  {label:>7}: {np.abs(values - best).max():.4f}{', with a warning' * warned}")


def remedies(design):
    frequency_hz = search_grid_hz(design)
    model, tuning = (
        finite_descent.FiniteModel(design, frequency_hz[::2]),
        Tuning.of(strip_model(design, frequency_hz[:2])),
    )
    fine_hz = np.linspace(frequency_hz[0], frequency_hz[-1], 2 * len(frequency_hz) - 1)

    def descended(board, efficiency):
        return finite_descent.descend(model, board, tuning, efficiency, lambda: False)

    def row(label, board, width="finite"):
        illumination, total, _ = stacked(mom.predict(board, fine_hz, width=width))
        print(f"  {label:32} {illumination.min():.3f} {total.min():.3f} {total.mean():.3f}", flush=True)

    row("infinite width", design, "infinite")
    row("as designed", design)
    row("twice as wide", with_width(design, 2 * design.board.width_mm))
    row("descent on e_il", descended(design, "illumination"))
    row("descent on e_tot", descended(design, "total"))
    loaded = finite_descent.best_ends(model, design, lambda: False)
    row(f"ends × {loaded.strips.end_factor:g}, descent on e_il", descended(loaded, "illumination"))
    row("ends × 0.5, no descent", design.with_end_factor(0.5))


if __name__ == "__main__":
    agreement()
    convergence()
    for path in BOARDS:
        print(f"{path.name}: worst e_il, worst e_tot, mean e_tot")
        remedies(load_design(path))
