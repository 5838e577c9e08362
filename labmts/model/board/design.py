"""A design: the board, its goal, its unit cell and its strips."""

from collections.abc import Iterable, Mapping
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, ValidationError, model_validator

from labmts.model.arrays import Complexes, Floats
from labmts.model.board.cell import CapacitiveCell, Cell, GeometricCell
from labmts.model.board.fabrication import FAULTS, Fabrication
from labmts.model.board.printed_wire import Departure, Host
from labmts.model.errors import InputError
from labmts.model.radiation import wavelength_m
from labmts.model.shown import Shown
from labmts.model.tables import (
    Band,
    FrontAngle,
    Millimetres,
    Ohms,
    Table,
    Version2,
)

OPEN_OHM = -1e5j
"""An open strip's sheet impedance, which leaves it about a thousandth of its current."""


class Board(Table):
    length_mm: Millimetres = Field(description="Across the strips, in the plane of the sweep")
    width_mm: Millimetres = Field(description="Along the strips")
    thickness_mm: Millimetres = Field(description="Of the substrate")
    permittivity: float = Field(ge=1, le=100_000, description="Relative, of the substrate")
    loss_tangent: float = Field(default=0.0, ge=0, le=1000, description="Of the substrate")


class Goal(Table):
    tx_deg: FrontAngle = Field(default=0.0, description="Where the transmitter stands, from the normal")
    target_deg: FrontAngle = Field(description="Where the beam should leave")
    band_ghz: Band = Field(description="Lowest and highest frequency")

    @property
    def band_hz(self) -> tuple[float, float]:
        return self.band_ghz[0] * 1e9, self.band_ghz[1] * 1e9


class Mesh(Table):
    cells_along: int | None = Field(
        default=None, ge=1, le=10_000_000, description="Of the ground and the substrate"
    )
    cells_through: int | None = Field(default=None, ge=1, le=100_000, description="Of the substrate")
    cells_per_strip: int | None = Field(default=None, ge=1, le=100_000, description="Across one strip")
    copper_fineness: float = Field(
        default=1.0, ge=0.3, le=2, description="Divides the panels of the full-wave solver's capacitors"
    )


class Strips(Table):
    count: int = Field(ge=0, le=100_000, description="Evenly spaced; 0 is a bare board")
    width_mm: Millimetres = Field(description="Of one strip")
    reactance_ohm: tuple[Ohms, ...] | None = Field(
        default=None, description="At the cell's centre frequency, from -y to +y"
    )
    end_factor: float = Field(
        default=1.0, ge=0.01, le=100, description="Times a strip's reactance, near its two ends"
    )
    end_length_mm: Millimetres | None = Field(
        default=None, description="Of each such end; by default a third of the centre wavelength"
    )

    @model_validator(mode="after")
    def _one_reactance_a_strip(self) -> Self:
        if self.reactance_ohm is not None and len(self.reactance_ohm) != self.count:
            raise ValueError(
                f"reactance_ohm has {len(self.reactance_ohm)} values and count is {self.count}: "
                "give one value for each strip"
            )
        return self


def _given(keys: Mapping[str, object]) -> dict[str, object]:
    return {key: value for key, value in keys.items() if value is not None}


