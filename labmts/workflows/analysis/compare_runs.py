"""Compare runs: boards, days or settings."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeAlias

from labmts.analysis.between_runs.results import RunComparison, compare_analyses
from labmts.analysis.sets.results import AnalysisSet
from labmts.model.errors import InputError
from labmts.model.result import Analysis, Result
from labmts.model.sets.conditions import varying_in
from labmts.model.settings.figures import as_list
from labmts.model.settings.options import AnalysisOptions
from labmts.workflows.analysis import Select, analyze_set
from labmts.workflows.analysis.inputs import SetLike

Comparable: TypeAlias = SetLike | Analysis | AnalysisSet
MOST_RUNS = 14


@dataclass(frozen=True)
class _Entry:
    """`hints` are ever longer names for it, of which the first that tells it from the others is used."""

    analysis: Analysis
    hints: tuple[str, ...]


def _hints(
    source: Comparable, analysis: Analysis, case: Sequence[str] = (), settings: Sequence[str] = ()
) -> tuple[str, ...]:
    path = Path(source) if isinstance(source, str | Path) else analysis.recipe and analysis.recipe.run_path
    names = [analysis.name]
    if path:
        stem = path.stem if path.is_file() else path.absolute().name
        names = [stem, f"{path.absolute().parent.name}/{stem}"]
    return tuple(_with(name, words) for words in (case, [*case, *settings]) for name in names)


def _with(name: str, words: Sequence[str]) -> str:
    return f"{name} ({', '.join(words)})" if name and words else name or ", ".join(words)


def _distinct_names(entries: Sequence[_Entry]) -> list[str]:
    """Runs that are still alike at their longest names are numbered."""
    names: dict[int, str] = {}
    for depth in range(max(len(entry.hints) for entry in entries)):
        tried = [entry.hints[min(depth, len(entry.hints) - 1)] for entry in entries]
        for index, name in enumerate(tried):
            if name and tried.count(name) == 1 and name not in names.values():
                names.setdefault(index, name)
    return [names.get(k) or f"{entry.hints[0] or 'run'} #{k + 1}" for k, entry in enumerate(entries)]


def _entries(
    source: Comparable, name: str | None, own: Mapping[str, Any], options: Mapping[str, Any]
) -> Iterator[_Entry]:
    """One for each case."""
    if isinstance(source, Analysis):
        yield _Entry(source, (name,) if name else _hints(source, source))
        return
    if isinstance(source, Result):
        raise InputError("A prediction is not a run: give its design to `analyze`, which compares with it.")
    select = {**(options.get("select") or {}), **(own.get("select") or {})}
    if isinstance(source, AnalysisSet):
        cases = source.select(**select).cases
    else:
        chosen: dict[str, Any] = {**options, **own, "select": select}
        cases = analyze_set(source, on_case=_refuse_too_many, **chosen).cases
    telling = [*varying_in([case.conditions for case in cases]), *(() if name else own.get("select") or ())]
    plain = {key: value for key, value in own.items() if isinstance(value, str | Path | float | int | tuple)}
    settings = [f"{key} {Path(str(value)).name}" for key, value in plain.items()]
    for case in cases:
        which = [f"{key} {text}" for key, text in case.conditions.items() if key in telling]
        hints = (_with(name, which),) if name else _hints(source, case.analysis, which, settings)
        yield _Entry(case.analysis, hints)


def _refuse_too_many(done: int, count: int) -> None:
    if count > MOST_RUNS:
        raise InputError(f"{count} runs or cases are too many to compare: --select at most {MOST_RUNS}.")


def _one_each(values: Sequence[Any] | None, count: int, what: str) -> Sequence[Any]:
    if values is not None and (isinstance(values, str | Mapping) or len(values) != count):
        raise InputError(f"There are {count} runs: give a list of {count} {what}, in their order.")
    return [None] * count if values is None else values


def compare(
    runs: Sequence[Comparable] | Mapping[str, Comparable],
    *,
    names: Sequence[str] | None = None,
    each: Sequence[Mapping[str, Any]] | None = None,
    colours: Sequence[str] | None = None,
    shared: str | Iterable[str] = (),
    independent: str | Iterable[str] = (),
    select: Select = None,
    on_run: Callable[[int, int], object] | None = None,
    **options: Any,
) -> RunComparison:
    """Set runs against the first of them, and say whether each difference exceeds its uncertainty.

    Errors that two runs share, such as those of one gain file, cancel in their difference.

    Parameters
    ----------
    runs
        Whatever `analyze` takes, or finished analyses, as a list or by name. A run may be given twice. Each
        case of a run counts as a run.
    names
        A name for each. By default they are made from the files' names.
    each
        For each, its own options and `select`, such as `[{"gate": "off"}, {"gate": "auto"}]`.
    colours
        A matplotlib colour for each run or case, in the figures.
    shared, independent
        Sources of error that you know to be the same in all the runs, or not to be, such as "lean".
    select
        Conditions that the cases must have.
    on_run
        Called before each run, with the number done and the number in all.
    **options
        As for `analyze`, for every run.

    Returns
    -------
    RunComparison
        Its `differences`, `means` and `warnings`. `write_report`, `export` and `plot` take it.

    Raises
    ------
    InputError
        As `analyze` does, or if there are under 2 runs or over 14, or a name is repeated or a source unknown.
    TypeError
        If an option has another name than those of `analyze`.
    """
    if isinstance(runs, Mapping):
        names, runs = names or list(runs), list(runs.values())
    sources: Sequence[Comparable] = runs if isinstance(runs, list | tuple) else [runs]  # type: ignore[list-item]
    names, each = _one_each(names, len(sources), "names"), _one_each(each, len(sources), "sets of options")
    _refuse_too_many(0, len(sources))
    for own in each:
        AnalysisOptions.of(
            **{key: value for key, value in {**options, **(own or {})}.items() if key != "select"}
        )
    entries, notes = list[_Entry](), []
    for index, (source, name, own) in enumerate(zip(sources, names, each, strict=True)):
        if on_run:
            on_run(index, len(sources))
        if isinstance(source, Analysis | AnalysisSet) and {*options, *(own or ())} - {"select"}:
            notes.append(f"Run {index + 1} is analysed already, so the options do nothing to it.")
        try:
            entries += _entries(source, name, own or {}, {**options, "select": select})
        except InputError as error:
            called = name or (source if isinstance(source, str | Path) else f"Run {index + 1}")
            raise InputError(str(error) if str(called) in str(error) else f"{called}: {error}") from error
        _refuse_too_many(0, len(entries))
    if len(entries) < 2:
        raise InputError("A comparison needs two runs, or a run of several cases.")
    if len({*filter(None, names)}) < len([*filter(None, names)]):
        raise InputError("Two runs have the same name: give each its own.")
    analyses = dict(zip(_distinct_names(entries), (entry.analysis for entry in entries), strict=True))
    found = compare_analyses(analyses, list(as_list(shared)), list(as_list(independent)))
    chosen = tuple(_one_each(colours, len(entries), "colours")) if colours else ()
    return replace(found, colours=chosen, notes=(*notes, *found.notes))
