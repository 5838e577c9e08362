"""Thick copper against two-dimensional solutions that share nothing with the estimate."""

from itertools import pairwise

import numpy as np
import pytest
from scipy import sparse
from scipy.constants import epsilon_0
from scipy.sparse.linalg import spsolve

from labmts.model.board.printed_wire import Host, Wire
from labmts.mom.printed_wire import sheet_circuit, thin_equivalent

PERIOD, HEIGHT = 5.0, 1.52


def crowded(stops, count):
    """Nodes from each stop to the next, dense at the stops."""
    share = np.linspace(0, 1, count + 1)[1:]
    share = share**3 / (share**3 + (1 - share) ** 3)
    return np.concatenate([stops[:1], *(a + (b - a) * share for a, b in pairwise(stops))])


def plates_f_m(gap, plate, copper, permittivity, mesh_copper, count):
    """Per metre, of endless plates across a field: finite elements on half a period, in mm."""
    tip = (PERIOD - gap) / 2
    x = crowded([0, tip - plate, tip, PERIOD / 2], count)
    z = crowded([-HEIGHT, 0, mesh_copper, 2 * PERIOD], count)

    def line(nodes, weight):
        steps = np.diff(nodes)
        slope = sparse.diags([-1.0, 1.0], [0, 1], (len(steps), len(nodes)))
        return slope.T @ sparse.diags(weight / steps) @ slope, sparse.diags(
            np.convolve(weight * steps, [0.5, 0.5])
        )

    (dx, mx), (dz, mz) = line(x, 1.0), line(z, np.where(z[1:] < 1e-12, permittivity, 1.0))
    energy = (sparse.kron(dx, mz) + sparse.kron(mx, dz)).tocsr()
    metal = np.outer(
        np.abs(x - tip + plate / 2) < plate / 2 + 1e-12, np.abs(z - copper / 2) < copper / 2 + 1e-12
    )
    free = ~metal
    free[[0, -1]] = free[:, 0] = False
    uniform, free = np.repeat(x / x[-1], len(z)), free.ravel()
    volts = np.where(metal.ravel() | free, 0, uniform)
    volts[free] = spsolve(energy[free][:, free].tocsc(), -(energy @ volts)[free])
    return epsilon_0 * (volts @ energy @ volts - uniform @ energy @ uniform) / 2


def estimate_f_m(gap, plate, copper, permittivity):
    """The difference between two widths leaves out the plates' tips and the stem."""
    host = Host(permittivity, HEIGHT, copper_um=1e3 * copper)
    narrow, wide = (sheet_circuit(width, gap, Wire(plate_mm=plate), host)[0] for width in (6, 10))
    return (wide - narrow) * host.strip_width_mm / PERIOD / 4e-3


@pytest.mark.parametrize(
    ("gap", "copper", "permittivity"),
    [(0.25, 0.018, 3.0), (0.25, 0.018, 1.0), (0.25, 0.035, 10.2), (0.25, 0.075, 3.0), (1.0, 0.035, 3.0)],
)
def test_the_capacitance_that_thickness_adds(gap, copper, permittivity):
    coarse, fine = np.array(
        [[plates_f_m(gap, 0.25, t, permittivity, copper, count) for t in (0, copper)] for count in (14, 28)]
    )
    thin, thick = fine + (fine - coarse) / 3
    bare, estimate = (estimate_f_m(gap, 0.25, t, permittivity) for t in (0, copper))
    assert bare == pytest.approx(thin, rel=0.005, abs=0)
    assert estimate - bare == pytest.approx(thick - thin, rel=0.1, abs=0)


@pytest.mark.parametrize("copper", [0.018, 0.035, 0.075])
def test_a_thick_wire_has_the_inductance_of_its_thin_equivalent(copper):
    """The charge on a rectangle's outline gives its equivalent radius. A thin strip's is a quarter of it."""
    along, up = crowded([0, 0.25], 40), crowded([0, copper], 40)
    corners = np.concatenate([along, 0.25 + 1j * up[1:], along[-2::-1] + 1j * copper, 1j * up[-2::-1]])
    middles = (corners[1:] + corners[:-1]) / 2
    steps, start = np.diff(corners), corners[:-1] - middles[:, None]
    near = start / (steps / np.abs(steps))
    far = near + np.abs(steps)
    mean_log = (far * np.log(far) - near * np.log(near)).real / np.abs(steps) - 1
    radius = np.exp(1 / np.linalg.solve(mean_log, np.ones(len(middles))).sum())
    grown = thin_equivalent(2.0, 0.25, Wire(), 1e3 * copper, 1.0)[2].wire_mm
    assert grown - 0.25 == pytest.approx(4 * radius - 0.25, rel=0.02)
