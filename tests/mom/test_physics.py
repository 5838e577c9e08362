"""The kernel against closed forms, conservation laws and other people's measurements."""

import numpy as np
import pytest
from scipy import special

from labmts import mom
from labmts.model.link import Link
from labmts.model.radiation import to_db, wavelength_m, wavenumber
from labmts.mom.kernel import (
    Elements,
    dielectric_diagonal,
    far_field_factor,
    hankel0,
    plane_waves,
    segment_diagonal,
)
from tests.mom.boards import DEFAULT_MESH, small_board

CIRCLE_DEG = np.arange(-180.0, 180.0)


def rod(k, radius_m, permittivity, across, centre_m=(0, 0)):
    """Square cells, scaled to give the circle's area."""
    y, z = np.meshgrid(*[(np.arange(across) + 0.5) / across * 2 - 1] * 2)
    inside = np.hypot(y, z) < 1
    area_m2 = np.pi * radius_m**2 / inside.sum()
    scale = np.sqrt(area_m2) * across / 2
    diagonal = dielectric_diagonal(k, area_m2, permittivity)
    return Elements.at(centre_m[0] + scale * y[inside], centre_m[1] + scale * z[inside], diagonal)


def metal_polygon(k, corners, per_wavelength=20):
    """Corners as complex numbers."""
    cells = Elements.at([], [], [])
    for start, end in zip(corners, np.roll(corners, -1), strict=True):
        count = int(np.ceil(abs(end - start) * k / (2 * np.pi) * per_wavelength))
        centres = start + (end - start) * (np.arange(count) + 0.5) / count
        cells += Elements.at(centres.real, centres.imag, segment_diagonal(k, abs(end - start) / count))
    return cells


@pytest.mark.parametrize("permittivity", [3.0, 4 - 0.8j])
def test_dielectric_cylinder_gives_its_series_solution(permittivity):
    k, radius_m = float(wavenumber(10e9)), 0.008
    cells = rod(k, radius_m, permittivity, 28)
    moments = cells.solve(k, plane_waves(k, cells.y_m, cells.z_m, 0))
    field = far_field_factor(k) * plane_waves(k, cells.y_m, cells.z_m, CIRCLE_DEG) @ moments

    n, index, ka = np.arange(-15, 16), np.sqrt(permittivity), k * radius_m
    inner, inner_slope = special.jv(n, index * ka), index * special.jvp(n, index * ka)
    terms = (inner_slope * special.jv(n, ka) - inner * special.jvp(n, ka)) / (
        inner * special.h2vp(n, ka) - inner_slope * special.hankel2(n, ka)
    )
    series = np.sqrt(2j / (np.pi * k)) * np.exp(1j * np.outer(np.radians(CIRCLE_DEG) + np.pi, n)) @ terms
    assert np.linalg.norm(field - series) / np.linalg.norm(series) < 0.013


@pytest.mark.parametrize(("resistance_ohm", "loss_tangent"), [(0, 0), (0.3, 0), (0, 0.01)])
def test_optical_theorem(resistance_ohm, loss_tangent):
    """What leaves the forward wave is all scattered, unless something absorbs."""
    design = small_board(
        goal={"tx_deg": 20}, cell={"resistance_ohm": resistance_ohm}, board={"loss_tangent": loss_tangent}
    )
    field = mom.predict(design, 10e9, CIRCLE_DEG).field[0]
    scattered = 2 * np.pi * np.mean(np.abs(field) ** 2)
    forward = field[CIRCLE_DEG == 20 - 180][0]
    extinguished = -np.sqrt(8 * np.pi / wavenumber(10e9)) * (forward * np.exp(-0.25j * np.pi)).real
    if resistance_ohm or loss_tangent:
        assert 0.8 < scattered / extinguished < 0.999
    else:
        assert scattered == pytest.approx(extinguished, rel=1e-5)


def test_reciprocity():
    there = mom.predict(small_board(goal={"tx_deg": 25}), 10e9, [-50]).field
    back = mom.predict(small_board(goal={"tx_deg": -50}), 10e9, [25]).field
    assert there == pytest.approx(back, rel=1e-9)


def test_reversing_the_strips_mirrors_the_pattern():
    design = small_board()
    mirrored = design.with_reactances(design.reactance_ohm[::-1])
    assert mom.predict(mirrored, 10e9).field == pytest.approx(
        mom.predict(design, 10e9).field[:, ::-1], rel=1e-8
    )


def test_bare_board_is_a_uniform_aperture():
    length_m = 8 * float(wavelength_m(10e9))
    design = small_board(
        board={"length_mm": length_m * 1e3}, goal={"target_deg": 0}, mesh=DEFAULT_MESH, strips={"count": 0}
    )
    result = mom.predict(design, 10e9, [0])
    assert result.illumination_efficiency[0] == pytest.approx(1, abs=1e-3)
    assert 2 * np.pi * abs(result.field[0, 0]) ** 2 == pytest.approx(wavenumber(10e9) * length_m**2, rel=1e-3)
    assert result.beam_deg[0] == pytest.approx(0, abs=1e-6)
    assert result.warnings == ()


