"""Run a study's cases, each on one core: in local processes, or on a Dask cluster."""

import time
from collections import Counter
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait
from contextlib import closing
from dataclasses import replace
from functools import partial
from threading import Event
from typing import TypeAlias

import numpy as np

from labmts.design.optimiser import optimise
from labmts.design.options import SearchOptions
from labmts.design.workers import Processes, ShouldStop, WorkerLost, usable_cores
from labmts.model.board.design import Design
from labmts.model.board.study import Case, CaseFigures
from labmts.model.errors import InputError, LabmtsError, Stopped

Designed: TypeAlias = tuple[Design, CaseFigures]

CONNECT_TIMEOUT_S = 10.0
NO_WORKERS_TIMEOUT_S = 300.0
_RETRIES = 2
_RESUME = "The finished cases are saved: run the same command to go on."


def design_case(base: Design, case: Case, options: SearchOptions, stop: Event | None = None) -> Designed:
    """A case that is stopped raises: its figures would not compare with the others'."""
    alone = replace(options, workers=1)
    optimised = optimise(case.design(base), alone, stop=stop, keep_on_stop=False, with_yield=False)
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


def _design_in_worker(case: Case, shared: tuple[Design, SearchOptions], _: ShouldStop) -> Designed:
    return design_case(shared[0], case, shared[1])


def _as_finished(
    submit: Callable[[Case], Future[Designed]], cases: Sequence[Case], check: Callable[[], None]
) -> Iterator[Designed]:
    """`check` is called five times a second, and raises to end the wait."""
    running, losses = {submit(case): case for case in cases}, Counter[Case]()
    while running:
        done, _ = wait(running, timeout=0.2, return_when=FIRST_COMPLETED)
        for future in sorted(done, key=lambda each: each.cancelled() or each.exception() is not None):
            case = running.pop(future)
            try:
                yield future.result()
            except WorkerLost:
                check()
                losses[case] += 1
                if losses[case] > _RETRIES:
                    raise
                running[submit(case)] = case
        if running:
            check()


def _check_stop(stop: Event) -> None:
    if stop.is_set():
        raise Stopped(f"Stopped. {_RESUME}")


def run_locally(
    base: Design, cases: Sequence[Case], options: SearchOptions, stop: Event
) -> Generator[Designed, None, None]:
    """Each case as it finishes. A case whose process dies goes to a new one."""
    count = min(options.workers or usable_cores(), len(cases))
    try:
        if count <= 1:
            yield from (design_case(base, case, options, stop) for case in cases)
            return
        with closing(Processes((base, options), count)) as processes:
            yield from _as_finished(
                lambda case: processes.submit(partial(_design_in_worker, case)),
                cases,
                lambda: _check_stop(stop),
            )
    except Stopped:
        raise Stopped(f"Stopped. {_RESUME}") from None
    except WorkerLost:
        raise LabmtsError(
            "The worker processes keep ending early. Use fewer workers if memory is short; in a script, put "
            f'the call under `if __name__ == "__main__":`. {_RESUME}'
        ) from None


def run_on_cluster(
    base: Design, cases: Sequence[Case], options: SearchOptions, stop: Event, scheduler: str
) -> Generator[Designed, None, None]:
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
            executor = client.get_executor(pure=False)
            yield from _as_finished(
                lambda case: executor.submit(design_case, base, case, options), cases, check
            )
        except (CancelledError, KilledWorker, OSError) as error:
            cause = "kept losing its workers" if isinstance(error, KilledWorker) else "stopped answering"
            raise LabmtsError(f"The cluster at {scheduler} {cause}. {_RESUME}") from error
