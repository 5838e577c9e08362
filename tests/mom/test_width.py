"""The board of finite width, against other solvers, closed forms and the conservation of power."""

import numpy as np
import pytest
from scipy import special

import labmts
from labmts import mom
from labmts.formats.config import load_design, save_design
from labmts.model.errors import InputError
from labmts.model.radiation import from_db, to_db, wavelength_m, wavenumber
from labmts.model.result import EFFICIENCIES
from labmts.mom import sampling
from labmts.mom.interpolation import ReducedBand
from labmts.mom.kernel import plane_waves
from labmts.mom.mesh import mesh_of
from labmts.mom.width import equations, strips
from labmts.mom.width.plane_wave import PlaneWave
from labmts.mom.width.ports import Ports
from labmts.mom.width.slab import Slab
from tests.mom.boards import DEFAULT_MESH, small_board
from tests.support.chambers import stacked, with_width

AIR = {"board": {"permittivity": 1, "thickness_mm": 2.6}}


def finite(design, frequency_hz=10e9, angle_deg=None):
    return mom.predict(design, frequency_hz, angle_deg, width="finite")


def ratios(prediction):
    return stacked(prediction) / stacked(prediction.width_effects.infinite)


def table(path):
    return np.genfromtxt(path, delimiter=",", names=True, dtype=None, encoding="ascii")


@pytest.mark.parametrize("width_mm", [100, 174.779, 350])
def test_the_ratio_to_infinite_width_is_a_spectral_solvers(known, width_mm):
    rows = table(known / "three-d" / "slab.csv")
    rows = rows[rows["width_mm"] == width_mm]
    prediction = finite(with_width(load_design(known / "design.toml"), width_mm), rows["frequency_hz"])
    expected = [rows[f"{name}_ratio"] for name in ("illumination", "total", "power")]
    assert np.abs(ratios(prediction) - expected).max() < 0.04
    assert prediction.warnings == ()


def test_the_ratio_to_infinite_width_is_a_wire_solvers(known):
    rows = table(known / "three-d" / "truth.csv")
    prediction = finite(load_design(known / "three-d" / "design.toml"), rows["frequency_hz"])
    expected = [rows[name] / rows[f"{name}_infinite"] for name in EFFICIENCIES]
    assert np.abs(ratios(prediction) - expected).max() < 0.05


@pytest.mark.parametrize("frequency_hz", [9.5e9, 10e9, 10.5e9])
def test_nec_gives_the_same_beam_in_both_planes(known, frequency_hz):
    """NEC's ground is a grid that ends with the strips, on a board only three wavelengths wide."""
    design, rows, beams = load_design(known / "nec" / "design.toml"), table(known / "nec" / "rcs.csv"), []
    for factor in (1.0, 0.8):
        chosen = rows[(rows["frequency_hz"] == frequency_hz) & (rows["end_factor"] == factor)]
        sweep, across = (chosen[chosen["cut"] == cut] for cut in ("sweep", "across"))
        beam = sweep[sweep["rcs_dbsm"] > sweep["rcs_dbsm"].max() - 6]
        ours = finite(design.with_end_factor(factor), frequency_hz, beam["angle_deg"])
        effects = ours.width_effects
        assert np.abs(ours.rcs_dbsm[0] - beam["rcs_dbsm"]).max() < 0.5
        amplitude = from_db(np.interp(across["angle_deg"], effects.across_deg, effects.across_dbsm[0]) / 2)
        assert np.abs(amplitude - from_db(across["rcs_dbsm"] / 2)).max() < 0.06 * amplitude[0]
        beams.append([to_db(amplitude[0] ** 2), across["rcs_dbsm"][0]])
        if factor == 1:
            assert np.mean(effects.infinite.rcs_dbsm[0] - beam["rcs_dbsm"]) > 0.7
    gained_db, in_nec_db = np.diff(beams, axis=0)[0]
    assert in_nec_db > 0.05
    assert gained_db == pytest.approx(in_nec_db, abs=0.1)


