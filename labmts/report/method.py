"""A paragraph of method for a paper. It says only what the result records, and leaves [gaps] for the rest."""

import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import PureWindowsPath

import numpy as np

from labmts._version import __version__
from labmts.analysis.sets.results import AnalysisSet
from labmts.formats.run.schema import EMULATED_WARNING
from labmts.model.result import EFFICIENCIES, Analysis, Result, width_effects
from labmts.mom.far_field import Prediction
from labmts.report.tables import ghz_span

_MOST_LISTED = 4
_CORRECTIONS = {
    "Drift": "The drift seen at a reference angle was removed as a steady change",
    "Background": "The complex response of the empty chamber was subtracted at each angle",
    "Time gate": "Echoes were removed by a time gate from {gate}",
    "Lean": "The level was corrected for the sample's lean of {lean}",
    "Range correction": (
        "The far field was recovered from the finite range by fitting line sources across the sample"
    ),
    "Finite width": "The variation of the current along the strips was taken from the design",
}
_DEFINITIONS = {
    "illumination_efficiency": (
        "the illumination efficiency is the two-dimensional directivity at the target over that of a uniform "
        "aperture"
    ),
    "total_efficiency": "the total efficiency is the RCS at the target over that of an ideal reflector",
    "power_efficiency": "the power efficiency is the total over the illumination efficiency",
}


def listed(texts: Iterable[str], last: str = "and") -> str:
    *others, final = list(dict.fromkeys(texts)) or [""]
    return f"{', '.join(others)} {last} {final}" if others else final


def _each(texts: Iterable[str]) -> str:
    """What the cases of a set have, which is usually one thing."""
    found = list(dict.fromkeys(texts))
    if len(found) > _MOST_LISTED:
        return f"{found[0]} in the first case (it differs in the others)"
    return listed(found, "or") + " (by case)" * (len(found) > 1)


def _sample(cases: Sequence[Analysis]) -> str:
    sample = cases[0].setup.sample if cases[0].setup else None
    if sample and sample.length_mm and sample.width_mm:
        return f"the {sample.length_mm:.4g} × {sample.width_mm:.4g} mm sample"
    return "the sample"


def _instruments(cases: Sequence[Analysis]) -> Iterator[str]:
    first = cases[0]
    facts, emulated = first.provenance, EMULATED_WARNING in first.warnings
    count = len(first.frequency_hz)
    at = (
        f"{count} frequencies from {ghz_span(first.frequency_hz)}"
        if count > 1
        else ghz_span(first.frequency_hz)
    )
    model = " ".join(facts.get("VNA", "").split(",")[:2])
    vna = f"a VNA, the {model}" if model else "[name the instrument]"
    settings = "".join(f" ({found})" for found in re.findall("IF bandwidth.*", facts.get("VNA settings", "")))
    if emulated:
        yield "These data come from emulated instruments, and nothing was measured."
    verb = "emulated" if emulated else "measured"
    yield f"The scattering from {_sample(cases)} was {verb} at {at}, with {vna}{settings}."
    if "Read from" in facts:
        yield f"The data were recorded by another program, and read as {facts.get('Format', 'they came')}."


def _angles(case: Analysis) -> str:
    angle_deg, steps = case.angle_deg, np.diff(case.angle_deg)
    if not len(steps):
        return f"one angle, {angle_deg[0]:g}°"
    ends = listed((f"{step:.3g}°" for step in (steps.min(), steps.max())), "to")
    return f"{len(angle_deg)} angles from {angle_deg[0]:g}° to {angle_deg[-1]:g}° in steps of {ends}"


def _geometry(cases: Sequence[Analysis]) -> Iterator[str]:
    angles = _each(map(_angles, cases))
    tables = [case.setup.geometry for case in cases if case.setup and case.setup.geometry]
    if not tables:
        yield f"The sweep covers {angles} [say what moved, and give the ranges]."
        return
    tx_m, rx_m = (_each(f"{getattr(one, key):g} m" for one in tables) for key in ("tx_range_m", "rx_range_m"))
    if tables[0].sample_turns:
        apart = _each(
            f"{abs(one.separation_deg):g}° apart" if one.separation_deg else "monostatic" for one in tables
        )
        yield (
            f"The sample was turned through {angles}, while the transmitter and the receiver stayed fixed "
            f"({apart}) at ranges of {tx_m} and {rx_m}."
        )
        return
    lit = _each(f"{one.tx_deg:g}°" for one in tables)
    yield (
        f"The transmitting horn stood {tx_m} from the sample, at {lit} from its normal, "
        f"and the receiving horn, at {rx_m}, was moved through {angles}."
    )
    far = [
        f"{diagonal.tx_range_m:g} m and {diagonal.rx_range_m:g} m"
        for case, table in zip(cases, tables, strict=False)
        if (diagonal := table.diagonal) and case.corrected and np.any(case.corrected.diagonal)
    ]
    if far:
        yield f"The angles nearest the transmitter were taken at {_each(far)}, and scaled to the others."


