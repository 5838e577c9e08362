"""A small run with a beam and an echo, both in closed form."""

import numpy as np

from labmts.formats.run.file import write_run
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep


def write_beams(path, beam_deg, echo=0.0):
    """A beam 17 ns away, and an echo from 40° that comes 13 ns after it."""
    hz, angle = np.linspace(9e9, 11e9, 101)[:, None], np.arange(-90.0, 91, 5)
    s21 = np.exp(-(((angle - beam_deg) / 12) ** 2) - 2j * np.pi * hz * 17e-9)
    s21 = s21 + echo * np.exp(-(((angle - 40) / 12) ** 2) - 2j * np.pi * hz * 30e-9)
    setup = Setup(sample={"length_mm": 90, "target_deg": beam_deg})
    write_run(path, Run(Sweep(hz[:, 0], angle, 0.01 * s21), setup))
    return path
