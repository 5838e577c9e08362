"""Do the analysis of one case, as it was prepared."""

from dataclasses import replace
from functools import partial

from labmts.analysis.comparison import rate_pattern
from labmts.analysis.pipeline import analyze_run, at_specular
from labmts.analysis.state import SharedGate
from labmts.model.errors import InputError
from labmts.model.result import Analysis
from labmts.model.settings.ranges import implausible_ranges
from labmts.model.settings.stored import beyond_limits
from labmts.model.setup import Setup
from labmts.workflows.analysis.companions import plate_beside
from labmts.workflows.analysis.comparing import as_measured, with_prediction
from labmts.workflows.analysis.preparing import Prepared
from labmts.workflows.boards.in_chamber import board_model

_ANALYSED_TABLES = ("sample", "geometry", "horn", "analysis", "uncertainty")


def follow(case: Prepared, gate: SharedGate | None, *, uncertainty: bool) -> Analysis:
    """`gate` stands in for the case's own automatic gate."""
    setup, conditions = case.run.setup, case.recipe.conditions
    odd = [key for key in beyond_limits(setup) if key.startswith(_ANALYSED_TABLES)]
    beyond = (
        f"The setup has {', '.join(odd)} beyond what labmts accepts in a new one: check it, or give --setup."
    )
    try:
        analysis = _work_out(case, gate, uncertainty)
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, InputError) or not odd:
            raise
        raise InputError(beyond) from error
    return replace(
        analysis,
        warnings=(
            *analysis.warnings,
            *case.warnings,
            *[beyond] * bool(odd),
            *implausible_ranges(setup, "geometry"),
        ),
        provenance={**case.provenance, **analysis.provenance, **_bench_facts(setup)}
        | ({"Conditions": str(conditions)} if conditions else {}),
        recipe=case.recipe,
    )


def _work_out(case: Prepared, gate: SharedGate | None, uncertainty: bool) -> Analysis:
    run, plate, design = case.run, case.plate, case.inputs.get("design")
    echo = plate_beside(run, plate, case.background, case.asked, case.chosen) if plate else None
    if echo and run.sweep.angle_deg is None:
        warnings = (*run.sweep.warnings, "The sweep is one trace, and is taken to be at the specular angle.")
        run = at_specular(replace(run, sweep=replace(run.sweep, warnings=warnings)), case.tx_deg or 0.0)
    analysis = analyze_run(
        run,
        gain=case.gain,
        datasheet=case.datasheet,
        background=case.background,
        plate=echo.warned_gain if echo else None,
        over_plate=echo,
        uncertainty=uncertainty,
        draft=case.draft,
        asked=case.asked,
        board_model=design and partial(board_model, as_measured(design, run.setup)[0], run.setup),
        shared_gate=gate,
    )
    if case.tx_deg is not None and run.setup.geometry is None:
        plain = analysis.uncorrected and replace(analysis.uncorrected, tx_deg=case.tx_deg)
        analysis = replace(analysis, tx_deg=case.tx_deg, uncorrected=plain)
    if design:
        analysis = with_prediction(analysis, run, design)
    if pattern := case.inputs.get("simulated"):
        turned = replace(
            pattern, directivity_db=None, band_hz=analysis.band_hz, separation_deg=analysis.separation_deg
        )
        analysis = replace(
            analysis,
            simulated=turned
            if run.setup.sample_turns
            else rate_pattern(pattern, run.setup.sample, analysis.tx_deg),
            warnings=(*analysis.warnings, *(f"Simulated pattern: {text}" for text in pattern.warnings)),
        )
    return analysis


def _bench_facts(setup: Setup) -> dict[str, str]:
    facts, sample = {}, setup.sample
    if sample.length_mm and sample.width_mm:
        facts["Sample"] = f"{sample.length_mm:.5g} × {sample.width_mm:.5g} mm"
    if sample.notes:
        facts["Notes"] = sample.notes
    if geometry := setup.geometry:
        facts["Ranges"] = f"{geometry.tx_range_m:g} m and {geometry.rx_range_m:g} m"
        if diagonal := geometry.diagonal:
            facts["Ranges"] += f"; diagonal {diagonal.tx_range_m:g} m and {diagonal.rx_range_m:g} m"
    return facts
