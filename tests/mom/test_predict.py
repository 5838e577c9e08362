"""The quick route against the known answers and the dense solve, and what it warns of or refuses."""

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from labmts import mom
from labmts.formats.config import load_design, save_design
from labmts.model.errors import InputError
from labmts.model.link import Link
from labmts.model.radiation import FREE_SPACE_IMPEDANCE_OHM, from_db, wavelength_m, wavenumber
from labmts.model.result import EFFICIENCIES
from labmts.mom import interpolation, response
from labmts.mom.dense import board_cells, dense_far_field
from labmts.mom.kernel import plane_waves
from labmts.mom.mesh import mesh_of
from labmts.mom.toeplitz import ToeplitzInverse
from tests.mom.boards import DEFAULT_MESH, small_board

ANGLES = np.arange(-90.0, 91, 5)


def relative_error(found, expected):
    return np.abs(found - expected).max() / np.abs(expected).max()


def test_known_efficiencies(known, truth):
    result = mom.predict(load_design(known / "design.toml"), truth["frequency_hz"])
    for name in EFFICIENCIES:
        assert getattr(result, name) == pytest.approx(truth[name], abs=1e-4)
    assert (np.round(2 * result.beam_deg) / 2).tolist() == list(truth["beam_deg"])  # it is in half degrees
    assert result.warnings == ()


def test_known_sweeps_in_phase_and_level(known, truth):
    frequency_hz, gains = truth["frequency_hz"], from_db(2 * truth["gain_dbi"])
    board = mom.BoardResponse(load_design(known / "design.toml"), frequency_hz)
    depth_m = np.interp(frequency_hz, [8e9, 12e9], [0.071, 0.148])
    rows = np.loadtxt(known / "finite.csv", delimiter=",", skiprows=1).reshape(96, 81, 4)
    angle_deg, finite = rows[:, 0, 0], (rows[..., 2] + 1j * rows[..., 3]).T
    for chosen, tx_m, rx_m in ((np.abs(angle_deg) > 5, 2.42, 2.45), (np.abs(angle_deg) <= 5, 5.55, 5.56)):
        s21 = board.illuminate(Link(0, tx_m + depth_m, rx_m + depth_m, gains)).s21(angle_deg[chosen])
        assert relative_error(s21, finite[:, chosen]) < 1e-4

    tx_m, rx_m, away_m = 2.42 + depth_m, 2.45 + depth_m, np.full(81, 1e6)
    distant = board.illuminate(Link(0, away_m, away_m, gains)).s21(-30)[:, 0]
    brought_in = distant * 1e12 / (tx_m * rx_m) * np.exp(1j * wavenumber(frequency_hz) * (2e6 - tx_m - rx_m))
    far = np.loadtxt(known / "far/mts_-30deg.s2p", comments=["!", "#"])
    assert relative_error(brought_in, far[:, 3] + 1j * far[:, 4]) < 1e-4


@pytest.mark.parametrize("count", [1, 2, 7, 12])
def test_toeplitz_inverse(count):
    rng = np.random.default_rng(0)
    blocks = rng.normal(size=(count, 3, 3)) + 1j * rng.normal(size=(count, 3, 3))
    blocks += blocks.transpose(0, 2, 1)
    blocks[0] += 20 * np.eye(3)
    vectors = rng.normal(size=(count, 3, 2)).astype(complex)
    whole = np.block([[blocks[abs(i - j)] for j in range(count)] for i in range(count)])
    assert whole @ (ToeplitzInverse(blocks) @ vectors).reshape(-1, 2) == pytest.approx(vectors.reshape(-1, 2))


@pytest.mark.parametrize(
    "tables",
    [
        {},
        {"goal": {"tx_deg": -40}, "board": {"loss_tangent": 0.02, "permittivity": 6.15}},
        {"mesh": {"cells_along": 71}, "strips": {"count": 13}},
        {"mesh": {"cells_along": 1, "cells_through": 1, "cells_per_strip": 1}, "strips": {"count": 1}},
        {"board": {"permittivity": 1}},
        {"board": {"permittivity": 1, "loss_tangent": 0.1, "thickness_mm": 12}},
        {"strips": {"count": 0}},
    ],
    ids=["plain", "oblique-lossy", "odd", "least", "air", "thick-foam", "bare"],
)
def test_reduction_equals_the_dense_solve(tables):
    design = small_board(**tables)
    assert (
        relative_error(mom.predict(design, 11e9, ANGLES).field[0], dense_far_field(design, 11e9, ANGLES))
        < 2e-5
    )


@pytest.mark.parametrize("first_guess", [None, 4], ids=["own-guess", "too-few-nodes"])
def test_interpolation_is_accurate_however_few_nodes_it_starts_with(monkeypatch, first_guess):
    if first_guess:
        monkeypatch.setattr(interpolation, "first_node_count", lambda *_: first_guess)
    design, frequency_hz = small_board(cell={"resistance_ohm": 0}), np.linspace(4e9, 14e9, 61)
    with threadpool_limits(2):
        fields = mom.predict(design, frequency_hz, ANGLES).field
    for index in (1, 22, 36, 59):
        assert relative_error(fields[index], dense_far_field(design, frequency_hz[index], ANGLES)) < 1e-4


