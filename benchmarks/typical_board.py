"""Fit the constants that stand in for a design, in labmts/analysis/corrections/width.py.

    python -m benchmarks.typical_board

The boards are those in tests/samples/boards, at several widths and ranges, in a chamber without errors. The
boards that judge the constants, in its folder unseen/, and the known answers play no part.
"""

import numpy as np
from scipy.optimize import least_squares

import labmts
from labmts.analysis.corrections import width
from labmts.analysis.radar import horn_positions
from labmts.analysis.source_fit import edge_phase_rad
from labmts.formats.config import load_design
from tests.support import chambers

FREQUENCY_HZ = np.linspace(8.2e9, 11.8e9, 37)
WIDTHS_AND_RANGES_M = [(0.175, 2.42), (0.11, 2.0), (0.26, 3.5), (0.45, 8.0)]


def case(path, width_m, range_m):
    design = chambers.with_width(load_design(path), 1e3 * width_m)
    ranges = {"tx_range_m": range_m, "rx_range_m": range_m}
    ranges["diagonal"] = dict.fromkeys(ranges, 2.3 * range_m)
    setup = chambers.papers_chamber(design, horn=chambers.PYRAMIDAL, geometry=ranges)
    run = chambers.record(setup, design, FREQUENCY_HZ)
    read = labmts.analyze(run, gain=chambers.GAIN_DBI, range_correction="on", uncertainty=False)
    horns = horn_positions(run.sweep, run.sweep.angle_deg, setup.geometry, setup.horn)[0]
    band = read.in_band
    return {
        "target_deg": design.goal.target_deg,
        "width_m": width_m,
        "horns": horns.at(band),
        "edge_rad": edge_phase_rad(horns, setup.sample.length_m, 0.0).mean(),
        "read": chambers.stacked(read)[:, band],
        "true": chambers.true_efficiencies(design, FREQUENCY_HZ)[:, band],
    }


def excess_left(one, gamma_over_k):
    """e_tot's own error, and what is left of it by the typical current."""
    excess = width.typical_excess(one["horns"], one["width_m"], gamma_over_k)
    return excess, one["read"][1] / one["true"][1] - 1 - excess


def main():
    cases = [case(path, *sizes) for path in chambers.TUNING_BOARDS for sizes in WIDTHS_AND_RANGES_M]
    fit = least_squares(lambda g: np.concatenate([excess_left(c, complex(*g))[1] for c in cases]), [0.2, 0.2])
    gamma = complex(*fit.x)
    print(f"TYPICAL_GAMMA_OVER_K = {gamma:.2f}")
    excess, left = np.concatenate([excess_left(one, gamma) for one in cases], axis=1)
    print(f"SPREAD = {np.quantile(np.abs(left / excess), 0.95) / 1.96:.2f}")

    print(
        "95th percentile over 1.96 of the error left, for each √e and radian of edge phase (e_il, e_tot, e_p)"
    )
    for target_deg in sorted({one["target_deg"] for one in cases}):
        errors = []
        for one in (one for one in cases if one["target_deg"] == target_deg):
            level = 1 + np.outer([0, 1, 1], excess_left(one, gamma)[0])
            errors.append((one["read"] / level - one["true"]) / np.sqrt(one["read"]) / one["edge_rad"])
        found = np.quantile(np.abs(np.hstack(errors)), 0.95, axis=1) / 1.96
        print(f"  {target_deg:4g}°: found {found.round(4)}, stated {width.left_per_rad(target_deg).round(4)}")


if __name__ == "__main__":
    main()
