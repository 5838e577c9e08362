"""What a heading in a pattern export says: its quantity, and the frequency, plane or variation it is for."""

import math
import re
from dataclasses import dataclass
from typing import Literal

import numpy as np

from labmts.formats.names.pattern import signed_number
from labmts.formats.tables.headings import DEGREES, HERTZ, PLAINLY_HERTZ, Heading
from labmts.formats.tables.quantities import area_m2, level_from_loss, loss_of, other_quantity
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import quoted
from labmts.model.arrays import Bools, Floats
from labmts.model.radiation import to_db

Kind = Literal["rcs", "gain", "directivity", "field", "power", "loss", "level"]

_FLOOR_DB = -300.0
_KINDS: dict[Kind, str] = {
    "rcs": r"rcs|cross.?section|(?:scattering|echo).?width",
    "directivity": r"directivity|dir(?:total|theta|phi|\b)",
    "gain": r"gain|(?<![a-z])dbi(?![a-z])|abs\(grlz",
    "power": r"power|intensity|(?<![a-z])[mµμunk]?w(?:atts?)?(?: ?/|[ \])]*$)|\|[eh]\w*\| ?(?:\^ ?2|²)",
    "field": r"\br?e(?:total|theta|phi)\b|abs\([ehv]\s*\)|[va]/m|far.?field"
    r"|(?:[\[(] *|_)[mµμuk]?v(?:olts?)?[ \])]*$",
}
_NOT_A_LEVEL = re.compile(r"phase|ratio|ang_|^(?:re|im)\s*\(|(?<![a-z])(?:real|imag)(?![a-z])", re.IGNORECASE)
_COMPONENT = re.compile(r"theta|phi|cross(?!.?section)|copol|[lr]hcp|left|right", re.IGNORECASE)
_RELATIVE = re.compile(r"norm|rel(?:ative|\b)|lambda|λ|wavelength|complex|width", re.IGNORECASE)
_LENGTH = re.compile(r"(?<![a-z])db ?\(?m(?![a-z])|[\[(] *m *[\])]|_m$", re.IGNORECASE)

_NUMBER = r"(?:[-+−]|(?<![a-z])m)?\d{1,15}(?:[.,p]\d+)?(?:e[-+]?\d{1,2})?"
_VARIATIONS = re.compile(
    rf"""(?P<name>\$?[a-z][a-z0-9_]*?|[φϕθ]) ?= ?['"]?(?P<value>{_NUMBER}) ?(?P<unit>[a-z]+|°)?['"]?"""
    rf"|(?<![a-z])(?P<plane>phi|theta|[φϕθ])[ _:]?(?P<angle>{_NUMBER})(?![\d.,p]*[ _]?[kmgt]?hz)"
    r"[ _]?(?P<angle_unit>deg|°|rad)?"
    rf"|(?<![a-z\d.^])(?<!\d_)(?P<size>{_NUMBER})[ _]?(?P<size_unit>[kmgt]?hz|deg|°)?(?![a-z\d])",
    re.IGNORECASE,
)
_AXES = {"φ": "phi", "ϕ": "phi", "θ": "theta", "f": "freq", "frequency": "freq"}


@dataclass(frozen=True)
class Label:
    """A heading without its `axes`, which are freq in Hz and theta and phi in degrees, or its `variables`."""

    quantity: str
    axes: dict[str, float]
    variables: dict[str, str]


