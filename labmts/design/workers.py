"""Worker processes. They are spawned, as Windows requires, and losing one loses no work."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import suppress
from ctypes import c_bool
from multiprocessing.process import BaseProcess
from typing import Any, Generic, Self, TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

Shared = TypeVar("Shared")
Outcome = TypeVar("Outcome")
ShouldStop: TypeAlias = Callable[[], bool]

LOST_WORKER_WARNING = (
    "A worker process ended early, so the search went on in one process. In a script, put the call under "
    '`if __name__ == "__main__":`.'
)


class WorkerLost(Exception):
    """The process that had a task ended without answering."""


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _serve(pipe: Any, halt: c_bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if hasattr(os, "nice"):
        os.nice(5)  # a search fills every core, and the window or a measurement should go first
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        shared = pipe.recv()
        threadpool_limits(1)
        while True:
            task = pipe.recv()
            try:
                pipe.send((task(shared, lambda: halt.value), None))
            except Exception as error:
                pipe.send((None, error))


class Processes(Generic[Shared]):
    """Runs tasks `task(shared, should_stop)` in up to `count` processes, which leave Ctrl-C to this one.

    Each process has its own pipe and its own thread here. They share no queue and no lock, so one that dies
    fails only its own task, with WorkerLost; the standard library's pool can then hang for ever.
    """

    def __init__(self, shared: Shared, count: int) -> None:
        self._shared, self._threads = shared, ThreadPoolExecutor(count)
        self._context = multiprocessing.get_context("spawn")
        self._halt = self._context.RawValue(c_bool, False)
        self._local, self._starting = threading.local(), threading.Lock()
        self._started: list[BaseProcess] = []
        self._closed = False

    def _spawn(self) -> Any:
        with self._starting:
            if self._closed:
                raise WorkerLost
            ours, theirs = self._context.Pipe()
            process = self._context.Process(target=_serve, args=(theirs, self._halt), daemon=True)
            process.start()
            theirs.close()
            self._started.append(process)
        ours.send(self._shared)
        return ours

    def _run(self, task: Callable[[Shared, ShouldStop], Outcome]) -> Outcome:
        try:
            pipe = self._local.pipe = getattr(self._local, "pipe", None) or self._spawn()
            pipe.send(task)
            outcome, error = pipe.recv()
        except (EOFError, OSError):
            self._local.pipe = None
            raise WorkerLost from None
        if error is not None:
            raise error
        return outcome

    def submit(self, task: Callable[[Shared, ShouldStop], Outcome]) -> Future[Outcome]:
        return self._threads.submit(self._run, task)

    def halt(self) -> None:
        """Make every task's `should_stop` true."""
        self._halt.value = True

    def close(self) -> None:
        """End the processes at once, whatever they are doing."""
        with self._starting:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._started:
            process.kill()
            process.join(timeout=10)
        self._threads.shutdown()


class Workers(Generic[Shared]):
    """Tasks for `count` processes, or for this one when `count` is 1 or a worker has been lost."""

    def __init__(self, shared: Shared, count: int, should_stop: ShouldStop) -> None:
        self._shared, self._should_stop = shared, should_stop
        self._processes = Processes(shared, count) if count > 1 else None
        self._waiting: set[Future[Any]] = set()
        self.lost_a_worker = False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._processes is not None:
            self._processes.close()

    def submit(self, task: Callable[[Shared, ShouldStop], Outcome]) -> Callable[[], Outcome]:
        """Start `task`; call what is returned to get its outcome."""
        processes = self._processes
        if processes is None or self.lost_a_worker:
            return lambda: task(self._shared, self._should_stop)
        future = processes.submit(task)
        self._waiting.add(future)

        def outcome() -> Outcome:
            self._waiting.discard(future)
            if not self.lost_a_worker:
                while not wait([future], timeout=0.05).done:
                    if self._should_stop():
                        processes.halt()
                with suppress(WorkerLost):
                    return future.result()
                self.lost_a_worker = True
                processes.close()
            return task(self._shared, self._should_stop)

        return outcome

    def drop_waiting(self) -> None:
        """Cancel the tasks whose outcomes have not been taken."""
        while self._waiting:
            self._waiting.pop().cancel()
