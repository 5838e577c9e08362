"""Commands over a serial port, or over a socket:// address that stands for one."""

import errno
import re
import socket
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import serial

from labmts.drivers.links.ports import serial_ports
from labmts.drivers.links.wire_log import WireLog, shown
from labmts.drivers.protocols import RetryableError
from labmts.model.errors import InputError, Stopped

_STOP_CHECK_S = 0.02
_LEAST_WRITE_S = 1.0
_ADDRESS = r"(socket|rfc2217)://[^/]+:\d{1,5}(\?.*)?|(hwgrep|spy|alt|cp2110)://.+|/.+"
_LINE = re.compile(rb"[\r\n]*([^\r\n]+)[\r\n]")


class ReplyError(RetryableError):
    """The reply that was due did not come. `heard` is what came instead."""

    def __init__(self, message: str, heard: bytes = b"") -> None:
        super().__init__(message)
        self.heard = heard


class SerialLink:
    """`role` is the setup's table, and names the instrument in errors and in the log."""

    def __init__(
        self,
        port: str,
        *,
        baud: int,
        ending: str,
        timeout_s: float,
        flow_control: str = "",
        log: WireLog | None = None,
        role: str = "stage",
    ) -> None:
        self.port, self.baud, self.timeout_s = port, baud, timeout_s
        self._role = role
        self.stop: threading.Event | None = None
        self._ending, self._flow_control, self._log = ending, flow_control, log
        self._serial: serial.Serial | None = None
        self._command = ""
        self._ahead = b""
        self.opened_at = 0.0

    @property
    def is_open(self) -> bool:
        return self._serial is not None

    def open(self) -> None:
        self.close()
        if re.search(r":(//|\d+$)", self.port) and not re.fullmatch(_ADDRESS, self.port):
            raise InputError(
                f"{self._role}.port = {self.port!r} is no address: write it as socket://host:port."
            )
        if self._log:
            self._log.event(self._role, f"opening {self.port} at {self.baud} baud")
        try:
            port = serial.serial_for_url(
                self.port,
                baudrate=self.baud,
                timeout=_STOP_CHECK_S,
                rtscts=self._flow_control == "rtscts",
                xonxoff=self._flow_control == "xonxoff",
                exclusive=True,
                do_not_open=True,
            )
            if not self.port.startswith("rfc2217://"):
                # pyserial also reports a time-out when it has sent everything and the computer then stalls.
                port.write_timeout = max(self.timeout_s, _LEAST_WRITE_S)
            port.open()
        except ValueError as error:
            raise InputError(
                f"{self._role}.port = {self.port!r} or {self._role}.baud is wrong: {error}."
            ) from error
        except OSError as error:
            raise RetryableError(self._diagnosis(error)) from error
        self._serial, self.opened_at = port, time.monotonic()
        if isinstance(connection := getattr(port, "_socket", None), socket.socket):
            # Otherwise a query waits 40 ms or more behind a command that gets no reply.
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def close(self) -> None:
        port, self._serial = self._serial, None
        if port is None:
            return
        # pyserial sleeps for 0.3 s after it has closed a socket, which need not hold us up.
        closing = threading.Thread(target=_close_quietly, args=(port,), daemon=True)
        closing.start()
        closing.join(0.01 if "://" in self.port else self.timeout_s)

    @contextmanager
    def waiting(self, timeout_s: float) -> Iterator[None]:
        """Use another time-out for a while."""
        usual_s, self.timeout_s = self.timeout_s, timeout_s
        try:
            yield
        finally:
            self.timeout_s = usual_s

    def send(self, command: str, *, ending: str | None = None) -> None:
        self.write((command + (self._ending if ending is None else ending)).encode("latin-1"), command)

    def write(self, data: bytes, name: str) -> None:
        """Send bytes as they are. `name` stands for them in an error."""
        self._command = name
        if self._log:
            self._log.sent(self._role, data)
        try:
            self._opened().write(data)
        except serial.SerialTimeoutException as error:
            raise ReplyError(f"{self.port} takes no data: its handshake lines hold it back.") from error
        except OSError as error:
            raise self._dropped(error) from error

    def read(self, pattern: re.Pattern[bytes], deadline: float | None = None) -> re.Match[bytes]:
        """Read until the pattern has come, a byte at a time, so that the next reply is left alone."""
        deadline = deadline or time.monotonic() + self.timeout_s
        heard = b""
        try:
            while True:
                byte = self._read_byte()
                heard += byte
                if byte and (match := pattern.search(heard)):
                    return match
                if not byte and self.stop is not None and self.stop.is_set():
                    raise Stopped("The move was stopped." if self._role == "stage" else "Stopped.")
                if time.monotonic() > deadline and (not byte or len(heard) > 500):
                    raise self.unexpected(heard)
        finally:
            if self._log and heard:
                self._log.received(self._role, heard)

    def read_line(self, deadline: float | None = None) -> str:
        """The next line that is not blank."""
        if deadline is not None and time.monotonic() > deadline + self.timeout_s:
            raise ReplyError(f"The {self._role} keeps talking, but does not answer {self._command!r}.")
        return self.read(_LINE, deadline)[1].decode("latin-1").strip()

    def ask(self, command: str, pattern: str) -> re.Match[str]:
        """Send a query, whose reply must match the pattern."""
        self.send(command)
        line = self.read_line()
        if match := re.fullmatch(pattern, line):
            return match
        raise self.unexpected(line.encode("latin-1"))

    def seek(self, command: str, pattern: str) -> re.Match[str]:
        """As `ask`, but pass over other lines, such as late replies. This puts the link back in step."""
        self.send(command)
        deadline = time.monotonic() + self.timeout_s
        passed = b""
        while True:
            try:
                line = self.read_line(deadline)
            except ReplyError as error:
                raise self.unexpected(passed + error.heard) from None
            if match := re.fullmatch(pattern, line):
                return match
            passed += line.encode("latin-1")

    def has_input(self) -> bool:
        """Whether anything but the end of the last line waits to be read."""
        while not self._ahead and (byte := self._read_byte()):
            self._ahead = byte.strip(b"\r\n")
        return bool(self._ahead)

    def discard_input(self) -> bytes:
        """Take whatever arrives until the line is quiet, so that it is not read as a reply."""
        deadline = time.monotonic() + self.timeout_s
        heard = b""
        while time.monotonic() < deadline and (byte := self._read_byte()):
            heard += byte
        if self._log and heard:
            self._log.received(self._role, heard)
        return heard

    def unexpected(self, heard: bytes) -> ReplyError:
        if heard.strip():
            return ReplyError(
                f"The {self._role} answered {self._command!r} with '{shown(heard, 60)}'.", heard
            )
        return ReplyError(f"The {self._role} gave no reply to {self._command!r} in {self.timeout_s:g} s.")

    def _read_byte(self) -> bytes:
        if self._ahead:
            byte, self._ahead = self._ahead, b""
            return byte
        try:
            return self._opened().read(1)
        except OSError as error:
            raise self._dropped(error) from error

    def _opened(self) -> serial.Serial:
        if self._serial is None:
            raise RetryableError(f"The link to the {self._role} at {self.port} must be reopened.")
        return self._serial

    def _dropped(self, error: OSError) -> RetryableError:
        self.close()
        if self._log:
            self._log.event(self._role, f"dropped: {error}")
        return RetryableError(f"The connection to the {self._role} at {self.port} was dropped: {error}.")

    def _diagnosis(self, error: OSError) -> str:
        if "://" in self.port:
            cause = error.__context__ or error
            if isinstance(cause, ConnectionRefusedError):
                return (
                    f"{self.port} refused the connection: nothing listens on that port. Start the "
                    f"{self._role}'s server, or correct the port number in {self._role}.port."
                )
            return (
                f"Cannot reach the {self._role} at {self.port} ({cause}). Check the cable and "
                f"{self._role}.port."
            )
        if error.errno == errno.EACCES:
            return f"You may not open {self.port}. Join its group, usually dialout, and log in again."
        if error.errno in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in str(error):
            return f"{self.port} is in use: close the other program that holds it."
        ports = ", ".join(f"{port.name} ({port.description})" for port in serial_ports())
        choice = (
            f"Set {self._role}.port to one of {ports}."
            if ports
            else "This computer has none: check the cable."
        )
        return f"There is no serial port {self.port}. {choice}"


def _close_quietly(port: serial.Serial) -> None:
    with suppress(OSError):
        port.close()
