"""Map what a board can do against target angle and bandwidth."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from threading import Event
from typing import Any

from labmts.design.optimiser import check_designable
from labmts.design.options import DEFAULT_SECONDS, SearchOptions
from labmts.design.study import run_locally, run_on_cluster
from labmts.formats.boards.study_folder import StudyFolder, stored_settings
from labmts.formats.config import as_design
from labmts.formats.safe_write import new_file
from labmts.model.board.cell import GeometricCell
from labmts.model.board.design import Design
from labmts.model.board.fabrication import Fabrication
from labmts.model.board.study import PAPER_BANDWIDTHS_PERCENT, PAPER_TARGETS_DEG, Case, CaseFigures
from labmts.model.errors import InputError
from labmts.report.drawings.study_map import save_map


def _cases(targets_deg: Sequence[float], bandwidths_percent: Sequence[float]) -> list[Case]:
    if not len(targets_deg) or not all(-90 < target < 90 for target in targets_deg):
        raise InputError("Give one or more targets, each between -90° and 90°.")
    if not len(bandwidths_percent) or not all(0 <= bandwidth <= 150 for bandwidth in bandwidths_percent):
        raise InputError("Give one or more bandwidths, each from 0 to 150% of the centre frequency.")
    cases = (
        Case(float(f"{target:g}") + 0.0, float(f"{bandwidth:g}") + 0.0)
        for bandwidth in bandwidths_percent
        for target in targets_deg
    )
    return list(dict.fromkeys(cases))


def _settings(base: Design, options: SearchOptions) -> dict[str, Any]:
    """All that a case's outcome depends on, besides its own goal."""
    settings = base.model_dump(mode="json", include={"board", "cell", "fabrication", "mesh", "strips"})
    settings["goal"] = {"tx_deg": base.goal.tx_deg, "centre_ghz": round(sum(base.goal.band_ghz) / 2, 9)}
    if not options.refine:
        del settings["strips"]["reactance_ohm"]
    settings["search"] = asdict(options)
    del settings["search"]["workers"]
    if not options.evaluations:
        settings["search"]["seconds"] = options.seconds or DEFAULT_SECONDS
    return settings


def _as_begun(
    base: Design, options: SearchOptions, stored: Mapping[str, Any]
) -> tuple[Design, SearchOptions]:
    """What is left to the defaults goes on as the folder's study began, which may be before they changed."""
    if options.width is None and not options.load_ends and stored.get("search.width") == "infinite":
        options = replace(options, width="infinite")
    if options.scatter_percent is None:
        options = replace(options, scatter_percent=stored.get("search.scatter_percent"))
    if stored and "fabrication.copper_um" not in stored and not base.fabrication.model_fields_set:
        exact = Fabrication(etch_tolerance_um=0, permittivity_tolerance=0)
        base = (
            base.model_copy(update={"fabrication": exact}) if isinstance(base.cell, GeometricCell) else base
        )
    return base, options.settled(base)


def run_study(
    design: Design | str | Path,
    folder: str | Path,
    options: SearchOptions | None = None,
    *,
    targets_deg: Sequence[float] = PAPER_TARGETS_DEG,
    bandwidths_percent: Sequence[float] = PAPER_BANDWIDTHS_PERCENT,
    scheduler: str | None = None,
    on_progress: Callable[[int, int, CaseFigures | None], None] | None = None,
    stop: Event | None = None,
) -> list[CaseFigures]:
    """Design a board for each target and bandwidth, then write map.csv, map.png and map.pdf.

    Parameters
    ----------
    design
        A design or its file, for the board, the cell and the band's centre.
    folder
        Each case is saved here as it finishes. Cases that are here already are kept.
    options
        The budget of each case, on one core.
    targets_deg
        The beam's angles, in degrees from the normal.
    bandwidths_percent
        In per cent of the centre frequency.
    scheduler
        The address of a dask scheduler. By default the cases run on this computer.
    on_progress
        Is called as `on_progress(done, total, figures)`: first with no figures, then after each case.
    stop
        Any thread may set it, to end the call.

    Returns
    -------
    list[CaseFigures]
        The efficiencies of each case, as fractions.

    Raises
    ------
    InputError
        If a target or a bandwidth is out of range, or `folder` holds a study with other settings.
    Stopped
        If `stop` is set. The same call then goes on from there.
    """
    base, options, stop = as_design(design), options or SearchOptions(), stop or Event()
    cases = _cases(targets_deg, bandwidths_percent)
    check_designable(max(cases, key=lambda case: case.bandwidth_percent).design(base), options)
    base, options = _as_begun(base.compensated(), options, stored_settings(Path(folder)))
    store = StudyFolder(Path(folder), _settings(base, options))
    finished = {case: figures for case in cases if (figures := store.finished(case))}
    if on_progress:
        on_progress(len(finished), len(cases), None)
    if left := [case for case in cases if case not in finished]:
        if scheduler is None:
            outcomes = run_locally(base, left, options, stop)
        else:
            outcomes = run_on_cluster(base, left, options, stop, scheduler)
        with closing(outcomes):
            for board, figures in outcomes:
                store.save(board, figures)
                finished[figures.case] = figures
                if on_progress:
                    on_progress(len(finished), len(cases), figures)
    results = [finished[case] for case in cases]
    store.save_table(results)
    for name in ("map.png", "map.pdf"):
        with new_file(store.path / name, overwrite=True) as scratch:
            save_map(results, scratch)
    return results
