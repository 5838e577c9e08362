"""What the SCPI network analysers share. All work is done on channel 1.

A family lists the settings that it needs, and says how to make a trace and take a sweep. This class remembers
what the settings replace, reads them back, checks after every sweep that they still hold, and restores them.
"""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from threading import Event
from typing import ClassVar

import numpy as np

from labmts.drivers.links.visa_link import VisaLink
from labmts.drivers.protocols import RetryableError, VnaState
from labmts.drivers.vnas.panel import Panel
from labmts.drivers.vnas.read_back import checked_axis, differences
from labmts.drivers.vnas.scpi_settings import Setting, number
from labmts.drivers.vnas.trace_checks import BadTraceError, TraceLedger
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InstrumentError, Stopped
from labmts.model.instruments import VnaSettings

_MOST_DRIVEN_PORTS = 4
"""A calibration makes the instrument sweep once from each of its ports."""
_BORROWED = (
    "The VNA has no room for another trace, so labmts uses one of yours. Until it ends, it turns off any "
    "gate, transform and math that it can see. Delete a trace to be sure of plain data."
)


@dataclass(frozen=True)
class Trace:
    """`select` makes the trace the active one. The reply to `definition` changes if someone redefines it."""

    select: str
    definition: str
    is_borrowed: bool = False
    """It is the user's, as there was no room for another."""


