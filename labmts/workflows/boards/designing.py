"""Design a board, and find how it stands up to fabrication errors."""

from collections.abc import Callable
from pathlib import Path
from threading import Event

from labmts.design.optimiser import Optimised, Progress, optimise
from labmts.design.options import SearchOptions
from labmts.design.tolerance import YieldReport, monte_carlo
from labmts.formats.config import as_design, save_design
from labmts.formats.safe_write import check_writable
from labmts.model.board.design import Design
from labmts.model.settings.processing import Width
from labmts.workflows.boards.prediction import as_finished_design

__all__ = ["Optimised", "Progress", "SearchOptions", "YieldReport", "design_board", "estimate_yield"]


def design_board(
    design: Design | str | Path,
    output: str | Path | None = None,
    options: SearchOptions | None = None,
    *,
    overwrite: bool = False,
    on_progress: Callable[[Progress], None] | None = None,
    stop: Event | None = None,
) -> Optimised:
    """Fill in a design's reactances, to get the best worst-case efficiency over its band.

    By default that is the worst over the tolerances of fabrication as well: see `SearchOptions`.

    The workers are spawned, so a script must make this call under `if __name__ == "__main__":`.

    Parameters
    ----------
    design
        A design, or its file.
    output
        The design file to write, if any.
    options
        The budget, the objective and the method. By default a search of two minutes.
    overwrite
        Replace an output that exists.
    on_progress
        Is given the leading board, on the calling thread, at most four times a second.
    stop
        Setting it, or Ctrl-C, ends the search and keeps the best board so far.

    Returns
    -------
    Optimised
        The `design`, with reactances in Ω, its `prediction`, and its `tolerance` to fabrication.

    Raises
    ------
    InputError
        If the design is wrong or has no strips, or `output` exists.
    Stopped
        If it is stopped before it has a board.
    """
    source, design = None if isinstance(design, Design) else design, as_design(design)
    if output is not None:
        check_writable(Path(output), overwrite=overwrite)
    optimised = optimise(design, options or SearchOptions(), on_progress=on_progress, stop=stop)
    if output is not None:
        save_design(optimised.design, output, overwrite=overwrite, source=source)
    return optimised


def estimate_yield(
    design: Design | str | Path,
    scatter_percent: float = 2.0,
    *,
    trials: int = 400,
    seed: int = 0,
    width: Width = "finite",
    at_least: float | None = 0.8,
) -> YieldReport:
    """Find the worst efficiencies over the band of many imperfect boards, and what to ask of the factory.

    Each board has its own etch and permittivity, within the design's `fabrication` tolerances, if its cell
    has a geometry. Each of its reactances errs besides.

    Parameters
    ----------
    design
        A design with its reactances, or its file.
    scatter_percent
        The standard deviation of each reactance, in per cent, from 0 to 25.
    trials
        How many boards, up to 100,000.
    seed
        The same seed draws the same boards.
    width
        "infinite" leaves out the strips' ends.
    at_least
        The worst illumination efficiency that a board must reach. None leaves out the advice.

    Returns
    -------
    YieldReport
        `illumination` and `total` each hold the `nominal` efficiency and those of the `trials`, as fractions.
        `corners` are the tolerances' ends, and `advice` ranks the tolerances and says what to ask for.

    Raises
    ------
    InputError
        If the design has no reactances, or a number is out of range.
    """
    return monte_carlo(
        as_finished_design(design), scatter_percent, trials, seed, width=width, at_least=at_least
    )
