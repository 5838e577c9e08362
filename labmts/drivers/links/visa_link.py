"""SCPI messages over VISA.

A reply that comes after its time-out would answer the next query. So a failed or interrupted exchange leaves
the link out of step, and only `open` fixes that: a device clear does nothing useful on a raw socket.
"""

import re
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from threading import Event, Thread

import numpy as np
import pyvisa
from pyvisa.constants import StatusCode
from pyvisa.resources import MessageBasedResource

from labmts.drivers.links.wire_log import WireLog, shown
from labmts.drivers.protocols import RetryableError
from labmts.model.arrays import Floats
from labmts.model.errors import InputError, InstrumentError, LabmtsError, Stopped
from labmts.model.instruments import VnaSettings

_STOP_CHECK_S = 0.05
_STATUS_POLL_S = 0.003
_STATUS_TRIAL_S = 0.5
_MESSAGE_AVAILABLE = 16
_CHUNK_BYTES = 8_000_001  # above the longest reply: VXI-11 reads of several chunks expire early
_ERROR_REPLY = re.compile(r'([+-]?\d+)\s*,\s*["\']?(.*?)["\']?')
_GREETING = "100 Connection accepted"
_TEXT_NUMBERS = re.compile(rb"[-+.,\sEe\d]+")
_EXAMPLES = '"TCPIP0::192.168.0.5::5025::SOCKET", "TCPIP0::192.168.0.5::hislip0::INSTR" or "GPIB0::16::INSTR"'


class NoReplyError(RetryableError):
    """The link seems open, but nothing came in time."""


def _error_in(reply: str) -> str | None:
    if not (match := _ERROR_REPLY.fullmatch(reply)):
        raise ValueError("it is no error code")
    return f"{match[2]} ({int(match[1])})" if int(match[1]) else None


def _close(session: MessageBasedResource) -> None:
    with suppress(Exception):
        session.close()


def _numbers_in(text: bytes) -> Floats:
    return np.array(re.split(rb"\s*[,\n]\s*", text.strip()), dtype=np.float64)


