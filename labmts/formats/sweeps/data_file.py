"""One file of S-parameters in any format, as rows of data."""

import re
from dataclasses import replace
from pathlib import Path

from labmts.formats.choices import ReadChoices
from labmts.formats.readers.registry import tables_of
from labmts.formats.sweeps.channels import Block, channels_of, complementary, joined, matching
from labmts.formats.sweeps.column_names import with_columns
from labmts.formats.sweeps.export_notes import notes_beside
from labmts.formats.sweeps.long_table import read_long_table
from labmts.formats.sweeps.value_columns import meaning_of
from labmts.formats.sweeps.wide_table import is_wide, read_wide_table
from labmts.formats.tables.headings import Heading, frequency_in
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import listed, quoted
from labmts.model.errors import InputError

_PARAMETER_IN_NAME = re.compile(r"(?<![a-z])s[1-4][1-4](?![\d]|[.,p]\d|[_ ]?(?:deg|°))", re.IGNORECASE)


def read_blocks(path: Path, choices: ReadChoices) -> list[Block]:
    """The file's data. Of several tables, the one that `parameter` picks, or one for each exported case."""
    tables = tables_of(path, "sweeps")
    blocks = [table for table in tables if isinstance(table, Block)]
    if not blocks:
        return [_from_sheets([table for table in tables if isinstance(table, Sheet)], path, choices)]
    return blocks if any(block.notes.conditions for block in blocks) else [_one_of(blocks, choices.parameter)]


def _from_sheets(sheets: list[Sheet], path: Path, choices: ReadChoices) -> Block:
    blocks, errors = [], []
    frequency_hz = choices.frequency_ghz * 1e9 if choices.frequency_ghz else frequency_in(path.stem)
    for sheet in sheets:
        try:
            sheet = sheet if choices.columns is None else with_columns(sheet, choices.columns)
            wide = not sheet.named_by_user and not sheet.kind and is_wide(sheet)
            block = read_wide_table(sheet) if wide else read_long_table(_titled(sheet, path), frequency_hz)
            blocks.append(_named_after(replace(block, title=sheet.title), path))
        except InputError as error:
            errors.append(error)
    if not blocks:
        raise errors[0]
    block = _one_of(blocks, choices.parameter)
    if sheets[0].find("warning_count") is not None:
        block = replace(block, notes=notes_beside(path, sheets[0]))
    return replace(block, warnings=block.warnings + tuple(f"Skipped: {error}" for error in errors[:5]))


def _titled(sheet: Sheet, path: Path) -> Sheet:
    """A column headed only Magnitude holds the loss or the VSWR that a title or the file's name speaks of."""
    meanings = [meaning_of(heading.text) for heading in sheet.headings]
    sizes = [index for index, meaning in enumerate(meanings) if meaning.part == "magnitude"]
    if len(sizes) != 1 or meanings[sizes[0]].parameter or meanings[sizes[0]].trace:
        return sheet
    titles = " ".join(line[:80] for line in (sheet.title, path.stem, *sheet.preamble[-4:-1]))
    heading = sheet.headings[sizes[0]]
    wanted = r"(?:return|insertion)[ _-]?loss" if heading.has("db") else r"(?<![a-z])v?swr(?![a-z])"
    if len(found := set(re.findall(wanted, titles.lower()))) != 1 or _PARAMETER_IN_NAME.search(titles):
        return sheet
    named = Heading(f"{found.pop()}: {heading.text}")
    return replace(sheet, headings=tuple(named if one is heading else one for one in sheet.headings))


def _named_after(block: Block, path: Path) -> Block:
    """Where no heading names a parameter, the worksheet's name or the file's may, as board_S11.csv does."""
    if any(column.parameter for column in block.columns) or len(channels_of(block)) > 1:
        return block
    for name in (block.title, path.stem):
        if len(found := {text.upper() for text in _PARAMETER_IN_NAME.findall(name)}) == 1:
            [parameter] = found
            columns = tuple(replace(column, parameter=parameter) for column in block.columns)
            return replace(block, columns=columns)
    return block


def _one_of(blocks: list[Block], parameter: str | None) -> Block:
    titled = [block for block in blocks if block.is_titled(parameter)]
    holding = [block for block in blocks if matching(channels_of(block), parameter)]
    chosen = (titled or holding or blocks)[0]
    skipped = []
    for block in [block for block in blocks if block is not chosen]:
        if complementary(chosen, block):
            chosen = joined(chosen, block)
        else:
            skipped.append(block)
    if not skipped:
        return chosen
    told = f"Only one table was read; skipped: {listed(block.source for block in skipped)}."
    if skipped[0].title:
        told += f" Choose another by its name, as in --parameter {quoted(skipped[0].title)}."
    return replace(chosen, warnings=(*chosen.warnings, told))
