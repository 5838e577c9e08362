"""Sweeps straight from the emulated chamber, without instruments, for accuracy benchmarks and tests."""

from pathlib import Path

import numpy as np
from scipy.special import ndtri
from scipy.stats import qmc

from labmts import mom
from labmts.acquisition.planning.plan import make_plan
from labmts.emulators.chamber import Chamber
from labmts.formats.config import load_setup
from labmts.model.result import EFFICIENCIES
from labmts.model.setup import Setup
from labmts.model.sweep import DriftCheck, Run, Sweep
from labmts.workflows.analysis.comparing import sample_of

KNOWN = Path(__file__).parents[1] / "known_answers"
GAIN_DBI = 20.0
INPUTS = {"gain_db": 0.15, "range_m": 0.005, "phase_centre_m": 0.01, "angle_deg": 0.1, "lean_deg": 0.5}
HORN_PATTERN = {"beamwidth": {"ghz": [8.0, 12.0], "deg": [21.0, 15.0]}}
PYRAMIDAL = {
    "phase_centre": None,
    "pyramidal": {
        "aperture_h_mm": 110,
        "aperture_e_mm": 80,
        "guide_h_mm": 22.86,
        "guide_e_mm": 10.16,
        "flare_mm": 230,
    },
}
TUNING_BOARDS = sorted((KNOWN.parent / "samples" / "boards").glob("*.toml"))
UNSEEN_BOARDS = sorted((KNOWN.parent / "samples" / "boards" / "unseen").glob("*.toml"))


def with_width(design, width_mm):
    return design.model_copy(update={"board": design.board.model_copy(update={"width_mm": width_mm})})


def papers_chamber(design, **tables):
    """The paper's ranges round `design`, with the given keys of each table replaced."""
    document = load_setup(KNOWN / "setup.toml").model_dump()
    document["sample"] |= sample_of(design)
    document["emulator"] |= {"gain_dbi": GAIN_DBI, "noise_db": -200.0}
    for name, keys in tables.items():
        document[name] |= keys
    return Setup.model_validate(document)


def record(setup, design, frequency_hz, scene="sample"):
    """The run that the plan would give, with a drift check round the main pass."""
    chamber = Chamber(setup, design)
    chamber.scene = scene
    plan = make_plan(setup, scene)
    main, diagonal = (np.array(plan.of(placement)) for placement in ("main", "diagonal"))
    target_deg = plan.passes[0].reference_deg
    first = chamber.measure(frequency_hz, target_deg)
    traces = [chamber.measure(frequency_hz, angle) for angle in main]
    last = chamber.measure(frequency_hz, target_deg)
    chamber.layout = "diagonal"
    traces += [chamber.measure(frequency_hz, angle) for angle in diagonal]
    angle_deg = np.concatenate([main, diagonal])
    order = np.argsort(angle_deg)
    on_diagonal = order >= len(main)
    sweep = Sweep(frequency_hz, angle_deg[order], np.array(traces).T[:, order], on_diagonal)
    elapsed = np.where(on_diagonal, np.nan, (order + 1) / (len(main) + 1))
    return Run(sweep, setup, scene, drift=(DriftCheck("main", target_deg, first, last, elapsed),))


def noise_below_peak_db(design, frequency_hz, below_db):
    quiet = record(papers_chamber(design, horn=HORN_PATTERN), design, frequency_hz)
    return float(20 * np.log10(np.abs(quiet.sweep.s21).max()) - below_db)


def real_chamber(design, seed, noise_db, horn=HORN_PATTERN):
    """Horn patterns, noise, the sample 5 mm off the axis in any direction, and each range 1 cm out."""
    random = np.random.default_rng(seed)
    direction = random.uniform(0, 2 * np.pi)
    ranges = ("tx_range_m", "rx_range_m", "diagonal_tx_range_m", "diagonal_rx_range_m")
    errors = dict(zip(ranges, random.choice([-0.01, 0.01], 4).tolist(), strict=True))
    errors |= {"offset_along_m": 0.005 * np.cos(direction), "offset_normal_m": 0.005 * np.sin(direction)}
    return papers_chamber(design, horn=horn, emulator={"seed": seed, "noise_db": noise_db, "errors": errors})


def random_chambers(design, count, seed, inputs, noise_db=-70):
    """Chambers whose errors are drawn from the standard uncertainties `inputs`.

    The draws are stratified, so that even a few dozen of them fill each normal distribution evenly.
    """
    ranges = ("tx_range_m", "rx_range_m", "diagonal_tx_range_m", "diagonal_rx_range_m")
    sizes = dict.fromkeys(ranges, inputs["range_m"])
    sizes |= {key: inputs[key] for key in ("phase_centre_m", "angle_deg", "lean_deg")}
    for number, shares in enumerate(qmc.LatinHypercube(len(sizes) + 4, seed=seed).random(count)):
        gain, drift_db, drift_deg, _, *errors = ndtri(shares).tolist()
        truth = {
            "seed": seed + number,
            "noise_db": noise_db + 10 * shares[3] - 5,
            "errors": {key: size * error for (key, size), error in zip(sizes.items(), errors, strict=True)},
            "gain_dbi": GAIN_DBI + gain * inputs["gain_db"],
            "drift_db": 0.1 * drift_db,
            "drift_deg": 3 * drift_deg,
        }
        yield papers_chamber(design, horn=PYRAMIDAL, emulator=truth, uncertainty=inputs)


def as_built(design, seed):
    """The board with 1.5% of error common to its reactances, and 2% in each."""
    random = np.random.default_rng(seed)
    errors = random.choice([-0.015, 0.015]) + random.normal(0, 0.02, design.strips.count)
    return design.with_reactances(design.reactance_ohm * (1 + errors))


def stacked(result):
    return np.array([getattr(result, name) for name in EFFICIENCIES])


def true_efficiencies(design, frequency_hz):
    return stacked(mom.predict(design, frequency_hz, width="finite"))


def worst_errors(result, truth):
    """The largest error of each efficiency over the band."""
    return np.abs(stacked(result) - truth)[:, result.in_band].max(axis=1)


def holds_truth(analysis, truth):
    """Whether each interval holds the truth, as [efficiency][frequency in the band]."""
    budgets = [analysis.uncertainty[name] for name in EFFICIENCIES]
    held = [(b.low <= value) & (value <= b.high) for b, value in zip(budgets, truth, strict=True)]
    return np.array(held)[:, analysis.in_band]
