"""Worker processes for the optimiser. They are spawned, as Windows requires, and losing one loses no work."""

import multiprocessing
import os
import pickle
import signal
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from ctypes import c_bool
from pathlib import Path
from typing import Any, Generic, Self, TypeAlias, TypeVar

from threadpoolctl import threadpool_limits

Shared = TypeVar("Shared")
Outcome = TypeVar("Outcome")
ShouldStop: TypeAlias = Callable[[], bool]

LOST_WORKER_WARNING = (
    "A worker process ended early, so the search went on in one process. In a script, put the call under "
    '`if __name__ == "__main__":`.'
)

_in_worker: dict[str, Any] = {}


def usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 61)  # the most that a process pool takes on Windows


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _start_worker(halt: c_bool) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _in_worker["halt"] = halt


def worker_halted() -> bool:
    """Within a worker, whether the pool's owner has asked for an end."""
    return "halt" in _in_worker and _in_worker["halt"].value


def spawn_pool(count: int) -> tuple[ProcessPoolExecutor, c_bool]:
    """A pool whose workers leave Ctrl-C to the parent and die with it, and the flag that halts tasks."""
    context = multiprocessing.get_context("spawn")
    halt = context.RawValue(c_bool, False)  # unlike an Event, it has no lock for a dying worker to keep
    return ProcessPoolExecutor(count, context, _start_worker, (halt,)), halt


def _run(path: Path, task: Callable[[Any, ShouldStop], Outcome]) -> Outcome:
    if "shared" not in _in_worker:
        _in_worker["shared"] = pickle.loads(path.read_bytes())
        threadpool_limits(1)
    return task(_in_worker["shared"], worker_halted)


class Workers(Generic[Shared]):
    """Runs tasks `task(shared, should_stop)`, in this process when `count` is 1 or the pool has broken.

    `shared` travels by file: as a start-up argument, it would block this process for ever if the child died
    before reading it.
    """

    def __init__(self, shared: Shared, count: int, should_stop: ShouldStop) -> None:
        self._shared, self._count, self._should_stop = shared, count, should_stop
        self._pool: ProcessPoolExecutor | None = None
        self._waiting: set[Future[Any]] = set()
        self.lost_a_worker = False

    def __enter__(self) -> Self:
        if self._count > 1:
            self._folder = tempfile.TemporaryDirectory(prefix="labmts-", ignore_cleanup_errors=True)
            self._path = Path(self._folder.name, "shared.pickle")
            self._path.write_bytes(pickle.dumps(self._shared))
            self._pool, self._halt = spawn_pool(self._count)
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool is not None:
            self._halt.value = True
            self._pool.shutdown(cancel_futures=True)
            self._folder.cleanup()

    def submit(self, task: Callable[[Shared, ShouldStop], Outcome]) -> Callable[[], Outcome]:
        """Start `task`; call what is returned to get its outcome."""
        future: Future[Outcome] | None = None
        if self._pool is not None:
            with suppress(BrokenProcessPool):
                future = self._pool.submit(_run, self._path, task)
                self._waiting.add(future)

        def outcome() -> Outcome:
            if future is not None:
                while not wait([future], timeout=0.1).done:
                    if self._should_stop():
                        self._halt.value = True
                self._waiting.discard(future)
                with suppress(BrokenProcessPool):
                    return future.result()
            self.lost_a_worker = self._pool is not None
            return task(self._shared, self._should_stop)

        return outcome

    def drop_waiting(self) -> None:
        """Cancel the tasks whose outcomes have not been taken."""
        while self._waiting:
            self._waiting.pop().cancel()
