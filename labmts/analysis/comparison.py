"""Measured against predicted, and a simulated pattern on the same footing."""

from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from labmts.analysis.coverage import spans_front
from labmts.analysis.powers import target_weights
from labmts.model.arrays import Floats
from labmts.model.radiation import beam_angle_deg, from_db, ideal_directivity, ideal_rcs_m2
from labmts.model.result import EFFICIENCIES, Analysis, Comparison, Result
from labmts.model.setup import Sample

_WIDEST_SHIFT = 0.06  # of the centre frequency
_FEWEST_POINTS = 8
_COMPARED_DB = 20.0


def frequency_shift_hz(frequency_hz: Floats, measured: Floats, predicted: Floats) -> float | None:
    """The δ for which measured(f) is most like a·predicted(f - δ), or None if no shift stands out.

    The scale a is free, so that a wrong gain or extra loss does not pass for a shift.
    """
    known = np.isfinite(measured) & np.isfinite(predicted)
    if known.sum() < _FEWEST_POINTS:
        return None
    frequency_hz, measured, predicted = frequency_hz[known], measured[known], predicted[known]
    reach_hz = min(_WIDEST_SHIFT * frequency_hz.mean(), np.ptp(frequency_hz) / 4)
    shifts_hz = np.linspace(-reach_hz, reach_hz, 601)
    shifted = CubicSpline(frequency_hz, predicted, extrapolate=False)(frequency_hz - shifts_hz[:, None])
    overlap = np.isfinite(shifted)
    model, seen = np.where(overlap, shifted, 0), np.where(overlap, measured, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        misfit = 1 - np.sum(model * seen, axis=1) ** 2 / (np.sum(model**2, axis=1) * np.sum(seen**2, axis=1))
    misfit[overlap.sum(axis=1) < _FEWEST_POINTS // 2] = np.nan
    if np.isnan(misfit).all():
        return None
    best = int(np.nanargmin(misfit))
    stands_out = 0 < best < len(shifts_hz) - 1 and misfit[best] < 0.7 * np.nanmedian(misfit)
    return float(shifts_hz[best]) if stands_out else None


def compare(measured: Result, predicted: Result) -> Comparison:
    """Both are at the same frequencies."""
    names: tuple[str, ...] = (*EFFICIENCIES, "beam_deg")
    pairs = {name: (getattr(measured, name), getattr(predicted, name)) for name in names}
    pairs = {name: pair for name, pair in pairs.items() if pair[0] is not None and pair[1] is not None}
    difference = {name: ours - theirs for name, (ours, theirs) in pairs.items()}
    return _comparison(
        measured, difference, pairs.get("illumination_efficiency") or pairs.get("total_efficiency")
    )


def compare_turning(measured: Analysis, predicted: Result) -> Comparison:
    """`predicted` is at the measured angles, and at some of the measured frequencies. The others are NaN."""
    assert measured.level_db is not None
    assert predicted.rcs_dbsm is not None
    theirs_db, beam_deg = np.full_like(measured.level_db, np.nan), np.full_like(measured.frequency_hz, np.nan)
    rows = np.isin(measured.frequency_hz, predicted.frequency_hz)
    theirs_db[rows] = predicted.rcs_dbsm
    if measured.beam_deg is not None and predicted.beam_deg is not None:
        beam_deg[rows] = (measured.beam_deg[rows] - predicted.beam_deg + 180) % 360 - 180
    peak_dbsm = theirs_db.max(axis=1)
    with np.errstate(invalid="ignore"):
        ours_db, theirs_db = (db - db.max(axis=1, keepdims=True) for db in (measured.level_db, theirs_db))
        strong = theirs_db > -_COMPARED_DB
        pattern_db = np.sqrt(np.sum((ours_db - theirs_db) ** 2, axis=1, where=strong) / strong.sum(axis=1))
    difference = {"beam_deg": beam_deg, "pattern_db": pattern_db}
    if (ours_dbsm := measured.peak_rcs_dbsm) is None:
        return _comparison(measured, difference, None)
    difference = {"peak_rcs_dbsm": ours_dbsm - peak_dbsm, **difference}
    # Over f², as for an efficiency, so that a plate's own rise does not pass for a shift.
    ours, theirs = (from_db(dbsm) / (measured.frequency_hz / 1e9) ** 2 for dbsm in (ours_dbsm, peak_dbsm))
    return _comparison(measured, difference, (ours, theirs))


def _comparison(
    measured: Result, difference: dict[str, Floats], curve: tuple[Floats, Floats] | None
) -> Comparison:
    squares = {name: measured.over_band(values**2) for name, values in difference.items()}
    return Comparison(
        difference=difference,
        rms_in_band={name: figures.mean**0.5 for name, figures in squares.items() if figures},
        frequency_shift_hz=frequency_shift_hz(measured.frequency_hz, *curve) if curve else None,
    )


def rate_pattern(pattern: Result, sample: Sample, tx_deg: float) -> Result:
    """A full-wave solver's pattern with its beam and efficiencies, over the half-plane before the sample."""
    front = np.abs(pattern.angle_deg) <= 90
    level_db = pattern.rcs_dbsm if pattern.directivity_db is None else pattern.directivity_db
    rated = replace(pattern, tx_deg=tx_deg, target_deg=sample.target_deg, band_hz=sample.band_hz)
    if level_db is None or not front.any():
        return rated
    angle_deg, power = pattern.angle_deg[front], np.nan_to_num(from_db(level_db[:, front]))
    rcs_dbsm = None if pattern.rcs_dbsm is None else pattern.rcs_dbsm[:, front]
    directivity_db = illumination = total = None
    if spans_front(angle_deg):
        scale = 2 * np.pi / np.trapezoid(power, np.radians(angle_deg))
        directivity_db = level_db[:, front] + 10 * np.log10(scale)[:, None]
    if sample.target_deg is not None and sample.length_m:
        at, frequency_hz = target_weights(angle_deg, sample.target_deg), pattern.frequency_hz
        if directivity_db is not None:
            illumination = (
                power @ at * scale / ideal_directivity(frequency_hz, sample.length_m, sample.target_deg)
            )
        if rcs_dbsm is not None and sample.width_m:
            ideal_m2 = ideal_rcs_m2(frequency_hz, sample.length_m * sample.width_m, tx_deg, sample.target_deg)
            total = from_db(rcs_dbsm) @ at / ideal_m2
    return replace(
        rated,
        angle_deg=angle_deg,
        directivity_db=directivity_db,
        rcs_dbsm=rcs_dbsm,
        beam_deg=beam_angle_deg(angle_deg, power),
        illumination_efficiency=illumination,
        total_efficiency=total,
        power_efficiency=None if total is None or illumination is None else total / illumination,
    )
