"""Save an analysis in its run, and hold later analyses to what it gave."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from labmts._version import __version__
from labmts.analysis.sets.results import AnalysisSet
from labmts.formats.run.file import load_runs
from labmts.formats.run.writer import add_analysis, sole_writer
from labmts.model.errors import InputError
from labmts.model.result import EFFICIENCIES, Analysis
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.workflows.analysis.cases import Cases

_SAVE_AGAIN = "Quote the new figures, and --save the analysis again."
_SAME_EFFICIENCY = 1e-4


def _efficiencies(analysis: Analysis) -> dict[str, Any]:
    return {name: values for name in EFFICIENCIES if (values := getattr(analysis, name)) is not None}


def _differences(analysis: Analysis, saved: SavedAnalysis) -> str:
    """The efficiencies that are not as they were saved, each with its mean then and now."""

    def mean(values: Any) -> str:
        figures = analysis.over_band(values)
        return f"{figures.mean:.4f}" if figures else "unknown"

    now, then = _efficiencies(analysis), saved.efficiencies
    return ", ".join(
        f"{name.replace('_', ' ')} from {mean(then[name])} to {mean(now.get(name))}"
        for name in then
        if name not in now
        or not np.allclose(now[name], then[name], rtol=0, atol=_SAME_EFFICIENCY, equal_nan=True)
    )


def unlike_saved(analysis: Analysis, saved: SavedAnalysis, *, same_options: bool) -> list[str]:
    moved = _differences(analysis, saved) if same_options else ""
    if analysis.recipe and analysis.recipe.traces != saved.recipe.traces:
        change = f" Over the band, that takes the mean {moved}." if moved else ""
        return [
            f"The run's traces have changed since analysis {saved.number} was saved.{change} {_SAVE_AGAIN}"
        ]
    if not moved:
        return []
    return [
        (
            f"labmts {__version__} does not give what {saved.labmts_version} gave when analysis "
            f"{saved.number} was saved. Over the band, that takes the mean {moved}. {_SAVE_AGAIN}"
        )
    ]


def save_analysis(analysis: Analysis | AnalysisSet, run: str | Path | None = None) -> int:
    """Keep an analysis in its run, as that run's default in the command, the window and Python.

    The run then holds the options, the contents of every file that went into it, and the efficiencies that
    came out. Rows are only added, so earlier analyses stay. A run of an older format is upgraded.

    Parameters
    ----------
    analysis
        What `analyze` or `analyze_set` returned. A set is saved whole or not at all, under one number.
    run
        The run file; by default the one that was analysed.

    Returns
    -------
    int
        Its number in the run, by which `analyze(run, saved=number)` finds it again.

    Raises
    ------
    InputError
        If there is no run file, if it is being measured or cannot be written, or if it would not give this
        analysis again.
    """
    analyses = [case.analysis for case in analysis.cases] if isinstance(analysis, AnalysisSet) else [analysis]
    recipes = [one.recipe for one in analyses if one.recipe]
    path = Path(run) if run else recipes and recipes[0].run_path
    if not (recipes and path):
        raise InputError("An analysis is saved in its run, and this has none: `labmts import` makes one.")
    with sole_writer(path):
        stored, now_s = Cases(load_runs(path), Recipe()), time.time()
        saved = {
            recipe.conditions: SavedAnalysis(0, now_s, __version__, recipe, _efficiencies(one))
            for recipe, one in zip(recipes, analyses, strict=True)
        }
        for case, one in saved.items():
            if case not in stored.runs or stored.runs[case].sweep.digest != one.recipe.traces:
                raise InputError(
                    f"{path} holds other traces than those analysed: analyse it again, then save."
                )
        again = stored.analysed(saved, uncertainty=False).cases
        gates = {recipe.conditions: one.gate_ns for recipe, one in zip(recipes, analyses, strict=True)}
        if len(stored.runs) > 1 and any(case.analysis.gate_ns != gates[case.conditions] for case in again):
            raise InputError(
                f"{path} would not give this gate again, since it finds one from several cases: "
                "give `analyze` the run's path and `select`, and not one case that is loaded already."
            )
        if any(_differences(case.analysis, saved[case.conditions]) for case in again):
            raise InputError(
                f"{path} would not give this analysis again, since the run or the result was edited in "
                "memory: make the changes through the options of `analyze`."
            )
        return add_analysis(path, *saved.values())
