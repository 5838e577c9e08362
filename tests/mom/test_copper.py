"""The full-wave solver of the drawn copper, against closed forms, other solvers and its own physics."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.constants import epsilon_0, mu_0
from scipy.sparse.linalg import spsolve
from scipy.special import ellipe, ellipk

import labmts
from labmts import mom
from labmts.formats.config import load_design
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Wire
from labmts.model.link import Link
from labmts.model.radiation import FREE_SPACE_IMPEDANCE_OHM as ETA
from labmts.model.radiation import wavenumber
from labmts.mom.copper import drawn
from labmts.mom.copper.cell import sheet_ohm
from labmts.mom.copper.piece import Shape
from tests.cells.full_wave import lattice_reactance_ohm
from tests.mom.boards import small_board
from tests.support.coarse_copper import CoarseShape

F = np.array([10e9])
WIDTHS_MM = np.array([1.5, 4.2, 1.5, 2.5, 3.6, 3.6, 0.9, 2.5, 1.5, 1.5, 2.5, 0.9, 4.2, 1.5])


def board(fabrication=None, **tables):
    plain = small_board(**{"cell": {"model": "printed"}} | tables)
    return Design(**dict(plain) | {"fabrication": fabrication or {}})


def mixed():
    """Wide and narrow neighbours, close together, with a wide gap and a short."""
    gap_mm = np.full(14, 0.25)
    gap_mm[[6, 8]] = 1.0, 0.0
    return mom.Copper(WIDTHS_MM, gap_mm, Wire())


def lone_ohm(design, width_mm, gap_mm, frequency_hz=F):
    return sheet_ohm(design, mom.Copper(np.array([width_mm]), np.array([gap_mm]), Wire()), frequency_hz)[:, 0]


def static_farads(shape, permittivity, height):
    """C of one piece from point charges and their images, with exact integrals between near rectangles.

    Lengths are in periods. It shares only the panels with the solver.
    """
    x, y, copper = shape.mesh
    row, column = np.nonzero(copper)
    along, across = (x[1:] + x[:-1])[row] / 2, (y[1:] + y[:-1])[column] / 2
    potential, aside = 0, (across[:, None] - across) ** 2
    for edges, sign in ((x, 1), (-x, -1), (1 - x, -1)):
        u, v = abs(x[:, None] - edges)[..., None, None] + 1e-30, abs(y[:, None] - y) + 1e-30
        exact = u * v * (u * np.arcsinh(v / u) + v * np.arcsinh(u / v)) / 2 - np.hypot(u, v) ** 3 / 6
        for axis, ends in enumerate((x, edges, y, y)):
            exact = np.diff(exact, axis=axis) / np.diff(ends).reshape(-1, *[1] * (3 - axis))
        potential += sign * exact.swapaxes(1, 2)[row, column][:, row, column]
    echo = (permittivity - 1) / (permittivity + 1)
    for shift in range(-12, 13):
        for sign in (1, -1):
            apart = (along[:, None] - shift - sign * along) ** 2 + aside
            if (shift, sign) not in ((0, 1), (0, -1), (1, -1)):
                potential += sign / np.sqrt(apart)
            for depth in range(1, 11):
                potential -= (
                    sign * (1 + echo) * (-echo) ** (depth - 1) / np.sqrt(apart + (2 * depth * height) ** 2)
                )
    return 4 * np.pi * epsilon_0 * (permittivity + 1) * along @ np.linalg.solve(potential, along)


def test_at_a_low_frequency_a_capacitor_is_that_of_a_static_solve_in_space():
    design = board(mesh={"copper_fineness": 0.6})
    farads = static_farads(Shape(0.3, 0.05, 0.05, 0.05, 0.6), 3.0, 1.52 / 5) * 5e-3 * 5 / 0.7
    found_ohm = lone_ohm(design, 1.5, 0.25, np.array([1e8]))
    assert found_ohm == pytest.approx(1 / (2j * np.pi * 1e8 * farads), rel=5e-4)


@pytest.mark.parametrize(("width", "gap"), [(0.75, 1.75), (2.25, 0.25)])
def test_a_cell_is_that_of_a_full_wave_lattice_on_square_pixels(width, gap):
    assert lone_ohm(board(), width, gap).imag == pytest.approx(
        lattice_reactance_ohm(width, gap, 10), rel=0.004
    )


def bar_radius(width, thickness):
    """The round wire with the inductance of a rectangular bar, from the conformal map of a rectangle."""
    if not thickness:
        return width / 4
    m = np.geomspace(1e-4, 0.9, 2000)
    short, long = ellipe(m) - (1 - m) * ellipk(m), ellipe(1 - m) - m * ellipk(1 - m)
    return width / 4 / np.interp(thickness / width, short / long, long)


@pytest.mark.parametrize("copper_um", [0, 18, 35, 75])
def test_a_plain_wire_has_the_inductance_of_its_equivalent_radius(copper_um):
    """A uniform strip's own radius is its width times exp(-3/2)."""
    design = board({"copper_um": copper_um}, board={"permittivity": 1.0})
    henries = mu_0 / (2 * np.pi) * 0.7e-3 * np.log(0.7 * np.exp(-1.5) / bar_radius(0.25, copper_um / 1e3))
    tolerance_ohm = 0.01 + copper_um * 0.003
    assert lone_ohm(design, 0.25, 0) == pytest.approx(2j * np.pi * F * henries, abs=tolerance_ohm)


