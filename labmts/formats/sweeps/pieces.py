"""Which files to read, and the angles and conditions of each: from its contents, or else from its name."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import TypeAlias

import numpy as np

from labmts.formats.choices import ReadChoices
from labmts.formats.names.angles import NamedAngles, angles_in_names, no_angle
from labmts.formats.names.doubts import refusal
from labmts.formats.names.pattern import Named, NamePattern
from labmts.formats.names.suggestion import suggest_names
from labmts.formats.sweeps.channels import Block, complementary, joined
from labmts.formats.sweeps.data_file import read_blocks
from labmts.formats.sweeps.file_search import find_files, within_export
from labmts.formats.sweeps.grids import Grid, to_grids
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError
from labmts.model.sets.conditions import Conditions, some_cases

Piece: TypeAlias = tuple[Grid, Sequence[float]]
"""Part of a sweep, with its angles as they were found."""


def pieces_in(
    paths: list[Path], choices: ReadChoices, select: Mapping[str, object], warnings: list[str]
) -> Iterator[Piece]:
    """`select` saves reading the files whose names rule them out."""
    if choices.names is None and choices.angle_in is None:
        paths = within_export(paths, ("sweep.csv", "sweep.mat", "touchstone", "results.mat"))
    files, others = find_files(paths, any_suffix=choices.names is not None)
    if choices.names is not None:
        pattern = NamePattern(choices.names)
        of_any_suffix = [file for file in others if pattern.has_suffix and file.name[0] not in ".~"]
        found = pattern.match(files + of_any_suffix, filter(Path.is_dir, paths))
        if not found:
            raise InputError(f"No file matches --names {pattern.text!r}; the first is {files[0]}.")
        if unnamed := [file for file in files + others if file not in found]:
            warnings.append(f"Skipped, as not matching --names: {listed(unnamed, 20)}.")
        yield from _by_pattern(found, choices, select)
        return
    if others:
        warnings.append(f"Skipped, as not data: {listed(others, 20)}.")
    usual = Counter(file.suffix.lower() for file in files).most_common(1)[0][0]
    tables = [file for file in files if file.suffix.lower() == usual]
    if choices.angle_in is None and (len(files) == 1 or _states_angles(tables, choices)):
        if len(tables) < len(files):
            warnings.append(f"Skipped, as not {usual} tables: {listed(sorted(set(files) - set(tables)))}.")
        yield from _by_own_angles(tables, choices, warnings, alone=len(files) == 1)
        return
    yield from _by_angles_in_names(files, choices, warnings)


def _by_own_angles(
    tables: list[Path], choices: ReadChoices, warnings: list[str], *, alone: bool
) -> Iterator[Piece]:
    owners: dict[tuple[Conditions, float, float], str] = {}
    for block in _joined_halves(tables, choices):
        if block.angle_deg is None and not alone:
            warnings.append(f"Skipped, as it has no angle column: {block.source}.")
            continue
        for grid in to_grids(block, choices):
            for angle in _own_angles(grid):
                owner = owners.setdefault((grid.conditions, grid.frequency_hz[0], angle), grid.source)
                if owner != grid.source:
                    raise refusal(
                        f"The angle {angle:g}° is repeated: {owner} and {grid.source}. Keep one of them, or "
                        "let --names make a case of each file.",
                        suggest_names(dict.fromkeys(tables)),
                    )
            yield grid, _own_angles(grid)


def _own_angles(grid: Grid) -> Sequence[float]:
    return () if grid.angle_deg is None else grid.angle_deg.tolist()


def _states_angles(tables: list[Path], choices: ReadChoices) -> bool:
    """Judged by the largest file, since notes and summaries beside the data are small."""
    try:
        return (
            read_blocks(max(tables, key=lambda file: file.stat().st_size), choices)[0].angle_deg is not None
        )
    except (InputError, OSError):
        return False


def _joined_halves(files: list[Path], choices: ReadChoices) -> Iterator[Block]:
    """Each file's rows, with a file of magnitudes joined to its file of phases."""
    blocks = (block for file in files for block in read_blocks(file, choices))
    block = next(blocks)
    for following in blocks:
        if complementary(block, following):
            block = joined(block, following)
        else:
            yield block
            block = following
    yield block


