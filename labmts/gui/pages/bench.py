"""Bench: the setup, the connection, the arm, and live levels for aligning the horns and the sample."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtGui import QKeySequence, QShortcut
from PySide6.QtWidgets import QStackedWidget, QWidget

from labmts.analysis.time_domain.delay import why_no_delay
from labmts.analysis.time_domain.gating import time_response
from labmts.gui.forms.setup_editor import SetupEditor
from labmts.gui.pages.align import AlignPanel
from labmts.gui.plots.chamber_view import ChamberView
from labmts.gui.plots.plot import Curve, Plot
from labmts.gui.state.jobs import Job
from labmts.gui.state.session import Session
from labmts.gui.texts import TextPane
from labmts.gui.widgets import Number, Page, button, column, label, panel, row
from labmts.model.result import TimeResponse
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.report.curves import STROKES
from labmts.report.tables import spoken
from labmts.workflows import bench
from labmts.workflows.live.preview import level_db


def _live(job: Job) -> tuple[Sweep, TimeResponse | None]:
    sweep = bench.live_trace(job.bench, job.control)
    return sweep, None if why_no_delay(sweep) else time_response(sweep)


def _steady_limits(level: np.ndarray, span_db: float) -> tuple[float, float]:
    """On a 10 dB grid, so that a change of level moves the curve and not the axis."""
    top = 10 * float(np.ceil(np.max(level, initial=-200, where=np.isfinite(level)) / 10 + 0.1))
    return top - span_db, top


class BenchPage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._jobs = session, session.jobs
        self._checked_setup: Setup | None = None
        self._report: list[tuple[str, str]] = []
        self.editor = SetupEditor(session)
        self.connect_button = button(
            "Connect", self._connect, "Identify and check; moves nothing (F5)", primary=True
        )
        QShortcut(QKeySequence("F5"), self.connect_button, self.connect_button.click)
        self.disconnect_button = button(
            "Disconnect", self._disconnect, "Restore the instruments' own settings"
        )
        self.findings = TextPane("Findings", "Connect identifies the instruments and checks the plan.")
        self.chamber = ChamberView(self._jobs)

        self.angle, self.step = Number(-360, 360, -30, 2, "°"), Number(0.01, 180, 1, 2, "°")
        self.angle.setAccessibleName("Angle")
        self.step.setAccessibleName("Step")
        self.go = button("Go", lambda: self._jog(to_deg=self.angle.typed()), "Turn the arm to this angle")
        self.less = button("−", lambda: self._jog(by_deg=-self.step.typed()), "Turn one step down")
        self.more = button("+", lambda: self._jog(by_deg=self.step.typed()), "Turn one step up")
        self.home = button("Home", partial(self._turn, "Homing", bench.home), "Seek the stage's home switch")
        self.zero = button(
            "Zero…", self._ask_zero, "Declare that the arm stands at this angle; moves nothing"
        )
        for small in (self.go, self.less, self.more):
            small.setFixedWidth(40)

        self.live = button(
            "Live trace", self._toggle_live, "Sweep over and over; the arm can still be turned"
        )
        self.live.setCheckable(True)
        self.aligning = AlignPanel(session)
        self.peak = label()
        empty = "Press Live trace to align the horns"
        self.trace = Plot("|S21| (dB)", "Frequency", " GHz", empty=empty)
        self.delay = Plot("Time response (dB)", "Delay", " ns", empty=empty)

        instruments = column(
            row(label("Instruments", bold=True), None, self.connect_button, self.disconnect_button),
            self.findings,
        )
        arm = column(
            label("Arm", bold=True),
            self.chamber,
            row(label("Angle"), self.angle, self.go, None, label("Step"), self.less, self.step, self.more),
            row(self.home, self.zero, None),
            grow=self.chamber,
        )
        top = row(instruments, arm)
        top.setSpacing(12)
        self.levels = QStackedWidget()
        self._traces = panel(row(self.trace, self.delay))
        self.levels.addWidget(self._traces)
        self.levels.addWidget(self.aligning)
        self.aligning.started.connect(partial(self._show_levels, self.aligning))
        plots = column(top, row(self.live, self.aligning.button, self.peak, grow=self.peak), self.levels)
        for layout, index, share in ((top, 0, 1), (top, 1, 1), (plots, 0, 6), (plots, 2, 5)):
            layout.setStretch(index, share)
        self.arrange(column(self.editor), plots, 480)

        self._jobs.changed.connect(self._refresh)
        session.setup_changed.connect(self._setup_changed)
        self._setup_changed()
        self._refresh()

    def _setup_changed(self) -> None:
        setup, connected = self._session.form.last_valid, self._jobs.bench
        if self._jobs.repeating and connected and connected.setup.vna != setup.vna:
            self._jobs.stop_repeating()
        self.chamber.show_setup(setup)
        self._show_findings()

    def _show_findings(self) -> None:
        """A check speaks only for the setup that it was made with."""
        state, lines = self._jobs.state, self._report
        if self._checked_setup != self._session.form.last_valid:
            lines = [
                ("ok", f"{name}: {who}") for name, who in (("VNA", state.vna), ("Stage", state.stage)) if who
            ]
            lines += [("note", "This setup has not been checked yet.")] if lines else []
        self.findings.show_lines(lines)

    def _refresh(self) -> None:
        jobs = self._jobs
        for control in (self.connect_button, self.go, self.less, self.more, self.home, self.zero):
            control.setEnabled(not jobs.activity)
        self.connect_button.setText("Check" if jobs.connected else "Connect")
        self.disconnect_button.setEnabled(jobs.connected and not jobs.activity)
        self._show_findings()
        tracing = jobs.repeats(_live)
        self.live.setEnabled(tracing or not jobs.activity)
        self.live.setChecked(tracing)
        self.live.setText("Hold the trace" if tracing else "Live trace")
        if not tracing and self.peak.text().startswith("Peak"):
            self.peak.setText(f"Held. {self.peak.text()}")

    def _connect(self) -> None:
        self._checked_setup = None
        self._jobs.run("Connecting", lambda job: bench.check(job.bench), self._checked)

    def _checked(self, report: bench.CheckReport) -> None:
        order = {"error": 0, "warning": 1, "ok": 2}
        findings = sorted(
            report.findings, key=lambda one: (order[one.level], one.subject not in ("VNA", "Stage"))
        )
        lines: list[tuple[str, str]] = [(one.level, f"{one.subject}: {one.message}") for one in findings]
        if report.duration_s is not None:
            lines.append(("ok", f"A run takes about {spoken(report.duration_s)} of the instruments' time."))
        self._checked_setup, self._report = self._session.form.last_valid, lines
        if not report.ok:
            self._session.notices.show_problem("The bench is not ready", lines[0][1])

    def _disconnect(self) -> None:
        self._checked_setup = None
        self._jobs.disconnect_bench()

    def _turn(self, activity: str, move: Callable[..., float]) -> None:
        self._jobs.run(
            activity,
            lambda job: move(job.bench, confirm=job.confirm, on_event=job.on_event, control=job.control),
        )

    def _jog(self, to_deg: float | None = None, by_deg: float | None = None) -> None:
        self._turn("Turning the arm", partial(bench.jog, to_deg=to_deg, by_deg=by_deg))

    def _ask_zero(self) -> None:
        angle_deg = self.angle.typed()
        declare = partial(self._jobs.run, "Zeroing", lambda job: bench.zero(job.bench, angle_deg))
        self._session.notices.ask(
            f"Does the arm really stand at {angle_deg:g}°?",
            "Every angle, and the blind zone, will count from this. For another value, change Angle first.",
            {f"It is at {angle_deg:g}°": declare, "Cancel": None},
        )

    def _show_levels(self, shown: QWidget) -> None:
        self.levels.setCurrentWidget(shown)
        self.peak.setText("")

    def _toggle_live(self) -> None:
        tracing = self._jobs.repeats(_live)
        self._jobs.stop_repeating()
        if tracing:
            return
        self._show_levels(self._traces)

        def first(outcome: tuple[Sweep, TimeResponse | None]) -> None:
            self._show_live(outcome)
            if not self._jobs.control.stopping.is_set():
                self._jobs.repeat(_live, self._show_live)

        self.live.setChecked(False)
        self._jobs.run("Taking a trace", _live, first)

    def _show_live(self, outcome: tuple[Sweep, TimeResponse | None]) -> None:
        sweep, response = outcome
        ghz, level = sweep.frequency_hz / 1e9, level_db(sweep.s21[:, 0])
        self.trace.set_title(f"|{sweep.parameter}| (dB)")
        curve = Curve("live", ghz, level, STROKES["measured"])
        self.trace.show_curves([curve], (ghz[0], ghz[-1]), _steady_limits(level, 50))
        if response is None:
            self.delay.set_empty(f"None, because {why_no_delay(sweep)}")
            self.delay.show_curves([])
            self.peak.setText(f"Peak {level.max():.2f} dB")
            return
        curve = Curve("live", response.time_ns, response.level_db, STROKES["measured"])
        self.delay.show_curves([curve], (0, response.time_ns[-1]), _steady_limits(response.level_db, 90))
        peak = response.level_db.argmax()
        self.peak.setText(f"Peak {response.level_db[peak]:.2f} dB at {response.time_ns[peak]:.2f} ns")