def label_of(text: str, bare_angle: str = "theta") -> Label:
    """As in dB(GainTotal) - Freq='10GHz' L='5mm', Gain phi=90 or RCS 8 GHz. A bare angle is `bare_angle`."""
    axes: dict[str, float] = {}
    variables: dict[str, str] = {}

    def take(found: re.Match[str]) -> str:
        digits = found["value"] or found["angle"] or found["size"]
        unit = (found["unit"] or found["angle_unit"] or found["size_unit"] or "").lower().replace("°", "deg")
        value = signed_number(digits) or 0.0
        words = (found["name"] or found["plane"] or "").lower().strip("$").split("_")
        name = _AXES.get(words[-1], words[-1]) or ("freq" if unit != "deg" else bare_angle)
        could_be_radians = abs(value) < 2 * math.pi + 0.01 and value % 0.5
        if name == "freq" and (unit in HERTZ or (not unit and value >= PLAINLY_HERTZ)):
            axes[name] = value * HERTZ.get(unit, 1.0)
        elif name in ("theta", "phi") and (unit in DEGREES or not (unit or could_be_radians)):
            axes[name] = value * DEGREES.get(unit, 1.0)
        elif found["size"] and not unit:
            return found[0]
        else:
            variables[(found["name"] or name).strip("$")] = digits + unit
            return " "
        return " ".join(words[:-1]) + " "

    rest = re.sub(r"\([ ,;]*\)| - *$| (@|at)(?= |$)", " ", _VARIATIONS.sub(take, text[:2000]))
    return Label(" ".join(rest.split()).strip("-_, "), axes, variables)


@dataclass(frozen=True)
class Level:
    """`dbsm_offset` turns the level into dBsm, and is None unless it is an absolute radar cross-section."""

    quantity: str
    kind: Kind
    in_db: bool
    dbsm_offset: float | None

    @property
    def rank(self) -> tuple[bool, bool]:
        """A total comes before its components, and an RCS before other quantities."""
        return bool(_COMPONENT.search(self.quantity)), self.dbsm_offset is None

    def read(self, sheet: Sheet, index: int, rows: Bools, warnings: list[str]) -> Floats:
        """In dB, and in dBsm if it can be."""
        values = sheet.numbers(index, finite=False)
        if self.kind == "loss":
            values = level_from_loss(values)
        elif not self.in_db:
            if self.kind == "level":
                raise sheet.lacks(f"unit for {quoted(self.quantity)}", "export it in dB")
            complaint = "cannot be a linear level: if it is in dB, add dB to the heading"
            sheet.refuse_where(rows & (values < 0), index, complaint)
            values = to_db(np.abs(values)) * (2 if self.kind == "field" else 1)
        sheet.refuse_where(rows & ~(values < 300), index, "cannot be a level: correct it, or delete the row")
        warnings += [f"{sheet.source}: {quoted(self.quantity)} {doubt}" for doubt in self._doubts()]
        return np.maximum(values[rows], _FLOOR_DB) + (self.dbsm_offset or 0.0)

    def _doubts(self) -> list[str]:
        if self.kind == "loss":
            return ["is a loss, and was read as a level below 0 dB."]
        if self.kind == "rcs" and self.dbsm_offset is None and not _RELATIVE.search(self.quantity):
            return ["is not in a unit of area, so it gives no RCS. If it is one, head it dBsm or m^2."]
        # HFSS and CST write empty brackets after a linear ratio.
        has_unit = (
            self.in_db
            or area_m2(self.quantity)
            or re.search(r"(?i)[\[|]|\(.*\)$|lin|_m?[vw]$", self.quantity)
        )
        if has_unit or _RELATIVE.search(self.quantity):
            return []
        return [f"states no unit, and was read as a linear {self.kind}. If it is in dB, say so there."]


def is_level(quantity: str) -> bool:
    """Whether it could be one: a phase or an impedance could not."""
    return not (_NOT_A_LEVEL.search(quantity) or other_quantity(Heading(quantity)))


def level_of(quantity: str) -> Level:
    heading, area = Heading(quantity), area_m2(quantity)
    named = (kind for kind, pattern in _KINDS.items() if re.search(pattern, quantity, re.IGNORECASE))
    kind: Kind = "rcs" if area else "loss" if loss_of(heading) else next(named, "level")
    in_db = any(word.startswith("db") for word in heading.words)
    # With no unit, or dB alone, a solver's RCS is in square metres.
    unit = re.sub(r"(?i)db(10)?|lin(ear)?|[\W_]", "", "".join(re.findall(r"\[.*\]|(?<= )\(.*\)$", quantity)))
    unknown = not area and (_LENGTH.search(quantity) or unit.lower() not in ("", "vv", "hh", "vh", "hv"))
    absolute = kind == "rcs" and not unknown and not _RELATIVE.search(quantity)
    return Level(quantity, kind, in_db, 10 * math.log10(area or 1.0) if absolute else None)
