"""Turns a controller's readings into the arm's angle, and decides whether they can be trusted."""

from contextlib import suppress

from labmts.drivers.protocols import PositionLostError
from labmts.drivers.stages.position_record import load_record, record_path, save_record
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings


class PositionKeeper:
    def __init__(self, settings: StageSettings) -> None:
        self._settings = settings
        self.path = record_path(settings)
        self.record = load_record(self.path)

    def arm_deg(self, reading_deg: float) -> float:
        return round(self._settings.arm_deg(reading_deg + self.record.shift_deg), 9) + 0.0

    def reading_deg(self, arm_deg: float) -> float:
        return self._settings.stage_deg(arm_deg) - self.record.shift_deg

    def check_reading(self, reading_deg: float, step_deg: float) -> None:
        """A reset leaves a counting controller at zero. While we hold it, no jump at all is innocent."""
        if self.record.span_deg is None:
            return
        low, high = sorted(self.record.span_deg)
        slack = max(self._settings.tolerance_deg * self._settings.gear_ratio, step_deg)
        if abs(reading_deg) < step_deg / 2 and max(-low, high) > slack:
            raise PositionLostError("The stage's count has gone back to zero: its controller was reset.")
        if self.record.in_use and not low - slack <= reading_deg <= high + slack:
            raise PositionLostError(
                f"The stage reads {self.arm_deg(reading_deg):g}°, where labmts did not send it."
            )

    def expect(self, start_deg: float, end_deg: float) -> None:
        if (self.record.span_deg, self.record.in_use) != ((start_deg, end_deg), True):
            self.record.span_deg, self.record.in_use = (start_deg, end_deg), True
            self.save()

    def declare(self, reading_deg: float, shift_deg: float) -> None:
        """Clear any doubt. A zero that the next process would not know of is refused."""
        record = self.record.model_copy(
            update={"shift_deg": shift_deg, "span_deg": (reading_deg, reading_deg), "doubt": None}
        )
        try:
            save_record(record, self.path)
        except OSError as error:
            raise InputError(
                f"Cannot keep the stage's zero in {self.path}: {error.strerror}. Set stage.position_file."
            ) from error
        self.record = record

    def distrust(self, reason: str) -> None:
        if self.record.doubt is None:
            self.record.doubt = reason
            self.save()

    def require_trust(self) -> None:
        if self.record.doubt is None:
            return
        error = PositionLostError(
            f"{self.record.doubt} Look at the arm, then give its angle to `labmts zero`, or home it."
        )
        if self.record.span_deg is not None and self.record.span_deg[0] == self.record.span_deg[1]:
            error.last_known_deg = self.arm_deg(self.record.span_deg[0])
        raise error

    def let_go(self) -> None:
        """From now on the operator may move the stage by its own controls."""
        span = self.record.span_deg
        if self.record.in_use and span is not None and span[0] == span[1]:
            self.record.in_use = False
            self.save()

    def save(self) -> None:
        # A full disk must not strand the arm. An old record only makes the next process more suspicious.
        with suppress(OSError):
            save_record(self.record, self.path)


def check_target(
    angle_deg: float, nearest_deg: float, limits_deg: tuple[float, float], tolerance_deg: float
) -> None:
    low, high = limits_deg
    if not low - 1e-9 <= angle_deg <= high + 1e-9:
        raise InputError(
            f"{angle_deg:g}° is beyond the stage's limits, {low:g}° to {high:g}°. See stage.limits_deg and "
            "stage.zero_offset_deg."
        )
    if abs(nearest_deg - angle_deg) > tolerance_deg + 1e-9:
        raise InputError(
            f"The stage is too coarse to stop at {angle_deg:g}°: the nearest is {nearest_deg:g}°. "
            "Choose that, or raise stage.tolerance_deg."
        )
