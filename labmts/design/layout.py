"""From reactances to capacitors that can be etched."""

import math
from dataclasses import replace
from typing import TypeVar, cast

import numpy as np
from pydantic import ValidationError

from labmts.model.arrays import Bools, Floats, Indices
from labmts.model.board.artwork import Artwork, EndCapacitors
from labmts.model.board.cell import ESTIMATE_WARNING, GeometricCell, PrintedCell, TableCell
from labmts.model.board.cell_family import Family
from labmts.model.board.design import Design
from labmts.model.errors import InputError

DEFAULT_GRID_MM = 0.025
MOST_CAPACITORS = 200_000
_PAPER_GHZ, _PAPER_WIDEST_MM = 10.0, 4.5
Sized = TypeVar("Sized", Artwork, EndCapacitors)


def check_grid(grid_mm: float) -> None:
    if not 0.001 <= grid_mm <= 10:
        raise InputError(f"The etching grid is {grid_mm:g} mm: give one from 0.001 to 10 mm.")


def paper_cell(design: Design, grid_mm: float = DEFAULT_GRID_MM) -> PrintedCell:
    """The estimate for the paper's wire, scaled with the wavelength and brought up to the grid.

    Its widest capacitor leaves a gap's clearance on either side within the pitch, so that any design made
    with it can be laid out.
    """
    centre_ghz = design.cell.centre_ghz
    paper, scale = PrintedCell(), _PAPER_GHZ / centre_ghz

    def etched(size_mm: float) -> float:
        return round(math.ceil(size_mm * scale / grid_mm - 1e-6) * grid_mm, 9)

    least_mm = etched(paper.width_range_mm[0])
    room_mm = design.board.length_mm / max(design.strips.count, 1) - 2 * etched(paper.gap_range_mm[0])
    widest_mm = min(etched(_PAPER_WIDEST_MM), round(math.floor(room_mm / grid_mm) * grid_mm, 9))
    try:
        return PrintedCell(
            centre_ghz=centre_ghz,
            period_mm=etched(paper.period_mm),
            wire_mm=etched(paper.wire_mm),
            plate_mm=etched(paper.plate_mm),
            width_range_mm=(least_mm, max(least_mm, widest_mm)),
            gap_range_mm=(etched(paper.gap_range_mm[0]), etched(paper.gap_range_mm[1])),
        )
    except ValidationError:
        raise InputError(
            f"A grid of {grid_mm:g} mm is too coarse for a cell at {centre_ghz:g} GHz: give a finer grid."
        ) from None


