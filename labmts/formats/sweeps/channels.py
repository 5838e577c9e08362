"""What every reader of S-parameters gives, and how one complex quantity is picked from it."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from labmts.formats.choices import ChoiceError
from labmts.formats.sweeps.condition_columns import RowCases
from labmts.formats.sweeps.export_notes import ExportNotes
from labmts.formats.tables.text import listed
from labmts.model.arrays import Complexes, Floats
from labmts.model.errors import InputError

Part: TypeAlias = Literal["complex", "real", "imaginary", "magnitude", "phase"]
PairFormat: TypeAlias = Literal["ri", "ma", "db"]

_SAME_FREQUENCY = 1e-7  # relative: files round the same axis to different numbers of digits


@dataclass(frozen=True, eq=False)
class Column:
    """One part of one trace, read on demand. A magnitude is linear, and a phase is in degrees.

    `parameter` is like "S21", or empty where the file does not say; `trace` is the instrument's own name for
    it. `ports` is what was really measured, where that differs from the slot that it is stored in.
    A magnitude that was `in_dbm` is a received power, as the root of milliwatts.
    """

    parameter: str
    part: Part
    read: Callable[[], Floats | Complexes]
    trace: str = ""
    ports: str = ""
    warnings: tuple[str, ...] = ()
    in_dbm: bool = False

    @property
    def name(self) -> str:
        return "_".join(filter(None, (self.trace, self.parameter)))


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of data in the file's order. `angle_deg` is None where the file states no angle.

    `cases` gives each row's conditions, where it has any. `cut_short` says that the file stops early.
    `title` tells it from the file's other tables, and `others` says what else it holds, such as a VSWR.
    """

    source: str
    kind: str
    frequency_hz: Floats
    lines: Sequence[int]
    columns: tuple[Column, ...]
    angle_deg: Floats | None = None
    diagonal: Floats | None = None
    warnings: tuple[str, ...] = ()
    notes: ExportNotes = field(default_factory=ExportNotes)
    cases: RowCases | None = None
    cut_short: bool = False
    title: str = ""
    others: tuple[str, ...] = ()
    row_word: str = "line"

    def is_titled(self, name: str | None) -> bool:
        return bool(name) and self.title.casefold() == str(name).casefold()


@dataclass(frozen=True, eq=False)
class Channel:
    """The columns that make up one trace."""

    first: Column
    parts: dict[Part, Column] = field(default_factory=dict)

    @property
    def used(self) -> list[Column]:
        """The most exact set of parts that gives a magnitude; empty if there is none."""
        ways: tuple[tuple[Part, ...], ...] = (
            ("complex",),
            ("real", "imaginary"),
            ("magnitude", "phase"),
            ("magnitude",),
        )
        return next(([self.parts[part] for part in way] for way in ways if self.parts.keys() >= set(way)), [])

    @property
    def has_phase(self) -> bool:
        return [column.part for column in self.used] != ["magnitude"]

    def values(self, source: str) -> Complexes:
        if not self.used:
            raise InputError(
                f"{source} holds only the {listed(self.parts)} part of {self.first.name or 'the trace'}: "
                "give the file with the other part too, or export the trace as Touchstone."
            )
        first, *second = (column.read() for column in self.used)
        if not second:
            return first.astype(complex)
        return from_pairs(first.real, second[0].real, "ri" if self.used[0].part == "real" else "ma")


def from_pairs(first: Floats, second: Floats, form: PairFormat) -> Complexes:
    """Real and imaginary, or magnitude (linear or dB) and degrees. An overflow gives a non-finite value."""
    with np.errstate(over="ignore", invalid="ignore"):
        size = 10 ** (first / 20) if form == "db" else first
        values = first + 1j * second if form == "ri" else size * np.exp(1j * np.radians(second))
    return np.asarray(values, dtype=complex)


def parameter_name(receiving: int, driven: int) -> str:
    return f"S{receiving}{driven}" if max(receiving, driven) < 10 else f"S{receiving}_{driven}"


_PARAMETER = re.compile(r"s\s?[(\[]?(\d{1,3})\s?[,_]\s?(\d{1,3})[)\]]?|s(\d)(\d)(?!\d)", re.IGNORECASE)
_TWO_DIGITS = re.compile(r"s([1-9])([1-9])(?!\d)(?!_\d\d?(?:$|[\s(\[]|_[a-z]))", re.IGNORECASE)


