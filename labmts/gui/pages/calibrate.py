"""Calibrate: the horns' gain by one of four methods, step by step."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from labmts.formats.safe_write import unused_path
from labmts.gui.forms.files import DATA_FILES, FileField, choose_existing
from labmts.gui.plots.plot import Curve, Legend, Plot
from labmts.gui.state.jobs import Job
from labmts.gui.state.session import Session, is_emulated
from labmts.gui.texts import TextPane, warning_lines
from labmts.gui.widgets import Choice, Page, button, column, heading, hint, labelled, panel, row, scrolling
from labmts.model.errors import InputError
from labmts.model.horn import GainCalibration
from labmts.model.setup import Setup
from labmts.report.curves import gain_curves
from labmts.report.tables import gain_note
from labmts.workflows.calibration import friis, gain_by_plate, gain_by_substitution, gain_by_three_antennas
from labmts.workflows.importing import as_run

_METHODS = {
    "friis": ("Friis", "Two equal horns, or one against a known one."),
    "three": ("Three antennas", "Each pair of three unknown horns. A and B are the bench's."),
    "substitution": ("Substitution", "An unknown horn takes a known one's place, and nothing else moves."),
    "plate": ("Metal plate", "A plate in the sample's place. Sweep it on the Measure page, as a plate."),
}
_FILES = {
    "three": ("A and B", "A and C", "B and C"),
    "substitution": ("Known horn", "Unknown horn"),
    "plate": ("Plate's sweep", "Background"),
}
_OPTIONAL = "Background"


def _by_plate(setup: Setup, plate: Path, background: Path | None, **options: Any) -> GainCalibration:
    """A run keeps the ranges that it was measured at. The window's setup serves files that state none."""
    run, size = as_run(plate), setup.analysis.model_dump(include={"plate_length_mm", "plate_width_mm"})
    return gain_by_plate(
        run, setup=None if run.setup.geometry else setup, background=background, **size, **options
    )


