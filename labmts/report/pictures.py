"""The figures of any result, drawn or as the bytes of files. The same result always gives the same bytes."""

import io
import logging
from collections.abc import Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from labmts.analysis.between_runs.results import RunComparison
from labmts.analysis.sets.results import AnalysisSet
from labmts.model.errors import InputError
from labmts.model.findings.diagnosis import Diagnosis
from labmts.model.result import Result
from labmts.model.settings.figures import OF_ONE_FIGURE, FigureOptions
from labmts.model.settings.options import flag_of
from labmts.report.between_runs.figures import comparison_figures
from labmts.report.diagnosis import diagnosis_figures
from labmts.report.figures import FIGURES
from labmts.report.sets.figures import set_figures
from labmts.report.style import Drawing, Offer, file_properties, finish, option, paper_style, plain_name


@dataclass(frozen=True)
class Offers:
    """The figures of something that has no report, such as a sweep or a design."""

    offers: Sequence[Offer]
    warnings: tuple[str, ...] = ()


Subject: TypeAlias = Result | AnalysisSet | Diagnosis | RunComparison | Offers

_ALWAYS_HEEDED = {"font_pt", "dpi"}


def _of_diagnosis(diagnosis: Diagnosis, name: str) -> Figure:
    return next(figure for own, *_, figure in diagnosis_figures(diagnosis) if own == name)


def offers_of(subject: Subject) -> list[Offer]:
    if isinstance(subject, Offers):
        return list(subject.offers)
    if isinstance(subject, Diagnosis):
        with paper_style():
            own = [
                Offer(name, partial(_of_diagnosis, subject, name), title, caption)
                for name, title, caption, _ in diagnosis_figures(subject)
            ]
        return own + offers_of(subject.analysis)
    if isinstance(subject, RunComparison):
        return list(comparison_figures(subject))
    if isinstance(subject, AnalysisSet):
        if len(chosen := option("frequencies_ghz") or ()) > 1:
            raise InputError("The figures of several cases are at one frequency: give one, or select a case.")
        return list(set_figures(replace(subject, at_hz=1e9 * chosen[0]) if chosen else subject))
    return [Offer(kind.name, partial(kind.draw, subject), kind.title, kind.caption) for kind in FIGURES]


def figure_names(subject: Subject) -> list[str]:
    """The figures that this result can fill."""
    with paper_style():
        return [offer.name for offer in offers_of(subject) if offer.draw()]


def curve_names(subject: Subject, name: str) -> list[str]:
    """The curves that may be chosen for one figure."""
    figures = Figures(subject, [name])
    with paper_style(figures.drawing):
        next(figures.drawn())
    return list(figures.drawing.curves)


def _flag(name: str) -> str:
    return flag_of(name, FigureOptions)


class Figures:
    """The figures of a result that are `names`d, or all of them, as the options say."""

    def __init__(
        self, subject: Subject, names: Sequence[str] = (), options: FigureOptions | None = None
    ) -> None:
        self.subject, self.drawing = subject, Drawing(options or FigureOptions())
        self.names = list(
            dict.fromkeys(plain_name(name).replace(" ", "_").replace("-", "_") for name in names)
        )
        if not names and (given := [key for key in OF_ONE_FIGURE if key in self.drawing.options.given]):
            raise InputError(f"{_flag(given[0])} would not suit every figure: say which, with --figure.")

    def of(self, subject: Subject) -> "Figures":
        """The same choice, and the same record of what it did, for another result."""
        other = copy(self)
        other.subject = subject
        return other

    def drawn(self, *, for_report: bool = False) -> Iterator[tuple[Offer, Figure]]:
        """Call it inside `paper_style(self.drawing)`."""
        offers = {offer.name: offer for offer in offers_of(self.subject)}
        for name in self.names or [name for name, one in offers.items() if one.caption or not for_report]:
            if name in offers and (figure := offers[name].draw()):
                yield offers[name], finish(figure)
            elif self.names:
                self._check_curves()
                missing = "This result has nothing for the" if name in offers else "There is no"
                others = ", ".join(figure_names(self.subject)) or "none"
                raise InputError(f"{missing} figure {name!r}. Its figures are: {others}.")
        self._check_curves()

    def _check_curves(self) -> None:
        offered = self.drawing.curves
        for name in self.drawing.options.curves or ():
            if offered and plain_name(name) not in map(plain_name, offered):
                raise InputError(f"There is no curve {name!r} here. Choose from: {'; '.join(offered)}.")

    @property
    def idle_warnings(self) -> list[str]:
        """Once they have been drawn: a warning for each option that did nothing."""
        drawing = self.drawing
        idle = [key for key in drawing.options.given if key not in drawing.heeded | _ALWAYS_HEEDED]
        labels = drawing.options.labels if "labels" in drawing.heeded else None
        unknown = [name for name in labels or () if plain_name(name) not in map(plain_name, drawing.entries)]
        return [f"{_flag(key)} does nothing in what was drawn." for key in idle] + [
            f"No legend has {name!r} to relabel. They have: {'; '.join(drawing.entries)}." for name in unknown
        ]

    @property
    def unseen_warnings(self) -> list[str]:
        """What whoever takes a figure away must be told."""
        count = len(self.subject.warnings)
        text = (
            f"A figure does not show the result's {count} warning{'s' * (count > 1)}: say in its caption "
            "whatever bears on it."
        )
        return [text] * bool(count)

    def files(self, suffix: str) -> dict[str, bytes]:
        """File name to content. `suffix` is pdf, svg or png."""
        files = {}
        with paper_style(self.drawing):
            for offer, figure in self.drawn():
                content = io.BytesIO()
                figure.savefig(
                    content, format=suffix, metadata=file_properties(suffix, self.subject.warnings)
                )
                files[f"{offer.name}.{suffix}"] = content.getvalue()
        return files

    def book(self) -> bytes:
        """One PDF with a page for each figure. Unless they are named, they are those of the report."""
        content = io.BytesIO()
        with (
            paper_style(self.drawing),
            PdfPages(content, metadata=file_properties("pdf", self.subject.warnings)) as book,
        ):
            for _, figure in self.drawn(for_report=True):
                book.savefig(figure)
        return content.getvalue()


def plot(subject: Subject, name: str | None = None, **options: Any) -> Figure:
    """Draw one figure of a result, at its printed size.

    The figure does not show the result's warnings, so they are logged, by the logger "labmts".

    Parameters
    ----------
    subject
        From `analyze`, `analyze_set`, `compare`, `diagnose` or `predict`.
    name
        Such as "efficiencies", "patterns", "rcs", "polar" or "currents". By default the first of its report.
    **options
        The fields of `FigureOptions`, such as `frequencies_ghz=[9, 11]`, `ylim=(0.5, 1)` or `size="column"`.

    Returns
    -------
    Figure
        Matplotlib's, to be changed further, shown with `show()` or saved with `savefig()`.

    Raises
    ------
    InputError
        If the result has no such figure, curve or frequency, or an option is out of range.
    TypeError
        If an option has another name than those.
    """
    chosen = FigureOptions.of(**options)
    if name is None:
        with paper_style():
            name = next((offer.name for offer in offers_of(subject) if offer.draw()), "patterns")
    figures = Figures(subject, [name], chosen)
    with paper_style(figures.drawing):
        [(_, figure)] = figures.drawn()
    if told := [*subject.warnings, *figures.unseen_warnings, *figures.idle_warnings]:
        logging.getLogger("labmts").warning("\n".join(f"Warning: {text}" for text in told))
    return figure
