"""Load a run, or write an imported one. A run is one SQLite file, named *.labmts by custom."""

import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from labmts._version import __version__
from labmts.formats.run import schema
from labmts.formats.run.reader import (
    is_run_file,
    opened,
    read_analyses,
    read_cases,
    read_each_case,
    read_linked_files,
    read_trace,
)
from labmts.formats.run.records import Records
from labmts.formats.run.schema import Header, Planned, TraceLabel
from labmts.formats.safe_write import new_file
from labmts.formats.tables.text import listed
from labmts.model.arrays import Complexes
from labmts.model.errors import InputError
from labmts.model.saved import date_text
from labmts.model.sets.conditions import Conditions, one_case, some_cases
from labmts.model.setup import Placement, Setup
from labmts.model.sweep import DriftCheck, Run, Sweep

__all__ = ["is_run_file", "load_cases", "load_run", "load_runs", "write_run"]


def load_run(path: str | Path, *, select: Mapping[str, object] | None = None) -> Run:
    """Read a run of any format, without writing to it. It may be unfinished, or still being measured.

    Parameters
    ----------
    path
        The run file.
    select
        For a run of several cases, the conditions of the one to read, such as `{"state": 4}`.

    Returns
    -------
    Run
        The latest trace at each angle, with the files and the saved analyses that the run holds.

    Raises
    ------
    InputError
        If the file is no run, is damaged, is of a newer format or has no angle yet, or if `select` does not
        leave one case.
    """
    [run] = _load(Path(path), lambda cases: [one_case(cases, select or {})])
    return run


def load_runs(path: str | Path, *, select: Mapping[str, object] | None = None) -> tuple[Run, ...]:
    """Read each case of a run.

    Parameters
    ----------
    path
        The run file.
    select
        Conditions that the cases must have, such as `{"polarisation": "VV"}`. By default all are read.

    Returns
    -------
    tuple[Run, ...]
        As from `load_run`, in the order planned. A case with no angle yet is left out, with a warning.

    Raises
    ------
    InputError
        If the file is no run, is damaged, is of a newer format or has no angle yet, or if `select` leaves
        no case.
    """
    return _load(Path(path), lambda cases: some_cases(cases, select or {}))


def _load(path: Path, choose: Callable[[Sequence[Conditions]], Sequence[Conditions]]) -> tuple[Run, ...]:
    with opened(path) as database:
        cases, shared = read_each_case(database, choose), list[str]()
        begun = [records for records in cases if records.latest]
        if not begun:
            raise InputError(f"{path} holds no measured angle yet: `labmts measure --resume` continues it.")
        if waiting := listed((f"({one.conditions})" for one in cases if not one.latest), 3):
            shared.append(f"The run is unfinished: it has no angle yet for {waiting}.")
        files = read_linked_files(database, shared)
        warnings = {records.conditions: list(shared) for records in begun}
        saved = read_analyses(database, warnings)
        return tuple(
            replace(
                _case(database, records, warnings[records.conditions]),
                files=files,
                saved=tuple(saved[records.conditions]),
                path=path.absolute(),
            )
            for records in begun
        )


def _case(database: sqlite3.Connection, records: Records, damage: list[str]) -> Run:
    keys = [key for _, key in sorted(records.latest.items(), key=lambda item: item[0] or 0.0)]
    s21 = np.empty((len(records.header.frequency_hz), len(keys)), dtype=complex)
    for column, key in enumerate(keys):
        s21[:, column] = read_trace(database, key)
    drift = tuple(_drift_checks(database, records, keys))
    header = records.header
    placements = [records.traces[key].placement for key in keys]
    angles = [records.traces[key].commanded_deg for key in keys]
    sweep = Sweep(
        header.frequency_hz,
        None if None in angles else np.array(angles, dtype=float),
        s21,
        None if None in placements else np.array(placements) == "diagonal",
        header.has_phase,
        header.parameter,
        tuple(dict.fromkeys([*_warnings(records), *damage])),
        records.conditions,
    )
    setup, provenance = _confirmed_setup(records), _provenance(records)
    return Run(sweep, setup, header.scene, records.missing_deg, drift, provenance, angle_map=header.angle_map)


