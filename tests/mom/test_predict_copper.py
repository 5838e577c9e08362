"""`predict --copper`, `--etch-um` and `cell solve`, as a user meets them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from typer.testing import CliRunner

import labmts
from labmts import mom
from labmts.cli.main import app
from labmts.design.layout import draw_board, with_cell
from labmts.formats.boards.cell_table import load_cell_table
from labmts.formats.config import save_design
from labmts.model.board.cell import ESTIMATE_WARNING
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.workflows.boards.prediction import predict_as_measured
from tests.mom.boards import small_board

F = [10e9]


def board(fabrication=None, **tables):
    """Three kinds of strip, so that there is little to mesh."""
    strips = {"reactance_ohm": ([-40.0, -22.0, -31.0] * 5)[:14]} | tables.pop("strips", {})
    plain = small_board(**{"cell": {"model": "printed"}, "strips": strips} | tables)
    return Design(**dict(plain) | {"fabrication": fabrication or {}})


def laid_out(fabrication=None, **tables):
    return draw_board(board(fabrication, **tables)).as_built


def apart(one, other):
    return np.abs(one.field - other.field).max() / np.abs(other.field).max()


def agree(design, width="infinite"):
    """The two models, which differ by less than 3 µm of etch does: a quarter of the usual tolerance."""
    copper, strips = (labmts.predict(design, F, width=width, copper=flag) for flag in (True, False))
    etched = labmts.predict(design, F, width=width, copper=True, etch_um=3)
    assert 1e-4 < apart(strips, copper) < apart(etched, copper)
    return copper, strips


def run(*words):
    return CliRunner().invoke(app, list(map(str, words)))


@pytest.mark.parametrize(
    ("made", "tables", "width"),
    [
        ({}, {}, "infinite"),
        ({"copper_um": 18}, {"goal": {"tx_deg": 25.0}, "board": {"loss_tangent": 0.02}}, "infinite"),
        ({"open_strips": [2], "shorted_strips": [7], "extra_loss_ohm": 1}, {}, "infinite"),
        ({}, {"strips": {"end_factor": 1.5}}, "finite"),
    ],
)
def test_the_copper_and_the_homogenised_strips_agree(made, tables, width):
    copper, strips = agree(board(made, **tables), width)
    assert ESTIMATE_WARNING in set(strips.warnings) - set(copper.warnings)
    assert any("end capacitors" in text for text in copper.warnings) == ("strips" in tables)


def test_the_etch_acts_alike_with_and_without_the_full_wave():
    design = laid_out()
    exact, strips, copper = (
        labmts.predict(design, F, width="infinite", copper=flag, etch_um=etch_um)
        for flag, etch_um in ((True, None), (False, 20), (True, 20))
    )
    assert apart(copper, strips) < 0.03 < 0.1 < apart(copper, exact)
    assert (copper.name, copper.warnings) == ("Predicted, full-wave copper, 20 µm over-etched", ())


def test_a_compensated_artwork_is_etched_back_to_the_wanted_copper():
    wanted, compensated = laid_out(), laid_out({"etch_um": 17.3})
    assert mom.Copper.of(compensated).width_mm == pytest.approx(mom.Copper.of(wanted).width_mm)
    one, other = (labmts.predict(each, F, width="infinite", copper=True) for each in (wanted, compensated))
    assert apart(one, other) < 1e-6
    assert other.warnings == ()
    unetched = mom.Copper.of(compensated.as_made(etch_um=0))
    assert (unetched.gap_mm[0], unetched.wire.wire_mm) == pytest.approx((0.25 - 0.0346, 0.25 + 0.0346))


def test_a_design_that_is_not_laid_out_says_so():
    assert "rounds to its grid" in labmts.predict(board(), F, width="infinite", copper=True).warnings[0]
    stand_in = board(cell={})
    result = labmts.predict(stand_in, F, width="infinite", copper=True)
    assert "has no geometry" in " ".join(result.warnings)
    assert apart(result, labmts.predict(draw_board(stand_in).as_built, F, width="infinite", copper=True)) == 0
    with pytest.raises(InputError, match="no geometry to etch"):
        labmts.predict(stand_in, F, etch_um=5)


@pytest.mark.parametrize(
    ("design", "keys", "complaint"),
    [
        ({}, {"frequency_hz": 32e9}, "grating lobe"),
        ({}, {"etch_um": 200}, "too much"),
        ({}, {"etch_um": float("nan")}, "etch_um"),
        ({"strips": {"count": 0, "reactance_ohm": []}}, {}, "no strips"),
        ({"strips": {"count": 20, "reactance_ohm": [-14.0] * 20}}, {}, "touch a neighbour"),
    ],
)
def test_what_cannot_be_solved_is_refused(design, keys, complaint):
    with pytest.raises(InputError, match=complaint):
        labmts.predict(board(**design), **{"frequency_hz": F} | keys, copper=True)


@pytest.mark.parametrize(
    ("sizes", "complaint"), [({"gap_mm": 4.6}, "too small"), ({"width_mm": 0.2}, "wide")]
)
def test_copper_that_cannot_be_drawn_is_refused(sizes, complaint):
    copper = replace(mom.Copper.of(board()), **{key: np.full(14, size) for key, size in sizes.items()})
    with pytest.raises(InputError, match=complaint):
        mom.predict(board(), F, copper=copper)


def test_a_stretched_model_warns():
    design = board({"copper_um": 100}, board={"loss_tangent": 0.2}, mesh={"copper_fineness": 0.4})
    text = " ".join(mom.Copper.of(board()).warnings(design, 30e9, finite=False))
    assert all(words in text for words in ("thickness is 40%", "loss tangent", "too small", "mm wide"))


def test_the_command_gives_the_usual_json_and_shows_progress(tmp_path):
    save_design(laid_out(), tmp_path / "board.toml")
    done = run("predict", tmp_path / "board.toml", "--copper", "--etch-um", 20, "--freq", 10, "--json")
    expected = labmts.predict(laid_out(), F, copper=True, etch_um=20)
    assert json.loads(done.stdout)["illumination_efficiency"] == pytest.approx(
        expected.illumination_efficiency
    )
    assert "Meshing the capacitors: 3 of 3" in done.stderr


def test_a_chamber_reads_the_copper(known):
    setup = labmts.load_setup(known / "setup.toml")
    copper, strips = (
        predict_as_measured(laid_out(), setup, F, width="infinite", copper=flag, etch_um=20)
        for flag in (True, False)
    )
    assert 0 < abs(copper.illumination_efficiency - strips.illumination_efficiency) < 0.02


def test_a_full_wave_table_serves_as_a_designs_cell(tmp_path):
    design, path = board({"copper_um": 18}), tmp_path / "cell.csv"
    save_design(design, tmp_path / "board.toml")
    words = "cell", "solve", tmp_path / "board.toml", "--gap-mm", 0.25, 0.25, "--freq", "9:11:3", "-o", path
    assert run(*words).exit_code == 0
    table = load_cell_table(path)
    assert (table.copper_um, table.period_mm, table.warnings) == (18, 5, ())
    copper, strips = agree(with_cell(design, table))
    assert strips.warnings == ()
    assert not any("cell table" in text for text in copper.warnings)
    with pytest.raises(InputError, match="exists"):
        labmts.solve_cell(design, output=path)
    with pytest.raises(InputError, match="holds the cell's centre"):
        labmts.solve_cell(design, [11e9, 12e9])


def test_a_table_for_another_shape_is_noticed_and_a_faulty_strip_is_not():
    def warnings(scale):
        curves = labmts.tabulate_cell(board(), [9e9, 10e9, 11e9])
        rows = [
            (*geometry, at_hz / 1e9, 0.3, scale * ohm.imag)
            for geometry, curve in zip(curves.geometries_mm, curves.impedance_ohm.T, strict=True)
            for at_hz, ohm in zip(curves.frequency_hz, curve, strict=True)
        ]
        made = {"open_strips": [2], "shorted_strips": [7]}
        design = board(made, cell={"model": "table", "rows": rows})
        return " ".join(labmts.predict(design, F, width="infinite", copper=True).warnings)

    assert "another shape" not in warnings(1)
    assert "another shape" in warnings(0.8)


def test_a_board_is_designed_and_laid_out_with_a_full_wave_table(tmp_path):
    """The two solvers treat the copper's thickness in their own ways."""
    frequency_hz, reactances = [8e9, 10e9, 12e9], []
    for start in (board({"copper_um": 0}), board({"copper_um": 18})):
        table = labmts.solve_cell(start, frequency_hz)
        reactances.append(
            [labmts.tabulate_cell(one, frequency_hz).impedance_ohm.imag for one in (table, start)]
        )
    (thin, thin_estimate), (thick, thick_estimate) = reactances
    assert thin == pytest.approx(thin_estimate, rel=0.005, abs=0.5)
    assert thick == pytest.approx(thick_estimate, rel=0.01, abs=0.5)
    assert (thick - thin)[0, 0] > 0.02 * -thin[0, 0]  # the thickness matters more than they differ
    save_design(with_cell(start, table), tmp_path / "start.toml")
    search = "--evaluations", 10, "--workers", 1, "--width", "infinite"
    assert run("design", tmp_path / "start.toml", "-o", tmp_path / "board.toml", *search).exit_code == 0
    built = draw_board(labmts.load_design(tmp_path / "board.toml")).as_built
    copper, strips = (labmts.predict(built, F, width="infinite", copper=flag) for flag in (True, False))
    assert copper.illumination_efficiency == pytest.approx(strips.illumination_efficiency, abs=0.02)
    assert copper.warnings == strips.warnings == ()


def test_a_doubtful_table_warns_as_it_is_made(tmp_path):
    save_design(board(mesh={"copper_fineness": 0.4}), tmp_path / "board.toml")
    done = run("cell", "solve", tmp_path / "board.toml", "--gap-mm", 0.25, 0.25, "--freq", "9:11:2")
    assert "copper_fineness" in done.stderr
