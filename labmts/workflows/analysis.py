"""Analyse a run."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pydantic import ValidationError

from labmts._version import __version__
from labmts.analysis.comparison import rate_pattern
from labmts.analysis.pipeline import analyze_run, gain_from_plate
from labmts.formats.config import as_design, as_setup
from labmts.formats.gain_file import load_gain
from labmts.formats.patterns.pattern_file import load_pattern
from labmts.model.design import Design
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.processing import AnalysisSettings, GateChoice, RangeCorrection
from labmts.model.result import Analysis, Result
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.workflows.comparing import with_prediction, with_sample_from
from labmts.workflows.importing import as_run

RunLike: TypeAlias = Run | Sweep | str | Path
GainLike: TypeAlias = Gain | float | str | Path
_LARGEST_GAIN_DBI = 100


def as_gain(gain: GainLike) -> Gain | float:
    """A gain file, or one value in dBi, which may be written as text."""
    if isinstance(gain, Gain):
        return gain
    try:
        level_dbi = float(str(gain).lower().removesuffix("dbi"))
    except ValueError:
        return load_gain(str(gain))
    if not abs(level_dbi) <= _LARGEST_GAIN_DBI:
        raise InputError(f"{gain} cannot be a gain: give a value in dBi, such as 20.5, or a gain file.")
    return level_dbi


def parse_gate(text: str) -> GateChoice:
    """off, auto, or START:STOP in ns."""
    word = text.strip().lower()
    if word in ("off", "auto"):
        return "off" if word == "off" else "auto"
    try:
        start, stop = (float(part) for part in word.split(":"))
    except ValueError:
        raise InputError(f"The gate {text!r} is not off, auto, or START:STOP in ns, such as 15:25.") from None
    if not (np.isfinite([start, stop]).all() and start < stop):
        raise InputError(f"The gate {text} must start before it stops: give START:STOP in ns.")
    return start, stop


def with_settings(setup: Setup, **choices: Any) -> Setup:
    """The setup with those keys of [analysis] replaced that are not None."""
    if isinstance(gate := choices.get("gate"), str | tuple | list):
        choices["gate"] = parse_gate(gate if isinstance(gate, str) else ":".join(map(str, gate)))
    given = {key: value for key, value in choices.items() if value is not None}
    try:
        settings = AnalysisSettings.model_validate(setup.analysis.model_dump() | given)
    except ValidationError as error:
        problem = error.errors()[0]
        raise InputError(f"{problem['loc'][0]} cannot be {problem['input']!r}: {problem['msg']}.") from None
    return setup.model_copy(update={"analysis": settings})


def with_setup(run: Run, setup: Setup | str | Path | None) -> Run:
    """Each table that `setup` holds replaces the run's own; the others stay."""
    if setup is None:
        return run
    setup = as_setup(setup)
    tables = {name: getattr(setup, name) for name in setup.model_fields_set}
    merged = run.setup.model_copy(update=tables)
    changed = sorted(name for name in tables if getattr(merged, name) != getattr(run.setup, name))
    provenance = dict(run.provenance)
    if changed:
        provenance["Setup tables replaced"] = ", ".join(changed)
    sweep, before, after = run.sweep, run.setup.geometry, merged.geometry
    if before and after and before.diagonal and after.diagonal and before.diagonal != after.diagonal:
        note = "The setup's [geometry.diagonal] replaces the one confirmed when the run was measured."
        sweep = replace(sweep, warnings=(*sweep.warnings, note))
    return replace(run, sweep=sweep, setup=merged, provenance=provenance)


def _linked_gain(linked: float | Path | None, key: str, warnings: list[str]) -> Gain | float | None:
    """A run outlives the folder it was made in, so a file that its setup names may be gone."""
    if isinstance(linked, Path) and not linked.exists():
        warnings.append(f"{key} names {linked}, which is not there, and is left out.")
        return None
    return None if linked is None else as_gain(linked)


def _companion(source: RunLike, scene: str, run: Run, parameter: str | None, warnings: list[str]) -> Run:
    """A background or plate run, checked against the sample's."""
    other = as_run(source, parameter=parameter)
    if other.setup.vna and other.scene != scene:
        warnings.append(f"The {scene} run was recorded as a {other.scene} sweep: is it the right file?")
    if other.sweep.parameter != run.sweep.parameter:
        warnings.append(f"The {scene} holds {other.sweep.parameter} and the sweep {run.sweep.parameter}.")
    own = tuple(warning for warning in other.sweep.warnings if warning not in run.sweep.warnings)
    other = replace(other, sweep=replace(other.sweep, warnings=own))
    ours, theirs = run.setup.geometry, other.setup.geometry
    if scene == "background":
        warnings += [f"Background: {warning}" for warning in other.sweep.warnings]
        if ours and theirs and ours != theirs:
            warnings.append("The background was measured with another [geometry], so its echoes may differ.")
    return other


