"""The [vna] and [stage] tables of a setup."""

import re
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from labmts.model.tables import (
    Address,
    Arc,
    Ascending,
    Degrees,
    Fixed,
    Free,
    Gigahertz,
    LinkedFile,
    Table,
)

EMULATOR = "emulator"
"""As a resource or port: start an emulated instrument instead of opening a real one."""


class VnaSettings(Table):
    resource: Address[str] = Field(min_length=1, description='A VISA resource name, or "emulator"')
    driver: Fixed[str] = Field(default="auto", description='The family, or "auto" to find it from *IDN?')
    parameter: Fixed[str] = Field(default="S21", description="Receiving port, then driven port")
    start_ghz: Fixed[Gigahertz] = Field(default=8.0, description="First frequency")
    stop_ghz: Fixed[Gigahertz] = Field(default=12.0, description="Last frequency")
    points: Fixed[int] = Field(default=401, ge=2, le=100_001, description="Frequencies in a sweep")
    if_bandwidth_hz: Fixed[float] = Field(
        default=1000.0, ge=0.01, le=1e9, description="Narrower is quieter and slower"
    )
    power_dbm: Fixed[float] = Field(default=0.0, ge=-200, le=100, description="At the driven port")
    averages: Fixed[int] = Field(default=1, ge=1, le=999, description="Fresh sweeps at each angle")
    timeout_s: Free[float] = Field(default=10.0, le=3600, ge=0.001, description="Wait for a reply")
    sweep_margin_s: Free[float] = Field(
        default=10.0, gt=0, le=36_000, description="Wait beyond the time a sweep should take"
    )
    visa_library: Free[str] = Field(
        default="", description='"@py" for pyvisa-py; by default a vendor\'s, if any'
    )

    @field_validator("parameter")
    @classmethod
    def _s_parameter(cls, text: str) -> str:
        if not re.fullmatch(r"[Ss][1-9][1-9]", text):
            raise ValueError('give an S-parameter such as "S21" or "S43"')
        return text.upper()

    @model_validator(mode="after")
    def _start_below_stop(self) -> Self:
        if self.start_ghz >= self.stop_ghz:
            raise ValueError("start_ghz must be below stop_ghz")
        return self


class StageSettings(Table):
    """arm's angle = zero_offset_deg + sign × stage's angle / gear_ratio."""

    port: Address[str] = Field(default="", description='A serial port, a socket:// address, or "emulator"')
    driver: Fixed[str] = Field(default="vxm", description="The controller's family")
    baud: Free[int | None] = Field(
        default=None, gt=0, le=100_000_000, description="By default the family's usual rate"
    )
    axis: Fixed[int] = Field(default=1, ge=1, le=99, description="The controller's motor or axis")
    address: Fixed[int] = Field(
        default=1, ge=1, le=99, description="Of an SMC100 or a Zaber device on its chain"
    )
    units_per_deg: Fixed[float | None] = Field(
        default=None,
        ge=1e-6,
        le=1e9,
        description="The controller's steps or units in one degree of the stage",
    )
    step_deg: Fixed[float | None] = Field(
        default=None, ge=1e-6, le=90, description="The stage's own step, if coarser than its controller says"
    )
    gear_ratio: Fixed[float] = Field(
        default=1.0, ge=1e-4, le=1e6, description="Turns of the stage for one turn of the arm"
    )
    sign: Fixed[Literal[1, -1]] = Field(
        default=1, description="-1 if the stage counts the opposite way to the arm"
    )
    zero_offset_deg: Fixed[Degrees] = Field(
        default=0.0, description="The arm's angle at home; until it is homed or zeroed, at a count of zero"
    )
    limits_deg: Fixed[Ascending[Degrees]] = Field(
        default=(-90.0, 90.0), description="The arm is never sent beyond these"
    )
    tolerance_deg: Fixed[Arc] = Field(
        default=0.05, description="How far the read-back may be from the target"
    )
    speed_deg_s: Free[float | None] = Field(
        default=None, ge=0.001, le=100_000, description="Of the arm; by default the controller's"
    )
    approach: Fixed[Literal["either", "below", "above"]] = Field(
        default="either", description="Reach every angle from this side, to take up backlash"
    )
    overshoot_deg: Fixed[Arc] = Field(
        default=1.0, description="How far the arm goes past, to turn and approach"
    )
    settle_s: Fixed[float] = Field(default=0.0, ge=0, le=3600, description="Wait after each move")
    timeout_s: Free[float] = Field(
        default=3.0, le=3600, ge=0.001, description="Wait for a reply, or for a sign of motion"
    )
    poll_s: Free[float | None] = Field(
        default=None, gt=0, le=10, description="Between status queries; by default the family's"
    )
    position_file: Free[LinkedFile | None] = Field(
        default=None, description="Keeps the zero and the last position; by default in the user's folder"
    )

    @model_validator(mode="after")
    def _has_port(self) -> Self:
        if not self.port and self.driver != "manual":
            raise ValueError('port is missing: give one such as "COM3", "/dev/ttyUSB0" or "emulator"')
        return self

    def arm_deg(self, stage_deg: float) -> float:
        """Apply the gear ratio, the sign and the offset.

        Parameters
        ----------
        stage_deg
            The stage's own angle, in degrees.

        Returns
        -------
        float
            The arm's, in degrees from the sample's normal.
        """
        return self.zero_offset_deg + self.sign * stage_deg / self.gear_ratio

    def stage_deg(self, arm_deg: float) -> float:
        """Undo the gear ratio, the sign and the offset.

        Parameters
        ----------
        arm_deg
            The arm's angle, in degrees from the sample's normal.

        Returns
        -------
        float
            The stage's own, in degrees.
        """
        return self.sign * (arm_deg - self.zero_offset_deg) * self.gear_ratio
