"""labmts's own .mat files and --json objects: a recorded sweep, a pattern, or both, for each case."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np

from labmts.formats.readers.format import Source, Tables
from labmts.formats.sweeps.channels import Block, Column, Part
from labmts.formats.sweeps.export_notes import VERSION, notes_in_document
from labmts.formats.tables.array_sheet import Array, array_sheet
from labmts.formats.tables.sheet import Sheet
from labmts.model.errors import InputError

_DOCUMENT_VERSION = 1
_LEVELS = ("rcs_dbsm", "directivity_db", "level_db")
_NOTED = ("scene", "geometry", "conditions", "angle_map")
_Case = Mapping[str, Any]


def exported_tables(variables: _Case, source: Source, kind: str) -> Tables:
    """Empty if labmts did not write these variables."""
    cases = variables.get("cases", variables)
    cases = cases if isinstance(cases, list) else [cases]
    if not cases or not all(isinstance(case, Mapping) and _is_exported(case) for case in cases):
        return []
    version = np.ravel(variables.get("version", 0))
    if version.dtype.kind in "fiu" and (version > _DOCUMENT_VERSION).any():
        raise InputError(f"{source} was written by a newer labmts: upgrade labmts to read it.")
    try:
        return [*_sweeps(cases, source, kind), *_patterns(cases, source, kind)]
    except (ValueError, KeyError, TypeError, IndexError, AttributeError) as error:
        raise InputError(f"{source} was exported by labmts, and altered since: export it again.") from error


def _is_exported(case: _Case) -> bool:
    sweep = case.get("sweep", case)
    return (isinstance(sweep, Mapping) and "has_phase" in sweep) or "over_band" in case


def _is_given(value: Any) -> bool:
    """MATLAB's [] stands for None."""
    return value is not None and not (isinstance(value, np.ndarray | list) and not np.size(value))


def _as_json(value: Any, key: str) -> Any:
    """MATLAB makes a matrix of every number. A key in the plural, such as angles_deg, holds a list."""
    if isinstance(value, Mapping):
        return {name: _as_json(item, name) for name, item in value.items() if _is_given(item)}
    if not isinstance(value, np.ndarray):
        return value
    return value.ravel().tolist() if value.size > 1 or key.endswith("s_deg") else value.item()


def _axes(case: _Case) -> dict[str, Array]:
    """Each point's place, for arrays that are [frequency][angle]."""
    frequency_hz = np.ravel(case["frequency_hz"]).astype(float)
    if not _is_given(case["angle_deg"]):
        return {"frequency_hz": frequency_hz}
    angle_deg = np.ravel(case["angle_deg"]).astype(float)
    if not np.isfinite(angle_deg).all():
        raise ValueError(angle_deg)
    shape = len(frequency_hz), len(angle_deg)
    grids = [np.shape(case[key]) for key in ("s21", "real", *_LEVELS) if _is_given(case.get(key))]
    if set(grids) != {shape}:
        raise ValueError(grids)
    return {"frequency_hz": frequency_hz.repeat(shape[1]), "angle_deg": np.tile(angle_deg, shape[0])}


def _sweeps(cases: list[_Case], source: Source, kind: str) -> Iterator[Block]:
    for case in cases:
        sweep = case.get("sweep", case)
        if not sweep.keys() & {"s21", "real"} or sweep.get("format") == "pattern":
            continue
        axes = _axes(sweep)
        with np.errstate(invalid="ignore"):
            values = sweep["s21"] if "s21" in sweep else sweep["real"] + 1j * sweep["imag"]
        values = np.reshape(values, len(axes["frequency_hz"])).astype(complex)
        part: Part = "complex" if np.all(sweep["has_phase"]) else "magnitude"
        noted = {key: _as_json(sweep[key], key) for key in _NOTED if _is_given(sweep.get(key))}
        diagonal = sweep.get("diagonal")
        yield Block(
            str(source),
            kind,
            axes["frequency_hz"],
            range(1, len(values) + 1),
            (Column(str(sweep["parameter"]), part, partial(np.asarray, values)),),
            axes.get("angle_deg"),
            np.resize(np.ravel(diagonal).astype(float), len(values)) if _is_given(diagonal) else None,
            notes=notes_in_document(
                noted | {"version": VERSION, "warnings": list(sweep.get("warnings", ()))}, source
            ),
            row_word="element",
        )


def _patterns(cases: list[_Case], source: Source, kind: str) -> Iterator[Sheet]:
    for case in cases:
        levels = {key: np.ravel(case[key]).astype(float) for key in _LEVELS if _is_given(case.get(key))}
        if not levels:
            continue
        axes = _axes(case)
        count = len(axes["angle_deg"])
        if np.isnan(axes["frequency_hz"]).all():
            del axes["frequency_hz"]
        stated = case["conditions"] if _is_given(case.get("conditions")) else {}
        conditions = {name: np.full(count, str(stated[name])) for name in stated}
        warnings = [str(text) for text in case.get("warnings", ())]
        yield array_sheet(str(source), kind, conditions | axes | levels, None, conditions, warnings)
