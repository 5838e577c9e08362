"""What the measuring loop needs of a VNA and of a stage.

Every call has a deadline, and fails with an InstrumentError that names the cause. A call that can take
long watches `stop`, which any thread may set, and then raises Stopped within a fraction of a second.
"""

from dataclasses import dataclass
from threading import Event
from typing import Protocol

from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InstrumentError
from labmts.model.instruments import VnaSettings


class RetryableError(InstrumentError):
    """A fault of the link or of one sweep: after `reconnect`, the same step may succeed."""


class PositionLostError(InstrumentError):
    """The stage's count can no longer be trusted. Nothing may move until someone confirms the angle.

    `last_known_deg` is where the arm stood, if it is known to have been at rest. It is a suggestion for the
    operator, who must look.
    """

    last_known_deg: float | None = None


@dataclass(frozen=True, eq=False)
class VnaState:
    """The settings as read back. `correction` is None when the instrument cannot say."""

    frequency_hz: Floats
    parameter: str
    if_bandwidth_hz: float
    power_dbm: float
    averages: int
    sweep_time_s: float
    correction: bool | None
    warnings: tuple[str, ...] = ()


class Vna(Protocol):
    @property
    def identity(self) -> str: ...

    def configure(self, settings: VnaSettings) -> VnaState:
        """Apply the settings, remembering what they replace, and read them back."""

    def sweep(self, stop: Event) -> Complexes:
        """A trace averaged over fresh sweeps, on the frequency axis that `configure` returned."""

    def reconnect(self) -> None:
        """Reopen the link, check that it is the same instrument, and apply the settings again."""

    def close(self) -> None:
        """Restore the instrument's settings, RF state included, and let go of it. Raise if that fails."""


class Stage(Protocol):
    """Angles are the arm's, in degrees from the sample's normal."""

    @property
    def identity(self) -> str: ...

    @property
    def resolution_deg(self) -> float: ...

    @property
    def speed_deg_s(self) -> float: ...

    @property
    def limits_deg(self) -> tuple[float, float]:
        """The setup's limits, narrowed by the controller's own."""

    @property
    def doubt(self) -> str | None:
        """Why the position is not to be trusted. It outlives the process, until `set_position` or `home`."""

    @property
    def warnings(self) -> tuple[str, ...]: ...

    def nearest_deg(self, angle_deg: float) -> float:
        """The closest angle at which the stage can stop."""

    def position_deg(self) -> float:
        """The angle read back. Like `move_to`, it raises PositionLostError while there is a `doubt`."""

    def move_to(self, angle_deg: float, stop: Event) -> float:
        """Go straight there, wait until at rest, and return the angle read back. Halt on any failure."""

    def halt(self) -> None:
        """Stop, and wait until at rest. Other threads set `stop` instead."""

    def home(self, stop: Event) -> None:
        """Seek the home switch, where the arm is at `zero_offset_deg`. The path knows no limits."""

    def set_position(self, angle_deg: float) -> None:
        """Declare, without moving, that the arm stands at this angle."""

    def reconnect(self) -> None:
        """Reopen the link and halt the arm; raise PositionLostError if the controller was reset."""

    def close(self) -> None:
        """Let go of the stage. Raise if a move is under way and cannot be halted."""
