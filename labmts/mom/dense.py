"""The plain solve: every cell an unknown, one LU a frequency. It is the baseline for tests and benchmarks."""

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.radiation import wavenumber
from labmts.mom.kernel import Elements, far_field_factor, plane_waves
from labmts.mom.mesh import mesh_of


def board_cells(design: Design, frequency_hz: float) -> Elements:
    """Ground and substrate, then the loaded strips."""
    mesh, k = mesh_of(design), float(wavenumber(frequency_hz))
    strips = mesh.metal_strips(k)
    load = mesh.load(k, design.impedance_ohm(np.array([frequency_hz]))[0])
    return mesh.backing(k) + Elements(strips.y_m, strips.z_m, strips.diagonal + load)


def dense_far_field(design: Design, frequency_hz: float, angle_deg: Floats) -> Complexes:
    """E(θ) under a plane wave of 1 V/m from the goal's `tx_deg`."""
    cells, k = board_cells(design, frequency_hz), float(wavenumber(frequency_hz))
    moments = cells.solve(k, plane_waves(k, cells.y_m, cells.z_m, design.goal.tx_deg))
    return far_field_factor(k) * (plane_waves(k, cells.y_m, cells.z_m, angle_deg) @ moments)
