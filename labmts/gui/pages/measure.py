"""Measure: start, pause, stop and resume a run, and watch it grow."""

import re
import time
from functools import partial
from pathlib import Path
from typing import Literal

from PySide6.QtCore import Signal
from PySide6.QtWidgets import QCheckBox, QLineEdit

from labmts.acquisition import events
from labmts.formats.run.file import is_run_file, load_runs
from labmts.formats.run.reader import opened, read_each_case
from labmts.formats.run.schema import Header
from labmts.formats.safe_write import unused_path
from labmts.gui.forms.fields import split_numbers
from labmts.gui.forms.files import RUN_FILES, TOML_FILES, FileField, choose_existing
from labmts.gui.plots.chamber_view import ChamberView
from labmts.gui.plots.live_sweep import LiveSweep
from labmts.gui.state.jobs import Job
from labmts.gui.state.session import Session
from labmts.gui.texts import TextPane
from labmts.gui.widgets import Bar, Choice, Page, button, column, highlight, label, labelled, row
from labmts.model.errors import InputError
from labmts.model.sets.conditions import Conditions
from labmts.model.setup import Scene
from labmts.report.tables import spoken
from labmts.workflows.boards.prediction import as_finished_design
from labmts.workflows.live.preview import Previews
from labmts.workflows.measurement import is_finished, measure

_MOST_LOG_LINES = 60


def _finished_design(path: Path | None) -> Path | None:
    """The design for a new run to hold. One that fails is reported by the live plots, and costs no run."""
    try:
        return path if path and as_finished_design(path) else None
    except InputError:
        return None


def _header(path: Path) -> Header:
    with opened(path) as database:
        return read_each_case(database, lambda cases: cases[:1])[0].header


def _next_name(taken: Path) -> Path:
    """run-3 after run-2, where the 2 is a count; but board-30-2 after board-30, where there is no board."""
    first = taken.with_stem(re.sub(r"(?<=.)-\d+$", "", taken.stem))
    return unused_path(first if first.exists() else taken)


