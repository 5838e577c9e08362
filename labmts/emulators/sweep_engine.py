"""The measuring half of an emulated VNA. It never runs free: its trace changes only when it is triggered."""

import threading
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Complexes, Floats

Source = Callable[[Floats], Complexes]
"""One fresh sweep of whatever is connected between the ports."""

_NOISE_FLOOR = 1e-6


@dataclass(frozen=True, eq=False)
class Order:
    """`level` scales the signal: 0 with the RF off. `average` is the count set, or 1 with averaging off."""

    frequency_hz: Floats
    sweeps: int
    average: int
    sweep_time_s: float
    level: float
    by_median: bool = False


class SweepEngine:
    """`digits` is how many significant digits of a number reach the client."""

    def __init__(self, source: Source, on_failure: Callable[[Exception], None], digits: int = 12) -> None:
        self.trace: Complexes = np.zeros(0, complex)
        self.traces_taken = 0
        self._mean = self.trace
        self._digits = digits
        self._times_shown: Counter[int] = Counter()
        self.idle = threading.Event()
        self.idle.set()
        self._source, self._on_failure = source, on_failure
        self._averaged = 0
        self._aborted = threading.Event()
        self._lock = threading.Lock()
        self._random = np.random.default_rng(0)

    def start(self, order: Order) -> None:
        """Sweep in the background, so that the instrument goes on answering, however slow the source is."""
        self.abort()
        self._aborted = threading.Event()
        self.idle.clear()
        threading.Thread(target=self._sweep, args=(order, self._aborted), daemon=True).start()

    def abort(self) -> None:
        with self._lock:
            self._aborted.set()
            self.idle.set()

    def restart_average(self) -> None:
        self._averaged = 0

    def _sweep(self, order: Order, aborted: threading.Event) -> None:
        kept: list[Complexes] = []
        try:
            for count in range(1, order.sweeps + 1):
                if aborted.wait(order.sweep_time_s):
                    return
                fresh = self._measure(order)
                with self._lock:
                    if aborted.is_set():
                        return
                    self._accumulate(fresh, order.average)
                    if order.by_median:
                        kept.append(fresh)
                        self._mean = np.median(np.real(kept), axis=0) + 1j * np.median(np.imag(kept), axis=0)
                    if count == order.sweeps:
                        self.trace = self._unrepeated(self._mean)
                        self.traces_taken += 1
        except Exception as error:
            self._on_failure(error)
        with self._lock:
            if not aborted.is_set():
                self.idle.set()

    def _measure(self, order: Order) -> Complexes:
        if order.level:
            return order.level * np.asarray(self._source(order.frequency_hz), dtype=complex)
        return self._random.normal(0, _NOISE_FLOOR, 2 * len(order.frequency_hz)).view(complex)

    def _accumulate(self, fresh: Complexes, average: int) -> None:
        """A running average, as on the instruments: until it is restarted, old sweeps stay in it."""
        self._averaged = min(self._averaged + 1, average) if len(self._mean) == len(fresh) else 1
        self._mean = fresh if self._averaged == 1 else self._mean + (fresh - self._mean) / self._averaged

    def _unrepeated(self, trace: Complexes) -> Complexes:
        """No receiver gives the same digits twice, so a source without noise has its last digits moved.

        Drivers can then take every repeated trace for a frozen one, with no exception for emulators.
        """
        numbers = np.ascontiguousarray(trace).view(float)
        if not np.isfinite(numbers).all():
            return trace
        last_digit = 10 ** (np.floor(np.log10(np.maximum(np.abs(numbers), 1e-30))) + 1 - self._digits)
        key = hash((np.round(numbers / last_digit) * last_digit + 0.0).tobytes())
        repeats = self._times_shown[key] + (not numbers.any())  # a trace is all zeros before its first sweep
        self._times_shown[key] += 1
        steps = (repeats + np.arange(len(numbers))) // len(numbers)
        return (numbers - np.copysign(steps * last_digit, numbers)).view(complex) if repeats else trace
