"""One automatic gate for all the sweeps that share a geometry."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from labmts.analysis.corrections.gate import expected_of
from labmts.analysis.state import SharedGate, State
from labmts.analysis.time_domain.delay import main_pass, why_no_delay
from labmts.analysis.time_domain.echoes import find_echoes, rival_warnings
from labmts.model.sweep import Sweep

_MOST_TRACES = 600


def shared_gate(states: Sequence[State]) -> SharedGate | None:
    """The gate for these sweeps, each corrected up to the gate. None if they have no time response.

    Their traces are searched as one sweep. The sample's echo then varies with the state as well as with the
    angle, and a weak case, such as a cross-polar one, is gated where the strong ones show the sample to be.
    """
    mains = [np.flatnonzero(main_pass(state.sweep)) for state in states]
    stride = math.ceil(sum(map(len, mains)) / _MOST_TRACES)
    taken = [main[index % stride :: stride] for index, main in enumerate(mains)]
    traces = np.hstack([state.sweep.s21[:, angles] for state, angles in zip(states, taken, strict=True)])
    first = states[0].sweep
    span_deg = 0.0 if first.angle_deg is None else float(np.ptp(first.angle_deg))
    spread_deg = np.linspace(0, max(span_deg, 1), traces.shape[1])  # only the span counts
    pooled = Sweep(first.frequency_hz, spread_deg, traces, has_phase=first.has_phase)
    if why_no_delay(pooled):
        return None
    each = [expected_of(state) for state in states]
    leads = [one.lead_ns[angles] for one, angles in zip(each, taken, strict=True) if one.lead_ns is not None]
    echoes = find_echoes(
        pooled, replace(each[0], lead_ns=np.hstack(leads) if len(leads) == len(each) else None)
    )
    return SharedGate(echoes.gate_ns, len(states), tuple(rival_warnings(echoes)))
