"""Sweeps and results for other programs: Touchstone and MATLAB files."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from labmts._version import __version__
from labmts.formats.export.document import DOCUMENT_VERSION, result_document
from labmts.formats.sweeps.export_notes import ExportNotes
from labmts.model.result import Result
from labmts.model.sweep import Sweep, is_reflection


def touchstone_names(sweep: Sweep) -> list[str]:
    """A name for each angle, from which `labmts import` finds the angle again."""
    suffix = ".s1p" if is_reflection(sweep.parameter) else ".s2p"
    if sweep.angle_deg is None:
        return [f"trace{suffix}"]
    angles = (np.format_float_positional(angle + 0.0, trim="-") for angle in sweep.angle_deg)
    return [f"angle_{angle}deg{suffix}" for angle in angles]


def as_network(sweep: Sweep, index: int, name: str, comments: Sequence[str]) -> Any:
    """One angle's trace for scikit-rf, as S21 (or S11, for a reflection). What was not measured is zero."""
    import skrf

    ports = 1 if is_reflection(sweep.parameter) else 2
    matrix = np.zeros((len(sweep.frequency_hz), ports, ports), dtype=complex)
    matrix[:, -1, 0] = sweep.s21[:, index]
    frequency = skrf.Frequency.from_f(sweep.frequency_hz, unit="Hz")
    return skrf.Network(frequency=frequency, s=matrix, name=name, comments="\n".join(comments))


def write_touchstone(sweep: Sweep, notes: ExportNotes, index: int, path: Path) -> None:
    """That network, with comments that say what it holds."""
    state = "CORRECTED, and not as recorded" if notes.corrections else "as recorded, with no correction"
    comments = [f" Written by labmts {__version__}: {sweep.parameter} {state}."]
    if not is_reflection(sweep.parameter):
        comments.append(" It is in the S21 columns. The other three were not measured, and are zero.")
    if sweep.angle_deg is not None:
        placed = "Horns' bisector" if notes.geometry and notes.geometry.sample_turns else "Receiver"
        comments.append(f" {placed} at {sweep.angle_deg[index]:g} deg from the normal.")
    if sweep.diagonal is not None and sweep.diagonal[index]:
        comments.append(" Measured on the chamber's diagonal, and not scaled to the main ranges.")
    comments += replace(
        notes, diagonal=None if sweep.diagonal is None else bool(sweep.diagonal[index])
    ).comments()
    network = as_network(sweep, index, "sweep", comments)
    text = network.write_touchstone(return_string=True, skrf_comment=False, form="ri")
    path.write_text(text, encoding="ascii", errors="replace")


def _matlab(value: Any) -> Any:
    """Dictionaries become structs, lists become cell arrays, and None becomes []."""
    if isinstance(value, Mapping):
        return {re.sub(r"\W", "_", key, flags=re.ASCII): _matlab(item) for key, item in value.items()} or []
    if isinstance(value, list):
        return np.array(
            [_matlab(item) if isinstance(item, Mapping) else item for item in value], dtype=object
        )
    return [] if value is None else value


def mat_variables(sweep: Sweep | None, notes: ExportNotes, result: Result | None) -> dict[str, Any]:
    """The keys of --json as variables, with the recorded data in the struct `sweep`."""
    variables: dict[str, Any] = result_document(result) if result else {"version": DOCUMENT_VERSION}
    if "provenance" in variables:
        variables["provenance"] = [list(row) for row in variables["provenance"].items()]
    if sweep is not None:
        names = ("frequency_hz", "angle_deg", "s21", "diagonal", "has_phase", "parameter")
        variables["sweep"] = {name: getattr(sweep, name) for name in names}
        geometry = notes.geometry and notes.geometry.model_dump()
        variables["sweep"] |= {"scene": notes.scene, "geometry": geometry, "warnings": list(notes.warnings)}
        if sweep.conditions:
            variables["sweep"] |= {
                "conditions": dict(sweep.conditions),
                "angle_map": np.array(notes.angle_map),
            }
    return variables


def write_mat(variables: Mapping[str, Any], path: Path) -> None:
    from scipy.io import savemat

    with path.open("wb") as file:
        savemat(file, _matlab(variables), long_field_names=True, do_compression=True, oned_as="column")