def load_cases(path: str | Path) -> tuple[Conditions, ...]:
    """List the cases of a run.

    Parameters
    ----------
    path
        The run file.

    Returns
    -------
    tuple[Conditions, ...]
        The conditions of each case, for `load_run` to select by. A plain run has one case, with none.

    Raises
    ------
    InputError
        If the file is no run, is damaged, or is of a newer format.
    """
    with opened(Path(path)) as database:
        return read_cases(database)


def write_run(path: str | Path, run: Run, *other_cases: Run) -> None:
    """Store a run that was not measured here.

    Parameters
    ----------
    path
        The run file to write. No file is ever replaced.
    run
        The sweep, with its setup, files and saved analyses.
    *other_cases
        Runs that differ from `run` in their sweeps' conditions. They take its setup, provenance and files.

    Raises
    ------
    InputError
        If the file exists, two cases have the same conditions, or they differ in scene, S-parameter or
        frequencies.
    """
    cases, first = (run, *other_cases), run.sweep
    if len({case.sweep.conditions for case in cases}) < len(cases):
        raise InputError("Two cases of a run have the same conditions: give each its own.")
    for case in other_cases:
        kinds = [(one.scene, one.sweep.parameter, one.sweep.has_phase) for one in (run, case)]
        if kinds[0] != kinds[1] or not np.array_equal(case.sweep.frequency_hz, first.frequency_hz):
            raise InputError("The cases of a run must share their scene, S-parameter and frequencies.")
    shared = tuple(
        dict.fromkeys(w for w in first.warnings if all(w in case.sweep.warnings for case in cases))
    )
    own = {
        Conditions(case.sweep.conditions): texts
        for case in cases
        if (texts := tuple(warning for warning in case.sweep.warnings if warning not in shared))
    }
    header = Header(
        time.time(),
        __version__,
        run.scene,
        run.setup,
        first.frequency_hz,
        tuple(planned for case in cases for planned in _plan(case)),
        first.parameter,
        first.has_phase,
        run.provenance,
        shared,
        run.angle_map,
        own,
    )
    traces = (
        (replace(label, conditions=Conditions(case.sweep.conditions)), s21)
        for case in cases
        for label, s21 in _in_order(case, *_columns(case.sweep))
    )
    with new_file(Path(path)) as scratch:
        schema.create(scratch, header, traces, run.files, [one for case in cases for one in case.saved])


def _columns(sweep: Sweep) -> tuple[list[Placement | None], list[float | None]]:
    angles: list[float | None] = [None] if sweep.angle_deg is None else list(sweep.angle_deg.tolist())
    if sweep.diagonal is None:
        return [None] * len(angles), angles
    return ["diagonal" if flag else "main" for flag in sweep.diagonal], angles


def _plan(run: Run) -> Iterator[Planned]:
    (placements, angles), conditions = _columns(run.sweep), Conditions(run.sweep.conditions)
    for placement, angle in zip(placements, angles, strict=True):
        if angle is not None:
            yield Planned(placement, angle, conditions)
    yield from (Planned(None, float(angle), conditions) for angle in run.missing_deg if angle not in angles)


def _in_order(
    run: Run, placements: list[Placement | None], angles: list[float | None]
) -> Iterator[tuple[TraceLabel, Complexes]]:
    """Each trace lies between its drift references, with its `elapsed` for a time."""
    waiting = set(range(len(angles)))
    for check in run.drift:
        yield TraceLabel("drift_start", check.placement, check.angle_deg, time_s=0.0), check.first
        elapsed = np.empty(0) if check.elapsed is None else check.elapsed
        for column in sorted(waiting.intersection(np.flatnonzero(np.isfinite(elapsed)).tolist())):
            waiting.remove(column)
            label = TraceLabel("angle", placements[column], angles[column], time_s=float(elapsed[column]))
            yield label, run.sweep.s21[:, column]
        yield TraceLabel("drift_end", check.placement, check.angle_deg, time_s=1.0), check.last
    for column in sorted(waiting):
        yield TraceLabel("angle", placements[column], angles[column]), run.sweep.s21[:, column]


