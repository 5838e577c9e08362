"""Made-up results with every field filled, whose figures are easy to work out by hand.

No two fields hold the same numbers, so an output that shows one in place of another is wrong in value.
"""

from dataclasses import replace

import numpy as np

from labmts.analysis.between_runs.results import RunComparison
from labmts.design.making.advice import Advice, Cost
from labmts.design.tolerance import Corner, Spread, YieldReport
from labmts.model.findings.diagnosis import Cause, Diagnosis, Misfits, Suspect
from labmts.model.findings.difference import Difference
from labmts.model.findings.plate_ratio import PlateRatio
from labmts.model.horn import Gain, GainCalibration
from labmts.model.result import (
    EFFICIENCIES,
    Analysis,
    Budget,
    Comparison,
    PowerSplit,
    Result,
    TimeResponse,
    WidthEffects,
)
from labmts.mom.far_field import Currents, Prediction
from tests.mom.boards import small_board

FREQUENCY_HZ = np.linspace(8e9, 12e9, 41)
GHZ = FREQUENCY_HZ / 1e9
ANGLE_DEG = np.array([angle for angle in np.arange(-90, 90.1, 2.5) if angle != 0])


def beam(level):
    """Illumination efficiency rises from `level` at 9 GHz to `level` + 0.1 at 11 GHz."""
    beam_deg = -30 + (GHZ - 10)
    offset = np.sin(np.radians(ANGLE_DEG)) - np.sin(np.radians(beam_deg))[:, None]
    pattern_db = 10 * np.log10(np.sinc(0.8 * GHZ[:, None] * offset) ** 2 + 1e-3)
    illumination = level + 0.05 * (GHZ - 9)
    return {
        "frequency_hz": FREQUENCY_HZ,
        "angle_deg": ANGLE_DEG,
        "directivity_db": pattern_db + 16 + 10 * np.log10(illumination)[:, None],
        "rcs_dbsm": pattern_db + 12,
        "beam_deg": beam_deg,
        "illumination_efficiency": illumination,
        "total_efficiency": 0.8 * illumination,
        "power_efficiency": np.full(41, 0.8),
        "target_deg": -30.0,
        "band_hz": (9e9, 11e9),
    }


def plain_analysis():
    own, ones = beam(0.8), np.ones(41)
    time_ns = np.linspace(0, 100, 400)
    peak = np.exp(-((time_ns - 17) ** 2))
    gain = Gain(FREQUENCY_HZ, 20 + 20 * np.log10(FREQUENCY_HZ / 1e10), source="Friis, equal horns")
    return Analysis(
        **own,
        name="Board A",
        s21_db=own["rcs_dbsm"] - 40,
        corrections=("Time gate from 15.0 to 19.0 ns.", "Far field recovered from finite range."),
        warnings=("The arm drifted by 0.3 dB.",),
        uncorrected=Result(**beam(0.7)),
        gate_ns=(15.0, 19.0),
        time_response=TimeResponse(
            time_ns,
            20 * np.log10(peak + 0.3 * np.exp(-((time_ns - 30) ** 2)) + 1e-3) - 30,
            20 * np.log10(peak + 1e-5) - 30,
        ),
        range_corrected=True,
        gain=GainCalibration(gain, gain.gain_dbi + 0.1, 0.1, 8e9),
        plate_gain=replace(gain, gain_dbi=gain.gain_dbi - 0.2, source="metal plate"),
        uncertainty={
            name: Budget(
                own[name] - 0.01, own[name] + 0.01, {"gain": 0.003 * ones, "phase centre": 0.004 * ones}
            )
            for name in EFFICIENCIES
        },
        predicted=Result(**beam(0.82)),
        predicted_in_chamber=Result(**beam(0.72)),
        comparison=Comparison(
            {"illumination_efficiency": -0.02 * ones}, {"illumination_efficiency": 0.02}, 4e7
        ),
        simulated=Result(**beam(0.85) | {"total_efficiency": None, "power_efficiency": None}),
        provenance={"Run": "board-a.labmts", "VNA": "Keysight N5222B"},
    )


