"""An arm that the operator turns by hand. The read-back is the operator's word."""

import math
from collections.abc import Callable
from threading import Event

from labmts.drivers.stages.position_keeper import PositionKeeper, check_target
from labmts.model.errors import InputError, Stopped
from labmts.model.instruments import StageSettings


class ManualStage:
    identity = "Manual stage"
    warnings: tuple[str, ...] = ()

    def __init__(self, settings: StageSettings, confirm: Callable[[str], bool] | None) -> None:
        self._settings, self._confirm = settings, confirm
        self._keeper = PositionKeeper(settings)
        self.resolution_deg = settings.tolerance_deg
        self.speed_deg_s = settings.speed_deg_s or 0.25
        self.limits_deg = settings.limits_deg
        self._keeper.recognise(self.identity)
        if self._keeper.record.rest_deg is None:
            self._keeper.record.doubt = "The angle of the hand-turned arm is not known."
        else:
            self._keeper.take_up(None)

    @property
    def doubt(self) -> str | None:
        return self._keeper.doubt

    def nearest_deg(self, angle_deg: float) -> float:
        return angle_deg

    def position_deg(self) -> float:
        self._keeper.require_trust()
        assert self._keeper.record.span_deg is not None
        return self._keeper.arm_deg(self._keeper.record.span_deg[1])

    def move_to(self, angle_deg: float, stop: Event) -> float:
        check_target(angle_deg, angle_deg, self.limits_deg, self._settings.tolerance_deg)
        if stop.is_set():
            raise Stopped("The move was stopped.")
        if self.position_deg() != angle_deg:
            self._ask_for(angle_deg, stop)
        return angle_deg

    def halt(self) -> None:
        """Only the operator moves this arm."""

    def home(self, stop: Event) -> None:
        self._ask_for(self._settings.zero_offset_deg, stop)

    def set_position(self, angle_deg: float) -> None:
        if not math.isfinite(angle_deg):
            raise InputError(f"The arm cannot stand at {angle_deg}°: give a number.")
        self._keeper.declare(self._settings.stage_deg(angle_deg), 0.0)

    def reconnect(self) -> None:
        self._keeper.require_trust()

    def close(self) -> None:
        """There is no link."""

    def _ask_for(self, angle_deg: float, stop: Event) -> None:
        if self._confirm is None:
            raise InputError("A manual stage needs an operator: pass `confirm` to open_stage.")
        self._keeper.distrust(
            f"The arm was being turned by hand to {angle_deg:g}°, and was not confirmed there."
        )
        if not self._confirm(f"Turn the arm to {angle_deg:g}°. Is it there?"):
            raise Stopped(f"The arm was not turned to {angle_deg:g}°.")
        self.set_position(angle_deg)
        if stop.wait(self._settings.settle_s):
            raise Stopped("The move was stopped.")
