"""The CSV and text files of Anritsu's ShockLine and VectorStar, whose traces are numbered and named above."""

import re
from dataclasses import replace

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.sweeps.channels import split_parameter
from labmts.formats.tables.headings import Heading
from labmts.formats.tables.sheet_file import sheets_in_text
from labmts.model.errors import InputError

_HEADER = re.compile(
    r"^\W*PNT\W+(?:FREQ|TIME|DIST|POWER)\w*\d|\bFREQ\d+\.[KMG]?HZ\b", re.IGNORECASE | re.MULTILINE
)
_COLUMN = re.compile(r"([A-Z. ]+?)(\d{1,2})(?:\.(.*))?")
_PARTS = {"LOGMAG": "dB", "LINMAG": "linear", "PHASE": "phase", "REAL": "real", "IMAG": "imag", "SWR": "VSWR"}


def _stated(preamble: tuple[str, ...], key: str) -> list[str]:
    """A comment's entry for each trace."""
    for line in preamble:
        if found := re.match(rf"\W*{key}\s*:(.*)", line.upper()):
            return re.findall(r'(?:\([^)]*\)|[^\s,;|"])+', found[1])
    return []


def _read(source: Source) -> Tables:
    [sheet, *_] = sheets_in_text(source.text, str(source))
    numbers = [name.rpartition(".")[2] for name in _stated(sheet.preamble, "TRACE")]

    def of_trace(key: str, number: str) -> str:
        entries = _stated(sheet.preamble, key)
        return dict(zip(numbers or map(str, range(1, 100)), entries, strict=False)).get(number, "")

    matches = [_COLUMN.fullmatch(heading.text.strip().upper()) for heading in sheet.headings]
    columns = [found.groups("") if found else ("", "", "") for found in matches]
    axes = {number: what for what, number, _ in columns if what in ("FREQ", "TIME", "DIST", "POWER")}
    headings, warnings = [], list(sheet.warnings)
    for what, number, unit in columns:
        axis = axes.get(number) or next(iter(axes.values()), "")
        if not what or axis != "FREQ" or of_trace("TIMEDOMAIN", number) not in ("", "OFF"):
            headings.append("")
        elif what == "FREQ":
            headings.append(f"Frequency [{unit}]")
        else:
            name = split_parameter(of_trace("PARAMETER", number))[0] or f"Trace{number}"
            # A Smith chart's real and imaginary parts are those of an impedance.
            is_impedance = what in ("REAL", "IMAG") and re.search("SMITH|IMPED|Z", of_trace("GRAPH", number))
            headings.append(
                f"{name} {'impedance' if is_impedance else _PARTS.get(what, what)} {unit}".strip()
            )
            if of_trace("SMOOTHING", number) not in ("", "OFF"):
                warnings.append(f"The analyser's smoothing was on for {name}.")
    if not any(headings):
        raise InputError(
            f"{source} is a time or power sweep: switch the analyser to a sweep of frequency, with no "
            "transform, and export again."
        )
    if any("CORRECTION.OFF" in line.upper() for line in sheet.preamble):
        warnings.append("The analyser's correction was off.")
    named = tuple(map(Heading, headings))
    return [replace(sheet, headings=named, warnings=tuple(dict.fromkeys(warnings)), kind=FORMAT.name)]


FORMAT = Format("Anritsu table", r"\.(csv|txt)", lambda source: bool(_HEADER.search(source.head)), _read)
