"""Where to start a fit. A resonant board's sweep changes so fast with the etch that one start is too few."""

import itertools
from dataclasses import replace

import numpy as np

from labmts.design.diagnosis.guess import Guess, Unknown
from labmts.design.diagnosis.misfit import Misfit
from labmts.design.diagnosis.sweep_model import SweepModel
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import wavelength_m

_ETCHES = 31
_TURNS = (0.0, -0.2, 0.2, -0.4, 0.4, -0.6, 0.6)  # of a beamwidth
_OFFSETS = np.linspace(-1.5, 1.5, 61)  # wavelengths


def starts(model: SweepModel, misfit: Misfit, prior_mean: Floats) -> list[tuple[float, Guess]]:
    """Each valley in the etch, either way round and for either kind of wave, with its misfit: best first.

    They are found from the main pass's levels, which an offset from the axis hardly changes.
    """
    plain = Guess.plain(prior_mean, model.design.strips.count)
    model.refresh(plain)
    network, main = model.network(plain), model.passes[0]
    etches = np.linspace(-1, 1, _ETCHES) * model.loads.reach
    beam_deg = float(np.degrees(wavelength_m(model.frequency_hz.mean()) / model.backing.grid.length_m))
    mountings = [
        replace(plain.setting(Unknown.TURN, turn * beam_deg), near=near)
        for near, turn in itertools.product((True, False), _TURNS)
    ]
    drives, gathered, bare = [], [], []
    for guess in mountings:
        tx, rx = (wave.field for wave in main.waves(guess))
        drives.append(tx @ network.radiators)
        gathered.append(rx @ network.radiators)
        bare.append(rx @ (network.bare @ tx.swapaxes(1, 2)))
    weights, found = misfit.weights[:, main.columns, None], []
    levels = np.abs(misfit.data[:, main.columns, None])
    for is_reversed in (False, True):
        boards = [replace(plain.setting(Unknown.ETCH, etch), reversed=is_reversed) for etch in etches]
        drive = np.concatenate(drives, axis=1).swapaxes(1, 2)
        currents = np.array([np.linalg.solve(model.system(board, network), drive) for board in boards])
        ours = weights * np.abs(np.array(bare) + np.array(gathered) @ currents.transpose(3, 1, 2, 0))
        left = np.sum(levels**2) - np.sum(
            np.sum(ours * levels, axis=2) ** 2 / np.sum(ours**2, axis=2), axis=1
        )
        for rows in np.split(np.arange(len(mountings)), 2):
            best, turn = left[rows].min(axis=0), rows[left[rows].argmin(axis=0)]
            padded = np.pad(best, 1, constant_values=np.inf)
            for place in np.flatnonzero((best < padded[:-2]) & (best <= padded[2:])):
                guess = replace(
                    mountings[turn[place]].setting(Unknown.ETCH, etches[place]), reversed=is_reversed
                )
                found.append((max(best[place], 0) ** 0.5, guess))
    return sorted(found, key=lambda pair: pair[0])


def centred(model: SweepModel, misfit: Misfit, guess: Guess) -> Guess:
    """With the offset from the axis that best lines up the model's phases with the measured ones."""
    k = model.backing.k[:, None, None]
    product: Complexes = misfit.data * misfit.weights * model.at(guess).s21.conj()
    offsets_m = _OFFSETS * wavelength_m(model.frequency_hz.mean())
    angle_rad = np.radians(model.angle_deg - guess.values[Unknown.TURN])
    along, normal = (np.exp(-1j * k * np.outer(offsets_m, axis(angle_rad))) for axis in (np.sin, np.cos))
    along, normal = along * product[:, None], normal.swapaxes(1, 2)
    match = np.sum(sum(np.abs(along[..., leg] @ normal[:, leg]) for leg in misfit.passes[0]) ** 2, axis=0)
    along_m, normal_m = offsets_m[list(np.unravel_index(match.argmax(), match.shape))]
    return guess.setting(Unknown.ALONG, 1e3 * along_m).setting(Unknown.NORMAL, 1e3 * normal_m)
