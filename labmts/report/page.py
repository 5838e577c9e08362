"""The HTML report: one file, with no script and nothing fetched."""

import base64
import io
from dataclasses import dataclass, replace
from datetime import datetime

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from labmts._version import __version__
from labmts.analysis.between_runs.results import RunComparison, by_run
from labmts.analysis.sets.results import AnalysisSet
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.result import Analysis, Result
from labmts.report.between_runs.tables import comparison_headline, comparison_tables
from labmts.report.diagnosis import causes_table, diagnosis_figures
from labmts.report.method import method_paragraph
from labmts.report.pictures import Figures
from labmts.report.sets.tables import set_headline, set_tables
from labmts.report.style import COLUMN_IN, paper_style
from labmts.report.tables import gain_note, headline, key_figures, summary_tables

SIGNATURE = b'<meta name="generator" content="labmts '
"""Near the top of every report: it tells one from somebody's own page."""


@dataclass(frozen=True)
class _Picture:
    name: str
    title: str
    caption: str
    wide: bool
    svg_base64: str


def _picture(name: str, title: str, caption: str, figure: Figure) -> _Picture:
    svg = io.BytesIO()
    figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
    return _Picture(
        name, title, caption, figure.get_figwidth() > COLUMN_IN, base64.b64encode(svg.getvalue()).decode()
    )


def _pictures(figures: Figures) -> list[_Picture]:
    pictures, result = [], figures.subject
    with paper_style(figures.drawing):
        for kind, figure in figures.drawn(for_report=True):
            caption = kind.caption
            if kind.name == "gain" and isinstance(result, Analysis) and result.gain:
                caption = gain_note(result.gain) or caption
            pictures.append(_picture(kind.name, kind.title, caption, figure))
    return pictures


def _methods(result: Result | AnalysisSet | RunComparison) -> list[str]:
    if isinstance(result, RunComparison):
        return list(by_run({name: [method_paragraph(run)] for name, run in result.runs.items()}))
    return [text for text in [method_paragraph(result)] if text]


def _summary(result: Result | AnalysisSet | RunComparison) -> dict[str, object]:
    """The tables of several cases or runs are all as wide as the page."""
    if isinstance(result, RunComparison):
        return {
            "headline": comparison_headline(result),
            "key_figures": [],
            "tables": comparison_tables(result),
            "wide": True,
        }
    if isinstance(result, AnalysisSet):
        return {
            "headline": set_headline(result),
            "key_figures": [],
            "tables": set_tables(result),
            "wide": True,
        }
    return {
        "headline": headline(result),
        "key_figures": key_figures(result),
        "tables": summary_tables(result),
        "wide": False,
    }


def _diagnosed(diagnosis: Diagnosis) -> tuple[Analysis, dict[str, object]]:
    """Its analysis, with the warnings and provenance of both, and what its own section shows."""
    analysis = diagnosis.analysis
    warnings = tuple(dict.fromkeys(diagnosis.warnings + analysis.warnings))
    with paper_style():
        pictures = [_picture(*parts) for parts in diagnosis_figures(diagnosis)]
    section: dict[str, object] = {
        "diagnosis": diagnosis,
        "causes": causes_table(diagnosis),
        "diagnosis_pictures": pictures,
    }
    provenance = {**analysis.provenance, "Diagnosis": diagnosis.provenance["Diagnosis"]}
    return replace(analysis, warnings=warnings, provenance=provenance), section


def render_report(
    result: Result | AnalysisSet | Diagnosis | RunComparison, figures: Figures | None = None
) -> str:
    """Every piece of text is escaped, so a name or a note can never become markup."""
    section: dict[str, object] = {"diagnosis": None}
    if isinstance(result, Diagnosis):
        result, section = _diagnosed(result)
        figures = figures and figures.of(result)
    figures = figures or Figures(result)
    environment = Environment(
        loader=PackageLoader("labmts.report", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html.j2").render(
        result=result,
        analysis=result if isinstance(result, Analysis | AnalysisSet | RunComparison) else None,
        **_summary(result),
        **section,
        methods=_methods(result),
        pictures=_pictures(figures),
        version=__version__,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
    )
