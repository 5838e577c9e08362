"""Other people's files, one or many, as one sweep."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

import numpy as np

from labmts.formats.sweeps.angle_names import NamedAngles, angles_in_names
from labmts.formats.sweeps.channels import complementary, joined, reverse_of, same_frequencies
from labmts.formats.sweeps.data_file import Grid, read_block, to_grid
from labmts.formats.sweeps.file_search import find_files
from labmts.formats.tables.text import listed
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.radiation import to_db
from labmts.model.setup import Geometry, Scene
from labmts.model.sweep import MAX_POINTS, Sweep

_REVERSE_STRONGER = 10.0  # in power; a passive link is reciprocal


@dataclass(frozen=True)
class AngleSource:
    """Where one angle of a sweep came from: the file, and the number found in its name or its table."""

    source: str
    found: float
    angle_deg: float


@dataclass(frozen=True, eq=False)
class SweepFiles:
    """A sweep, with the kind of file it came from, the traces there, and the origin of each angle."""

    sweep: Sweep
    kind: str
    parameters: tuple[str, ...]
    angles: tuple[AngleSource, ...] = ()
    scene: Scene | None = None
    geometry: Geometry | None = None


def read_files(
    paths: Iterable[str | Path],
    *,
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
) -> SweepFiles:
    """angle = angle_scale × found + angle_offset, wrapped to (-180°, 180°]."""
    if not (0 < abs(angle_scale) < 1e6 and abs(angle_offset) < 1e6):
        raise InputError("--angle-scale and --angle-offset must be finite numbers, and the scale not zero.")
    files, others = find_files(paths)
    warnings = [f"Skipped, as not data: {listed(others, 20)}."] if others else []
    grids, found, points = [], [], 0
    for grid, angles in _grids(files, parameter, angle_in, warnings):
        grids.append(grid)
        found += [(grid.source, float(angle)) for angle in angles]
        points += grid.values.size
        if points > MAX_POINTS:
            raise InputError(
                f"{grid.source}: the limit for a sweep is {MAX_POINTS:,} points. Import part of it."
            )
    _check_alike(grids)
    warnings += _judge(grids, has_angles=bool(found))
    warnings += dict.fromkeys(warning for grid in grids for warning in grid.notes.warnings)
    (scene, geometry), *unlike = dict.fromkeys((grid.notes.scene, grid.notes.geometry) for grid in grids)
    if unlike:
        scene = geometry = None
        warnings.append(
            "These files were not all exported from one run: their scenes or their ranges differ."
        )
    first, values = grids[0], np.hstack([grid.values for grid in grids])
    has_phase = all(grid.has_phase for grid in grids)
    angle_deg, diagonal, sources = None, None, []
    if found:
        mapped = angle_scale * np.array([angle for _, angle in found]) + angle_offset
        angle_deg, kept = _once_round(mapped, found, np.sum(np.abs(values) ** 2, axis=0), warnings)
        values = values[:, kept]
        sources = [
            AngleSource(*found[index], float(angle)) for index, angle in zip(kept, angle_deg, strict=True)
        ]
        flags = [grid.diagonal for grid in grids if grid.diagonal is not None]
        diagonal = np.concatenate(flags)[kept] if len(flags) == len(grids) else None
    elif (angle_scale, angle_offset) != (1, 0):
        warnings.append("This is a single trace with no angle, so the angle's scale and offset do nothing.")
    values = values if has_phase else np.abs(values).astype(complex)
    sweep = Sweep(
        first.frequency_hz, angle_deg, values, diagonal, has_phase, first.parameter, tuple(warnings)
    )
    kind = first.kind + (f"; its {first.parameter} slot holds {first.ports}" if first.ports else "")
    return SweepFiles(sweep, kind, first.available, tuple(sources), scene, geometry)


def _grids(
    files: list[Path], parameter: str | None, angle_in: str | None, warnings: list[str]
) -> Iterator[tuple[Grid, Iterable[float]]]:
    """Each file's grid, or each pair's, with its angles as found: in the tables, or else in the names."""
    usual = Counter(file.suffix.lower() for file in files).most_common(1)[0][0]
    tables = [file for file in files if file.suffix.lower() == usual]
    if angle_in is None and (len(files) == 1 or _states_angles(tables, parameter)):
        if len(tables) < len(files):
            warnings.append(f"Skipped, as not {usual} tables: {listed(sorted(set(files) - set(tables)))}.")
        for grid in _tables(tables, parameter):
            if grid.angle_deg is None and len(files) > 1:
                warnings.append(f"Skipped, as it has no angle column: {grid.source}.")
            else:
                yield grid, () if grid.angle_deg is None else grid.angle_deg
        return
    named = angles_in_names(files, angle_in)
    warnings += named.warnings
    if not named.found:
        yield _one_trace(files, parameter, named), ()
        return
    if unnamed := [file for file in files if file not in named.found]:
        warnings.append(f"Skipped, with no angle in the name like the others': {listed(unnamed, 20)}.")
    groups: dict[float, list[Path]] = {}
    for file, angle in named.found.items():
        groups.setdefault(angle, []).append(file)
    for angle, group in sorted(groups.items(), key=lambda item: -len(item[1])):
        yield _one_trace(group, parameter, named), (angle,)


def _states_angles(tables: list[Path], parameter: str | None) -> bool:
    """Judged by the largest file, since notes and summaries beside the data are small."""
    try:
        return read_block(max(tables, key=lambda file: file.stat().st_size), parameter).angle_deg is not None
    except (InputError, OSError):
        return False


def _tables(files: list[Path], parameter: str | None) -> Iterator[Grid]:
    block = read_block(files[0], parameter)
    for file in files[1:]:
        following = read_block(file, parameter)
        if complementary(block, following):
            block = joined(block, following)
        else:
            yield to_grid(block, parameter)
            block = following
    yield to_grid(block, parameter)


def _one_trace(files: list[Path], parameter: str | None, named: NamedAngles) -> Grid:
    block = read_block(files[0], parameter)
    for file in files[1:]:
        other = read_block(file, parameter)
        if not complementary(block, other):
            raise _repeated(files, named)
        block = joined(block, other)
    grid = to_grid(block, parameter)
    if grid.values.shape[1] > 1 or (grid.angle_deg is not None and not named.found):
        raise InputError(f"{grid.source} holds angles of its own, unlike the other files: import it alone.")
    return grid


def _repeated(files: list[Path], named: NamedAngles) -> InputError:
    if not named.found:
        return InputError(
            f"{listed(files, 4)}: found no angle in these names. Give one file, or name them like "
            "mts_-30deg.s2p, or say where the angle stands, as in --angle-in 'rx_{angle}'."
        )
    patterns = []
    for pattern in dict.fromkeys(named.pattern[file] for file in files[:8]):
        literal = pattern.replace("[", "[[]")
        angles = [angle for file, angle in named.found.items() if fnmatchcase(file.as_posix(), literal)]
        if len(set(angles)) == len(angles) > len(set(named.found.values())) / 2:
            patterns.append(f'"{pattern}"')
    counts = Counter(named.found.values())
    return InputError(
        f"The angle {named.found[files[0]]:g}° is repeated: {listed(files, 4)}. "
        f"{sum(count > 1 for count in counts.values())} of the {len(counts)} angles have more than one file, "
        "as when several configurations or repeats are kept together, and a run holds one trace for each. "
        + (
            f"Select one set with a pattern: {' or '.join(patterns)}"
            if patterns
            else "Keep one file for each."
        )
    )


def _check_alike(grids: list[Grid]) -> None:
    def span(grid: Grid) -> str:
        low, high = grid.frequency_hz[[0, -1]] / 1e9
        return f"{len(grid.frequency_hz)} points from {low:.9g} to {high:.9g} GHz"

    usual = Counter(map(span, grids)).most_common(1)[0][0]
    model = next(grid for grid in grids if span(grid) == usual)
    for grid in grids:
        if not same_frequencies(grid.frequency_hz, model.frequency_hz):
            raise InputError(
                f"Unequal frequency axes: {grid.source} has {span(grid)}, but {model.source} has "
                f"{'other points between those ends' if span(grid) == usual else usual}. "
                "Leave the odd file out, or measure it again."
            )
        if grid.parameter != model.parameter:
            raise InputError(
                f"{grid.source} holds {grid.parameter}, but {model.source} holds {model.parameter}: "
                "leave the odd file out, or export it again."
            )


def _judge(grids: list[Grid], *, has_angles: bool) -> list[str]:
    """The files' warnings, each said once, and what shows only in the data as a whole."""
    sources: dict[str, list[str]] = {}
    for grid in grids:
        if grid.placeholder and has_angles:
            raise InputError(f"{grid.source}: {grid.placeholder}")
        no_phase = (
            "" if grid.has_phase else "There is no phase, so gating and range correction cannot be used."
        )
        for warning in filter(None, (*grid.warnings, grid.placeholder, no_phase)):
            sources.setdefault(warning, []).append(grid.source)
    warnings = [
        warning if warning.startswith(names[0]) else f"{listed(names, 1 if len(names) > 3 else 3)}: {warning}"
        for warning, names in sources.items()
    ]
    forward = sum(float(np.sum(np.abs(grid.values) ** 2)) for grid in grids)
    reverse = sum(grid.reverse_power for grid in grids)
    if reverse > _REVERSE_STRONGER * forward and not grids[0].placeholder:
        name, other = grids[0].parameter, reverse_of(grids[0].parameter)
        warnings.append(
            f"{other} is {10 * math.log10(reverse / forward):.0f} dB stronger than {name}, so the signal is "
            f"probably in {other}, as behind an amplifier: pass --parameter {other}."
        )
    return warnings


