"""What the operator is asked, and what may come back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol, TypeAlias, runtime_checkable

RANGE_FACTOR = 3.0
"""A range taped at a prompt is within this factor of the one offered, or else it is in the wrong unit."""
PromptKind = Literal[
    "scene",
    "layout",
    "clear_way",
    "put_back",
    "position",
    "turn_by_hand",
    "homing",
    "first_move",
    "ranges",
    "transmitter",
    "state",
]


@dataclass(frozen=True)
class Prompt:
    """A request to the operator, ready to show.

    `ranges_m` (transmitter, receiver) and `angle_deg`, where given, are values that the operator confirms
    and may correct. `needs_person` marks a prompt where a yes that is not true could crash a real arm or
    file a trace under the wrong angle. `reminder` marks one that asks for no change to the chamber as labmts
    last heard of it, and so need not hold up a script. `incidence_deg` and `polarisation`, where given,
    are where the transmitter is to stand and how the horns are to be turned.
    """

    kind: PromptKind
    title: str
    message: str
    ranges_m: tuple[float, float] | None = None
    angle_deg: float | None = None
    needs_person: bool = False
    reminder: bool = False
    incidence_deg: float | None = None
    polarisation: str | None = None


@dataclass(frozen=True)
class Answer:
    """A yes, with any corrected values.

    `home` answers a position prompt by asking for the home switch. `automatic` says that no person answered.
    """

    ranges_m: tuple[float, float] | None = None
    angle_deg: float | None = None
    home: bool = False
    automatic: bool = False


Confirm: TypeAlias = Callable[[Prompt], bool | Answer]
"""Blocks until the operator has answered. False stops the work; True is a yes with nothing corrected."""


@runtime_checkable
class Foresees(Protocol):
    """A Confirm that cannot answer everything. It is shown the prompts to come before anything moves."""

    def foresee(self, prompt: Prompt) -> None:
        """Raise an InputError if this prompt could not be answered."""
