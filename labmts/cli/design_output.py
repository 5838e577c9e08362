"""The optimiser's progress, a yield report and a study, at a terminal."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import numpy as np
from rich import progress

from labmts.cli.output import messages, results
from labmts.cli.summary import print_table
from labmts.design.making.advice import Advice
from labmts.model.board.study import CaseFigures
from labmts.model.result import EFFICIENCIES
from labmts.report.tables import LABELS, TextTable
from labmts.workflows.boards.designing import Optimised, Progress, YieldReport

_NOTABLE_COST, _NOTABLE_LOSS = 0.03, 0.01


@contextmanager
def show_search() -> Iterator[Callable[[Progress], None]]:
    """A bar, or a line every tenth of the way in a log file."""
    columns = progress.BarColumn(), progress.TextColumn("{task.description}", markup=False)
    tenth = -1
    with progress.Progress(
        *columns, console=messages, transient=True, disable=not messages.is_terminal
    ) as bar:
        task = bar.add_task("Reducing the board", total=None)

        def on_progress(state: Progress) -> None:
            nonlocal tenth
            status = f"{state.elapsed_s:.0f} s, {state.evaluations:,} evaluations, worst {state.worst:.3f}"
            bar.update(task, total=1, completed=state.fraction, description=f"{status} (Ctrl-C keeps it)")
            if not messages.is_terminal and int(10 * state.fraction) != tenth:
                tenth = int(10 * state.fraction)
                messages.print(status)

        yield on_progress


def print_cost_of_ends(found: Optimised, descended: bool) -> None:
    """What the strips' ends cost, and what would win it back."""
    finite, effects, factor = found.prediction, found.prediction.width_effects, found.design.strips.end_factor
    if effects is None:
        return
    illumination, total = (
        np.array([getattr(finite, name), getattr(effects.infinite, name)]) for name in EFFICIENCIES[:2]
    )
    cost, lost = 1 - total[0].mean() / total[1].mean(), illumination[1].min() - illumination[0].min()
    sentences = [f"The strips' ends cost {cost:.0%} of total efficiency"]
    if factor != 1:
        sentences[0] += f", with end_factor = {factor:g}"
    elif cost > _NOTABLE_COST:
        sentences.append("A board twice as wide would about halve that, and --load-ends wins back much of it")
    if lost > _NOTABLE_LOSS and not (descended or found.tolerance):
        sentences.append(
            f"They also lower the worst illumination efficiency by {lost:.2f}: try --width finite"
        )
    results.print("\n" + ". ".join(sentences) + ".")


def yield_document(report: YieldReport, at_least: float | None = None) -> dict[str, Any]:
    document: dict[str, Any] = {
        "scatter_percent": report.scatter_percent,
        "trials": len(report.illumination.trials),
        "at_least": at_least,
    }
    for name, spread in (
        ("illumination_efficiency", report.illumination),
        ("total_efficiency", report.total),
    ):
        document[name] = {
            "nominal": spread.nominal,
            "percentile_5": spread.percentile(5),
            "median": spread.median,
            "percentile_95": spread.percentile(95),
            "yield": None if at_least is None else spread.share_reaching(at_least),
        }
    return document | {
        "etch_tolerance_um": report.etch_tolerance_um,
        "permittivity_tolerance": report.permittivity_tolerance,
        "corners": [asdict(corner) for corner in report.corners],
        "advice": report.advice and asdict(report.advice),
        "warnings": report.warnings,
    }


def _print_corners(report: YieldReport) -> None:
    rows = tuple(
        (
            {1: f"{corner.etch_um:g} µm over", 0: "Exact", -1: f"{-corner.etch_um:g} µm under"}[
                int(np.sign(corner.etch_um))
            ],
            f"{corner.permittivity:+g}" if corner.permittivity else "Exact",
            f"{corner.illumination:.3f}",
            f"{corner.total:.3f}",
        )
        for corner in report.corners
    )
    header = ("Etch", "Permittivity", "Worst e_il", "Worst e_tot")
    print_table(TextTable("At the tolerances' ends, with no scatter", header, rows, label_columns=2))


def _print_advice(advice: Advice) -> None:
    sizes = {"etch": "±{:g} µm", "permittivity": "±{:g}", "scatter": "{:g}% rms"}
    rows = tuple(
        (
            cost.cause.capitalize(),
            sizes[cost.cause].format(cost.tolerance),
            f"{cost.illumination:.3f}",
            f"{cost.total:.3f}",
        )
        for cost in advice.costs
    )
    if rows:
        header = ("Error", "Tolerance", "Of worst e_il", "Of worst e_tot")
        print_table(TextTable("What each error alone costs the 5% board, the dearest first", header, rows))
    if advice.sentences:
        results.print("\n" + "\n".join(advice.sentences))


def print_yield(report: YieldReport, at_least: float | None = None) -> None:
    document = yield_document(report, at_least)
    header = ("Quantity", "As designed", "5%", "Median", "95%")
    rows = []
    for name in ("illumination_efficiency", "total_efficiency"):
        *figures, share = document[name].values()
        rows.append(
            (LABELS[name], *(f"{x:.3f}" for x in figures), *(() if share is None else (f"{share:.0%}",)))
        )
    title = f"Worst over the band, of {document['trials']} boards with {report.scatter_percent:g}% scatter"
    if report.corners:
        _print_corners(report)
        title += ", within those tolerances"
    print_table(
        TextTable(title, header if at_least is None else (*header, f"Reach {at_least:g}"), tuple(rows))
    )
    if report.advice:
        _print_advice(report.advice)


def show_case(done: int, total: int, case: CaseFigures | None) -> None:
    if case is None:
        messages.print(f"{total - done} of {total} cases to design.")
        return
    messages.print(
        f"{done} of {total}: {case.target_deg:g}° over {case.bandwidth_percent:g}%, "
        f"worst illumination efficiency {case.worst_illumination_efficiency:.3f}"
    )


def print_study(cases: Sequence[CaseFigures]) -> None:
    header = ("Band, %", "Target, °", "Worst e_il", "Mean e_il", "Worst e_tot", "Wander, °", "Periodic, °")
    rows = tuple(
        (
            f"{case.bandwidth_percent:g}",
            f"{case.target_deg:g}",
            f"{case.worst_illumination_efficiency:.3f}",
            f"{case.mean_illumination_efficiency:.3f}",
            f"{case.worst_total_efficiency:.3f}",
            f"{case.beam_wander_deg:.1f}",
            "no beam" if case.periodic_wander_deg is None else f"{case.periodic_wander_deg:.1f}",
        )
        for case in cases
    )
    print_table(TextTable("Over each band", header, rows, label_columns=0))