def slot_farads(permittivity, thickness, count=60):
    """Per metre, over ε0, of a slot 0.25 wide in every 5 of a thick sheet, by finite differences in 2-D.

    The uniform field that would be there without the sheet is taken off.
    """
    steps = np.linspace(0, 1, count + 1)[1:] ** 4
    top = thickness or 0.05
    wall = top / 2 * np.linspace(0, 1, 21)[1:] ** 4
    x = np.r_[0.125 * (1 - steps[::-1]), 0.125, 0.125 + 2.375 * steps]
    z = np.r_[-20 * steps[::-1], 0, wall, top - wall[-2::-1], top, top + 20 * steps]

    def axis(step, weight):
        slope = sparse.diags([-1.0, 1.0], [0, 1], (len(step), len(step) + 1))
        return slope.T @ sparse.diags(weight / step) @ slope, sparse.diags(
            np.convolve(weight * step, [0.5, 0.5])
        )

    along, up = axis(np.diff(x), 1), axis(np.diff(z), np.where(z[1:] <= 0, permittivity, 1))
    energy = (sparse.kron(along[0], up[1]) + sparse.kron(along[1], up[0])).tocsr()
    volts = (np.outer(x >= 0.125, (z >= 0) & (z <= thickness)) | (x == 2.5)[:, None]).ravel() * 1.0
    free = (volts == 0) & np.repeat(x > 0, len(z))
    volts[free] = spsolve(energy[free][:, free], -(energy @ volts)[free])
    return (volts @ energy @ volts - (20 * permittivity + z[-1]) / 2.5) / 2


@pytest.mark.parametrize(("permittivity", "copper_um"), [(3.0, 75), (10.0, 35)])
def test_thick_plates_gain_the_capacitance_of_a_finite_difference_solve(permittivity, copper_um):
    """Plates that fill the period, at two widths, give the capacitance of a metre of gap."""

    def per_metre(copper_um):
        design = board({"copper_um": copper_um}, board={"permittivity": permittivity, "thickness_mm": 20.0})
        copper = mom.Copper(np.array([8.0, 14.0]), np.full(2, 0.25), Wire(5.0, 4.0, 2.25))
        farads = -1 / (2e7 * np.pi * sheet_ohm(design, copper, np.array([1e7]))[0].imag)
        return np.diff(farads)[0] * 0.7 / 5 / 6e-3 / epsilon_0

    expected = slot_farads(permittivity, copper_um / 1e3) - slot_farads(permittivity, 0)
    assert per_metre(0) == pytest.approx(-(permittivity + 1) / np.pi * np.log(np.sin(np.pi / 40)), rel=0.01)
    assert per_metre(copper_um) - per_metre(0) == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("tx_deg", [0.0, 30.0])
def test_a_grid_of_plain_wires_carries_the_current_of_the_closed_form(tx_deg):
    """The grid's reactance (ηp/λ) ln(p/2πr) is in series with air and the shorted slab in parallel."""
    design = board(
        board={"length_mm": 140.0},
        goal={"tx_deg": tx_deg},
        cell={"model": "printed", "resistance_ohm": 0},
        mesh={"cells_along": 240, "cells_through": 4},
        strips={"count": 56},
    )
    found = mom.predict(design, F, copper=mom.Copper(np.full(56, 0.25), np.zeros(56), Wire())).currents
    k, pitch_m, sine, cosine = (
        wavenumber(F[0]),
        2.5e-3,
        np.sin(np.radians(tx_deg)),
        np.cos(np.radians(tx_deg)),
    )
    inside = np.sqrt(3 - sine**2)
    backing_ohm = ETA / (cosine + inside / (1j * np.tan(k * inside * 1.52e-3)))
    grid_ohm = 1j * ETA * k * pitch_m / (2 * np.pi) * np.log(pitch_m / (2 * np.pi * 0.25e-3 / 4))
    bare = 2 * cosine * backing_ohm / ETA * np.exp(1j * k * (found.y_m * sine + 1.52e-3 * cosine))
    ratio = found.current_a[0] / (bare * pitch_m / (backing_ohm + grid_ohm))
    assert ratio[8:-8].mean() == pytest.approx(1, abs=0.02)


