"""The board that an emulated surface becomes in each state: loaded strips, for the predictor to solve."""

import numpy as np

from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.radiation import FREE_SPACE_IMPEDANCE_OHM, wavelength_m
from labmts.model.setup import Setup
from labmts.model.tables import required

COLUMNS = 16
_PERMITTIVITY = 3.0
_THICKNESS, _PITCH, _STRIP_WIDTH = 0.06, 0.17, 0.025
"""In wavelengths at the centre of the VNA's sweep."""


def board_in_state(setup: Setup, state: str) -> Design:
    """`state` is an OpenSourceRIS's pattern, or else the name of a state, which steers to its target.

    The strips of a one-bit column reflect at +90° with every cell off, and at -90° with every cell on.
    """
    surface, vna = required(setup.surface, "[surface]", "A state"), required(setup.vna, "[vna]", "A state")
    centre_ghz, sample = (vna.start_ghz + vna.stop_ghz) / 2, setup.sample
    wavelength_mm = 1e3 * float(wavelength_m(1e9 * centre_ghz))
    length_mm = sample.length_mm or COLUMNS * wavelength_mm / 2
    count = COLUMNS * max(1, round(length_mm / (COLUMNS * _PITCH * wavelength_mm)))
    pitch = length_mm / count / wavelength_mm
    if state not in (surface.states or ()):
        cells = np.unpackbits(np.frombuffer(bytes.fromhex(state), np.uint8)).reshape(-1, COLUMNS)
        phase_rad = np.repeat(np.pi * (0.5 - cells.mean(axis=0)), count // COLUMNS)
    else:
        tx_deg, target_deg = setup.geometry.tx_deg if setup.geometry else 0.0, surface.target_of(state)
        sines = np.sin(np.radians([tx_deg, -tx_deg if target_deg is None else target_deg])).sum()
        phase_rad = -2 * np.pi * sines * pitch * (np.arange(count) - (count - 1) / 2)
    width = min(_STRIP_WIDTH, pitch / 2)
    return Design.model_validate(
        {
            "board": {
                "length_mm": length_mm,
                "width_mm": sample.width_mm or 0.65 * length_mm,
                "thickness_mm": _THICKNESS * wavelength_mm,
                "permittivity": _PERMITTIVITY,
            },
            "goal": {"target_deg": 0, "band_ghz": (vna.start_ghz, vna.stop_ghz)},
            "cell": {"model": "capacitive", "centre_ghz": centre_ghz, "reactance_range_ohm": (-1e6, 0)},
            "mesh": {"cells_through": 3, "cells_per_strip": 3},
            "strips": {
                "count": count,
                "width_mm": width * wavelength_mm,
                "reactance_ohm": _reactance_ohm(phase_rad, pitch, width).tolist(),
            },
        }
    )


def _reactance_ohm(phase_rad: Floats, pitch: float, width: float) -> Floats:
    """Each strip's, as if all were alike: a sheet across the shorted line that the substrate is.

    A normalised susceptance B reflects with the phase -2 arctan B. Lengths are in wavelengths.
    """
    index = np.sqrt(_PERMITTIVITY)
    sheet = -np.tan(phase_rad / 2) + index / np.tan(2 * np.pi * index * _THICKNESS)
    grid = pitch * np.log(1 / np.sin(np.pi * width / (2 * pitch)))
    # A capacitor cannot give the few phases nearest to 180°, and an open strip comes closest.
    return FREE_SPACE_IMPEDANCE_OHM * (-1 / np.maximum(sheet, 0.01) - grid) * width / pitch
