"""The solver for a board that turns, against physical optics, reciprocity and one incidence at a time."""

from dataclasses import replace

import numpy as np
import pytest

from labmts import mom
from labmts.analysis.radar import link_of
from labmts.model.horn import Horn
from labmts.model.setup import Geometry
from tests.analysis.closed_forms import C
from tests.mom.boards import small_board
from tests.support.chambers import PYRAMIDAL

F = np.array([10.24e9])


def link(separation_deg, tx_m, rx_m, horn=None, **keys):
    geometry = Geometry(
        motion="sample", separation_deg=separation_deg, tx_range_m=tx_m, rx_range_m=rx_m, **keys
    )
    return link_of(geometry, "main", horn or Horn(), F, np.zeros(1))


def plate_dbsm(separation_deg, angle_deg):
    s21 = mom.BoardResponse.plate(0.2667, 0.1524, F).turned(link(separation_deg, 1e3, 1e3)).s21(angle_deg)[0]
    return 10 * np.log10(np.abs(s21) ** 2 * (4 * np.pi) ** 3 * 1e12 * (F / C) ** 2)


@pytest.mark.parametrize("separation_deg", [0, 50])
def test_a_plate_follows_physical_optics_over_its_first_lobes_from_front_and_back(separation_deg):
    half, size = np.cos(np.radians(separation_deg / 2)), 0.2667 * F[0] / C
    lobes = np.array([0, 0.3, -0.6, 1.5])
    angle_deg = np.degrees(np.arcsin(lobes / (2 * size * half)))
    expected = 10 * np.log10(4 * np.pi * (size * 0.1524 * half * np.sinc(lobes)) ** 2)
    found = plate_dbsm(separation_deg, np.append(angle_deg, 180 - angle_deg))
    np.testing.assert_allclose(found, np.tile(expected, 2), atol=0.15)


def test_a_plate_matches_its_published_measurement(real_data):
    """Further than 20° from the normal its thickness counts, which a thin plate lacks."""
    [path] = (real_data / "austin-plate-rcs").glob("meas*V*")
    _, _, angle_deg, dbsm = np.loadtxt(path).T
    front = (angle_deg >= 0) & (angle_deg <= 20)
    found = plate_dbsm(0, angle_deg[front])
    assert found[0] == pytest.approx(dbsm[0], abs=0.15)
    by_ten_degrees = [np.sum(10 ** (one[:80] / 10).reshape(2, -1), axis=1) for one in (found, dbsm[front])]
    np.testing.assert_allclose(*10 * np.log10(by_ten_degrees), atol=0.6)


@pytest.fixture(scope="module")
def response():
    return mom.BoardResponse(small_board(), F, width="finite")


@pytest.mark.parametrize("lean_deg", [0, 2])
def test_each_angle_is_as_if_it_were_solved_alone(response, lean_deg):
    turning = link(40, 0.9, 1.3, Horn.model_validate(PYRAMIDAL), lean_deg=lean_deg)
    angle_deg = [-63.7, -15, 0, 33.3, 171]
    alone = [response.illuminate(replace(turning, tx_deg=a + 20)).s21(a - 20)[0, 0] for a in angle_deg]
    np.testing.assert_allclose(
        response.turned(turning).s21(angle_deg)[0], alone, atol=3e-4 * np.abs(alone).max()
    )


def test_the_horns_may_change_places(response):
    angle_deg = np.linspace(-80, 80, 17)
    one, other = (response.turned(each).s21(angle_deg) for each in (link(40, 0.9, 1.3), link(-40, 1.3, 0.9)))
    np.testing.assert_allclose(one, other, atol=1e-3 * np.abs(one).max())
    assert np.abs(one - one[:, ::-1]).max() > 0.2 * np.abs(one).max()  # the board is not symmetric
