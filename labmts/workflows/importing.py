"""Bring other people's measurements in, and look inside any file."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TypeAlias, get_args

from labmts._version import __version__
from labmts.formats.config import as_setup
from labmts.formats.patterns.pattern_file import Cut, holds_pattern, read_cut
from labmts.formats.run.file import is_run_file, load_run, write_run
from labmts.formats.safe_write import check_writable
from labmts.formats.sweeps.channels import split_parameter
from labmts.formats.sweeps.sweep_files import AngleSource, read_files
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError
from labmts.model.setup import Scene, Setup
from labmts.model.sweep import Run, Sweep
from labmts.workflows.run_setup import hold_files, with_setup

Paths: TypeAlias = str | Path | Iterable[str | Path]
"""Files, folders or shell patterns."""


@dataclass(frozen=True, eq=False)
class Contents:
    """A run, with the kind of file that it came from, the traces there, and the origin of each angle."""

    run: Run
    kind: str
    parameters: tuple[str, ...]
    angles: tuple[AngleSource, ...] = ()


def read_contents(
    paths: Paths,
    *,
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
) -> Contents:
    """Read a run, or Touchstone, CITI, CSV or xlsx files, and say what was found.

    Angles come from a table's column, or from the names of files or folders.

    Parameters
    ----------
    paths
        A file, a folder or a shell pattern, or several.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.
    angle_scale, angle_offset
        Each angle is `angle_scale` × found + `angle_offset`, in degrees, wrapped to (-180°, 180°].
    angle_in
        Where the angle stands in the names of files or folders, such as "rx_{angle}".

    Returns
    -------
    Contents
        The `run`, the `kind` of file, the `parameters` there, and where each of the `angles` came from.

    Raises
    ------
    InputError
        If a file cannot be read, the files do not make one sweep, or an option does not fit a run.
    """
    names = _as_list(paths)
    if len(names) == 1 and (names[0].suffix == ".labmts" or is_run_file(names[0])):
        run = load_run(names[0])
        if parameter and (split_parameter(parameter)[0] or parameter.upper()) != run.sweep.parameter.upper():
            raise InputError(f"{names[0]} holds {run.sweep.parameter} alone: leave --parameter out.")
        if (angle_scale, angle_offset, angle_in) != (1, 0, None):
            raise InputError(
                f"{names[0]} is a run, whose angles are settled: import the original files again."
            )
        return Contents(run, "labmts run", (run.sweep.parameter,))
    files = read_files(
        names, parameter=parameter, angle_scale=angle_scale, angle_offset=angle_offset, angle_in=angle_in
    )
    provenance = {"Read from": listed(names, 3), "Format": files.kind, "Parameter": files.sweep.parameter}
    if files.angles:
        found = [angle.found for angle in files.angles]
        provenance["Angle mapping"] = (
            f"{angle_scale:g} × found {'-' if angle_offset < 0 else '+'} {abs(angle_offset):g}°, wrapped to "
            f"±180°; found {min(found):g} to {max(found):g}"
        )
    setup = Setup().model_copy(update={"geometry": files.geometry} if files.geometry else {})
    provenance |= {"Scene": files.scene} if files.scene else {}
    run = Run(files.sweep, setup, files.scene or "sample", provenance=provenance)
    return Contents(run, files.kind, files.parameters, files.angles)


def read_sweep(
    paths: Paths,
    *,
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
) -> Sweep:
    """Read the sweep in a run, or in Touchstone, CITI, CSV or xlsx files.

    Angles come from a table's column, or from the names of files or folders.

    Parameters
    ----------
    paths
        A file, a folder or a shell pattern, or several.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.
    angle_scale, angle_offset
        Each angle is `angle_scale` × found + `angle_offset`, in degrees, wrapped to (-180°, 180°].
    angle_in
        Where the angle stands in the names of files or folders, such as "rx_{angle}".

    Returns
    -------
    Sweep
        Complex S21 as [frequency][angle], in Hz and degrees.

    Raises
    ------
    InputError
        If a file cannot be read, the files do not make one sweep, or an option does not fit a run.
    """
    return read_contents(
        paths, parameter=parameter, angle_scale=angle_scale, angle_offset=angle_offset, angle_in=angle_in
    ).run.sweep


def as_run(source: Paths | Run | Sweep, *, parameter: str | None = None) -> Run:
    """Make a run of whatever holds a sweep. Nothing is written.

    Parameters
    ----------
    source
        A `Run`, a `Sweep`, or paths that `read_sweep` reads.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.

    Returns
    -------
    Run
        With an empty setup, unless the source has one.

    Raises
    ------
    InputError
        If the files cannot be read.
    """
    if isinstance(source, Run):
        return source
    return Run(source) if isinstance(source, Sweep) else read_contents(source, parameter=parameter).run


def import_run(
    paths: Paths,
    output: str | Path,
    *,
    setup: str | Path | Setup | None = None,
    scene: Scene = "sample",
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
) -> Contents:
    """Store the sweep of other programs' files as a new run.

    Parameters
    ----------
    paths
        A file, a folder or a shell pattern, or several.
    output
        The run to write. No file is ever replaced.
    setup
        A setup or its file. The run holds it, with the contents of the files that it links.
    scene
        "sample", "background", "plate" or "friis". With "sample", files that state their scene keep it.
    parameter
        The S-parameter to read from files that hold several, such as "S43". By default S21.
    angle_scale, angle_offset
        Each angle is `angle_scale` × found + `angle_offset`, in degrees, wrapped to (-180°, 180°].
    angle_in
        Where the angle stands in the names of files or folders, such as "rx_{angle}".

    Returns
    -------
    Contents
        As from `read_contents`, with the `run` that was stored.

    Raises
    ------
    InputError
        If the files cannot be read or are a run already, the scene is unknown, or `output` exists.
    """
    if Path(output).exists():
        check_writable(Path(output))
    stored = Setup() if setup is None else as_setup(setup)
    if scene not in get_args(Scene):
        raise InputError(f"There is no scene {scene!r}: choose from {', '.join(get_args(Scene))}.")
    names = _as_list(paths)
    if len(names) == 1 and is_run_file(names[0]):
        raise InputError(f"{names[0]} is a run already: use it as it is, or copy the file.")
    contents = read_contents(
        names, parameter=parameter, angle_scale=angle_scale, angle_offset=angle_offset, angle_in=angle_in
    )
    imported = {"Imported": f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}, with labmts {__version__}"}
    run = with_setup(contents.run, stored)
    (files, not_held), warnings = hold_files(run.setup), []
    if scene == "sample":  # the default, so files that state their scene keep it
        scene = run.scene
    elif scene != run.provenance.get("Scene", scene):
        warnings.append(
            f"The files were exported from a {run.scene} sweep, and are imported as a {scene} sweep."
        )
    sweep = replace(run.sweep, warnings=(*run.sweep.warnings, *warnings))
    provenance = {
        label: text for label, text in contents.run.provenance.items() if label != "Scene"
    } | imported
    run = replace(run, sweep=sweep, scene=scene, provenance=provenance, files=files)
    write_run(output, run)
    told = replace(sweep, warnings=(*sweep.warnings, *not_held))
    return replace(contents, run=replace(run, sweep=told))


def read_pattern_cut(
    paths: Paths,
    *,
    frequency_hz: float | None = None,
    phi_deg: float | None = None,
    column: str | None = None,
) -> Cut | None:
    """Read one plane of a far-field export, if that is what the path holds.

    Parameters
    ----------
    paths
        One file.
    frequency_hz, phi_deg, column
        As for `load_pattern`.

    Returns
    -------
    Cut or None
        The level in dB as [frequency][angle], or None if `paths` is anything else.

    Raises
    ------
    InputError
        If it is a pattern, but damaged or without that plane.
    """
    names = _as_list(paths)
    if len(names) != 1 or is_run_file(names[0]) or not holds_pattern(names[0]):
        return None
    return read_cut(names[0], frequency_hz=frequency_hz, phi_deg=phi_deg, column=column)


def _as_list(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
