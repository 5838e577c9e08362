"""Gain against frequency: labmts's own gain files, and datasheet tables."""

from contextlib import suppress
from pathlib import Path

import numpy as np

from labmts.formats.safe_write import new_file
from labmts.formats.sweeps.long_table import frequency_column
from labmts.formats.tables.headings import HERTZ
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import read_sheet
from labmts.formats.tables.text import quoted, read_text
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.radiation import to_db

VERSION = 2
MAX_GAIN_BYTES = 20_000_000
_NAMES = ("realised_gain", "realized_gain", "gain", "g", "db_realizedgaintotal", "db_gaintotal")


def load_gain(path: str | Path) -> Gain:
    """Read a gain file, or a datasheet's table.

    Parameters
    ----------
    path
        A table with a frequency column and a gain column, each with its unit in the heading.

    Returns
    -------
    Gain
        In dBi against frequency in Hz, ascending, with the warnings of the calibration that wrote it.

    Raises
    ------
    InputError
        If a column or its unit is missing, a frequency is repeated, or the file is of a newer version.
    """
    sheet = read_sheet(Path(path), MAX_GAIN_BYTES)
    version = sheet.find("format_version")
    if version is not None and sheet.numbers(version, finite=False)[0] > VERSION:
        raise InputError(f"{path} was written by a newer labmts: upgrade labmts to read it.")
    frequency = frequency_column(sheet)
    if frequency is None:
        raise sheet.lacks("frequency column")
    frequency_hz = sheet.quantity(frequency, HERTZ)
    sheet.refuse_where(frequency_hz <= 0, frequency, "is not a positive frequency: correct it")
    _, order = np.unique(frequency_hz, return_index=True)
    repeated = np.ones(len(frequency_hz), dtype=bool)
    repeated[order] = False
    sheet.refuse_where(repeated, frequency, "repeats an earlier frequency: keep one row for each")
    warnings = sheet.warnings
    if (np.diff(order) < 0).any():
        warnings += (f"{path}: the rows were out of order, and have been sorted by frequency.",)
    doubts = sheet.find("warning_count")
    if doubts is not None and (count := sheet.numbers(doubts)[0]) > 0:
        warnings += _kept_warnings(Path(path), count)
    other = sheet.find("other_gain")
    flag = sheet.find("gated")
    gated = flag is not None and bool(sheet.numbers(flag).all())
    return Gain(
        frequency_hz=frequency_hz[order],
        gain_dbi=_gain_dbi(sheet, _gain_column(sheet))[order],
        other_gain_dbi=None if other is None else _gain_dbi(sheet, other)[order],
        source=str(path) + ", gated" * gated,
        warnings=warnings,
        gated=gated,
    )


def _warnings_path(path: Path) -> Path:
    return path.with_name(f"{path.name}.warnings.txt")


def _kept_warnings(path: Path, count: float) -> tuple[str, ...]:
    kept = _warnings_path(path)
    with suppress(InputError):
        lines = read_text(kept, MAX_GAIN_BYTES).splitlines()
        if len(lines) == count:
            return tuple(f"Gain calibration: {line}" for line in lines)
    return (
        f"The calibration that wrote {path} gave {count:g} warning{'s' * bool(count > 1)}. To read what it "
        f"said, put back {kept.name}, or repeat it from its trace (`labmts friis --from`).",
    )


def _gain_column(sheet: Sheet) -> int:
    named = sheet.find(*_NAMES)
    if named is not None:
        return named
    found = [
        index
        for index, heading in enumerate(sheet.headings)
        if heading.has("gain", "dbi") and heading.name != "other_gain"
    ]
    if len(found) != 1:
        raise sheet.lacks("single gain column", "head the one to use gain_dbi")
    return found[0]


def _gain_dbi(sheet: Sheet, index: int) -> Floats:
    heading, values = sheet.headings[index], sheet.numbers(index)
    if heading.has("lin", "linear", "numeric"):
        sheet.refuse_where(values <= 0, index, "is not a positive linear gain: correct it")
        return to_db(values)
    if not heading.has("dbi", "db", "dbd"):
        raise InputError(
            f"{sheet.source}: the heading {quoted(heading.text)} states no unit. "
            "Write gain_dbi, gain_dbd or gain_linear."
        )
    sheet.refuse_where(np.abs(values) > 300, index, "cannot be a gain in dB: check its decimal mark")
    return values + 2.15 if heading.has("dbd") else values


def save_gain(gain: Gain, path: str | Path, *, overwrite: bool = False) -> None:
    """Write a gain file: plain CSV in Hz and dBi, with every digit.

    Parameters
    ----------
    gain
        The gain. The file holds numbers only, so its warnings go beside it, in NAME.warnings.txt.
    path
        The file to write.
    overwrite
        Replace an output that exists.

    Raises
    ------
    InputError
        If the file exists, or cannot be written.
    """
    columns = {"frequency_hz": gain.frequency_hz, "gain_dbi": gain.gain_dbi}
    if gain.other_gain_dbi is not None:
        columns["other_gain_dbi"] = gain.other_gain_dbi
    if gain.gated:
        columns["gated"] = np.ones_like(gain.gain_dbi)
    version = VERSION if gain.gated else 1  # the oldest that holds it, which older releases can read
    if gain.warnings:
        columns["warning_count"] = np.full_like(gain.gain_dbi, len(gain.warnings))
    lines = [",".join([*columns, "format_version"])]
    for row in zip(*columns.values(), strict=True):
        lines.append(",".join([*(repr(float(value)).removesuffix(".0") for value in row), str(version)]))
    with new_file(Path(path), overwrite=overwrite) as scratch:
        scratch.write_text("\n".join(lines) + "\n", encoding="utf-8")
        if gain.warnings:
            with new_file(_warnings_path(Path(path)), overwrite=True) as words:
                words.write_text("".join(" ".join(w.split()) + "\n" for w in gain.warnings), encoding="utf-8")
