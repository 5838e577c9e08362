"""From recorded S21 to the sample's own echo at the main ranges: drift, background, scaling, gate."""

from dataclasses import dataclass, replace

import numpy as np

from labmts.analysis.corrections.background import subtract_background
from labmts.analysis.corrections.drift import Drift, drift_factors, fit_drift
from labmts.analysis.notes import Notes
from labmts.analysis.radar import HornPositions
from labmts.analysis.time_domain.delay import why_no_delay
from labmts.analysis.time_domain.echoes import find_echoes, gate_warnings, ungated_warnings
from labmts.analysis.time_domain.gating import apply_gate, time_response
from labmts.model.arrays import Bools, Complexes, Floats
from labmts.model.processing import GateChoice
from labmts.model.radiation import SPEED_OF_LIGHT_M_S, from_db, to_db
from labmts.model.result import TimeResponse
from labmts.model.setup import Setup
from labmts.model.sweep import Run, Sweep

_LARGE_DRIFT_DB, _LARGE_DRIFT_DEG = 0.2, 10.0
_LEAST_SIGNAL_TO_NOISE_DB = 25.0


@dataclass(frozen=True, eq=False)
class Cleaned:
    """`s21` and the variance of its noise, both at the main ranges. `drift` is the main pass's."""

    s21: Complexes
    noise_power: Floats
    gate_ns: tuple[float, float] | None = None
    time_response: TimeResponse | None = None
    drift: Drift | None = None


def select_angles(sweep: Sweep, kept: Bools) -> Sweep:
    return replace(
        sweep,
        angle_deg=None if sweep.angle_deg is None else sweep.angle_deg[kept],
        s21=sweep.s21[:, kept],
        diagonal=None if sweep.diagonal is None else sweep.diagonal[kept],
    )


def _without_drift(run: Run, wanted: bool, notes: Notes) -> tuple[Sweep, Drift | None]:
    drifts = []
    for check in run.drift:
        drift = fit_drift(check, run.sweep.frequency_hz)
        if drift is None:
            notes.warnings.append(
                f"The {check.placement} pass's two reference traces at {check.angle_deg:g}° do not agree, so "
                "its drift is unknown: the signal there is too weak, or something moved."
            )
            continue
        drifts.append(drift)
        text = f"{drift.level_db:+.3f} dB and {drift.phase_deg:+.1f}° over the {check.placement} pass"
        notes.provenance[f"Drift, {check.placement} pass"] = text
        removed = wanted and drift.significant and check.elapsed is not None
        if removed:
            notes.corrections.append(f"Drift: {text}, removed as a steady change.")
        if abs(drift.level_db) > _LARGE_DRIFT_DB or abs(drift.phase_deg) > _LARGE_DRIFT_DEG:
            notes.warnings.append(
                f"The bench drifted by {text}"
                + (". Only a steady drift is removed." if removed else ", and that is in these results.")
            )
    sweep = replace(run.sweep, s21=run.sweep.s21 / drift_factors(run, drifts)) if wanted else run.sweep
    return sweep, next((drift for drift in drifts if drift.check.placement == "main"), None)


def _roughness_power(sweep: Sweep) -> float:
    """The noise variance that would explain the magnitudes' third differences, whose variance is 10σ²."""
    if len(sweep.frequency_hz) < 8:
        return 0.0
    return float((np.median(np.abs(np.diff(np.abs(sweep.s21), 3, axis=0))) / 0.6745) ** 2 / 10)


def gate_sweep(
    sweep: Sweep, gate: GateChoice, delays_ns: Floats | None, notes: Notes, stated_noise: float | None = None
) -> Cleaned:
    """Gate a sweep already at the main ranges. `delays_ns` holds the geometric delay of each pass used."""
    mixed = sweep.diagonal is not None and not sweep.diagonal.all()
    main = select_angles(sweep, ~sweep.diagonal) if mixed and sweep.diagonal is not None else sweep
    ones = np.ones(sweep.s21.shape)
    if reason := why_no_delay(main):
        if gate != "off":
            notes.warnings.append(f"No gate was applied, because {reason}.")
        return Cleaned(sweep.s21, ones * (_roughness_power(main) if stated_noise is None else stated_noise))

    echoes = find_echoes(main, None if delays_ns is None else float(delays_ns[0]))
    noise = echoes.noise_power if stated_noise is None else stated_noise
    if gate == "off":
        notes.warnings += ungated_warnings(echoes)
        start_ns = max(echoes.gate_ns[1] - echoes.axis.period_ns, 0.0)
        return Cleaned(sweep.s21, ones * noise, None, time_response(sweep, None, start_ns))

    gate_ns = echoes.gate_ns if gate == "auto" else gate
    longest_ns = None if delays_ns is None else echoes.peak_ns + float(np.ptp(delays_ns))
    notes.warnings += gate_warnings(echoes, gate_ns, longest_ns)
    sentence = f"Time gate: {gate_ns[0]:.2f} to {gate_ns[1]:.2f} ns" + (", automatic" * (gate == "auto"))
    if delays_ns is not None and len(delays_ns) > 1:
        sentence += f", and {delays_ns[1] - delays_ns[0]:.2f} ns later on the diagonal"
    notes.corrections.append(sentence + ".")
    gated = apply_gate(sweep, gate_ns)
    start_ns = min(max(gate_ns[1] - echoes.axis.period_ns, 0.0), gate_ns[0])
    response = time_response(sweep, gated.s21, start_ns)
    return Cleaned(gated.s21, ones * noise * gated.noise_gain[:, None], gate_ns, response)


def clean(
    run: Run, setup: Setup, horns: HornPositions | None, background: Run | None, notes: Notes
) -> Cleaned:
    settings, noise_db = setup.analysis, setup.uncertainty.noise_db
    sweep, drift = _without_drift(run, settings.drift_correction, notes)
    stated_noise = None if noise_db is None else float(from_db(noise_db))
    if background is not None:
        sweep = subtract_background(sweep, _without_drift(background, settings.drift_correction, Notes())[0])
        notes.corrections.append("Background: the empty chamber's complex S21 is subtracted at each angle.")
        stated_noise = stated_noise and 2 * stated_noise

    scale, delays_ns = np.ones(1, dtype=complex), None
    if horns is not None:
        scale = horns.to_main_ranges()
        sweep = replace(sweep, s21=sweep.s21 * scale, diagonal=horns.diagonal)
        passes = 2 if horns.diagonal.any() else 1
        delays_ns = 1e9 * (horns.tx_m + horns.rx_m).mean(axis=0)[:passes] / SPEED_OF_LIGHT_M_S
    cleaned = gate_sweep(sweep, settings.gate, delays_ns, notes, stated_noise)

    if background is not None and (response := cleaned.time_response):
        recorded = replace(sweep, s21=run.sweep.s21 * scale)
        cleaned = replace(cleaned, time_response=time_response(recorded, cleaned.s21, response.time_ns[0]))

    noise = float(cleaned.noise_power.mean())
    peak = float(np.median(np.max(np.abs(cleaned.s21) ** 2, axis=1)))
    if noise > 0 and (margin_db := to_db(peak / noise)) < _LEAST_SIGNAL_TO_NOISE_DB:
        notes.warnings.append(
            f"The pattern's peak is only {margin_db:.0f} dB above the noise, which biases the directivity "
            "low. Narrow the IF bandwidth, average, gate, or check the S-parameter."
        )
    return replace(cleaned, noise_power=cleaned.noise_power * np.abs(scale) ** 2, drift=drift)
