"""The runs on the Results page, each analysed again whenever one of its choices changes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from labmts.analysis.memo import Memo
from labmts.analysis.sets.results import AnalysisSet, in_order
from labmts.formats.choices import READ_KEYS
from labmts.gui.state.session import Session
from labmts.model.errors import Stopped
from labmts.model.result import Analysis
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.workflows.analysis import analyze, analyze_set, draft, save_analysis
from labmts.workflows.exporting import named_run
from labmts.workflows.importing import read_cases
from labmts.workflows.run_setup import with_setup

IMPORT_KEYS = READ_KEYS


@dataclass(eq=False)
class OpenRun:
    """`choices` holds keyword arguments of `analyze`, and those of `read_cases` in IMPORT_KEYS.

    `run` and `analysis` are those of the `case` that is picked. `results` is of all the cases, if there are
    several, and has no uncertainty.
    """

    paths: list[Path]
    choices: dict[str, Any] = field(default_factory=dict)
    shown: bool = True
    colour: int = 0
    """Its place among the colours, which it keeps as other runs come and go."""
    run: Run | None = None
    setup: Setup | None = None
    analysis: Analysis | None = None
    state: str = ""
    """What is still being worked out; empty once the analysis answers to the choices."""
    error: str = ""
    revision: int = 0
    cases: dict[Conditions, Run] = field(default_factory=dict)
    case: Conditions = NO_CONDITIONS
    results: AnalysisSet | None = None
    is_draft: bool = False

    @property
    def options(self) -> dict[str, Any]:
        """The keywords for `analyze`."""
        return {
            key: value for key, value in self.choices.items() if key == "parameter" or key not in IMPORT_KEYS
        }

    @property
    def source(self) -> Path:
        return self.paths[0] if len(self.paths) == 1 else self.paths[0].parent


class OpenRuns(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._memo = session, Memo()
        self.entries: list[OpenRun] = []

    def name(self, entry: OpenRun) -> str:
        """The file's name, with its folder or a number where that is needed to tell it from another."""
        twins = [other for other in self.entries if other.source.name == entry.source.name]
        if len(twins) == 1:
            return entry.source.name
        if len({other.source.parent.name for other in twins}) == len(twins):
            return f"{entry.source.parent.name}/{entry.source.name}"
        return f"{entry.source.name} ({twins.index(entry) + 1})"

    def add(self, paths: list[Path], **choices: Any) -> None:
        free = set(range(len(self.entries) + 1)) - {entry.colour for entry in self.entries}
        self.entries.append(entry := OpenRun(paths, colour=min(free)))
        self.choose(entry, **choices)

    def remove(self, *entries: OpenRun) -> None:
        self.entries = [entry for entry in self.entries if entry not in entries]
        self.changed.emit()

    def save(self, entry: OpenRun, *, whole: bool = False) -> None:
        """Keep the analysis on show in its run, and open the run afresh, with that as its default."""
        notices, revision = self._session.notices, entry.revision

        def done(number: int) -> None:
            if entry.revision == revision:  # newer choices stay, laid over the saved ones
                entry.choices = {key: value for key, value in entry.choices.items() if key == "uncertainty"}
            entry.run = None
            self.choose(entry)
            notices.tell(f"Saved in {entry.source.name} as analysis {number}, which is now its default.")

        def failed(error: Exception) -> None:
            entry.run = None  # it may have grown since it was opened
            self.choose(entry)
            notices.show_error(error, "The analysis was not saved")

        if entry.analysis and not entry.state:
            entry.state = "Saving…"
            kept = entry.results if whole and entry.results else entry.analysis
            self._session.slow.submit(partial(save_analysis, kept), done, failed)
            self.changed.emit()

    def pick(self, entry: OpenRun, case: Conditions) -> None:
        """Show another case: at once, if the set has been analysed."""
        entry.case = case
        if entry.results is None or entry.run is None:
            self.choose(entry)
            return
        entry.revision += 1
        entry.run, entry.analysis = entry.cases[case], entry.results.one(**case)
        entry.is_draft = False
        self._go_on(entry)

    def choose(self, entry: OpenRun, **choices: Any) -> None:
        """A draft of the picked case comes first, then the other cases, then the case in full.

        Only the latest choice counts.
        """
        if any(key in choices for key in IMPORT_KEYS):
            entry.run = None
        entry.choices = {key: value for key, value in (entry.choices | choices).items() if value is not None}
        entry.revision += 1
        known, paths, picked = entry.cases if entry.run and not entry.error else {}, entry.paths, entry.case
        entry.state, entry.error, entry.results = "Analysing…", "", None
        importing = {key: value for key, value in entry.choices.items() if key in IMPORT_KEYS}
        options, wanted = entry.options, self._still_wanted(entry)

        def read(cases: dict[Conditions, Run], case: Conditions) -> None:
            """Even if the analysis fails, the controls then offer the other cases and saved analyses."""
            if wanted():
                entry.cases, entry.case, entry.run = cases, case, cases[case]
                entry.setup = entry.setup or cases[case].setup

        def first() -> tuple[Setup, Analysis]:
            cases = known or {
                Conditions(one.run.sweep.conditions): named_run(one.run, entry.source)
                for one in read_cases(paths, **importing)
            }
            case = picked if picked in cases else in_order(cases)[0]
            self._session.quick.post(partial(read, cases, case))
            analysis = self._memo.call(draft, list(cases.values()), select=case, **options)
            replacing = analysis.recipe and analysis.recipe.options.get("setup")
            return with_setup(
                cases[case], replacing if isinstance(replacing, Setup) else None
            ).setup, analysis

        def done(outcome: tuple[Setup, Analysis]) -> None:
            (entry.setup, entry.analysis), entry.is_draft = outcome, True
            self._go_on(entry)

        self._session.quick.submit(first, done, partial(self._failed, entry), wanted)
        self.changed.emit()

    def _still_wanted(self, entry: OpenRun) -> Callable[[], bool]:
        revision = entry.revision
        return lambda: entry in self.entries and entry.revision == revision

    def _go_on(self, entry: OpenRun) -> None:
        """Start on whatever is still missing."""
        runs, options, wanted = list(entry.cases.values()), entry.options, self._still_wanted(entry)

        def counted(done: int, total: int) -> None:
            if not wanted():
                raise Stopped("There are newer choices.")

        def set_done(results: AnalysisSet) -> None:
            entry.results = results
            self._go_on(entry)

        def full_done(analysis: Analysis) -> None:
            entry.analysis, entry.is_draft, entry.state = analysis, False, ""
            self.changed.emit()

        entry.state, failed = "", partial(self._failed, entry)
        if len(runs) > 1 and entry.results is None:
            entry.state = f"Analysing {len(runs)} cases…"
            options["uncertainty"] = False
            whole = partial(analyze_set, runs, on_case=counted, **options)
            self._session.slow.submit(whole, set_done, partial(failed, keep=True), wanted)
        elif (budget := options.get("uncertainty", True)) or entry.is_draft:
            entry.state = "Working out the uncertainty…" if budget else "Analysing…"
            in_full = partial(self._memo.call, analyze, runs, select=entry.case, **options)
            self._session.slow.submit(in_full, full_done, failed, wanted)
        self.changed.emit()

    def _failed(self, entry: OpenRun, error: Exception, *, keep: bool = False) -> None:
        """With `keep`, the fault is another case's, and the picked one stays on show."""
        entry.analysis, entry.state, entry.error = entry.analysis if keep else None, "", str(error)
        self._session.notices.show_error(error, f"{self.name(entry)} was not analysed{' whole' * keep}")
        self.changed.emit()
