"""The rows that a reader gives, checked and arranged as a grid of frequency by angle for each case."""

from dataclasses import dataclass

import numpy as np

from labmts.formats.choices import ReadChoices
from labmts.formats.sweeps.channels import (
    Block,
    Channel,
    channels_of,
    choose,
    matching,
    reverse_of,
)
from labmts.formats.sweeps.export_notes import ExportNotes
from labmts.formats.tables.text import listed
from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.errors import InputError
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions

_Rows = np.typing.NDArray[np.intp]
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
    conditions: Conditions


def to_grids(block: Block, choices: ReadChoices) -> list[Grid]:
    """One grid for each case in the block."""
    wanted = choices.parameter
    if block.is_titled(wanted) and not matching(channels_of(block), wanted):
        wanted = None
    channel, warnings = choose(block, wanted)
    warnings += [*block.warnings, *(warning for column in channel.used for warning in column.warnings)]
    values = channel.values(block.source)
    name = channel.first.parameter or (wanted or "S21").upper()
    _check_numbers(block, values, name)
    values = _from_source(values, channel, choices.source_dbm, warnings)
    highest_hz = block.frequency_hz.max()
    if highest_hz and not _PLAUSIBLE_HZ[0] <= highest_hz <= _PLAUSIBLE_HZ[1]:
        warnings.append(
            f"The highest frequency is {highest_hz:g} Hz: the unit is wrong, or this is a time sweep."
        )
    channels = channels_of(block)
    reverse = matching(channels, reverse_of(name)) if reverse_of(name) not in ("", name) else []
    reverse_power = np.broadcast_to(_magnitudes(reverse[0]) ** 2 if reverse else 0.0, values.shape)
    available = tuple(dict.fromkeys(other.first.name or name for other in channels))
    placeholder, grids = _placeholder(values, name, channels), []
    for conditions, own in _rows_by_case(block, warnings):
        told = list(warnings)
        frequency_hz, angle_deg, rows = _arrange(block, own, values, conditions, told)
        grids.append(
            Grid(
                source=block.source,
                kind=block.kind,
                frequency_hz=frequency_hz,
                angle_deg=angle_deg,
                values=values[rows],
                diagonal=None if block.diagonal is None else block.diagonal[rows[0]] > 0,
                has_phase=channel.has_phase,
                parameter=name,
                ports=channel.first.ports,
                available=available,
                reverse_power=float(reverse_power[own].sum()),
                placeholder=placeholder,
                warnings=tuple(told),
                notes=block.notes,
                conditions=Conditions({**block.notes.conditions, **conditions}),
            )
        )
    return grids


def _from_source(
    values: Complexes, channel: Channel, source_dbm: float | None, warnings: list[str]
) -> Complexes:
    """A received power becomes S21 by division by the power sent."""
    if not any(column.in_dbm for column in channel.used):
        if source_dbm is not None:
            warnings.append("--source-dbm does nothing, since the levels are not headed dBm.")
        return values
    if source_dbm is None:
        warnings.append(
            "The levels are in dBm, and were read as S21 for a source of 0 dBm. Patterns and ratios are "
            "right, but RCS and total efficiency are not, unless --source-dbm gives the power at the horn."
        )
    return values * 10 ** (-(source_dbm or 0.0) / 20)


def _rows_by_case(block: Block, warnings: list[str]) -> list[tuple[Conditions, _Rows]]:
    cases = block.cases.cases if block.cases else (NO_CONDITIONS,)
    of_row = block.cases.of_row if block.cases else np.zeros(len(block.frequency_hz), np.intp)
    kept = np.flatnonzero(_finished(block, of_row, warnings)) if block.cut_short else np.arange(len(of_row))
    kept = kept[of_row[kept].argsort(kind="stable")]
    groups = np.split(kept, np.flatnonzero(np.diff(of_row[kept])) + 1)
    return [(cases[of_row[rows[0]]], rows) for rows in groups]