def test_the_austin_plate_as_a_bare_board(real_data):
    """Monostatic RCS of a metal plate of 266.7 × 152.4 mm, within 20° of its normal.

    Further out its thickness counts, which a bare board lacks: test_physics.py has that.
    """
    rows = np.loadtxt(real_data / "austin-plate-rcs/meas.m1_rcs.II.B.sx1.f11.V.txt")[:80:2]
    board, ours = {"length_mm": 266.7, "width_mm": 152.4, "permittivity": 1}, []
    for angle_deg in rows[:, 2]:
        goal = {"tx_deg": angle_deg, "band_ghz": (10.24, 10.24)}
        plate = small_board(board=board, goal=goal, mesh=DEFAULT_MESH, strips={"count": 0})
        ours.append(finite(plate, 10.24e9, [angle_deg]).rcs_dbsm[0, 0])
    assert ours[0] == pytest.approx(rows[0, 3], abs=0.15)
    by_ten_degrees = [to_db(from_db(levels).reshape(2, -1).sum(axis=1)) for levels in (ours, rows[:, 3])]
    np.testing.assert_allclose(*by_ten_degrees, atol=0.6)


def test_the_slab_in_air_is_a_source_and_its_image():
    k, height_m, distance_m = float(wavenumber(10e9)), 2e-3, np.geomspace(2e-6, 0.3, 40)
    slab = Slab(height_m, 1.0, (k / 2, k), 1e-6, 0.3)
    (point, line), read = slab.tables(k, 1.0), slab.reader(distance_m[:, None], np.ones(1))
    to_image_m = np.hypot(distance_m, 2 * height_m)
    spheres = (
        1j / np.pi * (np.exp(-1j * k * distance_m) / distance_m - np.exp(-1j * k * to_image_m) / to_image_m)
    )
    np.testing.assert_allclose(read @ point, np.outer(spheres, [1, -1 / k**2]), rtol=2e-3)
    cylinders = special.hankel2(0, k * distance_m) - special.hankel2(0, k * to_image_m)
    np.testing.assert_allclose(read @ line, cylinders, rtol=2e-3)


def test_a_charge_on_a_thin_slab_has_its_static_images():
    """At a low frequency, the potential is a series of images, each (1 - εr)/(1 + εr) times the last."""
    k, height_m, distance_m = float(wavenumber(1e7)), 1e-3, np.geomspace(1e-5, 3e-3, 12)
    slab = Slab(height_m, 2.0, (k, k), 1e-6, 0.1)
    found = slab.reader(distance_m[:, None], np.ones(1)) @ slab.tables(k, 4.0)[0][:, 1]
    n, ratio = np.arange(1, 200), -3 / 5
    images = (1 - ratio) * ratio ** (n - 1) / np.hypot(distance_m[:, None], 2 * n * height_m)
    np.testing.assert_allclose(
        found, -1j / (np.pi * k**2) * 2 / 5 * (1 / distance_m - images.sum(axis=1)), rtol=1e-3
    )


def test_it_tends_to_two_dimensions_as_one_over_the_width(known):
    design = load_design(known / "design.toml")
    found = [finite(with_width(design, width_mm)) for width_mm in (160, 640, 6400, 1e6)]
    lost = np.array([1 - ratios(one)[1, 0] for one in found])
    np.testing.assert_allclose(lost * [160, 640, 6400, 1e6], 160 * lost[0], rtol=0.15)
    assert [any("too wide to solve whole" in text for text in one.warnings) for one in found] == [0, 0, 1, 1]
    np.testing.assert_allclose(
        stacked(found[0].width_effects.infinite), stacked(mom.predict(design, 10e9)), 1e-12
    )


