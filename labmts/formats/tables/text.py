"""Bytes to text: the one place that opens and decodes other people's files."""

import codecs
import stat
from collections.abc import Iterable
from pathlib import Path

from labmts.model.errors import InputError

MAX_DATA_BYTES = 250_000_000

# UTF-32's little-endian mark starts with UTF-16's, so it must be tried first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)


def read_bytes(path: Path, max_bytes: int = MAX_DATA_BYTES) -> bytes:
    """The file's content. Its size is checked first, so that a huge file is refused at once."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{path} is a folder: give the name of a file.")
        if not stat.S_ISREG(status.st_mode):
            raise InputError(f"{path} is not an ordinary file: save the data to a file first.")
        if status.st_size > max_bytes:
            raise InputError(
                f"{path} is too large: {status.st_size / 1e6:,.1f} MB, where the limit for this kind of "
                f"file is {max_bytes / 1e6:g} MB. Check that it is the file you meant."
            )
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist: check the name and the folder.") from None
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error


def decode(data: bytes, source: str, *, fallback: str = "cp1252") -> str:
    """Text with "\\n" line ends, from UTF-8, UTF-16 or UTF-32, or else from the `fallback` code page.

    Digits and keywords are the same in every code page, so the fallback cannot change a number.
    """
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None) or _unmarked(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{source} is not text, or is damaged {encoding}: save it as UTF-8.") from None
        text = data.removeprefix(codecs.BOM_UTF8).decode(fallback, errors="replace")
    text = text.rstrip("\x00\x1a")
    if "\x00" in text:
        raise InputError(f"{source} is not a text file, or is damaged: export the data again as text.")
    if not text.strip():
        raise InputError(f"{source} is empty: export or write it again.")
    return text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def _unmarked(data: bytes) -> str:
    """UTF-16 without a byte-order mark shows as a zero in every other byte."""
    start = data[:400]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"


def read_text(path: Path, max_bytes: int = MAX_DATA_BYTES) -> str:
    return decode(read_bytes(path, max_bytes), str(path))


def quoted(text: str) -> str:
    """A piece of a file, short and printable, for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if len(names) > most else "")