def _finished(block: Block, case: _Rows, warnings: list[str]) -> Bools:
    """All rows but those of the trace, or the frequency, in which a file that was cut short stops."""
    everything = np.ones(len(case), dtype=bool)
    angles = np.zeros(len(case)) if block.angle_deg is None else block.angle_deg
    column = np.unique(angles, return_inverse=True)[1]
    trace = np.unique(case * len(case) + column, return_inverse=True)[1]
    row = np.unique(block.frequency_hz, return_inverse=True)[1]
    counts = np.bincount(np.unique(trace * len(case) + row) // len(case))
    short = (counts < counts.max())[trace]
    if not short.any():
        return everything
    last_hz = block.frequency_hz == block.frequency_hz[-1]
    is_outermost = not last_hz[0] and last_hz[last_hz.argmax() :].all()
    if is_outermost and np.ptp(np.bincount(trace[~last_hz], minlength=len(counts))) == 0:
        warnings.append(
            f"The file stops partway through {block.frequency_hz[-1] / 1e9:g} GHz, which is left out."
        )
        return ~last_hz
    if (angles[short] == angles[-1]).all():
        at = "its last case" if block.angle_deg is None else f"{angles[-1]:g}°"
        warnings.append(
            f"The file stops partway through the frequencies of {at}, and what it has of them is left out."
        )
        return ~short
    return everything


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
            raise InputError(
                f"{block.source}, {block.row_word} {block.lines[int(bad.argmax())]}: {complaint}."
            )


def _arrange(
    block: Block, own: _Rows, values: Complexes, conditions: Conditions, warnings: list[str]
) -> tuple[Floats, Floats | None, _Rows]:
    """The axes of a case's `own` rows, and the row of the block that belongs at each place of the grid."""
    source = f"{block.source} ({conditions})" if conditions else block.source
    frequency_hz, row = np.unique(block.frequency_hz[own], return_inverse=True)
    angles = np.zeros(len(values)) if block.angle_deg is None else block.angle_deg
    angle_deg, column = np.unique(angles[own], return_inverse=True)
    if len(frequency_hz) == len(angle_deg) == 1 < len(own):
        raise InputError(
            f"{source}: every row is at {frequency_hz[0] / 1e9:g} GHz, so this is a time or power "
            "sweep. Export a sweep of frequency."
        )
    places, rows, place_of_row = np.unique(
        row * len(angle_deg) + column, return_index=True, return_inverse=True
    )
    rows = own[rows]
    if len(places) < len(own):
        differs = values[own] != values[rows[place_of_row]]
        if differs.any():
            again, earlier = own[differs.argmax()], rows[place_of_row[differs.argmax()]]
            at = "" if block.angle_deg is None else f" at {angles[again]:g}°"
            raise InputError(
                f"{source}, {block.row_word} {block.lines[again]}: {block.frequency_hz[again] / 1e9:g} "
                f"GHz{at} is repeated from {block.row_word} {block.lines[earlier]}, with another value. Keep "
                "one, or add a column such as state that tells them apart."
            )
        warnings.append(f"{len(own) - len(places)} repeated rows, with the same values, were left out.")
    if len(places) < len(frequency_hz) * len(angle_deg):
        raise _ragged(source, np.bincount(places % len(angle_deg)), angle_deg, len(frequency_hz))
    rows = rows.reshape(len(frequency_hz), len(angle_deg))
    backwards = np.diff(rows, axis=0) < 0
    if backwards.any():
        line = f"{block.row_word} {block.lines[rows[:-1][backwards].min()]}"
        warnings.append(f"Rows were out of order (first at {line}) and have been sorted by frequency.")
    return frequency_hz, None if block.angle_deg is None else angle_deg, rows


def _ragged(source: str, counts: _Rows, angle_deg: Floats, total: int) -> InputError:
    if counts.max() <= 2 < total:
        fix = "If that column is a phase, head it phase_deg; if it is a read-back angle, round it."
    else:
        fix = "Complete that angle, or delete its rows."
    return InputError(
        f"{source}: the angles have unequal frequency axes; {angle_deg[counts.argmin()]:g}° has "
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
