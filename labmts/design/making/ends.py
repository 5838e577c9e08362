"""What the strips' ends do to the quick model, so that a finite board costs no more than an endless one.

The currents on all the strips vary along x in much the same way. With that one profile as the only basis
function, Galerkin's method leaves one unknown a strip, and the ends become a matrix that adds to the
network's. The profile comes from a full solution of one board, and serves for boards near it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, linalg

from labmts.design.strip_model import Network
from labmts.model.arrays import Complexes, Floats, Indices
from labmts.model.radiation import wavenumber
from labmts.mom.kernel import segment_weight
from labmts.mom.width.ports import Ports
from labmts.mom.width.strips import FiniteStrips


@dataclass(frozen=True, eq=False)
class Ends:
    """For each frequency: what is added to the impedance, the profile's mean, and a factor on each output."""

    impedance: Complexes
    mean: Complexes
    scale: Floats

    def on(self, network: Network) -> Network:
        return Network(
            network.impedance + self.impedance,
            network.drive * self.mean[:, None],
            network.radiation * (self.mean[:, None] * self.scale)[:, :, None],
            network.bare * self.scale,
        )


def _sizes(outputs: Complexes) -> Floats:
    """Against each output, the size of its own part: the beam, or the whole pattern."""
    sizes = np.abs(outputs)
    sizes[:, 1:] = np.linalg.norm(outputs[:, 1:], axis=1, keepdims=True)
    return sizes


def ends_of(
    strips: FiniteStrips, frequency_hz: Floats, network: Network, strip_of: Indices, load_ohm: Complexes
) -> Ends:
    """Exact for the board whose unknowns carry `load_ohm`. A strip's last unknown is its total current."""
    main = np.diff(strip_of, append=-1) != 0
    plain = network.eliminate(np.flatnonzero(~main), load_ohm[:, ~main])
    added, mean = np.zeros_like(network.impedance), np.empty(len(frequency_hz), dtype=complex)
    currents, unit = np.empty_like(plain.drive), np.eye(strips.mesh.strips, dtype=complex)
    for index, to_ohm in enumerate(segment_weight(wavenumber(frequency_hz), strips.mesh.strip_width_m)):
        load, drive = load_ohm[index, main] / to_ohm, plain.drive[index] / to_ohm
        impedance = plain.impedance[index] / to_ohm + np.diag(load)
        endless = np.linalg.solve(impedance, drive[:, None])
        ports = Ports(load, impedance, unit, unit, endless, endless)
        solution = strips.solver(index, ports)(drive, np.ones(1, dtype=complex), False)
        currents[index] = endless[:, 0] + strips.end_scale * (solution.along[:, 0] - endless[:, 0])

        equations, slab = solution.equations, solution.equations.slab
        profile = np.linalg.svd(solution.weights, full_matrices=False)[2][0]
        profile /= np.sqrt(profile @ profile)
        apart = fft.ifft(slab.spectrum @ profile @ profile)[: len(drive)]
        change = linalg.toeplitz(apart, apart) - slab.endless
        change += equations.edges * (profile @ slab.visible @ profile - 1)
        change += np.diag(equations.end_load) * (profile @ equations.coupling.at_ends @ profile)
        added[index][np.ix_(main, main)] = strips.end_scale * to_ohm * change
        mean[index] = ((profile @ equations.basis.legendre[0]) ** 2) ** (strips.end_scale / 2)

    rough = Ends(added, mean, np.ones(network.bare.shape)).on(network)
    everything = np.arange(len(strip_of))
    exact = plain.bare + (plain.radiation @ currents[:, :, None])[:, :, 0]
    return Ends(added, mean, _sizes(exact) / _sizes(rough.eliminate(everything, load_ohm).bare))
