"""Formats that labmts knows and does not read. Each is refused by its name, with the way round."""

import re
from pathlib import Path
from typing import NamedTuple, NoReturn

from labmts.formats.readers.format import Format, Source
from labmts.model.errors import InputError


class _Unread(NamedTuple):
    """Known by a regular expression for the suffix, or one for the file's first bytes."""

    name: str
    fix: str
    suffixes: str = ""
    start: bytes = b""


_CUT = "export the cut as a table of angle_deg and rcs_dbsm or level_db"
_TRACE = "export the trace as Touchstone or CSV"
_ARRAYS = "save the arrays as .npz, .mat or CSV"
_REAL = rb"[ \t]*[-+]?[\d.]+(?:[eE][-+]?\d+)?[ \t]+"
_GRASP_CUT = (
    rb"[^\n]*\n%b%b\d+[ \t]+%b-?\d[ \t]+[12][ \t]+[23][ \t\r]*\n(?:%b){3}\S+(?:[ \t]+\S+[ \t]+\S+)?[ \t\r]*\n"
)
_UNREAD = (
    _Unread("a MATLAB 7.3 file", "save it again in MATLAB with save(..., '-v7')", start=rb"MATLAB 7\.3"),
    _Unread("an Octave text file", "save it again with save('-v7', ...)", start=rb"# Created by Octave"),
    _Unread("an HDF5 or netCDF file", _ARRAYS, r"\.(h5|hdf5?|nc)", rb"\x89HDF\r\n|CDF[\x01\x02]"),
    _Unread(
        "a Python pickle", f"it could run code, so {_ARRAYS}", r"\.(pkl|pickle|ntwk|ns)", rb"\x80[\x02-\x05]"
    ),
    _Unread("a Parquet, Feather or TDMS file", "save it as CSV", r"\.(parquet|feather|tdms)", rb"PAR1|TDSm"),
    _Unread("a GRASP cut file", _CUT, r"\.cut", _GRASP_CUT % ((_REAL,) * 4)),
    _Unread("a GRASP grid or spherical-wave file", _CUT, r"\.(grd|sph)"),
    _Unread("an HFSS far-field source", "export a far-field report as CSV", r"\.ffd"),
    _Unread("a Remcom UAN pattern", _CUT, r"\.(uan|fz)", rb"\s*begin_<parameters>"),
    _Unread("an MSI Planet pattern", _CUT, r"\.(msi|pln)"),
    _Unread("the output of NEC", _CUT, start=rb"(?s).{0,2000}NUMERICAL ELECTROMAGNETICS CODE"),
    _Unread("a near field from Feko", "export a far field (.ffe)", r"\.[eh]fe"),
    _Unread("a solver's project", "export its results", r"\.(cst|aedt|hfss|cfx|fek|bof|mph)"),
    _Unread("an analyser's state or calibration", _TRACE, r"\.(csa|sta|cal|znx|znxml|zvx|chx|nsi)"),
    _Unread("an OpenDocument spreadsheet", "save it as .xlsx or CSV", r"\.ods"),
    _Unread("an archive", "unpack it, and give the folder", r"\.(zip|7z|rar|tar|t?gz)", rb"\x1f\x8b\x08"),
    _Unread(
        "a picture or a PDF", "export the data themselves", r"\.(fig|svg)", rb"\x89PNG|\xff\xd8\xff|%PDF-"
    ),
)


def refusal_of(path: Path, start: bytes = b"") -> InputError | None:
    suffix = path.suffix.lower()
    for one in _UNREAD:
        if (one.start and re.match(one.start, start)) or (
            one.suffixes and re.fullmatch(one.suffixes, suffix)
        ):
            return InputError(f"{path} is {one.name}, which labmts does not read: {one.fix}.")
    return None


def _recognises(source: Source) -> bool:
    return refusal_of(source.path, source.data[:4000]) is not None


def _refuse(source: Source) -> NoReturn:
    raise refusal_of(source.path, source.data[:4000]) or AssertionError


FORMAT = Format("unread", "", _recognises, _refuse, "either")