@pytest.mark.parametrize(
    ("resistance_ohm", "loss_tangent", "tx_deg", "end_factor"),
    [(0, 0, 0, 1), (1, 0, 25, 0.8), (0, 0.01, 0, 1)],
)
def test_the_optical_theorem(resistance_ohm, loss_tangent, tx_deg, end_factor):
    """What leaves the forward wave is scattered round the plane, or out of it, or is heat."""
    design = small_board(
        board={"loss_tangent": loss_tangent, "length_mm": 120},
        goal={"tx_deg": tx_deg},
        cell={"resistance_ohm": resistance_ohm},
        mesh={"cells_along": 140},
        strips={"count": 28, "end_factor": end_factor},
    )
    circle_deg = np.arange(-180.0, 180)
    prediction, captured_m = finite(design, 10e9, circle_deg), 0.12 * np.cos(np.radians(tx_deg))
    field, power = prediction.field[0], prediction.width_effects.power
    forward = field[circle_deg == tx_deg - 180] * np.exp(-0.25j * np.pi)
    taken = -np.sqrt(8 * np.pi / wavenumber(10e9)) * forward.real / captured_m
    round_the_plane = 2 * np.pi * np.mean(np.abs(field) ** 2) / captured_m
    assert round_the_plane + power.out_of_plane + power.heat == pytest.approx(taken, abs=0.001)
    assert sum(vars(power).values()) == pytest.approx(1, abs=0.05)
    assert power.out_of_plane > 0.03
    assert (power.heat > 0.01) if resistance_ohm or loss_tangent else (power.heat == 0)


def test_the_far_field_over_the_whole_hemisphere_carries_what_is_not_heat(known):
    """In air, where no surface wave takes any."""
    design, k, waves = load_design(known / "three-d" / "design.toml"), float(wavenumber(10e9)), []
    band = ReducedBand(mesh := mesh_of(design), 10e9)
    incident, load = (
        plane_waves(k, *band.grid.points_m, 0.0),
        mesh.load(k, design.impedance_ohm(band.frequency_hz)[0]),
    )
    board = strips.FiniteStrips(mesh, design, band.frequency_hz)
    band.each(lambda _, system: waves.append(Ports.of(system, load, mesh.strips, incident[:, None])))
    wave = PlaneWave(board, band.grid, 0, k, incident, waves[0])
    # With uy = sin a and ux = cos a sin b, the solid angle is cos a da db.
    a, b = (part.ravel() for part in np.meshgrid(*[np.radians(np.arange(-89.5, 90))] * 2))
    rcs_m2 = 4 / np.pi * board.width_m**2 * wave.intensity(np.cos(a) * np.sin(b), np.sin(a))
    radiated = np.sum(rcs_m2 * np.cos(a)) * np.radians(1) ** 2 / (4 * np.pi * mesh.length_m * board.width_m)
    power = finite(design).width_effects.power
    assert radiated == pytest.approx((power.beam + power.in_plane + power.out_of_plane)[0], abs=0.02)
    assert power.out_of_plane[0] > 0.1


def test_a_bare_board_is_a_uniform_aperture_across_the_plane_too():
    design = small_board(goal={"target_deg": 0}, strips={"count": 0})
    prediction = finite(design, 10e9, [0])
    angle, level = np.radians(prediction.width_effects.across_deg), prediction.width_effects.across_dbsm[0]
    shape = np.cos(angle) * np.sinc(0.09 / wavelength_m(10e9) * np.sin(angle))
    np.testing.assert_allclose(from_db(level - prediction.rcs_dbsm[0, 0]), shape**2, atol=1e-9)
    assert np.array_equal(ratios(prediction), np.ones((3, 1)))


def test_reciprocity():
    there = finite(small_board(goal={"tx_deg": 25}), 10e9, [-50]).field
    assert there == pytest.approx(finite(small_board(goal={"tx_deg": -50}), 10e9, [25]).field, rel=1e-3)


def test_the_current_dies_at_the_ends_and_its_mean_is_what_is_reported():
    currents = finite(small_board(**AIR)).currents
    assert currents.x_m[[0, -1]].tolist() == [-0.045, 0.045]
    assert np.abs(currents.along_a[..., [0, -1]]).max() < 1e-9 * np.abs(currents.along_a).max()
    mean = np.trapezoid(currents.along_a, currents.x_m) / 0.09
    assert np.abs(mean - currents.current_a).max() < 0.02 * np.abs(currents.current_a).max()


