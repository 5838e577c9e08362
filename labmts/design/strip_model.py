"""The predictor cut down to one unknown a strip, which is what the optimiser evaluates."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from labmts.model.arrays import Bools, Complexes, Floats, Indices
from labmts.model.board.cell import Cell
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.radiation import ideal_directivity, wavelength_m, wavenumber
from labmts.mom.far_field import pattern_angles_deg
from labmts.mom.interpolation import ReducedBand
from labmts.mom.kernel import far_field_factor, plane_waves, segment_weight
from labmts.mom.mesh import mesh_of
from labmts.mom.reduction import Reduced, Reduction

MODEL_LIMIT_BYTES = 400e6


@dataclass(frozen=True, eq=False)
class Network:
    """A stack of small systems, (impedance + diag(Z)) x = drive, with outputs v = bare + radiation x.

    v[0] is the field at the target, scaled so that e_tot = |v[0]|². The rest is the pattern in an
    orthonormal basis, scaled so that e_p = Σ|v[1:]|².
    """

    impedance: Complexes
    drive: Complexes
    radiation: Complexes
    bare: Complexes

    @classmethod
    def stack(cls, networks: Iterable[Self]) -> Self:
        return cls(*map(np.concatenate, zip(*(vars(network).values() for network in networks), strict=True)))

    def __getitem__(self, chosen: Indices | slice) -> Self:
        """A contiguous copy, as a worker's would be: BLAS rounds differently on other layouts."""
        return type(self)(*(np.ascontiguousarray(part[chosen]) for part in vars(self).values()))

    def eliminate(self, gone: Indices, load_ohm: Complexes) -> Self:
        """The exact network of the other unknowns, when those in `gone` carry `load_ohm`."""
        kept = np.setdiff1d(np.arange(self.drive.shape[1]), gone)
        rows = self.impedance[:, gone]
        inner = rows[:, :, gone]
        inner[:, np.arange(len(gone)), np.arange(len(gone))] += load_ohm
        coupling = rows[:, :, kept]
        answer = np.linalg.solve(inner, np.concatenate([coupling, self.drive[:, gone, None]], axis=2))
        fed_back = np.ascontiguousarray(coupling.transpose(0, 2, 1)) @ answer
        radiated = np.ascontiguousarray(self.radiation[:, :, gone]) @ answer
        return type(self)(
            np.ascontiguousarray(self.impedance[:, kept][:, :, kept] - fed_back[:, :, :-1]),
            self.drive[:, kept] - fed_back[:, :, -1],
            np.ascontiguousarray(self.radiation[:, :, kept] - radiated[:, :, :-1]),
            self.bare + radiated[:, :, -1],
        )


@dataclass(frozen=True, eq=False)
class StripModel:
    """`network` holds one system for each frequency, and `strip_of` gives the strip of each unknown.

    A lone strip has the reactance `inductive_ohm` of its own, and resonates at X0 = `resonance_ohm`. `shapes`
    are those of the current across a strip, as columns, and `kept` marks those that are unknowns.
    """

    frequency_hz: Floats
    network: Network
    strip_of: Indices
    cell: Cell
    resonance_ohm: float
    inductive_ohm: float
    shapes: Floats
    kept: Bools


def search_grid_hz(design: Design) -> Floats:
    """The band in steps of at most 0.25% of its centre, and finer for a board over 8 wavelengths.

    The count of steps is a multiple of 6, so that the coarser grids of the search keep both edges.
    """
    low_hz, high_hz = design.goal.band_hz
    centre_hz = (low_hz + high_hz) / 2
    wavelengths = design.board.length_mm / 1e3 / float(wavelength_m(centre_hz))
    step_hz = 0.0025 * centre_hz * min(1, 8 / wavelengths)
    points = 6 * math.ceil((high_hz - low_hz) / step_hz / 6 - 1e-3) + 1
    size = 16 * points * design.strips.count * (design.strips.count + 3 * wavelengths)
    if size > MODEL_LIMIT_BYTES:
        raise InputError(
            f"This board is too large to optimise or to draw at random: {design.strips.count} strips at "
            f"{points} frequencies need about {size / 1e9:.3g} GB in each process, and the limit is "
            f"{MODEL_LIMIT_BYTES / 1e9:g} GB. Shorten the board or narrow goal.band_ghz."
        )
    return np.linspace(low_hz, high_hz, points)


def _compress_pattern(network: Network, rank: int) -> Network:
    """Keep only the `rank` patterns that an aperture of this size can radiate."""
    outputs = np.concatenate([network.bare[:, 1:, None], network.radiation[:, 1:]], axis=2)
    scale = np.linalg.norm(outputs, axis=1, keepdims=True)
    outputs /= scale
    powers, patterns = np.linalg.eigh(outputs.conj().transpose(0, 2, 1) @ outputs)
    kept = (np.sqrt(np.abs(powers))[:, :, None] * patterns.conj().transpose(0, 2, 1) * scale)[:, -rank:]
    return Network(
        network.impedance,
        network.drive,
        np.concatenate([network.radiation[:, :1], kept[:, :, 1:]], axis=1),
        np.concatenate([network.bare[:, :1], kept[:, :, 0]], axis=1),
    )


