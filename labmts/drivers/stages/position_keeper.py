"""Turns a controller's readings into the arm's angle, and decides whether they can be trusted."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from labmts.drivers.protocols import PositionLostError, RetryableError, ZeroElsewhereError
from labmts.drivers.stages.position_record import (
    PositionRecord,
    changes,
    load_record,
    other_records,
    record_path,
    save_record,
    scale_of,
)
from labmts.model.errors import InputError, InstrumentError
from labmts.model.instruments import StageSettings

_ADVICE = "Look at the arm, then give its angle to `labmts zero`, or home it."


class PositionKeeper:
    """A zero holds for one controller and one scale.

    A doubt that comes only from the setup is not written down, so undoing the edit removes it.
    """

    def __init__(self, settings: StageSettings) -> None:
        self._settings = settings
        self.path = record_path(settings)
        self.record = load_record(self.path).dated(self.path)
        self._device: dict[str, object] = {}
        self._others: list[PositionRecord] = []
        self._elsewhere: tuple[str, float | None] | None = None

    @property
    def doubt(self) -> str | None:
        return self._elsewhere[0] if self._elsewhere else self.record.doubt

    def recognise(self, identity: str, serial_number: str = "", *, emulated: bool = False) -> None:
        """Take this controller's newest record, under whichever port it was written."""
        self._device = {"identity": identity, "serial_number": serial_number, "emulated": emulated}
        others = [one for one in other_records(self._settings) if one.emulated in (None, emulated)]
        own = [one for one in (self.record, *others) if serial_number and one.serial_number == serial_number]
        record = max(own, key=_age, default=self.record)
        renumbered = serial_number and record.serial_number not in ("", serial_number)
        if emulated and record.emulated and renumbered:  # another emulator: it has no past
            record = PositionRecord()
        self.record, self._others = record, [one for one in others if _age(one) > _age(record)]
        if changed := changes(record.scale, scale_of(self._settings), "stage."):
            reason = f"Since the stage's zero was set, {changed}."
            self._elsewhere = reason, record.arm_deg(self._settings)
        elif (renumbered and record.span_deg) or (record.identity not in ("", identity) and record.shift_deg):
            name = f"{record.identity} {record.serial_number}".strip()
            self._elsewhere = f"The stage's zero was set on another controller, {name}.", None

    def take_up(self, reading_deg: float | None, step_deg: float = 0.0) -> None:
        """Go on from this reading, unless a newer record under another name may be this stage's."""
        rivals = [one for one in self._others if self._may_be_this_stage(one, reading_deg, step_deg)]
        if rivals and not self._elsewhere:
            rival = max(rivals, key=_age)
            was = {"port": rival.port} if rival.port is not None else {}
            now = scale_of(self._settings) | {"port": self._settings.port}
            changed = changes(rival.scale | was, now, "stage.") or "it had another port or driver"
            self._elsewhere = (
                f"When a stage was last used here, {changed}, and labmts cannot tell whether that zero is "
                "this stage's. Two benches on one computer each need a stage.position_file.",
                rival.arm_deg(self._settings),
            )
        if self.doubt is None:
            if reading_deg is not None:
                self.record.span_deg = reading_deg, reading_deg
            self.save()

    def _may_be_this_stage(self, other: PositionRecord, reading_deg: float | None, step_deg: float) -> bool:
        own, port, emulated = self.record, self._settings.port, self._device["emulated"]
        if emulated and self._device["serial_number"] and other.serial_number:
            return False
        if other.port == port or "" in (other.port, port):  # a hand-turned arm has no port
            return True
        fits, fits_other = (
            reading_deg is not None and one.rests_at(reading_deg, step_deg) for one in (own, other)
        )
        if emulated:  # each new emulator has a port of its own, and starts with a true count
            differs = other.shift_deg != own.shift_deg or changes(other.scale, scale_of(self._settings))
            return fits_other and bool(differs or other.doubt)
        if own.span_deg is None:
            return True
        alike = other.identity == self._device["identity"] and not (own.serial_number and other.serial_number)
        return alike and (fits_other or not fits)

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
        zero = {"shift_deg": shift_deg, "span_deg": (reading_deg, reading_deg), "doubt": None}
        record = self._stamped().model_copy(update=zero)
        try:
            save_record(record, self.path)
        except OSError as error:
            raise InputError(
                f"Cannot keep the stage's zero in {self.path}: {error.strerror}. Set stage.position_file."
            ) from error
        self.record, self._elsewhere = record, None

    def distrust(self, reason: str) -> None:
        if self.record.doubt is None:
            self.record.doubt = reason
            self.save()

    @contextmanager
    def ordering_home(self) -> Iterator[None]:
        """Homing changes what the count means, so the doubt is on disk before the order is sent.

        A controller that refuses has moved nothing. After a fault of the link, nobody knows.
        """
        before = self.record.model_copy()
        self.distrust("Homing did not finish.")
        try:
            yield
        except RetryableError:
            raise
        except (InputError, InstrumentError):
            self.record = before
            with suppress(OSError):
                save_record(before, self.path)
            raise

    def require_trust(self) -> None:
        if self.doubt is None:
            return
        error = (ZeroElsewhereError if self._elsewhere else PositionLostError)(f"{self.doubt} {_ADVICE}")
        error.last_known_deg = self._elsewhere[1] if self._elsewhere else self.record.arm_deg(self._settings)
        raise error

    def let_go(self) -> None:
        """From now on the operator may move the stage by its own controls."""
        if self.record.in_use and self.record.rest_deg is not None:
            self.record.in_use = False
            self.save()

    def save(self) -> None:
        # A full disk must not strand the arm. An old record only makes the next process more suspicious.
        if self._elsewhere and not self.record.doubt:
            return
        self.record = self._stamped()
        with suppress(OSError):
            save_record(self.record, self.path)

    def _stamped(self) -> PositionRecord:
        setup = {"port": self._settings.port, "scale": scale_of(self._settings), "time_s": time.time()}
        return self.record.model_copy(update=self._device | setup)


def _age(record: PositionRecord) -> float:
    """Greater for a newer record. One that has never seen the stage is the oldest."""
    return (record.time_s or 0.0) if record.span_deg or record.doubt else 0.0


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
