"""The worksheets of an xlsx workbook, as tab-separated lines for the table reader."""

import io
import warnings
import zipfile

from labmts.model.errors import InputError

MAX_UNPACKED_BYTES = 200_000_000
MAX_CELLS = 10_000_000
_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"


def is_workbook(data: bytes) -> bool:
    return data.startswith((_ZIP, _OLD_EXCEL))


def worksheet_lines(data: bytes, source: str) -> list[tuple[str, list[str]]]:
    """(title, lines) of each visible worksheet. A formula gives the value that was last computed for it."""
    if data.startswith(_OLD_EXCEL):
        raise InputError(
            f"{source} is an .xls or password-protected workbook: save it as plain .xlsx or CSV."
        )
    try:
        with warnings.catch_warnings(action="ignore"):  # openpyxl warns of the styles that it drops
            return _read(data, source)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail anywhere in zipfile, the XML parser or openpyxl
        raise InputError(
            f"{source} is not a readable xlsx workbook: save it again as .xlsx or CSV."
        ) from error


def _read(data: bytes, source: str) -> list[tuple[str, list[str]]]:
    import openpyxl

    too_large = InputError(
        f"{source} is too large: the limits for a workbook are {MAX_UNPACKED_BYTES / 1e6:g} MB unpacked "
        f"and {MAX_CELLS:,} cells. Save it as CSV."
    )
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise too_large
    worksheets, cells = [], 0
    for worksheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
        if worksheet.sheet_state != "visible":
            continue
        worksheet.reset_dimensions()  # some writers state a wrong size, which would cut the table short
        lines = []
        for row in worksheet.iter_rows(values_only=True):
            cells += len(row) or 1
            if cells > MAX_CELLS:
                raise too_large
            lines.append("\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row))
        worksheets.append((worksheet.title, lines))
    return worksheets
