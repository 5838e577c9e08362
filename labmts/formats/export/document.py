"""A result as nested dictionaries of arrays: the object that --json prints and a .mat file holds."""

from dataclasses import asdict
from typing import Any

from labmts.analysis.sets.results import AnalysisSet
from labmts.model.arrays import Floats
from labmts.model.horn import Gain
from labmts.model.result import (
    EFFICIENCIES,
    Analysis,
    Efficiency,
    Result,
    WidthEffects,
    headline_figures,
    summed_up,
    width_effects,
)

DOCUMENT_VERSION = 1


def _band_figures(result: Result, values: Floats | None) -> dict[str, float] | None:
    figures = result.over_band(values)
    return None if figures is None else {**asdict(figures), "spread": figures.spread}


def _result(result: Result) -> dict[str, Any]:
    curves = {name: getattr(result, name) for name in ("beam_deg", "periodic_beam_deg", *EFFICIENCIES)}
    curves |= summed_up(result)
    turning = {"tx_deg": None, "motion": "sample", "separation_deg": result.separation_deg}
    return {
        "name": result.name,
        **({"tx_deg": result.tx_deg} if result.separation_deg is None else turning),
        "target_deg": result.target_deg,
        "band_hz": result.band_hz,
        "frequency_hz": result.frequency_hz,
        "angle_deg": result.angle_deg,
        "directivity_db": result.directivity_db,
        "rcs_dbsm": result.rcs_dbsm,
        **curves,
        "over_band": {name: _band_figures(result, values) for name, values in curves.items()},
        "warnings": list(result.warnings),
    }


def _gain(gain: Gain) -> dict[str, Any]:
    return {
        "frequency_hz": gain.frequency_hz,
        "gain_dbi": gain.gain_dbi,
        "other_gain_dbi": gain.other_gain_dbi,
        "source": gain.source,
    }


def _band_intervals(analysis: Analysis, name: Efficiency) -> dict[str, Any]:
    intervals = [one.interval for one in headline_figures(analysis, name) or ()] or [None, None]
    return dict(zip(("mean_interval", "minimum_interval"), intervals, strict=True))


def _analysis(analysis: Analysis) -> dict[str, Any]:
    document: dict[str, Any] = {
        "s21_db": analysis.s21_db,
        "corrections": list(analysis.corrections),
        "gate_ns": analysis.gate_ns,
        "range_corrected": analysis.range_corrected,
        "uncertainty": {
            name: {"low": budget.low, "high": budget.high, "contributions": dict(budget.contributions)}
            | _band_intervals(analysis, name)
            for name, budget in analysis.uncertainty.items()
        },
        "provenance": dict(analysis.provenance),
    }
    for name in ("uncorrected", "predicted", "predicted_in_chamber", "simulated"):
        if (other := getattr(analysis, name)) is not None:
            document[name] = _result(other)
    if comparison := analysis.comparison:
        document["comparison"] = {
            "difference": dict(comparison.difference),
            "rms_in_band": dict(comparison.rms_in_band),
            "frequency_shift_hz": comparison.frequency_shift_hz,
        }
    if calibration := analysis.gain:
        document["gain"] = _gain(calibration.gain) | {
            "datasheet_dbi": calibration.datasheet_dbi,
            "largest_difference_db": calibration.largest_difference_db,
            "largest_difference_hz": calibration.largest_difference_hz,
        }
    if analysis.plate_gain:
        document["plate_gain"] = _gain(analysis.plate_gain)
    if analysis.separation_deg is not None:
        document["level_db"] = analysis.level_db
    if ratio := analysis.plate_ratio:
        document["plate_ratio"] = {
            "level_db": ratio.level_db,
            "incidence_deg": ratio.incidence_deg,
            "reference_plane_mm": ratio.reference_plane_mm,
            **ratio.curves,
            "over_band": {name: _band_figures(analysis, ratio.curves[name]) for name in ratio.AVERAGED},
        }
    return document


def _width_effects(effects: WidthEffects) -> dict[str, Any]:
    return {
        "infinite_width": _result(effects.infinite),
        "power_split": {"frequency_hz": effects.infinite.frequency_hz, **vars(effects.power)},
        "across_plane": {"angle_deg": effects.across_deg, "rcs_dbsm": effects.across_dbsm},
    }


def result_document(result: Result) -> dict[str, Any]:
    """A quantity that could not be computed is None. An object that was not asked for is left out."""
    extras = _analysis(result) if isinstance(result, Analysis) else {}
    if effects := width_effects(result):
        extras |= _width_effects(effects)
    return {"version": DOCUMENT_VERSION, **_result(result), **extras}


def set_document(results: AnalysisSet) -> dict[str, Any]:
    """`cases` and `beams` have an entry for each case, in the same order."""
    pairs = [({"conditions": dict(case.conditions)}, case) for case in results.cases]
    return {
        "version": DOCUMENT_VERSION,
        "name": results.name,
        "beams_hz": results.frequency_hz,
        "beams": [
            conditions | asdict(beam) | {"warnings": list(beam.warnings)}
            for (conditions, _), beam in zip(pairs, results.beams, strict=True)
        ],
        "warnings": list(results.warnings),
        "cases": [conditions | result_document(case.analysis) for conditions, case in pairs],
    }