def full_prediction():
    """Three strips carry 1, 2 and 3 µA at 8 GHz, at 0°, 90° and -135°. Each 100 MHz adds as much again."""
    current_a = 1e-6 * np.outer(np.arange(1, 42), [1, 2j, 3 * np.exp(-0.75j * np.pi)])
    along_a = current_a[:, :, None] * np.array([0.5, 2.0, 0.5])
    y_m, x_m = np.array([-0.01, 0, 0.01]), np.array([-0.02, 0, 0.02])
    power = PowerSplit(*(share + 0.001 * GHZ for share in (0.6, 0.2, 0.1, 0.05)))
    across_deg = np.linspace(-20, 20, 21)
    effects = WidthEffects(Result(**beam(0.86)), power, across_deg, GHZ[:, None] - np.abs(across_deg))
    currents = Currents(FREQUENCY_HZ, y_m, current_a, x_m, along_a)
    return Prediction(
        **beam(0.82), currents=currents, field=current_a, width_effects=effects, warnings=("Made up.",)
    )


def full_analysis():
    """With a plate, a board of finite width, and intervals that reach 0.02 below and 0.06 above."""
    plain, predicted = plain_analysis(), full_prediction()
    budgets = {
        name: replace(budget, low=getattr(plain, name) - 0.02, high=getattr(plain, name) + 0.06)
        for name, budget in plain.uncertainty.items()
    }
    differences = {name: 0.01 * (GHZ - 10) - 0.02 * turn for turn, name in enumerate(EFFICIENCIES, 1)}
    ratio = PlateRatio(plain.rcs_dbsm - 14, 0.0, 0.0, 0.06 * GHZ, 10 ** (-GHZ / 20), 10 * GHZ)
    return replace(
        plain,
        uncertainty=budgets,
        predicted=predicted,
        width_effects=predicted.width_effects,
        comparison=Comparison(differences, dict.fromkeys(differences, 0.03), 4e7),
        plate_ratio=ratio,
        level_db=plain.s21_db + 1,
    )


def comparison():
    """B's total efficiency is 0.1 below A's at 10 GHz, and the interval of that runs from -0.13 to -0.05."""
    first, gap = full_analysis(), 0.01 * (GHZ - 10) - 0.1
    total = first.total_efficiency + gap
    budgets = {"total_efficiency": Budget(total - 0.01, total + 0.04, {})}
    runs = {"A": first, "B": replace(first, total_efficiency=total, uncertainty=budgets)}
    difference = Difference(
        "B",
        "total_efficiency",
        FREQUENCY_HZ,
        first.in_band,
        gap,
        -0.1,
        (-0.13, -0.05),
        gap - 0.03,
        gap + 0.05,
    )
    means = {"A": {"total_efficiency": 0.68}, "B": {"total_efficiency": 0.58}}
    return RunComparison(runs, (9e9, 11e9), means, (difference,), {"B": {}}, notes=("Made up.",))


def diagnosis():
    """Over-etched by 12 µm, with the second of four strips broken."""
    pattern_db = beam(0.8)["rcs_dbsm"][::10]
    return Diagnosis(
        verdict="explained",
        causes={"etch_um": Cause("Etch", "µm", 12.0, 9.0, 17.0, 5.0, 0.25)},
        suspects=(Suspect(2, "broken", 40.0, 0.1),),
        misfit=Misfits(0.4, 0.03, 0.01),
        design=small_board(strips={"count": 4}),
        strip_y_mm=np.array([-22.5, -7.5, 7.5, 22.5]),
        strip_ratio=np.array([1.02, 40.0, 0.95, 1.01]),
        frequency_hz=FREQUENCY_HZ[::10],
        angle_deg=ANGLE_DEG,
        measured_db=pattern_db,
        designed_db=pattern_db + 2,
        fitted_db=pattern_db - 0.5,
        _analyse=plain_analysis,
    )


def yield_report():
    """101 boards, whose worst illumination efficiencies lie evenly from 0.6 to 0.8."""
    trials = np.random.default_rng(0).permutation(np.linspace(0.6, 0.8, 101))
    corners = (Corner(12.5, 0.04, 0.66, 0.46), Corner(-12.5, -0.04, 0.72, 0.52))
    advice = Advice(0.75, (Cost("etch", 12.5, 0.09, 0.07),), None, None, None, ())
    return YieldReport(2.0, Spread(0.83, trials), Spread(0.63, trials - 0.2), (), 12.5, 0.04, corners, advice)
