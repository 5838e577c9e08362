"""A board between real horn apertures, against plain sums over the apertures and another solver's sweep."""

import numpy as np
import pytest

from labmts import mom
from labmts.analysis.calibration.horn import horn_aperture, horn_optics, pyramidal_horn
from labmts.analysis.radar import link_of
from labmts.formats.config import load_design, load_setup
from labmts.model.errors import InputError
from labmts.model.horn import Horn
from labmts.model.link import Link
from labmts.model.radiation import from_db, wavelength_m, wavenumber
from labmts.mom import horns, response
from labmts.mom.sources import SourceGrid
from labmts.workflows.importing import read_sweep
from tests.mom.boards import small_board
from tests.support.chambers import PYRAMIDAL

F, ONE = np.array([10e9]), np.ones(1)
K, HORN = wavenumber(F), Horn(**PYRAMIDAL)


def mouth(points=40):
    """x, y and the field of the pyramidal horn's aperture, summing to 1."""
    x, y = (part.ravel() for part in np.meshgrid(*((np.arange(points) + 0.5) / points - 0.5,) * 2))
    x, y, taper = 0.08 * x, 0.11 * y, np.cos(np.pi * y)
    field = taper * np.exp(-0.5j * K * (x**2 * (80 - 10.16) / 80 + y**2 * (110 - 22.86) / 110) / 0.23)
    return x, y, field / field.sum()


def test_the_field_on_a_board_is_the_sum_over_the_aperture():
    depth_m, (x, y, field) = horn_optics(HORN, F).phase_centre_m, mouth()
    link = Link(0, 1.5 + depth_m, 1.5 + depth_m, ONE, aperture=horn_aperture(HORN, F))
    grid, x_m = SourceGrid(0.3, 0.0, 12, 1), np.array([0.0, 0.05, 0.1])
    ours = horns.along_strips(x_m, K, link, link.tx_range_m).T * horns.on_cross_section(
        grid, K, link, 0, link.tx_range_m
    )
    distance = np.sqrt((x_m[:, None, None] - x) ** 2 + (grid.y_m[:, None] - y) ** 2 + 1.5**2)
    summed = (1 + 1.5 / distance) / 2 * np.exp(-1j * K * (distance - 1.5)) / distance @ field
    assert np.abs(ours / link.tx_range_m - summed).max() < 0.015 * np.abs(summed).max()


def test_two_horns_face_to_face_couple_as_their_apertures_do():
    depth_m, (x, y, field) = horn_optics(HORN, F).phase_centre_m, mouth(30)
    distance = np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2 + 1)
    summed = field @ (np.exp(-1j * K * (distance - 1)) / distance) @ field * (1 + 2 * depth_m)
    assert horns.face_to_face(horn_aperture(HORN, F), K, 1 + 2 * depth_m) == pytest.approx(summed, abs=0.005)
    assert abs(summed) < 0.985
    assert horns.face_to_face(horn_aperture(HORN, F), K, 1e4 * ONE) == pytest.approx(1, abs=1e-3)


def test_a_stated_beamwidth_gives_an_aperture_of_that_width_in_both_planes():
    aperture = horn_aperture(Horn(beamwidth={"ghz": [10], "deg": [12]}), F)
    link, off_m = Link(0, 1e3 * ONE, 1e3 * ONE, ONE, aperture=aperture), 1e3 * np.tan(np.radians(6))
    edge = SourceGrid(2 * np.sqrt(2) * off_m, 0.0, 2, 1)
    for field in (
        horns.along_strips(off_m * ONE, K, link, 1e3),
        horns.on_cross_section(edge, K, link, 0, 1e3),
    ):
        np.testing.assert_allclose(np.abs(field) ** 2, 0.5, atol=0.01)
    assert horn_aperture(Horn(), F) is None


@pytest.mark.parametrize("room", [0, 1e9], ids=["solving", "stored"])
def test_distant_horns_see_the_far_field(monkeypatch, room):
    monkeypatch.setattr(response, "SCATTERING_BYTES", room)
    design, angle_deg = small_board(goal={"tx_deg": 15}), np.arange(-80.0, 81, 10)
    link = Link(15, 1e5 * ONE, 1e5 * ONE, ONE, aperture=horn_aperture(HORN, F))
    s21 = mom.BoardResponse(design, F, width="finite").illuminate(link).s21(angle_deg)
    rcs_m2 = np.abs(s21) ** 2 * (4 * np.pi) ** 3 * 1e20 / wavelength_m(F) ** 2
    expected = from_db(mom.predict(design, F, angle_deg, width="finite").rcs_dbsm)
    assert np.abs(rcs_m2 - expected).max() < 1e-3 * expected.max()


def test_the_horns_of_a_leaning_board_can_change_places():
    board = mom.BoardResponse(small_board(), F, width="finite")
    there, back = (
        board.illuminate(Link(tx_deg, tx_m * ONE, rx_m * ONE, ONE, lean_deg=3)).s21(rx_deg)
        for tx_deg, tx_m, rx_deg, rx_m in ((10, 0.6, -40, 0.9), (-40, 0.9, 10, 0.6))
    )
    assert there == pytest.approx(back, rel=2e-3)


@pytest.mark.parametrize(("tx_deg", "lean_deg"), [(0, 2), (35, -3)])
def test_a_leaning_plate_falls_off_as_a_sinc(tx_deg, lean_deg):
    plate = mom.BoardResponse.plate(0.2, 0.15, F)
    upright, leaning = (
        plate.illuminate(Link(tx_deg, 1e5 * ONE, 1e5 * ONE, ONE, lean_deg=lean)).s21(-tx_deg)
        for lean in (0, lean_deg)
    )
    u = K * 0.15 * np.radians(lean_deg) * np.cos(np.radians(tx_deg))
    assert (leaning / upright)[0] == pytest.approx(np.sin(u) / u, abs=1e-3)


def test_a_lean_costs_what_another_solver_finds(known):
    folder = known / "three-d"
    setup, theirs = load_setup(folder / "setup.toml"), []
    for name in ("upright.csv", "lean-1deg.csv"):
        sweep = read_sweep([folder / name])
        theirs.append(np.abs(sweep.s21[:, sweep.angle_deg == -30]))
    frequency_hz = sweep.frequency_hz
    gain_dbi = pyramidal_horn(setup.horn.pyramidal, frequency_hz).gain_dbi
    links = [
        link_of(
            setup.geometry.model_copy(update={"lean_deg": lean}), "main", setup.horn, frequency_hz, gain_dbi
        )
        for lean in (0.0, 1.0)
    ]
    board = mom.BoardResponse(load_design(folder / "design.toml"), frequency_hz, width="finite")
    ours = [np.abs(lit.s21(-30)) for lit in board.illuminate_each(links)]
    np.testing.assert_allclose((ours[1] / ours[0]) ** 2, (theirs[1] / theirs[0]) ** 2, atol=0.005)
    # Its wires on a grid are not quite strips on a plane, so the levels agree less well than their ratio.
    np.testing.assert_allclose(20 * np.log10(ours[0] / theirs[0]), 0, atol=0.3)


def test_a_board_far_wider_than_its_range_is_refused():
    with pytest.raises(InputError, match="width in mm"):
        mom.BoardResponse(small_board(board={"width_mm": 9e4}), F).illuminate(Link(0, ONE, ONE, ONE))
