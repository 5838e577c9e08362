"""What is known of a board and its mounting before the sweep is looked at."""

from dataclasses import replace

import numpy as np

from labmts.design.diagnosis.fitting import Prior
from labmts.design.diagnosis.guess import Unknown
from labmts.design.diagnosis.sweep_model import SweepModel
from labmts.model.radiation import wavelength_m

THICKNESS_PERCENT = 2.0
"""The standard deviation of a laminate's thickness."""

_NONE = 1e-6
_WRONG_LAMINATE = 0.25  # the furthest that its permittivity and thickness are followed, relative


def prior_of(model: SweepModel, lean_deg: float, *, ranged: bool = True) -> Prior:
    """Only the laminate is held closely: to the design's tolerance, taken as a uniform spread.

    Unless the sweep is `ranged`, nothing is known of the curvature of the horns' waves.
    """
    design, reach = model.design, model.loads.reach
    permittivity, tolerance = design.board.permittivity, design.fabrication.permittivity_tolerance
    wavelength_mm = 1e3 * float(wavelength_m(model.frequency_hz.mean()))
    most = _WRONG_LAMINATE * min(permittivity, 2 * (permittivity - 1))
    rows = {  # deviation, low, high
        Unknown.ETCH: (reach, -reach, reach),
        Unknown.PERMITTIVITY: (max(min(tolerance / 3**0.5, most), _NONE), -most, most),
        Unknown.THICKNESS: (THICKNESS_PERCENT, -100 * _WRONG_LAMINATE, 100 * _WRONG_LAMINATE),
        Unknown.RESISTANCE: (3.0, -float(model.loads.shorted.real.min()), 30.0),
        Unknown.ALONG: (wavelength_mm, -2 * wavelength_mm, 2 * wavelength_mm),
        Unknown.NORMAL: (wavelength_mm, -2 * wavelength_mm, 2 * wavelength_mm),
        Unknown.TURN: (3.0, -15.0, 15.0),
        Unknown.ARM: (1.0, -15.0, 15.0),
        Unknown.CURVATURE: (0.05, -0.3, 0.3) if ranged else (1.0, -1.0, 3.0),
        Unknown.TAPER: (0.05, -0.3, 0.5),
        Unknown.LEAN: (1.0, -2.0, lean_deg**2 + 6),
        Unknown.COUPLING: (0.5, -3.0, 3.0),
    }
    mean = np.zeros(len(Unknown))
    mean[Unknown.LEAN] = lean_deg**2
    return Prior(mean, *np.transpose([rows[unknown] for unknown in Unknown]))


def on_any_laminate(prior: Prior) -> Prior:
    """For a board that may have been made on the wrong one."""
    deviation = prior.deviation.copy()
    for unknown in (Unknown.PERMITTIVITY, Unknown.THICKNESS):
        deviation[unknown] = max(deviation[unknown], prior.high[unknown] / 2)
    return replace(prior, deviation=deviation)
