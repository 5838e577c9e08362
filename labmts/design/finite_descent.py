"""A last descent on the board of finite width, and the choice of its strips' end loads.

The system is symmetric, so the gradient costs one more solution a frequency: that under the incident field
which the objective's own weights on the far field make. With x and x' the two solutions' moments,

    dE/d(load on a strip) = -<Σ x x'>,

summed over the strip's segments and averaged along it.
"""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import optimize, special

from labmts.design.objective import Efficiency, Tuning
from labmts.design.strip_model import output_scales
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.errors import Stopped
from labmts.model.radiation import wavenumber
from labmts.mom.interpolation import ReducedBand
from labmts.mom.kernel import plane_waves, segment_weight
from labmts.mom.mesh import mesh_of
from labmts.mom.reduction import Reduced
from labmts.mom.width.plane_wave import PlaneWave
from labmts.mom.width.ports import Ports
from labmts.mom.width.strips import FiniteStrips

EVALUATIONS = 30
END_FACTORS = (0.9, 0.85, 0.8, 0.75, 0.7, 0.6)
_SHARPNESS = 200.0
_FIRST_STEP = 0.02  # in the search variable; L-BFGS starts with a step of length 1


class FiniteModel:
    """A board's efficiencies over `frequency_hz`, for any reactances and end loads."""

    def __init__(self, design: Design, frequency_hz: Floats) -> None:
        self._mesh, self._k, self._frequency_hz = mesh_of(design), wavenumber(frequency_hz), frequency_hz
        self._band = ReducedBand(self._mesh, frequency_hz)
        self._strips = FiniteStrips(self._mesh, design, frequency_hz)
        self._angle_deg, scales = output_scales(design, frequency_hz)
        self._weights = np.abs(scales) ** 2

    def at(self, design: Design, efficiency: Efficiency) -> tuple[Floats, Floats]:
        """ln e against frequency, and its slope against each strip's X0, as [frequency][strip]."""
        mesh, grid, frequency_hz = self._mesh, self._band.grid, self._frequency_hz
        strips, impedance_ohm = self._strips.with_ends_of(design), design.impedance_ohm(frequency_hz)
        own_ohm, end_ohm, factor = design.reactance_ohm, design.end_reactance_ohm, design.strips.end_factor
        slope = design.cell.slope(own_ohm, frequency_hz)
        end_slope = design.cell.slope(end_ohm, frequency_hz) * np.where(
            end_ohm == factor * own_ohm, factor, 0
        )
        logarithm, gradient = np.empty(len(frequency_hz)), np.empty(impedance_ohm.shape)

        def visit(index: int, reduced: Reduced) -> None:
            k, load = self._k[index], mesh.load(self._k[index], impedance_ohm[index])
            incident = plane_waves(k, *grid.points_m, design.goal.tx_deg)
            ports = Ports.of(reduced, load, mesh.strips, incident[:, None])
            wave = PlaneWave(strips, grid, index, k, incident, ports)
            outgoing = grid.plane_waves(k, self._angle_deg)
            field = outgoing @ wave.sources
            power, pull = self._weights[index] * np.abs(field) ** 2, np.zeros_like(field)
            logarithm[index], pull[0] = np.log(power[0]), 1 / field[0]
            if efficiency != "total":
                logarithm[index] -= np.log(power[1:].sum())
                pull[1:] = -(self._weights[index] * field.conj())[1:] / power[1:].sum()
            whole, ends = wave.reactions(pull @ outgoing, reduced)
            change: Complexes = slope[index] * whole / segment_weight(k, mesh.segment_m)
            change += (end_slope[index] - slope[index]) * ends / segment_weight(k, mesh.strip_width_m)
            gradient[index] = -2 * change.real

        self._band.each(visit)
        return logarithm, gradient


def best_ends(model: FiniteModel, design: Design, should_stop: Callable[[], bool]) -> Design:
    """The design with the end factor that gives the best worst total efficiency."""
    best, best_worst = design, model.at(design, "total")[0].min()
    for factor in END_FACTORS:
        trial = design.with_end_factor(factor)
        if should_stop():
            break
        if (worst := model.at(trial, "total")[0].min()) > best_worst:
            best, best_worst = trial, worst
    return best


def descend(
    model: FiniteModel,
    design: Design,
    tuning: Tuning,
    efficiency: Efficiency,
    should_stop: Callable[[], bool],
) -> Design:
    """The best board met in at most EVALUATIONS, by its worst efficiency; never worse than `design`."""
    start = np.clip(tuning.position(design.reactance_ohm), *tuning.bounds)
    found: list[tuple[float, Design]] = []

    def cost(steps: Floats) -> tuple[float, Floats]:
        if len(found) >= EVALUATIONS or should_stop():
            raise Stopped("The descent has had its share.")
        position = start + _FIRST_STEP * steps
        board = tuning.board(design, position)
        logarithm, gradient = model.at(board, efficiency)
        found.append((float(logarithm.min()), board))
        rate = _FIRST_STEP * tuning.spread_ohm / np.cos(position) ** 2
        soft = special.logsumexp(-_SHARPNESS * logarithm) / _SHARPNESS
        return float(soft), -special.softmax(-_SHARPNESS * logarithm) @ gradient * rate

    bounds = optimize.Bounds(*((limit - start) / _FIRST_STEP for limit in tuning.bounds))
    with suppress(Stopped):
        options = {"ftol": 1e-9, "gtol": 1e-9, "maxcor": EVALUATIONS}
        optimize.minimize(
            cost, np.zeros_like(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
    return max(found, key=lambda one: one[0])[1] if found else design
