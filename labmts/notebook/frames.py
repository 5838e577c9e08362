"""An object as pandas tables. A result's have the columns of its CSV files."""

import re
from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial, singledispatch
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from labmts.analysis.between_runs.results import RunComparison
from labmts.analysis.sets.results import AnalysisSet
from labmts.design.optimiser import Optimised
from labmts.design.tolerance import YieldReport
from labmts.formats.boards.fabrication import STRIP_COLUMNS, strip_rows
from labmts.formats.export import sets, tables
from labmts.formats.export.comparison import differences_table, means_table
from labmts.formats.export.tables import DataTable
from labmts.model.arrays import Floats
from labmts.model.board.artwork import BoardLayout, strip_centres_mm
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.horn import Gain, GainCalibration
from labmts.model.radiation import to_db
from labmts.model.result import Analysis, Result
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.notebook.summaries import summary
from labmts.workflows.cells import CellCurves
from labmts.workflows.importing import Contents

Frames: TypeAlias = Mapping[str, Callable[[], Any]]
"""By name, the main one first. Each gives a DataTable or what pandas takes, or None if it is empty."""

_CODE = re.compile(r"[-+]?0\d")  # a state such as 0101 is no number


def frame(data: object, name: str | None) -> pd.DataFrame:
    offered = frames(data)
    for make in offered.values() if name is None else [offered.get(name, lambda: None)]:
        if (made := make()) is not None:
            found = _from_table(made) if isinstance(made, DataTable) else pd.DataFrame(made)
            found.attrs["warnings"] = list(summary(data).warnings)
            return found
    held = ", ".join(key for key, make in offered.items() if make() is not None)
    raise InputError(f"This {type(data).__name__} has no table {name!r}. Its tables are: {held}.")


def _from_table(table: DataTable) -> pd.DataFrame:
    rows = list(table.rows)
    found = pd.DataFrame(rows, columns=table.header)
    for name, first in zip(table.header, rows[0] if rows else (), strict=False):
        if isinstance(first, tables.Label):
            found[name] = _as_condition([str(text) for text in found[name]])
    return found.astype({"in_band": bool}) if "in_band" in found else found


def _as_condition(texts: list[str]) -> Any:
    """Numbers, if they all are."""
    numbers = pd.to_numeric(pd.Series(texts), errors="coerce")
    return texts if numbers.isna().any() or any(map(_CODE.match, set(texts))) else numbers


def _known(**columns: Any) -> dict[str, Any]:
    return {name: values for name, values in columns.items() if values is not None}


def _long(frequency_hz: Floats, name: str, across: Any, /, **grids: Any) -> dict[str, Any]:
    """Arrays that are [frequency][across], with a row for each element."""
    shape = len(frequency_hz), 1 if across is None else len(across)
    columns = _known(**{name: across}, frequency_hz=frequency_hz[:, None], **grids)
    return {key: np.broadcast_to(values, shape).T.ravel() for key, values in columns.items()}


@singledispatch
def frames(data: object) -> Frames:
    raise NotImplementedError(type(data))


def _efficiencies(result: Result) -> DataTable | None:
    table = tables.efficiency_table(result)
    return table if set(table.header) - {"frequency_hz", "in_band", "periodic_beam_deg"} else None


_OF_A_RESULT: dict[str, Callable[[Any], DataTable | None]] = {
    "efficiencies": _efficiencies,
    "patterns": tables.pattern_table,
    "summary": tables.summary_table,
    "uncertainty": lambda result: tables.budget_table(result) if isinstance(result, Analysis) else None,
}


@frames.register
def _result(result: Result) -> Frames:
    response = result.time_response if isinstance(result, Analysis) else None
    return {
        **{name: partial(make, result) for name, make in _OF_A_RESULT.items()},
        "time_response": lambda: response and _known(**vars(response)),
    }


@frames.register
def _set(results: AnalysisSet) -> Frames:
    def of_each(make: Callable[[Any], DataTable | None]) -> DataTable | None:
        found = {case.conditions: table for case in results.cases if (table := make(case.analysis))}
        return sets.tidy(found) if found else None

    return {
        "beams": partial(sets.beam_table, results, [results.frequency_hz]),
        **{name: partial(of_each, make) for name, make in _OF_A_RESULT.items()},
    }


@frames.register
def _comparison(found: RunComparison) -> Frames:
    return {"comparison": partial(means_table, found), "differences": partial(differences_table, found)}


