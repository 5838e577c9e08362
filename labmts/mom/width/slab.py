"""The Green's functions of an infinite grounded slab, for currents along x on its surface.

A current with wavenumbers (kx, ky), kt² = kx² + ky², meets the impedance (kη/4)(a + kx² v), with

    a = 4j/(γ0 + γ1 coth γ1h),    v = (m - a)/kt²,    m = -4j/(k²(1/γ0 + εr coth(γ1h)/γ1)),

where γ0² = kt² - k² and γ1² = kt² - εr k². a is the TE part and m the TM part. In space, a acts between
currents and v between their derivatives along x, the charges. The scale is the kernel's: in free space the
transform of a over ky is H0.
"""

import math

import numpy as np
from scipy import sparse, special
from scipy.interpolate import BSpline, make_interp_spline

from labmts.model.arrays import Complexes, Floats
from labmts.mom.width.quadrature import graded, panels

_POINTS_PER_WAVELENGTH = 8
_DEGREE = 5
_TAIL_RAD, _TAPER_RAD = 32.0, 8.0


def surface_fields(
    k: float, above: Complexes, thickness_m: float, permittivity: complex
) -> tuple[Complexes, Complexes]:
    """1 + Γ for TE and for TM, where `above` is γ0: how the slab scales what a current on it sends up."""
    inside = np.sqrt(above**2 + (1 - permittivity) * k**2 + 0j)
    depth = np.tanh(inside * thickness_m) / inside
    shorted = inside**2 * depth
    return 2 * above * depth / (1 + above * depth), 2 * shorted / (shorted + permittivity * above)


class Slab:
    """Tables of those functions against distance, from `nearest_m` to `farthest_m`, for any k in `k_range`.

    The Sommerfeld integrals pass above the branch point and the surface waves' poles, then follow the real
    axis, where each distance gets a smooth window after a few turns of its phase. One path serves the whole
    band, so a frequency costs only a product.
    """

    def __init__(
        self,
        thickness_m: float,
        index: float,
        k_range: tuple[float, float],
        nearest_m: float,
        farthest_m: float,
    ) -> None:
        self.thickness_m = thickness_m
        slowest, height = index * k_range[1], 3 / farthest_m
        landing = slowest + 2 * height
        rise = np.append(0, graded(min(k_range[0] / 2, height), 2, math.inf, height)) * (1 + 1j)
        level = np.linspace(height, landing - height, math.ceil(slowest / height / 2) + 1)[1:] + 1j * height
        detour, detour_weights = panels([*rise, *level, landing], 8)
        end = 2 * _TAIL_RAD / nearest_m
        beyond, tail_weights = panels(np.append(0, graded(height, 2, math.inf, end)), 20)
        self._kt = np.append(detour, landing + beyond)

        step_m = 2 * np.pi / slowest / _POINTS_PER_WAVELENGTH
        distance_m = graded(nearest_m, 1.25, step_m, farthest_m)[:, None]
        window = special.erfc((distance_m * beyond - _TAIL_RAD) / _TAPER_RAD) / 2 * tail_weights
        near, far = distance_m * detour, distance_m * (landing + beyond)
        point = np.hstack([special.jv(0, near) * detour_weights, special.j0(far) * window]) * self._kt / 2
        line = np.hstack([np.cos(near) * detour_weights, np.cos(far) * window])
        # Times the distance, both are smooth at the source.
        spline = make_interp_spline(
            distance_m[:, 0], np.stack([point, line], axis=1) * distance_m[..., None] / np.pi, _DEGREE
        )
        self._knots = spline.t
        self._point, self._line = (
            (weights[:, : len(detour)].copy(), weights[:, len(detour) :].real.copy())
            for weights in spline.c.swapaxes(0, 1)
        )

    def tables(self, k: float, permittivity: complex) -> tuple[Complexes, Complexes]:
        """a and v of a point source, as two columns, and a of a line source. `reader` evaluates them."""
        above = np.sqrt(self._kt**2 - k**2)
        te, tm = surface_fields(k, above, self.thickness_m, permittivity)
        te, tm = 2j * te / above, -2j * tm * above / k**2
        spectra = np.column_stack([te, (tm - te) / self._kt**2])
        return self._sums(self._point, spectra), self._sums(self._line, spectra[:, :1])[:, 0]

    @staticmethod
    def _sums(weights: tuple[Complexes, Floats], spectra: Complexes) -> Complexes:
        """The weights are complex on the detour, and real beyond it."""
        detour, tail = weights
        beyond = np.ascontiguousarray(spectra[detour.shape[1] :]).view(float)
        return detour @ spectra[: detour.shape[1]] + (tail @ beyond).view(complex)

    def reader(self, distance_m: Floats, weights: Floats) -> sparse.csr_array:
        """The matrix from a table to the sums over the last axis of weights × function(distance)."""
        held_m = np.clip(distance_m, self._knots[0], self._knots[-1])
        count, terms = distance_m.size, distance_m.shape[-1]
        sums = sparse.csr_array(
            ((weights / distance_m).ravel(), np.arange(count), np.arange(0, count + 1, terms))
        )
        return sums @ BSpline.design_matrix(held_m.ravel(), self._knots, _DEGREE)