def split_parameter(text: str) -> tuple[str, str]:
    """The S-parameter named in a heading (S21, S(2,1), S[2,1], S10_2), and the rest of the heading."""
    found = _TWO_DIGITS.search(text) or _PARAMETER.search(text)
    if found is None:
        return "", text
    receiving, driven = (int(group) for group in found.groups() if group)
    return parameter_name(receiving, driven), f"{text[: found.start()]} {text[found.end() :]}"


def reverse_of(parameter: str) -> str:
    found = _PARAMETER.fullmatch(parameter)
    ports = [int(group) for group in found.groups() if group] if found else []
    return parameter_name(*ports[::-1]) if ports else ""


def channels_of(block: Block) -> list[Channel]:
    """Columns grouped by name; a part that comes again starts another trace of that name."""
    channels: list[Channel] = []
    latest: dict[str, Channel] = {}
    for column in block.columns:
        channel = latest.get(column.name)
        if channel is None or column.part in channel.parts:
            channel = latest[column.name] = Channel(column)
            channels.append(channel)
        channel.parts[column.part] = column
    return channels


def matching(channels: list[Channel], wanted: str | None) -> list[Channel]:
    """The traces that answer to `wanted`: by full name, S-parameter, trace name or true ports."""
    asked = (wanted or "S21").strip()
    parameter, rest = split_parameter(asked)
    asked = (asked if rest.strip() else parameter).casefold()
    for attribute in ("parameter", "name", "trace", "ports"):
        found = [channel for channel in channels if getattr(channel.first, attribute).casefold() == asked]
        if found and asked:
            return found
    return []


def choose(block: Block, wanted: str | None) -> tuple[Channel, list[str]]:
    """The trace asked for, with warnings. By default it is S21, or else the only one there is."""
    channels = channels_of(block)
    found = matching(channels, wanted)
    if len(found) > 1:
        names = listed(channel.first.name for channel in found)
        return found[0], [f"{wanted or 'S21'} is there {len(found)} times ({names}); the first was read."]
    if found:
        return found[0], []
    readable = [channel for channel in channels if channel.used] or channels
    only = readable[0].first
    if len(readable) == 1 and not only.parameter and not (wanted and only.trace):
        return readable[0], [f"{only.trace} was read as S21."] if only.trace else []
    if len(readable) == 1 and wanted is None:
        return readable[0], [f"There is no S21; the only trace, {only.name}, was read instead."]
    names_there = list(dict.fromkeys(channel.first.name for channel in channels))
    through = [channel.first.parameter for channel in channels]
    example = next((name for name in through[::-1] if reverse_of(name) != name), names_there[0])
    raise ChoiceError(
        f"{block.source} has no {wanted or 'S21'}; it holds {listed([*names_there, *block.others], 20)}.",
        {"parameter": example},
        f"Choose one, as in --parameter {example}.",
    )


def same_frequencies(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=_SAME_FREQUENCY, atol=0)


def complementary(first: Block, second: Block) -> bool:
    """Whether two blocks are halves of one measurement, as a magnitude file and its phase file are."""
    if not same_frequencies(first.frequency_hz, second.frequency_hz):
        return False
    ours, theirs = (np.empty(0) if block.angle_deg is None else block.angle_deg for block in (first, second))
    if not np.array_equal(ours, theirs) or _row_conditions(first) != _row_conditions(second):
        return False
    return not _halves(first) & _halves(second)


def _row_conditions(block: Block) -> object:
    return block.cases and (block.cases.cases, block.cases.of_row.tobytes())


def _halves(block: Block) -> set[tuple[str, int]]:
    covers = {"complex": (0, 1), "real": (0,), "magnitude": (0,), "imaginary": (1,), "phase": (1,)}
    return {(column.parameter or "S21", half) for column in block.columns for half in covers[column.part]}


def joined(first: Block, second: Block) -> Block:
    return replace(
        first,
        source=" with ".join(dict.fromkeys((first.source, second.source))),
        columns=first.columns + second.columns,
        warnings=tuple(dict.fromkeys(first.warnings + second.warnings)),
    )