@frames.register
def _sweep(sweep: Sweep) -> Frames:
    def traces() -> dict[str, Any]:
        s21, grids = sweep.s21, {"level_db": to_db(np.abs(sweep.s21) ** 2)}
        if sweep.has_phase:
            grids |= {"phase_deg": np.angle(s21, deg=True), "real": s21.real, "imag": s21.imag}
        return _long(sweep.frequency_hz, "angle_deg", sweep.angle_deg, **grids, diagonal=sweep.diagonal)

    return {"traces": traces}


@frames.register
def _run(run: Run) -> Frames:
    return frames(run.sweep)


@frames.register
def _contents(contents: Contents) -> Frames:
    def of_each() -> pd.DataFrame:
        sweeps = [case.run.sweep for case in contents.cases]
        found = pd.concat([sweep.to_frame() for sweep in sweeps], ignore_index=True)
        for place, name in enumerate(dict.fromkeys(name for sweep in sweeps for name in sweep.conditions)):
            values = _as_condition([sweep.conditions.get(name, "") for sweep in sweeps])
            column = np.repeat(np.asarray(values), [sweep.s21.size for sweep in sweeps])
            found.insert(place, f"condition_{name}" if name in found else name, column)
        return found

    return {"traces": of_each} if contents.cases else frames(contents.run)


@frames.register
def _gain(gain: Gain) -> Frames:
    return frames(GainCalibration(gain))


@frames.register
def _calibration(calibration: GainCalibration) -> Frames:
    gain = calibration.gain
    columns = {name: getattr(gain, name) for name in ("frequency_hz", "gain_dbi", "other_gain_dbi")}
    return {"gain": partial(_known, **columns, datasheet_dbi=calibration.datasheet_dbi)}


@frames.register
def _design(design: Design) -> Frames:
    def strips() -> dict[str, Any]:
        is_drawn = design.strips.reactance_ohm and isinstance(design.cell, GeometricCell)
        width_mm, gap_mm = design.drawn_mm() if is_drawn else (None, None)
        return _known(
            strip=np.arange(design.strips.count) + 1,
            y_mm=strip_centres_mm(design),
            reactance_ohm=design.strips.reactance_ohm,
            width_mm=width_mm,
            gap_mm=gap_mm,
        )

    return {"strips": strips}


@frames.register
def _optimised(found: Optimised) -> Frames:
    return {**frames(found.prediction), **frames(found.design)}


@frames.register
def _layout(layout: BoardLayout) -> Frames:
    return {"strips": lambda: DataTable(STRIP_COLUMNS, strip_rows(layout.artwork))}


@frames.register
def _yield(report: YieldReport) -> Frames:
    worst = {"illumination": report.illumination, "total": report.total}
    return {
        "trials": lambda: {f"worst_{name}_efficiency": spread.trials for name, spread in worst.items()},
        "corners": lambda: [asdict(corner) for corner in report.corners] or None,
    }


@frames.register
def _cell(curves: CellCurves) -> Frames:
    sizes = dict(zip(("width_mm", "gap_mm"), np.transpose(curves.geometries_mm or []), strict=False))
    ohms = {"resistance_ohm": curves.impedance_ohm.real, "reactance_ohm": curves.impedance_ohm.imag}
    entries = curves.frequency_hz, "centre_reactance_ohm", curves.reactance_ohm
    return {"impedances": partial(_long, *entries, **sizes, **ohms)}


@frames.register
def _diagnosis(diagnosis: Diagnosis) -> Frames:
    causes = [
        {"cause": name, **asdict(cause), "stands_out": cause.stands_out}
        for name, cause in diagnosis.causes.items()
    ]
    y_mm, kinds = diagnosis.strip_y_mm, {one.strip: one.kind for one in diagnosis.suspects}
    numbers = range(1, len(y_mm) + 1)
    faults = [kinds.get(number, "") for number in numbers]
    patterns = {name: getattr(diagnosis, name) for name in ("measured_db", "designed_db", "fitted_db")}
    return {
        "causes": lambda: causes or None,
        "patterns": partial(_long, diagnosis.frequency_hz, "angle_deg", diagnosis.angle_deg, **patterns),
        "strips": partial(_known, strip=numbers, y_mm=y_mm, ratio=diagnosis.strip_ratio, fault=faults),
    }


@frames.register
def _setup(setup: Setup) -> Frames:
    return {"keys": lambda: DataTable(("key", "value"), _keys(setup.model_dump(exclude_none=True)).items())}


def _keys(table: Mapping[str, Any], within: str = "") -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in table.items():
        found |= _keys(value, f"{within}{key}.") if isinstance(value, Mapping) else {within + key: value}
    return found
