"""A study: one board designed for each of several targets and bandwidths."""

from dataclasses import dataclass
from typing import Literal

from labmts.model.board.design import Design, Goal
from labmts.model.tables import Table

PAPER_TARGETS_DEG = tuple(float(angle) for angle in range(-15, -61, -5))
PAPER_BANDWIDTHS_PERCENT = (12.0, 24.0, 36.0)


@dataclass(frozen=True)
class Case:
    """The bandwidth is a share of the centre frequency."""

    target_deg: float
    bandwidth_percent: float

    @property
    def name(self) -> str:
        return f"target{self.target_deg:+g}_band{self.bandwidth_percent:g}"

    def design(self, base: Design) -> Design:
        """`base` with this goal, around the centre of its own band."""
        centre_ghz, half = sum(base.goal.band_ghz) / 2, self.bandwidth_percent / 200
        band_ghz = round(centre_ghz * (1 - half), 9), round(centre_ghz * (1 + half), 9)
        goal = Goal(tx_deg=base.goal.tx_deg, target_deg=self.target_deg, band_ghz=band_ghz)
        return base.model_copy(update={"goal": goal})


class CaseFigures(Table):
    """Over the band, by the full model. A periodic surface's wander is None when it loses its beam."""

    version: Literal[1] = 1
    target_deg: float
    bandwidth_percent: float
    worst_illumination_efficiency: float
    mean_illumination_efficiency: float
    worst_total_efficiency: float
    mean_total_efficiency: float
    beam_wander_deg: float
    periodic_wander_deg: float | None
    evaluations: int
    warnings: tuple[str, ...] = ()

    @property
    def case(self) -> Case:
        return Case(self.target_deg, self.bandwidth_percent)
