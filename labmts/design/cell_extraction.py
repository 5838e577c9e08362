"""The paper's extraction: the Z for which one homogenised strip scatters as the real cell does.

The strip lies at the middle of the board, over a line current at half the substrate's height. The model is
the predictor's own, on the design's mesh.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.optimize import least_squares

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell_field import POOR_RESIDUAL, CellFit, Extraction, ProbeField
from labmts.model.errors import InputError
from labmts.model.radiation import FREE_SPACE_IMPEDANCE_OHM, wavenumber
from labmts.mom.kernel import hankel0, segment_weight
from labmts.mom.mesh import BoardMesh
from labmts.mom.reduction import backing_inverse, check_size

FEWEST_POINTS, MOST_POINTS = 5, 5000


@dataclass(frozen=True, eq=False)
class LoneStrip:
    """The total field of 1 A at the probes: bare + radiation · x, where (system + Z/weight) x = drive.

    `incident` is the part of `bare` that the source would make in free space.
    """

    incident: Complexes
    bare: Complexes
    radiation: Complexes
    system: Complexes
    drive: Complexes
    weight: float

    @classmethod
    def under(cls, probes: ProbeField, mesh: BoardMesh) -> Self:
        """Eliminate ground and substrate."""
        k = float(wavenumber(probes.frequency_hz))
        backing, strip = mesh.backing(k), mesh.metal_strips(k)
        on_backing, on_strip = backing.y_m + 1j * backing.z_m, strip.y_m + 1j * strip.z_m
        at_probes, source = probes.y_m + 1j * probes.z_m, 0.5j * mesh.thickness_m
        radius_m = np.sqrt(mesh.column_m * mesh.thickness_m / max(mesh.layers, 1) / np.pi)

        def incident(points: Complexes) -> Complexes:
            """-(kη/4) H0(kρ); a cell that holds the source takes the mean of ln ρ over its disc."""
            distance = np.abs(points - source)
            within = radius_m * np.exp((np.minimum(distance / radius_m, 1) ** 2 - 1) / 2)
            return -k * FREE_SPACE_IMPEDANCE_OHM / 4 * hankel0(k * np.maximum(distance, within))

        def between(observers: Complexes, sources: Complexes) -> Complexes:
            return hankel0(k * np.abs(observers[:, None] - sources))

        coupling = between(on_backing, on_strip)
        sent = np.column_stack([incident(on_backing), coupling])
        answered = backing_inverse(mesh, k) @ sent.reshape(mesh.columns, 1 + mesh.layers, -1)
        answered = answered.reshape(sent.shape)
        to_probes, to_strip = between(at_probes, on_backing) @ answered, coupling.T @ answered
        return cls(
            incident=incident(at_probes),
            bare=incident(at_probes) - to_probes[:, 0],
            radiation=to_probes[:, 1:] - between(at_probes, on_strip),
            system=strip.matrix(k) - to_strip[:, 1:],
            drive=incident(on_strip) - to_strip[:, 0],
            weight=float(segment_weight(k, mesh.segment_m)),
        )

    def added(self, impedance_ohm: complex) -> Complexes:
        """What a strip of this impedance adds to the bare board's field."""
        load = impedance_ohm / self.weight * np.eye(len(self.drive))
        return self.radiation @ np.linalg.solve(self.system + load, self.drive)

    def fit(self, added: Complexes) -> tuple[complex, float]:
        """Z by least squares, and the residual. A uniform current gives the start, in closed form."""
        uniform = _scale(self.radiation.sum(axis=1), added)
        start = self.weight * (self.drive.mean() / uniform - self.system.sum(axis=1).mean())

        def misfit(parts: Floats) -> Floats:
            return ((self.added(complex(*parts)) - added) / np.linalg.norm(added)).view(float)

        best = least_squares(misfit, [start.real, start.imag], method="lm")
        return complex(*best.x), float(np.linalg.norm(best.fun))


def _scale(shape: Complexes, data: Complexes) -> complex:
    return complex(np.vdot(shape, data) / np.vdot(shape, shape))


def _model(probes: ProbeField, mesh: BoardMesh) -> LoneStrip:
    """The strip on `mesh`, with the bare board's field freed of the mesh's error.

    The source and its image nearly cancel, which leaves that field about 2% off on the paper's mesh: as
    much as a fifth of what a weak strip adds. The error is proportional to the columns' width, so a second
    mesh removes it. The strip is driven by the same field, and is scaled alike.
    """
    model = LoneStrip.under(probes, mesh)
    bare = 2 * LoneStrip.under(probes, replace(mesh, columns=2 * mesh.columns)).bare - model.bare
    return replace(model, bare=bare, drive=model.drive * _scale(model.bare, bare))


def _place(field: ProbeField | CellFit) -> str:
    return f"{field.source} at {field.frequency_hz / 1e9:g} GHz"


