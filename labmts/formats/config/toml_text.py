"""TOML as people type it: any Unicode encoding, any letter case, and syntax errors in plain words."""

import re
import tomllib
from pathlib import Path
from typing import Any

from labmts.formats.tables.text import decode, quoted, read_bytes
from labmts.model.errors import InputError

MAX_CONFIG_BYTES = 2_000_000
_STRING_OR_HARD_SPACE = re.compile(r"""("[^"\n]*"|'[^'\n]*')|[\u00a0\u202f]""")
_HINTS = (
    (r"[“”‘’„]", 'Use straight quotes (") in place of the curly ones.'),
    (r"[−–]\s*\d", "Type the minus sign as a plain hyphen."),
    (r'"[^"]*\\', "Write the path with forward slashes, or between single quotes."),
    (r"=\s*[-+]?\d+,\d", "Write numbers with a decimal point, not a decimal comma, and lists in [brackets]."),
    (r"=.*(?<![\d\w])\.\d|=.*\d\.(?!\d)", "A decimal point needs a digit on each side, as in 0.5 or 2.0."),
    (r"=\s*[-+]?[\d.]+\s*[a-zA-Z°]+\s*$", "Give the number alone: the key's name states the unit."),
    (r"=\s*(?i:true|false|yes|no)\s*$", "Write true or false, in lower case."),
    (r"=\s*$", "Give the key a value, or delete the line."),
    (r"=\s*[A-Za-z/]", "Put text between double quotes."),
    (r"^[^=\[]*$", "Write each line as key = value, and start a comment with #."),
)


def read_toml_text(path: Path) -> str:
    """A legacy code page cannot be told from the bytes, so it may show in comments but not in values."""
    data = read_bytes(path, MAX_CONFIG_BYTES)
    text = decode(data, str(path))
    as_ascii = decode(data, str(path), fallback="ascii")
    if as_ascii != text:
        for number, line in enumerate(as_ascii.split("\n"), 1):
            if "\ufffd" in _without_comment(line):
                raise InputError(
                    f"{path}, line {number}: this text is in a legacy encoding, and labmts cannot tell "
                    "which. Save the file as UTF-8."
                )
    return _STRING_OR_HARD_SPACE.sub(lambda found: found[1] or " ", text)


def _without_comment(line: str) -> str:
    return "".join(re.findall(r"""^(?:"[^"]*"|'[^']*'|[^#])*""", line))


def parse_toml(text: str, path: Path) -> dict[str, Any]:
    """The file's tables, with every key in lower case."""
    try:
        return _lower_keys(tomllib.loads(text), path)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        if place is None:
            raise InputError(f"{path} is not valid TOML: {error}. Close every bracket and quote.") from None
        line = _without_comment(text.split("\n")[int(place[1]) - 1]).strip()
        reason = str(error).replace(place[0], "")
        hint = next((hint for pattern, hint in _HINTS if re.search(pattern, line[:200])), "Correct the line.")
        if "twice" in reason or "overwrite" in reason:
            hint = "It is given twice: keep one."
        raise InputError(
            f"{path}, line {place[1]}: {quoted(line)} is not valid TOML ({reason}). {hint}"
        ) from None


def _lower_keys(table: dict[str, Any], path: Path) -> dict[str, Any]:
    lowered: dict[str, Any] = {}
    for key, value in table.items():
        if key.lower() in lowered:
            raise InputError(f"{path}: {key} is given twice, in different letter case. Keep one.")
        lowered[key.lower()] = _lower_keys(value, path) if isinstance(value, dict) else value
    return lowered


def line_of(keys: tuple[str, ...], text: str) -> int | None:
    """The line that sets a key, or else the nearest table or inline table that holds it."""
    table: tuple[str, ...] = ()
    best, depth = None, 0
    for number, line in enumerate(text.lower().split("\n"), 1):
        found = re.match(r"""\s*(\[*)([\w.\-"' ]+)[=\]]""", line[:200])
        if not found:
            continue
        parts = tuple(part.strip("\"' ") for part in found[2].split("."))
        if found[1]:
            here = table = parts
        else:
            here = table + parts
        if len(here) > depth and keys[: len(here)] == here:
            best, depth = number, len(here)
    return best
