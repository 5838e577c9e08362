"""The summary as text tables, so that the terminal, the report and the window show the same figures."""

from dataclasses import dataclass

import numpy as np

from labmts.model.arrays import Floats
from labmts.model.horn import GainCalibration
from labmts.model.result import (
    EFFICIENCIES,
    Analysis,
    Result,
    headline_figures,
    plate_ratio,
    summed_up,
    width_effects,
)
from labmts.model.turning import turning_text
from labmts.report.curves import edges_and_middle

MISSING = "–"
HEADLINE_COLUMNS = ("Mean", "95% interval", "Min", "95% interval")

LABELS = {
    "illumination_efficiency": "Illumination efficiency",
    "total_efficiency": "Total efficiency",
    "power_efficiency": "Power efficiency",
    "beam_deg": "Beam angle (°)",
}

TURNING_LABELS = {
    "peak_rcs_dbsm": "Peak RCS (dBsm)",
    "peak_level_db": "Peak level (dB)",
    "beam_deg": "Angle of the peak (°)",
    "pattern_db": "Shape, rms (dB)",
}

PLATE_LABELS = {
    "efficiency": "Efficiency over the plate",
    "peak_level_db": "Peak over the plate (dB)",
    "reflection_db": "Reflection coefficient (dB)",
    "reflection_phase_deg": "Reflection phase (°)",
}

POWER_LABELS = {
    "beam": "In the beam",
    "in_plane": "Other angles in the plane",
    "out_of_plane": "Out of the plane",
    "heat": "Heat",
}


@dataclass(frozen=True)
class TextTable:
    """The first `label_columns` columns hold words, and the rest hold numbers."""

    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    label_columns: int = 1
    note: str = ""


def label_of(result: Result, quantity: str) -> str:
    return (LABELS if result.separation_deg is None else TURNING_LABELS)[quantity]


def decimals_of(quantity: str) -> int:
    return 1 if quantity.endswith("_deg") else 2 if "_db" in quantity else 3


def variants(result: Result) -> dict[str, Result]:
    """The result and everything it is compared with, by the name that tables and legends give each."""
    effects = width_effects(result)
    infinite = {"infinite width": effects.infinite if effects else None}
    found: dict[str, Result | None] = {"predicted": result, **infinite}
    if isinstance(result, Analysis):
        found = {
            "measured": result,
            "before corrections": result.uncorrected,
            "predicted": result.predicted,
            **infinite,
            "predicted in chamber": result.predicted_in_chamber,
            "simulated": result.simulated,
        }
    return {name: variant for name, variant in found.items() if variant is not None}


def number(value: float | None, decimals: int, *, sign: bool = False) -> str:
    if value is None or not np.isfinite(value):
        return MISSING
    rounded = round(value, decimals) + 0.0  # + 0.0 turns -0.0 into 0.0
    return f"{rounded:{'+' if sign and rounded else ''}.{decimals}f}"