def _check(field: ProbeField, mesh: BoardMesh) -> None:
    if not FEWEST_POINTS <= len(field.y_m) <= MOST_POINTS:
        raise InputError(
            f"{_place(field)} has {len(field.y_m)} points: export {FEWEST_POINTS} to {MOST_POINTS} along y."
        )
    if field.z_m.min() < 1.5 * mesh.thickness_m:
        raise InputError(
            f"{_place(field)} has a point at z = {field.z_m.min() * 1e3:g} mm, in or on the board. z is "
            "measured from the ground plane: export a line about half a wavelength above the strip."
        )
    if not field.field_v_m.any():
        raise InputError(f"{_place(field)} is zero everywhere: export Ex, the component along the wire.")


def _reference_for(field: ProbeField, references: Sequence[ProbeField]) -> ProbeField:
    for reference in references:
        if np.isclose(reference.frequency_hz, field.frequency_hz, rtol=1e-6):
            here, there = (np.stack([probes.y_m, probes.z_m]) for probes in (field, reference))
            if here.shape != there.shape or not np.allclose(here, there, rtol=0, atol=1e-6):
                raise InputError(
                    f"{_place(field)} and {reference.source} differ in their points: use one line."
                )
            if reference.unit_stated != field.unit_stated:
                raise InputError(f"Only one of {field.source} and {reference.source} states V/m: add it.")
            return reference
    raise InputError(
        f"{references[0].source} has no field to go with {_place(field)}: export that frequency."
    )


def _doubts(fits: Sequence[CellFit]) -> list[str]:
    doubts = []
    if poor := [fit for fit in fits if fit.residual > POOR_RESIDUAL]:
        worst = max(poor, key=lambda fit: fit.residual)
        doubts.append(
            f"{len(poor)} of {len(fits)} fits leave a residual above {POOR_RESIDUAL:.0%} (the worst is "
            f"{worst.residual:.0%}, {_place(worst)}), so their impedances are doubtful. Check the board, the "
            "probes' height, the time convention exp(+jωt), and whether the field is scattered or --total."
        )
    for fit in fits:
        resistance_ohm, size_ohm = fit.impedance_ohm.real, abs(fit.impedance_ohm)
        if not -0.1 - 0.01 * size_ohm < resistance_ohm < 3 + 0.1 * size_ohm:
            doubts.append(
                f"{_place(fit)} gives R = {resistance_ohm:.3g} Ω, which bare copper would not have. Check "
                "the source's current and phase, and the probes' height."
            )
            break
    return doubts


def extract(
    fields: Sequence[ProbeField],
    mesh: BoardMesh,
    *,
    references: Sequence[ProbeField] = (),
    current_a: complex = 1.0,
    total: bool = False,
) -> Extraction:
    """Fit each field. `references` are the same exports with the cell taken away.

    Strip and source radiate nearly the same pattern, so one field cannot give both Z and the source's
    current. That is `current_a`, or is fitted to the reference. The reference also takes the solver's own
    error in the bare board's field out of the data.
    """
    mesh = replace(mesh, strips=1)
    highest_hz = max(field.frequency_hz for field in fields)
    check_size(replace(mesh, columns=2 * mesh.columns), highest_hz)
    models: dict[tuple[float, bytes, bytes], LoneStrip] = {}
    fits, worst_bare = [], 0.0
    for field in fields:
        _check(field, mesh)
        key = field.frequency_hz, field.y_m.tobytes(), field.z_m.tobytes()
        if key not in models:
            models[key] = _model(field, mesh)
        model = models[key]
        expected = model.bare if total else model.bare - model.incident
        if references:
            reference = _reference_for(field, references)
            _check(reference, mesh)
            bare = reference.field_v_m
            current_a = _scale(expected, bare)
            worst_bare = max(
                worst_bare, float(np.linalg.norm(bare - current_a * expected) / np.linalg.norm(bare))
            )
        elif field.unit_stated:
            bare = current_a * expected
        else:
            raise InputError(
                f"{field.source}: the field's headings state no unit. Add [V/m] to them, or give --reference."
            )
        added = (field.field_v_m - bare) / current_a
        if np.linalg.norm(added) < 1e-6 * np.linalg.norm(model.bare):
            raise InputError(f"{_place(field)} is the bare board's field: export it with the cell in place.")
        fits.append(CellFit(field.source, field.geometry_mm, field.frequency_hz, *model.fit(added)))
    warnings = [*mesh.warnings(highest_hz), *_doubts(fits)]
    if not references:
        warnings.append(
            f"The source is taken to carry {current_a:g} A. An error in that changes Z and hardly shows in "
            "the residual: give --reference, the same export without the cell, to have it fitted."
        )
    elif worst_bare > POOR_RESIDUAL:
        warnings.append(
            f"{references[0].source} differs by {worst_bare:.0%} from the field of this bare board, so every "
            "impedance is doubtful. Check the board, the probes, and whether the field is --total."
        )
    return Extraction(tuple(fits), tuple(warnings))
