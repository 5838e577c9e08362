"""The quantity that a heading names, where it is not an S-parameter as it stands."""

import re

import numpy as np

from labmts.formats.tables.headings import Heading
from labmts.model.arrays import Floats

# Each is looked for in the heading's words, joined by spaces.
_OTHERS = {
    "a VSWR": r"\bv?swr|standing wave",
    "an impedance": r"imped|\bref imp\b|resistance|reactance|\bk?ohms?\b"
    r"|\b(re|im|mag|abs)?z(in|\d\d?|s|o|re|im|real|imag)?\b|\b(jx|rs|xs)\b",
    "an admittance": r"admitt|conductance|susceptance|\bsie(mens)?\b|\bmhos?\b"
    r"|\b(re|im|mag)?y(in|\d\d|real|imag)\b"
    r"|^(y (re|im|real|imag)|(re|im|real|imag) y)$",
    "a delay": r"delay|\bgd(el)?\b",
    "a mismatch loss": r"mismatch",
    "a noise figure": r"noise fig|\bnf(min)?\b",
    "a capacitance or inductance": r"capacitance|inductance|\b(pf|nh)\b",
    "a material constant": r"permittiv|permeab|\b(eps|epsilon|epsr|tand)\b|loss tangent",
    "an efficiency": r"\befficienc",
    "an absorption": r"absorption|absorbance|absorptivity",
    "an axial ratio": r"\bax(ial)? ?ratio",
    "an antenna factor": r"antenna factor|\baf db",
}
_RADIATED = {
    "an RCS": r"rcs|\bdbs(m|ft?)\b|cross section|\bdbm2\b",
    "an antenna's gain or directivity": r"directiv|\bdb[id]\b|gain(total|theta|phi)",
}
_Y_PARAMETER = re.compile(r"(?<![a-z])y ?[(\[]?\d ?, ?\d", re.IGNORECASE)
_Z_PARAMETER = re.compile(r"(?<![a-z])z ?[(\[]?\d ?, ?\d", re.IGNORECASE)
_RESULTS = {"in_band", "pointing_error_deg", "spread"}
_BUDGET = re.compile(r"(illumination|total|power)_efficiency_\w+")
_SQUARE = r"(?:sq(?:uare)?\.? ?{0}|{0} ?(?:\^ ?2|\*\*2|_?[2²]))(?![a-z\d])"
_AREAS_M2 = {"mm": 1e-6, "cm": 1e-4, "(?:ft|feet|foot)": 0.3048**2, "in(?:ch(?:es)?)?": 0.0254**2}
_AREAS_M2 |= {"km": 1e6, "y(?:ar)?ds?": 0.9144**2, "m(?:et(?:re|er)s?)?": 1.0}


def area_m2(text: str) -> float | None:
    """The size of the unit of area that a heading states. W/m² is no area."""
    text = re.sub(r"(?<![a-z])d ?bsm(?![a-z])", "sq m", text.lower())
    text = re.sub(r"(?<![a-z])d ?bsft?(?![a-z])", "sq ft", text).replace("db", " ")
    for unit, size in _AREAS_M2.items():
        if found := re.search("(?<![a-z])" + _SQUARE.format(unit), text):
            return None if re.search(r"(?<![a-z])[mµμuk]?w ?(/|per) ?$", text[: found.start()]) else size
    return None


def _named(table: dict[str, str], heading: Heading) -> str:
    words = " ".join(heading.words)
    return next((name for name, pattern in table.items() if re.search(pattern, words)), "")


def other_quantity(heading: Heading) -> str:
    """Such as "an impedance": what is neither an S-parameter nor a pattern's level. Otherwise empty."""
    if _Y_PARAMETER.search(heading.text):
        return "an admittance"
    if _Z_PARAMETER.search(heading.text):
        return "an impedance"
    bare = re.sub(r"(?i)(?<!\d)(50|75) ?(ohms?|Ω)|zm(in|ax)", " ", heading.text)  # a port, or its reference
    return _named(_OTHERS, Heading(bare))


def radiated_quantity(heading: Heading) -> str:
    """Such as "an RCS": what belongs to a sample or an antenna alone, with no link around it."""
    return _named(_RADIATED, heading) or ("an RCS" if area_m2(heading.text) else "")


def is_result(headings: tuple[Heading, ...]) -> bool:
    """Whether these head one of labmts's own tables of efficiencies, beams or uncertainties."""
    return any(one.text in _RESULTS or _BUDGET.fullmatch(one.text) for one in headings)


def loss_of(heading: Heading) -> str:
    """The S-parameter whose level in dB, negated, is the loss that the heading names. Otherwise empty."""
    words = " ".join(heading.words)
    if re.search(r"(return|ret|reflection) ?loss|\brl\b", words):
        return "S22" if heading.has("output", "out") else "S11"
    return "S21" if re.search(r"loss(es)?\b|\b(il|attenuation|isolation|shielding)\b", words) else ""


def level_from_loss(loss_db: Floats) -> Floats:
    """Many programs write a loss with the level's own sign, so most of the column decides."""
    return -loss_db if np.sum(loss_db > 0) > np.sum(loss_db < 0) else loss_db
