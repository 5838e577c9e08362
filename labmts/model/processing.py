"""The [analysis] and [uncertainty] tables of a setup."""

from typing import Literal, TypeAlias

from pydantic import Field

from labmts.model.tables import Interval, NonNegative, Positive, Table

GateChoice: TypeAlias = Literal["off", "auto"] | tuple[float, float]
"""No gate, an automatic one, or (start, stop) in ns for the main ranges."""

RangeCorrection: TypeAlias = Literal["auto", "on", "off"]


class AnalysisSettings(Table):
    gate: Literal["off", "auto"] | Interval = Field(
        default="off", description='"off", "auto", or start and stop in ns'
    )
    range_correction: RangeCorrection = Field(default="auto", description="Recover the far field")
    drift_correction: bool = Field(
        default=True, description="Remove the drift that the reference angle shows"
    )
    plate_length_mm: Positive | None = Field(
        default=None, description="Reference plate, in the sweep's plane"
    )
    plate_width_mm: Positive | None = Field(default=None, description="Reference plate, along the axis")


class UncertaintySettings(Table):
    """Standard uncertainties (one sigma)."""

    gain_db: NonNegative = Field(default=0.15, description="Of each horn's gain; the two err together")
    range_m: NonNegative = Field(default=0.005, description="Of each taped range")
    phase_centre_m: NonNegative = Field(default=0.01, description="Of the phase centre's depth")
    angle_deg: NonNegative = Field(default=0.1, description="Of the arm's zero")
    noise_db: float | None = Field(default=None, description="RMS noise in S21; by default from the run")
    drift_db: NonNegative | None = Field(default=None, description="Over a pass; by default from the run")
