"""Gather what one case is analysed with: its own setup, its gain, and its background and plate."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from labmts.model.horn import Gain
from labmts.model.saved import Recipe, SavedAnalysis
from labmts.model.sets.cases import case_setup
from labmts.model.sets.conditions import Conditions
from labmts.model.settings.options import NONE, Source, mark_of
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.workflows.analysis.companions import as_companion, background_warnings, matching_case
from labmts.workflows.analysis.comparing import with_sample_from
from labmts.workflows.analysis.inputs import laid_over, settings_in, with_settings
from labmts.workflows.run_setup import LinkedGains, with_setup


@dataclass(frozen=True, eq=False)
class Prepared:
    """`run` has the setup in force. `inputs` are the options, such as "design", with their files loaded.

    `asked` names the [analysis] keys that were given as options, and `chosen` also those of a new setup.
    `unmatched` names the companions that were given, but have no case for this one.
    A `draft` interpolates the range correction over frequency.
    """

    run: Run
    tx_deg: float | None
    inputs: Mapping[str, Any]
    gain: Gain | float | None
    datasheet: Gain | None
    background: Run | None
    plate: Run | None
    asked: frozenset[str]
    chosen: frozenset[str]
    unmatched: tuple[str, ...]
    warnings: tuple[str, ...]
    provenance: Mapping[str, str]
    recipe: Recipe
    draft: bool = False


def prepare_case(recorded: Run, given: Recipe, saved: SavedAnalysis | None) -> Prepared:
    """With the options `given`, and for the rest as was `saved`."""
    recipe = laid_over(given, saved.recipe) if saved else given
    inputs = {
        key: value for key, value in recipe.options.items() if not (mark_of(key, Source) and value == NONE)
    }
    names = {key: name + " (the run's copy)" * (key not in given.names) for key, name in recipe.names.items()}
    if "design" not in recipe.options and (held := recorded.files.get("design")):
        inputs["design"], names["design"] = held.content, f"{held.path} (the run's copy)"

    run, design = with_setup(recorded, inputs.get("setup")), inputs.get("design")
    conditions = Conditions(run.sweep.conditions)
    own = case_setup(with_settings(run.setup, inputs), conditions, run.angle_map)
    run = replace(run, setup=with_sample_from(own.setup, design) if design else own.setup)
    new_setup = given.options.get("setup")
    links = LinkedGains(
        run, recipe.files, from_disk=isinstance(new_setup, Setup) and "horn" in new_setup.model_fields_set
    )
    gain = inputs.get("gain") if "gain" in recipe.options else links.get("horn.gain")
    datasheet = links.get("horn.datasheet")

    warnings, companions, unmatched = list(own.warnings), {}, []
    as_recorded = case_setup(recorded.setup, conditions, run.angle_map).setup
    for scene in ("background", "plate"):
        if scene in inputs and (other := matching_case(inputs[scene], run, scene)):
            companions[scene] = as_companion(other, run, as_recorded.geometry)
            names[scene] += f" ({other.sweep.conditions})" * bool(other.sweep.conditions)
        elif inputs.pop(scene, None):
            unmatched.append(scene)
            warnings.append(f"The {scene} has no case with these conditions, so none is used.")
    if "background" in companions:
        warnings += background_warnings(companions["background"], run)

    asked = frozenset(settings_in(inputs))
    changed = (key for key, value in run.setup.analysis if value != getattr(recorded.setup.analysis, key))
    labels = {key: source.label for key in names if key in inputs and (source := mark_of(key, Source))}
    return Prepared(
        run=run,
        tx_deg=own.tx_deg,
        inputs=inputs,
        gain=gain,
        datasheet=datasheet if isinstance(datasheet, Gain) else None,
        background=companions.get("background"),
        plate=companions.get("plate"),
        asked=asked,
        chosen=asked.union(changed),
        unmatched=tuple(unmatched),
        warnings=(*warnings, *links.warnings),
        provenance={label: names[key] for key, label in labels.items()},
        recipe=Recipe(
            recipe.options, recipe.names, links.used, recorded.sweep.digest, conditions, recorded.path
        ),
    )
