"""What the measuring loop tells its front. Events arrive on the loop's own thread."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from labmts.acquisition.planning.plan import Plan
from labmts.acquisition.planning.rounds import Round
from labmts.acquisition.prompts import Prompt
from labmts.formats.run.schema import Role
from labmts.model.arrays import Complexes, Floats
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions
from labmts.model.setup import Placed, Placement


@dataclass(frozen=True, eq=False)
class Started:
    """The run file is open. `measured_deg` lists the angles that it holds already.

    A set has several cases in its `rounds`. `plan` and `measured_deg` are then the first round's, and `held`
    counts the angles that the run holds over all the cases.
    """

    plan: Plan
    frequency_hz: Floats
    measured_deg: tuple[float, ...]
    rounds: tuple[Round, ...] = ()
    held: int = 0


@dataclass(frozen=True)
class RoundBegun:
    """In a set, the arm is about to go round for these cases. `measured_deg` are done already."""

    round: Round
    measured_deg: tuple[float, ...] = ()


@dataclass(frozen=True)
class Progress:
    """In angles of the plan, or in a set's traces. The time left leaves out the operator's."""

    done: int
    total: int
    left_s: float
    unit: str = "angles"


@dataclass(frozen=True)
class Moving(Placed):
    from_deg: float
    to_deg: float
    layout: Placement


@dataclass(frozen=True)
class Arrived:
    angle_deg: float


@dataclass(frozen=True, eq=False)
class TraceStored(Placed):
    """The trace is safe on disk. Only the role "angle" belongs in the pattern."""

    role: Role
    layout: Placement
    angle_deg: float
    read_back_deg: float
    s21: Complexes
    conditions: Conditions = NO_CONDITIONS


@dataclass(frozen=True)
class Asking:
    """Sent just before `confirm` is called with the prompt."""

    prompt: Prompt


@dataclass(frozen=True)
class Retrying:
    angle_deg: float | None
    retry: int
    retries: int
    cause: str


@dataclass(frozen=True)
class Warned:
    message: str


@dataclass(frozen=True)
class Paused:
    """The loop has come to rest between two angles (True), or goes on again (False)."""

    paused: bool


@dataclass(frozen=True)
class Finished:
    """The run is complete. A run that ends any other way raises instead."""

    angles: int


MeasureEvent: TypeAlias = (
    Started
    | RoundBegun
    | Progress
    | Moving
    | Arrived
    | TraceStored
    | Asking
    | Retrying
    | Warned
    | Paused
    | Finished
)
Listener: TypeAlias = Callable[[MeasureEvent], None]


def ignore(event: MeasureEvent) -> None:
    """The listener of a front that shows nothing."""
