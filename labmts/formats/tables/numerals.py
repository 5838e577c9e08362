"""Numbers as people write them: decimal commas, grouped thousands, typographic minus signs."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

_TIDY = str.maketrans(dict.fromkeys("−–‒‐", "-") | {"’": "'"})
_REAL = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[ed][-+]?\d+)?"
_PLAIN = re.compile(rf"[-+]?(?:{_REAL}|nan|inf(?:inity)?)", re.IGNORECASE | re.ASCII)
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_COMPLEX = re.compile(
    rf"\(?(?:[-+]?{_REAL}(?=[-+]))?[-+]?(?:{_REAL}\*?[ij]|[ij]\*?{_REAL})\)?", re.IGNORECASE | re.ASCII
)
_BRACKETED = re.compile(r"\( ?[\d.,' ]*\d[\d.,' ]*\)|[\d.,]*\d-", re.ASCII)
_LONGEST = 100


def tidy(text: str) -> str:
    """Without padding, typographic signs, or the apostrophe that marks a spreadsheet cell as text."""
    return (
        (text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_TIDY))
        .strip()
        .removeprefix("'")
    )


def is_real(text: str) -> bool:
    text = tidy(text)
    return len(text) <= _LONGEST and bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def is_complex(text: str) -> bool:
    """Whether the text has an imaginary part, as 1-2j, (1-2j), 1 - 2i and 1-j2 have."""
    return len(text) <= _LONGEST and bool(_COMPLEX.fullmatch(tidy(text).replace(" ", "")))


def is_number(text: str) -> bool:
    return is_real(text) or is_complex(text)


def is_numeral(text: str) -> bool:
    """Whether it is meant for a number, as (90) and 90- are, though a spreadsheet wrote those for -90."""
    return is_number(text) or (len(text) <= _LONGEST and bool(_BRACKETED.fullmatch(tidy(text))))


def stops_within_number(text: str, whole: list[str]) -> bool:
    """Whether a number lacks its end, going by the `whole` ones above it: -7 under -72.05, or 1.2e-."""
    if not is_number(text):
        return is_number(text + "0")

    def tail(number: str) -> int:
        return len(re.sub(r"^[^.,eE]*", "", number))

    return len(whole) >= 10 and tail(text) < min(map(tail, whole))


@dataclass(frozen=True)
class Notation:
    """The marks that a file is seen to use. They settle whether 8,500 is 8.5 or 8500."""

    decimal: frozenset[str] = frozenset(".")
    grouping: frozenset[str] = frozenset()

    @classmethod
    def of(cls, cells: Iterable[str], *, usual: str = ".") -> Self:
        """From those cells that can be read in only one way; `usual` is the decimal mark if none can."""
        decimal, grouping = set(), set()
        for cell in map(tidy, cells):
            marks = [mark for mark in ".," if mark in cell]
            if grouped := _GROUPED.fullmatch(cell):
                if grouped[1] not in marks or len(marks) > 1 or cell.count(grouped[1]) > 1:
                    grouping.add(grouped[1])
                    decimal.update(set(marks) - {grouped[1]})
            elif marks and is_number(cell):
                decimal.update(marks)
        return cls(frozenset(decimal or {usual} - grouping), frozenset(grouping))

    def real(self, text: str) -> float:
        """The value, or a ValueError whose message follows the quoted text in a sentence."""
        text = tidy(text)
        if not is_real(text):
            if is_numeral(text) and not is_complex(text):
                raise ValueError("is not a number: if it is negative, write a minus sign before it")
            raise ValueError("is not a number: correct it, or delete the row")
        if grouped := _GROUPED.fullmatch(text):
            mark = grouped[1]
            if not _PLAIN.fullmatch(text) or mark in self.grouping - self.decimal:
                text = text.replace(mark, "")
            elif mark not in self.decimal - self.grouping:
                raise ValueError(
                    f"is ambiguous, as {mark!r} may mark decimals or thousands: "
                    "save the numbers with decimal points and no thousands separators"
                )
        return float(text.replace(",", ".").lower().replace("d", "e"))

    def complex(self, text: str) -> complex:
        if not is_complex(text):
            return complex(self.real(text))
        text = tidy(text).lower().translate(str.maketrans(",id", ".je", " ()*"))
        return complex(text.replace("j", "") + "j")
