"""Which of a run's traces count, and which are still owed."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from labmts.formats.run.schema import COMPLETE, Header, Note, Request, Sitting, TraceLabel
from labmts.model.sets.conditions import NO_CONDITIONS, Conditions


@dataclass(frozen=True, eq=False)
class Records:
    """Everything of one case of a run but the numbers of its traces. `traces` is by id, oldest first."""

    header: Header
    sittings: tuple[Sitting, ...]
    traces: dict[int, TraceLabel]
    notes: tuple[Note, ...]
    damaged: frozenset[int]
    requests: tuple[Request, ...] = ()
    conditions: Conditions = NO_CONDITIONS

    @cached_property
    def usable(self) -> dict[int, TraceLabel]:
        """The intact traces. Those of the diagonal all come from the last placing of the horns there.

        A placing has a phase of its own. It shows as new ranges, as a reference that is opened a second time,
        or as the first trace there since a request to measure the diagonal again.
        """
        intact = {key: label for key, label in self.traces.items() if key not in self.damaged}
        asked = {request.after_trace for request in self.requests if request.placement == "diagonal"}
        placed, ranges_m, opened = 0, None, set[float | None]()
        for key, label in intact.items():
            if label.placement != "diagonal" or label.tx_range_m is None:
                continue
            taped_m = label.tx_range_m, label.rx_range_m
            opening = {label.commanded_deg} if label.role == "drift_start" else set()
            if opening & opened or taped_m != ranges_m or any(placed <= k < key for k in asked):
                placed, ranges_m, opened = key, taped_m, set()
            opened |= opening
        return {key: label for key, label in intact.items() if label.placement != "diagonal" or key >= placed}

    @cached_property
    def latest(self) -> dict[float | None, int]:
        """The id of the trace that counts at each angle."""
        return {label.commanded_deg: key for key, label in self.usable.items() if label.role == "angle"}

    @cached_property
    def newest(self) -> dict[tuple[Conditions, float | None], int]:
        """As `latest`, by case and angle, for records that are `joined`."""
        angles = ((key, label) for key, label in self.usable.items() if label.role == "angle")
        return {(label.conditions, label.commanded_deg): key for key, label in angles}

    @cached_property
    def settled(self) -> set[tuple[Conditions, float | None]]:
        """Those of `newest` that nobody has asked to have measured again."""
        asked = ((one.conditions, one.angle_deg, one.after_trace) for one in self.requests)
        owed = {(case, at) for case, at, after in asked if self.newest.get((case, at), 0) <= after}
        return self.newest.keys() - owed

    @property
    def surface(self) -> str | None:
        """The identity of the surface whose states were measured."""
        return next((note.text for note in self.notes if note.kind == "surface"), None)

    @property
    def missing_deg(self) -> tuple[float, ...]:
        return tuple(sorted(one.angle_deg for one in self.header.plan if one.angle_deg not in self.latest))

    @property
    def owed_deg(self) -> tuple[float, ...]:
        """The angles that were to be measured again, and still have their earlier trace."""
        latest = self.latest
        owed = {
            r.angle_deg
            for r in self.requests
            if r.angle_deg in latest and latest[r.angle_deg] <= r.after_trace
        }
        return tuple(sorted(owed))

    @property
    def owes_new_diagonal(self) -> bool:
        """Whether the diagonal was asked for again and has had no trace since. The next one ends the old."""
        last = max((key for key, label in self.usable.items() if label.placement == "diagonal"), default=0)
        return any(r.placement == "diagonal" and r.after_trace >= last for r in self.requests)

    @property
    def ended_in_unrecorded_remeasuring(self) -> bool:
        """Format 1 kept no requests. There, a sitting that replaced a trace and never completed shows one."""
        angles = [label for label in self.usable.values() if label.role == "angle"]
        if any(r.placement == "main" for r in self.requests) or len(angles) == len(self.latest):
            return False
        first = {label.commanded_deg: label for label in reversed(angles)}
        taken_s = max(label.time_s or 0.0 for label in angles if label is not first[label.commanded_deg])
        until_s = min((one.time_s for one in self.sittings if one.time_s > taken_s), default=math.inf)
        return not any(note.text == COMPLETE and taken_s <= note.time_s <= until_s for note in self.notes)


def joined(cases: Sequence[Records]) -> Records:
    """The records of cases that are measured together, and so share their references and their diagonal."""
    if len(cases) == 1:
        return cases[0]
    traces = {key: label for case in cases for key, label in case.traces.items()}
    return replace(
        cases[0],
        traces=dict(sorted(traces.items())),
        damaged=frozenset().union(*(case.damaged for case in cases)),
        requests=tuple(request for case in cases for request in case.requests),
    )
