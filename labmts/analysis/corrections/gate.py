"""Keep the sample's echo alone, and find how much noise is left."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from labmts.analysis.notes import Notes
from labmts.analysis.state import SharedGate, State
from labmts.analysis.time_domain.delay import main_pass, why_no_delay
from labmts.analysis.time_domain.doubts import Doubt, find_doubts
from labmts.analysis.time_domain.echoes import find_echoes, gate_warnings, ungated_warnings
from labmts.analysis.time_domain.gating import apply_gate, time_response
from labmts.analysis.time_domain.locating import Expected
from labmts.analysis.uncertainty import Sensitivity, Term
from labmts.model.arrays import Complexes, Floats
from labmts.model.radiation import SPEED_OF_LIGHT_M_S, to_db
from labmts.model.result import TimeResponse
from labmts.model.settings.processing import GateChoice
from labmts.model.sweep import Sweep

NOT_GATED = "No gate was applied"
_LEAST_SIGNAL_TO_NOISE_DB = 25.0
_NS_PER_M = 1e9 / SPEED_OF_LIGHT_M_S


@dataclass(frozen=True, eq=False)
class GatedSweep:
    """`noise_power` is the variance found in the main pass, and `noise_gain` the share of it that passes."""

    s21: Complexes
    noise_power: float
    noise_gain: Floats | float = 1.0
    gate_ns: tuple[float, float] | None = None
    time_response: TimeResponse | None = None
    doubts: tuple[Doubt, ...] = ()


def _roughness_power(sweep: Sweep) -> float:
    """The noise variance that would explain the magnitudes' third differences, whose variance is 10σ²."""
    if len(sweep.frequency_hz) < 8:
        return 0.0
    return float((np.median(np.abs(np.diff(np.abs(sweep.s21), 3, axis=0))) / 0.6745) ** 2 / 10)


def expected_of(state: State) -> Expected:
    """What the geometry and the sample's size say of the echoes, once the diagonal is at the main ranges."""
    horns, length_m = state.horns, state.run.setup.sample.length_m
    spread_ns = None if length_m is None else length_m * _NS_PER_M
    if horns is None:
        return Expected(spread_ns=spread_ns)
    tx_m, rx_m = (ranges.mean(axis=0) for ranges in (horns.tx_m, horns.rx_m))
    sample_ns = float(tx_m[0] + rx_m[0]) * _NS_PER_M
    tx_m, rx_m = (ranges[horns.diagonal.astype(int)] for ranges in (tx_m, rx_m))
    tx_deg, rx_deg = horns.horn_angles_deg
    direct_m = np.abs(tx_m - rx_m * np.exp(1j * np.radians(rx_deg - tx_deg)))
    # The empty chamber holds the direct path too, so subtracting it leaves little to go by.
    lead_ns = None if state.background else (tx_m + rx_m - direct_m) * _NS_PER_M
    return Expected(sample_ns, lead_ns, spread_ns)


def gate_sweep(
    sweep: Sweep,
    gate: GateChoice,
    delays_ns: Floats | None,
    notes: Notes,
    shared: SharedGate | None = None,
    expected: Expected | None = None,
) -> GatedSweep:
    """Gate a sweep already at the main ranges. `delays_ns` holds the geometric delay of each pass used."""
    main = sweep.at_angles(main_pass(sweep))
    if reason := why_no_delay(main):
        if gate != "off":
            notes.warnings.append(f"{NOT_GATED}, because {reason}.")
        return GatedSweep(sweep.s21, _roughness_power(main))

    expected = expected or Expected(None if delays_ns is None else float(delays_ns[0]))
    if shared and gate == "auto":
        echoes = find_echoes(sweep, replace(expected, within_ns=shared.gate_ns))
        echoes = replace(echoes, gate_ns=shared.gate_ns, rival_ns=None, has_lobes=True)
    else:
        echoes = find_echoes(sweep, expected)
    if gate == "off":
        notes.warnings += ungated_warnings(echoes)
        start_ns = max(echoes.gate_ns[1] - echoes.axis.period_ns, 0.0)
        return GatedSweep(sweep.s21, echoes.noise_power, time_response=time_response(sweep, None, start_ns))

    gate_ns = echoes.gate_ns if gate == "auto" else gate
    longest_ns = None if delays_ns is None else echoes.peak_ns + float(np.ptp(delays_ns))
    gated = apply_gate(sweep, gate_ns)
    doubts = find_doubts(sweep, echoes, gate_ns, gated.s21, expected.lead_ns, automatic=gate == "auto")
    notes.warnings += gate_warnings(echoes, gate_ns, longest_ns) + [doubt.warning for doubt in doubts]
    sentence = f"Time gate: {gate_ns[0]:.2f} to {gate_ns[1]:.2f} ns" + (", automatic" * (gate == "auto"))
    if shared and gate == "auto":
        notes.warnings += shared.warnings
        sentence += f", from the {shared.cases} cases of this geometry"
    if delays_ns is not None and len(delays_ns) > 1:
        sentence += f", and {delays_ns[1] - delays_ns[0]:.2f} ns later on the diagonal"
    notes.corrections.append(sentence + ".")
    start_ns = min(max(gate_ns[1] - echoes.axis.period_ns, 0.0), gate_ns[0])
    response = time_response(sweep, gated.s21, start_ns)
    return GatedSweep(gated.s21, echoes.noise_power, gated.noise_gain[:, None], gate_ns, response, doubts)


def _left_in(power: Floats, effect: Sensitivity) -> Floats:
    """An echo of unknown phase may be unrelated from angle to angle, as noise is, or add up over them."""
    evaluation = effect.evaluation
    as_noise = replace(evaluation, noise_power=np.broadcast_to(power, evaluation.s21.shape))
    in_step = np.sqrt(power / 2) / np.maximum(np.abs(evaluation.s21), 1e-150)
    return np.fmax(
        Sensitivity(as_noise, effect.powers).to_noise(), np.abs(effect.to_samples(in_step.astype(complex)))
    )


def apply(state: State, notes: Notes) -> State:
    sweep, horns = state.sweep, state.horns
    scale, delays_ns = np.ones(sweep.s21.shape, dtype=complex), None
    if horns is not None:
        scale, passes = horns.to_main_ranges(), 2 if horns.diagonal.any() else 1
        delays_ns = (horns.tx_m + horns.rx_m).mean(axis=0)[:passes] * _NS_PER_M
    gated = gate_sweep(sweep, state.settings.gate, delays_ns, notes, state.shared_gate, expected_of(state))
    notes.terms += [Term(doubt.source, partial(_left_in, doubt.power)) for doubt in gated.doubts]

    response = gated.time_response
    if state.background is not None and response:
        recorded = replace(sweep, s21=state.run.sweep.s21 * scale)
        response = time_response(recorded, gated.s21, response.time_ns[0])

    enlarged = np.abs(scale) ** 2
    noise_power = gated.noise_power * enlarged if state.noise_power is None else state.noise_power
    noise_power = noise_power * gated.noise_gain
    noise, peak = np.mean(noise_power / enlarged), np.median(np.max(np.abs(gated.s21) ** 2, axis=1))
    if noise > 0 and (margin_db := to_db(peak / noise)) < _LEAST_SIGNAL_TO_NOISE_DB:
        notes.warnings.append(
            f"The pattern's peak is only {margin_db:.0f} dB above the noise, which biases the directivity "
            "low. Narrow the IF bandwidth, average, gate, or check the S-parameter."
        )
    sweep = replace(sweep, s21=gated.s21)
    return replace(state, sweep=sweep, noise_power=noise_power, gate_ns=gated.gate_ns, time_response=response)
