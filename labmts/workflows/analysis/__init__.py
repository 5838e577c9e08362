"""Analyse a run."""

import inspect
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from labmts._version import __version__
from labmts.model.options import NONE, AnalysisOptions, Source, idle_warnings, mark_of
from labmts.model.result import Analysis
from labmts.model.saved import Recipe
from labmts.model.sweep import Run, Sweep
from labmts.workflows.analysis.inputs import (
    RunLike,
    recipe_of,
    saved_analysis,
)
from labmts.workflows.analysis.recipes import follow
from labmts.workflows.analysis.saving import save_analysis, unlike_saved
from labmts.workflows.importing import as_run

__all__ = ["analyze", "save_analysis"]


def analyze(run: RunLike, **options: Any) -> Analysis:
    """Work out the patterns, beam angle and efficiencies of a run. Nothing is written.

    An option that is left out, or None, is as the run's saved analysis says, or else as its setup does.
    An option that names a file also takes the loaded object, or "none" to go without the run's own.
    A number is in the unit that ends its name.

    Parameters
    ----------
    run
        A run, a `Sweep`, or a file or folder that `read_sweep` reads.
    {options}

    Returns
    -------
    Analysis
        Read its `warnings`: they say what is doubtful, what is left out, and which option did nothing.

    Raises
    ------
    InputError
        If a file cannot be read, an option is out of range, or the sweeps do not fit together.
    TypeError
        If an option has another name than these.
    """
    chosen = AnalysisOptions.of(**options)
    recorded = as_run(run, parameter=chosen.parameter)
    given, saved = recipe_of(chosen), saved_analysis(recorded, chosen.saved)
    analysis = follow(recorded, given, saved, uncertainty=chosen.uncertainty)
    assert analysis.recipe is not None
    warnings = [*analysis.warnings, *_idle(chosen, run, recorded, analysis.recipe)]
    provenance = {"Data": str(run) if isinstance(run, str | Path) else "given as an object"}
    if saved:
        changed = f"; given anew: {', '.join(given.options)}" if given.options else ""
        provenance["Saved analysis"] = f"{saved}{changed}"
        warnings += unlike_saved(analysis, saved, same_options=not given.options)
    provenance |= {**analysis.provenance, "Analysed by": f"labmts {__version__}"}
    return replace(analysis, warnings=tuple(dict.fromkeys(warnings)), provenance=provenance)


def _describe_options() -> None:
    """Give `analyze` a keyword and a line of its docstring for each option, for help() and for editors."""
    fields = AnalysisOptions.model_fields
    run, _ = inspect.signature(analyze).parameters.values()
    keywords = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=True if name == "uncertainty" else None
        )
        for name in fields
    ]
    analyze.__signature__ = inspect.signature(analyze).replace(parameters=[run, *keywords])  # type: ignore[attr-defined]
    lines = "\n".join(f"{name}\n    {field.description}." for name, field in fields.items())
    analyze.__doc__ = inspect.cleandoc(analyze.__doc__ or "").replace("{options}", lines)


_describe_options()


def _idle(chosen: AnalysisOptions, run: RunLike, recorded: Run, recipe: Recipe) -> Iterator[str]:
    """A warning for each option that was given and did nothing."""
    present = {key for key, value in recipe.options.items() if mark_of(key, Source) and value != NONE}
    if not isinstance(chosen.simulated, str | Path):  # its frequency and plane are for reading a file
        present.discard("simulated")
    yield from idle_warnings(chosen.given, present)
    nothing_read = all(isinstance(one, Run | Sweep | None) for one in (run, chosen.background, chosen.plate))
    held = recorded.sweep.parameter
    if (chosen.parameter or held).upper() != held and nothing_read and "Read from" not in recorded.provenance:
        yield f"--parameter does nothing here: the sweep is loaded already, and holds {held}."
