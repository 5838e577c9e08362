"""From an analysis's options to its inputs: files loaded, and laid over the run's saved analysis."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from labmts.formats.config import as_design, as_setup
from labmts.formats.gain_file import load_gain
from labmts.formats.patterns.pattern_file import load_pattern
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.result import Result
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.model.settings.options import NONE, AnalysisOptions, Source, mark_of
from labmts.model.settings.processing import AnalysisSettings
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.workflows.importing import Paths, as_run, as_runs

RunLike: TypeAlias = Run | Sweep | str | Path
SetLike: TypeAlias = RunLike | Sequence[Run | Sweep]
GainLike: TypeAlias = Gain | float | str | Path
_LARGEST_GAIN_DBI = 100


def is_loaded(source: object) -> bool:
    many = source if isinstance(source, list | tuple) and source else [source]
    return all(isinstance(one, Run | Sweep) for one in many)


def cases_of(source: SetLike, parameter: str | None = None) -> tuple[Run, ...]:
    """Each case of a run, of other programs' files, or of a list."""
    if is_loaded(source):
        loaded: Sequence[Any] = source if isinstance(source, list | tuple) else [source]
        runs = tuple(map(as_run, loaded))
        if len({run.sweep.conditions for run in runs}) < len(runs):
            raise InputError("Two cases of a run have the same conditions: give each its own.")
        if not all(np.array_equal(run.sweep.frequency_hz, runs[0].sweep.frequency_hz) for run in runs):
            raise InputError("The cases of a run must share their frequencies.")
        return runs
    return as_runs(cast(Paths, source), parameter=parameter)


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


def settings_in(options: Mapping[str, Any]) -> dict[str, Any]:
    """Those that are keys of the setup's [analysis] table."""
    return {key: value for key, value in options.items() if key in AnalysisSettings.model_fields}


def with_settings(setup: Setup, options: Mapping[str, Any]) -> Setup:
    return setup.model_copy(update={"analysis": setup.analysis.model_copy(update=settings_in(options))})


def _loaders(options: AnalysisOptions) -> dict[str, Callable[[Any], Any]]:
    def sweep(source: SetLike) -> Run | tuple[Run, ...]:
        runs = tuple(replace(run, files={}, saved=()) for run in cases_of(source, options.parameter))
        return runs if len(runs) > 1 else runs[0]

    def pattern(source: Result | str | Path) -> Result:
        if isinstance(source, Result):
            return source
        return load_pattern(source, frequency_hz=options.simulated_hz, phi_deg=options.simulated_phi_deg)

    files = {"setup": as_setup, "gain": as_gain, "design": as_design}
    return {**files, "background": sweep, "plate": sweep, "simulated": pattern}


def recipe_of(options: AnalysisOptions) -> Recipe:
    """The options given that bear on the numbers, with each file loaded."""
    values, names, loaders = settings_in(options.given), {}, _loaders(options)
    for key, source in options.given.items():
        if not mark_of(key, Source):
            continue
        is_none = source is False or (isinstance(source, str) and source == NONE and not Path(NONE).exists())
        values[key] = NONE if is_none else loaders[key](source)
        names[key] = (
            NONE
            if is_none
            else str(source)
            if isinstance(source, str | Path | float | int)
            else "given as an object"
        )
    return Recipe(values, names)


def saved_analysis(run: Run, choice: str | int) -> SavedAnalysis | None:
    if isinstance(choice, str):
        return run.saved[-1] if run.saved and choice != NONE else None
    found = next((saved for saved in run.saved if saved.number == choice), None)
    if found is None:
        held = f"it holds {', '.join(str(one.number) for one in run.saved)}" if run.saved else "it holds none"
        raise InputError(f"The run has no saved analysis {choice}: {held}.")
    return found


def laid_over(new: Recipe, saved: Recipe) -> Recipe:
    """Whatever is given now counts before what was saved, and that includes the keys of a setup."""
    kept, setup, earlier = dict(saved.options), new.options.get("setup"), saved.options.get("setup")
    options = dict(new.options)
    if isinstance(setup, Setup):
        for key in [*setup.analysis.model_fields_set, *["gain"] * (setup.horn.gain is not None)]:
            kept.pop(key, None)
        if isinstance(earlier, Setup):
            options["setup"] = earlier.model_copy(
                update={name: getattr(setup, name) for name in setup.model_fields_set}
            )
    names = {key: name for key, name in saved.names.items() if key in kept}
    return Recipe(kept | options, names | dict(new.names), saved.files)
