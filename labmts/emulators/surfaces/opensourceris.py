"""An OpenSourceRIS with firmware 1.1. Like a serial port, it serves one client at a time."""

import re
import threading
from collections import deque
from contextlib import suppress

from labmts.emulators.faults import Fault, PendingFaults
from labmts.emulators.server import Connection

ALL_OFF = "0" * 64
_COMMAND_FAULTS = (
    Fault.SURFACE_DROP,
    Fault.SURFACE_LATE_REPLY,
    Fault.SURFACE_LOST_COMMAND,
    Fault.SURFACE_WRONG_STATE,
)


class EmulatedOpenSourceRis:
    """`state` is the pattern that its cells truly have. Whatever it does not accept gets no reply."""

    def __init__(self, faults: PendingFaults | None = None, late_s: float = 1.0) -> None:
        self.state, self.serial_number = ALL_OFF, 12
        self.history: deque[str] = deque(maxlen=2000)
        """The latest commands, for tests."""
        self.garbles = False
        """Answer with noise, as if at another baud rate."""
        self._faults, self._late_s = faults or PendingFaults(), late_s
        self._client: Connection | None = None
        self._unfinished = ""
        self._port = threading.Lock()

    def serve(self, connection: Connection) -> None:
        with self._port:
            self._client = connection
            try:
                while True:
                    data = connection.receive()
                    if data and self.garbles:
                        connection.send(b"\xf8\x80\x00\xfe")
                        continue
                    *lines, unfinished = (self._unfinished + data.decode("latin-1")).split("\n")
                    self._unfinished = unfinished[-255:]
                    self.history.extend(lines)
                    # A command that is sent before the last has been answered cancels that one.
                    for command in [line for line in lines if line][-1:]:
                        self._execute(command.upper(), connection)
            finally:
                self._client = None

    def during_sweep(self) -> None:
        if fault := self._faults.take(Fault.SURFACE_RESET, Fault.SURFACE_SILENT_RESET):
            self.reset(announced=fault is Fault.SURFACE_RESET)

    def reset(self, *, announced: bool = True) -> None:
        self.state, self._unfinished = ALL_OFF, ""
        banner = (
            f"\nOpen Source RIS\nFirmware version: 1.1\nSerial no.: {self.serial_number:3d}\n"
            "Row count: 16\nColumn count: 16\n\n#READY!\n"
        )
        if announced and (client := self._client):
            with suppress(OSError):
                client.send(banner.encode())

    def _execute(self, command: str, client: Connection) -> None:
        replies = {
            "?PATTERN": f"#0X{self.state}",
            "?SERIALNO": f"#SerNo: {self.serial_number:3d}",
            "?VEXT": "#09.14 V",
        }
        if command in replies:
            client.send(f"{replies[command]}\n".encode())
        elif command == "!RESET":
            self.reset()
        elif match := re.fullmatch("!0X([0-9A-F]{64})", command):
            self._latch(match[1], client)

    def _latch(self, pattern: str, client: Connection) -> None:
        fault = self._faults.take(*_COMMAND_FAULTS)
        if fault is Fault.SURFACE_LOST_COMMAND:
            return
        self.state = f"{int(pattern, 16) ^ (fault is Fault.SURFACE_WRONG_STATE):064X}"
        if fault is Fault.SURFACE_DROP:
            client.drop()
        if fault is Fault.SURFACE_LATE_REPLY:
            client.wait(self._late_s)
        client.send(b"#OK\n")