def _drift_checks(database: sqlite3.Connection, records: Records, keys: list[int]) -> Iterator[DriftCheck]:
    """One check from each trace of a reference to its next, so angles measured again get one of their own.

    An angle belongs to the first reference taken after it.
    """
    by_count = any(schema.is_emulated(sitting.vna) for sitting in records.sittings)

    def clock(key: int) -> float:
        """The emulated chamber drifts with each sweep, and a real one with time."""
        time_s = key if by_count else records.traces[key].time_s
        return np.nan if time_s is None else time_s

    opening: dict[tuple[Placement, float], int] = {}
    newest: dict[Placement, int] = {}
    for key, label in records.usable.items():
        placement = label.placement
        if label.role == "angle" or placement is None or label.commanded_deg is None:
            continue
        reference, since, newest[placement] = (placement, label.commanded_deg), newest.get(placement, 0), key
        if label.role == "drift_start":
            opening[reference] = key
        elif reference in opening:
            start = opening[reference]
            inside = [since < k < key and records.traces[k].placement in (placement, None) for k in keys]
            times = np.array([clock(k) for k in keys]) - clock(start)
            elapsed = np.where(inside, np.clip(times / max(clock(key) - clock(start), 1e-9), 0, 1), np.nan)
            opening[reference] = key
            first, last = read_trace(database, start), read_trace(database, key)
            yield DriftCheck(placement, label.commanded_deg, first, last, elapsed)


def _confirmed_setup(records: Records) -> Setup:
    """The run's setup, with the diagonal ranges that the operator confirmed."""
    setup = records.header.setup
    taped = [label for label in records.usable.values() if label.placement == "diagonal" and label.tx_range_m]
    if not taped or setup.geometry is None or setup.geometry.diagonal is None:
        return setup
    ranges = {"tx_range_m": taped[-1].tx_range_m, "rx_range_m": taped[-1].rx_range_m}
    geometry = setup.geometry.model_copy(
        update={"diagonal": setup.geometry.diagonal.model_copy(update=ranges)}
    )
    return setup.model_copy(update={"geometry": geometry})


def _warnings(records: Records) -> Iterator[str]:
    yield from records.header.warnings
    yield from (note.text for note in records.notes if note.kind == "warning")
    if any(schema.is_emulated(sitting.vna) for sitting in records.sittings):
        yield schema.EMULATED_WARNING
    if owed := listed(f"{angle:g}°" for angle in records.owed_deg):
        yield (
            f"Measuring again is unfinished, so old and new traces are mixed: {owed} still "
            "have the old ones. `labmts measure --resume` finishes it."
        )
    if records.ended_in_unrecorded_remeasuring:
        yield (
            "A --remeasure was interrupted, so old and new traces may be mixed. This run does not say which "
            "angles were asked for: give --remeasure again."
        )
    for key in sorted(records.damaged):
        angle = records.traces[key].commanded_deg
        if records.latest.get(angle, 0) < key:
            yield f"A trace at {angle or 0:g}° is damaged in the run file and was left out: measure it again."


def _provenance(records: Records) -> dict[str, str]:
    header = records.header
    if not records.sittings:
        return dict(header.provenance)
    sitting = records.sittings[-1]
    labels = list(records.traces.values())
    angles = [label for label in labels if label.role == "angle"]
    errors = [abs((label.read_back_deg or 0) - (label.commanded_deg or 0)) for label in angles]
    axis_ghz = header.frequency_hz / 1e9
    provenance = {
        "Started": date_text(header.time_s),
        "Last trace": date_text(labels[-1].time_s or header.time_s),
        "Scene": header.scene,
        "Angles": f"{len(records.latest)} of {len(header.plan)}",
        "VNA": sitting.vna,
        "VNA settings": (
            f"{header.parameter}, {axis_ghz[0]:g} to {axis_ghz[-1]:g} GHz, {len(axis_ghz)} points, "
            f"IF bandwidth {sitting.if_bandwidth_hz:g} Hz, {sitting.power_dbm:g} dBm, "
            f"average of {sitting.averages}"
        ),
        "VNA correction": "unknown" if sitting.correction is None else "on" if sitting.correction else "off",
        "Stage": sitting.stage,
        **({"Surface": records.surface} if records.surface else {}),
        "Largest read-back error": f"{max(errors):.3f}°",
        "Measured with": "labmts " + ", ".join(dict.fromkeys(s.labmts_version for s in records.sittings)),
    }
    counts = {
        "Times resumed": len(records.sittings) - 1,
        "Retries": sum(note.kind == "retry" for note in records.notes),
        "Earlier traces kept": len(angles) - len(records.latest),
    }
    return (
        provenance | {label: str(count) for label, count in counts.items() if count} | {**header.provenance}
    )
