"""What the measuring loop needs of a VNA, a stage and a reconfigurable surface.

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


class ZeroElsewhereError(PositionLostError):
    """The zero was set with another scale or on another controller. Only a person can settle that."""


class RunawayError(InstrumentError):
    """The arm left the span of its move, and was halted. Never try that move again.

    The position is in doubt afterwards, so that nothing moves until someone has looked.
    """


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
        """Apply the settings, remembering what they replace, and read them back.

        Parameters
        ----------
        settings
            The setup's [vna] table.

        Returns
        -------
        VnaState
            The settings as read back, with the frequencies in Hz.

        Raises
        ------
        InstrumentError
            If the VNA refuses one.
        """

    def sweep(self, stop: Event) -> Complexes:
        """Take a trace, averaged over fresh sweeps.

        Parameters
        ----------
        stop
            Any thread may set it, to end the call.

        Returns
        -------
        ndarray
            Complex and linear, on the frequency axis that `configure` returned.

        Raises
        ------
        RetryableError
            If the link or this sweep failed.
        Stopped
            If `stop` is set.
        """

    def reconnect(self) -> None:
        """Reopen the link, and apply the settings again.

        Raises
        ------
        InstrumentError
            If it is another instrument now, or does not return to its settings.
        """

    def close(self) -> None:
        """Restore the instrument's settings, RF state included, and let go of it.

        Raises
        ------
        InstrumentError
            If they cannot all be restored.
        """


class Stage(Protocol):
    """Angles are the arm's, in degrees from the sample's normal.

    A stage may also have `serial_number`, a text that is unique to the device, and `emulated`, which is true
    if the controller said that it is an emulator. Without them it counts as real and as having no number.
    Its `homing_note`, if any, tells the operator what homing will do.
    """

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
        """Round an angle to the stage's steps.

        Parameters
        ----------
        angle_deg
            The arm's, in degrees.

        Returns
        -------
        float
            The closest angle at which the stage can stop, in degrees.
        """

    def position_deg(self) -> float:
        """Read the angle back.

        Returns
        -------
        float
            The arm's angle, in degrees.

        Raises
        ------
        PositionLostError
            While there is a `doubt`.
        """

    def move_to(self, angle_deg: float, stop: Event) -> float:
        """Go straight to an angle, and wait until at rest. Halt on any failure.

        Parameters
        ----------
        angle_deg
            The arm's, in degrees.
        stop
            Any thread may set it, to end the call.

        Returns
        -------
        float
            The angle read back, in degrees.

        Raises
        ------
        PositionLostError
            While there is a `doubt`.
        RunawayError
            If the arm goes the wrong way, or past its target.
        InstrumentError
            If the stage stalls or ends off target.
        Stopped
            If `stop` is set.
        """

    def halt(self) -> None:
        """Stop, and wait until at rest. Other threads set `stop` instead."""

    def home(self, stop: Event) -> None:
        """Seek the home switch, where the arm is at `zero_offset_deg`. The path knows no limits.

        Parameters
        ----------
        stop
            Any thread may set it, to end the call.

        Raises
        ------
        InstrumentError
            If the stage cannot seek a switch, or does not find it.
        Stopped
            If `stop` is set.
        """

    def set_position(self, angle_deg: float) -> None:
        """Declare where the arm stands, without moving.

        Parameters
        ----------
        angle_deg
            Its true angle, in degrees.
        """

    def reconnect(self) -> None:
        """Reopen the link, and halt the arm.

        Raises
        ------
        PositionLostError
            If the controller was reset.
        """

    def close(self) -> None:
        """Let go of the stage.

        Raises
        ------
        InstrumentError
            If a move is under way and cannot be halted.
        """


class Surface(Protocol):
    """A reconfigurable surface. A setting is the text that `surface.states` gives for a state."""

    @property
    def identity(self) -> str: ...

    def reading_for(self, setting: str) -> str:
        """Check a setting, without sending it.

        Parameters
        ----------
        setting
            As the setup has it.

        Returns
        -------
        str
            What `read_state` returns while the surface holds it.

        Raises
        ------
        InputError
            If the surface has no such state.
        """

    def set_state(self, setting: str, stop: Event) -> None:
        """Put the surface in a state, and wait until it has taken it.

        Parameters
        ----------
        setting
            As the setup has it.
        stop
            Any thread may set it, to end the call.

        Raises
        ------
        RetryableError
            If the link failed.
        Stopped
            If `stop` is set.
        """

    def read_state(self, stop: Event) -> str | None:
        """Ask the surface itself what it holds. The loop does so before and after every trace.

        Parameters
        ----------
        stop
            Any thread may set it, to end the call.

        Returns
        -------
        str or None
            In the form of `reading_for`, or None if this surface cannot be asked.

        Raises
        ------
        RetryableError
            If the link failed, or the surface was reset since it was set.
        """

    def reconnect(self) -> None:
        """Reopen the link. The state is set again afterwards.

        Raises
        ------
        InstrumentError
            If it is another surface now.
        """

    def close(self) -> None:
        """Let go of the surface, which keeps its last state."""


def is_emulated(stage: Stage) -> bool:
    """Tell an emulator from a real controller. An address proves nothing.

    Parameters
    ----------
    stage
        An open stage, of any driver.

    Returns
    -------
    bool
        True if the controller itself said that it is an emulator.
    """
    return getattr(stage, "emulated", False) is True


def serial_number(stage: Stage) -> str:
    """Get what tells a device from another of its model.

    Parameters
    ----------
    stage
        An open stage, of any driver.

    Returns
    -------
    str
        Empty if it has no such number.
    """
    return str(getattr(stage, "serial_number", "") or "")


def homing_note(stage: Stage) -> str:
    """Get what the operator should know before a stage homes.

    Parameters
    ----------
    stage
        An open stage, of any driver.

    Returns
    -------
    str
        Whole sentences, or empty.
    """
    return str(getattr(stage, "homing_note", "") or "")
