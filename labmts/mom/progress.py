"""How a long solve says how far it has come."""

import threading
from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str, int, int], None]
"""Is given the step's name, how many of its parts are done, and how many it has."""


def counter(progress: Progress | None, step: str, total: int) -> Callable[[], None]:
    """Start a step. Call the answer after each of its parts, from any thread."""
    if progress is None:
        return lambda: None
    lock, counts = threading.Lock(), iter(range(total + 1))

    def tick() -> None:
        with lock:
            progress(step, next(counts), total)

    tick()
    return tick
