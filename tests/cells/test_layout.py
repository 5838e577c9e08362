"""The files are read back by dxfgrabber and gerbonara, which share nothing with the writers."""

import csv
import sys
from itertools import pairwise

import dxfgrabber
import numpy as np
import pytest
from gerbonara import GerberFile
from matplotlib.image import imread

from labmts.design.layout import draw_board, paper_cell
from labmts.formats.config import load_design, save_design
from labmts.model.board.cell import ESTIMATE_WARNING, CapacitiveCell, PrintedCell, TableCell
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import Host, Wire
from labmts.model.errors import InputError
from labmts.mom.printed_wire import sheet_circuit
from labmts.workflows.boards.prediction import predict
from labmts.workflows.layout import lay_out

WIDE = PrintedCell(width_range_mm=(0.9, 4.5))


def read_csv(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def written(small_design, tmp_path_factory):
    folder = tmp_path_factory.mktemp("board")
    return folder, lay_out(small_design(), folder)


def dxf_polygons(folder, layer):
    entities = [
        entity for entity in dxfgrabber.readfile(folder / "board.dxf").entities if entity.layer == layer
    ]
    assert all(entity.is_closed for entity in entities)
    return [np.array(entity.points)[:, :2] for entity in entities]


def gerber_polygons(folder, layer):
    regions = GerberFile.open(folder / f"{layer.lower()}.gbr").objects
    assert all(region.polarity_dark and region.unit == "mm" for region in regions)
    return [np.array(region.outline) for region in regions]


def area(polygon):
    y, x = polygon.T
    return (y @ np.roll(x, -1) - x @ np.roll(y, -1)) / 2


@pytest.mark.parametrize("polygons", [dxf_polygons, gerber_polygons])
def test_the_copper_measures_what_the_csv_says(written, polygons):
    folder, _ = written
    pieces, rows = polygons(folder, "COPPER"), read_csv(folder / "strips.csv")
    assert len(pieces) == 4 * 5
    for row, centre in zip(rows, (-6.42, -2.14, 2.14, 6.42), strict=True):
        width, gap = float(row["width_mm"]), float(row["gap_mm"])
        own = [piece for piece in pieces if abs(piece[:, 0].mean() - centre) < 1]
        low, high = (
            np.array(sorted(map(tuple, [end(piece, 0) for piece in own]))) for end in (np.min, np.max)
        )
        assert float(row["y_mm"]) == centre
        assert low[:, 0] == pytest.approx(centre - width / 2, abs=1e-5)
        assert high[:, 0] == pytest.approx(centre + width / 2, abs=1e-5)
        assert low[1:, 1] - high[:-1, 1] == pytest.approx(gap, abs=1e-5)
        assert (low[1:, 1] + high[:-1, 1]) / 2 == pytest.approx([-7.5, -2.5, 2.5, 7.5], abs=1e-5)
        copper = 0.25 * (19.5 - 4 * gap) + 8 * 0.25 * (width - 0.25)
        assert sum(map(area, own)) == pytest.approx(copper, rel=1e-4)
    (ground,) = polygons(folder, "GROUND")
    assert area(ground) == pytest.approx(17.12 * 20)


def test_the_outline_and_the_units(written):
    folder, _ = written
    corners = {(-8.56, -10), (8.56, -10), (8.56, 10), (-8.56, 10)}
    lines = GerberFile.open(folder / "outline.gbr").objects
    assert {(round(line.x1, 5), line.y1) for line in lines} == corners
    assert {(round(line.x2, 5), line.y2) for line in lines} == corners
    assert set(map(tuple, dxf_polygons(folder, "OUTLINE")[0])) == corners
    assert dxfgrabber.readfile(folder / "board.dxf").header["$INSUNITS"] == 4


def test_the_written_sizes_have_the_wanted_reactance(written):
    omega = 2e10 * np.pi
    for row, wanted in zip(read_csv(written[0] / "strips.csv"), (-30, -100, -20, -45), strict=True):
        sizes = float(row["width_mm"]), float(row["gap_mm"])
        farads, henries = sheet_circuit(*sizes, Wire(), Host())
        assert np.divide(sizes, 0.025) == pytest.approx(np.round(np.divide(sizes, 0.025)))
        assert omega * henries - 1 / (omega * farads) == pytest.approx(float(row["built_ohm"]), rel=0.003)
        assert float(row["built_ohm"]) == pytest.approx(wanted, rel=0.012)


def test_every_file_says_that_it_is_an_estimate(written):
    folder, layout = written
    for name in ("strips.csv", "board.dxf", "copper.gbr", "ground.gbr", "outline.gbr"):
        assert "estimate" in (folder / name).read_text(encoding="ascii").lower()
    assert ESTIMATE_WARNING in load_design(folder / "as-built.toml").warnings
    assert layout.warnings[0] == ESTIMATE_WARNING
    assert "capacitive cell has no geometry" in layout.warnings[1]


def test_the_preview_shows_copper(written):
    picture = imread(written[0] / "preview.png")[..., :3]
    assert 0.005 < (np.abs(picture * 255 - (0xA4, 0x50, 0x1A)).max(axis=2) < 2).mean() < 0.2


def test_the_strip_table_keeps_its_first_columns(written, samples):
    (old, *_), (new, *_) = read_csv(samples / "strips-v1.csv"), read_csv(written[0] / "strips.csv")
    assert old.keys() <= new.keys()
    assert old["format_version"] == new["format_version"]


def test_the_saved_design_is_the_one_predicted_and_lays_out_unchanged(written):
    folder, layout = written
    assert list(layout.predictions) == ["designed", "before rounding", "as built"]
    again = lay_out(folder / "as-built.toml")
    assert list(again.predictions) == ["designed", "as built"]
    assert np.array_equal(again.artwork.width_mm, layout.artwork.width_mm)
    expected = predict(folder / "as-built.toml").total_efficiency
    assert layout.predictions["as built"].total_efficiency == pytest.approx(expected)
    assert layout.predictions["before rounding"].total_efficiency != pytest.approx(expected)


@pytest.mark.slow
def test_the_loss_to_the_cell_is_told_from_the_loss_to_the_grid(known):
    exact = {"fabrication": {"etch_tolerance_um": 0, "permittivity_tolerance": 0}}  # which is quicker
    layout = lay_out(Design(**dict(load_design(known / "design.toml")) | exact), cell=WIDE, grid_mm=0.25)
    worst = predict(known / "design.toml").illumination_efficiency.min()
    assert any("Before any rounding" in text and f"from {worst:.3f}" in text for text in layout.warnings)
    assert layout.artwork.capacitors == 35
    assert any("0.9 mm, which is kept" in text for text in layout.warnings)


def test_a_reactance_out_of_reach_takes_the_nearest_geometry(small_design):
    artwork = draw_board(small_design((-30.0, -900.0, 5.0, -30.0)))
    assert (artwork.gap_mm[1], artwork.width_mm[2]) == (1.75, 3.775)
    assert any("No geometry reaches the reactance of strips 2, 3" in text for text in artwork.warnings)


def test_a_capacitor_wider_than_the_pitch_is_kept_only_where_it_has_room(small_design):
    artwork = draw_board(small_design((-8.5, -30.0, -8.45, -30.0, -8.5, -8.5, -30.0)), WIDE)
    assert artwork.width_mm[[0, 2, 4, 5]] == pytest.approx([3.775, 4.5, 4.025, 4.025])
    assert any("strips 1, 5, 6 are narrowed" in text for text in artwork.warnings)


@pytest.mark.parametrize("seed", range(10))
def test_copper_always_keeps_its_clearance(small_design, seed):
    random = np.random.default_rng(seed)
    clearance, width = random.uniform(0.1, 1), random.uniform(6, 30)
    design = small_design(tuple(-np.exp(random.uniform(1.5, 3.5, 12) ** 1.4)), width_mm=width)
    artwork = draw_board(design, WIDE, clearance_mm=clearance)
    spaces = 4.28 - (artwork.width_mm[1:] + artwork.width_mm[:-1]) / 2
    assert spaces.min() >= clearance - 1e-6
    assert (
        np.abs(np.concatenate(list(artwork.pieces()))) <= np.array([6 * 4.28, width / 2]) - clearance + 1e-6
    ).all()


def test_a_users_table_is_not_called_an_estimate(small_design):
    rows = [(w, 0.2, f, 0.3, x) for w, x in ((1, -110), (2, -60), (3, -10)) for f in (8, 12)]
    artwork = draw_board(small_design((-60.0, -34.0, -100.0), TableCell(rows=rows)), grid_mm=0.1)
    assert artwork.width_mm == pytest.approx([2, 2.5, 1.2])
    assert artwork.as_built.reactance_ohm == pytest.approx([-60, -35, -100])
    assert "ESTIMATE" not in artwork.caption
    assert [text[:31] for text in artwork.warnings] == ["The cell table does not say how"]


def test_the_default_cell_scales_with_the_wavelength(small_design):
    cell = paper_cell(small_design(cell=CapacitiveCell(centre_ghz=20)))
    assert (cell.period_mm, cell.width_range_mm, cell.gap_range_mm) == (2.5, (0.45, 2.25), (0.125, 0.875))


@pytest.mark.parametrize(
    ("board", "options", "complaint"),
    [
        ({}, {"grid_mm": 0}, "etching grid"),
        ({}, {"grid_mm": 3}, "too coarse"),
        ({}, {"clearance_mm": float("nan")}, "clearance"),
        ({}, {"formats": ["svg"]}, "no layout format"),
        ({}, {"cell": CapacitiveCell()}, "no geometry"),
        ({"length_mm": 4.0}, {}, "does not fit at a pitch of 1 mm"),
        ({"width_mm": 1.0}, {}, "too little for one period"),
        ({"width_mm": 1e6}, {}, "the limit is"),
    ],
)
def test_what_cannot_be_made_is_refused(small_design, tmp_path, board, options, complaint):
    with pytest.raises(InputError, match=complaint):
        lay_out(small_design(**board), tmp_path, **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("library", ["ezdxf", "gerber_writer"])
def test_a_missing_extra_is_named_and_csv_still_works(cli, design_file, tmp_path, monkeypatch, library):
    monkeypatch.setitem(sys.modules, library, None)
    outcome = cli("layout", design_file, "-o", tmp_path / "board")
    assert (outcome.code, "labmts[layout]" in outcome.err, (tmp_path / "board").exists()) == (2, True, False)
    assert "As built" in cli("layout", design_file, "-o", tmp_path / "board", "--format", "csv").out
    assert {path.name for path in (tmp_path / "board").iterdir()} == {"strips.csv", "as-built.toml"}


def test_nothing_is_overwritten_or_left_stale(cli, design_file, tmp_path):
    folder = tmp_path / "board"
    command = ("layout", design_file, "-o", folder, "--format")
    assert len(cli(*command, "gerber", "--json").json()["files"]) == 4
    assert "already exists" in cli(*command, "gerber").err
    assert "would not match" in cli(*command, "csv", "--force").err
    assert "would be lost" in cli("layout", folder / "as-built.toml", "-o", folder, "--force").err
    assert cli(*command, "gerber", "--force").code == 0


def test_a_design_without_reactances_is_sent_to_the_optimiser(cli, small_design, tmp_path):
    design = small_design()
    strips = design.strips.model_copy(update={"reactance_ohm": None})
    save_design(design.model_copy(update={"strips": strips}), tmp_path / "empty.toml")
    assert "labmts design" in cli("layout", tmp_path / "empty.toml").err


def test_loaded_ends_get_capacitors_of_their_own(small_design, samples, tmp_path):
    design = small_design(cell={"model": "printed"}, width_mm=40.0).with_end_factor(0.8)
    artwork = lay_out(design, tmp_path).artwork
    alike = draw_board(design.with_end_factor(1).with_reactances(0.8 * artwork.as_built.reactance_ohm))
    assert (artwork.capacitors, artwork.ends.count, artwork.as_built.end_length_m) == (8, 2, 0.01)

    first_strip = dxf_polygons(tmp_path, "COPPER")[:9]
    plates_mm = [np.ptp(piece[piece[:, 1] == piece[:, 1].max(), 0]) for piece in first_strip[:8]]
    gaps_mm = [high[:, 1].min() - low[:, 1].max() for low, high in pairwise(first_strip)]
    for drawn, name in ((plates_mm, "width_mm"), (gaps_mm, "gap_mm")):
        end, middle = getattr(alike, name)[0], getattr(artwork, name)[0]
        assert drawn == pytest.approx([end] * 2 + [middle] * 4 + [end] * 2)
    assert plates_mm[0] > plates_mm[3]
    assert read_csv(tmp_path / "strips.csv") == read_csv(samples / "strips-v2.csv")


def test_end_capacitors_without_room_are_named(small_design):
    crowded = small_design((-20.0,) * 4, cell={"model": "printed", "width_range_mm": (0.9, 4.5)})
    artwork = draw_board(crowded.with_end_factor(0.3))
    assert artwork.ends.width_mm.max() <= 4.28 - 0.25
    assert any("end capacitors of strips 1, 2, 3, 4 are narrowed" in text for text in artwork.warnings)
