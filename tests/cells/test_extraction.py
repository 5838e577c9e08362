"""Fields from Sommerfeld integrals for a strip of known Z, which the extraction must find again."""

from functools import cache

import numpy as np
import pytest
from scipy.special import hankel2

from labmts.formats.boards.cell_field import load_probe_fields
from labmts.formats.boards.cell_table import load_cell_table
from labmts.formats.config import save_design
from labmts.model.errors import InputError
from labmts.workflows.cells import extract_cell
from tests.cells.full_wave import ETA, strip_fields
from tests.support.outputs import printed_rows

Y_MM, Z_MM = np.linspace(-30, 30, 21), 16.52
HEADER = "Freq [GHz],Y [mm],Z [mm],Re(Ex) [V/m],Im(Ex) [V/m]"
TRUTH = {
    "w0.9_g1.5": {8: 0.5 - 200j, 12: 0.5 - 130j},
    "w2_g0.25": {8: 1.5 - 40j, 12: 1.5 - 21j},
    "Wc4p5mm_g0p25mm": {8: 0.3 - 20j, 12: 0.3 - 10j},
}


@cache
def field(impedance_ohm, ghz, total=False):
    bare, added = strip_fields(impedance_ohm or 1, ghz, Y_MM, Z_MM)
    k = 2 * np.pi * ghz / 0.299792458
    incident = -k * ETA / 4 * hankel2(0, k * np.hypot(Y_MM, Z_MM - 0.76) / 1e3)
    return bare + added * bool(impedance_ohm) - incident * (not total)


def write(path, fields, header=HEADER):
    lines = [
        f"{ghz},{y},{Z_MM},{e.real},{e.imag}"
        for ghz in fields
        for y, e in zip(Y_MM, fields[ghz], strict=True)
    ]
    path.write_text("\n".join([header, *lines]), encoding="utf-8")
    return path


@pytest.fixture
def board(small_design):
    return small_design(length_mm=90)


def assert_close(found, true):
    assert found.imag == pytest.approx(true.imag, rel=0.005, abs=0.25)
    assert found.real == pytest.approx(true.real, abs=0.005 * abs(true) + 0.02)


@pytest.mark.parametrize("total", [False, True])
@pytest.mark.parametrize("with_reference", [False, True])
def test_known_impedances_are_found(known, tmp_path, total, with_reference):
    """On the paper's board and mesh, which is long enough to stand for the infinite slab."""
    board = known / "design.toml"
    current = 0.02 * np.exp(0.7j) if with_reference else 2.0
    bare = write(tmp_path / "bare.csv", {ghz: current * field(None, ghz, total) for ghz in (8, 12)})
    files = [
        write(tmp_path / f"{name}.csv", {ghz: current * field(z, ghz, total) for ghz, z in true.items()})
        for name, true in TRUTH.items()
    ]
    found = extract_cell(
        board, files, total=total, **{"reference": bare} if with_reference else {"current_a": 2}
    )
    for fit, true in zip(found.fits, [z for zs in TRUTH.values() for z in zs.values()], strict=True):
        assert_close(fit.impedance_ohm, true)
        assert fit.residual < 0.02
    assert [text[:19] for text in found.warnings] == ([] if with_reference else ["The source is taken"])


def test_the_command_makes_a_table_from_many_geometries(cli, small_design, tmp_path):
    save_design(small_design(), tmp_path / "design.toml")
    for name, true in (TRUTH | {"bare": {8: None, 12: None}}).items():
        write(tmp_path / f"{name}.csv", {ghz: field(z, ghz) for ghz, z in true.items()})
    arguments = (tmp_path / "design.toml", *tmp_path.glob("*.csv"), "--reference", tmp_path / "bare.csv")
    table = tmp_path / "out" / "cell.csv"
    outcome = cli("cell", "extract", *arguments, "--length-mm", 90, "--drawn-mm", 4, 0.2, 0.3, "-o", table)
    assert (outcome.code, "Residual" in outcome.out, "Warning" in outcome.err) == (0, True, False)
    cell = load_cell_table(table)
    assert cell.geometries == [(0.9, 1.5), (2, 0.25), (4.5, 0.25)]
    assert (cell.period_mm, cell.strip_width_mm, cell.warnings) == (4, 0.7, ())
    assert_close(cell.tabulate(np.array([12e9]))[0, 1], 1.5 - 21j)


def test_a_source_on_a_cells_centre_is_no_obstacle(board, tmp_path):
    odd = board.model_copy(update={"mesh": type(board.mesh)(cells_along=151, cells_through=7)})
    (fit,) = extract_cell(odd, [write(tmp_path / "cell.csv", {8: field(1.5 - 40j, 8)})]).fits
    assert_close(fit.impedance_ohm, 1.5 - 40j)


def test_the_residual_measures_the_noise(board, tmp_path):
    added = field(1.5 - 40j, 8) - field(None, 8)
    noise = np.random.default_rng(1).normal(size=2 * len(Y_MM)).view(complex)
    noise *= 0.1 * np.linalg.norm(added) / np.linalg.norm(noise)
    found = extract_cell(board, [write(tmp_path / "cell.csv", {8: field(1.5 - 40j, 8) + noise})])
    assert found.fits[0].residual == pytest.approx(0.1, rel=0.15)
    assert "residual above 5%" in found.warnings[0]


