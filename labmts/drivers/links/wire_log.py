"""A record of every command and reply, for bug reports."""

import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Self

from labmts.model.errors import InputError

_LONGEST_SHOWN = 400


class WireLog:
    """Appends one line a message: time, instrument, direction (> sent, < received, ! event) and bytes."""

    def __init__(self, path: str | Path) -> None:
        self._lock = threading.Lock()
        try:
            self._file = Path(path).open("a", encoding="utf-8", buffering=1)  # noqa: SIM115
        except OSError as error:
            raise InputError(
                f"Cannot write the log {path}: {error.strerror}. Choose another file."
            ) from error

    def sent(self, instrument: str, data: bytes) -> None:
        self._add(instrument, ">", shown(data))

    def received(self, instrument: str, data: bytes) -> None:
        self._add(instrument, "<", shown(data))

    def event(self, instrument: str, text: str) -> None:
        self._add(instrument, "!", text)

    def _add(self, instrument: str, direction: str, text: str) -> None:
        now = datetime.now().astimezone().isoformat(timespec="milliseconds")
        # A full disk or a closed log must never keep a stop command from reaching the stage.
        with self._lock, suppress(OSError, ValueError):
            self._file.write(f"{now} {instrument:<5} {direction} {text}\n")

    def close(self) -> None:
        with self._lock, suppress(OSError):
            self._file.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def shown(data: bytes, longest: int = _LONGEST_SHOWN) -> str:
    """Bytes as one line of text with escapes. A long message is cut, and its length given."""
    text = data[:longest].decode("latin-1").encode("unicode_escape").decode("ascii")
    return text if len(data) <= longest else f"{text}... ({len(data)} bytes)"