def _label(source: object) -> str:
    return str(source) if isinstance(source, str | Path) else "given as an object"


def analyze(
    run: RunLike,
    *,
    setup: Setup | str | Path | None = None,
    gain: GainLike | None = None,
    design: Design | str | Path | None = None,
    gate: GateChoice | str | None = None,
    range_correction: RangeCorrection | None = None,
    drift_correction: bool | None = None,
    background: RunLike | None = None,
    plate: RunLike | None = None,
    simulated: Result | str | Path | None = None,
    simulated_hz: float | None = None,
    simulated_phi_deg: float | None = None,
    parameter: str | None = None,
    uncertainty: bool = True,
) -> Analysis:
    """Patterns, beam angle and efficiencies of a run, or of files that `labmts import` reads.

    What is None is as the setup says. `background` is a sweep of the empty chamber. `plate` is a sweep of a
    metal plate, which checks `gain` or stands in for it. `design` adds its prediction, and `simulated` a
    full-wave solver's pattern, with its frequency and plane if the file leaves them open. `parameter`
    chooses the S-parameter in files that hold several.
    """
    sources: dict[str, object] = {
        "Data": run,
        "Setup": setup,
        "Design": design,
        "Background": background,
        "Plate": plate,
    }
    sources["Simulated pattern"] = simulated
    loaded = with_setup(as_run(run, parameter=parameter), setup)
    board = None if design is None else as_design(design)
    settings = with_settings(
        loaded.setup, gate=gate, range_correction=range_correction, drift_correction=drift_correction
    )
    loaded = replace(loaded, setup=with_sample_from(settings, board) if board else settings)

    if isinstance(simulated, str | Path):
        simulated = load_pattern(simulated, frequency_hz=simulated_hz, phi_deg=simulated_phi_deg)
    horn, warnings = loaded.setup.horn, list[str]()
    datasheet = _linked_gain(horn.datasheet, "horn.datasheet", warnings)
    empty = None if background is None else _companion(background, "background", loaded, parameter, warnings)
    by_plate = None
    if plate is not None:
        reference = _companion(plate, "plate", loaded, parameter, warnings)
        bench = loaded.setup.model_copy(
            update={"geometry": reference.setup.geometry or loaded.setup.geometry}
        )
        by_plate = gain_from_plate(reference, bench, empty if bench == loaded.setup else None)
    analysis = analyze_run(
        loaded,
        gain=_linked_gain(horn.gain, "horn.gain", warnings) if gain is None else as_gain(gain),
        datasheet=datasheet if isinstance(datasheet, Gain) else None,
        background=empty,
        plate=by_plate,
        uncertainty=uncertainty,
    )
    if board:
        analysis = with_prediction(analysis, loaded, board)
    if simulated is not None:
        analysis = replace(analysis, simulated=rate_pattern(simulated, loaded.setup.sample, analysis.tx_deg))
        warnings += [f"Simulated pattern: {warning}" for warning in simulated.warnings]

    provenance = {label: _label(source) for label, source in sources.items() if source is not None}
    provenance |= {
        **analysis.provenance,
        **_bench_facts(loaded.setup),
        "Analysed by": f"labmts {__version__}",
    }
    return replace(analysis, warnings=analysis.warnings + tuple(warnings), provenance=provenance)


def _bench_facts(setup: Setup) -> dict[str, str]:
    facts, sample = {}, setup.sample
    if sample.length_mm and sample.width_mm:
        facts["Sample"] = f"{sample.length_mm:.5g} × {sample.width_mm:.5g} mm"
    if sample.notes:
        facts["Notes"] = sample.notes
    if geometry := setup.geometry:
        facts["Ranges"] = f"{geometry.tx_range_m:g} m and {geometry.rx_range_m:g} m"
        if diagonal := geometry.diagonal:
            facts["Ranges"] += f"; diagonal {diagonal.tx_range_m:g} m and {diagonal.rx_range_m:g} m"
    return facts
