"""--names: a pattern such as tx_{tx}/rx_{angle}/{state}.csv, which says what each part of a path means."""

import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from labmts.formats.tables.headings import HERTZ
from labmts.model.errors import InputError
from labmts.model.sets.cases import INCIDENCE, TARGET, TX
from labmts.model.sets.conditions import Conditions, meaning_of

MINUS, PLUS = ("minus", "neg", "m", "n"), ("plus", "pos", "p")
DASHES = str.maketrans("−–‑", "---")
ANGULAR_CONDITIONS = (TX, INCIDENCE, TARGET, "elevation")
_ANGLE_FIELDS = ("angle", "angle_deg", "angle_rad")
_FREQUENCY_FIELDS = {f"frequency_{unit}": hertz for unit, hertz in HERTZ.items()}
_POINT, _ANY_POINT = "[.,p]", "(?:[.,_pd°]|deg)"
_SIZE = rf"(?:[0-9]+(?:{_ANY_POINT}[0-9]+)?|\.[0-9]+)(?:e[-+]?[0-9]{{1,3}})?"
_SIGN = rf"[-+]|(?:{'|'.join((*MINUS, *PLUS))})[_ ]?"
_SIGNED = rf"(?:{_SIGN})?{_SIZE}(?:(?:deg|°)?[-+])??"
_PIECES = re.compile(r"(\{[^{}]*\}|\*\*/|\*+|\?)")
_SIGN_FIELD = re.compile(r"sign:-(.+?)(?:\+(.*))?")
RADIANS = re.compile(r"[-+_ ]?(?:pi(?:_?rad)?|m?rad(?:ians?)?)(?![a-z])")
_MOST_FREE_PARTS = 8  # in one name: each multiplies the time that a mismatch takes


def signed_number(text: str) -> float | None:
    """The value of -30, m30, 30-, 2p5, 2d5, 2_5 or 4.5e+01, where the text is known to be one number."""
    found = re.fullmatch(rf"({_SIGN})?({_SIZE})(?:(?:deg|°)?([-+]))?", text.lower().translate(DASHES))
    if found is None:
        return None
    size = float(re.sub("deg|[,_pd°]", ".", found[2]))
    return -size if (found[1] or found[3] or "").rstrip("_ ") in (*MINUS, "-") else size


def radians_as_degrees(angle_rad: float) -> float:
    """0.523599 is 30°: what rounding the radians to four decimals or more has cost is given back."""
    angle_deg = math.degrees(angle_rad)
    if not math.isfinite(angle_deg):
        return angle_deg
    decimals = len(f"{angle_rad:.12f}".rstrip("0").partition(".")[2])
    near = abs(round(angle_deg, 2) - angle_deg) <= math.degrees(0.5 * 10.0 ** -max(decimals, 4))
    return round(angle_deg, 2) if near else angle_deg


def in_degrees(angle: float, following: str) -> float:
    """By the unit that the `following` text starts with, if that is rad, mrad or pi."""
    unit = RADIANS.match(following.lower())
    if unit is None:
        return angle
    return angle * 180 if "pi" in unit[0] else radians_as_degrees(angle / 1000 if "m" in unit[0] else angle)


@dataclass(frozen=True)
class Named:
    """What one file's path says. An angle in radians has been turned into degrees."""

    angle: float | None
    frequency_hz: float | None
    conditions: Conditions