class MeasurePage(Page):
    progressed = Signal(str)
    wants_showing = Signal()
    results_wanted = Signal(Path)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._jobs = session, session.jobs
        self._running, self._count, self._lines = False, "", list[tuple[str, str]]()
        self.last_run: Path | None = None
        self.output = FileField(session.folder, new_suffix=".labmts")
        self.scene = Choice(
            [("The sample", "sample"), ("The empty chamber", "background"), ("A metal plate", "plate")]
        )
        self.design = FileField(session.folder, "No prediction", TOML_FILES)
        self.start = button("Start", self._start, "Measure the plan into a new run", primary=True)
        self.pause = button("Pause", self._pause, "Rest once the angle in hand is stored")
        self.resume = button("Resume", self._resume, "Go on after a pause, a stop or a fault")
        self.angles = QLineEdit(placeholderText="Angles, such as -30 -29, or all")
        self.angles.setAccessibleName("Angles to measure again")
        self.only_shown = QCheckBox("Only in the case shown")
        self.again = button("Measure again", self._again, "The earlier traces are kept in the run")
        self.analyse = button("Analyse this run", self._analyse, "It need not be finished")
        self.bar, self.status = Bar(), label(wrap=True)
        self.log = TextPane("Log", "Retries and warnings appear here.")
        self.chamber, self.live = ChamberView(self._jobs), LiveSweep(session)

        controls = column(
            labelled(("Run file", self.output), ("Scene", self.scene), ("Design", self.design)),
            row(self.start, self.pause, self.resume),
            self.bar,
            self.status,
            self.chamber,
            self.log,
            row(self.angles, self.again),
            self.only_shown,
            self.analyse,
        )
        controls.setStretchFactor(self.chamber, 5)
        controls.setStretchFactor(self.log, 3)
        self.arrange(controls, column(self.live), 360)

        self.scene.currentIndexChanged.connect(self._propose_name)
        self.output.edit.textChanged.connect(self._refresh)
        self.design.committed.connect(lambda: session.compare_with(self.design.path))
        self._jobs.changed.connect(self._refresh)
        self._jobs.event_arrived.connect(self._on_event)
        for signal, slot in (
            (session.design_changed, lambda: self.design.show_path(session.design_path)),
            (session.setup_changed, lambda: self.chamber.show_setup(session.form.last_valid)),
            (session.folder_changed, self._propose_name),
        ):
            signal.connect(slot)
        self.design.show_path(session.design_path)
        self.chamber.show_setup(session.form.last_valid)
        self._propose_name()
        self._say("Ready.")

    def _propose_name(self) -> None:
        scene = self.scene.currentData()
        stem = "run" if scene == "sample" else scene
        self.output.show_path(unused_path(self._session.folder() / f"{stem}.labmts"))

    def _refresh(self) -> None:
        free, path = not self._jobs.activity, self.output.path
        exists, paused = path is not None and path.is_file(), self._running and self._jobs.control.paused
        for control in (self.start, self.output, self.scene):
            control.setEnabled(free)
        self.pause.setEnabled(self._running and not paused)
        self.resume.setEnabled(paused or (free and exists))
        self.angles.setEnabled(free and exists)
        self.again.setEnabled(free and exists)
        self.only_shown.setVisible(self._shows_a_set())
        self.only_shown.setEnabled(free)
        self.analyse.setEnabled(exists)

    def _shows_a_set(self) -> bool:
        return not self.live.picker.isHidden() and self.output.path == self.last_run

    def _say(self, text: str) -> None:
        self.status.setText(text)
        self.progressed.emit(text if self._running else "")

    def _note(self, kind: str, text: str) -> None:
        self._lines = [*self._lines[-_MOST_LOG_LINES:], (kind, f"{time.strftime('%H:%M:%S')}  {text}")]
        self.log.show_lines(self._lines, at_end=True)

    def _start(self) -> None:
        """A run is never overwritten, so the name of one that exists is stepped on."""
        if self.output.path is None:
            self._propose_name()
        elif self.output.path.exists():
            self.output.show_path(_next_name(self.output.path))
        self._measure(self.scene.currentData())

    def _pause(self) -> None:
        self._jobs.control.pause()
        self._say("Pausing after this angle…")
        self._refresh()

    def _resume(self) -> None:
        if self._running:
            self._jobs.control.resume()
            self._refresh()
        else:
            self._measure(None)

    def _again(self) -> None:
        select = self.live.case if self._shows_a_set() and self.only_shown.isChecked() else None
        try:
            angles = tuple(map(float, split_numbers(self.angles.text())))
        except ValueError:
            angles = ()
        if angles or self.angles.text().strip().lower() == "all":
            self._measure(None, angles or "all", select)
        else:
            self._session.notices.show_problem(
                "Which angles?", "Give degrees with spaces between, such as -30 -29.5, or all."
            )

    def _analyse(self) -> None:
        if self.output.path:
            self.results_wanted.emit(self.output.path)

    def _measure(
        self,
        scene: Scene | None,
        again_deg: tuple[float, ...] | Literal["all"] = (),
        select: Conditions | None = None,
    ) -> None:
        """Without a scene, go on with the run that is there."""
        path, jobs = self.output.path, self._jobs
        if path is None:
            return
        design = self._session.design_path if scene == "sample" else None

        def work(job: Job) -> Path:
            def on_event(event: events.MeasureEvent) -> None:
                if isinstance(event, events.Started):
                    self._prepare_view(path, event)
                job.on_event(event)

            return measure(
                job.setup,
                path,
                resume=scene is None,
                scene=scene,
                remeasure_deg=again_deg,
                select=select,
                confirm=job.confirm,
                on_event=on_event,
                control=job.control,
                bench=job.bench,
                design=_finished_design(design),
            )

        jobs.stop_repeating()
        if jobs.run("Measuring", work, self._finished, partial(self._failed, path)):
            self._running, self._count = True, ""
            highlight(self.start, True)
            if path != self.last_run:
                self._lines = []
                self.log.show_lines([])
                self.bar.reset()
                self.live.begin(None)
            self.last_run = path
            self._say("Getting ready…")
            self._refresh()

    def _prepare_view(self, path: Path, started: events.Started) -> None:
        """On the bench's thread. Whatever goes wrong with the view must not cost the run."""
        post = self._jobs.worker.post
        try:
            previews = Previews(started.rounds, started.frequency_hz)
            for run in load_runs(path) if started.held else ():
                previews[Conditions(run.sweep.conditions)].add_sweep(run.sweep)
            post(partial(self.live.begin, previews, compare=_header(path).scene == "sample"))
        except Exception as error:
            post(partial(self._session.notices.show_error, error, "The run goes on without its plots"))

    def _on_event(self, event: events.MeasureEvent) -> None:
        match event:
            case events.Started(held=held, rounds=rounds) if self.last_run:
                self._session.memory.put("unfinished", self.last_run)
                self._session.memory.used(self.last_run)
                self._note(
                    "note",
                    f"Resumed with {held} {rounds[0].unit} stored" if held else f"Started {self.last_run}",
                )
            case events.RoundBegun(round=begun):
                self.live.follow(begun)
                if begun.conditions:
                    self._note("note", f"Measuring {begun.conditions}")
            case events.Progress(done=done, total=total, left_s=left_s, unit=unit):
                self.bar.setRange(0, total)
                self.bar.setValue(done)
                self._count = f"{done} of {total} {unit}"
                if not self._jobs.control.paused:
                    self._say(f"{self._count}, about {spoken(left_s)} left")
            case events.TraceStored(role="angle"):
                self.live.add(event.angle_deg, event.s21, event.conditions)
            case events.Asking() if self._running:
                self._say(f"Waiting for you. {self._count}")
            case events.Paused(paused=paused):
                self._say(f"Paused. {self._count}" if paused else self._count)
            case events.Retrying(retry=retry, retries=retries, cause=cause):
                place = "" if event.angle_deg is None else f" at {event.angle_deg:g}°"
                self._note("warning", f"Retry {retry} of {retries}{place}: {cause}")
            case events.Warned(message=message):
                self._note("warning", message)

    def _finished(self, path: Path) -> None:
        self._running = False
        self._session.memory.put("unfinished", None)
        self._say(f"Finished. {self._count}")
        self._note("ok", "Finished")
        self._session.notices.tell(
            f"{path.name} is complete.", {"Analyse": partial(self.results_wanted.emit, path)}
        )

    def _failed(self, path: Path, error: Exception) -> None:
        self._running = False
        self._say(f"Stopped. {self._count}")
        self._note("note", "Stopped")
        highlight(self.start, False)
        actions = {}
        if "the setup has changed" in str(error):
            actions["Resume with the run's setup"] = partial(self.resume_run, path)
        self._session.notices.show_error(error, "The run has stopped", actions)

    def choose_run(self) -> None:
        choose_existing(
            self, "Resume a run", self._session.folder(), lambda paths: self.resume_run(paths[0]), RUN_FILES
        )

    def resume_run(self, path: Path) -> None:
        """Go on with a run, with the setup that it carries."""
        session = self._session

        def go_on(header: Header) -> None:
            if self._jobs.activity:
                session.notices.show_error(InputError("The bench is busy: wait, or press Stop."))
                return
            if session.form.problem or header.setup != session.form.last_valid:
                session.take_setup(header.setup, folder=path.parent)
            self.scene.choose(header.scene)
            self.output.show_path(path.absolute())
            self.wants_showing.emit()
            self._measure(None)

        def read(header: Header) -> None:
            if header.setup == session.form.last_valid:
                go_on(header)
            else:
                session.unless_unsaved(partial(go_on, header))

        session.quick.submit(partial(_header, path), read)

    def offer_resume(self) -> None:
        """After a crash, or a close in mid-run."""
        memory, path = self._session.memory, self._session.memory.path("unfinished")
        if path is None:
            return

        def offer(unfinished: bool) -> None:
            if unfinished:
                self._session.notices.ask(
                    "Resume the unfinished run?",
                    f"{path} did not finish. Every angle that it measured is safe.",
                    {
                        "Resume": partial(self.resume_run, path),
                        "Not now": None,
                        "Forget it": partial(memory.put, "unfinished", None),
                    },
                    default="Not now",
                )

        self._session.quick.submit(lambda: is_run_file(path) and not is_finished(path), offer)
