"""The window's hold on the bench: one connection, one job at a time, and a stop that always works."""

import queue
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from PySide6.QtCore import QObject, QTimer, Signal

from labmts.acquisition import events
from labmts.acquisition.control import Control
from labmts.acquisition.forced_exit import LONGEST_S
from labmts.acquisition.prompts import Answer, Confirm, Prompt
from labmts.gui.notices import Notices
from labmts.gui.state.worker import Failure, Worker
from labmts.model.errors import InputError, LabmtsError, Stopped
from labmts.model.setup import Placement, Setup
from labmts.workflows.bench import Bench, open_bench

T = TypeVar("T")
_REPEAT_MS = 100


@dataclass(frozen=True)
class Job:
    """What a workflow needs, on the bench's thread. The bench connects each instrument on first use."""

    setup: Setup
    bench: Bench
    control: Control
    confirm: Confirm
    on_event: events.Listener


@dataclass(frozen=True)
class BenchState:
    """As it stood at the end of the last job, so that the GUI thread never has to ask an instrument."""

    vna: str | None = None
    stage: str | None = None
    emulated: bool = False
    placement: Placement | None = "main"


class BenchJobs(QObject):
    changed = Signal()
    event_arrived = Signal(object)

    def __init__(self, setup: Callable[[], Setup], notices: Notices) -> None:
        super().__init__()
        self.activity = ""
        """What the bench is doing, in words; empty when it is free."""
        self.state, self.control = BenchState(), Control()
        self.arm_deg: float | None = None
        self.heading_deg: float | None = None
        self.bench: Bench | None = None
        self.worker = Worker("bench", notices.show_error)
        self._setup, self._notices, self._stack = setup, notices, ExitStack()
        self._repeated: tuple[Callable[[Job], Any], Callable[[Any], object]] | None = None
        self._repeat_control, self._abandoned = Control(), False
        self._timer = QTimer(self, interval=_REPEAT_MS)
        self._timer.timeout.connect(self._repeat_once)

    @property
    def connected(self) -> bool:
        return bool(self.state.vna or self.state.stage)

    @property
    def repeating(self) -> bool:
        return self._repeated is not None

    def repeats(self, work: Callable[[Job], Any]) -> bool:
        return self._repeated is not None and self._repeated[0] == work

    def run(
        self,
        activity: str,
        work: Callable[[Job], T],
        done: Callable[[T], object] | None = None,
        failed: Failure | None = None,
    ) -> bool:
        """Start a job with the setup as it stands in the form. A second job is refused, never queued."""
        failed = failed or partial(self._notices.show_error, title=f"{activity} failed")
        try:
            if self.activity:
                raise InputError(f"The bench is busy ({self.activity.lower()}): wait, or press Stop.")
            setup = self._setup()
        except InputError as error:
            self._notices.show_error(error)
            return False
        self._begin(activity, partial(self._work, work, setup, self._fresh_control()), done, failed)
        return True

    def disconnect_bench(self, failed: Failure | None = None) -> None:
        """Restore the instruments and let go of them. Call it when the bench is free."""
        self.stop_repeating()
        failed = failed or partial(self._notices.show_error, title="An instrument was not restored")
        self._begin("Disconnecting", self._close, None, failed)

    def stop(self) -> None:
        """A waiting prompt goes at once: the bench may take a while to rest, and no answer would count."""
        self.control.stop()
        self._notices.note_stop()
        self.stop_repeating()

    def abandon(self) -> None:
        """The process is ending: halt the arm, then restore the instruments, and start nothing more.

        It returns when that is done. Any thread may call it, since the GUI thread may never run again.
        """
        self._abandoned = True
        self.control.stop()
        self._repeat_control.stop()
        self.worker.finish_with(self._close, LONGEST_S)

    def repeat(self, work: Callable[[Job], T], done: Callable[[T], object]) -> None:
        """Do this over and over whenever the bench is free. Any other job interrupts it at once.

        It keeps the setup of the last job, so a value that is still being typed never reaches an instrument.
        """
        self._repeated = (work, done)
        self._timer.start()
        self.changed.emit()

    def stop_repeating(self) -> None:
        self._repeated = None
        self._repeat_control.stop()
        self._timer.stop()
        self.changed.emit()

    def _fresh_control(self) -> Control:
        self.control = Control()
        return self.control

    def _begin(
        self, activity: str, work: Callable[[], T], done: Callable[[T], object] | None, failed: Failure
    ) -> None:
        def finish(handler: Callable[[Any], object] | None, outcome: object) -> None:
            self.activity, self.heading_deg = "", None
            self._notices.prompt.hide()
            if handler:
                handler(outcome)
            self.changed.emit()

        self._repeat_control.stop()
        self._notices.report.hide()
        self.activity = activity
        self.worker.submit(work, partial(finish, done), partial(finish, failed))
        self.changed.emit()

    def _repeat_once(self) -> None:
        if self._repeated is None or self.bench is None or self.worker.pending:
            return

        def failed(error: Exception) -> None:
            if not isinstance(error, Stopped):
                self.stop_repeating()
                self._notices.show_error(error, "The live trace has stopped")

        work, done = self._repeated
        self._repeat_control = Control()
        self.worker.submit(partial(self._work, work, self.bench.setup, self._repeat_control), done, failed)

    def _on_event(self, event: events.MeasureEvent) -> None:
        if isinstance(event, events.Moving):
            self.arm_deg, self.heading_deg = event.from_deg, event.to_deg
            self.state = BenchState(self.state.vna, self.state.stage, self.state.emulated, event.placement)
        elif isinstance(event, events.Arrived):
            self.arm_deg, self.heading_deg = event.angle_deg, None
        self.event_arrived.emit(event)

    def _show_prompt(self, control: Control, prompt: Prompt, reply: Callable[[bool | Answer], None]) -> None:
        if not control.stopping.is_set():
            self._notices.show_prompt(prompt, reply)

    def _take_state(self, state: BenchState, arm_deg: float | None, arm_read: bool) -> None:
        changed = state != self.state
        self.state = state
        if arm_read or state.stage is None:
            self.arm_deg = arm_deg
        if changed:
            self.changed.emit()

    # Everything below runs on the bench's thread.

    def _work(self, work: Callable[[Job], T], setup: Setup, control: Control) -> T:
        if self._abandoned:
            control.stop()
        control.raise_if_stopped()
        bench = self._bench_for(setup)
        try:
            control.raise_if_stopped()
            return work(Job(setup, bench, control, partial(self._confirm, control), self._emit))
        finally:
            self._publish(read_arm=control is self.control)

    def _bench_for(self, setup: Setup) -> Bench:
        """An edit that the open bench cannot adopt connects afresh. Doubts about the chamber carry over."""
        if self.bench:
            with suppress(InputError):
                self.bench.adopt(setup)
                return self.bench
            self._close()
        self.bench = self._stack.enter_context(open_bench(setup, vna=False, stage=False))
        return self.bench

    def _close(self) -> None:
        self.bench = None
        try:
            self._stack.close()
        finally:
            self._publish(read_arm=True)

    def _publish(self, *, read_arm: bool) -> None:
        bench, state, arm_deg = self.bench, BenchState(), None
        if bench:
            state = BenchState(
                bench.vna_identity, bench.stage_identity, bench.emulation is not None, bench.placement
            )
            if read_arm and state.stage:
                with suppress(LabmtsError):
                    arm_deg = bench.arm.position_or_none()
        self.worker.post(partial(self._take_state, state, arm_deg, read_arm))

    def _emit(self, event: events.MeasureEvent) -> None:
        if isinstance(event, events.Started | events.Asking):
            self._publish(read_arm=False)
        self.worker.post(partial(self._on_event, event))

    def _confirm(self, control: Control, prompt: Prompt) -> bool | Answer:
        replies: queue.SimpleQueue[bool | Answer] = queue.SimpleQueue()
        self.worker.post(partial(self._show_prompt, control, prompt, replies.put))
        while not control.stopping.is_set():
            with suppress(queue.Empty):
                return replies.get(timeout=0.05)
        return False
