"""The instrument's side of SCPI: headers in short or long form, compound messages, and the error queue."""

import re
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

from labmts.emulators.server import Connection

_QUEUE_LENGTH = 100
_UNITS = {"": 1.0, "HZ": 1.0, "KHZ": 1e3, "MHZ": 1e6, "GHZ": 1e9, "DBM": 1.0, "S": 1.0}


class ScpiError(Exception):
    def __init__(self, code: int, text: str) -> None:
        super().__init__(text)
        self.code = code


@dataclass(frozen=True)
class Request:
    """`suffix` is the number that the header's # stands for."""

    suffix: int
    arguments: list[str]
    connection: Connection

    def text(self, index: int = 0) -> str:
        if index >= len(self.arguments):
            raise ScpiError(-109, "Missing parameter")
        return self.arguments[index].strip("'\"")

    def number(self, index: int = 0) -> float:
        match = re.fullmatch(
            r"([+-]?(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d{1,3})?)\s*(\w*)", self.text(index).upper()
        )
        if not match or match[2] not in _UNITS:
            raise ScpiError(-104, "Data type error")
        return float(match[1]) * _UNITS[match[2]]

    def switch(self) -> bool:
        word = self.text().upper()
        return word == "ON" if word in ("ON", "OFF") else self.number() != 0

    def choice(self, options: str) -> str:
        """The short form of the argument, which must be one of the "LINear|LOGarithmic" given."""
        for option in options.split("|"):
            if self.text().upper() in (option.upper(), short_form(option)):
                return short_form(option)
        raise ScpiError(-224, "Illegal parameter value")


Handler = Callable[[Request], str | bytes | None]


def short_form(keyword: str) -> str:
    return re.sub("[a-z]", "", keyword)


def _header_pattern(header: str) -> re.Pattern[str]:
    """In "SENSe1:AVERage[:STATe]", brackets mark what may be left out, as may the 1. # takes any number."""

    def translate(match: re.Match[str]) -> str:
        token = match[0]
        if token[0].isalpha():
            return f"(?:{token}|{short_form(token)})"
        return {"[": "(?:", "]": ")?", "#": r"(\d{0,3})", "1": "1?"}.get(token, re.escape(token))

    return re.compile(re.sub(r"[A-Za-z]+|.", translate, header), re.IGNORECASE)


def _split(text: str, separator: str) -> list[str]:
    return [part.strip() for part in re.findall(rf"""(?:'[^']*'|"[^"]*"|[^{separator}])+""", text)]


def _refuse(_: Request) -> None:
    raise ScpiError(-113, "Undefined header")


class ScpiDevice:
    signed = True
    """Keysight puts a sign on every number."""
    stops_at_an_error = True
    """A command that fails takes the rest of its message with it."""

    def __init__(self) -> None:
        self.errors: deque[tuple[int, str]] = deque()
        self.history: deque[str] = deque(maxlen=2000)
        """The latest commands, for tests."""
        self._handlers: list[tuple[re.Pattern[str], Handler]] = []
        self.on("*CLS", lambda _: self.errors.clear())
        self.on("SYSTem:ERRor[:NEXT]?", self._next_error)
        self.on("SYSTem:ERRor:COUNt?", lambda _: self.integer(len(self.errors)))

    def on(self, header: str, handler: Handler) -> None:
        """A later handler takes the place of an earlier one."""
        self._handlers.insert(0, (_header_pattern(header), handler))

    def forget(self, *headers: str) -> None:
        """Refuse these commands and their queries, as a model that lacks them does."""
        for header in headers:
            self.on(header, _refuse)
            self.on(f"{header}?", _refuse)

    def forget_all(self) -> None:
        self._handlers.clear()

    def queue_error(self, code: int, text: str) -> None:
        if len(self.errors) < _QUEUE_LENGTH:
            self.errors.append((code, text))
        else:
            self.errors[-1] = (-350, "Queue overflow")

    def integer(self, value: float) -> str:
        return f"{round(value):+d}" if self.signed else str(round(value))

    def real(self, value: float) -> str:
        if not self.signed:
            return f"{value:.12g}"
        mantissa, exponent = f"{value:+.11E}".split("E")
        return f"{mantissa}E{int(exponent):+04d}"

    def serve(self, connection: Connection) -> None:
        unfinished = b""
        while True:
            *messages, unfinished = (unfinished + connection.receive()).split(b"\n")
            for message in messages:
                if replies := self._execute(message.decode("latin-1"), connection):
                    connection.send(self.frame(replies, connection))

    def frame(self, replies: list[bytes], connection: Connection) -> bytes:
        """What goes on the wire for the replies to one message."""
        return b";".join(replies) + b"\n"

    def _execute(self, message: str, connection: Connection) -> list[bytes]:
        """A command that fails gets no reply."""
        replies: list[bytes] = []
        branch = ""
        for command in filter(None, _split(message, ";")):
            self.history.append(command)
            header, _, arguments = command.partition(" ")
            if not header.startswith("*"):
                header = header[1:] if header.startswith(":") else branch + header
                branch = header[: header.rfind(":") + 1]
            try:
                reply = self._dispatch(header, _split(arguments, ","), connection)
            except ScpiError as error:
                self.queue_error(error.code, str(error))
                if self.stops_at_an_error:
                    break
                continue
            if reply is not None:
                replies.append(reply if isinstance(reply, bytes) else reply.encode("latin-1"))
        return replies

    def _dispatch(self, header: str, arguments: list[str], connection: Connection) -> str | bytes | None:
        for pattern, handler in self._handlers:
            if match := pattern.fullmatch(header):
                return handler(Request(int((match.lastindex and match[1]) or 1), arguments, connection))
        raise ScpiError(-113, "Undefined header")

    def _next_error(self, _: Request) -> str:
        code, text = self.errors.popleft() if self.errors else (0, "No error")
        return f'{self.integer(code)},"{text}"'
