"""Pause and stop, from any thread or by a signal."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

from labmts.acquisition.forced_exit import delaying_exit
from labmts.model.errors import Stopped

_POLL_S = 0.05


class _SlicedEvent(threading.Event):
    """Stands for another event, and waits for it in slices: on Windows, no signal is handled during one."""

    def __init__(self, event: threading.Event) -> None:
        super().__init__()
        self._event = event

    def is_set(self) -> bool:
        return self._event.is_set()

    def set(self) -> None:
        self._event.set()

    def clear(self) -> None:
        self._event.clear()

    def wait(self, timeout: float | None = None) -> bool:
        deadline = time.monotonic() + (math.inf if timeout is None else timeout)
        while (left_s := deadline - time.monotonic()) > _POLL_S:
            if self._event.wait(_POLL_S):
                return True
        return self._event.wait(max(left_s, 0))


class Control:
    """`stop` halts the arm or the sweep at once. `pause` lets the angle in hand finish first.

    A Control that has stopped stays stopped: make a new one for each job.
    """

    def __init__(self, stopping: threading.Event | None = None) -> None:
        self.stopping: threading.Event = _SlicedEvent(stopping or threading.Event())
        self._pausing = threading.Event()
        self._at_prompt = False

    @property
    def paused(self) -> bool:
        return self._pausing.is_set()

    def stop(self) -> None:
        """Halt the arm or the sweep at once, and end the job."""
        self.stopping.set()

    def pause(self) -> None:
        """Hold the job once the angle in hand is finished."""
        self._pausing.set()

    def resume(self) -> None:
        """Let a paused job go on."""
        self._pausing.clear()

    def raise_if_stopped(self) -> None:
        """End the work here if a stop was asked for.

        Raises
        ------
        Stopped
            If it was.
        """
        if self.stopping.is_set():
            raise Stopped("Stopped by the operator.")

    def sleep(self, duration_s: float) -> None:
        """Wait, but no longer than until a stop.

        Parameters
        ----------
        duration_s
            In seconds.

        Raises
        ------
        Stopped
            If a stop was asked for.
        """
        self.stopping.wait(duration_s)
        self.raise_if_stopped()

    def wait_while_paused(self) -> None:
        """Wait for `resume`, if the job is paused.

        Raises
        ------
        Stopped
            If a stop comes first.
        """
        while self.paused:
            self.sleep(_POLL_S)

    @contextmanager
    def at_prompt(self) -> Iterator[None]:
        """A prompt at the terminal cannot watch `stopping`, so there a signal raises Stopped instead.

        Yields
        ------
        None
            In a `with` statement round the prompt.

        Raises
        ------
        Stopped
            If a stop was asked for already.
        """
        self._at_prompt = True
        try:
            self.raise_if_stopped()
            yield
        finally:
            self._at_prompt = False

    @contextmanager
    def stopped_by_signals(self) -> Iterator[None]:
        """Ctrl-C, SIGTERM and a closed terminal ask for a stop, and so never cut into a write or a clean-up.

        Python gives signals to the main thread alone; on any other they are left as they are. On Windows, a
        closed console, a log-off and a shut-down stop a job on any thread, and wait for it to end.

        Yields
        ------
        None
            In a `with` statement round the job.
        """
        numbers = []
        if threading.current_thread() is threading.main_thread():
            numbers = [signal.SIGINT, signal.SIGTERM]
            for name in ("SIGHUP", "SIGBREAK"):
                number = getattr(signal, name, None)
                if number is not None and signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                    numbers.append(number)
        previous = {number: signal.signal(number, self._on_signal) for number in numbers}
        try:
            with delaying_exit(self.stop):
                yield
        finally:
            for number, handler in previous.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def _on_signal(self, number: int, frame: FrameType | None) -> None:
        # From another thread, since the interrupted one may be holding the event's lock.
        _thread.start_new_thread(self.stop, ())
        if self._at_prompt:
            raise Stopped("Stopped by the operator.")