def _corrections(cases: Sequence[Analysis]) -> Iterator[str]:
    """A correction that has no sentence here is given in its own words."""
    kinds = [{text.partition(":")[0]: text for text in case.corrections} for case in cases]
    settings = {
        "gate": _each(f"{one.gate_ns[0]:.1f} to {one.gate_ns[1]:.1f} ns" for one in cases if one.gate_ns),
        "lean": _each(
            f"{one.setup.geometry.lean_deg:g}°" for one in cases if one.setup and one.setup.geometry
        ),
    }
    for kind, own in {kind: text for found in kinds for kind, text in found.items()}.items():
        count = sum(kind in found for found in kinds)
        words = _CORRECTIONS[kind].format(**settings) if kind in _CORRECTIONS else own.rstrip(".")
        yield words + f", in {count} of the {len(cases)} cases" * (count < len(cases)) + "."
    if not any(kinds):
        yield "No correction was applied."
    elif not any(case.range_corrected for case in cases):
        yield "No correction was made for the finite range."


def _gain(case: Analysis) -> str:
    source = case.gain.gain.source if case.gain else ""
    if source.startswith("metal plate"):
        return f"found from a {source}"
    if source.endswith("at every frequency"):
        return f"taken as {source}"
    return f"from {PureWindowsPath(source).name or 'a calibration'} [say how it was calibrated]"


def _results(cases: Sequence[Analysis]) -> Iterator[str]:
    if rated := [case for case in cases if case.rcs_dbsm is not None]:
        yield f"The RCS follows from the radar equation, with the horns' gain {_each(map(_gain, rated))}."
    if any(case.plate_ratio for case in cases):
        yield "The level was also referred to that of a metal plate."
    if held := [name for name in EFFICIENCIES if any(getattr(case, name) is not None for case in cases)]:
        targets = _each(f"{case.target_deg:g}°" for case in cases if case.target_deg is not None)
        yield f"With the target at {targets}, {listed(_DEFINITIONS[name] for name in held)}."
    budget = next((one for case in cases for one in case.uncertainty.values()), None)
    if budget and len(cases) == 1:
        inputs = cases[0].provenance.get("Standard uncertainties")
        yield (
            f"The 95% intervals allow for {listed(budget.contributions)}"
            + f" (standard uncertainties: {inputs})" * bool(inputs)
            + "."
        )


def _prediction(result: Result) -> str:
    width = "with strips of their true length" if width_effects(result) else "in two dimensions"
    return f"by the method of moments, {width}"


def method_paragraph(result: Result | AnalysisSet) -> str:
    """Empty for a result that does not say how it was reached."""
    tool = f"labmts {__version__}"
    if isinstance(result, Prediction):
        return (
            f"The design's far field under a plane wave from {result.tx_deg:g}° was predicted "
            f"{_prediction(result)}, at {ghz_span(result.frequency_hz)}, with {tool}. Nothing was measured."
        )
    if not isinstance(result, Analysis | AnalysisSet):
        return ""
    cases = [case.analysis for case in result.cases] if isinstance(result, AnalysisSet) else [result]
    sentences = [*_instruments(cases), *_geometry(cases)]
    if isinstance(result, AnalysisSet) and len(cases) > 1:
        varied = listed(name for name, texts in result.values.items() if len(texts) > 1)
        sentences.append(f"There are {len(cases)} cases, which differ in {varied}.")
    elif conditions := cases[0].provenance.get("Conditions"):
        sentences.append(f"The conditions were {conditions}.")
    sentences += [*_corrections(cases), *_results(cases)]
    if isinstance(result, Analysis) and result.predicted:
        sentences.append(f"The prediction is {_prediction(result)}.")
    return " ".join([*sentences, f"The data were analysed with {tool}."])