class Design(Shown, Table):
    """The tables of a design file. It is immutable, and `load_design` reads one."""

    version: Version2 = 2
    board: Board
    goal: Goal
    cell: Cell = CapacitiveCell()
    fabrication: Fabrication = Fabrication()
    mesh: Mesh = Mesh()
    strips: Strips

    @model_validator(mode="after")
    def _strips_do_not_overlap(self) -> Self:
        if self.strips.count * self.strips.width_mm > self.board.length_mm * (1 + 1e-12):
            raise ValueError(
                f"{self.strips.count} strips of {self.strips.width_mm:g} mm overlap on a board "
                f"{self.board.length_mm:g} mm long: lower strips.count or strips.width_mm"
            )
        return self

    @model_validator(mode="after")
    def _faulty_strips_exist(self) -> Self:
        last = max(self.fabrication.open_strips + self.fabrication.shorted_strips, default=0)
        if last > self.strips.count:
            raise ValueError(
                f"[fabrication] names strip {last}, and strips.count is {self.strips.count}: correct "
                "open_strips or shorted_strips"
            )
        return self

    @model_validator(mode="after")
    def _seat_the_cell(self) -> Self:
        return self.settled()

    def settled(self) -> Self:
        """Seat the cell on the board. Validation does this, and `model_copy` does not.

        A cell's impedance may depend on the board, so change a board through `Design(...)`, not a copy.

        Returns
        -------
        Design
            This design.
        """
        board, made = self.board, self.fabrication
        nominal = made.nominal_permittivity or board.permittivity
        host = Host(nominal, board.thickness_mm, board.loss_tangent, self.strips.width_mm, made.copper_um)
        departure = Departure(made.net_etch_um, board.permittivity - nominal)
        self.cell.on_board(host, Departure(-made.compensation_um))  # the artwork itself must be drawable
        self.__dict__["cell"] = self.cell.on_board(host, departure)
        return self

    def as_made(
        self,
        *,
        etch_um: float | None = None,
        permittivity: float | None = None,
        loss_tangent: float | None = None,
        extra_loss_ohm: float | None = None,
        open_strips: Iterable[int] | None = None,
        shorted_strips: Iterable[int] | None = None,
    ) -> Self:
        """Describe the board that a factory makes from the same artwork.

        Each argument replaces the design's own value, and None keeps it.

        Parameters
        ----------
        etch_um
            Taken off every edge of the artwork, in µm. A negative etch leaves more copper.
        permittivity
            Relative, of the substrate.
        loss_tangent
            Of the substrate.
        extra_loss_ohm
            Added to every strip's sheet resistance, in Ω.
        open_strips
            Those that carry no current, counted from 1 at -y.
        shorted_strips
            Those whose capacitors are all bridged.

        Returns
        -------
        Design
            A copy with the same `strips.reactance_ohm`, whose impedances and predictions are that board's.

        Raises
        ------
        InputError
            If a value is out of bounds, or a cell with no geometry is etched.
        """
        board = {"permittivity": permittivity, "loss_tangent": loss_tangent}
        made: dict[str, object] = {"etch_um": etch_um, "extra_loss_ohm": extra_loss_ohm}
        for key, numbers in (("open_strips", open_strips), ("shorted_strips", shorted_strips)):
            made[key] = None if numbers is None else sorted(set(map(int, numbers)))
        if permittivity not in (None, self.board.permittivity) and isinstance(self.cell, GeometricCell):
            made["nominal_permittivity"] = self.cell.host.permittivity
        return self._remade(
            self.board.model_dump(exclude_unset=True) | _given(board),
            self.fabrication.model_dump(exclude_unset=True) | _given(made),
        )

    def compensated(self, etch_um: float | None = None) -> Self:
        """Describe the next board, drawn to allow for what is known of the factory.

        Its artwork makes up for `fabrication.etch_um`, its copper is sized for the board's permittivity
        (unless the cell is a table), and it has no faults.

        Parameters
        ----------
        etch_um
            What the factory takes off every edge, in µm, in place of the design's value.

        Returns
        -------
        Design
            A copy with the same reactances.

        Raises
        ------
        InputError
            If the etch is too deep for the cell.
        """
        gone = {*FAULTS, "compensation_um"} | (
            {"nominal_permittivity"} if self.cell.model != "table" else set()
        )
        made = self.fabrication.model_dump(exclude_unset=True, exclude=gone)
        made |= _given({"etch_um": etch_um})
        if made.get("etch_um"):
            made["compensation_um"] = made["etch_um"]
        if made == self.fabrication.model_dump(exclude_unset=True):
            return self
        return self._remade(self.board, made)

    def _remade(self, board: object, fabrication: object) -> Self:
        tables = {name: getattr(self, name) for name in self.model_fields_set}
        try:
            return self.model_validate(tables | {"board": board, "fabrication": fabrication})
        except ValidationError as error:
            first = error.errors()[0]
            reason = " ".join([*map(str, first["loc"][1:2]), first["msg"].removeprefix("Value error, ")])
            raise InputError(f"Such a board cannot be modelled: {reason.rstrip('.')}.") from None

    def drawn_mm(self, *, ends: bool = False) -> tuple[Floats, Floats]:
        """Find the capacitors that the reactances name, as the artwork draws them but on no grid.

        Parameters
        ----------
        ends
            Give those at the strips' ends, which `strips.end_factor` may change.

        Returns
        -------
        tuple[ndarray, ndarray]
            Each strip's width and gap in mm, with `fabrication.compensation_um` added to every edge.

        Raises
        ------
        InputError
            If the design has no reactances, or its cell has no geometry.
        """
        if not isinstance(self.cell, GeometricCell):
            raise InputError(f"A {self.cell.model} cell has no geometry: use a printed cell or a cell table.")
        width_mm, gap_mm = self.cell.family.sizes_mm(self.end_reactance_ohm if ends else self.reactance_ohm)
        both_mm = self.fabrication.compensation_um / 500
        return width_mm + both_mm, gap_mm - both_mm

    @property
    def reactance_ohm(self) -> Floats:
        """The strips' reactances, for work that cannot go on without them."""
        if self.strips.reactance_ohm is None and self.strips.count:
            raise InputError(
                "The design has no strips.reactance_ohm: run `labmts design` on it to fill them in, "
                "or give one value for each strip."
            )
        return np.array(self.strips.reactance_ohm or (), dtype=float)

    @property
    def warnings(self) -> tuple[str, ...]:
        """The cell's own, and one for reactances that the cell cannot make."""
        if not self.strips.count:
            return ()
        low, high = self.cell.reactance_range_ohm
        outside = [
            (number, value)
            for number, value in enumerate(self.strips.reactance_ohm or (), start=1)
            if not low - 1e-9 <= value <= high + 1e-9
        ]
        if not outside:
            return self.cell.warnings
        number, value = outside[0]
        return (
            *self.cell.warnings,
            f"{len(outside)} of strips.reactance_ohm lie outside the cell's range of {low:g} to {high:g} Ω "
            f"(the first is strip {number}, {value:g} Ω), so this board cannot be made with this cell.",
        )

    def impedance_ohm(self, frequency_hz: Floats, *, ends: bool = False) -> Complexes:
        """Work out the strips' sheet impedances, with the etch and the faults that `fabrication` states.

        Parameters
        ----------
        frequency_hz
            An array, in Hz.
        ends
            Give those of the strips' ends, which `strips.end_factor` may change.

        Returns
        -------
        ndarray
            Complex, in Ω, as [frequency][strip].

        Raises
        ------
        InputError
            If the design has no reactances, or its cell table does not reach a frequency.
        """
        if not self.strips.count:
            return np.empty((len(frequency_hz), 0), dtype=complex)
        made, reactance_ohm = self.fabrication, self.end_reactance_ohm if ends else self.reactance_ohm
        impedance_ohm = self.cell.impedance_ohm(reactance_ohm, frequency_hz).copy()
        if made.shorted_strips:
            impedance_ohm[:, np.array(made.shorted_strips) - 1] = self.cell.shorted_ohm(frequency_hz)[:, None]
        impedance_ohm[:, np.array(made.open_strips, dtype=int) - 1] = OPEN_OHM
        return impedance_ohm + made.extra_loss_ohm

    def with_reactances(self, reactance_ohm: ArrayLike) -> Self:
        """Give the strips other reactances.

        Parameters
        ----------
        reactance_ohm
            One for each strip, from -y to +y, in Ω at the cell's centre frequency.

        Returns
        -------
        Design
            A copy.

        Raises
        ------
        ValueError
            If their number is not `strips.count`, or one is out of bounds.
        """
        values = tuple(np.asarray(reactance_ohm, dtype=float).tolist())
        return self._with_strips(reactance_ohm=values)

    def with_end_factor(self, end_factor: float) -> Self:
        """Make a copy whose strips' ends are loaded differently.

        Parameters
        ----------
        end_factor
            Times each strip's reactance, over `end_length_m` at both its ends. 1 leaves them like the rest.

        Returns
        -------
        Design
            The copy.
        """
        return self._with_strips(end_factor=end_factor)

    def _with_strips(self, **keys: object) -> Self:
        strips = Strips.model_validate(self.strips.model_dump(exclude_unset=True) | keys)
        return self.model_copy(update={"strips": strips})

    @property
    def end_length_m(self) -> float:
        """How far `strips.end_factor` reaches from either edge of the board."""
        usual_mm = 1e3 * float(wavelength_m(1e9 * self.cell.centre_ghz)) / 3
        return min(self.strips.end_length_mm or usual_mm, self.board.width_mm / 2) / 1e3

    @property
    def end_reactance_ohm(self) -> Floats:
        """The reactances of the strips' ends. The factor takes none further out of the cell's range."""
        own, (low, high) = self.reactance_ohm, self.cell.reactance_range_ohm
        return np.clip(self.strips.end_factor * own, np.minimum(own, low), np.maximum(own, high))
