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
from labmts.workflows.prediction import as_finished_design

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
    """Fill in the design's reactances, and save it to `output` if that is given.

    `on_progress` is called from the calling thread, at most four times a second. Setting `stop`, or Ctrl-C,
    ends the search and keeps the best board so far. The workers are spawned, so a script must make this call
    under `if __name__ == "__main__":`.
    """
    source, design = None if isinstance(design, Design) else design, as_design(design)
    if output is not None:
        check_writable(Path(output), overwrite=overwrite)
    optimised = optimise(design, options or SearchOptions(), on_progress=on_progress, stop=stop)
    if output is not None:
        save_design(optimised.design, output, overwrite=overwrite, source=source)
    return optimised


def estimate_yield(
    design: Design | str | Path, scatter_percent: float = 2.0, *, trials: int = 400, seed: int = 0
) -> YieldReport:
    """The worst efficiencies over the band of `trials` boards, whose reactances each err at random."""
    return monte_carlo(as_finished_design(design), scatter_percent, trials, seed)
