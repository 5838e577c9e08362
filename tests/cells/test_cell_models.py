import pickle

import numpy as np
import pytest
from pydantic import ValidationError

from labmts.formats.config import load_design, save_design
from labmts.model.board.cell import CapacitiveCell, PrintedCell, RlcCell, TableCell
from labmts.model.errors import InputError

HERTZ = np.array([8e9, 9.3e9, 10e9, 12e9])


def series_rlc(width, gap, frequency_ghz):
    omega = 2e9 * np.pi * frequency_ghz
    return 0.5 + 1j * omega * 0.15e-9 + 1 / (1j * omega * 0.1e-12 * width / gap**0.5)


def rows(geometries=((1, 0.5), (1, 0.25), (2, 0.25), (3, 0.25)), frequencies=(8, 9.5, 11, 12)):
    found = [(*pair, ghz, series_rlc(*pair, ghz)) for pair in geometries for ghz in frequencies]
    return [(*row, z.real, z.imag) for *row, z in found]


CELLS = {
    "capacitive": CapacitiveCell(),
    "rlc": RlcCell(inductance_nh=0.15),
    "printed": PrintedCell(),
    "table": TableCell(rows=rows()),
}


@pytest.fixture(params=CELLS)
def cell(request):
    return CELLS[request.param]


def across(cell):
    low, high = cell.reactance_range_ohm
    return np.linspace(1.05 * low, 0.95 * high, 41)


def test_the_reactance_at_the_centre_is_the_one_asked_for(cell):
    assert cell.impedance_ohm(across(cell), HERTZ)[2].imag == pytest.approx(across(cell), rel=1e-9)


def test_the_slope_is_the_finite_difference(cell):
    up, down = (cell.impedance_ohm(across(cell) + step, HERTZ) for step in (1e-5, -1e-5))
    assert cell.slope(across(cell), HERTZ) == pytest.approx((up - down) / 2e-5, abs=1e-6)


def test_the_slope_is_continuous_at_every_geometry():
    nodes = CELLS["printed"].family.reactance_ohm
    left, right = (CELLS["printed"].slope(nodes + step, HERTZ) for step in (-1e-8, 1e-8))
    assert left == pytest.approx(right, abs=1e-6)


def test_a_design_survives_pickling_and_saving(cell, small_design, tmp_path):
    design = small_design(cell=cell)
    save_design(design, tmp_path / "design.toml")
    for copy in (pickle.loads(pickle.dumps(design)), load_design(tmp_path / "design.toml")):
        assert copy == design
        assert np.array_equal(copy.impedance_ohm(HERTZ), design.impedance_ohm(HERTZ))


def test_the_stand_in_is_the_default(known, small_design):
    assert load_design(known / "design.toml").cell == small_design().cell == CapacitiveCell()
    assert CapacitiveCell().impedance_ohm(np.array([-40.0]), np.array([8e9])) == pytest.approx(0.3 - 50j)


@pytest.mark.parametrize("cell", [RlcCell(inductance_nh=0.15, resistance_ohm=0.5), CELLS["table"]])
def test_a_series_circuit_is_reproduced_between_rows(cell):
    expected = series_rlc(1.4, 0.25, HERTZ / 1e9)
    assert cell.impedance_ohm(expected[[2]].imag, HERTZ)[:, 0] == pytest.approx(expected)


def test_an_rlc_needs_a_positive_capacitance():
    with pytest.raises(ValidationError, match=r"at most 6\.283 Ω"):
        RlcCell(inductance_nh=0.1, reactance_range_ohm=(-100, 10))


def test_a_table_is_not_extrapolated_in_frequency():
    with pytest.raises(InputError, match=r"covers 8 to 12 GHz and is needed at 12\.1 GHz"):
        CELLS["table"].impedance_ohm(np.array([-30.0]), np.array([10e9, 12.1e9]))


def test_a_reactance_beyond_a_table_is_warned_of(small_design):
    assert "outside the cell's range" in small_design((-30.0, -500.0), CELLS["table"]).warnings[0]


def test_a_full_grid_is_cut_to_the_papers_line():
    cell = TableCell(rows=rows([(width, gap) for width in (1, 2, 3) for gap in (0.25, 0.5)]))
    assert cell.geometries == [(1, 0.5), (1, 0.25), (2, 0.25), (3, 0.25)]
    assert "2 geometries of the cell table are not used" in cell.warnings[0]


def test_a_negative_resistance_is_warned_of():
    assert "negative resistance" in TableCell(rows=[(*row[:3], -1, row[4]) for row in rows()]).warnings[0]


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"rows": rows()[:-1]}, "width 3 mm, gap 0.25 mm has no row at 12 GHz"),
        ({"rows": rows() + rows()[:1]}, "given twice at 8 GHz"),
        ({"rows": rows([(1, 0.25)])}, "at least two geometries"),
        ({"rows": []}, "at least two geometries"),
        ({"rows": rows(), "centre_ghz": 14}, "needed at 14 GHz"),
        ({"rows": rows() + [(4, *row[1:]) for row in rows([(1.5, 0.25)])]}, "turns back"),
    ],
)
def test_an_unusable_table_is_refused(keys, complaint):
    with pytest.raises(ValidationError, match=complaint):
        TableCell(**keys)


def test_a_table_for_another_board_is_refused(small_design):
    with pytest.raises(ValidationError, match=r"holds for permittivity = 3\.5, but board\.permittivity is 3"):
        small_design(cell=TableCell(rows=rows(), permittivity=3.5))