def spoken(duration_s: float) -> str:
    if duration_s < 90:
        return f"{duration_s:.0f} s"
    hours, minutes = divmod(round(duration_s / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def source_label(source: str) -> str:
    return source[:1].upper() + source[1:].replace("_", " ")


def ghz_span(frequency_hz: Floats | tuple[float, float]) -> str:
    low, high = frequency_hz[0] / 1e9, frequency_hz[-1] / 1e9
    return f"{low:.6g} GHz" if low == high else f"{low:.6g} to {high:.6g} GHz"


def headline(result: Result) -> str:
    """What the sweep covers and what it aims at, in one line."""
    count, angles = len(result.frequency_hz), result.angle_deg
    parts = [f"{count} frequenc{'y' if count == 1 else 'ies'}, {ghz_span(result.frequency_hz)}"]
    if len(angles):
        parts.append(f"{len(angles)} angle{'s' * (len(angles) > 1)}, {angles[0]:g}° to {angles[-1]:g}°")
    apart_deg = result.separation_deg
    parts.append(
        f"transmitter at {result.tx_deg:g}°" if apart_deg is None else f"the {turning_text(apart_deg)}"
    )
    if result.target_deg is not None:
        parts.append(f"target {result.target_deg:g}°")
    return "; ".join(parts)


def interval_text(interval: tuple[float, float] | None, decimals: int = 3, *, sign: bool = False) -> str:
    return " to ".join(number(end, decimals, sign=sign) for end in interval) if interval else MISSING


def key_figures(result: Result) -> list[tuple[str, str, str]]:
    """The few numbers that a reader looks for first: label, mean over the band, and a word on the rest."""
    found = []
    for efficiency in EFFICIENCIES:
        if figures := headline_figures(result, efficiency):
            mean, least = figures
            within = f"95%: {interval_text(mean.interval)}; " * bool(mean.interval)
            found.append((LABELS[efficiency], number(mean.value, 3), f"{within}min {number(least.value, 3)}"))
    if result.separation_deg is not None:
        for name, label, unit in (
            ("peak_rcs_dbsm", "RCS at the peak", "dBsm"),
            ("peak_level_db", "Level at the peak", "dB"),
        ):
            if peak := result.over_band(getattr(result, name, None)):
                found.append((label, f"{number(peak.mean, 1)} {unit}", f"min {number(peak.minimum, 1)}"))
    if (ratio := plate_ratio(result)) and (over := result.over_band(ratio.efficiency)):
        found.append(("Plate-relative efficiency", number(over.mean, 3), f"min {number(over.minimum, 3)}"))
    if beam := result.over_band(result.beam_deg):
        label = "Beam angle" if result.separation_deg is None else "Angle of the peak"
        found.append((label, f"{number(beam.mean, 1)}°", f"spread {number(beam.spread, 1)}°"))
    return found


def key_phrases(result: Result) -> list[str]:
    return [f"{label.split()[0]} {mean} ({detail})" for label, mean, detail in key_figures(result)]


def _band_title(result: Result) -> str:
    return f"the band, {ghz_span(result.band_hz)}" if result.band_hz else "all frequencies"


def headline_rows(result: Result) -> list[tuple[str, ...]]:
    found = {name: headline_figures(result, name) for name in EFFICIENCIES}
    return [
        (
            LABELS[name],
            *(text for one in pair for text in (number(one.value, 3), interval_text(one.interval))),
        )
        for name, pair in found.items()
        if pair
    ]


def headline_table(result: Result) -> TextTable | None:
    """The numbers to quote. Without their intervals, the table over the band has all of them."""
    if not (isinstance(result, Analysis) and result.uncertainty and (rows := headline_rows(result))):
        return None
    return TextTable(f"Efficiencies over {_band_title(result)}", ("Quantity", *HEADLINE_COLUMNS), tuple(rows))


def _band_cells(result: Result, values: Floats | None, decimals: int) -> tuple[str, ...]:
    figures = result.over_band(values)
    if figures is None:
        return (MISSING,) * 4
    return tuple(
        number(value, decimals) for value in (figures.minimum, figures.mean, figures.maximum, figures.spread)
    )


def band_table(result: Result) -> TextTable:
    """Minimum, mean, maximum and spread over the band. The result's own rows appear even when empty."""
    rows = []
    for quantity in summed_up(result):
        label, decimals = label_of(result, quantity), decimals_of(quantity)
        group = [
            (name, *_band_cells(variant, getattr(variant, quantity, None), decimals))
            for name, variant in variants(result).items()
        ]
        if quantity == "beam_deg":
            group.append(("periodic surface", *_band_cells(result, result.periodic_beam_deg, decimals)))
        kept = [row for index, row in enumerate(group) if index == 0 or row[1] != MISSING]
        rows += [("" if index else label, *row) for index, row in enumerate(kept)]
    periodic = result.periodic_beam_deg
    loses_beam = periodic is not None and np.isnan(periodic[result.in_band]).any()
    return TextTable(
        f"Over {_band_title(result)}",
        ("Quantity", "Source", "Min", "Mean", "Max", "Spread"),
        tuple(rows),
        label_columns=2,
        note="A periodic surface would have no beam over part of the band." if loses_beam else "",
    )


def plate_table(result: Result) -> TextTable | None:
    """A phase has no mean, so each curve is given at three frequencies too."""
    if (ratio := plate_ratio(result)) is None:
        return None
    places, rows = edges_and_middle(result), []
    for name, label in PLATE_LABELS.items():
        if name == "efficiency" and result.separation_deg is not None:
            continue
        values, decimals = ratio.curves[name], decimals_of(name)
        band = _band_cells(result, values if name in ratio.AVERAGED else None, decimals)[:2]
        rows.append(
            (label, *(number(None if values is None else values[k], decimals) for k in places), *band)
        )
    header = ("Quantity", *(f"{result.frequency_hz[k] / 1e9:.5g} GHz" for k in places), "Min", "Mean")
    return TextTable("Ratio to the metal plate", header, tuple(rows), note=ratio.convention)


def power_table(result: Result) -> TextTable | None:
    effects = width_effects(result)
    if effects is None:
        return None
    shares = {label: getattr(effects.power, name) for name, label in POWER_LABELS.items()}
    shares["Sum"] = sum(shares.values())
    rows = tuple((label, *_band_cells(effects.infinite, values, 3)[:3]) for label, values in shares.items())
    return TextTable("Where the power goes, as predicted", ("Share", "Min", "Mean", "Max"), rows)


def comparison_table(analysis: Analysis) -> TextTable | None:
    comparison = analysis.comparison
    if comparison is None:
        return None
    rows = []
    for quantity, difference in comparison.difference.items():
        decimals = max(decimals_of(quantity), 2)
        figures = analysis.over_band(difference)
        if figures is not None:
            largest = max(figures.minimum, figures.maximum, key=abs)
            signed = (number(value, decimals, sign=True) for value in (figures.mean, largest))
            rows.append(
                (
                    label_of(analysis, quantity),
                    *signed,
                    number(comparison.rms_in_band.get(quantity), decimals),
                )
            )
    note = ""
    if comparison.frequency_shift_hz is not None:
        shift = number(comparison.frequency_shift_hz / 1e6, 0, sign=True)
        note = f"Best-fit frequency shift: {shift} MHz (positive: the board works higher than predicted)."
    if not rows and not note:
        return None
    header = ("Quantity", "Mean", "Largest", "RMS")
    where = "" if analysis.separation_deg is None else " in the chamber"
    return TextTable(f"Measured minus predicted{where}, over the band", header, tuple(rows), note=note)


def uncertainty_table(analysis: Analysis) -> TextTable | None:
    """Each source's standard uncertainty, their root sum of squares, and how far the interval reaches."""
    budgets = {name: analysis.uncertainty[name] for name in EFFICIENCIES if name in analysis.uncertainty}
    if not budgets:
        return None

    def row(label: str, columns: list[Floats | None]) -> tuple[str, ...]:
        figures = (analysis.over_band(column) for column in columns)
        return (label, *(number(figure.mean if figure else None, 4) for figure in figures))

    sources = dict.fromkeys(source for budget in budgets.values() for source in budget.contributions)
    rows = [
        row(
            source_label(source),
            [b.contributions.get(source) for b in budgets.values()],
        )
        for source in sources
    ]
    combined: list[Floats | None] = [
        np.linalg.norm(list(budget.contributions.values()), axis=0) if budget.contributions else None
        for budget in budgets.values()
    ]
    rows.append(row("Combined", combined))
    above = row("95% interval, above", [b.high - getattr(analysis, name) for name, b in budgets.items()])
    below = row("95% interval, below", [getattr(analysis, name) - b.low for name, b in budgets.items()])
    rows += [("95% interval, ±", *above[1:])] if above[1:] == below[1:] else [above, below]
    return TextTable(
        "Uncertainty of the efficiencies",
        ("Source", *(LABELS[name].split()[0] for name in budgets)),
        tuple(rows),
        note="Standard uncertainties (one sigma), each the mean over the band.",
    )


def summary_tables(result: Result) -> list[TextTable]:
    tables = [band_table(result), plate_table(result), power_table(result)]
    if isinstance(result, Analysis):
        tables += [comparison_table(result), uncertainty_table(result)]
    return [table for table in tables if table]


def all_tables(result: Result) -> list[TextTable]:
    """For a reader who is not shown the key figures beside the summary."""
    return [*filter(None, [headline_table(result)]), *summary_tables(result)]


def gain_note(calibration: GainCalibration) -> str:
    """Where a gain came from, and how far it lies from the datasheet."""
    parts = [f"Source: {calibration.gain.source.rstrip('.')}."] if calibration.gain.source else []
    if calibration.largest_difference_db is not None and calibration.largest_difference_hz is not None:
        parts.append(
            f"Largest difference from the datasheet: {number(calibration.largest_difference_db, 2)} dB, "
            f"at {calibration.largest_difference_hz / 1e9:.5g} GHz."
        )
    return " ".join(parts)
