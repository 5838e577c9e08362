"""Analyse a run."""

import inspect
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from labmts._version import __version__
from labmts.analysis.sets.results import AnalysisSet, Case, row_at
from labmts.model.result import Analysis
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.model.sets.conditions import Conditions, one_case, some_cases
from labmts.model.settings.options import NONE, AnalysisOptions, Source, idle_warnings, mark_of
from labmts.model.settings.switches import NONE_IS_FALSE, options_from, warn_of_gate_none
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.workflows.analysis.cases import Cases, Progress
from labmts.workflows.analysis.inputs import SetLike, cases_of, is_loaded, recipe_of, saved_analysis
from labmts.workflows.analysis.preparing import Prepared
from labmts.workflows.analysis.saving import save_analysis, unlike_saved
from labmts.workflows.run_setup import with_setup

__all__ = ["analyze", "analyze_set", "draft", "prepare", "save_analysis"]

Select = Mapping[str, object] | None


def analyze(run: SetLike, *, select: Select = None, **options: Any) -> Analysis:
    """Work out the patterns, beam angle and efficiencies of a run. Nothing is written.

    An option that is left out, or given as `...`, is as the run's saved analysis says, or else as its setup
    does. False switches any correction off, and goes without any file. So does None, except that for `gain`,
    `range_correction` and `drift_correction` it counts as left out. A file may be given as the loaded object.
    A number is in the unit that ends its name.

    Parameters
    ----------
    run
        A run, a `Sweep`, or a file or folder that `read_sweep` reads.
    select
        For a run of several cases, the conditions of the one to analyse, such as `{"state": 4}`.
    {options}

    Returns
    -------
    Analysis
        Read its `warnings`: they say what is doubtful, what is left out, and which option did nothing.

    Raises
    ------
    InputError
        If a file cannot be read, an option is out of range, the sweeps do not fit together, or `select`
        does not leave one case. `analyze_set` takes several.
    TypeError
        If an option has another name than these.
    """
    job = _Job(run, options)
    return job.analysed([one_case(job.conditions, select or {})]).cases[0].analysis


def analyze_set(
    run: SetLike,
    *,
    select: Select = None,
    at_hz: float | None = None,
    on_case: Progress | None = None,
    **options: Any,
) -> AnalysisSet:
    """Analyse each case of a run, such as the states of a surface, and rate their beams. Nothing is written.

    Each case has its own transmitter angle and target. An automatic gate is found from all the cases of a
    geometry, selected or not. A background or a plate is matched to each case by the conditions that it has.

    Parameters
    ----------
    run
        A run, a file or folder that holds one, or a list of runs or sweeps that differ in their conditions.
    select
        Conditions that the cases must have, such as `{"polarisation": "VV"}`. By default all are analysed.
    at_hz
        The frequency of the `beams`, and of the report's patterns. By default the middle of the band.
    on_case
        Called before each case, with the number done and the number in all.
    **options
        As for `analyze`.

    Returns
    -------
    AnalysisSet
        Its `cases`, their `beams`, and `warnings`. `write_report`, `export` and `save_analysis` take it.

    Raises
    ------
    InputError
        As `analyze` does, or if `select` leaves no case, or `at_hz` is beyond the sweep.
    TypeError
        If an option has another name than those of `analyze`.
    """
    job = _Job(run, options)
    wanted = some_cases(job.conditions, select or {})
    if at_hz is not None:
        row_at(job.cases.runs[wanted[0]].sweep.frequency_hz, at_hz)
    return replace(job.analysed(wanted, cross_polar=True, on_case=on_case), at_hz=at_hz)


def draft(run: SetLike, *, select: Select = None, **options: Any) -> Analysis:
    """Nearly what `analyze` gives, sooner and with no uncertainty: to show until that is ready."""
    job = _Job(run, options | {"uncertainty": False}, draft=True)
    return job.analysed([one_case(job.conditions, select or {})]).cases[0].analysis


