"""A design: the board, its goal, its unit cell and its strips."""

from typing import Literal

from pydantic import Field

from labmts.model.cell import CapacitiveCell, Cell
from labmts.model.tables import Band, FrontAngle, NonNegative, Positive, Table


class Board(Table):
    length_mm: Positive
    width_mm: Positive
    thickness_mm: Positive
    permittivity: float = Field(ge=1)
    loss_tangent: NonNegative = 0.0


class Goal(Table):
    tx_deg: FrontAngle = 0.0
    target_deg: FrontAngle
    band_ghz: Band


class Mesh(Table):
    cells_along: int | None = Field(default=None, ge=1)
    cells_through: int | None = Field(default=None, ge=1)
    cells_per_strip: int | None = Field(default=None, ge=1)


class Strips(Table):
    count: int = Field(ge=0)
    width_mm: Positive
    reactance_ohm: tuple[float, ...] | None = None


class Design(Table):
    version: Literal[1] = 1
    board: Board
    goal: Goal
    cell: Cell = CapacitiveCell()
    mesh: Mesh = Mesh()
    strips: Strips
