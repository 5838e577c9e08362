"""Design: a goal goes in, and a board comes out, ready to save and to measure."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from threading import Event

from PySide6.QtCore import Signal
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QCheckBox

from labmts.design.tolerance import NO_GEOMETRY_WARNING
from labmts.formats.config import load_design, save_design
from labmts.formats.safe_write import unused_path
from labmts.gui import theme
from labmts.gui.forms.files import TOML_FILES, choose_existing, choose_new
from labmts.gui.forms.form import Form
from labmts.gui.notices import Actions
from labmts.gui.plots.design_plots import DesignPlots
from labmts.gui.state.session import Session, is_emulated
from labmts.gui.state.worker import Worker
from labmts.gui.texts import TextPane, warning_lines
from labmts.gui.widgets import (
    Bar,
    Choice,
    Number,
    Page,
    button,
    column,
    heading,
    label,
    labelled,
    panel,
    row,
    scrolling,
)
from labmts.model.board.design import Design
from labmts.model.errors import LabmtsError
from labmts.model.setup import Setup
from labmts.mom import Prediction
from labmts.report.tables import key_phrases, number
from labmts.workflows.analysis.comparing import sample_of
from labmts.workflows.boards.designing import (
    Optimised,
    Progress,
    SearchOptions,
    YieldReport,
    design_board,
    estimate_yield,
)
from labmts.workflows.boards.prediction import predict
from labmts.workflows.demo import first_design

_GLIMPSE_EVERY_S = 3.0
_FIGURES = ("illumination", "total")


def _goal_only(design: Design) -> Design:
    strips = {key: getattr(design.strips, key) for key in design.strips.model_fields_set - {"reactance_ohm"}}
    return design.model_copy(update={"strips": type(design.strips)(**strips)})


def _misfits(design: Design, setup: Setup) -> list[str]:
    """What only the operator can put right, since it is a fact of the bench."""
    found, (low, high), tx_deg = [], design.goal.band_ghz, design.goal.tx_deg
    if setup.geometry and setup.geometry.tx_deg != tx_deg:
        found.append(f"Move the transmitter to {tx_deg:g}°, and say so under Geometry on the Bench page.")
    if setup.vna and not setup.vna.start_ghz <= low <= high <= setup.vna.stop_ghz:
        found.append(f"Widen the sweep to cover {low:g} to {high:g} GHz, under VNA on the Bench page.")
    return found


def _yield_sentences(report: YieldReport) -> list[str]:
    said = []
    if report.corners:
        illumination, total = (min(getattr(one, name) for one in report.corners) for name in _FIGURES)
        said.append(
            f"At the worst corner of ±{report.etch_tolerance_um:g} µm of etch and "
            f"±{report.permittivity_tolerance:g} of permittivity, the worst illumination is "
            f"{number(illumination, 3)} and the worst total {number(total, 3)}."
        )
    illumination, total = (getattr(report, name).median for name in _FIGURES)
    said.append(
        f"With {report.scatter_percent:g}% scatter, the median board's worst illumination is "
        f"{number(illumination, 3)} and its worst total {number(total, 3)}."
    )
    if advice := report.advice:
        if len(advice.costs) > 1:
            costs = (f"{cost.cause} {number(cost.illumination, 3)}" for cost in advice.costs)
            said.append(f"Each error alone costs: {', '.join(costs)}.")
        said += advice.sentences
    return said + [NO_GEOMETRY_WARNING] * (NO_GEOMETRY_WARNING in report.warnings)


class DesignPage(Page):
    """`board` is the last design found or opened, and always the one that is drawn, saved and sent."""

    sent = Signal()
    busy_changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self.worker = session, Worker("design", session.notices.show_error)
        self.board, self.unsaved, self.searching = first_design(), False, False
        self.path: Path | None = None
        self._source: Path | None = None
        self._stopping, self._next_glimpse_s, self._seen = Event(), 0.0, False
        self.form = Form(_goal_only(self.board), session.folder, hidden=("reactance_ohm",))
        self.objective = Choice([("Illumination efficiency", "illumination"), ("Total efficiency", "total")])
        self.seconds, self.seed = Number(1, 86400, 120, 0, " s"), Number(0, 1e9, 0, 0)
        self.scatter, self.refine = Number(0, 25, 0, 1, " %"), QCheckBox("Start from the present board too")
        self._usual_scatter = 0.0
        self.ends = Choice(
            [("With and without", None), ("The finite board alone", "finite"), ("Load them too", "load")]
        )
        self.ends.setToolTip(
            "A design for tolerance holds both with the strips' ends and without, unless told otherwise"
        )
        self.scatter.setToolTip("The standard deviation by which each reactance errs, besides Fabrication")
        self.start = button(
            "Optimise", self._start, "Maximise the worst efficiency over the band", primary=True
        )
        self.finish = button("Finish now", self.stop, "End the search, and keep its best board")
        self.yield_button = button(
            "Yield", self._estimate_yield, "Draw imperfect boards, and say what to ask of the factory"
        )
        self.open_button, self.save = button("Open…", self._choose), button("Save…", self.save_board)
        self.send = button("Send to Measure", self._send, "Set the sample and the prediction from this board")
        self.bar, self.problem = (
            Bar(1000),
            label(role=theme.ALARM, wrap=True),
        )
        self.figures, self.notes, self.plots = (
            label(bold=True, wrap=True),
            TextPane("Warnings"),
            DesignPlots(),
        )
        self.notes.setFixedHeight(48)
        self.notes.hide()
        self.tolerance = label(wrap=True)
        self.tolerance.hide()

        sections = dict(self.form.sections)
        search = labelled(
            ("Objective", self.objective),
            ("Time", self.seconds),
            ("Scatter", self.scatter),
            ("Strips' ends", self.ends),
            ("Seed", self.seed),
        )
        self._inputs = panel(
            column(
                sections.pop("goal"),
                heading("Search"),
                search,
                self.refine,
                sections.pop("fabrication"),
                *sections.values(),
                None,
            )
        )
        inputs = scrolling(self._inputs)
        controls = column(
            inputs,
            self.problem,
            row(self.start, self.finish, self.yield_button),
            self.bar,
            row(self.open_button, self.save, self.send),
            grow=inputs,
        )
        self.arrange(
            controls, column(self.figures, self.tolerance, self.notes, self.plots, grow=self.plots), 400
        )
        self.form.changed.connect(self._refresh)
        self._refresh()

    def showEvent(self, event: QShowEvent) -> None:
        if not self._seen:
            self._predict_board()

    @property
    def _answers_goal(self) -> bool:
        same = not self.form.problem and self.form.last_valid == _goal_only(self.board)
        return same and (self.board.strips.reactance_ohm is not None or not self.board.strips.count)

    def _refresh(self) -> None:
        usual = SearchOptions().settled(self.form.last_valid).scatter_percent or 0.0
        if self.scatter.value() == self._usual_scatter:  # it follows the cell until the user changes it
            self.scatter.setValue(usual)
        self._usual_scatter = usual
        for control in (self._inputs, self.open_button):
            control.setEnabled(not self.searching)
        self.start.setEnabled(not self.searching and not self.form.problem)
        self.finish.setEnabled(self.searching)
        for control in (self.save, self.send, self.yield_button):
            control.setEnabled(not self.searching and self._answers_goal)
        stale = (
            ""
            if self._answers_goal or self.searching
            else "No board has been found for these values: press Optimise."
        )
        self.problem.setText(f"⚠ {self.form.problem or stale}")
        self.problem.setVisible(bool(self.form.problem or stale))
        self.busy_changed.emit()

    def unless_unsaved(self, go_on: Callable[[], object]) -> None:
        if not self.unsaved:
            go_on()
            return
        actions: Actions = {"Save…": partial(self.save_board, go_on), "Discard": go_on, "Cancel": None}
        self._session.notices.ask("Save the design?", "The board that was found is not in any file.", actions)

    def _choose(self) -> None:
        choose_existing(
            self,
            "Open a design",
            self._session.folder(),
            lambda paths: self.open_design(paths[0]),
            TOML_FILES,
        )

    def open_design(self, path: Path) -> None:
        def take(design: Design) -> None:
            if self.searching:
                self._session.notices.show_problem(
                    "A search is running", "Press Finish now, then open the design."
                )
                return
            self.board, self.path, self._source, self.unsaved = design, path.absolute(), path, False
            self._session.memory.used(path)
            self.form.load(_goal_only(design))
            self._predict_board()

        self._session.quick.submit(
            partial(load_design, path), lambda design: self.unless_unsaved(partial(take, design))
        )

    def _predict_board(self) -> None:
        board, self._seen = self.board, True
        self.plots.clear()
        self._write(None)
        if board.strips.reactance_ohm is not None or not board.strips.count:
            self.figures.setText("Predicting…")
            self.worker.submit(
                partial(predict, board),
                self._predicted,
                wanted=lambda: self.board is board and not self.searching,
            )

    def _predicted(self, prediction: Prediction) -> None:
        self.plots.show_prediction(prediction)
        self._write(prediction)

    def _estimate_yield(self) -> None:
        board = self.board

        def failed(error: Exception) -> None:
            self._write_yield(None)
            self._session.notices.show_error(error, "The yield was not estimated")

        self.tolerance.setText("Drawing imperfect boards…")
        self.tolerance.show()
        self.worker.submit(
            partial(estimate_yield, board, self.scatter.typed()),
            self._write_yield,
            failed,
            wanted=lambda: self.board is board and not self.searching,
        )

    def _write_yield(self, report: YieldReport | None) -> None:
        self.tolerance.setText(" ".join(_yield_sentences(report)) if report else "")
        self.tolerance.setVisible(report is not None)

    def _write(self, prediction: Prediction | None) -> None:
        if prediction is None:
            self._write_yield(None)
        parts = key_phrases(prediction) if prediction else []
        name = self.path.name if self.path else "New board" if self.unsaved else "The first board"
        self.figures.setText("    ".join([f"{name}:", *parts]) if parts else "")
        self.notes.show_lines(warning_lines(prediction.warnings if prediction else ()))
        self.notes.setVisible(bool(prediction and prediction.warnings))

    def _start(self) -> None:
        goal, reactances = self.form.last_valid, self.board.strips.reactance_ohm
        refine = self.refine.isChecked()
        if refine and reactances and len(reactances) == goal.strips.count:
            goal = goal.with_reactances(reactances)
        options = SearchOptions(
            seconds=self.seconds.typed(),
            seed=int(self.seed.typed()),
            objective=self.objective.currentData(),
            scatter_percent=self.scatter.typed(),
            refine=refine,
            width="finite" if self.ends.currentData() else None,
            load_ends=self.ends.currentData() == "load",
        )

        def go_on() -> None:
            def report(progress: Progress) -> None:
                self.worker.post(partial(self._progressed, progress, options.objective))

            self.searching, self._stopping, self._next_glimpse_s = True, Event(), 0.0
            self._session.notices.report.hide()
            self.plots.clear()
            self._write(None)
            self.figures.setText("Building the model…")
            self.bar.setValue(0)
            work = partial(design_board, goal, None, options, on_progress=report, stop=self._stopping)
            self.worker.submit(work, self._found, self._failed)
            self._refresh()

        self.unless_unsaved(go_on)

    def stop(self) -> None:
        self._stopping.set()
        if self.searching:
            self.figures.setText("Finishing…")

    def _progressed(self, progress: Progress, objective: str) -> None:
        self.bar.setValue(round(1000 * progress.fraction))
        self.plots.show_progress(progress, objective)
        if not self._stopping.is_set():
            self.figures.setText(
                f"Worst so far {number(progress.worst, 3)}, after {progress.evaluations:,} evaluations"
            )
        if progress.elapsed_s >= self._next_glimpse_s and not self._session.slow.pending:
            self._next_glimpse_s = progress.elapsed_s + _GLIMPSE_EVERY_S
            work = partial(predict, progress.design, [self.plots.frequency.hz])
            self._session.slow.submit(
                work, partial(self.plots.show_prediction, final=False), wanted=lambda: self.searching
            )

    def _found(self, found: Optimised) -> None:
        self.board, self.path, self.unsaved, self.searching = found.design, None, True, False
        if _goal_only(found.design) != self.form.last_valid:
            self.form.load(_goal_only(found.design))
        self.bar.setValue(self.bar.maximum())
        self.plots.show_prediction(found.prediction)
        self._write(found.prediction)
        self._write_yield(found.tolerance)
        self._refresh()

    def _failed(self, error: Exception) -> None:
        self.searching = False
        self.bar.reset()
        self._predict_board()
        self._refresh()
        self._session.notices.show_error(error, "No board was found")

    def save_board(self, then: Callable[[], object] | None = None) -> None:
        def write(path: Path) -> None:
            try:
                save_design(self.board, path, overwrite=True, source=self._source)
            except LabmtsError as error:
                self._session.notices.show_error(error, "The design was not saved")
                return
            self.path, self.unsaved = path.absolute(), False
            self._session.memory.used(path)
            self._write(self.plots.prediction)
            if then:
                then()

        choose_new(
            self, "Save the design", self.path or unused_path(self._session.folder() / "design.toml"), write
        )

    def _send(self) -> None:
        """The setup names the design's file, so the board is saved first."""
        session, form = self._session, self._session.form
        if session.jobs.activity:
            session.notices.show_problem(
                "The bench is busy", "The setup cannot change now: wait, or press Stop."
            )
        elif self.path is None:
            self.save_board(self._send)
        else:
            for key, value in ({"name": self.path.stem} | sample_of(self.board)).items():
                form.field(f"sample.{key}").value = value
            if is_emulated(form.last_valid):
                form.field("emulator.design").value = self.path
            session.compare_with(self.path)
            self.sent.emit()
            if misfits := _misfits(self.board, form.last_valid):
                session.notices.show_problem("The bench does not suit this board yet", " ".join(misfits))
            else:
                session.notices.tell(
                    f"The setup's sample is now {self.path.name}: press Start to measure it."
                )
