"""A set's summary as text tables, a row for each case."""

from labmts.analysis.sets.results import AnalysisSet, condition_order
from labmts.model.result import EFFICIENCIES
from labmts.model.sets.cases import TX, name_for
from labmts.model.sets.conditions import same_value, varying_in
from labmts.model.turning import turning_text
from labmts.report.curves import nearest
from labmts.report.tables import LABELS, MISSING, PLATE_LABELS, TextTable, decimals_of, ghz_span, number

BEAM_LABELS = {
    "target_deg": "Target (°)",
    "beam_deg": "Beam angle (°)",
    "pointing_error_deg": "Pointing error (°)",
    "peak_db": "Peak level (dB)",
    "peak_rcs_dbsm": "Peak RCS (dBsm)",
    "beamwidth_deg": "Beamwidth (°)",
    "side_lobe_db": "Side-lobe level (dB)",
    "side_lobe_deg": "Side lobe at (°)",
    "specular_suppression_db": "Specular suppression (dB)",
    "cross_polar_ratio_db": "Cross-polar ratio (dB)",
}
_NEEDS = {
    "pointing_error_deg": "Pointing error needs angles from the normal, and surface.targets_deg.",
    "specular_suppression_db": "Specular suppression needs the transmitter's angle and the specular level.",
    "cross_polar_ratio_db": "The cross-polar ratio needs two polarisations of a case, such as VV and VH.",
}


def shown_conditions(results: AnalysisSet) -> list[str]:
    """The names that tell the cases apart, with the state last; all of them for a single case."""
    names = condition_order(results.values)
    varying = varying_in([case.conditions for case in results.cases])
    return [name for name in names if name in varying] or names


def set_headline(results: AnalysisSet) -> str:
    axis_hz = results.cases[0].analysis.frequency_hz
    parts = [f"{len(results.cases)} case{'s' * (len(results.cases) > 1)}"]
    for name in condition_order(results.values)[::-1]:
        texts = results.values[name]
        few = len(texts) <= 8
        parts.append(f"{name} {', '.join(texts) if few else f'{texts[0]} to {texts[-1]} ({len(texts)})'}")
    parts.append(f"{len(axis_hz)} frequenc{'y' if len(axis_hz) == 1 else 'ies'}, {ghz_span(axis_hz)}")
    apart_deg = {case.analysis.separation_deg for case in results.cases}
    if (one_deg := apart_deg.pop()) is not None:
        parts.append("the sample turns" if apart_deg else f"the {turning_text(one_deg)}")
    return "; ".join(parts)


def _by_case(results: AnalysisSet, title: str, columns: dict[str, list[str]], note: str) -> TextTable:
    names = shown_conditions(results)
    labels = {name: [case.conditions.get(name, "") for case in results.cases] for name in names}
    rows = tuple(zip(*labels.values(), *columns.values(), strict=True))
    return TextTable(title, (*names, *columns), rows, len(names), note)


def beam_table(results: AnalysisSet) -> TextTable:
    """A column that is empty throughout is left out, and the note says what it needs."""
    columns, notes = {}, ["Levels are |S21| after the corrections. The width is at half power."]
    for key, label in BEAM_LABELS.items():
        decimals, signed = 2 if key.startswith("peak") else 1, key == "pointing_error_deg"
        cells = [number(getattr(beam, key), decimals, sign=signed) for beam in results.beams]
        if set(cells) != {MISSING} or key in ("beam_deg", "beamwidth_deg", "side_lobe_db"):
            columns[label] = cells
        elif key in _NEEDS:
            notes.append(_NEEDS[key])
    places = {
        f"{name}={case.conditions[name]} is {number(-case.specular_deg, 1)}°": None
        for case in results.cases
        if (name := name_for(TX, case.conditions)) and case.specular_deg is not None
        if not same_value(case.conditions[name], str(-case.specular_deg))
    }
    notes += [f"From the normal, {', '.join(places)}."] * bool(places)
    return _by_case(results, f"Beams at {results.frequency_hz / 1e9:.6g} GHz", columns, " ".join(notes))


def efficiency_table(results: AnalysisSet) -> TextTable | None:
    columns = {}
    for name in EFFICIENCIES:
        found = [case.analysis.over_band(getattr(case.analysis, name)) for case in results.cases]
        if any(found):
            word = LABELS[name].split()[0]
            columns[f"{word}, mean"] = [number(one.mean if one else None, 3) for one in found]
            columns[f"{word}, min"] = [number(one.minimum if one else None, 3) for one in found]
    band_hz = results.cases[0].analysis.band_hz
    title = f"Efficiencies over {'the band, ' + ghz_span(band_hz) if band_hz else 'all frequencies'}"
    note = "Each is at its case's own target. Select one case to see its uncertainty."
    return _by_case(results, title, columns, note) if columns else None


def plate_table(results: AnalysisSet) -> TextTable | None:
    row = nearest(results.cases[0].analysis.frequency_hz, results.frequency_hz)
    ratios, columns = [case.analysis.plate_ratio for case in results.cases], {}
    for name, label in PLATE_LABELS.items():
        found = [ratio.curves[name] if ratio else None for ratio in ratios]
        if any(values is not None for values in found):
            columns[label] = [number(None if one is None else one[row], decimals_of(name)) for one in found]
    conventions = {ratio.convention for ratio in ratios if ratio}
    note = (
        conventions.pop()
        if len(conventions) == 1
        else "Each reflection coefficient is at its case's own incidence."
    )
    title = f"Ratio to the metal plate at {results.frequency_hz / 1e9:.6g} GHz"
    return _by_case(results, title, columns, note) if columns else None


def set_tables(results: AnalysisSet) -> list[TextTable]:
    return [
        table for table in (beam_table(results), efficiency_table(results), plate_table(results)) if table
    ]
