"""Diagnose: why the run that is selected on the Results page differs from its design."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from labmts.formats.config import save_design
from labmts.formats.safe_write import unused_path
from labmts.gui.forms.files import choose_new
from labmts.gui.pages.results import ResultsPage
from labmts.gui.plots.plot import Curve, Legend, Plot
from labmts.gui.state.session import Session
from labmts.gui.state.worker import Worker
from labmts.gui.texts import TextPane, lines_html, table_html, warning_lines
from labmts.gui.widgets import Choice, Page, button, column, hint, label, row
from labmts.model.findings.diagnosis import Diagnosis
from labmts.report.curves import DYNAMIC_RANGE_DB
from labmts.report.diagnosis import PATTERN_STROKES, STRIP_STROKES, causes_table, patterns_db, strips_by_state
from labmts.workflows.boards.diagnosing import diagnose
from labmts.workflows.exporting import Exported, write_report

_VERDICT_KINDS = {"explained": "ok", "partly explained": "warning", "unexplained": "error"}


class StripsPlot(Plot):
    """The board from the front, with each strip drawn as its state."""

    def __init__(self) -> None:
        super().__init__(
            "Strips", "Strip, from the design's -y end", "", empty="The suspect strips appear here"
        )
        self.item.showGrid(x=False, y=False)
        self.item.hideAxis("left")
        self._states: dict[str, list[int]] = {}

    def show_strips(self, diagnosis: Diagnosis | None) -> None:
        self._states = strips_by_state(diagnosis) if diagnosis and diagnosis.causes else {}
        curves = [
            Curve(
                name,
                np.repeat(strips, 3).astype(float),
                np.tile([0, 1, np.nan], len(strips)),
                STRIP_STROKES[name],
            )
            for name, strips in self._states.items()
        ]
        self.show_curves(curves, y_limits=(0, 1))

    def describe(self, x: float) -> str:
        return next(
            (f"Strip {round(x)}: {name}" for name, strips in self._states.items() if round(x) in strips), ""
        )


class DiagnosePage(Page):
    """A diagnosis is shown only while its run is selected, with the same choices."""

    def __init__(self, session: Session, results: ResultsPage) -> None:
        super().__init__()
        self._session, self._results = session, results
        self.worker = Worker("diagnosis", session.notices.show_error)
        self.diagnosis: Diagnosis | None = None
        self.state = ""
        self._subject: tuple[object, ...] = ()
        self.subject, self.progress = label(bold=True, wrap=True), hint()
        self.start = button(
            "Diagnose", self._start, "Fit the board and its mounting to the run", primary=True
        )
        self.save = button(
            "Save fitted design…", self._choose_design, "For `labmts layout` to make up for its etch"
        )
        self.report = button(
            "Write report…", self._choose_report, "The run's report, with the diagnosis in it"
        )
        self.text, self.frequency = TextPane("Findings", "The findings appear here."), Choice()
        self.frequency.setAccessibleName("Frequency of the pattern")
        self.strips, self.strips_legend = StripsPlot(), Legend()
        self.pattern = Plot("Level (dB)", "Angle", "°", decimals=1, empty="The fitted pattern appears here")
        self.pattern_legend = Legend()
        controls = column(
            self.subject,
            hint("The run, its design and its corrections are those on the Results page."),
            row(self.start, self.save, self.report, None),
            self.progress,
            self.text,
            grow=self.text,
        )
        chooser = row(self.pattern_legend, self.frequency, grow=self.pattern_legend)
        plots = column(self.strips_legend, self.strips, chooser, self.pattern, grow=self.pattern)
        plots.setStretchFactor(self.strips, 1)
        self.arrange(controls, plots, 620)
        results.runs.changed.connect(self._refresh)
        session.writing_changed.connect(self._refresh)
        results.list.currentRowChanged.connect(self._refresh)
        self.frequency.currentIndexChanged.connect(self._draw_pattern)
        self._refresh()

    def _refresh(self) -> None:
        entry = self._results.current
        subject = (entry, entry.run, entry.choices) if entry else ()
        if subject != self._subject:
            self._subject, self.state = subject, ""
            self._show(None)
        self.subject.setText(self._results.runs.name(entry) if entry else "Open a run on the Results page.")
        self.progress.setText(self.state)
        self.start.setEnabled(bool(entry and entry.run and not self.state))
        self.save.setEnabled(bool(self.diagnosis and self.diagnosis.fitted_design))
        self.report.setEnabled(bool(self.diagnosis and not self._session.writing))

    def _start(self) -> None:
        entry, subject = self._results.current, self._subject
        if entry is None or entry.run is None:
            return

        def wanted() -> bool:
            return self._subject is subject

        def tell(state: str) -> None:
            if wanted():
                self.state = state
                self._refresh()

        def done(diagnosis: Diagnosis) -> None:
            self._show(diagnosis)
            tell("")

        def failed(error: Exception) -> None:
            self._session.notices.show_error(error, "There is no diagnosis")
            tell("")

        def on_step(step: str) -> None:
            self.worker.post(partial(tell, f"{step}…"))

        self._show(None)
        tell("Reading the run…")
        runs = list(entry.cases.values())
        work = partial(diagnose, runs, select=entry.case, on_step=on_step, **entry.options)
        self.worker.submit(work, done, failed, wanted)

    def _show(self, diagnosis: Diagnosis | None) -> None:
        self.diagnosis, html = diagnosis, ""
        if diagnosis:
            verdict, *others = diagnosis.findings
            lines = [(_VERDICT_KINDS[diagnosis.verdict], verdict), *(("note", text) for text in others)]
            table = causes_table(diagnosis)
            html = lines_html(lines + warning_lines(diagnosis.warnings)) + (
                table_html(table) if table else ""
            )
        self.text.show_html(html)
        self.strips.show_strips(diagnosis)
        self.strips_legend.show_keys(self.strips.curves)
        self.frequency.clear()
        self.frequency.addItems([f"{hz / 1e9:.4g} GHz" for hz in diagnosis.frequency_hz] if diagnosis else [])
        self.frequency.setCurrentIndex(self.frequency.count() // 2)
        self._draw_pattern()

    def _draw_pattern(self) -> None:
        curves, diagnosis, index = [], self.diagnosis, self.frequency.currentIndex()
        if diagnosis and index >= 0:
            pairs = zip(patterns_db(diagnosis, index).items(), PATTERN_STROKES, strict=True)
            curves = [
                Curve(name, diagnosis.angle_deg, level_db, stroke) for (name, level_db), stroke in pairs
            ]
        self.pattern.show_curves(curves, y_limits=(-DYNAMIC_RANGE_DB, 3))
        self.pattern_legend.show_keys(curves)

    def _choose(self, title: str, ending: str, write: Callable[[Path], object]) -> None:
        if entry := self._results.current:
            proposal = unused_path(entry.source.absolute().with_name(f"{entry.source.stem}-{ending}"))
            choose_new(self, title, proposal, partial(self._write, write))

    def _choose_design(self) -> None:
        if self.diagnosis and (design := self.diagnosis.fitted_design):
            self._choose(
                "Save the fitted design", "fitted.toml", partial(save_design, design, overwrite=True)
            )

    def _choose_report(self) -> None:
        if self.diagnosis:
            self._choose("Write the report", "diagnosis.html", partial(write_report, self.diagnosis))

    def _write(self, write: Callable[[Path], object], path: Path) -> None:
        def work() -> Exported:
            write(path)
            return Exported((path,))

        self._session.write(path, work)
