"""What the SCPI network analysers share. All work is done on channel 1.

A family lists the settings that it needs, and says how to find a trace and take a sweep. This class remembers
what the settings replace, reads them back, checks after every sweep that they still hold, and restores them.
"""

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from threading import Event
from typing import ClassVar

import numpy as np

from labmts.drivers.links.visa_link import VisaLink
from labmts.drivers.protocols import RetryableError, VnaState
from labmts.drivers.vnas.scpi_settings import Setting, number
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InstrumentError, Stopped
from labmts.model.instruments import VnaSettings

_MOST_DRIVEN_PORTS = 4
"""A calibration makes the instrument sweep once from each of its ports."""


@dataclass(frozen=True)
class Trace:
    """`select` makes the trace the active one. The reply to `definition` changes if someone redefines it."""

    select: str
    definition: str


class ScpiVna(ABC):
    """A `Vna` on a link that is already open."""

    identity_pattern: ClassVar[str]
    """Matches the start of the family's reply to *IDN?."""

    axis_query = "SENS1:FREQ:DATA?"
    data_query = "CALC1:DATA:SDAT?"
    correction_query = "SENS1:CORR:STAT?"
    sweep_time_query: str | None = "SENS1:SWE:TIME?"
    abort_command = "ABOR"
    cautions: tuple[str, ...] = ()

    def __init__(self, link: VisaLink, identity: str) -> None:
        self.link = link
        self.identity = identity
        self.undo: list[str] = []
        """Commands for `close` to send, last first."""
        self._replaced: dict[str, str] = {}
        self._unknown: set[str] = set()
        self._was_corrected: bool | None = None
        self._configured: tuple[VnaSettings, VnaState] | None = None
        self._trace = Trace("", "")
        self._watched: dict[str, str] = {}
        self._expected: list[str] = []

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
        """Reuse a trace of this parameter, or add one and note in `undo` how to remove it.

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
        return self.link.query_numbers(self.data_query, after=(self._trace.select,))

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
        reply = None if query in self._unknown else self.link.query_if_known(query)
        if reply is None:
            self._unknown.add(query)
        return reply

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
        state = self._configured[1]
        timeout_s = 1.5 * state.sweep_time_s * state.averages * _MOST_DRIVEN_PORTS
        self.link.stop = stop
        try:
            numbers = self.acquire(state.averages, timeout_s + self._configured[0].sweep_margin_s)
            self._check_undisturbed()
        except Stopped:
            self.link.stop = None
            with suppress(InstrumentError):
                self._abort()
            raise
        finally:
            self.link.stop = None
        if len(numbers) != 2 * len(state.frequency_hz):
            raise RetryableError(
                f"The VNA's trace was cut short or too long: {len(numbers)} numbers for "
                f"{len(state.frequency_hz)} frequencies."
            )
        if not (np.abs(numbers) < 1e30).all():  # SCPI writes "not a number" as 9.91e37
            raise RetryableError("The VNA's trace holds values that are not numbers.")
        return numbers.view(np.complex128)

    def reconnect(self) -> None:
        self._reopen()
        if self._configured is None:
            return
        settings, before = self._configured
        expected = self._expected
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
            self._expected, self.link.in_step = expected, False
            raise

    def close(self) -> None:
        try:
            if self._replaced or self.undo:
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
            self._replaced, self.undo, self._configured = {}, [], None
            self.link.close()

    def _reopen(self) -> None:
        identity = self.link.open()
        if identity != self.identity:
            self.link.close()
            raise InstrumentError(f"{self.link.name} is now {identity}, but it was {self.identity}.")
        self._abort()

    def _abort(self) -> None:
        if not self.link.in_step:
            self._reopen()
        elif self._replaced:
            self.link.errors(after=(self.abort_command,))

    def _apply(self, wanted: VnaSettings) -> VnaState:
        self.link.errors(after=("*CLS",))
        settings = self.settings(wanted)
        if not self._replaced:
            self._was_corrected = self._correction()
        # All are read before any is set, because one can push another: a start above the stop, for one.
        settings = [setting for setting in settings if self._remember(setting)]
        try:
            self._trace = self.find_trace(wanted.parameter)
            self.link.command(self._trace.select)
        except RetryableError:
            raise
        except InstrumentError as error:
            raise InstrumentError(f"{error} Check that the VNA has the ports of vna.parameter.") from error
        for setting in settings:
            value = setting.value if isinstance(setting.value, str) else f"{setting.value:.12g}"
            if errors := self.link.errors(after=(f"{setting.header} {value}",)):
                fix = f" Change vna.{setting.key}." if setting.key else ""
                raise InstrumentError(f"The VNA refused {value} as its {setting.label}: {errors[0]}.{fix}")
        return self._read_back(wanted, settings)

    def _remember(self, setting: Setting) -> bool:
        """Note the value to restore, and say whether the instrument has this setting."""
        if setting.header in self._replaced:
            return True
        if (value := self.ask_if_known(f"{setting.header}?")) is not None:
            self._replaced[setting.header] = value
        elif not setting.optional:
            key = "parameter" if setting.key == "power_dbm" else "driver"
            raise InstrumentError(f"{self.identity} does not know {setting.header}: check vna.{key}.")
        return value is not None

    def _read_back(self, wanted: VnaSettings, settings: list[Setting]) -> VnaState:
        correction = self._correction()
        self._watched = {setting.label: f"{setting.header}?" for setting in settings}
        if correction is not None:
            self._watched["correction"] = self.correction_query
        self._watched["list of traces"] = self._trace.definition
        self._expected = self._read_watched()
        actual = {s.key: number(reply) for s, reply in zip(settings, self._expected, strict=False) if s.key}
        frequency_hz = self.read_axis()
        if len(frequency_hz) != actual["points"] or not (np.diff(frequency_hz) > 0).all():
            raise InstrumentError(
                f"The VNA cannot sweep from {wanted.start_ghz:g} to {wanted.stop_ghz:g} GHz: it went to "
                f"{frequency_hz[0] / 1e9:g} to {frequency_hz[-1] / 1e9:g} GHz in {len(frequency_hz)} points. "
                "Change vna.start_ghz and vna.stop_ghz."
            )
        warnings = [
            f"The VNA set its {s.label} to {actual[s.key]:.10g}, where vna.{s.key} asks for {s.value:.10g}."
            for s in settings
            if s.key and not math.isclose(actual[s.key], float(s.value), rel_tol=1e-9, abs_tol=1e-6)
        ]
        reported_s = self.sweep_time_query and self.ask_if_known(self.sweep_time_query)
        return VnaState(
            frequency_hz=frequency_hz,
            parameter=wanted.parameter,
            if_bandwidth_hz=actual["if_bandwidth_hz"],
            power_dbm=actual["power_dbm"],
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

    def _correction(self) -> bool | None:
        reply = self.ask_if_known(self.correction_query)
        return (
            None
            if reply is None
            else reply.upper() == "ON" or (reply.upper() != "OFF" and number(reply) != 0)
        )

    def _read_watched(self) -> list[str]:
        replies = self.link.query(";:".join(self._watched.values())).split(";", len(self._watched) - 1)
        if len(replies) != len(self._watched):
            self.link.in_step = False
            raise RetryableError("The VNA's reply about its settings was cut short.")
        return replies

    def _check_undisturbed(self) -> None:
        now = self._read_watched()
        changed = [label for label, a, b in zip(self._watched, self._expected, now, strict=True) if a != b]
        if changed:
            raise RetryableError(f"The VNA's {' and '.join(changed)} changed: leave its front panel alone.")
        if errors := self.link.errors():
            raise RetryableError(f"The VNA reported an error during the sweep: {', '.join(errors)}.")

    def _restore(self) -> None:
        self._abort()
        commands = [f"{header} {value}" for header, value in reversed(self._replaced.items())]
        refused = [c for c in commands if self.link.errors(after=(c,))]
        if self._was_corrected and not self._correction():
            self.undo.append(f"{self.correction_query.rstrip('?')} 1")
        while self.undo:
            if self.link.errors(after=(self.undo[-1],)):
                refused.append(self.undo[-1])
            self.undo.pop()
        if refused:
            raise InstrumentError(f"It refused {'; '.join(refused)}.")
