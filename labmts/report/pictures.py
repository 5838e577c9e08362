"""The figures as the bytes of PDF, SVG and PNG files. The same result always gives the same bytes."""

import io
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages

from labmts.model.result import Result
from labmts.report.figures import drawn_figures
from labmts.report.style import paper_style

_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def figure_files(result: Result, suffix: str) -> dict[str, bytes]:
    """File name to content, for each figure that the result can fill. `suffix` is pdf, svg or png."""
    files = {}
    with paper_style():
        for kind, figure in drawn_figures(result):
            content = io.BytesIO()
            figure.savefig(content, format=suffix, metadata=_UNDATED[suffix])
            files[f"{kind.name}.{suffix}"] = content.getvalue()
    return files


def figure_book(result: Result) -> bytes:
    """One PDF with a page for each figure of the report."""
    content = io.BytesIO()
    with paper_style(), PdfPages(content, metadata=_UNDATED["pdf"]) as book:
        for _, figure in drawn_figures(result, for_report=True):
            book.savefig(figure)
    return content.getvalue()
