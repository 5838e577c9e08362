"""Solve a small board in air with NEC-2, and store its far field for the tests.

    python -m benchmarks.nec_board

It needs `nec2c`, which Debian packages, and a few minutes. Each strip is a wire of radius w/4 with its load
spread over every segment. The ground is a square grid of wires by the equal-area rule, so it ends where the
strips do and carries current both ways.
"""

import csv
import re
import subprocess
import tempfile
from itertools import pairwise
from pathlib import Path

import numpy as np

from labmts.formats.config import load_design
from labmts.model.radiation import wavelength_m

FOLDER = Path(__file__).parents[1] / "tests" / "known_answers" / "nec"
FREQUENCIES_HZ = (9.5e9, 10e9, 10.5e9)
GRID_M, STRIP_SEGMENTS = 2.5e-3, 72
END_FACTORS = (1.0, 0.8)
CUTS = {"sweep": np.arange(-85.0, 86, 5), "across": np.arange(0.0, 61, 5)}


def wires(design):
    """Segments, both ends and radius of each wire, the strips first."""
    board, count = design.board, design.strips.count
    length_m, width_m, height_m = board.length_mm / 1e3, board.width_mm / 1e3, board.thickness_mm / 1e3
    for y in (np.arange(count) + 0.5) * length_m / count - length_m / 2:
        yield (
            STRIP_SEGMENTS,
            -width_m / 2,
            y,
            height_m,
            width_m / 2,
            y,
            height_m,
            design.strips.width_mm / 4e3,
        )
    # The outer wires lie half a cell inside the edge, since each stands for a band one cell wide.
    xs, ys = ((np.arange(round(size / GRID_M)) + 0.5) * GRID_M - size / 2 for size in (width_m, length_m))
    radius_m = GRID_M / (2 * np.pi)
    yield from ((1, a, y, 0, b, y, 0, radius_m) for y in ys for a, b in pairwise(xs))
    yield from ((1, x, a, 0, x, b, 0, radius_m) for x in xs for a, b in pairwise(ys))


def directions(design):
    """The cut, its angle, and NEC's θ and φ."""
    target = np.radians(design.goal.target_deg)
    for cut, angles_deg in CUTS.items():
        for angle_deg in angles_deg:
            up, round_ = (0.0, np.radians(angle_deg)) if cut == "sweep" else (np.radians(angle_deg), target)
            x, y, z = np.sin(up), np.cos(up) * np.sin(round_), np.cos(up) * np.cos(round_)
            yield cut, angle_deg, np.degrees(np.arccos(z)), np.degrees(np.arctan2(y, x))


def deck(design, frequency_hz):
    cards = ["CE"]
    for tag, (segments, *sizes) in enumerate(wires(design), 1):
        cards.append(f"GW {tag} {segments} " + " ".join(f"{size:.7f}" for size in sizes))
    cards.append("GE 0")
    step_m = design.board.width_mm / 1e3 / STRIP_SEGMENTS
    at_end = round(design.end_length_m / step_m)
    runs = ((1, at_end), (at_end + 1, STRIP_SEGMENTS - at_end), (STRIP_SEGMENTS - at_end + 1, STRIP_SEGMENTS))
    reactances = (design.end_reactance_ohm, design.reactance_ohm, design.end_reactance_ohm)
    for (first, last), reactance_ohm in zip(runs, reactances, strict=True):
        loads = design.cell.impedance_ohm(reactance_ohm, np.array([frequency_hz]))[0]
        for tag, load in enumerate(loads * step_m / (design.strips.width_mm / 1e3), 1):
            cards.append(f"LD 4 {tag} {first} {last} {load.real:.5f} {load.imag:.5f}")
    cards += [f"FR 0 1 0 0 {frequency_hz / 1e6:g}", "EX 1 1 1 0 0 0 0", "PT -1"]
    cards += [f"RP 0 1 1 1000 {theta:.4f} {phi:.4f}" for *_, theta, phi in directions(design)]
    return "\n".join([*cards, "EN", ""])


def solve(design, frequency_hz):
    """RCS in dBsm, for each of `directions`. NEC prints σ/λ² in the place of the total gain."""
    with tempfile.TemporaryDirectory() as folder:
        given, printed = Path(folder, "board.nec"), Path(folder, "board.out")
        given.write_text(deck(design, frequency_hz), encoding="ascii")
        subprocess.run(["nec2c", f"-i{given}", f"-o{printed}"], check=True, timeout=3600)
        rows = re.findall(r"VOLTS/M\s+DEGREES\s*\n(.*)", printed.read_text(encoding="ascii"))
    return [float(row.split()[4]) + 20 * np.log10(wavelength_m(frequency_hz)) for row in rows]


def main():
    plain = load_design(FOLDER / "design.toml")
    with (FOLDER / "rcs.csv").open("w", encoding="ascii", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["end_factor", "frequency_hz", "cut", "angle_deg", "rcs_dbsm"])
        for factor in END_FACTORS:
            for frequency_hz in FREQUENCIES_HZ:
                levels = solve(plain.with_end_factor(factor), frequency_hz)
                for (cut, angle_deg, *_), level in zip(directions(plain), levels, strict=True):
                    table.writerow([factor, f"{frequency_hz:.0f}", cut, f"{angle_deg:g}", f"{level:.2f}"])
                file.flush()


if __name__ == "__main__":
    main()
