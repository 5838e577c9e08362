"""What a user may say about how files are to be read, and the refusal that asks for it."""

import os
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from numbers import Real
from typing import Any

from labmts.model.errors import InputError
from labmts.model.sets.conditions import AngleMap


def _within(value: Any, low: float, high: float) -> bool:
    return isinstance(value, Real) and low < float(value) < high


@dataclass(frozen=True)
class ReadChoices:
    """The options of `labmts import` and `labmts show`, by the names of their flags."""

    parameter: str | None = None
    angle_scale: float = 1.0
    angle_offset: float = 0.0
    angle_in: str | None = None
    names: str | None = None
    columns: str | None = None
    frequency_ghz: float | None = None
    source_dbm: float | None = None

    def __post_init__(self) -> None:
        if not (0 < abs(self.angle_scale) < 1e6 and abs(self.angle_offset) < 1e6):
            raise InputError(
                "--angle-scale and --angle-offset must be finite numbers, and the scale not zero."
            )
        if self.names is not None and self.angle_in is not None:
            raise InputError("--names and --angle-in both say where the angle stands: give one of them.")
        if self.frequency_ghz is not None and not _within(self.frequency_ghz, 0, 1e4):
            raise InputError("--frequency-ghz must be a positive number of gigahertz, such as 5.5.")
        if self.source_dbm is not None and not _within(self.source_dbm, -200, 200):
            raise InputError("--source-dbm must be a power in dBm, such as -10.")

    @property
    def angle_map(self) -> AngleMap:
        return AngleMap(self.angle_scale, self.angle_offset)

    @property
    def given(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        return {one.name: value for one in fields(self) if (value := getattr(self, one.name)) != one.default}


READ_KEYS = tuple(one.name for one in fields(ReadChoices))


def _quoted(word: str) -> str:
    if os.name == "nt":  # cmd.exe knows no single quotes
        return word if shlex.quote(word.replace("\\", "/")) == word.replace("\\", "/") else f'"{word}"'
    return shlex.quote(word)


def command_line(*words: object, **options: Any) -> str:
    """Words and options as they are typed in this system's shell. An option that is None is left out."""

    def flags() -> Iterator[str]:
        for key, value in options.items():
            items = [f"{k}={v}" for k, v in value.items()] if isinstance(value, Mapping) else [value]
            for item in items if value is not None else ():
                yield f"--{key.replace('_', '-')}"
                yield f"{item:.10g}" if isinstance(item, float) else str(item)

    return " ".join(map(_quoted, [*map(str, words), *flags()]))


class ChoiceError(InputError):
    """A refusal that other `ReadChoices` would settle.

    `cause` says what is wrong, and `options` holds the likeliest choices. They are only ever offered: the
    user knows what the files hold, and labmts does not.
    """

    def __init__(self, cause: str, options: Mapping[str, Any], advice: str = "") -> None:
        self.cause, self.options = cause, dict(options)
        self.advice = advice or f"Try {command_line(**options)}."
        super().__init__(f"{cause}\n{self.advice}")

    def as_command(self, *words: object, **others: Any) -> "ChoiceError":
        """The same refusal, ending in a whole command on a line of its own."""
        command = command_line("labmts", *words, **self.options, **others)
        return ChoiceError(
            self.cause, self.options, f"Check that this says what the files hold, and run:\n  {command}"
        )
