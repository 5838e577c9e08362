"""Monte Carlo yield: what boards do when their etch, their permittivity and each strip's reactance err."""

from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from labmts.design.making.advice import Advice, advise
from labmts.design.making.boards import Tolerances
from labmts.design.making.draws import Draws, Process
from labmts.design.options import check_scatter
from labmts.model.arrays import Floats
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design
from labmts.model.board.printed_wire import EXACT
from labmts.model.errors import InputError
from labmts.model.radiation import wavelength_m
from labmts.model.settings.processing import Width, is_finite
from labmts.model.shown import Brief, Shown
from labmts.mom.mesh import mesh_of

MOST_TRIALS = 100_000
_NARROW = 3  # wavelengths
NARROW_WARNING = (
    f"This board is under {_NARROW} wavelengths wide, so the yield is rough: the drawn boards' efficiencies "
    "may be out by 0.02 or more. Check a doubtful board with `labmts predict`."
)
NO_GEOMETRY_WARNING = (
    "This cell has no geometry, so the etch and the permittivity are not drawn, and a real board's yield "
    "will be lower. Design with a printed cell or a cell table."
)


@dataclass(frozen=True, eq=False)
class Spread(Brief):
    """The worst efficiency over the band: of the board as designed, and of each imperfect one."""

    nominal: float
    trials: Floats

    def percentile(self, percent: float) -> float:
        return float(np.percentile(self.trials, percent))

    @property
    def median(self) -> float:
        return self.percentile(50)

    def share_reaching(self, efficiency: float) -> float:
        """The yield, for boards that must reach `efficiency` across the band."""
        return float(np.mean(self.trials >= efficiency))


@dataclass(frozen=True)
class Corner:
    """The worst efficiencies over the band, with that much more etch and permittivity, and no scatter."""

    etch_um: float
    permittivity: float
    illumination: float
    total: float


@dataclass(frozen=True, eq=False)
class YieldReport(Shown):
    """The two tolerances are those that were drawn. Without them there are no `corners`."""

    scatter_percent: float
    illumination: Spread
    total: Spread
    warnings: tuple[str, ...] = ()
    etch_tolerance_um: float = 0.0
    permittivity_tolerance: float = 0.0
    corners: tuple[Corner, ...] = ()
    advice: Advice | None = None


def monte_carlo(
    design: Design,
    scatter_percent: float = 2.0,
    trials: int = 400,
    seed: int = 0,
    *,
    width: Width = "finite",
    at_least: float | None = None,
) -> YieldReport:
    """Each board has one etch and one permittivity, and each X0 its own Gaussian factor of mean 1.

    With `at_least`, the report ranks the tolerances and says how to reach that efficiency.
    """
    check_scatter(scatter_percent)
    if not 1 <= trials <= MOST_TRIALS or seed < 0:
        raise InputError(f"Give from 1 to {MOST_TRIALS:,} trials, and a seed of 0 or more.")
    if at_least is not None and not 0 <= at_least <= 2:
        raise InputError(f"--at-least {at_least:g}: give an efficiency as a fraction, such as 0.8.")
    if not design.strips.count:
        raise InputError("strips.count is 0, so the board has no reactances to scatter.")
    with threadpool_limits(1):
        tolerances = Tolerances.of(design)
        draws = Draws(design, tolerances, is_finite(width))
        stated = Process(tolerances.etch_um, tolerances.permittivity, scatter_percent)
        illumination, total = map(Spread, draws.worst(EXACT).tolist(), draws.drawn(stated, trials, seed))
        corners = tuple(
            Corner(error.etch_um, error.permittivity, *draws.worst(error).tolist())
            for error in (tolerances.corners if tolerances else ())
        )
        advice = None
        if at_least is not None:
            advice = advise(draws, stated, illumination.share_reaching(at_least), at_least, seed)
    warnings = design.warnings + mesh_of(design).warnings(design.goal.band_hz[1]) + tolerances.warnings
    if is_finite(width):
        warnings += draws.boards.strips.warnings
        if design.board.width_mm / 1e3 < _NARROW * wavelength_m(design.goal.band_hz[0]):
            warnings += (NARROW_WARNING,)
    if not isinstance(design.cell, GeometricCell):
        warnings += (NO_GEOMETRY_WARNING,)
    return YieldReport(
        scatter_percent, illumination, total, warnings, stated.etch_um, stated.permittivity, corners, advice
    )
