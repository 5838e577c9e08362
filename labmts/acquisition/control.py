"""Pause and stop, from any thread."""

from threading import Event

from labmts.model.errors import Stopped

_POLL_S = 0.05


class Control:
    """`stop` halts the arm or the sweep at once. `pause` lets the angle in hand finish first.

    A Control that has stopped stays stopped: make a new one for each job.
    """

    def __init__(self, stopping: Event | None = None) -> None:
        self.stopping = stopping or Event()
        self._pausing = Event()

    @property
    def paused(self) -> bool:
        return self._pausing.is_set()

    def stop(self) -> None:
        self.stopping.set()

    def pause(self) -> None:
        self._pausing.set()

    def resume(self) -> None:
        self._pausing.clear()

    def raise_if_stopped(self) -> None:
        if self.stopping.is_set():
            raise Stopped("Stopped by the operator.")

    def sleep(self, duration_s: float) -> None:
        self.stopping.wait(duration_s)
        self.raise_if_stopped()

    def wait_while_paused(self) -> None:
        while self.paused:
            self.sleep(_POLL_S)
