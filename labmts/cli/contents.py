"""What a file holds, in the terminal: a few lines, or the object that --json prints."""

import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from rich.columns import Columns
from rich.table import Table
from rich.text import Text

from labmts.cli.output import print_json, results, warn
from labmts.formats.patterns.pattern_file import Cut
from labmts.formats.sweeps.sweep_files import AngleSource
from labmts.formats.tables.text import listed
from labmts.model.arrays import Floats
from labmts.model.radiation import from_db, to_db
from labmts.model.sets.cases import case_setup
from labmts.model.sets.conditions import same_value, values_of
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.workflows.importing import Contents

_MOST_CASES_LISTED = 40


def present_cases(cases: Sequence[Contents], *, as_json: bool, with_values: bool = True) -> None:
    """In JSON, several cases are a list `cases` of the objects that one would give."""
    warnings = _warnings_of_all(cases)
    if as_json:
        documents = [_document(case, with_values=with_values) for case in cases]
        print_json(documents[0] if len(cases) == 1 else {"cases": documents, "warnings": warnings})
    else:
        _print_facts(_facts(cases))
        if len(cases) == 1:
            _print_mapping(cases[0].angles)
        else:
            _print_cases([case.run.sweep for case in cases])
    warn(warnings)


def _warnings(run: Run) -> list[str]:
    warnings = [*run.sweep.warnings, *case_setup(run.setup, run.sweep.conditions, run.angle_map).warnings]
    if run.missing_deg:
        warnings.append(f"Not measured yet: {listed(f'{angle:g}°' for angle in run.missing_deg)}.")
    return warnings


def _warnings_of_all(cases: Sequence[Contents]) -> list[str]:
    """Each is said once, with its cases unless all have it."""
    owners: dict[str, dict[str, None]] = {}
    for case in cases:
        for warning in _warnings(case.run):
            owners.setdefault(warning, {})[f"({case.run.sweep.conditions})"] = None
    return [
        warning if len(names) == len(cases) else f"For {listed(names, 2)}: {warning}"
        for warning, names in owners.items()
    ]


def _document(contents: Contents, *, with_values: bool) -> dict[str, Any]:
    run, sweep = contents.run, contents.run.sweep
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
        "warnings": _warnings(run),
    }
    document |= {"conditions": sweep.conditions} if sweep.conditions else {}
    return document | ({"real": sweep.s21.real, "imag": sweep.s21.imag} if with_values else {})


def _facts(cases: Sequence[Contents]) -> dict[str, str]:
    first, run, sweep = cases[0], cases[0].run, cases[0].run.sweep
    others = [name for name in first.parameters if not name.endswith(sweep.parameter)]
    facts = {
        "Format": first.kind,
        "Parameter": sweep.parameter
        + ("" if sweep.has_phase else ", magnitude only")
        + (f" (the file also holds {listed(others, 16)})" if others else ""),
        **_axes(sweep.frequency_hz, sweep.angle_deg, _level_db(sweep)),
    }
    if len(cases) > 1:
        angles = [case.run.sweep.angle_deg for case in cases if case.run.sweep.angle_deg is not None]
        facts["Angles"] = _angles(np.unique(np.concatenate(angles)) if angles else None)
        facts["Cases"] = f"{len(cases)}; choose among them with --select NAME=VALUE"
        del facts["Strongest"]
    for name, texts in values_of(case.run.sweep.conditions for case in cases).items():
        facts[f"  {name}" if len(cases) > 1 else f"Condition {name}"] = listed(
            (_with_its_angle(name, text, run) for text in texts), 32
        )
    if (
        sweep.angle_deg is not None
        and sweep.diagonal is not None
        and sweep.diagonal.any()
        and len(cases) == 1
    ):
        facts["On the diagonal"] = listed(f"{angle:g}°" for angle in sweep.angle_deg[sweep.diagonal])
    facts |= {label: text for label, text in run.provenance.items() if label not in facts}
    facts |= {f"Holds {key}": str(file.path) for key, file in run.files.items()}
    return facts | {f"Saved analysis {one.number}": one.summary for case in cases for one in case.run.saved}


def _with_its_angle(name: str, text: str, run: Run) -> str:
    """A transmitter's angle that was found on another scale, beside what it is from the normal."""
    tx_deg = case_setup(Setup(), {name: text}, run.angle_map).tx_deg
    return text if tx_deg is None or same_value(text, str(tx_deg)) else f"{text} -> {tx_deg:g}°"


def _print_cases(sweeps: list[Sweep]) -> None:
    names = list(values_of(sweep.conditions for sweep in sweeps))
    table = Table(*names, "Angles", "Strongest", box=None, pad_edge=False)
    for sweep in sweeps[:_MOST_CASES_LISTED]:
        strongest = _axes(sweep.frequency_hz, sweep.angle_deg, _level_db(sweep))["Strongest"]
        table.add_row(
            *(sweep.conditions.get(name, "") for name in names), _angles(sweep.angle_deg), strongest
        )
    results.print()
    results.print(table)
    if len(sweeps) > _MOST_CASES_LISTED:
        results.print(f"and {len(sweeps) - _MOST_CASES_LISTED} more")


def _level_db(sweep: Sweep) -> Floats:
    return to_db(np.abs(sweep.s21) ** 2)


def _angles(angle_deg: Floats | None) -> str:
    return "none: a single trace" if angle_deg is None else _span(angle_deg, "{:g}°".format)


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
            | ({"conditions": dict(cut.conditions)} if cut.conditions else {})
        )
    else:
        facts = {"Format": "far-field pattern", "Quantity": cut.quantity, "Plane": cut.plane or "not stated"}
        facts |= {f"Condition {name}": text for name, text in cut.conditions.items()}
        _print_facts(facts | _axes(cut.frequency_hz, cut.angle_deg, cut.level_db))
    warn(cut.warnings)


def _axes(frequency_hz: Floats, angle_deg: Floats | None, level_db: Floats) -> dict[str, str]:
    row, column = np.unravel_index(level_db.argmax(), level_db.shape)
    facts = {"Frequencies": "not stated", "Angles": _angles(angle_deg)}
    places = []
    if np.isfinite(frequency_hz).all():
        facts["Frequencies"] = _span(frequency_hz, _hertz)
        places.append(_hertz(frequency_hz[row]))
    if angle_deg is not None:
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
        pairs = [
            (f"{angle.found:g}", angle.angle_deg)
            for angle in angles
            if abs(angle.found - angle.angle_deg) > 1e-8
        ]
    if pairs:
        results.print()
        results.print(
            Columns(
                [Text(f"{name} -> {angle:g}°") for name, angle in pairs], column_first=True, padding=(0, 3)
            )
        )
