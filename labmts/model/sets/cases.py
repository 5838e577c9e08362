"""What a case's conditions mean: where its transmitter stands, its target, and its polarisation."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from labmts.model.sets.conditions import AS_FOUND, AngleMap, Conditions, meaning_of
from labmts.model.setup import Geometry, Setup

STATE, POLARISATION, INCIDENCE, TX, TARGET = "state", "polarisation", "incidence", "tx", "target"
SEPARATION = "separation"
_DISTANCES = ("range", "distance", "tx_range", "rx_range")
_CO_AND_CROSS = re.compile(r"(?:(?P<co>co)|cross|cx|x)(?:pol|polar)?")
_PAIR = re.compile(r"(te|tm|[lr]hcp|[a-z])(te|tm|[lr]hcp|[a-z])")


def name_for(meaning: str, names: Iterable[str]) -> str | None:
    """Which of these names of conditions has this meaning, if any."""
    return next((name for name in names if meaning_of(name) == meaning), None)


@dataclass(frozen=True)
class CaseSetup:
    """A case's own setup. `tx_deg` is known even without a [geometry], and is None if nothing gives it."""

    setup: Setup
    tx_deg: float | None
    warnings: tuple[str, ...] = ()


def case_setup(setup: Setup, conditions: Mapping[str, str], angle_map: AngleMap = AS_FOUND) -> CaseSetup:
    """The run's setup with this case's transmitter angle and target. Without conditions, it is unchanged.

    `tx` and `target` are on the scale of the angles as they were found, and go through `angle_map`.
    `incidence` is from the normal already.
    """
    warnings: list[str] = []

    def angle_from(name: str) -> float | None:
        found_deg = _degrees(conditions[name])
        angle_deg = found_deg if meaning_of(name) == INCIDENCE else angle_map.apply(found_deg)
        if abs(angle_deg) < 90:
            return angle_deg
        fix = " Import with --angle-offset if the angles are not from the normal." * math.isfinite(found_deg)
        warnings.append(
            f"{name}={conditions[name]} is not an angle in front of the sample, and is not used.{fix}"
        )
        return None

    geometry, target_deg = setup.geometry, setup.sample.target_deg
    tx_deg = geometry.tx_deg if geometry else None
    if geometry and geometry.sample_turns:
        geometry = _turned(geometry, conditions, warnings)
    elif name := name_for(INCIDENCE, conditions) or name_for(TX, conditions):
        tx_deg = angle_from(name)
        if geometry and tx_deg is not None:
            geometry = lit_from(geometry, tx_deg)
        if tx_deg is not None and (planned_deg := setup.plan.target_at(tx_deg)) is not None:
            target_deg = planned_deg
    if name := name_for(TARGET, conditions):
        target_deg = angle_from(name)
    elif (name := name_for(STATE, conditions)) and setup.surface and setup.surface.targets_deg:
        target_deg = setup.surface.target_of(conditions[name])
    if geometry:
        warnings += [
            f"The condition {name} does not set the ranges: those of [geometry] are used for every case."
            for name in conditions
            if meaning_of(name) in _DISTANCES
        ]
    if (geometry, target_deg) != (setup.geometry, setup.sample.target_deg):
        sample = setup.sample.model_copy(update={"target_deg": target_deg})
        setup = setup.model_copy(update={"geometry": geometry, "sample": sample})
    return CaseSetup(setup, tx_deg, tuple(warnings))


def _degrees(text: str) -> float:
    try:
        return float(re.sub(r"(deg|°)$", "", text.lower()).replace("−", "-"))
    except ValueError:
        return math.nan


def _turned(geometry: Geometry, conditions: Mapping[str, str], warnings: list[str]) -> Geometry:
    """With the case's own separation. Its incidence is no condition, since it changes with the angle."""
    if name := name_for(INCIDENCE, conditions) or name_for(TX, conditions):
        warnings.append(
            f"The condition {name} does not place a horn, because the sample turns: name the angle between "
            "the horns separation."
        )
    if name := name_for(SEPARATION, conditions):
        if abs(separation_deg := _degrees(conditions[name])) < 180:
            return geometry.model_copy(update={"separation_deg": separation_deg})
        warnings.append(f"{name}={conditions[name]} is not an angle between two horns, and is not used.")
    return geometry


def lit_from(geometry: Geometry, tx_deg: float) -> Geometry:
    """The diagonal's angles move with the transmitter."""
    diagonal = geometry.diagonal
    if diagonal and diagonal.angles_deg and tx_deg != geometry.tx_deg:
        moved = tuple(angle_deg - geometry.tx_deg + tx_deg for angle_deg in diagonal.angles_deg)
        diagonal = diagonal.model_copy(update={"angles_deg": moved})
    return geometry.model_copy(update={"tx_deg": tx_deg, "diagonal": diagonal})


def geometry_of(conditions: Mapping[str, str]) -> Conditions:
    """The conditions that move a horn. Cases that share them have the sample's echo at one delay."""
    moving = (INCIDENCE, TX, SEPARATION, *_DISTANCES)
    return Conditions({name: text for name, text in conditions.items() if meaning_of(name) in moving})


def _polarisation(conditions: Mapping[str, str]) -> tuple[str, bool] | None:
    """What is sent, and whether the receiver is across it. In VH, V is sent and H is received."""
    name = name_for(POLARISATION, conditions)
    text = re.sub(r"[\W_]", "", conditions[name].lower()) if name else ""
    if word := _CO_AND_CROSS.fullmatch(text):
        return "", not word["co"]
    pair = None if text in ("te", "tm") else _PAIR.fullmatch(text)
    return (pair[1], pair[1] != pair[2]) if pair else None


def is_cross_polar(conditions: Mapping[str, str]) -> bool:
    return (found := _polarisation(conditions)) is not None and found[1]


def is_co_polar_of(other: Mapping[str, str], conditions: Mapping[str, str]) -> bool:
    """Whether `other` sends what `conditions` do, and receives the same."""
    return (found := _polarisation(conditions)) is not None and _polarisation(other) == (found[0], False)


def sends_across_axis(conditions: Mapping[str, str]) -> bool:
    """Whether the field that is sent lies in the plane of the sweep: H, or TM."""
    name = name_for(POLARISATION, conditions)
    return name is not None and conditions[name].lower().startswith(("h", "tm"))


def cross_polar_cases(cases: Iterable[Conditions]) -> dict[Conditions, Conditions]:
    """For each co-polar case that has one, the case that differs only in that the receiver is across."""
    keyed = {}
    for case in cases:
        if found := _polarisation(case):
            rest = Conditions({name: text for name, text in case.items() if meaning_of(name) != POLARISATION})
            keyed[rest, *found] = case
    return {
        case: keyed[rest, sent, True]
        for (rest, sent, across), case in keyed.items()
        if not across and (rest, sent, True) in keyed
    }
