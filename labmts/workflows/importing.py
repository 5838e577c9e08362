"""Bring other people's measurements in, and look inside any file."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import TypeAlias, get_args

from labmts._version import __version__
from labmts.formats.choices import ChoiceError, ReadChoices
from labmts.formats.config import as_setup
from labmts.formats.patterns.pattern_file import Cut, holds_pattern, read_cut
from labmts.formats.run.file import is_run_file, load_runs, write_run
from labmts.formats.safe_write import check_writable
from labmts.formats.sweeps.channels import same_frequencies, split_parameter
from labmts.formats.sweeps.sweep_files import AngleSource, SweepFiles, read_files
from labmts.formats.tables.text import listed
from labmts.model.errors import InputError
from labmts.model.sets.conditions import Conditions, one_case, some_cases
from labmts.model.setup import Scene, Setup
from labmts.model.shown import Shown
from labmts.model.sweep import Run, Sweep
from labmts.workflows.run_setup import hold_files, with_setup

Paths: TypeAlias = str | Path | Iterable[str | Path]
"""Files, folders or shell patterns."""


@dataclass(frozen=True, eq=False)
class Contents(Shown):
    """A run, with the kind of file that it came from, the traces there, and the origin of each angle.

    After an import of several cases, `run` is the first and `cases` holds them all.
    """

    run: Run
    kind: str
    parameters: tuple[str, ...]
    angles: tuple[AngleSource, ...] = ()
    cases: tuple["Contents", ...] = ()


def read_cases(
    paths: Paths,
    *,
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
    names: str | None = None,
    columns: str | None = None,
    frequency_ghz: float | None = None,
    source_dbm: float | None = None,
    select: Mapping[str, object] | None = None,
) -> tuple[Contents, ...]:
    """Read each case of a run, or of other programs' files, and say what was found.

    Angles and conditions come from a table's columns, or from the names of files or folders.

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
    names
        What each part of a file's path means, such as "tx_{tx}/rx_{angle}/{state}.csv".
    columns
        What each column of a table holds, such as "angle_deg,state,frequency_hz,level_db".
    frequency_ghz
        In GHz, for levels at one frequency that their file does not state.
    source_dbm
        The power at the transmitting horn in dBm, which turns levels in dBm into S21.
    select
        Conditions that the cases must have, such as `{"state": 4}`. By default all are read.

    Returns
    -------
    tuple[Contents, ...]
        For each case the `run`, the `kind` of file, the `parameters` there, and where each of the `angles`
        came from. A plain sweep is one case.

    Raises
    ------
    InputError
        If a file cannot be read, the files do not make sweeps, or an option does not fit a run.
    """
    choices = ReadChoices(
        parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm
    )
    return _read(_as_list(paths), choices, select)


def _read(
    paths: list[Path], choices: ReadChoices, select: Mapping[str, object] | None
) -> tuple[Contents, ...]:
    if len(paths) == 1 and (paths[0].suffix == ".labmts" or is_run_file(paths[0])):
        return _stored_cases(paths[0], choices, select)
    try:
        cases = read_files(paths, choices, select)
    except ChoiceError as error:
        raise _with_every_choice(error, paths, choices) from None
    return tuple(_contents(files, paths, choices) for files in cases)


def _stored_cases(
    path: Path, choices: ReadChoices, select: Mapping[str, object] | None
) -> tuple[Contents, ...]:
    runs, asked = load_runs(path, select=select), choices.parameter
    held = runs[0].sweep.parameter
    if asked and (split_parameter(asked)[0] or asked.upper()) != held.upper():
        raise InputError(f"{path} holds {held} alone: leave --parameter out.")
    if choices.given.keys() - {"parameter"}:
        raise InputError(
            f"{path} is a run, whose angles are settled, as are its levels and conditions: import the "
            "original files again."
        )
    return tuple(Contents(run, "labmts run", (held,)) for run in runs)


def _with_every_choice(error: ChoiceError, paths: list[Path], choices: ReadChoices) -> ChoiceError:
    """Try what the refusal offers, and add whatever else then turns out to be needed."""
    causes, offered = [error.cause], error.options
    while True:
        try:
            read_files(paths, replace(choices, **offered))
        except InputError as further:
            if isinstance(further, ChoiceError) and further.options.keys() - offered.keys():
                causes.append(further.cause)
                offered = offered | further.options
                continue
            causes.append(f"With that settled, there is more to fix: {further}")
        break
    options = replace(choices, **offered).given
    if offered.keys() == {"parameter"}:  # every command that reads files takes it
        return ChoiceError(error.cause, options, error.advice)
    name = paths[0].stem if len(paths) == 1 and paths[0].exists() else ""
    whole = ChoiceError("\n".join(causes), options)
    return whole.as_command("import", *paths, "-o", f"{name.strip('.') or 'sweep'}.labmts")


def _contents(files: SweepFiles, paths: list[Path], choices: ReadChoices) -> Contents:
    provenance = {"Read from": listed(paths, 3), "Format": files.kind, "Parameter": files.sweep.parameter}
    if files.angles:
        found, (scale, offset_deg) = [angle.found for angle in files.angles], choices.angle_map
        provenance["Angle mapping"] = (
            f"{scale:g} × found {'-' if offset_deg < 0 else '+'} {abs(offset_deg):g}°, wrapped to ±180°"
            + ("" if files.sweep.conditions else f"; found {min(found):g} to {max(found):g}")
        )
    stated = {
        "Names": choices.names,
        "Columns": choices.columns,
        "Source power": None if choices.source_dbm is None else f"{choices.source_dbm:g} dBm",
        "Scene": files.scene,
    }
    provenance |= {label: text for label, text in stated.items() if text}
    setup = Setup().model_copy(update={"geometry": files.geometry} if files.geometry else {})
    run = Run(files.sweep, setup, files.scene or "sample", provenance=provenance, angle_map=files.angle_map)
    return Contents(run, files.kind, files.parameters, files.angles)


def _only(cases: tuple[Contents, ...]) -> Contents:
    one_case([Conditions(case.run.sweep.conditions) for case in cases], {})
    return cases[0]


def read_contents(
    paths: Paths,
    *,
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
    names: str | None = None,
    columns: str | None = None,
    frequency_ghz: float | None = None,
    source_dbm: float | None = None,
    select: Mapping[str, object] | None = None,
) -> Contents:
    """Read one sweep from a run or from other programs' files, and say what was found.

    Parameters
    ----------
    paths
        A file, a folder or a shell pattern, or several.
    parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm, select
        As for `read_cases`.

    Returns
    -------
    Contents
        The `run`, the `kind` of file, the `parameters` there, and where each of the `angles` came from.

    Raises
    ------
    InputError
        As for `read_cases`, and if `select` leaves several cases.
    """
    choices = ReadChoices(
        parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm
    )
    return _only(_read(_as_list(paths), choices, select))


def read_sweep(
    paths: Paths,
    *,
    parameter: str | None = None,
    angle_scale: float = 1.0,
    angle_offset: float = 0.0,
    angle_in: str | None = None,
    names: str | None = None,
    columns: str | None = None,
    frequency_ghz: float | None = None,
    source_dbm: float | None = None,
    select: Mapping[str, object] | None = None,
) -> Sweep:
    """Read the sweep in a run, or in other programs' files.

    Parameters
    ----------
    paths
        A file, a folder or a shell pattern, or several.
    parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm, select
        As for `read_cases`.

    Returns
    -------
    Sweep
        Complex S21 as [frequency][angle], in Hz and degrees.

    Raises
    ------
    InputError
        As for `read_cases`, and if `select` leaves several cases.
    """
    choices = ReadChoices(
        parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm
    )
    return _only(_read(_as_list(paths), choices, select)).run.sweep


def as_runs(
    source: Paths | Run | Sweep, *, parameter: str | None = None, select: Mapping[str, object] | None = None
) -> tuple[Run, ...]:
    """Make a run of each case of whatever holds sweeps. Nothing is written.

    Parameters
    ----------
    source
        A `Run`, a `Sweep`, or paths that `read_cases` reads.
    parameter, select
        As for `read_cases`.

    Returns
    -------
    tuple[Run, ...]
        With an empty setup, unless the source has one. A plain sweep gives one.

    Raises
    ------
    InputError
        If the files cannot be read, or `select` leaves no case.
    """
    if not isinstance(source, Run | Sweep):
        return tuple(case.run for case in read_cases(source, parameter=parameter, select=select))
    run = source if isinstance(source, Run) else Run(source)
    some_cases([Conditions(run.sweep.conditions)], select or {})
    return (run,)


def as_run(
    source: Paths | Run | Sweep, *, parameter: str | None = None, select: Mapping[str, object] | None = None
) -> Run:
    """Make a run of whatever holds a sweep. Nothing is written.

    Parameters
    ----------
    source
        A `Run`, a `Sweep`, or paths that `read_sweep` reads.
    parameter, select
        As for `read_cases`.

    Returns
    -------
    Run
        With an empty setup, unless the source has one.

    Raises
    ------
    InputError
        If the files cannot be read, or `select` does not leave one case.
    """
    runs = as_runs(source, parameter=parameter, select=select)
    one_case([Conditions(run.sweep.conditions) for run in runs], {})
    return runs[0]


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
    names: str | None = None,
    columns: str | None = None,
    frequency_ghz: float | None = None,
    source_dbm: float | None = None,
    select: Mapping[str, object] | None = None,
) -> Contents:
    """Store the sweeps of other programs' files as a new run, with a case for each set of conditions.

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
    parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm, select
        As for `read_cases`.

    Returns
    -------
    Contents
        As from `read_contents`, with the `run` that was stored. Of several cases it is the first, and
        `cases` holds them all.

    Raises
    ------
    InputError
        If the files cannot be read or are a run already, the cases differ in their frequencies, the scene is
        unknown, or `output` exists.
    """
    if Path(output).exists():
        check_writable(Path(output))
    stored = Setup() if setup is None else as_setup(setup)
    if scene not in get_args(Scene):
        raise InputError(f"There is no scene {scene!r}: choose from {', '.join(get_args(Scene))}.")
    sources = _as_list(paths)
    if len(sources) == 1 and is_run_file(sources[0]):
        raise InputError(f"{sources[0]} is a run already: use it as it is, or copy the file.")
    choices = ReadChoices(
        parameter, angle_scale, angle_offset, angle_in, names, columns, frequency_ghz, source_dbm
    )
    cases = _read(sources, choices, select)
    first = with_setup(cases[0].run, stored)
    (files, not_held), warnings = hold_files(first.setup), []
    if scene == "sample":  # the default, so files that state their scene keep it
        scene = first.scene
    elif scene != first.provenance.get("Scene", scene):
        warnings.append(
            f"The files were exported from a {first.scene} sweep, and are imported as a {scene} sweep."
        )
    provenance = {label: text for label, text in cases[0].run.provenance.items() if label != "Scene"}
    provenance["Imported"] = f"{datetime.now().astimezone():%Y-%m-%d %H:%M %z}, with labmts {__version__}"
    first = replace(first, scene=scene, provenance=provenance, files=files)
    sweeps = [_like(first.sweep, with_setup(case.run, stored).sweep) for case in cases]

    def runs(*more: str) -> list[Run]:
        return [replace(first, sweep=replace(one, warnings=(*one.warnings, *more))) for one in sweeps]

    write_run(output, *runs(*warnings))
    told = tuple(replace(case, run=run) for case, run in zip(cases, runs(*warnings, *not_held), strict=True))
    return replace(told[0], cases=told) if len(told) > 1 else told[0]


def _like(first: Sweep, sweep: Sweep) -> Sweep:
    """The cases of a run share one frequency axis, which files may have rounded differently."""
    unlike = {
        "frequencies": not same_frequencies(first.frequency_hz, sweep.frequency_hz),
        "S-parameter": first.parameter != sweep.parameter,
        "phase, which one of them lacks": first.has_phase != sweep.has_phase,
    }
    if what := next((name for name, differs in unlike.items() if differs), None):
        raise InputError(
            f"The cases ({first.conditions}) and ({sweep.conditions}) differ in their {what}, so they "
            "cannot share a run. Import them apart, with --select."
        )
    return replace(sweep, frequency_hz=first.frequency_hz)


def read_pattern_cut(
    paths: Paths,
    *,
    frequency_hz: float | None = None,
    phi_deg: float | None = None,
    column: str | None = None,
    columns: str | None = None,
    select: Mapping[str, object] | None = None,
) -> Cut | None:
    """Read one plane of a far-field export, if that is what the path holds.

    Parameters
    ----------
    paths
        One file.
    frequency_hz, phi_deg, column
        As for `load_pattern`.
    columns
        What each column of a table holds, such as "frequency_hz,theta,phi,rcs_dbsm".
    select
        As for `load_pattern`. Where it leaves several variations the first is read, with a warning.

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
    if len(names) != 1 or is_run_file(names[0]) or not holds_pattern(names[0], columns):
        return None
    return read_cut(
        names[0], frequency_hz=frequency_hz, phi_deg=phi_deg, column=column, columns=columns, select=select
    )


def _as_list(paths: Paths) -> list[Path]:
    return [Path(paths)] if isinstance(paths, str | os.PathLike) else [Path(path) for path in paths]
