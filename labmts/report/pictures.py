"""The figures as the bytes of PDF, SVG and PNG files. The same result always gives the same bytes."""

import io
from collections.abc import Iterator
from typing import Any

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from labmts.analysis.sets.results import AnalysisSet
from labmts.model.result import Result
from labmts.report.figures import FigureKind, drawn_figures
from labmts.report.set_figures import SetFigure, drawn_set_figures
from labmts.report.style import paper_style

_UNDATED: dict[str, Any] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}, "png": {}}


def figures_of(
    result: Result | AnalysisSet, *, for_report: bool = False
) -> Iterator[tuple[FigureKind | SetFigure, Figure]]:
    if isinstance(result, AnalysisSet):
        return drawn_set_figures(result)
    return drawn_figures(result, for_report=for_report)


def figure_files(result: Result | AnalysisSet, suffix: str) -> dict[str, bytes]:
    """File name to content, for each figure that the result can fill. `suffix` is pdf, svg or png."""
    files = {}
    with paper_style():
        for kind, figure in figures_of(result):
            content = io.BytesIO()
            figure.savefig(content, format=suffix, metadata=_UNDATED[suffix])
            files[f"{kind.name}.{suffix}"] = content.getvalue()
    return files


def figure_book(result: Result | AnalysisSet) -> bytes:
    """One PDF with a page for each figure of the report."""
    content = io.BytesIO()
    with paper_style(), PdfPages(content, metadata=_UNDATED["pdf"]) as book:
        for _, figure in figures_of(result, for_report=True):
            book.savefig(figure)
    return content.getvalue()
