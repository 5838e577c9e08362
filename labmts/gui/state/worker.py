"""Work off the GUI thread, with its outcome brought back to it."""

import gc
import queue
import sys
import threading
from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

from PySide6.QtCore import QCoreApplication, QObject, Qt, QTimer, Signal
from threadpoolctl import threadpool_limits

from labmts.acquisition.control import Control
from labmts.design.workers import usable_cores

T = TypeVar("T")
Failure = Callable[[Exception], None]
_PASSES_BETWEEN_FULL = 100


class _WorkerThread(threading.Thread):
    """A type by which `Housekeeping` knows these threads."""


class Worker(QObject):
    """One thread that takes jobs in turn. Call it from the GUI thread; only `post` is for the jobs."""

    _posted = Signal(object)

    def __init__(self, name: str, failed: Failure) -> None:
        super().__init__()
        self.pending = 0
        self._failed, self._closed = failed, False
        self._jobs: queue.SimpleQueue[Callable[[], None] | None] = queue.SimpleQueue()
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)
        self._thread = _WorkerThread(target=self._serve, name=f"labmts {name}", daemon=True)
        self._thread.start()

    def submit(
        self,
        work: Callable[[], T],
        done: Callable[[T], object] | None = None,
        failed: Failure | None = None,
        wanted: Callable[[], bool] = lambda: True,
    ) -> None:
        """A job that is no longer `wanted` is not started, and its outcome is dropped."""

        def finish(handler: Callable[[Any], object] | None, outcome: object) -> None:
            self.pending -= 1
            if handler and wanted():
                handler(outcome)

        def job() -> None:
            try:
                outcome = (done, work()) if wanted() and not self._closed else (None, None)
            except Exception as error:
                self.post(partial(finish, failed or self._failed, error))
            else:
                self.post(partial(finish, *outcome))

        self.pending += 1
        self._jobs.put(job)

    def post(self, call: Callable[[], object]) -> None:
        """Have the GUI thread make this call."""
        if not self._closed:
            self._posted.emit(call)

    def finish_with(self, work: Callable[[], object], patience_s: float) -> None:
        """Do this after the job in hand, and wait for it. For any thread, and needs no event loop."""
        ended = threading.Event()

        def job() -> None:
            try:
                work()
            except Exception as error:
                self.post(partial(self._failed, error))
            finally:
                ended.set()

        if not self._closed:
            self._jobs.put(job)
            Control(ended).stopping.wait(patience_s)

    def close(self) -> None:
        """Drop the jobs that have not begun, and the outcome of the one that has."""
        self._closed = True
        self._jobs.put(None)

    def _call(self, call: Callable[[], object]) -> None:
        if not self._closed:
            call()

    def _serve(self) -> None:
        while job := self._jobs.get():
            job()
            del job


class Housekeeping(QObject):
    """Makes Python a good neighbour to the event loop, from `start` until the last worker's thread has ended.

    The collector runs on whichever thread trips it, and a Qt item destroyed off the GUI thread crashes the
    process; so it runs on a timer here instead. That must go on after the window has closed, because a job
    may still be running, and the whole window is then garbage. A paint gives up the interpreter lock hundreds
    of times, so it must not wait the usual 5 ms to get it back. The solvers leave it one core.
    """

    def __init__(self) -> None:
        super().__init__(QCoreApplication.instance())
        self._timer = QTimer(self, interval=100)
        self._timer.timeout.connect(self._collect)

    def start(self) -> None:
        """Call this before the window is built."""
        # Once it is built, freezing all that start-up made keeps each pass of the collector short.
        QTimer.singleShot(0, self, lambda: gc.freeze())
        if self._timer.isActive():
            return
        self._before = gc.isenabled(), sys.getswitchinterval()
        gc.disable()
        sys.setswitchinterval(5e-5)
        self._threads = threadpool_limits(max(usable_cores() - 1, 1))
        self._timer.start()

    def _collect(self) -> None:
        young, _, passes = gc.get_count()
        if young > gc.get_threshold()[0]:
            gc.collect(2 if passes >= _PASSES_BETWEEN_FULL else 1)
        if not any(isinstance(thread, _WorkerThread) for thread in threading.enumerate()):
            self._end()

    def _end(self) -> None:
        self._timer.stop()
        self._threads.restore_original_limits()
        gc.unfreeze()
        sys.setswitchinterval(self._before[1])
        if self._before[0]:
            gc.enable()


@cache
def housekeeping() -> Housekeeping:
    """There is one for the process, as there is one collector."""
    return Housekeeping()
