"""The faults that the emulators can be made to suffer."""

import threading
from enum import StrEnum


class Fault(StrEnum):
    """Each strikes once: at a VNA's next sweep, a stage's next move or a surface's next state."""

    VNA_DROP = "vna-drop"
    VNA_LATE_REPLY = "vna-late-reply"
    VNA_TRUNCATED_BLOCK = "vna-truncated-block"
    VNA_QUEUED_ERROR = "vna-queued-error"
    VNA_AXIS_CHANGE = "vna-axis-change"
    VNA_FROZEN_TRACE = "vna-frozen-trace"
    """The sweep is reported as finished, but the trace is the one before."""
    VNA_GATED_TRACE = "vna-gated-trace"
    VNA_TIME_DOMAIN = "vna-time-domain"
    VNA_DELETED_TRACE = "vna-deleted-trace"
    STAGE_DROP = "stage-drop"
    STAGE_LATE_REPLY = "stage-late-reply"
    STAGE_STALL = "stage-stall"
    STAGE_LIMIT_SWITCH = "stage-limit-switch"
    STAGE_RESET = "stage-reset"
    STAGE_WRONG_WAY = "stage-wrong-way"
    STAGE_OVERRUN = "stage-overrun"
    STAGE_SHORT_MOVE = "stage-short-move"
    STAGE_SILENT_LIMIT = "stage-silent-limit"
    STAGE_LOST_STEPS = "stage-lost-steps"
    """The count goes on while the arm slips. No driver can see this; only a reference angle shows it."""
    SURFACE_DROP = "surface-drop"
    SURFACE_LATE_REPLY = "surface-late-reply"
    SURFACE_LOST_COMMAND = "surface-lost-command"
    SURFACE_WRONG_STATE = "surface-wrong-state"
    """It takes a garbled command, and says that all is well."""
    SURFACE_RESET = "surface-reset"
    SURFACE_SILENT_RESET = "surface-silent-reset"
    """Both resets come during the next sweep. This one is not announced."""


VNA_FAULTS = tuple(fault for fault in Fault if fault.startswith("vna"))
SURFACE_FAULTS = tuple(fault for fault in Fault if fault.startswith("surface"))
STAGE_FAULTS = tuple(f for f in Fault if f.startswith("stage") and f is not Fault.STAGE_LOST_STEPS)


class PendingFaults:
    def __init__(self) -> None:
        self.struck: list[Fault] = []
        self._pending: list[Fault] = []
        self._lock = threading.Lock()

    def add(self, fault: Fault) -> None:
        with self._lock:
            self._pending.append(fault)

    def take(self, *kinds: Fault) -> Fault | None:
        """The oldest pending fault of these kinds, which now strikes."""
        with self._lock:
            fault = next((fault for fault in self._pending if fault in kinds), None)
            if fault is not None:
                self._pending.remove(fault)
                self.struck.append(fault)
            return fault
