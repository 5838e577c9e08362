"""A sweep as it grows: levels that can be drawn on one plot, and what a design says they should be."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from labmts.acquisition.planning.plan import Plan
from labmts.acquisition.planning.rounds import Round
from labmts.analysis.calibration.horn import gain_at
from labmts.analysis.radar import horn_positions
from labmts.formats.config import as_design
from labmts.model.arrays import Complexes, Floats
from labmts.model.board.design import Design
from labmts.model.radiation import from_db, to_db
from labmts.model.sets.conditions import Conditions
from labmts.model.setup import Setup
from labmts.model.sweep import Sweep
from labmts.model.tables import required
from labmts.workflows.analysis.inputs import as_gain
from labmts.workflows.boards.in_chamber import sweep_in_chamber, thinned_hz

_MOST_PREDICTED_FREQUENCIES = 201


def level_db(s21: Complexes) -> Floats:
    return to_db(np.abs(s21) ** 2)


@dataclass(frozen=True, eq=False)
class Expected:
    """Predicted |S21| in dB. Unless it is `absolute`, it holds for horns of 0 dBi."""

    frequency_hz: Floats
    level_db: Floats
    absolute: bool

    def beside(self, index: int, measured_db: Floats) -> Floats:
        """One frequency's pattern. Without a gain, its level is set to give the power measured so far."""
        predicted_db, known = self.level_db[index], np.isfinite(measured_db)
        if self.absolute:
            return predicted_db
        if not known.any():
            return np.full_like(predicted_db, np.nan)
        return predicted_db + to_db(from_db(measured_db[known]).sum() / from_db(predicted_db[known]).sum())


class Preview:
    """|S21| in dB over the whole plan, NaN until measured, with the diagonal scaled to the main ranges."""

    def __init__(self, setup: Setup, plan: Plan, frequency_hz: Floats) -> None:
        self.setup, self.frequency_hz, self.angle_deg = setup, frequency_hz, np.array(plan.angles_deg)
        self._diagonal = np.isin(self.angle_deg, plan.of("diagonal"))
        self.level_db = np.full((len(frequency_hz), len(self.angle_deg)), np.nan)
        self._diagonal_db = self._diagonal_gain_db(frequency_hz)

    def _diagonal_gain_db(self, frequency_hz: Floats) -> Floats:
        geometry = required(self.setup.geometry, "[geometry]", "A live pattern")
        angle_deg = np.zeros(1)
        unit = Sweep(frequency_hz, angle_deg, np.ones((len(frequency_hz), 1), complex), np.array([True]))
        return level_db(horn_positions(unit, angle_deg, geometry, self.setup.horn)[0].to_main_ranges()[:, 0])

    def add(self, angle_deg: float, s21: Complexes) -> None:
        column = np.abs(self.angle_deg - angle_deg).argmin()
        self.level_db[:, column] = level_db(s21) + self._diagonal[column] * self._diagonal_db

    def add_sweep(self, sweep: Sweep) -> None:
        """What an earlier sitting measured."""
        for angle_deg, s21 in zip(
            () if sweep.angle_deg is None else sweep.angle_deg, sweep.s21.T, strict=False
        ):
            self.add(angle_deg, s21)

    def expect(self, design: Design | str | Path) -> Expected:
        """The design's pattern at this bench's ranges and angles, on at most 201 of its frequencies."""
        frequency_hz = thinned_hz(self.frequency_hz, _MOST_PREDICTED_FREQUENCIES)
        sweep = sweep_in_chamber(as_design(design), self.setup, frequency_hz, self.angle_deg, self._diagonal)
        levels = level_db(sweep.s21) + np.outer(self._diagonal_gain_db(frequency_hz), self._diagonal)
        gain = self.setup.horn.gain
        if gain is None or (isinstance(gain, Path) and not gain.exists()):
            return Expected(frequency_hz, levels, absolute=False)
        return Expected(
            frequency_hz, levels + 2 * gain_at(as_gain(gain), frequency_hz).mean_dbi[:, None], True
        )


class Previews:
    """A preview for each case of a run, made when it is first wanted. A plain sweep has one case."""

    def __init__(self, rounds: Iterable[Round], frequency_hz: Floats) -> None:
        self.rounds, self._frequency_hz = {case: one for one in rounds for case in one.cases}, frequency_hz
        self._made: dict[Conditions, Preview] = {}

    def __getitem__(self, case: Conditions) -> Preview:
        if case not in self._made:
            one = self.rounds[case]
            self._made[case] = Preview(one.setup_of(case), one.plan, self._frequency_hz)
        return self._made[case]