def prepare(run: SetLike, *, select: Select = None, **options: Any) -> Prepared:
    """All that `analyze` would work on, with nothing worked out yet."""
    job = _Job(run, options)
    [prepared] = job.cases.prepared(job.saved([one_case(job.conditions, select or {})])).values()
    return prepared


class _Job:
    """A run and the options given, with every file loaded."""

    def __init__(self, source: SetLike, options: Mapping[str, Any], *, draft: bool = False) -> None:
        self._source, self._chosen, self._draft = source, options_from(**options), draft
        runs = cases_of(source, self._chosen.parameter)
        self._given = recipe_of(self._chosen)
        self.cases = Cases(runs, self._given, draft=draft)
        self.conditions = list(self.cases.runs)
        setup = self._given.options.get("setup")
        in_force = with_setup(runs[0], setup if isinstance(setup, Setup) else None).setup
        warn_of_gate_none(options.get("gate", ...), in_force.analysis.gate)

    def saved(self, wanted: Sequence[Conditions]) -> dict[Conditions, SavedAnalysis | None]:
        found = {}
        for case in wanted:
            with self.cases.naming(case):
                found[case] = saved_analysis(self.cases.runs[case], self._chosen.saved)
        return found

    def analysed(self, wanted: Sequence[Conditions], **how: Any) -> AnalysisSet:
        saved = self.saved(wanted)
        results = self.cases.analysed(saved, uncertainty=self._chosen.uncertainty, **how)
        cases = (replace(case, analysis=self._signed(case, saved[case.conditions])) for case in results.cases)
        return replace(results, cases=tuple(cases))

    def _signed(self, case: Case, saved: SavedAnalysis | None) -> Analysis:
        """With where it came from, and a word on each option that did nothing."""
        analysis, given, source = case.analysis, self._given, self._source
        assert analysis.recipe is not None
        idle = _idle(self._chosen, source, self.cases.runs[case.conditions], analysis.recipe)
        warnings = [*analysis.warnings, *idle]
        provenance = {"Data": str(source) if isinstance(source, str | Path) else "given as an object"}
        if saved:
            changed = f"; given anew: {', '.join(given.options)}" if given.options else ""
            provenance["Saved analysis"] = f"{saved}{changed}"
            warnings += unlike_saved(analysis, saved, same_options=not (given.options or self._draft))
        provenance |= {**analysis.provenance, "Analysed by": f"labmts {__version__}"}
        return replace(analysis, warnings=tuple(dict.fromkeys(warnings)), provenance=provenance)


def _describe_options() -> None:
    """Give `analyze` a keyword and a line of its docstring for each option, for help() and for editors."""
    fields = AnalysisOptions.model_fields
    run, select, _ = inspect.signature(analyze).parameters.values()
    defaults = dict.fromkeys(NONE_IS_FALSE, ...) | {"uncertainty": True}
    keywords = [inspect.Parameter(name, select.KEYWORD_ONLY, default=defaults.get(name)) for name in fields]
    analyze.__signature__ = inspect.signature(analyze).replace(parameters=[run, select, *keywords])  # type: ignore[attr-defined]
    lines = "\n".join(f"{name}\n    {field.description}." for name, field in fields.items())
    analyze.__doc__ = inspect.cleandoc(analyze.__doc__ or "").replace("{options}", lines)


_describe_options()


def _idle(chosen: AnalysisOptions, run: SetLike, recorded: Run, recipe: Recipe) -> Iterator[str]:
    """A warning for each option that was given and did nothing."""
    present = {key for key, value in recipe.options.items() if mark_of(key, Source) and value != NONE}
    if not isinstance(chosen.simulated, str | Path):  # its frequency and plane are for reading a file
        present.discard("simulated")
    yield from idle_warnings(chosen.given, present)
    nothing_read = all(not one or is_loaded(one) for one in (run, chosen.background, chosen.plate))
    held = recorded.sweep.parameter
    if (chosen.parameter or held).upper() != held and nothing_read and "Read from" not in recorded.provenance:
        yield f"--parameter does nothing here: the sweep is loaded already, and holds {held}."
