"""A run in, an analysis out. The run itself is never altered."""

from dataclasses import replace

import numpy as np

from labmts.analysis.calibration.friis import check_gain
from labmts.analysis.calibration.horn import gain_at, span_text
from labmts.analysis.calibration.plate import plate_gain
from labmts.analysis.cleaning import clean, select_angles
from labmts.analysis.corrections.far_field import choose_range_correction
from labmts.analysis.coverage import coverage, spans_front
from labmts.analysis.efficiency import Evaluation, result_warnings
from labmts.analysis.notes import Notes
from labmts.analysis.radar import SAME_ANGLE_DEG, HornPositions, angle_list, horn_positions
from labmts.analysis.uncertainty import budgets
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.horn import Gain
from labmts.model.radiation import from_db, to_db
from labmts.model.result import Analysis, Budget, Efficiency
from labmts.model.setup import Setup
from labmts.model.sweep import Run
from labmts.model.tables import required

_GAINS_DISAGREE_DB = 0.5


def _front_only(run: Run, setup: Setup, notes: Notes) -> tuple[Run, Floats]:
    """Drop what lies behind a reflector whose front half-plane was swept too."""
    angle_deg = run.sweep.angle_deg
    if angle_deg is None:
        raise InputError("This is a single trace, and a pattern needs angles: import one trace an angle.")
    front = np.abs(angle_deg) <= 90 + SAME_ANGLE_DEG
    if front.all() or setup.sample.target_deg is None or not (front.any() and spans_front(angle_deg[front])):
        return run, angle_deg
    notes.warnings.append(
        f"{np.count_nonzero(~front)} angles beyond ±90° lie behind the sample and are left out."
    )
    drift = tuple(replace(d, elapsed=None if d.elapsed is None else d.elapsed[front]) for d in run.drift)
    return replace(run, sweep=select_angles(run.sweep, front), drift=drift), angle_deg[front]


def _horns(run: Run, angle_deg: Floats, setup: Setup, notes: Notes) -> HornPositions | None:
    geometry, flags = setup.geometry, run.sweep.diagonal
    if flags is not None and flags.any():
        required(geometry and geometry.diagonal, "[geometry.diagonal]", "A run with a diagonal pass")
    if geometry is None:
        return None
    horns, warnings = horn_positions(run.sweep, angle_deg, geometry, setup.horn)
    notes.warnings += warnings
    return horns


def gain_from_plate(plate: Run, setup: Setup, background: Run | None = None) -> Gain:
    """The plate is cleaned as the sample is. One trace counts as the specular one, at the main ranges."""
    geometry = required(setup.geometry, "[geometry]", "A plate calibration")
    settings, notes = setup.analysis, Notes()
    purpose = "A plate calibration"
    length_mm = required(
        settings.plate_length_mm or setup.sample.length_mm, "analysis.plate_length_mm", purpose
    )
    width_mm = required(settings.plate_width_mm or setup.sample.width_mm, "analysis.plate_width_mm", purpose)
    if not (settings.plate_length_mm and settings.plate_width_mm):
        notes.warnings.append(
            "It is taken to be the sample's size: give analysis.plate_length_mm and analysis.plate_width_mm."
        )
    angle_deg = plate.sweep.angle_deg
    if angle_deg is None:
        angle_deg = np.array([-geometry.tx_deg])
        plate = replace(plate, sweep=replace(plate.sweep, angle_deg=angle_deg, diagonal=np.array([False])))
    horns = required(_horns(plate, angle_deg, setup, Notes()), "[geometry]", purpose)
    gain = plate_gain(
        clean(plate, setup, horns, background, notes).s21, horns, length_mm / 1e3, width_mm / 1e3
    )
    warnings = (*plate.sweep.warnings, *notes.warnings)
    return replace(gain, warnings=(*(f"Plate: {warning}" for warning in warnings), *gain.warnings))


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
            "are uncertain by twice that."
        )


def analyze_run(
    run: Run,
    *,
    gain: Gain | float | None = None,
    datasheet: Gain | None = None,
    background: Run | None = None,
    plate: Gain | None = None,
    uncertainty: bool = True,
) -> Analysis:
    """Analyse `run` as its setup says. `plate` checks `gain`, or stands in for it."""
    setup, notes = run.setup, Notes(warnings=list(run.sweep.warnings))
    if run.scene != "sample":
        notes.warnings.append(f"This run was recorded as a {run.scene} sweep, not as a sample's.")
    if run.missing_deg:
        notes.warnings.append(f"The run is unfinished: it lacks {angle_list(run.missing_deg)}.")
    run, angle_deg = _front_only(run, setup, notes)
    sweep, frequency_hz = run.sweep, run.sweep.frequency_hz
    horns = _horns(run, angle_deg, setup, notes)
    covered = coverage(angle_deg, frequency_hz[-1], setup.sample.length_m, setup.sample.target_deg)
    notes.warnings += covered.warnings

    plate = plate and gain_at(plate, frequency_hz)
    chosen = plate if gain is None else gain_at(gain, frequency_hz)
    calibration = check_gain(chosen, setup.horn, datasheet) if chosen else None
    if calibration:
        notes.warnings += calibration.gain.warnings
        notes.provenance["Gain"] = calibration.gain.source
        if plate and gain is not None:
            _cross_check(calibration.gain, plate, notes)

    cleaned = clean(run, setup, horns, background, notes)
    plain = Evaluation(
        frequency_hz=frequency_hz,
        angle_deg=angle_deg,
        s21=cleaned.s21,
        noise_power=cleaned.noise_power,
        sample=setup.sample,
        coverage=covered,
        horns=horns,
        gain_product=from_db(2 * chosen.mean_dbi) if chosen else None,
    )
    evaluation, near = choose_range_correction(plain, setup.analysis.range_correction, sweep.has_phase, notes)
    powers = evaluation.read()
    result = evaluation.result(powers)
    notes.warnings += evaluation.missing_inputs() + result_warnings(result)

    recorded = replace(plain, s21=sweep.s21 * horns.to_main_ranges() if horns else sweep.s21)
    found: dict[Efficiency, Budget] = {}
    inputs = ""
    if uncertainty:
        found, inputs = budgets(
            evaluation,
            powers,
            setup.uncertainty,
            near=near,
            drift=cleaned.drift,
            drift_removed=setup.analysis.drift_correction,
        )
    if inputs:
        notes.provenance["Standard uncertainties"] = inputs
    result = replace(result, warnings=tuple(dict.fromkeys(notes.warnings)))
    return Analysis(
        **vars(result.as_result()),
        s21_db=to_db(np.abs(sweep.s21) ** 2),
        corrections=tuple(notes.corrections),
        uncorrected=recorded.result(recorded.read()) if notes.corrections else None,
        gate_ns=cleaned.gate_ns,
        time_response=cleaned.time_response,
        range_corrected=evaluation.pilot is not None,
        gain=calibration,
        plate_gain=plate,
        uncertainty=found,
        provenance={**run.provenance, **notes.provenance},
    )
