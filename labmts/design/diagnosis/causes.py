"""From a fit to the figures of a diagnosis, and to the design as fitted."""

import itertools
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from labmts.design.diagnosis.fitting import Fit, Fitter
from labmts.design.diagnosis.guess import OPEN, SHARED, SHORTED, Guess, Unknown
from labmts.design.diagnosis.suspects import stand_ins
from labmts.design.diagnosis.sweep_model import SweepModel, ratio_of
from labmts.model.board.design import Design
from labmts.model.findings.diagnosis import Cause, Suspect

_COVERAGE = 1.96
_CELL_ERROR = 0.005
"""Of every capacitor's reactance: the doubt in a cell's model, which no sweep can tell from etch."""

_BEYOND_CHANCE = 9.21  # the 99% point of χ² with two degrees of freedom
_ACT_ALIKE = 0.9  # the cosine between two causes' changes in the sweep
_MATERIAL = 0.03  # of the sweep
_BROKEN_RATIO, _SHORTED_RATIO = 2.5, 0.35


@dataclass(frozen=True)
class _Named:
    """It is reported as `zero` + `scale` times the fit's value."""

    unknown: Unknown
    label: str
    unit: str
    zero: float = 0.0
    scale: float = 1.0


def _names(model: SweepModel, *, phase: bool) -> dict[str, _Named]:
    board, etch_um = model.design.board, model.design.fabrication.etch_um
    names = {
        "etch_um": _Named(Unknown.ETCH, "Etch", "µm", etch_um),
        "reactance_percent": _Named(Unknown.ETCH, "Change in every reactance", "%"),
        "permittivity": _Named(Unknown.PERMITTIVITY, "Permittivity", "", board.permittivity),
        "thickness_mm": _Named(
            Unknown.THICKNESS, "Thickness", "mm", board.thickness_mm, board.thickness_mm / 100
        ),
        "extra_loss_ohm": _Named(Unknown.RESISTANCE, "Extra loss", "Ω"),
        "offset_along_mm": _Named(Unknown.ALONG, "Offset along the board", "mm"),
        "offset_normal_mm": _Named(Unknown.NORMAL, "Offset towards the horns", "mm"),
        "turn_deg": _Named(Unknown.TURN, "Turn of the board", "°"),
        "arm_zero_deg": _Named(Unknown.ARM, "Error in the arm's zero", "°"),
    }
    del names["reactance_percent" if model.loads.can_be_etched else "etch_um"]
    if board.permittivity == 1:
        del names["permittivity"]
    if not phase:
        del names["offset_along_mm"], names["offset_normal_mm"]
    return names


def _effect(fitter: Fitter, fit: Fit, without: Guess) -> float:
    return float(np.linalg.norm(fitter.at(without).residual - fit.residual))


def causes_of(fitter: Fitter, fit: Fit, expected_etch: float) -> dict[str, Cause]:
    """`expected_etch` is what the design states, on the fit's scale."""
    deviations = np.sqrt(np.diag(fit.covariance))
    size, by_etch, _ = np.abs(fitter.model.loads.capacitive(0, 0))
    deviations[Unknown.ETCH] = np.hypot(deviations[Unknown.ETCH], _CELL_ERROR * np.median(size / by_etch))
    causes = {}
    for key, name in _names(fitter.model, phase=fit.misfit.phase).items():
        value, expected = fit.guess.values[name.unknown], expected_etch * (name.unknown == Unknown.ETCH)
        margin = _COVERAGE * deviations[name.unknown]
        fitted, low, high, wanted = (
            float(name.zero + name.scale * one) for one in (value, value - margin, value + margin, expected)
        )
        effect = _effect(fitter, fit, fit.guess.setting(name.unknown, expected))
        causes[key] = Cause(name.label, name.unit, fitted, low, high, wanted, effect)
    return causes


def at_limits(model: SweepModel, fit: Fit) -> list[str]:
    """The causes that the fit could follow no further. No board has less loss than none."""
    values, prior = fit.guess.values, fit.prior
    return [
        key
        for key, name in _names(model, phase=fit.misfit.phase).items()
        if values[name.unknown] == prior.high[name.unknown]
        or (values[name.unknown] == prior.low[name.unknown] and name.unknown != Unknown.RESISTANCE)
    ]