@pytest.mark.parametrize("copper_um", [0, 18])
def test_lossless_copper_keeps_the_optical_theorem_and_is_reciprocal(copper_um):
    def field(tx_deg, angle_deg):
        design = board(
            {"copper_um": copper_um}, goal={"tx_deg": tx_deg}, cell={"model": "printed", "resistance_ohm": 0}
        )
        return mom.predict(design, F, angle_deg, copper=mixed()).field[0]

    around = field(20.0, np.arange(360.0))
    taken = -np.sqrt(8 * np.pi / wavenumber(F[0])) * (around[200] * np.exp(-0.25j * np.pi)).real
    assert 2 * np.pi * np.mean(np.abs(around) ** 2) == pytest.approx(taken, rel=1e-5)
    assert field(-50.0, [20.0])[0] == pytest.approx(around[310], rel=1e-8)


def test_a_board_reversed_gives_the_mirrored_pattern():
    copper = mixed()
    turned = replace(copper, width_mm=copper.width_mm[::-1], gap_mm=copper.gap_mm[::-1])
    one, other = (mom.predict(board(), F, copper=each).field[0] for each in (copper, turned))
    assert np.abs(one - other[::-1]).max() < 1e-4 * np.abs(one).max()


def test_finer_panels_and_more_modes_change_little():
    copper = mom.Copper(np.tile([1.5, 3.9, 3.9], 5)[:14] * 0.97, np.full(14, 0.25), Wire())
    copper.width_mm[-1] = 1.5 * 0.97
    coarse, usual, fine = (
        mom.predict(board(mesh={"copper_fineness": one}), F, copper=copper).field for one in (0.5, 1, 1.5)
    )
    error = np.abs(usual - fine).max()
    assert error < 0.01 * np.abs(fine).max()
    assert error < np.abs(coarse - fine).max() / 4


def test_the_capacitors_lose_the_substrates_share_of_their_energy():
    """On a thick substrate that share is εr/(εr + 1)."""
    found_ohm = lone_ohm(board(board={"loss_tangent": 0.02}), 1.5, 0.25, np.array([1e9]))[0]
    assert found_ohm.real == pytest.approx(-found_ohm.imag * 0.02 * 3 / 4, rel=0.06)


def test_far_horns_read_the_copper_as_the_plane_wave_does():
    design, angle_deg, far = board(), np.array([-35.0, 10.0]), np.array([3e3])
    s21 = (
        mom.BoardResponse(design, F, copper=mixed()).illuminate(Link(0, far, far, np.ones(1))).s21(angle_deg)
    )
    rcs_m2 = np.abs(s21) ** 2 * (4 * np.pi) ** 3 * far**4 / (2 * np.pi / wavenumber(F)) ** 2
    assert 10 * np.log10(rcs_m2) == pytest.approx(
        mom.predict(design, F, angle_deg, copper=mixed()).rcs_dbsm, abs=0.01
    )


def test_a_band_by_its_series_is_the_same_as_frequency_by_frequency():
    frequency_hz = np.linspace(9e9, 11e9, 31)
    band = mom.predict(board(), frequency_hz, copper=mixed()).field
    assert band[7] == pytest.approx(mom.predict(board(), frequency_hz[7], copper=mixed()).field[0], abs=1e-4)


class TestTheEtchedBoard:
    """Another full-wave solver's e_il. It acts as if on coarse panels, which shows where e_il is steep."""

    @pytest.fixture
    def case(self, known):
        truth = np.loadtxt(known / "etched/truth.csv", delimiter=",", skiprows=1)[[0, 4, 8]]
        return load_design(known / "etched/as-built.toml"), truth

    def e_il(self, design, truth, etch_um):
        return labmts.predict(
            design, truth[:, 0], width="infinite", copper=True, etch_um=etch_um
        ).illumination_efficiency

    def test_as_drawn(self, case):
        assert self.e_il(*case, None) == pytest.approx(case[1][:, 1], abs=0.02)

    @pytest.mark.parametrize(("etch_um", "column"), [(12.5, 2), (-12.5, 3)])
    def test_etched_on_panels_as_coarse(self, case, monkeypatch, etch_um, column):
        monkeypatch.setattr(drawn, "Shape", CoarseShape)
        assert self.e_il(*case, etch_um) == pytest.approx(case[1][:, column], abs=0.02)