class VisaLink:
    """`error_in` gives the error in a reply to `error_query`, or None, or raises ValueError."""

    def __init__(self, settings: VnaSettings, log: WireLog | None = None) -> None:
        self.name = settings.resource
        self.in_step = False
        self.stop: Event | None = None
        self.error_query = "SYST:ERR?"
        self.error_in: Callable[[str], str | None] = _error_in
        self._shows_messages = True
        self._library = settings.visa_library
        self._timeout_s = settings.timeout_s
        self._log = log
        self._is_socket = self.name.upper().endswith("::SOCKET")
        self._session: MessageBasedResource | None = None

    def open(self) -> str:
        """Open a new session in place of any earlier one, and return the reply to *IDN?."""
        identity = self._open()
        if ";" in identity or identity.startswith("#"):
            # An Anritsu joins a reply that came too late to its next one, and more lines of that may follow.
            identity = self._open()
        return identity

    def _open(self) -> str:
        self.close()
        manager = resource_manager(self._library)
        self._check_name()
        self._event(f"opening {self.name}")
        try:
            session = manager.open_resource(self.name, open_timeout=round(self._timeout_s * 1e3))
            if not isinstance(session, MessageBasedResource):
                raise TypeError("it does not take text commands")
            self._session = session
            session.read_termination = session.write_termination = "\n"
            session.chunk_size = _CHUNK_BYTES
            if not self._is_socket:
                with suppress(pyvisa.VisaIOError, NotImplementedError):
                    session.clear()
            self.in_step = self._shows_messages = True
            # A short wait on the status byte finds out early whether this instrument ever sets it.
            reply = self.query("*IDN?", timeout_s=None if self._is_socket else _STATUS_TRIAL_S)
            if reply == _GREETING:  # a VectorStar's, on a line of its own or before its first reply
                return self.query("")
            return reply.removeprefix(_GREETING).strip()
        except Stopped:
            raise
        except Exception as error:  # pyvisa-py raises bare Exception, among others
            self.close()
            raise RetryableError(self._diagnosis(error)) from error

    def close(self) -> None:
        session, self._session, self.in_step = self._session, None, False
        if session is not None:
            _close(session)

    def write(self, command: str) -> None:
        """Send a command, and do not ask whether it was accepted."""
        with self._exchange(command) as session:
            self._send(session, (command,))

    def query(self, query: str, *, after: tuple[str, ...] = (), timeout_s: float | None = None) -> str:
        """Send the commands `after` which the query is asked, and return its reply."""
        with self._exchange(query) as session:
            self._send(session, (*after, query))
            if self._is_socket:
                reply = self._first_byte(session, timeout_s or self._timeout_s)
                reply += b"" if reply == b"\n" else session.read_raw()
            else:
                reply = self._await_message(session, timeout_s) if timeout_s else session.read_raw()
            self._received(reply)
            return reply.decode("latin-1").strip()

    def poll(self, query: str, *, after: tuple[str, ...], timeout_s: float) -> Iterator[str]:
        """Start a sweep with the commands `after`, and yield the replies to a query about its progress."""
        deadline = time.monotonic() + timeout_s
        yield self.query(query, after=after)
        while time.monotonic() < deadline:
            time.sleep(_STATUS_POLL_S)
            self.check_stop()
            yield self.query(query)
        raise RetryableError(f"The VNA did not finish its sweep in {timeout_s:.3g} s.")

    def check_stop(self) -> None:
        if self.stop is not None and self.stop.is_set():
            raise Stopped("The sweep was stopped.")

    def query_numbers(self, query: str, *, after: tuple[str, ...] = ()) -> Floats:
        """An array, sent as text, or as a block of text or of little-endian 64-bit numbers."""
        with self._exchange(query) as session:
            self._send(session, (*after, query))
            reply = self._first_byte(session, self._timeout_s) if self._is_socket else session.read_bytes(1)
            if reply != b"#":
                reply += session.read_raw()
                self._received(reply)
                return _numbers_in(reply)
            digits = session.read_bytes(1)
            length = session.read_bytes(int(digits))
            session.read_termination = None  # the numbers may hold the byte LF
            try:
                block = session.read_bytes(int(length) + 1)
            finally:
                session.read_termination = "\n"
            self._received(reply + digits + length + block)
            if not block.endswith(b"\n"):
                raise ValueError("the block is longer than its header says")
            if _TEXT_NUMBERS.fullmatch(block):  # as binary, these bytes would be below 1e-28 or above 1e24
                return _numbers_in(block)
            return np.frombuffer(block[:-1], dtype="<f8").astype(np.float64)

    def query_if_known(self, query: str, *, beside: str | None = None) -> str | None:
        """The reply, or None if the firmware lacks this query.

        A refused query gets no reply. To be spared the time-out, ask it `beside` one that is known.
        """
        try:
            if beside is None:
                return self.query(query)
            if reply := self.query(f"{beside};:{query}").partition(";")[2]:
                return reply
            raise NoReplyError(f"The VNA neither answered nor refused {query}.")
        except NoReplyError:
            if self.was_refused():
                return None
            raise

    def was_refused(self) -> bool:
        """Whether the query that just got no reply left an error in the queue, so that none will come."""
        self.in_step = True
        refused = False
        with suppress(RetryableError):
            refused = bool(self.errors())
        self.in_step = refused
        return refused

    def errors(self, *, after: tuple[str, ...] = ()) -> list[str]:
        """Send these commands, then empty the error queue and return what it held."""
        found: list[str] = []
        while len(found) < 100:
            reply = self.query(self.error_query, after=() if found else after)
            try:
                error = self.error_in(reply)
            except ValueError:
                self.in_step = False
                raise RetryableError(
                    f"The VNA answered {self.error_query} with {reply[:60]!r}, which is no error code."
                ) from None
            if error is None:
                break
            found.append(error)
        return found

    def command(self, *commands: str) -> None:
        """Send commands that the instrument must accept."""
        if errors := self.errors(after=commands):
            raise InstrumentError(f"The VNA refused {'; '.join(commands)}: {', '.join(errors)}.")

    def _send(self, session: MessageBasedResource, lines: tuple[str, ...]) -> None:
        # On a socket, a second small write would wait 40 ms or more for the first one's acknowledgement.
        session.timeout = self._timeout_s * 1e3
        lines = tuple(filter(None, lines))
        for message in ("\n".join(lines),) if self._is_socket and lines else lines:
            data = f"{message}\n".encode("latin-1")
            if self._log:
                self._log.sent("vna", data)
            session.write_raw(data)

    def _await_message(self, session: MessageBasedResource, timeout_s: float) -> bytes:
        """A read that times out upsets VXI-11, so a long wait watches the status byte, if that works."""
        deadline = time.monotonic() + timeout_s
        is_shown = False
        with suppress(pyvisa.VisaIOError, NotImplementedError):
            while self._shows_messages and time.monotonic() < deadline:
                if is_shown := bool(session.read_stb() & _MESSAGE_AVAILABLE):
                    break
                self.check_stop()
                time.sleep(_STATUS_POLL_S)
        session.timeout = max(deadline - time.monotonic(), self._timeout_s) * 1e3
        reply = session.read_raw() if is_shown else self._read_aside(session)
        self._shows_messages = is_shown
        return reply

    def _read_aside(self, session: MessageBasedResource) -> bytes:
        """One long read, in a thread so that a stop need not wait. A stop leaves it the session."""
        reply: Future[bytes] = Future()

        def read() -> None:
            try:
                reply.set_result(session.read_raw())
            except Exception as error:
                reply.set_exception(error)

        Thread(target=read, name="vna-read", daemon=True).start()
        try:
            while not wait([reply], _STOP_CHECK_S).done:
                self.check_stop()
        except BaseException:
            self._session = None
            reply.add_done_callback(lambda _: _close(session))
            raise
        return reply.result()

    def _first_byte(self, session: MessageBasedResource, timeout_s: float) -> bytes:
        """Short reads, to watch `stop`. Of one byte, because a read that times out loses its data."""
        deadline = time.monotonic() + timeout_s
        session.timeout = _STOP_CHECK_S * 1e3
        while True:
            try:
                first = session.read_bytes(1)
            except pyvisa.VisaIOError as error:
                if error.error_code != StatusCode.error_timeout:
                    raise
                self.check_stop()
                if time.monotonic() > deadline:
                    raise TimeoutError(f"no reply in {timeout_s:.3g} s") from None
            else:
                session.timeout = self._timeout_s * 1e3
                return first

    @contextmanager
    def _exchange(self, query: str) -> Iterator[MessageBasedResource]:
        if self._session is None or not self.in_step:
            raise RetryableError(f"The link to the VNA at {self.name} must be reopened.")
        self.in_step = False
        try:
            yield self._session
        except LabmtsError:
            raise
        except Exception as error:  # each transport has errors of its own
            self._event(f"{query} failed: {error}")
            raise self._failure(query, error) from error
        self.in_step = True

    def _failure(self, query: str, error: Exception) -> RetryableError:
        if isinstance(error, TimeoutError):
            return NoReplyError(
                f"The VNA gave {error} to {query}: it is busy, or the connection was dropped."
            )
        if isinstance(error, pyvisa.VisaIOError) and error.error_code == StatusCode.error_timeout:
            return NoReplyError(f"The VNA's reply to {query} was cut short or did not come.")
        if isinstance(error, ValueError):
            return RetryableError(f"The VNA's reply to {query} is garbled: {str(error)[:80]}.")
        return RetryableError(f"The connection to the VNA at {self.name} was dropped: {error}.")

    def _check_name(self) -> None:
        if "::" not in self.name and re.fullmatch(r"[A-Za-z_][\w-]*", self.name) and self._has_aliases():
            return
        try:
            pyvisa.rname.parse_resource_name(self.name)
        except ValueError as error:
            raise InputError(
                f"vna.resource = {self.name!r} is not a VISA resource name. Write it like {_EXAMPLES}."
            ) from error

    def _has_aliases(self) -> bool:
        return not type(resource_manager(self._library).visalib).__module__.startswith("pyvisa_py")

    def _diagnosis(self, error: Exception) -> str:
        cause = error.__cause__ or error.__context__ or error
        if isinstance(cause, ConnectionRefusedError):
            return (
                f"{self.name} refused the connection: the host is there, but nothing listens on that port. "
                "Check the port in vna.resource (usually 5025), and turn on the VNA's socket server. "
                "An Anritsu listens on 5001, and LibreVNA-GUI on 19542."
            )
        if isinstance(error, NoReplyError):
            return (
                f"{self.name} did not answer *IDN? in {self._timeout_s:g} s. Check that the address and port "
                "in vna.resource are the VNA's, and that no other program is connected to it."
            )
        detail = " ".join(str(cause).split())
        if self.name.upper().startswith("TCPIP"):
            fix = "Check the cable, and the address in vna.resource against the VNA's network settings."
        else:
            fix = "Check the cable and vna.resource. GPIB and USB need a VISA library such as the vendor's."
        return f"Cannot reach the VNA at {self.name} ({detail}). {fix}"

    def _received(self, data: bytes) -> None:
        if self._log:
            self._log.received("vna", data)

    def _event(self, text: str) -> None:
        if self._log:
            self._log.event("vna", shown(text.encode()))


def resource_manager(library: str = "") -> pyvisa.ResourceManager:
    """pyvisa shares one manager between all users of a library, so it is never closed here."""
    try:
        return pyvisa.ResourceManager(library)
    except (OSError, ValueError) as error:
        raise InputError(
            f'Cannot load the VISA library {library!r}: {error}. Try vna.visa_library = "@py".'
        ) from error
