"""The [plan] table of a setup."""

from typing import Self

from pydantic import Field, model_validator

from labmts.model.sets.conditions import check_names
from labmts.model.tables import (
    Arc,
    Ascending,
    Degrees,
    Fixed,
    Free,
    FrontAngle,
    Range,
    Table,
)


class PlanSettings(Table):
    span_deg: Fixed[Ascending[Degrees]] = Field(default=(-90.0, 90.0), description="First and last angle")
    coarse_step_deg: Fixed[Arc] = Field(default=2.5, description="Step away from the target")
    fine_step_deg: Fixed[Arc] = Field(default=1.0, description="Step near the target")
    fine_half_width_deg: Fixed[float] = Field(
        default=20.0, ge=0, le=3600, description="The fine zone, either side of it"
    )
    drift_check: Fixed[bool] = Field(
        default=True, description="Measure a reference angle before and after a pass"
    )
    reference_deg: Fixed[Degrees | None] = Field(
        default=None, description="That angle; by default the planned one nearest the target"
    )
    retries: Free[int] = Field(default=3, ge=0, le=20, description="Further tries at an angle after a fault")
    longest_range_m: Free[Range] = Field(
        default=20.0, description="A longer range is taken for a slip of the unit; raise it outdoors"
    )
    polarisations: Fixed[tuple[str, ...] | None] = Field(
        default=None,
        min_length=1,
        max_length=100,
        description="A sweep in each, sent and then received, such as VV, VH",
    )
    incidences_deg: Fixed[tuple[FrontAngle, ...] | None] = Field(
        default=None, min_length=1, max_length=1000, description="A sweep with the transmitter at each"
    )
    incidence_targets_deg: Fixed[tuple[FrontAngle, ...] | None] = Field(
        default=None, max_length=1000, description="Where the beam should go, for each of those"
    )

    @model_validator(mode="after")
    def _cases_differ(self) -> Self:
        incidences, targets = self.incidences_deg or (), self.incidence_targets_deg
        for key, values in (
            ("polarisations", self.polarisations or ()),
            ("incidences_deg", [incidence_text(angle_deg) for angle_deg in incidences]),
        ):
            try:
                check_names(values)
            except ValueError as error:
                raise ValueError(f"in {key}, {error}") from None
        if targets is not None and len(targets) != len(incidences):
            raise ValueError("incidence_targets_deg needs one angle for each of incidences_deg")
        return self

    def target_at(self, incidence_deg: float) -> float | None:
        """The entry of `incidence_targets_deg` for a transmitter at this angle, if there is one."""
        pairs = zip(self.incidences_deg or (), self.incidence_targets_deg or (), strict=False)
        return next((to for at, to in pairs if incidence_text(at) == incidence_text(incidence_deg)), None)


def incidence_text(angle_deg: float) -> str:
    """An incidence as the value of a condition."""
    return f"{round(angle_deg, 6) + 0.0:.8g}"
