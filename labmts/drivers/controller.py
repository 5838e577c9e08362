"""What a family of stage controllers must supply. `Positioner` adds everything that keeps the arm safe.

Angles here are the stage's own, before gear ratio, sign and offset. No method waits for motion.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import ClassVar

from labmts.drivers.links.serial_link import ReplyError, SerialLink
from labmts.drivers.links.wire_log import WireLog
from labmts.model.errors import InputError, InstrumentError
from labmts.model.instruments import StageSettings

NUMBER = r"([+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?)"
EMULATOR_MARK = "labmts emulator"
"""An emulated controller says this in its reply to a query for its version, its name or its help text."""
_LONGEST_MOVE_S = 120.0
_BOOT_S = 4.0
_REPEAT_S = 0.5


class Controller(ABC):
    title: ClassVar[str]
    """The family's name in messages."""
    bauds: ClassVar[tuple[int, ...]] = (9600,)
    """The rates that the family can be set to, the usual one first."""
    ending: ClassVar[str] = "\r"
    flow_control: ClassVar[str] = ""
    """Empty, "rtscts" or "xonxoff"."""
    poll_s: ClassVar[float] = 0.003
    open_loop = False
    """It counts the steps that it sends, so after a stall the count is wrong."""
    absolute: ClassVar[bool] = False
    """It measures the angle itself, so a reset loses nothing."""
    counts_while_homing: ClassVar[bool] = False
    """`progress_deg` works during homing, so a seek that finds no switch is halted after one turn."""
    silence_s: ClassVar[float] = 0.0
    """How long it may fall silent during a move, if that is longer than `stage.timeout_s`."""
    stall_hint: ClassVar[str] = ""
    runaway_hint: ClassVar[str] = "Check the motor's wiring and the controller's settings."

    step_deg = 0.001
    backlash_deg = 0.0
    """How far it may go past a target on purpose, before it turns back."""
    speed_deg_s = 5.0
    travel_deg = (-math.inf, math.inf)
    warnings: tuple[str, ...] = ()
    homing_note = ""
    """What the operator should know before it homes."""
    serial_number = ""
    """What tells this device from another of its model. Empty if it has none; else set by `prepare`."""

    def __init__(self, settings: StageSettings, log: WireLog | None = None) -> None:
        self.settings = settings
        self.link = SerialLink(
            settings.port,
            baud=settings.baud or self.bauds[0],
            ending=self.ending,
            timeout_s=settings.timeout_s,
            flow_control=self.flow_control,
            log=log,
        )

    @abstractmethod
    def identify(self) -> str:
        """Ask the controller what it is. This is also called after a fault, so pass over late replies.

        Returns
        -------
        str
            Its make and model, with `EMULATOR_MARK` if the controller said that.
        """

    def prepare(self) -> None:  # noqa: B027
        """Once, after `identify`: find `step_deg`, `speed_deg_s` and `travel_deg`, and drop old errors."""

    @abstractmethod
    def position_deg(self) -> float:
        """Read the count.

        Returns
        -------
        float
            The stage's own angle, in degrees.

        Raises
        ------
        PositionLostError
            If the controller shows that it was reset.
        """

    @abstractmethod
    def start_move(self, angle_deg: float) -> None:
        """Start an absolute move, and do not wait for it.

        Parameters
        ----------
        angle_deg
            The stage's own angle, in degrees.
        """

    @abstractmethod
    def is_moving(self) -> bool:
        """Ask for the controller's state.

        Returns
        -------
        bool
            True until the move has ended.

        Raises
        ------
        InstrumentError
            If the controller reports a fault.
        """

    @abstractmethod
    def send_stop(self) -> None:
        """Send the command to stop. Read nothing: the link may be out of step."""

    def send_emergency_stop(self) -> None:
        """Stop a runaway as sharply as the controller can, even if that loses steps."""
        self.send_stop()

    def progress_deg(self) -> float | None:
        """Read the count during a move, just after `is_moving` has said True.

        Returns
        -------
        float or None
            The stage's own angle in degrees, or None if it cannot be read now.
        """
        return self.position_deg()

    def start_home(self) -> None:
        """Start to seek the home switch, and do not wait for it.

        Raises
        ------
        InstrumentError
            Unless the family supplies this method.
        """
        raise InstrumentError(f"A {self.title} cannot seek a home switch: use `labmts zero` instead.")

    def accept_position(self) -> None:  # noqa: B027
        """The operator has vouched for the position: clear whatever state a reset or an alarm left."""

    def release(self) -> None:  # noqa: B027
        """Hand the controller back to its front panel."""

    def wait_for_boot(self, query: Callable[[], object]) -> None:
        """For a board that starts up when its port is opened, and is deaf meanwhile: ask until it answers.

        Parameters
        ----------
        query
            Sends something harmless, and reads the reply. After 4 s of silence this method just returns.
        """
        repeated, opened_at, self.link.opened_at = False, self.link.opened_at, -math.inf  # once an opening
        with self.link.waiting(_REPEAT_S):
            while time.monotonic() < opened_at + _BOOT_S:
                with suppress(ReplyError):
                    query()
                    break
                repeated = True
        if repeated:  # it may only have been slow, and answer twice
            time.sleep(_REPEAT_S / 2)
            self.link.discard_input()

    def outwait(self, count_if_busy: Callable[[], float | None]) -> None:
        """For a controller that cannot be identified while it moves: let an earlier process's move end.

        Parameters
        ----------
        count_if_busy
            Returns the controller's count while it is busy, and None once it is not.

        Raises
        ------
        InstrumentError
            If it stays busy.
        """
        started = changed = time.monotonic()
        last = None
        while (count := count_if_busy()) is not None:
            now = time.monotonic()
            if now - started > _LONGEST_MOVE_S or now - changed > 2 * self.link.timeout_s:
                raise InstrumentError(f"The {self.title} is busy with a program of its own: stop that first.")
            if count != last:
                last, changed = count, now
            elif now - changed > self.link.timeout_s:
                self.send_stop()
            time.sleep(self.settings.poll_s or self.poll_s)

    @property
    def usable_step_deg(self) -> float:
        """`step_deg`, or the setup's if that is coarser."""
        return max(self.step_deg, self.settings.step_deg or 0.0)

    @property
    def wanted_speed_deg_s(self) -> float | None:
        """The stage's speed that the setup asks for, if any."""
        return self.settings.speed_deg_s and self.settings.speed_deg_s * self.settings.gear_ratio

    def required_units_per_deg(self, hint: str) -> float:
        """Get the scale, for a controller that does not know degrees.

        Parameters
        ----------
        hint
            A sentence for the error, on how to find the scale.

        Returns
        -------
        float
            `stage.units_per_deg`: the controller's units in one degree of the stage.

        Raises
        ------
        InputError
            If the setup does not give it.
        """
        if self.settings.units_per_deg is None:
            raise InputError(f"This {self.title} does not know degrees: set stage.units_per_deg. {hint}")
        return self.settings.units_per_deg

    def check_axis(self, most: int) -> int:
        """Get the axis to drive.

        Parameters
        ----------
        most
            How many axes the family has.

        Returns
        -------
        int
            `stage.axis`, counted from 1.

        Raises
        ------
        InputError
            If it is above `most`.
        """
        if self.settings.axis > most:
            raise InputError(f"stage.axis is {self.settings.axis}, but a {self.title} has at most {most}.")
        return self.settings.axis
