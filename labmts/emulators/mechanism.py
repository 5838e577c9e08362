"""The moving part of an emulated stage. Angles are the stage's own; the home switch is at zero."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from labmts.emulators.faults import Fault, PendingFaults

_MISHAPS = (Fault.STAGE_STALL, Fault.STAGE_LIMIT_SWITCH, Fault.STAGE_RESET)
_MISHAP_AT = 0.4
"""The fraction of a move that is done when a mishap ends it."""

OnTravel = Callable[[float, float, bool], None]
"""Told where each finished move started and ended, and whether an injected fault struck during it."""


@dataclass(frozen=True)
class _Move:
    start_deg: float
    end_deg: float
    started_s: float
    duration_s: float
    fault: Fault | None


class Mechanism:
    def __init__(
        self,
        start_deg: float = 0.0,
        *,
        time_scale: float = 0.0,
        faults: PendingFaults | None = None,
        on_travel: OnTravel | None = None,
    ) -> None:
        self.direction = 1
        self._true_deg = start_deg
        self._origin_deg = 0.0
        self._time_scale, self._on_travel = time_scale, on_travel
        self._faults = faults or PendingFaults()
        self._move: _Move | None = None
        self._mishap: Fault | None = None
        self._lock = threading.RLock()

    @property
    def true_deg(self) -> float:
        with self._lock:
            if (move := self._move) is None:
                return self._true_deg
            elapsed_s = time.monotonic() - move.started_s
            if elapsed_s < move.duration_s:
                return move.start_deg + (move.end_deg - move.start_deg) * elapsed_s / move.duration_s
            self._finish(move.end_deg)
            self._mishap = move.fault if move.fault in _MISHAPS else None
            return move.end_deg

    @property
    def reading_deg(self) -> float:
        """What the controller believes."""
        return self.true_deg - self._origin_deg

    @property
    def is_moving(self) -> bool:
        with self._lock:
            _ = self.true_deg
            return self._move is not None

    def move(self, reading_deg: float, speed_deg_s: float) -> Fault | None:
        """Start a move.

        Parameters
        ----------
        reading_deg
            Where to, in degrees as the controller counts.
        speed_deg_s
            In degrees a second.

        Returns
        -------
        Fault or None
            The injected fault that will strike during it.
        """
        with self._lock:
            self.halt()
            path_deg = reading_deg - self.reading_deg
            if abs(path_deg) < 1e-9:
                return None
            fault = self._faults.take(*(fault for fault in Fault if fault.startswith("stage")))
            done_deg = path_deg * (_MISHAP_AT if fault in (*_MISHAPS, Fault.STAGE_LOST_STEPS) else 1)
            if fault is Fault.STAGE_LOST_STEPS:
                self._origin_deg -= path_deg - done_deg
            self.direction = 1 if path_deg > 0 else -1
            duration_s = abs(done_deg) / speed_deg_s * self._time_scale
            self._move = _Move(self._true_deg, self._true_deg + done_deg, time.monotonic(), duration_s, fault)
            return fault

    def seek_home(self, speed_deg_s: float) -> Fault | None:
        """Start a move to the home switch.

        Parameters
        ----------
        speed_deg_s
            In degrees a second.

        Returns
        -------
        Fault or None
            The injected fault that will strike during it.
        """
        return self.move(-self._origin_deg, speed_deg_s)

    def halt(self) -> None:
        """Stop where it is."""
        with self._lock:
            self._finish(self.true_deg)

    def set_reading(self, reading_deg: float) -> None:
        """Change the count, without moving.

        Parameters
        ----------
        reading_deg
            What the controller is to read here, in degrees.
        """
        self._origin_deg = self.true_deg - reading_deg

    def take_mishap(self) -> Fault | None:
        """Learn, once, what cut the last move short.

        Returns
        -------
        Fault or None
            A stall, a limit switch or a reset, or None.
        """
        with self._lock:
            _ = self.true_deg
            mishap, self._mishap = self._mishap, None
            return mishap

    def _finish(self, end_deg: float) -> None:
        move, self._move, self._true_deg = self._move, None, end_deg
        if move is not None and self._on_travel is not None:
            self._on_travel(move.start_deg, end_deg, move.fault is not None)
