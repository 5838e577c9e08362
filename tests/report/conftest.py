"""A made-up analysis with every field filled, whose figures are easy to work out by hand."""

from dataclasses import replace

import numpy as np
import pytest

from labmts.model.horn import Gain, GainCalibration
from labmts.model.result import EFFICIENCIES, Analysis, Budget, Comparison, Result, TimeResponse

FREQUENCY_HZ = np.linspace(8e9, 12e9, 41)
ANGLE_DEG = np.array([angle for angle in np.arange(-90, 90.1, 2.5) if angle != 0])


def beam(level):
    """Illumination efficiency rises from `level` at 9 GHz to `level` + 0.1 at 11 GHz."""
    ghz = FREQUENCY_HZ / 1e9
    beam_deg = -30 + (ghz - 10)
    offset = np.sin(np.radians(ANGLE_DEG)) - np.sin(np.radians(beam_deg))[:, None]
    pattern_db = 10 * np.log10(np.sinc(0.8 * ghz[:, None] * offset) ** 2 + 1e-3)
    illumination = level + 0.05 * (ghz - 9)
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


@pytest.fixture(scope="session")
def prediction():
    return Result(**beam(0.82))


@pytest.fixture(scope="session")
def analysis(prediction):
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
        predicted=prediction,
        predicted_in_chamber=Result(**beam(0.72)),
        comparison=Comparison(
            {"illumination_efficiency": -0.02 * ones}, {"illumination_efficiency": 0.02}, 4e7
        ),
        simulated=Result(**beam(0.85) | {"total_efficiency": None, "power_efficiency": None}),
        provenance={"Run": "board-a.labmts", "VNA": "Keysight N5222B"},
    )


@pytest.fixture(scope="session")
def bare():
    """The least an analysis can hold: one frequency, two angles and nothing derived."""
    return Analysis(
        frequency_hz=np.array([1e10]), angle_deg=np.array([10.0, 20.0]), s21_db=np.array([[-40.0, -np.inf]])
    )
