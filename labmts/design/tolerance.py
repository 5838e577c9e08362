"""Monte Carlo yield: what boards do when each strip's reactance errs at random."""

from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from labmts import mom
from labmts.design.objective import Objective
from labmts.design.options import check_scatter
from labmts.design.strip_model import search_grid_hz, strip_model
from labmts.model.arrays import Floats
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.processing import Width, is_finite
from labmts.model.result import EFFICIENCIES
from labmts.mom.mesh import mesh_of

MOST_TRIALS = 100_000
_ROUGH_SCALE = 0.2


@dataclass(frozen=True, eq=False)
class Spread:
    """The worst efficiency over the band: of the board as designed, and of each imperfect one."""

    nominal: float
    trials: Floats

    def percentile(self, percent: float) -> float:
        return float(np.percentile(self.trials, percent))

    @property
    def median(self) -> float:
        return self.percentile(50)

    def share_reaching(self, efficiency: float) -> float:
        """The yield, for boards that must reach `efficiency` across the band."""
        return float(np.mean(self.trials >= efficiency))


@dataclass(frozen=True, eq=False)
class YieldReport:
    scatter_percent: float
    illumination: Spread
    total: Spread
    warnings: tuple[str, ...] = ()


def monte_carlo(
    design: Design, scatter_percent: float = 2.0, trials: int = 400, seed: int = 0, *, width: Width = "finite"
) -> YieldReport:
    """Each X0 is multiplied by its own Gaussian factor, of mean 1 and that standard deviation.

    The boards are drawn in two dimensions. For a finite width, each frequency's efficiencies are then scaled
    as the width scales those of the board as designed.
    """
    check_scatter(scatter_percent)
    if not 1 <= trials <= MOST_TRIALS or seed < 0:
        raise InputError(f"Give from 1 to {MOST_TRIALS:,} trials, and a seed of 0 or more.")
    if not design.strips.count:
        raise InputError("strips.count is 0, so the board has no reactances to scatter.")
    reactance_ohm, frequency_hz = design.reactance_ohm, search_grid_hz(design)
    scale, warnings = np.ones((2, 1)), design.warnings + mesh_of(design).warnings(frequency_hz[-1])
    if is_finite(width):
        finite = mom.predict(design, frequency_hz, [0.0], width=width)
        assert finite.width_effects is not None
        infinite, warnings = finite.width_effects.infinite, finite.warnings
        scale = np.array([getattr(finite, name) / getattr(infinite, name) for name in EFFICIENCIES[:2]])
        if abs(scale[1].mean() - 1) > _ROUGH_SCALE:
            warnings += (
                f"The strips' ends change this board's total efficiency by {scale[1].mean() - 1:+.0%}. "
                "The boards are drawn without ends and then scaled, so the yield is rough.",
            )
    errors = np.random.default_rng(seed).standard_normal((trials, len(reactance_ohm)))
    with threadpool_limits(1):
        model = strip_model(design, frequency_hz, reactance_ohm, keep_resonant=True)
        objective, errors = Objective.of(model), errors[:, model.strip_of]
        objective = replace(objective, tuning=replace(objective.tuning, range_ohm=(-np.inf, np.inf)))
        position = objective.tuning.position(reactance_ohm[model.strip_of])
        worst = np.empty((2, 1 + trials))
        for index, factors in enumerate(1 + scatter_percent / 100 * np.vstack([0 * position, errors])):
            point = replace(objective, scatter=factors).at(position)
            worst[:, index] = np.min(scale * [point.illumination, point.total], axis=1)
    illumination, total = (Spread(float(row[0]), row[1:]) for row in worst)
    return YieldReport(scatter_percent, illumination, total, warnings)