@pytest.mark.parametrize("half_band_hz", [0.1e9, 0.6e9, 1.8e9])
def test_the_first_count_of_nodes_is_usually_enough(half_band_hz):
    interpolation.fit_series.cache_clear()
    mom.predict(small_board(), 10e9 + half_band_hz * np.linspace(-1, 1, 25))
    assert interpolation.fit_series.cache_info().misses == 1


def test_a_band_too_large_for_memory_is_split(monkeypatch):
    design, frequency_hz = small_board(), np.linspace(8e9, 12e9, 60)
    whole = mom.predict(design, frequency_hz).field
    monkeypatch.setattr(interpolation, "SERIES_BYTES", 1.6e6)
    assert 0 < relative_error(mom.predict(design, frequency_hz).field, whole) < 1e-5


def test_chosen_angles_leave_the_efficiencies_alone():
    design = small_board(goal={"target_deg": -33.3})
    whole, one = mom.predict(design, 10e9), mom.predict(design, 10e9, [-33.3])
    assert one.illumination_efficiency == whole.illumination_efficiency
    ideal = 2 * np.pi * 0.06 / wavelength_m(10e9) * np.cos(np.radians(33.3))
    assert from_db(one.directivity_db[0]) / ideal == pytest.approx(one.illumination_efficiency)


def test_currents_are_the_dense_solves_in_amperes():
    design, k = small_board(), float(wavenumber(10e9))
    cells = board_cells(design, 10e9)
    moments = cells.solve(k, plane_waves(k, cells.y_m, cells.z_m, 0))[-42:].reshape(14, 3).sum(axis=1)
    currents = mom.predict(design, 10e9).currents
    assert relative_error(currents.current_a[0], 4 * moments / (k * FREE_SPACE_IMPEDANCE_OHM)) < 1e-4
    assert currents.y_m[[0, -1]] == pytest.approx([-0.03 + 0.03 / 14, 0.03 - 0.03 / 14])


def test_spectrum_of_a_uniform_sheet_peaks_at_the_specular_wave():
    design = small_board(goal={"tx_deg": 30}, strips={"reactance_ohm": [-150.0] * 14})
    currents = mom.predict(design, 10e9).currents
    peak = currents.ky_over_k[np.argmax(np.abs(currents.spectrum(currents.ky_over_k)[0]))]
    assert peak == pytest.approx(-0.5, abs=0.07)


def test_default_mesh_is_the_papers_and_scales_with_the_board(known):
    paper = load_design(known / "design.toml")
    assert mesh_of(paper.model_copy(update={"mesh": type(paper.mesh)()})) == mesh_of(paper)

    def columns(**tables):
        return mesh_of(small_board(mesh=DEFAULT_MESH, **tables)).columns

    assert columns(board={"length_mm": 600}) == pytest.approx(10 * columns(), rel=0.01)
    assert columns(goal={"band_ghz": (19.4, 20.6)}) == pytest.approx(2 * columns(), rel=0.01)
    assert min(columns(board={"permittivity": 10}), columns(board={"thickness_mm": 0.5})) > 1.3 * columns()


@pytest.mark.parametrize(
    ("key", "count"), [("cells_along", 30), ("cells_through", 1), ("cells_per_strip", 1)]
)
def test_coarse_mesh_warns_and_names_its_key(key, count):
    (warning,) = mom.predict(small_board(mesh={key: count}), 10e9).warnings
    assert f"mesh.{key} from {count} to" in warning


def test_mesh_warning_follows_the_frequencies_asked_for():
    design = small_board(mesh=DEFAULT_MESH)
    assert not mom.predict(design, 12e9).warnings
    assert "too coarse" in mom.predict(design, 30e9).warnings[0]


@pytest.mark.parametrize("tables", [{"board": {"length_mm": 60e3}}, {"board": {"thickness_mm": 1.52e-3}}])
def test_huge_board_is_refused_with_the_estimate(tables):
    with pytest.raises(InputError, match=r"too large.*about [\d.e+]+ GB.*limits are 8 GB"):
        mom.predict(small_board(mesh=DEFAULT_MESH, **tables), 10e9)


@pytest.mark.parametrize("frequency_hz", [[], [0], [np.nan], [11e9, 10e9], [[1e9]], [10.0]])
def test_bad_frequencies(frequency_hz):
    with pytest.raises(InputError, match="frequencies"):
        mom.predict(small_board(), frequency_hz)


