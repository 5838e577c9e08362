"""The [emulator] table of a setup: what is true in the emulated chamber."""

from typing import Annotated

from pydantic import Field

from labmts.model.board.fabrication import Micrometres, StripNumbers
from labmts.model.tables import (
    Degrees,
    Fixed,
    Free,
    GainDbi,
    Lean,
    LevelDb,
    LinkedFile,
    Range,
    Table,
)

Slip = Fixed[Annotated[float, Field(ge=-10, le=10)]]


class BenchErrors(Table):
    """The truth minus what the setup says."""

    tx_range_m: Slip = 0.0
    rx_range_m: Slip = 0.0
    diagonal_tx_range_m: Slip = 0.0
    diagonal_rx_range_m: Slip = 0.0
    phase_centre_m: Slip = 0.0
    angle_deg: Fixed[Degrees] = Field(default=0.0, description="Of the arm's zero")
    lean_deg: Fixed[Lean] = Field(default=0.0, description="Of the sample, from the axis of rotation")
    turn_deg: Fixed[Lean] = Field(default=0.0, description="Of the sample's normal, towards positive angles")
    offset_along_m: Slip = Field(default=0.0, description="Of the sample from the axis, in its own plane")
    offset_normal_m: Slip = Field(default=0.0, description="Of the sample from the axis, towards the horns")


class MadeBoard(Table):
    """What the factory made of the design, and which way round it stands. A key left out is the design's."""

    etch_um: Fixed[Micrometres | None] = Field(
        default=None, description="Taken off every edge of the artwork"
    )
    permittivity: Fixed[float | None] = Field(default=None, ge=1, le=100_000, description="Of the substrate")
    extra_loss_ohm: Fixed[float | None] = Field(
        default=None, ge=0, le=1e12, description="Added to every strip"
    )
    scatter_percent: Fixed[float] = Field(
        default=0.0, ge=0, le=30, description="RMS error of each strip's reactance, drawn from the seed"
    )
    open_strips: Fixed[StripNumbers | None] = Field(default=None, description="Broken, counted from 1 at -y")
    shorted_strips: Fixed[StripNumbers | None] = Field(
        default=None, description="With their capacitors bridged"
    )
    reversed: Fixed[bool] = Field(default=False, description="It stands end for end")


class Emulation(Table):
    design: Fixed[LinkedFile | None] = Field(default=None, description="The board; by default the demo's")
    seed: Fixed[int] = Field(default=0, ge=0, le=2**128, description="Of the noise")
    time_scale: Free[float] = Field(
        default=0.01, ge=0, le=1e9, description="1 is real time, and 0 is instant"
    )
    noise_db: Fixed[LevelDb] = Field(default=-95.0, description="RMS noise in S21, for one sweep")
    gain_dbi: Fixed[GainDbi | None] = Field(
        default=None, description="Of each horn; by default the pyramidal horn's, or 20 dBi at 10 GHz"
    )
    leakage_db: Fixed[LevelDb | None] = Field(default=None, description="S21 from horn to horn, 1 m apart")
    wall_echo_db: Fixed[LevelDb | None] = Field(default=None, description="S21 by way of the back wall")
    wall_distance_m: Fixed[Range] = Field(default=3.0, description="From the sample to the back wall")
    cable_delay_ns: Fixed[float] = Field(
        default=0.0, ge=0, le=1e6, description="Left out of the VNA's calibration"
    )
    drift_db: Fixed[float] = Field(
        default=0.0, ge=-100, le=100, description="Change of level over 100 sweeps"
    )
    drift_deg: Fixed[Degrees] = Field(default=0.0, description="Change of phase at 10 GHz over 100 sweeps")
    errors: BenchErrors = BenchErrors()
    board: MadeBoard = MadeBoard()
