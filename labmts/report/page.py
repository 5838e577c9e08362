"""The HTML report: one file, with no script and nothing fetched."""

import base64
import io
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from labmts._version import __version__
from labmts.analysis.sets.results import AnalysisSet
from labmts.model.result import Analysis, Result
from labmts.report.pictures import figures_of
from labmts.report.set_tables import set_headline, set_tables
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


def _pictures(result: Result | AnalysisSet) -> list[_Picture]:
    pictures = []
    with paper_style():
        for kind, figure in figures_of(result, for_report=True):
            svg = io.BytesIO()
            figure.savefig(svg, format="svg", dpi=200, metadata={"Date": None, "Creator": None})
            caption = kind.caption
            if kind.name == "gain" and isinstance(result, Analysis) and result.gain:
                caption = gain_note(result.gain) or caption
            wide = figure.get_figwidth() > COLUMN_IN
            pictures.append(
                _Picture(kind.name, kind.title, caption, wide, base64.b64encode(svg.getvalue()).decode())
            )
    return pictures


def _summary(result: Result | AnalysisSet) -> dict[str, object]:
    """A set's tables are all as wide as the page."""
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


def render_report(result: Result | AnalysisSet) -> str:
    """Every piece of text is escaped, so a name or a note can never become markup."""
    source = files("labmts.report").joinpath("page.html.j2").read_text(encoding="utf-8")
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        result=result,
        analysis=result if isinstance(result, Analysis | AnalysisSet) else None,
        **_summary(result),
        pictures=_pictures(result),
        version=__version__,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
    )