def test_design_checks():
    with pytest.raises(ValueError, match="has 2 values and count is 14"):
        small_board(strips={"reactance_ohm": [-20, -30]})
    with pytest.raises(ValueError, match="overlap"):
        small_board(strips={"width_mm": 4.3})
    with pytest.raises(InputError, match="labmts design"):
        mom.predict(small_board(strips={"reactance_ohm": None}), 10e9)
    (warning,) = mom.predict(small_board(strips={"reactance_ohm": [-30] * 13 + [30]}), 10e9).warnings
    assert "strip 14, 30 Ω" in warning


def test_the_cells_warning_reaches_the_result():
    assert "estimate" in mom.predict(small_board(cell={"model": "printed"}), 10e9).warnings[0]


@pytest.mark.parametrize("room", [0, 1e9], ids=["solving", "stored"])
def test_horns_at_close_range_against_the_dense_solve(monkeypatch, room):
    monkeypatch.setattr(response, "SCATTERING_BYTES", room)
    design, k, one = small_board(), float(wavenumber(10e9)), np.ones(1)
    link = Link(15, 0.5 * one, 0.6 * one, 900 * one, 0.2 * one, offset_y_m=0.01, offset_z_m=-0.004)
    cells = board_cells(design, 10e9)

    def horn(angle_deg, range_m, points):
        place = 1j * range_m * np.exp(-1j * np.radians(angle_deg))
        ray = points - place
        return np.exp(-1j * k * np.abs(ray) - (np.angle(ray / -place) / 0.2) ** 2) / np.abs(ray)

    points = cells.y_m + 0.01 + 1j * (cells.z_m - 0.004)
    moments = cells.solve(k, horn(15, 0.5, points))
    x_m = np.linspace(-0.045, 0.045, 2001)
    rays = [np.exp(-1j * k * (np.hypot(x_m, r) - r) - (np.arctan(x_m / r) / 0.2) ** 2) for r in (0.5, 0.6)]
    scale = 30 / (2 * k) * -1j / np.pi * np.trapezoid(rays[0] * rays[1], x_m)
    expected = np.array([scale * horn(angle, 0.6, points) @ moments for angle in ANGLES])
    assert relative_error(mom.BoardResponse(design, 10e9).illuminate(link).s21(ANGLES)[0], expected) < 1e-3


def test_horns_inside_the_board_are_refused():
    close = np.array([0.02])
    with pytest.raises(InputError, match="ranges are in metres"):
        mom.BoardResponse(small_board(), 10e9).illuminate(Link(0, close, close, close))


@pytest.fixture
def design_file(tmp_path):
    save_design(small_board(), tmp_path / "small.toml")
    return tmp_path / "small.toml"


def test_predict_command(cli, design_file):
    document = cli(
        "predict", design_file, "--freq", "9:11:3", "--json", "--currents", "--width", "infinite"
    ).json()
    expected = mom.predict(small_board(), [9e9, 10e9, 11e9])
    assert document["frequency_hz"] == [9e9, 10e9, 11e9]
    assert document["total_efficiency"] == expected.total_efficiency.tolist()
    assert "power_split" not in document
    assert np.array(document["currents"]["imag"]) == pytest.approx(expected.currents.current_a.imag)
    assert np.shape(document["spectrum"]["real"]) == (3, len(document["spectrum"]["ky_over_k"]))
    table = cli("predict", design_file, "--currents").out
    assert "9.7 to 10.3 GHz" in table
    assert "Strip currents" in table


def test_prediction_in_the_chamber_reads_as_the_known_sweep_does(cli, known):
    options = ("--setup", known / "setup.toml", "--freq", 10, "--json", "--width", "infinite")
    document = cli("predict", known / "design.toml", *options).json()
    rows = np.loadtxt(known / "finite.csv", delimiter=",", skiprows=1)
    angle_deg, _, real, imag = rows[rows[:, 1] == 10e9].T
    to_main = np.where(np.abs(angle_deg) <= 5, 5.6595 * 5.6695 / (2.5295 * 2.5595), 1)
    power = (real**2 + imag**2) * to_main**2
    expected = power[angle_deg == -30] / np.trapezoid(power, np.radians(angle_deg)) / (8 * np.cos(np.pi / 6))
    assert document["angle_deg"] == angle_deg.tolist()
    assert document["illumination_efficiency"] == pytest.approx(expected, abs=1e-4)
    assert "without range correction" in document["warnings"][0]


@pytest.mark.parametrize("text", ["8:12", "12:8:5", "8e9:12e9:5", "8:12:0", "8:12:1", "nan:9:3", "8:12:2.5"])
def test_bad_freq_option(cli, design_file, text):
    outcome = cli("predict", design_file, "--freq", text)
    assert outcome.code == 2
    assert f"--freq {text}" in outcome.err


def test_missing_reactances_name_the_file(cli, tmp_path):
    save_design(small_board(strips={"reactance_ohm": None}), tmp_path / "goal.toml")
    for command in ("predict", "tolerance"):
        outcome = cli(command, tmp_path / "goal.toml")
        assert outcome.code == 2
        assert "goal.toml" in outcome.err
