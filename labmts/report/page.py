"""The HTML report: one file, with no script and nothing fetched."""

import base64
import io
from dataclasses import dataclass
from datetime import datetime
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from labmts._version import __version__
from labmts.model.result import EFFICIENCIES, Analysis, Result
from labmts.report.figures import drawn_figures
from labmts.report.style import COLUMN_IN, paper_style
from labmts.report.tables import LABELS, gain_note, headline, number, summary_tables

SIGNATURE = b'<meta name="generator" content="labmts '
"""Near the top of every report: it tells one from somebody's own page."""


@dataclass(frozen=True)
class _Picture:
    name: str
    title: str
    caption: str
    wide: bool
    svg_base64: str


def _pictures(result: Result) -> list[_Picture]:
    pictures = []
    with paper_style():
        for kind, figure in drawn_figures(result, for_report=True):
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


def _key_figures(result: Result) -> list[tuple[str, str, str]]:
    """Label, value and detail of the few numbers that a reader looks for first."""
    found = [
        (LABELS[name], number(figures.mean, 3), f"mean; minimum {number(figures.minimum, 3)}")
        for name in EFFICIENCIES
        if (figures := result.over_band(getattr(result, name)))
    ]
    if beam := result.over_band(result.beam_deg):
        found.append(("Beam angle", f"{number(beam.mean, 1)}°", f"mean; spread {number(beam.spread, 1)}°"))
    return found


def render_report(result: Result) -> str:
    """Every piece of text is escaped, so a name or a note can never become markup."""
    source = files("labmts.report").joinpath("page.html.j2").read_text(encoding="utf-8")
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    return environment.from_string(source).render(
        result=result,
        analysis=result if isinstance(result, Analysis) else None,
        headline=headline(result),
        key_figures=_key_figures(result),
        tables=summary_tables(result),
        pictures=_pictures(result),
        version=__version__,
        written=datetime.now().astimezone().strftime("%Y-%m-%d %H:%M %z"),
    )
