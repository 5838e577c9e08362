"""Do an analysis as a recipe says."""

from dataclasses import replace
from functools import partial
from typing import Any

from labmts.analysis.comparison import rate_pattern
from labmts.analysis.pipeline import analyze_run
from labmts.model.conditions import Conditions
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.options import NONE, Source, mark_of
from labmts.model.result import Analysis
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.model.setup import Setup
from labmts.model.stored import beyond_limits
from labmts.model.sweep import Run
from labmts.workflows.analysis.companions import as_companion, background_warnings, gain_beside
from labmts.workflows.analysis.inputs import laid_over, settings_in, with_settings
from labmts.workflows.comparing import as_measured, with_prediction, with_sample_from
from labmts.workflows.in_chamber import board_model
from labmts.workflows.run_setup import LinkedGains, with_setup

_ANALYSED_TABLES = ("sample", "geometry", "horn", "analysis", "uncertainty")


def follow(recorded: Run, given: Recipe, saved: SavedAnalysis | None, *, uncertainty: bool) -> Analysis:
    """The run, analysed with the options `given`, and for the rest as was `saved`."""
    recipe = laid_over(given, saved.recipe) if saved else given
    inputs = {
        key: value for key, value in recipe.options.items() if not (mark_of(key, Source) and value == NONE)
    }
    names = {key: name + " (the run's copy)" * (key not in given.names) for key, name in recipe.names.items()}
    if "design" not in recipe.options and (held := recorded.files.get("design")):
        inputs["design"], names["design"] = held.content, f"{held.path} (the run's copy)"

    run, design = with_setup(recorded, inputs.get("setup")), inputs.get("design")
    setup = with_settings(run.setup, inputs)
    run = replace(run, setup=with_sample_from(setup, design) if design else setup)
    new_setup = given.options.get("setup")
    links = LinkedGains(
        run, recipe.files, from_disk=isinstance(new_setup, Setup) and "horn" in new_setup.model_fields_set
    )
    gain = inputs.get("gain") if "gain" in recipe.options else links.get("horn.gain")
    datasheet = links.get("horn.datasheet")

    odd = [key for key in beyond_limits(run.setup) if key.startswith(_ANALYSED_TABLES)]
    beyond = (
        f"The setup has {', '.join(odd)} beyond what labmts accepts in a new one: check it, or give --setup."
    )
    try:
        analysis = _work_out(
            run, recorded, inputs, gain, datasheet if isinstance(datasheet, Gain) else None, uncertainty
        )
    except (ArithmeticError, ValueError) as error:
        if isinstance(error, InputError) or not odd:
            raise
        raise InputError(beyond) from error

    labels = {key: source.label for key in names if key in inputs and (source := mark_of(key, Source))}
    provenance = {label: names[key] for key, label in labels.items()} | {**analysis.provenance}
    conditions = Conditions(run.sweep.conditions)
    return replace(
        analysis,
        warnings=(*analysis.warnings, *links.warnings, *[beyond] * bool(odd)),
        provenance=provenance
        | _bench_facts(run.setup)
        | ({"Conditions": str(conditions)} if conditions else {}),
        recipe=Recipe(
            recipe.options, recipe.names, links.used, recorded.sweep.digest, conditions, recorded.path
        ),
    )


def _work_out(
    run: Run,
    recorded: Run,
    inputs: dict[str, Any],
    gain: Gain | float | None,
    datasheet: Gain | None,
    uncertainty: bool,
) -> Analysis:
    asked, warnings = frozenset(settings_in(inputs)), []
    empty, plate = (
        as_companion(inputs[scene], run, recorded.setup.geometry) if scene in inputs else None
        for scene in ("background", "plate")
    )
    if empty:
        warnings += background_warnings(empty, run)
    chosen = {
        *asked,
        *(key for key, value in run.setup.analysis if value != getattr(recorded.setup.analysis, key)),
    }
    by_plate = gain_beside(run, plate, empty, asked, chosen) if plate else None
    design = inputs.get("design")
    analysis = analyze_run(
        run,
        gain=gain,
        datasheet=datasheet,
        background=empty,
        plate=by_plate,
        uncertainty=uncertainty,
        asked=asked,
        board_model=design and partial(board_model, as_measured(design, run.setup)[0], run.setup),
    )
    if design:
        analysis = with_prediction(analysis, run, design)
    if pattern := inputs.get("simulated"):
        analysis = replace(analysis, simulated=rate_pattern(pattern, run.setup.sample, analysis.tx_deg))
        warnings += [f"Simulated pattern: {warning}" for warning in pattern.warnings]
    return replace(analysis, warnings=analysis.warnings + tuple(warnings))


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
