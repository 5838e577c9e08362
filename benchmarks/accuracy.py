"""How near the analysis comes to the truth.

python -m benchmarks.accuracy
"""

import numpy as np

from labmts.analysis.time_domain.gating import apply_gate
from labmts.formats.config import load_design, load_setup
from labmts.model.result import EFFICIENCIES
from labmts.model.sweep import Sweep
from labmts.workflows.analysis import analyze
from labmts.workflows.calibration import friis
from tests.support import chambers
from tests.support.chambers import (
    GAIN_DBI,
    KNOWN,
    PYRAMIDAL,
    papers_chamber,
    record,
    worst_errors,
)

BOARDS = [KNOWN / "design.toml", *chambers.UNSEEN_BOARDS]
CHAMBERS = 5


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


def three_dimensions():
    folder = KNOWN / "three-d"
    setup, design = load_setup(folder / "setup.toml"), load_design(folder / "design.toml")
    gain = friis(setup, source=folder / "horn_to_horn.s2p").gain
    table = np.genfromtxt(folder / "truth.csv", delimiter=",", names=True)
    truth = np.array([table[name] for name in EFFICIENCIES])
    low, high = (design.with_reactances(scale * design.reactance_ohm) for scale in (0.94, 1.06))
    for name, lean_deg in (("upright.csv", 0.0), ("lean-1deg.csv", 1.0)):
        print(f"three-d/{name}: worst error in the band")
        leaning = setup.model_copy(
            update={"geometry": setup.geometry.model_copy(update={"lean_deg": lean_deg})}
        )
        for label, given in {"no design": None, "design": design, "6% low": low, "6% high": high}.items():
            row(label, worst_errors(analyze(folder / name, setup=leaning, gain=gain, design=given), truth))


def emulated_chambers(design):
    frequency_hz = np.linspace(8e9, 12e9, 401)
    truth = chambers.true_efficiencies(design, frequency_hz)
    ideal = record(papers_chamber(design, horn=PYRAMIDAL), design, frequency_hz)
    for label, options in {
        "uncorrected": {"range_correction": "off"},
        "no design": {},
        "design": {"design": design},
    }.items():
        row(
            f"ideal, {label}",
            worst_errors(analyze(ideal, gain=GAIN_DBI, uncertainty=False, **options), truth),
        )
    noise_db, errors = 20 * np.log10(np.abs(ideal.sweep.s21).max()) - 40, []
    for seed in range(CHAMBERS):
        built = chambers.as_built(design, seed)
        run = record(chambers.real_chamber(design, seed, noise_db, PYRAMIDAL), built, frequency_hz)
        result = analyze(run, gain=GAIN_DBI, gate="auto", design=design, uncertainty=False)
        errors.append(worst_errors(result, chambers.true_efficiencies(built, frequency_hz)))
    row("flawed, design: median", np.median(errors, axis=0))
    row("flawed, design: worst of all", np.max(errors, axis=0))


if __name__ == "__main__":
    print("Columns: illumination, total and power efficiency")
    known_answers()
    three_dimensions()
    gate()
    for path in BOARDS:
        board = load_design(path)
        print(f"{path.parent.name}/{path.name}: {board.goal.target_deg:g}°, {board.goal.band_ghz} GHz")
        emulated_chambers(board)
