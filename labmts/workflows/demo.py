"""A first project, and the whole job on emulated instruments."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from labmts.emulators.chamber import DEMO_DESIGN
from labmts.formats.config import load_design, load_setup, save_setup
from labmts.formats.safe_write import check_writable, new_file, unused_path
from labmts.model.board.design import Design
from labmts.model.result import Analysis
from labmts.model.setup import Scene, Setup

if TYPE_CHECKING:
    from labmts.acquisition.events import Listener

_FIRST_SETUP = Path(__file__).with_name("first_setup.toml")
_FIRST_DESIGN = Path(__file__).with_name("first_design.toml")
_FLAWS = {
    "leakage_db": -62.0,
    "wall_echo_db": -55.0,
    "cable_delay_ns": 6.0,
    "drift_db": 0.1,
    "drift_deg": 6.0,
    "time_scale": 0.0,
}
_RUNS: dict[Scene, tuple[str, str]] = {
    "background": ("background.labmts", "the empty chamber"),
    "plate": ("plate.labmts", "a metal plate"),
    "sample": ("run.labmts", "the board"),
}


def _with_truth(setup: Setup, **truth: object) -> Setup:
    return setup.model_copy(update={"emulator": setup.emulator.model_copy(update=truth)})


def demo_design() -> Design:
    return load_design(DEMO_DESIGN)


def first_design() -> Design:
    return load_design(_FIRST_DESIGN)


def demo_setup() -> Setup:
    """The first project's setup, with the demo's board in the emulated chamber."""
    return _with_truth(load_setup(_FIRST_SETUP), design=None)


def init_project(folder: str | Path) -> tuple[Path, Path]:
    """Write a first setup, which runs on the emulators, and a design with the printed cell.

    Parameters
    ----------
    folder
        Where setup.toml and design.toml go. It is made if need be.

    Returns
    -------
    tuple[Path, Path]
        The setup's path and the design's.

    Raises
    ------
    InputError
        If either file exists. Neither is written then.
    """
    copies = {Path(folder, "setup.toml"): _FIRST_SETUP, Path(folder, "design.toml"): _FIRST_DESIGN}
    for path in copies:
        check_writable(path)
    for path, template in copies.items():
        with new_file(path) as scratch:
            scratch.write_bytes(template.read_bytes())
    setup, design = copies
    return setup, design


def run_demo(
    folder: str | Path | None = None,
    *,
    on_step: Callable[[str], None] = lambda step: None,
    on_event: "Listener | None" = None,
) -> tuple[Analysis, Path]:
    """Calibrate, measure, analyse and compare, in a chamber with leakage, a wall echo, cables and drift.

    Parameters
    ----------
    folder
        Where the files go. By default a new folder, named labmts-demo if that is free.
    on_step
        Is given a line of text as each step begins.
    on_event
        Is given each event of `labmts.acquisition.events`.

    Returns
    -------
    tuple[Analysis, Path]
        The analysis, and the path of its report.

    Raises
    ------
    InputError
        If `folder` already holds one of the demo's files, or cannot be written.
    """
    from labmts.workflows.analysis import analyze
    from labmts.workflows.bench import open_bench
    from labmts.workflows.calibration import friis
    from labmts.workflows.exporting import write_report
    from labmts.workflows.measurement import measure

    folder = unused_path(Path("labmts-demo")) if folder is None else Path(folder)
    gain, report = folder / "gain.csv", folder / "report.html"
    runs = {scene: folder / name for scene, (name, _) in _RUNS.items()}
    for path in (*runs.values(), gain, report):
        check_writable(path)
    setup_path, design = init_project(folder)
    setup = _with_truth(load_setup(setup_path), **_FLAWS)
    setup = setup.model_copy(update={"analysis": setup.analysis.model_copy(update={"gate": "auto"})})
    save_setup(setup, setup_path, overwrite=True)

    with open_bench(setup) as bench:
        on_step("Calibrating the horns' gain")
        friis(setup, output=gain, confirm=lambda prompt: True, bench=bench)
        for scene, (_, subject) in _RUNS.items():
            on_step(f"Measuring {subject}")
            measure(
                setup, runs[scene], scene=scene, confirm=lambda prompt: True, on_event=on_event, bench=bench
            )
    on_step("Analysing, and comparing with the prediction")
    analysis = analyze(
        runs["sample"], gain=gain, design=design, background=runs["background"], plate=runs["plate"]
    )
    return analysis, write_report(analysis, report)
