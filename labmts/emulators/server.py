"""A TCP server on the loopback interface, and no other, for one emulated instrument."""

import os
import select
import socket
import struct
import threading
from collections.abc import Callable
from contextlib import suppress

from labmts.model.errors import InputError

HOST = "127.0.0.1"
_JOIN_S = 5.0


class Connection:
    """Every method raises ConnectionError once either side has hung up."""

    def __init__(self, peer: socket.socket) -> None:
        self._peer = peer
        self._ended = threading.Event()
        peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self, timeout_s: float = 0.2) -> bytes:
        """What has come, or nothing after the time-out."""
        if not self._is_readable(timeout_s):
            return b""
        if data := self._peer.recv(65536):
            return data
        raise ConnectionError

    def send(self, data: bytes) -> None:
        self._peer.sendall(data)

    def wait(self, seconds: float) -> None:
        if self._ended.wait(seconds):
            raise ConnectionError

    def check(self) -> None:
        if self._is_readable(0) and not self._peer.recv(1, socket.MSG_PEEK):
            raise ConnectionError

    def drop(self) -> None:
        """Hang up with a reset, as a restarted network stack would."""
        linger = struct.pack("HH" if os.name == "nt" else "ii", 1, 0)
        self._peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, linger)
        raise ConnectionError

    def end(self) -> None:
        self._ended.set()
        with suppress(OSError):
            self._peer.shutdown(socket.SHUT_RDWR)

    def _is_readable(self, timeout_s: float) -> bool:
        if self._ended.is_set():
            raise ConnectionError
        return bool(select.select([self._peer], [], [], timeout_s)[0])


class LoopbackServer:
    """Calls `serve` in a thread for each client. Port 0 takes any free one."""

    def __init__(self, serve: Callable[[Connection], None], port: int = 0) -> None:
        try:
            self._listener = socket.create_server((HOST, port))
        except OSError as error:
            raise InputError(
                f"Cannot listen on port {port}: it is in use or reserved. Choose another."
            ) from error
        self.port: int = self._listener.getsockname()[1]
        self._serve = serve
        self._clients: dict[Connection, threading.Thread] = {}
        self._closing = False
        self._acceptor = threading.Thread(target=self._accept, name="emulator", daemon=True)
        self._acceptor.start()

    def close(self) -> None:
        """Stop listening, and hang up on every client."""
        if self._closing:
            return
        self._closing = True
        with suppress(OSError), socket.create_connection((HOST, self.port), timeout=_JOIN_S):
            self._acceptor.join(_JOIN_S)  # the connection wakes it
        self._listener.close()
        for connection, thread in list(self._clients.items()):
            connection.end()
            thread.join(_JOIN_S)

    def _accept(self) -> None:
        while not self._closing:
            with suppress(OSError):
                peer, _ = self._listener.accept()
                connection = Connection(peer)
                thread = threading.Thread(target=self._attend, args=(connection, peer), daemon=True)
                self._clients[connection] = thread
                thread.start()

    def _attend(self, connection: Connection, peer: socket.socket) -> None:
        try:
            with peer, suppress(ConnectionError):
                self._serve(connection)
        finally:
            self._clients.pop(connection, None)
