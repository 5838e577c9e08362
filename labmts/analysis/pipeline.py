"""A run in, an analysis out. The run itself is never altered."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from labmts.analysis.board_model import BoardModel
from labmts.analysis.calibration.friis import check_gain
from labmts.analysis.calibration.horn import gain_at, span_text
from labmts.analysis.calibration.plate import plate_gain
from labmts.analysis.calibration.plate_ratio import PlateEcho, plate_ratio
from labmts.analysis.corrections import STEPS, diagonal, gate
from labmts.analysis.coverage import spans_front
from labmts.analysis.efficiency import result_warnings
from labmts.analysis.notes import Notes
from labmts.analysis.radar import SAME_ANGLE_DEG, HornPositions, angle_list, horn_positions
from labmts.analysis.scenes import scene_warnings
from labmts.analysis.state import SharedGate, State
from labmts.analysis.uncertainty import Sensitivity, bench_terms, budgets
from labmts.model.errors import InputError
from labmts.model.horn import Gain, GainCalibration
from labmts.model.radiation import from_db, to_db
from labmts.model.result import Analysis
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.model.tables import required

_GAINS_DISAGREE_DB = 0.5


def _unfinished(run: Run) -> list[str]:
    return [f"The run is unfinished: it lacks {angle_list(run.missing_deg)}."] if run.missing_deg else []


def _front_only(run: Run, notes: Notes) -> Run:
    """Drop what lies behind a reflector whose front half-plane was swept too."""
    angle_deg = run.sweep.angle_deg
    if angle_deg is None:
        raise InputError("This is a single trace, and a pattern needs angles: import one trace an angle.")
    front = np.abs(angle_deg) <= 90 + SAME_ANGLE_DEG
    if (
        front.all()
        or run.setup.sample_turns
        or run.setup.sample.target_deg is None
        or not (front.any() and spans_front(angle_deg[front]))
    ):
        return run
    notes.warnings.append(
        f"{np.count_nonzero(~front)} angles beyond ±90° lie behind the sample and are left out. If they do "
        "not, import them with --angle-offset."
    )
    drift = tuple(replace(d, elapsed=None if d.elapsed is None else d.elapsed[front]) for d in run.drift)
    return replace(run, sweep=run.sweep.at_angles(front), drift=drift)


def _horns(run: Run, notes: Notes) -> HornPositions | None:
    geometry, sweep = run.setup.geometry, run.sweep
    if sweep.diagonal is not None and sweep.diagonal.any():
        required(geometry and geometry.diagonal, "[geometry.diagonal]", "A run with a diagonal pass")
    if geometry is None or sweep.angle_deg is None:
        return None
    horns, warnings = horn_positions(sweep, sweep.angle_deg, geometry, run.setup.horn)
    notes.warnings += warnings
    return horns


def at_specular(run: Run, tx_deg: float) -> Run:
    """One trace counts as the specular one, at the main ranges."""
    if run.sweep.angle_deg is not None:
        return run
    return replace(
        run, sweep=replace(run.sweep, angle_deg=np.array([0 - tx_deg]), diagonal=np.array([False]))
    )


def plate_echo(
    plate: Run, setup: Setup, background: Run | None, asked: frozenset[str], tx_deg: float | None = None
) -> PlateEcho:
    """The plate is corrected as the sample is. `tx_deg` serves where the setup has no [geometry]."""
    settings, sample = setup.analysis, setup.sample
    sizes_mm = settings.plate_length_mm or sample.length_mm, settings.plate_width_mm or sample.width_mm
    length_m, width_m = (size_mm and size_mm / 1e3 for size_mm in sizes_mm)
    if not plate.sweep.s21.any():
        raise InputError(f"The plate's {plate.sweep.parameter} is zero throughout: check --parameter.")
    notes = Notes(warnings=[*plate.sweep.warnings, *_unfinished(plate)])
    if not (settings.plate_length_mm and settings.plate_width_mm):
        notes.warnings.append(
            "It is taken to be the sample's size: give analysis.plate_length_mm and analysis.plate_width_mm."
        )
    if setup.geometry is None:
        notes.warnings.append(
            "Without [geometry], the horns are taken to be in the far field"
            + (", with the transmitter at 0°." if tx_deg is None else ".")
        )
    tx_deg, wrong_scene = (
        setup.geometry.tx_deg if setup.geometry else tx_deg or 0.0,
        scene_warnings(plate, "plate"),
    )
    plate = at_specular(replace(plate, setup=setup), tx_deg)
    horns = _horns(plate, notes)
    state = replace(State.recorded(plate, "plate"), horns=horns, background=background, asked=asked)
    sweep = state.through(STEPS, notes).sweep
    gain = plate_gain(sweep.s21, horns, length_m, width_m) if horns and length_m and width_m else None
    warnings = (
        *wrong_scene,
        *(f"Plate: {text}" for text in notes.warnings),
        *(gain.warnings if gain else ()),
    )
    return PlateEcho(sweep, horns, tx_deg, length_m, width_m, gain, warnings)


def gain_from_plate(
    plate: Run, setup: Setup, background: Run | None = None, asked: frozenset[str] = frozenset()
) -> Gain:
    purpose, settings, sample = "A plate calibration", setup.analysis, setup.sample
    required(setup.geometry, "[geometry]", purpose)
    required(settings.plate_length_mm or sample.length_mm, "analysis.plate_length_mm", purpose)
    required(settings.plate_width_mm or sample.width_mm, "analysis.plate_width_mm", purpose)
    gain = plate_echo(plate, setup, background, asked).warned_gain
    assert gain is not None
    return gain


def _cross_check(gain: Gain, plate: Gain, notes: Notes) -> None:
    difference_db = plate.mean_dbi - gain.mean_dbi
    notes.warnings += plate.warnings
    if not np.isfinite(difference_db).any():
        return
    worst = np.nanargmax(np.abs(difference_db))
    text = f"{difference_db[worst]:+.2f} dB at {span_text(gain.frequency_hz[worst])}"
    notes.provenance["Plate gain minus gain used, at most"] = text
    if abs(difference_db[worst]) > _GAINS_DISAGREE_DB:
        notes.warnings.append(
            f"The plate gives a gain that differs from the one used by {text}. Total and power efficiency "
            "are uncertain by twice that. Check the plate's size and lean, and repeat the gain calibration."
        )


def _choose_gain(
    run: Run, gain: Gain | float | None, datasheet: Gain | None, plate: Gain | None, notes: Notes
) -> GainCalibration | None:
    chosen = plate if gain is None else gain_at(gain, run.sweep.frequency_hz)
    if chosen is None:
        return None
    calibration = check_gain(chosen, run.setup.horn, datasheet)
    notes.warnings += calibration.gain.warnings
    notes.provenance["Gain"] = calibration.gain.source
    if plate and gain is not None:
        _cross_check(calibration.gain, plate, notes)
    return calibration


def _recorded(run: Run, background: Run | None, notes: Notes) -> State:
    run = _front_only(run, notes)
    return replace(State.recorded(run, "sample"), horns=_horns(run, notes), background=background)


def before_gate(run: Run, background: Run | None) -> State:
    """The sweep as the gate will meet it."""
    return _recorded(run, background, Notes()).through(STEPS[: STEPS.index(gate.apply)], Notes())


def _first_notes(run: Run) -> Notes:
    return Notes(warnings=[*scene_warnings(run, "sample"), *run.sweep.warnings, *_unfinished(run)])


def after_gate(run: Run, background: Run | None, asked: frozenset[str]) -> tuple[State, Notes]:
    """The board's own echo, still as the horns saw it."""
    notes = _first_notes(run)
    recorded = replace(_recorded(run, background, notes), asked=asked)
    return recorded.through(STEPS[: STEPS.index(gate.apply) + 1], notes), notes


