"""The far field from complex S21 at finite range, with no model of the sample.

At each frequency, line sources across the sample are fitted to the sweep through the true two-way kernel
(regularised least squares), then radiated to infinity. The diagonal pass has a phase of its own, since a
centimetre of tape is 120° at 10 GHz; it is fitted first, as a path length and a constant. So is the far side
of the transmitter, if the data show that a horn was put back a little differently.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from labmts.analysis.aperture import far_kernel, far_power, integral_row, near_kernel, phasor
from labmts.analysis.memo import remembered
from labmts.analysis.powers import Powers
from labmts.analysis.radar import HornPositions
from labmts.model.arrays import Bools, Complexes, Floats, Indices
from labmts.model.radiation import beam_angle_deg, wavelength_m, wavenumber

_SPAN = 1.1  # of the sample's length: room for edge currents and for a sample off the axis
_SOURCES_PER_WAVELENGTH = 3.0
_REGULARISATION = 3e-4  # times the number of angles; about a cut-off of 1e-2 on the singular values
_PILOT_FREQUENCIES = 32
_PATH_ERRORS_M = np.linspace(-0.3, 0.3, 1201)
_WORTH_MORE_PHASES = 0.9  # the share of the residual that they must get below
_CHUNK_ELEMENTS = 60_000
_EDGE_STEP_RAD = 0.1  # of phase at the outermost source, between frequencies whose fits are interpolated


@dataclass(frozen=True)
class Aperture:
    """The sample as the fit sees it. `stiffness` scales the regularisation."""

    length_m: float
    width_m: float
    stiffness: float = 1.0

    def sources_m(self, frequency_hz: Floats) -> Floats:
        span_m = _SPAN * self.length_m
        count = int(np.ceil(_SOURCES_PER_WAVELENGTH * span_m / wavelength_m(frequency_hz[-1]))) + 5
        return np.linspace(-span_m / 2, span_m / 2, count)


@dataclass(frozen=True, eq=False)
class Pilot:
    """What a few frequencies say of the whole sweep.

    `residual` is the rms misfit over the rms signal, and `far_residual` the same for a model with the horns
    at infinity. `diagonal_factor` brings the diagonal pass into phase with the main one, and with
    `sides_apart` also the two sides of the transmitter with each other.
    """

    aperture: Aperture
    residual: float
    far_residual: float
    path_error_m: float | None
    diagonal_factor: Complexes
    sides_apart: bool = False


def edge_phase_rad(horns: HornPositions, length_m: float, width_m: float) -> Floats:
    """kD²(1/R1 + 1/R2)/8: how far the sample's edge lags its centre, two ways, at the main ranges."""
    curvature = 1 / horns.tx_m[:, 0] + 1 / horns.rx_m[:, 0]
    return wavenumber(horns.frequency_hz) * max(length_m, width_m) ** 2 * curvature / 8


class _Fit:
    """x = argmin Σ w |s - A x|² + |x|², for a stack of frequencies. Noisy samples weigh less."""

    def __init__(
        self, kernel: Complexes, s21: Complexes, noise_power: Floats, stiffness: float = 1.0
    ) -> None:
        angles, sources = kernel.shape[1:]
        source_power = np.mean(np.abs(s21) ** 2, axis=1, keepdims=True) / sources + 1e-300
        self.kernel = kernel
        self.weight = 1 / stiffness / (_REGULARISATION * angles + noise_power / source_power)
        self._root = np.sqrt(self.weight)[..., None]
        self._weighted = kernel.astype(complex, order="C")
        # As real and imaginary columns side by side, AᴴA is a symmetric product, which takes half the work.
        columns = self._weighted.view(float)
        columns *= self._root
        products = (columns.mT @ columns).view(complex)
        self._normal = -1j * products[:, 1::2]
        self._normal += products[:, ::2]
        self._normal[:, range(sources), range(sources)] += 1

    def sources(self, s21: Complexes) -> Complexes:
        return self.solve(slice(None), s21[:, None])[:, 0]

    def solve(self, which: int | slice, sweeps: Complexes) -> Complexes:
        """The sources for each of several `sweeps`, by the fit at the frequencies `which`."""
        heard = self._weighted[which].mT @ (self._root[which] * sweeps.mT.conj())
        return np.linalg.solve(self._normal[which], heard.conj()).mT

    def misfit(self, s21: Complexes) -> Complexes:
        return s21 - (self.kernel @ self.sources(s21)[..., None])[..., 0]

    def residual(self, s21: Complexes) -> float:
        misfit = np.sum(self.weight * np.abs(self.misfit(s21)) ** 2, axis=1)
        return float(np.sqrt(np.median(misfit / (np.sum(self.weight * np.abs(s21) ** 2, axis=1) + 1e-300))))

    def gradients(self, *rows: Complexes) -> Complexes:
        """d(row · x)/ds for each row."""
        solved = np.linalg.solve(self._normal, np.stack(rows, axis=2).conj())
        return np.moveaxis(self._root * (self._weighted @ solved), 2, 0).conj()


