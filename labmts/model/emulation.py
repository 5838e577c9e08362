"""The [emulator] table of a setup: what is true in the emulated chamber."""

from pydantic import Field

from labmts.model.tables import LinkedFile, NonNegative, Table


class Emulation(Table):
    design: LinkedFile | None = Field(default=None, description="The board; by default the demo's")
    seed: int = Field(default=0, ge=0, description="Of the noise")
    time_scale: NonNegative = Field(
        default=0.01, description="1 is real time; 0 makes moves and sweeps instant"
    )
    noise_db: float = Field(default=-95.0, description="RMS noise in S21, for one sweep")
