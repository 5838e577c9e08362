"""An object's figures. A result's are those of its report, and the rest are drawn in the same way."""

from collections.abc import Mapping
from functools import partial, singledispatch
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from labmts.acquisition.planning.plan import make_plan
from labmts.analysis.time_domain.delay import why_no_delay
from labmts.analysis.time_domain.gating import time_response
from labmts.design.optimiser import Optimised
from labmts.design.tolerance import YieldReport
from labmts.model.board.artwork import BoardLayout
from labmts.model.board.design import Design
from labmts.model.errors import InputError
from labmts.model.horn import Gain, GainCalibration
from labmts.model.radiation import to_db
from labmts.model.result import Analysis
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep
from labmts.report import pictures
from labmts.report.curves import gain_curves, nth_stroke
from labmts.report.drawings.layout_preview import preview
from labmts.report.pictures import Offers, Subject
from labmts.report.style import Offer, angle_axis, draw, is_shown, new_panels, shared_legend
from labmts.workflows.boards.prediction import predict
from labmts.workflows.cells import CellCurves
from labmts.workflows.importing import Contents

_USUAL_CURVES = 5
_OF_A_SWEEP = ("patterns", "polar", "map", "time_response")


def plot(data: object, name: str | None, options: Mapping[str, Any]) -> Figure:
    if isinstance(data, Design) and name not in (None, "reactances"):
        data = predict(data)
    return pictures.plot(subject(data), name, **options)


def _lines(curves: Mapping[str, tuple[Any, Any]], x_label: str, y_label: str, usual: Any = None) -> Figure:
    """Label → (x, y). Unless the user chooses, only those that are `usual` are drawn, or else a few."""
    figure, (axes,) = new_panels(1)
    if usual is None:
        spread = np.linspace(0, len(curves) - 1, _USUAL_CURVES).round()
        usual = [label for index, label in enumerate(curves) if index in spread]
    shown = [label for label in curves if is_shown(label, usually=label in usual)]
    for index, label in enumerate(shown):
        draw(axes, *curves[label], label, nth_stroke(index))
    axes.set(xlabel=x_label, ylabel=y_label)
    shared_legend(figure)
    return figure


@singledispatch
def subject(data: Any) -> Subject:
    """What `pictures` can draw. A result, a set and a diagnosis are that already."""
    return data


def _traces(sweep: Sweep) -> Figure:
    """By default at the strongest angle alone."""
    level_db = to_db(np.abs(sweep.s21) ** 2)
    labels = [sweep.parameter] if sweep.angle_deg is None else [f"{angle:g}°" for angle in sweep.angle_deg]
    strongest = np.sum(np.abs(sweep.s21) ** 2, axis=0).argmax()
    return _lines(
        {label: (sweep.frequency_hz / 1e9, trace) for label, trace in zip(labels, level_db.T, strict=True)},
        "Frequency (GHz)",
        f"|{sweep.parameter}| (dB)",
        [labels[strongest]],
    )


@subject.register
def _run(run: Run) -> Subject:
    """As recorded, with no correction."""
    sweep, sample, geometry = run.sweep, run.setup.sample, run.setup.geometry
    recorded = Analysis(
        frequency_hz=sweep.frequency_hz,
        angle_deg=np.zeros(1) if sweep.angle_deg is None else sweep.angle_deg,
        s21_db=to_db(np.abs(sweep.s21) ** 2),
        time_response=None if why_no_delay(sweep) else time_response(sweep),
        target_deg=None if run.setup.sample_turns else sample.target_deg,
        band_hz=sample.band_hz,
        separation_deg=geometry.fixed_separation_deg if geometry else None,
    )
    offers, traces = pictures.offers_of(recorded), Offer("traces", partial(_traces, sweep))
    if recorded.angle_deg.size == 1:
        return Offers([traces, *(one for one in offers if one.name == "time_response")], sweep.warnings)
    return Offers([*(one for one in offers if one.name in _OF_A_SWEEP), traces], sweep.warnings)


@subject.register
def _sweep(sweep: Sweep) -> Subject:
    return subject(Run(sweep))


@subject.register
def _contents(contents: Contents) -> Subject:
    if len(contents.cases) > 1:
        raise InputError(f"There are {len(contents.cases)} cases: plot one, as in `.cases[0].plot()`.")
    return subject(contents.run)


@subject.register
def _gain(gain: Gain) -> Subject:
    return subject(GainCalibration(gain))


@subject.register
def _calibration(calibration: GainCalibration) -> Subject:
    curves = {label: (hz / 1e9, dbi) for label, hz, dbi, _ in gain_curves(calibration)}
    figure = partial(_lines, curves, "Frequency (GHz)", "Realised gain (dBi)")
    return Offers([Offer("gain", figure)], calibration.gain.warnings)


def _reactances(design: Design) -> Figure:
    figure, (axes,) = new_panels(1)
    axes.bar(np.arange(design.strips.count) + 1, design.reactance_ohm, color=nth_stroke(0).colour)
    axes.set(xlabel="Strip, from −y to +y", ylabel=f"Reactance at {design.cell.centre_ghz:g} GHz (Ω)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


@subject.register
def _design(design: Design) -> Subject:
    return Offers([Offer("reactances", partial(_reactances, design))], design.warnings)


@subject.register
def _optimised(found: Optimised) -> Subject:
    own = Offer("reactances", partial(_reactances, found.design))
    return Offers([*pictures.offers_of(found.prediction), own], found.prediction.warnings)


@subject.register
def _layout(layout: BoardLayout) -> Subject:
    return Offers([Offer("layout", partial(preview, layout))], layout.warnings)


@subject.register
def _yield(report: YieldReport) -> Subject:
    curves = {
        name: (np.sort(spread.trials), np.linspace(1, 0, len(spread.trials), endpoint=False))
        for name, spread in (("illumination", report.illumination), ("total", report.total))
    }
    figure = partial(_lines, curves, "Worst efficiency over the band", "Share of boards that reach it")
    return Offers([Offer("yield", figure)], report.warnings)


@subject.register
def _cell(cell: CellCurves) -> Subject:
    curves = {
        f"{reactance_ohm:.4g} Ω": (cell.frequency_hz / 1e9, impedance_ohm.imag)
        for reactance_ohm, impedance_ohm in zip(cell.reactance_ohm, cell.impedance_ohm.T, strict=True)
    }
    figure = partial(_lines, curves, "Frequency (GHz)", "Reactance (Ω)")
    return Offers([Offer("reactances", figure)], cell.cell.warnings)


def _plan(setup: Setup) -> Figure:
    passes, (figure, (axes,)) = make_plan(setup).passes, new_panels(1, row_in=0.5)
    colours = [nth_stroke(index).colour for index in range(len(passes))]
    axes.eventplot(
        [one.angles_deg for one in passes],
        lineoffsets=range(len(passes)),
        linelengths=0.7,
        linewidths=0.6,
        colors=colours,
    )
    axes.set_yticks(range(len(passes)), [one.placement for one in passes])
    axes.grid(False)
    angle_axis(axes)
    return figure


@subject.register
def _setup(setup: Setup) -> Subject:
    return Offers([Offer("plan", partial(_plan, setup))])
