"""A steerable aperture in closed form, recorded as the cases of a run."""

import numpy as np

from labmts import Run, Setup, Sweep
from labmts.model.radiation import SPEED_OF_LIGHT_M_S

LENGTH_M, RANGE_M, DELAY_NS = 0.15, 3.0, 20.0
FREQUENCY_HZ, ANGLE_DEG = np.linspace(9e9, 11e9, 81), np.arange(-90, 90.1, 3.0)
TARGETS = {"1": -30, "2": 0, "3": 45}


def surface_setup(**tables):
    geometry = {"tx_range_m": RANGE_M, "rx_range_m": RANGE_M}
    return Setup(**{"geometry": geometry, "surface": {"targets_deg": TARGETS}} | tables)


def echo(level, delay_ns, frequency_hz=FREQUENCY_HZ):
    return level * np.exp(-2j * np.pi * frequency_hz * delay_ns * 1e-9)[:, None]


def steered(steer_deg, level=0.01, delay_ns=DELAY_NS, frequency_hz=FREQUENCY_HZ, angle_deg=ANGLE_DEG):
    sines = np.sin(np.radians(angle_deg)) - np.sin(np.radians(steer_deg))
    pattern = np.sinc(np.outer(frequency_hz * LENGTH_M / SPEED_OF_LIGHT_M_S, sines))
    return pattern * echo(level, delay_ns, frequency_hz)


def case(s21, scene="sample", setup=None, **conditions):
    sweep = Sweep(FREQUENCY_HZ, ANGLE_DEG, s21 * np.ones(len(ANGLE_DEG)), conditions=conditions)
    return Run(sweep, setup or surface_setup(), scene)


def surface_cases():
    """Three states in VV from 21°, the first of them also in VH, 20 dB down, and from -12°."""
    return [
        *(case(steered(to), state=state, polarisation="VV", tx=21) for state, to in TARGETS.items()),
        case(steered(-30, 0.001), state=1, polarisation="VH", tx=21),
        case(steered(-27, delay_ns=23), state=1, polarisation="VV", tx=-12),
    ]
