"""Where the arm may go, and by which way. Arithmetic only: the arm and the dry run both follow it."""

import math
from dataclasses import dataclass

from labmts.acquisition.planning.plan import SAME_DEG, side_of
from labmts.drivers.protocols import Stage
from labmts.model.errors import InputError
from labmts.model.instruments import StageSettings
from labmts.model.setup import Geometry, Placement

_DIRECTIONS = {"either": 0, "below": 1, "above": -1}


@dataclass(frozen=True)
class Route:
    """The stops of one move, the target last. `approached` is False if it ends from the wrong side."""

    stops_deg: tuple[float, ...]
    travel_deg: float
    enters_blind_zone: bool
    approached: bool


@dataclass(frozen=True)
class MotionRules:
    """The limits and the blind zone. A placement of None is unknown, and has the wider of the two zones.

    The zone comes round again every 360°. A connected `stage` adds its controller's limits and steps.
    A turntable has no zone. Its angles do not wrap either, so the limits bound the twist of any cable on it.
    """

    settings: StageSettings
    geometry: Geometry
    stage: Stage | None = None

    @property
    def limits_deg(self) -> tuple[float, float]:
        return self.stage.limits_deg if self.stage else self.settings.limits_deg

    @property
    def limits_named(self) -> str:
        low, high = self.limits_deg
        name = "stage.limits_deg" if (low, high) == self.settings.limits_deg else "the controller's limits"
        return f"{name} ({low:g}° to {high:g}°)"

    @property
    def direction(self) -> int:
        """The sign of every final approach, or 0 for either."""
        return _DIRECTIONS[self.settings.approach]

    def blind_zone_deg(
        self, placement: Placement | None, near_deg: float | None = None
    ) -> tuple[float, float]:
        """On the turn nearest to `near_deg`, or else about `geometry.tx_deg`. A turntable's is empty."""
        if self.geometry.sample_turns:
            return 0.0, 0.0
        tables = [self.geometry.of(placement)] if placement else [self.geometry, self.geometry.of("diagonal")]
        half_width, centre = max(table.blind_deg for table in tables), self.geometry.tx_deg
        if near_deg is not None:
            centre += 360 * round((near_deg - centre) / 360)
        return centre - half_width, centre + half_width

    def touches_blind_zone(self, from_deg: float, to_deg: float, placement: Placement | None) -> bool:
        """An arm sent to the zone's edge may read a tolerance inside it, and still counts as outside."""
        low, high = self.blind_zone_deg(placement, (from_deg + to_deg) / 2)
        slack = min(self.settings.tolerance_deg, (high - low) / 4) + SAME_DEG
        return low < high and min(from_deg, to_deg) < high - slack and max(from_deg, to_deg) > low + slack

    def within_limits(self, angle_deg: float) -> bool:
        low, high = self.limits_deg
        return low - SAME_DEG <= angle_deg <= high + SAME_DEG

    def check_stop(self, angle_deg: float, placement: Placement | None) -> None:
        if not self.within_limits(angle_deg):
            part = self.geometry.moving_part
            raise InputError(f"{angle_deg:g}° lies beyond {self.limits_named}, so the {part} stays put.")
        low, high = self.blind_zone_deg(placement, angle_deg)
        if low + SAME_DEG < angle_deg < high - SAME_DEG:
            raise InputError(
                f"{angle_deg:g}° lies in the blind zone ({low:g}° to {high:g}°), where the arm never stops."
            )

    def route(self, from_deg: float, to_deg: float, placement: Placement | None) -> Route:
        """Straight there, or by way of an overshoot that takes up the backlash.

        The overshoot is cut short at a limit and at the blind zone.
        """
        self.check_stop(to_deg, placement)
        stops: tuple[float, ...] = (to_deg,)
        approached = self.direction == 0 or self.direction * (to_deg - from_deg) > self.settings.tolerance_deg
        if not approached:
            wanted_deg = to_deg - self.direction * self.settings.overshoot_deg
            low, high = arc_deg = self._free_arc_deg(side_of(self.geometry, to_deg), placement)
            overshoot = self._stop_within(arc_deg, wanted_deg)
            approached = low - SAME_DEG <= wanted_deg <= high + SAME_DEG and overshoot != to_deg
            if abs(overshoot - to_deg) > self.settings.tolerance_deg:
                stops = (overshoot, to_deg)
        travel = abs(stops[0] - from_deg) + abs(to_deg - stops[0])
        return Route(stops, travel, self.touches_blind_zone(from_deg, stops[0], placement), approached)

    def describe(self, from_deg: float, to_deg: float) -> str:
        """A move's size and direction, in words that can be held against the chamber."""
        from_tx_deg = math.remainder(from_deg - self.geometry.tx_deg, 360)
        way = "towards" if from_tx_deg * (to_deg - from_deg) < 0 else "away from"
        return (
            f"The {self.geometry.moving_part} will turn {abs(to_deg - from_deg):.4g}°, from {from_deg:.4g}° "
            f"to {to_deg:.4g}°"
            + ("." if self.geometry.sample_turns else f", setting off {way} the transmitter.")
        )

    def parking_deg(self, from_deg: float) -> float:
        """The nearest angle within the limits and clear of the horns in either placement; this side first."""
        own, (first, last) = side_of(self.geometry, from_deg), self.limits_deg
        sides = range(side_of(self.geometry, first), side_of(self.geometry, last) + 1)
        for side in sorted(sides, key=lambda side: abs(side - own)):
            low, high = self._free_arc_deg(side, None)
            if low <= high:
                return self._stop_within((low, high), from_deg)
        raise InputError(f"{self.limits_named} leave the arm no place outside the blind zone: widen them.")

    def _free_arc_deg(self, side: int, placement: Placement | None) -> tuple[float, float]:
        """From the blind zone to a limit, or round to the zone again."""
        low, high = self.limits_deg
        if self.geometry.sample_turns:
            return low, high
        blind_low, blind_high = self.blind_zone_deg(placement)
        return max(low, blind_high + 360 * side), min(high, blind_low + 360 * (side + 1))

    def _stop_within(self, arc_deg: tuple[float, float], angle_deg: float) -> float:
        """The angle on the arc, nearest to this one, at which the stage can stop."""
        low, high = arc_deg
        angle_deg = min(max(angle_deg, low), high)
        if self.stage is None:
            return angle_deg
        nearest_deg = self.stage.nearest_deg(angle_deg)
        inwards = (nearest_deg < low - SAME_DEG) - (nearest_deg > high + SAME_DEG)
        return min(max(self.stage.nearest_deg(nearest_deg + inwards * self.stage.resolution_deg), low), high)
