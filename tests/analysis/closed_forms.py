"""Sweeps whose right answers are known in closed form. No formula here comes from labmts."""

from dataclasses import replace

import numpy as np
from scipy.integrate import quad

from labmts.analysis.coverage import Coverage
from labmts.analysis.efficiency import Evaluation
from labmts.analysis.radar import HornPositions
from labmts.analysis.state import State
from labmts.analysis.uncertainty import Sensitivity
from labmts.model.setup import Sample, Setup
from labmts.model.sweep import Run, Sweep

C = 299_792_458.0
F = np.linspace(9e9, 11e9, 5)
ANGLES = np.linspace(-90, 90, 73)
LENGTH_M, WIDTH_M, DEPTH_M, GAIN_DBI = 0.18, 0.12, 0.1, 20.0
MAIN_M, DIAGONAL_M = (1.4, 1.9), (3.9, 4.9)


def says(warnings, text):
    return any(text in warning for warning in warnings)


def delayed(time_ns, frequency_hz):
    return np.exp(-2j * np.pi * frequency_hz * time_ns * 1e-9)


def white_noise(shape, power, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j] * np.sqrt(power / 2)


def bench(tx_deg=0.0, target_deg=-30.0, **tables):
    """Phase centres at 1.5 m and 2 m, or 4 m and 5 m on the diagonal. Keys given replace their table's."""
    document = {
        "sample": {"length_mm": 1e3 * LENGTH_M, "width_mm": 1e3 * WIDTH_M, "target_deg": target_deg},
        "geometry": {
            "tx_deg": tx_deg,
            "tx_range_m": MAIN_M[0],
            "rx_range_m": MAIN_M[1],
            "diagonal": {"tx_range_m": DIAGONAL_M[0], "rx_range_m": DIAGONAL_M[1]},
        },
        "horn": {"phase_centre": {"ghz": [1, 40], "m": [DEPTH_M, DEPTH_M]}},
        "analysis": {"range_correction": "off"},
    }
    for name, keys in tables.items():
        document[name] = None if keys is None else document.get(name, {}) | keys
    return Setup.model_validate(document)


def reflector(tx_deg=0.0, target_deg=-30.0, *, share=0.64, near=False, frequency_hz=F, angle_deg=ANGLES):
    """A uniform aperture on `bench` that sends `share` of an ideal reflector's power to the target.

    The angles within 6° of the transmitter are on the diagonal. `near` sums over the aperture at the true
    distances; without it the pattern is the far field's, sinc(L(sin θ - sin θr)/λ).
    """
    tx, target, angle = np.radians(tx_deg), np.radians(target_deg), np.radians(angle_deg)
    diagonal = np.abs(angle_deg - tx_deg) < 6
    r1, r2 = (np.where(diagonal, DIAGONAL_M[n], MAIN_M[n]) + DEPTH_M for n in (0, 1))
    wavelength = C / frequency_hz[:, None]
    k = 2 * np.pi / wavelength
    pattern = np.sinc(LENGTH_M / wavelength * (np.sin(angle) - np.sin(target)))
    if near:
        (u, along), (v, across) = (np.polynomial.legendre.leggauss(count) for count in (48, 8))
        y, x = (u * LENGTH_M / 2)[:, None, None, None], (v * WIDTH_M / 2)[:, None, None]
        d1 = np.sqrt(x**2 + (r1 * np.sin(tx) - y) ** 2 + (r1 * np.cos(tx)) ** 2)
        d2 = np.sqrt(x**2 + (r2 * np.sin(angle) - y) ** 2 + (r2 * np.cos(angle)) ** 2)
        path = d1 + d2 - r1 - r2 + y * (np.sin(tx) + np.sin(target))
        pattern = np.einsum("y,x,yxfa->fa", along, across, np.exp(-1j * k * path) * r1 * r2 / (d1 * d2)) / 4
    rcs = share * 4 * np.pi * (LENGTH_M * WIDTH_M / wavelength) ** 2 * np.cos(tx) * np.cos(target)
    level = 10 ** (GAIN_DBI / 10) * wavelength * np.sqrt(rcs / (4 * np.pi) ** 3) / (r1 * r2)
    return Sweep(frequency_hz, angle_deg, level * pattern * np.exp(-1j * k * (r1 + r2)), diagonal)


