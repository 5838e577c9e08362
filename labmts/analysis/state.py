"""A sweep on its way through the corrections, and what a correction is."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from labmts.analysis.board_model import BoardModel, Misreading
from labmts.analysis.coverage import coverage, turning_coverage
from labmts.analysis.efficiency import Evaluation
from labmts.analysis.notes import Notes
from labmts.analysis.radar import HornPositions
from labmts.analysis.source_fit import Pilot
from labmts.model.arrays import Floats
from labmts.model.radiation import from_db
from labmts.model.result import TimeResponse
from labmts.model.settings.processing import AnalysisSettings
from labmts.model.setup import Scene
from labmts.model.sweep import Run, Sweep

Step: TypeAlias = Callable[["State", Notes], "State"]
"""A correction. It returns the corrected state, and adds its record, warnings and terms to the notes."""


@dataclass(frozen=True)
class SharedGate:
    """The automatic gate that was found from several `cases` together, and any doubt about it."""

    gate_ns: tuple[float, float]
    cases: int
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class State:
    """`run` is as recorded, with the setup in force. `sweep` is as the steps `done` have left it.

    `scene` is what the sweep is being used as: a plate and a background take the sample's steps too. `asked`
    names the options that the user gave, which must act or say why not. `noise_power` is the variance of the
    noise in each sample: None until the gate step estimates it, unless the setup states it.
    `board_model` solves the sample's design in this chamber, or raises InputError to say why it cannot.
    """

    run: Run
    sweep: Sweep
    scene: Scene = "sample"
    horns: HornPositions | None = None
    gain_product: Floats | None = None
    background: Run | None = None
    asked: frozenset[str] = frozenset()
    done: tuple[Step, ...] = ()
    noise_power: Floats | None = None
    gate_ns: tuple[float, float] | None = None
    time_response: TimeResponse | None = None
    pilot: Pilot | None = None
    board_model: Callable[[HornPositions], BoardModel] | None = None
    misreading: Misreading | None = None
    shared_gate: SharedGate | None = None

    @classmethod
    def recorded(cls, run: Run, scene: Scene) -> "State":
        noise_db = run.setup.uncertainty.noise_db
        noise = None if noise_db is None else np.full(run.sweep.s21.shape, from_db(noise_db))
        return cls(run, run.sweep, scene, noise_power=noise)

    @property
    def settings(self) -> AnalysisSettings:
        """The options in force, from wherever they came."""
        return self.run.setup.analysis

    def scaled(self, factor: ArrayLike) -> "State":
        """With S21, and its noise, multiplied by a number or by an array as [frequency][angle]."""
        sweep = replace(self.sweep, s21=self.sweep.s21 * np.asarray(factor))
        noise = None if self.noise_power is None else self.noise_power * np.abs(factor) ** 2
        return replace(self, sweep=sweep, noise_power=noise)

    def through(self, steps: Iterable[Step], notes: Notes) -> "State":
        state = self
        for step in steps:
            state = replace(step(state, notes), done=(*state.done, step))
        return state

    @property
    def evaluation(self) -> Evaluation:
        """What gives the patterns and efficiencies of the sweep as it now stands."""
        sweep, sample = self.sweep, self.run.setup.sample
        assert sweep.angle_deg is not None
        axes = sweep.angle_deg, sweep.frequency_hz[-1], sample.length_m
        apart_deg = self.horns.separation_deg if self.horns else None
        return Evaluation(
            frequency_hz=sweep.frequency_hz,
            angle_deg=sweep.angle_deg,
            s21=sweep.s21,
            noise_power=np.zeros(sweep.s21.shape) if self.noise_power is None else self.noise_power,
            sample=sample,
            coverage=coverage(*axes, sample.target_deg)
            if apart_deg is None
            else turning_coverage(*axes, apart_deg),
            horns=self.horns,
            gain_product=self.gain_product,
            pilot=self.pilot,
            misreading=self.misreading,
        )
