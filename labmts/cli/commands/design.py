"""labmts design, tolerance and study."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from labmts.cli.commands.predict import WidthOption
from labmts.cli.output import ForceFlag, JsonFlag, messages, print_json, warn
from labmts.model.errors import InputError
from labmts.model.settings.processing import Width

app = typer.Typer()

Goal = Annotated[Path, typer.Argument(help="A design file: board, goal, cell and the count of strips.")]
Seconds = Annotated[float | None, typer.Option(help="Time for a design, in all.", show_default="120")]
Evaluations = Annotated[int | None, typer.Option(help="A budget in place of --seconds; it repeats exactly.")]
Seed = Annotated[int, typer.Option(help="Of the random numbers.")]
Objective = Annotated[
    Literal["illumination", "total"], typer.Option(help="Which worst efficiency to raise; total counts loss.")
]
_SCATTER = "Standard deviation of the error in each strip's reactance."
Scatter = Annotated[
    float | None,
    typer.Option(metavar="PERCENT", help=_SCATTER, show_default="1, or 2 for a cell with no geometry"),
]
SearchWidth = Annotated[
    Width | None,
    typer.Option(
        help="finite ends the search on the finite board alone; infinite leaves the strips' ends out. By "
        "default a design for tolerance holds both with the ends and without, and the figures are finite."
    ),
]
LoadEnds = Annotated[
    bool,
    typer.Option("--load-ends", help="Load the strips' ends to win back total efficiency, then descend."),
]
Workers = Annotated[int | None, typer.Option(help="Processes to use.", show_default="one for each core")]


def _numbers(text: str, option: str) -> list[float]:
    try:
        return [float(item) for item in text.split(",")]
    except ValueError:
        raise InputError(f"{option} {text}: give numbers with commas between them, such as 15,30.") from None


@app.command()
def design(
    design: Goal,
    output: Annotated[Path, typer.Option("--output", "-o", help="The design file to write.")],
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    seed: Seed = 0,
    objective: Objective = "illumination",
    scatter: Scatter = None,
    method: Annotated[Literal["hops", "paper"], typer.Option(help="paper is the paper's recipe.")] = "hops",
    refine: Annotated[bool, typer.Option("--refine", help="Also start from the file's reactances.")] = False,
    workers: Workers = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
    width: SearchWidth = None,
    load_ends: LoadEnds = False,
    grid_mm: Annotated[float, typer.Option(help="The etching grid that the layout will use.")] = 0.025,
) -> None:
    """Find the reactances with the best worst efficiency over the band and the factory's tolerances.

    Ctrl-C keeps the best so far.
    """
    from labmts.acquisition.control import Control
    from labmts.cli.design_output import print_cost_of_ends, print_yield, show_search, yield_document
    from labmts.cli.summary import print_summary, result_document
    from labmts.workflows.boards.designing import SearchOptions, design_board

    options = SearchOptions(
        seconds=seconds,
        evaluations=evaluations,
        seed=seed,
        objective=objective,
        scatter_percent=scatter,
        method=method,
        refine=refine,
        workers=workers,
        width=width,
        load_ends=load_ends,
        grid_mm=grid_mm,
    )
    control = Control()
    with control.stopped_by_signals(), show_search() as show:
        found = design_board(
            design, output, options, overwrite=force, on_progress=show, stop=control.stopping
        )
    ending = "Stopped early, after" if found.stopped else "Made"
    messages.print(f"{ending} {found.evaluations:,} evaluations in {found.elapsed_s:.0f} s. Wrote {output}.")
    said = found.prediction.warnings
    of_yield = [text for text in found.tolerance.warnings if text not in said] if found.tolerance else []
    if as_json:
        warn([*said, *of_yield])
        extra = {
            "reactance_ohm": found.design.reactance_ohm,
            "end_factor": found.design.strips.end_factor,
            "evaluations": found.evaluations,
            "stopped": found.stopped,
            "tolerance": found.tolerance and yield_document(found.tolerance),
        }
        print_json(result_document(found.prediction) | extra)
        return
    print_summary(found.prediction)
    print_cost_of_ends(found, options.descends)
    if found.tolerance:
        print_yield(found.tolerance)
    warn(of_yield)


@app.command()
def tolerance(
    design: Annotated[Path, typer.Argument(help="A design file with its reactances.")],
    scatter: Annotated[float, typer.Option(metavar="PERCENT", help=_SCATTER)] = 2.0,
    trials: Annotated[int, typer.Option(help="Boards to draw.")] = 400,
    at_least: Annotated[
        float, typer.Option(help="The yield is the share of boards whose worst efficiency reaches this.")
    ] = 0.8,
    seed: Seed = 0,
    as_json: JsonFlag = False,
    width: WidthOption = "finite",
) -> None:
    """Estimate a design's yield under its tolerances, rank them, and say what to ask of the factory."""
    from labmts.cli.design_output import print_yield, yield_document
    from labmts.workflows.boards.designing import estimate_yield

    report = estimate_yield(design, scatter, trials=trials, seed=seed, width=width, at_least=at_least)
    if as_json:
        print_json(yield_document(report, at_least))
    else:
        print_yield(report, at_least)
    warn(report.warnings)


@app.command()
def study(
    design: Goal,
    output: Annotated[Path, typer.Option("--output", "-o", help="A folder; a study in it is resumed.")],
    targets: Annotated[str | None, typer.Option(help="In degrees.", show_default="-15,-20,...,-60")] = None,
    bandwidths: Annotated[
        str | None, typer.Option(help="In per cent of the band's centre.", show_default="12,24,36")
    ] = None,
    seconds: Seconds = None,
    evaluations: Evaluations = None,
    seed: Seed = 0,
    objective: Objective = "illumination",
    scatter: Scatter = None,
    workers: Workers = None,
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Of a Dask cluster.")] = None,
    as_json: JsonFlag = False,
    width: SearchWidth = None,
    load_ends: LoadEnds = False,
) -> None:
    """Design the board for many targets and bandwidths, each on one core, and draw the trade-off map."""
    from labmts.acquisition.control import Control
    from labmts.cli.design_output import print_study, show_case
    from labmts.model.board.study import PAPER_BANDWIDTHS_PERCENT, PAPER_TARGETS_DEG
    from labmts.workflows.boards.designing import SearchOptions
    from labmts.workflows.boards.study import run_study

    options = SearchOptions(
        seconds=seconds,
        evaluations=evaluations,
        seed=seed,
        objective=objective,
        scatter_percent=scatter,
        workers=workers,
        width=width,
        load_ends=load_ends,
    )
    control = Control()
    with control.stopped_by_signals():
        cases = run_study(
            design,
            output,
            options,
            targets_deg=PAPER_TARGETS_DEG if targets is None else _numbers(targets, "--targets"),
            bandwidths_percent=(
                PAPER_BANDWIDTHS_PERCENT if bandwidths is None else _numbers(bandwidths, "--bandwidths")
            ),
            scheduler=scheduler,
            on_progress=show_case,
            stop=control.stopping,
        )
    warnings = list(dict.fromkeys(warning for case in cases for warning in case.warnings))
    if workers and scheduler:
        warnings.append("--workers does nothing with --scheduler: the cluster's own workers take the cases.")
    if as_json:
        print_json({"cases": [case.model_dump() for case in cases], "warnings": warnings})
    else:
        print_study(cases)
    warn(warnings)
    messages.print(f"The designs, map.csv, map.png and map.pdf are in {output}.")
