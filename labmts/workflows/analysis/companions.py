"""The runs that go with a sample's: the empty chamber and the metal plate."""

from collections.abc import Sequence
from dataclasses import replace

from labmts.analysis.calibration.plate_ratio import PlateEcho
from labmts.analysis.pipeline import plate_echo
from labmts.analysis.scenes import scene_warnings
from labmts.model.errors import InputError
from labmts.model.sets.cases import (
    INCIDENCE,
    POLARISATION,
    STATE,
    TARGET,
    TX,
    case_setup,
    is_co_polar_of,
    is_cross_polar,
)
from labmts.model.sets.conditions import Conditions, choices_in, meaning_of, same_value
from labmts.model.setup import Geometry, Scene, Setup
from labmts.model.sweep import Run

_PLATE_SIZES = ("plate_length_mm", "plate_width_mm")


def _main(geometry: Geometry) -> tuple[float | None, ...]:
    return geometry.tx_deg, geometry.fixed_separation_deg, geometry.tx_range_m, geometry.rx_range_m


def _diagonal(geometry: Geometry) -> tuple[float, ...] | None:
    return (table.tx_range_m, table.rx_range_m) if (table := geometry.diagonal) else None


def _placed_alike(one: Geometry | None, other: Geometry | None) -> bool:
    if one is None or other is None:
        return True
    diagonals = {_diagonal(one), _diagonal(other)} - {None}
    return _main(one) == _main(other) and len(diagonals) < 2


def _meanings(run: Run) -> dict[str, str]:
    """The run's conditions, in words that two runs can be compared by."""
    found = {meaning_of(name): text for name, text in run.sweep.conditions.items()}
    if (tx_deg := case_setup(Setup(), run.sweep.conditions, run.angle_map).tx_deg) is not None:
        found.pop(TX, None)
        found[INCIDENCE] = f"{tx_deg + 0.0:.6g}"
    return found


def _conflicts(other: Run, run: Run) -> set[str]:
    theirs, ours = _meanings(other), _meanings(run)
    return {name for name in theirs.keys() & ours if not same_value(theirs[name].lower(), ours[name].lower())}


def _cases(source: Run | Sequence[Run]) -> Sequence[Run]:
    return [source] if isinstance(source, Run) else source


def matching_case(source: Run | Sequence[Run], run: Run, scene: str) -> Run | None:
    """The companion's case that agrees with `run` in every condition that both have.

    An empty chamber or a plate has no state. So where it holds only one, that serves the others too.
    A plate has no cross-polar echo either, so its co-polar case serves a cross-polar sweep.
    """
    conflicts = [(other, _conflicts(other, run)) for other in _cases(source)]
    if scene == "plate" and is_cross_polar(ours := run.sweep.conditions):
        conflicts = [
            (other, names - {POLARISATION})
            for other, names in conflicts
            if is_co_polar_of(other.sweep.conditions, ours)
        ] or conflicts
    found = [other for other, names in conflicts if not names]
    if not found:
        found = [other for other, names in conflicts if names <= {STATE, TARGET}]
        return found[0] if len(found) == 1 else None
    if len(found) > 1 and run.setup.geometry:
        tx_deg = run.setup.geometry.tx_deg
        found = [o for o in found if abs(float(_meanings(o).get(INCIDENCE, tx_deg)) - tx_deg) < 1e-3]
    found = [other for other in found if other.sweep.conditions == run.sweep.conditions] or found
    if len(found) > 1:
        raise InputError(
            f"{len(found)} cases of the {scene} fit this sweep, which does not say which is its own "
            f"({choices_in([Conditions(other.sweep.conditions) for other in found])}). Import the {scene} "
            "with only one of them, or the sweep with that condition."
        )
    return found[0] if found else None


def no_match(source: Run | Sequence[Run], run: Run, scene: str) -> InputError:
    held = choices_in([Conditions(other.sweep.conditions) for other in _cases(source)])
    return InputError(
        f"The {scene} has no case for {run.sweep.conditions}: it holds {held}. Give one that was measured "
        "with the sweep's conditions."
    )


def as_companion(other: Run, run: Run, recorded: Geometry | None) -> Run:
    """`other` on the bench of `run`, whose geometry was `recorded` before any setup replaced it.

    Ranges that the two shared are replaced in both. Warnings that they share are left to `run`.
    """
    other = replace(other, setup=case_setup(other.setup, other.sweep.conditions, other.angle_map).setup)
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
    if _conflicts(other, run) or _meanings(other).keys() - _meanings(run):
        warnings.append(f"The {scene} has {other.sweep.conditions} and the sweep {run.sweep.conditions}.")
    for label in ("VNA", "VNA correction"):
        theirs, ours = other.provenance.get(label), run.provenance.get(label)
        if theirs and ours and theirs != ours:
            warnings.append(
                f'The {label} was "{theirs}" for the {scene} and "{ours}" for the sweep. '
                "Measure both alike, or check that the change does not matter."
            )
    return warnings


def background_warnings(empty: Run, run: Run) -> list[str]:
    warnings = [*scene_warnings(empty, "background"), *_unlike(empty, "background", run)]
    warnings += [f"Background: {warning}" for warning in empty.sweep.warnings]
    if not _placed_alike(empty.setup.geometry, run.setup.geometry):
        warnings.append(
            "The background was measured with another [geometry], so its echoes may differ. Measure it "
            "again with the horns where they stood for the sample."
        )
    return warnings


def plate_beside(
    run: Run, plate: Run, empty: Run | None, asked: frozenset[str], chosen: frozenset[str]
) -> PlateEcho:
    """The plate's echo, corrected as `run` is. Of the plate's sizes, those `chosen` come before its own."""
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
    if is_cross_polar(plate.sweep.conditions):
        warnings.append("The plate's sweep is cross-polar, where a plate has no echo: give its co-polar one.")
    tx_deg = case_setup(Setup(), run.sweep.conditions, run.angle_map).tx_deg
    setup = run.setup.model_copy(update={"geometry": plate.setup.geometry, "analysis": settings})
    try:
        echo = plate_echo(plate, setup, empty, asked, tx_deg)
        if empty and not _placed_alike(empty.setup.geometry, setup.geometry):
            warnings.append(
                "The background is subtracted from the plate's sweep too, but was measured with another "
                "[geometry], so its echoes may differ. Check the plate's time response."
            )
    except InputError as error:
        if empty is None:
            raise
        echo = plate_echo(plate, setup, None, asked, tx_deg)  # raises again, unless it was the background
        warnings.append(f"The background is not subtracted from the plate's sweep. {error}")
    return replace(echo, warnings=(*echo.warnings, *warnings))
