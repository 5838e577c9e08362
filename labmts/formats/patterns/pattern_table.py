"""The columns of a pattern export: directions, frequencies, and one quantity as a level in dB."""

import re
from dataclasses import dataclass

import numpy as np

from labmts.formats.sweeps.channels import split_parameter
from labmts.formats.sweeps.long_table import angle_columns, frequency_column
from labmts.formats.sweeps.value_columns import degrees
from labmts.formats.sweeps.wide_table import is_wide
from labmts.formats.tables.headings import DEGREES, HERTZ, Heading, Units
from labmts.formats.tables.sheet import Sheet
from labmts.formats.tables.text import listed, quoted
from labmts.model.arrays import Floats
from labmts.model.errors import InputError
from labmts.model.radiation import to_db

_FLOOR_DB = -300.0
_POWER = re.compile(r"rcs|dbsm|gain|directivity|dir(?:total|theta|phi|\b)|abs\(grlz", re.IGNORECASE)
_FIELD = re.compile(r"\br?e(?:total|theta|phi)\b|abs\([eh]\s*\)|v/m|farfield", re.IGNORECASE)
_NOT_A_LEVEL = re.compile(r"phase|ratio|ang_|^(?:re|im)\s*\(", re.IGNORECASE)
_COMPONENT = re.compile(r"theta|phi|cross|copol|[lr]hcp|left|right", re.IGNORECASE)
_VARIATION = re.compile(r"""(\w+)\s*=\s*['"]?([-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?)\s*([a-z]*)""", re.IGNORECASE)
_AREA_DB = {"m": 0.0, "cm": -40.0, "mm": -60.0}


@dataclass(frozen=True, eq=False)
class Samples:
    """One entry for each value in the file. A frequency that the file does not state is NaN."""

    source: str
    quantity: str
    frequency_hz: Floats
    theta_deg: Floats
    phi_deg: Floats | None
    level_db: Floats
    is_rcs: bool
    warnings: tuple[str, ...]


def is_pattern(sheet: Sheet) -> bool:
    """Whether the table holds a radiated quantity against angle, and no S-parameter."""
    texts = [heading.text for heading in sheet.headings]
    if not angle_columns(sheet):
        return False
    if any(heading.name in ("directivity", "rcs") for heading in sheet.headings):
        return True
    if any(split_parameter(text)[0] for text in texts):
        return False
    if any(heading.name in ("re", "real") for heading in sheet.headings):
        return False
    if any(_POWER.search(text) or _FIELD.search(text) for text in texts):
        return True
    return frequency_column(sheet) is None and not is_wide(sheet)


def read_samples(sheet: Sheet, column: str | None = None) -> Samples:
    """HFSS writes a variable as a column, or in the headings: dB(GainTotal) - Freq='10GHz' Phi='0deg'."""
    angles, frequency = angle_columns(sheet), frequency_column(sheet)
    phi = next((index for index in angles if sheet.headings[index].name.endswith("phi")), None)
    theta = next((index for index in angles if index != phi), None)
    if theta is None and phi is None:
        raise sheet.lacks("angle column, such as Theta [deg]")
    if len([index for index in angles if np.ptp(sheet.numbers(index))]) > 1 + (phi is not None):
        raise sheet.lacks("single cut", "keep a Theta column and, if need be, a Phi column")
    chosen = _quantity_columns(sheet, {*angles, frequency}, column)

    def axis(index: int | None, name: str, units: Units) -> Floats:
        if index is not None:
            own = (
                sheet.quantity(index, HERTZ)
                if units is HERTZ
                else degrees(sheet, index, sheet.headings[index])
            )
            return np.tile(own, len(chosen))
        return np.repeat([_variation(sheet.headings[i].text, name, units) for i in chosen], len(sheet.rows))

    theta_deg, phi_deg = axis(theta, "theta", DEGREES), axis(phi, "phi", DEGREES)
    frequency_hz = axis(frequency, "freq", HERTZ)
    if any(0 < np.isnan(values).sum() < len(values) for values in (theta_deg, phi_deg, frequency_hz)):
        raise sheet.lacks("Freq, Theta or Phi in some headings", "export the report again")
    if np.isnan(theta_deg).all():
        theta_deg, phi_deg = phi_deg, theta_deg
    quantity = _quantity(sheet.headings[chosen[0]].text)
    level_db = np.concatenate([_level_db(sheet, index) for index in chosen])
    offset_db = _dbsm_offset(quantity)
    return Samples(
        sheet.source,
        quantity,
        frequency_hz,
        theta_deg,
        None if np.isnan(phi_deg).all() else phi_deg,
        level_db + (offset_db or 0.0),
        offset_db is not None,
        sheet.warnings,
    )


def _quantity(text: str) -> str:
    return " ".join(re.split(r" - (?=\$?\w+\s*=)", text)[0].split())


def _variation(text: str, name: str, units: Units) -> float:
    for variable, value, unit in _VARIATION.findall(text):
        if variable.lower() == name and unit.lower() in units and abs(float(value)) < 1e15:
            return float(value) * units[unit.lower()]
    return np.nan


def _quantity_columns(sheet: Sheet, axes: set[int | None], column: str | None) -> list[int]:
    """The columns of one quantity: by default an RCS before others, and a total before its components."""
    names = {
        index: _quantity(heading.text)
        for index, heading in enumerate(sheet.headings)
        if index not in axes and heading.text and not _NOT_A_LEVEL.search(heading.text)
    }
    if column is not None:
        wanted = "".join(column.lower().split())
        found = [name for name in names.values() if wanted in "".join(name.lower().split())]
        if not found:
            there = listed(dict.fromkeys(names.values()))
            raise InputError(f"{sheet.source} has no column {quoted(column)}: choose from {there}.")
    else:
        found = [
            name for name in names.values() if _POWER.search(name) or _FIELD.search(name) or _in_db(name)
        ]
        found.sort(key=lambda name: (bool(_COMPONENT.search(name)), _dbsm_offset(name) is None))
        if not found:
            raise sheet.lacks(
                "column of gain, directivity, RCS or field", "head it like rcs_dbsm or level_db"
            )
    return [index for index, name in names.items() if name == found[0]]


def _in_db(quantity: str) -> bool:
    return any(word.startswith("db") for word in Heading(quantity).words)


def _level_db(sheet: Sheet, index: int) -> Floats:
    quantity = _quantity(sheet.headings[index].text)
    if _in_db(quantity):
        level_db = sheet.numbers(index, finite=False)
    else:
        is_field = bool(_FIELD.search(quantity) or re.search(r"\[[mu]?v\]", quantity, re.IGNORECASE))
        if not is_field and not _POWER.search(quantity):
            raise sheet.lacks(f"unit for {quoted(quantity)}", "export it in dB")
        values = sheet.numbers(index)
        sheet.refuse_where(
            values < 0, index, "cannot be a linear level: if it is in dB, add dB to the heading"
        )
        level_db = to_db(values) * (2 if is_field else 1)
    sheet.refuse_where(~(level_db < 300), index, "cannot be a level: correct it, or delete the row")
    return np.maximum(level_db, _FLOOR_DB)


def _dbsm_offset(quantity: str) -> float | None:
    """What turns the level into dBsm; None unless it is an absolute radar cross-section."""
    text = quantity.lower()
    if not re.search("rcs|dbsm", text) or re.search("norm|lambda|λ|wavelength|complex", text):
        return None
    area = re.search(r"(?:db|[^a-z])(mm|cm|m)\^?[2²]", text)
    return _AREA_DB[area[1]] if area else 0.0