@pytest.mark.parametrize("mistake", [lambda z: field(z, 8).conj(), lambda z: field(z, 8, total=True)])
def test_another_convention_is_warned_of(board, tmp_path, mistake):
    cell, bare = (write(tmp_path / f"{n}.csv", {8: mistake(z)}) for n, z in enumerate([1.5 - 40j, None]))
    assert "residual above" in extract_cell(board, [cell]).warnings[0]
    assert "from the field of this bare board" in extract_cell(board, [cell], reference=bare).warnings[-1]


def test_one_geometry_is_saved_with_a_warning(board, tmp_path):
    export = write(tmp_path / "w2_g0.25.csv", {8: field(1.5 - 40j, 8)})
    assert "cannot use it yet" in extract_cell(board, [export], tmp_path / "cell.csv").warnings[-1]


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("y_cm,ExRe [mV/m],ExIm [mV/m],EyRe [mV/m]", "{y},3000,4000,7"),
        ("Y (cm);Mag Ex (V/mm);Phase Ex (deg)", "{y};0,005;53,130102354"),
        ("y_cm,Re Ex [uV/cm],Im Ex [kV/m]", "{y},30000,0.004"),
        ("y_cm,Re Ex [V/um],Im Ex [V/in]", "{y},3e-6,0.1016"),
        ("y_cm,Re Ex [mV/mil],Im Ex [V/inch]", "{y},0.0762,0.1016"),
        ("y [cm]\tEx [V/m]\tEz [V/m]", "{y}\t3+4i\t1+1i"),
    ],
)
def test_other_forms_of_the_field_are_read(tmp_path, header, row):
    path = tmp_path / "field.txt"
    path.write_text("\n".join([header, *(row.format(y=y) for y in (2, 1))]), encoding="utf-8")
    (found,), _ = load_probe_fields(path, frequency_hz=1e10, height_m=0.02)
    assert found.field_v_m == pytest.approx([3 + 4j] * 2)
    assert (*found.y_m, *found.z_m, found.unit_stated) == (0.01, 0.02, 0.02, 0.02, True)


def test_one_file_can_hold_many_geometries(tmp_path):
    lines = [f"{w},0.25,{f},{y},16,{w},{f}" for y in (0, 1) for f in (8, 9) for w in (1, 2)]
    (tmp_path / "all.csv").write_text("\n".join([f"Wc [mm],g [mm],{HEADER}", *lines]), encoding="utf-8")
    found, _ = load_probe_fields(tmp_path / "all.csv")
    assert [(*probes.geometry_mm, probes.frequency_hz, *probes.field_v_m) for probes in found] == [
        (w, 0.25, f * 1e9, w + 1j * f, w + 1j * f) for w in (1, 2) for f in (8, 9)
    ]


@pytest.mark.parametrize(
    ("old", "new", "options", "complaint"),
    [
        (" [V/m]", "", {}, "state no unit"),
        ("Z [mm]", "other", {}, "give --height-mm"),
        ("Freq", "other", {}, "give --freq"),
        ("Im(Ex)", "other", {}, "no complex Ex"),
        ("Z [mm]", "Z [um]", {}, "measured from the ground"),
        ("8,3.0,", "8,6.0,", {}, "line 14.*repeats a point"),
        ("", "", {"height_mm": 15}, "differs from --height-mm"),
        ("", "", {"current_a": 0}, "--current-a"),
        ("", "", {"output": "cell.csv"}, "does not say its geometry"),
        ("8,3.0,", "8,3.5,", {"reference": "bare.csv"}, "differ in their points"),
        ("\n8,", "\n9,", {"reference": "bare.csv"}, "export that frequency"),
        ("", "", {"reference": "bare.csv"}, "is the bare board's field"),
    ],
)
def test_a_fault_is_named(small_design, tmp_path, monkeypatch, old, new, options, complaint):
    monkeypatch.chdir(tmp_path)
    text = write(tmp_path / "bare.csv", {8: field(None, 8)}).read_text(encoding="utf-8")
    (tmp_path / "field.csv").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=complaint):
        extract_cell(small_design(), ["field.csv"], **options)


def test_the_printed_table_gives_ghz_ohms_and_per_cent(cli, board, tmp_path):
    save_design(board, tmp_path / "design.toml")
    cell = write(tmp_path / "w2_g0.25.csv", {8: field(1.5 - 40j, 8)})
    table = [line.partition(",")[2] for line in cell.read_text(encoding="utf-8").splitlines()]
    cell.write_text("\n".join(table), encoding="utf-8")  # without its column of frequencies
    command = ("cell", "extract", tmp_path / "design.toml", cell, "--freq", 8)
    [fit] = cli(*command, "--json").json()["fits"]
    assert_close(complex(fit["resistance_ohm"], fit["reactance_ohm"]), 1.5 - 40j)
    expected = [2, 0.25, 8, fit["resistance_ohm"], fit["reactance_ohm"], 100 * fit["residual"]]
    assert printed_rows(cli(*command).out, 6) == [pytest.approx(expected, abs=0.005)]
