"""A family of capacitor geometries: one line through the plane of width and gap, with X0 along it."""

import itertools
from dataclasses import dataclass
from typing import Self

import numpy as np

from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError


def geometry_name(width_mm: float, gap_mm: float) -> str:
    return f"width {width_mm:g} mm, gap {gap_mm:g} mm"


def chain(geometries: set[tuple[float, float]]) -> list[tuple[float, float]]:
    """(width, gap) pairs in order of rising capacitance: the width never falls and the gap never grows.

    From a full grid this keeps the paper's line: every gap at the least width, then every width at the
    least gap.
    """
    ordered = sorted(geometries, key=lambda pair: (pair[0], -pair[1]))
    gaps = [gap for _, gap in ordered]
    if gaps == sorted(gaps, reverse=True):
        return ordered
    return [(width, gap) for width, gap in ordered if width == ordered[0][0] or gap == min(gaps)]


@dataclass(frozen=True, eq=False)
class Family:
    """Geometries in the order of `chain`, with their reactance at the centre frequency."""

    width_mm: Floats
    gap_mm: Floats
    reactance_ohm: Floats

    def __post_init__(self) -> None:
        steps = np.diff(self.reactance_ohm) * np.sign(self.reactance_ohm[-1] - self.reactance_ohm[0])
        if (steps <= 0).any():
            index = int((steps <= 0).argmax())
            first, second = (
                f"{self.reactance_ohm[n]:.4g} Ω ({geometry_name(self.width_mm[n], self.gap_mm[n])})"
                for n in (index, index + 1)
            )
            raise InputError(
                f"The cell's reactance at its centre frequency turns back between {first} and {second}, so "
                "a reactance would not name one geometry: correct or leave out one of the two."
            )

    def sizes_mm(self, reactance_ohm: Floats) -> tuple[Floats, Floats]:
        """The widths and the gaps that have those reactances, or the nearest on the line, to 0.1 µm."""
        fine = self.on_grid(10.0 ** np.floor(np.log10(self.width_mm.max() / 2000)))
        order = np.argsort(fine.reactance_ohm)
        width_mm, gap_mm = (
            np.interp(reactance_ohm, fine.reactance_ohm[order], sizes[order]).round(4)
            for sizes in (fine.width_mm, fine.gap_mm)
        )
        return width_mm, gap_mm

    def on_grid(self, grid_mm: float) -> Self:
        """Every geometry on the line whose varied dimension is a multiple of `grid_mm`.

        X0 has a kink where the line turns from gaps to widths, so each leg is interpolated by itself.
        """
        from scipy.interpolate import PchipInterpolator

        points = np.column_stack([self.width_mm, self.gap_mm, self.reactance_ohm])
        changing = np.diff(points[:, :2], axis=0) != 0
        found = []
        for (by_width, _), leg in itertools.groupby(range(len(changing)), lambda n: tuple(changing[n])):
            steps = list(leg)
            direction, varied = (1, 0) if by_width else (-1, 1)
            nodes = points[steps[0] : steps[-1] + 2][::direction]
            first, last = nodes[[0, -1], varied] / grid_mm
            sizes = np.arange(np.ceil(first - 1e-6), np.floor(last + 1e-6) + 1) * grid_mm
            found.append(PchipInterpolator(nodes[:, varied], nodes)(sizes)[::direction])
        points = np.concatenate(found)
        _, distinct = np.unique(points[:, :2].round(9), axis=0, return_index=True)
        if len(distinct) < 2:
            raise InputError(f"A grid of {grid_mm:g} mm leaves no choice of geometry: give a finer grid.")
        width_mm, gap_mm, reactance_ohm = points[np.sort(distinct)].T
        return type(self)(width_mm.round(9), gap_mm.round(9), reactance_ohm)


class ImpedanceCurves:
    """Z against X0 at fixed frequencies: shape-preserving cubics with a continuous slope.

    Beyond the first and last geometry they run on straight, so that a scatter of X0 can be studied at the
    range's ends. A design whose own reactances lie out there carries a warning.
    """

    def __init__(self, reactance_ohm: Floats, impedance_ohm: Complexes) -> None:
        from scipy.interpolate import PchipInterpolator, PPoly

        order = np.argsort(reactance_ohm)
        nodes, values = reactance_ohm[order], impedance_ohm[:, order].T
        cubics = PchipInterpolator(nodes, values.real).c + 1j * PchipInterpolator(nodes, values.imag).c
        slopes = PPoly(cubics, nodes).derivative()(nodes[[0, -1]])
        ends = np.zeros((4, 2, values.shape[1]), dtype=complex)
        ends[2], ends[3] = slopes, [values[0] - slopes[0], values[-1]]
        pieces = np.concatenate([ends[:, :1], cubics, ends[:, 1:]], axis=1)
        self.value = PPoly(pieces, np.concatenate([[nodes[0] - 1], nodes, [nodes[-1] + 1]]))
        self.slope = self.value.derivative()
