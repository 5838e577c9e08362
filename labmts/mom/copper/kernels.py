"""The slab's Green's functions as sums of Gaussians. Lengths are in periods, and k in radians a period.

A current J with the divergence ρ meets j(a |J|² + v |ρ|²) at each wavenumber (kx, ky), in the scale of
`mom.kernel`. Both a and v depend on kt² = kx² + ky² alone, and are fitted by Σ c_j exp(-s_j kt²) on a fixed
ladder of spreads s_j. Each term is a function of x times one of y, and only the weights c_j know the
frequency and the substrate. So a shape's integrals are one-dimensional, and are taken once.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg, optimize, special

from labmts.model.arrays import Complexes, Floats

_RATIO = 2.5
SPREADS = 0.5 / _RATIO ** np.arange(24)
FIRST_HARMONIC = 2 * np.pi
LONGEST_PERIOD = 0.9
"""In wavelengths in the substrate. At 1, the first harmonic no longer dies away."""

_KY = np.append(1e-3, np.geomspace(0.3, 3 * SPREADS[-1] ** -0.5, 170))

# The weights of a = 2/ky, by the trapezoid rule in ln s. The last stands for all the finer ones too.
_STATIC = np.log(_RATIO) * np.sqrt(4 * SPREADS / np.pi)
_STATIC[-1] /= 1 - _RATIO**-0.5


@lru_cache(maxsize=16)
def _fitter(kx: float) -> Floats:
    """From a kernel at `_KY` to its weights, with an even relative error.

    Where the ladder ends, every kernel is rolled off as the static one is, so that none changes sign.
    """
    size, terms = np.hypot(FIRST_HARMONIC, _KY), np.exp(-np.outer(_KY**2, SPREADS))
    roll_off = np.where(_KY > 100, terms @ _STATIC * _KY / 2, 1)
    terms *= size[:, None]
    scale = np.linalg.norm(terms, axis=0)
    return (np.exp(kx**2 * SPREADS) / scale)[:, None] * linalg.pinv(terms / scale) * size * roll_off


@lru_cache(maxsize=16)
def _fading(permittivity: float) -> float:
    """b, for a layer t/(1 + b kt t) that moves an edge as far as its side wall does.

    Seen from a distance r, a wall moves an edge out by a(1 + ln(4πr/t) + Δ)/π, where a = t/(εr + 1). In air
    Δ is 0, by a conformal map. The formula for it here follows a finite-difference solve of a slot. Wiener
    and Hopf's method gives the layer a(1 + ln(4 exp(γ) r/a) - (1 + β) ln(1 + β) + β ln β)/π, with β = bt/a.
    """
    delta = 0.645 * (permittivity - 1) / (permittivity + 1.54)
    excess = np.log((permittivity + 1) / np.pi) + np.euler_gamma - delta
    beta = optimize.brentq(lambda x: (1 + x) * np.log1p(x) - x * np.log(x) - excess, 1e-3, permittivity)
    return float(beta) / (permittivity + 1)


@dataclass(frozen=True)
class Stack:
    """The grounded substrate, and the thickness of the copper on it.

    Thick copper acts as a thin sheet under a layer in which the fields do not vary with height. That adds a
    shunt admittance to the slab's, which gives every edge its side wall, for charge and for current alike.
    """

    permittivity: float
    height: float
    copper: float = 0.0

    def _layer(self, kt: Floats, permittivity: float) -> Floats:
        return self.copper / (1 + _fading(permittivity) * self.copper * kt)

    def harmonics(self, k: float, loss_tangent: float = 0.0) -> Complexes:
        """The weights of a and then v, for every harmonic but the mean. They are real without loss."""
        permittivity = self.permittivity * (complex(1, -loss_tangent) if loss_tangent else 1)
        kt = np.hypot(FIRST_HARMONIC, _KY)
        air, slab = np.sqrt(kt**2 - k**2), np.sqrt(kt**2 - permittivity * k**2)
        shorted = 1 / np.tanh(slab * self.height)
        te = 4 / (air + slab * shorted + air**2 * self._layer(kt, 1.0))
        tm = -4 / (k**2 * (1 / air + permittivity * shorted / slab + self._layer(kt, self.permittivity)))
        return np.concatenate([_fitter(FIRST_HARMONIC) @ kernel for kernel in (te, (tm - te) / kt**2)])

    @property
    def thickening(self) -> Floats:
        """The weights of what the copper's thickness adds to a, for the mean."""
        thin = _KY * (1 + 1 / np.tanh(_KY * self.height))
        return _fitter(0.0) @ (4 / (thin + _KY**2 * self._layer(_KY, 1.0)) - 4 / thin)

    @property
    def nearby(self) -> Floats:
        """Roughly the weights of the mean's a: enough to shape the current on one piece."""
        return near_weights(0.0, self.height) + self.thickening


def near_weights(k: float, reach: float) -> Floats:
    """The weights of the mean's a in free space that vary within `reach`: Ewald's split of H0."""
    near = reach**2 >= SPREADS
    return near * _STATIC * np.exp(k**2 * SPREADS * near)


def gaussian(distance: Floats, spread: Floats) -> Floats:
    """The transform of exp(-s k²)."""
    return np.exp(-(distance**2) / (4 * spread)) / np.sqrt(4 * np.pi * spread)


def across(edges: Floats, others: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """Each Gaussian between two rows of panels along y, as [spread][one][other].

    The first array is between pulses of unit area. The second is between rooftops of unit height, one on
    every edge; those on a row's first and last edge have no meaning.
    """
    y, s = edges[:, None] - others, spreads[:, None, None]
    step, bell = special.erf(y / (2 * np.sqrt(s))), gaussian(y, s)
    twice = y / 2 * step + 2 * s * bell
    four_times = y * (y**2 / 12 + s / 2) * step + s * (y**2 + 4 * s) / 3 * bell
    areas = np.outer(np.diff(edges), np.diff(others))
    pulses, slopes = (np.diff(np.diff(one, axis=1), axis=2) / areas for one in (twice, four_times))
    return -pulses, np.diff(np.diff(np.pad(slopes, ((0, 0), (1, 1), (1, 1))), axis=1), axis=2)


def along(edges: Floats, others: Floats, spreads: Floats) -> tuple[Floats, Floats]:
    """The same along x, summed over every harmonic but the mean.

    The panels cover half a period. A pulse's mirror image has the other sign, and a rooftop's the same.
    """
    finest = min(np.diff(edges).min(), np.diff(others).min())
    highest = np.minimum(np.sqrt(FIRST_HARMONIC**2 + 16 / spreads), 12 / finest)
    counts = np.ceil(highest / FIRST_HARMONIC).astype(int)
    kx = FIRST_HARMONIC * np.arange(1, counts.max() + 1)

    def spectra(x: Floats) -> tuple[Floats, Floats]:
        pulses = -2 * np.diff(np.cos(np.outer(x, kx)), axis=0) / np.outer(np.diff(x), kx)
        return pulses, np.diff(pulses, axis=0, prepend=0, append=0) / kx

    mine = spectra(edges)
    theirs = mine if others is edges else spectra(others)
    weights = [2 * np.exp(-s * kx[:count] ** 2) for s, count in zip(spreads, counts, strict=True)]
    pulses, rooftops = (
        np.array([one[:, : len(w)] * w @ other[:, : len(w)].T for w in weights])
        for one, other in zip(mine, theirs, strict=True)
    )
    return pulses, rooftops