class CalibratePage(Page):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, twin = session, session.form.twin
        self._emulated_gain: Path | None = None
        self.method, self._about = Choice((name, key) for key, (name, _) in _METHODS.items()), hint()
        self.range, self.datasheet, self.known = (
            twin(f"horn.{key}") for key in ("friis_range_m", "datasheet", "known_gain")
        )
        self.plate_size = [twin(f"analysis.plate_{side}_mm") for side in ("length", "width")]
        self.files = {
            name: FileField(session.folder, "None" * (name == _OPTIONAL), DATA_FILES)
            for names in _FILES.values()
            for name in names
        }
        self.gate = Choice([("As the setup", None), ("Automatic", "auto"), ("Off", "off")])
        self.output = FileField(session.folder, new_suffix=".csv")
        self.output.setAccessibleName("Gain file")
        self.measure = button("Measure the gain", self._measure, primary=True)
        self.from_file = button(
            "From a file…", self._choose_trace, "A horn-to-horn trace that you saved earlier"
        )
        self.work_out = button("Work out the gain", self._work_out, primary=True)
        self.plot = Plot("Realised gain (dBi)", "Frequency", " GHz", empty="The gain appears here")
        self.legend, self.notes = Legend(), TextPane("Outcome")
        self.notes.setFixedHeight(110)

        facing = hint(
            "Set the horns face to face, level and with one polarisation, and tape the distance. The Bench "
            "page's live trace helps to align them, and the arm does not move."
        )
        files = {
            key: panel(labelled(*((name, self.files[name]) for name in names)))
            for key, names in _FILES.items()
        }
        self._parts = {
            "friis": [facing, self.range, self.known, self.datasheet, self.measure, self.from_file],
            "three": [files["three"], self.range, self.datasheet, self.work_out],
            "substitution": [files["substitution"], self.known, self.datasheet, self.work_out],
            "plate": [files["plate"], *self.plate_size, self.work_out],
        }
        self._controls = panel(
            column(
                heading("1. Choose the method"),
                labelled(("Method", self.method)),
                self._about,
                heading("2. Describe the measurement"),
                facing,
                *files.values(),
                self.range,
                *self.plate_size,
                self.known,
                self.datasheet,
                heading("3. Take out the chamber's echoes"),
                labelled(("Time gate", self.gate)),
                hint("Without a gate, a wall's echo ripples the gain and every result that uses it."),
                heading("4. Name the gain file"),
                self.output,
                heading("5. Find the gain"),
                hint("It goes into the setup, so every run from now on uses it."),
                row(self.measure, self.from_file, self.work_out, None),
                None,
            )
        )
        self.arrange(
            column(scrolling(self._controls)), column(self.legend, self.plot, self.notes, grow=self.plot), 400
        )
        self.method.currentIndexChanged.connect(self._show_method)
        self._show_method()
        session.jobs.changed.connect(self._refresh)
        session.setup_changed.connect(self._drop_emulated_gain)
        session.folder_changed.connect(self._propose_name)
        self._propose_name()

    def _show_method(self) -> None:
        method = self.method.currentData()
        self._about.setText(_METHODS[method][1])
        for parts in self._parts.values():
            for part in parts:
                part.setVisible(part in self._parts[method])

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
        self._controls.setEnabled(not self._session.jobs.activity)

    def _begin(self) -> Path | None:
        self._show(None)
        if self.output.path is None:
            self._propose_name()
        return self.output.path

    def _measure(self) -> None:
        output, emulated = self._begin(), is_emulated(self._session.form.last_valid)
        gate = self.gate.currentData()

        def work(job: Job) -> GainCalibration:
            return friis(
                job.setup,
                output=output,
                gate=gate,
                confirm=job.confirm,
                stop=job.control.stopping,
                bench=job.bench,
            )

        self._session.jobs.stop_repeating()
        self._session.jobs.run("Calibrating", work, lambda found: self._finished(found, output, emulated))

    def _choose_trace(self) -> None:
        choose_existing(
            self, "Open a horn-to-horn trace", self._session.folder(), self._read_trace, DATA_FILES
        )

    def _read_trace(self, paths: list[Path]) -> None:
        self._submit(lambda setup: partial(friis, setup, source=paths[0]))

    def _work_out(self) -> None:
        self._submit(self._from_files)

    def _from_files(self, setup: Setup) -> Callable[..., GainCalibration]:
        method = self.method.currentData()
        paths: list[Any] = [self.files[name].path for name in _FILES[method]]
        for name, path in zip(_FILES[method], paths, strict=True):
            if path is None and name != _OPTIONAL:
                raise InputError(f"This method needs a file for “{name}”: choose one in step 2.")
        if method == "three":
            return lambda **options: gain_by_three_antennas(setup, *paths, **options)[0]
        if method == "plate":
            return partial(_by_plate, setup, *paths)
        if setup.horn.known_gain is None:
            raise InputError("Substitution needs the known horn's gain: give a file or a value in step 2.")
        return partial(gain_by_substitution, paths[0], paths[1], setup.horn.known_gain, setup=setup)

    def _submit(self, prepare: Callable[[Setup], Callable[..., GainCalibration]]) -> None:
        """`prepare` reads the page, and returns the calibration to be run away from the window's thread."""
        try:
            calibrate = prepare(self._session.form.valid())
        except InputError as error:
            self._session.notices.show_error(error)
            return
        output = self._begin()
        self._session.quick.submit(
            partial(calibrate, output=output, gate=self.gate.currentData()),
            lambda found: self._finished(found, output),
        )

    def _finished(self, calibration: GainCalibration, output: Path | None, emulated: bool = False) -> None:
        self._session.form.field("horn.gain").value = output
        self._emulated_gain = output if emulated else None
        self._propose_name()
        self._show(calibration)
        saved = ("ok", f"Saved as {output}{', gated' * calibration.gain.gated}, and set as the setup's gain.")
        self.notes.show_lines(
            [*warning_lines(calibration.gain.warnings), saved, ("note", gain_note(calibration))]
        )

    def _show(self, calibration: GainCalibration | None) -> None:
        curves = [Curve(name, hz / 1e9, dbi, stroke) for name, hz, dbi, stroke in gain_curves(calibration)]
        self.plot.show_curves(curves)
        self.legend.show_keys(curves)
        self.notes.show_lines([])