@pytest.mark.parametrize("end_factor", [1, 0.8])
def test_more_basis_functions_change_little(known, monkeypatch, end_factor):
    design, frequency_hz = load_design(known / "design.toml").with_end_factor(end_factor), [8.8e9, 11.2e9]
    usual = stacked(finite(design, frequency_hz))
    monkeypatch.setattr(strips, "COUNTS", (50,))
    assert 0 < np.abs(stacked(finite(design, frequency_hz)) - usual).max() < 0.002


def test_slow_waves_get_a_finer_basis_or_a_warning(monkeypatch):
    inductive = small_board(cell={"reactance_range_ohm": (-200, 200)}, strips={"reactance_ohm": [60.0] * 14})
    usual = finite(inductive)
    monkeypatch.setattr(strips, "COUNTS", (80,))
    assert usual.warnings == ()
    np.testing.assert_allclose(stacked(usual), stacked(finite(inductive)), atol=0.005)
    monkeypatch.setattr(strips, "COUNTS", (12,))
    assert np.abs(stacked(usual) - stacked(finite(inductive))).max() > 0.1
    assert "have not converged at 10 GHz" in finite(inductive).warnings[0]


def test_an_iteration_that_does_not_settle_warns(monkeypatch):
    monkeypatch.setattr(equations, "_MOST_ITERATIONS", 2)
    assert (
        "not converged at 2 frequencies, 9.8 to 10.2 GHz"
        in finite(small_board(), [9.8e9, 10.2e9]).warnings[0]
    )


def test_a_narrow_board_warns():
    assert "only 1.5 wavelengths wide" in finite(small_board(board={"width_mm": 45})).warnings[0]


def test_a_board_too_long_in_its_substrate_is_refused_with_the_way_out():
    with pytest.raises(InputError, match=r"too large to solve for its finite width.*--width infinite"):
        finite(small_board(board={"permittivity": 1e5}))


@pytest.mark.parametrize("resistance_ohm", [0.3, 0])
def test_frequencies_that_are_interpolated_are_as_if_solved(monkeypatch, resistance_ohm):
    design, frequency_hz = small_board(cell={"resistance_ohm": resistance_ohm}), np.linspace(9e9, 11e9, 301)
    quick = finite(design, frequency_hz)
    monkeypatch.setattr(sampling, "FIRST_STEP", 1e-9)
    every = finite(design, frequency_hz)
    assert 0 < np.abs(stacked(quick) - stacked(every)).max() < 1e-3
    assert np.abs(quick.width_effects.power.heat - every.width_effects.power.heat).max() < 1e-3


def test_a_resonance_between_the_first_frequencies_is_found():
    frequency_hz, asked = np.linspace(9e9, 11e9, 2001), []
    response = 1 + 0.5 / (1 + 1j * (frequency_hz - 10.0207e9) / 1e6)

    def solve(indices):
        asked.extend(indices)
        return {index: (response[index : index + 1],) for index in indices}

    assert np.abs(sampling.sampled(frequency_hz, solve)[0][:, 0] - response).max() < 2e-3
    assert len(asked) == len(set(asked)) < 200


def test_the_command_and_the_function_default_to_the_finite_width(cli, tmp_path):
    save_design(small_board(), path := tmp_path / "small.toml")
    document, expected = cli("predict", path, "--freq", 10, "--json").json(), finite(small_board())
    assert document["total_efficiency"] == labmts.predict(path, 10e9).total_efficiency.tolist()
    assert document["total_efficiency"] == pytest.approx(expected.total_efficiency)
    assert document["infinite_width"]["total_efficiency"] == pytest.approx(
        mom.predict(small_board(), 10e9).total_efficiency
    )
    assert document["power_split"]["heat"] == pytest.approx(expected.width_effects.power.heat)
    assert np.shape(document["across_plane"]["rcs_dbsm"]) == (1, len(document["across_plane"]["angle_deg"]))

    text = cli("predict", path, "--report", tmp_path / "page.html").out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert all(words in text for words in ("infinite width", "Out of the plane"))
    assert all(f'id="{figure}"' in page for figure in ("power", "across"))
    with pytest.raises(InputError, match='give "finite" or "infinite"'):
        labmts.predict(path, width="wide")