def _by_pattern(
    found: dict[Path, Named], choices: ReadChoices, select: Mapping[str, object]
) -> Iterator[Piece]:
    cases = list(dict.fromkeys(named.conditions for named in found.values()))
    in_names = {name: value for name, value in select.items() if name in cases[0]}
    wanted = set(some_cases(cases, in_names))
    groups: dict[Named, list[Path]] = {}
    for file, named in found.items():
        if named.conditions in wanted:
            groups.setdefault(named, []).append(file)
    for named, group in groups.items():
        own = replace(choices, frequency_ghz=named.frequency_hz / 1e9) if named.frequency_hz else choices
        for block in _joined_halves(group, own):
            for grid in to_grids(block, own):
                if named.angle is not None and grid.values.shape[1] > 1:
                    raise InputError(
                        f"{grid.source} holds angles of its own: in --names, give {{angle}} another name."
                    )
                if any(grid.conditions.get(name, text) != text for name, text in named.conditions.items()):
                    raise InputError(
                        f"{grid.source} holds {grid.conditions}, but its name says {named.conditions}: in "
                        "--names, give the field another name, or write * for it."
                    )
                grid = replace(grid, conditions=Conditions({**named.conditions, **grid.conditions}))
                yield grid, _own_angles(grid) if named.angle is None else (named.angle,)


def _by_angles_in_names(files: list[Path], choices: ReadChoices, warnings: list[str]) -> Iterator[Piece]:
    named = angles_in_names(files, choices.angle_in)
    mapped = [choices.angle_scale * angle + choices.angle_offset for angle in named.found.values()]
    too_large = mapped and max(map(abs, mapped)) > 720 and max(mapped) - min(mapped) <= 360
    if too_large or (named.may_be_clock and choices.angle_scale == 1):
        raise no_angle(files)
    warnings += named.warnings
    if not named.found:
        yield from ((grid, ()) for grid in _one_angle(files, choices, named))
        return
    if unnamed := [file for file in files if file not in named.found]:
        warnings.append(f"Skipped, with no angle in the name like the others': {listed(unnamed, 20)}.")
    groups: dict[float, list[Path]] = {}
    for file, angle in named.found.items():
        groups.setdefault(angle, []).append(file)
    if named.rivals and len(groups) == len(named.found):
        notes = {read_blocks(file, choices)[0].notes.conditions for file in named.rivals}
        if len(notes) < len(named.rivals):
            raise named.refusal(
                f"{listed(named.rivals, 4)} seem to be of different series, and must not be mixed in one "
                "sweep. The pattern makes a case of each. To keep one, write its name in place of the field; "
                "if they are one sweep after all, write * there."
            )
    for angle, group in sorted(groups.items(), key=lambda item: -len(item[1])):
        yield from ((grid, (angle,)) for grid in _one_angle(group, choices, named))


def _one_angle(files: list[Path], choices: ReadChoices, named: NamedAngles) -> list[Grid]:
    """The files of one angle, which may be several only if their contents say how they differ."""
    blocks: dict[object, Block] = {}
    for block in _joined_halves(files, choices):
        one_frequency = float(block.frequency_hz[0]) if np.ptp(block.frequency_hz) == 0 else None
        key = block.notes.conditions, block.cases and block.cases.cases, one_frequency
        if blocks.setdefault(key, block) is not block:
            raise _repeated(files, named) if named.found else no_angle(files)
    grids = [grid for block in blocks.values() for grid in to_grids(block, choices)]
    for grid in grids:
        if grid.values.shape[1] > 1 or (grid.angle_deg is not None and not named.found):
            raise InputError(
                f"{grid.source} holds angles of its own, unlike the other files: import it alone."
            )
    return grids


def _repeated(files: list[Path], named: NamedAngles) -> InputError:
    patterns = []
    for pattern in dict.fromkeys(map(named.wildcard, files[:8])):
        literal = pattern.replace("[", "[[]")
        angles = [angle for file, angle in named.found.items() if fnmatchcase(file.as_posix(), literal)]
        if len(set(angles)) == len(angles) > len(set(named.found.values())) / 2:
            patterns.append(f'"{pattern}"')
    counts = Counter(named.found.values())
    cause = (
        f"The angle {named.found[files[0]]:g}° is repeated: {listed(files, 2)}. "
        f"{sum(count > 1 for count in counts.values())} of the {len(counts)} angles have more than one file."
    )
    if len({named.wildcard(file) for file in files}) == 1:
        return InputError(f"{cause} Keep one file for each.")
    alone = f" For one set alone, give its files, as in {' or '.join(patterns[:5])}." if patterns else ""
    return named.refusal(f"{cause} --names makes a case of each set, such as a state or a repeat.{alone}")
