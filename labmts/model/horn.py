"""The horns: their table in a setup, and their gain against frequency."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Annotated, Self

from pydantic import Field, model_validator

from labmts.model.arrays import Floats
from labmts.model.shown import Shown
from labmts.model.tables import (
    ForAnalysis,
    GainDbi,
    Gigahertz,
    LinkedFile,
    Millimetres,
    Range,
    Table,
)

Depth = Annotated[float, Field(ge=-10, le=10)]
Beamwidth = Annotated[float, Field(ge=0.01, le=360)]


def _check_curve(ghz: tuple[float, ...], values: tuple[float, ...], key: str) -> None:
    if len(ghz) != len(values):
        raise ValueError(f"ghz has {len(ghz)} values and {key} has {len(values)}: give one for each")
    if any(low >= high for low, high in pairwise(ghz)):
        raise ValueError("ghz must ascend")


class PhaseCentreTable(Table):
    ghz: ForAnalysis[tuple[Gigahertz, ...]] = Field(min_length=1, description="Ascending")
    m: ForAnalysis[tuple[Depth, ...]] = Field(
        description="Depth behind the aperture, linear between the frequencies"
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        _check_curve(self.ghz, self.m, "m")
        return self


class BeamwidthTable(Table):
    ghz: ForAnalysis[tuple[Gigahertz, ...]] = Field(min_length=1, description="Ascending")
    deg: ForAnalysis[tuple[Beamwidth, ...]] = Field(
        description="Full width at half power, in the plane of the sweep"
    )

    @model_validator(mode="after")
    def _is_a_curve(self) -> Self:
        _check_curve(self.ghz, self.deg, "deg")
        return self


class PyramidalHorn(Table):
    aperture_h_mm: ForAnalysis[Millimetres] = Field(
        description="Inside width of the aperture, in the H-plane"
    )
    aperture_e_mm: ForAnalysis[Millimetres] = Field(
        description="Inside height of the aperture, in the E-plane"
    )
    guide_h_mm: ForAnalysis[Millimetres] = Field(description="Broad wall of the waveguide")
    guide_e_mm: ForAnalysis[Millimetres] = Field(description="Narrow wall of the waveguide")
    flare_mm: ForAnalysis[Millimetres] = Field(
        description="Along the axis, from the waveguide to the aperture"
    )

    @model_validator(mode="after")
    def _flares_outwards(self) -> Self:
        if self.aperture_h_mm <= self.guide_h_mm or self.aperture_e_mm <= self.guide_e_mm:
            raise ValueError("the aperture must be larger than the waveguide in both planes")
        return self


class Horn(Table):
    friis_range_m: ForAnalysis[Range | None] = Field(
        default=None, description="Aperture to aperture, face to face"
    )
    phase_centre: PhaseCentreTable | None = None
    beamwidth: BeamwidthTable | None = None
    pyramidal: PyramidalHorn | None = None
    gain: ForAnalysis[GainDbi | LinkedFile | None] = Field(
        default=None, description="A gain file, or one value in dBi"
    )
    datasheet: ForAnalysis[LinkedFile | None] = Field(
        default=None, description="A gain file to compare Friis with"
    )
    known_gain: ForAnalysis[GainDbi | LinkedFile | None] = Field(
        default=None, description="For unequal horns: the known one's gain file, or its dBi"
    )


@dataclass(frozen=True, eq=False)
class Gain(Shown):
    """Realised gain. `other_gain_dbi` is the second horn's, or None when the two are equal.

    `gated` says that a time gate took the chamber's echoes out of it.
    """

    frequency_hz: Floats
    gain_dbi: Floats
    other_gain_dbi: Floats | None = None
    source: str = ""
    warnings: tuple[str, ...] = ()
    gated: bool = False

    @property
    def mean_dbi(self) -> Floats:
        """√(Gt Gr), which is all that the radar equation needs."""
        return self.gain_dbi if self.other_gain_dbi is None else (self.gain_dbi + self.other_gain_dbi) / 2


@dataclass(frozen=True, eq=False)
class GainCalibration(Shown):
    """A measured gain beside the datasheet's, which is NaN where its table does not reach."""

    gain: Gain
    datasheet_dbi: Floats | None = None
    largest_difference_db: float | None = None
    largest_difference_hz: float | None = None
