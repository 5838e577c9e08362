"""A cell's sheet impedance in full wave: what one wire has beyond a uniform strip in its place."""

import math
from dataclasses import replace

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell import TableCell
from labmts.model.board.design import Design
from labmts.model.radiation import wavenumber
from labmts.mom.copper.board import CopperReduction
from labmts.mom.copper.drawn import Copper
from labmts.mom.kernel import segment_weight
from labmts.mom.progress import Progress, counter
from labmts.mom.reduction import check_size
from labmts.mom.sources import SourceGrid

_MARGIN_HEIGHTS = 8
_SAME_SHARE, _SAME_OHM = 0.1, 2.0


def sheet_ohm(
    design: Design, copper: Copper, frequency_hz: Floats, progress: Progress | None = None
) -> Complexes:
    """Z of each of the capacitors, alone on the design's substrate, as [frequency][capacitor].

    The copper is perfect. The wire and the strip stand on the same short board, whose edges and mesh act on
    both alike and so cancel.
    """
    mesh = copper.mesh(design, frequency_hz[-1])
    length_m = 2 * (_MARGIN_HEIGHTS * mesh.thickness_m + max(copper.width_mm.max() / 1e3, mesh.strip_width_m))
    short = replace(mesh, length_m=length_m, columns=math.ceil(length_m / mesh.column_m), strips=1)
    check_size(short.face, frequency_hz[-1])
    grid, k = SourceGrid.over(short, frequency_hz[-1]), wavenumber(frequency_hz)
    mesh.prepare(progress)
    wires = [CopperReduction(replace(short, shapes=(shape,)), grid) for shape in mesh.shapes]
    reactance, tick = np.empty((len(k), len(wires))), counter(progress, "Solving each frequency", len(k))
    for index, each in enumerate(k):
        reactance[index] = (
            np.imag([wire.matrix(each)[0, 0] for wire in wires]) - wires[0].uniform_strip(each).imag
        )
        tick()
    weight = segment_weight(k, mesh.strip_width_m)[:, None]
    return np.array(mesh.capacitor_loss_ohm(frequency_hz) + 1j * reactance * weight, dtype=complex)


def table_warnings(design: Design, copper: Copper) -> tuple[str, ...]:
    """A cell table may describe any shape, and the solver draws only one. Their reactances tell."""
    if not isinstance(design.cell, TableCell):
        return ()
    centre_hz = np.array([design.cell.centre_ghz * 1e9])
    listed, found = design.impedance_ohm(centre_hz)[0].imag, sheet_ohm(design, copper, centre_hz)[0].imag
    excess = np.abs(found - listed) / np.maximum(_SAME_SHARE * np.abs(listed), _SAME_OHM)
    excess[np.array(design.fabrication.open_strips, dtype=int) - 1] = 0
    if excess.max() <= 1:
        return ()
    worst = excess.argmax()
    return (
        f"At {design.cell.centre_ghz:g} GHz the cell table gives strip {worst + 1} {listed[worst]:.3g} Ω, "
        f"and its drawn capacitor has {found[worst]:.3g} Ω. If the table is for a cell of another shape, "
        "this prediction is not of your board. Otherwise, compare the table with `labmts cell solve`.",
    )
