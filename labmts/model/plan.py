"""The [plan] table of a setup."""

from pydantic import Field

from labmts.model.tables import Interval, NonNegative, Positive, Table


class PlanSettings(Table):
    span_deg: Interval = Field(default=(-90.0, 90.0), description="First and last angle")
    coarse_step_deg: Positive = Field(default=2.5, description="Step away from the target")
    fine_step_deg: Positive = Field(default=1.0, description="Step near the target")
    fine_half_width_deg: NonNegative = Field(default=20.0, description="The fine zone, either side of it")
    drift_check: bool = Field(default=True, description="Measure a reference angle before and after a pass")
    reference_deg: float | None = Field(
        default=None, description="That angle; by default the planned one nearest the target"
    )
    retries: int = Field(default=3, ge=0, le=20, description="Further tries at an angle after a fault")
