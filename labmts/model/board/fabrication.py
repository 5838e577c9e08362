"""How a board is made: what the factory is allowed, and what it is known to have done."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from labmts.model.tables import Table

Micrometres = Annotated[float, Field(ge=-1e5, le=1e5)]
StripNumbers = tuple[Annotated[int, Field(ge=1, le=100_000)], ...]

FAULTS = ("extra_loss_ohm", "open_strips", "shorted_strips")
"""The keys that describe one bad board, and so do not pass to the next."""


class Fabrication(Table):
    """The strips' reactances name the copper that is wanted. The keys from `etch_um` on say what came out.

    The artwork has every edge `compensation_um` outside the wanted copper, and the factory takes `etch_um`
    off every edge of the artwork. A prediction is of what is left.
    """

    etch_tolerance_um: float = Field(
        default=12.5, ge=0, le=1e5, description="How far every edge may be etched off, either way"
    )
    permittivity_tolerance: float = Field(
        default=0.04, ge=0, le=1e4, description="How far the substrate's may be off, either way"
    )
    copper_um: float = Field(default=0.0, ge=0, le=1e4, description="Thickness of the strips; 18 is ½ oz")
    etch_um: Micrometres = Field(default=0.0, description="What the factory is known to take off every edge")
    compensation_um: Micrometres = Field(
        default=0.0, description="What the artwork adds to every edge; `layout` sets it"
    )
    nominal_permittivity: float | None = Field(
        default=None, ge=1, le=100_000, description="That the copper was sized for, if not the board's"
    )
    extra_loss_ohm: float = Field(default=0.0, ge=0, le=1e12, description="Added to every strip")
    open_strips: StripNumbers = Field(default=(), description="Strips that carry no current, from 1 at -y")
    shorted_strips: StripNumbers = Field(default=(), description="Strips whose capacitors are bridged")

    @model_validator(mode="after")
    def _one_fault_a_strip(self) -> Self:
        if both := set(self.open_strips) & set(self.shorted_strips):
            raise ValueError(f"strip {min(both)} is in open_strips and in shorted_strips: keep it in one")
        return self

    @property
    def net_etch_um(self) -> float:
        """How far inside the wanted copper every finished edge lies."""
        return self.etch_um - self.compensation_um
