"""One file of S-parameters in any format, as rows of data."""

from dataclasses import replace
from pathlib import Path

from labmts.formats.choices import ReadChoices
from labmts.formats.sweeps.channels import (
    Block,
    channels_of,
    complementary,
    joined,
    matching,
)
from labmts.formats.sweeps.citi import is_citi, read_citi
from labmts.formats.sweeps.column_names import with_columns
from labmts.formats.sweeps.export_notes import notes_beside
from labmts.formats.sweeps.long_table import read_long_table
from labmts.formats.sweeps.touchstone import is_touchstone, read_touchstone
from labmts.formats.sweeps.wide_table import is_wide, read_wide_table
from labmts.formats.tables.headings import frequency_in
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import read_sheets, sheets_in_text
from labmts.formats.tables.text import decode, listed, read_bytes
from labmts.formats.tables.workbook import is_workbook
from labmts.model.errors import InputError


def read_block(path: Path, choices: ReadChoices) -> Block:
    """The file's data, told apart by content. Of several blocks or worksheets, the one with `parameter`."""
    data, source = read_bytes(path), str(path)
    if path.suffix.lower() == ".toml":
        raise InputError(f"{path} is a setup or design: give a run, or a file of measured data, here.")
    if is_workbook(data):
        return _from_sheets(read_sheets(path), path, choices)
    text = decode(data, source)
    del data
    if is_citi(text):
        return _one_of(read_citi(text, source), choices.parameter)
    if is_touchstone(text, path.suffix):
        return read_touchstone(text, source, path.suffix)
    return _from_sheets(sheets_in_text(text, source), path, choices)


def _from_sheets(sheets: list[Sheet], path: Path, choices: ReadChoices) -> Block:
    blocks, errors = [], []
    frequency_hz = choices.frequency_ghz * 1e9 if choices.frequency_ghz else frequency_in(path.stem)
    for sheet in sheets:
        try:
            sheet = sheet if choices.columns is None else with_columns(sheet, choices.columns)
            wide = not sheet.named_by_user and is_wide(sheet)
            blocks.append(read_wide_table(sheet) if wide else read_long_table(sheet, frequency_hz))
        except InputError as error:
            errors.append(error)
    if not blocks:
        raise errors[0]
    block = _one_of(blocks, choices.parameter)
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
