"""How near the analysis comes to the truth, and how often its intervals hold it.

python -m benchmarks.accuracy
"""

import numpy as np

from labmts.analysis.time_domain.gating import apply_gate
from labmts.formats.config import load_design
from labmts.model.result import EFFICIENCIES
from labmts.model.sweep import Sweep
from labmts.workflows.analysis import analyze
from tests.support import chambers
from tests.support.chambers import (
    GAIN_DBI,
    HORN_PATTERN,
    KNOWN,
    papers_chamber,
    record,
    stacked,
    worst_errors,
)

BOARDS = [KNOWN / "design.toml", *sorted((KNOWN.parent / "samples" / "boards").glob("*.toml"))]
CHAMBERS, DRAWS = 10, 100
INPUTS = {"gain_db": 0.15, "range_m": 0.005, "phase_centre_m": 0.01, "angle_deg": 0.1}


def row(label, values):
    print(f"  {label:44}", *(f"{value:6.3f}" for value in values), flush=True)


def known_answers():
    truth = np.genfromtxt(KNOWN / "truth.csv", delimiter=",", names=True)
    print("finite.csv: worst error in the band")
    for choice in ("off", "auto"):
        inputs = {"setup": KNOWN / "setup.toml", "gain": KNOWN / "truth.csv", "range_correction": choice}
        result = analyze(KNOWN / "finite.csv", **inputs)
        row(
            f"range correction {choice}",
            worst_errors(result, np.array([truth[name] for name in EFFICIENCIES])),
        )


def gate():
    print("A 4 ns gate, an echo of 0.3 lying 13 ns early or late: worst error in dB")
    for band_ghz in ((8, 12), (3, 4)):
        worst_db = 0.0
        for points in (101, 200, 201, 1600, 1601):
            frequency_hz = np.linspace(*band_ghz, points) * 1e9
            for echo_ns in (4.3, 30.3):
                s21 = np.exp(-2j * np.pi * np.outer(frequency_hz, [17.3e-9, echo_ns * 1e-9])) @ [[1], [0.3]]
                gated = apply_gate(Sweep(frequency_hz, None, s21), (15.3, 19.3)).s21
                worst_db = max(worst_db, np.abs(20 * np.log10(np.abs(gated))).max())
        row(f"{band_ghz[0]} to {band_ghz[1]} GHz", [worst_db])


def real_chambers(design):
    frequency_hz = np.linspace(8e9, 12e9, 401)
    truth = chambers.true_efficiencies(design, frequency_hz)
    ideal = record(papers_chamber(design, horn=HORN_PATTERN), design, frequency_hz)
    for choice in ("off", "on"):
        result = analyze(ideal, gain=GAIN_DBI, range_correction=choice, uncertainty=False)
        row(f"ideal chamber, correction {choice}: worst", worst_errors(result, truth))
        row("  rms", np.sqrt(np.mean((stacked(result) - truth)[:, result.in_band] ** 2, axis=1)))
    noise_db = 20 * np.log10(np.abs(ideal.sweep.s21).max()) - 40
    runs = [record(chambers.real_chamber(design, n, noise_db), design, frequency_hz) for n in range(CHAMBERS)]
    for gating in ("off", "auto"):
        errors = [
            worst_errors(analyze(r, gain=GAIN_DBI, gate=gating, uncertainty=False), truth) for r in runs
        ]
        row(f"real chambers, gate {gating}: median of worst", np.median(errors, axis=0))
        row("  worst of all", np.max(errors, axis=0))


def coverage(design, first_seed):
    frequency_hz = np.linspace(8e9, 12e9, 81)
    truth = chambers.true_efficiencies(design, frequency_hz)
    held = []
    for seed in range(first_seed, first_seed + DRAWS):
        run = record(chambers.random_chamber(design, seed, -70, INPUTS), design, frequency_hz)
        held.append(chambers.holds_truth(analyze(run, gain=GAIN_DBI), truth))
    row("share of 95% intervals that hold the truth", np.mean(held, axis=(0, 2)))


if __name__ == "__main__":
    print("Columns: illumination, total and power efficiency")
    known_answers()
    gate()
    for number, path in enumerate(BOARDS, 1):
        board = load_design(path)
        print(f"{path.parent.name}/{path.name}: {board.goal.target_deg:g}°, {board.goal.band_ghz} GHz")
        real_chambers(board)
        coverage(board, 1000 * number)
