"""What to optimise, how, and for how long."""

from dataclasses import dataclass, replace
from typing import Literal, Self, get_args

from labmts.design.layout import DEFAULT_GRID_MM, check_grid
from labmts.design.objective import Efficiency
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.settings.processing import Width, is_finite

Method = Literal["hops", "paper"]

DEFAULT_SECONDS = 120.0
_SCATTER_BESIDE_CORNERS, _SCATTER_ALONE = 1.0, 2.0  # per cent
_MOST = {"seconds": 10**8, "evaluations": 10**15, "workers": 4096}


def check_scatter(scatter_percent: float) -> None:
    if not 0 <= scatter_percent <= 25:
        raise InputError(f"A scatter of {scatter_percent:g}% is out of range: give a value from 0 to 25.")


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Give `seconds` or `evaluations`; with neither, the search takes two minutes.

    A count of evaluations and a seed give the same design again, whatever the number of `workers` (by default
    one for each core). `refine` adds the design's present reactances to the starting points.

    A cell with a geometry is designed for the corners of the design's `fabrication` tolerances, and for the
    layout's grid, `grid_mm`. `scatter_percent` is the standard deviation by which each reactance errs
    besides. By default it is 1 for such a cell, and 2 for one with no geometry and so no corners.

    The figures reported are the finite board's. A design for tolerance holds both with the strips' ends and
    without them, and one for an exact board is two-dimensional. `width="finite"` ends either on the finite
    board alone, and `width="infinite"` leaves the ends out of the design and the figures. `load_ends`
    chooses `strips.end_factor` for the best total efficiency, and implies "finite".
    """

    seconds: float | None = None
    evaluations: int | None = None
    seed: int = 0
    objective: Efficiency = "illumination"
    scatter_percent: float | None = None
    method: Method = "hops"
    refine: bool = False
    workers: int | None = None
    width: Width | None = None
    load_ends: bool = False
    grid_mm: float = DEFAULT_GRID_MM

    def __post_init__(self) -> None:
        if self.seconds is not None and self.evaluations is not None:
            raise InputError("Give seconds or evaluations, not both.")
        for name, most in _MOST.items():
            value = getattr(self, name)
            if value is not None and not 0 < value <= most:
                raise InputError(f"{name} is {value!r:.30}: give a number above 0, and up to {most:,}.")
        if self.seed < 0:
            raise InputError(f"seed is {self.seed}: give 0 or more.")
        for name, choices in (("objective", get_args(Efficiency)), ("method", get_args(Method))):
            if getattr(self, name) not in choices:
                raise InputError(f"{name} is {getattr(self, name)!r}: give {' or '.join(choices)}.")
        check_scatter(self.scatter_percent or 0)
        check_grid(self.grid_mm)
        if self.method == "paper" and (self.scatter_percent or self.refine):
            raise InputError("The paper's recipe takes no scatter and no starting design: use method hops.")
        if self.width is not None and not is_finite(self.width) and self.load_ends:
            raise InputError("Strips of infinite width have no ends to load: leave out one of the two.")

    def settled(self, design: Design) -> Self:
        """Fill in the scatter that suits a design's cell.

        Parameters
        ----------
        design
            The design to be searched for.

        Returns
        -------
        SearchOptions
            These options, with `scatter_percent` a number.
        """
        if self.scatter_percent is not None:
            return self
        usual = _SCATTER_BESIDE_CORNERS if isinstance(design.cell, GeometricCell) else _SCATTER_ALONE
        return replace(self, scatter_percent=0.0 if self.method == "paper" else usual)

    @property
    def descends(self) -> bool:
        """Whether the search ends on the finite board."""
        return self.width == "finite" or self.load_ends