@pytest.fixture
def austin(real_data):
    """Angles and the measured monostatic dBsm of a plate 266.7 × 152.4 × 1.63 mm at 10.24 GHz."""
    return np.loadtxt(real_data / "austin-plate-rcs/meas.m1_rcs.II.B.sx1.f11.V.txt").T[2:]


def test_austin_plate(austin):
    (angle_deg, measured), k = austin, float(wavenumber(10.24e9))
    cells = metal_polygon(k, np.array([1, -1, -1, 1]) * 0.13335 + np.array([1, 1, -1, -1]) * 0.000815j, 40)
    waves = plane_waves(k, cells.y_m, cells.z_m, angle_deg).T
    field = far_field_factor(k) * np.sum(waves * cells.solve(k, waves), axis=0)
    difference = np.abs(to_db(2 * k * 0.1524**2 * np.abs(field) ** 2) - measured)
    assert round(difference[angle_deg <= 60].mean(), 2) <= 0.37
    assert round(difference.mean(), 2) <= 0.57


def test_thin_plate_gives_the_austin_plates_broadside_echo(austin):
    far = np.array([1e5])
    s21 = mom.BoardResponse.plate(0.2667, 0.1524, 10.24e9).illuminate(Link(0, far, far, np.ones(1))).s21(0)
    rcs_dbsm = to_db(np.abs(s21[0]) ** 2 * (4 * np.pi) ** 3 * far**4 / wavelength_m(10.24e9) ** 2)
    assert rcs_dbsm == pytest.approx(austin[1][0], abs=0.15)
    assert rcs_dbsm == pytest.approx(
        to_db(4 * np.pi * (0.2667 * 0.1524 / wavelength_m(10.24e9)) ** 2), abs=0.02
    )
    assert np.angle(s21[0] * np.exp(2j * wavenumber(10.24e9) * far), deg=True) == pytest.approx(-90, abs=1.5)


def rectangle(centre_mm, long_side_deg):
    corners = np.array([1 + 0.5j, -1 + 0.5j, -1 - 0.5j, 1 - 0.5j]) * 0.0127
    return lambda k: metal_polygon(k, centre_mm / 1e3 + corners * np.exp(1j * np.radians(long_side_deg)))


FRESNEL = {
    "rectTM_cent": (rectangle(-5.0 - 7.4j, 88.1), (0.14, 0.24, 0.32), (1.2, 1.3, 1.9)),
    "rectTM_dece": (rectangle(-0.5 + 41.0j, 90.3), (0.23, 0.32, 0.41), (1.4, 1.2, 1.5)),
    "dielTM_dec4f": (
        lambda k: rod(k, 0.015, 3.0, 36, (-0.0023, 0.0313)),
        (0.17, 0.37, 0.57),
        (2.2, 2.4, 3.4),
    ),
}


@pytest.mark.parametrize("name", FRESNEL)
@pytest.mark.parametrize("column", range(3), ids=["4GHz", "8GHz", "12GHz"])
def test_fresnel_cylinders(real_data, name, column):
    """The limits are what an independent plain model leaves, give or take their last digit."""
    target, residuals, levels_db = FRESNEL[name]
    ghz = 4 * (column + 1)
    rows = np.loadtxt(real_data / "fresnel-2d" / f"{name}.txt")
    rows = rows[rows[:, 2] == ghz]
    source, receiver = rows[:, :2].T.astype(int) - 1
    incident = rows[:, 5] + 1j * rows[:, 6]
    measured = rows[:, 3] + 1j * rows[:, 4] - incident

    k = float(wavenumber(ghz * 1e9))
    cells = target(k)
    points = cells.y_m + 1j * cells.z_m
    sources = 0.72 * np.exp(1j * np.radians(10 * np.arange(36)))
    receivers = 0.76 * np.exp(1j * np.radians(5 * np.arange(72)))
    moments = cells.solve(k, hankel0(k * np.abs(points[:, None] - sources)))
    model = (-hankel0(k * np.abs(receivers[:, None] - points)) @ moments)[receiver % 72, source]

    fitted = model * np.vdot(model, measured) / np.vdot(model, model)
    assert np.linalg.norm(measured - fitted) / np.linalg.norm(measured) < residuals[column] + 0.01
    opposite = (receiver - 2 * source) % 72 == 36
    strength = np.abs(incident[opposite]).mean() / abs(special.hankel2(0, k * 1.48))
    error_db = 2 * to_db(np.abs(measured) / np.abs(strength * model))
    assert np.sqrt(np.mean(error_db**2)) < levels_db[column] + 0.1
