"""Run a study's cases, each on one core: in local processes, or on a Dask cluster."""

import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from dataclasses import replace
from threading import Event
from typing import TypeAlias

import numpy as np

from labmts.design.optimiser import optimise
from labmts.design.options import SearchOptions
from labmts.design.workers import spawn_pool, usable_cores, worker_halted
from labmts.model.design import Design
from labmts.model.errors import InputError, LabmtsError, Stopped
from labmts.model.study import Case, CaseFigures

Designed: TypeAlias = tuple[Design, CaseFigures]

CONNECT_TIMEOUT_S = 10.0
NO_WORKERS_TIMEOUT_S = 300.0
_POOL_RESTARTS = 2
_RESUME = "The finished cases are saved: run the same command to go on."


class _Halt(Event):
    """Set when this local worker's pool is told to stop."""

    def is_set(self) -> bool:
        return super().is_set() or worker_halted()


def design_case(base: Design, case: Case, options: SearchOptions, stop: Event | None = None) -> Designed:
    """A case that is stopped raises: its figures would not compare with the others'."""
    alone = replace(options, workers=1)
    optimised = optimise(case.design(base), alone, stop=stop or _Halt(), keep_on_stop=False)
    result = optimised.prediction
    illumination, total, beam_deg, periodic_deg = (
        np.asarray(values)
        for values in (
            result.illumination_efficiency,
            result.total_efficiency,
            result.beam_deg,
            result.periodic_beam_deg,
        )
    )
    return optimised.design, CaseFigures(
        target_deg=case.target_deg,
        bandwidth_percent=case.bandwidth_percent,
        worst_illumination_efficiency=illumination.min(),
        mean_illumination_efficiency=illumination.mean(),
        worst_total_efficiency=total.min(),
        mean_total_efficiency=total.mean(),
        beam_wander_deg=np.ptp(beam_deg),
        periodic_wander_deg=np.ptp(periodic_deg) if np.isfinite(periodic_deg).all() else None,
        evaluations=optimised.evaluations,
        warnings=result.warnings,
    )


def _as_finished(
    executor: Executor, base: Design, cases: Sequence[Case], options: SearchOptions, check: Callable[[], None]
) -> Iterator[Designed]:
    """`check` is called five times a second, and raises to end the wait."""
    running = {executor.submit(design_case, base, case, options) for case in cases}
    while running:
        done, running = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
        for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
            yield future.result()
        if running:
            check()


def _check_stop(stop: Event) -> None:
    if stop.is_set():
        raise Stopped(f"Stopped. {_RESUME}")


def run_locally(
    base: Design, cases: Sequence[Case], options: SearchOptions, stop: Event
) -> Iterator[Designed]:
    """Each case as it finishes. If a process dies, the unfinished cases go to a new pool."""
    left = list(cases)
    count = min(options.workers or usable_cores(), len(left), 61)
    if count <= 1:
        for case in left:
            try:
                yield design_case(base, case, options, stop)
            except Stopped:
                raise Stopped(f"Stopped. {_RESUME}") from None
        return
    for _ in range(1 + _POOL_RESTARTS):
        pool, halt = spawn_pool(count)
        try:
            for board, figures in _as_finished(pool, base, tuple(left), options, lambda: _check_stop(stop)):
                left.remove(figures.case)
                yield board, figures
            return
        except BrokenProcessPool:
            _check_stop(stop)
        finally:
            halt.value = True
            pool.shutdown(cancel_futures=True)
    raise LabmtsError(
        "The worker processes keep ending early. Use fewer workers if memory is short; in a script, put the "
        f'call under `if __name__ == "__main__":`. {_RESUME}'
    )


def run_on_cluster(
    base: Design, cases: Sequence[Case], options: SearchOptions, stop: Event, scheduler: str
) -> Iterator[Designed]:
    """Each case as it finishes. The scheduler gives a lost worker's cases to the others."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError("A cluster needs Dask: install labmts with its [cluster] extra.") from None
    try:
        client = Client(scheduler, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {scheduler} ({error}): start one, or check the address."
        ) from None
    staffed_at = time.monotonic()

    def check() -> None:
        nonlocal staffed_at
        _check_stop(stop)
        if client.status != "running":
            raise CancelledError
        if client.nthreads(callback_timeout=6 * CONNECT_TIMEOUT_S):
            staffed_at = time.monotonic()
        elif time.monotonic() - staffed_at > NO_WORKERS_TIMEOUT_S:
            raise LabmtsError(f"{scheduler} has had no worker for {NO_WORKERS_TIMEOUT_S:g} s. {_RESUME}")

    with closing(client):
        try:
            yield from _as_finished(client.get_executor(pure=False), base, cases, options, check)
        except (CancelledError, KilledWorker, OSError) as error:
            cause = "kept losing its workers" if isinstance(error, KilledWorker) else "stopped answering"
            raise LabmtsError(f"The cluster at {scheduler} {cause}. {_RESUME}") from error
