"""One automatic gate for all the sweeps that share a geometry."""

import math
from collections.abc import Sequence

import numpy as np

from labmts.analysis.state import SharedGate, State
from labmts.analysis.time_domain.delay import why_no_delay
from labmts.analysis.time_domain.echoes import find_echoes, rival_warnings
from labmts.model.radiation import SPEED_OF_LIGHT_M_S
from labmts.model.sweep import Sweep

_MOST_TRACES = 600


def shared_gate(states: Sequence[State]) -> SharedGate | None:
    """The gate for these sweeps, each corrected up to the gate. None if they have no time response.

    Their traces are searched as one sweep. The sample's echo then varies with the state as well as with the
    angle, and a weak case, such as a cross-polar one, is gated where the strong ones show the sample to be.
    """
    sweeps = [state.sweep for state in states]
    mains = [s.s21 if s.diagonal is None or s.diagonal.all() else s.s21[:, ~s.diagonal] for s in sweeps]
    stride = math.ceil(sum(s21.shape[1] for s21 in mains) / _MOST_TRACES)
    traces = np.hstack([s21[:, index % stride :: stride] for index, s21 in enumerate(mains)])
    first, horns = sweeps[0], states[0].horns
    pooled = Sweep(first.frequency_hz, np.arange(float(traces.shape[1])), traces, has_phase=first.has_phase)
    if why_no_delay(pooled):
        return None
    path_m = None if horns is None else float((horns.tx_m + horns.rx_m)[:, 0].mean())
    echoes = find_echoes(pooled, None if path_m is None else 1e9 * path_m / SPEED_OF_LIGHT_M_S)
    return SharedGate(echoes.gate_ns, len(states), tuple(rival_warnings(echoes)))
