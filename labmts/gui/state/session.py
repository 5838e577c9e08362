"""What the pages share: the setup being edited, the design to compare with, the bench and the workers."""

import os
from collections.abc import Callable, Collection
from pathlib import Path

from PySide6.QtCore import QObject, QUrl, Signal
from PySide6.QtGui import QDesktopServices

from labmts.emulators.chamber import DEMO_DESIGN
from labmts.formats.config import load_setup, save_setup
from labmts.gui.forms.files import choose_new
from labmts.gui.forms.form import Form
from labmts.gui.notices import Notices
from labmts.gui.state.jobs import BenchJobs
from labmts.gui.state.memory import Memory
from labmts.gui.state.worker import Worker
from labmts.model.errors import LabmtsError
from labmts.model.instruments import EMULATOR
from labmts.model.setup import Setup
from labmts.workflows.demo import demo_setup
from labmts.workflows.exporting import Exported


def is_emulated(setup: Setup) -> bool:
    return setup.vna is not None and setup.vna.resource == EMULATOR


class Session(QObject):
    """`quick` takes what the user is waiting to see, and `slow` whatever could hold that up."""

    setup_changed = Signal()
    design_changed = Signal()
    folder_changed = Signal()
    writing_changed = Signal()

    def __init__(self, memory: Memory) -> None:
        super().__init__()
        self.memory, self.notices = memory, Notices()
        self.quick = Worker("analysis", self.notices.show_error)
        self.slow = Worker("background", self.notices.show_error)
        self.writing = 0
        self.setup_path: Path | None = None
        self.design_path: Path | None = DEMO_DESIGN
        self._folder = Path.cwd() if os.access(Path.cwd(), os.W_OK) else Path.home()
        self._saved = demo_setup()
        self.form = Form(self._saved, self.folder)
        self.form.changed.connect(self._form_changed)
        self.jobs = BenchJobs(self.form.valid, self.notices)

    def folder(self) -> Path:
        """Where new files go: beside the setup, or where the window was started."""
        return self._folder

    @property
    def unsaved(self) -> bool:
        return bool(self.form.problem) or self.form.last_valid != self._saved

    def _form_changed(self) -> None:
        if self.design_path == DEMO_DESIGN and not is_emulated(self.form.last_valid):
            self.compare_with(None)  # a real sample is not the demo's board
        self.setup_changed.emit()

    def compare_with(self, design: Path | None) -> None:
        self.design_path = design
        self.design_changed.emit()

    def take_setup(self, setup: Setup, path: Path | None = None, folder: Path | None = None) -> None:
        """Put a setup in the form. One without a `path` is the demo's, or came out of a run."""
        self.setup_path, self._saved = path and path.absolute(), setup
        if (place := folder or (path and path.parent)) and place.absolute() != self._folder:
            self._folder = place.absolute()
            self.folder_changed.emit()
        self.form.load(setup)
        if path:
            self.memory.used(path)
        self.memory.put("setup", path)
        self.compare_with((setup.emulator.design or DEMO_DESIGN) if is_emulated(setup) else None)

    def open_setup(self, path: Path) -> None:
        try:
            setup = load_setup(path)
        except LabmtsError as error:
            self.notices.show_error(error, "The setup was not opened")
        else:
            self.replace_setup(setup, path)

    def replace_setup(self, setup: Setup, path: Path | None = None) -> None:
        def take() -> None:
            if self.jobs.activity:
                self.notices.show_problem(
                    "The bench is busy", "The setup cannot change now: wait, or press Stop."
                )
            else:
                self.jobs.stop_repeating()
                self.take_setup(setup, path)

        self.unless_unsaved(take)

    def unless_unsaved(self, go_on: Callable[[], object]) -> None:
        if not self.unsaved:
            go_on()
            return
        actions = {"Save": lambda: self.save_setup(then=go_on), "Discard": go_on, "Cancel": None}
        self.notices.ask("Save the setup?", "It has changes that are not in any file.", actions)

    def save_setup(self, *, choose: bool = False, then: Callable[[], object] | None = None) -> None:
        def write(path: Path) -> None:
            try:
                setup = self.form.valid()
                save_setup(setup, path, overwrite=True, source=self.setup_path)
            except LabmtsError as error:
                self.notices.show_error(error, "The setup was not saved")
                return
            design = self.design_path
            self.take_setup(setup, path)
            self.compare_with(design)
            if then:
                then()

        if self.form.problem or (self.setup_path and not choose):
            write(self.setup_path or Path())
        else:
            choose_new(self.notices, "Save the setup", self.setup_path or self._folder / "setup.toml", write)

    def write(self, path: Path, work: Callable[[], Exported], shown: Collection[str] = ()) -> None:
        """Write off this thread, and say so, with any warning not `shown` already. Closing waits for it."""

        def done(exported: Exported) -> None:
            self.writing -= 1
            sentence = " ".join(
                (f"{exported.sentence}.", *(one for one in exported.warnings if one not in shown))
            )
            self.notices.tell(sentence, {"Open": lambda: QDesktopServices.openUrl(QUrl.fromLocalFile(path))})
            self.writing_changed.emit()

        def failed(error: Exception) -> None:
            self.writing -= 1
            self.notices.show_error(error, f"{path.name} was not written")
            self.writing_changed.emit()

        self.writing += 1
        self.writing_changed.emit()
        self.slow.submit(work, done, failed)

    def close(self) -> None:
        for worker in (self.quick, self.slow, self.jobs.worker):
            worker.close()
