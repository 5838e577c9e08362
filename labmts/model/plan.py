"""The [plan] table of a setup."""

from pydantic import Field

from labmts.model.tables import (
    Arc,
    Ascending,
    Degrees,
    Fixed,
    Free,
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