def _diagonal_phase(fit: _Fit, s21: Complexes, diagonal: Bools, trials: Complexes) -> tuple[float, float]:
    """The path Δ and phase φ for which exp(j(kΔ + φ)) on the diagonal samples leaves the least misfit.

    `trials` is exp(jkΔ) as [path][frequency].
    """
    coupling = -np.sum((s21 * ~diagonal).conj() * fit.weight * fit.misfit(s21 * diagonal), axis=1)
    if len(s21) < 3:
        return 0.0, -float(np.angle(coupling.sum()))
    # A slight preference for short paths settles the ties of a narrow or sparse band.
    coherent = trials @ coupling
    best = np.argmax(np.abs(coherent) * (1 - 0.1 * _PATH_ERRORS_M**2))
    return float(_PATH_ERRORS_M[best]), -float(np.angle(coherent[best]))


def _legs(s21: Complexes, horns: HornPositions) -> list[Bools]:
    """The angles between two interventions of the operator, from the brighter side round to the other."""
    above, power = horns.angle_deg > horns.tx_deg, np.sum(np.abs(s21) ** 2, axis=0)
    bright, diagonal = above == (power[above].sum() > power[~above].sum()), horns.diagonal
    return [bright & ~diagonal, bright & diagonal, ~bright & diagonal, ~bright & ~diagonal]


