"""The quasi-static estimate against a full-wave solve and closed forms."""

import numpy as np
import pytest
from scipy.constants import epsilon_0, mu_0

from labmts.model.board.cell import ESTIMATE_WARNING, PrintedCell
from labmts.model.board.printed_wire import Host, Wire
from labmts.mom.printed_wire import sheet_circuit
from tests.cells.full_wave import lattice_reactance_ohm


def reactance_ohm(width, gap, frequency_ghz, host=None):
    farads, henries = sheet_circuit(width, gap, Wire(), host or Host())
    omega = 2e9 * np.pi * frequency_ghz
    return omega * henries - 1 / (omega * farads)


@pytest.mark.parametrize("frequency_ghz", [8, 12])
@pytest.mark.parametrize(("width", "gap"), [(0.75, 1.75), (1.25, 0.25), (2.25, 0.25)])
def test_it_agrees_with_a_full_wave_lattice_at_the_papers_pitch(width, gap, frequency_ghz):
    expected = lattice_reactance_ohm(width, gap, frequency_ghz)
    assert reactance_ohm(width, gap, frequency_ghz) == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("width", "pitch"), [(3.25, 4.25), (3.75, 4.25), (3.75, 8.25)])
@pytest.mark.parametrize("frequency_ghz", [8, 12])
def test_wide_capacitors_are_close_with_neighbours_near_or_far(width, pitch, frequency_ghz):
    """In ohms, since X nears zero. The estimate leaves out the neighbours, which are worth 0.3 Ω here."""
    expected = lattice_reactance_ohm(width, 0.25, frequency_ghz, pitch=pitch)
    assert reactance_ohm(width, 0.25, frequency_ghz) == pytest.approx(expected, abs=0.35)


@pytest.mark.parametrize(("permittivity", "height"), [(2.2, 0.5), (4.4, 1.6), (1.0, 3.0)])
def test_it_agrees_on_other_substrates(permittivity, height):
    expected = lattice_reactance_ohm(1.75, 0.25, 10, permittivity=permittivity, height=height)
    assert reactance_ohm(1.75, 0.25, 10, Host(permittivity, height)) == pytest.approx(expected, rel=0.01)


def test_plates_that_fill_the_period_are_a_capacitive_grating():
    """Per metre of gap that has ε0 (εr + 1)/π · ln csc(πg/2Λ), which a change of width isolates."""
    wire, host = Wire(plate_mm=2.25), Host(thickness_mm=20)
    narrow, wide = (sheet_circuit(width, 0.25, wire, host)[0] for width in (8, 14))
    per_metre = (wide - narrow) * host.strip_width_mm / wire.period_mm / 6e-3
    assert per_metre == pytest.approx(-4 * epsilon_0 / np.pi * np.log(np.sin(np.pi / 40)), rel=0.02, abs=0)


def test_a_wider_strip_leaves_more_of_the_wires_inductance_to_the_cell():
    """A strip far above its ground has (μ0/2π) ln(1/width) henries a metre, and a constant."""
    narrow, wide = (
        sheet_circuit(2, 0.25, Wire(), Host(thickness_mm=6, strip_width_mm=width))[1] / (width * 1e-3)
        for width in (0.35, 0.7)
    )
    assert wide - narrow == pytest.approx(mu_0 / (2 * np.pi) * np.log(2), rel=0.01, abs=0)


def test_the_panels_are_fine_enough():
    coarse, fine = (sheet_circuit(2, 0.25, Wire(), Host(), fineness) for fineness in (1, 2))
    assert coarse == pytest.approx(fine, rel=0.01, abs=0)


def test_between_its_solved_geometries_it_interpolates_closely():
    cell = PrintedCell()
    choices = cell.family.on_grid(0.025)
    for index in range(1, len(choices.width_mm), 19):
        found = cell.impedance_ohm(choices.reactance_ohm[[index]], np.array([8e9, 10e9, 12e9]))
        direct = reactance_ohm(choices.width_mm[index], choices.gap_mm[index], np.array([8, 10, 12]))
        assert found[:, 0].imag == pytest.approx(direct, rel=0.004)


def test_its_loss_is_that_of_a_complex_permittivity():
    """R = tan δ · εr · d(1/ωC)/dεr."""
    lossy = PrintedCell(resistance_ohm=0, gap_range_mm=(0.25, 0.25)).on_board(Host(loss_tangent=0.02))
    low, high = (1 / sheet_circuit(0.9, 0.25, Wire(), Host(er))[0] for er in (2.99, 3.01))
    expected = 0.02 * 3 * (low - high) / 0.02 / (2e10 * np.pi)
    assert lossy.tabulate(np.array([1e10]))[0, 0].real == pytest.approx(expected, rel=0.02)


def test_it_takes_its_substrate_from_the_design(small_design):
    design = small_design(cell={"model": "printed", "gap_range_mm": (0.25, 0.25)}, permittivity=2.2)
    assert design.cell.reactance_range_ohm[0] == pytest.approx(reactance_ohm(0.9, 0.25, 10, Host(2.2)))


def test_it_is_marked_in_a_prediction(small_design):
    from labmts.workflows.boards.prediction import predict

    assert ESTIMATE_WARNING in predict(small_design(cell={"model": "printed"}), [10e9]).warnings


def test_it_warns_when_the_cell_is_not_small():
    assert "0.87 wavelengths" in PrintedCell(centre_ghz=30).warnings[1]


def test_the_command_writes_a_table_that_stays_marked(cli, design_file, tmp_path):
    table = tmp_path / "cell.csv"
    first = cli("cell", "estimate", design_file, "--gap-mm", 0.25, 0.25, "-o", table, "--json").json()
    again = cli("cell", "show", table, "--json").json()
    assert np.array(again["reactance_ohm"]) == pytest.approx(np.array(first["reactance_ohm"]), abs=1e-4)
    assert again["warnings"] == first["warnings"] == [ESTIMATE_WARNING]
    assert "already exists" in cli("cell", "estimate", design_file, "-o", table).err


@pytest.mark.parametrize(
    ("option", "complaint"),
    [
        (("--gap-mm", 0.25, 4.6), "widest gap"),
        (("--width-mm", 0.2, 3), "least width"),
        (("--width-mm", 3, 1), "lower value first"),
        (("--period-mm", "nan"), "period_mm"),
        (("--wire-mm", 1e-5), "wire_mm"),
    ],
)
def test_a_cell_that_cannot_be_drawn_is_refused(cli, design_file, option, complaint):
    outcome = cli("cell", "estimate", design_file, *option)
    assert outcome.code == 2
    assert complaint in outcome.err
