"""A board's artwork as CSV, DXF and Gerber. The last two need the `layout` extra."""

import importlib
from pathlib import Path
from typing import Any

from labmts._version import __version__
from labmts.formats.boards.cell_table import write_csv
from labmts.model.board.artwork import Artwork, Polygon
from labmts.model.errors import InputError

STRIP_COLUMNS = ("strip", "y_mm", "width_mm", "gap_mm", "wanted_ohm", "built_ohm")
_LIBRARIES = {"dxf": "ezdxf", "gerber": "gerber_writer"}
_OUTLINE_PEN_MM = 0.1


def check_installed(file_format: str) -> None:
    if library := _LIBRARIES.get(file_format):
        try:
            importlib.import_module(library)
        except ImportError:
            raise InputError(
                f"The {file_format} format needs the {library} package: install labmts[layout], or run "
                f"`python -m pip install {library}`. `--format csv --format preview` does without."
            ) from None


def strip_rows(artwork: Artwork) -> list[tuple[Any, ...]]:
    """One row of STRIP_COLUMNS for each strip."""
    sizes = artwork.y_mm.round(6), artwork.width_mm, artwork.gap_mm
    numbers = range(1, len(artwork.y_mm) + 1)
    return list(zip(numbers, *sizes, artwork.wanted_ohm, artwork.as_built.reactance_ohm, strict=True))


def write_strips(artwork: Artwork, path: Path) -> None:
    """Version 2 adds the end capacitors and the compensation, and is written only if there is either."""
    common = {
        **vars(artwork.wire),
        "capacitors": artwork.capacitors,
        "centre_ghz": artwork.cell.centre_ghz,
        "origin": "estimate" if artwork.is_estimate else "table",
    }
    if added_um := artwork.as_built.fabrication.compensation_um:
        common["compensation_um"] = added_um
    header, rows = [*STRIP_COLUMNS, *common], [[*row, *common.values()] for row in strip_rows(artwork)]
    if ends := artwork.ends:
        header += ["end_capacitors", "end_width_mm", "end_gap_mm"]
        rows = [
            [*row, ends.count, *sizes] for row, *sizes in zip(rows, ends.width_mm, ends.gap_mm, strict=True)
        ]
    write_csv(path, header, rows, version=2 if artwork.ends or added_um else 1)


def write_dxf(artwork: Artwork, path: Path) -> None:
    """Closed polylines in mm, on the layers COPPER, GROUND and OUTLINE, and the caption on NOTES."""
    from ezdxf.filemanagement import new
    from ezdxf.units import MM

    drawing = new("R2000", units=MM)
    space = drawing.modelspace()
    layers = {
        "COPPER": (1, artwork.pieces()),
        "GROUND": (5, [artwork.outline]),
        "OUTLINE": (7, [artwork.outline]),
    }
    for layer, (colour, polygons) in layers.items():
        drawing.layers.add(layer, color=colour)
        for polygon in polygons:
            space.add_lwpolyline(polygon, close=True, dxfattribs={"layer": layer})
    left, bottom = artwork.outline[0]
    drawing.layers.add("NOTES")
    space.add_text(artwork.caption, height=2, dxfattribs={"layer": "NOTES", "insert": (left, bottom - 5)})
    drawing.set_modelspace_vport(height=-2.4 * min(left, bottom))
    drawing.saveas(path)


def _contour(polygon: Polygon) -> Any:
    import gerber_writer

    contour = gerber_writer.Path()
    contour.moveto(polygon[0])
    for corner in [*polygon[1:], polygon[0]]:
        contour.lineto(corner)
    return contour


def _write_gerber(artwork: Artwork, path: Path, function: str, filled: list[Polygon]) -> None:
    """Gerber X2: regions of copper, or the outline when there are none."""
    import gerber_writer

    gerber_writer.set_generation_software("labmts", "layout", __version__)
    layer = gerber_writer.DataLayer(function)
    for polygon in filled:
        layer.add_region(_contour(polygon), "Conductor")
    if not filled:
        layer.add_traces_path(_contour(artwork.outline), _OUTLINE_PEN_MM, "Profile")
    path.write_text(f"G04 {artwork.caption}*\n{layer.dumps_gerber()}\n", encoding="ascii")


def write_copper(artwork: Artwork, path: Path) -> None:
    _write_gerber(artwork, path, "Copper,L1,Top", list(artwork.pieces()))


def write_ground(artwork: Artwork, path: Path) -> None:
    _write_gerber(artwork, path, "Copper,L2,Bot", [artwork.outline])


def write_outline(artwork: Artwork, path: Path) -> None:
    _write_gerber(artwork, path, "Profile,NP", [])
