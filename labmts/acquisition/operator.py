"""The loop's side of the conversation with whoever runs the bench."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from labmts.acquisition.control import Control
from labmts.acquisition.events import Asking, Listener, Paused, Warned, ignore
from labmts.acquisition.prompts import Answer, Confirm, Foresees, Prompt
from labmts.formats.run.schema import NoteKind
from labmts.model.errors import Stopped


class Operator:
    """Prompts and events for one job. While a run is open, `note` writes to its logbook."""

    def __init__(
        self, confirm: Confirm | None = None, on_event: Listener | None = None, control: Control | None = None
    ) -> None:
        self.emit = on_event or ignore
        self.control = control or Control()
        self.note: Callable[[NoteKind, str], None] = lambda kind, text: None
        self.waited_s = 0.0
        self._confirm = confirm
        self._warned: set[str] = set()

    @contextmanager
    def noting(self, note: Callable[[NoteKind, str], None]) -> Iterator[None]:
        before, self.note = self.note, note
        try:
            yield
        finally:
            self.note = before

    def foresee(self, prompt: Prompt) -> None:
        if isinstance(self._confirm, Foresees):
            self._confirm.foresee(prompt)

    def ask(self, prompt: Prompt) -> Answer:
        """The operator's yes; a no raises Stopped."""
        self.emit(Asking(prompt))
        with self._waiting(), self.control.at_prompt():
            reply = self._confirm is not None and self._confirm(prompt)
        self.control.raise_if_stopped()
        if not reply:
            raise Stopped(f'Stopped at the prompt "{prompt.title}".')
        answer = reply if isinstance(reply, Answer) else Answer()
        self.note("prompt", f"{prompt.message} Confirmed{' automatically' if answer.automatic else ''}.")
        return answer

    def warn(self, message: str) -> None:
        """Tell the operator once, and whoever analyses the run later."""
        if message not in self._warned:
            self._warned.add(message)
            self.note("warning", message)
            self.emit(Warned(message))

    def rest_if_paused(self) -> None:
        self.control.raise_if_stopped()
        if self.control.paused:
            self.emit(Paused(True))
            with self._waiting():
                self.control.wait_while_paused()
            self.emit(Paused(False))

    @contextmanager
    def _waiting(self) -> Iterator[None]:
        start = time.monotonic()
        yield
        self.waited_s += time.monotonic() - start
