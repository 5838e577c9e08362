"""One file of S-parameters in any format, as a grid of frequency by angle."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labmts.formats.sweeps.channels import (
    Block,
    Channel,
    channels_of,
    choose,
    complementary,
    joined,
    matching,
    reverse_of,
)
from labmts.formats.sweeps.citi import is_citi, read_citi
from labmts.formats.sweeps.export_notes import ExportNotes, notes_beside
from labmts.formats.sweeps.long_table import read_long_table
from labmts.formats.sweeps.touchstone import is_touchstone, read_touchstone
from labmts.formats.sweeps.wide_table import is_wide, read_wide_table
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import read_sheets, sheets_in_text
from labmts.formats.tables.text import decode, listed, read_bytes
from labmts.formats.tables.workbook import is_workbook
from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.errors import InputError

_PLAUSIBLE_HZ = (1e3, 1e13)
_PLACEHOLDER = 10 ** (-190 / 20)


@dataclass(frozen=True, eq=False)
class Grid:
    """One trace of a file as [frequency][angle], both ascending, with what is needed to judge it.

    `reverse_power` is the summed |S|² in the opposite direction, if the file holds it, and `placeholder` says
    what to do when the trace holds no measurement. The warnings do not name the file.
    """

    source: str
    kind: str
    frequency_hz: Floats
    angle_deg: Floats | None
    values: Complexes
    diagonal: Bools | None
    has_phase: bool
    parameter: str
    ports: str
    available: tuple[str, ...]
    reverse_power: float
    placeholder: str | None
    warnings: tuple[str, ...]
    notes: ExportNotes


def read_block(path: Path, parameter: str | None = None) -> Block:
    """The file's data, told apart by content. Of several blocks or worksheets, the one with `parameter`."""
    data, source = read_bytes(path), str(path)
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path} is a setup or design: give a run, or a file of measured data, here.")
    if is_workbook(data):
        return _from_sheets(read_sheets(path), path, parameter)
    text = decode(data, source)
    del data
    if is_citi(text):
        return _one_of(read_citi(text, source), parameter)
    if is_touchstone(text, path.suffix):
        return read_touchstone(text, source, path.suffix)
    return _from_sheets(sheets_in_text(text, source), path, parameter)


def _from_sheets(sheets: list[Sheet], path: Path, parameter: str | None) -> Block:
    blocks, errors = [], []
    for sheet in sheets:
        try:
            blocks.append(read_wide_table(sheet) if is_wide(sheet) else read_long_table(sheet))
        except InputError as error:
            errors.append(error)
    if not blocks:
        raise errors[0]
    block = _one_of(blocks, parameter)
    if sheets[0].find("warning_count") is not None:
        block = replace(block, notes=notes_beside(path, sheets[0]))
    return replace(block, warnings=block.warnings + tuple(f"Skipped: {error}" for error in errors[:5]))


def _one_of(blocks: list[Block], parameter: str | None) -> Block:
    chosen = next((block for block in blocks if matching(channels_of(block), parameter)), blocks[0])
    skipped = []
    for block in [block for block in blocks if block is not chosen]:
        if complementary(chosen, block):
            chosen = joined(chosen, block)
        else:
            skipped.append(block.source)
    if not skipped:
        return chosen
    return replace(
        chosen, warnings=(*chosen.warnings, f"Only one table was read; skipped: {listed(skipped)}.")
    )


def to_grid(block: Block, parameter: str | None = None) -> Grid:
    channel, warnings = choose(block, parameter)
    warnings += [*block.warnings, *(warning for column in channel.used for warning in column.warnings)]
    values = channel.values(block.source)
    name = channel.first.parameter or (parameter or "S21").upper()
    _check_numbers(block, values, name)
    frequency_hz, angle_deg, rows = _arrange(block, values, warnings)
    if frequency_hz[-1] and not _PLAUSIBLE_HZ[0] <= frequency_hz[-1] <= _PLAUSIBLE_HZ[1]:
        warnings.append(
            f"The highest frequency is {frequency_hz[-1]:g} Hz: the unit is wrong, or this is a time sweep."
        )
    channels = channels_of(block)
    reverse = matching(channels, reverse_of(name)) if reverse_of(name) not in ("", name) else []
    return Grid(
        source=block.source,
        kind=block.kind,
        frequency_hz=frequency_hz,
        angle_deg=angle_deg,
        values=values[rows],
        diagonal=None if block.diagonal is None else block.diagonal[rows[0]] > 0,
        has_phase=channel.has_phase,
        parameter=name,
        ports=channel.first.ports,
        available=tuple(dict.fromkeys(other.first.name or name for other in channels)),
        reverse_power=float(np.sum(_magnitudes(reverse[0]) ** 2)) if reverse else 0.0,
        placeholder=_placeholder(values, name, channels),
        warnings=tuple(warnings),
        notes=block.notes,
    )


