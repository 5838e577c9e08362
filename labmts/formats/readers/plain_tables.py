"""CSV, text and xlsx tables, whose headings say what they hold."""

from labmts.formats.readers.format import Format, Source, Tables
from labmts.formats.tables.sheet_file import sheets_in_text, sheets_in_workbook
from labmts.formats.tables.workbook import is_workbook


def _read(source: Source) -> Tables:
    if is_workbook(source.data):
        return sheets_in_workbook(source.data, str(source))
    return sheets_in_text(source.text, str(source))


FORMAT = Format("table", r"\.(csv|tsv|txt|dat|prn|xls[xm]?)", lambda _: True, _read, "either")
