"""What the emulated stage controllers share. Like a serial port, each serves one client at a time."""

import secrets
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from typing import ClassVar

from labmts.drivers.controller import EMULATOR_MARK
from labmts.emulators.faults import Fault
from labmts.emulators.mechanism import Mechanism
from labmts.emulators.server import Connection

_TICK_S = 0.005
_ENDLESS_DEG = 100_000.0


class EmulatedController(ABC):
    endings: ClassVar[str] = "\r\n"
    """Any of these ends a command."""
    reply_ending: ClassVar[str] = "\r\n"
    usual_units_per_deg: ClassVar[float] = 1.0
    tells_scale = True
    """Otherwise the setup must give it."""
    speed_deg_s = 20.0
    has_home_switch = True
    home_reading_deg = 0.0
    """What it reads once it is homed."""
    deaf_s = 0.0
    """How long it loses its input after the port is opened, as a board does that starts up then."""
    loses_input_while_silent = False
    """Otherwise, what it is sent while it is silent is answered late."""
    passes_for_real = False
    """For tests: do not say that it is an emulator."""

    def __init__(
        self,
        mechanism: Mechanism,
        *,
        units_per_deg: float | None = None,
        axis: int = 1,
        address: int = 1,
        late_s: float = 1.0,
    ) -> None:
        self.mechanism = mechanism
        self.units_per_deg = units_per_deg or self.usual_units_per_deg
        self.axis, self.address = axis, address
        self.serial_number = str(100_000 + secrets.randbelow(900_000))
        """Six digits. Only some families can be asked for it."""
        self.history: deque[str] = deque(maxlen=2000)
        """The latest commands, for tests."""
        self.garbles = False
        """Answer with noise, as if at another baud rate."""
        self.is_moving = False
        """As of this command. It turns false only after the controller has noticed how the move ended."""
        self._late_s = late_s
        self._link_fault: Fault | None = None
        self._unfinished = ""
        self._deaf_until = self._silent_until = 0.0
        self._client: Connection | None = None
        self._port = threading.Lock()
        self.power_up()

    @property
    def mark(self) -> str:
        """What it adds to its version, name or help text, to say that it is an emulator."""
        return "" if self.passes_for_real else f" {EMULATOR_MARK}"

    def power_up(self) -> None:  # noqa: B027
        """Set the state that a controller has when it is switched on and ready for work."""

    @abstractmethod
    def execute(self, command: str) -> None:
        """Obey one command, and `reply` if it has an answer.

        Parameters
        ----------
        command
            Without its ending.
        """

    def acts_at_once(self, character: str, unfinished: str) -> bool:
        """Say whether a character is a whole command, which needs no ending.

        Parameters
        ----------
        character
            The one that has just come.
        unfinished
            What came before it, since the last command.

        Returns
        -------
        bool
            By default False.
        """
        return False

    def on_stall(self) -> None:  # noqa: B027
        """By default the motor just stops, without a word."""

    def on_limit_switch(self) -> None:  # noqa: B027
        """By default the motor just stops, without a word."""

    def on_rest(self) -> None:  # noqa: B027
        """Called again and again while the motor is not moving."""

    def on_connect(self) -> None:  # noqa: B027
        """Most controllers do not notice that the port was opened."""

    def reset(self) -> None:
        """A power cycle: the arm stays where it is, and the count goes to zero."""
        self.mechanism.halt()
        self.mechanism.set_reading(0.0)
        self.power_up()

    def move(self, reading_deg: float) -> None:
        """Start a move.

        Parameters
        ----------
        reading_deg
            Where to, in degrees as the controller counts.
        """
        past_deg = self._backlash_deg(reading_deg)
        self._link_fault = self.mechanism.move(reading_deg, self.speed_deg_s, past_deg=past_deg)
        self.is_moving = True

    def seek_home(self) -> None:
        """Start a move to the home switch."""
        if self.has_home_switch:
            self._link_fault = self.mechanism.seek_home(self.speed_deg_s)
            self.is_moving = True
        else:
            self.move(self.mechanism.reading_deg - _ENDLESS_DEG)

    def reply(self, text: str, ending: str | None = None) -> None:
        """Answer the client, if there is one.

        Parameters
        ----------
        text
            The answer.
        ending
            By default `reply_ending`.

        Raises
        ------
        ConnectionError
            If the client has hung up, or an injected fault drops it.
        """
        if self._client is None:
            return
        fault, self._link_fault = self._link_fault, None
        if fault is Fault.STAGE_DROP:
            self._client.drop()
        if fault is Fault.STAGE_LATE_REPLY:
            self._client.wait(self._late_s)
        if (silence_s := self._silent_until - time.monotonic()) > 0:
            if self.loses_input_while_silent:
                return
            self._client.wait(silence_s)
        self._client.send((text + (self.reply_ending if ending is None else ending)).encode("latin-1"))

    def serve(self, connection: Connection) -> None:
        """Obey one client until it hangs up. Give this method to a `LoopbackServer`.

        Parameters
        ----------
        connection
            The client's.

        Raises
        ------
        ConnectionError
            When either side hangs up.
        """
        with self._port:
            self._update()
            self._client, self._unfinished = connection, ""
            self._deaf_until = time.monotonic() + self.deaf_s
            try:
                self.on_connect()
                while True:
                    data = connection.receive(_TICK_S if self.is_moving else 10 * _TICK_S)
                    if data and self.garbles:
                        connection.send(b"\xf8\x80\x00\xfe")
                        continue
                    for character in data.decode("latin-1"):
                        if time.monotonic() >= self._deaf_until:
                            self._take(character)
                    self._update()
            finally:
                self._client = None

    def _backlash_deg(self, reading_deg: float) -> float:
        """How far it goes past this target before it turns back."""
        return 0.0

    def _fall_silent(self, seconds: float) -> None:
        self._silent_until = max(self._silent_until, time.monotonic() + seconds)
        if self.loses_input_while_silent:
            self._deaf_until = self._silent_until

    def _take(self, character: str) -> None:
        if (command := self._completed_by(character)) is not None:
            self._update()
            self.history.append(command)
            self.execute(command)

    def _completed_by(self, character: str) -> str | None:
        """The command that this character ends, if any."""
        if self.acts_at_once(character, self._unfinished):
            return character
        if character in self.endings:
            command, self._unfinished = self._unfinished.strip(" \r\n"), ""
            return command
        self._unfinished = self._unfinished[-255:] + character
        return None

    def _update(self) -> None:
        self.is_moving = self.mechanism.is_moving
        if self.is_moving:
            return
        mishap = self.mechanism.take_mishap()
        if mishap is Fault.STAGE_RESET:
            self.reset()
        elif mishap is Fault.STAGE_STALL:
            self.on_stall()
        elif mishap in (Fault.STAGE_LIMIT_SWITCH, Fault.STAGE_SILENT_LIMIT):
            if mishap is Fault.STAGE_SILENT_LIMIT:
                self._fall_silent(self._late_s)
            self.on_limit_switch()
        self.on_rest()
