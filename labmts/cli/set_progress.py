"""How far the analysis of a set has come, at a terminal."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from labmts.cli.output import messages


@contextmanager
def counting_cases() -> Iterator[Callable[[int, int], None]]:
    status = messages.status("")

    def on_case(done: int, total: int) -> None:
        if total > 1 and messages.is_terminal:
            status.update(f"Analysing case {done + 1} of {total}")
            status.start()

    try:
        yield on_case
    finally:
        status.stop()