class NamePattern:
    def __init__(self, text: str) -> None:
        self.text, self._fields, self._negative = text, list[str](), ""
        pieces = _PIECES.split(text.replace("\\", "/").translate(DASHES).removeprefix("./"))
        if any("{" in piece or "}" in piece for piece in pieces[::2]):
            raise self._fault("has a brace without its partner")
        if max(len(_PIECES.findall(name)) for name in text.split("/")) > _MOST_FREE_PARTS:
            raise self._fault(f"has more than {_MOST_FREE_PARTS} fields in one name")
        self.has_suffix = bool(re.search(r"\.(\w*[a-z]\w*|\*)$", "".join(pieces), re.IGNORECASE))
        self._unit = "rad" if "{angle_rad}" in text.lower() else text.lower().partition("{angle}")[2]
        self._regex = "".join(
            self._part(piece) if place % 2 else re.escape(piece) for place, piece in enumerate(pieces)
        )
        if sum(name in _ANGLE_FIELDS for name in self._fields) > 1:
            raise self._fault("has two angles")
        if self._negative and not self.has_angle:
            raise self._fault("has a sign, but no {angle}")

    def _fault(self, what: str) -> InputError:
        return InputError(f"--names {self.text!r} {what}. Write it like 'state_{{state}}/rx_{{angle}}.s2p'.")

    @property
    def has_angle(self) -> bool:
        return any(name in _ANGLE_FIELDS for name in self._fields)

    def _part(self, piece: str) -> str:
        if piece[0] != "{":
            return {"**/": "(?:[^/]+/)*", "?": "[^/]"}.get(piece, "[^/]*?")
        name = piece[1:-1].strip()
        if sides := _SIGN_FIELD.fullmatch(name):
            self._negative, name = sides[1].lower(), "sign"
            form = f"{re.escape(sides[1])}|{re.escape(sides[2] or '')}|"
        elif name.lower() in (*_ANGLE_FIELDS, *_FREQUENCY_FIELDS):
            name = name.lower()
            form = _SIGNED if name in _ANGLE_FIELDS else _SIZE
        elif not name.isidentifier() or name.lower() in ("frequency", "sign"):
            raise self._fault(
                f"has the field {piece}, but a field is one word, {{frequency_ghz}} or {{sign:-L+R}}"
            )
        else:
            form = "[^/]+?"
        if name in self._fields:
            return f"(?P=f{self._fields.index(name)})"
        self._fields.append(name)
        return f"(?P<f{len(self._fields) - 1}>{form})"

    def match(self, files: Iterable[Path], folders: Iterable[Path]) -> dict[Path, Named]:
        """The files whose paths from one of `folders` fit; if none does, those whose paths end so."""
        roots = [Path(os.path.abspath(folder)) for folder in folders]  # noqa: PTH100
        whole = {file: Path(os.path.abspath(file)) for file in files}  # noqa: PTH100
        if not self.has_suffix:
            whole = {file: path.with_name(path.stem or path.name) for file, path in whole.items()}
        inside = [
            (file, path.relative_to(root))
            for file, path in whole.items()
            for root in roots
            if path.is_relative_to(root)
        ]
        for start, paths in (("", inside), ("(?:.*/)?", whole.items())):
            # An underscore is a decimal point only where the name fits in no other way.
            plain, loose = (
                re.compile(start + regex, re.IGNORECASE)
                for regex in (self._regex.replace(_ANY_POINT, _POINT), self._regex)
            )
            found = {
                file: self._named(dict(zip(self._fields, fit.groups(), strict=True)), file)
                for file, path in paths
                for text in [path.as_posix().translate(DASHES)]
                if (fit := plain.fullmatch(text) or loose.fullmatch(text))
            }
            if found:
                return found
        return {}

    def _named(self, texts: Mapping[str, str], file: Path) -> Named:
        angle = frequency_hz = None
        conditions = {}
        for name, text in texts.items():
            if name in _ANGLE_FIELDS:
                angle = in_degrees(signed_number(text) or 0.0, self._unit)
            elif name in _FREQUENCY_FIELDS:
                frequency_hz = (signed_number(text) or 0.0) * _FREQUENCY_FIELDS[name]
            elif name != "sign":
                conditions[name] = _condition_text(name, text)
        if not all(abs(value or 0) < 1e15 for value in (angle, frequency_hz)):
            raise InputError(f"{file}: the number in its name is too large for an angle or a frequency.")
        if angle and self._negative and texts["sign"].lower() == self._negative:
            angle = -angle
        return Named(angle, frequency_hz, Conditions(conditions))


def _condition_text(name: str, text: str) -> str:
    """As it stands, except that an angle written m30 or 22p5 becomes a plain number."""
    if meaning_of(name) not in ANGULAR_CONDITIONS or re.fullmatch(r"[-+]?[0-9.]+", text):
        return text
    value = signed_number(re.sub(r"(?i)_?(deg|°)$", "", text))
    return text if value is None else f"{value + 0.0:.10g}"