def _resonance_ohm(cell: Cell, centre_hz: float, inductive_ohm: float) -> float:
    """The X0 within the cell's range that comes nearest to cancelling the strip's own reactance."""
    candidates = np.linspace(*cell.reactance_range_ohm, 4001)
    total = cell.impedance_ohm(candidates, np.array([centre_hz]))[0].imag + inductive_ohm
    return float(candidates[np.argmin(np.abs(total))])


def output_scales(design: Design, frequency_hz: Floats) -> tuple[Floats, Complexes]:
    """The target and then the half plane, and for each frequency a factor on Σ q towards each of them.

    So scaled, the first squares to e_tot, and the squares of the rest sum to e_p.
    """
    goal, length_m = design.goal, design.board.length_mm / 1e3
    angle_deg = np.append(goal.target_deg, pattern_angles_deg(length_m, frequency_hz[-1])[::2])
    step_rad = np.full(len(angle_deg) - 1, np.radians(angle_deg[2] - angle_deg[1]))
    step_rad[[0, -1]] /= 2
    beam_rad = 2 * np.pi / ideal_directivity(frequency_hz, length_m, goal.target_deg)
    spans_rad = np.column_stack([beam_rad, np.tile(step_rad, (len(beam_rad), 1))])
    captured = length_m * np.cos(np.radians(goal.tx_deg))
    return angle_deg, far_field_factor(wavenumber(frequency_hz))[:, None] * np.sqrt(spans_rad / captured)


def strip_model(
    design: Design,
    frequency_hz: Floats,
    around_ohm: Floats | None = None,
    *,
    keep_resonant: bool = False,
    like: StripModel | None = None,
) -> StripModel:
    """Each strip's current is split into orthonormal shapes, and all but the fundamental are eliminated.

    That needs their loads. The model is exact at the reactances `around_ohm`; without them every strip is
    taken as resonant, which moves the efficiencies by about 1e-3, since the other shapes carry little.
    `keep_resonant` leaves in those that are near a resonance of their own, as a strip's odd current is at
    about -8 Ω on the paper's board. With `like`, the model has the same unknowns as that one.
    """
    mesh, goal = mesh_of(design), design.goal
    band = ReducedBand(mesh, frequency_hz)
    count, segments = mesh.strips, mesh.segments_per_strip
    centre_hz = float(np.mean(goal.band_hz))
    centre_k = float(wavenumber(centre_hz))

    centre = Reduction(mesh, band.grid).matrix(centre_k)
    middle = slice(count // 2 * segments, (count // 2 + 1) * segments)
    reactances, shapes = np.linalg.eigh(centre[middle, middle].imag)
    shape_ohm = reactances * segment_weight(centre_k, mesh.segment_m)
    inductive_ohm = float(shape_ohm[-1])
    resonance_ohm = _resonance_ohm(design.cell, centre_hz, inductive_ohm)
    around_ohm = np.full(count, resonance_ohm) if around_ohm is None else around_ohm
    load_ohm = np.repeat(design.cell.impedance_ohm(around_ohm, frequency_hz), segments, axis=1)
    kept = np.arange(mesh.segments) % segments == segments - 1
    if keep_resonant:
        kept |= np.abs(load_ohm).min(axis=0) < 2 * np.tile(shape_ohm, count)
    if like:
        shapes, kept = like.shapes, like.kept
    minor, minor_ohm = np.flatnonzero(~kept), load_ohm[:, ~kept]

    def by_shape(matrix: Complexes) -> Complexes:
        return (matrix.reshape(-1, segments) @ shapes).reshape(matrix.shape)

    angle_deg, scales = output_scales(design, frequency_hz)
    lobes = 2 * mesh.length_m / float(wavelength_m(frequency_hz[-1]))
    rank = math.ceil(lobes + 2 * math.log(2 + lobes) + 1)
    systems: dict[int, Network] = {}

    def condense(index: int, reduced: Reduced) -> None:
        k = float(wavenumber(frequency_hz[index]))
        outgoing = scales[index, :, None] * plane_waves(k, *band.grid.points_m, angle_deg)
        incident = plane_waves(k, *band.grid.points_m, goal.tx_deg)
        to_ohm, coupling = segment_weight(k, mesh.segment_m), by_shape(reduced.coupling.T)
        whole = Network(
            to_ohm * by_shape(by_shape(reduced.impedance).T)[None],
            to_ohm * (incident @ coupling)[None],
            (outgoing @ coupling)[None],
            (outgoing @ reduced.bare_sources(incident))[None],
        )
        systems[index] = _compress_pattern(whole.eliminate(minor, minor_ohm[index]), rank)

    band.each(condense)
    network, strip_of = Network.stack(systems[n] for n in sorted(systems)), np.flatnonzero(kept) // segments
    return StripModel(
        frequency_hz, network, strip_of, design.cell, resonance_ohm, inductive_ohm, shapes, kept
    )
