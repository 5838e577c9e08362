"""Save an analysis in its run, and hold later analyses to what it gave."""

import time
from pathlib import Path
from typing import Any

import numpy as np

from labmts._version import __version__
from labmts.formats.run.file import load_run
from labmts.formats.run.writer import add_analysis, sole_writer
from labmts.model.errors import InputError
from labmts.model.result import EFFICIENCIES, Analysis
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.workflows.analysis.recipes import follow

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
        return [f"The run's traces have changed since analysis {saved.number} was saved.{change}"]
    if not moved:
        return []
    return [
        f"labmts {__version__} does not give what {saved.labmts_version} gave when analysis {saved.number} "
        f"was saved. Over the band, that takes the mean {moved}."
    ]


def save_analysis(analysis: Analysis, run: str | Path | None = None) -> int:
    """Keep an analysis in its run, as that run's default in the command, the window and Python.

    The run then holds the options, the contents of every file that went into it, and the efficiencies that
    came out. Rows are only added, so earlier analyses stay. A run of an older format is upgraded.

    Parameters
    ----------
    analysis
        What `analyze` returned.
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
    recipe = analysis.recipe
    path = Path(run) if run else recipe and recipe.run_path
    if not (recipe and path):
        raise InputError("An analysis is saved in its run, and this has none: `labmts import` makes one.")
    with sole_writer(path):
        stored = load_run(path, select=recipe.conditions)
        saved = SavedAnalysis(0, time.time(), __version__, recipe, _efficiencies(analysis))
        if stored.sweep.digest != recipe.traces:
            raise InputError(f"{path} holds other traces than those analysed: analyse it again, then save.")
        if _differences(follow(stored, Recipe(), saved, uncertainty=False), saved):
            raise InputError(
                f"{path} would not give this analysis again, since the run or the result was edited in "
                "memory: make the changes through the options of `analyze`."
            )
        return add_analysis(path, saved)
