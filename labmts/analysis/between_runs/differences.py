"""One run minus another, and the uncertainty that is left once their shared errors have cancelled."""

from collections.abc import Collection, Mapping

import numpy as np

from labmts.analysis.uncertainty import reach_of_parts
from labmts.model.arrays import Bools, Floats
from labmts.model.findings.difference import Difference
from labmts.model.result import Analysis


def on_axis(analysis: Analysis, values: Floats, frequency_hz: Floats) -> Floats:
    """Linear between the analysis's frequencies, along the last axis."""
    return np.apply_along_axis(lambda row: np.interp(frequency_hz, analysis.frequency_hz, row), -1, values)


def _beam_changes(analysis: Analysis) -> dict[str, Floats] | None:
    """The arm's zero; a peak that may lie anywhere within its step; and its scatter along the frequencies."""
    beam_deg, angle_deg = analysis.beam_deg, analysis.angle_deg
    if analysis.setup is None or beam_deg is None or len(angle_deg) < 3:
        return None
    jitter_deg = np.abs(np.diff(beam_deg[np.isfinite(beam_deg)], 2))
    ones = np.ones((1, len(beam_deg)))
    return {
        "angle": ones * analysis.setup.uncertainty.angle_deg,
        "angular sampling": ones * np.interp(beam_deg, angle_deg, np.gradient(angle_deg)) / np.sqrt(12),
        "noise": ones * (np.median(jitter_deg) / 0.6745 / np.sqrt(6) if len(jitter_deg) > 4 else 0.0),
    }


def _changes(analysis: Analysis, quantity: str) -> tuple[Mapping[str, Floats] | None, Collection[str]]:
    """Each source's signed parts, and the names of those that are lopsided."""
    if quantity == "beam_deg":
        return _beam_changes(analysis), ()
    budget = next((budget for name, budget in analysis.uncertainty.items() if name == quantity), None)
    return (budget.changes or None, budget.lopsided) if budget else (None, ())


def difference(
    name: str,
    quantity: str,
    pair: tuple[Analysis, Analysis],
    frequency_hz: Floats,
    in_band: Bools,
    shared: Collection[str],
) -> Difference | None:
    """The second of `pair` minus the first. None unless both have the quantity somewhere in the band.

    Each error is taken to act together at every frequency, so the mean gains nothing by averaging.
    """
    curves = [getattr(one, quantity) for one in pair]
    if any(curve is None for curve in curves):
        return None
    values = on_axis(pair[1], curves[1], frequency_hz) - on_axis(pair[0], curves[0], frequency_hz)
    if not (kept := in_band & np.isfinite(values)).any():
        return None
    mean = float(values[kept].mean())
    (first, first_lopsided), (second, second_lopsided) = (_changes(one, quantity) for one in pair)
    if first is None or second is None:
        return Difference(name, quantity, frequency_hz, in_band, values, mean)

    def with_mean(curve: Floats) -> Floats:
        return np.concatenate([curve, curve[..., kept].mean(axis=-1, keepdims=True)], axis=-1)

    variance, lopsided, contributions = np.zeros(len(values) + 1), list[Floats](), {}
    for source in dict.fromkeys([*first, *second]):
        errors = [
            (sign * np.nan_to_num(on_axis(one, changes[source], frequency_hz)), source in skewed)
            for sign, one, changes, skewed in zip(
                (-1, 1), pair, (first, second), (first_lopsided, second_lopsided), strict=True
            )
            if source in changes
        ]
        if source in shared and len({(parts.shape, skewed) for parts, skewed in errors}) == 1:
            errors = [(np.sum([parts for parts, _ in errors], axis=0), errors[0][1])]
        own = [with_mean(parts) for parts, skewed in errors if skewed]
        square = sum(with_mean(np.linalg.norm(parts, axis=0)) ** 2 for parts, skewed in errors if not skewed)
        variance, lopsided = variance + square, lopsided + own
        bias, spread = sum(parts[0] for parts in own), sum(np.sum(parts[1:] ** 2, axis=0) for parts in own)
        contributions[source] = float(np.sqrt(square + bias**2 + spread)[-1])
    below, above = reach_of_parts(np.sqrt(variance), lopsided)
    low, high = with_mean(values) + np.array([np.minimum(below, 0), np.maximum(above, 0)])
    interval = float(low[-1]), float(high[-1])
    return Difference(
        name, quantity, frequency_hz, in_band, values, mean, interval, low[:-1], high[:-1], contributions
    )
