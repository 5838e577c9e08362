"""Far-field patterns exported from HFSS or CST, or typed as a table: one cut, at one or more frequencies."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labmts.formats.patterns.pattern_table import Samples, is_pattern, read_samples
from labmts.formats.sweeps.channels import same_frequencies
from labmts.formats.sweeps.file_search import find_files
from labmts.formats.sweeps.sweep_files import wrapped
from labmts.formats.sweeps.touchstone import SUFFIX
from labmts.formats.tables.sheet_file import read_sheet, sheets_in_text
from labmts.formats.tables.text import decode, listed, read_bytes
from labmts.formats.tables.workbook import is_workbook
from labmts.model.arrays import Bools, Floats
from labmts.model.errors import InputError
from labmts.model.radiation import directivity, from_db, to_db
from labmts.model.result import Result
from labmts.model.sweep import MAX_POINTS

_HEAD_CHARACTERS = 1_000_000
_SAME_DEG = 1e-3
_FREQUENCY_IN_NAME = re.compile(r"(\d+(?:[.p]\d+)?)[ _]?([gm])hz", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Cut:
    """A pattern's level in dB as [frequency][angle], as exported; `frequency_hz` is NaN if not stated."""

    source: str
    quantity: str
    plane: str
    frequency_hz: Floats
    angle_deg: Floats
    level_db: Floats
    is_rcs: bool
    warnings: tuple[str, ...]


def load_pattern(
    path: str | Path | Sequence[str | Path],
    *,
    frequency_hz: float | None = None,
    phi_deg: float | None = None,
    column: str | None = None,
) -> Result:
    """Read a far-field pattern that HFSS or CST exported.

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

    Returns
    -------
    Result
        The 2-D directivity in dB over ±90°, normalised as a measurement's is, and the RCS in dBsm if the
        export is one.

    Raises
    ------
    InputError
        If a file cannot be read, its frequency is unknown or repeated, or the files are cut differently.
    """
    files, others = find_files([path] if isinstance(path, str | Path) else path)
    cuts = [read_cut(file, frequency_hz=frequency_hz, phi_deg=phi_deg, column=column) for file in files]
    first = cuts[0]
    for cut in cuts:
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


def holds_pattern(path: Path) -> bool:
    """Say whether a file is a pattern export.

    Parameters
    ----------
    path
        Any path.

    Returns
    -------
    bool
        True if its header is a pattern's, and not that of a table of S-parameters. False if it is unreadable.
    """
    if not path.is_file() or SUFFIX.fullmatch(path.suffix):
        return False
    try:
        data = read_bytes(path)
        if is_workbook(data):
            return is_pattern(read_sheet(path))
        text = decode(data, str(path))
        end = text.find("\n", _HEAD_CHARACTERS)
        return is_pattern(sheets_in_text(text if end < 0 else text[:end], str(path))[0])
    except InputError:
        return False


def read_cut(
    path: Path, *, frequency_hz: float | None = None, phi_deg: float | None = None, column: str | None = None
) -> Cut:
    """Read one plane of a pattern export, as it was exported.

    Parameters
    ----------
    path
        The file.
    frequency_hz, phi_deg, column
        As for `load_pattern`.

    Returns
    -------
    Cut
        The level in dB as [frequency][angle].

    Raises
    ------
    InputError
        If the file cannot be read, lacks the plane, or holds several variations of a design.
    """
    samples = read_samples(read_sheet(path), column)
    warnings = list(samples.warnings)
    angle_deg, kept, plane = _cut(samples, phi_deg, warnings)
    frequencies = samples.frequency_hz[kept]
    if np.isnan(frequencies).all():
        frequencies = np.full(len(frequencies), frequency_hz or _frequency_in_name(path))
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
    return Cut(
        str(path), samples.quantity, plane, frequency_axis, angle_axis, high, samples.is_rcs, tuple(warnings)
    )


def _frequency_in_name(path: Path) -> float:
    found = _FREQUENCY_IN_NAME.findall(path.name)
    if len(found) != 1:
        return np.nan
    return float(found[0][0].lower().replace("p", ".")) * (1e9 if found[0][1] in "gG" else 1e6)


def _cut(samples: Samples, phi_deg: float | None, warnings: list[str]) -> tuple[Floats, Bools, str]:
    """Each sample's signed angle, which samples lie in the plane, and the plane in words."""
    theta, phi = samples.theta_deg, samples.phi_deg
    everything = np.ones(len(theta), dtype=bool)
    if phi is None:
        return wrapped(theta), everything, ""
    if np.ptp(theta) == 0 and np.ptp(phi) > 0:
        return wrapped(phi), everything, f"θ = {theta[0]:g}°"
    planes = np.unique(np.round(phi % 180, 6) % 180)
    if phi_deg is None:
        through_peak = np.round(phi[samples.level_db >= samples.level_db.max() - 1e-6] % 180, 6) % 180
        phi_deg = float(through_peak[np.abs(through_peak - 90).argmin()])
        if len(planes) > 1:
            warnings.append(
                f"{samples.source} holds {len(planes)} planes; the cut is φ = {phi_deg:g}°, "
                "through the peak. Choose another with --phi."
            )
    away = np.abs(wrapped(phi - phi_deg))
    near, far = away < _SAME_DEG, away > 180 - _SAME_DEG
    if not (near | far).any():
        there = listed(f"{plane:g}°" for plane in planes)
        raise InputError(f"{samples.source} has no cut at φ = {phi_deg:g}°: choose from {there}.")
    return wrapped(np.where(far, -theta, theta)), near | far, f"φ = {phi_deg:g}°"
