"""A bare grounded slab: its reflection coefficient in closed form, and its sweep in the emulated chamber."""

import numpy as np

from tests.analysis.closed_forms import C
from tests.mom.boards import DEFAULT_MESH, small_board
from tests.support.chambers import papers_chamber, record

LOSS_TANGENT = 0.05


def slab_reflection(thickness_mm, permittivity, incidence_deg, frequency_hz):
    """At its face, with E across the plane of incidence: a shorted line of impedance η/√(εr - sin²θ)."""
    sine = np.sin(np.radians(incidence_deg))
    inside, outside = np.sqrt(permittivity * (1 - 1j * LOSS_TANGENT) - sine**2), np.sqrt(1 - sine**2)
    impedance = 1j * np.tan(2e-3 * np.pi * frequency_hz / C * inside * thickness_mm) * outside / inside
    return (impedance - 1) / (impedance + 1)


def slab_on_turntable(length_mm, thickness_mm, permittivity, separation_deg, frequency_hz):
    """Its run and a plate's. The emulated plate lies where the slab's ground does."""
    board = {"length_mm": length_mm, "width_mm": 175, "thickness_mm": thickness_mm}
    board |= {"permittivity": permittivity, "loss_tangent": LOSS_TANGENT}
    design = small_board(board=board, strips={"count": 0}, mesh=DEFAULT_MESH)
    turning = {"motion": "sample", "separation_deg": separation_deg, "diagonal": None}
    setup = papers_chamber(design, geometry=turning, sample={"target_deg": None}, plan={"span_deg": [-5, 5]})
    return [record(setup, design, frequency_hz, scene) for scene in ("sample", "plate")]