def analyze_run(
    run: Run,
    *,
    gain: Gain | float | None = None,
    datasheet: Gain | None = None,
    background: Run | None = None,
    plate: Gain | None = None,
    uncertainty: bool = True,
    draft: bool = False,
    asked: frozenset[str] = frozenset(),
    board_model: Callable[[HornPositions], BoardModel] | None = None,
    shared_gate: SharedGate | None = None,
    over_plate: PlateEcho | None = None,
) -> Analysis:
    """Analyse `run` as its setup says. `plate` checks `gain`, or stands in for it.

    `over_plate` is that plate's echo, for the ratio to it.
    """
    notes = _first_notes(run)
    recorded = _recorded(run, background, notes)
    run, recorded = (
        recorded.run,
        replace(recorded, asked=asked, board_model=board_model, shared_gate=shared_gate),
    )
    notes.warnings += recorded.evaluation.coverage.warnings
    notes.terms += bench_terms(run.setup.uncertainty, has_geometry=recorded.horns is not None)
    plate = plate and gain_at(plate, run.sweep.frequency_hz)
    if calibration := _choose_gain(run, gain, datasheet, plate, notes):
        recorded = replace(recorded, gain_product=from_db(2 * calibration.gain.mean_dbi))

    state = recorded.through(STEPS, notes)
    evaluation = state.evaluation
    powers = evaluation.read(gradients=uncertainty, draft=draft)
    result = evaluation.result(powers)
    notes.warnings += evaluation.missing_inputs() + result_warnings(result)
    ratio = plate_ratio(state, powers, over_plate, notes) if over_plate else None

    found = budgets(Sensitivity(evaluation, powers), notes.terms) if uncertainty else {}
    if found:
        notes.provenance["Standard uncertainties"] = ", ".join(
            term.basis for term in notes.terms if term.basis
        )
    plain = diagonal.apply(recorded, notes).evaluation if notes.corrections else None
    return Analysis(
        **vars(replace(result, warnings=tuple(dict.fromkeys(notes.warnings)))),
        s21_db=to_db(np.abs(run.sweep.s21) ** 2),
        level_db=to_db(powers.power),
        corrections=tuple(notes.corrections),
        uncorrected=plain.result(plain.read()) if plain else None,
        gate_ns=state.gate_ns,
        time_response=state.time_response,
        range_corrected=state.pilot is not None,
        gain=calibration,
        plate_gain=plate,
        plate_ratio=ratio,
        corrected=state.sweep,
        setup=run.setup,
        uncertainty=found,
        provenance={**run.provenance, **notes.provenance},
    )