class ScpiVna(ABC):
    """A `Vna` on a link that is already open."""

    identity_pattern: ClassVar[str]
    """Matches the start of the family's reply to *IDN?."""

    axis_query = "SENS1:FREQ:DATA?"
    data_query = "CALC1:DATA:SDAT?"
    correction_query = "SENS1:CORR:STAT?"
    sweep_time_query: str | None = "SENS1:SWE:TIME?"
    abort_command = "ABOR"
    local_command = ""
    """Gives the front panel back. It is the last thing sent."""
    cautions: tuple[str, ...] = ()
    processing: tuple[Setting, ...] = ()
    """What leaves the selected trace's data plain. Those that a model lacks are passed over."""
    averages_itself = True
    """If not, labmts takes the mean of single sweeps."""
    joins_replies = True
    """It answers the queries of one message on one line."""

    def __init__(self, link: VisaLink, identity: str) -> None:
        self.link = link
        self.identity = self.identify(identity)
        self.undo: list[str] = []
        """Commands for `close` to send, last first."""
        self._panel = Panel(link, joins_replies=self.joins_replies)
        self._ledger = TraceLedger()
        self._was_corrected: bool | None = None
        self._configured: tuple[VnaSettings, VnaState] | None = None
        self._trace = Trace("", "")

    def identify(self, reply: str) -> str:
        """Make the VNA ready to be spoken to, each time the link is opened.

        Parameters
        ----------
        reply
            Its reply to *IDN?.

        Returns
        -------
        str
            Its identity.
        """
        return reply

    @abstractmethod
    def settings(self, wanted: VnaSettings) -> list[Setting]:
        """List everything to set.

        Parameters
        ----------
        wanted
            The setup's [vna] table.

        Returns
        -------
        list[Setting]
            In order. They are restored in the opposite order.
        """

    @abstractmethod
    def find_trace(self, parameter: str) -> Trace:
        """Add a trace of this parameter, or find the one that labmts added before.

        A user's trace may be gated or transformed. To have the new one removed, note the commands in `undo`
        or supply `trace_removal`.

        Parameters
        ----------
        parameter
            Such as "S21".

        Returns
        -------
        Trace
            The command that selects it, and the query for its definition.

        Raises
        ------
        InstrumentError
            If the VNA has no room for it.
        """

    def trace_removal(self) -> list[str]:
        """Look at the VNA's traces, as `close` begins to remove labmts's own.

        Returns
        -------
        list[str]
            The commands that remove them, and select the user's again.
        """
        return []

    @abstractmethod
    def trigger(self, averages: int, timeout_s: float) -> None:
        """Restart the average, sweep, and return when the last sweep has ended.

        Parameters
        ----------
        averages
            How many sweeps.
        timeout_s
            The longest wait for them all, in seconds.

        Raises
        ------
        RetryableError
            If they take longer.
        """

    def read_axis(self) -> Floats:
        """Read the frequencies back.

        Returns
        -------
        ndarray
            In Hz.
        """
        return self.link.query_numbers(self.axis_query)

    def read_trace(self) -> Floats:
        """Fetch the trace as it stands.

        Returns
        -------
        ndarray
            As re, im, re, im...
        """
        return self.link.query_numbers(self.data_query, after=(self._trace.select,))

    def acquire(self, averages: int, timeout_s: float) -> Floats:
        """Trigger, and fetch the trace.

        Parameters
        ----------
        averages, timeout_s
            As for `trigger`.

        Returns
        -------
        ndarray
            The averaged trace as re, im, re, im...
        """
        self.trigger(averages, timeout_s)
        return self.read_trace()

    def ask_if_known(self, query: str) -> str | None:
        """Send a query that some models lack. One that is refused is not sent again.

        Parameters
        ----------
        query
            The SCPI query.

        Returns
        -------
        str or None
            The reply, or None if the VNA does not know the query.
        """
        return self._panel.ask_if_known(query)

    def read_correction(self) -> bool | None:
        """Ask whether the VNA's correction is on.

        Returns
        -------
        bool or None
            None if it cannot say.
        """
        if (reply := self.ask_if_known(self.correction_query)) is None:
            return None
        return reply.upper() == "ON" or (reply.upper() != "OFF" and number(reply) != 0)

    def correction_command(self) -> str:
        """Say how to turn the user's correction on again, if labmts's sweep has turned it off.

        Returns
        -------
        str
            The command.
        """
        return f"{self.correction_query.rstrip('?')} 1"

    def configure(self, settings: VnaSettings) -> VnaState:
        self._configured = None
        if not self.link.in_step:
            self._reopen()
        state = self._apply(settings)
        self._configured = settings, state
        return state

    def sweep(self, stop: Event) -> Complexes:
        if self._configured is None:
            raise InstrumentError("The VNA must be configured before it sweeps.")
        if stop.is_set():
            raise Stopped("The sweep was stopped.")
        if not self.link.in_step:
            self.reconnect()
        self.link.stop = stop
        try:
            numbers = self._average(*self._configured)
            self._panel.check()
        except BadTraceError:
            self._panel.check()  # a changed setting is the better explanation
            raise
        except Stopped:
            self.link.stop = None
            with suppress(InstrumentError):
                self._abort()
            raise
        finally:
            self.link.stop = None
        return numbers.view(np.complex128)

    def reconnect(self) -> None:
        self._reopen()
        if self._configured is None:
            return
        settings, before = self._configured
        try:
            after = self._apply(settings)
            changed = [
                name
                for name in ("frequency_hz", "if_bandwidth_hz", "power_dbm", "averages", "correction")
                if not np.array_equal(getattr(before, name), getattr(after, name))
            ]
            if changed:
                raise InstrumentError(
                    f"The VNA did not return to its earlier {' and '.join(changed)}, so new traces would not "
                    "match the old ones. Recall its state and calibration, then resume."
                )
        except BaseException:
            self.link.in_step = False
            raise

    def close(self) -> None:
        try:
            if self._panel.replaced or self.undo:
                try:
                    self._restore()
                except RetryableError:
                    self.link.in_step = False
                    self._restore()
        except InstrumentError as error:
            raise InstrumentError(
                f"The VNA's settings were not all restored, and its RF may still be on: look at it. {error}"
            ) from error
        finally:
            self._panel.replaced, self.undo, self._configured = {}, [], None
            self._trace = Trace("", "")
            self.link.close()

    def _average(self, settings: VnaSettings, state: VnaState) -> Floats:
        triggers, sweeps = (1, state.averages) if self.averages_itself else (state.averages, 1)
        timeout_s = 1.5 * state.sweep_time_s * sweeps * _MOST_DRIVEN_PORTS + settings.sweep_margin_s
        total = np.zeros(2 * len(state.frequency_hz))
        for _ in range(triggers):
            self.link.check_stop()
            total += self._ledger.admit(self.acquire(sweeps, timeout_s), len(state.frequency_hz))
        return total / triggers

    def _reopen(self) -> None:
        try:
            identity = self.identify(self.link.open())
            if identity != self.identity:
                raise InstrumentError(f"{self.link.name} is now {identity}, but it was {self.identity}.")
        except InstrumentError:
            self.link.close()
            raise
        self._abort()

    def _abort(self) -> None:
        if not self.link.in_step:
            self._reopen()
        elif self._panel.replaced:
            self.link.errors(after=(self.abort_command,))

    def _apply(self, wanted: VnaSettings) -> VnaState:
        self.link.errors(after=("*CLS",))
        # All are read before any is set, because one can push another: a start above the stop, for one.
        settings = [setting for setting in self.settings(wanted) if self._remember(setting)]
        if not self._trace.definition:
            self._was_corrected = self.read_correction()
        try:
            self._trace = self.find_trace(wanted.parameter)
            self.link.command(self._trace.select)
        except RetryableError:
            raise
        except InstrumentError as error:
            raise InstrumentError(f"{error} Check that the VNA has the ports of vna.parameter.") from error
        processing = self._panel.read_known(self.processing)
        for setting, reply in processing.items():
            if not setting.is_shown_by(reply):
                if self._trace.is_borrowed:
                    self.undo += [setting.command(reply), self._trace.select]
                self._panel.apply(setting)
        for setting in settings:
            self._panel.apply(setting)
        state = self._read_back(wanted, [*settings, *processing])
        self._note_old_trace()
        return state

    def _remember(self, setting: Setting) -> bool:
        is_known = self._panel.remember(setting)
        if not is_known and not setting.optional:
            key = "parameter" if setting.key == "power_dbm" else "driver"
            raise InstrumentError(f"{self.identity} does not know {setting.header}: check vna.{key}.")
        return is_known

    def _note_old_trace(self) -> None:
        """The trace that stands before the first trigger is what a frozen VNA would send after it."""
        with suppress(RetryableError):  # it may hold no data yet
            self._ledger.note(self.read_trace())
        if not self.link.in_step:
            self._reopen()
        self.link.errors()

    def _read_back(self, wanted: VnaSettings, settings: list[Setting]) -> VnaState:
        correction = self.read_correction()
        queries = {setting.label: setting.query for setting in settings}
        if correction is not None:
            queries["correction"] = self.correction_query
        replies = self._panel.watch(queries | {"list of traces": self._trace.definition}, self._trace.select)
        actual = {setting.key: number(replies[setting.label]) for setting in settings if setting.key}
        frequency_hz = checked_axis(self.read_axis(), wanted, actual)
        warnings = differences(settings, actual) + [_BORROWED] * self._trace.is_borrowed
        reported_s = self.sweep_time_query and self.ask_if_known(self.sweep_time_query)
        return VnaState(
            frequency_hz=frequency_hz,
            parameter=wanted.parameter,
            if_bandwidth_hz=actual["if_bandwidth_hz"],
            power_dbm=actual.get("power_dbm", wanted.power_dbm),
            averages=round(actual.get("averages", wanted.averages)),
            sweep_time_s=number(reported_s or "0") or 1.2 * len(frequency_hz) / actual["if_bandwidth_hz"],
            correction=correction,
            warnings=(*warnings, *self.correction_warnings(correction), *self.cautions),
        )

    def correction_warnings(self, correction: bool | None) -> list[str]:
        """Say what is wrong with the VNA's calibration state.

        Parameters
        ----------
        correction
            Whether its correction is on, or None if it cannot say.

        Returns
        -------
        list[str]
            The warnings for the run.
        """
        if correction is None:
            return ["The VNA cannot say whether its correction is on: look at its screen."]
        if correction:
            return []
        cause = ", as its calibration does not cover this sweep" if self._was_corrected else ""
        return [f"The VNA's correction is off{cause}. The traces will include the cables' loss and delay."]

    def _restore(self) -> None:
        self._abort()
        refused = self._panel.restore()
        if self._was_corrected and not self.read_correction():
            self.undo.append(self.correction_command())
        while self.undo:
            if self.link.errors(after=(self.undo[-1],)):
                refused.append(self.undo[-1])
            self.undo.pop()
        refused += [command for command in self.trace_removal() if self.link.errors(after=(command,))]
        if self.local_command:
            self.link.write(self.local_command)
        if refused:
            raise InstrumentError(f"It refused {'; '.join(refused)}.")