def with_cell(design: Design, cell: GeometricCell) -> Design:
    """`design` with another cell, whose reactances are stated at the design's own centre frequency."""
    keys = cell.model_dump(exclude_unset=True) | {"centre_ghz": design.cell.centre_ghz}
    try:
        return Design.model_validate(dict(design) | {"cell": type(cell)(**keys)})
    except ValidationError as error:
        reason = error.errors()[0]["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"The cell does not suit the design: {reason}.") from None


def _named(chosen: Bools) -> str:
    numbers = [str(index + 1) for index in np.flatnonzero(chosen)]
    more = f" and {len(numbers) - 8} more" if len(numbers) > 8 else ""
    return f"strip{'s' * (len(numbers) > 1)} {', '.join(numbers[:8])}{more}"


def _nearest(choices: Family, wanted_ohm: Floats, allowed: Bools) -> Indices:
    return np.where(allowed, np.abs(choices.reactance_ohm - wanted_ohm[:, None]), np.inf).argmin(axis=1)


def _room_mm(width_mm: Floats, pitch_mm: float, clearance_mm: float) -> Floats:
    """The widest capacitor that each strip can have.

    A capacitor may be wider than the pitch by what both its neighbours leave free.
    """
    share_mm = pitch_mm - clearance_mm
    padded = np.pad(width_mm, 1)
    room_mm = np.maximum(share_mm, 2 * share_mm - np.maximum(padded[:-2], padded[2:]))
    room_mm[[0, -1]] = np.minimum(room_mm[[0, -1]], pitch_mm - 2 * clearance_mm)
    return room_mm


def _choose(
    choices: Family, wanted_ohm: Floats, pitch_mm: float, clearance_mm: float
) -> tuple[Indices, Indices]:
    """For a row of capacitors: the geometries nearest in reactance, and the nearest that have room."""
    free = _nearest(choices, wanted_ohm, np.array(True))
    fits = choices.width_mm <= _room_mm(choices.width_mm[free], pitch_mm, clearance_mm)[:, None] + 1e-9
    if not fits.any(axis=1).all():
        raise InputError(
            f"The narrowest capacitor, {choices.width_mm.min():g} mm, does not fit at a pitch of "
            f"{pitch_mm:.3g} mm with {clearance_mm:g} mm of clearance: use fewer strips, or a narrower cell."
        )
    return free, _nearest(choices, wanted_ohm, fits)


def _with_ends(artwork: Artwork, choices: Family) -> Artwork:
    """Give the whole periods nearest to the ends' length their own capacitors."""
    design, period_mm = artwork.as_built, artwork.cell.period_mm
    pitch_mm = design.board.length_mm / design.strips.count
    free, chosen = _choose(choices, design.end_reactance_ohm, pitch_mm, artwork.margin_mm)
    gap_mm = float(max(artwork.gap_mm.max(), choices.gap_mm[chosen].max()))
    capacitors = _capacitors_a_strip(design, artwork.cell, gap_mm, artwork.margin_mm)
    count = min(max(round(1e3 * design.end_length_m / period_mm), 1), (capacitors + 1) // 2)
    length_mm = design.board.width_mm / 2 - (capacitors / 2 - count) * period_mm
    strips = design.strips.model_copy(update={"end_length_mm": round(length_mm, 6)})
    warnings = artwork.warnings
    if (chosen != free).any():
        warnings += (
            f"The end capacitors of {_named(chosen != free)} are narrowed for lack of room, which the "
            "prediction leaves out.",
        )
    return replace(
        artwork,
        as_built=design.model_copy(update={"strips": strips}),
        capacitors=capacitors,
        warnings=warnings,
        ends=EndCapacitors(count, choices.width_mm[chosen], choices.gap_mm[chosen]),
    )


def _grown(artwork: Artwork) -> Artwork:
    """Move every edge out by the compensation, so that the etch brings it back."""
    both_mm = artwork.as_built.fabrication.compensation_um / 500

    def grown(sizes: Sized) -> Sized:
        return replace(
            sizes, width_mm=(sizes.width_mm + both_mm).round(9), gap_mm=(sizes.gap_mm - both_mm).round(9)
        )

    return replace(grown(artwork), ends=artwork.ends and grown(artwork.ends))


def _capacitors_a_strip(design: Design, cell: GeometricCell, gap_mm: float, margin_mm: float) -> int:
    """As many periods as are nearest to the board's width, if the end plates then fit on it."""
    board_mm = design.board.width_mm
    spare_mm = board_mm - 2 * margin_mm - gap_mm - 2 * cell.plate_mm
    count = min(round(board_mm / cell.period_mm), math.ceil(spare_mm / cell.period_mm - 1e-9))
    if count < 1:
        raise InputError(f"board.width_mm is {board_mm:g}, too little for one period of the cell: widen it.")
    if count * design.strips.count > MOST_CAPACITORS:
        raise InputError(
            f"The board would have {count * design.strips.count:,} capacitors, and the limit is "
            f"{MOST_CAPACITORS:,}: check that board.width_mm and cell.period_mm are in mm."
        )
    return count


def _cell_warnings(design: Design, cell: GeometricCell, choices: Family, grid_mm: float) -> list[str]:
    warnings = list(cell.warnings)
    if not isinstance(design.cell, GeometricCell):
        warnings.append(
            f"The design's {design.cell.model} cell has no geometry, so each strip is given the capacitor "
            f"that has its reactance at {cell.centre_ghz:g} GHz. At other frequencies the two differ."
        )
    if not design.fabrication.copper_um and ESTIMATE_WARNING in cell.warnings:
        warnings.append(
            "The capacitors are sized for copper of no thickness, and real copper adds capacitance. State "
            "fabrication.copper_um (18 for ½ oz), and lay out again."
        )
    if isinstance(cell, TableCell):
        warnings += cell.assumed_wire("the drawings assume")
    steps = np.concatenate([choices.width_mm, choices.gap_mm]) / grid_mm
    if (off_grid := np.abs(steps - steps.round()) > 1e-4).any():
        warnings.append(
            f"The cell is known only with a dimension of {steps[off_grid][0] * grid_mm:g} mm, which is kept "
            f"though it is off the {grid_mm:g} mm grid."
        )
    return warnings


def draw_board(
    design: Design,
    cell: GeometricCell | None = None,
    grid_mm: float = DEFAULT_GRID_MM,
    clearance_mm: float | None = None,
    etch_um: float | None = None,
) -> Artwork:
    """Give each strip the geometry on the grid whose reactance is nearest, among those that have room.

    `cell` defaults to the design's own, or to `paper_cell` if that has no geometry. `clearance_mm` is kept
    between neighbours and from the board's edge, and defaults to the cell's least gap. The artwork makes up
    for `etch_um`, which defaults to the design's.
    """
    check_grid(grid_mm)
    if clearance_mm is not None and not 0 < clearance_mm < math.inf:
        raise InputError(f"The clearance is {clearance_mm:g} mm: give one above zero.")
    wanted_ohm = design.reactance_ohm
    if not len(wanted_ohm):
        raise InputError("The design has no strips to lay out: raise strips.count and run `labmts design`.")
    if cell is None:
        cell = design.cell if isinstance(design.cell, GeometricCell) else paper_cell(design, grid_mm)
    remade = with_cell(design.compensated(), cell).compensated(etch_um)
    cell = cast(GeometricCell, remade.cell)
    choices = cell.family.on_grid(grid_mm)
    if choices.width_mm.min() < cell.wire_mm or choices.gap_mm.max() + 2 * cell.plate_mm > cell.period_mm:
        raise InputError(
            "The cell's capacitors are narrower than its wire or longer than its period: correct wire_mm, "
            "plate_mm and period_mm."
        )
    clearance_mm = clearance_mm or float(choices.gap_mm.min())
    pitch_mm = design.board.length_mm / design.strips.count

    free, chosen = _choose(choices, wanted_ohm, pitch_mm, clearance_mm)
    low, high = cell.reactance_range_ohm
    built_ohm = choices.reactance_ohm[chosen].round(4).clip(low, high)
    narrowed = chosen != free
    reachable_ohm = np.where(narrowed, built_ohm, wanted_ohm.clip(low, high))

    warnings = _cell_warnings(design, cell, choices, grid_mm)
    missed_ohm = np.abs(built_ohm - wanted_ohm)
    if (beyond := (wanted_ohm < low - 1e-6) | (wanted_ohm > high + 1e-6)).any():
        warnings.append(
            f"No geometry reaches the reactance of {_named(beyond)}: the cell makes {low:.4g} to {high:.4g} "
            f"Ω. The nearest is used, which is up to {missed_ohm[beyond].max():.3g} Ω away."
        )
    if narrowed.any():
        warnings.append(
            f"The capacitors of {_named(narrowed)} are narrowed, to keep {clearance_mm:g} mm from a "
            f"neighbour or the edge at a pitch of {pitch_mm:.3g} mm. Their reactance is up to "
            f"{missed_ohm[narrowed].max():.3g} Ω from the design's."
        )
    artwork = Artwork(
        as_built=remade.with_reactances(built_ohm),
        cell=cell,
        wanted_ohm=wanted_ohm,
        reachable_ohm=reachable_ohm,
        width_mm=choices.width_mm[chosen],
        gap_mm=choices.gap_mm[chosen],
        capacitors=_capacitors_a_strip(design, cell, float(choices.gap_mm[chosen].max()), clearance_mm),
        grid_mm=grid_mm,
        margin_mm=clearance_mm,
        warnings=tuple(warnings),
    )
    return _grown(artwork if design.strips.end_factor == 1 else _with_ends(artwork, choices))
