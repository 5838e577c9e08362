"""The runs on the Results page, each analysed again whenever one of its choices changes."""

from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import QObject, Signal

from labmts.gui.state.session import Session
from labmts.model.result import Analysis
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.workflows.analysis import analyze, save_analysis
from labmts.workflows.exporting import named_run
from labmts.workflows.importing import read_contents
from labmts.workflows.run_setup import with_setup

IMPORT_KEYS = ("parameter", "angle_scale", "angle_offset", "angle_in")


@dataclass(eq=False)
class OpenRun:
    """`choices` holds keyword arguments of `analyze`, and those of `read_contents` in IMPORT_KEYS."""

    paths: list[Path]
    choices: dict[str, Any] = field(default_factory=dict)
    shown: bool = True
    run: Run | None = None
    setup: Setup | None = None
    analysis: Analysis | None = None
    state: str = ""
    """What is still being worked out; empty once the analysis answers to the choices."""
    error: str = ""
    revision: int = 0

    @property
    def source(self) -> Path:
        return self.paths[0] if len(self.paths) == 1 else self.paths[0].parent


class OpenRuns(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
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
        self.entries.append(entry := OpenRun(paths))
        self.choose(entry, **choices)

    def remove(self, *entries: OpenRun) -> None:
        self.entries = [entry for entry in self.entries if entry not in entries]
        self.changed.emit()

    def save(self, entry: OpenRun) -> None:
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
            self._session.slow.submit(partial(save_analysis, entry.analysis), done, failed)
            self.changed.emit()

    def choose(self, entry: OpenRun, **choices: Any) -> None:
        """The curves come first, and the slower uncertainty after them. Only the latest choice counts."""
        if any(key in choices for key in IMPORT_KEYS):
            entry.run = None
        entry.choices = {key: value for key, value in (entry.choices | choices).items() if value is not None}
        entry.revision += 1
        revision, run, paths = entry.revision, None if entry.error else entry.run, entry.paths
        entry.state, entry.error = "Analysing…", ""
        importing = {key: value for key, value in entry.choices.items() if key in IMPORT_KEYS}
        options = {key: value for key, value in entry.choices.items() if key not in IMPORT_KEYS}
        with_budget = options.pop("uncertainty", True)
        options["parameter"] = importing.get("parameter")

        def wanted() -> bool:
            return entry in self.entries and entry.revision == revision

        def read(loaded: Run) -> None:
            """Even if the analysis fails, the controls then offer the run's other saved analyses."""
            if wanted():
                entry.run, entry.setup = loaded, entry.setup or loaded.setup

        def first() -> tuple[Run, Setup, Analysis]:
            loaded = run or named_run(read_contents(paths, **importing).run, entry.source)
            self._session.quick.post(partial(read, loaded))
            analysis = analyze(loaded, **options, uncertainty=False)
            replacing = analysis.recipe and analysis.recipe.options.get("setup")
            setup = with_setup(loaded, replacing if isinstance(replacing, Setup) else None).setup
            return loaded, setup, analysis

        def show(analysis: Analysis, state: str = "") -> None:
            entry.analysis, entry.state = analysis, state
            self.changed.emit()

        def first_done(outcome: tuple[Run, Setup, Analysis]) -> None:
            entry.run, entry.setup, analysis = outcome
            show(analysis, "Working out the uncertainty…" if with_budget else "")
            if with_budget:
                self._session.slow.submit(partial(analyze, entry.run, **options), show, failed, wanted)

        def failed(error: Exception) -> None:
            entry.analysis, entry.state, entry.error = None, "", str(error)
            self._session.notices.show_error(error, f"{self.name(entry)} was not analysed")
            self.changed.emit()

        self._session.quick.submit(first, first_done, failed, wanted)
        self.changed.emit()
