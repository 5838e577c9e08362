"""The moving part of an emulated stage. Angles are the stage's own; the home switch is at zero."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from labmts.emulators.faults import Fault, PendingFaults

_MISHAPS = (Fault.STAGE_STALL, Fault.STAGE_LIMIT_SWITCH, Fault.STAGE_SILENT_LIMIT, Fault.STAGE_RESET)
_CUT_SHORT = (*_MISHAPS, Fault.STAGE_SHORT_MOVE, Fault.STAGE_LOST_STEPS)
_CUT_AT = 0.4
"""The fraction of such a move that is done."""
_MOVE_FAULTS = tuple(fault for fault in Fault if fault.startswith("stage"))
_SEEK_FAULTS = tuple(
    fault
    for fault in _MOVE_FAULTS
    if fault not in (Fault.STAGE_WRONG_WAY, Fault.STAGE_OVERRUN, Fault.STAGE_SHORT_MOVE)
)
_RUNAWAY_DEG = 340.0
"""How far a runaway goes if nothing stops it. It is never sped up, so that a driver has its real chance."""
_HURRIED_OVERRUN_DEG = 2.0
"""A move that is sped up gets this far past its target first, or it would seem to rest there."""

OnTravel = Callable[[float, float, bool], None]
"""Told where each finished move started and ended, and whether an injected fault struck during it."""


@dataclass(frozen=True)
class _Leg:
    end_deg: float
    duration_s: float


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
        self.time_scale, self._on_travel = time_scale, on_travel
        self._faults = faults or PendingFaults()
        self._legs: list[_Leg] = []
        self._leg_started_s = 0.0
        self._fault: Fault | None = None
        self._mishap: Fault | None = None
        self._lock = threading.RLock()

    @property
    def true_deg(self) -> float:
        with self._lock:
            while self._legs:
                leg, elapsed_s = self._legs[0], time.monotonic() - self._leg_started_s
                if elapsed_s < leg.duration_s:
                    return self._true_deg + (leg.end_deg - self._true_deg) * elapsed_s / leg.duration_s
                self._leg_started_s += self._legs.pop(0).duration_s
                self._mishap = self._fault if self._fault in _MISHAPS else None
                self._arrive(leg.end_deg)
            return self._true_deg

    @property
    def reading_deg(self) -> float:
        """What the controller believes."""
        return self.true_deg - self._origin_deg

    @property
    def is_moving(self) -> bool:
        with self._lock:
            _ = self.true_deg
            return bool(self._legs)

    def move(self, reading_deg: float, speed_deg_s: float, *, past_deg: float = 0.0) -> Fault | None:
        """Start a move.

        Parameters
        ----------
        reading_deg
            Where to, in degrees as the controller counts.
        speed_deg_s
            In degrees a second.
        past_deg
            How many degrees it goes past the target before it turns back, to take up backlash.

        Returns
        -------
        Fault or None
            The injected fault that will strike during it.
        """
        return self._start(reading_deg + self._origin_deg, speed_deg_s, past_deg, _MOVE_FAULTS)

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
        return self._start(0.0, speed_deg_s, 0.0, _SEEK_FAULTS)

    def halt(self) -> None:
        """Stop where it is."""
        with self._lock:
            here_deg = self.true_deg
            if self._legs:
                self._legs = []
                self._arrive(here_deg)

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

    def _start(self, end_deg: float, speed: float, past_deg: float, kinds: tuple[Fault, ...]) -> Fault | None:
        with self._lock:
            self.halt()
            start_deg, path_deg = self._true_deg, end_deg - self._true_deg
            if abs(path_deg) < 1e-9:
                return None
            fault = self._fault = self._faults.take(*kinds)
            way = self.direction = 1 if path_deg > 0 else -1
            scale, real = self.time_scale, max(self.time_scale, 1.0)
            if fault is Fault.STAGE_WRONG_WAY:
                stops = [(start_deg - way * _RUNAWAY_DEG, real)]
            elif fault is Fault.STAGE_OVERRUN:
                hurried = [(end_deg + way * _HURRIED_OVERRUN_DEG, scale)] if scale < real else []
                stops = [*hurried, (end_deg + way * _RUNAWAY_DEG, real)]
            elif fault in _CUT_SHORT:
                stops = [(start_deg + _CUT_AT * path_deg, scale)]
            else:
                stops = [(end_deg + way * past_deg, scale)] * bool(past_deg) + [(end_deg, scale)]
            if fault is Fault.STAGE_LOST_STEPS:
                self._origin_deg -= (1 - _CUT_AT) * path_deg
            for stop_deg, slowness in stops:
                self._legs.append(_Leg(stop_deg, abs(stop_deg - start_deg) / speed * slowness))
                start_deg = stop_deg
            self._leg_started_s = time.monotonic()
            return fault

    def _arrive(self, end_deg: float) -> None:
        start_deg, self._true_deg = self._true_deg, end_deg
        if self._on_travel is not None:
            self._on_travel(start_deg, end_deg, self._fault is not None)
