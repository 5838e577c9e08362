"""The [fabrication] table, and the layout that makes up for a known etch."""

import numpy as np
import pytest

from labmts import mom
from labmts.design.layout import draw_board
from labmts.formats.config import load_design, save_design
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.result import EFFICIENCIES
from labmts.workflows.demo import init_project
from labmts.workflows.layout import lay_out
from tests.cells.test_layout import area, gerber_polygons, read_csv
from tests.support.outputs import bands, lines, numbers, printed_rows, rows

PRINTED = {"model": "printed"}


def column(rows, name):
    return np.array([float(row[name]) for row in rows])


@pytest.fixture(scope="module")
def stored(known):
    return load_design(known / "etched" / "as-built.toml")


def test_a_design_without_the_table_keeps_its_reactances_and_its_geometry(stored, known, tmp_path):
    artwork, rows = draw_board(stored), read_csv(known / "etched" / "strips.csv")
    assert artwork.width_mm == pytest.approx(column(rows, "width_mm"))
    assert artwork.gap_mm == pytest.approx(column(rows, "gap_mm"))
    assert artwork.as_built.strips == stored.strips
    assert any("copper of no thickness" in text for text in artwork.warnings)
    save_design(artwork.as_built, tmp_path / "again.toml")
    assert load_design(tmp_path / "again.toml") == stored


@pytest.mark.parametrize(
    ("name", "row", "around"),
    [
        ("over_etched", 0, (15, 10)),
        ("under_etched", -1, (-15, -10)),
    ],
)
def test_the_etch_that_fails_a_board_is_that_of_the_full_wave_within_a_fifth(
    stored, known, name, row, around
):
    truth = read_csv(known / "etched" / "truth.csv")[row]
    more, less = (
        mom.predict(stored.as_made(etch_um=etch_um), [float(truth["frequency_hz"])], [0.0])
        for etch_um in around
    )
    assert more.illumination_efficiency < float(truth[name]) < less.illumination_efficiency


def test_thick_copper_is_drawn_with_a_wider_gap_for_the_same_reactance(small_design):
    thin = small_design((-150.0, -100.0), cell=PRINTED)
    thick = Design(**dict(thin) | {"fabrication": {"copper_um": 18}})
    assert (draw_board(thick).gap_mm > draw_board(thin).gap_mm).all()
    assert draw_board(thick).as_built.reactance_ohm == pytest.approx([-150, -100], rel=0.012)


@pytest.fixture(scope="module")
def compensated(small_design, tmp_path_factory):
    folder = tmp_path_factory.mktemp("compensated")
    design = small_design(cell=PRINTED).as_made(etch_um=10, open_strips=[2], extra_loss_ohm=1)
    return folder, lay_out(design, folder, formats=["csv", "gerber", "note"])


def test_the_artwork_has_every_edge_moved_out_by_the_known_etch(small_design, compensated):
    """A polygon of right angles that grows by d gains d times its perimeter, and 4d² at its corners."""
    plain = map(np.array, draw_board(small_design(cell=PRINTED)).pieces())
    for wanted, drawn in zip(plain, gerber_polygons(compensated[0], "COPPER"), strict=True):
        perimeter = np.abs(wanted - np.roll(wanted, 1, axis=0)).sum()
        assert area(drawn) == pytest.approx(area(wanted) + 0.01 * perimeter + 4e-4, abs=1e-5)
        assert drawn.min(axis=0) == pytest.approx(wanted.min(axis=0) - 0.01, abs=1e-5)
        assert drawn.max(axis=0) == pytest.approx(wanted.max(axis=0) + 0.01, abs=1e-5)


def test_the_etch_brings_a_compensated_board_back_and_its_faults_are_gone(small_design, compensated):
    folder, layout = compensated
    plain, built = draw_board(small_design(cell=PRINTED)), load_design(folder / "as-built.toml")
    copper, at_hz = mom.Copper.of(built), np.array([9e9, 11e9])
    assert (copper.width_mm, copper.gap_mm) == (
        pytest.approx(plain.width_mm, abs=1e-4),
        pytest.approx(plain.gap_mm, abs=1e-4),
    )
    assert built.impedance_ohm(at_hz) == pytest.approx(plain.as_built.impedance_ohm(at_hz))
    uncompensated = layout.etched["uncompensated"]
    expected = mom.predict(plain.as_built.as_made(etch_um=10), uncompensated.frequency_hz[:2], width="finite")
    assert uncompensated.total_efficiency[:2] == pytest.approx(expected.total_efficiency, abs=1e-3)


