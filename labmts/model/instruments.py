"""The [vna] and [stage] tables of a setup."""

from pydantic import Field

from labmts.model.tables import Gigahertz, Interval, NonNegative, Positive, Table

EMULATOR = "emulator"
"""As a resource or port: start an emulated instrument instead of opening a real one."""


class VnaSettings(Table):
    resource: str = Field(description='A VISA resource name, or "emulator"')
    driver: str = Field(default="auto", description='The family, or "auto" to find it from *IDN?')
    parameter: str = Field(default="S21", description="Receiving port, then driven port")
    start_ghz: Gigahertz = 8.0
    stop_ghz: Gigahertz = 12.0
    points: int = Field(default=401, ge=2, le=100_001)
    if_bandwidth_hz: Positive = 1000.0
    power_dbm: float = 0.0
    averages: int = Field(default=1, ge=1, le=999)


class StageSettings(Table):
    port: str = Field(description='A serial port, a socket:// address, or "emulator"')
    driver: str = Field(default="vxm", description="The controller's family")
    limits_deg: Interval = Field(default=(-90.0, 90.0), description="The arm is never sent beyond these")
    tolerance_deg: Positive = Field(default=0.05, description="How far the read-back may be from the target")
    settle_s: NonNegative = Field(default=0.0, description="Wait after each move")
