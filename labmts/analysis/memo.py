"""Keep the costly steps' results, so that an analysis with one option changed repeats only what follows."""

import pickle
import threading
from collections import OrderedDict
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from hashlib import sha256
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

_in_use: ContextVar["Memo | None"] = ContextVar("memo", default=None)


def _parts(value: object) -> list[memoryview]:
    """The bytes of `value`, with no copy of its arrays."""
    buffers: list[pickle.PickleBuffer] = []
    frame = pickle.dumps(value, protocol=5, buffer_callback=buffers.append)
    return [memoryview(frame), *(buffer.raw() for buffer in buffers)]


class Memo:
    """Results by the contents of their arguments, so none can go stale. Threads may share one.

    Beyond `most_bytes`, those that were used longest ago are dropped.
    """

    def __init__(self, most_bytes: int = 200_000_000) -> None:
        self._room, self._lock = most_bytes, threading.Lock()
        self._kept: OrderedDict[bytes, tuple[Any, int]] = OrderedDict()

    def call(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> T:
        """Call `work`, within which each `remembered` function uses this memo."""
        token = _in_use.set(self)
        try:
            return work(*args, **kwargs)
        finally:
            _in_use.reset(token)

    def recall(self, arguments: object, work: Callable[[], T]) -> T:
        digest = sha256()
        for part in _parts(arguments):
            digest.update(part)
        key = digest.digest()
        with self._lock:
            if key in self._kept:
                self._kept.move_to_end(key)
                return self._kept[key][0]
        result = work()
        size = sum(part.nbytes for part in _parts(result))
        with self._lock:
            if key not in self._kept:
                self._kept[key], self._room = (result, size), self._room - size
            while self._room < 0:
                self._room += self._kept.popitem(last=False)[1][1]
        return result


def remembered(function: Callable[P, T]) -> Callable[P, T]:
    """For a function of plain data with no other effect, whose result nobody changes in place.

    Outside `Memo.call`, nothing is kept.
    """

    @wraps(function)
    def recalling(*args: P.args, **kwargs: P.kwargs) -> T:
        if (memo := _in_use.get()) is None:
            return function(*args, **kwargs)
        arguments = function.__module__, function.__qualname__, args, kwargs
        return memo.recall(arguments, lambda: function(*args, **kwargs))

    return recalling
