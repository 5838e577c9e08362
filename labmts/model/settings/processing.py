"""The [analysis] and [uncertainty] tables of a setup."""

from dataclasses import dataclass
from typing import Annotated, Literal, TypeAlias

from pydantic import Field

from labmts.model.errors import InputError
from labmts.model.tables import (
    Ascending,
    ForAnalysis,
    LevelDb,
    Millimetres,
    Table,
)

GateChoice: TypeAlias = Literal["off", "auto"] | tuple[float, float]
"""No gate, an automatic one, or (start, stop) in ns for the main ranges."""

RangeCorrection: TypeAlias = Literal["auto", "on", "off"]

Width: TypeAlias = Literal["finite", "infinite"]
"""The predictor's model: strips that end at the board's edges, or the paper's endless ones."""


def is_finite(width: Width) -> bool:
    if width not in ("finite", "infinite"):
        raise InputError(f'The width cannot be {width!r}: give "finite" or "infinite".')
    return width == "finite"


Delay = Annotated[float, Field(ge=-1e6, le=1e6)]


@dataclass(frozen=True)
class Flag:
    """An option's form on the command line, where its own name, with hyphens, will not do.

    The option's value is `unit` times the number typed.
    """

    name: str = ""
    metavar: str | None = None
    unit: float = 1.0


@dataclass(frozen=True)
class Needs:
    """The option without which this one has nothing to act on."""

    option: str


class AnalysisSettings(Table):
    """The corrections. Each key is also a flag, a keyword of `analyze` and a control in the window."""

    gate: Annotated[ForAnalysis[Literal["off", "auto"] | Ascending[Delay]], Flag(metavar="off|auto|A:B")] = (
        Field(
            default="off",
            title="Time gate",
            description='Time gate: "off", "auto", or its start and stop in ns',
        )
    )
    range_correction: ForAnalysis[RangeCorrection] = Field(
        default="auto", title="Range", description="Recover the far field"
    )
    drift_correction: Annotated[ForAnalysis[bool], Flag("drift")] = Field(
        default=True, title="Drift", description="Remove the drift that the reference angle shows"
    )
    width: Annotated[ForAnalysis[Width], Needs("design")] = Field(
        default="finite",
        title="Width",
        description="Model the design with strips that end, or with endless ones as the paper does",
    )
    plate_length_mm: Annotated[ForAnalysis[Millimetres | None], Needs("plate")] = Field(
        default=None, description="The metal plate's size in the plane of the sweep"
    )
    plate_width_mm: Annotated[ForAnalysis[Millimetres | None], Needs("plate")] = Field(
        default=None, description="The metal plate's size along the axis"
    )
    reference_plane_mm: Annotated[ForAnalysis[float], Needs("plate")] = Field(
        default=0.0,
        ge=-1000,
        le=1000,
        description="The reflection coefficient's, in front of the plate's face",
    )


class UncertaintySettings(Table):
    """Standard uncertainties (one sigma)."""

    gain_db: ForAnalysis[float] = Field(
        default=0.15, ge=0, le=100, description="Of each horn's gain; the two err together"
    )
    range_m: ForAnalysis[float] = Field(default=0.005, ge=0, le=100, description="Of each taped range")
    phase_centre_m: ForAnalysis[float] = Field(
        default=0.01, ge=0, le=10, description="Of the phase centre's depth"
    )
    angle_deg: ForAnalysis[float] = Field(default=0.1, ge=0, le=90, description="Of the arm's zero")
    lean_deg: ForAnalysis[float] = Field(
        default=0.5, ge=0, le=20, description="Of the sample's lean; `labmts align` narrows it"
    )
    noise_db: ForAnalysis[LevelDb | None] = Field(
        default=None, description="RMS noise in S21; by default from the run"
    )
    drift_db: ForAnalysis[float | None] = Field(
        default=None, ge=0, le=100, description="Over a pass; by default from the run"
    )
