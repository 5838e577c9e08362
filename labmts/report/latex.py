"""Tables for LaTeX. They need no package, and any engine sets them."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from labmts._version import __version__
from labmts.report.tables import TextTable

_WIDE_CHARACTERS = 60
_GREEK = dict(
    zip(
        "βδεθλμπστφΔΩ",
        ["beta", "delta", "epsilon", "theta", "lambda", "mu", "pi", "sigma", "tau", "phi", "Delta", "Omega"],
        strict=True,
    )
)
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc", strict=True))
_SIGNS = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    **{sign: f"${sign}$" for sign in "<>|"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # after the end of a row, these would be its arguments
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': "''",
    "°": r"$^\circ$",
    "±": r"$\pm$",
    "×": r"$\times$",
    "µ": r"$\mu$",
    "²": "$^2$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
}


def _character(sign: str) -> str:
    if sign in _SIGNS or sign.isascii():
        return _SIGNS.get(sign, sign if sign.isprintable() else " ")
    letter, *marks = list(unicodedata.normalize("NFD", sign))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return "?"


def escaped(text: str) -> str:
    """ASCII that sets as this text, and is never a command. A character that plain LaTeX lacks becomes ?."""
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", unicodedata.normalize("NFC", text))
    return "".join(map(_character, text))


def _row(cells: Iterable[str]) -> str:
    return f"    {' & '.join(map(escaped, cells))} \\\\"


def _table(table: TextTable, name: str) -> list[str]:
    columns = zip(table.header, *table.rows, strict=True)
    kind = "table*" if sum(2 + max(map(len, cells)) for cells in columns) > _WIDE_CHARACTERS else "table"
    sides = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    caption = f"{name}: " * bool(name) + f"{table.title}. {table.note}"
    return [
        "",
        f"\\begin{{{kind}}}",
        "  \\centering\\footnotesize",
        f"  \\caption{{{escaped(caption.strip())}}}",
        f"  \\begin{{tabular}}{{{sides}}}",
        "    \\hline",
        _row(table.header),
        "    \\hline",
        *map(_row, table.rows),
        "    \\hline",
        "  \\end{tabular}",
        f"\\end{{{kind}}}",
    ]


def latex_tables(tables: Iterable[TextTable], name: str, warnings: Sequence[str]) -> str:
    """For \\input. The warnings come first, as comments."""
    comments = [f"Written by labmts {__version__}.", *(f"Warning: {text}" for text in warnings)]
    lines = [f"% {' '.join(text.split())}" for text in comments]
    return "\n".join([*lines, *(line for table in tables for line in _table(table, name)), ""])
