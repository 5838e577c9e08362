"""The page that goes to the factory with a board's artwork. It is plain ASCII, as the drawings are."""

import textwrap
from pathlib import Path

import numpy as np

from labmts.model.board.artwork import Artwork, BoardLayout


def _stack(artwork: Artwork) -> list[tuple[str, str]]:
    board, made = artwork.as_built.board, artwork.as_built.fabrication
    loss = f", loss tangent {board.loss_tangent:g} or less" * bool(board.loss_tangent)
    copper = f"{made.copper_um:g} um finished, on top. Do not plate it up" if made.copper_um else ""
    return [
        ("Board", f"{board.length_mm:.2f} x {board.width_mm:.2f} mm, two layers, no holes"),
        (
            "Substrate",
            f"{board.thickness_mm:g} mm, permittivity {board.permittivity:g} +/- "
            f"{made.permittivity_tolerance:g} at {artwork.cell.centre_ghz:g} GHz{loss}",
        ),
        ("Copper", f"{copper or 'Not stated in the design: use the thinnest'}. The bottom is a full ground"),
        ("Finish", "No solder mask, legend or added copper on top. Bare, OSP or immersion silver: no nickel"),
    ]


def _etching(artwork: Artwork) -> list[tuple[str, str]]:
    made, wire = artwork.as_built.fabrication, artwork.wire
    gaps_mm = np.append(artwork.gap_mm, artwork.ends.gap_mm if artwork.ends else [])
    tolerance_um, added_um = made.etch_tolerance_um, made.compensation_um
    allowance = "The artwork shows the finished copper. Apply your own etch compensation"
    if added_um:
        allowance = (
            f"The artwork already has {added_um:+g} um on every edge, for an etch that was found before. "
            "Use the same process and settings as then, and do not correct the artwork further"
        )
    strip, finished_mm = int(artwork.gap_mm.argmin()), added_um / 500
    return [
        ("Finest", f"Track {min(wire.wire_mm, wire.plate_mm):g} mm and gap {gaps_mm.min():g} mm, as drawn"),
        ("Allowance", allowance),
        (
            "Tolerance",
            f"Every finished edge within +/- {tolerance_um:g} um, which is +/- {2 * tolerance_um:g} um on a "
            "track or a gap, and even across the board",
        ),
        (
            "Inspect",
            f"Midway along strip {strip + 1}, the finished gap is {artwork.gap_mm[strip] + finished_mm:g} mm "
            f"and the track {artwork.cell.wire_mm:g} mm. Please report both. Every gap is meant to be open",
        ),
        ("Marking", "Strip 1 is on the left, seen from the top. Mark that end on the bottom side"),
    ]


def write_note(layout: BoardLayout, path: Path) -> None:
    artwork, (low, high) = layout.artwork, layout.artwork.as_built.goal.band_ghz
    lines = ["FABRICATION NOTE", "", "The copper is a microwave circuit: its sizes set its frequency.", ""]
    for name, text in _stack(artwork) + _etching(artwork):
        lines += textwrap.wrap(f"{text}.", 96, initial_indent=f"{name:11}", subsequent_indent=" " * 11)
    lines += ["", f"Predicted worst efficiency, {low:g} to {high:g} GHz", f"{'':15}Illumination   Total"]
    for name, result in {"as built": layout.predictions["as built"], **layout.etched}.items():
        worst = (np.min(np.asarray(e)) for e in (result.illumination_efficiency, result.total_efficiency))
        lines.append("{:15}{:12.3f}{:8.3f}".format(name.capitalize(), *worst))
    if artwork.is_estimate:
        lines += ["", "Sizes come from a quasi-static ESTIMATE."]
    path.write_text("\n".join(lines) + "\n", encoding="ascii")
