"""Two measurements of a closed-form reflector, with errors drawn as the setup's [uncertainty] states them."""

from dataclasses import replace

import numpy as np

import labmts
from tests.analysis.closed_forms import (
    ANGLES,
    DEPTH_M,
    GAIN_DBI,
    MAIN_M,
    WIDTH_M,
    C,
    F,
    bench,
    reflector,
    white_noise,
)

GAIN_DB, RANGE_M, PHASE_CENTRE_M, ANGLE_DEG, NOISE_DB = 0.15, 0.005, 0.01, 0.1, -75.0


def measured(rng, share, gain_dbi, depth_m, lean_deg):
    """Mounted afresh: its zero, its lean and its taped ranges have errors of their own."""
    angle_deg = ANGLES + rng.normal(0, ANGLE_DEG)
    sweep = reflector(share=share, near=True, angle_deg=angle_deg)
    tipped = (
        WIDTH_M * F[:, None] / C * np.radians(rng.normal(0, lean_deg)) * (1 + np.cos(np.radians(angle_deg)))
    )
    noise = white_noise(sweep.s21.shape, 10 ** (NOISE_DB / 10), rng)
    tx_m, rx_m = rng.normal(MAIN_M, RANGE_M)
    setup = bench(
        geometry={"tx_range_m": tx_m, "rx_range_m": rx_m},
        horn={"phase_centre": {"ghz": [1, 40], "m": [depth_m, depth_m]}},
        analysis={"range_correction": "on"},
        uncertainty={"lean_deg": lean_deg, "noise_db": NOISE_DB},
    )
    sweep = replace(sweep, angle_deg=ANGLES, s21=sweep.s21 * np.sinc(tipped) + noise)
    return labmts.analyze(sweep, setup=setup, gain=gain_dbi)


def remeasured(rng, *, better=0.0, one_gain=True, leans_deg=(0.5, 0.5)):
    """The second board sends `better` more of the power to the target."""
    gains_dbi, depth_m = rng.normal(GAIN_DBI, GAIN_DB, 2), rng.normal(DEPTH_M, PHASE_CENTRE_M)
    first = measured(rng, 0.64, gains_dbi[0], depth_m, leans_deg[0])
    second = measured(rng, 0.64 * (1 + better), gains_dbi[0 if one_gain else 1], depth_m, leans_deg[1])
    return labmts.compare({"first": first, "second": second})
