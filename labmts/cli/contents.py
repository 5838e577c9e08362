"""What a file holds, in the terminal: a few lines, or the object that --json prints."""

import os
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from rich.columns import Columns
from rich.text import Text

from labmts.cli.output import print_json, results, warn
from labmts.formats.patterns.pattern_file import Cut
from labmts.formats.sweeps.sweep_files import AngleSource
from labmts.formats.tables.text import listed
from labmts.model.arrays import Floats
from labmts.model.radiation import from_db, to_db
from labmts.workflows.importing import Contents


def present_sweep(contents: Contents, *, as_json: bool, with_values: bool = True) -> None:
    run, sweep = contents.run, contents.run.sweep
    warnings = list(sweep.warnings)
    if run.missing_deg:
        warnings.append(f"Not measured yet: {listed(f'{angle:g}°' for angle in run.missing_deg)}.")
    if as_json:
        document: dict[str, Any] = {
            "format": contents.kind,
            "parameter": sweep.parameter,
            "parameters": contents.parameters,
            "has_phase": sweep.has_phase,
            "frequency_hz": sweep.frequency_hz,
            "angle_deg": sweep.angle_deg,
            "diagonal": sweep.diagonal,
            "missing_deg": run.missing_deg,
            "angle_sources": [vars(angle) for angle in contents.angles],
            "scene": run.scene,
            "provenance": run.provenance,
            "files": {key: str(file.path) for key, file in run.files.items()},
            "saved_analyses": [str(saved) for saved in run.saved],
            "warnings": warnings,
        }
        print_json(document | ({"real": sweep.s21.real, "imag": sweep.s21.imag} if with_values else {}))
    else:
        others = [name for name in contents.parameters if not name.endswith(sweep.parameter)]
        facts = {
            "Format": contents.kind,
            "Parameter": sweep.parameter
            + ("" if sweep.has_phase else ", magnitude only")
            + (f" (the file also holds {listed(others, 16)})" if others else ""),
            **_axes(sweep.frequency_hz, sweep.angle_deg, to_db(np.abs(sweep.s21) ** 2)),
        }
        if sweep.angle_deg is not None and sweep.diagonal is not None and sweep.diagonal.any():
            facts["On the diagonal"] = listed(f"{angle:g}°" for angle in sweep.angle_deg[sweep.diagonal])
        facts |= {label: text for label, text in run.provenance.items() if label not in facts}
        facts |= {f"Holds {key}": str(file.path) for key, file in run.files.items()}
        _print_facts(facts | {f"Saved analysis {one.number}": one.summary for one in run.saved})
        _print_mapping(contents.angles)
    warn(warnings)


def present_cut(cut: Cut, *, as_json: bool) -> None:
    """In JSON a pattern has the keys of a sweep too: `real` is the field's magnitude, and `imag` zero."""
    if as_json:
        print_json(
            {
                "format": "pattern",
                "parameter": cut.quantity,
                "plane": cut.plane or None,
                "has_phase": False,
                "frequency_hz": cut.frequency_hz,
                "angle_deg": cut.angle_deg,
                "level_db": cut.level_db,
                "rcs_dbsm": cut.level_db if cut.is_rcs else None,
                "real": np.sqrt(from_db(cut.level_db)),
                "imag": np.zeros_like(cut.level_db),
                "warnings": cut.warnings,
            }
        )
    else:
        facts = {"Format": "far-field pattern", "Quantity": cut.quantity, "Plane": cut.plane or "not stated"}
        _print_facts(facts | _axes(cut.frequency_hz, cut.angle_deg, cut.level_db))
    warn(cut.warnings)


def _axes(frequency_hz: Floats, angle_deg: Floats | None, level_db: Floats) -> dict[str, str]:
    row, column = np.unravel_index(level_db.argmax(), level_db.shape)
    facts = {"Frequencies": "not stated", "Angles": "none: a single trace"}
    places = []
    if np.isfinite(frequency_hz).all():
        facts["Frequencies"] = _span(frequency_hz, _hertz)
        places.append(_hertz(frequency_hz[row]))
    if angle_deg is not None:
        facts["Angles"] = _span(angle_deg, "{:g}°".format)
        places.append(f"{angle_deg[column]:g}°")
    return facts | {"Strongest": f"{level_db[row, column]:.3f} dB at {' and '.join(places)}"}


def _hertz(value: float) -> str:
    units = ((1e9, "GHz"), (1e6, "MHz"), (1e3, "kHz"))
    size, unit = next((pair for pair in units if value >= pair[0]), (1.0, "Hz"))
    return f"{value / size:g} {unit}"


def _span(values: Floats, written: Callable[[float], str]) -> str:
    if len(values) == 1:
        return f"one, {written(values[0])}"
    return f"{len(values)}, from {written(values[0])} to {written(values[-1])}"


def _print_facts(facts: Mapping[str, str]) -> None:
    width = max(map(len, facts)) + 2
    for label, text in facts.items():
        results.print(Text.assemble((label.ljust(width), "bold"), text), soft_wrap=True)


def _print_mapping(angles: tuple[AngleSource, ...]) -> None:
    """Every name beside its angle; for a table, those of its angles that changed."""
    sources = {angle.source for angle in angles}
    if len(sources) > 1:
        shared = os.path.commonprefix(list(sources))  # noqa: RUF071
        folder = shared[: max(shared.rfind("/"), shared.rfind(os.sep)) + 1]
        named = len(sources) == len(angles)
        pairs = [
            (angle.source.replace(folder, "") + ("" if named else f": {angle.found:g}"), angle.angle_deg)
            for angle in angles
        ]
    else:
        pairs = [(f"{angle.found:g}", angle.angle_deg) for angle in angles if angle.found != angle.angle_deg]
    if pairs:
        results.print()
        results.print(
            Columns(
                [Text(f"{name} -> {angle:g}°") for name, angle in pairs], column_first=True, padding=(0, 3)
            )
        )
