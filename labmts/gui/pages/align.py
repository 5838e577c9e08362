"""Part of the Bench page: the beam's level with peak hold, for setting the sample upright."""

from pathlib import Path

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QWidget

from labmts.acquisition.operator import Operator
from labmts.gui.plots.plot import Curve, Plot
from labmts.gui.state.jobs import Job
from labmts.gui.state.session import Session
from labmts.gui.texts import TextPane
from labmts.gui.widgets import button, column, label, row
from labmts.report.curves import STROKES
from labmts.workflows import bench
from labmts.workflows.boards.prediction import as_finished_design
from labmts.workflows.live.aligning import Aligner, Alignment

_SHOWN_READINGS, _LEAST_SPAN_DB = 200, 1.0


def _start(job: Job, design: Path | None) -> Aligner:
    operator = Operator(job.confirm, job.on_event, job.control)
    with bench.job(job.bench, operator) as ready:
        return Aligner(ready, operator, design=as_finished_design(design) if design else None)


class AlignPanel(QWidget):
    """Its `button` starts and ends the work. Any other job on the bench ends it too, and with it the peak."""

    started = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._jobs = session, session.jobs
        self._aligner: Aligner | None = None
        self.button = button(
            "Align sample", self._toggle, "Scan the beam to check the arm's zero, then watch its level"
        )
        self.button.setCheckable(True)
        self.plot = Plot("Level at the beam (dB)", "Reading", "", 0, empty="Scanning the beam")
        self.level = label(bold=True)
        font = self.level.font()
        font.setPointSizeF(2.2 * font.pointSizeF())  # to be read from the sample's mount
        self.level.setFont(font)
        self.advice = TextPane("Alignment", "")
        layout = row(self.plot, column(self.level, self.advice, grow=self.advice))
        layout.setStretch(0, 1)
        layout.setStretch(1, 1)
        layout.setContentsMargins(0, 0, 0, 0)
        self.setLayout(layout)
        self._jobs.changed.connect(self._refresh)

    def _refresh(self) -> None:
        running = self._jobs.repeats(self._read)
        if running and self._jobs.activity:
            self._jobs.stop_repeating()
            return
        self.button.setEnabled(not self._jobs.activity)
        self.button.setChecked(running)
        self.button.setText("Stop aligning" if running else "Align sample")

    def _toggle(self) -> None:
        running, design = self._jobs.repeats(self._read), self._session.design_path
        self._jobs.stop_repeating()
        if not running and self._jobs.run("Aligning", lambda job: _start(job, design), self._scanned):
            self.plot.show_curves([])
            self.level.setText("")
            self.advice.show_lines([])
            self.started.emit()

    def _scanned(self, aligner: Aligner) -> None:
        self._aligner = aligner
        if not self._jobs.control.stopping.is_set():
            self._jobs.repeat(self._read, self._show)

    def _read(self, job: Job) -> tuple[Alignment, list[float]]:
        assert self._aligner is not None
        operator = Operator(control=job.control)
        with bench.job(job.bench, operator):
            return self._aligner.read(operator), self._aligner.hold.levels_db[-_SHOWN_READINGS:]

    def _show(self, outcome: tuple[Alignment, list[float]]) -> None:
        state, levels_db = outcome
        assert state.tipping is not None
        tipping, back = state.tipping, np.arange(1.0 - len(levels_db), 1)
        reach = np.array([-max(len(levels_db), 20.0), 0])
        curves = [
            Curve("level", back, np.array(levels_db), STROKES["measured"]),
            Curve("peak", reach, np.full(2, tipping.peak_db), STROKES["predicted"]),
        ]
        span_db = max(tipping.peak_db - min(levels_db), _LEAST_SPAN_DB)
        self.plot.show_curves(
            curves, (reach[0], 0), (tipping.peak_db - 1.1 * span_db, tipping.peak_db + span_db / 10)
        )
        self.level.setText(f"{tipping.peak_db - tipping.level_db:.2f} dB below the peak")
        lines = [("ok" if tipping.upright else "note", tipping.advice)]
        if zero := state.zero:
            lines.append(("ok" if zero.right else "warning", zero.advice))
        self.advice.show_lines([*lines, *(("warning", warning) for warning in state.warnings)])