def wrapped(angle_deg: Floats) -> Floats:
    """Into (-180°, 180°], and rounded so that 0.9 × 380 - 360 is -18 exactly."""
    return np.round(180 - np.round(180 - angle_deg, 9) % 360, 9) + 0.0


def _once_round(
    mapped: Floats, found: list[tuple[str, float]], power: Floats, warnings: list[str]
) -> tuple[Floats, list[int]]:
    """The distinct directions, and the trace to keep for each. A full turn may end where it began."""
    low, high = min(angle for _, angle in found), max(angle for _, angle in found)
    if np.ptp(mapped) > 360 + 1e-6:
        raise InputError(
            f"{found[0][0]}: the numbers {low:g} to {high:g} give angles over {np.ptp(mapped):g}°, more than "
            f"a full turn, so they are probably not degrees. If they span one turn, pass --angle-scale "
            f"{360 / (high - low):.10g}."
        )
    kept: dict[float, int] = {}
    angle_deg = wrapped(mapped)
    for index in sorted(range(len(found)), key=lambda index: found[index][1]):
        earlier = kept.setdefault(float(angle_deg[index]), index)
        if earlier == index:
            continue
        if abs(mapped[index] - mapped[earlier]) < 180:
            raise InputError(
                f"The angle {angle_deg[index]:g}° is repeated: {found[earlier][0]} and {found[index][0]}. "
                "A run holds one trace for each angle: keep one."
            )
        change_db = abs(float(np.diff(to_db(np.maximum(power[[earlier, index]], 1e-60)))[0]))
        warnings.append(
            f"The angle {angle_deg[index]:g}° is repeated after a full turn: kept {found[earlier][1]:g} "
            f"({found[earlier][0]}) and skipped {found[index][1]:g} ({found[index][0]}), whose mean level "
            f"differs by {change_db:.2f} dB."
        )
    return np.array(sorted(kept)), [kept[angle] for angle in sorted(kept)]