def test_laying_out_again_does_not_compensate_twice(compensated):
    built, first = load_design(compensated[0] / "as-built.toml"), compensated[1].artwork
    assert draw_board(built).gap_mm == pytest.approx(first.gap_mm)
    assert draw_board(built, etch_um=0).gap_mm == pytest.approx(first.gap_mm + 0.02)
    assert draw_board(built, etch_um=-5).gap_mm == pytest.approx(first.gap_mm + 0.03)


def test_the_strip_table_holds_the_drawn_sizes_and_says_so(compensated):
    row = read_csv(compensated[0] / "strips.csv")[0]
    names = ("gap_mm", "wire_mm", "compensation_um", "format_version")
    assert [float(row[name]) for name in names] == [0.23, 0.27, 10, 2]


def test_the_note_gives_the_factory_the_drawn_and_the_finished_sizes(compensated):
    note = " ".join((compensated[0] / "fabrication.txt").read_text(encoding="ascii").split())
    for words in (
        "permittivity 3 +/- 0.04",
        "Track 0.27 mm and gap 0.23 mm, as drawn",
        "already has +10 um on every edge",
        "within +/- 12.5 um",
        "the finished gap is 0.25 mm and the track 0.25 mm",
        f"{compensated[1].etched['over-etched'].total_efficiency.min():.3f} Under-etched",
    ):
        assert words in note


@pytest.mark.parametrize(("etch_um", "words"), [(200, "too much"), (-200, "too much"), ("nan", "etch_um")])
def test_an_impossible_etch_is_refused(cli, design_file, tmp_path, etch_um, words):
    outcome = cli("layout", design_file, "-o", tmp_path / "board", "--etch-um", etch_um)
    assert (outcome.code, words in outcome.err, list(tmp_path.glob("board/*"))) == (2, True, [])


def test_a_cell_with_no_geometry_cannot_be_etched(small_design):
    with pytest.raises(InputError, match="geometry"):
        small_design().as_made(etch_um=5)


def test_a_first_project_is_laid_out_as_it_was_designed(tmp_path):
    design = load_design(init_project(tmp_path)[1])
    artwork = draw_board(design)
    assert (design.cell.model, design.fabrication.copper_um) == ("printed", 18)
    assert artwork.as_built.reactance_ohm == pytest.approx(design.reactance_ohm, abs=1e-3)
    assert artwork.warnings == design.cell.warnings


def test_the_command_and_the_note_give_the_layouts_sizes_and_efficiencies(
    cli, small_design, compensated, tmp_path
):
    (folder, layout), artwork = compensated, compensated[1].artwork
    save_design(small_design(cell=PRINTED), tmp_path / "design.toml")
    printed = cli("layout", tmp_path / "design.toml", "--etch-um", 10).out
    sizes = [sorted({sizes.min(), sizes.max()}) for sizes in (artwork.width_mm, artwork.gap_mm)]
    assert numbers(printed.splitlines()[0]) == pytest.approx([4, 4, *sizes[0], *sizes[1], 0.025])
    built = layout.predictions["as built"]
    expected = [take(getattr(built, name)) for name in EFFICIENCIES for take in (np.min, np.mean)]
    assert pytest.approx(expected, abs=5e-4) in printed_rows(printed, 6)
    note = (folder / "fabrication.txt").read_text(encoding="ascii")
    assert pytest.approx([expected[0], expected[2]], abs=5e-4) in printed_rows(note, 2)


def test_the_picture_of_a_layout_shades_what_the_etch_can_do(compensated):
    layout = compensated[1]
    axes, built = layout.plot().axes[2], layout.predictions["as built"]
    boards = built, layout.etched["over-etched"], layout.etched["under-etched"]
    ghz, efficiencies = built.frequency_hz / 1e9, np.array([one.illumination_efficiency for one in boards])
    assert lines(axes)["as built"] == rows(ghz, efficiencies[0])
    assert list(bands(axes)) == [rows(ghz, efficiencies.min(axis=0), efficiencies.max(axis=0))]
