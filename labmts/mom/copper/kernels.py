"""The slab's Green's functions as sums of Gaussians. Lengths are in periods, and k in radians a period.

A current J with the divergence ρ meets j(a |J|² + v |ρ|²) at each wavenumber (kx, ky), in the scale of
`mom.kernel`. Both a and v depend on kt² = kx² + ky² alone, and are fitted by Σ c_j exp(-s_j kt²) on a fixed
ladder of spreads s_j. Each term is a function of x times one of y, and only the weights c_j know the
frequency and the substrate. So a shape's integrals are one-dimensional, and are taken once.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import linalg, special

from labmts.model.arrays import Complexes, Floats

_RATIO = 2.5
SPREADS = 0.5 / _RATIO ** np.arange(24)
FIRST_HARMONIC = 2 * np.pi
LONGEST_PERIOD = 0.9
"""In wavelengths in the substrate. At 1, the first harmonic no longer dies away."""

_KY = np.append(0, np.geomspace(0.3, SPREADS[-1] ** -0.5, 160))


@cache
def _fitter(kx: float) -> Floats:
    """From a kernel at `_KY` to its weights, with an even error relative to 1/kt."""
    size = np.hypot(FIRST_HARMONIC, _KY)
    terms = np.exp(-np.outer(_KY**2, SPREADS)) * size[:, None]
    scale = np.linalg.norm(terms, axis=0)
    return (np.exp(kx**2 * SPREADS) / scale)[:, None] * linalg.pinv(terms / scale) * size


@dataclass(frozen=True)
class Stack:
    """The grounded substrate, and the thickness of the copper on it.

    Within the copper's thickness the fields are taken not to vary with height, between the conductors too.
    That adds a shunt layer to the slab. Beside the conformal map of a thick edge in air, it moves the edge
    by (t/2π)(1 + ln(14.2 r/t)) as seen from a distance r, where the exact figure has 4π for 14.2.
    """

    permittivity: float
    height: float
    copper: float = 0.0

    def harmonics(self, k: float, loss_tangent: float = 0.0) -> Complexes:
        """The weights of a and then v, for every harmonic but the mean. They are real without loss."""
        permittivity = self.permittivity * (complex(1, -loss_tangent) if loss_tangent else 1)
        kt2 = FIRST_HARMONIC**2 + _KY**2
        air, slab = np.sqrt(kt2 - k**2), np.sqrt(kt2 - permittivity * k**2)
        shorted = 1 / np.tanh(slab * self.height)
        te = 4 / (air + slab * shorted + air**2 * self.copper)
        tm = -4 / (k**2 * (1 / air + permittivity * shorted / slab + self.copper))
        return np.concatenate([_fitter(FIRST_HARMONIC) @ kernel for kernel in (te, (tm - te) / kt2)])

    @property
    def thickening(self) -> Floats:
        """The weights of what the copper's thickness adds to a, for the mean."""
        ky = np.maximum(_KY, 1e-9)
        thin = ky * (1 + 1 / np.tanh(ky * self.height))
        return _fitter(0.0) @ (4 / (thin + ky**2 * self.copper) - 4 / thin)

    @property
    def nearby(self) -> Floats:
        """Roughly the weights of the mean's a: enough to shape the current on one piece."""
        return near_weights(0.0, self.height) + self.thickening


def near_weights(k: float, reach: float) -> Floats:
    """The weights of the mean's a in free space that vary within `reach`: Ewald's split of H0."""
    near = reach**2 >= SPREADS
    return near * np.log(_RATIO) * np.sqrt(4 * SPREADS / np.pi) * np.exp(k**2 * SPREADS * near)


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
