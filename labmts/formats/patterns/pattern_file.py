"""Far-field patterns exported from a solver, or typed as a table: one cut, at one or more frequencies."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labmts.formats.patterns.pattern_table import Samples, cases_in, is_pattern
from labmts.formats.readers.format import Source
from labmts.formats.readers.registry import format_of, tables_of
from labmts.formats.sweeps.channels import same_frequencies
from labmts.formats.sweeps.column_names import ask_for_columns, with_columns
from labmts.formats.sweeps.file_search import find_files, within_export
from labmts.formats.sweeps.sweep_files import wrapped
from labmts.formats.tables.headings import frequency_in
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.sheet_file import sheets_in_text
from labmts.formats.tables.text import listed, read_bytes
from labmts.model.arrays import Bools, Floats
from labmts.model.errors import InputError
from labmts.model.radiation import directivity, from_db, to_db
from labmts.model.result import Result
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions, choices_in, some_cases
from labmts.model.sweep import MAX_POINTS

_HEAD_CHARACTERS = 1_000_000
_SAME_DEG = 1e-3


@dataclass(frozen=True, eq=False)
class Cut:
    """A pattern's level in dB as [frequency][angle], as exported; `frequency_hz` is NaN if not stated.

    `conditions` are those of its variation, and `variations` holds all that were there to choose from.
    """

    source: str
    quantity: str
    plane: str
    frequency_hz: Floats
    angle_deg: Floats
    level_db: Floats
    is_rcs: bool
    warnings: tuple[str, ...]
    conditions: Conditions = NO_CONDITIONS
    variations: tuple[Conditions, ...] = ()


def load_pattern(
    path: str | Path | Sequence[str | Path],
    *,
    frequency_hz: float | None = None,
    phi_deg: float | None = None,
    column: str | None = None,
    select: Mapping[str, object] | None = None,
) -> Result:
    """Read a far-field pattern that HFSS, CST, Feko or labmts exported.

    Parameters
    ----------
    path
        A file, or a folder, shell pattern or list of files with one frequency each.
    frequency_hz
        In Hz, for a file that states none.
    phi_deg
        The plane, in degrees: θ is positive on this side and negative on the opposite one. By default the
        plane that holds the peak; of several, the nearest to 90°, which is the sweep's plane in labmts's own
        frame.
    column
        Part of the heading of the quantity to read.
    select
        The variation to read from a file that holds several, such as `{"state": 4}`.

    Returns
    -------
    Result
        The 2-D directivity in dB over ±90°, normalised as a measurement's is, and the RCS in dBsm if the
        export is one.

    Raises
    ------
    InputError
        If a file cannot be read, its frequency is unknown or repeated, the files are cut differently, or
        `select` leaves several variations.
    """
    paths = [Path(one) for one in ([path] if isinstance(path, str | Path) else path)]
    files, others = find_files(within_export(paths, ("patterns.csv", "results.mat")))
    cuts = [
        read_cut(file, frequency_hz=frequency_hz, phi_deg=phi_deg, column=column, select=select)
        for file in files
    ]
    first = cuts[0]
    for cut in cuts:
        if len(cut.variations) > 1:
            raise InputError(
                f"{cut.source} holds {len(cut.variations)} patterns ({choices_in(cut.variations)}). Export "
                "one variation, or choose it with `select` in Python."
            )
        if np.isnan(cut.frequency_hz).any():
            raise InputError(
                f"{cut.source} does not state its frequency: pass --simulated-ghz, or put it in the "
                "file's name, as in pattern_10GHz.txt."
            )
        if not np.array_equal(cut.angle_deg, first.angle_deg) or cut.plane != first.plane:
            raise InputError(
                f"{cut.source} and {first.source} are cut differently: export the same cut for each."
            )
    frequencies, order = np.unique(np.concatenate([cut.frequency_hz for cut in cuts]), return_index=True)
    if len(order) < sum(len(cut.frequency_hz) for cut in cuts):
        raise InputError(f"{listed(files, 4)} repeat a frequency: keep one export for each.")
    front = np.abs(first.angle_deg) <= 90 + _SAME_DEG
    if front.sum() < 3:
        raise InputError(
            f"{first.source} has fewer than three angles within ±90° of the normal: export more."
        )
    angle_deg, level_db = first.angle_deg[front], np.vstack([cut.level_db for cut in cuts])[order][:, front]
    warnings = list(dict.fromkeys(warning for cut in cuts for warning in cut.warnings))
    if others:
        warnings.append(f"Skipped, as not data: {listed(others)}.")
    if angle_deg[0] > -80 or angle_deg[-1] < 80:
        warnings.append(
            f"{first.source} covers only {angle_deg[0]:g}° to {angle_deg[-1]:g}°, so its directivity is too "
            "high by the power outside: export the cut from -90° to 90°."
        )
    return Result(
        frequency_hz=frequencies,
        angle_deg=angle_deg,
        directivity_db=to_db(directivity(from_db(level_db), angle_deg)),
        rcs_dbsm=level_db if all(cut.is_rcs for cut in cuts) else None,
        name=files[0].stem if len(files) == 1 else files[0].parent.name,
        warnings=tuple(warnings),
    )


def holds_pattern(path: Path, columns: str | None = None) -> bool:
    """Say whether a file is a pattern export.

    Parameters
    ----------
    path
        Any path.
    columns
        What each column of a table holds, in place of its headings.

    Returns
    -------
    bool
        True if its header is a pattern's, and not that of a table of S-parameters. False if it is unreadable.
    """
    if not path.is_file():
        return False
    try:
        source = Source(path, read_bytes(path))
        found = format_of(source)
        if found.holds != "either":
            return found.holds == "patterns"
        if found.name == "table" and source.head:  # the start of a long text is enough
            end = source.text.find("\n", _HEAD_CHARACTERS)
            first = sheets_in_text(source.text if end < 0 else source.text[:end], str(path))[0]
            return is_pattern(_named(first, columns))
        table = found.read(source)[0]
        return isinstance(table, Sheet) and is_pattern(_named(table, columns))
    except InputError:
        return False


def _named(sheet: Sheet, columns: str | None) -> Sheet:
    return sheet if columns is None else with_columns(sheet, columns)


def _variations(
    path: Path, column: str | None, columns: str | None
) -> tuple[dict[Conditions, list[Callable[[], Samples]]], list[str]]:
    """The ways to read each case, and warnings. Worksheets are cases, unless they are named by frequency."""
    sheets = [_named(one, columns) for one in tables_of(path, "patterns") if isinstance(one, Sheet)]
    if not sheets:
        raise InputError(f"{path} holds S-parameters, not a pattern: analyse it, or give a far-field export.")
    if not any(heading.text for sheet in sheets for heading in sheet.headings):
        raise ask_for_columns(sheets[0], f"{path} has no header row to say what its columns are.")
    patterns = [sheet for sheet in sheets if is_pattern(sheet)] if len(sheets) > 1 else []
    patterns = patterns or sheets[:1]
    cases: dict[Conditions, list[Callable[[], Samples]]] = {}
    for sheet in patterns:
        is_case = len(patterns) > 1 and sheet.title and not frequency_in(sheet.title)
        for case, read in cases_in(sheet, column):
            cases.setdefault(Conditions({**case, "sheet": sheet.title}) if is_case else case, []).append(read)
    skipped = [sheet.source for sheet in sheets if sheet not in patterns]
    return cases, [f"Skipped, as no pattern: {listed(skipped)}."] * bool(skipped)


def read_cut(
    path: Path,
    *,
    frequency_hz: float | None = None,
    phi_deg: float | None = None,
    column: str | None = None,
    columns: str | None = None,
    select: Mapping[str, object] | None = None,
) -> Cut:
    """Read one plane of a pattern export, as it was exported.

    Parameters
    ----------
    path
        The file.
    frequency_hz, phi_deg, column
        As for `load_pattern`.
    columns
        What each column of a table holds, such as "frequency_hz,theta,phi,rcs_dbsm".
    select
        As for `load_pattern`. Where it leaves several variations the first is read, with a warning.

    Returns
    -------
    Cut
        The level in dB as [frequency][angle].

    Raises
    ------
    InputError
        If the file cannot be read, lacks the plane, or repeats an angle with other values.
    """
    cases, warnings = _variations(path, column, columns)
    variations = some_cases(list(cases), select or {})
    if len(variations) > 1:
        warnings.append(
            f"{path} holds {len(variations)} patterns, and this is the one with {variations[0]}. Choose "
            f"another with --select, from {choices_in(variations)}."
        )
    samples = _together([read() for read in cases[variations[0]]], path)
    warnings += samples.warnings
    angle_deg, kept, plane = _cut(samples, phi_deg, path, warnings)
    frequencies = samples.frequency_hz[kept]
    if np.isnan(frequencies).all():
        frequencies = np.full(len(frequencies), frequency_hz or frequency_in(path.stem) or np.nan)
    elif frequency_hz and not same_frequencies(np.unique(frequencies), np.array([frequency_hz])):
        warnings.append(f"{path} states its own frequencies, which were used in place of the one given.")
    if (frequencies <= 0).any():
        raise InputError(f"{path}: a frequency must be positive.")
    frequency_axis, row = np.unique(frequencies, return_inverse=True)
    angle_axis, place = np.unique(angle_deg[kept], return_inverse=True)
    shape = len(frequency_axis), len(angle_axis)
    if shape[0] * shape[1] > min(MAX_POINTS, len(row)) or len(set(zip(row, place, strict=True))) < np.prod(
        shape
    ):
        raise InputError(f"{path}: its frequencies do not all have the same angles. Export it again.")
    high, low = np.full(shape, -np.inf), np.full(shape, np.inf)
    np.maximum.at(high, (row, place), samples.level_db[kept])
    np.minimum.at(low, (row, place), samples.level_db[kept])
    differs = from_db(high - high.max()) - from_db(low - high.max()) > 0.02
    if differs.any():
        raise InputError(
            f"{path}: the angle {angle_axis[differs.any(axis=0)][0]:g}° is repeated with other values, "
            "as in a sweep of a design variable. Export one variation."
        )
    level, told = samples.level, tuple(warnings)
    is_rcs = level.dbsm_offset is not None
    axes = frequency_axis, angle_axis
    return Cut(str(path), level.quantity, plane, *axes, high, is_rcs, told, variations[0], tuple(variations))


def _together(parts: list[Samples], path: Path) -> Samples:
    frequency_hz, theta_deg, phi_deg, level_db = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("frequency_hz", "theta_deg", "phi_deg", "level_db")
    )
    partly_stated = any(0 < np.isnan(axis).sum() < len(axis) for axis in (frequency_hz, phi_deg))
    if partly_stated or len({part.level for part in parts}) > 1:
        raise InputError(f"{path}: its tables do not all have the same columns. Export one kind in a file.")
    warnings = dict.fromkeys(warning for part in parts for warning in part.warnings)
    return Samples(parts[0].level, frequency_hz, theta_deg, phi_deg, level_db, tuple(warnings))


def _cut(
    samples: Samples, phi_deg: float | None, path: Path, warnings: list[str]
) -> tuple[Floats, Bools, str]:
    """Each sample's signed angle, which samples lie in the plane, and the plane in words."""
    theta, phi = samples.theta_deg, samples.phi_deg
    everything = np.ones(len(theta), dtype=bool)
    no_plane = np.isnan(phi).all()
    if phi_deg is not None and (no_plane or (np.ptp(theta) == 0 and np.ptp(phi) > 0)):
        warnings.append(f"{path} holds one cut, at no stated φ, so asking for φ = {phi_deg:g}° does nothing.")
    if no_plane:
        return wrapped(theta), everything, ""
    if np.ptp(theta) == 0 and np.ptp(phi) > 0:
        return wrapped(phi), everything, f"θ = {theta[0]:g}°"
    planes = np.unique(np.round(phi % 180, 6) % 180)
    if phi_deg is None:
        through_peak = np.round(phi[samples.level_db >= samples.level_db.max() - 1e-6] % 180, 6) % 180
        phi_deg = float(through_peak[np.abs(through_peak - 90).argmin()])
        if len(planes) > 1:
            warnings.append(
                f"{path} holds {len(planes)} planes; the cut is φ = {phi_deg:g}°, "
                "through the peak. Choose another with --phi."
            )
    away = np.abs(wrapped(phi - phi_deg))
    near, far = away < _SAME_DEG, away > 180 - _SAME_DEG
    if not (near | far).any():
        there = listed(f"{plane:g}°" for plane in planes)
        raise InputError(f"{path} has no cut at φ = {phi_deg:g}°: choose from {there}.")
    return wrapped(np.where(far, -theta, theta)), near | far, f"φ = {phi_deg:g}°"