def confounded(model: SweepModel, fit: Fit) -> dict[tuple[str, str], float]:
    """Pairs that act alike and are both left in doubt, with the first that one of the second mimics."""
    names, normal = _names(model, phase=fit.misfit.phase), fit.normal
    doubt = _COVERAGE * np.sqrt(np.diag(fit.covariance) * np.diag(normal))
    pairs = {}
    for (first, one), (second, other) in itertools.combinations(names.items(), 2):
        a, b = one.unknown, other.unknown
        if min(doubt[[a, b]]) > _MATERIAL and normal[a, b] ** 2 > _ACT_ALIKE**2 * normal[a, a] * normal[b, b]:
            pairs[first, second] = float(normal[a, b] / normal[a, a] * one.scale / other.scale)
    return pairs


def off_together(
    model: SweepModel, fit: Fit, causes: Mapping[str, Cause], pairs: Iterable[tuple[str, str]]
) -> list[tuple[str, str]]:
    """The pairs of which neither stands out, although they cannot both be as the design expects."""
    names, found = _names(model, phase=fit.misfit.phase), []
    for pair in (pair for pair in pairs if not any(causes[key].stands_out for key in pair)):
        unknowns, both = [names[key].unknown for key in pair], [causes[key] for key in pair]
        covariance = fit.covariance[np.ix_(unknowns, unknowns)]
        correlation = covariance[0, 1] / np.sqrt(covariance[0, 0] * covariance[1, 1])
        a, b = (_COVERAGE * (one.value - one.expected) / (one.high - one.value) for one in both)
        if a**2 - 2 * correlation * a * b + b**2 > _BEYOND_CHANCE * (1 - correlation**2):
            found.append(pair)
    return found


def _kind(fit: Fit, strip: int) -> Literal["broken", "shorted", "detuned"]:
    value, margin = fit.guess.strips[strip], 3 * np.sqrt(fit.covariance[SHARED + strip, SHARED + strip])
    from_open, from_short = np.abs(np.sin(value - np.array([OPEN, SHORTED])))
    if from_open < from_short:
        return "broken" if abs(ratio_of(value)) > _BROKEN_RATIO or from_open < margin else "detuned"
    return "shorted" if ratio_of(value) < _SHORTED_RATIO or from_short < margin else "detuned"


def suspects_of(fitter: Fitter, fit: Fit) -> tuple[Suspect, ...]:
    effects = {strip: _effect(fitter, fit, fit.guess.clearing(strip)) for strip in sorted(fit.guess.faulty)}
    found = []
    for strip, effect in effects.items():
        others = tuple(other + 1 for other in stand_ins(fitter, fit, strip))
        kind, ratio = _kind(fit, strip), float(ratio_of(fit.guess.strips[strip]))
        found.append(Suspect(strip + 1, kind, abs(ratio) if kind == "broken" else ratio, effect, others))
    return tuple(found)


def fitted_design(
    design: Design, causes: Mapping[str, Cause], suspects: Sequence[Suspect], also: Collection[str]
) -> Design:
    """The laminate and the loss change only if they stand out or are in `also`, to spare the next layout."""
    found = {key: cause.value for key, cause in causes.items() if cause.stands_out or key in also}
    if change := causes.get("reactance_percent"):
        shorted_ohm = design.cell.shorted_ohm(np.array([design.cell.centre_ghz * 1e9])).imag
        capacitive_ohm = (design.reactance_ohm - shorted_ohm) * (1 + change.value / 100)
        design = design.with_reactances((shorted_ohm + capacitive_ohm).round(4))
    if "thickness_mm" in found and design.cell.model != "table":
        board = design.board.model_copy(update={"thickness_mm": float(f"{found['thickness_mm']:.4g}")})
        design = design.model_copy(update={"board": board}).settled()
    return design.as_made(
        etch_um=round(causes["etch_um"].value, 1) if "etch_um" in causes else None,
        permittivity=round(found["permittivity"], 3) if "permittivity" in found else None,
        extra_loss_ohm=round(max(found.get("extra_loss_ohm", 0.0), 0.0), 3),
        open_strips=[one.strip for one in suspects if one.kind == "broken"],
        shorted_strips=[one.strip for one in suspects if one.kind == "shorted"],
    )
