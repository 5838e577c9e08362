"""Hold the first traces against the tape, so that a wrong range is found before the sweep and not after."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.acquisition.events import Warned
from labmts.acquisition.operator import Operator
from labmts.acquisition.planning.plan import Plan, brightest_deg
from labmts.acquisition.planning.schedule import Step
from labmts.acquisition.prompts import Prompt
from labmts.analysis.calibration.horn import horn_optics
from labmts.analysis.time_domain.ranging import Paths, echo_paths
from labmts.drivers.protocols import VnaState
from labmts.model.arrays import Complexes
from labmts.model.radiation import from_db
from labmts.model.setup import Scene, Setup
from labmts.model.sweep import Sweep
from labmts.model.tables import required

# A resonant board holds the wave a little, so an echo may be later than it may be early.
_HELD_M, _EARLY_M, _LATE_M = 0.08, 0.13, 0.20
_TAPE_M = 0.05
_SHARE_OF_RESOLUTION = 0.25
_NEARBY_M = 1.0
_RIVAL_DB = 20.0
_BEAM_DEG = 5.0


@dataclass(frozen=True)
class Baseline:
    """What the horns' feeds and the cables add to every taped path, and the words for how that is known."""

    excess_m: float
    source: str


class RangeCheck:
    """Looks once at each leg, at its reference or else at the angle nearest the beam.

    Without a Friis trace for `baseline`, the beam's echo becomes the baseline for the legs after it.
    """

    def __init__(
        self, setup: Setup, scene: Scene, plan: Plan, vna: VnaState, baseline: Baseline | None
    ) -> None:
        self._geometry = required(setup.geometry, "[geometry]", "Measuring")
        self._vna, self._baseline, self._beam_deg = vna, baseline, brightest_deg(setup, scene)
        self._depths_m = 2 * float(horn_optics(setup.horn, vna.frequency_hz).phase_centre_m.mean())
        self._subject = "plate" if scene == "plate" else "sample"
        self._waiting = {
            (
                leg.placement,
                self._nearest_beam(leg.angles_deg) if leg.reference_deg is None else leg.reference_deg,
            )
            for leg in (() if scene == "background" else plan.legs)
        }
        self._accepted_m: list[float] = []

    def _nearest_beam(self, angles_deg: tuple[float, ...]) -> float:
        return min(angles_deg, key=lambda angle: abs(angle - self._beam_deg))

    def awaits(self, step: Step) -> bool:
        return (step.placement, step.angle_deg) in self._waiting

    def look(self, step: Step, s21: Complexes, taped_m: float, operator: Operator) -> None:
        """`taped_m` is the sum of the two ranges in force. A no from the operator raises Stopped."""
        if not self.awaits(step):
            return
        self._waiting.remove((step.placement, step.angle_deg))
        paths = echo_paths(Sweep(self._vna.frequency_hz, None, s21[:, None]))
        in_beam = abs(step.angle_deg - self._beam_deg) <= _BEAM_DEG
        if paths is None or not (in_beam or self._baseline):
            return
        if self._geometry.sample_turns:
            paths = self._without_coupling(paths, taped_m)
        if not len(paths.path_m):
            if in_beam:
                self._ask(f"At {step.angle_deg:g}°, where the beam should be, there is only noise.", operator)
        elif self._baseline is None:
            self._first_look(paths, taped_m, operator)
        elif (error_m := self._error_m(paths, taped_m + self._baseline.excess_m, in_beam)) is not None:
            self._object(error_m, taped_m, f"the tape and {self._baseline.source}", operator)

    def _without_coupling(self, paths: Paths, taped_m: float) -> Paths:
        """A horn's own reflection, or its neighbour's leakage, comes first and may outshine the sample."""
        chord_m = taped_m * abs(np.sin(np.radians(self._geometry.separation_deg / 2)))
        excess_m = self._baseline.excess_m if self._baseline else self._depths_m
        direct = np.abs(paths.beyond_m(chord_m + excess_m / 2)) < _NEARBY_M + abs(excess_m) / 2
        kept = ~direct | (np.abs(paths.beyond_m(taped_m + excess_m)) < _NEARBY_M)
        return replace(paths, path_m=paths.path_m[kept], power=paths.power[kept])

    def _first_look(self, paths: Paths, taped_m: float, operator: Operator) -> None:
        """Feeds and cables can only lengthen a path, so a late echo proves nothing."""
        beyond_m = paths.beyond_m(taped_m + self._depths_m, -taped_m)
        slack_m = _SHARE_OF_RESOLUTION * paths.resolution_m
        strong = paths.power * from_db(_RIVAL_DB) >= paths.power[0]
        # The direct path from horn to horn is early, and may be the stronger.
        excess_m = float(beyond_m[np.argmax(strong & (beyond_m > -_NEARBY_M))])
        if excess_m < -_TAPE_M - slack_m and self._vna.correction:
            self._object(excess_m, taped_m, "the tape", operator)
        elif excess_m > _LATE_M + slack_m:
            operator.emit(
                Warned(
                    f"The {self._subject}'s echo has a path {excess_m:.2f} m longer than the tape, which the "
                    "horns' feeds and the cables may explain. After `labmts friis`, labmts can tell."
                )
            )
        self._baseline = Baseline(excess_m + self._depths_m - _HELD_M, f"the echo at {self._beam_deg:g}°")

    def _error_m(self, paths: Paths, expected_m: float, in_beam: bool) -> float | None:
        """How far the sample's echo is from where it should be, or None if it is there or is not seen."""
        beyond_m, slack_m = paths.beyond_m(expected_m), _SHARE_OF_RESOLUTION * paths.resolution_m
        fits = (beyond_m >= -_EARLY_M - slack_m) & (beyond_m <= _LATE_M + slack_m)
        near = fits | (np.abs(beyond_m) <= _NEARBY_M)
        if in_beam:
            best = np.argmax(near & (paths.power * from_db(_RIVAL_DB) >= paths.power[0]))
            return None if fits[best] else float(beyond_m[best])
        if near.any():  # off the beam, the mount or a wall may be stronger than the sample
            rivals = near & (paths.power * from_db(_RIVAL_DB / 2) >= paths.power[near][0])
            return None if (fits & rivals).any() else float(beyond_m[near][0])
        return self._unmoved_m(paths, expected_m)

    def _unmoved_m(self, paths: Paths, expected_m: float) -> float | None:
        """The error of horns that stand at the other placement, if there is an echo from there."""
        assert self._baseline is not None
        for table in (self._geometry, self._geometry.of("diagonal")):
            other_m = table.tx_range_m + table.rx_range_m + self._baseline.excess_m
            if (np.abs(paths.beyond_m(other_m)) <= _LATE_M).any():
                return other_m - expected_m
        return None

    def _object(self, error_m: float, taped_m: float, basis: str, operator: Operator) -> None:
        """An error that the operator has let pass is not brought up again at the next leg."""
        if any(abs(error_m - accepted_m) <= _LATE_M for accepted_m in self._accepted_m):
            return
        self._accepted_m.append(error_m)
        self._ask(
            f"The {self._subject}'s echo has a path about {abs(error_m):.2g} m "
            f"{'longer' if error_m > 0 else 'shorter'} than is given by {basis}. The two ranges "
            f"should add up to {taped_m:.3g} m.",
            operator,
        )

    def _ask(self, finding: str, operator: Operator) -> None:
        advice = (
            f"Check that the {self._subject} is mounted, where the horns stand, and the setup's ranges, "
            "horn.friis_range_m among them."
        )
        operator.warn(f"{finding} {advice}")
        operator.ask(Prompt("ranges", "Check the ranges", f"{finding} {advice} Go on only if all is right."))
