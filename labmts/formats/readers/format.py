"""What a reader is given, and what it gives."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal, TypeAlias

from labmts.formats.sweeps.channels import Block
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import decode
from labmts.model.errors import InputError

Tables: TypeAlias = Sequence[Sheet | Block]
"""A `Sheet` has headings, by which labmts finds its axes and its quantity. A `Block` is S-parameters."""


@dataclass(frozen=True, eq=False)
class Source:
    """A file's content, which is within the size limit."""

    path: Path
    data: bytes

    def __str__(self) -> str:
        return str(self.path)

    @property
    def suffix(self) -> str:
        return self.path.suffix.lower()

    @cached_property
    def text(self) -> str:
        return decode(self.data, str(self))

    @cached_property
    def head(self) -> str:
        """The start of the text, to know a format by. It is empty if the file is not text."""
        try:
            return decode(self.data[:20_000], str(self))
        except InputError:
            return ""


@dataclass(frozen=True)
class Format:
    """`suffixes` is a regular expression for the files to take from a folder, in lower case.

    `holds` says whether the format is for sweeps, for far-field patterns, or for either. A format that is
    `general` holds all kinds of things, so its files are passed over where others outnumber them.
    """

    name: str
    suffixes: str
    recognises: Callable[[Source], bool]
    read: Callable[[Source], Tables]
    holds: Literal["sweeps", "patterns", "either"] = "sweeps"
    general: bool = False
