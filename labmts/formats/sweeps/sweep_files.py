"""Other people's files, one or many, as a sweep for each case."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from labmts.formats.choices import ReadChoices
from labmts.formats.sweeps.channels import reverse_of, same_frequencies
from labmts.formats.sweeps.grids import Grid
from labmts.formats.sweeps.pieces import Piece, pieces_in
from labmts.formats.tables.text import listed
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.radiation import to_db
from labmts.model.sets.conditions import AS_FOUND, AngleMap, Conditions, some_cases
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
    angle_map: AngleMap = AS_FOUND


def read_files(
    paths: Iterable[str | Path], choices: ReadChoices, select: Mapping[str, object] | None = None
) -> list[SweepFiles]:
    """One sweep for each case that `select` leaves, in the order of the files and their rows."""
    paths = [Path(path) for path in paths]
    warnings: list[str] = []
    cases: dict[Conditions, list[Piece]] = {}
    points = 0
    for grid, angles in pieces_in(paths, choices, select or {}, warnings):
        cases.setdefault(grid.conditions, []).append((grid, angles))
        points += grid.values.size
        if points > MAX_POINTS:
            raise InputError(
                f"{grid.source}: the limit for a sweep is {MAX_POINTS:,} points. Import part of it."
            )
    kept = some_cases(list(cases), select or {})
    return [_sweep(_across_frequency(cases.pop(case)), choices, list(warnings)) for case in kept]


def _across_frequency(pieces: list[Piece]) -> list[Piece]:
    """Files that each hold one frequency, at the same angles, are joined."""
    if any(len(grid.frequency_hz) > 1 for grid, _ in pieces):
        return pieces
    groups: dict[tuple[float, ...], list[Grid]] = {}
    for grid, angles in sorted(pieces, key=lambda piece: piece[0].frequency_hz[0]):
        groups.setdefault(tuple(angles), []).append(grid)
    joined: list[Piece] = []
    for angles, grids in groups.items():
        frequency_hz = np.concatenate([grid.frequency_hz for grid in grids])
        if len({(grid.parameter, grid.has_phase) for grid in grids}) > 1 or not np.diff(frequency_hz).all():
            return pieces
        whole = replace(
            grids[0],
            frequency_hz=frequency_hz,
            values=np.vstack([grid.values for grid in grids]),
            reverse_power=sum(grid.reverse_power for grid in grids),
            warnings=tuple(dict.fromkeys(warning for grid in grids for warning in grid.warnings)),
        )
        joined.append((whole, angles))
    return joined


def _sweep(pieces: list[Piece], choices: ReadChoices, warnings: list[str]) -> SweepFiles:
    """angle = angle_scale × found + angle_offset, wrapped to (-180°, 180°]."""
    grids = [grid for grid, _ in pieces]
    found = [(grid.source, float(angle)) for grid, angles in pieces for angle in angles]
    if len(grids) > 1 and not all(len(angles) for _, angles in pieces):
        raise InputError(
            f"{listed((grid.source for grid in grids), 4)} have the same conditions "
            f"({grids[0].conditions}), and no angle to tell them apart. Put {{angle}} in --names."
        )
    _check_alike(grids)
    warnings += _judge(grids, has_angles=bool(found))
    warnings += dict.fromkeys(warning for grid in grids for warning in grid.notes.on_import)
    stated = dict.fromkeys((grid.notes.scene, grid.notes.geometry, grid.notes.angle_map) for grid in grids)
    (scene, geometry, earlier), *unlike = stated
    if unlike:
        scene = geometry = None
        warnings.append(
            "These files were not all exported from one run: their scenes or their ranges differ."
        )
    first, values = grids[0], np.hstack([grid.values for grid in grids])
    has_phase = all(grid.has_phase for grid in grids)
    angle_deg, diagonal, sources = None, None, []
    scale, offset_deg = choices.angle_map
    if found:
        mapped = scale * np.array([angle for _, angle in found]) + offset_deg
        angle_deg, kept = _once_round(mapped, found, np.sum(np.abs(values) ** 2, axis=0), warnings)
        values = values[:, kept]
        sources = [
            AngleSource(*found[index], float(angle)) for index, angle in zip(kept, angle_deg, strict=True)
        ]
        flags = [grid.diagonal for grid in grids if grid.diagonal is not None]
        diagonal = np.concatenate(flags)[kept] if len(flags) == len(grids) else None
    elif choices.angle_map != AS_FOUND:
        warnings.append("This is a single trace with no angle, so the angle's scale and offset do nothing.")
    values = values if has_phase else np.abs(values).astype(complex)
    sweep = Sweep(
        first.frequency_hz,
        angle_deg,
        values,
        diagonal,
        has_phase,
        first.parameter,
        tuple(warnings),
        first.conditions,
    )
    kind = first.kind + (f"; its {first.parameter} slot holds {first.ports}" if first.ports else "")
    angle_map = AngleMap(scale * earlier.scale, scale * earlier.offset_deg + offset_deg)
    return SweepFiles(sweep, kind, first.available, tuple(sources), scene, geometry, angle_map)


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
