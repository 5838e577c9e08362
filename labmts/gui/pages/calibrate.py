"""Calibrate: the horns' gain by Friis's formula, step by step."""

from pathlib import Path

from labmts.formats.safe_write import unused_path
from labmts.gui.forms.files import DATA_FILES, FileField, choose_existing
from labmts.gui.plots.plot import Curve, Legend, Plot
from labmts.gui.state.jobs import Job
from labmts.gui.state.session import Session, is_emulated
from labmts.gui.texts import TextPane, warning_lines
from labmts.gui.widgets import Page, button, column, heading, hint, row, scrolling
from labmts.model.errors import InputError
from labmts.model.horn import GainCalibration
from labmts.report.curves import gain_curves
from labmts.report.tables import gain_note
from labmts.workflows.calibration import friis


class CalibratePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._emulated_gain: Path | None = None
        self.range, self.datasheet, self.known = self._twins = [
            session.form.twin(f"horn.{key}") for key in ("friis_range_m", "datasheet", "known_gain")
        ]
        self.output = FileField(session.folder, new_suffix=".csv")
        self.output.setAccessibleName("Gain file")
        self.measure = button("Measure the gain", self._measure, primary=True)
        self.from_file = button(
            "From a file…", self._choose_trace, "A horn-to-horn trace that you saved earlier"
        )
        self.plot = Plot("Realised gain (dBi)", "Frequency", " GHz", empty="The gain appears here")
        self.legend, self.notes = Legend(), TextPane("Outcome")
        self.notes.setFixedHeight(110)

        steps = column(
            heading("1. Set the horns face to face"),
            hint("Level, with one polarisation. The Bench page's live trace helps to align them."),
            heading("2. Tape the distance"),
            self.range,
            hint("The depth of the phase centres comes from the setup's Horn table."),
            heading("3. Say what is known, if anything"),
            self.datasheet,
            self.known,
            heading("4. Name the gain file"),
            self.output,
            heading("5. Measure"),
            hint("The arm does not move. The gain goes into the setup, so every run from now on uses it."),
            row(self.measure, self.from_file, None),
            None,
        )
        self.arrange(
            column(scrolling(steps)), column(self.legend, self.plot, self.notes, grow=self.plot), 400
        )
        session.jobs.changed.connect(self._refresh)
        session.setup_changed.connect(self._drop_emulated_gain)
        session.folder_changed.connect(self._propose_name)
        self._propose_name()

    def _propose_name(self) -> None:
        self.output.show_path(unused_path(self._session.folder() / "gain.csv"))

    def _drop_emulated_gain(self) -> None:
        """A gain from a rehearsal must not stay in a setup that is turned to real instruments."""
        setup, gain = self._session.form.last_valid, self._emulated_gain
        if gain and setup.horn.gain == gain and not is_emulated(setup):
            self._emulated_gain = None
            self._session.form.field("horn.gain").value = None
            self._session.notices.tell(f"{gain.name} came from the emulators, so it has left the setup.")

    def _refresh(self) -> None:
        for control in (self.measure, self.from_file, self.output, *self._twins):
            control.setEnabled(not self._session.jobs.activity)

    def _begin(self) -> Path | None:
        self._show(None)
        if self.output.path is None:
            self._propose_name()
        return self.output.path

    def _measure(self) -> None:
        output, emulated = self._begin(), is_emulated(self._session.form.last_valid)

        def work(job: Job) -> GainCalibration:
            return friis(
                job.setup, output=output, confirm=job.confirm, stop=job.control.stopping, bench=job.bench
            )

        self._session.jobs.stop_repeating()
        self._session.jobs.run("Calibrating", work, lambda found: self._finished(found, output, emulated))

    def _choose_trace(self) -> None:
        choose_existing(
            self, "Open a horn-to-horn trace", self._session.folder(), self._read_trace, DATA_FILES
        )

    def _read_trace(self, paths: list[Path]) -> None:
        try:
            setup = self._session.form.valid()
        except InputError as error:
            self._session.notices.show_error(error)
            return
        output = self._begin()
        self._session.quick.submit(
            lambda: friis(setup, source=paths[0], output=output), lambda found: self._finished(found, output)
        )

    def _finished(self, calibration: GainCalibration, output: Path | None, emulated: bool = False) -> None:
        self._session.form.field("horn.gain").value = output
        self._emulated_gain = output if emulated else None
        self._propose_name()
        self._show(calibration)
        saved = ("ok", f"Saved as {output}, and set as the setup's gain.")
        self.notes.show_lines(
            [*warning_lines(calibration.gain.warnings), saved, ("note", gain_note(calibration))]
        )

    def _show(self, calibration: GainCalibration | None) -> None:
        curves = [Curve(name, hz / 1e9, dbi, stroke) for name, hz, dbi, stroke in gain_curves(calibration)]
        self.plot.show_curves(curves)
        self.legend.show_keys(curves)
        self.notes.show_lines([])
