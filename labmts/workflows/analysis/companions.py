"""The runs that go with a sample's: the empty chamber and the metal plate."""

from dataclasses import replace

from labmts.analysis.pipeline import gain_from_plate
from labmts.analysis.scenes import scene_warnings
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.setup import Geometry, Scene
from labmts.model.sweep import Run

_PLATE_SIZES = ("plate_length_mm", "plate_width_mm")


def _main(geometry: Geometry) -> tuple[float, ...]:
    return geometry.tx_deg, geometry.tx_range_m, geometry.rx_range_m


def _diagonal(geometry: Geometry) -> tuple[float, ...] | None:
    return (table.tx_range_m, table.rx_range_m) if (table := geometry.diagonal) else None


def _placed_alike(one: Geometry | None, other: Geometry | None) -> bool:
    if one is None or other is None:
        return True
    diagonals = {_diagonal(one), _diagonal(other)} - {None}
    return _main(one) == _main(other) and len(diagonals) < 2


def as_companion(other: Run, run: Run, recorded: Geometry | None) -> Run:
    """`other` on the bench of `run`, whose geometry was `recorded` before any setup replaced it.

    Ranges that the two shared are replaced in both. Warnings that they share are left to `run`.
    """
    geometry, ours = other.setup.geometry or run.setup.geometry, run.setup.geometry
    if other.setup.geometry and geometry and ours and recorded:
        diagonal = (ours if _diagonal(geometry) == _diagonal(recorded) else geometry).diagonal
        main = ours if _main(geometry) == _main(recorded) else geometry
        geometry = main.model_copy(update={"diagonal": diagonal})
    own = tuple(warning for warning in other.sweep.warnings if warning not in run.sweep.warnings)
    setup = other.setup.model_copy(update={"geometry": geometry})
    return replace(other, sweep=replace(other.sweep, warnings=own), setup=setup)


def _unlike(other: Run, scene: Scene, run: Run) -> list[str]:
    warnings = []
    if other.sweep.parameter != run.sweep.parameter:
        warnings.append(f"The {scene} holds {other.sweep.parameter} and the sweep {run.sweep.parameter}.")
    if other.sweep.conditions and other.sweep.conditions != run.sweep.conditions:
        warnings.append(f"The {scene} has {other.sweep.conditions} and the sweep {run.sweep.conditions}.")
    for label in ("VNA", "VNA correction"):
        theirs, ours = other.provenance.get(label), run.provenance.get(label)
        if theirs and ours and theirs != ours:
            warnings.append(f'The {label} was "{theirs}" for the {scene} and "{ours}" for the sweep.')
    return warnings


def background_warnings(empty: Run, run: Run) -> list[str]:
    warnings = [*scene_warnings(empty, "background"), *_unlike(empty, "background", run)]
    warnings += [f"Background: {warning}" for warning in empty.sweep.warnings]
    if not _placed_alike(empty.setup.geometry, run.setup.geometry):
        warnings.append("The background was measured with another [geometry], so its echoes may differ.")
    return warnings


def gain_beside(run: Run, plate: Run, empty: Run | None, asked: frozenset[str], chosen: set[str]) -> Gain:
    """The plate's gain, corrected as `run` is. Of the plate's sizes, those `chosen` come before its own."""
    settings, warnings = run.setup.analysis, _unlike(plate, "plate", run)
    for key in _PLATE_SIZES:
        ours, own = getattr(settings, key), getattr(plate.setup.analysis, key)
        if own and own != ours and not (key in chosen and ours):
            settings = settings.model_copy(update={key: own})
            if ours:
                warnings.append(
                    f"analysis.{key} is {own:g} in the plate's run and {ours:g} in the sample's: the plate's "
                    "own is used."
                )
    if plate.sweep.digest == run.sweep.digest:
        warnings.append("The plate is the sweep itself: give the run of the metal plate.")
    setup = run.setup.model_copy(update={"geometry": plate.setup.geometry, "analysis": settings})
    try:
        gain = gain_from_plate(plate, setup, empty, asked)
        if empty and not _placed_alike(empty.setup.geometry, setup.geometry):
            warnings.append(
                "The background is subtracted from the plate's sweep too, but was measured with another "
                "[geometry], so its echoes may differ."
            )
    except InputError as error:
        if empty is None:
            raise
        gain = gain_from_plate(plate, setup, None, asked)  # raises again, unless the background was the cause
        warnings.append(f"The background is not subtracted from the plate's sweep. {error}")
    return replace(gain, warnings=(*gain.warnings, *warnings))