def _check_numbers(block: Block, values: Complexes, name: str) -> None:
    frequency_hz = block.frequency_hz
    for bad, complaint in (
        (
            ~(np.abs(values) < 1e15),
            f"{name} is not a finite number of plausible size. Correct or delete the row",
        ),
        (~np.isfinite(frequency_hz), "the frequency is not a finite number. Correct or delete the row"),
        (frequency_hz < 0, "the frequency is negative, as in a time sweep. Export a sweep of frequency"),
    ):
        if bad.any():
            raise InputError(f"{block.source}, line {block.lines[int(bad.argmax())]}: {complaint}.")


def _arrange(
    block: Block, values: Complexes, warnings: list[str]
) -> tuple[Floats, Floats | None, np.typing.NDArray[np.intp]]:
    """The two axes, and the row of the block that belongs at each place of the grid."""
    frequency_hz, row = np.unique(block.frequency_hz, return_inverse=True)
    angles = np.zeros(len(values)) if block.angle_deg is None else block.angle_deg
    angle_deg, column = np.unique(angles, return_inverse=True)
    if len(frequency_hz) == len(angle_deg) == 1 < len(values):
        raise InputError(
            f"{block.source}: every row is at {frequency_hz[0] / 1e9:g} GHz, so this is a time or power "
            "sweep. Export a sweep of frequency."
        )
    places, rows, place_of_row = np.unique(
        row * len(angle_deg) + column, return_index=True, return_inverse=True
    )
    if len(places) < len(values):
        differs = values != values[rows[place_of_row]]
        if differs.any():
            again = int(differs.argmax())
            at = "" if block.angle_deg is None else f" at {angles[again]:g}°"
            raise InputError(
                f"{block.source}, line {block.lines[again]}: {block.frequency_hz[again] / 1e9:g} GHz{at} is "
                f"repeated from line {block.lines[rows[place_of_row[again]]]}, with another value. Keep one."
            )
        warnings.append(f"{len(values) - len(places)} repeated rows, with the same values, were left out.")
    if len(places) < len(frequency_hz) * len(angle_deg):
        raise _ragged(block, np.bincount(places % len(angle_deg)), angle_deg, len(frequency_hz))
    rows = rows.reshape(len(frequency_hz), len(angle_deg))
    backwards = np.diff(rows, axis=0) < 0
    if backwards.any():
        line = block.lines[rows[:-1][backwards].min()]
        warnings.append(f"Rows were out of order (first at line {line}) and have been sorted by frequency.")
    return frequency_hz, None if block.angle_deg is None else angle_deg, rows


def _ragged(block: Block, counts: np.typing.NDArray[np.intp], angle_deg: Floats, total: int) -> InputError:
    if counts.max() <= 2 < total:
        fix = "If that column is a phase, head it phase_deg; if it is a read-back angle, round it."
    else:
        fix = "Complete that angle, or delete its rows."
    return InputError(
        f"{block.source}: the angles have unequal frequency axes; {angle_deg[counts.argmin()]:g}° has "
        f"{counts.min()} of the {total} frequencies. {fix}"
    )


def _magnitudes(channel: Channel) -> Floats:
    """Of a trace that was not asked for, so a fault in it is no error."""
    try:
        return np.minimum(np.nan_to_num(np.abs(channel.values(""))), 1e15)
    except InputError:
        return np.zeros(1)


def _placeholder(values: Complexes, name: str, channels: list[Channel]) -> str | None:
    """An analyser fills the slots that it did not measure with zero or -200 dB."""
    if np.abs(values).max() > _PLACEHOLDER:
        return None
    live = [other.first.name for other in channels if _magnitudes(other).max() > _PLACEHOLDER]
    fix = f"These hold data: {listed(live)}; choose with --parameter." if live else "Export the file again."
    return f"{name} is a placeholder (zero or -200 dB throughout), not a measurement. {fix}"
