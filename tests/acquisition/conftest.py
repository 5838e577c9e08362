from contextlib import ExitStack

import pytest

from labmts.acquisition.events import TraceStored
from labmts.emulators.bench import EmulatedBench
from labmts.formats.config import save_setup
from labmts.workflows.measurement import measure
from tests.support.marked_bench import MarkedChamber, honest_operator, served_setup, small_setup


class Lab:
    """Emulators that outlive each job, as real instruments do, and an operator who does as asked."""

    def __init__(self, emulated, folder):
        self.emulated, self.folder = emulated, folder
        self.setup, self.path = served_setup(emulated), folder / "run.labmts"
        self.events, self.prompts = [], []
        self.answer = honest_operator(emulated)

    def confirm(self, prompt):
        self.prompts.append(prompt)
        return self.answer(prompt)

    def measure(self, after=None, setup=None, **options):
        """`after` maps a count of stored traces to what happens then."""
        self.events, self.prompts = [], []

        def on_event(event):
            self.events.append(event)
            if isinstance(event, TraceStored):
                (after or {}).get(len(self.seen(TraceStored)), lambda: None)()

        return measure(setup or self.setup, self.path, confirm=self.confirm, on_event=on_event, **options)

    def seen(self, kind):
        return [event for event in self.events if isinstance(event, kind)]

    @property
    def asked(self):
        return [prompt.kind for prompt in self.prompts]

    def edited(self, table, **keys):
        return self.setup.model_copy(update={table: getattr(self.setup, table).model_copy(update=keys)})

    def setup_file(self, setup=None):
        save_setup(setup or self.setup, self.folder / "setup.toml", overwrite=True)
        return self.folder / "setup.toml"


@pytest.fixture
def new_lab(tmp_path):
    with ExitStack() as stack:
        yield lambda **tables: Lab(
            stack.enter_context(EmulatedBench(small_setup(**tables), MarkedChamber())), tmp_path
        )


@pytest.fixture
def lab(new_lab):
    return new_lab()