@remembered
def pilot_fit(s21: Complexes, noise_power: Floats, horns: HornPositions, aperture: Aperture) -> Pilot:
    """`s21` and its `noise_power` are at the main ranges."""
    rows = slice(None, None, -(-len(s21) // _PILOT_FREQUENCIES))
    few, samples, noise = horns.at(rows), s21[rows], noise_power[rows]
    y_m, k = aperture.sources_m(horns.frequency_hz), wavenumber(horns.frequency_hz)
    two_passes = horns.diagonal.any() and not horns.diagonal.all()
    trials = phasor(np.outer(_PATH_ERRORS_M, k[rows])).astype(complex)

    def factor_of(lags: Floats, k: Floats) -> Complexes:
        """`lags` holds a path and a phase for each angle. Only a few of them differ."""
        distinct, place = np.unique(lags[0] + 1j * lags[1], return_inverse=True)
        return np.exp(1j * (np.outer(k, distinct.real) + distinct.imag)).take(place, axis=1)

    def turned(lags: Floats, fit: _Fit, leg: Bools) -> tuple[Floats, float]:
        found = _diagonal_phase(fit, samples * factor_of(lags, k[rows]), leg, trials)
        return lags + np.outer(found, leg), found[0]

    def judge(kernel: Complexes, *, sides: bool) -> Pilot:
        fit, plain = _Fit(kernel, samples, noise), np.zeros((2, s21.shape[1]))

        def pilot(lags: Floats, path_m: float | None) -> Pilot:
            factor = factor_of(lags, k)
            return Pilot(aperture, fit.residual(samples * factor[rows]), np.nan, path_m, factor)

        if not two_passes:
            return pilot(plain, None)
        whole, legs = pilot(*turned(plain, fit, horns.diagonal)), _legs(samples, horns)
        if not (sides and all(leg.any() for leg in legs)):
            return whole
        # Each leg is joined to those before it, with the later ones left out of the fit.
        lags, paths_m = plain, []
        for count, leg in enumerate(legs[1:], start=2):
            so_far = _Fit(kernel, samples, np.where(np.any(legs[:count], axis=0), noise, np.inf))
            lags, path_m = turned(lags, so_far, leg)
            paths_m.append(path_m)
        for leg in (*legs[1:], ~legs[0], legs[2] | legs[3]):
            lags = turned(lags, fit, leg)[0]
        apart = replace(pilot(lags, paths_m[0]), sides_apart=True)
        return apart if apart.residual < _WORTH_MORE_PHASES * whole.residual else whole

    far_residual = judge(far_kernel(few.frequency_hz, few.angle_deg, few.tx_deg, y_m), sides=False).residual
    return replace(judge(near_kernel(few, y_m, aperture.width_m), sides=True), far_residual=far_residual)


@remembered
def read_far_field(
    s21: Complexes,
    noise_power: Floats,
    horns: HornPositions,
    pilot: Pilot,
    target_deg: float | None,
    *,
    gradients: bool = True,
) -> Powers:
    """The reading that horns at infinity would give, scaled to the main ranges."""
    factor, k = pilot.diagonal_factor, wavenumber(horns.frequency_hz)
    y_m = pilot.aperture.sources_m(horns.frequency_hz)
    aimed = _aimed(horns, y_m, target_deg)
    sources, spread = np.empty((2, *aimed.shape), dtype=complex)
    slopes = np.full((2, len(k), s21.shape[1] if gradients else 1), np.nan, dtype=complex)
    for rows, fit in _fits(s21, noise_power, horns, pilot.aperture, np.arange(len(k))):
        sources[rows] = fit.sources(s21[rows] * factor[rows])
        spread[rows] = integral_row(sources[rows], k[rows], y_m, horns.tx_deg)
        if gradients:
            slopes[:, rows] = 2 * fit.gradients(aimed[rows], spread[rows]) * factor[rows]
    return _with_patterns(_powers(sources, aimed, spread, slopes), sources, horns, y_m)


def sparse_rows(frequency_hz: Floats, aperture: Aperture) -> Bools:
    """Frequencies that are just close enough for the fit to be interpolated between them."""
    steps = np.floor(wavenumber(frequency_hz) * _SPAN * aperture.length_m / 2 / _EDGE_STEP_RAD)
    # A frequency before a wide gap is needed as much as the one after it.
    return (np.diff(steps, prepend=-np.inf) > 0) | (np.diff(steps, append=np.inf) > 1)


@remembered
def estimate_far_field(
    s21: Complexes,
    noise_power: Floats,
    horns: HornPositions,
    pilot: Pilot,
    target_deg: float | None,
    fitted: Bools,
    *,
    patterns: bool = False,
) -> Powers:
    """Nearly that reading, without its gradients, from fits at the frequencies `fitted` alone.

    A fit is a matrix from samples to sources, and changes slowly with frequency however the sample behaves.
    So between those frequencies the matrix is interpolated, and is applied to each frequency's own samples.
    """
    k, y_m = wavenumber(horns.frequency_hz), pilot.aperture.sources_m(horns.frequency_hz)
    nodes, samples = np.flatnonzero(fitted), s21 * pilot.diagonal_factor
    place, bounds = np.interp(k, k[nodes], np.arange(len(nodes))), np.r_[-1, nodes, len(k)]
    sources = np.zeros((len(k), len(y_m)), dtype=complex)
    fits = _fits(s21, noise_power, horns, pilot.aperture, nodes)
    for node, (fit, which) in enumerate((fit, which) for rows, fit in fits for which in range(len(rows))):
        near = slice(bounds[node] + 1, bounds[node + 2])
        sources[near] += (1 - np.abs(place[near] - node))[:, None] * fit.solve(which, samples[near])
    spread = [
        integral_row(sources[some], k[some], y_m, horns.tx_deg) for some in _chunks(len(k), y_m.size**2)
    ]
    no_slopes = np.full((2, len(k), 1), np.nan, dtype=complex)
    powers = _powers(sources, _aimed(horns, y_m, target_deg), np.concatenate(spread), no_slopes)
    return _with_patterns(powers, sources, horns, y_m) if patterns else powers


def _powers(sources: Complexes, aimed: Complexes, spread: Complexes, slopes: Complexes) -> Powers:
    """The rows `aimed` and `spread` give the field at the target and the power's integral."""
    at_target, integral = np.sum(aimed * sources, axis=1), np.sum(spread * sources, axis=1).real
    with np.errstate(divide="ignore", invalid="ignore"):
        return Powers(
            power=np.full((len(sources), 1), np.nan),
            at_target=np.abs(at_target) ** 2,
            integral=integral,
            beam_deg=np.full(len(sources), np.nan),
            target_gradient=slopes[0] / at_target[:, None],
            integral_gradient=slopes[1] / integral[:, None],
        )


def _with_patterns(powers: Powers, sources: Complexes, horns: HornPositions, y_m: Floats) -> Powers:
    # Half-degree steps, as the predictor's, unless the lobes of a long sample need finer ones.
    grid_deg, k = np.linspace(-90, 90, 360 * -(-len(y_m) // 120) + 1), wavenumber(horns.frequency_hz)
    power, beam_deg = np.empty((len(k), len(horns.angle_deg))), np.empty(len(k))
    for some in _chunks(len(k), 2 * max(len(grid_deg), len(horns.angle_deg))):
        pattern = partial(far_power, sources[some], k[some], y_m, tx_deg=horns.tx_deg)
        power[some], beam_deg[some] = pattern(horns.angle_deg), beam_angle_deg(grid_deg, pattern(grid_deg))
    return replace(powers, power=power, beam_deg=np.where(powers.integral > 0, beam_deg, np.nan))


def _aimed(horns: HornPositions, y_m: Floats, target_deg: float | None) -> Complexes:
    aim_deg = np.array([np.nan if target_deg is None else target_deg])
    return far_kernel(horns.frequency_hz, aim_deg, horns.tx_deg, y_m)[:, 0]


def _fits(
    s21: Complexes, noise_power: Floats, horns: HornPositions, aperture: Aperture, wanted: Indices
) -> Iterator[tuple[Indices, _Fit]]:
    """The fits at the rows `wanted`, each with the rows that it holds."""
    y_m = aperture.sources_m(horns.frequency_hz)
    for some in _chunks(len(wanted), len(y_m) * max(len(y_m), len(horns.angle_deg))):
        rows = wanted[some]
        kernel = near_kernel(horns.at(rows), y_m, aperture.width_m)
        yield rows, _Fit(kernel, s21[rows], noise_power[rows], aperture.stiffness)


def _chunks(frequencies: int, elements_each: int) -> list[slice]:
    """A few frequencies at a time, so that their arrays stay in the processor's cache."""
    step = max(_CHUNK_ELEMENTS // elements_each, 1)
    return [slice(first, first + step) for first in range(0, frequencies, step)]
