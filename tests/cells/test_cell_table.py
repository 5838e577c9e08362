import shutil
from pathlib import Path

import numpy as np
import pytest

from labmts.formats.boards.cell_table import load_cell_table
from labmts.formats.config import load_design, save_design
from labmts.model.board.cell import ESTIMATE_WARNING
from labmts.model.errors import InputError
from labmts.workflows.cells import tabulate_cell

RECORDS = Path(__file__).parents[2] / "calibration" / "cells"


@pytest.fixture
def edited(samples, tmp_path):
    def edit(old, new):
        text = (samples / "cell-table-v1.csv").read_text(encoding="utf-8")
        assert old in text
        (tmp_path / "cell.csv").write_text(text.replace(old, new, 1), encoding="utf-8")
        return tmp_path / "cell.csv"

    return edit


def test_the_first_versions_open(samples):
    cell = load_cell_table(samples / "cell-table-v1.csv")
    assert cell.tabulate(np.array([8e9]))[0] == pytest.approx([0.4 - 95.5j, 0.3 - 73.5j, 0.2 - 26.5j])
    assert (cell.centre_ghz, cell.permittivity, cell.warnings) == (10, 3, (ESTIMATE_WARNING,))
    assert load_design(samples / "design-table-cell-v1.toml").cell == cell


def test_version_2_states_the_copper_and_version_1_leaves_it_open(samples):
    old, new = (load_cell_table(samples / f"cell-table-v{version}.csv") for version in (1, 2))
    assert (old.copper_um, new.copper_um, new.warnings) == (None, 18, ())
    assert new.rows == old.rows


def test_the_coppers_thickness_is_not_taken_for_the_substrates(samples, tmp_path):
    text = (samples / "cell-table-v2.csv").read_text().replace("copper_um", "Copper thickness (um)")
    (tmp_path / "cell.csv").write_text(text)
    cell = load_cell_table(tmp_path / "cell.csv")
    assert (cell.copper_um, cell.thickness_mm) == (18, 1.52)


def test_other_units_names_and_notation_give_the_same_rows(samples, tmp_path):
    rows = load_cell_table(samples / "cell-table-v1.csv").rows
    lines = [f"{f * 1e3};{g * 1e3};{w / 10};{x};{r}".replace(".", ",") for w, g, f, r, x in rows[::-1]]
    header = ["Sweep of the cell", "", "FREQ (MHz);g [µm];Wc [cm];X [Ω];R [Ω]"]
    (tmp_path / "cell.csv").write_text("\r\n".join(header + lines), encoding="utf-16")
    assert load_cell_table(tmp_path / "cell.csv").rows == rows


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("width_mm,", "width,", "states no unit"),
        ("reactance_ohm", "other_ohm", "no reactance column"),
        ("1,0.5,12", "1,0.5,8", "line 3.*repeats"),
        ("3,0.25,8,", "-3,0.25,8,", "line 6"),
        ("-42.5,0.001,0.7", "-42.5,0.001,0.8", "line 5.*one board"),
        ("estimate,1", "estimat,1", "line 2.*no origin"),
        ("estimate,1", "estimate,3", "newer labmts"),
        ("3,0.25,12", "3,0.25,11", "cell.csv: width .* has no row at"),
    ],
)
def test_a_fault_is_named(edited, old, new, complaint):
    with pytest.raises(InputError, match=complaint):
        load_cell_table(edited(old, new))


def test_a_poor_fit_stays_with_the_table(edited):
    assert "line 4" in load_cell_table(edited("-73.5,0.001", "-73.5,0.2")).warnings[1]


def test_a_saved_design_does_not_need_its_table(tmp_path):
    shutil.copytree(RECORDS, tmp_path / "old")
    design = load_design(tmp_path / "old" / "table.toml")
    save_design(design, tmp_path / "moved.toml", source=tmp_path / "old" / "table.toml")
    (tmp_path / "old" / "wire-estimate.csv").unlink()
    assert load_design(tmp_path / "moved.toml") == design
    with pytest.raises(InputError, match=r"table\.toml, cell\.file: .*wire-estimate\.csv"):
        load_design(tmp_path / "old" / "table.toml")


@pytest.mark.parametrize("record", sorted(RECORDS.iterdir()), ids=lambda path: path.name)
def test_every_record_loads_and_is_marked(record):
    assert (tabulate_cell(record).impedance_ohm.imag < 0).all()
    assert "estimate" in record.read_text(encoding="utf-8").lower()


def test_the_recorded_table_is_the_estimate():
    table, printed = (
        tabulate_cell(RECORDS / name, [7.7e9, 12.2e9]) for name in ("table.toml", "printed.toml")
    )
    assert table.impedance_ohm == pytest.approx(printed.impedance_ohm, abs=1e-3)


def test_show_prints_a_circuit_but_makes_no_table_of_it(cli, design_file, tmp_path):
    assert "-250.00" in cli("cell", "show", design_file).out
    outcome = cli("cell", "show", design_file, "-o", tmp_path / "cell.csv")
    assert (outcome.code, "no geometry" in outcome.err) == (2, True)


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [("file =", "# file =", "needs its table"), ('"table"', '"printed"', "cell.file goes with")],
)
def test_model_and_file_go_together(tmp_path, old, new, complaint):
    text = (RECORDS / "table.toml").read_text(encoding="utf-8")
    (tmp_path / "design.toml").write_text(text.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=complaint):
        load_design(tmp_path / "design.toml")