def metal_plate(tx_deg=0.0):
    """Of the reflector's size, by physical optics at the true distances."""
    sweep = reflector(tx_deg, -tx_deg, share=1.0, near=True)
    obliquity = np.cos(np.radians(sweep.angle_deg)) / np.cos(np.radians(tx_deg))
    return replace(sweep, s21=sweep.s21 * np.sqrt(obliquity))


def illumination_efficiency(target_deg, frequency_hz=F):
    """Of `reflector`: D(θr) = 2π/∫sinc², over 2π(L/λ) cos θr."""
    target = np.radians(target_deg)

    def at(size):
        lobes = quad(lambda a: np.sinc(size * (np.sin(a) - np.sin(target))) ** 2, -np.pi / 2, np.pi / 2)[0]
        return 1 / (lobes * size * np.cos(target))

    return np.array([at(size) for size in LENGTH_M * frequency_hz / C])


def horns_with(**changes):
    """At λ = 1 m and 0.5 m: R1 = 2 m and R2 = 3 m, or 4 m and 6.25 m on the diagonal, which is at 0°."""
    fields = {
        "frequency_hz": np.array([C, 2 * C]),
        "angle_deg": np.array([-90.0, -60.0, 0.0, 90.0]),
        "diagonal": np.array([False, False, True, False]),
        "tx_deg": 0.0,
        "tx_taped_m": np.array([1.5, 3.5]),
        "rx_taped_m": np.array([2.5, 5.75]),
        "phase_centre_m": np.array([0.5, 0.5]),
        "beam_rad": None,
    }
    return HornPositions(**fields | changes)


def evaluation_with(**changes):
    """Powers of 1, 4, 1 and 0 at the angles of `horns_with`, whose trapezoids add up to 3π/2."""
    horns = changes.get("horns") or horns_with()
    fields = {
        "frequency_hz": horns.frequency_hz,
        "angle_deg": horns.angle_deg,
        "s21": np.array([[1, 2j, -1, 0]] * 2),
        "noise_power": np.zeros((2, 4)),
        "sample": Sample(length_mm=4000, width_mm=500, target_deg=-60),
        "coverage": Coverage(in_front=True, integrable=True, why_no_fit=None, warnings=()),
        "horns": horns,
        "gain_product": np.array([1e4, 1e4]),
    }
    return Evaluation(**fields | changes)


def horns_on_bench(tx_deg=0.0, frequency_hz=F, angle_deg=ANGLES, **changes):
    """Where they stand for `reflector`."""
    fields = {
        "frequency_hz": frequency_hz,
        "angle_deg": angle_deg,
        "diagonal": np.abs(angle_deg - tx_deg) < 6,
        "tx_deg": tx_deg,
        "tx_taped_m": np.array([MAIN_M[0], DIAGONAL_M[0]]),
        "rx_taped_m": np.array([MAIN_M[1], DIAGONAL_M[1]]),
        "phase_centre_m": np.full_like(frequency_hz, DEPTH_M),
    }
    return horns_with(**fields | changes)


def at_main_ranges(sweep):
    """A sweep of `reflector`, with the diagonal's ranges of 4 m and 5 m taken to 1.5 m and 2 m."""
    factor = 20 / 3 * np.exp(2j * np.pi * sweep.frequency_hz[:, None] * 5.5 / C)
    return replace(sweep, s21=sweep.s21 * np.where(sweep.diagonal, factor, 1))


def state_of(sweep, setup, **changes):
    """A sweep of `reflector` as it reaches the corrections that follow the diagonal's."""
    horns = horns_on_bench(setup.geometry.tx_deg, sweep.frequency_hz, sweep.angle_deg)
    fields = {"horns": horns, "gain_product": np.full_like(sweep.frequency_hz, 10 ** (GAIN_DBI / 5))}
    return State(Run(sweep, setup), at_main_ranges(sweep), **fields | changes)


def shares(state, notes, name, scores=None):
    """The term of this name over the efficiencies, as [efficiency][frequency], and for each of `scores`."""
    (term,) = (term for term in notes.terms if term.name == name)
    effect = Sensitivity(state.evaluation, state.evaluation.read())
    return (
        np.abs(term.size(effect)) if scores is None else term.shift(effect, np.array(scores))
    ) / effect.values
