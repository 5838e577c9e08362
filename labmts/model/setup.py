"""A setup: the sample, the chamber, the horns and the instruments. Every table is optional."""

from typing import Literal, Self

from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from labmts.model.arrays import Floats
from labmts.model.horn import Horn
from labmts.model.instruments import StageSettings, VnaSettings
from labmts.model.radiation import horn_angles_deg
from labmts.model.settings.emulation import Emulation
from labmts.model.settings.plan import PlanSettings
from labmts.model.settings.processing import AnalysisSettings, UncertaintySettings
from labmts.model.settings.surface import SurfaceSettings
from labmts.model.shown import Shown
from labmts.model.tables import (
    Arc,
    Band,
    Degrees,
    Fixed,
    ForAnalysis,
    Free,
    FrontAngle,
    Lean,
    Millimetres,
    Range,
    Table,
    Version2,
)

Placement = Literal["main", "diagonal"]
"""Where the horns stand: at the main ranges, or on the chamber's diagonal."""

Scene = Literal["sample", "background", "plate", "friis"]
"""What is between the horns: the sample, nothing, a metal plate, or each other."""


class Placed:
    """A released record, whose field `layout` is the horns' placement."""

    layout: Placement

    @property
    def placement(self) -> Placement:
        return self.layout


class Sample(Table):
    name: ForAnalysis[str] = Field(default="", description="Shown in the report")
    length_mm: ForAnalysis[Millimetres | None] = Field(default=None, description="In the plane of the sweep")
    width_mm: ForAnalysis[Millimetres | None] = Field(default=None, description="Along the axis of rotation")
    target_deg: Fixed[FrontAngle | None] = Field(default=None, description="Where the beam should go")
    band_ghz: ForAnalysis[Band | None] = Field(
        default=None, description="Minimum and mean are taken over this band"
    )
    notes: ForAnalysis[str] = Field(default="", description="Shown in the report")

    @property
    def length_m(self) -> float | None:
        return None if self.length_mm is None else self.length_mm / 1e3

    @property
    def width_m(self) -> float | None:
        return None if self.width_mm is None else self.width_mm / 1e3

    @property
    def band_hz(self) -> tuple[float, float] | None:
        return None if self.band_ghz is None else (self.band_ghz[0] * 1e9, self.band_ghz[1] * 1e9)


class Diagonal(Table):
    angles_deg: Fixed[tuple[Degrees, ...] | None] = Field(
        default=None,
        max_length=10_000,
        description="From the normal; by default 2.5° and 5° either side of the transmitter",
    )
    tx_range_m: Fixed[Range] = Field(description="Sample's centre to the transmitter's aperture")
    rx_range_m: Fixed[Range] = Field(description="Sample's centre to the receiver's aperture")
    blind_deg: Fixed[Arc] = Field(default=2.5, description="The closest the arm may stop to the transmitter")


class Geometry(Table):
    tx_deg: Fixed[FrontAngle] = Field(
        default=0.0, description="Where the transmitter stands, from the normal"
    )
    tx_range_m: Fixed[Range] = Field(description="Sample's centre to the transmitter's aperture")
    rx_range_m: Fixed[Range] = Field(description="Sample's centre to the receiver's aperture")
    blind_deg: Fixed[Arc] = Field(default=7.5, description="The closest the arm may stop to the transmitter")
    may_cross_blind_zone: Fixed[bool] = Field(
        default=False, description="The arm can pass the transmitter without touching it"
    )
    lean_deg: ForAnalysis[Lean] = Field(
        default=0.0, description="The sample's known lean from the axis of rotation, which is corrected for"
    )
    motion: Fixed[Literal["receiver", "sample"]] = Field(
        default="receiver", description="What the stage turns: the receiver's arm, or the sample"
    )
    separation_deg: Fixed[float] = Field(
        default=0.0, gt=-180, lt=180, description="Between the horns when the sample turns; 0 is monostatic"
    )
    diagonal: Diagonal | None = None

    @property
    def sample_turns(self) -> bool:
        return self.motion == "sample"

    @property
    def moving_part(self) -> str:
        return "turntable" if self.sample_turns else "arm"

    @property
    def fixed_separation_deg(self) -> float | None:
        """The angle between the horns, or None where the receiver moves."""
        return self.separation_deg if self.sample_turns else None

    def horn_angles_deg(self, angle_deg: ArrayLike) -> tuple[Floats, Floats]:
        """The transmitter's and the receiver's angle from the sample's normal, at each angle of a sweep."""
        return horn_angles_deg(angle_deg, self.tx_deg, self.fixed_separation_deg)

    @property
    def diagonal_angles_deg(self) -> tuple[float, ...]:
        if self.diagonal is None:
            return ()
        if self.diagonal.angles_deg is None:
            return tuple(self.tx_deg + step for step in (-5.0, -2.5, 2.5, 5.0))
        return tuple(sorted(self.diagonal.angles_deg))

    def of(self, layout: Placement) -> "Geometry | Diagonal":
        """The table that holds `tx_range_m`, `rx_range_m` and `blind_deg` for this placement."""
        return self.diagonal if layout == "diagonal" and self.diagonal else self

    @model_validator(mode="after")
    def _diagonal_angles_differ(self) -> Self:
        if len(set(self.diagonal_angles_deg)) < len(self.diagonal_angles_deg):
            raise ValueError("diagonal.angles_deg repeats an angle")
        return self

    @model_validator(mode="after")
    def _keys_suit_the_motion(self) -> Self:
        if not self.sample_turns and self.separation_deg:
            raise ValueError('separation_deg is for a sample that turns: add motion = "sample", or remove it')
        if self.sample_turns and self.tx_deg:
            raise ValueError(
                "tx_deg changes as the sample turns: remove it, and give the angle between the horns as "
                "separation_deg"
            )
        if self.sample_turns and self.diagonal:
            raise ValueError("a sample that turns has no diagonal pass: remove [geometry.diagonal]")
        return self


class Setup(Shown, Table):
    """The tables of a setup file, each of them optional. It is immutable, and `load_setup` reads one."""

    version: Free[Version2] = 2
    sample: Sample = Sample()
    geometry: Geometry | None = None
    horn: Horn = Horn()
    vna: VnaSettings | None = None
    stage: StageSettings | None = None
    surface: SurfaceSettings | None = None
    plan: PlanSettings = PlanSettings()
    analysis: AnalysisSettings = AnalysisSettings()
    uncertainty: UncertaintySettings = UncertaintySettings()
    emulator: Emulation = Emulation()

    @property
    def sample_turns(self) -> bool:
        """Whether the stage turns the sample between fixed horns."""
        return self.geometry is not None and self.geometry.sample_turns

    @property
    def moving_part(self) -> str:
        """What messages call the thing that the stage turns: "arm" or "turntable"."""
        return self.geometry.moving_part if self.geometry else "arm"
