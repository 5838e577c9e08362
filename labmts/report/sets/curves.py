"""How a set's patterns are grouped and laid out, in the report and in the window."""

from collections.abc import Iterable, Sequence

import numpy as np

from labmts.analysis.sets.results import AnalysisSet, Case
from labmts.model.arrays import Floats
from labmts.report import curves
from labmts.report.sets.tables import shown_conditions

LEVEL_LABEL = "Level (dB)"
_MAP_COLUMNS = 720


def label_of(case: Case, names: Iterable[str]) -> str:
    return ", ".join(f"{name} {case.conditions[name]}" for name in names if name in case.conditions)


def grouped(results: AnalysisSet, names: Sequence[str]) -> dict[str, list[Case]]:
    """The cases that agree in these conditions, by a label for them."""
    groups: dict[str, list[Case]] = {}
    for case in results.cases:
        groups.setdefault(label_of(case, names), []).append(case)
    return groups


def series_of(results: AnalysisSet) -> tuple[list[str], str]:
    """The conditions that part the cases into series, and the one along each series: usually the state."""
    *others, along = shown_conditions(results) or [""]
    return others, along


def pattern_of(case: Case, frequency_hz: float) -> tuple[Floats, Floats]:
    """The angles, and the corrected level there. Unlike directivity, it compares one case with another."""
    analysis = case.analysis
    assert analysis.level_db is not None
    return analysis.angle_deg, analysis.level_db[curves.nearest(analysis.frequency_hz, frequency_hz)]


def angle_span(cases: Sequence[Case]) -> tuple[float, float]:
    ends = np.array([case.analysis.angle_deg[[0, -1]] for case in cases])
    low, high = float(ends.min()), float(ends.max())
    return (low, high) if high > low else (low - 1, high + 1)


def state_image(cases: Sequence[Case], frequency_hz: float) -> tuple[Floats, tuple[float, float]]:
    """The level as [case][even angles], NaN where a case was not measured, and the angles' extent."""
    spread = [curves.pixels(case.analysis.angle_deg, _MAP_COLUMNS) for case in cases]
    low, high = min(extent[0] for _, extent in spread), max(extent[1] for _, extent in spread)
    centres_deg = low + (np.arange(_MAP_COLUMNS) + 0.5) * (high - low) / _MAP_COLUMNS
    image = np.full((len(cases), _MAP_COLUMNS), np.nan)
    for row, case, (samples, (start, stop)) in zip(image, cases, spread, strict=True):
        inside = (centres_deg >= start) & (centres_deg < stop)
        index = samples[((centres_deg[inside] - start) / (stop - start) * _MAP_COLUMNS).astype(int)]
        row[inside] = np.where(index < 0, np.nan, pattern_of(case, frequency_hz)[1][index])
    return image, (low, high)
