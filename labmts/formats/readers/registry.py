"""The formats, in the order that they are tried. Each is a module here with a `FORMAT`."""

import re
from importlib import import_module
from pathlib import Path
from typing import Literal

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.text import read_bytes
from labmts.model.errors import InputError

_MODULES = (
    "arrays.matlab",
    "arrays.npz",
    "citi",
    "mdif",
    "touchstone",
    "feko",
    "cst_source",
    "cst_curves",
    "shockline",
    "arrays.json_object",
    "unread",
    "stacked_tables",
    "plain_tables",  # takes whatever is left
)
FORMATS: list[Format] = [import_module(f"{__package__}.{name}").FORMAT for name in _MODULES]


def format_of(source: Source) -> Format:
    """By the content, and only failing that by the suffix."""
    return next(one for one in FORMATS if one.recognises(source))


def format_by_suffix(path: Path) -> Format | None:
    suffix = path.suffix.lower()
    return next((one for one in FORMATS if suffix and re.fullmatch(one.suffixes, suffix)), None)


def tables_of(path: Path, wanted: Literal["sweeps", "patterns"]) -> Tables:
    """Never empty."""
    source = Source(path, read_bytes(path))
    if source.suffix == ".toml":
        raise InputError(f"{path} is a setup or design: give a run, or a file of measured data, here.")
    found = format_of(source)
    if found.holds == "patterns" != wanted:
        raise InputError(
            f"{path} is a {found.name}, not a sweep of S-parameters: give it alone to `labmts show`, or to "
            "--simulated."
        )
    return found.read(source)
